//! Settings as bytes, for flash or EEPROM.

use super::{Application, Layout, Reply, Rule, Served, Write, accepts, cells_at, rule};
use crate::point::{Chunk, Span, locate};
use crate::wire::crc::{Bitwise, is_intact};
use crate::wire::{Registers, RegistersMut, Table, seal};

/// The version and the length.
const HEADER: usize = 4;
const CRC: usize = 2;

/// Which values a device keeps, in a record of `N` bytes, and the version of their layout.
///
/// The record has the version and its own length, then each value with its table, width and
/// address, and a CRC. All numbers are high byte first but the CRC, which is as in a frame.
///
/// | Bytes | Hold |
/// |---|---|
/// | 2 + 2 | the version, and the length up to the end of the CRC |
/// | 1 + 1 + 2, for each value | 3 for holding registers or 1 for coils; the number of items; the address |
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
        is_intact(&mut Bitwise, record)
            .then_some(Self { version: u16::from_be_bytes([high, low]), values })
    }

    /// The version of the layout that saved it.
    pub const fn version(&self) -> u16 {
        self.version
    }

    /// The value that was saved with exactly these addresses.
    pub fn value(&self, span: Span) -> Option<Chunk<'a>> {
        let mut rest = self.values;
        loop {
            let (key, later) = rest.split_first_chunk::<4>()?;
            let (words, later) = later.split_at_checked(2 * usize::from(key[1]))?;
            if u32::from_be_bytes(*key) == key_of(span) && span.count() == key[1].into() {
                return Chunk::from_registers(span, Registers::checked(words));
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

fn key_of(span: Span) -> u32 {
    let function = if span.table() == Table::Coils { 1 } else { 3 };
    function << 24 | u32::from(span.count()) << 16 | u32::from(span.start())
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
    /// The record of the settings, or `None` if `N` bytes are too few.
    ///
    /// It takes the lock once for each value. Write-only values are in it, so a password may be.
    pub fn save<const N: usize>(&mut self, settings: &Settings<'_, N>) -> Option<[u8; N]> {
        let mut record = [u8::MAX; N];
        let (mut len, mut fits) = (HEADER, true);
        for_each_setting(&self.layout, settings.spans, &mut |value, slot, _| {
            let end = len + 4 + 2 * usize::from(value.count());
            match record.get_mut(len..end).and_then(|room| room.split_first_chunk_mut()) {
                Some((key, words)) => {
                    *key = key_of(value).to_be_bytes();
                    self.application.lock(|locked| {
                        let cells = locked.cells.get(slot..).unwrap_or_default();
                        RegistersMut::new(words).fill(cells);
                    });
                }
                None => fits = false,
            }
            len = end;
        });
        let used = record.get_mut(..len + CRC).filter(|_| fits)?;
        let header = u32::from(settings.version) << 16 | used.len() as u32;
        *used.first_chunk_mut()? = header.to_be_bytes();
        seal(&mut Bitwise, used);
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
        let before = self.save(settings).ok_or(LoadError::Full)?;
        let saved = Saved::parse(bytes).ok_or(LoadError::Damaged)?;
        if saved.version > settings.version {
            return Err(LoadError::Newer);
        }
        let refused = self.restore(settings.spans, &saved, true);
        if saved.version < settings.version {
            self.application.upgrade(&saved);
        }
        if self.application.check(&Write::new(None)).is_ok() {
            return Ok(Loaded { version: saved.version, refused });
        }
        if let Some(before) = Saved::parse(&before) {
            self.restore(settings.spans, &before, false);
        }
        Err(LoadError::Refused)
    }

    /// Stores the values of `saved`, and counts those that the table refuses if they are `checked`.
    fn restore(&mut self, spans: &[Span], saved: &Saved<'_>, checked: bool) -> u16 {
        let mut refused = 0u16;
        let layout = &self.layout;
        for_each_setting(layout, spans, &mut |value, slot, rule| {
            let Some(values) = saved.value(value) else { return };
            if checked && !accepts(layout, value, &Write::new(Some(&values))) {
                refused = refused.wrapping_add(1);
                return;
            }
            self.application.lock(|locked| {
                let cells = cells_at(locked.cells, slot, value).unwrap_or_default();
                rule.store(value, cells, Some(&values));
            });
        });
        refused
    }
}

/// Calls `visit` with each writable value in `spans`, its place among the registers, and its rule.
fn for_each_setting(
    layout: &impl Layout,
    spans: &[Span],
    visit: &mut dyn FnMut(Span, usize, &Rule),
) {
    for &span in spans {
        rule::for_each_writable(layout.rules(), span, &mut |value, rule| {
            if let Ok(slot) = locate(layout.blocks(), value) {
                visit(value, slot, rule);
            }
        });
    }
}
