//! The frames of a serial line on a connection: finding requests, and wrapping replies.

use std::vec::Vec;

use crate::ascii::{self, Decoder, MAX_TEXT, lrc};
use crate::framing::{Buffered, Framer, Framing};
use crate::time::{Duration, Instant};
use crate::wire::crc::DefaultCrc;
use crate::wire::{ENVELOPE, MAX_FRAME, UnitId, seal};

/// What has come: a frame, or something damaged.
pub(super) struct Cut {
    /// Unit, PDU and check, in the first `len` bytes.
    pub(super) frame: [u8; MAX_FRAME],
    pub(super) len: usize,
    /// The length of the PDU if the frame is good, and else that of all that came.
    pub(super) verdict: Result<usize, usize>,
}

impl Cut {
    fn new(bytes: &[u8], verdict: Result<usize, usize>) -> Self {
        let (mut frame, len) = ([0; MAX_FRAME], bytes.len().min(MAX_FRAME));
        frame[..len].copy_from_slice(&bytes[..len]);
        Self { frame, len, verdict }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.frame[..self.len]
    }
}

pub(super) enum Codec {
    Rtu {
        framer: Framer<Buffered>,
        framing: Buffered,
        echo: bool,
        /// How much of the replies has yet to come back in echo mode, and until when it may.
        unechoed: (usize, Instant),
    },
    Ascii {
        decoder: Decoder,
        /// What has come and was not taken yet.
        found: Option<Cut>,
    },
}

impl Codec {
    pub(super) fn rtu(framing: Buffered, echo: bool) -> Self {
        Self::Rtu { framer: Framer::new(framing), framing, echo, unechoed: (0, Instant::ZERO) }
    }

    pub(super) const fn ascii() -> Self {
        Self::Ascii { decoder: Decoder::new(), found: None }
    }

    /// Returns how many of the bytes it has taken.
    pub(super) fn push(&mut self, now: Instant, bytes: &[u8]) -> usize {
        match self {
            Self::Rtu { framer, unechoed: (unechoed, until), .. } => {
                let echoed = if now < *until { bytes.len().min(*unechoed) } else { 0 };
                *unechoed -= echoed;
                echoed + framer.push(now, &bytes[echoed..])
            }
            Self::Ascii { decoder, found } => {
                let mut taken = 0;
                while found.is_none() && taken < bytes.len() {
                    *found = decoder.push(bytes[taken]).map(|segment| {
                        let verdict = segment.frame().map(|frame| frame.pdu().len());
                        Cut::new(segment.bytes(), verdict.or(Err(segment.bytes().len())))
                    });
                    taken += 1;
                }
                taken
            }
        }
    }

    pub(super) fn poll(&mut self, now: Instant) -> Option<Cut> {
        match self {
            Self::Rtu { framer, .. } => framer.poll(now).map(|segment| {
                let verdict = segment.frame().map(|frame| frame.pdu().len());
                Cut::new(
                    segment.bytes(),
                    verdict.or(Err(segment.bytes().len() + segment.overflow())),
                )
            }),
            Self::Ascii { found, .. } => found.take(),
        }
    }

    pub(super) fn poll_at(&self) -> Option<Instant> {
        match self {
            Self::Rtu { framer, .. } => framer.poll_at(),
            Self::Ascii { found, .. } => found.as_ref().map(|_| Instant::ZERO),
        }
    }

    /// The latest request was ours, so no other slave's reply follows it.
    pub(super) fn forget_request(&mut self) {
        if let Self::Rtu { framer, .. } = self {
            framer.forget_request();
        }
    }

    /// Puts the check behind the unit and the PDU of `len` bytes in `frame`. Returns the frame,
    /// and sets `wire` to what is sent for it.
    pub(super) fn wrap<'a>(
        &self,
        frame: &'a mut [u8; MAX_FRAME],
        len: usize,
        wire: &mut Vec<u8>,
    ) -> &'a [u8] {
        wire.clear();
        if let Self::Rtu { .. } = self {
            let frame = &mut frame[..len + ENVELOPE];
            seal(&mut DefaultCrc, frame);
            wire.extend_from_slice(frame);
            return frame;
        }
        let (unit, text) = (UnitId::including_reserved(frame[0]), &mut [0; MAX_TEXT]);
        wire.extend_from_slice(
            ascii::Frame::encode(unit, &frame[1..=len], text).unwrap_or_default(),
        );
        frame[len + 1] = lrc(&frame[..=len]);
        &frame[..len + 2]
    }

    /// A reply of `len` bytes has left.
    pub(super) fn handle_sent(&mut self, now: Instant, len: usize) {
        if let Self::Rtu { framing, echo: true, unechoed, .. } = self {
            let (earlier, until) = *unechoed;
            let len = len + if now < until { earlier } else { 0 };
            *unechoed = (len, now + echo_time(*framing, len));
        }
    }
}

/// How long the echo of `len` bytes may take to come back.
fn echo_time(framing: impl Framing, len: usize) -> Duration {
    framing.timed().characters(len) + framing.silence()
}
