//! The rig of the flow soak. Each device's flows, and what they must leave behind, are in `tests/`.
//!
//! It knows no vendor crate, so the [`judge`] and the [`manual`]s cannot borrow from a master.
//!
//! `SOAK_FLOWS` sets how many flows each test runs, and `SOAK_SEED` the seed of its first round.
//! `SOAK_FAILURES` lets a test go on past that many failed rounds, and fail at its end.

pub mod judge;
pub mod live;
pub mod manual;
mod round;
pub mod settings;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use modbus_rtu_core::framing::AnyFraming;
pub use round::{Round, UNIT};

/// The number of flows in a plain `cargo test`.
const SHORT_RUN: u64 = 1500;

/// How often each flow had each result, and how often each remark was made.
pub type Tally = BTreeMap<&'static str, BTreeMap<&'static str, u64>>;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

/// Calls `play` with one new [`Round`] after another, until enough flows have been recorded.
///
/// A round attaches a new model, runs one or a few flows, and asserts that each result is true of
/// the model. If it panics, the seed that repeats it is printed with its last frames.
///
/// # Panics
/// Also if some flow never succeeded, since a flow that always fails gives no false result either.
pub fn soak(device: &str, framing: impl Into<AnyFraming>, play: impl FnMut(&mut Round)) {
    soak_briefly(device, SHORT_RUN, framing, play);
}

/// As [`soak`], for rounds so costly that a plain `cargo test` runs only `short_run` flows.
pub fn soak_briefly(
    device: &str,
    short_run: u64,
    framing: impl Into<AnyFraming>,
    mut play: impl FnMut(&mut Round),
) -> Tally {
    let (wanted, framing) = (setting("SOAK_FLOWS", short_run), framing.into());
    let mut tally = Tally::new();
    let (mut seed, mut flows) = (setting("SOAK_SEED", 1), 0);
    let (tolerated, mut failures) = (setting("SOAK_FAILURES", 0), 0);
    while flows < wanted {
        let mut round = Round::new(seed, framing);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| play(&mut round))) {
            eprintln!("{device}: repeat with SOAK_SEED={seed} SOAK_FLOWS=1");
            if failures == tolerated {
                eprintln!("{}", round.story());
                resume_unwind(panic);
            }
            (seed, failures) = (seed + 1, failures + 1);
            continue;
        }
        assert!(!round.results.is_empty(), "a round must record a flow");
        flows += round.results.len() as u64;
        for (topic, entry) in round.results.into_iter().chain(round.remarks.take()) {
            *tally.entry(topic).or_default().entry(entry).or_default() += 1;
        }
        seed += 1;
    }
    println!("{device}: {flows} flows");
    for (topic, entries) in &tally {
        println!("  {topic}: {entries:?}");
        let failed: u64 = round::FAILURES.iter().filter_map(|(_, name)| entries.get(name)).sum();
        assert!(failed < 30 || entries.contains_key(round::SUCCEEDED), "{topic} never succeeded");
    }
    assert_eq!(failures, 0, "rounds have failed");
    tally
}
