//! Frame traces, and the secrets that stay out of them.

use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile, Slave, Traced, Unit};
use modbus_rtu_core::trace::Trace;
use modbus_rtu_core::virtual_bus::Disturbance;
use modbus_rtu_core::wire::crc::DefaultCrc;
use modbus_rtu_core::wire::{Range, RegistersMut, Request};
use modbus_rtu_core::{Bus, Call, Duration, ExceptionCode, Instant, Peer};

use crate::{UNIT, frame, serve};

const FRAMING: Timed = Timed::specification(Line::DEFAULT);

/// Register 1 holds a token.
struct Vault;

impl Handler for Vault {
    fn profile(&self) -> Profile {
        Profile::new(Functions::HOLDING_REGISTERS).with_secret(Range::single(1))
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        out.copy_from(&[0, 0xABCD][range.indices()]);
        Ok(())
    }
}

/// A trace without its time.
fn line(trace: Trace<'_>) -> String {
    trace.to_string().split_once(' ').unwrap().1.into()
}

#[test]
fn a_master_hides_a_secret_also_when_it_comes_late() {
    let (wire, _slave) = serve(Vault);
    let mut lines = Vec::new();
    let master =
        Master::with_parts(FRAMING, DefaultCrc, |trace: Trace<'_>| lines.push(line(trace)));
    let mut bus = MasterDriver::new(wire.port(), master);
    let read = |address| {
        Call::new(
            Peer::new(UNIT).with_retries(0),
            Request::ReadHoldingRegisters(Range::single(address)),
        )
    };

    bus.transact(&read(0)).unwrap();
    let reply = format!("{:?}", bus.transact(&read(1).secret()).unwrap());
    wire.disturb_reply(0, Disturbance::Delay(Duration::from_millis(1500)));
    bus.transact(&read(1).secret()).unwrap_err();
    bus.transact(&read(0)).unwrap();
    let password =
        Call::new(UNIT, Request::WriteSingleRegister { address: 1, value: 171 }).secret();
    assert!(!format!("{bus:?} {reply} {password:?}").contains("171"));

    assert_eq!(
        lines[..4],
        [
            "> 01 03 00 00 00 01 84 0A",
            "< 01 03 02 00 00 B8 44",
            "> 01 03 (6 bytes hidden)",
            "< 01 03 (5 bytes hidden)"
        ]
    );
    assert!(lines.iter().any(|line| line.starts_with('?')));
    assert!(!lines.concat().contains("AB"));
}

#[test]
fn a_slave_hides_its_secret_registers_and_damaged_frames() {
    let mut lines = Vec::new();
    let mut units = Traced::new(Unit::new(UNIT, Vault), |trace: Trace<'_>| lines.push(line(trace)));
    let mut slave = Slave::new(FRAMING);
    let password = frame(1, "10 00 01 00 01 02 AB CD");
    for (second, request) in
        (1..).zip([&frame(1, "03 00 00 00 02")[..], &password[..10], &frame(1, "03 00 00 00 01")])
    {
        slave.handle_bytes(Instant::from_millis(1000 * second), request, &mut units);
        let now = slave.poll_at().unwrap();
        slave.poll(now, &mut units);
        slave.handle_sent(now);
    }
    assert_eq!(
        lines,
        [
            "< 01 03 (6 bytes hidden)",
            "> 01 03 (7 bytes hidden)",
            "? (10 bytes hidden)",
            "< 01 03 00 00 00 01 84 0A",
            "> 01 03 02 00 00 B8 44"
        ]
    );
}
