//! A host's serial port.

mod enable;
mod marks;
mod port;
mod shape;
#[cfg_attr(target_os = "linux", path = "linux/mod.rs")]
#[cfg_attr(not(target_os = "linux"), path = "other.rs")]
mod system;

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};

use serialport::{SerialPort as _, SerialPortBuilder};

pub use self::enable::DriverEnable;
use self::port::port_closed;
pub(super) use self::port::{Port, stuck};
use super::engine::SEND_PATIENCE;
use super::{Clock, Input, SystemClock, Transport};
use crate::bus::{Blocking, run_blocking};
use crate::framing::Line;
use crate::time::{Duration, Instant};

#[cfg(unix)]
type Native = serialport::TTYPort;
#[cfg(windows)]
type Native = serialport::COMPort;

/// The operating system's waits cannot be of any length.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// A serial port, opened exclusively. Use it with [`Buffered`](crate::framing::Buffered) framing:
/// an operating system delivers bytes too late and too unevenly to frame them by time.
///
/// On Linux, a byte with a parity or framing error is read as [`Input::Damaged`] if the line has a
/// parity bit. Otherwise only the frame's CRC shows the damage.
///
/// On Linux, dropping it puts the port's settings back as they were found. On Windows, opening it
/// raises DTR, and RTS unless that switches the transceiver.
pub struct SerialPort {
    port: Port<Native>,
    clock: SystemClock,
}

impl SerialPort {
    /// Opens the port at `path`, such as `/dev/ttyUSB0` or `COM3`. A pseudo-terminal has no parity
    /// bit, so it is opened without one.
    ///
    /// # Errors
    /// The port is missing, in use or no serial port, or it refuses the settings. The message
    /// names the path and the cause.
    pub fn open(path: &str, line: Line) -> io::Result<Self> {
        Self::open_with(path, line, DriverEnable::automatic())
    }

    /// As [`Self::open`], for a port whose RS-485 transceiver is switched by `enable`.
    ///
    /// # Errors
    /// As [`Self::open`], or the port cannot be switched in that way.
    pub fn open_with(path: &str, line: Line, enable: DriverEnable) -> io::Result<Self> {
        let port = Port::open(path, line, enable, SerialPortBuilder::open_native)?;
        Ok(Self { port, clock: SystemClock::new() })
    }

    /// Does for every serial port of this program what dropping it would: its transceiver listens,
    /// and its settings are put back. After that none can send, and none can be opened.
    ///
    /// Call it before the program ends by a signal or by [`std::process::exit`], which drop nothing.
    /// It takes locks, so call it from a thread and not from a signal handler. It does nothing
    /// except on Linux.
    pub fn restore_all() {
        system::restore_all();
    }
}

const fn whole_milliseconds(time: Duration) -> Duration {
    Duration::from_millis(time.as_micros().div_ceil(1000))
}

/// The timeout for a read or write that may wait for `left`.
fn timeout(left: Duration, windows: bool) -> Duration {
    let left = left.min(LONGEST_WAIT);
    // Windows counts whole milliseconds, and may take none of them to mean that there is no limit.
    if windows { whole_milliseconds(left).max(Duration::from_millis(1)) } else { left }
}

impl Clock for SerialPort {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline);
    }
}

impl Transport for SerialPort {
    type Error = io::Error;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<Input> {
        let mut input = self.port.leftover(buffer);
        loop {
            if let Some(input) = input {
                return Ok(input);
            }
            let timeout = timeout(deadline - self.now(), cfg!(windows));
            self.port.native.set_timeout(timeout.into())?;
            match self.port.native.read(buffer) {
                Ok(len) => input = self.port.received(buffer, len)?,
                Err(error) if error.kind() == ErrorKind::BrokenPipe => return Err(port_closed()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() != ErrorKind::TimedOut => return Err(error),
                Err(_) if self.now() >= deadline => return Ok(Input::Nothing),
                Err(_) => {}
            }
        }
    }

    fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.send_within(frame, SEND_PATIENCE)?.then_some(()).ok_or_else(stuck)
    }

    fn send_within(&mut self, frame: &[u8], patience: Duration) -> io::Result<bool> {
        let clock = &mut Blocking::new(self.clock);
        let has_left = run_blocking(self.port.send_within(clock, frame, patience))?;
        if has_left {
            self.port.native.flush()?;
        }
        Ok(has_left)
    }
}

impl fmt::Debug for SerialPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.port.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_waits_for_whole_milliseconds_and_never_for_none() {
        let millis = [0, 1, 999, 1000, 1001, u64::MAX]
            .map(|micros| timeout(Duration::from_micros(micros), true));
        assert_eq!(millis, [1, 1, 1, 1, 2, 60_000].map(Duration::from_millis));
    }
}
