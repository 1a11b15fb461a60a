//! Datagrams that are lost, doubled, reordered, cut short or from a stranger.

use std::net::{SocketAddr, UdpSocket};
use std::thread;

use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::host::{self, Endpoint, HangUp, HostBus, Listen};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::tcp::Tolerance;
use modbus_rtu_core::{Duration, Error};

use crate::device::Serving;
use crate::support::*;

const WRONG_REPLY: &[u8] = &[0x03, 0x06, 9, 9, 9, 9, 9, 9];
const OTHER_WRITE: &[u8] = &[0x06, 0x00, 0x01, 0x00, 0x04];

/// A UDP port that the test plays by hand.
struct Port(UdpSocket, Form);

/// Where a request came from, and its ID.
type Asker = (SocketAddr, u16);

impl Port {
    fn new(form: Form) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE.into())).unwrap();
        Self(socket, form)
    }

    fn frame(&self, id: u16, pdu: &[u8]) -> Vec<u8> {
        match self.1 {
            Form::Tcp => tcp_frame(id, PEER.unit().get(), pdu),
            Form::RtuOverTcp => rtu_frame(PEER.unit().get(), pdu),
        }
    }

    fn send(&self, (to, id): Asker, pdu: &[u8]) {
        self.0.send_to(&self.frame(id, pdu), to).unwrap();
    }

    /// The next datagram must hold `pdu`.
    #[track_caller]
    fn expect(&self, pdu: &[u8]) -> Asker {
        let mut bytes = [0; 300];
        let (len, from) = self.0.recv_from(&mut bytes).unwrap();
        let id = u16::from_be_bytes([bytes[0], bytes[1]]);
        assert_eq!(bytes[..len], self.frame(id, pdu));
        (from, id)
    }
}

fn endpoint(form: Form, address: SocketAddr) -> Endpoint {
    let endpoint = match form {
        Form::Tcp => Endpoint::udp(address.to_string()),
        Form::RtuOverTcp => Endpoint::rtu_over_udp(address.to_string(), Line::DEFAULT),
    };
    endpoint.with_linger(Duration::ZERO)
}

fn play(
    forms: &[Form],
    tolerance: Tolerance,
    device: impl Fn(&Port) + Sync,
    master: impl Fn(&mut AnyBus),
) {
    for (&form, io) in forms.iter().flat_map(|form| IOS.map(|io| (form, io))) {
        println!("{form:?}, {io:?}");
        let port = Port::new(form);
        let endpoint = endpoint(form, port.0.local_addr().unwrap()).with_tolerance(tolerance);
        thread::scope(|scope| {
            scope.spawn(|| device(&port));
            master(&mut AnyBus::new(io, endpoint));
        });
    }
}

fn serve(forms: &[Form], test: impl Fn(&Serving, &Port)) {
    for (&form, io) in forms.iter().flat_map(|form| IOS.map(|io| (form, io))) {
        println!("{form:?}, {io:?}");
        let listen = match form {
            Form::Tcp => Listen::udp("127.0.0.1:0"),
            Form::RtuOverTcp => Listen::rtu_over_udp("127.0.0.1:0", Buffered::new(Line::DEFAULT)),
        };
        test(&Serving::start(io, listen), &Port::new(form));
    }
}

#[test]
fn a_doubled_late_or_foreign_reply_gives_no_value() {
    for tolerance in [Tolerance::STRICT, Tolerance::STRICT.with_any_transaction(true)] {
        play(
            &FORMS,
            tolerance,
            |device| {
                let (late, doubled) = (device.expect(READ), device.expect(READ));
                device.send(doubled, WRONG_REPLY);
                let asker = device.expect(READ);
                device.send(doubled, WRONG_REPLY);
                device.send(late, WRONG_REPLY);
                Port::new(device.1).send(asker, WRONG_REPLY);
                device.send(asker, READ_REPLY);
            },
            |bus| {
                assert_fails!(bus.read(HASTY), Error::Failed(Fault::Timeout));
                assert_eq!(bus.read(PEER).unwrap(), [0x909; 3]);
                assert_eq!(bus.read(PEER.with_retries(0)).unwrap(), VALUES);
            },
        );
    }
}

#[test]
fn a_lost_read_is_sent_again_and_a_lost_command_is_not() {
    play(
        &FORMS,
        Tolerance::STRICT,
        |device| {
            device.expect(WRITE);
            device.expect(READ);
            device.send(device.expect(READ), READ_REPLY);
        },
        |bus| {
            assert_fails!(bus.write(HASTY.with_retries(3)), Error::OutcomeUnknown(Fault::Timeout));
            assert_eq!(
                bus.read(
                    PEER.with_timeout(Duration::from_millis(300)).with_quiet_period(Duration::ZERO)
                )
                .unwrap(),
                VALUES
            );
        },
    );
}

