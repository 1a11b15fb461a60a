//! Both directions of one connection: its framing, which is decided once, and who asks.

use modbus_rtu_core::wire::{Direction, LengthRule};

use super::super::piece::{Finding, Framing, Piece, Place, Route, counted};
use super::framer::Framer;
use super::order::Event;
use super::probe::Probe;
use super::segment::Path;

/// The port of Modbus TCP (TCP guide §4.2.1).
const PORT: u16 = 502;

pub(super) struct Connection {
    /// Its direction of side 0.
    path: Path,
    /// The packet from which on replies are paired with requests.
    since: u64,
    /// Its latest packet.
    pub(super) latest: Place,
    rule: Option<LengthRule>,
    /// The capture has its beginning.
    is_whole: bool,
    state: State,
    /// How many bytes it has carried.
    len: u64,
    /// It has begun with a record of TLS.
    is_encrypted: bool,
    /// The side that sends the requests.
    client: Option<usize>,
    /// The transaction of the latest request of Modbus TCP.
    transaction: Option<[u8; 2]>,
    /// Only their order says which request a reply answers.
    is_paired_by_order: bool,
}

enum State {
    /// With what has come so far, and from which side.
    Unknown(Box<Probe>, Vec<(usize, Place, Event)>),
    Modbus(Box<[Framer; 2]>),
    Foreign,
}

impl Connection {
    pub(super) fn new(path: Path, place: Place, is_whole: bool, rule: Option<LengthRule>) -> Self {
        let path = path.connection();
        let to_server = [path.to, path.from].iter().position(|end| end.port() == PORT);
        Self {
            path,
            since: place.number(),
            latest: place,
            rule,
            is_whole,
            state: State::Unknown(Box::new(Probe::new(rule, to_server.is_some())), Vec::new()),
            len: 0,
            is_encrypted: false,
            // A device that dials in is a client of TCP, but it still waits to be asked.
            client: to_server.filter(|_| !is_whole && path.from.port() != path.to.port()),
            transaction: None,
            is_paired_by_order: false,
        }
    }

    pub(super) fn handle(
        &mut self,
        side: usize,
        place: Place,
        event: Event,
        out: &mut Vec<Finding>,
    ) {
        self.latest = place;
        if let Event::Bytes(bytes) = &event {
            self.is_encrypted |= self.len == 0 && matches!(bytes[..], [0x16 | 0x17, 3, 1..=4, ..]);
        }
        self.len += match event {
            Event::Bytes(ref bytes) => bytes.len() as u64,
            Event::Gap(len) => len as u64,
            _ => 0,
        };
        let State::Unknown(probe, held) = &mut self.state else {
            return self.frame(side, place, &event, out);
        };
        let framing = match &event {
            Event::Bytes(bytes) => probe.push(side, bytes, place),
            _ => probe.flush(side),
        };
        held.push((side, place, event));
        match framing {
            Some(framing) => self.decide(framing, out),
            None if probe.is_exhausted() => self.state = State::Foreign,
            None => {}
        }
    }

    /// Hands out all that is held. If it has carried no Modbus, this gives a remark on that.
    pub(super) fn finish(mut self, out: &mut Vec<Finding>) -> Option<String> {
        if let State::Unknown(probe, _) = &mut self.state
            && let Some(framing) = probe.flush(0).or_else(|| probe.flush(1))
        {
            self.decide(framing, out);
        }
        let State::Modbus(framers) = &mut self.state else {
            let (Path { from, to, .. }, bytes) = (self.path, counted(self.len, "byte"));
            let what = if self.is_encrypted { "TLS hides the" } else { "no frame in the" };
            return (self.len > 0).then(|| format!("{what} {bytes} between {from} and {to}"));
        };
        let mut pieces = [Vec::new(), Vec::new()];
        framers.iter_mut().zip(&mut pieces).for_each(|(framer, pieces)| framer.finish(pieces));
        let sides = pieces.into_iter().enumerate();
        let mut pieces: Vec<_> =
            sides.flat_map(|(side, all)| all.into_iter().map(move |it| (side, it))).collect();
        pieces.sort_by_key(|(_, piece)| piece.place().number());
        out.extend(pieces.into_iter().map(|(side, piece)| self.routed(side, piece)));
        None
    }

    fn decide(&mut self, framing: Framing, out: &mut Vec<Finding>) {
        let mut framers = Box::new([0, 1].map(|_| Framer::new(framing, self.rule)));
        if self.is_whole {
            framers.iter_mut().for_each(|framer| framer.start(&mut Vec::new()));
        }
        self.is_paired_by_order = framing != Framing::Tcp;
        if let State::Unknown(_, held) = std::mem::replace(&mut self.state, State::Modbus(framers))
        {
            held.iter().for_each(|(side, place, event)| self.frame(*side, *place, event, out));
        }
    }

    fn frame(&mut self, side: usize, place: Place, event: &Event, out: &mut Vec<Finding>) {
        let State::Modbus(framers) = &mut self.state else { return };
        let (framer, mut pieces) = (&mut framers[side], Vec::new());
        let loss = match *event {
            Event::Bytes(ref bytes) => {
                if self.path.is_udp {
                    framer.start(&mut pieces);
                }
                framer.push(bytes, place, &mut pieces);
                None
            }
            Event::Gap(len) => {
                framer.skip(len, &mut pieces);
                Some((len, "missing from the capture"))
            }
            Event::Late(len) => Some((len, "too far out of order; skipped")),
            Event::Open { .. } => None,
        };
        out.extend(pieces.into_iter().map(|piece| self.routed(side, piece)));
        if let Some((len, why)) = loss {
            let (Path { from, to, .. }, bytes) = (self.along(side), counted(len as u64, "byte"));
            out.push(Finding::Lost(place, format!("{bytes} from {from} to {to} {why}")));
            // The next reply may answer a request that was lost.
            if self.is_paired_by_order {
                self.since = place.number();
            }
        }
    }

    fn along(&self, side: usize) -> Path {
        if side == 0 { self.path } else { self.path.reversed() }
    }

    fn routed(&mut self, side: usize, mut piece: Piece) -> Finding {
        match piece.directions()[..] {
            [Direction::Request] => self.client = Some(side),
            [Direction::Response] => self.client = Some(1 - side),
            // Until a frame shows otherwise, whoever speaks first asks.
            _ if piece.framing().is_some() => self.client = self.client.or(Some(side)),
            _ => {}
        }
        let is_request = self.client == Some(side);
        if let Some(transaction) = piece.transaction().filter(|_| is_request) {
            self.is_paired_by_order = self.transaction.replace(transaction) == Some(transaction);
        }
        let Path { from, to, .. } = self.along(side);
        piece.route = Some(Route { from, to, since: self.since, is_request });
        Finding::Piece(piece)
    }
}
