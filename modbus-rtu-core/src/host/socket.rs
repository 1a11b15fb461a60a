//! Sockets of the standard library, and waiting for them with a time limit.

use std::format;
use std::io::{self, ErrorKind, Read};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket};

use super::stream::WRITE_TIMEOUT;
use crate::time::Duration;

/// Windows reports a datagram that was cut to fit the buffer as this error, `WSAEMSGSIZE`.
const CUT_TO_FIT: i32 = 10_040;

/// Sets up a master's new connection.
pub(super) fn tune(socket: &TcpStream) -> io::Result<()> {
    // Otherwise the kernel retransmits for a quarter of an hour, and a command that was given up
    // on still arrives when the cable is plugged back in.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(socket)
        .set_tcp_user_timeout(Some(super::link::LONGEST_SILENCE.into()))?;
    socket.set_nodelay(true)
}

/// The error for an address that resolves to nothing.
pub(super) fn no_address() -> io::Error {
    io::Error::new(ErrorKind::NotFound, "the name has no address")
}

/// Adds to `error` that `address` could not be bound.
pub(super) fn cannot_listen(address: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
}

/// A listener that does not block.
pub(super) fn listen_on(address: &str) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(address).map_err(|error| cannot_listen(address, &error))?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

pub(super) fn connect(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    // The standard library takes a timeout of zero for a mistake.
    let timeout = timeout.max(Duration::from_millis(1)).into();
    let mut result = Err(no_address());
    for address in address.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    blocking(result?)
}

/// Takes the next caller that comes within `wait`.
pub(super) fn accept(listener: &TcpListener, wait: Duration) -> io::Result<TcpStream> {
    let caller = when_ready(listener, wait, TcpListener::accept)?;
    blocking(caller.ok_or(ErrorKind::TimedOut)?.0)
}

fn blocking(stream: TcpStream) -> io::Result<TcpStream> {
    tune(&stream)?;
    // On some systems a connection inherits this from its listener.
    stream.set_nonblocking(false)?;
    stream.set_write_timeout(Some(WRITE_TIMEOUT.into()))?;
    Ok(stream)
}

/// Reads what comes within `wait`, or returns `None`.
pub(super) fn read(
    stream: &TcpStream,
    buffer: &mut [u8],
    wait: Duration,
) -> io::Result<Option<usize>> {
    when_ready(stream, wait, |mut stream| stream.read(buffer))
}

/// The address of a name for UDP, which cannot try each in turn. Few devices have IPv6.
pub(super) fn datagram_address(
    addresses: impl Iterator<Item = SocketAddr>,
) -> io::Result<SocketAddr> {
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(no_address)
}

/// A socket on a new port that hears only `peer`, and does not block.
pub(super) fn datagrams_to(peer: SocketAddr) -> io::Result<UdpSocket> {
    let socket = match peer {
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
    };
    socket.connect(peer)?;
    socket.set_nonblocking(true)?;
    // Between binding and connecting, anybody's datagram was let in.
    while receive(&mut [0], |buffer| socket.recv(buffer)).is_ok() {}
    Ok(socket)
}

/// Takes the next datagram that is not empty with `recv`, as far as it fits into `buffer`.
pub(super) fn receive(
    buffer: &mut [u8],
    mut recv: impl FnMut(&mut [u8]) -> io::Result<usize>,
) -> io::Result<usize> {
    loop {
        match recv(buffer) {
            Ok(0) => {}
            Err(error) if cfg!(windows) && error.raw_os_error() == Some(CUT_TO_FIT) => {
                return Ok(buffer.len());
            }
            result => return result,
        }
    }
}

/// Does `work` once `socket` has input, or returns `None` after `wait`.
///
/// It sets no read timeout, because Windows calls a socket's state indeterminate after one fires.
pub(super) fn when_ready<S: Pollable, T>(
    socket: &S,
    wait: Duration,
    mut work: impl FnMut(&S) -> io::Result<T>,
) -> io::Result<Option<T>> {
    let (started, mut left) = (std::time::Instant::now(), wait);
    loop {
        match has_input(socket, left).and_then(|has| has.then(|| work(socket)).transpose()) {
            Ok(None) => {}
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            result => return result,
        }
        if left == Duration::ZERO {
            return Ok(None);
        }
        left = wait - started.elapsed().into();
    }
}

#[cfg(any(unix, windows))]
use rustix::fd::AsFd as Pollable;

/// Waits up to `wait` until `socket` has bytes, a caller or an error.
#[cfg(any(unix, windows))]
pub(super) fn has_input(socket: &impl Pollable, wait: Duration) -> io::Result<bool> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    // Some systems take the time as milliseconds in 32 bits.
    let wait = std::time::Duration::from(wait.min(Duration::from_secs(3600)));
    let wait = Timespec::try_from(wait).map_err(io::Error::other)?;
    Ok(poll(&mut [PollFd::new(socket, PollFlags::IN)], Some(&wait))? > 0)
}

#[cfg(not(any(unix, windows)))]
use core::any::Any as Pollable;

/// The virtual bus is of use on a system without sockets too, so this module must compile there.
#[cfg(not(any(unix, windows)))]
pub(super) fn has_input(_: &impl Pollable, _: Duration) -> io::Result<bool> {
    Err(ErrorKind::Unsupported.into())
}
