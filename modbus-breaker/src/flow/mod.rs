//! The rules that every flow follows, for authors of device drivers.
//!
//! A flow is a task of several requests, such as opening a breaker. Its result must say what the
//! unit holds, however slow or odd the unit is, and whoever else is at it:
//!
//! - *Done* needs [`Evidence`] that is new since the request.
//! - *Refused* and *not sent* mean that nothing changed. Anything else is another [`Verdict`].
//! - A command is sent again only to a unit that said it was busy, and only after a new look. If
//!   its reply is lost ([`Delivery`]), only evidence can settle it.
//!
//! A driver states the facts of a command as an [`Order`], and [`operate`] applies the rules.
//!
//! ```
//! use modbus_breaker::flow::{self, Completion, Look, Order};
//! use modbus_breaker::Operation;
//! use modbus_rtu_core::{AsyncBus, Duration, Error, Peer};
//!
//! /// Closes a made-up breaker, whose coil 0 is its position and coil 1 its trip.
//! struct Close(Peer);
//!
//! impl<B: AsyncBus> Order<B> for Close {
//!     type Reason = &'static str;
//!
//!     fn patience(&self) -> Duration {
//!         self.0.patience()
//!     }
//!
//!     fn operation(&self) -> Option<Operation> {
//!         Some(Operation::Close)
//!     }
//!
//!     async fn look(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, Error<B::Error>> {
//!         let mut bits = [false; 2];
//!         bus.read_coils(self.0, 0, &mut bits).await?;
//!         let mut look = Look::showing(Some(bits[0]));
//!         (look.closed, look.tripped) = (Some(bits[0]), bits[1]);
//!         Ok(look)
//!     }
//!
//!     async fn send(&mut self, bus: &mut B) -> Result<(), Error<B::Error>> {
//!         bus.write_coil(self.0, 0, true).await
//!     }
//! }
//!
//! # use modbus_rtu_core::{UnitId, bus::run_blocking, framing::Line, slave::Arrays};
//! # use modbus_rtu_core::virtual_bus::{Disturbance, VirtualBus};
//! let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::try_from(1)?);
//! wire.attach(unit, Arrays::<2, 0, 0, 0>::new());
//! // The reply to the command is lost, so the new position decides.
//! wire.disturb_reply(1, Disturbance::Lose);
//! let closed = run_blocking(flow::operate(&mut wire.async_master(), &mut Close(unit.into())));
//! assert_eq!(closed, Ok(Completion::Done));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod command;
mod error;
mod evidence;
mod order;
mod patience;

pub use command::{deliver, execute, operate};
pub use error::{FlowError, Verdict, write_error};
pub use evidence::{Completion, Delivery, Evidence, require_reply};
pub use order::{Course, Failure, Look, Order};
pub use patience::{Attempt, Patience};
