//! Switching an RS-485 transceiver between listening and talking.

use embedded_hal::digital::OutputPin;

use super::{AsyncClock, AsyncTransport, Clock, Input, Transport};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// A transport with a driver-enable pin, which is high while a frame goes out.
///
/// Many UARTs report a flush while the last byte is still shifting out, so the pin stays high for
/// at least the frame's wire time. It goes low on errors and when a future is dropped too.
#[derive(Debug)]
pub struct Rs485<T, P> {
    transport: T,
    pin: P,
    line: Line,
    before: Duration,
    after: Duration,
}

/// Why an [`Rs485`] transport cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Rs485Error<E, P> {
    /// The transport's own error.
    #[error("{0}")]
    Transport(E),
    /// The pin's own error.
    #[error("the driver-enable pin failed: {0:?}")]
    Pin(P),
}

impl<T, P: OutputPin> Rs485<T, P> {
    /// Adds `pin`, which should start low, to a transport that runs at `line`.
    pub const fn new(transport: T, pin: P, line: Line) -> Self {
        Self { transport, pin, line, before: Duration::ZERO, after: Duration::ZERO }
    }

    /// Sets how long the pin is high before the first start bit and after the last stop bit.
    ///
    /// Keep `after` below the time that the fastest peer takes to answer.
    #[must_use]
    pub const fn with_delays(mut self, before: Duration, after: Duration) -> Self {
        self.before = before;
        self.after = after;
        self
    }

    /// Takes the transport and the pin back.
    pub fn into_parts(self) -> (T, P) {
        (self.transport, self.pin)
    }
}

/// Lowers the pin however `send` ends.
struct Enabled<'a, P: OutputPin>(Option<&'a mut P>);

impl<'a, P: OutputPin> Enabled<'a, P> {
    fn raise(pin: &'a mut P) -> Result<Self, P::Error> {
        let raised = pin.set_high();
        let enabled = Self(Some(pin));
        raised.map(|()| enabled)
    }

    fn release(&mut self) -> Result<(), P::Error> {
        self.0.take().map_or(Ok(()), P::set_low)
    }
}

impl<P: OutputPin> Drop for Enabled<'_, P> {
    fn drop(&mut self) {
        // There is an earlier error to report, or nobody left to report to.
        let _ = self.release();
    }
}

/// Both transports are the same steps, with and without `await`.
macro_rules! transport {
    ($clock:ident, $transport:ident, [$($async:tt)?], [$($await:tt)*]) => {
        impl<T: $clock, P> $clock for Rs485<T, P> {
            fn now(&mut self) -> Instant {
                self.transport.now()
            }

            $($async)? fn sleep_until(&mut self, deadline: Instant) {
                self.transport.sleep_until(deadline) $($await)*;
            }
        }

        impl<T: $transport, P: OutputPin> $transport for Rs485<T, P> {
            type Error = Rs485Error<T::Error, P::Error>;

            $($async)? fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error> {
                self.transport.read_until(buffer, deadline) $($await)* .map_err(Rs485Error::Transport)
            }

            $($async)? fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
                let transport = &mut self.transport;
                let mut enabled = Enabled::raise(&mut self.pin).map_err(Rs485Error::Pin)?;
                let settled = transport.now() + self.before;
                transport.sleep_until(settled) $($await)*;
                let last_bit = transport.now() + self.line.wire_time(frame.len());
                transport.send(frame) $($await)* .map_err(Rs485Error::Transport)?;
                let release = last_bit.max(transport.now()) + self.after;
                transport.sleep_until(release) $($await)*;
                enabled.release().map_err(Rs485Error::Pin)
            }
        }
    };
}

transport!(Clock, Transport, [], []);
transport!(AsyncClock, AsyncTransport, [async], [.await]);
