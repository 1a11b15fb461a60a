//! Whether a connection carries Modbus, and in which framing. Any port may.

use modbus_rtu_core::wire::LengthRule;

use super::super::find::Finder;
use super::super::piece::{Framing, Origin, Piece, Place};

/// A connection that shows no frame in so many bytes carries something else.
const MOST_TRIED: usize = 1 << 14;
/// The evidence that decides.
const ENOUGH: u8 = 2;

/// Any traffic has a good CRC here and there, so a frame counts by how well it fits its segments.
pub(super) struct Probe {
    finders: [Finder; 2],
    /// For each direction: the latest piece was a frame.
    has_frame: [bool; 2],
    /// For each framing.
    evidence: [u8; 3],
    /// The connection is on the port of Modbus, where any frame will do.
    is_expected: bool,
    tried: usize,
}

impl Probe {
    pub(super) fn new(rule: Option<LengthRule>, is_expected: bool) -> Self {
        let finders = [Finder::new(rule), Finder::new(rule)];
        Self { finders, has_frame: [false; 2], evidence: [0; 3], is_expected, tried: 0 }
    }

    pub(super) const fn is_exhausted(&self) -> bool {
        self.tried > MOST_TRIED
    }

    pub(super) fn push(&mut self, side: usize, bytes: &[u8], place: Place) -> Option<Framing> {
        self.tried += bytes.len();
        self.finders[side].push_run(bytes, place, Origin::Packet);
        self.weigh(side)
    }

    /// Says that no frame goes on from here.
    pub(super) fn flush(&mut self, side: usize) -> Option<Framing> {
        self.tried += 1;
        self.finders[side].flush();
        let framing = self.weigh(side);
        self.has_frame[side] = false;
        framing
    }

    fn weigh(&mut self, side: usize) -> Option<Framing> {
        let pieces: Vec<Piece> = self.finders[side].pieces().collect();
        pieces.iter().find_map(|piece| {
            let follows = std::mem::replace(&mut self.has_frame[side], piece.framing().is_some());
            let (framing, is_standard) = (piece.framing()?, !piece.directions().is_empty());
            let evidence = &mut self.evidence[framing as usize];
            *evidence += match (piece.is_alone || follows, is_standard) {
                (true, true) => ENOUGH,
                (true, false) | (false, true) if self.is_expected => ENOUGH,
                (true, false) => 1,
                (false, true) => u8::from(framing != Framing::Rtu),
                (false, false) => 0,
            };
            (*evidence >= ENOUGH).then_some(framing)
        })
    }
}
