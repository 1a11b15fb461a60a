//! The three framing policies.

use super::Line;
use crate::time::{Duration, Micros};
use crate::wire::LengthRule;

/// Above this rate the silences are fixed (serial line guide §2.5.1.1).
const FIXED_ABOVE_BAUD: u32 = 19_200;
const FIXED_T1_5: u32 = 750;
const FIXED_T3_5: u32 = 1750;

pub(crate) mod sealed {
    use super::{Buffered, Duration, Timed};

    pub trait Policy: Copy {
        fn timed(&self) -> &Timed;

        /// For [`Timed`] this is always `None`, so the compiler leaves length prediction out.
        fn buffered(&self) -> Option<&Buffered>;

        /// The time since the last byte after which no more of its frame can come.
        #[inline]
        fn silence(&self) -> Duration {
            Duration::from_micros(self.silence_micros().into())
        }

        #[inline]
        fn silence_micros(&self) -> u32 {
            let latency = self.buffered().map_or(0, |buffered| buffered.latency);
            self.timed().end.saturating_add(latency)
        }
    }
}

/// A framing policy: [`Timed`], [`Buffered`] or [`AnyFraming`].
pub trait Framing: sealed::Policy {}

/// Frames are told apart by silence alone. Each byte needs its own timestamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timed {
    character: u32,
    // These two times run from the end of one byte to the end of the next, because that is when a
    // UART reports a byte.
    pub(crate) tear: u32,
    pub(crate) end: u32,
}

impl Timed {
    /// A gap over 1.5 characters spoils a frame and 3.5 end it; 750 and 1750 µs above 19200 baud.
    pub const fn specification(line: Line) -> Self {
        let character = line.half_characters(2);
        if line.baud() > FIXED_ABOVE_BAUD {
            Self { character, tear: FIXED_T1_5 + character, end: FIXED_T3_5 }
        } else {
            Self {
                character,
                tear: line.half_characters(3) + character,
                end: line.half_characters(7),
            }
        }
    }

    /// As [`Self::specification`], from the microseconds that a character takes, so that a speed
    /// chosen at run time links no division. The fixed times hold wherever they are the longer.
    /// It returns `None` for zero, and for a line slower than [`Line::MIN_BAUD`].
    ///
    /// ```
    /// use modbus_rtu_core::{Duration, framing::Timed};
    ///
    /// let gap = |micros| Timed::from_character(micros).map(|timed| timed.frame_gap());
    /// assert_eq!(gap(1146), Some(Duration::from_micros(4011)), "3.5 characters at 9600 baud");
    /// assert_eq!(gap(96), Some(Duration::from_micros(1750)), "fixed at 115200 baud");
    /// assert_eq!(gap(0), None);
    /// ```
    #[inline(always)]
    pub const fn from_character(micros: u32) -> Option<Self> {
        if micros == 0 || micros > 12_000_000 / Line::MIN_BAUD {
            return None;
        }
        let unit = if micros < FIXED_T1_5 * 2 / 3 { FIXED_T1_5 * 2 / 3 } else { micros };
        let t1_5 = unit + unit.div_ceil(2);
        Some(Self { character: micros, tear: t1_5 + micros, end: t1_5 + 2 * unit })
    }

    /// A gap under 4 characters, or under 1750 µs above 19200 baud, never ends or spoils a frame.
    pub const fn relaxed(line: Line) -> Self {
        let character = line.half_characters(2);
        let mut gap = line.half_characters(8);
        if line.baud() > FIXED_ABOVE_BAUD && gap < FIXED_T3_5 {
            gap = FIXED_T3_5;
        }
        // A byte that starts just inside the gap is reported one character later.
        Self { character, tear: gap + character, end: gap + character }
    }

    /// The silence to keep between two frames.
    #[inline]
    pub const fn frame_gap(&self) -> Duration {
        let relaxed = self.tear == self.end;
        Duration::from_micros(if relaxed { self.end - self.character } else { self.end } as u64)
    }

