//! The registers or bits of one point, on their way to or from a value.

use super::number::{Head, Objection};
use super::{Encoding, Format, Kind, Point, Span, Value};
use crate::quantity::ValueError;
use crate::wire::{Bits, Registers};

#[derive(Clone, Copy, Debug)]
enum Items<'a> {
    /// Registers, or bits stored one to a word.
    Words(Registers<'a>),
    Bits(Bits<'a>),
}

impl Items<'_> {
    fn get(&self, index: usize) -> Option<u16> {
        match self {
            Self::Words(words) => words.get(index),
            Self::Bits(bits) => bits.get(index).map(u16::from),
        }
    }
}

/// Consecutive items that were read together.
#[derive(Clone, Copy, Debug)]
pub struct Chunk<'a> {
    span: Span,
    items: Items<'a>,
    swapped: bool,
}

impl<'a> Chunk<'a> {
    /// Makes a chunk of the registers at `span`. Returns `None` if `words` has another length than
    /// the span.
    pub fn from_registers(span: Span, words: Registers<'a>) -> Option<Self> {
        (words.len() == usize::from(span.count())).then_some(Self {
            span,
            items: Items::Words(words),
            swapped: false,
        })
    }

    /// Makes a chunk of the bits at `span`. Returns `None` if `bits` has another length than the
    /// span.
    pub fn from_bits(span: Span, bits: Bits<'a>) -> Option<Self> {
        (bits.len() == usize::from(span.count())).then_some(Self {
            span,
            items: Items::Bits(bits),
            swapped: false,
        })
    }

    pub(crate) const fn swapped(mut self, swapped: bool) -> Self {
        self.swapped = swapped;
        self
    }

    pub(super) const fn is_swapped(&self) -> bool {
        self.swapped
    }

    /// The addresses.
    pub const fn span(&self) -> Span {
        self.span
    }

    /// The value of `point`, if all of it is here and it [fits](Value::fits) its type.
    pub fn get<D, T: Value, A>(&self, point: Point<D, T, A>) -> Option<T> {
        self.raw(point.span(), point.encoding()).filter(|&raw| T::fits(raw)).map(T::decode)
    }

    /// The items at `span`, to be decoded by `encoding`, if all of them are here.
    pub fn raw(&self, span: Span, encoding: &'a Encoding) -> Option<Raw<'a>> {
        let offset = self.span.offset_of(span)?;
        Some(Raw { items: self.items, offset, encoding, swapped: self.swapped })
    }
}

/// What a [`Value`] is decoded from.
#[derive(Clone, Copy, Debug)]
pub struct Raw<'a> {
    items: Items<'a>,
    offset: usize,
    encoding: &'a Encoding,
    swapped: bool,
}

impl<'a> Raw<'a> {
    /// Wraps `words` so that they are decoded by `encoding`. Missing ones read as zero.
    pub fn new(words: &'a [u16], encoding: &'a Encoding) -> Self {
        Self { items: Items::Words(words.into()), offset: 0, encoding, swapped: false }
    }

    pub(super) const fn swapped(mut self, swapped: bool) -> Self {
        self.swapped = swapped;
        self
    }

    /// The register at `index`, or 0 or 1 for a bit. Past the end it is 0.
    pub fn word(&self, index: u16) -> u16 {
        let item = self.items.get(self.offset + usize::from(index));
        item.filter(|_| index < self.encoding.count).unwrap_or(0)
    }