#[test]
fn part_of_a_reply_is_not_completed_by_the_next_datagram() {
    play(
        &[Form::Tcp],
        Tolerance::STRICT,
        |device| {
            let (to, id) = device.expect(READ);
            let reply = device.frame(id, READ_REPLY);
            for bytes in [&reply[..9], &[], &[0x55; 2000], &reply] {
                device.0.send_to(bytes, to).unwrap();
            }
        },
        |bus| assert_eq!(bus.read(PEER.with_retries(0)).unwrap(), VALUES),
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_port_that_is_closed_is_reported_without_a_timeout() {
    for io in IOS {
        // A port that is connected elsewhere refuses us, and no other program can take it.
        let closed = Port::new(Form::Tcp).0;
        closed.connect(closed.local_addr().unwrap()).unwrap();
        assert_fails!(
            AnyBus::new(io, endpoint(Form::Tcp, closed.local_addr().unwrap())).read(PEER.with_retries(0)),
            Error::Failed(Fault::Transport(error)) if error.kind() == std::io::ErrorKind::ConnectionRefused
        );
    }
}

#[test]
fn our_master_may_send_our_server_the_same_write_twice() {
    serve(&FORMS, |server, client| {
        let mut bus = AnyBus::new(Io::Blocking, endpoint(client.1, server.address));
        (0..2).for_each(|_| bus.write(PEER).unwrap());
        assert_eq!(bus.read(PEER).unwrap(), VALUES);
        assert_eq!(server.deeds(), [(3, None), (3, None)]);
    });
}

#[test]
fn a_copy_of_a_write_is_answered_and_not_carried_out_even_behind_a_later_one() {
    serve(&[Form::Tcp], |server, client| {
        for (id, pdu) in [(1, WRITE), (1, WRITE), (2, OTHER_WRITE), (1, WRITE)] {
            client.send((server.address, id), pdu);
            assert_eq!(client.expect(pdu).1, id);
        }
        assert_eq!(server.deeds(), [(3, None), (4, None)]);

        // These are new: from another port, and from a client that gives all requests one ID.
        let other = Port::new(Form::Tcp);
        for pdu in [WRITE, OTHER_WRITE, WRITE] {
            other.send((server.address, 1), pdu);
            other.expect(pdu);
        }
        assert_eq!(server.deeds(), [(3, None), (4, None), (3, None)]);
    });
}

#[test]
fn a_copy_of_a_write_that_is_under_way_or_has_no_id_is_dropped() {
    serve(&FORMS, |server, client| {
        (0..2).for_each(|_| client.send((server.address, 1), &[70, 1]));
        client.expect(&[70, 1]);
        client.send((server.address, 2), READ);
        // If this thread was held up, a copy with an ID has found the reply ready.
        let mut bytes = [0; 300];
        while client.0.peek(&mut bytes).is_ok() && bytes[..2] == [0, 1] {
            client.expect(&[70, 1]);
        }
        client.expect(READ_REPLY);
        assert_eq!(server.deeds(), [(70, None)]);
    });
}

#[test]
fn a_server_takes_only_a_datagram_that_is_one_frame() {
    serve(&FORMS, |server, client| {
        let write = client.frame(1, WRITE);
        let long = [&write[..], &[0; 3000]].concat();
        for bytes in [&write[..5], &write[5..], &[], &write.repeat(2), &long] {
            client.0.send_to(bytes, server.address).unwrap();
        }
        client.send((server.address, 2), READ);
        client.expect(READ_REPLY);
        assert_eq!(server.deeds(), []);
        if client.1 == Form::Tcp {
            assert_eq!(server.next_hang_up(), HangUp::NotModbusTcp);
        }
    });
}

#[test]
fn a_gateway_puts_a_doubled_write_once_on_a_line_that_has_dialled_in() {
    let line = Endpoint::rtu_over_tcp("127.0.0.1:0", Line::DEFAULT).dial_in().unwrap();
    let mut modem = Connection::to(Form::RtuOverTcp, line.to_string().parse().unwrap());
    let gateway = host::Gateway::bind(Listen::udp("127.0.0.1:0")).unwrap().with_timing(PEER);
    let (address, stopper, client) =
        (gateway.local_addr(), gateway.stopper(), Port::new(Form::Tcp));
    let serving = thread::spawn(|| gateway.serve(&mut HostBus::new(line)));

    client.send((address, 1), WRITE);
    modem.expect(WRITE);
    client.send((address, 1), WRITE);
    client.send((address, 2), READ);
    modem.reply(WRITE).expect(READ).reply(READ_REPLY);
    assert_eq!(client.expect(WRITE).1, 1);
    stopper.stop();
    serving.join().unwrap().unwrap();
    modem.expect_end();
}
