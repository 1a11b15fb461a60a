//! An async UART that wakes the task itself, as a transport.

use embedded_io_async::{Read, Write};

use super::line_errors::LineErrors;
use super::uart::{quarter_character, wire_time};
use super::{AsyncClock, AsyncTransport, Input, UartError, io};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// An `embedded-io-async` UART and a clock. The task sleeps in `read`, and an idle line never
/// wakes it.
///
/// A `read` that is still waiting at a deadline is dropped, so it **must be cancel-safe**. That
/// holds for a UART that receives into its own buffer: the `BufferedUart` of embassy-rp and
/// embassy-stm32, and esp-hal's `Uart`. These hand bytes over in bursts, so use
/// [`Buffered`](crate::framing::Buffered) framing. [Line errors](super#line-errors) cost one frame.
///
/// ```
/// use embedded_io_async::{Read, Write};
/// use modbus_rtu_core::driver::{AsyncClock, AsyncSlaveDriver, SleepingUart};
/// use modbus_rtu_core::framing::{Buffered, Line};
/// use modbus_rtu_core::slave::{Slave, Units};
///
/// const LINE: Line = Line::DEFAULT;
/// // This UART holds back up to 32 bytes.
/// const FRAMING: Buffered = Buffered::new(LINE).with_latency(LINE.wire_time(32));
///
/// async fn serve(uart: impl Read + Write, clock: impl AsyncClock, units: &mut impl Units) {
///     let transport = SleepingUart::new(uart, clock, LINE);
///     let Err(error) = AsyncSlaveDriver::new(transport, Slave::new(FRAMING)).serve(units).await;
///     println!("the port is dead: {error}");
/// }
/// ```
#[derive(Debug)]
pub struct SleepingUart<U, C> {
    uart: U,
    clock: C,
    /// A read that takes this long has waited for the line, which a dead port does not.
    pause: Duration,
    errors: LineErrors,
}

impl<U: Read + Write, C: AsyncClock> SleepingUart<U, C> {
    /// Joins `uart`, already set up for `line`, with `clock`.
    pub const fn new(uart: U, clock: C, line: Line) -> Self {
        Self { uart, clock, pause: quarter_character(line), errors: LineErrors::NONE }
    }

    /// Takes the UART and the clock back.
    pub fn into_parts(self) -> (U, C) {
        (self.uart, self.clock)
    }
}

impl<U, C: AsyncClock> AsyncClock for SleepingUart<U, C> {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline).await;
    }
}

impl<U: Read + Write, C: AsyncClock> AsyncTransport for SleepingUart<U, C> {
    type Error = UartError<U::Error>;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Self::Error> {
        let started = self.clock.now();
        let mut read = None;
        if started < deadline {
            read = io::before(self.uart.read(buffer), &mut self.clock, deadline).await;
        }
        if read.is_none() {
            // A waiting `read` may sleep on until its FIFO fills or the line falls idle. A new one
            // returns what has come so far, so that a frame under way is not taken for silence.
            read = io::before(self.uart.read(buffer), &mut self.clock, started).await;
        }
        if read.is_none() || self.clock.now() - started >= self.pause {
            self.errors = LineErrors::NONE;
        }
        read.map_or(Ok(Input::Nothing), |read| self.errors.judge(read))
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        io::send_async(&mut self.uart, frame).await
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let patience = patience + wire_time(self.pause, frame);
        io::send_within((&mut self.uart, &mut self.clock), frame, patience, patience).await
    }
}
