//! Random settings go through a file onto a unit in service.

use flow_soak::judge::Judge;
use flow_soak::live::{Intent, Live, Seen};
use flow_soak::settings::{Settings, Values};
use flow_soak::{Round, soak_briefly};
use modbus_breaker::settings::{SettingsFile, Snapshot};
use modbus_breaker::{AsyncBreaker, Breaker, Cause, Named, Operation};
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::quantity::DateTime;

use super::devices::Subject;
use super::{tidy, unsettle};

/// The number of restores in a plain `cargo test`.
const SHORT_RUN: u64 = 120;

const REFUSALS: &str = "no safe order";
const NEEDLESS: &str = "though the judge finds one";

pub(super) fn soak<S: Subject>() {
    let name = S::master().kind().name();
    let tally = soak_briefly(name, SHORT_RUN, Buffered::new(Line::DEFAULT), play::<S>);
    // A master that always refuses is safe too.
    let restores: u64 = ["restore", "write_settings"]
        .iter()
        .flat_map(|it| tally.get(it))
        .flat_map(|it| it.values())
        .sum();
    let needless = tally.get(REFUSALS).and_then(|it| it.get(NEEDLESS)).copied().unwrap_or(0);
    assert!(needless <= 2 + restores / 50, "{needless} of {restores} were refused needlessly");
}

/// The backup of `model`, as it comes out of a file.
fn backup<S: Subject>(round: &mut Round, model: S::Model) -> Snapshot {
    let settings = Breaker::snapshot(&mut S::master(), &mut Live::<S>::new(round, model)).unwrap();
    let text = SettingsFile::new(settings.clone(), DateTime::YEAR_2000).to_string();
    let layout = <S::Master as std::ops::Deref>::Target::SETTINGS;
    let file = SettingsFile::parse(text.as_bytes(), &[layout]).unwrap();
    assert_eq!(file.snapshot(), Some(&settings));
    file.completed_by(&settings)
}

fn play<S: Subject>(round: &mut Round) {
    let random = &mut round.random;
    let (mut source, mut model) = (S::model(&mut random.clone()), S::model(random));
    // From the factory's settings to wholly random ones, and from a few differences to many.
    let count = (S::MANUAL.fields)().len();
    let mut old = S::settings(&model);
    S::MANUAL.vary(&mut old, [0, count / 8, 2 * count][random.usize(..3)], random);
    let mut regular = old.clone();
    S::MANUAL.vary(&mut regular, [3, 8, 20, count / 2][random.usize(..4)], random);
    let mut wanted = regular.clone();
    if random.u8(..8) == 0 {
        (S::MANUAL.make_odd)(&mut wanted, random);
    }
    S::adopt(&mut model, &old);
    S::adopt(&mut source, &wanted);
    let file = backup::<S>(round, source);

    let mut live = Live::<S>::new(round, model);
    for attempt in round.random.u8(..3)..3 {
        let is_rough = attempt < 2;
        tidy(&mut live);
        live.stir();
        let shown = S::settings(&live.model());
        // The caller may have compared the settings some time ago.
        let is_listed = is_rough && wanted == regular && round.random.bool();
        let held = is_listed.then(|| Breaker::snapshot(&mut S::master(), &mut live).unwrap());
        if is_listed && round.random.bool() {
            live.use_keypad();
        }
        let position = Breaker::status(&mut S::master(), &mut live).unwrap().position;
        if is_rough {
            unsettle(round, &mut live);
        }

        let before = S::settings(&live.model());
        let intent = Intent::Restore { wanted: wanted.clone(), shown: is_listed.then_some(shown) };
        let (result, seen) = match held {
            Some(held) => live.run(round, ("write_settings", intent, true), |bus| {
                run_blocking(S::master().write_settings(&mut Blocking::new(bus), &held, &file))
            }),
            None => live.run(round, ("restore", intent, is_rough), |bus| {
                Breaker::restore(&mut S::master(), bus, &file).map(drop)
            }),
        };
        match result {
            Ok(()) if seen.was_alone && !is_listed => return check_done(&live, &regular, &wanted),
            Ok(()) => {}
            Err(error) if matches!(error.cause(), Cause::NoSafeOrder(_)) => {
                // A REF601's restore may itself take away the inputs that show the breaker open.
                let shown = Breaker::status(&mut S::master(), &mut live).map(|it| it.position);
                if seen.has_changed && !shown.is_ok_and(|it| Operation::Open.is_reached_in(it)) {
                    return round
                        .remark(REFUSALS, "half-way, when the breaker no longer shows open");
                }
                let shows_open = Operation::Open.is_reached_in(position);
                assert!(is_rough || !shows_open, "refused with the breaker open\n  {error}");
                return count_refusal::<S>(round, &seen, &before, &wanted);
            }
            Err(error) => assert!(is_rough, "on a clean line\n  {error}"),
        }
    }
}

fn count_refusal<S: Subject>(round: &Round, seen: &Seen, old: &Settings, new: &Settings) {
    assert!(!seen.has_changed || !seen.was_alone, "refused after a write");
    let way = Judge::new(S::MANUAL, old, new).find_way(old, new);
    round.remark(REFUSALS, if way.is_some() { NEEDLESS } else { "and the judge finds none" });
}

/// `wanted` is `regular`, or that with an odd value. Texts and dates depend on no odd value.
fn check_done<S: Subject>(live: &Live<S>, regular: &Settings, wanted: &Settings) {
    let held = S::settings(&live.model());
    for field in (S::MANUAL.fields)() {
        let stands_alone = matches!(field.1, Values::Record(count, _) if count != 6);
        // No master can blank a date again.
        let is_blank_date = matches!(field.1, Values::Record(3, _)) && wanted[field.0] == 0;
        let is_due = regular == wanted || stands_alone && !field.differs(regular, wanted);
        assert!(
            !is_due || is_blank_date || !field.differs(&held, wanted),
            "not restored\n  {}",
            wanted.since(&held)
        );
    }
    assert!(!S::has_session(&live.model()), "a session is left open");
}
