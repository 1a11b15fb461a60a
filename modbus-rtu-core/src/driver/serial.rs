//! A host's serial port.

use std::boxed::Box;
use std::fmt;
use std::io::{self, ErrorKind};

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
    /// Opens the port at `path`, such as `/dev/ttyUSB0` or `COM3`.
    ///
    /// # Errors
    /// The port is missing, in use or no serial port, or it refuses the settings.
    pub fn open(path: &str, line: Line) -> io::Result<Self> {
        let parity = match line.parity() {
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
            Parity::None => serialport::Parity::None,
        };
        let stop_bits = match line.stop_bits() {
            StopBits::One => serialport::StopBits::One,
            StopBits::Two => serialport::StopBits::Two,
        };
        let port = serialport::new(path, line.baud()).parity(parity).stop_bits(stop_bits).open()?;
        Ok(Self { port, clock: SystemClock::new(), line })
    }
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
                Ok(0) => {
                    return Err(io::Error::new(ErrorKind::UnexpectedEof, "the port was closed"));
                }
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
