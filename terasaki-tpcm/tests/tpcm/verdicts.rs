//! What the master says has happened, against a scripted module that does not oblige.

use modbus_breaker::{ConnectError, FlowError, Verdict};
use modbus_rtu_core::quantity::{Decimal, Seconds};
use modbus_rtu_core::slave::Arrays;
use modbus_rtu_core::virtual_bus::Disturbance;
use modbus_rtu_core::{Error as BusError, UnitId};
use terasaki_tpcm::points::{CUSTOM_ALARM, L_THRESHOLD};
use terasaki_tpcm::{
    AlarmKind, Cause, Command, CustomAlarm, Level, Link, Measure, Output, Priority, ProcessRefusal,
    TokenRefusal, Tpcm,
};

use crate::UNIT;
use crate::scripted::*;

const FAILED: Cause<modbus_rtu_core::virtual_bus::Unplugged> =
    Cause::Refused(ProcessRefusal::Failed);

#[test]
fn connect_takes_both_product_codes_and_no_other_unit() {
    let mut bench = Bench::new();
    Tpcm::connect(&mut bench.bus, UNIT).unwrap();
    bench.preset(0x1014, &[0x324E]);
    Tpcm::connect(&mut bench.bus, UNIT).unwrap();
    bench.preset(0x1010, &[0; 6]);
    assert_eq!(Tpcm::connect(&mut bench.bus, UNIT).unwrap_err(), ConnectError::OtherKind);
    assert!(bench.module.borrow().writes.is_empty());

    let (small, absent) = (UnitId::new(3).unwrap(), UnitId::new(4).unwrap());
    bench.wire.attach(small, Arrays::<0, 0, 0, 8>::new());
    assert_eq!(Tpcm::connect(&mut bench.bus, small).unwrap_err(), ConnectError::OtherKind);
    assert!(matches!(Tpcm::connect(&mut bench.bus, absent), Err(ConnectError::Bus(_))));
}

#[test]
fn no_flow_sends_a_broadcast() {
    let mut bench = Bench::new();
    let (bus, mut tpcm) = (&mut bench.bus, Tpcm::new(UnitId::BROADCAST));
    tpcm.use_password(Level::Two, "Level2".parse().unwrap());
    for result in [
        tpcm.set(bus, &[L_THRESHOLD.to("200 A".parse().unwrap()).unwrap()]),
        tpcm.set_clock(bus, "2020-07-27 09:25:42".parse().unwrap()),
        tpcm.command(bus, Command::SyncDemand),
        tpcm.change_password(bus, Level::One, "NHPas2".parse().unwrap()),
        tpcm.set_output(bus, Output::One, true),
        tpcm.pulse_output(bus, Output::One, Seconds::from_secs(1)),
    ] {
        assert_eq!(result.unwrap_err().verdict(), Verdict::NotSent);
    }
    let connected = Tpcm::connect(bus, UnitId::BROADCAST);
    assert!(matches!(connected, Err(ConnectError::Bus(BusError::Invalid(_)))));
    assert_eq!(bench.wire.take_transmissions(), []);
}

#[test]
fn a_setting_that_is_already_right_is_not_sent_and_so_blames_no_other() {
    let mut bench = Bench::new();
    bench.on(COMMAND, |module, words| match words[2] {
        215 => module.set_after(1000, STATUS, &[5]),
        _ => module.set_after(2000, 0x1B5D, &words[4..]),
    });
    bench.set("n_enabled=off l_threshold=200A").unwrap();
    assert_eq!(bench.written(COMMAND), [[0xA3A6, 0xE38D, 202, 2, 200]]);
}

#[test]
fn the_refusal_of_a_command_in_front_is_not_taken_for_ours() {
    let mut bench = Bench::new();
    bench.module.borrow_mut().set_after(1000, STATUS, &[5]);
    bench.on(COMMAND, |module, words| {
        module.set_after(7500, STATUS, &[0]);
        module.set_after(7500, 0x1B5D, &words[4..]);
    });
    bench.set("l_threshold=200A").unwrap();
}