    /// Every register or bit, in the order of their addresses.
    pub fn words(self) -> impl ExactSizeIterator<Item = u16> + 'a {
        (0..self.encoding.count).map(move |index| self.word(index))
    }

    /// The characters of a text, up to its first NUL.
    pub fn characters(self) -> impl Iterator<Item = u16> + 'a {
        self.padded_characters().take_while(|&character| character != 0)
    }

    pub(super) fn padded_characters(self) -> impl Iterator<Item = u16> + 'a {
        let is_wide = self.encoding.kind == Kind::WideText;
        let len = u32::from(self.encoding.count) << u32::from(!is_wide);
        (0..len).map(move |index| {
            let word = self.encoding.order.turn(self.word((index >> u32::from(!is_wide)) as u16));
            match index % 2 {
                _ if is_wide => word,
                0 => word >> 8,
                _ => word & 0xFF,
            }
        })
    }

    /// The point's own bits, in order and moved down to bit 0. Of more than four registers, it
    /// takes the first four.
    pub fn bits(&self) -> u64 {
        let encoding = self.encoding;
        let mut head = Head::default();
        if let Format::Bits(count) = encoding.format {
            let bits = (0..count).rev().map(|index| u64::from(self.word(index) & 1));
            return bits.fold(0, |number, bit| number << 1 | bit) >> encoding.shift
                & encoding.mask();
        }
        (0..).zip(&mut head).for_each(|(index, word)| *word = self.word(index));
        encoding.gather(head, self.swapped && encoding.is_number())
    }

    /// The number in the registers, before scaling. For a float, that is its bits.
    pub fn counts(&self) -> i128 {
        self.encoding.counts(self.bits())
    }

    /// What one count is worth in the smallest unit of the value's type. For a `Current` with a
    /// scale of 0.1 A it is 100, in milliamperes.
    pub const fn scale(&self) -> u32 {
        self.encoding.scale
    }

    /// Whether the registers hold the point's "not available" code, or a float's NaN.
    pub fn is_missing(&self) -> bool {
        self.encoding.is_missing(self.bits())
    }

    /// Whether the registers hold a number: they are not [missing](Self::is_missing), and in a
    /// decimal format every digit is one.
    pub fn is_number(&self) -> bool {
        !self.is_missing() && self.encoding.has_only_digits(self.bits())
    }

    /// Checks that the number may be written: against the point's range and step, its codes or
    /// flags, and its "not available" code.
    ///
    /// # Errors
    /// [`ValueError::OutOfRange`], [`ValueError::OffStep`], [`ValueError::Undocumented`] or
    /// [`ValueError::Overflow`].
    pub fn check(&self) -> Result<(), ValueError> {
        self.encoding.objection(self.bits()).map_or(Ok(()), |it| Err(self.encoding.error(it)))
    }

    /// Decodes one field of a record.
    pub fn field<R, T: Value, A>(&self, field: Point<R, T, A>) -> T {
        T::decode(self.of_field(field.span(), field.encoding()))
    }

    #[doc(hidden)]
    pub fn field_fits<R, T: Value, A>(&self, field: Point<R, T, A>) -> bool {
        T::fits(self.of_field(field.span(), field.encoding()))
    }

    fn of_field(&self, span: Span, encoding: &'a Encoding) -> Self {
        Self { offset: self.offset + usize::from(span.start()), encoding, ..*self }
    }

    #[doc(hidden)]
    pub const fn encoding(&self) -> &'a Encoding {
        self.encoding
    }
}

/// What a [`Value`] is encoded into. Bits are held one to a word.
#[derive(Debug)]
pub struct RawMut<'a> {
    words: &'a mut [u16],
    encoding: &'a Encoding,
}

impl<'a> RawMut<'a> {
    /// Wraps `words` so that a value is stored in them by `encoding`.
    pub const fn new(words: &'a mut [u16], encoding: &'a Encoding) -> Self {
        Self { words, encoding }
    }

    /// The registers or bits, in the order of their addresses.
    pub const fn words(&mut self) -> &mut [u16] {
        self.words
    }

    /// What one count is worth in the smallest unit of the value's type. For a `Current` with a
    /// scale of 0.1 A it is 100, in milliamperes.
    pub const fn scale(&self) -> u32 {
        self.encoding.scale
    }

