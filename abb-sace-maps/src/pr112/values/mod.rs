//! The types of the points.

mod breaker_type;
mod choices;
mod fail_code;
mod reports;

pub use breaker_type::BreakerType;
pub use choices::{BaudRate, Execution, K51Function, LoadManagement, Parity, Standard, Toroid};
pub use fail_code::FailCode;
pub use reports::{Alarms, States, Trips};
