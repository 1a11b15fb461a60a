//! Finding the reply to one request among whatever else the line delivers.
//!
//! A reply that starts where a frame should is taken the moment it is complete. One behind noise
//! is taken only once the line falls silent after it, because until then it might be data inside
//! a longer frame.

use super::counters::count;
use super::reply::{byte_count, check_reply, is_mirrored};
use super::{Counters, Fault};
use crate::framing::{Fill, Window, is_filler};
use crate::time::Instant;
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::crc::{Crc, is_intact};
use crate::wire::{
    Direction, ENVELOPE, Frame, FunctionCode, Length, LengthRule, MAX_FRAME, MIN_FRAME,
    frame_length,
};

/// The reply that is waited for.
#[derive(Clone, Copy)]
pub(super) struct Awaited<'a> {
    pub(super) request: Frame<'a>,
    pub(super) reply_len: Option<u8>,
    pub(super) rule: Option<LengthRule>,
    /// Whether a copy of the request would have to be its echo, even if the reply is one too.
    pub(super) copy_is_echo: bool,
}

impl Awaited<'_> {
    /// The length of the frame that answers in full, as far as the request tells.
    #[inline]
    pub(super) fn expected_len(&self) -> usize {
        let pdu = self.request.pdu();
        match (self.reply_len, byte_count(pdu), pdu) {
            (Some(len), ..) => usize::from(len) + ENVELOPE,
            (_, Some(count), _) => usize::from(count) + 2 + ENVELOPE,
            (.., [15 | 16, ..]) => 5 + ENVELOPE,
            _ if is_mirrored(pdu) => pdu.len() + ENVELOPE,
            _ => MAX_FRAME,
        }
    }

    /// Whether the right reply can be a copy of the request.
    pub(super) fn may_be_mirrored(&self) -> bool {
        let pdu = self.request.pdu();
        is_mirrored(pdu)
            || matches!(self.length(self.request.as_bytes()), Length::Unknown)
            || self.reply_len.is_some_and(|len| usize::from(len) == pdu.len())
            || self
                .rule
                .is_some_and(|rule| rule(Direction::Response, pdu) == Length::Exactly(pdu.len()))
    }

    /// Whether `head` starts with the request's unit and function.
    #[inline]
    fn is_addressed(&self, head: &[u8]) -> bool {
        let mut expected = self.request.as_bytes().iter();
        let masks = [0xFF, !FunctionCode::EXCEPTION_BIT];
        head.iter().zip(masks).all(|(byte, mask)| expected.next() == Some(&(byte & mask)))
    }

    #[inline]
    fn length(&self, head: &[u8]) -> Length {
        let request = self.request.as_bytes();
        if head.len() >= 2 && head.get(..2) == request.get(..2) {
            match (self.reply_len, self.request.pdu()) {
                (Some(len), _) => return Length::Exactly(len.into()).framed(),
                (None, [8, ..]) => return Length::Exactly(request.len()),
                _ => {}
            }
        }
        frame_length(self.rule, Direction::Response, head)
    }

    /// Like [`Self::length`], but goes byte by byte while `head` could be the request's echo:
    /// the front of an echo can pass for a whole reply, CRC and all.
    #[inline]
    fn cautious_length(&self, head: &[u8]) -> Length {
        let request = self.request.as_bytes();
        if head.len() > request.len() || head.iter().zip(request).any(|(a, b)| a != b) {
            self.length(head)
        } else if head.len() == request.len() {
            Length::Exactly(request.len())
        } else {
            Length::AtLeast((head.len() + 1).max(2))
        }
    }

    #[inline]
    fn judge(&self, frame: Frame<'_>) -> Result<(), Fault> {
        let request = self.request.pdu();
        if frame.unit() != self.request.unit() {
            return Err(Fault::OtherUnit(frame.unit()));
        }
        if frame == self.request && (self.copy_is_echo || !self.may_be_mirrored()) {
            return Err(Fault::UnexpectedEcho);
        }
        check_reply(request, frame.pdu())?;
        match self.reply_len {
            Some(len) if !frame.is_exception() && frame.pdu().len() != usize::from(len) => {
                Err(Fault::Length)
            }
            _ => Ok(()),
        }
    }
}