    /// The wire time of `bytes`, for up to a frame's worth.
    #[inline]
    pub(crate) fn characters(&self, bytes: usize) -> Duration {
        self.wire_time(bytes.min(crate::wire::MAX_FRAME)).into()
    }

    /// The wire time of `bytes`, which must be no more than a few frames' worth.
    #[inline]
    pub(crate) fn wire_time(&self, bytes: usize) -> Micros {
        Micros(self.character * bytes as u32)
    }

    /// Whether a byte that ended `micros` after the one before neither spoils nor ends a frame.
    #[inline(always)]
    pub(crate) fn is_prompt(&self, micros: u64) -> bool {
        micros >> 32 == 0 && (micros as u32) < self.tear
    }

    /// Whether `elapsed`, the time between the ends of two bytes, is too long for them to be in one
    /// frame.
    #[inline]
    pub(crate) fn tears(&self, elapsed: Duration) -> bool {
        elapsed.as_micros() > self.tear.into()
    }
}

/// Frames are told apart by predicted length and CRC, since bytes arrive late and in chunks.
///
/// After noise, or a function of unknown length, the receiver waits until the line has been
/// silent for the latency, and takes the frame that came last. So a frame inside another one's
/// data is not mistaken for a real one.
#[derive(Clone, Copy, Debug)]
pub struct Buffered {
    timed: Timed,
    latency: u32,
    pub(crate) rule: Option<LengthRule>,
}

impl Buffered {
    /// Twice what a slow USB adapter needs, and less than a broadcast's turnaround delay.
    pub const DEFAULT_LATENCY: Duration = Duration::from_millis(75);

    /// Buffered framing that keeps the specification's gap between the frames it sends.
    pub const fn new(line: Line) -> Self {
        Self::from_timed(Timed::specification(line))
    }

    /// Buffered framing that keeps the gap of `timed` between the frames it sends.
    pub const fn from_timed(timed: Timed) -> Self {
        Self { timed, latency: Self::DEFAULT_LATENCY.as_micros_u32(), rule: None }
    }

    /// Sets the longest pause that buffering can put inside a frame.
    #[must_use]
    pub const fn with_latency(mut self, latency: Duration) -> Self {
        self.latency = latency.as_micros_u32();
        self
    }

    /// Registers the length rule of custom functions, so that they need not wait for silence.
    #[must_use]
    pub const fn with_length_rule(mut self, rule: LengthRule) -> Self {
        self.rule = Some(rule);
        self
    }
}

/// A policy chosen at run time. Make one with `into()`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum AnyFraming {
    /// By silence.
    Timed(Timed),
    /// By predicted length and CRC.
    Buffered(Buffered),
}

impl From<Timed> for AnyFraming {
    fn from(timed: Timed) -> Self {
        Self::Timed(timed)
    }
}

impl From<Buffered> for AnyFraming {
    fn from(buffered: Buffered) -> Self {
        Self::Buffered(buffered)
    }
}

impl Framing for Timed {}
impl Framing for Buffered {}
impl Framing for AnyFraming {}

impl sealed::Policy for Timed {
    #[inline]
    fn timed(&self) -> &Timed {
        self
    }

    #[inline]
    fn buffered(&self) -> Option<&Buffered> {
        None
    }
}

impl sealed::Policy for Buffered {
    #[inline]
    fn timed(&self) -> &Timed {
        &self.timed
    }

    #[inline]
    fn buffered(&self) -> Option<&Buffered> {
        Some(self)
    }
}

impl sealed::Policy for AnyFraming {
    #[inline]
    fn timed(&self) -> &Timed {
        match self {
            Self::Timed(timed) | Self::Buffered(Buffered { timed, .. }) => timed,
        }
    }

    #[inline]
    fn buffered(&self) -> Option<&Buffered> {
        match self {
            Self::Timed(_) => None,
            Self::Buffered(buffered) => Some(buffered),
        }
    }
}
