//! Serving over UDP. The hub treats each datagram as a connection with one request, so part of a
//! frame is never completed by the next datagram.

use std::boxed::Box;
use std::collections::VecDeque;
use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::vec::Vec;

use super::HangUp;
use super::access::only_reads;
use super::channel::End;
use super::listen::Envelope;
use crate::tcp::{Adu, MAX_ADU};
use crate::time::{Duration, Instant};
use crate::wire::Frame;

/// How long a write is known by its transaction ID.
const KNOWN_BY_ID: Duration = Duration::from_secs(10);
/// How long the same RTU write is taken for a copy. A master may well mean to send it again.
const KNOWN_BY_BYTES: Duration = Duration::from_secs(1);
/// How many writes are remembered.
const MOST_WRITES: usize = 4096;
/// No datagram is longer. Windows would fail a read into less, and not say who has sent it.
const LONGEST: usize = 1 << 16;

/// The reply to a write, once it has left.
type Answer = Arc<OnceLock<Vec<u8>>>;

/// The latest write from one port with one transaction ID, or with none.
struct Write {
    key: (SocketAddr, Option<u16>),
    known_until: Instant,
    request: Vec<u8>,
    answer: Answer,
}

/// What the datagrams of one server share.
struct Shared {
    socket: UdpSocket,
    has_ids: bool,
    /// Oldest first.
    writes: Mutex<VecDeque<Write>>,
}

/// A server's UDP port.
pub(super) struct Port {
    shared: Arc<Shared>,
    buffer: Box<[u8]>,
}

impl Port {
    /// `socket` is for sending.
    pub(super) fn new(socket: UdpSocket, envelope: Envelope) -> Self {
        let has_ids = matches!(envelope, Envelope::Mbap);
        let shared = Arc::new(Shared { socket, has_ids, writes: Mutex::default() });
        Self { shared, buffer: std::vec![0; LONGEST].into() }
    }

    /// Takes the datagram that `receive` gives.
    pub(super) fn take(
        &mut self,
        now: Instant,
        receive: impl FnOnce(&mut [u8]) -> io::Result<(usize, SocketAddr)>,
    ) -> io::Result<(Datagram, SocketAddr)> {
        let (len, sender) = receive(&mut self.buffer)?;
        // One byte more than a frame is enough to show that it is none.
        let request = Some(self.buffer[..len.min(MAX_ADU + 1)].into());
        let shared = Arc::clone(&self.shared);
        Ok((Datagram { shared, sender, arrived: now, request, answer: None }, sender))
    }
}

pub(super) struct Datagram {
    shared: Arc<Shared>,
    sender: SocketAddr,
    arrived: Instant,
    /// It is `None` once it has been read.
    request: Option<Vec<u8>>,
    /// Where the reply is kept, if the request is a write.
    answer: Option<Answer>,
}

impl Datagram {
    pub(super) const fn is_unread(&self) -> bool {
        self.request.is_some()
    }

    /// Copies the request to `buffer`, unless it is no frame or the copy of a write.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Result<usize, End> {
        let request = self.request.take().ok_or(None)?;
        let (id, pdu) = match (self.shared.has_ids, Adu::split(&request)) {
            (true, Ok(Some((frame, [])))) => (Some(frame.transaction()), frame.pdu()),
            (true, _) => return Err(Some(HangUp::NotModbusTcp)),
            // The framer would find a write among other bytes, where no copy of it is noticed.
            (false, _) => (None, Frame::parse(&request).map_err(|_| None)?.pdu()),
        };
        if let Some(earlier) = self.remember(id, &request, only_reads(pdu)) {
            // Without an ID it may be a new request, and a reply would call that carried out.
            if let (Some(reply), Some(_)) = (earlier.get(), id) {
                self.reply(reply);
            }
            return Err(None);
        }
        buffer.get_mut(..request.len()).ok_or(None)?.copy_from_slice(&request);
        Ok(request.len())
    }

    /// Notes a new write. If `request` is the copy of one, it gives the answer to that.
    fn remember(&mut self, id: Option<u16>, request: &[u8], reads: bool) -> Option<Answer> {
        let (key, now) = ((self.sender, id), self.arrived);
        let mut writes = self.shared.writes.lock().unwrap_or_else(PoisonError::into_inner);
        let expired = writes.partition_point(|write| write.known_until <= now);
        writes.drain(..expired);
        if let Some(place) = writes.iter().position(|write| write.key == key) {
            if writes[place].request == request {
                return Some(Arc::clone(&writes[place].answer));
            }
            // A client that uses an ID again is done with its earlier request.
            if id.is_some() || !reads {
                writes.remove(place);
            }
        }
        if !reads {
            if writes.len() == MOST_WRITES {
                writes.pop_front();
            }
            let known_until = now + if id.is_some() { KNOWN_BY_ID } else { KNOWN_BY_BYTES };
            let answer = Arc::clone(self.answer.insert(Answer::default()));
            writes.push_back(Write { key, known_until, request: request.into(), answer });
        }
        None
    }

    pub(super) fn reply(&self, reply: &[u8]) {
        if let Some(answer) = &self.answer {
            answer.get_or_init(|| reply.into());
        }
        // A reply that cannot leave is lost, as any datagram may be.
        let _ = self.shared.socket.send_to(reply, self.sender);
    }
}
