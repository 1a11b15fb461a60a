//! Requests that a bus holds back after their turn has come, and replies that outlast a gateway.

use std::thread;

use modbus_rtu_core::host::{self, HostBus, Listen, SharedBus, Stopper, TokioBus};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{AsyncBus, Duration, Error, Peer};
use tokio::runtime::Runtime;

use crate::support::*;

const CONNECT_DELAY: Duration = Duration::from_secs(1);

/// Ends a gateway also when the test fails.
struct Serving(Stopper);

impl Drop for Serving {
    fn drop(&mut self) {
        self.0.stop();
    }
}

fn gateway(timing: Peer) -> host::Gateway {
    host::Gateway::bind(Listen::tcp("127.0.0.1:0")).unwrap().with_timing(timing)
}

#[test]
fn a_shared_bus_sends_no_command_after_its_timeout() {
    for form in FORMS {
        let adapter = Gateway::up(form);
        let bus = TokioBus::new(adapter.endpoint().with_connect_delay(CONNECT_DELAY));
        let bus = SharedBus::new(bus).with_command_timeout(Duration::from_millis(200));
        thread::scope(|scope| {
            scope.spawn(|| _ = adapter.accept().expect(READ).reply(READ_REPLY));
            runtime().block_on(async {
                let mut lease = bus.lease(PEER.unit()).await;
                let brief =
                    PEER.with_timeout(Duration::from_secs(2)).with_quiet_period(Duration::ZERO);
                assert_fails!(
                    lease.write_register(brief, 1, 3).await,
                    Error::NotSent(Fault::Expired)
                );
                lease.read_holding_registers(PEER, 0x6B, &mut [0; 3]).await.unwrap();
            });
        });
    }
}

#[test]
fn a_write_whose_client_leaves_while_a_shared_bus_connects_is_dropped() {
    let (adapter, runtime) = (Gateway::up(Form::RtuOverTcp), Runtime::new().unwrap());
    let bus = SharedBus::new(TokioBus::new(adapter.endpoint().with_connect_delay(CONNECT_DELAY)));
    let gateway =
        gateway(PEER.with_timeout(Duration::from_secs(2)).with_quiet_period(Duration::ZERO));
    thread::scope(|scope| {
        let (address, _serving) = (gateway.local_addr(), Serving(gateway.stopper()));
        scope.spawn(|| gateway.serve_shared(&bus, runtime.handle()).unwrap());
        let mut client = Connection::to(Form::Tcp, address);
        client.ask(WRITE);
        let mut line = adapter.accept();
        // A reset tells a client that has gone from one that has only stopped sending.
        socket2::SockRef::from(&client.stream).set_linger(Some(std::time::Duration::ZERO)).unwrap();
        drop(client);

        scope.spawn(move || _ = line.expect(READ).reply(READ_REPLY));
        runtime.block_on(async {
            let mut lease = bus.lease(PEER.unit()).await;
            lease.read_holding_registers(PEER, 0x6B, &mut [0; 3]).await.unwrap();
        });
    });
}

#[test]
fn a_read_of_a_unit_that_a_task_has_found_dead_gets_0b() {
    let (adapter, runtime) = (Gateway::up(Form::RtuOverTcp), Runtime::new().unwrap());
    let bus = SharedBus::new(TokioBus::new(adapter.endpoint()));
    runtime.block_on(async {
        let mut lease = bus.lease(PEER.unit()).await;
        for _ in 0..2 {
            lease.read_holding_registers(HASTY, 0, &mut [0]).await.unwrap_err();
        }
    });
    let gateway = gateway(HASTY);
    thread::scope(|scope| {
        let (address, _serving) = (gateway.local_addr(), Serving(gateway.stopper()));
        scope.spawn(|| gateway.serve_shared(&bus, runtime.handle()).unwrap());
        Connection::to(Form::Tcp, address).ask(READ).answered(&[0x83, 0x0B]);
    });
}

#[test]
fn a_reply_that_a_gateway_was_owed_reaches_no_later_request() {
    let limit = Duration::from_millis(1500);
    for is_host_bus in [true, false] {
        let adapter = Gateway::up(Form::RtuOverTcp);
        let mut bus = HostBus::open(adapter.endpoint()).unwrap();
        let gateway = gateway(HASTY.with_reply_limit(limit));
        let (address, serving) = (gateway.local_addr(), Serving(gateway.stopper()));
        thread::scope(|scope| {
            scope.spawn(|| {
                let (mut line, started) = (adapter.accept(), std::time::Instant::now());
                Connection::to(Form::Tcp, address).ask(READ).answered(&[0x83, 0x0B]);
                drop(serving);
                line.expect(READ).expect(READ);
                assert!(limit <= started.elapsed().into());
                line.reply(READ_REPLY);
            });
            if is_host_bus { gateway.serve(&mut bus) } else { gateway.serve_on(&mut bus) }.unwrap();
            assert_eq!(AnyBus::Blocking(bus).read(PEER).unwrap(), VALUES);
        });
    }
}
