//! The header of Modbus TCP, and what can be wrong with it.

use std::io::{ErrorKind, Read, Write};
use std::sync::Barrier;

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::wire::{FunctionCode, Request};
use modbus_rtu_core::{Bus, Call, Error, ExceptionCode, Peer, UnitId};

use crate::support::*;

const TCP: &[Form] = &[Form::Tcp];
const OTHER_VALUES: &[u8] = &[0x03, 0x06, 9, 9, 9, 9, 9, 9];

#[test]
fn the_header_has_protocol_zero_and_counts_the_unit() {
    // One register at address 4 from unit FF, laid out by hand.
    let script = |gateway: &Gateway| {
        let mut connection = gateway.accept();
        let mut request = [0; 12];
        connection.stream.read_exact(&mut request).unwrap();
        assert_eq!(request[2..], [0x00, 0x00, 0x00, 0x06, 0xFF, 0x03, 0x00, 0x04, 0x00, 0x01]);
        connection
            .send(&request[..2])
            .send(&[0x00, 0x00, 0x00, 0x05, 0xFF, 0x03, 0x02, 0x12, 0x34]);
    };
    play(TCP, script, |bus| {
        let peer = Peer::new(UnitId::including_reserved(0xFF)).with_timeout(PATIENCE);
        let mut value = [0];
        bus.read_holding_registers(peer, 4, &mut value).unwrap();
        assert_eq!(value, [0x1234]);
    });
}

#[test]
fn a_late_or_doubled_reply_of_the_same_shape_is_told_by_its_id() {
    let script = |gateway: &Gateway| {
        let mut connection = gateway.accept();
        let late = connection.expect(READ).frame(OTHER_VALUES);
        connection.expect(READ).send(&late).reply(READ_REPLY).reply(OTHER_VALUES);
        connection.expect(READ).reply(READ_REPLY).expect_end();
    };
    play(TCP, script, |bus| {
        assert_fails!(bus.read(HASTY), Error::Failed(Fault::Timeout));
        assert_eq!([bus.read(PEER).unwrap(), bus.read(PEER).unwrap()], [VALUES; 2]);
        assert_eq!(bus.counters().stray_frames, 2);
    });
}

#[test]
fn a_reply_with_the_wrong_id_confirms_nothing() {
    let script = |gateway: &Gateway| {
        let mut connection = gateway.accept();
        connection.expect(WRITE).transaction ^= 0x100;
        connection.reply(WRITE).expect_end();
    };
    play(TCP, script, |bus| {
        assert_fails!(bus.write(CUT_OFF), Error::OutcomeUnknown(Fault::OtherTransaction));
    });
}

#[test]
fn a_reply_with_the_right_id_is_still_checked() {
    let script = |gateway: &Gateway| {
        let mut connection = gateway.accept();
        let id = connection.expect(READ).transaction;
        connection.send(&tcp_frame(id, 18, READ_REPLY));
        connection.expect(READ).reply(&[0x04, 0x06, 0, 0, 0, 0, 0, 0]);
        connection.expect(READ).reply(&[0x03, 0x02, 0, 0]);
        connection.expect(READ).reply(&READ_REPLY[..7]);
        connection.expect(WRITE).reply(&[0x06, 0x00, 0x01, 0x00, 0x04]);
        connection.expect(&[70]).reply(&[70, 1, 2]).expect_end();
    };
    play(TCP, script, |bus| {
        let peer = PEER.with_retries(0);
        assert_fails!(bus.read(peer), Error::Failed(Fault::OtherUnit(unit)) if unit.get() == 18);
        assert_fails!(bus.read(peer), Error::Failed(Fault::OtherFunction(_)));
        assert_fails!(bus.read(peer), Error::Failed(Fault::ByteCount { expected: 6, actual: 2 }));
        assert_fails!(bus.read(peer), Error::Failed(Fault::Length));
        assert_fails!(bus.write(peer), Error::OutcomeUnknown(Fault::Mismatch));
        let custom = Request::Custom { function: FunctionCode::new(70), data: &[] };
        let call = Call::new(peer, custom).with_reply_len(2);
        assert_fails!(bus.transact(&call), Error::OutcomeUnknown(Fault::Length));
    });
}

