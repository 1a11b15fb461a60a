//! The master as the drivers' loops see it.

use super::{Master, State};
use crate::driver::{Halt, Input, MasterEngine};
use crate::master::{Call, Error, Fault, Reply};
use crate::tcp::{ConnectionError, MAX_ADU, StreamError};
use crate::time::{Duration, Instant};
use crate::trace::Tracer;
use crate::wire;

/// How many bytes are still read after a deadline. A task that was held up must find its reply
/// behind a few late ones, but a flood must not keep the call open.
const OVERTIME: usize = 8 * MAX_ADU;
/// A peer may hold back its acknowledgement for this long (RFC 1122 §4.2.3.2).
const DELAYED_ACK: Duration = Duration::from_millis(500);

impl<T: Tracer> MasterEngine for Master<T> {
    type Broken = StreamError;
    type Error<E> = ConnectionError<E>;

    fn fault<E>(halt: Halt<E, StreamError>) -> Fault<ConnectionError<E>> {
        Fault::Transport(ConnectionError::of(halt))
    }

    fn broken(&self) -> Option<StreamError> {
        self.broken
    }

    fn send_patience(&self) -> Duration {
        self.peer.timeout().max(DELAYED_ACK)
    }

    fn begin(&mut self, now: Instant, call: &Call<'_>) -> Result<(), wire::Error> {
        self.queue(now, call)
    }

    fn poll_at(&self) -> Option<Instant> {
        self.poll_at()
    }

    fn handle_read(&mut self, now: Instant, input: Input, chunk: &[u8]) {
        if self.poll_at().is_some_and(|deadline| now >= deadline) {
            self.overtime = input.bytes(chunk).len().max(1).saturating_add(self.overtime);
        }
        #[cfg(feature = "std")]
        self.handle_carried(now, input.bytes(chunk));
        #[cfg(not(feature = "std"))]
        self.handle_bytes(now, input.bytes(chunk));
        if input == Input::Nothing || self.overtime > OVERTIME {
            self.handle_timeout(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.overtime = 0;
        self.poll_transmit(now)
    }

    fn handle_sent(&mut self, now: Instant) {
        self.handle_sent(now);
    }

    fn cancel(&mut self, now: Instant) {
        self.cancel(now);
    }

    fn abort(&mut self, now: Instant) {
        if self.is_busy() {
            self.handle_transport_error(now, ());
        }
    }

    fn failure<E>(&self, fault: Fault<E>) -> Error<E> {
        self.failure(fault)
    }

    fn take_result<E>(&mut self) -> Result<Reply<'_>, Error<E>> {
        match core::mem::replace(&mut self.state, State::Idle) {
            State::Replied(request) => Ok(Reply::checked(&request, self.adu().pdu())),
            State::Broadcast => Ok(Reply::NONE),
            State::Failed(error) => Err(error.map_transport(|never| match never {})),
            _ => Err(Error::NotSent(Fault::Busy)),
        }
    }
}
