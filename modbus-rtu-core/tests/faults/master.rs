//! Faults that a master meets.

use modbus_rtu_core::framing::{Line, Parity, StopBits, Timed};
use modbus_rtu_core::master::{Effect, Fault, Master};
use modbus_rtu_core::virtual_bus::{Disturbance, Sender, Unplugged};
use modbus_rtu_core::wire::{self, FunctionCode, Range, Request};
use modbus_rtu_core::{Call, Duration, Error, ExceptionCode, Instant, Peer, UnitId};

use crate::rig::*;

/// The reply to a read of register 0.
fn reply() -> Vec<u8> {
    frame(9, &[3, 2, 1, 0])
}

fn replace(parts: &[&[u8]]) -> Disturbance {
    Disturbance::Replace(parts.concat())
}

/// A register value for which the reply's last CRC byte is zero.
fn value_with_zero_crc_tail() -> u16 {
    (0..=u16::MAX)
        .find(|value| frame(9, &[&[3, 2], &value.to_be_bytes()[..]].concat())[6] == 0)
        .unwrap()
}

#[test]
fn a_reply_in_usb_chunks() {
    for (size, interval) in [(32, 35), (1, 1), (1, 35)] {
        for mut rig in rigs(BUFFERED) {
            rig.wire.disturb_reply(0, Disturbance::Chunk { size, interval: ms(interval) });
            assert_eq!(rig.read(PEER, 0, 32), Ok((0x100..0x120).collect()));
        }
    }
}

#[test]
fn a_pause_inside_a_reply_is_judged_by_the_policy() {
    // In characters of 573 µs: just under 1.5, just under 4, and beyond the buffered latency.
    for (micros, tolerant) in [(800, ALL), (2250, &ALL[1..]), (120_000, BUFFERED)] {
        for mut rig in rigs(ALL) {
            rig.wire.disturb_reply(
                0,
                Disturbance::Pause { index: 4, duration: Duration::from_micros(micros) },
            );
            let expected = match tolerant.contains(&rig.policy) {
                true => Ok(vec![0x100]),
                false => Err(Error::Failed(Fault::Truncated { received: 4 })),
            };
            assert_eq!(rig.read(PEER, 0, 1), expected);
            rig.assert_recovers();
        }
    }
}

#[test]
fn turnaround_bytes_before_the_reply() {
    for junk in [0x00, 0xFF, 0xFE] {
        for mut rig in rigs(ALL) {
            rig.wire.disturb_reply(0, Disturbance::Insert { index: 0, byte: junk });
            assert_eq!(rig.read(PEER, 0, 1), Ok(vec![0x100]));
            assert_eq!(rig.counters().skipped_bytes, 1);

            // As a fragment of its own, 20 ms ahead.
            rig.wire.disturb_reply(0, Disturbance::Delay(ms(40)));
            rig.wire.inject(ms(25), &[junk]);
            assert_eq!(rig.read(PEER, 1, 1), Ok(vec![0x101]));
            assert_eq!(rig.counters().skipped_bytes, 2);
        }
    }
}

#[test]
fn an_exception_padded_to_the_length_of_a_reply() {
    for mut rig in rigs(ALL) {
        rig.wire.disturb_reply(0, replace(&[&[0], &frame(9, &[0x83, 2]), &[0]]));
        assert_eq!(rig.read(PEER, 0, 1), Err(Error::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)));
        rig.assert_recovers();
    }
}

#[test]
fn a_reply_that_passes_the_crc_without_its_last_byte() {
    let value = value_with_zero_crc_tail();
    for mut rig in rigs(ALL) {
        rig.slave.borrow_mut().holding[0] = value;
        let pause =
            if rig.policy == Policy::Buffered { ms(35) } else { Duration::from_micros(500) };
        rig.wire.disturb_reply(0, Disturbance::Pause { index: 6, duration: pause });
        assert_eq!(rig.read(PEER, 0, 1), Ok(vec![value]));
        assert_eq!(rig.wire.now(), rig.wire.take_transmissions()[1].end + pause);

        rig.wire.disturb_reply(0, Disturbance::Truncate(6));
        assert_eq!(rig.read(PEER, 0, 1), Err(Error::Failed(Fault::Truncated { received: 6 })));
    }
}

