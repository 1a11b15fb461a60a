//! One of our servers on a thread, with a device that tells what it is made to do.

use std::net::SocketAddr;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::host::{HangUp, Listen, Server, Stopper, TokioServer};
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile, Unit};
use modbus_rtu_core::wire::{Range, Registers, RegistersMut, Writer};

use crate::support::*;

/// A write that was carried out: its value, and the role of its client.
pub(crate) type Deed = (u16, Option<String>);

/// It holds [`VALUES`] at every address. Function 70 is a write whose reply is deferred.
struct Device(Sender<Deed>);

impl Device {
    fn tell(&self, cx: &Context, value: u16) -> Result<(), ExceptionCode> {
        self.0.send((value, cx.role().map(String::from))).map_err(|_| ExceptionCode::DEVICE_FAILURE)
    }
}

impl Handler for Device {
    fn profile(&self) -> Profile {
        Profile::new(Functions::READ_HOLDING_REGISTERS | Functions::WRITE_SINGLE_REGISTER)
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        _: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        out.copy_from(&VALUES);
        Ok(())
    }

    fn write_registers(
        &mut self,
        cx: &mut Context,
        _: Range,
        values: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        self.tell(cx, values.get(0).unwrap())
    }

    fn custom(&mut self, cx: &mut Context, _: &mut Writer<'_>) -> Result<(), ExceptionCode> {
        cx.defer(modbus_rtu_core::Duration::from_millis(100));
        self.tell(cx, 70)
    }

    fn resume(&mut self, _: &mut Context, _: &mut Writer<'_>) -> Result<(), ExceptionCode> {
        Ok(())
    }
}

/// It stops when it is dropped.
pub(crate) struct Serving {
    pub(crate) address: SocketAddr,
    hang_ups: Receiver<HangUp>,
    deeds: Receiver<Deed>,
    stopper: Stopper,
    thread: Option<JoinHandle<()>>,
}

impl Serving {
    pub(crate) fn start(io: Io, listen: Listen) -> Self {
        let ((done, deeds), (hung_up, hang_ups)) = (mpsc::channel(), mpsc::channel());
        let listen = listen.with_observer(move |_, cause| _ = hung_up.send(cause));
        let mut unit = Unit::new(PEER.unit(), Device(done));
        let (address, stopper, thread) = match io {
            Io::Blocking => {
                let mut server = Server::bind(listen).unwrap();
                (
                    server.local_addr(),
                    server.stopper(),
                    thread::spawn(move || server.serve(&mut unit).unwrap()),
                )
            }
            Io::Tokio => {
                let runtime = runtime();
                let mut server = runtime.block_on(async { TokioServer::bind(listen) }).unwrap();
                let (address, stopper) = (server.local_addr(), server.stopper());
                (
                    address,
                    stopper,
                    thread::spawn(move || runtime.block_on(server.serve(&mut unit)).unwrap()),
                )
            }
        };
        Self { address, hang_ups, deeds, stopper, thread: Some(thread) }
    }

    /// The writes that it has carried out since the last look.
    pub(crate) fn deeds(&self) -> Vec<Deed> {
        self.deeds.try_iter().collect()
    }

    pub(crate) fn next_hang_up(&self) -> HangUp {
        self.hang_ups.recv_timeout(PATIENCE.into()).unwrap()
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        self.stopper.stop();
        self.thread.take().unwrap().join().unwrap();
    }
}
