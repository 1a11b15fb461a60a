//! One master and 32 slaves on a faulty bus, checked against a model of what each slave holds.
//!
//! `SOAK_TRANSACTIONS` and `SOAK_SEED` set the length of each run and its seed.

mod run;
mod slave;

use modbus_rtu_core::framing::{AnyFraming, Buffered, Line, Timed};

const LINE: Line = Line::DEFAULT;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

fn soak(name: &str, framing: impl Into<AnyFraming>, echo: bool) {
    let (transactions, seed) = (setting("SOAK_TRANSACTIONS", 1500), setting("SOAK_SEED", 1));
    // A failing test's output is shown.
    println!("{name}: SOAK_SEED={seed} SOAK_TRANSACTIONS={transactions}");
    let tally = run::Soak::new(framing.into(), echo, seed).run(transactions);
    println!("{name}: {tally:?}");
    assert!(tally.faults > transactions / 8, "a tenth of two frames per transaction is disturbed");
    assert!(tally.succeeded > transactions * 3 / 4);
}

#[test]
fn specification() {
    soak("specification", Timed::specification(LINE), false);
}

#[test]
fn relaxed() {
    soak("relaxed", Timed::relaxed(LINE), false);
}

#[test]
fn buffered() {
    soak("buffered", Buffered::new(LINE), false);
}

#[test]
fn buffered_with_echo() {
    soak("buffered with echo", Buffered::new(LINE), true);
}
