//! Something happens at the unit between two requests.

use abb_sace_maps::{pr112, pr122vf, pr223ds, ref601};
use modbus_breaker::{AsyncBreaker, Breaker, FlowError};
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::point::Change;
use terasaki_tpcm::Level;

use super::scripted::{Ask, Bench, DISCRETE, HOLDING, INPUT, Reply, Scripted};
use super::units::{self, PASSWORDS, tpcm_master, with};

/// Has `change` happen just before the unit serves the first request that `is_next` picks.
fn before(
    unit: &mut Scripted,
    is_next: fn(Ask<'_>) -> bool,
    change: impl FnOnce(&mut Scripted) -> Reply + 'static,
) {
    let mut change = Some(change);
    unit.on(move |unit, ask| change.take_if(|_| is_next(ask)).map_or(Reply::Pass, |it| it(unit)));
}

/// An open REF601 that answers the first Close with busy, and then shows a phase trip (Table 23).
fn ref601_that_trips() -> Bench {
    let mut unit = with(units::ref601(), HOLDING, &[(5659, 2), (5660, 8), (5658, 0), (5662, 0)]);
    unit.set(DISCRETE, 0, &[1, 0]);
    before(
        &mut unit,
        |ask| ask == Ask::Coil(1, 0xFF00),
        |unit| {
            unit.set(INPUT, 288, &[5]);
            Reply::Exception(6)
        },
    );
    Bench::new(unit)
}

/// The same for a PR122/VF, whose STATE 2 and 8 then show a trip by I (§8.4).
fn pr122vf_that_trips() -> Bench {
    let mut unit = with(units::pr122vf(), INPUT, &[(101, 0x0288)]);
    unit.set(INPUT, 200, &[0; 9]);
    before(
        &mut unit,
        |ask| matches!(ask, Ask::Write(0, [9, _])),
        |unit| {
            unit.set(INPUT, 101, &[0x028E]);
            unit.set(INPUT, 107, &[1 << 3]);
            Reply::Exception(6)
        },
    );
    Bench::sace(unit)
}

#[track_caller]
fn check_sent_once<T: std::fmt::Debug>(result: Result<T, impl FlowError>, bench: &Bench) {
    assert_eq!(bench.take_writes().len(), 1);
    assert!(result.unwrap_err().verdict().is_unchanged());
}

#[test]
fn ref601_is_not_closed_onto_a_trip_that_came_while_it_was_busy() {
    let (mut relay, close) = (ref601::Ref601::new(Bench::UNIT), ref601::Command::Close);
    let mut bench = ref601_that_trips();
    check_sent_once(Breaker::close(&mut relay, &mut bench.bus), &bench);
    let mut bench = ref601_that_trips();
    check_sent_once(relay.command(&mut bench.bus, close), &bench);
    let mut bench = ref601_that_trips();
    check_sent_once(relay.execute(&mut bench.bus, close), &bench);
}

#[test]
fn pr122vf_is_not_closed_onto_a_trip_that_came_while_it_was_busy() {
    let (mut unit, close) = (pr122vf::Pr122vf::new(Bench::UNIT), pr122vf::Command::Close);
    let mut bench = pr122vf_that_trips();
    check_sent_once(Breaker::close(&mut unit, &mut bench.bus), &bench);
    let mut bench = pr122vf_that_trips();
    check_sent_once(unit.command(&mut bench.bus, close), &bench);
    let mut bench = pr122vf_that_trips();
    check_sent_once(unit.execute(&mut bench.bus, close), &bench);
}

#[test]
fn pr122vf_is_not_closed_after_a_trip_that_showed_only_once() {
    let mut bench = pr122vf_that_trips();
    // Somebody resets the trip as soon as it has been read.
    bench.unit().on(|unit, ask| {
        if matches!(ask, Ask::Read(..)) && unit.get(INPUT, 107) != 0 {
            unit.after(0, |unit| unit.set(INPUT, 101, &[0x0288, 0x0218, 0, 0, 0, 0, 0]));
        }
        Reply::Pass
    });
    let result = Breaker::close(&mut pr122vf::Pr122vf::new(Bench::UNIT), &mut bench.bus);
    check_sent_once(result, &bench);
}

#[test]
fn ref601_does_not_take_an_unmapped_input_for_an_open_breaker() {
    // Only "CB Cls Pos" is mapped. It is unmapped at the keypad, and the breaker does not move.
    let mut unit = with(units::ref601(), HOLDING, &[(5659, 2), (5662, 0)]);
    unit.set(DISCRETE, 0, &[0, 1]);
    before(
        &mut unit,
        |ask| ask == Ask::Coil(0, 0xFF00),
        |unit| {
            unit.set(HOLDING, 5659, &[0]);
            unit.set(DISCRETE, 0, &[0, 0]);
            Reply::Acknowledge
        },
    );
    let result = Breaker::open(&mut ref601::Ref601::new(Bench::UNIT), &mut Bench::new(unit).bus);
    assert!(!result.unwrap_err().verdict().is_unchanged());
}

/// Another master's session with `theirs` ends just before our Start. Then `set` sets L's delay.
///
/// It may fail, but nothing else may change. `delay` is that register, and its counts for 6 s.
#[track_caller]
fn check_only_the_delay_changes(
    mut unit: Scripted,
    theirs: &'static [(u16, u16)],
    (delay, counts): (u16, u16),
    set: impl FnOnce(&mut Bench) -> bool,
) {
    let old = unit.get(INPUT, delay);
    before(
        &mut unit,
        |ask| matches!(ask, Ask::Write(6, _) | Ask::Write(0, [5, _])),
        move |unit| {
            theirs.iter().for_each(|&(address, word)| unit.set(INPUT, address, &[word]));
            Reply::Pass
        },
    );
    let mut bench = Bench::sace(unit);
    let is_done = set(&mut bench);
    theirs.iter().for_each(|&(at, word)| assert_eq!(bench.unit().get(INPUT, at), word, "at {at}"));
    assert_eq!(bench.unit().get(INPUT, delay), if is_done { counts } else { old });
}

fn delay<D: modbus_rtu_core::point::Catalog>() -> [Change<D>; 1] {
    [Change::parse("l_delay", "6s").unwrap()]
}

#[test]
fn pr112_keeps_what_another_master_has_just_set() {
    // L goes to 0.8 In, and I and G are turned on (Tables 25 and 26).
    check_only_the_delay_changes(
        units::pr112(),
        &[(333, 80), (342, 0), (344, 0)],
        (334, 6),
        |it| pr112::Pr112::new(Bench::UNIT).set(&mut it.bus, &delay()).is_ok(),
    );
}

#[test]
fn pr223ds_keeps_what_another_master_has_just_set() {
    // L goes to 0.8 In, and G is turned on (Table 33).
    check_only_the_delay_changes(units::pr223ds(), &[(340, 80), (347, 0x0C06)], (341, 600), |it| {
        pr223ds::Pr223ds::new(Bench::UNIT).set(&mut it.bus, &delay()).is_ok()
    });
}

#[test]
fn pr122vf_keeps_what_another_master_has_just_set() {
    // L goes to 0.8 In, and I is turned on (§8.11).
    let unit = with(units::pr122vf(), INPUT, &[(1128, 0)]);
    check_only_the_delay_changes(unit, &[(1104, 80), (1128, 1)], (1105, 600), |it| {
        pr122vf::Pr122vf::new(Bench::UNIT).set(&mut it.bus, &delay()).is_ok()
    });
}

#[test]
fn tpcm_proves_a_new_password() {
    const NHPAS2: [u16; 5] = [6, 0x4E48, 0x5061, 0x7332, 0];
    let change = |unit| {
        let mut bench = Bench::new(unit);
        let result =
            tpcm_master().change_password(&mut bench.bus, Level::Two, "NHPas2".parse().unwrap());
        (result.is_ok(), bench.unit().words(HOLDING, PASSWORDS + 5, 5) == NHPAS2)
    };
    assert_eq!(change(units::tpcm()), (true, true));

    // The other master's token replaces ours, and its command's status replaces our refusal.
    let mut unit = units::tpcm();
    before(
        &mut unit,
        |ask| matches!(ask, Ask::Write(0x2221, _)),
        |unit| {
            unit.set(HOLDING, 0x2208, &[0, 0x1234, 0x5678]);
            unit.after(0, |unit| unit.set(HOLDING, 0x2220, &[0]));
            Reply::Pass
        },
    );
    let (is_done, has_changed) = change(unit);
    assert_eq!(is_done, has_changed);

    // Our command is dropped behind the status of another. Then the other master enters its
    // password just after we have entered the new one, and the token that shows is its own.
    let mut unit = with(units::tpcm(), HOLDING, &[(0x2202, 2)]);
    before(&mut unit, |ask| matches!(ask, Ask::Write(0x2221, _)), |_| Reply::Acknowledge);
    before(
        &mut unit,
        |ask| matches!(ask, Ask::Write(0x2202, [_, _, 0x4E48, ..])),
        |unit| {
            unit.set(HOLDING, 0x2202, &[1]);
            unit.set(HOLDING, 0x2208, &[0, 0x1234, 0x5678]);
            Reply::Acknowledge
        },
    );
    assert_eq!(change(unit), (false, false));
}

#[test]
fn ref601_does_not_put_back_what_was_lowered_at_the_keypad() {
    let mut relay = ref601::Ref601::new(Bench::UNIT);
    let source = with(units::ref601(), HOLDING, &[(4098, 1200), (4107, 2000)]);
    let file = Breaker::snapshot(&mut relay, &mut Bench::new(source).bus).unwrap();
    let check = |bench: &Bench| {
        assert!(bench.take_writes().iter().all(|(address, _)| [4098, 4107].contains(address)));
        assert_eq!(bench.unit().get(HOLDING, 4100), 3000);
    };

    // I>> is lowered after the differences have been listed.
    let mut bench = Bench::new(units::ref601());
    let held = Breaker::snapshot(&mut relay, &mut bench.bus).unwrap();
    bench.unit().set(HOLDING, 4100, &[3000]);
    _ = run_blocking(relay.write_settings(&mut Blocking::new(&mut bench.bus), &held, &file));
    check(&bench);

    // It is lowered at the first write. The unit then differs from the file, so that is no success.
    let mut unit = units::ref601();
    before(
        &mut unit,
        |ask| matches!(ask, Ask::Write(..)),
        |unit| {
            unit.set(HOLDING, 4100, &[3000]);
            Reply::Pass
        },
    );
    let mut bench = Bench::new(unit);
    assert!(Breaker::restore(&mut relay, &mut bench.bus, &file).is_err());
    check(&bench);
}