#[test]
fn the_success_of_a_command_in_front_is_not_taken_for_ours() {
    let mut bench = Bench::new();
    bench.on(COMMAND, |module, words| match words[2] {
        // The setting shows at once, but its status only after the next command has been sent.
        202 => module.set(0x1B5D, &words[4..]),
        _ => module.set_after(13_000, STATUS, &[5]),
    });
    bench.set("l_threshold=200A").unwrap();
    assert_eq!(bench.command(Command::SyncDemand).unwrap_err().cause, FAILED);
}

#[test]
fn the_wait_for_a_queued_command_counts_from_when_the_one_before_took_effect() {
    let mut bench = Bench::new();
    bench.on(COMMAND, |module, words| match words[2] {
        202 => module.set_after(5000, 0x1B5D, &words[4..]),
        // It begins once the setting's status has shown, 6.5 s late, and its own is as late.
        _ => module.set_after(13_000, STATUS, &[5]),
    });
    bench.set("l_threshold=200A").unwrap();
    assert_eq!(bench.command(Command::SyncDemand).unwrap_err().cause, FAILED);
}

#[test]
fn nothing_is_sent_while_the_link_is_down() {
    for (code, link) in [(0, Link::Disconnected), (1, Link::Initializing)] {
        let mut bench = Bench::new();
        bench.preset(0x1504, &[12]);
        bench.preset(LINK, &[code]);
        // What the module shows of the breaker says nothing now, not even that a value is right.
        for result in [bench.command(Command::ResetContactCounters), bench.set("l_threshold=250A")]
        {
            let error = result.unwrap_err();
            assert_eq!((error.cause, error.verdict()), (Cause::LinkDown(link), Verdict::NotSent));
        }
        assert!(bench.module.borrow().writes.is_empty());
        bench.tpcm.set_output(&mut bench.bus, Output::One, false).unwrap();
    }
}

#[test]
fn a_link_that_goes_down_with_the_command_leaves_its_outcome_unknown() {
    type Flow = fn(&mut Bench) -> crate::Result;
    let flows: [Flow; 3] = [
        |bench| bench.command(Command::ResetContactCounters),
        |bench| bench.command(Command::SyncDemand),
        |bench| bench.set("s_enabled=off"),
    ];
    for (flow, outage) in flows.into_iter().flat_map(|flow| [(flow, 2000), (flow, 100_000)]) {
        let mut bench = Bench::new();
        bench.preset(0x1504, &[12]);
        // Meanwhile the breaker's registers read zero.
        bench.on(COMMAND, move |module, _| {
            for (address, word) in [(LINK, 3), (0x1504, 12), (0x1B5F, 1)] {
                module.set(address, &[0]);
                module.set_after(outage, address, &[word]);
            }
        });
        assert_eq!(flow(&mut bench).unwrap_err().verdict(), Verdict::Unknown);
    }
}

#[test]
fn status_0_is_not_enough_where_registers_can_show_the_result() {
    for (command, address) in [
        (Command::ResetContactCounters, 0x1505),
        (Command::ResetCustomAlarmCounters, 0x1553),
        (Command::EraseAllTrips, 0x1835),
        (Command::EraseAllAlarms, 0x17EF),
        (Command::ResetExtremes(Measure::Thd), 0x133B),
    ] {
        let mut bench = Bench::new();
        bench.preset(address, &[12]);
        let error = bench.command(command).unwrap_err();
        assert_eq!(
            (error.cause, error.verdict()),
            (Cause::Differs, Verdict::Unknown),
            "{command:?}"
        );
        bench.on(COMMAND, move |module, _| module.set_after(3000, address, &[0]));
        bench.command(command).unwrap();
    }
}

