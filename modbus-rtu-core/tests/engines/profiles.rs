//! What a device can choose: limits, exceptions, timing, custom functions, several units.

use modbus_rtu_core::framing::{Buffered, Line, Parity, StopBits, Timed};
use modbus_rtu_core::master::{Fault, Master};
use modbus_rtu_core::slave::{Arrays, Context, Event, Functions, Handler, Profile, Slave, Unit};
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::wire::*;
use modbus_rtu_core::{Bus, Call, Duration, Error, Instant};

use crate::{UNIT, assert_answers, frame, hex, serve};

type Served = Result<(), ExceptionCode>;

const PLAIN: Profile = Profile::new(Functions::HOLDING_REGISTERS);

/// A write of `n` answers after `n` rounds of 100 ms; function 70 answers with as many bytes as asked.
struct Device {
    profile: Profile,
    rounds: u16,
    writes: u32,
    events: Vec<Event>,
}

impl Device {
    fn new(profile: Profile) -> Self {
        Self { profile, rounds: 0, writes: 0, events: Vec::new() }
    }
}

impl Handler for Device {
    fn profile(&self) -> Profile {
        self.profile
    }

    fn admit(&mut self, _: &mut Context, pdu: &[u8]) -> Served {
        if pdu == [3] { Err(ExceptionCode::DEVICE_BUSY) } else { Ok(()) }
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        _: Range,
        _: &mut RegistersMut<'_>,
    ) -> Served {
        Ok(())
    }

    fn write_registers(&mut self, cx: &mut Context, _: Range, values: Registers<'_>) -> Served {
        (self.rounds, self.writes) = (values.get(0).unwrap(), self.writes + 1);
        self.resume(cx, &mut Writer::new(&mut []))
    }

    fn resume(&mut self, cx: &mut Context, _: &mut Writer<'_>) -> Served {
        match self.rounds {
            0 => {}
            9 => return Err(ExceptionCode::DEVICE_FAILURE),
            _ => {
                self.rounds -= 1;
                cx.defer(Duration::from_millis(100));
            }
        }
        Ok(())
    }

