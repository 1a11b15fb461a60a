//! Which words of a line are traffic, and which are times, counts and labels that look like it.
//!
//! No tool's layout is known here. Words that make up a frame with a good check are traffic, and
//! so are their neighbours of the same style. In a line with no such frame, it is the longest run
//! of words of one style.

use std::ops::Range;

use modbus_rtu_core::ascii::lrc;

use super::super::super::piece::{Framing, ascii_bytes};
use super::super::damage::begins_like_a_frame;
use super::super::recognize::{Recognizer, Sighting, Site};
use super::runs::{runs, stamps};
use super::words::{Radix, Word, is_hex};

pub(super) enum Content {
    /// A title, or other text.
    Prose,
    Data(Data),
    /// Bytes with something wrong in how they are written.
    Faulty(String),
}

pub(super) struct Data {
    /// Bytes that stand together.
    pub(super) runs: Vec<Vec<u8>>,
    /// The words before them that are no numbers, such as `Rx`. Empty on a line of bare hex.
    pub(super) label: String,
    /// How many words stand before and behind them, unless quotes set them off.
    pub(super) margins: [usize; 2],
    /// They may as well be a number in a sentence.
    pub(super) is_doubtful: bool,
    /// They hold a frame with a good check, or are marked as bytes beyond doubt.
    pub(super) has_frame: bool,
}

/// A line's words, read in one radix.
pub(super) struct Layout<'a> {
    pub(super) radix: Radix,
    pub(super) words: Vec<Word<'a>>,
    /// The words of each run.
    pub(super) runs: Vec<Range<usize>>,
    /// Each good frame, and the words that it takes up wholly or in part.
    pub(super) frames: Vec<(Framing, Range<usize>)>,
    recognizer: &'a Recognizer,
}

