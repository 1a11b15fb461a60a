//! Putting the segments of TCP in order, so that each byte comes once or is known to be missing.

use std::collections::{BTreeMap, VecDeque};

use modbus_rtu_core::Duration;

use super::super::piece::Place;
use super::segment::{Path, Segment, Tcp};

/// How long a hole may stay open, by the capture's clock. That allows for several retransmissions.
const PATIENCE: Duration = Duration::from_secs(30);
/// How many bytes may wait behind a hole. Each segment counts as [`OVERHEAD`] more.
const MOST_WAITING: usize = 16 << 20;
const OVERHEAD: usize = 1 << 10;
/// What lies further back is no retransmission, but a new connection between the same ports.
const WINDOW: i32 = 1 << 20;
/// How many bytes the first segment of a capture is taken to overtake at most.
const MOST_OVERTAKEN: i32 = 1 << 16;

/// What comes next on a path.
pub(super) enum Event {
    /// A connection begins here. Without its SYN, it only shows by numbers that fit no earlier one.
    Open {
        has_syn: bool,
    },
    Bytes(Vec<u8>),
    /// So many bytes are not in the capture.
    Gap(usize),
    /// So many bytes came after those behind them had been handed out.
    Late(usize),
}

/// All connections wait for a hole in one, so that frames come out in the order of the capture.
#[derive(Default)]
pub(super) struct Order {
    waiting: VecDeque<Segment>,
    weight: usize,
    /// None of the segments before this one fills the hole that the first one waits for.
    searched: usize,
    streams: BTreeMap<Path, Stream>,
}

/// How far one direction has been handed out, in sequence numbers.
struct Stream {
    /// Where its SYN has put the first byte.
    first: Option<u32>,
    next: u32,
    /// The end and the length of the latest stretch that was passed over.
    unseen: (u32, i32),
    is_closed: bool,
    /// The peer has acknowledged just what was sent, so its numbers fit ours.
    is_acknowledged: bool,
}

type Out<'a> = &'a mut dyn FnMut(Path, Place, Event);

impl Order {
    pub(super) fn push(&mut self, segment: Segment) {
        self.weight += segment.payload.len() + OVERHEAD;
        self.waiting.push_back(segment);
    }

    /// Hands out all up to a hole that may yet be filled. None may if the capture `has_ended`.
    pub(super) fn drain(&mut self, has_ended: bool, out: Out<'_>) {
        while let Some(first) = self.waiting.front() {
            let Some((path, hole, end)) = self.hole(first) else {
                self.take(0, out);
                continue;
            };
            let (place, from) = (first.place, self.searched);
            let is_overdue = has_ended || self.is_overdue();
            let fills = |tcp: Tcp, len| (hole.wrapping_sub(tcp.start) as usize) < len;
            let filler = self.along(path, from).find(|&(_, tcp, len)| fills(tcp, len));
            match filler {
                Some((index, ..)) => self.take(index, out),
                None if is_overdue => self.give_up(path, hole, end, place, out),
                None => return self.searched = self.waiting.len(),
            }
        }
    }

    /// Frees what is kept of a connection.
    pub(super) fn forget(&mut self, path: Path) {
        self.streams.remove(&path);
        self.streams.remove(&path.reversed());
    }

    /// The path, start and end of bytes that were sent before `segment`, and have not been seen.
    fn hole(&self, segment: &Segment) -> Option<(Path, u32, u32)> {
        let tcp = segment.tcp.filter(|tcp| !tcp.syn && !tcp.rst)?;
        // A FIN takes up a number, so a hole of one byte counts only if bytes or a FIN follow it.
        let before = |path, end, least| {
            let stream = self.streams.get(&path)?;
            (distance(stream.next, end) >= least).then_some((path, stream.next, end))
        };
        let back = segment.path.reversed();
        let ack = tcp.ack.filter(|_| self.streams.get(&back).is_some_and(|it| it.is_acknowledged));
        let least = if segment.len() > 0 || tcp.fin { 1 } else { 2 };
        before(segment.path, tcp.start, least).or_else(|| before(back, ack?, 2))
    }

    /// The index, header and length of the waiting segments of `path`, from the index `from` on.
    fn along(&self, path: Path, from: usize) -> impl Iterator<Item = (usize, Tcp, usize)> {
        let first = self.streams.get(&path).and_then(|stream| stream.first);
        let on_path = (from..).zip(self.waiting.range(from..)).filter(move |it| it.1.path == path);
        on_path
            .filter_map(|(index, segment)| Some((index, segment.tcp?, segment.len())))
            .take_while(move |(_, tcp, _)| !tcp.syn || first == Some(tcp.start))
    }

