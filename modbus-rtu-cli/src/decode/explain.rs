//! Pairing requests with replies, and saying what each piece of traffic is.

use std::collections::VecDeque;
use std::net::SocketAddr;

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::monitor::{Conversation, Message};
use modbus_rtu_core::wire::{Frame, MAX_FRAME, Registers, Request, Response};
use modbus_rtu_core::{Duration, Instant, UnitId};

use super::meaning::{self, Items};
use super::piece::{Framing, Piece, Place, Route};
use super::points::Points;
use super::secrets::{self, Guard};

/// How many requests of all connections may be waiting for their replies.
const MOST_PENDING: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Request,
    Response,
    Exception,
    Invalid,
}

/// One frame, or one run of damaged bytes, in words.
pub(super) struct Explanation {
    pub(super) place: Place,
    pub(super) route: Option<Route>,
    pub(super) kind: Kind,
    pub(super) framing: Option<Framing>,
    /// The unit and the function.
    pub(super) header: Option<(u8, u8)>,
    /// The bytes that may be shown.
    pub(super) bytes: Vec<u8>,
    pub(super) meaning: String,
    pub(super) points: Vec<String>,
    /// It answers a request that was heard.
    pub(super) is_paired: bool,
    /// The silence between that request and this reply, if times are known.
    pub(super) reply_time: Option<Duration>,
    /// If it may hold a secret: how many bytes at the front of its PDU do not.
    pub(super) harmless: Option<usize>,
}

/// The latest request of one transaction. A serial line has only one.
#[derive(Default)]
struct Exchange {
    connection: Option<(u64, SocketAddr)>,
    transaction: Option<[u8; 2]>,
    conversation: Conversation,
    /// The unit and PDU of the request, until it is answered.
    asked: Vec<u8>,
    ended: Option<Instant>,
}

pub(super) struct Explainer {
    points: Option<Points>,
    guard: Guard,
    line: Line,
    exchanges: VecDeque<Exchange>,
}

impl Explainer {
    pub(super) const fn new(points: Option<Points>, guard: Guard, line: Line) -> Self {
        Self { points, guard, line, exchanges: VecDeque::new() }
    }

    /// Says that some traffic could not be read.
    pub(super) fn miss(&mut self) {
        self.guard.hides_damage();
    }

    pub(super) fn explain(&mut self, piece: &Piece) -> Explanation {
        let Some(body) = piece.body() else {
            let flaw = piece.verdict.err().map(|flaw| flaw.to_string());
            return self.invalid(piece, flaw.unwrap_or_default());
        };
        let (route, transaction) = (piece.route, piece.transaction());
        let connection = route.map(|it| (it.since, if it.is_request { it.from } else { it.to }));
        let is_same = |it: &Exchange| (it.connection, it.transaction) == (connection, transaction);
        let known = self.exchanges.iter().position(is_same);
        let known = known.and_then(|index| self.exchanges.remove(index));
        // What comes from the end that asks is no reply, even if it has the shape of one.
        let known = known.filter(|_| !route.is_some_and(|route| route.is_request));
        let mut exchange =
            known.unwrap_or_else(|| Exchange { connection, transaction, ..Exchange::default() });
        let explanation = self.follow(&mut exchange, piece, body);
        if !explanation.is_paired {
            self.exchanges.truncate(MOST_PENDING);
            self.exchanges.push_front(exchange);
        }
        explanation
    }

