//! A host's serial port.

use std::boxed::Box;
use std::io::{self, ErrorKind};
use std::{fmt, format};

use serialport::SerialPortBuilder;

use super::{Clock, Input, SystemClock, Transport};
use crate::framing::{Line, Parity, StopBits};
use crate::time::{Duration, Instant};

/// The operating system's waits count whole milliseconds, and only so many of them.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// A serial port, opened exclusively. Use it with [`Buffered`](crate::framing::Buffered) framing:
/// an operating system delivers bytes too late and too unevenly to frame them by time.
pub struct SerialPort {
    port: Box<dyn serialport::SerialPort>,
    clock: SystemClock,
    line: Line,
}

impl SerialPort {
    /// Opens the port at `path`, such as `/dev/ttyUSB0` or `COM3`. A pseudo-terminal has no parity
    /// bit, so it is opened without one.
    ///
    /// # Errors
    /// The port is missing, in use or no serial port, or it refuses the settings. The message
    /// names the path and the cause.
    pub fn open(path: &str, line: Line) -> io::Result<Self> {
        let port = open_port(path, line, SerialPortBuilder::open, |port| port.parity())?;
        Ok(Self { port, clock: SystemClock::new(), line })
    }
}

/// Opens a port with `open`, and checks with `parity_of` that its driver took the parity.
pub(super) fn open_port<P>(
    path: &str,
    line: Line,
    open: impl FnOnce(SerialPortBuilder) -> serialport::Result<P>,
    parity_of: impl FnOnce(&P) -> serialport::Result<serialport::Parity>,
) -> io::Result<P> {
    let parity = match line.parity() {
        Parity::Even if !is_pty(path) => serialport::Parity::Even,
        Parity::Odd if !is_pty(path) => serialport::Parity::Odd,
        _ => serialport::Parity::None,
    };
    let stop_bits = match line.stop_bits() {
        StopBits::One => serialport::StopBits::One,
        StopBits::Two => serialport::StopBits::Two,
    };
    let failed = |kind, cause: &str| {
        io::Error::new(kind, format!("cannot open {path}: {}", cause.to_lowercase()))
    };
    let refused = || {
        let cause = format!("it refuses {} baud with parity {parity}", line.baud());
        failed(ErrorKind::InvalidInput, &cause)
    };
    let explain = |error: serialport::Error| match (error.kind, error.description.as_str()) {
        // Windows reports a missing port and a busy one alike, so its own words are kept.
        (serialport::ErrorKind::NoDevice, _) if cfg!(unix) => {
            failed(ErrorKind::ResourceBusy, "it is already in use")
        }
        // The errno is not passed on, only its text: these are ENOTTY and EINVAL.
        (_, "Not a typewriter") => failed(ErrorKind::InvalidInput, "it is not a serial port"),
        (_, "Invalid argument") => refused(),
        (_, cause) => failed(io::Error::from(error.clone()).kind(), cause),
    };
    let builder = serialport::new(path, line.baud()).parity(parity).stop_bits(stop_bits);
    let port = open(builder).map_err(explain)?;
    // A driver may drop a setting that it lacks and still report success.
    if parity_of(&port).map_err(explain)? == parity { Ok(port) } else { Err(refused()) }
}

fn is_pty(path: &str) -> bool {
    std::fs::canonicalize(path)
        .is_ok_and(|path| path.starts_with("/dev/pts") && !path.ends_with("ptmx"))
}

pub(super) fn port_closed() -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, "the port was closed or unplugged")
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
        loop {
            let left = deadline - self.now();
            self.port.set_timeout(left.min(LONGEST_WAIT).into())?;
            match self.port.read(buffer) {
                Ok(0) => return Err(port_closed()),
                Err(error) if error.kind() == ErrorKind::BrokenPipe => return Err(port_closed()),
                Ok(len) => return Ok(Input::Bytes(len)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() != ErrorKind::TimedOut => return Err(error),
                Err(_) if self.now() >= deadline => return Ok(Input::Nothing),
                Err(_) => {}
            }
        }
    }

    fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.port
            .set_timeout((self.line.wire_time(frame.len()) + Duration::from_secs(1)).into())?;
        self.port.write_all(frame)?;
        self.port.flush()
    }
}

impl fmt::Debug for SerialPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SerialPort")
            .field("name", &self.port.name())
            .field("line", &self.line)
            .finish()
    }
}
