//! An `embedded-io` UART that is polled, as a transport.

use embedded_io::ReadReady;

use super::line_errors::LineErrors;
use super::{AsyncClock, AsyncTransport, Clock, Input, Transport, io};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// A UART that is polled, and a clock. It is a [`Transport`] over `embedded-io` and an
/// [`AsyncTransport`] over `embedded-io-async`.
///
/// A blocking `read` can wait for ever and an async one need not be cancel-safe, so this reads
/// only what [`ReadReady`] has promised, and asks four times per character.
/// [Line errors](super#line-errors) cost one frame.
///
/// Prefer [`SleepingUart`](super::SleepingUart) in async code. **embassy-rp's `BufferedUart` needs
/// it**: after a damaged byte that UART may stop receiving until its next `read`, and its
/// `read_ready` never says so.
#[derive(Debug)]
pub struct Uart<U, C> {
    uart: U,
    clock: C,
    interval: Duration,
    errors: LineErrors,
}

impl<U: ReadReady, C> Uart<U, C> {
    /// Joins `uart`, already set up for `line`, with `clock`.
    pub const fn new(uart: U, clock: C, line: Line) -> Self {
        Self { uart, clock, interval: quarter_character(line), errors: LineErrors::NONE }
    }

    /// Takes the UART and the clock back.
    pub fn into_parts(self) -> (U, C) {
        (self.uart, self.clock)
    }
}

pub(super) const fn quarter_character(line: Line) -> Duration {
    Duration::from_micros(line.half_characters(1).div_ceil(2) as u64)
}

/// The time of `frame` on a line with this `quarter` of a character.
pub(super) fn wire_time(quarter: Duration, frame: &[u8]) -> Duration {
    Duration::from_micros(quarter.as_micros_u32().wrapping_mul(4 * frame.len() as u32).into())
}

/// Why a [`Uart`] or a [`SleepingUart`](super::SleepingUart) cannot be used.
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

impl<U, C: Clock> Clock for Uart<U, C> {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline);
    }
}

impl<U, C> Transport for Uart<U, C>
where
    U: embedded_io::Read + embedded_io::Write + ReadReady,
    C: Clock,
{
    type Error = UartError<U::Error>;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error> {
        let read = loop {
            let now = self.clock.now();
            match self.uart.read_ready() {
                Ok(true) => break self.uart.read(buffer),
                Ok(false) => self.errors = LineErrors::NONE,
                Err(error) => break Err(error),
            }
            if now >= deadline {
                return Ok(Input::Nothing);
            }
            self.clock.sleep_until(deadline.min(now + self.interval));
        };
        self.errors.judge(read)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        io::send(&mut self.uart, frame)
    }
}

impl<U, C: AsyncClock> AsyncClock for Uart<U, C> {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline).await;
    }
}

impl<U, C> AsyncTransport for Uart<U, C>
where
    U: embedded_io_async::Read + embedded_io_async::Write + ReadReady,
    C: AsyncClock,
{
    type Error = UartError<U::Error>;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Self::Error> {
        let read = loop {
            let now = self.clock.now();
            match self.uart.read_ready() {
                Ok(true) => break self.uart.read(buffer).await,
                Ok(false) => self.errors = LineErrors::NONE,
                Err(error) => break Err(error),
            }
            if now >= deadline {
                return Ok(Input::Nothing);
            }
            self.clock.sleep_until(deadline.min(now + self.interval)).await;
        };
        self.errors.judge(read)
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        io::send_async(&mut self.uart, frame).await
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let patience = patience + wire_time(self.interval, frame);
        io::send_within((&mut self.uart, &mut self.clock), frame, patience, self.interval).await
    }
}
