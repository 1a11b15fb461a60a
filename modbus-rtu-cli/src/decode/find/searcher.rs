//! Telling a damaged frame from bytes that were never meant as one.

use modbus_rtu_core::wire::LengthRule;

use super::super::piece::{Finding, Flaw, Framing, Origin, Piece, Place, counted, directions};
use super::Finder;

/// A [`Finder`] for a file, which holds more than traffic.
pub(crate) struct Searcher {
    pub(crate) finder: Finder,
    /// The unit and PDU of the latest good frame.
    latest: Vec<u8>,
    /// That frame was of Modbus TCP.
    is_tcp: bool,
    /// Where the bytes begin that a binary file has had since that frame, and their count.
    filler: Option<(Place, u64)>,
    /// An RTU frame behind that one. If it stays alone in filler, its CRC was good by chance.
    doubted: Option<Piece>,
}

impl Searcher {
    pub(crate) fn new(rule: Option<LengthRule>) -> Self {
        let finder = Finder::new(rule);
        Self { finder, latest: Vec::new(), is_tcp: false, filler: None, doubted: None }
    }

    pub(super) const fn has_found(&self) -> bool {
        !self.latest.is_empty()
    }

    /// Hands out what the finder has found so far.
    pub(crate) fn collect(&mut self, out: &mut Vec<Finding>) {
        let pieces: Vec<_> = self.finder.pieces().collect();
        pieces.into_iter().for_each(|piece| self.sort(piece, out));
    }

    /// Hands out all that is held, because no frame goes on from here.
    pub(crate) fn finish(&mut self, out: &mut Vec<Finding>) {
        self.finder.flush();
        self.collect(out);
        self.settle(false, out);
    }

    fn sort(&mut self, piece: Piece, out: &mut Vec<Finding>) {
        let (place, len) = (piece.place(), piece.bytes.len() as u64);
        let is_rtu = piece.framing() == Some(Framing::Rtu);
        let Err(flaw) = piece.verdict else {
            if is_rtu && self.is_tcp && piece.origin == Origin::Raw && self.doubted.is_none() {
                return self.doubted = Some(piece);
            }
            self.settle(is_rtu, out);
            self.latest = piece.body().unwrap_or_default();
            self.is_tcp = piece.framing() == Some(Framing::Tcp);
            return out.push(Finding::Piece(piece));
        };
        let is_vague = matches!(flaw, Flaw::Length | Flaw::TcpLength | Flaw::Shapeless);
        let is_same_unit = piece.bytes.first() == self.latest.first();
        let remark = match piece.origin {
            Origin::Raw if is_vague && (flaw == Flaw::Shapeless || !is_same_unit) => {
                return self.filler.get_or_insert((place, 0)).1 += len;
            }
            Origin::Labelled if is_vague && self.is_pdu(&piece.bytes) => {
                Some("a PDU, or part of the frame before; skipped".into())
            }
            Origin::Bare if piece.is_alone => None,
            Origin::Bare | Origin::Labelled if flaw == Flaw::Shapeless && len < 4 => {
                Some(outside(len))
            }
            _ => None,
        };
        self.settle(false, out);
        out.push(remark.map_or(Finding::Piece(piece), |remark| Finding::Skipped(place, remark)));
    }

    /// Hands out the filler and the doubted frame, which another RTU frame has `confirmed` or not.
    fn settle(&mut self, is_confirmed: bool, out: &mut Vec<Finding>) {
        match (self.doubted.take(), &mut self.filler) {
            (Some(piece), Some((place, len))) if !is_confirmed => {
                *place = std::cmp::min_by_key(*place, piece.place(), |it| it.number());
                *len += piece.bytes.len() as u64;
            }
            (piece, _) => out.extend(piece.map(Finding::Piece)),
        }
        out.extend(self.filler.take().map(|(place, len)| Finding::Lost(place, outside(len))));
    }

    /// Programs that log a frame often log its PDU or its data as well.
    fn is_pdu(&self, bytes: &[u8]) -> bool {
        // A frame of unit 1 or 3 that was cut short may be a legal PDU by chance.
        let is_cut_short = bytes.get(..2) == self.latest.get(..2);
        self.latest.ends_with(bytes) || !directions(bytes).is_empty() && !is_cut_short
    }
}

fn outside(len: u64) -> String {
    format!("{} outside any frame; skipped", counted(len, "byte"))
}
