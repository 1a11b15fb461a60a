//! A line with no good frame: it may hold a damaged one, part of one, a slip of the pen, or prose.

use std::ops::Range;

use modbus_rtu_core::wire::Length;

use super::super::damage::begins_like_a_frame;
use super::super::recognize::tcp_length;
use super::layout::{Content, Data, Layout};
use super::words::{self, Word, is_hex};

/// A frame that is written field by field has no more runs than this.
const MOST_FIELDS: usize = 8;

/// How much a run looks like data, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    /// A lone digit, which is mostly a count.
    Digit,
    /// A long decimal number, such as an index or a serial number.
    Number,
    Word,
    Words,
}

impl Layout<'_> {
    /// `is_continued` says that an earlier line has begun a frame.
    pub(super) fn guess(&self, is_continued: bool) -> Content {
        let best = self.runs.iter().max_by_key(|&run| (self.likeness(run), self.bytes(run).len()));
        // The word is not shown: it may be part of a password.
        if let Some(index) = self.slip(best, is_continued) {
            let is_odd = is_hex(self.words[index].text);
            let why = if is_odd { "has an odd number of digits" } else { "is not hex" };
            return Content::Faulty(format!("word {} {why}", index + 1));
        }
        let is_data = |run: &&Range<usize>| self.likeness(run) > Likeness::Digit;
        let Some(best) = best.filter(|run| is_data(run) || self.words.len() == 1) else {
            return Content::Prose;
        };
        let (first, bytes) = (self.words[best.start], self.bytes(best));
        let damaged = self.damaged();
        let is_likely = best.len() == self.words.len()
            || self.likeness(best) > Likeness::Number && bytes.len() >= 4
            || (first.text.len() > 1 || first.is_marked()) && best.len() > 1 && has_header(&bytes);
        let is_doubtful = damaged.is_empty() && !is_likely;
        let runs = if damaged.is_empty() { vec![bytes] } else { damaged };
        Content::Data(Data { is_doubtful, ..self.data(runs, best) })
    }

    fn likeness(&self, run: &Range<usize>) -> Likeness {
        match &self.words[run.clone()] {
            [word] if word.text.len() == 1 && !word.is_marked() => Likeness::Digit,
            [word] if word.is_decimal() && word.len() > 1 && !has_header(&self.bytes(run)) => {
                Likeness::Number
            }
            [_] => Likeness::Word,
            _ => Likeness::Words,
        }
    }

    /// What has the shape of a frame, in one run or field by field as in `01 03 0000 0001 840B`.
    fn damaged(&self) -> Vec<Vec<u8>> {
        let mut frames = Vec::new();
        for mut runs in self.stretches() {
            while let [first, rest @ ..] = runs {
                let spans = runs.iter().take(MOST_FIELDS).map(|last| first.start..last.end);
                let found =
                    spans.map(|it| self.bytes(&it)).zip(1..).find(|it| self.has_shape(&it.0));
                runs = found.as_ref().map_or(rest, |&(_, count)| &runs[count..]);
                frames.extend(found.map(|(bytes, _)| bytes));
            }
        }
        frames
    }

    /// A mistyped word: a short one beside the `best` run and in its style, as in `01 03 00 0G`, or
    /// a frame without spaces that has a wrong or a missing digit.
    fn slip(&self, best: Option<&Range<usize>>, is_continued: bool) -> Option<usize> {
        let Some(run) = best.filter(|run| run.len() > 1) else {
            return self.words.iter().position(|word| {
                let (len, digits) =
                    (word.text.len(), word.text.bytes().filter(u8::is_ascii_hexdigit));
                let is_number =
                    word.is_decimal() && self.words.len() > 1 && !word.text.starts_with('0');
                word.len() == 0 && len >= 8 && 8 * digits.count() >= 7 * len && !is_number
            });
        };
        let style = |index: usize| words::style(self.words[index].gap);
        let is_byte = |index: usize| self.words.get(index).is_some_and(|word| word.len() == 1);
        // `5ms` is a time.
        let has_digit =
            |word: &Word<'_>| word.text.contains(char::is_numeric) && !word.text.ends_with('s');
        let misfit = |index: usize, joint: usize| {
            let is_odd = |word: &&Word<'_>| word.len() == 0 && word.text.len() <= 3;
            self.words.get(index).filter(is_odd).filter(|_| style(joint) == style(run.start + 1))
        };
        // Before the start of a frame or of its next part, it is a label or a number.
        let before = run.start.checked_sub(1).filter(|&index| {
            let is_inside = index > 0 && is_byte(index - 1);
            misfit(index, run.start).is_some_and(|word| is_inside || has_digit(word))
                && !is_continued
                && !has_header(&self.bytes(run))
        });
        let is_behind = misfit(run.end, run.end).is_some_and(|word| match is_byte(run.end + 1) {
            true => run.len() > 2 || has_digit(word),
            false => run.end + 1 == self.words.len() && has_digit(word),
        });
        before.or(is_behind.then_some(run.end))
    }
}

fn has_header(bytes: &[u8]) -> bool {
    begins_like_a_frame(bytes) || matches!(tcp_length(bytes), Length::Exactly(_))
}

/// Whether `bytes` may be the first of a frame, however few they are.
pub(super) fn begins_a_frame(bytes: &[u8]) -> bool {
    begins_like_a_frame(bytes) || bytes.len() > 2 && tcp_length(bytes) != Length::Unknown
}
