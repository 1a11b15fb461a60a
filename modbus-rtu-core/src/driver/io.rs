//! What the transports over `embedded-io` share: sending a frame, and giving up on a future.

use core::future::{pending, poll_fn};
use core::pin::pin;
use core::task::Poll;

use super::{AsyncClock, UartError};
use crate::time::{Duration, Instant};

/// The count of a read or write, where zero means that the line is closed.
#[inline]
pub(crate) fn progress<E>(result: Result<usize, E>) -> Result<usize, UartError<E>> {
    match result {
        Ok(0) => Err(UartError::Closed),
        other => other.map_err(UartError::Io),
    }
}

/// Writes and flushes `frame`. It avoids `write_all`, which panics if the port takes nothing.
#[inline]
pub(crate) fn send<W: embedded_io::Write>(
    port: &mut W,
    mut frame: &[u8],
) -> Result<(), UartError<W::Error>> {
    while !frame.is_empty() {
        frame = frame.get(progress(port.write(frame))?..).unwrap_or_default();
    }
    port.flush().map_err(UartError::Io)
}

/// As [`send`].
pub(crate) async fn send_async<W: embedded_io_async::Write>(
    port: &mut W,
    mut frame: &[u8],
) -> Result<(), UartError<W::Error>> {
    while !frame.is_empty() {
        frame = frame.get(progress(port.write(frame).await)?..).unwrap_or_default();
    }
    port.flush().await.map_err(UartError::Io)
}

/// As [`send_async`], and says whether that was done within `patience`.
///
/// It sleeps for one `step` at a time, since a polled transport's clock may block while it sleeps.
pub(crate) async fn send_within<W: embedded_io_async::Write>(
    (port, clock): (&mut W, &mut impl AsyncClock),
    frame: &[u8],
    patience: Duration,
    step: Duration,
) -> Result<bool, UartError<W::Error>> {
    let (deadline, mut sending) = (clock.now() + patience, pin!(send_async(port, frame)));
    loop {
        let now = clock.now();
        match before(sending.as_mut(), clock, deadline.min(now + step)).await {
            Some(sent) => return sent.map(|()| true),
            None if now >= deadline => return Ok(false),
            None => {}
        }
    }
}

/// The output of `work`, unless `deadline` comes first. If both are there, `work` wins.
pub(crate) async fn before<T>(
    work: impl Future<Output = T>,
    clock: &mut impl AsyncClock,
    deadline: Instant,
) -> Option<T> {
    let timeout = async {
        match deadline {
            // A timer for the end of time could overflow in the platform's own units.
            Instant::NEVER => pending().await,
            _ if clock.now() >= deadline => {}
            _ => clock.sleep_until(deadline).await,
        }
    };
    let (mut work, mut timeout) = (pin!(work), pin!(timeout));
    poll_fn(|cx| match work.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => timeout.as_mut().poll(cx).map(|()| None),
    })
    .await
}
