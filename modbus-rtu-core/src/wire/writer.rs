use core::fmt;

use super::{BitsMut, RegistersMut};

/// A [`Writer`] has no room left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the message does not fit its buffer")]
pub struct Full;

/// Appends fields to a borrowed buffer. A field that does not fit is an error and adds nothing.
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
    limit: usize,
}

impl<'a> Writer<'a> {
    /// An empty writer over `buffer`.
    #[inline]
    pub fn new(buffer: &'a mut [u8]) -> Self {
        let limit = buffer.len();
        Self { buffer, len: 0, limit }
    }

    /// A writer that already holds `len` bytes and appends only up to `limit`.
    #[inline]
    pub(crate) fn holding(buffer: &'a mut [u8], len: usize, limit: usize) -> Self {
        Self { buffer, len, limit }
    }

    /// The bytes held.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or_default()
    }

    /// How many bytes are held.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether nothing is held.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many more bytes fit.
    pub const fn remaining(&self) -> usize {
        self.limit.saturating_sub(self.len)
    }

    /// Forgets everything.
    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Keeps at most the first `len` bytes.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Appends a byte.
    ///
    /// # Errors
    /// Returns [`Full`] if there is no room, and appends nothing.
    #[inline]
    pub fn push(&mut self, byte: u8) -> Result<(), Full> {
        self.extend(&[byte])
    }

    /// Appends a register, high byte first.
    ///
    /// # Errors
    /// Returns [`Full`] if there is no room, and appends nothing.
    #[inline]
    pub fn push_u16(&mut self, word: u16) -> Result<(), Full> {
        self.extend(&word.to_be_bytes())
    }

    /// Appends bytes.
    ///
    /// # Errors
    /// Returns [`Full`] if there is no room, and appends nothing.
    #[inline]
    pub fn extend(&mut self, bytes: &[u8]) -> Result<(), Full> {
        self.reserve(bytes.len())?.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        Ok(())
    }

    /// Appends `count` zeroed registers and lends them out to be filled.
    ///
    /// # Errors
    /// Returns [`Full`] if there is no room, and appends nothing.
    #[inline]
    pub fn registers(&mut self, count: u16) -> Result<RegistersMut<'_>, Full> {
        Ok(RegistersMut::new(self.zeros(usize::from(count).saturating_mul(2))?))
    }

    /// Appends `count` cleared bits, padded to whole bytes, and lends them out to be filled.
    ///
    /// # Errors
    /// Returns [`Full`] if there is no room, and appends nothing.
    #[inline]
    pub fn bits(&mut self, count: u16) -> Result<BitsMut<'_>, Full> {
        let count = usize::from(count);
        Ok(BitsMut::new(self.zeros(count.div_ceil(8))?, count))
    }

    /// Replaces everything by a byte count and `count` zeros, which it lends out to be filled.
    #[inline]
    pub(crate) fn restart_counted(&mut self, count: usize) -> Result<&mut [u8], Full> {
        self.clear();
        let end = Some(count + 1).filter(|&end| end <= self.limit).ok_or(Full)?;
        let room = self.buffer.get_mut(..end).ok_or(Full)?;
        self.len = end;
        room.fill(0);
        let (first, bytes) = room.split_first_mut().ok_or(Full)?;
        *first = u8::try_from(count).map_err(|_| Full)?;
        Ok(bytes)
    }

    /// Appends what `body` writes, behind a byte that counts it.
    #[inline]
    pub(crate) fn counted<E: From<Full>>(
        &mut self,
        body: impl FnOnce(&mut Writer<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (count, len) = (self.len, self.len.saturating_add(1));
        let len = len + self.nested(len, body)?;
        let slot = self.buffer.get_mut(count).ok_or(Full)?;
        *slot = u8::try_from(len - count - 1).map_err(|_| Full)?;
        self.len = len;
        Ok(())
    }

    /// Gives `body` a writer of its own from `start` on, so it cannot undo what came before.
    #[inline]
    fn nested<E: From<Full>>(
        &mut self,
        start: usize,
        body: impl FnOnce(&mut Writer<'_>) -> Result<(), E>,
    ) -> Result<usize, E> {
        let mut inner = Writer::new(self.buffer.get_mut(start..self.limit).ok_or(Full)?);
        body(&mut inner)?;
        Ok(inner.len)
    }

    /// Overwrites a byte already held.
    pub(crate) fn patch(&mut self, index: usize, byte: u8) {
        if let Some(slot) = self.buffer.get_mut(index) {
            *slot = byte;
        }
    }

    #[inline]
    fn zeros(&mut self, count: usize) -> Result<&mut [u8], Full> {
        let room = self.reserve(count)?;
        room.fill(0);
        Ok(room)
    }

    #[inline]
    fn reserve(&mut self, count: usize) -> Result<&mut [u8], Full> {
        let end = self.len.checked_add(count).filter(|end| *end <= self.limit).ok_or(Full)?;
        let room = self.buffer.get_mut(self.len..end).ok_or(Full)?;
        self.len = end;
        Ok(room)
    }
}

/// Shows no contents: a request may hold a password.
impl fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("len", &self.len).finish_non_exhaustive()
    }
}
