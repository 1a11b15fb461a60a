//! The slave engine, and the [`Handler`] trait through which it reaches the application.
//!
//! [`Slave`] serves RTU frames. [`PduSlave`] serves the same handlers under any other framing.
//!
//! ```
//! use modbus_rtu_core::framing::{Line, Timed};
//! use modbus_rtu_core::slave::{Arrays, Slave, Unit};
//! use modbus_rtu_core::{Instant, UnitId};
//!
//! let mut registers = Arrays::<0, 0, 0, 4>::new();
//! registers.holding[1] = 0x1234;
//! let mut unit = Unit::new(UnitId::new(1).unwrap(), registers);
//! let mut slave = Slave::new(Timed::specification(Line::DEFAULT));
//!
//! let request = [0x01, 0x03, 0x00, 0x01, 0x00, 0x01, 0xD5, 0xCA];
//! slave.handle_bytes(Instant::from_millis(10), &request, &mut unit);
//! let now = slave.poll_at().unwrap();
//! let reply = slave.poll(now, &mut unit).unwrap();
//! assert_eq!(reply[..5], [0x01, 0x03, 0x02, 0x12, 0x34]);
//! slave.handle_sent(now);
//! ```

mod arrays;
mod counters;
mod diagnostics;
mod dispatch;
mod engine;
mod file;
mod handler;
mod identification;
mod pdu;
mod profile;
mod shared;
mod step;
mod tables;
mod units;

pub use arrays::Arrays;
pub use counters::Counters;
#[cfg(feature = "critical-section")]
pub use engine::Mailbox;
pub use engine::Slave;
pub use file::File;
pub use handler::{Context, Event, Handler};
pub use pdu::{Outcome, PduSlave, Pending};
pub use profile::{Functions, Profile};
#[cfg(feature = "critical-section")]
pub use shared::Shared;
pub(crate) use units::{TCP_PREFIX, names_a_secret};
pub use units::{Traced, Unit, Units};
