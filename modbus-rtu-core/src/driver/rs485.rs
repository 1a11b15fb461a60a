//! Switching an RS-485 transceiver between listening and talking.

use embedded_hal::digital::OutputPin;

use super::hold::Hold;
use super::{AsyncClock, AsyncTransport, Clock, Input, Transport};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// A transport with a driver-enable pin, which is high while a frame goes out.
///
/// Many UARTs report a flush while bytes are still shifting out, and a transmitter may run 1 %
/// slow or fast (serial line guide §3.2). So the pin stays high for the frame's wire time, and
/// for up to 1 % more if the moment of the flush leaves it open whether the frame is out. It goes
/// low on errors and when a future is dropped too.
///
/// | The flush comes | The pin drops after the last stop bit by at most |
/// |---|---|
/// | up to [two characters](Self::with_flush_lead) early | 2.6 characters, for the longest frame |
/// | earlier, as with a deep FIFO | 1 % of the frame, and as much again if the transmitter is 1 % fast |
///
/// A peer may answer after 3.5 characters. If a UART of the second kind runs fast and sends
/// frames of over 170 bytes, give [`new`](Self::new) its real baud rate.
#[derive(Debug)]
pub struct Rs485<T, P> {
    transport: T,
    pin: P,
    before: Duration,
    hold: Hold,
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
        Self { transport, pin, before: Duration::ZERO, hold: Hold::new(line) }
    }

    /// Sets how long the pin is high before the first start bit and after the last stop bit.
    ///
    /// `after` counts from the end of the wire time, or from the flush if that is later. Keep it
    /// below the time that the fastest peer takes to answer.
    #[must_use]
    pub const fn with_delays(mut self, before: Duration, after: Duration) -> Self {
        self.before = before;
        self.hold.after = after.as_micros_u32();
        self
    }

    /// Says how many characters can still be unsent when the UART reports a flush.
    ///
    /// The default is 2, for a data register and a shift register. Give 0 if the flush waits for
    /// the last stop bit, and the pin drops with it. Give the FIFO's depth plus one if the flush
    /// ignores the FIFO; without that, the pin is sure to hold only once a short frame has shown
    /// how early the flush is.
    #[must_use]
    pub const fn with_flush_lead(mut self, characters: u8) -> Self {
        self.hold.set_flush_lead(characters);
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
        // A failure here is ignored: either an earlier error is being reported, or the future was
        // dropped.
        let _ = self.release();
    }
}

impl<T: Clock, P> Clock for Rs485<T, P> {
    fn now(&mut self) -> Instant {
        self.transport.now()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.transport.sleep_until(deadline);
    }
}

impl<T: Transport, P: OutputPin> Transport for Rs485<T, P> {
    type Error = Rs485Error<T::Error, P::Error>;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error> {
        self.transport.read_until(buffer, deadline).map_err(Rs485Error::Transport)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        self.send_within(frame, Duration::from_micros(u64::MAX)).map(drop)
    }

    fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let transport = &mut self.transport;
        let mut enabled = Enabled::raise(&mut self.pin).map_err(Rs485Error::Pin)?;
        let settled = transport.now() + self.before;
        transport.sleep_until(settled);
        let start = transport.now();
        let has_left = transport.send_within(frame, patience).map_err(Rs485Error::Transport)?;
        let release = start + self.hold.time(frame.len(), transport.now() - start);
        transport.sleep_until(release);
        enabled.release().map(|()| has_left).map_err(Rs485Error::Pin)
    }
}

impl<T: AsyncClock, P> AsyncClock for Rs485<T, P> {
    fn now(&mut self) -> Instant {
        self.transport.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.transport.sleep_until(deadline).await;
    }
}

impl<T: AsyncTransport, P: OutputPin> AsyncTransport for Rs485<T, P> {
    type Error = Rs485Error<T::Error, P::Error>;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Self::Error> {
        self.transport.read_until(buffer, deadline).await.map_err(Rs485Error::Transport)
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        self.send_within(frame, Duration::from_micros(u64::MAX)).await.map(drop)
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let transport = &mut self.transport;
        let mut enabled = Enabled::raise(&mut self.pin).map_err(Rs485Error::Pin)?;
        let settled = transport.now() + self.before;
        transport.sleep_until(settled).await;
        let start = transport.now();
        let has_left =
            transport.send_within(frame, patience).await.map_err(Rs485Error::Transport)?;
        let release = start + self.hold.time(frame.len(), transport.now() - start);
        transport.sleep_until(release).await;
        enabled.release().map(|()| has_left).map_err(Rs485Error::Pin)
    }
}
