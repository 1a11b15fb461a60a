//! Finding frames in a stream of characters.

use core::fmt;

use super::frame::{Frame, MAX_BYTES, START, lrc};

/// Unit, function and LRC.
const MIN_BYTES: usize = 3;

/// Why what began with a colon is not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Damage {
    /// It does not end in its own LRC.
    #[error("the LRC is wrong")]
    Lrc,
    /// It holds something other than pairs of hex digits, or does not end in CR LF.
    #[error("a character that does not belong in the frame")]
    Character,
    /// It was broken off, or is too short to hold a unit, a function and an LRC.
    #[error("cut short")]
    Truncated,
    /// It is longer than 513 characters.
    #[error("longer than a frame")]
    Overrun,
    /// The UART reported a parity or framing error in it.
    #[error("a parity or framing error")]
    Line,
}

/// What began with a colon: a frame, or something damaged.
#[derive(Clone, Copy, Debug)]
pub struct Segment<'a> {
    bytes: &'a [u8],
    damage: Option<Damage>,
}

impl<'a> Segment<'a> {
    /// The frame.
    ///
    /// # Errors
    /// Why it is none.
    pub fn frame(&self) -> Result<Frame<'a>, Damage> {
        self.damage.map_or(Ok(Frame { bytes: self.bytes }), Err)
    }

    /// The bytes that its digits stand for, as far as they could be read.
    pub const fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Awaiting {
    Colon,
    HighDigit,
    LowDigit { high: u8 },
    LineFeed,
}

/// Cuts a stream of characters into [`Segment`]s. It keeps no time.
///
/// Each colon starts a frame afresh, and characters between frames are passed over. Hex digits may
/// be in either case.
///
/// ```
/// use modbus_rtu_core::ascii::Decoder;
///
/// let (mut decoder, mut pdus) = (Decoder::new(), Vec::new());
/// for &character in b"noise:1103006B00037E\r\n" {
///     if let Some(segment) = decoder.push(character) {
///         pdus.push(segment.frame().unwrap().pdu().to_vec());
///     }
/// }
/// assert_eq!(pdus, [[3, 0, 0x6B, 0, 3]]);
/// ```
#[derive(Clone)]
pub struct Decoder {
    awaiting: Awaiting,
    len: u8,
    /// A segment's bytes stay here until the next frame's digits come.
    pub(super) buffer: [u8; MAX_BYTES],
}

impl Decoder {
    /// A decoder that waits for a colon.
    pub const fn new() -> Self {
        Self { awaiting: Awaiting::Colon, len: 0, buffer: [0; MAX_BYTES] }
    }

    /// Whether a frame has begun and not ended.
    pub const fn is_in_frame(&self) -> bool {
        !matches!(self.awaiting, Awaiting::Colon)
    }

    /// Supplies the CR of a frame whose last digit has come, for a device that sends none.
    pub(super) const fn assume_return(&mut self) {
        if let Awaiting::HighDigit = self.awaiting {
            self.awaiting = Awaiting::LineFeed;
        }
    }

    /// Whether the latest character was a frame's CR.
    pub(super) const fn awaits_line_feed(&self) -> bool {
        matches!(self.awaiting, Awaiting::LineFeed)
    }

    /// Takes a character, and returns the segment that it ends, if it ends one.
    pub fn push(&mut self, character: u8) -> Option<Segment<'_>> {
        let digit = char::from(character).to_digit(16).map(|digit| digit as u8);
        let damage = match (self.awaiting, character, digit) {
            (_, START, _) => {
                let broken_off = self.is_in_frame();
                let segment = self.cut(Some(Damage::Truncated), Awaiting::HighDigit);
                return broken_off.then_some(segment);
            }
            (Awaiting::Colon, ..) => return None,
            (Awaiting::HighDigit, _, Some(high)) => {
                self.awaiting = Awaiting::LowDigit { high };
                return None;
            }
            (Awaiting::LowDigit { high }, _, Some(low)) => {
                if let Some(byte) = self.buffer.get_mut(usize::from(self.len)) {
                    *byte = high << 4 | low;
                    self.len += 1;
                    self.awaiting = Awaiting::HighDigit;
                    return None;
                }
                Some(Damage::Overrun)
            }
            (Awaiting::HighDigit, b'\r', _) => {
                self.awaiting = Awaiting::LineFeed;
                return None;
            }
            (Awaiting::LineFeed, b'\n', _) => match self.bytes() {
                bytes if bytes.len() < MIN_BYTES => Some(Damage::Truncated),
                // Bytes and their LRC add up to zero.
                bytes => (lrc(bytes) != 0).then_some(Damage::Lrc),
            },
            _ => Some(Damage::Character),
        };
        Some(self.cut(damage, Awaiting::Colon))
    }

    /// Takes the place of [`push`](Self::push) for a character with a parity or framing error.
    pub fn push_error(&mut self) -> Option<Segment<'_>> {
        self.is_in_frame().then(|| self.cut(Some(Damage::Line), Awaiting::Colon))
    }

    /// Gives up the frame that has begun, if one has, because no more of it will come.
    pub fn abandon(&mut self) -> Option<Segment<'_>> {
        self.is_in_frame().then(|| self.cut(Some(Damage::Truncated), Awaiting::Colon))
    }

    fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len.into()).unwrap_or_default()
    }

    fn cut(&mut self, damage: Option<Damage>, next: Awaiting) -> Segment<'_> {
        let len = core::mem::take(&mut self.len);
        self.awaiting = next;
        Segment { bytes: self.buffer.get(..len.into()).unwrap_or_default(), damage }
    }
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows no contents: a frame may hold a password.
impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("len", &self.len).finish_non_exhaustive()
    }
}
