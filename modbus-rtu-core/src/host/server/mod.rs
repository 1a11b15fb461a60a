//! Servers: one loop that gives every connection its turn, on blocking I/O or on tokio.

mod access;
mod blocking;
mod channel;
mod codec;
mod connection;
mod datagram;
mod hang_up;
mod hub;
mod listen;
mod polled;
#[cfg(feature = "tls")]
mod secured;
mod session;
#[cfg(feature = "tokio")]
mod tokio;
mod tunnel;

#[cfg(feature = "tokio")]
pub use self::tokio::TokioServer;
pub use access::WriteAttempt;
pub use blocking::Server;
pub use hang_up::HangUp;
pub use hub::Stopper;
pub use listen::Listen;

pub(super) use access::only_reads;
pub(super) use connection::{Service, Session, Turn};
pub(super) use hub::Hub;
pub(super) use listen::Envelope;
pub(super) use polled::Polled;
