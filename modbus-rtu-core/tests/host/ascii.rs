//! Modbus ASCII over TCP, as master and as server.

use std::io::Read;

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::host::{Endpoint, Listen};

use crate::device::Serving;
use crate::support::*;

// The read of `support`, with its LRC worked out as in the serial line guide §6.2.1.
const REQUEST: &[u8] = b":1103006B00037E\r\n";
const REPLY: &[u8] = b":110306022B0000006455\r\n";

#[track_caller]
fn expect(connection: &mut Connection, text: &[u8]) {
    let mut came = text.to_vec();
    connection.stream.read_exact(&mut came).unwrap();
    assert_eq!(String::from_utf8_lossy(&came), String::from_utf8_lossy(text));
}

#[test]
fn a_master_takes_a_reply_in_pieces() {
    play_with(
        &[Form::Tcp],
        |endpoint| Endpoint::ascii_over_tcp(endpoint.to_string(), Line::DEFAULT),
        |gateway| {
            let mut line = gateway.accept();
            expect(&mut line, REQUEST);
            REPLY.chunks(5).for_each(|piece| _ = line.send(piece));
            line.expect_end();
        },
        |bus| assert_eq!(bus.read(PEER).unwrap(), VALUES),
    );
}

#[test]
fn a_server_answers_each_good_frame_and_nothing_else() {
    for io in IOS {
        let server = Serving::start(io, Listen::ascii_over_tcp("127.0.0.1:0"));
        let mut client = Connection::to(Form::Tcp, server.address);
        let (bad_lrc, other_unit) = (b":110600010003E6\r\n", b":1203006B00037D\r\n");
        client.send(
            &[b"noise:11", &bad_lrc[..], other_unit, REQUEST, REQUEST, &REQUEST[..9]].concat(),
        );
        expect(&mut client, &REPLY.repeat(2));
        expect(client.send(&REQUEST[9..]), REPLY);
        assert_eq!(server.deeds(), []);
        expect(client.send(b":110600010003E5\r\n"), b":110600010003E5\r\n");
        assert_eq!(server.deeds(), [(3, None)]);
    }
}