    /// Stores a number, leaving alone the bits of other points in the same register.
    ///
    /// # Errors
    /// Fails, and changes nothing, if the number does not fit or is the "not available" code.
    pub const fn set_counts(&mut self, counts: i128) -> Result<(), ValueError> {
        let Some(bits) = self.encoding.spell(counts) else {
            return Err(self.encoding.error(Objection::Range));
        };
        self.set_bits(bits);
        Ok(())
    }

    /// Stores a text, and fills the registers up with NULs.
    ///
    /// # Errors
    /// [`ValueError::Overflow`], and nothing changes, if it is too long or a character too wide.
    pub fn set_characters(
        &mut self,
        text: impl Iterator<Item = u16> + Clone,
    ) -> Result<(), ValueError> {
        let (room, highest) = match self.encoding.kind {
            Kind::WideText => (self.words.len(), u16::MAX),
            _ => (2 * self.words.len(), 0xFF),
        };
        if text.clone().enumerate().any(|(index, character)| index >= room || character > highest) {
            return Err(ValueError::Overflow);
        }
        self.words.fill(0);
        text.enumerate().for_each(|(index, character)| self.add_character(index, character));
        Ok(())
    }

    /// Puts `character` at `index` of a text that has a NUL there.
    pub(super) const fn add_character(&mut self, index: usize, character: u16) {
        let (at, word) = match self.encoding.kind {
            Kind::WideText => (index, character),
            _ => (index / 2, if index & 1 == 0 { character << 8 } else { character }),
        };
        if at < self.words.len() {
            self.words[at] |= self.encoding.order.turn(word);
        }
    }

    /// Stores the "not available" code.
    ///
    /// # Errors
    /// [`ValueError::Overflow`] if the point has none.
    pub fn set_missing(&mut self) -> Result<(), ValueError> {
        self.encoding.missing().map(|missing| self.set_bits(missing)).ok_or(ValueError::Overflow)
    }

    /// Encodes one field of a record.
    ///
    /// # Errors
    /// Fails as [`Value::encode`] does.
    pub fn set_field<R, T: Value, A>(
        &mut self,
        field: Point<R, T, A>,
        value: &T,
    ) -> Result<(), ValueError> {
        let span = field.span();
        let words = self
            .words
            .get_mut(span.start().into()..span.end() as usize)
            .ok_or(ValueError::Overflow)?;
        value.encode(&mut RawMut::new(words, field.encoding()))
    }

    /// Returns the error for a value that is not a whole number of counts. `value` is in the
    /// smallest unit of its type.
    pub fn inexact(&self, value: i128) -> ValueError {
        let checked =
            self.encoding.limits().map(|limits| limits.check(value.try_into().unwrap_or(i64::MAX)));
        checked.and_then(Result::err).unwrap_or(ValueError::Inexact)
    }

    #[doc(hidden)]
    pub const fn encoding(&self) -> &'a Encoding {
        self.encoding
    }

    /// Takes over the bits that `from` has for the same point.
    pub(super) fn copy_from(&mut self, from: Raw<'_>) {
        if self.encoding.is_bit_field() {
            self.set_bits(from.bits());
        } else {
            self.words.iter_mut().zip(from.words()).for_each(|(to, from)| *to = from);
        }
    }

    pub(super) const fn set_bits(&mut self, bits: u64) {
        let encoding = self.encoding;
        let (new, own) = (encoding.scatter(bits), encoding.scatter(u64::MAX));
        let mut index = 0;
        while index < self.words.len() && index < encoding.count as usize {
            let word = &mut self.words[index];
            if encoding.format.item_bits() == 1 {
                let bit = index.wrapping_sub(encoding.shift as usize);
                if bit < encoding.bits as usize {
                    *word = (bits >> (bit % 64)) as u16 & 1;
                }
            } else if index < new.len() {
                *word = *word & !own[index] | new[index];
            }
            index += 1;
        }
    }
}
