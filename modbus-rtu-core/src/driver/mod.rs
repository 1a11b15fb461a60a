//! Small loops that join an engine to a transport.
//!
//! | Transport | For |
//! |---|---|
//! | [`Uart`] | an `embedded-io` or `embedded-io-async` UART and a clock |
//! | [`Rs485`] | any other transport, with a driver-enable pin |
//! | `SerialPort` | a host's serial port, with the `serial` feature |
//! | `TokioSerialPort` | the same on tokio, with the `tokio` feature |
//!
//! A master on a host is easier to get from the `host` module, which also reopens its port.

mod clock;
mod master;
mod rs485;
#[cfg(feature = "serial")]
mod serial;
mod slave;
#[cfg(feature = "tokio")]
pub(crate) mod tokio;
mod transport;
mod uart;

#[cfg(feature = "tokio")]
pub use self::tokio::TokioSerialPort;
#[cfg(feature = "std")]
pub use clock::SystemClock;
pub use clock::{AsyncClock, Clock};
pub use master::{AsyncMasterDriver, MasterDriver};
pub use rs485::{Rs485, Rs485Error};
#[cfg(feature = "serial")]
pub use serial::SerialPort;
pub use slave::{AsyncSlaveDriver, SlaveDriver};
pub use transport::{AsyncTransport, Input, Transport};
pub use uart::{Uart, UartError};

/// How many bytes a driver reads at a time. The buffer lives in the driver, not in its futures.
const CHUNK: usize = if cfg!(target_os = "none") { 16 } else { crate::wire::MAX_FRAME };
