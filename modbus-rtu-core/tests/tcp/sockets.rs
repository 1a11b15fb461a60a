//! The drivers on `embedded-io` sockets that move three bytes at a time.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::convert::Infallible;
use std::future::poll_fn;
use std::task::Poll;

use embedded_io::{ErrorType, ReadReady, WriteReady};
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::driver::{AsyncTransport, Clock};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::slave::{Arrays, PduSlave, Unit};
use modbus_rtu_core::tcp::{
    AsyncMasterDriver, AsyncSlaveDriver, CancelSafeSocket, ConnectionError, Master, MasterDriver,
    ReadySocket, Slave, SlaveDriver, Socket, StreamError,
};
use modbus_rtu_core::{AsyncBus, Bus, Error, Instant, Peer, UnitId};

use crate::hex;

// The worked example of the application protocol, §6.3.
const READ: &str = "00 01 00 00 00 06 11 03 00 6B 00 03";
const READ_REPLY: &str = "00 01 00 00 00 09 11 03 06 02 2B 00 00 00 64";
const UNIT: UnitId = UnitId::new(17).unwrap();
const PEER: Peer = Peer::new(UNIT).with_retries(0);

/// The far end of a connection, and the time.
#[derive(Default)]
struct Remote {
    now: Cell<Instant>,
    incoming: RefCell<VecDeque<u8>>,
    sent: RefCell<Vec<u8>>,
    /// What comes in after the next flush.
    answer: Cell<&'static str>,
}

impl Remote {
    fn answering(answer: &'static str) -> Self {
        Self { answer: Cell::new(answer), ..Self::default() }
    }
}

impl Clock for &Remote {
    fn now(&mut self) -> Instant {
        self.now.get()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.now.set(self.now.get().max(deadline));
    }
}

impl ErrorType for &Remote {
    type Error = Infallible;
}

/// It has room for 20 bytes, and nobody reads them.
impl WriteReady for &Remote {
    fn write_ready(&mut self) -> Result<bool, Infallible> {
        Ok(self.sent.borrow().len() < 20)
    }
}

impl ReadReady for &Remote {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        Ok(!self.incoming.borrow().is_empty())
    }
}

impl embedded_io::Read for &Remote {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let mut incoming = self.incoming.borrow_mut();
        assert!(!incoming.is_empty(), "this read would never return");
        let len = incoming.len().min(3);
        buffer.iter_mut().zip(incoming.drain(..len)).for_each(|(to, from)| *to = from);
        Ok(len)
    }
}

impl embedded_io::Write for &Remote {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        self.sent.borrow_mut().extend(bytes.iter().take(3));
        Ok(bytes.len().min(3))
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        self.incoming.borrow_mut().extend(hex(self.answer.take()));
        Ok(())
    }
}

impl embedded_io_async::Read for &Remote {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        poll_fn(|_| match self.read_ready() {
            Ok(true) => Poll::Ready(embedded_io::Read::read(self, buffer)),
            _ => Poll::Pending,
        })
        .await
    }
}

impl embedded_io_async::Write for &Remote {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        embedded_io::Write::write(self, bytes)
    }

    async fn flush(&mut self) -> Result<(), Infallible> {
        embedded_io::Write::flush(self)
    }
}

fn read_then_time_out(remote: &Remote, mut bus: impl AsyncBus<Error: std::fmt::Debug>) {
    let mut values = [0; 3];
    run_blocking(bus.read_holding_registers(PEER, 0x6B, &mut values)).unwrap();
    assert_eq!((remote.sent.take(), values), (hex(READ), [555, 0, 100]));
    let unanswered = run_blocking(bus.write_register(PEER, 1, 3));
    assert!(matches!(unanswered, Err(Error::OutcomeUnknown(Fault::Timeout))), "{unanswered:?}");
    assert_eq!(remote.now.get(), Instant::from_millis(1000));
}