#[test]
fn the_longest_frames_pass_both_ways() {
    let pdu = [[70].as_slice(), &[0xA5; 252]].concat();
    let script = |gateway: &Gateway| gateway.accept().expect(&pdu).reply(&pdu).expect_end();
    play(TCP, script, |bus| {
        let custom = |data| Request::Custom { function: FunctionCode::new(70), data };
        assert_fails!(bus.transact(&Call::new(PEER, custom(&pdu))), Error::Invalid(_));
        assert_eq!(bus.transact(&Call::new(PEER, custom(&pdu[1..]))).unwrap().pdu(), pdu);
    });
}

#[test]
fn a_foreign_header_ends_the_connection() {
    let rtu = rtu_frame(17, READ_REPLY);
    let headers: [&[u8]; 5] = [
        &[0, 1, 0, 1, 0, 6, 17, 6],
        &[0, 1, 0, 0, 0, 1, 17],
        &[0, 1, 0, 0, 0, 255, 17, 6],
        &[0, 1, 0, 0, 1, 6, 17, 6],
        &rtu,
    ];
    for header in headers {
        let script = |gateway: &Gateway| {
            gateway.accept().expect(WRITE).send(header).expect_end();
            gateway.accept().expect(READ).reply(READ_REPLY).expect_end();
        };
        play(TCP, script, |bus| {
            assert_fails!(
                bus.write(PEER),
                Error::OutcomeUnknown(Fault::Transport(error)) if error.kind() == ErrorKind::InvalidData
            );
            assert_eq!(bus.read(PEER).unwrap(), VALUES);
        });
    }
}

#[test]
fn bytes_behind_a_reply_never_join_the_next_one() {
    for tail in [&[0, 2, 0, 0, 0, 9, 17, 3, 6][..], &[0], b"not a header"] {
        let script = |gateway: &Gateway| {
            let mut connection = gateway.accept();
            let reply = connection.expect(READ).frame(READ_REPLY);
            connection.send(&[&reply, tail].concat()).expect_end();
            gateway.accept().expect(READ).reply(READ_REPLY).expect_end();
        };
        play(TCP, script, |bus| {
            assert_eq!([bus.read(PEER).unwrap(), bus.read(PEER).unwrap()], [VALUES; 2]);
        });
    }
}

#[test]
fn a_flood_of_frames_cannot_hold_a_call_open() {
    let flooding = Barrier::new(2);
    let script = |gateway: &Gateway| {
        let mut connection = gateway.accept();
        let flood = tcp_frame(0xEEEE, 17, READ_REPLY).repeat(100);
        connection.send(&flood);
        flooding.wait();
        while connection.stream.write_all(&flood).is_ok() {}
    };
    play(TCP, script, |bus| {
        flooding.wait();
        assert!(bus.read(HASTY).is_err());
        assert!(bus.counters().stray_frames > 0);
    });
}

#[test]
fn a_broadcast_is_refused_by_0a_but_not_by_0b() {
    let script = |gateway: &Gateway| {
        let mut connection = gateway.accept();
        connection.unit = 0;
        connection
            .expect(WRITE)
            .reply(&[0x86, 0x0A])
            .expect(WRITE)
            .reply(&[0x86, 0x0B])
            .expect_end();
    };
    let second = modbus_rtu_core::Duration::from_secs(1);
    play_with(
        TCP,
        |endpoint| endpoint.with_turnaround(second),
        script,
        |bus| {
            let everyone = Peer::new(UnitId::BROADCAST);
            assert_fails!(
                bus.write(everyone),
                Error::Refused(ExceptionCode::GATEWAY_PATH_UNAVAILABLE)
            );
            bus.write(everyone).unwrap();
        },
    );
}
