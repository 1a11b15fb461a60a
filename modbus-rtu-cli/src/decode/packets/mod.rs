//! Finding frames in a pcap or pcapng file.
//!
//! [`mod@file`] gives its packets, [`segment`] their payloads, and [`order`] sorts those. Each
//! [`connection`] then has [`probe`] decide its framing, and [`framer`] cut its frames. Whatever is
//! left out on the way is reported.
//!
//! The fuzz target compiles this module on its own, with [`find`](super::find).

mod connection;
mod file;
mod framer;
mod order;
mod probe;
mod segment;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::RangeInclusive;

use modbus_rtu_core::wire::LengthRule;

use self::connection::Connection;
pub(crate) use self::file::is_capture;
use self::file::{Item, Packet, Reader};
use self::order::{Event, Order};
use self::segment::{Obstacle, Path, Segment};
use super::find::Searcher;
use super::piece::{Finding, Origin, Place, counted};

/// The link types that are left to users. Sniffers of serial lines write their bytes under these.
const USER_LINKS: RangeInclusive<i32> = 147..=162;
/// Of more connections, the half that has been silent for longest is taken to have ended.
const MOST_CONNECTIONS: usize = 1 << 14;
/// How many connections without Modbus are named. The others are only counted.
const MOST_NAMED: u64 = 8;

/// Reports all that the capture `input` holds. The first error ends it.
pub(crate) fn search<E>(
    input: impl Read,
    rule: Option<LengthRule>,
    unreadable: impl Fn(io::Error) -> E,
    mut report: impl FnMut(Finding) -> Result<(), E>,
) -> Result<(), E> {
    let (mut reader, mut capture, mut out) = (Reader::new(input), Capture::new(rule), Vec::new());
    let broken = loop {
        match reader.next() {
            Item::Packet(packet) => capture.push(&packet, &mut out),
            Item::Unknown => capture.skip(Obstacle::Headers),
            Item::Other => {}
            Item::Drained => {
                capture.drain(false, &mut out);
                out.drain(..).try_for_each(&mut report)?;
                reader.refill().map_err(&unreadable)?;
            }
            Item::Broken(offset) => break Some(offset),
            Item::End => break None,
        }
    };
    let why = format!("the file is cut off or damaged after {}", counted(capture.count, "packet"));
    capture.finish(&mut out);
    out.extend(broken.map(|offset| Finding::Broken(Place::Offset(offset), why)));
    out.into_iter().try_for_each(report)
}

struct Capture {
    /// How many packets there have been.
    count: u64,
    order: Order,
    connections: Connections,
    /// For the packets whose link type gives no connections.
    unlinked: Searcher,
    /// The first packet that had each obstacle, and how many had it.
    obstacles: BTreeMap<Obstacle, (u64, u64)>,
}

impl Capture {
    fn new(rule: Option<LengthRule>) -> Self {
        Self {
            count: 0,
            order: Order::default(),
            connections: Connections { rule, ..Connections::default() },
            unlinked: Searcher::new(rule),
            obstacles: BTreeMap::new(),
        }
    }

    fn push(&mut self, packet: &Packet<'_>, out: &mut Vec<Finding>) {
        let place = Place::Packet(self.count + 1, packet.time);
        match Segment::of(packet, place) {
            Ok(segment) => self.order.push(segment),
            Err(Obstacle::Link) if USER_LINKS.contains(&packet.link.0) => {
                self.unlinked.finder.push_run(packet.data, place, Origin::Packet);
                self.unlinked.collect(out);
            }
            Err(Obstacle::Link) => {
                self.unlinked.finder.push_raw(packet.data.iter().map(|&byte| (byte, place)));
                self.unlinked.finish(out);
                return self.skip(Obstacle::Link);
            }
            Err(obstacle) => return self.skip(obstacle),
        }
        self.count += 1;
    }

    fn skip(&mut self, obstacle: Obstacle) {
        self.count += 1;
        self.obstacles.entry(obstacle).or_insert((self.count, 0)).1 += 1;
    }

    fn drain(&mut self, has_ended: bool, out: &mut Vec<Finding>) {
        let connections = &mut self.connections;
        let mut handle = |path, place, event| connections.handle(path, place, event, out);
        self.order.drain(has_ended, &mut handle);
        let kept = match connections.open.len() {
            _ if has_ended => 0,
            ..=MOST_CONNECTIONS => return,
            _ => MOST_CONNECTIONS / 2,
        };
        let mut ages: Vec<_> =
            connections.open.iter().map(|(&path, it)| (it.latest.number(), path)).collect();
        ages.sort_unstable();
        for &(_, path) in &ages[..ages.len() - kept] {
            connections.end(path, out);
            self.order.forget(path);
        }
    }

    fn finish(mut self, out: &mut Vec<Finding>) {
        self.drain(true, out);
        self.unlinked.finish(out);
        if let Some(place) = self.connections.first_unnamed {
            let others = counted(self.connections.foreign - MOST_NAMED, "more connection");
            out.push(Finding::Skipped(place, format!("no frame in {others}; skipped")));
        }
        for (obstacle, (first, count)) in self.obstacles {
            let what = match obstacle {
                Obstacle::Link => "of an unknown link type; searched as plain bytes",
                Obstacle::Protocol => "with neither TCP nor UDP; skipped",
                Obstacle::Headers => "whose headers are cut short or unknown; skipped",
                Obstacle::Fragment => "with only a fragment of IP; skipped",
            };
            let remark = format!("{} {what}", counted(count, "packet"));
            out.push(Finding::Skipped(Place::Packet(first, None), remark));
        }
    }
}

#[derive(Default)]
struct Connections {
    rule: Option<LengthRule>,
    open: BTreeMap<Path, Connection>,
    /// How many have ended without a frame.
    foreign: u64,
    first_unnamed: Option<Place>,
}

impl Connections {
    fn handle(&mut self, path: Path, place: Place, event: Event, out: &mut Vec<Finding>) {
        let is_whole = matches!(event, Event::Open { has_syn: true });
        if matches!(event, Event::Open { .. }) {
            self.end(path.connection(), out);
        }
        let new = || Connection::new(path, place, is_whole, self.rule);
        let connection = self.open.entry(path.connection()).or_insert_with(new);
        connection.handle(path.side(), place, event, out);
    }

    fn end(&mut self, path: Path, out: &mut Vec<Finding>) {
        let Some(connection) = self.open.remove(&path) else { return };
        let place = connection.latest;
        let Some(remark) = connection.finish(out) else { return };
        self.foreign += 1;
        if self.foreign <= MOST_NAMED {
            out.push(Finding::Skipped(place, remark + "; skipped"));
        } else {
            self.first_unnamed.get_or_insert(place);
        }
    }
}
