//! The commands and their registers (§8.4).

use crate::sace::flow::Control;

/// A command. Those of a programming session are sent by `set` and `recover`, and the trip history
/// acquisition by `read_trip`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Command {
    /// Opens the breaker.
    Open,
    /// Closes the breaker.
    Close,
    /// Moves a tripped breaker to open, and clears the trip's signals.
    Reset,
    /// Clears the trip's signals, and leaves the breaker where it is.
    TripReset,
    /// Starts the LED's winking, or stops it.
    Wink,
    /// Zeroes the message counters.
    ResetCounters,
    /// Opens the remote signalling contact, if `CONTACT_SIGNAL` is `None`.
    OpenContact,
    /// Closes the remote signalling contact, if `CONTACT_SIGNAL` is `None`.
    CloseContact,
    /// Zeroes `P_DEMAND_MAX`.
    ResetDemand,
    /// Changes the gain of one current, by at most 5 % in all.
    AdjustCurrent(Phase, Adjustment),
}

/// A conductor whose current is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Phase {
    /// Phase 1.
    L1 = 0,
    /// Phase 2.
    L2 = 1,
    /// Phase 3.
    L3 = 2,
    /// The neutral.
    Neutral = 3,
}

/// A change of a current's gain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Adjustment {
    /// One step up.
    Increase = 0x11,
    /// One step down.
    Decrease = 0x22,
    /// Back to the factory's calibration.
    Restore = 0x33,
}

/// Whatever can be written to a command register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Command(Command),
    Session(Control),
    /// Shows the trip with this index.
    Acquire(u16),
}

impl Order {
    /// The holding register, and what is written there.
    pub(super) const fn register(self) -> (u16, u16) {
        match self {
            Self::Command(Command::Open) => (0, 1),
            Self::Command(Command::Close) => (2, 1),
            Self::Command(Command::Reset) => (4, 1),
            Self::Session(Control::Start) => (6, 1),
            Self::Session(Control::Abort) => (8, 1),
            Self::Session(Control::Stop) => (10, 1),
            Self::Command(Command::TripReset) => (12, 1),
            Self::Command(Command::Wink) => (22, 1),
            Self::Acquire(index) => (24, index),
            Self::Command(Command::ResetCounters) => (26, 1),
            // Table 56 has item 40041, but prints the relative address 0x29.
            Self::Command(Command::OpenContact) => (40, 1),
            Self::Command(Command::CloseContact) => (42, 1),
            Self::Command(Command::ResetDemand) => (44, 1),
            Self::Command(Command::AdjustCurrent(phase, adjustment)) => {
                (557, u16::from_be_bytes([phase as u8, adjustment as u8]))
            }
        }
    }

    /// Every order, the acquisition being that of trip `index`.
    pub(super) fn all(index: u16) -> impl Iterator<Item = Self> + Clone {
        use Command::*;
        let adjustments =
            [Phase::L1, Phase::L2, Phase::L3, Phase::Neutral].into_iter().flat_map(|phase| {
                [Adjustment::Increase, Adjustment::Decrease, Adjustment::Restore]
                    .map(|adjustment| AdjustCurrent(phase, adjustment))
            });
        [Open, Close, Reset, TripReset, Wink, ResetCounters, OpenContact, CloseContact, ResetDemand]
            .into_iter()
            .chain(adjustments)
            .map(Self::Command)
            .chain([Control::Start, Control::Abort, Control::Stop].map(Self::Session))
            .chain([Self::Acquire(index)])
    }
}
