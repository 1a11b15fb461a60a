//! Either protocol in front of the application's units.

use std::boxed::Box;

use super::connection::{Service, Session, Turn};
use super::listen::Listen;
use super::tunnel::Tunnel;
use crate::slave::{PduSlave, Units};
use crate::tcp::{Slave, StreamError};
use crate::time::Instant;

#[allow(clippy::large_enum_variant, reason = "the common protocol is the one that is not boxed")]
pub(super) enum Protocol {
    Tcp(Slave),
    Rtu(Box<Tunnel>),
}

impl Session for Protocol {
    fn new(listen: &Listen) -> Self {
        match listen.framing {
            Some(framing) => Self::Rtu(Box::new(Tunnel::new(framing, listen.echo))),
            None => Self::Tcp(
                Slave::new()
                    .with_request_timeout(listen.request_timeout)
                    .with_silence_reported(listen.reports_silence),
            ),
        }
    }

    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
        match self {
            Self::Tcp(slave) => slave.handle_bytes(now, bytes),
            Self::Rtu(tunnel) => tunnel.handle_bytes(now, bytes),
        }
    }

    fn is_busy(&self) -> bool {
        match self {
            Self::Tcp(slave) => slave.is_busy(),
            Self::Rtu(tunnel) => tunnel.is_busy(),
        }
    }

    fn takes_bytes(&self) -> bool {
        match self {
            Self::Tcp(slave) => !slave.is_busy(),
            Self::Rtu(tunnel) => tunnel.takes_bytes(),
        }
    }

    fn sending(&self) -> Option<&[u8]> {
        match self {
            Self::Tcp(slave) => slave.sending(),
            Self::Rtu(tunnel) => tunnel.sending(),
        }
    }

    fn handle_sent(&mut self, now: Instant) {
        match self {
            Self::Tcp(slave) => slave.handle_sent(),
            Self::Rtu(tunnel) => tunnel.handle_sent(now),
        }
    }

    fn poll_at(&self) -> Option<Instant> {
        match self {
            Self::Tcp(slave) => slave.poll_at(),
            Self::Rtu(tunnel) => tunnel.poll_at(),
        }
    }
}

/// The units that a server was given for one call, with the counters that outlive it.
pub(super) struct Served<'a, U: ?Sized>(pub(super) &'a mut PduSlave, pub(super) &'a mut U);

impl<U: Units + ?Sized> Service<Protocol> for Served<'_, U> {
    fn poll(&mut self, session: &mut Protocol, turn: Turn) -> Result<(), StreamError> {
        match session {
            Protocol::Tcp(slave) => _ = slave.poll(turn.now, self.0, self.1)?,
            Protocol::Rtu(tunnel) => tunnel.poll(turn.now, self.0, self.1),
        }
        Ok(())
    }

    fn finish(&mut self, now: Instant) {
        self.0.finish(now, self.1);
    }

    fn close(&mut self, session: &mut Protocol) {
        match session {
            Protocol::Tcp(slave) => slave.handle_closed(self.0),
            Protocol::Rtu(tunnel) => tunnel.handle_closed(self.0),
        }
    }
}
