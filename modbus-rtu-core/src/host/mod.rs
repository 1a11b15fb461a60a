//! Buses, servers and a gateway, for programs with an operating system.
//!
//! An [`Endpoint`] says where the bus is. [`HostBus`] makes a blocking [`Bus`](crate::Bus) of it.
//! With the `tokio` feature, `TokioBus` makes an [`AsyncBus`](crate::AsyncBus), and `SharedBus`
//! shares that between tasks.
//!
//! With the `server` feature, `Listen` says where to serve. `Server` and `TokioServer` serve units
//! there, and `Gateway` passes its clients' requests on to a bus. With the `tls` feature, all of
//! them speak Modbus/TCP Security, given their `Credentials`.
//!
//! ```no_run
//! use modbus_rtu_core::host::{Endpoint, HostBus};
//! use modbus_rtu_core::{Bus, Peer, UnitId};
//!
//! let mut bus = HostBus::open(Endpoint::tcp("192.0.2.10:502"))?;
//! let mut registers = [0; 2];
//! bus.read_input_registers(Peer::new(UnitId::try_from(3)?), 200, &mut registers)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # When the connection or port is lost
//!
//! A plain read in flight is tried once more on the reopened bus, unless its peer has no retries.
//! Any other call fails with [`Fault::Transport`](crate::master::Fault::Transport) and is not
//! repeated; an action is then [outcome unknown](crate::Error::OutcomeUnknown). The next call
//! reopens the bus, with [back-off](Endpoint::with_backoff), and fails as
//! [not sent](crate::Error::NotSent) if it cannot. A connection that was closed while idle is
//! replaced before the request goes out, so it costs no call.
//!
//! # Closing a bus
//!
//! A reply that is still to come would pass for the answer to the first request of whoever opens
//! the bus next. So dropping a [`HostBus`] waits until none can, for at most the
//! [linger time](Endpoint::with_linger). Dropping a `TokioBus` cannot wait: the next bus that this
//! program opens there does so in its place. Before the program ends, call `TokioBus::settle`.

mod blocking;
mod endpoint;
#[cfg(feature = "server")]
mod gateway;
mod link;
#[cfg(feature = "server")]
mod permit;
mod protocol;
#[cfg(feature = "server")]
mod server;
#[cfg(feature = "tokio")]
mod shared;
mod socket;
mod stream;
#[cfg(feature = "tls")]
mod tls;
#[cfg(feature = "tokio")]
mod tokio;

#[cfg(feature = "tokio")]
pub use self::tokio::TokioBus;
pub use blocking::HostBus;
pub use endpoint::Endpoint;
#[cfg(feature = "server")]
pub use gateway::Gateway;
#[cfg(feature = "tokio")]
pub use server::TokioServer;
#[cfg(feature = "server")]
pub use server::{HangUp, Listen, Server, Stopper, WriteAttempt};
#[cfg(feature = "tokio")]
pub use shared::{Lease, SharedBus};
#[cfg(feature = "tls")]
pub use tls::Credentials;