impl<'a> Layout<'a> {
    pub(super) fn new(words: &[Word<'a>], radix: Radix, recognizer: &'a Recognizer) -> Self {
        let words: Vec<_> = words.iter().map(|word| word.in_radix(radix)).collect();
        let runs = runs(&words, &stamps(&words));
        let mut layout = Self { radix, words, runs, frames: Vec::new(), recognizer };
        layout.frames = layout.stretches().flat_map(|runs| layout.frames_in(runs)).collect();
        layout
    }

    pub(super) fn has_crc(&self) -> bool {
        self.frames.iter().any(|&(framing, _)| framing == Framing::Rtu)
    }

    pub(super) fn longest(&self) -> Range<usize> {
        self.runs.iter().max_by_key(|run| run.len()).cloned().unwrap_or_default()
    }

    /// The line as `runs` of bytes that are traffic beyond doubt.
    pub(super) fn sure(&self, runs: Vec<Vec<u8>>) -> Data {
        Data { has_frame: true, ..self.data(runs, &self.longest()) }
    }

    /// The groups of runs that have no other word between them. A frame may be written over several.
    pub(super) fn stretches(&self) -> impl Iterator<Item = &[Range<usize>]> {
        self.runs.chunk_by(|left, right| left.end == right.start)
    }

    fn frames_in(&self, runs: &[Range<usize>]) -> Vec<(Framing, Range<usize>)> {
        let (mut bytes, mut starts, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        for (run, index) in runs.iter().flat_map(|run| run.clone().map(move |index| (run, index))) {
            for (place, byte) in self.words[index].bytes().enumerate() {
                bytes.push(byte);
                starts.push(place == 0 && index == run.start);
                owners.push(index);
            }
        }
        let found = scan(self.recognizer, &bytes, &starts).into_iter();
        let found = found.filter_map(|(framing, range)| {
            let span = owners[range.start]..owners[range.end - 1] + 1;
            let words = &self.words[span.clone()];
            let is_credible = match framing {
                // Nothing would show that a count or a stray digit has filled up a short frame.
                Framing::Tcp => {
                    let last = runs.iter().rfind(|run| run.start < span.end)?;
                    last.start <= span.start || is_field(&self.words[last.start], &words[1])
                }
                // One in 65536 of a log's counters has a good CRC.
                _ => {
                    words.len() == self.words.len()
                        || words.iter().any(|word| !word.is_decimal())
                        || words.iter().all(|word| word.text.len() <= 3)
                        || self.has_shape(&bytes[range])
                }
            };
            is_credible.then_some((framing, span))
        });
        found.collect()
    }

    /// The frames, the rest of their runs, and any other run that looks like a damaged frame.
    pub(super) fn around_frames(&self) -> Vec<Vec<u8>> {
        let is_damaged = |run: &&Range<usize>| {
            let bytes = self.bytes(run);
            bytes.len() >= 4 && run.len() > 1 && begins_like_a_frame(&bytes)
                || self.has_shape(&bytes)
        };
        let run_of = |word| &self.runs[self.runs.partition_point(|run| run.end <= word)];
        let frames =
            self.frames.iter().map(|(_, it)| run_of(it.start).start..run_of(it.end - 1).end);
        let mut spans: Vec<_> =
            frames.chain(self.runs.iter().filter(is_damaged).cloned()).collect();
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|next, span| {
            let overlaps = next.start < span.end;
            span.end = if overlaps { span.end.max(next.end) } else { span.end };
            overlaps
        });
        spans.iter().map(|span| self.bytes(span)).collect()
    }

    /// Frames of Modbus ASCII, good or not, as they were on the line.
    pub(super) fn ascii(&self) -> Vec<Vec<u8>> {
        let is_frame = |&(index, word): &(usize, &Word<'_>)| {
            let (Some(before), true) = (word.gap.strip_suffix(':'), is_hex(word.text)) else {
                return false;
            };
            let bytes = ascii_bytes(word.text.as_bytes());
            let Some((&check, body @ [_, _, ..])) = bytes.split_last() else { return false };
            // The colon of `Tx:0103…` belongs to the label, unless the frame's fields say otherwise.
            let has_own_colon = index == 0 || !before.is_empty() && begins_like_a_frame(body);
            let has_shape = self.has_shape(&[body, &[0, 0]].concat());
            has_shape || !self.has_shape(&bytes) && (has_own_colon || lrc(body) == check)
        };
        let frames = self.words.iter().enumerate().filter(is_frame);
        frames.map(|(_, word)| format!(":{}\r\n", word.text).into()).collect()
    }

    pub(super) fn bytes(&self, words: &Range<usize>) -> Vec<u8> {
        self.words[words.clone()].iter().flat_map(Word::bytes).collect()
    }

    /// Whether `bytes` are one whole RTU frame, if its CRC is left aside.
    pub(super) fn has_shape(&self, bytes: &[u8]) -> bool {
        self.recognizer.shapes(bytes).any(|len| len == bytes.len())
    }

    /// `runs` as the line's data, most of which is in the words of `span`.
    pub(super) fn data(&self, runs: Vec<Vec<u8>>, span: &Range<usize>) -> Data {
        let is_name = |word: &&Word<'_>| word.len() == 0 && !word.text.contains(char::is_numeric);
        let names = self.words[..span.start].iter().filter(is_name);
        let label = names.take(8).flat_map(|word| word.text.chars().take(16)).collect();
        let margins = [span.start, self.words.len() - span.end];
        Data { runs, label, margins, is_doubtful: false, has_frame: false }
    }
}

/// Whether `word` begins a field of the frame whose second word is `model`, as in `0006 01 03`.
fn is_field(word: &Word<'_>, model: &Word<'_>) -> bool {
    word.text.len() >= model.text.len().min(2)
        && word.gap.chars().all(|c| c.is_whitespace() || model.gap.contains(c) || "[]|".contains(c))
}

/// The good frames in `bytes`, of which those begin a run that `starts` says so of.
pub(super) fn scan(
    recognizer: &Recognizer,
    bytes: &[u8],
    starts: &[bool],
) -> Vec<(Framing, Range<usize>)> {
    let all = Site::closed(bytes, starts);
    let (mut found, mut at, mut end) = (Vec::new(), 0, 0);
    while at + 4 <= bytes.len() {
        let is_after_glitch = at == end + 1 && matches!(bytes[end], 0 | 0xFF);
        let is_anchor = starts[at] || at == end || is_after_glitch;
        match recognizer.look(Site { is_anchor, ..all.skip(at) }) {
            Sighting::Frame(framing, len) => {
                found.push((framing, at..at + len));
                (at, end) = (at + len, at + len);
            }
            _ => at += 1,
        }
    }
    found
}
