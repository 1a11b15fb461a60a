//! An open connection or port, as a link uses it.

use std::io::{self, ErrorKind};

use super::endpoint::Target;
#[cfg(feature = "tls")]
use super::tls::Secured;
use crate::driver::{AsyncClock, Input};
use crate::time::Duration;

/// A frame is small, so only a gateway that has long stopped reading can hold up a write.
pub(super) const WRITE_TIMEOUT: Duration = Duration::from_secs(1);

/// An open connection or port: all that differs between blocking I/O and tokio.
pub(super) trait Stream: Sized {
    type Clock: AsyncClock;

    async fn open(target: &Target, timeout: Duration) -> io::Result<Self>;

    /// As [`crate::driver::AsyncTransport::read_until`], for at most `wait`.
    async fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input>;

    async fn write(&mut self, frame: &[u8]) -> io::Result<()>;

    /// Sends what a connection that is about to close takes of `bytes` without waiting.
    #[cfg(feature = "tls")]
    fn write_last(&mut self, _bytes: &[u8]) {}

    /// Over UDP, moves to another port of our own.
    fn change_port(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Why a server has not taken our certificate. It has then read no request.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct TurnedAway(pub(super) std::string::String);

/// A stream, with or without TLS. The futures of TLS are boxed, so that they add nothing to the
/// size and depth of every call's own.
pub(super) enum Channel<S: Stream> {
    Plain(S),
    #[cfg(feature = "tls")]
    Secured(std::boxed::Box<Secured<S>>),
}

impl<S: Stream> Channel<S> {
    pub(super) async fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input> {
        match self {
            Self::Plain(stream) => stream.read(buffer, wait).await,
            #[cfg(feature = "tls")]
            Self::Secured(secured) => std::boxed::Box::pin(secured.read(buffer, wait)).await,
        }
    }

    pub(super) async fn write(&mut self, frame: &[u8], changes_port: bool) -> io::Result<()> {
        match self {
            Self::Plain(stream) => {
                if changes_port {
                    stream.change_port()?;
                }
                stream.write(frame).await
            }
            #[cfg(feature = "tls")]
            Self::Secured(secured) => std::boxed::Box::pin(secured.write(frame)).await,
        }
    }
}

/// What a read of `len` bytes from a socket means.
pub(super) fn socket_input(len: Option<usize>) -> io::Result<Input> {
    match len {
        Some(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection was closed")),
        Some(len) => Ok(Input::Bytes(len)),
        None => Ok(Input::Nothing),
    }
}