#[test]
fn junk_that_starts_like_a_long_frame() {
    for junk in [&[9, 3, 250][..], &[7, 3, 250], &[9, 3, 2], &[9, 16], &[9, 3, 0, 0]] {
        for mut rig in rigs(ALL) {
            rig.wire.disturb_reply(0, replace(&[junk, &reply()]));
            assert_eq!(rig.read(PEER.with_timeout(ms(5000)), 0, 1), Ok(vec![0x100]));
            assert!(rig.wire.now().as_micros() < 100_000, "250 bytes would take 143 ms");
        }
    }
}

#[test]
fn a_frame_inside_a_reply_is_data() {
    let inner = [frame(9, &[0x83, 2]), vec![0]].concat();
    let words: Vec<u16> =
        inner.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect();
    for mut rig in rigs(ALL) {
        rig.slave.borrow_mut().holding[..3].copy_from_slice(&words);
        assert_eq!(rig.read(PEER, 0, 3), Ok(words.clone()));

        // Nor does a neighbour's late reply answer for us, whole or damaged.
        let mut foreign = frame(7, &[&[3, 8], &reply()[..], &[0]].concat());
        rig.wire.disturb_reply(0, replace(&[&foreign]));
        assert_eq!(
            rig.read(PEER, 0, 1),
            Err(Error::Failed(Fault::OtherUnit(UnitId::new(7).unwrap())))
        );
        foreign[2] = 6;
        rig.wire.disturb_reply(0, replace(&[&foreign]));
        assert!(rig.read(PEER, 0, 1).is_err());
    }
}

#[test]
fn an_echo_in_echo_mode_is_consumed_and_compared() {
    for mut rig in (Setup { line_echoes: true, echo_mode: true, ..Setup::default() }).rigs(ALL) {
        rig.assert_recovers();
        assert_eq!(rig.bus().write_register(PEER, 1, 5), Ok(()));
        assert_eq!(rig.bus().write_register(Peer::new(UnitId::BROADCAST), 2, 6), Ok(()));
        assert_eq!(rig.slave.borrow().holding[1..3], [5, 6]);

        let absent = Peer::new(UnitId::new(10).unwrap());
        assert_eq!(
            rig.bus().write_register(absent, 1, 5),
            Err(Error::OutcomeUnknown(Fault::Timeout))
        );
        assert_eq!(
            rig.bus().write_coil(absent, 1, true),
            Err(Error::OutcomeUnknown(Fault::Timeout))
        );

        for collision in
            [Disturbance::Flip { index: 3, mask: 1 }, Disturbance::Insert { index: 0, byte: 0x55 }]
        {
            rig.wire.disturb_request(0, collision);
            assert_eq!(
                rig.bus().write_register(absent, 1, 5),
                Err(Error::OutcomeUnknown(Fault::BadEcho))
            );
        }
        rig.assert_recovers();
    }
}

#[test]
fn a_spoilt_echo_keeps_the_line_free_for_the_reply() {
    for mut rig in (Setup { line_echoes: true, echo_mode: true, ..Setup::default() }).rigs(BUFFERED)
    {
        let began = rig.wire.now();
        rig.wire.disturb_request(0, Disturbance::Insert { index: 0, byte: UNIT.get() });
        let result = rig.bus().write_register(PEER.with_quiet_period(Duration::ZERO), 1, 5);
        assert_eq!(result, Err(Error::OutcomeUnknown(Fault::BadEcho)));
        rig.assert_recovers();
        let frames = rig.wire.take_transmissions();
        assert!(frames[frames.len() - 2].start >= began + TIMEOUT);
    }
}

#[test]
fn a_collision_in_a_slaves_echo_does_not_cost_the_next_request() {
    for mut rig in (Setup { line_echoes: true, echo_mode: true, ..Setup::default() }).rigs(ALL) {
        rig.wire.disturb_reply(0, Disturbance::Collide(2));
        let hasty = PEER.with_timeout(ms(10)).with_quiet_period(Duration::ZERO);
        assert_eq!(rig.read(hasty, 0, 2), Err(Error::Failed(Fault::Line)));
        rig.assert_recovers();
    }
}

#[test]
fn an_echo_outside_echo_mode_is_named() {
    let absent = Peer::new(UnitId::new(10).unwrap());
    let setup = Setup { line_echoes: true, ..Setup::default() };
    for mut rig in setup.rigs(ALL) {
        for peer in [PEER, absent] {
            assert_eq!(rig.read(peer, 0, 1), Err(Error::Failed(Fault::UnexpectedEcho)));
        }
        assert_eq!(
            rig.bus().write_register(absent, 1, 5),
            Err(Error::OutcomeUnknown(Fault::UnexpectedEcho))
        );
    }
    // Timestamps give a first write away too: no reply can be that early.
    for mut rig in setup.rigs(TIMED) {
        assert_eq!(
            rig.bus().write_coil(absent, 1, true),
            Err(Error::OutcomeUnknown(Fault::UnexpectedEcho))
        );
    }
    assert!(Fault::<Unplugged>::UnexpectedEcho.to_string().contains("echo mode"));
}

