//! The Modbus TCP drivers on embassy-net, whose `flush` waits for the peer's acknowledgement.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use embassy_net::driver::{self, Capabilities, HardwareAddress, LinkState};
use embassy_net::tcp::TcpSocket;
use embassy_net::{Config, Ipv4Address, Ipv4Cidr, StackResources, StaticConfigV4};
use modbus_rtu_core::driver::{AsyncTransport, Clock, EmbassyClock};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::slave::{Arrays, PduSlave, Unit};
use modbus_rtu_core::tcp::{
    AsyncMasterDriver, AsyncSlaveDriver, CancelSafeSocket, ConnectionError, Master, Slave, Socket,
    StreamError,
};
use modbus_rtu_core::{AsyncBus, Duration, Error, Peer, UnitId};

const UNIT: UnitId = UnitId::new(1).unwrap();
/// The two stacks exist only in this process.
const ADDRESSES: [Ipv4Address; 2] =
    [Ipv4Address::new(192, 0, 2, 1), Ipv4Address::new(192, 0, 2, 2)];

thread_local! {
    static TICKS: Cell<u64> = const { Cell::new(0) };
    /// The packets on their way to each end.
    static CABLE: RefCell<[VecDeque<Vec<u8>>; 2]> = RefCell::default();
    /// Nothing reaches this end any more.
    static GONE: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Time;

embassy_time_driver::time_driver_impl!(static TIME: Time = Time);

impl embassy_time_driver::Driver for Time {
    fn now(&self) -> u64 {
        TICKS.get()
    }

    // Everything is polled at every step.
    fn schedule_wake(&self, _: u64, _: &Waker) {}
}

#[derive(Clone, Copy)]
struct End(usize);

struct Packet(Vec<u8>);

impl driver::RxToken for Packet {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(mut self, read: F) -> R {
        read(&mut self.0)
    }
}

impl driver::TxToken for End {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, write: F) -> R {
        let (mut packet, other) = (vec![0; len], 1 - self.0);
        let result = write(&mut packet);
        if GONE.get() != Some(other) {
            CABLE.with_borrow_mut(|cable| cable[other].push_back(packet));
        }
        result
    }
}

impl driver::Driver for End {
    type RxToken<'a> = Packet;
    type TxToken<'a> = Self;

    fn receive(&mut self, _: &mut Context<'_>) -> Option<(Packet, Self)> {
        Some((Packet(CABLE.with_borrow_mut(|cable| cable[self.0].pop_front())?), *self))
    }

    fn transmit(&mut self, _: &mut Context<'_>) -> Option<Self> {
        Some(*self)
    }

    fn link_state(&mut self, _: &mut Context<'_>) -> LinkState {
        LinkState::Up
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_transmission_unit = 1500;
        capabilities
    }

    fn hardware_address(&self) -> HardwareAddress {
        HardwareAddress::Ip
    }
}

/// Connects two stacks, and runs `client` and `server` on their sockets until both have ended.
fn connect(
    client: impl AsyncFnOnce(TcpSocket<'static>),
    server: impl AsyncFnOnce(TcpSocket<'static>),
) {
    let [(mut ours, mut near), (mut theirs, mut far)] = [0, 1].map(|end| {
        let address = Ipv4Cidr::new(ADDRESSES[end], 24);
        let config = StaticConfigV4 { address, gateway: None, dns_servers: Default::default() };
        let resources = Box::leak(Box::new(StackResources::<1>::new()));
        let (stack, runner) = embassy_net::new(End(end), Config::ipv4_static(config), resources, 7);
        (TcpSocket::new(stack, vec![0; 1024].leak(), vec![0; 1024].leak()), runner)
    });
    let (mut near, mut far) = (pin!(near.run()), pin!(far.run()));
    let server = async {
        theirs.accept(502).await.unwrap();
        server(theirs).await;
    };
    let client = async {
        ours.connect((ADDRESSES[1], 502)).await.unwrap();
        client(ours).await;
    };
    let mut both = pin!(async { tokio::join!(server, client) });
    let cx = &mut Context::from_waker(Waker::noop());
    while both.as_mut().poll(cx).is_pending() {
        let (Poll::Pending, Poll::Pending) = (near.as_mut().poll(cx), far.as_mut().poll(cx));
        TICKS.set(TICKS.get() + 32);
        assert!(EmbassyClock.now().as_micros() < 60_000_000, "a call has not returned");
    }
}

async fn lose_the_server(socket: impl AsyncTransport<Error: std::fmt::Debug + PartialEq>) {
    let (mut bus, peer) = (AsyncMasterDriver::new(socket, Master::new()), Peer::new(UNIT));
    bus.write_register(peer, 0, 1).await.unwrap();
    bus.wait(Duration::from_millis(100)).await;

    GONE.set(Some(1));
    let (asked, stalled) = (bus.now(), ConnectionError::Stream(StreamError::Stalled));
    let lost = bus.write_register(peer, 0, 2).await;
    assert_eq!(lost, Err(Error::OutcomeUnknown(Fault::Transport(stalled))));
    assert!((1000..1010).contains(&(bus.now() - asked).as_millis()));
    assert!(matches!(bus.write_register(peer, 0, 3).await, Err(Error::NotSent(_))));
}

/// Answers one request, and then keeps its socket open for a while.
async fn serve_once(socket: impl AsyncTransport<Error: std::fmt::Debug>) {
    let (mut driver, shared) = (AsyncSlaveDriver::new(socket, Slave::new()), &mut PduSlave::new());
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 1>::new());
    let end = EmbassyClock.now() + Duration::from_secs(3);
    for _ in 0..2 {
        driver.serve_until(shared, &mut unit, end).await.unwrap();
    }
    assert_eq!(unit.holding, [1]);
}

#[test]
fn a_master_on_a_sleeping_socket_gives_up_on_a_server_that_has_vanished() {
    connect(
        async |socket| lose_the_server(CancelSafeSocket::new(socket, EmbassyClock)).await,
        async |socket| serve_once(CancelSafeSocket::new(socket, EmbassyClock)).await,
    );
}

#[test]
fn so_does_one_on_a_polled_socket() {
    connect(
        async |socket| lose_the_server(Socket::new(socket, EmbassyClock)).await,
        async |socket| serve_once(Socket::new(socket, EmbassyClock)).await,
    );
}

#[test]
fn a_slave_gives_up_on_a_client_that_has_vanished() {
    connect(
        async |socket| {
            let socket = CancelSafeSocket::new(socket, EmbassyClock);
            let mut bus = AsyncMasterDriver::new(socket, Master::new());
            bus.wait(Duration::from_millis(100)).await;
            GONE.set(Some(0));
            bus.write_register(UNIT.into(), 0, 1).await.unwrap_err();
            bus.wait(Duration::from_secs(10)).await;
        },
        async |socket| {
            let socket = CancelSafeSocket::new(socket, EmbassyClock);
            let mut driver = AsyncSlaveDriver::new(socket, Slave::new());
            let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 1>::new());
            let Err(error) = driver.serve(&mut PduSlave::new(), &mut unit).await;
            assert_eq!(error, ConnectionError::Stream(StreamError::Stalled));
            assert_eq!(
                EmbassyClock.now().as_micros() / 1_000_000,
                Slave::REQUEST_TIMEOUT.as_secs()
            );
        },
    );
}
