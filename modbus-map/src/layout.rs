//! How a value lies in its registers: a map's words for the core's [`Encoding`].

use modbus_rtu_core::point::{Encoding, Format, Raw, RawMut};
use modbus_rtu_core::quantity::ValueError;

use crate::{Order, Type};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub(crate) kind: Type,
    /// Its registers, or its coils or discrete inputs.
    pub(crate) len: u16,
    pub(crate) encoding: Encoding,
    /// Whether the row has a code for "not available". A float's encoding always has one.
    has_missing: bool,
}

impl Layout {
    /// A value in `len` registers, unless there are none.
    pub(crate) fn in_registers(kind: Type, order: Order, len: u16) -> Option<Self> {
        let encoding = Encoding::new(kind.format(len))?.with_order(order);
        Some(Self { kind, len, encoding, has_missing: false })
    }

    /// A value in 1 to 64 coils or discrete inputs, the first being its lowest bit.
    pub(crate) fn in_bits(kind: Type, len: u16) -> Option<Self> {
        let encoding =
            Encoding::new(if kind == Type::Bool { Format::Bit } else { Format::Bits(len) })?;
        Some(Self { kind, len, encoding, has_missing: false })
    }

    pub(crate) fn with_missing(self, bits: u64) -> Self {
        Self { encoding: self.encoding.with_missing(bits), has_missing: true, ..self }
    }

    /// The bits that the row calls "not available".
    #[inline]
    pub(crate) fn missing(&self) -> Option<u64> {
        self.encoding.missing().filter(|_| self.has_missing)
    }

    /// The lowest and the highest bit, if it takes only some.
    pub(crate) fn field(&self) -> Option<(u8, u8)> {
        self.encoding.is_bit_field().then(|| self.encoding.bits().into_inner())
    }

    /// How many bits the number has.
    pub(crate) fn width(&self) -> u8 {
        self.encoding.bits().len() as u8
    }

    /// The bits that spell `counts`, if there are any and they do not mean "not available".
    pub(crate) fn bits_of(&self, counts: i128) -> Option<u64> {
        let words = &mut [0; u64::BITS as usize];
        RawMut::new(words, &self.encoding).set_counts(counts).ok()?;
        Some(Raw::new(words, &self.encoding).bits())
    }

    pub(crate) fn text(&self, words: &[u16]) -> String {
        crate::text::decode(self.kind, Raw::new(words, &self.encoding).characters())
    }

    pub(crate) fn set_text(&self, text: &str, words: &mut [u16]) -> Result<(), ValueError> {
        let characters = crate::text::encode(self.kind, text)?;
        RawMut::new(words, &self.encoding).set_characters(characters.into_iter())
    }
}
