//! A bus that can only be read.

use std::fmt;
use std::io::{self, ErrorKind, Read};
use std::net::TcpStream;

use modbus_rtu_core::driver::{Clock, Input, SerialPort, Transport};
use modbus_rtu_core::{Duration, Instant};

use crate::error::{Error, Result};
use crate::options::{Options, Place};

pub(super) struct Tap {
    source: Source,
    name: String,
    opened: std::time::Instant,
}

enum Source {
    Serial(SerialPort),
    Socket(TcpStream),
}

impl Tap {
    pub(super) fn open(options: &Options) -> Result<Self> {
        let (source, name) = match options.place()? {
            Place::Serial(path) => {
                let port = crate::link::open_serial(options, path)?;
                (Source::Serial(port), format!("{path} ({})", options.line_name()))
            }
            Place::RtuOverTcp(address) if !options.dial_in => {
                let failed = |error| Error::Failed(format!("cannot connect to {address}: {error}"));
                (Source::Socket(TcpStream::connect(address).map_err(failed)?), address.into())
            }
            Place::Tcp(_) => {
                return Err(Error::usage(
                    "a Modbus TCP server shows no traffic but its replies; listen on --port, or on \
                     a transparent gateway with --rtu-over-tcp",
                ));
            }
            _ => {
                return Err(Error::usage(
                    "listen takes --port, or --rtu-over-tcp without --dial-in",
                ));
            }
        };
        Ok(Self { source, name, opened: std::time::Instant::now() })
    }

    /// The time since it was opened.
    pub(super) fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed().into()
    }

    /// Returns as soon as any bytes are there, or after `wait`.
    pub(super) fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input> {
        let socket = match &mut self.source {
            Source::Serial(port) => {
                let deadline = port.now() + wait;
                return port.read_until(buffer, deadline);
            }
            Source::Socket(socket) => socket,
        };
        socket.set_read_timeout(Some(wait.into()))?;
        match socket.read(buffer) {
            Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection was closed")),
            Ok(len) => Ok(Input::Bytes(len)),
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {
                    Ok(Input::Nothing)
                }
                _ => Err(error),
            },
        }
    }
}

impl fmt::Display for Tap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
