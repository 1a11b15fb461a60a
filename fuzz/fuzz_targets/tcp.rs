//! On any bytes in any pieces, the Modbus TCP codec and both engines agree with a plain reading of
//! the stream: the slave answers each request once, and the master takes only its own reply.

#![no_main]

use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::slave::{Arrays, PduSlave, Unit};
use modbus_rtu_core::tcp::{Adu, MAX_ADU, Master, Slave, Tolerance};
use modbus_rtu_core::wire::{Frame, Range, Request};
use modbus_rtu_core::{Call, Duration, Instant, UnitId};

const UNIT: UnitId = UnitId::new(1).unwrap();

/// The frames of `stream` by the guide's §3.1.3, up to the first header that is wrong or cut short.
fn frames(stream: &[u8]) -> Vec<&[u8]> {
    frames_of_any_protocol(stream).into_iter().take_while(|frame| frame[2..4] == [0, 0]).collect()
}

fn frames_of_any_protocol(mut stream: &[u8]) -> Vec<&[u8]> {
    let mut frames = Vec::new();
    while stream.len() >= 6 {
        let len = usize::from(stream[4]) * 256 + usize::from(stream[5]);
        if !(2..=254).contains(&len) || stream.len() < 6 + len {
            break;
        }
        let (frame, rest) = stream.split_at(6 + len);
        frames.push(frame);
        stream = rest;
    }
    frames
}

fn codec(mut stream: &[u8], expected: &[&[u8]]) {
    for &frame in expected {
        let adu;
        (adu, stream) = Adu::split(stream).unwrap().unwrap();
        let buffer = &mut [0; MAX_ADU];
        assert_eq!(Adu::encode(adu.transaction(), adu.unit(), adu.pdu(), buffer), Ok(frame));
    }
    assert!(!matches!(Adu::split(stream), Ok(Some(_))));
}

fn slave(stream: &[u8], piece: usize) {
    let (mut slave, mut shared) = (Slave::new(), PduSlave::new());
    let (mut unit, mut answered) = (Unit::new(UNIT, Arrays::<64, 64, 64, 64>::new()), Vec::new());
    'stream: for mut bytes in stream.chunks(piece) {
        while !bytes.is_empty() {
            bytes = &bytes[slave.handle_bytes(Instant::ZERO, bytes)..];
            match slave.poll(Instant::ZERO, &mut shared, &mut unit) {
                Ok(Some(reply)) => {
                    assert_eq!(frames(reply), [reply]);
                    answered.push([reply[0], reply[1], reply[6], reply[7] & 0x7F]);
                    slave.handle_sent();
                }
                Ok(None) => {}
                Err(_) => break 'stream,
            }
        }
    }
    // A frame of another protocol is discarded (§4.4.2.2). One that may be RTU can end the stream.
    let is_rtu = |frame: &[u8]| (8..=frame.len()).any(|len| Frame::parse(&frame[..len]).is_ok());
    let mut answered = answered.into_iter().peekable();
    for frame in frames_of_any_protocol(stream) {
        if frame[2..4] == [0, 0] && frame[7] < 0x80 {
            assert_eq!(answered.next(), Some([frame[0], frame[1], frame[6], frame[7]]));
        } else if frame[2..4] != [0, 0] && is_rtu(frame) && answered.peek().is_none() {
            break;
        }
    }
    assert_eq!(answered.next(), None);
}

fn master(stream: &[u8], piece: usize, expected: &[&[u8]], tolerant: bool) {
    let tolerance = Tolerance::STRICT.with_any_unit(tolerant).with_any_transaction(tolerant);
    let (mut master, mut now) = (Master::new().with_tolerance(tolerance), Instant::ZERO);
    master
        .start(now, &Call::new(UNIT, Request::WriteSingleRegister { address: 1, value: 3 }))
        .unwrap();
    let request = master.poll_transmit(now).unwrap().to_vec();
    master.handle_sent(now);
    stream.chunks(piece).for_each(|bytes| master.handle_bytes(now, bytes));
    now += Duration::from_secs(1);
    master.handle_timeout(now);
    assert_eq!(master.poll_transmit(now), None, "a write is sent once");

    let first = expected.iter().find(|frame| tolerant || frame[..2] == request[..2]);
    let compared = if tolerant { 7 } else { 0 };
    let confirmed = first.is_some_and(|frame| frame[compared..] == request[compared..]);
    assert_eq!(master.poll_result().unwrap().is_ok(), confirmed);

    master.start(now, &Call::new(UNIT, Request::ReadCoils(Range::single(0)))).unwrap();
    master.handle_connected(now);
    assert!(master.poll_transmit(now + Duration::from_secs(5)).is_some(), "it recovers");
}

fuzz_target!(|input: &[u8]| {
    let [piece, stream @ ..] = input else { return };
    let (piece, expected) = (usize::from(*piece) + 1, frames(stream));
    codec(stream, &expected);
    slave(stream, piece);
    master(stream, piece, &expected, false);
    master(stream, piece, &expected, true);
});
