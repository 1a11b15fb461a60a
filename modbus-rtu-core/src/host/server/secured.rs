//! The server's side of TLS. It never waits, so a handshake that stalls delays no other client.

use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;

use rustls::ServerConnection;

use super::HangUp;
use super::access::Sender;
use super::channel::{End, Socket, Watched, progress, write_while};
use crate::host::Credentials;
use crate::host::tls::{cause_of, identify};

pub(super) struct Secured<T> {
    pub(super) socket: Watched<T>,
    tls: ServerConnection,
}

impl<T: Socket> Secured<T> {
    pub(super) fn new(socket: Watched<T>, credentials: &Credentials) -> io::Result<Self> {
        let tls =
            ServerConnection::new(Arc::clone(&credentials.server)).map_err(io::Error::other)?;
        Ok(Self { socket, tls })
    }

    pub(super) fn is_handshaking(&self) -> bool {
        self.tls.is_handshaking()
    }

    pub(super) fn is_readable(&self) -> bool {
        // After the handshake, rustls wants no input only while it has data or the end to give.
        self.socket.readable || !self.tls.is_handshaking() && !self.tls.wants_read()
    }

    /// As [`Channel::read`](super::channel::Channel::read). It fills in `sender` before any data.
    pub(super) fn read(
        &mut self,
        buffer: &mut [u8],
        sender: &mut Sender,
    ) -> Result<Option<usize>, End> {
        if self.tls.is_handshaking() || self.tls.wants_read() {
            if progress(self.tls.read_tls(&mut self.socket))?.is_some() {
                self.process(sender).inspect_err(|_| {
                    self.say_goodbye();
                    self.socket.drain();
                })?;
            }
            self.flush()?;
        }
        match self.tls.reader().read(buffer) {
            // Few clients say goodbye, and a frame that was cut short shows by its own length.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(Some(0)),
            result => progress(result),
        }
    }

    fn process(&mut self, sender: &mut Sender) -> Result<(), HangUp> {
        self.tls.process_new_packets().map_err(|error| cause_of(&error))?;
        if sender.subject.is_none() && !self.tls.is_handshaking() {
            let certificate = self.tls.peer_certificates().and_then(<[_]>::first);
            let (subject, role) = identify(certificate.ok_or(HangUp::NoCertificate)?)?;
            (sender.subject, sender.role) = (Some(subject), role);
        }
        Ok(())
    }

    /// Takes all of `bytes`, and says whether they and all before them have left.
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<bool, End> {
        self.tls.writer().write_all(bytes).map_err(|_| None)?;
        self.flush()
    }

    /// Sends the alert that a failure has left to send, or else a goodbye.
    pub(super) fn say_goodbye(&mut self) {
        self.tls.send_close_notify();
        // The connection ends whether or not that gets through.
        let _ = self.flush();
    }

    fn flush(&mut self) -> Result<bool, End> {
        write_while(
            &mut self.tls,
            |tls| tls.wants_write(),
            |tls| tls.write_tls(&mut self.socket.socket),
        )
    }
}
