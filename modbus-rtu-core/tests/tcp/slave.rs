//! Whom the slave answers, and when it hangs up.

use modbus_rtu_core::slave::{Arrays, PduSlave, Traced, Unit, Units};
use modbus_rtu_core::tcp::{Slave, StreamError};
use modbus_rtu_core::trace::Trace;
use modbus_rtu_core::{Instant, UnitId};

use crate::hex;

fn unit(id: u8) -> Unit<Arrays<0, 0, 0, 4>> {
    Unit::new(UnitId::including_reserved(id), Arrays::new())
}

fn ask(units: &mut impl Units, request: &str) -> Vec<u8> {
    let (mut slave, request) = (Slave::new(), hex(request));
    assert_eq!(slave.handle_bytes(Instant::ZERO, &request), request.len());
    slave.poll(Instant::ZERO, &mut PduSlave::new(), units).unwrap().unwrap_or_default().to_vec()
}

#[test]
fn a_lone_unit_also_answers_as_0_and_255() {
    let unit = &mut unit(17);
    for id in ["00", "11", "FF"] {
        let write = format!("12 34 00 00 00 06 {id} 06 00 01 00 {id}");
        assert_eq!(ask(unit, &write), hex(&write));
        let read = ask(unit, &format!("12 35 00 00 00 06 {id} 03 00 01 00 01"));
        assert_eq!(read, hex(&format!("12 35 00 00 00 05 {id} 03 02 00 {id}")));
    }
    assert_eq!(ask(unit, "00 01 00 00 00 06 01 03 00 01 00 01"), hex("00 01 00 00 00 03 01 83 0B"));
}

#[test]
fn with_several_units_0_is_a_broadcast_and_255_is_nobody() {
    let units = &mut [unit(1), unit(2)];
    assert_eq!(ask(units, "00 01 00 00 00 06 00 06 00 01 00 03"), []);
    assert_eq!([units[0].holding[1], units[1].holding[1]], [3, 3]);
    assert_eq!(
        ask(units, "00 01 00 00 00 06 FF 03 00 01 00 01"),
        hex("00 01 00 00 00 03 FF 83 0B")
    );
}

#[test]
fn a_request_that_trickles_in_is_timed_from_its_first_byte() {
    let (mut slave, mut shared, mut unit) = (Slave::new(), PduSlave::new(), unit(1));
    assert_eq!(slave.poll_at(), None);
    for (second, byte) in (60..).zip(hex("00 01 00 00 00")) {
        let now = Instant::from_millis(1000 * second);
        assert_eq!(slave.handle_bytes(now, &[byte]), 1);
        assert_eq!(slave.poll(now, &mut shared, &mut unit), Ok(None));
    }
    let due = Instant::from_millis(65_000);
    assert_eq!(slave.poll_at(), Some(due));
    assert_eq!(slave.poll(due, &mut shared, &mut unit), Err(StreamError::Incomplete));
    assert_eq!(shared.counters().skipped_bytes, 5);
}

#[test]
fn an_rtu_frame_ends_the_connection() {
    let mut slave = Slave::new();
    let _ = slave.handle_bytes(Instant::ZERO, &hex("01 03 00 6B 00 03 74 17"));
    let result = slave.poll(Instant::ZERO, &mut PduSlave::new(), &mut unit(1));
    assert_eq!(result, Err(StreamError::NotModbusTcp));
}

#[test]
fn a_request_of_another_protocol_is_discarded_and_the_next_one_answered() {
    let (mut slave, mut shared, mut unit) = (Slave::new(), PduSlave::new(), unit(1));
    let mut ask = |request| {
        assert_eq!(slave.handle_bytes(Instant::ZERO, &hex(request)), 12);
        slave.poll(Instant::ZERO, &mut shared, &mut unit).unwrap().map(<[u8]>::to_vec)
    };
    assert_eq!(ask("00 01 00 01 00 06 01 06 00 00 00 07"), None);
    assert_eq!(
        ask("00 02 00 00 00 06 01 03 00 00 00 01"),
        Some(hex("00 02 00 00 00 05 01 03 02 00 00"))
    );
}

#[test]
fn a_trace_has_whole_frames() {
    let mut lines = Vec::new();
    let mut traced = Traced::new(unit(1), |trace: Trace<'_>| lines.push(trace.to_string()));
    ask(&mut traced, "00 10 00 00 00 06 01 03 00 00 00 01");
    let expected = ["< 00 10 00 00 00 06 01 03 00 00 00 01", "> 00 10 00 00 00 05 01 03 02 00 00"];
    assert_eq!(lines, expected.map(|line| format!("0.000000 {line}")));
}
