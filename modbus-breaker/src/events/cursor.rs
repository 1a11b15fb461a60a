//! How far one unit's events have been told, and how that is stored.

use core::fmt;
use core::ops::Deref;
use core::str::FromStr;

use modbus_rtu_core::quantity::ValueError;

use super::Mark;
use super::log::CRC;
use crate::{Alarms, Position};

const VERSION: u32 = 1;
/// Version 1 is so many words of 32 bits, each high byte first. The last is the others' CRC-32.
const WORDS: usize = 11;
/// The positions in the order of their stored codes.
const POSITIONS: [Position; 4] =
    [Position::Unknown, Position::Open, Position::Closed, Position::Tripped];
const NO_CURSOR: ValueError = ValueError::Syntax { expected: "a cursor of version 1" };

/// How far the events of one unit have been told. The default has never seen a unit.
///
/// Store it as the text that it displays as, or as [bytes](Self::to_bytes). Later releases read
/// both, and both have a checksum.
///
/// ```
/// use modbus_breaker::Cursor;
///
/// let cursor = Cursor::default();
/// assert_eq!(cursor.to_string().parse(), Ok(cursor.clone()));
/// assert_eq!(Cursor::from_bytes(&cursor.to_bytes()), Ok(cursor));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cursor {
    /// The ID of the mark of the kind's name, or 0 before the first sight.
    pub(super) kind: u32,
    pub(super) position: Position,
    pub(super) alarms: Alarms,
    /// Whether a trip was latched. It is kept only for a unit that gives no counts.
    pub(super) is_latched: bool,
    /// The ID of the unit's mark, or 0 while that is unknown.
    pub(super) unit: u32,
    pub(super) counts: Option<[u16; 2]>,
    pub(super) trip_log: Place,
    pub(super) alarm_log: Place,
}

/// How far one log has been told.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Place {
    /// The ID of the log's sign when all of it had been told, or 0 while that is unknown.
    pub(super) sign: u32,
    /// The last entry that was told.
    pub(super) mark: Mark,
}

impl Cursor {
    /// No release's [`to_bytes`](Self::to_bytes) gives more than this.
    pub const MAX_LEN: usize = 64;

    /// The cursor as bytes, for firmware to store.
    pub fn to_bytes(&self) -> impl Deref<Target = [u8]> + use<> {
        let position = POSITIONS.iter().position(|&it| it == self.position).unwrap_or(0) as u32;
        let flags =
            position << 2 | u32::from(self.is_latched) << 1 | u32::from(self.counts.is_some());
        let [logged, others] = self.counts.unwrap_or_default().map(u32::from);
        let (trips, alarms) = (self.trip_log, self.alarm_log);
        let words: [u32; WORDS - 1] = [
            VERSION << 28 | flags << 24 | u32::from(self.alarms.bits()),
            self.kind,
            self.unit,
            logged << 16 | others,
            trips.sign,
            trips.mark.time,
            trips.mark.id,
            alarms.sign,
            alarms.mark.time,
            alarms.mark.id,
        ];
        let mut bytes: heapless::Vec<u8, { 4 * WORDS }> =
            words.into_iter().flat_map(u32::to_be_bytes).collect();
        bytes.extend(CRC.checksum(&bytes).to_be_bytes());
        bytes
    }

    /// The cursor that gave these bytes. Whatever follows them is ignored.
    ///
    /// # Errors
    /// They are cut short, damaged, or of a later version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ValueError> {
        let words: &[[u8; 4]; WORDS] = bytes.as_chunks().0.first_chunk().ok_or(NO_CURSOR)?;
        let [head, kind, unit, counts, logs @ .., sum] = words.map(u32::from_be_bytes);
        if head >> 28 != VERSION || sum != CRC.checksum(words[..WORDS - 1].as_flattened()) {
            return Err(NO_CURSOR);
        }
        let place = |at: usize| Place {
            sign: logs[at],
            mark: Mark { time: logs[at + 1], id: logs[at + 2] },
        };
        Ok(Self {
            kind,
            position: POSITIONS[(head >> 26 & 3) as usize],
            alarms: Alarms::from_bits_retain(head as u16),
            is_latched: head >> 25 & 1 == 1,
            unit,
            counts: (head >> 24 & 1 == 1).then_some([(counts >> 16) as u16, counts as u16]),
            trip_log: place(0),
            alarm_log: place(3),
        })
    }
}

/// Its bytes in hexadecimal, so the first digit is the version.
impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_bytes().iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl FromStr for Cursor {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let mut bytes = [0; 4 * WORDS];
        hex::decode_to_slice(text.trim(), &mut bytes).or(Err(NO_CURSOR))?;
        Self::from_bytes(&bytes)
    }
}
