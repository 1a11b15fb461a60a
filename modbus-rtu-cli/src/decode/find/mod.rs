//! Finding frames in whatever a log, a file or a live line holds.
//!
//! [`text`] picks the bytes out of lines, and [`finder`] cuts bytes into frames and what lies
//! between them. Each looks a bounded way ahead, so time is linear and memory constant.
//!
//! The fuzz targets compile this module on its own, with [`piece`](super::piece) and [`source`].

mod damage;
mod finder;
mod recognize;
mod searcher;
mod text;
mod timeline;

use std::io::{self, Read};

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::wire::LengthRule;

pub(crate) use self::finder::Finder;
pub(crate) use self::searcher::Searcher;
pub(crate) use self::text::spell;
use self::text::{Notation, Text};
pub(crate) use self::timeline::Timeline;
use super::piece::{Finding, Piece, Place};
use crate::source::{self, Lines, Source};

/// What is known about an input before it is read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints {
    /// The line on which a timed capture was recorded.
    pub(crate) line: Line,
    /// A baud rate was given, so a first line such as `20 01` is a time and a byte.
    pub(crate) expects_times: bool,
    pub(crate) rule: Option<LengthRule>,
}

/// Reports all that `source` holds, each as soon as it is certain. The first error ends it.
pub(crate) fn search<E>(
    source: Source<impl Read>,
    hints: Hints,
    unreadable: impl Fn(io::Error) -> E,
    mut report: impl FnMut(Finding) -> Result<(), E>,
) -> Result<(), E> {
    let notation = survey(source.head(), hints);
    read(source, notation, hints, unreadable, &mut report)
}

/// Decides once how an input is written, by what finds the most frames in its `head`. A binary
/// file has no notation.
fn survey(head: &[u8], hints: Hints) -> Option<Notation> {
    let try_out = |notation| {
        let mut frames = Vec::<Piece>::new();
        // Reading from memory cannot fail.
        let _ = read(head, notation, hints, drop, &mut |finding| {
            frames.extend(finding.into_frame());
            Ok(())
        });
        frames
    };
    let (notation, as_text) = Notation::choose(|notation| try_out(Some(notation)));
    // Text may have stray control characters, and a binary file a title.
    let controls = head.iter().filter(|&&byte| source::is_control(byte)).count();
    let is_text = controls == 0
        || match (as_text, try_out(None).len()) {
            (0, 0) => source::is_utf16(head) || 20 * controls < head.len(),
            (as_text, as_bytes) => as_text >= as_bytes,
        };
    is_text.then_some(notation)
}

fn read<E>(
    mut input: impl Read,
    notation: Option<Notation>,
    hints: Hints,
    unreadable: impl Fn(io::Error) -> E,
    report: &mut dyn FnMut(Finding) -> Result<(), E>,
) -> Result<(), E> {
    let mut out = Vec::new();
    if let Some(notation) = notation {
        let mut lines = Lines::new(input).map_err(&unreadable)?;
        let mut text = Text::new(hints, notation);
        while let Some(line) = lines.next().map_err(&unreadable)? {
            text.read(&line, &mut out);
            out.drain(..).try_for_each(&mut *report)?;
        }
        text.finish(&mut out);
    } else {
        let (mut searcher, mut buffer) = (Searcher::new(hints.rule), vec![0; 1 << 14]);
        let mut places = (0..).map(Place::Offset);
        while let len @ 1.. = source::read_some(&mut input, &mut buffer).map_err(&unreadable)? {
            searcher.finder.push_raw(buffer[..len].iter().copied().zip(&mut places));
            searcher.collect(&mut out);
            out.drain(..).try_for_each(&mut *report)?;
        }
        searcher.finish(&mut out);
    }
    out.into_iter().try_for_each(report)
}
