//! Listening as an Ethernet gateway would, in either form.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use modbus_rtu_core::driver::{Clock, Input, SystemClock, Transport};
use modbus_rtu_core::wire::{Frame, MAX_FRAME};
use modbus_rtu_core::{Duration, ExceptionCode, Instant, UnitId};

use super::station::Station;
use crate::error::{Error, Result};
use crate::terminal;

pub(super) fn bind(address: &str) -> Result<TcpListener> {
    TcpListener::bind(address)
        .map_err(|error| Error::Failed(format!("cannot listen on {address}: {error}")))
}

/// Gives each connection a thread that runs `serve`, for good.
pub(super) fn accept(
    listener: &TcpListener,
    station: &Station,
    serve: fn(&Station, TcpStream) -> io::Result<()>,
) -> Result {
    thread::scope(|scope| {
        loop {
            let started = listener.accept().and_then(|(socket, peer)| {
                socket.set_nodelay(true)?;
                thread::Builder::new().spawn_scoped(scope, move || match serve(station, socket) {
                    Err(error) if error.kind() == ErrorKind::InvalidData => {
                        terminal::note(format_args!("mbrtu: hung up on {peer}: {error}"));
                    }
                    // Every connection ends with its master leaving.
                    _ => {}
                })
            });
            if let Err(error) = started {
                terminal::note(format_args!("mbrtu: cannot take a connection: {error}"));
                thread::sleep(Duration::from_millis(100).into());
            }
        }
    })
}

/// Serves Modbus TCP frames (TCP/IP implementation guide V1.0b §3.1.3).
pub(super) fn serve_modbus_tcp(station: &Station, mut socket: TcpStream) -> io::Result<()> {
    loop {
        let mut header = [0; 7];
        socket.read_exact(&mut header)?;
        let [high, low, 0, 0, 0, length @ 2..=254, unit] = header else {
            let cause = "it does not speak Modbus TCP; for RTU frames, listen with --rtu-over-tcp";
            return Err(io::Error::new(ErrorKind::InvalidData, cause));
        };
        let mut pdu = vec![0; usize::from(length) - 1];
        socket.read_exact(&mut pdu)?;

        let (id, mut buffer) = (UnitId::including_reserved(unit), [0; MAX_FRAME]);
        let reply = station.answer(Frame::encode(id, &pdu, &mut buffer).map_err(io::Error::other)?);
        let silence = [pdu[0] | 0x80, ExceptionCode::GATEWAY_TARGET_FAILED.get()];
        let pdu = match reply.as_deref() {
            Some([_, pdu @ .., _, _]) => pdu,
            _ if id.is_broadcast() => continue,
            _ => &silence,
        };
        socket.write_all(&[&[high, low, 0, 0, 0, pdu.len() as u8 + 1, unit], pdu].concat())?;
    }
}

pub(super) fn serve_rtu(station: &Station, socket: TcpStream) -> io::Result<()> {
    station.serve_rtu(Tunnel { socket, clock: station.clock })
}

/// A connection in place of a serial line.
struct Tunnel {
    socket: TcpStream,
    clock: SystemClock,
}

impl Clock for Tunnel {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }
}

impl Transport for Tunnel {
    type Error = io::Error;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<Input> {
        loop {
            // The standard library takes a timeout of zero for a mistake.
            let left = (deadline - self.now()).max(Duration::from_micros(1));
            self.socket.set_read_timeout(Some(left.into()))?;
            match self.socket.read(buffer).map_err(|error| error.kind()) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(len) => return Ok(Input::Bytes(len)),
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) if self.now() >= deadline => {
                    return Ok(Input::Nothing);
                }
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
                Err(kind) => return Err(kind.into()),
            }
        }
    }

    fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.socket.write_all(frame)
    }
}
