use core::fmt;
use core::marker::PhantomData;

use super::{AccessKind, Catalog, Chunk, Encoding, Entry, Raw, RawMut, Row, Span, Value};
use crate::quantity::ValueError;

/// The widest value that a change holds: 32 bytes of text.
pub(super) const MAX_WORDS: usize = 16;

/// A new value for one setting of device `D`, already checked against its range and step.
///
/// Make one with [`Point::to`](super::Point::to). It holds up to 16 registers.
pub struct Change<D> {
    span: Span,
    encoding: &'static Encoding,
    words: [u16; MAX_WORDS],
    pub(super) is_write_only: bool,
    device: PhantomData<fn() -> D>,
}

impl<D> Change<D> {
    pub(super) fn new<T: Value>(row: Row, value: &T) -> Result<Self, ValueError> {
        if !value.is_documented() {
            return Err(ValueError::Undocumented);
        }
        let mut change = Self {
            span: row.span,
            encoding: row.encoding,
            words: [0; MAX_WORDS],
            is_write_only: row.access == AccessKind::WriteOnly,
            device: PhantomData,
        };
        let words = change.words.get_mut(..row.span.count().into()).ok_or(ValueError::Overflow)?;
        value.encode(&mut RawMut::new(words, row.encoding))?;
        if T::ROWS.is_empty() {
            // A single value needs no walk over fields, which would cost firmware flash.
            return Raw::new(words, row.encoding).check().map(|()| change);
        }
        check_fields(row, change.chunk()).map(|()| change)
    }

    /// Changes the device type. A name table makes its changes without knowing the device.
    pub(super) const fn cast<E>(self) -> Change<E> {
        let Self { span, encoding, words, is_write_only, .. } = self;
        Change { span, encoding, words, is_write_only, device: PhantomData }
    }

    /// The setting's addresses.
    pub const fn span(&self) -> Span {
        self.span
    }

    /// How the value lies in them.
    pub const fn encoding(&self) -> &'static Encoding {
        self.encoding
    }

    /// The new registers. Around a [bit field](Encoding::is_bit_field) they are zero, so write
    /// those through [`apply`](Self::apply).
    pub fn words(&self) -> &[u16] {
        self.words.get(..self.span.count().into()).unwrap_or_default()
    }

    /// The new registers, to decode the value from.
    pub fn chunk(&self) -> Option<Chunk<'_>> {
        Chunk::from_registers(self.span, self.words().into())
    }

    /// Makes the change in `words`, a copy of the registers at `span`, and says whether it lies there.
    pub fn apply(&self, span: Span, words: &mut [u16]) -> bool {
        let slot =
            span.offset_of(self.span).and_then(|at| words.get_mut(at..at + self.words().len()));
        slot.map(|slot| {
            RawMut::new(slot, self.encoding).copy_from(Raw::new(self.words(), self.encoding))
        })
        .is_some()
    }

    /// Whether `chunk` shows the new value, or `None` if it does not cover the setting.
    pub fn is_shown_by(&self, chunk: &Chunk<'_>) -> Option<bool> {
        let (shown, wanted) =
            (chunk.raw(self.span, self.encoding)?, Raw::new(self.words(), self.encoding));
        Some(match self.encoding.is_number() {
            true => shown.bits() == wanted.bits(),
            false => shown.words().eq(wanted.words()),
        })
    }
}

/// Checks each field of the record at `row` against its range and step.
fn check_fields(row: Row, chunk: Option<Chunk<'_>>) -> Result<(), ValueError> {
    let chunk = chunk.ok_or(ValueError::Overflow)?;
    let mut checked = Ok(());
    row.for_each_value(&mut |field| {
        checked = checked.and_then(|()| {
            chunk.raw(field.span, field.encoding).ok_or(ValueError::Overflow)?.check()
        });
    });
    checked
}

impl<D: Catalog> Change<D> {
    /// Makes the change that sets the setting called `name` to `value`. Both are read as a person
    /// types them.
    ///
    /// # Errors
    /// There is no such setting, or it cannot take the value.
    pub fn parse(name: &str, value: &str) -> Result<Self, ValueError> {
        Entry::find::<D>(name).ok_or(ValueError::NoSuchPoint)?.parse(value).map(Change::cast)
    }
}

impl<D> Clone for Change<D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D> Copy for Change<D> {}

impl<D> fmt::Debug for Change<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Change");
        shown.field("span", &self.span);
        // What cannot be read from the device may be a password.
        match self.is_write_only {
            true => shown.finish_non_exhaustive(),
            false => shown.field("words", &self.words()).finish(),
        }
    }
}
