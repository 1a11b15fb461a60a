//! Any protocol in front of the application's units.

use std::boxed::Box;

use super::codec::Codec;
use super::connection::{Service, Session, Turn};
use super::listen::{Envelope, Listen};
use super::tunnel::Tunnel;
use crate::slave::{PduSlave, Units};
use crate::tcp::{Slave, StreamError};
use crate::time::Instant;

#[allow(clippy::large_enum_variant, reason = "the common protocol is the one that is not boxed")]
pub(super) enum Protocol {
    Tcp(Slave),
    Serial(Box<Tunnel>),
}

impl Session for Protocol {
    fn new(listen: &Listen) -> Self {
        match listen.envelope {
            Envelope::Rtu(framing) => {
                Self::Serial(Box::new(Tunnel::new(Codec::rtu(framing, listen.echoes()))))
            }
            Envelope::Ascii => Self::Serial(Box::new(Tunnel::new(Codec::ascii()))),
            Envelope::Mbap => Self::Tcp(
                Slave::new()
                    .with_request_timeout(listen.request_timeout)
                    .with_silence_reported(listen.reports_silence),
            ),
        }
    }

    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
        match self {
            Self::Tcp(slave) => slave.handle_bytes(now, bytes),
            Self::Serial(tunnel) => tunnel.handle_bytes(now, bytes),
        }
    }

    fn is_busy(&self) -> bool {
        match self {
            Self::Tcp(slave) => slave.is_busy(),
            Self::Serial(tunnel) => tunnel.is_busy(),
        }
    }

    fn takes_bytes(&self) -> bool {
        match self {
            Self::Tcp(slave) => !slave.is_busy(),
            Self::Serial(tunnel) => tunnel.takes_bytes(),
        }
    }

    fn sending(&self) -> Option<&[u8]> {
        match self {
            Self::Tcp(slave) => slave.sending(),
            Self::Serial(tunnel) => tunnel.sending(),
        }
    }

    fn handle_sent(&mut self, now: Instant) {
        match self {
            Self::Tcp(slave) => slave.handle_sent(),
            Self::Serial(tunnel) => tunnel.handle_sent(now),
        }
    }

    fn poll_at(&self) -> Option<Instant> {
        match self {
            Self::Tcp(slave) => slave.poll_at(),
            Self::Serial(tunnel) => tunnel.poll_at(),
        }
    }
}

/// The units that a server was given for one call, with the counters that outlive it.
pub(super) struct Served<'a, U: ?Sized>(pub(super) &'a mut PduSlave, pub(super) &'a mut U);

impl<U: Units + ?Sized> Service<Protocol> for Served<'_, U> {
    fn poll(&mut self, session: &mut Protocol, turn: Turn<'_>) -> Result<(), StreamError> {
        match session {
            Protocol::Tcp(slave) => {
                if slave
                    .request()
                    .is_some_and(|request| !turn.sender.may_send(request, turn.listen, false))
                {
                    slave.refuse(turn.now, self.1);
                }
                #[cfg(feature = "tls")]
                self.0.role.clone_from(&turn.sender.role);
                slave.poll(turn.now, self.0, self.1)?;
            }
            Protocol::Serial(tunnel) => tunnel.poll(turn.now, self.0, self.1),
        }
        Ok(())
    }

    fn finish(&mut self, now: Instant) {
        self.0.finish(now, self.1);
    }

    fn close(&mut self, session: &mut Protocol) {
        match session {
            Protocol::Tcp(slave) => slave.handle_closed(self.0),
            Protocol::Serial(tunnel) => tunnel.handle_closed(self.0),
        }
    }
}
