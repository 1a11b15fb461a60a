//! Whatever the datagrams, a UDP server sends only whole frames and takes no copy of a write.
//! Whatever a modem adds, a master takes only its own reply and keeps the connection.
//!
//! It uses loopback sockets, which deliver before the send returns.

#![no_main]

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::sync::Mutex;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::host::{Endpoint, HostBus, Listen, Server};
use modbus_rtu_core::slave::{Arrays, Unit};
use modbus_rtu_core::tcp::{Adu, MAX_ADU};
use modbus_rtu_core::trace::{Trace, TraceKind};
use modbus_rtu_core::wire::Frame;
use modbus_rtu_core::{Bus, Duration, Peer};
use modbus_rtu_fuzz::UNIT;

#[derive(Arbitrary, Debug)]
enum Piece {
    Raw(Vec<u8>),
    /// A good frame whose transaction ID is this far from the expected one.
    Frame(i8, Vec<u8>),
}

impl Piece {
    fn bytes(&self, is_rtu: bool, id: u16) -> Vec<u8> {
        let buffer = &mut [0; MAX_ADU];
        let bytes = match self {
            Self::Raw(bytes) => Ok(&bytes[..bytes.len().min(600)]),
            Self::Frame(_, pdu) if is_rtu => Frame::encode(UNIT, pdu, buffer),
            Self::Frame(off, pdu) => {
                Adu::encode(id.wrapping_add_signed((*off).into()), UNIT, pdu, buffer)
            }
        };
        bytes.unwrap_or_default().into()
    }
}

fn serve(pieces: &[Piece], is_rtu: bool) {
    let listen = match is_rtu {
        true => Listen::rtu_over_udp("127.0.0.1:0", Buffered::new(Line::DEFAULT)),
        false => Listen::udp("127.0.0.1:0"),
    };
    let (mut server, client) =
        (Server::bind(listen).unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    client.connect(server.local_addr()).unwrap();
    client.set_nonblocking(true).unwrap();
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 125>::new());
    // Says whether the datagram has changed a register.
    let mut send = |bytes: &[u8]| {
        unit.holding.fill(0);
        client.send(bytes).unwrap();
        (0..3).for_each(|_| server.serve_until(&mut unit, server.now()).unwrap());
        let reply = &mut [0; 2 * MAX_ADU];
        while let Ok(len) = client.recv(reply) {
            let is_adu = matches!(Adu::split(&reply[..len]), Ok(Some((_, []))));
            assert!(if is_rtu { Frame::parse(&reply[..len]).is_ok() } else { is_adu });
        }
        unit.holding != [0; 125]
    };
    for bytes in pieces.iter().map(|piece| piece.bytes(is_rtu, 0)) {
        let started = std::time::Instant::now();
        let is_repeated = send(&bytes) && send(&bytes);
        assert!(!is_repeated || started.elapsed().as_secs() >= 1);
    }
    // The second of these differs from the write before it, and so is no copy.
    let write = |value| Piece::Frame(0, vec![6, 0, 1, 0, value]).bytes(is_rtu, 0);
    send(&write(1));
    assert!(send(&write(2)));
}

struct Modem {
    stream: TcpStream,
    /// What it sends after the next request.
    pieces: Vec<Piece>,
    /// The ID of the latest request, and what it has sent after that.
    id: u16,
    sent: Vec<u8>,
}

static MODEM: Mutex<Option<Modem>> = Mutex::new(None);

fn answer(request: Trace<'_>) {
    if let (TraceKind::Sent, Some(modem)) = (request.kind(), &mut *MODEM.lock().unwrap()) {
        modem.id = u16::from_be_bytes([request.bytes()[0], request.bytes()[1]]);
        modem.sent = modem.pieces.iter().flat_map(|piece| piece.bytes(false, modem.id)).collect();
        modem.stream.write_all(&modem.sent).unwrap();
    }
}

fn dialled() -> HostBus {
    let endpoint = Endpoint::tcp("127.0.0.1:0").with_tracer(answer).dial_in().unwrap();
    let stream = TcpStream::connect(endpoint.to_string()).unwrap();
    stream.set_nodelay(true).unwrap();
    *MODEM.lock().unwrap() = Some(Modem { stream, pieces: Vec::new(), id: 0, sent: Vec::new() });
    HostBus::open(endpoint.with_linger(Duration::ZERO)).unwrap()
}

thread_local! {
    static BUS: RefCell<HostBus> = RefCell::new(dialled());
}

fn ask(bus: &mut HostBus, pieces: Vec<Piece>) {
    MODEM.lock().unwrap().as_mut().unwrap().pieces = pieces;
    let (peer, mut value) =
        (Peer::new(UNIT).with_timeout(Duration::from_micros(200)).with_retries(0), [0]);
    let requests = bus.counters().requests;
    let result = bus.read_holding_registers(peer, 0, &mut value);
    assert!(result.as_ref().err().and_then(|error| error.transport_error()).is_none());

    let mut modem = MODEM.lock().unwrap();
    let Modem { stream, id, sent, .. } = modem.as_mut().unwrap();
    if bus.counters().requests != requests {
        stream.read_exact(&mut [0; 12]).unwrap();
    }
    if result.is_ok() {
        let reply =
            [&id.to_be_bytes()[..], &[0, 0, 0, 5, UNIT.get(), 3, 2], &value[0].to_be_bytes()]
                .concat();
        assert!(sent.windows(reply.len()).any(|bytes| bytes == reply));
    }
}

fuzz_target!(|input: (bool, Vec<Piece>)| {
    let (is_rtu, mut pieces) = input;
    pieces.truncate(16);
    serve(&pieces, is_rtu);
    BUS.with_borrow_mut(|bus| ask(bus, pieces));
});