#[test]
fn an_erase_is_refused_although_the_first_entry_is_empty() {
    for (command, second_entry) in
        [(Command::EraseAllTrips, 0x17F7), (Command::EraseAllAlarms, 0x1706)]
    {
        let mut bench = Bench::new();
        bench.preset(second_entry, &[10, 0, 1]);
        bench.on(COMMAND, |module, _| module.set_after(1000, STATUS, &[5]));
        let error = bench.command(command).unwrap_err();
        assert_eq!((error.cause, error.verdict()), (FAILED, Verdict::Refused));
    }
}

#[test]
fn a_clock_that_was_nearly_right_does_not_hide_a_refusal() {
    for off_by in [-3, 0, 5] {
        let mut bench = Bench::new();
        for second in 0..60_u16 {
            let low = 0x5A16_u16.wrapping_add_signed(off_by) + second;
            bench.module.borrow_mut().set_after(u64::from(second) * 1000, 0x1B00, &[0x26B1, low]);
        }
        bench.on(COMMAND, |module, _| module.set_after(6900, STATUS, &[5]));
        let result = bench.tpcm.set_clock(&mut bench.bus, "2020-07-27 09:25:42".parse().unwrap());
        assert_eq!(result.unwrap_err().cause, FAILED, "{off_by}");
    }
}

#[test]
fn a_failure_that_changed_the_setting_is_no_refusal() {
    let mut bench = Bench::new();
    bench.on(COMMAND, |module, _| {
        module.set(STATUS, &[5]);
        module.set(0x1B5D, &[225]);
    });
    assert_eq!(bench.set("l_threshold=200A").unwrap_err().verdict(), Verdict::Unknown);

    let mut bench = Bench::new();
    bench.answer(|_, address| if address == COMMAND { Err(4) } else { Ok(0) });
    assert_eq!(bench.set("l_threshold=200A").unwrap_err().verdict(), Verdict::Unknown);
}

#[test]
fn a_command_that_may_not_have_arrived_is_judged_by_no_status() {
    for status in [0, 5] {
        let mut bench = Bench::new();
        bench.preset(STATUS, &[status]);
        bench.wire.disturb_with(|frame| {
            frame.bytes.starts_with(&[2, 0x10, 0x22, 0x21]).then_some(Disturbance::Lose)
        });
        assert_eq!(bench.command(Command::SyncDemand).unwrap_err().verdict(), Verdict::Unknown);
    }
}

#[test]
fn the_verdict_covers_the_steps_before_the_one_that_failed() {
    let mut bench = Bench::new();
    bench.on(COMMAND, |module, words| match words[2] {
        202 => module.set(0x1B5D, &words[4..]),
        _ => module.set(STATUS, &[5]),
    });
    for verdict in [Verdict::Changed, Verdict::Refused] {
        // The second time, the threshold is already right.
        let error = bench.set("l_threshold=200A s_enabled=off").unwrap_err();
        assert_eq!((error.written, error.verdict()), (1, verdict));
    }

    bench.preset(0x2080, &[1]);
    bench.on(0x2080, |module, words| module.set(0x2080, words));
    bench.answer(|_, address| if address == 0x2082 { Err(2) } else { Ok(0) });
    let error = bench.tpcm.set_output(&mut bench.bus, Output::One, true).unwrap_err();
    assert_eq!(error.verdict(), Verdict::Changed);
}

/// Has the module take `Level1` at level 1 only, and `Level2` at level 2 only, until one is changed.
fn strict() -> Bench {
    let bench = Bench::new();
    bench.on(PASSWORD, |module, words| {
        let changed = module.writes.iter().find(|(at, words)| *at == COMMAND && words[2] == 2001);
        let is_right = match changed {
            Some((_, command)) if command[5] == words[0] => words[1..] == command[6..],
            _ => words[1..] == [6, 0x4C65, 0x7665, 0x6C30 + words[0], 0],
        };
        module.set(TOKEN, if is_right { &GRANTED } else { &[3, 0, 0] });
    });
    bench
}

