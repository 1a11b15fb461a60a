//! Settings as bytes, for flash or EEPROM.

use super::{
    Application, Layout, Places, Rule, Served, Write, accepts, cells_at, locate_places, rule,
    to_wire,
};
use crate::point::{Chunk, Span};
use crate::wire::crc::{DefaultCrc, is_intact};
use crate::wire::{MAX_WRITE_BITS, Registers, seal};

/// The version and the length.
const HEADER: usize = 4;
const CRC: usize = 2;

/// Which values a device keeps, in a record of `N` bytes, and the version of their layout.
///
/// The record has the version and its own length, then each value with its width, table and
/// address, and a CRC. All numbers are high byte first but the CRC, which is as in a frame.
///
/// | Bytes | Hold |
/// |---|---|
/// | 2 + 2 | the version, and the length up to the end of the CRC |
/// | 1 + 1 + 2, for each value | the number of items; 6 for holding registers or 0 for coils; the address |
/// | 2, for each item | the register, or 0 or 1. Each register of a text is a value of its own. |
/// | 2 | the CRC. Behind it come bytes of 0xFF. |
///
/// So newer firmware keeps every older setting that has the same address and width, and a new row
/// keeps its factory setting. Raise the version when a row moves or changes its meaning, and convert
/// it in [`Application::upgrade`].
#[derive(Clone, Copy, Debug)]
pub struct Settings<'a, const N: usize> {
    version: u16,
    spans: &'a [Span],
}

impl<'a, const N: usize> Settings<'a, N> {
    /// Keeps the writable values that lie in `spans`.
    pub const fn new(version: u16, spans: &'a [Span]) -> Self {
        const { assert!(N >= HEADER + CRC && N <= 0xFFFF, "a record has 6 to 65535 bytes") };
        Self { version, spans }
    }
}

/// A record of settings whose check is good.
#[derive(Clone, Copy)]
pub struct Saved<'a> {
    version: u16,
    values: &'a [u8],
}

impl<'a> Saved<'a> {
    /// The record at the start of `bytes`, or `None` if they are blank or damaged.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let &[high, low, len_high, len_low] = bytes.first_chunk()?;
        let record = bytes.get(..u16::from_be_bytes([len_high, len_low]).into())?;
        let [_, _, _, _, values @ .., _, _] = record else { return None };
        is_intact(&mut DefaultCrc, record)
            .then_some(Self { version: u16::from_be_bytes([high, low]), values })
    }

    /// The version of the layout that saved it.
    pub const fn version(&self) -> u16 {
        self.version
    }

    /// The value that was saved with exactly these addresses.
    pub fn value(&self, span: Span) -> Option<Chunk<'a>> {
        let words = self.bytes_of(Places::of(span))?;
        Chunk::from_registers(span, Registers::checked(words))
    }

    fn bytes_of(&self, value: Places) -> Option<&'a [u8]> {
        let mut rest = self.values;
        loop {
            let (key, later) = rest.split_first_chunk::<4>()?;
            let (words, later) = later.split_at_checked(2 * usize::from(key[0]))?;
            if u32::from_be_bytes(*key) == key_of(value) {
                return Some(words);
            }
            rest = later;
        }
    }
}

/// Shows no values: one may be a password.
impl core::fmt::Debug for Saved<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Saved").field("version", &self.version).finish_non_exhaustive()
    }
}

const fn key_of(value: Places) -> u32 {
    (value.len() as u32) << 24 | value.first
}

/// What [`Served::load`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Loaded {
    /// The version of the layout that saved the record.
    pub version: u16,
    /// How many values it had that the table refuses now. Those settings stayed as they were.
    pub refused: u16,
}

/// Why no setting was loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LoadError {
    /// The bytes are blank, cut short or damaged.
    #[error("the saved settings are blank or damaged")]
    Damaged,
    /// A later version of the layout saved them, so a row may have another meaning.
    #[error("the settings were saved by newer firmware")]
    Newer,
    /// They fail the application's [`check`](Application::check).
    #[error("the saved settings contradict each other")]
    Refused,
    /// The record of today's settings is longer than `N`, so they could never be saved.
    #[error("the settings do not fit their record")]
    Full,
}

