//! Which requests a read makes, and what a refusal costs.

use std::collections::BTreeSet;

use modbus_map::{AsyncDevice, Device, Map, Model};
use modbus_rtu_core::bus::run_blocking;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::{Duration, Error, ExceptionCode, Peer};
use proptest::prelude::*;

use crate::support::{METER, UNIT, Unit, map, points, shown};

const REFUSED: &str = "refused with exception 02 (illegal data address)";

/// A `u16` called `pN` at each of `addresses`.
fn plain(properties: &str, addresses: impl IntoIterator<Item = u16>) -> Map {
    let rows: String = addresses.into_iter().map(|at| format!("\np{at},input,{at},u16")).collect();
    map("", &format!("{properties}{rows}"))
}

fn read_all(device: &mut Device, unit: &mut Unit) -> Vec<String> {
    let map = device.map().clone();
    shown(&device.read(unit, map.points()).unwrap())
}

#[test]
fn a_read_crosses_only_what_the_map_allows() {
    let reads = |properties, addresses: &[u16]| {
        let mut unit = Unit::counting(0..300);
        let values =
            read_all(&mut Device::new(&plain(properties, addresses.to_vec()), UNIT), &mut unit);
        assert_eq!(values, addresses.iter().map(u16::to_string).collect::<Vec<_>>());
        unit.reads()
    };
    assert_eq!(reads("", &[7, 0, 1, 3]), [(0, 2), (3, 1), (7, 1)]);
    assert_eq!(reads("# max_gap = 2", &[0, 1, 3, 7]), [(0, 4), (7, 1)]);
    assert_eq!(reads("# max_read = 3", &[0, 1, 2, 3]), [(0, 3), (3, 1)]);
    assert_eq!(reads("# max_gap = 500", &[0, 124, 125]), [(0, 125), (125, 1)]);
    assert_eq!(reads("# blocks = input 0-5|input 6-9", &[0, 5, 6]), [(0, 6), (6, 1)]);
    assert_eq!(reads("# read_whole = input 4-9", &[5]), [(4, 6)]);
}

#[test]
fn a_read_may_cross_other_rows_but_no_write_only_or_clearing_one() {
    let rows =
        "a,holding,0,u16\nb,holding,1,u16\nc,holding,2,u16\nkey,holding,3,u16,w\nd,holding,4,u16
        events,holding,5,u16,r-clears,0-7\nbeside,holding,5,u16,r,8-15\ne,holding,6,u16";
    let mut device = Device::new(&map("access,bits", rows), UNIT);
    let mut unit = Unit::counting(0..7);
    let clears = "reading the point clears it";
    assert_eq!(
        unit.read(&mut device, "a c key d events beside e"),
        ["0", "2", "the point is write-only", "4", clears, clears, "6"]
    );
    assert_eq!(unit.reads(), [(0, 3), (4, 1), (6, 1)]);

    let named = points(device.map(), "events e beside");
    assert_eq!(shown(&device.take(&mut unit, &named).unwrap()), ["5", "6", "0"]);
    assert_eq!(unit.reads(), [(6, 1), (5, 1)], "events come last, and once");
    let mut mute = unit.with(|_, (_, address, _)| (address == 5).then(Vec::new));
    assert_eq!(device.take(&mut mute, &named), Err(Error::EventsMayBeLost(Fault::Timeout)));
}

#[test]
fn one_wrong_row_costs_one_point_and_is_remembered() {
    let mut device = Device::new(&plain("", 0..100), UNIT);
    let mut unit = Unit::counting((0..100).filter(|&at| at != 37));
    let mut expected: Vec<_> = (0..100).map(|at| at.to_string()).collect();
    expected[37] = REFUSED.into();
    assert_eq!(read_all(&mut device, &mut unit), expected);
    assert!(unit.reads().len() <= 15, "each refusal halves the read");
    assert_eq!(read_all(&mut device, &mut unit), expected);
    assert_eq!(unit.reads(), [(0, 37), (37, 1), (38, 62)]);
    unit.read(&mut device, "p36 p38");
    assert_eq!(unit.reads(), [(36, 1), (38, 1)]);

    unit.registers.insert(37, 37);
    assert_eq!(unit.read(&mut device, "p37"), ["37"]);
    read_all(&mut device, &mut unit);
    assert_eq!(unit.reads(), [(37, 1), (0, 100)], "a point that answers again joins the others");
}

#[test]
fn a_limit_that_the_map_lacks_is_learnt_in_one_read() {
    let mut device = Device::new(&plain("", 0..100), UNIT);
    let mut unit =
        Unit::counting(0..100).with(|_, (_, _, count)| (count > 30).then(|| vec![0x84, 3]));
    assert_eq!(read_all(&mut device, &mut unit)[99], "99");
    unit.reads();
    read_all(&mut device, &mut unit);
    assert_eq!(unit.reads(), [(0, 25), (25, 25), (50, 25), (75, 25)]);
}