    fn custom(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Served {
        let (70, &[count]) = (cx.function().get(), data.as_bytes()) else {
            return Err(ExceptionCode::ILLEGAL_FUNCTION);
        };
        Ok((0..count).try_for_each(|byte| data.push(byte))?)
    }

    fn observe(&mut self, _: Instant, event: Event) {
        self.events.push(event);
    }
}

/// The silence before each reply.
fn reply_delays(wire: &VirtualBus) -> Vec<u64> {
    wire.take_transmissions()
        .chunks(2)
        .map(|pair| (pair[1].start - pair[0].end).as_micros())
        .collect()
}

#[test]
fn limits_and_exception_choices() {
    let profile = PLAIN
        .with_max_frame(16)
        .with_max_registers(0, 2, 3)
        .with_quantity_exception(ExceptionCode::ILLEGAL_DATA_ADDRESS)
        .with_overflow_exception(ExceptionCode::ILLEGAL_DATA_VALUE)
        .with_broadcast(false);
    let (wire, slave) = serve(Device::new(profile));
    assert_answers(
        &wire,
        &[
            ("03 00 00 00 02", "03 04 00 00 00 00"),
            ("03 00 00 00 03", "83 02"),
            ("03 FF FF 00 02", "83 03"),
            ("03", "83 06"),
            ("10 00 00 00 04 08 00 00 00 00 00 00 00 00", ""),
            ("46 0C", "C6 04"),
        ],
    );
    wire.exchange(&frame(0, "06 00 00 00 00"));
    assert_eq!(slave.borrow().writes, 0);
}

#[test]
fn the_reply_waits_for_the_frame_gap_of_the_real_character() {
    for (baud, parity, micros) in [
        (9600, Parity::Even, 4011),
        (9600, Parity::None, 3646),
        (19_200, Parity::Even, 2006),
        (115_200, Parity::Even, 1750),
    ] {
        let wire = VirtualBus::new(Line::new(baud, parity, StopBits::One).unwrap());
        wire.attach(UNIT, Device::new(PLAIN));
        wire.master().write_register(UNIT.into(), 0, 0).unwrap();
        assert_eq!(reply_delays(&wire), [micros]);
    }
    let (wire, _slave) = serve(Device::new(PLAIN.with_reply_delay(Duration::from_millis(17))));
    wire.master().write_register(UNIT.into(), 0, 0).unwrap();
    assert_eq!(reply_delays(&wire), [17_000]);
}

#[test]
fn a_deferred_reply_comes_later_or_not_at_all() {
    let (wire, slave) = serve(Device::new(PLAIN));
    let mut bus = wire.master();
    assert_eq!(bus.write_register(UNIT.into(), 0, 3), Ok(()));
    assert_eq!(
        bus.write_register(UNIT.into(), 0, 10),
        Err(Error::Refused(ExceptionCode::DEVICE_FAILURE))
    );
    assert_eq!(reply_delays(&wire), [302_006, 102_006]);

    // The master has moved on, so the old reply would be taken for the new one.
    assert_eq!(bus.write_register(UNIT.into(), 0, 500), Err(Error::OutcomeUnknown(Fault::Timeout)));
    assert_eq!(bus.read_holding_registers(UNIT.into(), 0, &mut [0]), Ok(()));
    wire.advance(Duration::from_secs(60));
    assert_eq!(wire.take_transmissions().len(), 3);
    assert_eq!(slave.borrow().writes, 3);
}

#[test]
fn a_reply_is_not_deferred_for_ever() {
    let mut unit = Unit::new(UNIT, Device::new(PLAIN));
    let mut slave = Slave::new(Timed::specification(Line::DEFAULT));
    let mut now = Instant::ZERO;
    slave.handle_bytes(now, &frame(1, "06 00 00 FF FF"), &mut unit);
    while let Some(at) = slave.poll_at() {
        assert!(at > now);
        now = at;
        assert_eq!(slave.poll(now, &mut unit), None);
    }
    assert_eq!(((now - Instant::ZERO).as_secs() / 60, slave.counters().unanswered), (71, 1));
}

#[test]
fn a_custom_function_ends_by_its_rule_or_by_silence() {
    let rule: LengthRule = |direction, head| match (direction, head[0]) {
        (Direction::Request, 70) => Length::Exactly(2),
        (Direction::Response, 70) => Length::counted_at(1, head),
        _ => Length::Unknown,
    };
    let call = Call::new(UNIT, Request::Custom { function: FunctionCode::new(70), data: &[3] });
    let plain = Buffered::new(Line::DEFAULT);
    // Each side that has no length to go by waits out the latency once.
    for (framing, call, waits) in [
        (plain, call, 2),
        (plain, call.with_reply_len(5), 1),
        (plain.with_length_rule(rule), call, 0),
    ] {
        let wire = VirtualBus::with_framing(Line::DEFAULT, framing);
        wire.attach(UNIT, Device::new(PLAIN));
        assert_eq!(wire.master().transact(&call).unwrap().data(), [3, 0, 1, 2]);
        assert_eq!(wire.now().as_micros() / Buffered::DEFAULT_LATENCY.as_micros(), waits);
    }
}

#[test]
fn a_handler_hears_of_its_traffic() {
    let (wire, slave) = serve(Device::new(PLAIN));
    for bytes in [frame(2, "03"), frame(1, "03"), frame(0, "06 00 00 00 00"), hex("01 02 03 04")] {
        wire.exchange(&bytes);
    }
    assert!(matches!(
        slave.borrow().events[..],
        [
            Event::Received { broadcast: false, .. },
            Event::Replied { exception: Some(ExceptionCode::DEVICE_BUSY), .. },
            Event::Received { broadcast: true, .. },
            Event::Damaged { addressed: true, .. },
        ]
    ));
}

#[test]
fn one_engine_serves_several_units() {
    let mut arrays = Unit::new(UNIT, Arrays::<0, 0, 0, 1>::new());
    let mut device = Unit::new(UnitId::new(2).unwrap(), Device::new(PLAIN));
    let mut units: [&mut Unit<dyn Handler>; 2] = [&mut device, &mut arrays];
    let mut slave = Slave::new(Timed::specification(Line::DEFAULT));

    let exchanges = [
        (0, "06 00 00 00 09", None),
        (1, "03 00 00 00 01", Some("03 02 00 09")),
        (2, "46 01", Some("46 01 00")),
        (3, "46 01", None),
    ];
    for (second, (unit, request, reply)) in (1..).zip(exchanges) {
        slave.handle_bytes(Instant::from_millis(1000 * second), &frame(unit, request), &mut units);
        let now = slave.poll_at().unwrap();
        assert_eq!(
            slave.poll(now, &mut units).map(<[u8]>::to_vec),
            reply.map(|reply| frame(unit, reply))
        );
        slave.handle_sent(now);
    }
    assert_eq!(device.writes, 1);
}

#[test]
fn a_master_runs_one_transaction_at_a_time() {
    let mut master = Master::new(Timed::specification(Line::DEFAULT));
    let call = Call::new(UNIT, Request::ReportServerId);
    assert_eq!(master.start(Instant::ZERO, &call), Ok(()));
    assert_eq!(master.start(Instant::ZERO, &call), Err(Error::NotSent(Fault::Busy)));
}
