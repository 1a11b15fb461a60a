//! Small loops that join an engine to a transport, which is a line with its clock.
//!
//! [`MasterDriver`] makes a [`Bus`](crate::Bus) of a transport, and [`SlaveDriver`] serves units on
//! one. Each has an async twin.
//!
//! ```
//! use modbus_rtu_core::driver::MasterDriver;
//! use modbus_rtu_core::framing::{Line, Timed};
//! use modbus_rtu_core::master::Master;
//! use modbus_rtu_core::slave::Arrays;
//! use modbus_rtu_core::virtual_bus::VirtualBus;
//! use modbus_rtu_core::{Bus, UnitId};
//!
//! let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
//! let slave = wire.attach(unit, Arrays::<0, 0, 0, 4>::new());
//!
//! // On a board this is `Rs485::new(Uart::new(uart, clock, line), pin, line)`.
//! let transport = wire.port();
//! let mut bus = MasterDriver::new(transport, Master::new(Timed::specification(Line::DEFAULT)));
//! bus.write_register(unit.into(), 2, 230).unwrap();
//! assert_eq!(slave.borrow().holding[2], 230);
//! ```
//!
//! | Transport | For |
//! |---|---|
//! | [`Uart`] | an `embedded-io` or `embedded-io-async` UART that is polled, and a clock |
//! | [`SleepingUart`] | an async UART whose `read` is cancel-safe, and a clock |
//! | either of them over [`Halves`] | a receiver and a transmitter that are separate objects, as with DMA |
//! | [`Rs485`] | any other transport, with a driver-enable pin |
//! | `SerialPort` | a host's serial port, with the `serial` feature |
//! | `TokioSerialPort` | the same on tokio, with the `tokio` feature |
//!
//! The `embassy-time` feature adds `EmbassyClock`. A master on a host is easier to get from the
//! `host` module, which also reopens its port.
//!
//! # Line errors
//!
//! `embedded-io` has no error kind for a damaged byte, and HALs differ. So a read error of kind
//! `InvalidData`, `Other` or `OutOfMemory` counts as a parity, framing or overrun error, and costs
//! the frame that it falls in. Any other kind is passed on as [`UartError::Io`]. So is the 257th
//! error in a row with no good byte and no pause among them: no frame is that long, so the port is
//! dead.

mod clock;
#[cfg(feature = "embassy-time")]
mod embassy;
mod engine;
mod halves;
mod hold;
pub(crate) mod io;
mod line_errors;
mod loops;
mod master;
mod rs485;
#[cfg(feature = "serial")]
mod serial;
mod slave;
mod sleeping;
#[cfg(all(test, feature = "std"))]
mod tests;
#[cfg(feature = "tokio")]
pub(crate) mod tokio;
mod transport;
mod uart;

#[cfg(feature = "tokio")]
pub use self::tokio::TokioSerialPort;
#[cfg(feature = "std")]
pub use clock::SystemClock;
pub use clock::{AsyncClock, Clock};
#[cfg(feature = "embassy-time")]
pub use embassy::EmbassyClock;
pub use halves::{HalfError, Halves};
pub use master::{AsyncMasterDriver, BorrowedMasterDriver, MasterDriver};
pub use rs485::{Rs485, Rs485Error};
#[cfg(feature = "serial")]
pub use serial::{DriverEnable, SerialPort};
pub use slave::{AsyncSlaveDriver, SlaveDriver};
pub use sleeping::SleepingUart;
pub use transport::{AsyncTransport, Input, Transport};
pub use uart::{Uart, UartError};

pub(crate) use engine::{Halt, MasterEngine, SlaveEngine, line_slave};
#[cfg(feature = "std")]
pub(crate) use loops::run;
pub(crate) use loops::{bus, complete, complete_async, debug, serve_line, serve_until};

/// How many bytes a driver reads at a time. The buffer lives in the driver, not in its futures.
///
/// The unit tests run with the size for bare metal, and all others with that for hosts.
pub(crate) const CHUNK: usize = if cfg!(any(target_os = "none", test)) { 16 } else { 260 };
