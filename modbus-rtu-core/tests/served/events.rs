//! The end of a request: follow-ups, deferred work, and a new address or speed.

use modbus_rtu_core::Duration;
use modbus_rtu_core::framing::{AnyFraming, Buffered, Line, Parity, StopBits, Timed};
use modbus_rtu_core::slave::{Arrays, Event, Slave, Units};
use modbus_rtu_core::wire::crc::{Bitwise, DefaultCrc};
use modbus_rtu_core::wire::{Frame, Range, Registers, Writer};

use super::*;

/// A write to register 0 asks for a follow-up, and one to register 1 defers for so many milliseconds.
#[derive(Default)]
pub(crate) struct Diary(pub(crate) Vec<&'static str>);

impl Handler for Diary {
    fn profile(&self) -> Profile {
        Profile::new(Functions::WRITE_SINGLE_REGISTER)
    }

    fn write_registers(
        &mut self,
        cx: &mut Context,
        at: Range,
        values: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        match at.start() {
            0 => cx.follow_up(),
            _ => cx.defer(Duration::from_millis(values.get(0).unwrap().into())),
        }
        Ok(())
    }

    fn resume(&mut self, _: &mut Context, _: &mut Writer<'_>) -> Result<(), ExceptionCode> {
        self.0.push("resumed");
        Ok(())
    }

    fn observe(&mut self, _: Instant, event: Event) {
        match event {
            Event::Finished => self.0.push("finished"),
            Event::Abandoned => self.0.push("abandoned"),
            _ => {}
        }
    }
}

pub(crate) const FOLLOWED: &[u8] = &[6, 0, 0, 0, 0];
const DEFERRED: &[u8] = &[6, 0, 1, 0, 200];

pub(crate) fn frame(unit: u8, pdu: &[u8]) -> Vec<u8> {
    Frame::encode(UnitId::including_reserved(unit), pdu, &mut [0; 256]).unwrap().into()
}

fn ms(millis: u64) -> Instant {
    Instant::from_millis(millis)
}

fn slaves() -> [Slave<AnyFraming>; 2] {
    [Timed::specification(Line::DEFAULT).into(), Buffered::new(Line::DEFAULT).into()]
        .map(Slave::new)
}

/// Polls at each deadline until there is a reply, or none is left.
fn run<const N: usize>(
    slave: &mut Slave<AnyFraming, impl modbus_rtu_core::wire::crc::Crc, N>,
    units: &mut (impl Units + ?Sized),
) -> Option<Vec<u8>> {
    loop {
        if let Some(reply) = slave.poll(slave.poll_at()?, units) {
            return Some(reply.into());
        }
    }
}

#[test]
fn a_follow_up_comes_once_the_reply_has_left() {
    for mut slave in slaves() {
        let mut unit = Unit::new(UNIT, Diary::default());
        slave.handle_bytes(ms(10), &frame(1, FOLLOWED), &mut unit);
        assert_eq!(run(&mut slave, &mut unit), Some(frame(1, FOLLOWED)));
        assert_eq!(slave.poll(ms(15), &mut unit), None);
        slave.handle_sent(ms(20));
        assert!(unit.0.is_empty() && slave.is_replying());
        assert_eq!(run(&mut slave, &mut unit), None);
        assert!(unit.0 == ["finished"] && !slave.is_replying());
    }
}

#[test]
fn it_comes_for_a_broadcast_and_for_a_reply_that_was_dropped() {
    for mut slave in slaves() {
        let mut unit = Unit::new(UNIT, Diary::default());
        slave.handle_bytes(ms(10), &frame(0, FOLLOWED), &mut unit);
        assert_eq!((run(&mut slave, &mut unit), &unit.0[..]), (None, &["finished"][..]));
        slave.handle_bytes(ms(200), &frame(1, FOLLOWED), &mut unit);
        slave.handle_bytes(ms(210), &[0x55], &mut unit);
        assert_eq!((run(&mut slave, &mut unit), &unit.0[..]), (None, &["finished"; 2][..]));
    }
}

#[test]
fn a_deferred_broadcast_is_resumed_in_every_unit() {
    for mut slave in slaves() {
        let mut units = [1, 2].map(|id| Unit::new(UnitId::new(id).unwrap(), Diary::default()));
        slave.handle_bytes(ms(10), &frame(0, DEFERRED), &mut units);
        assert_eq!(slave.poll(ms(100), &mut units), None);
        assert!(slave.is_deferred() && units[0].0.is_empty());
        assert_eq!(run(&mut slave, &mut units), None);
        assert!(units.iter().all(|unit| unit.0 == ["resumed"]));
        assert_eq!(slave.counters().unanswered, 2);
    }
}

#[test]
fn deferred_work_that_noise_cuts_off_is_told() {
    for (id, is_error) in [(0, false), (1, false), (1, true)] {
        for mut slave in slaves() {
            let mut unit = Unit::new(UNIT, Diary::default());
            slave.handle_bytes(ms(10), &frame(id, DEFERRED), &mut unit);
            assert_eq!(slave.poll(ms(20), &mut unit), None);
            match is_error {
                true => slave.handle_line_error(ms(30), &mut unit),
                false => slave.handle_bytes(ms(30), &[0x55], &mut unit),
            }
            assert_eq!((run(&mut slave, &mut unit), &unit.0[..]), (None, &["abandoned"][..]));
        }
    }
}

#[test]
fn other_framings_tell_the_same() {
    let (mut slave, mut unit) = (PduSlave::new(), Unit::new(UNIT, Diary::default()));
    let serve = |slave: &mut PduSlave, unit: &mut Unit<Diary>, id, request: &[u8]| {
        let mut pdu = [0; MAX_PDU];
        pdu[..5].copy_from_slice(request);
        slave.serve(ms(0), id, &mut pdu, 5, unit)
    };
    assert!(matches!(serve(&mut slave, &mut unit, UNIT, FOLLOWED), Outcome::Reply { .. }));
    assert!(unit.0.is_empty());
    // Nobody has called `finish`, so the next request tells it.
    let Outcome::Pending(pending) = serve(&mut slave, &mut unit, UNIT, DEFERRED) else { panic!() };
    slave.finish(ms(1), &mut unit);
    assert_eq!(unit.0, ["finished"]);
    slave.abandon(pending);
    slave.finish(ms(2), &mut unit);
    assert_eq!(serve(&mut slave, &mut unit, UnitId::BROADCAST, DEFERRED), Outcome::Silent);
    assert_eq!(unit.0, ["finished", "abandoned", "abandoned"]);
}

#[test]
fn a_new_speed_keeps_the_counters() {
    let ([mut slave, _], mut unit) = (slaves(), Unit::new(UNIT, Diary::default()));
    slave.handle_bytes(ms(10), &frame(0, FOLLOWED), &mut unit);
    run(&mut slave, &mut unit);
    slave.set_framing(
        Timed::specification(Line::new(115_200, Parity::Even, StopBits::One).unwrap()).into(),
    );
    slave.handle_bytes(ms(100), &frame(0, FOLLOWED), &mut unit);
    assert_eq!(slave.poll_at(), Some(ms(100) + Duration::from_micros(1750)));
    run(&mut slave, &mut unit);
    assert_eq!(slave.counters().requests, 2);
}

#[test]
fn a_small_buffer_serves_what_fits_and_survives_what_does_not() {
    assert!(size_of::<Slave<Timed, DefaultCrc, 32>>() + 224 <= size_of::<Slave<Timed>>());
    for framing in [Timed::specification(Line::DEFAULT).into(), Buffered::new(Line::DEFAULT).into()]
    {
        // `Bitwise` is the default CRC of firmware.
        let mut slave = Slave::<AnyFraming, _, 15>::with_buffer(framing, Bitwise);
        let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 8>::new());
        let exchanges: [(&[u8], &[u8]); 4] = [
            (&[16, 0, 0, 0, 3, 6, 0, 1, 0, 2, 0, 3], &[16, 0, 0, 0, 3]),
            (&[16, 0, 0, 0, 4, 8, 9, 9, 9, 9, 9, 9, 9, 9], &[]),
            (&[3, 0, 0, 0, 5], &[3, 10, 0, 1, 0, 2, 0, 3, 0, 0, 0, 0]),
            (&[3, 0, 0, 0, 6], &[0x83, 4]),
        ];
        for (second, (request, reply)) in (1..).zip(exchanges) {
            slave.handle_bytes(ms(1000 * second), &frame(1, request), &mut unit);
            assert_eq!(run(&mut slave, &mut unit), (!reply.is_empty()).then(|| frame(1, reply)));
            slave.handle_sent(ms(1000 * second + 500));
        }
        assert_eq!(slave.counters().overruns, 1);
    }
}