#[test]
fn a_unit_that_takes_no_request_is_not_split_for() {
    let map = plain("", 0..8);
    for code in [5, 6, 10, 11] {
        let mut unit = Unit::counting(0..8).with(move |_, _| Some(vec![0x84, code]));
        let result = Device::new(&map, UNIT).read(&mut unit, map.points());
        assert_eq!(result, Err(Error::Refused(ExceptionCode::new(code))));
        assert_eq!(unit.reads(), [(0, 8)]);
    }
    let mut busy = 3;
    let mut unit =
        Unit::counting(0..8).with(move |_, _| (busy > 0).then(|| (busy -= 1, vec![0x84, 6]).1));
    let mut patient = Device::new(&map, Peer::new(UNIT).with_patience(Duration::from_secs(1)));
    assert_eq!(unit.read(&mut patient, "p7"), ["7"]);
}

#[test]
fn an_exponent_comes_in_the_same_request_as_its_value() {
    // Taken in the order of their addresses, the first read would end between `power` and `sf`.
    let rows =
        "# max_read = 4\na,input,0,u16\nb,input,1,u16\nc,input,2,u16\npower,input,3,u16,10^SF
        d,input,4,u16\nsf,input,5,i16,,0x8000";
    let mut device = Device::new(&map("scale,na", rows), UNIT);
    let mut unit = Unit::new([(0, 0), (1, 0), (2, 0), (3, 2305), (4, 0), (5, 0xFFFF)]);
    assert_eq!(unit.read(&mut device, "a b c power"), ["0", "0", "0", "230.5"]);
    assert_eq!(unit.reads(), [(0, 3), (3, 3)]);
    for (exponent, expected) in [(3, "2305000"), (0x8000, "n/a"), (999, "invalid (0x901)")] {
        unit.registers.insert(5, exponent);
        assert_eq!(unit.read(&mut device, "power"), [expected]);
    }

    unit.registers.insert(5, 1);
    unit.registers.remove(&4);
    assert_eq!(unit.read(&mut device, "power d"), ["23050", REFUSED]);
    unit.registers.remove(&5);
    assert_eq!(unit.read(&mut device, "c power"), ["0", REFUSED]);
}

#[test]
fn a_far_exponent_that_changes_gives_no_value() {
    let mut device = Device::new(&map("scale", "power,input,0,u16,10^sf\nsf,input,900,i16"), UNIT);
    let mut unit = Unit::new([(0, 23), (900, 1)]);
    assert_eq!(unit.read(&mut device, "power"), ["230"]);
    assert_eq!(unit.reads(), [(900, 1), (0, 1), (900, 1)]);
    let mut unit = unit.with(|registers, (_, address, _)| {
        registers.extend((address == 0).then_some([(0, 230), (900, 0)]).into_iter().flatten());
        None
    });
    assert_eq!(unit.read(&mut device, "power"), ["its scale changed while it was being read"]);
}

#[test]
fn the_meter_is_read_on_an_async_bus() {
    let (map, wire) = (METER.parse().unwrap(), VirtualBus::new(Line::DEFAULT));
    wire.attach(UNIT, Model::new(&map));
    let (mut device, mut bus) = (AsyncDevice::new(&map, UNIT), wire.async_master());
    let values = shown(&run_blocking(device.read(&mut bus, map.points())).unwrap());
    assert_eq!(values[61..66], ["1", "19200", "even", "3P4W", "100"]);
    assert_eq!(wire.take_transmissions().len(), 2 * 5, "coils, three runs of inputs, and holding");
}

#[test]
fn the_flows_can_be_spawned_on_tokio() {
    fn spawn<F: Future + Send>(
        _: impl Fn(
            &'static mut AsyncDevice,
            &'static mut modbus_rtu_core::bus::Blocking<modbus_rtu_core::host::HostBus>,
        ) -> F,
    ) -> usize {
        size_of::<F>()
    }
    assert!(spawn(|device, bus| device.take(bus, &[])) < 4096);
    assert!(spawn(|device, bus| device.write(bus, &[])) < 4096);
}

proptest! {
    #[test]
    fn whatever_is_refused_costs_only_its_own_points(
        rows in prop::collection::vec((0..60u16, 1..=2u16, prop::option::of(0..60u16)), 1..30),
        holes in prop::collection::btree_set(0..62u16, 0..6),
        (gap, most) in (0..4u16, 2..40u16),
    ) {
        let exponents: BTreeSet<_> = rows.iter().filter_map(|row| row.2).collect();
        let mut text = format!("# max_gap = {gap}");
        for (&(at, width, exponent), index) in rows.iter().zip(0..) {
            let scale = exponent.map(|at| format!("10^e{at}")).unwrap_or_default();
            text += &format!("\np{index},input,{at},u{},{scale}", 16 * width);
        }
        text.extend(exponents.iter().map(|at| format!("\ne{at},input,{at},u16,,15")));
        let mut device = Device::new(&map("scale,bits", &text), UNIT);
        let mut unit = Unit::counting((0..62).filter(|at| !holes.contains(at)))
            .with(move |_, (_, _, count)| (count > most).then(|| vec![0x84, 3]));
        let expected = |&(at, width, exponent): &(u16, u16, Option<u16>)| {
            let is_refused = (at..at + width).chain(exponent).any(|at| holes.contains(&at));
            let value = (at..at + width).fold(0, |value, word| value << 16 | u32::from(word));
            if is_refused { REFUSED.into() } else { value.to_string() }
        };
        for _ in 0..3 {
            let values = read_all(&mut device, &mut unit);
            prop_assert_eq!(&values[..rows.len()], rows.iter().map(expected).collect::<Vec<_>>());
        }
    }
}
