//! Modbus TCP without `std`: its frames, both engines, and drivers for `embedded-io` sockets.
//!
//! Section numbers refer to the Modbus Messaging on TCP/IP Implementation Guide V1.0b. Programs on
//! an operating system use the `host` module, which runs these engines on real sockets.
//!
//! | Part | Job |
//! |---|---|
//! | [`Adu`] | one frame: the MBAP header and a PDU |
//! | [`Master`], [`Slave`] | state machines for one connection, which do no I/O and read no clock |
//! | [`MasterDriver`], [`SlaveDriver`] and their async twins | an engine on a transport |
//! | [`Socket`], [`CancelSafeSocket`] | an `embedded-io` or `embedded-io-async` socket as that transport |
//!
//! A master and a slave, joined by hand:
//!
//! ```
//! use modbus_rtu_core::slave::{Arrays, PduSlave, Unit};
//! use modbus_rtu_core::wire::{Range, Request};
//! use modbus_rtu_core::{Call, Instant, UnitId, tcp};
//!
//! let (id, now) = (UnitId::try_from(1)?, Instant::ZERO);
//! let mut unit = Unit::new(id, Arrays::<0, 0, 0, 4>::new());
//! unit.holding[2] = 500;
//! let (mut master, mut slave, mut shared) = (tcp::Master::new(), tcp::Slave::new(), PduSlave::new());
//!
//! master.start(now, &Call::new(id, Request::ReadHoldingRegisters(Range::single(2))))?;
//! let request = master.poll_transmit(now).unwrap();
//! assert_eq!(slave.handle_bytes(now, request), request.len());
//! master.handle_sent(now);
//!
//! master.handle_bytes(now, slave.poll(now, &mut shared, &mut unit)?.unwrap());
//! slave.handle_sent();
//! assert_eq!(master.poll_result().unwrap()?.registers().unwrap().get(0), Some(500));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adu;
mod error;
mod inbox;
mod master;
mod master_driver;
mod slave;
mod slave_driver;
mod socket;
mod tolerance;

pub use adu::{Adu, HEADER, MAX_ADU};
pub use error::{ConnectionError, StreamError};
pub use master::Master;
pub use master_driver::{AsyncMasterDriver, MasterDriver};
pub use slave::Slave;
pub use slave_driver::{AsyncSlaveDriver, SlaveDriver};
pub use socket::{CancelSafeSocket, ReadySocket, Socket};
pub use tolerance::Tolerance;

#[cfg(feature = "server")]
pub(crate) use inbox::Inbox;
#[cfg(feature = "std")]
pub(crate) use master::Carrier;
