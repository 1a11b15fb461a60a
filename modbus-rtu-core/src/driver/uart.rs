//! `embedded-io` UARTs as transports.

use embedded_io::{Error as _, ErrorKind, ReadReady};

use super::{AsyncClock, AsyncTransport, Clock, Input, Transport};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// A UART and a clock. It is a [`Transport`] over `embedded-io` and an [`AsyncTransport`] over
/// `embedded-io-async`.
///
/// A blocking `read` can wait for ever and an async one need not be cancel-safe, so this reads
/// only what [`ReadReady`] has promised, and asks four times per character. A read error of kind
/// [`InvalidData`](ErrorKind::InvalidData) counts as a parity or framing error.
#[derive(Debug)]
pub struct Uart<U, C> {
    uart: U,
    clock: C,
    interval: Duration,
}

impl<U: ReadReady, C> Uart<U, C> {
    /// Joins `uart`, already set up for `line`, with `clock`.
    pub const fn new(uart: U, clock: C, line: Line) -> Self {
        Self {
            uart,
            clock,
            interval: Duration::from_micros(line.half_characters(1).div_ceil(2) as u64),
        }
    }

    /// Takes the UART and the clock back.
    pub fn into_parts(self) -> (U, C) {
        (self.uart, self.clock)
    }

    fn input(read: Result<usize, U::Error>) -> Result<Input, UartError<U::Error>> {
        match read {
            Ok(0) => Err(UartError::Closed),
            Ok(len) => Ok(Input::Bytes(len)),
            Err(error) if error.kind() == ErrorKind::InvalidData => Ok(Input::Damaged),
            Err(error) => Err(UartError::Io(error)),
        }
    }
}

/// Why a [`Uart`] cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum UartError<E> {
    /// The UART's own error.
    #[error("{0}")]
    Io(E),
    /// The UART reported the end of its data, or took no more.
    #[error("the line was closed")]
    Closed,
}

/// Both transports are the same loops, with and without `await`.
macro_rules! transport {
    ($clock:ident, $transport:ident, $io:ident, [$($async:tt)?], [$($await:tt)*]) => {
        impl<U, C: $clock> $clock for Uart<U, C> {
            fn now(&mut self) -> Instant {
                self.clock.now()
            }

            $($async)? fn sleep_until(&mut self, deadline: Instant) {
                self.clock.sleep_until(deadline) $($await)*;
            }
        }

        impl<U: $io::Read + $io::Write + ReadReady, C: $clock> $transport for Uart<U, C> {
            type Error = UartError<U::Error>;

            $($async)? fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error> {
                loop {
                    let now = self.clock.now();
                    match self.uart.read_ready() {
                        Ok(true) => return Self::input(self.uart.read(buffer) $($await)*),
                        Ok(false) if now >= deadline => return Ok(Input::Nothing),
                        Ok(false) => self.clock.sleep_until(deadline.min(now + self.interval)) $($await)*,
                        Err(error) => return Self::input(Err(error)),
                    }
                }
            }

            $($async)? fn send(&mut self, mut frame: &[u8]) -> Result<(), Self::Error> {
                // Not `write_all`, which panics if the UART takes nothing.
                while !frame.is_empty() {
                    match self.uart.write(frame) $($await)* .map_err(UartError::Io)? {
                        0 => return Err(UartError::Closed),
                        sent => frame = frame.get(sent..).unwrap_or_default(),
                    }
                }
                self.uart.flush() $($await)* .map_err(UartError::Io)
            }
        }
    };
}

transport!(Clock, Transport, embedded_io, [], []);
transport!(AsyncClock, AsyncTransport, embedded_io_async, [async], [.await]);