#[test]
fn a_master_runs_on_each_kind_of_socket() {
    let remote = &Remote::answering(READ_REPLY);
    let bus = MasterDriver::new(Socket::new(remote, remote), Master::new());
    read_then_time_out(remote, Blocking::new(bus));

    let remote = &Remote::answering(READ_REPLY);
    let socket = Socket::new(remote, Blocking::new(remote));
    read_then_time_out(remote, AsyncMasterDriver::new(socket, Master::new()));

    let remote = &Remote::answering(READ_REPLY);
    let socket = CancelSafeSocket::new(remote, Blocking::new(remote));
    read_then_time_out(remote, AsyncMasterDriver::new(socket, Master::new()));
}

#[test]
fn a_master_that_is_out_of_step_sends_nothing_until_it_has_a_new_connection() {
    let remote = &Remote::answering("11 03 06 02 2B 00");
    let mut bus = MasterDriver::new(Socket::new(remote, remote), Master::new());
    let fault = Fault::Transport(ConnectionError::Stream(StreamError::NotModbusTcp));
    assert_eq!(bus.write_register(PEER, 1, 3), Err(Error::OutcomeUnknown(fault)));
    assert_eq!(bus.write_register(PEER, 1, 3), Err(Error::NotSent(fault)));
    assert_eq!(remote.sent.take().len(), 12);

    bus.handle_connected();
    remote.answer.set("00 02 00 00 00 06 11 06 00 01 00 03");
    assert_eq!(bus.write_register(PEER, 1, 3), Ok(()));
}

#[test]
fn a_blocking_master_or_slave_gives_up_on_a_peer_that_stops_reading() {
    let (remote, stalled) = (&Remote::default(), ConnectionError::Stream(StreamError::Stalled));
    remote.sent.replace(vec![0; 15]);
    let mut bus = MasterDriver::new(ReadySocket::new(remote, remote), Master::new());
    let fault = Fault::Transport(stalled);
    assert_eq!(bus.write_register(PEER, 1, 3), Err(Error::OutcomeUnknown(fault)));
    assert_eq!(remote.now.get(), Instant::from_millis(1000));
    // Another request would complete the half that was sent.
    remote.sent.take();
    assert!(matches!(bus.write_register(PEER, 1, 3), Err(Error::NotSent(Fault::Transport(_)))));

    let remote = &Remote::default();
    remote.incoming.borrow_mut().extend(hex(READ).repeat(3));
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 1>::new());
    let mut driver = SlaveDriver::new(ReadySocket::new(remote, remote), Slave::new());
    assert_eq!(driver.serve(&mut PduSlave::new(), &mut unit), Err(stalled));
    assert!(remote.sent.take().starts_with(&hex("00 01 00 00 00 03 11 83 02").repeat(2)));
    assert_eq!(remote.now.get(), Instant::from_millis(5000));
}

fn serve_two_then_half(remote: &Remote, socket: impl AsyncTransport) {
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 0x70>::new());
    unit.holding[0x6B..0x6E].copy_from_slice(&[555, 0, 100]);
    remote.incoming.borrow_mut().extend(hex(&format!("{READ} {READ} 00 03 00")));
    let mut driver = AsyncSlaveDriver::new(socket, Slave::new());
    let end = run_blocking(driver.serve(&mut PduSlave::new(), &mut unit));
    assert!(matches!(end, Err(ConnectionError::Stream(StreamError::Incomplete))));
    assert_eq!(remote.sent.take(), hex(READ_REPLY).repeat(2));
}

#[test]
fn a_slave_runs_on_each_kind_of_socket() {
    let remote = &Remote::default();
    serve_two_then_half(remote, Socket::new(remote, Blocking::new(remote)));
    serve_two_then_half(remote, CancelSafeSocket::new(remote, Blocking::new(remote)));

    remote.incoming.borrow_mut().extend(hex(READ));
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 1>::new());
    let mut driver = SlaveDriver::new(Socket::new(remote, remote), Slave::new());
    driver.serve_until(&mut PduSlave::new(), &mut unit, Instant::NEVER).unwrap();
    assert_eq!(remote.sent.take(), hex("00 01 00 00 00 03 11 83 02"));
}
