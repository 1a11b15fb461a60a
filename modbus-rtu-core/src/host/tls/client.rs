//! The master's side of TLS, on a blocking stream or on tokio's.

use std::boxed::Box;
use std::format;
use std::io::{self, ErrorKind, Read, Write};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::string::ToString;
use std::sync::Arc;
use std::vec::Vec;

use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConnection};

use super::{Credentials, cause_of};
use crate::driver::{AsyncClock, Input};
use crate::host::HangUp;
use crate::host::stream::{Stream, TurnedAway, socket_input};
use crate::time::Duration;

/// So many reads take in the longest record. A flood of records without data ends there.
const MOST_READS: usize = 16;

pub(in crate::host) struct Secured<S: Stream> {
    stream: S,
    tls: ClientConnection,
    credentials: Credentials,
    /// The server has sent data, so it has taken our certificate.
    is_let_in: bool,
    /// The part of `incoming` that `tls` has yet to take.
    unread: Range<usize>,
    incoming: [u8; 2048],
    outgoing: Vec<u8>,
}

// A connection that a panic has left half-way can only fail. A `HostBus` has both traits.
impl<S: Stream + UnwindSafe> UnwindSafe for Secured<S> {}
impl<S: Stream + RefUnwindSafe> RefUnwindSafe for Secured<S> {}

impl<S: Stream> Secured<S> {
    /// For a `stream` that was just opened to `address`, which is `HOST:PORT`.
    pub(in crate::host) fn new(
        stream: S,
        credentials: &Credentials,
        address: &str,
    ) -> io::Result<Box<Self>> {
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
        let name = ServerName::try_from(host.trim_matches(['[', ']']).to_string())
            .map_err(|error| io::Error::new(ErrorKind::InvalidInput, error))?;
        Ok(Box::new(Self {
            stream,
            tls: ClientConnection::new(Arc::clone(&credentials.client), name)
                .map_err(io::Error::other)?,
            credentials: credentials.clone(),
            is_let_in: false,
            unread: 0..0,
            incoming: [0; 2048],
            outgoing: Vec::new(),
        }))
    }

    pub(in crate::host) async fn shake_hands(
        &mut self,
        clock: &mut impl AsyncClock,
        timeout: Duration,
    ) -> io::Result<()> {
        let give_up = clock.now() + timeout;
        loop {
            self.flush().await?;
            if !self.tls.is_handshaking() {
                return Ok(());
            }
            if clock.now() >= give_up {
                let cause = "it did not finish the TLS handshake; does it speak TLS?";
                return Err(io::Error::new(ErrorKind::TimedOut, cause));
            }
            self.take_in(give_up - clock.now()).await?;
        }
    }

    /// As [`Stream::read`], but part of a record ends the wait early with nothing. The Modbus TCP
    /// master then reads again, since it goes by its own deadline.
    pub(in crate::host) async fn read(
        &mut self,
        buffer: &mut [u8],
        mut wait: Duration,
    ) -> io::Result<Input> {
        for _ in 0..MOST_READS {
            match self.tls.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                result => {
                    let input = result.and_then(|len| socket_input(Some(len)));
                    self.is_let_in |= input.is_ok();
                    return input.map_err(|error| self.explain_loss(error));
                }
            }
            if !self.take_in(core::mem::take(&mut wait)).await? {
                break;
            }
        }
        Ok(Input::Nothing)
    }

    pub(in crate::host) async fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        self.tls.writer().write_all(frame)?;
        self.flush().await
    }

    /// Gives `tls` what comes within `wait`, and says whether anything did.
    async fn take_in(&mut self, wait: Duration) -> io::Result<bool> {
        if self.unread.is_empty() {
            let input = self.stream.read(&mut self.incoming, wait).await;
            let Input::Bytes(len) = input.map_err(|error| self.explain_loss(error))? else {
                return Ok(false);
            };
            self.unread = 0..len;
        }
        self.unread.start += self.tls.read_tls(&mut &self.incoming[self.unread.clone()])?;
        self.tls.process_new_packets().map_err(|error| self.explain(&error))?;
        Ok(true)
    }

    async fn flush(&mut self) -> io::Result<()> {
        self.collect_outgoing()?;
        let Err(error) = self.stream.write(&self.outgoing).await else { return Ok(()) };
        // A server that has hung up may have said why.
        self.take_in(Duration::ZERO).await?;
        Err(self.explain_loss(error))
    }

    fn collect_outgoing(&mut self) -> io::Result<()> {
        self.outgoing.clear();
        while self.tls.wants_write() {
            self.tls.write_tls(&mut self.outgoing)?;
        }
        Ok(())
    }

    fn explain(&self, error: &rustls::Error) -> io::Error {
        let cause = cause_of(error);
        let message = match (error, cause) {
            (
                rustls::Error::InvalidCertificate(
                    name @ CertificateError::NotValidForNameContext { .. },
                ),
                _,
            ) => {
                format!("its certificate is for another name: {name}")
            }
            (_, HangUp::MalformedCertificate | HangUp::NoCommonTls | HangUp::BrokenTls) => {
                format!("{cause} ({error})")
            }
            (_, HangUp::OursExpired) => {
                self.credentials.untimely().unwrap_or_else(|| cause.to_string())
            }
            _ => cause.to_string(),
        };
        let is_about_ours =
            matches!(cause, HangUp::OursExpired | HangUp::OursUntrusted | HangUp::OursRefused);
        if is_about_ours && !self.is_let_in {
            return io::Error::new(ErrorKind::PermissionDenied, TurnedAway(message));
        }
        io::Error::new(ErrorKind::ConnectionAborted, message)
    }

    /// Adds the likely reason to the `error` of a server that has hung up without giving one.
    fn explain_loss(&self, error: io::Error) -> io::Error {
        let reason = match self.credentials.untimely() {
            _ if self.is_let_in => return error,
            _ if self.tls.peer_certificates().is_none() => "it may not speak TLS".into(),
            Some(reason) => reason,
            None => "it may not accept our certificate".into(),
        };
        io::Error::new(error.kind(), format!("{error}; {reason}"))
    }
}

/// Tells the server why we leave: the alert that a failure has left to send, or else a goodbye.
impl<S: Stream> Drop for Secured<S> {
    fn drop(&mut self) {
        self.tls.send_close_notify();
        if self.collect_outgoing().is_ok() {
            self.stream.write_last(&self.outgoing);
        }
    }
}