pub(super) struct Receiver<C, T> {
    pub(super) crc: C,
    pub(super) tracer: T,
    pub(super) counters: Counters,
    /// Whether what comes in may hold a password or token.
    pub(super) secret: bool,
    pub(super) window: Window,
    /// The window does not begin with a frame of predictable length.
    lost: bool,
    /// The window was searched and has not grown since.
    searched: bool,
    /// When the window's first byte came.
    pub(super) started: Instant,
    /// The most telling thing that came instead of the reply.
    pub(super) fault: Option<Fault>,
    fillers: u8,
}

impl<C: Crc, T: Tracer> Receiver<C, T> {
    pub(super) const fn new(crc: C, tracer: T) -> Self {
        Self {
            crc,
            tracer,
            counters: Counters::ZERO,
            secret: false,
            window: Window::new(),
            lost: false,
            searched: false,
            started: Instant::ZERO,
            fault: None,
            fillers: 0,
        }
    }

    #[inline]
    pub(super) fn restart(&mut self) {
        self.clear();
        self.fault = None;
        self.fillers = 0;
    }

    /// Whether bytes are waiting for the line to fall silent.
    #[inline]
    pub(super) fn is_unsettled(&self) -> bool {
        !self.window.is_empty() && !self.searched
    }

    /// Whether the window looks like the reply under way.
    pub(super) fn is_promising(&self, awaited: &Awaited<'_>) -> bool {
        !self.lost && awaited.is_addressed(self.window.bytes())
    }

    #[inline]
    pub(super) fn trace(&mut self, now: Instant, kind: TraceKind, bytes: &[u8]) {
        self.tracer.trace(Trace::new(now, kind, bytes, self.secret));
    }

    /// Counts and traces bytes that nobody waits for.
    #[inline]
    pub(super) fn discard(&mut self, now: Instant, bytes: &[u8]) {
        if !bytes.is_empty() {
            count(&mut self.counters.skipped_bytes, bytes.len());
            self.trace(now, TraceKind::Discarded, bytes);
        }
    }

    /// Drops what a turnaround put in front of a frame from `unit`.
    #[inline]
    pub(super) fn skip_filler(&mut self, now: Instant, input: &mut &[u8], unit: u8) {
        let len = input.iter().take_while(|&&byte| is_filler(byte) && byte != unit).count();
        let (filler, left) = input.split_at(len);
        *input = left;
        if len > 0 {
            self.discard(now, filler);
            self.fillers = self.fillers.saturating_add(len.try_into().unwrap_or(u8::MAX));
            if usize::from(self.fillers) >= MIN_FRAME {
                self.note(Fault::Noise);
            }
        }
    }

    /// Takes bytes, and says whether the window now holds the reply.
    #[inline]
    pub(super) fn push(&mut self, now: Instant, mut input: &[u8], awaited: &Awaited<'_>) -> bool {
        self.searched = false;
        while !self.lost {
            if self.window.is_empty() {
                self.skip_filler(now, &mut input, awaited.request.unit().get());
                self.started = now;
            }
            match self.window.fill(&mut input, |head| awaited.cautious_length(head)) {
                Fill::Incomplete => return false,
                Fill::Complete if is_intact(&mut self.crc, self.window.bytes()) => {
                    if self.conclude(now, awaited) {
                        self.discard(now, input);
                        return true;
                    }
                }
                Fill::Complete | Fill::Unpredictable => self.lost = true,
            }
        }
        count(&mut self.counters.skipped_bytes, self.window.slide(input));
        false
    }

    /// A byte was lost to a parity or framing error, so nothing up to here can be the reply.
    pub(super) fn push_error(&mut self, now: Instant) {
        self.skip(now, self.window.len());
        self.clear();
        self.lost = true;
        self.note(Fault::Line);
    }

    /// The line is silent: looks for the reply behind noise, and says whether the window holds it.
    ///
    /// With `keep`, the front of a reply stays, in case the rest was only held up.
    pub(super) fn settle(&mut self, now: Instant, awaited: &Awaited<'_>, keep: bool) -> bool {
        if let Some((start, len)) = self.search(awaited) {
            count(&mut self.counters.skipped_bytes, self.window.len() - start - len);
            self.skip(now, start);
            self.window.set_len(len);
            return self.conclude(now, awaited);
        }
        if keep && self.is_promising(awaited) {
            self.searched = true;
        } else {
            self.abandon(now, awaited);
        }
        false
    }