    fn is_overdue(&self) -> bool {
        let times = [self.waiting.front(), self.waiting.back()].map(|it| it?.place.time());
        self.weight > MOST_WAITING
            || matches!(times, [Some(first), Some(last)] if last - first > PATIENCE)
    }

    /// Passes over the hole from `start` to `end`, or to the first bytes in it that have come.
    fn give_up(&mut self, path: Path, start: u32, end: u32, place: Place, out: Out<'_>) {
        let others = self.along(path, 0).filter(|&(.., len)| len > 0);
        let ahead = others.map(|(_, tcp, _)| distance(start, tcp.start)).filter(|&len| len > 0);
        let len = ahead.fold(distance(start, end), i32::min);
        if let Some(stream) = self.streams.get_mut(&path) {
            stream.next = start.wrapping_add_signed(len);
            stream.unseen = (stream.next, len);
        }
        self.searched = 0;
        out(path, place, Event::Gap(len as usize));
    }

    /// Hands out what is new in the segment at `index`, which has no hole before it.
    fn take(&mut self, index: usize, out: Out<'_>) {
        if index == 0 && self.begin(out) {
            return;
        }
        let Some(mut segment) = self.waiting.remove(index) else { return };
        self.weight -= segment.payload.len() + OVERHEAD;
        self.searched = 0;
        let (path, place, len) = (segment.path, segment.place, segment.len());
        if let Some(tcp) = segment.tcp {
            if let Some(peer) = self.streams.get_mut(&path.reversed()) {
                peer.is_acknowledged |= tcp.ack == Some(peer.next);
            }
            let Some(stream) = self.streams.get_mut(&path) else { return };
            let old = (distance(tcp.start, stream.next).max(0) as usize).min(len);
            stream.next = stream.next.wrapping_add((len - old) as u32);
            stream.is_closed |= tcp.fin || tcp.rst;
            let (end, unseen) = stream.unseen;
            let to_end = distance(tcp.start, end);
            let late = to_end.min(old as i32).saturating_sub(to_end.saturating_sub(unseen).max(0));
            // A keep-alive repeats one byte.
            if late > 1 {
                out(path, place, Event::Late(late as usize));
            }
            let repeated = segment.payload.drain(..old.min(segment.payload.len())).len();
            segment.missing -= old - repeated;
        }
        if !segment.payload.is_empty() {
            out(path, place, Event::Bytes(segment.payload));
        }
        if segment.missing > 0 {
            out(path, place, Event::Gap(segment.missing));
        }
    }

    /// Begins a stream if the first waiting segment is the first of one, and says so.
    fn begin(&mut self, out: Out<'_>) -> bool {
        let segment = &self.waiting[0];
        let (path, place, Some(tcp)) = (segment.path, segment.place, segment.tcp) else {
            return false;
        };
        let is_new = match self.streams.get(&path) {
            Some(stream) if tcp.syn => stream.is_closed || stream.first != Some(tcp.start),
            Some(stream) => segment.len() > 0 && distance(tcp.start, stream.next) > WINDOW,
            None => tcp.syn || segment.len() > 0,
        };
        if !is_new {
            return false;
        }
        let is_answer = self.streams.contains_key(&path.reversed()) && tcp.ack.is_some();
        if self.streams.contains_key(&path) || tcp.syn && !is_answer {
            self.forget(path);
            out(path, place, Event::Open { has_syn: tcp.syn });
        }
        // In mid-stream, the first segment of the capture may have overtaken others.
        let others = self.along(path, 0).filter(|&(.., len)| len > 0);
        let leads = others.map(|(_, other, _)| distance(other.start, tcp.start));
        let lead = leads.filter(|&lead| lead <= MOST_OVERTAKEN).fold(0, i32::max);
        let next = tcp.start.wrapping_sub(lead as u32);
        let stream = Stream {
            first: tcp.syn.then_some(next),
            next,
            unseen: (next, WINDOW),
            is_closed: false,
            is_acknowledged: false,
        };
        self.streams.insert(path, stream);
        self.searched = 0;
        true
    }
}

/// How far the sequence number `to` lies ahead of `from`. They wrap.
const fn distance(from: u32, to: u32) -> i32 {
    to.wrapping_sub(from) as i32
}
