//! Collecting one frame from a stream.

use super::adu::header;
use super::{Adu, HEADER, MAX_ADU, StreamError};
use crate::wire::{Frame, MAX_PDU};

/// A frame, or the front of one.
#[derive(Clone)]
pub(crate) struct Inbox {
    /// Whether a frame of another protocol is collected like any other, so that it can be dropped.
    takes_foreign: bool,
    len: u16,
    buffer: [u8; MAX_ADU],
}

impl Inbox {
    pub(crate) const EMPTY: Self = Self { takes_foreign: false, len: 0, buffer: [0; MAX_ADU] };
    /// A server discards a request with another protocol identifier, and goes on (§4.4.2.2).
    pub(crate) const FOR_REQUESTS: Self = Self { takes_foreign: true, ..Self::EMPTY };

    /// As [`Adu::length`].
    #[inline]
    fn length(&self) -> Result<Option<usize>, StreamError> {
        match (Adu::length(self.bytes()), self.bytes()) {
            // An RTU request can pass for such a frame, but its client must be told at once.
            (Err(_), bytes @ &[_, _, _, _, high, low, ..])
                if self.takes_foreign
                    && (bytes.len() <= HEADER || Frame::parse(bytes).is_err()) =>
            {
                Adu::length(&[0, 0, 0, 0, high, low])
            }
            (length, _) => length,
        }
    }

    /// Whether the header names another protocol than Modbus.
    #[inline]
    pub(crate) fn is_foreign(&self) -> bool {
        Adu::length(self.bytes()).is_err()
    }

    /// The error for a frame whose rest has not come in time.
    pub(crate) fn why_incomplete(&self) -> StreamError {
        Adu::length(self.bytes()).err().unwrap_or(StreamError::Incomplete)
    }

    /// Takes bytes up to the end of the frame, and returns how many. It takes none behind a header
    /// that is not Modbus TCP.
    #[inline]
    pub(crate) fn fill(&mut self, bytes: &[u8]) -> usize {
        let mut taken = 0;
        loop {
            let end = match self.length() {
                Ok(end) => end.unwrap_or(HEADER),
                Err(_) => return taken,
            };
            let room = self.buffer.get_mut(self.len.into()..end).unwrap_or_default();
            let left = bytes.get(taken..).unwrap_or_default();
            let count = room.len().min(left.len());
            if count == 0 {
                return taken;
            }
            room.iter_mut().zip(left).for_each(|(to, from)| *to = *from);
            self.len += count as u16;
            taken += count;
        }
    }

    /// The frame, once it is complete.
    #[inline]
    pub(crate) fn frame(&self) -> Result<Option<Adu<'_>>, StreamError> {
        Ok(self.length()?.and_then(|len| self.bytes().get(..len)).map(Adu::checked))
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len.into()).unwrap_or_default()
    }

    /// The room behind the header, for a reply in place of the request.
    #[inline]
    pub(crate) fn pdu_mut(&mut self) -> &mut [u8; MAX_PDU] {
        let [_, _, _, _, _, _, _, pdu @ ..] = &mut self.buffer;
        pdu
    }

    /// Becomes the frame with the same transaction and unit, and the first `len` bytes of its PDU.
    #[inline]
    pub(crate) fn set_pdu_len(&mut self, len: usize) {
        let (old, len) = (Adu::checked(&self.buffer), len.min(MAX_PDU));
        let header = header(old.transaction(), old.unit(), len);
        self.buffer[..HEADER].copy_from_slice(&header);
        self.len = (HEADER + len) as u16;
    }

    #[inline]
    pub(crate) const fn clear(&mut self) {
        self.len = 0;
    }
}