    /// Notes what is wrong with the window's bytes, and throws them away.
    pub(super) fn abandon(&mut self, now: Instant, awaited: &Awaited<'_>) {
        if let Some(fault) = self.diagnose(awaited) {
            self.note(fault);
        }
        self.skip(now, self.window.len());
        self.clear();
    }

    /// Keeps the more telling of two faults; an echo explains everything after it.
    pub(super) fn note(&mut self, fault: Fault) {
        let rank = |fault: Fault| match fault {
            Fault::Noise => 0,
            Fault::OtherUnit(_) | Fault::OtherFunction(_) => 1,
            Fault::UnexpectedEcho | Fault::BadEcho => 3,
            _ => 2,
        };
        if self.fault.is_none_or(|old| rank(fault) > rank(old)) {
            self.fault = Some(fault);
        }
    }

    #[inline]
    fn clear(&mut self) {
        self.window.set_len(0);
        self.lost = false;
        self.searched = false;
    }

    fn skip(&mut self, now: Instant, len: usize) {
        if len > 0 {
            count(&mut self.counters.skipped_bytes, len);
            let bytes = self.window.front(len);
            self.tracer.trace(Trace::new(now, TraceKind::Discarded, bytes, self.secret));
            self.window.drop_front(len);
        }
    }

    /// The window holds a good frame: keeps it if it is the reply.
    #[inline]
    fn conclude(&mut self, now: Instant, awaited: &Awaited<'_>) -> bool {
        let bytes = self.window.bytes();
        self.tracer.trace(Trace::new(now, TraceKind::Received, bytes, self.secret));
        let Err(fault) = awaited.judge(Frame::checked(bytes)) else { return true };
        count(&mut self.counters.stray_frames, 1);
        self.note(fault);
        self.clear();
        false
    }

    /// The start and length of a good frame for our request that only filler follows.
    fn search(&mut self, awaited: &Awaited<'_>) -> Option<(usize, usize)> {
        let bytes = self.window.bytes();
        let filler = bytes.iter().rev().take_while(|&&byte| is_filler(byte)).count();
        (0..=bytes.len().checked_sub(MIN_FRAME)?).find_map(|start| {
            let tail = bytes.get(start..).filter(|tail| awaited.is_addressed(tail))?;
            let len = match awaited.length(tail) {
                _ if tail == awaited.request.as_bytes() => tail.len(),
                Length::Exactly(len) if len + filler >= tail.len() => len,
                Length::Unknown => tail.len(),
                _ => return None,
            };
            is_intact(&mut self.crc, tail.get(..len)?).then_some((start, len))
        })
    }

    /// Says what is wrong with a window in which [`Self::search`] found nothing.
    fn diagnose(&mut self, awaited: &Awaited<'_>) -> Option<Fault> {
        let bytes = self.window.bytes();
        let mut tails = (0..bytes.len()).filter_map(|start| bytes.get(start..));
        let Some(tail) = tails.find(|tail| {
            (tail.len() >= 2 || tail.len() == bytes.len()) && awaited.is_addressed(tail)
        }) else {
            return (!bytes.is_empty()).then_some(Fault::Noise);
        };
        let truncated = Fault::Truncated { received: tail.len() as u16 };
        let (len, short) = match awaited.length(tail) {
            Length::Exactly(len) => (len, len > tail.len()),
            Length::AtLeast(_) => return Some(truncated),
            Length::Unknown => (tail.len(), false),
        };
        // A frame that lacks only a last CRC byte of zero passes the CRC, but is still cut short.
        if len != tail.len() + 1 && is_intact(&mut self.crc, tail) {
            return Some(awaited.judge(Frame::checked(tail)).err().unwrap_or(Fault::Length));
        }
        Some(match tail.get(..len).and_then(<[u8]>::split_last_chunk) {
            _ if short => truncated,
            Some((body, &sent)) => match self.crc.checksum(body) {
                crc if crc == u16::from_le_bytes(sent) => Fault::Noise,
                crc if crc == u16::from_be_bytes(sent) => Fault::SwappedCrc,
                _ => Fault::Crc,
            },
            None => Fault::Crc,
        })
    }
}
