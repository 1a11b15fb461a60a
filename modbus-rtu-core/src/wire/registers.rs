//! Views of registers that lie in a frame, high byte first, or in the caller's own slice.

use core::fmt;

use super::{Error, ExceptionCode, Full, Writer};

/// Registers to read from. Make one from a `&[u16]` with `into()`.
#[derive(Clone, Copy)]
pub struct Registers<'a>(Repr<'a>);

#[derive(Clone, Copy)]
enum Repr<'a> {
    Wire(&'a [[u8; 2]]),
    Native(&'a [u16]),
}

impl<'a> Registers<'a> {
    /// The registers in `bytes`, each high byte first.
    ///
    /// # Errors
    /// [`Error::ByteCount`] if the number of bytes is odd.
    #[inline]
    pub const fn from_bytes(bytes: &'a [u8]) -> Result<Self, Error> {
        match bytes.as_chunks() {
            (pairs, []) => Ok(Self(Repr::Wire(pairs))),
            _ => Err(Error::ByteCount),
        }
    }

    /// Skips the check, for `bytes` whose number is known to be even.
    #[inline]
    pub(crate) const fn checked(bytes: &'a [u8]) -> Self {
        Self(Repr::Wire(bytes.as_chunks().0))
    }

    /// How many registers there are.
    #[inline]
    pub const fn len(self) -> usize {
        match self.0 {
            Repr::Wire(pairs) => pairs.len(),
            Repr::Native(words) => words.len(),
        }
    }

    /// Whether there are none.
    pub const fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The register at `index`.
    #[inline]
    pub fn get(self, index: usize) -> Option<u16> {
        match self.0 {
            Repr::Wire(pairs) => pairs.get(index).copied().map(u16::from_be_bytes),
            Repr::Native(words) => words.get(index).copied(),
        }
    }

    /// The `count` registers from index `start`, if they are all there.
    pub fn slice(self, start: usize, count: usize) -> Option<Self> {
        let indices = start..start.checked_add(count)?;
        Some(Self(match self.0 {
            Repr::Wire(pairs) => Repr::Wire(pairs.get(indices)?),
            Repr::Native(words) => Repr::Native(words.get(indices)?),
        }))
    }

    /// Every register, in order.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = u16> + DoubleEndedIterator + Clone + 'a {
        (0..self.len()).map(move |index| self.get(index).unwrap_or(0))
    }

    /// Copies as many registers as both sides have.
    #[inline]
    pub fn copy_to(self, out: &mut [u16]) {
        match self.0 {
            Repr::Wire(pairs) => {
                from_wire(pairs, out);
            }
            Repr::Native(words) => out.iter_mut().zip(words).for_each(|(to, from)| *to = *from),
        }
    }

    /// The bytes in the frame, unless this was made from the caller's own slice.
    #[inline(always)]
    pub const fn as_bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Repr::Wire(pairs) => Some(pairs.as_flattened()),
            Repr::Native(_) => None,
        }
    }

    /// The caller's own slice, if this was made from one.
    #[inline(always)]
    pub(crate) const fn native(self) -> Option<&'a [u16]> {
        match self.0 {
            Repr::Native(words) => Some(words),
            Repr::Wire(_) => None,
        }
    }

    #[inline]
    pub(crate) fn encode(self, out: &mut Writer<'_>) -> Result<(), Full> {
        match self.0 {
            Repr::Wire(pairs) => out.extend(pairs.as_flattened()),
            Repr::Native(words) => {
                out.registers(words.len().try_into().map_err(|_| Full)?)?.copy_from(words);
                Ok(())
            }
        }
    }
}

/// On a Cortex-M0 this loop runs out of registers if it is inlined into a larger function.
#[inline(never)]
fn from_wire(pairs: &[[u8; 2]], out: &mut [u16]) {
    out.iter_mut().zip(pairs).for_each(|(to, from)| *to = u16::from_be_bytes(*from));
}

impl<'a> From<&'a [u16]> for Registers<'a> {
    fn from(words: &'a [u16]) -> Self {
        Self(Repr::Native(words))
    }
}

impl<'a, const N: usize> From<&'a [u16; N]> for Registers<'a> {
    fn from(words: &'a [u16; N]) -> Self {
        Self(Repr::Native(words))
    }
}

impl PartialEq for Registers<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Registers<'_> {}

impl fmt::Debug for Registers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// Registers in an outgoing frame, zero until they are set.
#[derive(Debug)]
pub struct RegistersMut<'a>(&'a mut [[u8; 2]]);

impl<'a> RegistersMut<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self(bytes.as_chunks_mut().0)
    }

    /// The registers in the frame, each high byte first.
    #[inline]
    pub const fn pairs(&mut self) -> &mut [[u8; 2]] {
        self.0
    }

    /// How many registers there are.
    pub const fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub const fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Sets the register at `index`, if there is one.
    #[inline]
    pub fn set(&mut self, index: usize, word: u16) {
        if let Some(pair) = self.0.get_mut(index) {
            *pair = word.to_be_bytes();
        }
    }

    /// Copies `words`, which must be exactly as many as were asked for.
    ///
    /// # Errors
    /// Exception 04, for a handler to return, if they are more or fewer. Nothing is copied.
    #[inline]
    pub fn copy_exact(&mut self, words: &[u16]) -> Result<(), ExceptionCode> {
        (words.len() == self.len())
            .then(|| self.copy_from(words))
            .ok_or(ExceptionCode::DEVICE_FAILURE)
    }

    /// Copies as many registers as both sides have.
    ///
    /// If `words` is too short, **the rest go out as zeros**, which the master cannot tell from
    /// values. [`copy_exact`](Self::copy_exact) refuses that.
    #[inline]
    pub fn copy_from(&mut self, words: &[u16]) {
        self.0.iter_mut().zip(words).for_each(|(to, from)| *to = from.to_be_bytes());
    }
}
