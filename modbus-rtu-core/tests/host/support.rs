//! A gateway that a test plays by hand, and one blocking face for both kinds of bus.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;

use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::host::{Endpoint, HostBus, Listen, TokioBus};
use modbus_rtu_core::master::{Counters, Reply};
use modbus_rtu_core::wire::Frame;
use modbus_rtu_core::{AsyncBus, Bus, Call, Duration, Error, Instant, Peer, UnitId};
use socket2::{Domain, Socket, Type};
use tokio::runtime::{Builder, Runtime};

/// Only a failing test waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);
pub(crate) const PEER: Peer = Peer::new(UnitId::including_reserved(17)).with_timeout(PATIENCE);
/// For a request that the script never answers.
pub(crate) const HASTY: Peer = PEER.with_timeout(Duration::from_millis(20)).with_retries(0);
/// For a request that is cut off. On RTU the next call waits out its timeout, for a late reply.
pub(crate) const CUT_OFF: Peer =
    PEER.with_timeout(Duration::from_secs(2)).with_quiet_period(Duration::ZERO).with_retries(3);

// The worked examples of the application protocol, §6.3 and §6.6.
pub(crate) const READ: &[u8] = &[0x03, 0x00, 0x6B, 0x00, 0x03];
pub(crate) const READ_REPLY: &[u8] = &[0x03, 0x06, 0x02, 0x2B, 0x00, 0x00, 0x00, 0x64];
pub(crate) const VALUES: [u16; 3] = [555, 0, 100];
pub(crate) const WRITE: &[u8] = &[0x06, 0x00, 0x01, 0x00, 0x03];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Tcp,
    RtuOverTcp,
}

