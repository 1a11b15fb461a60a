//! The radix in which an input writes its bytes, and what a line holds in it.

use super::super::super::piece::{Framing, Piece};
use super::super::damage::begins_like_a_frame;
use super::super::finder::Finder;
use super::guess::begins_a_frame;
use super::layout::{Content, Data, Layout, scan};
use super::quoted::{self, Quoted};
use super::words::{Radix, Word};

const RADICES: [Radix; 3] = [Radix::Hex, Radix::Decimal, Radix::Binary];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in super::super) enum Notation {
    /// No frame has shown it yet, so it is taken for hex until one does.
    Unknown,
    /// A line is only read in another radix if it cannot be in this one.
    Usual(Radix),
    /// Hex and decimal both give frames of Modbus TCP, with different values.
    Ambiguous,
    /// For a trial.
    Only(Radix),
}

impl Notation {
    /// The one under which a trial gives the most `frames`, and their number.
    pub(in super::super) fn choose(frames: impl Fn(Self) -> Vec<Piece>) -> (Self, usize) {
        let found = RADICES.map(|radix| frames(Self::Only(radix)));
        let most = found.iter().map(Vec::len).max().unwrap_or(0);
        let [hex, decimal, _] = &found;
        let differ = |(one, other): (&Piece, &Piece)| {
            one.framing() == Some(Framing::Tcp) && one.bytes != other.bytes
        };
        let notation = match found.iter().position(|it| it.len() == most && most > 0) {
            Some(0) if decimal.len() == most && hex.iter().zip(decimal).any(differ) => {
                Self::Ambiguous
            }
            Some(index) => Self::Usual(RADICES[index]),
            None => Self::Unknown,
        };
        (notation, most)
    }

    pub(super) const fn radix(self) -> Radix {
        if let Self::Usual(radix) | Self::Only(radix) = self { radix } else { Radix::Hex }
    }

    /// Reads a line as it is, and as its `words`. The `finder` has had the lines before it.
    pub(super) fn read(&mut self, line: &str, words: &[Word<'_>], finder: &Finder) -> Content {
        let (recognizer, is_continued) = (finder.recognizer(), finder.is_waiting());
        let radix = self.radix();
        let usual = Layout::new(words, radix, recognizer);
        if let Some(Quoted { bytes, is_cut, may_be_text }) = quoted::find(line)
            && (usual.frames.is_empty() && !may_be_text
                || !scan(recognizer, &bytes, &vec![false; bytes.len()]).is_empty())
        {
            return match is_cut {
                false => Content::Data(Data { margins: [0; 2], ..usual.sure(vec![bytes]) }),
                true if is_continued || begins_like_a_frame(&bytes) => {
                    Content::Faulty("the log leaves out the end of these bytes".into())
                }
                true => Content::Prose,
            };
        }

        let is_settled = usual.has_crc() || matches!(self, Self::Only(_));
        let others = RADICES.into_iter().filter(|&other| other != radix && !is_settled);
        let others: Vec<_> = others.map(|other| Layout::new(words, other, recognizer)).collect();
        let rank = |it: &&Layout<'_>| {
            (it.has_crc(), !it.frames.is_empty(), it.longest().len(), it.radix == radix)
        };
        let best = others.iter().chain([&usual]).max_by_key(rank).unwrap_or(&usual);
        let run = best.longest();
        // The reading that fits the same words as well as hex does.
        let rival = others.iter().find(|it| best.radix == Radix::Hex && it.longest() == run);
        match rival.filter(|it| !best.has_crc() && it.bytes(&run) != best.bytes(&run)) {
            Some(it) if it.radix == Radix::Binary && run.len() >= 4 && !is_continued => {
                let why = "these bytes seem to be in binary digits, but hold no whole frame";
                return Content::Faulty(format!("{why}; write them in hex"));
            }
            Some(it) if !it.frames.is_empty() || *self == Self::Ambiguous => {
                return Content::Faulty(
                    "these bytes may be decimal or hex; write them as 0x01".into(),
                );
            }
            _ => {}
        }
        if !best.frames.is_empty() {
            *self = if *self == Self::Unknown { Self::Usual(best.radix) } else { *self };
            return Content::Data(best.sure(best.around_frames()));
        }
        let ascii = usual.ascii();
        if !ascii.is_empty() {
            return Content::Data(usual.sure(ascii));
        }

        // Programs log the values that they have read in decimal too.
        let is_traffic = |run: &Vec<u8>| {
            let may_be_part = is_continued || run.len() <= 2 || begins_a_frame(run);
            best.has_shape(run) || best.radix == radix && may_be_part
        };
        match best.guess(is_continued) {
            content if best.radix == Radix::Hex => content,
            Content::Data(data) if data.runs.iter().any(is_traffic) => Content::Data(data),
            _ if radix == Radix::Hex => usual.guess(is_continued),
            _ => Content::Prose,
        }
    }
}