#[test]
fn level_2_resets_a_lost_level_1_password_on_a_strict_module() {
    for (says_level, levels) in [(true, &[2, 1][..]), (false, &[1, 2, 1])] {
        let mut bench = strict();
        if !says_level {
            bench.tpcm.use_password_of_any_level("Level2".parse().unwrap());
        }
        bench.tpcm.change_password(&mut bench.bus, Level::One, "NHPas2".parse().unwrap()).unwrap();
        assert!(bench.written(PASSWORD).iter().map(|entry| &entry[0]).eq(levels));
        let change = [0xA3A6, 0xE38D, 2001, 14, 0xCAFE, 1, 6, 0x4E48, 0x5061, 0x7332, 0];
        assert_eq!(bench.written(COMMAND), [change]);
        bench.store_commands(0, 0x1B5D);
        bench.set("l_threshold=200A").unwrap();
    }
}

#[test]
fn a_token_that_is_good_for_its_own_level_only_is_replaced() {
    let mut bench = Bench::new();
    bench.on(COMMAND, |module, words| {
        let level = module.writes.iter().rfind(|write| write.0 == PASSWORD).unwrap().1[0];
        module.set(STATUS, &[if level == 1 { 0 } else { 3 }]);
        if level == 1 {
            module.set(0x1B04, &words[4..]);
        }
    });
    bench.set("power_flow=reverse").unwrap();
}

#[test]
fn a_wrong_password_stops_a_change_before_its_first_setting() {
    let mut bench = strict();
    bench.tpcm.use_password_of_any_level("Level1".parse().unwrap());
    let error = bench.set("custom_text_1=Q1 l_threshold=200A").unwrap_err();
    assert_eq!(error.cause, Cause::NoToken(TokenRefusal::WrongPassword));
    assert_eq!(bench.written(COMMAND).len(), 0);
}

#[test]
fn an_alarm_slot_can_be_cleared() {
    let mut bench = Bench::new();
    bench.preset(0x1B2E, &[105, 3, 4500, 1, 5500, 10]);
    // This module keeps the rest of the slot.
    bench.on(COMMAND, |module, words| module.set(0x1B2E, &words[5..6]));
    let edge = (Decimal::new(0, 0), Seconds::from_secs(0));
    let empty = CustomAlarm::new(AlarmKind::None, Priority::None, edge, edge).unwrap();
    bench.tpcm.set(&mut bench.bus, &[CUSTOM_ALARM.get(6).unwrap().to(empty).unwrap()]).unwrap();
    assert_eq!(bench.written(COMMAND)[0][2..], [107, 14, 7, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn messages_name_the_setting_its_unit_and_the_level() {
    let over_i1 = "custom_alarm.3.kind=over-i1 custom_alarm.3.pick_up_counts";
    for (changes, message) in [
        (
            "l_delay=9s l_threshold=400A",
            "l_threshold: checking: out of range: allowed are 14 to 250 A",
        ),
        (
            &format!("{over_i1}=1"),
            "custom_alarm.3: checking: out of range: allowed are 8 to 6300 A",
        ),
        (
            &format!("{over_i1}=80"),
            "custom_alarm.3: checking: out of range: allowed are 1 to 3000 s",
        ),
        ("s_i2t=on", "s_i2t: getting a token: refused: the password is wrong for level 2"),
    ] {
        let mut bench = strict();
        bench.tpcm.use_password_of_any_level("Level1".parse().unwrap());
        assert_eq!(bench.set(changes).unwrap_err().to_string(), message);
    }
    let mut bench = Bench::new();
    bench.tpcm.use_password(Level::One, "Level1".parse().unwrap());
    let error = bench.set("power_flow=reverse l_threshold=200A").unwrap_err();
    assert_eq!(error.to_string(), "l_threshold: checking: a password of level 2 is needed");
    assert_eq!(error.setting(), Some(L_THRESHOLD.span()));
}

#[test]
fn each_refusal_keeps_its_code() {
    for code in 0..12 {
        assert_eq!([TokenRefusal::from(code).code(), ProcessRefusal::from(code).code()], [code; 2]);
    }
}