impl Form {
    /// A free loopback port for one of our servers.
    pub(crate) fn listen(self) -> Listen {
        match self {
            Self::Tcp => Listen::tcp("127.0.0.1:0"),
            Self::RtuOverTcp => Listen::rtu_over_tcp("127.0.0.1:0", Buffered::new(Line::DEFAULT)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Io {
    Blocking,
    Tokio,
}

pub(crate) const FORMS: [Form; 2] = [Form::Tcp, Form::RtuOverTcp];
pub(crate) const IOS: [Io; 2] = [Io::Blocking, Io::Tokio];

pub(crate) fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

pub(crate) enum AnyBus {
    Blocking(HostBus),
    Tokio(TokioBus, Runtime),
}

impl AnyBus {
    pub(crate) fn new(io: Io, endpoint: Endpoint) -> Self {
        match io {
            Io::Blocking => Self::Blocking(HostBus::new(endpoint)),
            Io::Tokio => Self::Tokio(TokioBus::new(endpoint), runtime()),
        }
    }

    pub(crate) fn open(io: Io, endpoint: Endpoint) -> io::Result<Self> {
        let runtime = runtime();
        Ok(match io {
            Io::Blocking => Self::Blocking(HostBus::open(endpoint)?),
            Io::Tokio => Self::Tokio(runtime.block_on(TokioBus::open(endpoint))?, runtime),
        })
    }

    pub(crate) fn counters(&self) -> Counters {
        match self {
            Self::Blocking(bus) => *bus.counters(),
            Self::Tokio(bus, _) => *bus.counters(),
        }
    }

    /// Sends [`READ`].
    pub(crate) fn read(&mut self, peer: Peer) -> Result<[u16; 3], Error<io::Error>> {
        let mut values = [0; 3];
        self.read_holding_registers(peer, 0x6B, &mut values).map(|()| values)
    }

    /// Sends [`WRITE`].
    pub(crate) fn write(&mut self, peer: Peer) -> Result<(), Error<io::Error>> {
        self.write_register(peer, 1, 3)
    }
}

impl Bus for AnyBus {
    type Error = io::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<io::Error>> {
        match self {
            Self::Blocking(bus) => bus.transact(call),
            Self::Tokio(bus, runtime) => runtime.block_on(bus.transact(call)),
        }
    }

    fn wait(&mut self, duration: Duration) {
        match self {
            Self::Blocking(bus) => bus.wait(duration),
            Self::Tokio(bus, runtime) => runtime.block_on(bus.wait(duration)),
        }
    }

    fn now(&mut self) -> Instant {
        match self {
            Self::Blocking(bus) => bus.now(),
            Self::Tokio(bus, _) => bus.now(),
        }
    }
}

pub(crate) fn rtu_frame(unit: u8, pdu: &[u8]) -> Vec<u8> {
    Frame::encode(UnitId::including_reserved(unit), pdu, &mut [0; 256]).unwrap().to_vec()
}

pub(crate) fn tcp_frame(transaction: u16, unit: u8, pdu: &[u8]) -> Vec<u8> {
    [&transaction.to_be_bytes()[..], &[0, 0, 0, pdu.len() as u8 + 1, unit], pdu].concat()
}

/// A loopback port of our own. It refuses connections until the first [`Self::listen`].
pub(crate) struct Gateway {
    form: Form,
    socket: Socket,
}

impl Gateway {
    pub(crate) fn down(form: Form) -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        // On Linux this also ends an `accept` that a failed test would leave hanging.
        socket.set_read_timeout(Some(PATIENCE.into())).unwrap();
        Self { form, socket }
    }

    pub(crate) fn up(form: Form) -> Self {
        let gateway = Self::down(form);
        gateway.listen();
        gateway
    }

    pub(crate) fn listen(&self) {
        self.socket.listen(8).unwrap();
    }

    pub(crate) fn endpoint(&self) -> Endpoint {
        let address = self.socket.local_addr().unwrap().as_socket().unwrap().to_string();
        let endpoint = match self.form {
            Form::Tcp => Endpoint::tcp(address),
            Form::RtuOverTcp => Endpoint::rtu_over_tcp(address, Line::DEFAULT),
        };
        // Most scripts end with requests that they will never answer.
        endpoint
            .with_backoff(Duration::from_millis(1), Duration::from_millis(4))
            .with_linger(Duration::ZERO)
    }

    pub(crate) fn accept(&self) -> Connection {
        let (stream, _) = TcpListener::from(self.socket.try_clone().unwrap()).accept().unwrap();
        stream.set_read_timeout(Some(PATIENCE.into())).unwrap();
        stream.set_nodelay(true).unwrap();
        Connection { form: self.form, stream, transaction: 0, unit: PEER.unit().get() }
    }
}

pub(crate) struct Connection {
    form: Form,
    pub(crate) stream: TcpStream,
    /// The ID of the last request.
    pub(crate) transaction: u16,
    pub(crate) unit: u8,
}

impl Connection {
    /// A client of one of our servers.
    pub(crate) fn to(form: Form, address: SocketAddr) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(PATIENCE.into())).unwrap();
        stream.set_nodelay(true).unwrap();
        Self { form, stream, transaction: 0, unit: PEER.unit().get() }
    }

    /// Sends the request `pdu` under a new ID.
    pub(crate) fn ask(&mut self, pdu: &[u8]) -> &mut Self {
        self.transaction += 1;
        self.reply(pdu)
    }

    /// The next bytes must be the reply `pdu`, with the ID of the last request.
    #[track_caller]
    pub(crate) fn answered(&mut self, pdu: &[u8]) -> &mut Self {
        let mut reply = self.frame(pdu);
        self.stream.read_exact(&mut reply).unwrap();
        assert_eq!(reply, self.frame(pdu));
        self
    }

    /// The PDU of the next Modbus TCP frame.
    pub(crate) fn next_pdu(&mut self) -> Vec<u8> {
        let mut header = [0; 7];
        self.stream.read_exact(&mut header).unwrap();
        let mut pdu = vec![0; usize::from(header[5]) - 1];
        self.stream.read_exact(&mut pdu).unwrap();
        pdu
    }

    /// The next bytes must be the request `pdu`.
    pub(crate) fn expect(&mut self, pdu: &[u8]) -> &mut Self {
        let mut request = self.frame(pdu);
        self.stream.read_exact(&mut request).unwrap();
        self.transaction = u16::from_be_bytes([request[0], request[1]]);
        assert_eq!(request, self.frame(pdu));
        self
    }

    /// The master must hang up without sending anything more.
    pub(crate) fn expect_end(&mut self) {
        assert_eq!(self.stream.read(&mut [0; 64]).unwrap_or_else(reset_is_end), 0);
    }

    pub(crate) fn frame(&self, pdu: &[u8]) -> Vec<u8> {
        match self.form {
            Form::Tcp => tcp_frame(self.transaction, self.unit, pdu),
            Form::RtuOverTcp => rtu_frame(self.unit, pdu),
        }
    }

    pub(crate) fn reply(&mut self, pdu: &[u8]) -> &mut Self {
        self.send(&self.frame(pdu))
    }

    pub(crate) fn send(&mut self, bytes: &[u8]) -> &mut Self {
        self.stream.write_all(bytes).unwrap();
        self
    }
}

fn reset_is_end(error: io::Error) -> usize {
    assert_eq!(error.kind(), io::ErrorKind::ConnectionReset);
    0
}

/// Runs a gateway's `script` beside a `master`, blocking and on tokio, in each of `forms`.
pub(crate) fn play(forms: &[Form], script: impl Fn(&Gateway) + Sync, master: impl Fn(&mut AnyBus)) {
    play_with(forms, |endpoint| endpoint, script, master);
}

pub(crate) fn play_with(
    forms: &[Form],
    configure: impl Fn(Endpoint) -> Endpoint,
    script: impl Fn(&Gateway) + Sync,
    master: impl Fn(&mut AnyBus),
) {
    for (&form, io) in forms.iter().flat_map(|form| IOS.map(|io| (form, io))) {
        println!("{form:?}, {io:?}");
        let gateway = Gateway::up(form);
        thread::scope(|scope| {
            scope.spawn(|| script(&gateway));
            master(&mut AnyBus::open(io, configure(gateway.endpoint())).unwrap());
        });
    }
}

macro_rules! assert_fails {
    ($result:expr, $pattern:pat $(if $guard:expr)?) => {
        match $result {
            Err($pattern) $(if $guard)? => {}
            other => panic!("expected {}, got {other:?}", stringify!($pattern)),
        }
    };
}
pub(crate) use assert_fails;
