//! Lines of text, each of which is a comment, a timed byte, part of a dump, or a line of a log.

mod dump;
mod foreign;
mod guess;
mod layout;
mod notation;
mod quoted;
mod runs;
mod samples;
mod words;

use std::collections::VecDeque;

use self::dump::{Dump, Row, Shown};
use self::foreign::Foreign;
use self::guess::begins_a_frame;
use self::layout::{Content, Data};
pub(super) use self::notation::Notation;
pub(crate) use self::words::spell;
use self::words::{Radix, Word};
use super::super::piece::{Finding, Origin, Place};
use super::{Hints, Searcher, Timeline};
use crate::source::Line;

pub(super) struct Text {
    /// The second is for the other direction of a dump.
    searchers: [Searcher; 2],
    notation: Notation,
    dump: Dump,
    foreign: Foreign,
    timeline: Timeline,
    times: Times,
    /// The labels of the latest lines with data, the last one first.
    labels: VecDeque<String>,
    /// The margins of the latest line with data.
    margins: [usize; 2],
    /// Doubtful data, which counts if the next line with data has the same label.
    held: Option<(Place, Data)>,
    /// The latest line of more than 1 MiB that has been dealt with.
    long_line: u64,
    /// How many lines in a row have had a single byte of data.
    single_bytes: u64,
}

/// Whether the input is a timed capture.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Times {
    Unexpected,
    Expected,
    Seen,
}

impl Text {
    pub(super) fn new(hints: Hints, notation: Notation) -> Self {
        Self {
            searchers: [0, 1].map(|_| Searcher::new(hints.rule)),
            notation,
            dump: Dump::default(),
            foreign: Foreign::default(),
            timeline: Timeline::new(hints.line, hints.rule),
            times: if hints.expects_times { Times::Expected } else { Times::Unexpected },
            labels: VecDeque::new(),
            margins: [0; 2],
            held: None,
            long_line: 0,
            single_bytes: 0,
        }
    }

    pub(super) fn read(&mut self, line: &Line, out: &mut Vec<Finding>) {
        let place = Place::Line(line.number);
        let visible = words::visible(&line.text);
        if self.foreign.read(&visible) {
            out.push(Finding::Lost(place, Foreign::REMARK.into()));
        }
        self.searchers[0].finder.doubts_all = self.foreign.is_open;
        if visible.contains(['#', '/']) && words::first(without_comment(&visible)).is_none() {
            return;
        }
        if let Some(row) = self.dump.read(&visible).filter(|_| self.times != Times::Seen) {
            return self.push_row(place, row, out);
        }
        let without_text = Shown::find(&visible).map(|it| it.data);
        let marked = words::marked(without_text.unwrap_or(&visible));
        let plain = without_comment(&marked);
        let words = words::split(plain);

        let finder = &self.searchers[0].finder;
        let is_log = self.searchers[0].has_found() || self.notation.radix() != Radix::Hex;
        // `01 03` may begin a frame, and `7986 00` end one that is written in words.
        let may_be_sample = match words[..] {
            _ if self.times != Times::Seen && is_log => false,
            [time, _] if time.text.len() == 2 => self.times != Times::Unexpected,
            [time, _] if time.text.len() == 4 => !finder.is_waiting(),
            _ => true,
        };
        if let Some((time, byte)) = samples::read(&words).filter(|_| may_be_sample) {
            if std::mem::replace(&mut self.times, Times::Seen) != Times::Seen {
                // Whatever was read as hex before has nothing to do with the capture.
                self.finish(out);
            }
            self.timeline.push(time, byte);
        } else if plain.ends_with(" bytes hidden)") {
            // This is how `--trace` shows a frame that may hold a secret.
            self.searchers[0].finish(out);
            out.push(Finding::Lost(place, "a hidden frame; skipped".into()));
        } else if !words.is_empty() {
            let content = self.notation.read(without_text.unwrap_or(&line.text), &words, finder);
            match self.weigh(line, &words, content) {
                Some(Content::Data(data)) => self.take(place, data, out),
                Some(Content::Prose) => out.push(no_frame(place)),
                Some(Content::Faulty(why)) => {
                    // A frame that has lost a line is not to be joined up again.
                    self.searchers[0].finish(out);
                    out.push(Finding::Unreadable(place, why));
                }
                None => {}
            }
        }
        self.searchers[0].collect(out);
        out.extend(self.timeline.pieces().map(Finding::Piece));
    }

    pub(super) fn finish(&mut self, out: &mut Vec<Finding>) {
        self.searchers.iter_mut().for_each(|searcher| searcher.finish(out));
        self.timeline.flush();
        out.extend(self.timeline.pieces().map(Finding::Piece));
        out.extend(self.held.take().map(|(place, _)| no_frame(place)));
    }

