//! Each driver at a scripted unit of each other kind.

use modbus_breaker::{AsyncBreaker, ConnectError};
use modbus_rtu_core::bus::{Blocking, run_blocking};

use super::scripted::{Bench, Scripted};

/// Only the driver called `name` connects to `unit`, and none writes to it.
pub(crate) fn check_only_driver(name: &str, unit: impl Fn() -> Bench) {
    #[cfg(feature = "pr112")]
    check::<abb_sace_maps::pr112::AsyncPr112>(name, unit());
    #[cfg(feature = "pr223ds")]
    check::<abb_sace_maps::pr223ds::AsyncPr223ds>(name, unit());
    #[cfg(feature = "pr122vf")]
    check::<abb_sace_maps::pr122vf::AsyncPr122vf>(name, unit());
    #[cfg(feature = "ref601")]
    check::<abb_sace_maps::ref601::AsyncRef601>(name, unit());
}

fn check<D: AsyncBreaker>(name: &str, mut bench: Bench) {
    let connected =
        run_blocking(D::connect(&mut Blocking::new(&mut bench.bus), Bench::UNIT.into()));
    let expected = (D::KIND.name() != name).then_some(ConnectError::OtherKind);
    assert_eq!((connected.err(), bench.take_writes()), (expected, vec![]), "{}", D::KIND);
}

/// A meter that gives `id` to function 17, and `word` at every address of its four tables.
#[allow(dead_code, reason = "the relay has no function 17")]
pub(crate) fn meter(id: &[u8], word: u16) -> Bench {
    let mut meter = Scripted::new();
    meter.identify_as(id);
    (1..=2).for_each(|table| meter.set(table, 0, &[word & 1; 1000]));
    (3..=4).for_each(|table| meter.set(table, 0, &[word; 1000]));
    Bench::sace(meter)
}
