//! A run of variable-length items: file references, file data or identification objects.

use core::fmt;

use super::{Error, Writer};

pub(super) mod sealed {
    use super::{Error, Writer};

    pub trait Codec<'a>: Copy {
        /// Takes one item, and at least one byte, off the front of `input`.
        fn parse(input: &mut &'a [u8]) -> Result<Self, Error>;
        fn encode(self, out: &mut Writer<'_>) -> Result<(), Error>;
    }
}

/// What a [`List`] can hold. Only this crate implements it.
pub trait Item<'a>: sealed::Codec<'a> {}

impl<'a, T: sealed::Codec<'a>> Item<'a> for T {}

/// Items in a frame, or in the caller's own slice. Make one from a slice with `into()`.
#[derive(Clone, Copy)]
pub struct List<'a, T> {
    // One of the two is always empty.
    wire: &'a [u8],
    native: &'a [T],
}

impl<'a, T: Item<'a>> List<'a, T> {
    /// Checks every item now, so that iterating cannot fail.
    pub(crate) fn parse(wire: &'a [u8]) -> Result<Self, Error> {
        let mut input = wire;
        while !input.is_empty() {
            T::parse(&mut input)?;
        }
        Ok(Self { wire, native: &[] })
    }

    /// Like [`Self::parse`], for the file functions, which need at least one item.
    pub(crate) fn parse_counted(data: &'a [u8]) -> Result<Self, Error> {
        match super::parse::counted(data)? {
            [] => Err(Error::ByteCount),
            items => Self::parse(items),
        }
    }

    /// Every item, in order.
    pub fn iter(self) -> impl Iterator<Item = T> + Clone + 'a {
        let Self { mut wire, mut native } = self;
        core::iter::from_fn(move || match native.split_off_first() {
            Some(item) => Some(*item),
            None => T::parse(&mut wire).ok(),
        })
    }

    pub(crate) fn encode(self, out: &mut Writer<'_>) -> Result<(), Error> {
        self.iter().try_for_each(|item| item.encode(out))
    }

    pub(crate) fn encode_counted(self, out: &mut Writer<'_>) -> Result<(), Error> {
        self.iter().next().ok_or(Error::ByteCount)?;
        out.counted(|out| self.encode(out))
    }
}

impl<'a, T> From<&'a [T]> for List<'a, T> {
    fn from(native: &'a [T]) -> Self {
        Self { wire: &[], native }
    }
}

impl<'a, T, const N: usize> From<&'a [T; N]> for List<'a, T> {
    fn from(native: &'a [T; N]) -> Self {
        Self { wire: &[], native }
    }
}

impl<'a, T: Item<'a> + PartialEq> PartialEq for List<'a, T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<'a, T: Item<'a> + Eq> Eq for List<'a, T> {}

impl<'a, T: Item<'a> + fmt::Debug> fmt::Debug for List<'a, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