    fn push_row(&mut self, place: Place, row: Row, out: &mut Vec<Finding>) {
        // What the other direction has sent comes first.
        self.searchers[1 - row.side].finder.close();
        self.searchers[1 - row.side].collect(out);
        let searcher = &mut self.searchers[row.side];
        if row.has_gap {
            searcher.finish(out);
        } else if row.is_first {
            searcher.finder.close();
        }
        searcher.finder.push_raw(row.bytes.into_iter().map(|byte| (byte, place)));
        searcher.collect(out);
    }

    /// Corrects what a `line` seems to hold by what the rest of the input is like.
    fn weigh(&mut self, line: &Line, words: &[Word<'_>], content: Content) -> Option<Content> {
        let has_frame = matches!(&content, Content::Data(data) if data.has_frame);
        if line.is_part {
            let is_first = std::mem::replace(&mut self.long_line, line.number) != line.number;
            // The short last part of a long line may be the end of a frame.
            if !has_frame && (is_first || !self.searchers[0].finder.is_waiting()) {
                let why = "longer than 1 MiB, with no frame in that much";
                return is_first.then(|| Content::Faulty(why.into()));
            }
        }
        if has_frame {
            self.times = Times::Unexpected;
        }
        if !has_frame && self.times == Times::Seen {
            let is_sample = samples::is_meant(words);
            return Some(if is_sample {
                Content::Faulty(samples::FORM.into())
            } else {
                Content::Prose
            });
        }
        Some(content)
    }

    fn take(&mut self, place: Place, data: Data, out: &mut Vec<Finding>) {
        let is_single = matches!(&data.runs[..], [run] if run.len() == 1);
        self.single_bytes = if is_single { self.single_bytes + 1 } else { 0 };
        if self.single_bytes == 8 {
            let remark =
                format!("read without times; for a timed capture, {} on each line", samples::FORM);
            out.push(Finding::Skipped(place, remark));
        }
        let is_continued = data.label.is_empty() && self.searchers[0].finder.is_waiting();
        let is_trusted = is_continued || self.labels.contains(&data.label);
        match self.held.take() {
            // A sentence with a number may be repeated too, so the two must begin a frame.
            Some((first, held))
                if held.label == data.label
                    && !data.has_frame
                    && begins_a_frame(&[held.runs.concat(), data.runs.concat()].concat()) =>
            {
                self.push(first, held);
                return self.push(place, data);
            }
            held => out.extend(held.map(|(place, _)| no_frame(place))),
        }
        if data.is_doubtful && !is_trusted {
            self.held = Some((place, data));
        } else {
            self.push(place, data);
        }
    }

    fn push(&mut self, place: Place, data: Data) {
        self.dump.end();
        // Data that stands elsewhere in its line than the data before may be a time or a count.
        if std::mem::replace(&mut self.margins, data.margins) != data.margins
            && data.margins != [0; 2]
        {
            self.searchers[0].finder.doubt();
        }
        let origin = if data.label.is_empty() { Origin::Bare } else { Origin::Labelled };
        data.runs.iter().for_each(|run| self.searchers[0].finder.push_run(run, place, origin));
        if origin == Origin::Labelled && !self.labels.contains(&data.label) {
            self.labels.truncate(7);
            self.labels.push_front(data.label);
        }
    }
}

fn no_frame(place: Place) -> Finding {
    Finding::Skipped(place, "no frame; skipped".into())
}

/// `line` up to a `#` or `//` that begins it, or that follows hex. Elsewhere these are part of a
/// prefix, as in `#12 Tx:` and `tcp://host`.
fn without_comment(line: &str) -> &str {
    let starts = line.match_indices('#').take(8).chain(line.match_indices("//").take(8));
    let is_comment = |&at: &usize| {
        let (before, after) = (words::split(&line[..at]), &line[at + 1..]);
        let hex = before.iter().rev().take_while(|word| word.len() > 0);
        let is_numbered = after.starts_with(|c: char| c.is_ascii_digit()) && {
            let number = after.bytes().take_while(u8::is_ascii_digit).count();
            // `#01 03 …` is a frame that was commented out.
            words::split(&after[number..]).first().is_some_and(|next| next.len() == 0)
        };
        match before[..] {
            [] => !is_numbered,
            [time, byte] if time.is_decimal() && byte.len() == 1 => true,
            _ => {
                let ends_in_time = runs::stamps(&before).ends_with(&[true]);
                hex.map(Word::len).sum::<usize>() >= 2 && !is_numbered && !ends_in_time
            }
        }
    };
    &line[..starts.map(|(at, _)| at).filter(is_comment).min().unwrap_or(line.len())]
}
