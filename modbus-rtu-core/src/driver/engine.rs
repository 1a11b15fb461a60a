//! What the drivers' loops need of an engine, whatever its framing.
//!
//! A new framing implements these, and a new transport [`Transport`](super::Transport) or its async
//! twin. Neither needs a loop of its own.

use super::Input;
use crate::master::{Call, Error, Fault, Reply};
use crate::time::{Duration, Instant};
use crate::wire;

/// How long a serial frame may take to leave, beyond its wire time.
pub(super) const SEND_PATIENCE: Duration = Duration::from_secs(1);

/// Why a loop cannot go on.
pub(crate) enum Halt<E, B> {
    Transport(E),
    /// A frame has not left in time. Any part of it may have.
    Stalled,
    /// The engine needs a new connection.
    Broken(B),
}

/// A master. The methods are those of [`crate::master::Master`].
pub(crate) trait MasterEngine {
    /// Why it may need a new connection. On a serial line there is no such reason.
    type Broken;
    /// The bus's error, for a transport's error `E`.
    type Error<E>;

    fn fault<E>(halt: Halt<E, Self::Broken>) -> Fault<Self::Error<E>>;

    fn broken(&self) -> Option<Self::Broken> {
        None
    }

    fn send_patience(&self) -> Duration {
        SEND_PATIENCE
    }

    /// Queues `call` in an engine that is not busy.
    fn begin(&mut self, now: Instant, call: &Call<'_>) -> Result<(), wire::Error>;
    fn poll_at(&self) -> Option<Instant>;
    /// Takes what a read until [`poll_at`](Self::poll_at) has brought, and runs the timers.
    fn handle_read(&mut self, now: Instant, input: Input, chunk: &[u8]);
    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]>;
    fn handle_sent(&mut self, now: Instant);
    fn cancel(&mut self, now: Instant);
    /// Ends the transaction without waiting for a reply that may still come.
    fn abort(&mut self, now: Instant);
    /// What `fault` means for the latest request.
    fn failure<E>(&self, fault: Fault<E>) -> Error<E>;
    /// The result of a transaction that is known to be finished.
    fn take_result<E>(&mut self) -> Result<Reply<'_>, Error<E>>;
}

/// A slave together with its units. The methods are those of [`crate::slave::Slave`].
pub(crate) trait SlaveEngine {
    /// As [`MasterEngine::Broken`].
    type Broken;
    /// Whether only silence shows that a request is over, and that its reply may leave.
    const NEEDS_SILENCE: bool;

    fn send_patience(&self) -> Duration {
        SEND_PATIENCE
    }

    fn takes_bytes(&self) -> bool {
        true
    }

    fn poll_at(&self) -> Option<Instant>;
    /// Returns how many of the bytes it has taken.
    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize;
    fn handle_line_error(&mut self, _now: Instant) {}
    fn poll(&mut self, now: Instant) -> Result<Option<&[u8]>, Self::Broken>;
    /// It also tells a handler that has asked to hear when its reply has left.
    fn handle_sent(&mut self, now: Instant);
}

/// Implements [`SlaveEngine`] for the slave of a serial line. RTU's and ASCII's have the same methods.
macro_rules! line_slave {
    ([$($generics:tt)*] $slave:ty) => {
        impl<U: Units + ?Sized, $($generics)*> $crate::driver::SlaveEngine for (&mut $slave, &mut U) {
            type Broken = Infallible;
            const NEEDS_SILENCE: bool = true;

            fn poll_at(&self) -> Option<Instant> {
                self.0.poll_at()
            }

            fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
                self.0.handle_bytes(now, bytes, self.1);
                bytes.len()
            }

            fn handle_line_error(&mut self, now: Instant) {
                self.0.handle_line_error(now, self.1);
            }

            fn poll(&mut self, now: Instant) -> Result<Option<&[u8]>, Infallible> {
                Ok(self.0.poll(now, self.1))
            }

            fn handle_sent(&mut self, now: Instant) {
                if self.0.sending().is_some() {
                    self.0.handle_sent(now);
                    self.0.poll(now, self.1);
                }
            }
        }
    };
}
pub(crate) use line_slave;

impl Input {
    /// The bytes that a read has put into `chunk`.
    #[inline]
    pub(crate) fn bytes(self, chunk: &[u8]) -> &[u8] {
        let Self::Bytes(len) = self else { return &[] };
        chunk.get(..len).unwrap_or_default()
    }
}

impl<E> Halt<E, core::convert::Infallible> {
    /// What it means on a serial line, where half a frame does no lasting harm.
    #[inline]
    pub(crate) fn on_a_line(self) -> Option<E> {
        match self {
            Self::Transport(error) => Some(error),
            Self::Stalled => None,
        }
    }
}