impl<L: Layout, A: Application<L>> Served<L, A> {
    /// Makes the record of the settings in `record`. Returns `None` if `N` bytes are too few.
    ///
    /// It takes the lock once for each value. Write-only values are in it, so a password may be.
    pub fn save<'a, const N: usize>(
        &mut self,
        settings: &Settings<'_, N>,
        record: &'a mut [u8; N],
    ) -> Option<&'a [u8; N]> {
        record.fill(u8::MAX);
        let mut len = HEADER;
        for (value, slot, _) in kept(&self.layout, settings.spans) {
            let end = len + 4 + 2 * value.len();
            let (key, words) = record.get_mut(len..end)?.split_first_chunk_mut()?;
            *key = key_of(value).to_be_bytes();
            self.application.lock(|locked| {
                to_wire(locked.cells.get(slot..).unwrap_or_default(), words.as_chunks_mut().0);
            });
            len = end;
        }
        let used = record.get_mut(..len + CRC)?;
        let header = u32::from(settings.version) << 16 | used.len() as u32;
        *used.first_chunk_mut()? = header.to_be_bytes();
        seal(&mut DefaultCrc, used);
        Some(record)
    }

    /// Takes the settings from a record that [`save`](Self::save) made. Call it at the start, on the
    /// factory settings, before anything else reads them.
    ///
    /// Each value is checked as a master's write is, and then all of them by the application.
    ///
    /// # Errors
    /// The settings are then as they were before.
    pub fn load<const N: usize>(
        &mut self,
        settings: &Settings<'_, N>,
        bytes: &[u8],
    ) -> Result<Loaded, LoadError> {
        let mut before = [0; N];
        let [_, _, _, _, before @ ..] =
            &self.save(settings, &mut before).ok_or(LoadError::Full)?[..]
        else {
            return Err(LoadError::Full);
        };
        let loaded = self.load_or_spoil(settings, bytes);
        if loaded.is_err() {
            self.restore(
                settings.spans,
                &Saved { version: settings.version, values: before },
                false,
            );
        }
        loaded
    }

    /// As [`Self::load`], but after an error the caller must put the settings back.
    pub(super) fn load_or_spoil<const N: usize>(
        &mut self,
        settings: &Settings<'_, N>,
        bytes: &[u8],
    ) -> Result<Loaded, LoadError> {
        let saved = Saved::parse(bytes).ok_or(LoadError::Damaged)?;
        if saved.version > settings.version {
            return Err(LoadError::Newer);
        }
        let refused = self.restore(settings.spans, &saved, true);
        if saved.version < settings.version {
            self.application.upgrade(&saved);
        }
        self.application.check(&Write::new(0, &[])).map_err(|_| LoadError::Refused)?;
        Ok(Loaded { version: saved.version, refused })
    }

    /// Stores the values of `saved`, and counts those that the table refuses if they are `checked`.
    fn restore(&mut self, spans: &[Span], saved: &Saved<'_>, checked: bool) -> u16 {
        let mut refused = 0u16;
        L::with_room(MAX_WRITE_BITS.into(), |room| {
            for (value, slot, rule) in kept(&self.layout, spans) {
                let (Some(bytes), Some(words)) =
                    (saved.bytes_of(value), room.get_mut(..value.len()))
                else {
                    continue;
                };
                Registers::checked(bytes).copy_to(words);
                if checked && !accepts(&self.layout, value.first, words) {
                    refused = refused.wrapping_add(1);
                    continue;
                }
                self.application.lock(|locked| {
                    rule::store(
                        core::slice::from_ref(rule),
                        value.first,
                        cells_at(locked.cells, slot, value).unwrap_or_default(),
                        words,
                    );
                });
            }
        });
        refused
    }
}

/// Each writable value in some spans, with its place among the registers and its rule.
struct Kept<'a, L> {
    layout: &'a L,
    spans: &'a [Span],
    /// The rule that is being walked for the first span, and how far that has come.
    rule: usize,
    from: u32,
}

const fn kept<'a, L>(layout: &'a L, spans: &'a [Span]) -> Kept<'a, L> {
    Kept { layout, spans, rule: 0, from: 0 }
}

impl<'a, L: Layout> Iterator for Kept<'a, L> {
    type Item = (Places, usize, &'a Rule);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let [span, later @ ..] = self.spans else { return None };
            let Some(rule) = self.layout.rules().get(self.rule) else {
                (self.spans, self.rule) = (later, 0);
                continue;
            };
            let Some(value) = rule.writable_value(self.from.max(span.place()), span.end_place())
            else {
                (self.rule, self.from) = (self.rule + 1, 0);
                continue;
            };
            self.from = value.end;
            if let Ok(slot) = locate_places(self.layout.blocks(), value.first, value.end) {
                return Some((value, slot, rule));
            }
        }
    }
}