    /// Explains a frame whose check is good. `body` is its unit and its PDU.
    fn follow(&mut self, exchange: &mut Exchange, piece: &Piece, body: Vec<u8>) -> Explanation {
        let (unit, pdu) = (body[0], &body[1..]);
        // Modbus TCP pairs by transaction: there unit 0 answers, and a reply may name another unit.
        let paired_as = if exchange.transaction.is_some() { 1 } else { unit };
        let mut buffer = [0; MAX_FRAME];
        let frame = Frame::encode(UnitId::including_reserved(paired_as), pdu, &mut buffer);
        let frame = match frame.and_then(Frame::parse) {
            Ok(frame) => frame,
            Err(error) => return self.invalid(piece, error.to_string()),
        };
        let has_wide_count = has_wide_count(&exchange.asked, &body);
        let is_wide = has_wide_registers(&exchange.asked, &body);
        let is_from_server = piece.route.is_some_and(|route| !route.is_request);
        let stray = Response::parse(frame.pdu()).ok().filter(|_| is_from_server);
        // A reply whose request is missing may have the shape of one, and must not be kept as one.
        let before = stray.map(|_| exchange.conversation.clone());
        let message = exchange.conversation.follow(frame);
        let (kind, mut items, detail, is_paired) = match (message, stray) {
            (Message::Request { .. }, Some(response)) => {
                exchange.conversation = before.unwrap_or_default();
                (Kind::Response, None, meaning::describe_response(&response), false)
            }
            (Message::Request { request, .. }, None) => {
                let mut detail = meaning::describe_request(&request);
                if has_wide_count {
                    detail +=
                        "; or the reply to the request before, with a byte count of two bytes";
                }
                (Kind::Request, meaning::asked(&request), detail, false)
            }
            (Message::Response { request: None, .. }, _) if is_wide => {
                let asked = Request::parse(&exchange.asked[1..]).ok();
                let mut items = asked.as_ref().and_then(meaning::asked);
                if let (Some(items), Ok(words)) = (&mut items, Registers::from_bytes(&pdu[2..])) {
                    items.values = words.iter().collect();
                }
                (Kind::Response, items, meaning::describe_wide(&pdu[2..]), true)
            }
            (Message::Response { response, request, .. }, _) => {
                let mut items = request.as_ref().and_then(meaning::asked);
                items.iter_mut().for_each(|items| items.values = meaning::carried(&response));
                let is_refusal = matches!(response, Response::Exception { .. });
                let kind = if is_refusal { Kind::Exception } else { Kind::Response };
                (kind, items, meaning::describe_response(&response), request.is_some())
            }
            (other, _) => {
                let why = match other {
                    _ if has_wide_count => "the reply's byte count takes two bytes, not one".into(),
                    Message::Malformed { error, .. } => malformed(&exchange.asked, &body, error),
                    _ => "it is neither a request nor a reply".into(),
                };
                exchange.asked.clear();
                let check = match piece.framing() {
                    Some(Framing::Tcp) => "header",
                    Some(Framing::Ascii) => "LRC",
                    _ => "CRC",
                };
                return self.invalid(piece, format!("good {check}, but {why}"));
            }
        };

        let is_hidden = match kind {
            Kind::Request => self.guard.hides_request(unit, pdu),
            _ => {
                let asked = exchange.asked.split_first().filter(|_| is_paired && !is_wide);
                let asked_unit = asked.map_or(unit, |(&unit, _)| unit);
                self.guard.hides_reply(asked_unit, pdu, asked.map(|(_, pdu)| pdu))
            }
        };
        let is_hidden = is_hidden || self.points.as_ref().is_some_and(|it| it.is_secret(pdu));
        let mut bytes = piece.decoded().into_owned();
        if is_hidden {
            // Even the CRC would help to guess a short password.
            bytes.truncate(if exchange.transaction.is_some() { 8 } else { 2 });
            items.iter_mut().for_each(|items| items.values.clear());
        }
        let range = items.as_ref().map(|items| format!(", {items}")).unwrap_or_default();
        let detail = if is_hidden { ": hidden" } else { &detail };
        let explanation = Explanation {
            place: piece.place(),
            route: piece.route,
            kind,
            framing: piece.framing(),
            header: Some((unit, frame.function().get())),
            bytes,
            meaning: format!("unit {unit}, {}{range}{detail}", frame.function()),
            points: self.name(items.as_ref()),
            is_paired,
            reply_time: self.silence(exchange.ended, piece).filter(|_| is_paired),
            harmless: is_hidden.then(|| secrets::header_len(pdu, kind == Kind::Request)),
        };
        if kind == Kind::Request {
            (exchange.asked, exchange.ended) = (body, piece.place().time());
        }
        explanation
    }

    fn invalid(&mut self, piece: &Piece, mut meaning: String) -> Explanation {
        let mut bytes = piece.decoded().into_owned();
        let is_hidden =
            self.guard.hides_damage() || self.points.as_ref().is_some_and(Points::has_secrets);
        if is_hidden {
            meaning += &format!("; {} bytes hidden", bytes.len());
            bytes.clear();
        }
        Explanation {
            place: piece.place(),
            route: piece.route,
            kind: Kind::Invalid,
            framing: piece.framing(),
            header: None,
            bytes,
            meaning,
            points: Vec::new(),
            is_paired: false,
            reply_time: None,
            harmless: is_hidden.then_some(1),
        }
    }

    fn name(&self, items: Option<&Items>) -> Vec<String> {
        self.points.as_ref().zip(items).map(|(points, it)| points.name(it)).unwrap_or_default()
    }

    /// The time from `since` until the first byte of `piece` began on a bus, or until its last packet.
    fn silence(&self, since: Option<Instant>, piece: &Piece) -> Option<Duration> {
        Some(match piece.places[0] {
            Place::Time(first) => first - (since? + self.line.wire_time(1)),
            _ => piece.place().time()? - since?,
        })
    }
}

/// Whether `body` answers the register read `asked` as some devices do, with a 16-bit byte count.
fn has_wide_count(asked: &[u8], body: &[u8]) -> bool {
    matches!((asked, body), (&[unit, function @ (3 | 4), _, _, 0, count], [.., _])
        if body.starts_with(&[unit, function, 0, count.wrapping_mul(2)])
            && body.len() == 4 + 2 * usize::from(count)
            && body != asked)
}

/// Whether `body` answers the register read `asked` with 32 bits to an address, as in Enron Modbus.
fn has_wide_registers(asked: &[u8], body: &[u8]) -> bool {
    matches!(*asked, [unit, function @ (3 | 4), _, _, 0, count @ 1..=62]
        if body.starts_with(&[unit, function, 4 * count]))
}

/// What is wrong with `body`: as a reply if one is due, or else as a request, which is `error`.
fn malformed(asked: &[u8], body: &[u8], error: modbus_rtu_core::wire::Error) -> String {
    let is_due = asked.get(..2) == body.get(..2) && body.len() != asked.len();
    match Response::parse(&body[1..]) {
        Err(error) if is_due => format!("as a reply, {error}"),
        _ => error.to_string(),
    }
}