#[test]
fn an_echo_that_has_the_shape_of_the_reply_is_no_reply() {
    // The address's high byte reads as a byte count of 2, and the first seven bytes pass the CRC.
    let (unit, address) = (10..=247)
        .flat_map(|unit| (0..=255).map(move |low| (unit, low)))
        .find(|&(unit, low)| frame(unit, &[3, 2, low, 0, 1])[7] == 0)
        .map(|(unit, low)| (UnitId::new(unit).unwrap(), 0x200 + u16::from(low)))
        .unwrap();
    for mut rig in (Setup { line_echoes: true, ..Setup::default() }).rigs(ALL) {
        assert_eq!(
            rig.read(Peer::new(unit), address, 1),
            Err(Error::Failed(Fault::UnexpectedEcho))
        );
        let coils = rig.bus().read_coils(Peer::new(unit), 0x300, &mut [false; 24]);
        assert_eq!(coils, Err(Error::Failed(Fault::UnexpectedEcho)));
    }
}

#[test]
fn a_slave_that_answers_at_once() {
    for mut rig in rigs(ALL) {
        rig.wire.advance(ms(10));
        rig.wire.disturb_request(0, Disturbance::Lose);
        rig.wire.inject(Line::DEFAULT.wire_time(8), &frame(9, &[6, 0, 1, 0, 5]));
        assert_eq!(rig.bus().write_register(PEER, 1, 5), Ok(()));
    }
}

#[test]
fn a_late_reply_falls_into_the_quiet_period() {
    for mut rig in rigs(ALL) {
        rig.wire.disturb_reply(0, Disturbance::Delay(ms(300)));
        assert_eq!(rig.read(PEER, 0, 1), Err(Error::Failed(Fault::Timeout)));
        rig.wire.disturb_reply(0, Disturbance::Delay(ms(150)));
        rig.assert_recovers();
        assert_eq!((rig.counters().timeouts, rig.counters().skipped_bytes), (1, 7));
    }
}

#[test]
fn a_stale_time_does_not_shorten_the_quiet_period() {
    let mut master = Master::fixed(Timed::specification(Line::DEFAULT));
    let call = Call::new(PEER, Request::ReadHoldingRegisters(Range::single(0)));
    let (once, mut free) = (Instant::from_millis(1000), Instant::ZERO);
    for _ in 0..3 {
        master.start(once, &call.with_peer(PEER.with_retries(0))).unwrap();
        let due = master.poll_at().unwrap();
        assert!(due >= free, "{due:?} is before {free:?}");
        master.poll_transmit(due).unwrap();
        master.handle_sent(due);
        let timed_out = master.poll_at().unwrap();
        master.handle_timeout(timed_out);
        assert_eq!(master.poll_result().unwrap().unwrap_err(), Error::Failed(Fault::Timeout));
        free = timed_out + PEER.quiet_period();
    }
}

#[test]
fn a_late_reply_of_another_shape_is_passed_over() {
    for (late, fault) in [
        (frame(7, &[3, 2, 1, 0]), Fault::OtherUnit(UnitId::new(7).unwrap())),
        (frame(9, &[4, 2, 1, 0]), Fault::OtherFunction(FunctionCode::READ_INPUT_REGISTERS)),
        (frame(9, &[0x84, 2]), Fault::OtherFunction(FunctionCode::READ_INPUT_REGISTERS)),
        (frame(9, &[3, 4, 1, 0, 1, 1]), Fault::ByteCount { expected: 2, actual: 4 }),
    ] {
        for mut rig in rigs(ALL) {
            rig.wire.disturb_reply(0, replace(&[&late, &reply()]));
            assert_eq!(rig.read(PEER, 0, 1), Ok(vec![0x100]));
            assert_eq!(rig.counters().stray_frames, 1);

            rig.wire.disturb_reply(0, replace(&[&late]));
            assert_eq!(rig.read(PEER, 77, 1), Err(Error::Failed(fault)));
        }
    }
}

