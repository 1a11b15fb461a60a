use core::fmt;

use modbus_rtu_core::quantity::{Current, Seconds};

use super::Sample;
use super::extended::FILE_LEN;
use crate::pr122vf::points::{RecorderSettings, RecordingInfo};
use crate::pr122vf::{StopCause, Timestamp, Trigger, UnitFlags};

/// What the recorder is doing; §11.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum RecorderState {
    /// It is switched off.
    Off,
    /// It runs and waits for its trigger.
    Waiting,
    /// It was triggered and runs out its stop delay.
    Triggered,
    /// It has stopped, and can be read.
    Stopped,
}

impl From<UnitFlags> for RecorderState {
    fn from(flags: UnitFlags) -> Self {
        // A unit may keep "triggered" set once it has stopped.
        if flags.contains(UnitFlags::RECORDER_STOPPED) {
            Self::Stopped
        } else if flags.contains(UnitFlags::RECORDER_TRIGGERED) {
            Self::Triggered
        } else if flags.contains(UnitFlags::RECORDER_WAITING) {
            Self::Waiting
        } else {
            Self::Off
        }
    }
}

impl fmt::Display for RecorderState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Off => "off",
            Self::Waiting => "waiting for its trigger",
            Self::Triggered => "triggered and still recording",
            Self::Stopped => "stopped",
        })
    }
}

/// A finished recording, without its samples. [`Download`](super::Download) fetches those.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Recording {
    /// How many samples it has: 1 to 16384.
    pub samples: u16,
    /// The samples per second.
    pub rate: u16,
    /// The rated current In, which the samples are relative to.
    pub rated_current: Current,
    /// What ended it.
    pub cause: StopCause,
    /// When that happened.
    pub trigger_time: Timestamp,
    /// The trigger that was set.
    pub trigger: Trigger,
    /// The stop delay that was set.
    pub stop_delay: Seconds,
}

impl Recording {
    /// `None` if the unit's description of it is empty or makes no sense.
    pub(crate) fn new(
        info: &RecordingInfo,
        settings: &RecorderSettings,
        rated_current: Current,
    ) -> Option<Self> {
        // This holds whether the address is the last sample's first register or its last.
        let last =
            u32::from(info.recording_last_file) * FILE_LEN + u32::from(info.recording_last_address);
        let samples = last / Sample::WORDS + 1;
        (last > 0 && samples <= Sample::MAX_COUNT as u32).then_some(Self {
            samples: samples as u16,
            rate: settings.recorder_rate.hertz()?,
            rated_current,
            cause: info.recording_cause,
            trigger_time: info.recording_time,
            trigger: settings.recorder_trigger,
            stop_delay: settings.recorder_stop_delay,
        })
    }

    /// The current of a sample's `counts`, to the nearest milliampere.
    pub fn current(&self, counts: i16) -> Current {
        let scaled = self.rated_current.milliamperes().saturating_mul(counts.into());
        let per_in = i64::from(Sample::COUNTS_PER_IN);
        Current::from_milliamperes(scaled.saturating_add(scaled.signum() * per_in / 2) / per_in)
    }
}
