//! The frame buffer that every receiver collects bytes in.

use crate::wire::{Length, MAX_FRAME};

/// How far [`Window::fill`] got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fill {
    /// The input ran out first.
    Incomplete,
    /// The window holds exactly the predicted length.
    Complete,
    /// There is no length to fill up to.
    Unpredictable,
}

#[derive(Clone)]
#[repr(C)] // As for `Framer`.
pub(crate) struct Window<const N: usize = MAX_FRAME> {
    len: u16,
    pub(crate) buffer: [u8; N],
}

impl<const N: usize> Window<N> {
    pub(crate) const fn new() -> Self {
        Self { buffer: [0; N], len: 0 }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.into()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        self.front(self.len())
    }

    /// The first `len` bytes of the buffer, which outlive a [`Self::set_len`] below them.
    #[inline]
    pub(crate) fn front(&self, len: usize) -> &[u8] {
        self.buffer.get(..len.min(N)).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn set_len(&mut self, len: usize) {
        self.len = len.min(N) as u16;
    }

    /// Appends `byte`, and says whether it fitted.
    #[inline(always)]
    pub(crate) fn push(&mut self, byte: u8) -> bool {
        let Some(slot) = self.buffer.get_mut(usize::from(self.len)) else { return false };
        *slot = byte;
        self.len += 1;
        true
    }

    /// Appends what fits, and returns how many bytes did not.
    #[inline]
    pub(crate) fn append(&mut self, bytes: &[u8]) -> usize {
        let room = self.buffer.get_mut(usize::from(self.len)..).unwrap_or_default();
        let taken = room.len().min(bytes.len());
        room.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        self.len += taken as u16;
        bytes.len() - taken
    }

    /// Appends everything, and returns how many of the oldest bytes made room for it.
    pub(crate) fn slide(&mut self, bytes: &[u8]) -> usize {
        let excess = self.len().saturating_add(bytes.len()).saturating_sub(N);
        self.drop_front(excess);
        self.append(bytes.get(bytes.len().saturating_sub(N)..).unwrap_or_default());
        excess
    }

    pub(crate) fn drop_front(&mut self, count: usize) {
        let len = self.len().min(N);
        let count = count.min(len);
        if count > 0 {
            self.buffer.copy_within(count..len, 0);
            self.set_len(len - count);
        }
    }

    /// Moves bytes from `input` until the window is as long as `predict` says its frame is.
    #[inline]
    pub(crate) fn fill(&mut self, input: &mut &[u8], predict: impl Fn(&[u8]) -> Length) -> Fill {
        loop {
            let missing = match predict(self.bytes()) {
                Length::Exactly(len) if len == self.len() => return Fill::Complete,
                Length::Exactly(len) | Length::AtLeast(len) if len > self.len() && len <= N => {
                    len - self.len()
                }
                _ => return Fill::Unpredictable,
            };
            if input.is_empty() {
                return Fill::Incomplete;
            }
            let (taken, left) = input.split_at_checked(missing).unwrap_or((input, &[]));
            self.append(taken);
            *input = left;
        }
    }
}
