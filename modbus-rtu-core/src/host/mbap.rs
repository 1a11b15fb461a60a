//! The Modbus TCP frame: a seven-byte header and a PDU (TCP/IP implementation guide V1.0b §3.1.3).

use crate::master::Call;
use crate::wire::{self, MAX_PDU, UnitId, Writer};

/// Transaction, protocol, length and unit.
const HEADER: usize = 7;
/// The length field counts what follows it, which includes the unit.
const UNCOUNTED: usize = HEADER - 1;
const MAX_ADU: usize = HEADER + MAX_PDU;

/// How far a frame has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    /// It has at least this many bytes in all, which is more than have come.
    Needs(usize),
    Complete,
    /// The header is not Modbus TCP, so there is no telling where the next frame starts.
    Foreign,
}

/// A frame, or the front of one.
pub(super) struct Adu {
    buffer: [u8; MAX_ADU],
    len: usize,
}

impl Adu {
    pub(super) const EMPTY: Self = Self { buffer: [0; MAX_ADU], len: 0 };

    /// Becomes the request of `call`, as transaction 0.
    pub(super) fn encode(&mut self, call: &Call<'_>) -> Result<(), wire::Error> {
        let unit = call.peer().unit();
        call.request().check_unit(unit)?;
        let (header, pdu) = self.buffer.split_at_mut(HEADER);
        let mut out = Writer::new(pdu);
        call.request().encode(&mut out)?;
        self.len = HEADER + out.len();
        let [high, low] = ((self.len - UNCOUNTED) as u16).to_be_bytes();
        header.copy_from_slice(&[0, 0, 0, 0, high, low, unit.get()]);
        Ok(())
    }

    pub(super) fn set_transaction(&mut self, transaction: u16) {
        [self.buffer[0], self.buffer[1]] = transaction.to_be_bytes();
    }

    pub(super) const fn transaction(&self) -> u16 {
        u16::from_be_bytes([self.buffer[0], self.buffer[1]])
    }

    pub(super) const fn unit(&self) -> UnitId {
        UnitId::including_reserved(self.buffer[UNCOUNTED])
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or_default()
    }

    pub(super) fn pdu(&self) -> &[u8] {
        self.bytes().get(HEADER..).unwrap_or_default()
    }

    pub(super) fn progress(&self) -> Progress {
        let total = match *self.bytes() {
            [_, _, 0, 0, 0, len @ 2..=254, ..] => UNCOUNTED + usize::from(len),
            _ if self.len < UNCOUNTED => HEADER + 1,
            _ => return Progress::Foreign,
        };
        if self.len < total { Progress::Needs(total) } else { Progress::Complete }
    }

    /// The room for the bytes that bring the frame to `total`. Report them with [`Self::grow`].
    pub(super) fn room(&mut self, total: usize) -> &mut [u8] {
        self.buffer.get_mut(self.len..total).unwrap_or_default()
    }

    pub(super) const fn grow(&mut self, by: usize) {
        self.len += by;
    }

    pub(super) const fn clear(&mut self) {
        self.len = 0;
    }
}
