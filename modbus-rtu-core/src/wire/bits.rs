//! Views of bits that lie in a frame, lowest bit first, or in the caller's own slice.

use core::fmt;

use super::{Error, ExceptionCode, Full, Writer};

/// Coils or discrete inputs to read from. Make one from a `&[bool]` with `into()`.
#[derive(Clone, Copy)]
pub struct Bits<'a>(Repr<'a>);

#[derive(Clone, Copy)]
enum Repr<'a> {
    Wire { bytes: &'a [u8], len: usize },
    Native(&'a [bool]),
}

impl<'a> Bits<'a> {
    /// The first `len` bits of `bytes`. The padding behind them is ignored.
    ///
    /// # Errors
    /// [`Error::ByteCount`] unless `bytes` is exactly as long as `len` bits need.
    #[inline]
    pub const fn from_bytes(bytes: &'a [u8], len: usize) -> Result<Self, Error> {
        if bytes.len() == len.div_ceil(8) {
            Ok(Self::checked(bytes, len))
        } else {
            Err(Error::ByteCount)
        }
    }

    /// Skips the check, for `bytes` that are known to be as long as `len` bits need.
    #[inline]
    pub(crate) const fn checked(bytes: &'a [u8], len: usize) -> Self {
        Self(Repr::Wire { bytes, len })
    }

    /// How many bits there are.
    #[inline]
    pub const fn len(self) -> usize {
        match self.0 {
            Repr::Wire { len, .. } => len,
            Repr::Native(bits) => bits.len(),
        }
    }

    /// Whether there are none.
    pub const fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The bit at `index`.
    #[inline]
    pub fn get(self, index: usize) -> Option<bool> {
        match self.0 {
            Repr::Wire { len, .. } if index >= len => None,
            Repr::Wire { bytes, .. } => Some(bytes.get(index / 8)? >> (index % 8) & 1 != 0),
            Repr::Native(bits) => bits.get(index).copied(),
        }
    }

    /// Every bit, in order.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = bool> + DoubleEndedIterator + Clone + 'a {
        (0..self.len()).map(move |index| self.get(index).unwrap_or(false))
    }

    /// Copies as many bits as both sides have.
    #[inline]
    pub fn copy_to(self, out: &mut [bool]) {
        out.iter_mut().zip(self.iter()).for_each(|(to, from)| *to = from);
    }

    /// The bytes in the frame, with their padding, unless this was made from the caller's own slice.
    #[inline(always)]
    pub const fn as_bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Repr::Wire { bytes, .. } => Some(bytes),
            Repr::Native(_) => None,
        }
    }

    /// Goes bit by bit, so that the padding is zero whatever it was.
    pub(crate) fn encode(self, out: &mut Writer<'_>) -> Result<(), Full> {
        let mut packed = out.bits(self.len().try_into().map_err(|_| Full)?)?;
        self.iter().enumerate().for_each(|(index, bit)| packed.set(index, bit));
        Ok(())
    }
}

impl<'a> From<&'a [bool]> for Bits<'a> {
    fn from(bits: &'a [bool]) -> Self {
        Self(Repr::Native(bits))
    }
}

impl<'a, const N: usize> From<&'a [bool; N]> for Bits<'a> {
    fn from(bits: &'a [bool; N]) -> Self {
        Self(Repr::Native(bits))
    }
}

impl PartialEq for Bits<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Bits<'_> {}

impl fmt::Debug for Bits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(u8::from)).finish()
    }
}

/// Bits in an outgoing frame, clear until they are set. The padding cannot be set.
#[derive(Debug)]
pub struct BitsMut<'a> {
    bytes: &'a mut [u8],
    len: usize,
}

impl<'a> BitsMut<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a mut [u8], len: usize) -> Self {
        Self { bytes, len }
    }

    /// How many bits there are.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The first byte in the frame, for code in another language. It must leave the padding clear.
    #[inline(always)]
    pub const fn as_mut_ptr(&mut self) -> *mut u8 {
        self.bytes.as_mut_ptr()
    }

    /// Sets the bit at `index`, if there is one.
    #[inline]
    pub fn set(&mut self, index: usize, bit: bool) {
        if let Some(byte) = self.bytes.get_mut(index / 8).filter(|_| index < self.len) {
            *byte = *byte & !(1 << (index % 8)) | u8::from(bit) << (index % 8);
        }
    }

    /// Copies `bits`, which must be exactly as many as were asked for.
    ///
    /// # Errors
    /// Exception 04, for a handler to return, if they are more or fewer. Nothing is copied.
    #[inline]
    pub fn copy_exact(&mut self, bits: &[bool]) -> Result<(), ExceptionCode> {
        (bits.len() == self.len).then(|| self.copy_from(bits)).ok_or(ExceptionCode::DEVICE_FAILURE)
    }

    /// Copies as many bits as both sides have.
    ///
    /// If `bits` is too short, **the rest go out as zeros**, which the master cannot tell from
    /// values. [`copy_exact`](Self::copy_exact) refuses that.
    #[inline]
    pub fn copy_from(&mut self, bits: &[bool]) {
        bits.iter().enumerate().for_each(|(index, bit)| self.set(index, *bit));
    }
}
