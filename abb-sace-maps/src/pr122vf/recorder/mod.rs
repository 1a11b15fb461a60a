//! The waveform recorder, which the manual calls the datalogger (§7.4, §11.2).

mod download;
pub(super) mod extended;
mod recording;
mod sample;

pub use download::{Download, Progress};
pub use extended::{READ_EXTENDED_REGISTERS, length_rule};
pub use recording::{RecorderState, Recording};
pub use sample::Sample;

use modbus_rtu_core::time::Duration;

/// How long a recording goes on after a trip; §11.2.5.
pub(super) const AFTER_TRIP: Duration = Duration::from_millis(10);