#[test]
fn the_reply_to_a_retry_does_not_answer_the_next_request() {
    for mut rig in rigs(ALL) {
        // The first reply answers the retry, whose own reply is then still to come.
        rig.wire.disturb_reply(0, Disturbance::Delay(ms(450)));
        rig.wire.disturb_reply(1, Disturbance::Delay(ms(100)));
        rig.wire.disturb_reply(2, Disturbance::Delay(ms(150)));
        assert_eq!(rig.read(PEER.with_retries(1), 0, 1), Ok(vec![0x100]));
        rig.assert_recovers();
    }
}

#[test]
fn a_doubled_reply_is_discarded() {
    for mut rig in rigs(ALL) {
        rig.wire.disturb_reply(0, Disturbance::Double(ms(1)));
        assert_eq!(rig.read(PEER, 0, 1), Ok(vec![0x100]));
        rig.assert_recovers();
    }
}

#[test]
fn only_what_may_be_repeated_is() {
    let write =
        Call::new(PEER.with_retries(2), Request::WriteSingleRegister { address: 0, value: 1 });
    let read = Call::new(PEER.with_retries(2), Request::ReadHoldingRegisters(Range::single(0)));
    for (call, sent, error) in [
        (read, 3, Error::Failed(Fault::Timeout)),
        (read.with_effect(Effect::ClearsEvents), 1, Error::EventsMayBeLost(Fault::Timeout)),
        (write, 1, Error::OutcomeUnknown(Fault::Timeout)),
        (write.with_effect(Effect::Idempotent), 3, Error::OutcomeUnknown(Fault::Timeout)),
    ] {
        for mut rig in rigs(ALL) {
            rig.wire.disturb_with(|frame| {
                (frame.sender != Sender::Master).then_some(Disturbance::Lose)
            });
            assert_eq!(rig.bus().transact(&call).unwrap_err(), error);
            assert_eq!((rig.requests(), rig.counters().retries), (sent, sent as u32 - 1));
        }
    }
}

#[test]
fn an_exception_that_leaves_the_outcome_open_is_no_refusal() {
    let write =
        Call::new(PEER.with_retries(1), Request::WriteSingleRegister { address: 0, value: 1 });
    let unknown = |code| Error::OutcomeUnknown(Fault::Exception(ExceptionCode::new(code)));
    for mut rig in rigs(ALL) {
        for code in [5, 11] {
            rig.wire.disturb_reply(0, replace(&[&frame(9, &[0x86, code])]));
            assert_eq!(rig.bus().transact(&write).unwrap_err(), unknown(code));
        }
        rig.wire.disturb_reply(0, Disturbance::Lose);
        rig.wire.disturb_reply(1, replace(&[&frame(9, &[0x86, 6])]));
        assert_eq!(
            rig.bus().transact(&write.with_effect(Effect::Idempotent)).unwrap_err(),
            unknown(6)
        );
    }
}

#[test]
fn a_broadcast_waits_out_the_turnaround_and_ignores_answers() {
    let all = Peer::new(UnitId::BROADCAST);
    for mut rig in rigs(ALL) {
        rig.wire.inject(ms(20), &frame(9, &[0x86, 2]));
        assert_eq!(rig.bus().write_register(all, 3, 7), Ok(()));
        assert_eq!(rig.wire.now(), rig.wire.take_transmissions()[1].end + ms(100));
        assert_eq!(rig.read(PEER, 3, 1), Ok(vec![7]));
        let write = Call::new(all, Request::WriteSingleRegister { address: 3, value: 8 });
        assert_eq!(rig.bus().transact(&write).unwrap().pdu(), []);

        rig.requests();
        assert_eq!(rig.read(all, 0, 1), Err(Error::Invalid(wire::Error::BroadcastRead)));
        assert_eq!(rig.requests(), 0);
    }
}

#[test]
fn a_device_gets_its_gap() {
    for mut rig in rigs(ALL) {
        (0..2).for_each(|_| drop(rig.read(PEER.with_gap(ms(10)), 0, 1).unwrap()));
        let frames = rig.wire.take_transmissions();
        assert!((ms(12)..ms(13)).contains(&(frames[2].start - frames[1].end)));
    }
}

#[test]
fn the_timeout_covers_only_the_first_byte() {
    let line = Line::new(1200, Parity::Even, StopBits::One).unwrap();
    for mut rig in (Setup { line, ..Setup::default() }).rigs(ALL) {
        assert_eq!(rig.read(PEER, 0, 125).map(|words| words[124]), Ok(0x100 + 124));
        assert!(rig.wire.now().as_micros() > 10 * TIMEOUT.as_micros());
    }
}

