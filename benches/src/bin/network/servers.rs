//! Our two servers, each on a thread of its own.

use std::net::SocketAddr;
use std::thread::{self, JoinHandle};

use modbus_rtu_core::host::{Listen, Server, Stopper, TokioServer};
use modbus_rtu_core::slave::{Arrays, Unit};
use modbus_rtu_core::{Duration, Peer, UnitId};
use tokio::runtime::{Builder, Runtime};

pub(crate) const PEER: Peer =
    Peer::new(UnitId::including_reserved(1)).with_timeout(Duration::from_secs(30));

pub(crate) fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

/// A server whose holding registers hold their addresses. It stops when it is dropped.
pub(crate) struct Running {
    pub(crate) address: SocketAddr,
    stopper: Stopper,
    thread: Option<JoinHandle<()>>,
}

impl Running {
    pub(crate) fn start(on_tokio: bool) -> Self {
        Self::listening(Listen::tcp("127.0.0.1:0"), on_tokio)
    }

    pub(crate) fn listening(listen: Listen, on_tokio: bool) -> Self {
        let mut unit = Unit::new(PEER.unit(), Arrays::<0, 0, 0, 1024>::new());
        unit.holding = std::array::from_fn(|address| address as u16);
        if on_tokio {
            let runtime = runtime();
            let mut server = runtime.block_on(async { TokioServer::bind(listen) }).unwrap();
            let (address, stopper) = (server.local_addr(), server.stopper());
            let thread = thread::spawn(move || runtime.block_on(server.serve(&mut unit)).unwrap());
            Self { address, stopper, thread: Some(thread) }
        } else {
            let mut server = Server::bind(listen).unwrap();
            let (address, stopper) = (server.local_addr(), server.stopper());
            let thread = thread::spawn(move || server.serve(&mut unit).unwrap());
            Self { address, stopper, thread: Some(thread) }
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stopper.stop();
        self.thread.take().unwrap().join().unwrap();
    }
}
