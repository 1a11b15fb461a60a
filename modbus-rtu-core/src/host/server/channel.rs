//! A client's bytes: on a bare connection, inside TLS, or in a datagram.

use std::io::{self, ErrorKind, Read, Write};

use socket2::{SockRef, TcpKeepalive};

use super::access::Sender;
use super::datagram::Datagram;
#[cfg(feature = "tls")]
use super::secured::Secured;
use super::{HangUp, Listen};
use crate::time::Duration;

/// How long a connection is silent before the system checks that its client still exists.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

/// Why a connection ends: `None` if the client has left.
pub(super) type End = Option<HangUp>;

/// A socket that never blocks. After it has said that it would, the hub hears when it is ready.
pub(in crate::host) trait Socket: Read + Write {
    /// Whether the hub also hears of new bytes after a read that merely did not fill its buffer.
    const WAKES_AFTER_SHORT_READ: bool;
}

/// Sets up a connection that was accepted (TCP/IP implementation guide §4.3.2).
pub(super) fn tune(socket: &SockRef<'_>) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEP_ALIVE.into()))
}

/// A socket that is read only while that may bring something.
pub(super) struct Watched<T> {
    pub(super) socket: T,
    pub(super) readable: bool,
    /// The end of the client's bytes is on its way, and no further event will say so.
    hung_up: bool,
}

impl<T: Socket> Watched<T> {
    /// Throws away what the client has sent. Closing a socket with unread bytes resets the
    /// connection, and that can destroy a reply that is still on its way.
    pub(super) fn drain(&mut self) {
        for _ in 0..16 {
            if !self.socket.read(&mut [0; 1024]).is_ok_and(|len| len > 0) {
                return;
            }
        }
    }
}

impl<T: Socket> Read for Watched<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.readable {
            return Err(ErrorKind::WouldBlock.into());
        }
        let result = self.socket.read(buffer);
        self.readable = match &result {
            // This saves the system call that would only say that nothing more is there.
            Ok(len @ 1..) => *len == buffer.len() || self.hung_up || !T::WAKES_AFTER_SHORT_READ,
            Ok(_) => true,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        };
        result
    }
}

/// The count of a read or write, or `None` if it must be tried again later.
pub(super) fn progress(result: io::Result<usize>) -> Result<Option<usize>, End> {
    match result {
        Ok(len) => Ok(Some(len)),
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        Err(_) => Err(None),
    }
}

/// Writes with `write` while `state` has more, and says whether all has left.
pub(super) fn write_while<T>(
    state: &mut T,
    has_more: impl Fn(&T) -> bool,
    mut write: impl FnMut(&mut T) -> io::Result<usize>,
) -> Result<bool, End> {
    while has_more(state) {
        match write(state) {
            Ok(1..) => {}
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            _ => return Err(None),
        }
    }
    Ok(true)
}

pub(super) enum Channel<T> {
    Plain(Watched<T>),
    #[cfg(feature = "tls")]
    Secured(std::boxed::Box<Secured<T>>),
    Datagram(std::boxed::Box<Datagram>),
}

impl<T: Socket> Channel<T> {
    /// The channel on a connection that was just accepted.
    #[cfg_attr(not(feature = "tls"), expect(unused_variables))]
    pub(super) fn accepted(socket: T, listen: &Listen) -> io::Result<Self> {
        let socket = Watched { socket, readable: true, hung_up: false };
        #[cfg(feature = "tls")]
        if let Some(credentials) = &listen.credentials {
            return Ok(Self::Secured(Secured::new(socket, credentials)?.into()));
        }
        Ok(Self::Plain(socket))
    }

    fn socket(&mut self) -> Option<&mut Watched<T>> {
        match self {
            Self::Plain(socket) => Some(socket),
            #[cfg(feature = "tls")]
            Self::Secured(secured) => Some(&mut secured.socket),
            Self::Datagram(_) => None,
        }
    }

    /// The system has reported an event.
    pub(super) fn wake(&mut self, hung_up: bool) {
        if let Some(socket) = self.socket() {
            socket.readable = true;
            socket.hung_up |= hung_up;
        }
    }

    /// Whether a read may bring something.
    pub(super) fn is_readable(&self) -> bool {
        match self {
            Self::Plain(socket) => socket.readable,
            #[cfg(feature = "tls")]
            Self::Secured(secured) => secured.is_readable(),
            Self::Datagram(datagram) => datagram.is_unread(),
        }
    }

    /// Whether nothing more will come, although the client has not hung up.
    pub(super) fn is_spent(&self) -> bool {
        matches!(self, Self::Datagram(datagram) if !datagram.is_unread())
    }

    /// Whether the client has yet to prove who it is.
    pub(super) fn is_handshaking(&self) -> bool {
        match self {
            #[cfg(feature = "tls")]
            Self::Secured(secured) => secured.is_handshaking(),
            _ => false,
        }
    }

    /// Reads the socket once at most. Gives `None` if that brought nothing, and 0 at the end.
    #[cfg_attr(not(feature = "tls"), expect(unused_variables))]
    pub(super) fn read(
        &mut self,
        buffer: &mut [u8],
        sender: &mut Sender,
    ) -> Result<Option<usize>, End> {
        match self {
            Self::Plain(socket) => progress(socket.read(buffer)),
            #[cfg(feature = "tls")]
            Self::Secured(secured) => secured.read(buffer, sender),
            Self::Datagram(datagram) => datagram.read(buffer).map(Some),
        }
    }

    /// Sends what it can of `reply` from `written` on, and says whether that was the last of it.
    pub(super) fn write(&mut self, reply: &[u8], written: &mut usize) -> Result<bool, End> {
        match self {
            Self::Plain(Watched { socket, .. }) => write_while(
                written,
                |written| *written < reply.len(),
                |written| socket.write(&reply[*written..]).inspect(|len| *written += len),
            ),
            #[cfg(feature = "tls")]
            Self::Secured(secured) => {
                secured.write(&reply[core::mem::replace(written, reply.len())..])
            }
            Self::Datagram(datagram) => {
                datagram.reply(reply);
                Ok(true)
            }
        }
    }

    /// Prepares to close without losing what was sent last.
    pub(super) fn part(&mut self) {
        #[cfg(feature = "tls")]
        if let Self::Secured(secured) = self {
            secured.say_goodbye();
        }
        self.socket().into_iter().for_each(Watched::drain);
    }
}