#[test]
fn each_kind_of_bad_reply_has_its_own_error() {
    let mut swapped = reply();
    swapped.swap(5, 6);
    for (disturbance, fault) in [
        (replace(&[&frame(9, &[3, 4, 1, 0, 1, 1])]), Fault::ByteCount { expected: 2, actual: 4 }),
        (replace(&[&frame(9, &[3, 4, 1, 0])]), Fault::ByteCount { expected: 2, actual: 4 }),
        (replace(&[&frame(9, &[3, 2, 1, 0, 1, 1])]), Fault::Length),
        (replace(&[&swapped]), Fault::SwappedCrc),
        (Disturbance::Flip { index: 3, mask: 4 }, Fault::Crc),
        (Disturbance::Truncate(5), Fault::Truncated { received: 5 }),
        (Disturbance::Truncate(1), Fault::Truncated { received: 1 }),
        (Disturbance::ParityError(3), Fault::Line),
        (replace(&[&[0x55; 9]]), Fault::Noise),
    ] {
        for mut rig in rigs(ALL) {
            rig.wire.disturb_reply(0, disturbance.clone());
            assert_eq!(rig.read(PEER, 0, 1), Err(Error::Failed(fault)));
            rig.assert_recovers();
        }
    }
}

#[test]
fn a_write_echo_that_differs() {
    let mismatch = Err(Error::OutcomeUnknown(Fault::Mismatch));
    for mut rig in rigs(ALL) {
        rig.wire.disturb_reply(0, replace(&[&frame(9, &[6, 0, 1, 0, 6])]));
        assert_eq!(rig.bus().write_register(PEER, 1, 5), mismatch);
        rig.wire.disturb_reply(0, replace(&[&frame(9, &[16, 0, 1, 0, 1])]));
        assert_eq!(rig.bus().write_registers(PEER, 1, &[5, 6]), mismatch);
    }
}

#[test]
fn padding_bits_are_ignored_and_sent_as_zero() {
    for mut rig in rigs(ALL) {
        rig.wire.disturb_reply(0, replace(&[&frame(9, &[1, 1, 0xFE])]));
        let call = Call::new(PEER, Request::ReadCoils(Range::single(0)));
        assert_eq!(
            rig.bus().transact(&call).unwrap().bits().unwrap().iter().collect::<Vec<_>>(),
            [false]
        );

        rig.slave.borrow_mut().coils = [true; 32];
        rig.wire.take_transmissions();
        rig.bus().transact(&call).unwrap();
        let values = wire::Bits::from_bytes(&[0xFF], 3).unwrap();
        rig.bus()
            .transact(&Call::new(PEER, Request::WriteMultipleCoils { address: 0, values }))
            .unwrap();
        let frames = rig.wire.take_transmissions();
        assert_eq!((frames[1].bytes[3], frames[2].bytes[7]), (0x01, 0x07));
    }
}

#[test]
fn an_unplugged_adapter_is_an_io_error() {
    for mut rig in rigs(ALL) {
        rig.wire.set_unplugged(true);
        assert_eq!(
            rig.bus().write_register(PEER, 0, 1),
            Err(Error::NotSent(Fault::Transport(Unplugged)))
        );
        assert_eq!(rig.wire.now().as_micros(), 0);
        rig.wire.set_unplugged(false);
        rig.assert_recovers();
    }
}

#[test]
fn babble_ends_in_an_error_on_time() {
    for babble in [
        vec![0x55; 3000],
        vec![0; 3000],
        [9, 3, 250].repeat(1000),
        frame(7, &[3, 2, 0, 0]).repeat(430),
    ] {
        for mut rig in rigs(ALL) {
            // It starts behind the first request and is still going at the second.
            rig.wire.disturb_request(0, Disturbance::Lose);
            rig.wire.inject(ms(8), &babble);
            assert!(
                matches!(rig.read(PEER, 0, 1), Err(Error::Failed(fault)) if fault != Fault::Timeout)
            );
            assert!(rig.wire.now().as_micros() < 300_000);
            assert_eq!(rig.bus().write_register(PEER, 0, 1), Err(Error::NotSent(Fault::LineBusy)));
            assert!(rig.wire.now().as_micros() < 900_000);

            rig.wire.advance(ms(1100));
            rig.assert_recovers();
        }
    }
}
