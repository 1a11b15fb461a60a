//! An open port, as far as blocking I/O and tokio have it alike: opening, sending and closing.

use std::io::{self, ErrorKind};
use std::string::ToString;
use std::{fmt, format};

use serialport::{ClearBuffer, SerialPortBuilder};

use super::enable::{DriverEnable, Switch};
use super::marks::Marks;
use super::shape::Shape;
use super::system::Control;
use super::timeout;
use crate::driver::{AsyncClock, Input};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// How often a port is asked whether it has room, or has sent all. No wait for that has a timeout.
const GLANCE: Duration = Duration::from_millis(1);

/// Tokio's timers are too coarse to release a transceiver, so this much of the wait blocks.
const FINE_WAIT: Duration = Duration::from_millis(2);

pub(crate) struct Port<P: serialport::SerialPort> {
    /// It is dropped first, so that the settings are put back while the port is still locked.
    control: Control,
    pub(crate) native: P,
    line: Line,
    enable: DriverEnable,
    /// There are some if the system marks damaged bytes.
    marks: Option<Marks>,
}

impl<P: serialport::SerialPort> Port<P> {
    /// Opens a port with `open`, and leaves its transceiver listening.
    pub(crate) fn open(
        path: &str,
        line: Line,
        enable: DriverEnable,
        open: impl FnOnce(SerialPortBuilder) -> serialport::Result<P>,
    ) -> io::Result<Self> {
        let shape = Shape::of(line, path);
        let failed = |error: io::Error| {
            let cause = error.to_string().to_lowercase();
            io::Error::new(error.kind(), format!("cannot open {path}: {cause}"))
        };
        let unswitchable = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot open {path} for RS-485: {error}"))
        };
        let open = || open(shape.builder(path)).map_err(|error| shape.explain(error));
        let (control, native) = Control::open(path, &enable, open).map_err(failed)?;
        let mut port = Self { control, native, line, enable, marks: None };
        let has_parity = shape.parity != serialport::Parity::None;
        port.marks = port.control.configure(has_parity).then(Marks::default);
        shape.check(&port.native).map_err(failed)?;
        port.control.prepare_switch().and_then(|()| port.switch(false)).map_err(unswitchable)?;
        // Other systems raise both when they open a port. Some devices wait for DTR, and some
        // converters draw their power from the two. A port may also have neither.
        if cfg!(windows) {
            let _ = port.native.write_data_terminal_ready(true);
            if !matches!(port.enable.switch, Switch::Rts) {
                let _ = port.native.write_request_to_send(true);
            }
        }
        Ok(port)
    }

    /// What is left of earlier reads.
    pub(crate) fn leftover(&mut self, buffer: &mut [u8]) -> Option<Input> {
        self.marks.as_mut()?.next(buffer)
    }

    /// What a read of `len` bytes into `buffer` has brought. `None` if more must be read first.
    pub(crate) fn received(&mut self, buffer: &mut [u8], len: usize) -> io::Result<Option<Input>> {
        match &mut self.marks {
            _ if len == 0 => Err(port_closed()),
            None => Ok(Some(Input::Bytes(len))),
            Some(marks) => {
                marks.push(&buffer[..len]);
                Ok(marks.next(buffer))
            }
        }
    }

    /// Sends `frame`, and says whether the system has passed it on in time. If not, the rest of it
    /// is thrown away, since it might otherwise leave long after it was given up.
    pub(crate) async fn send_within(
        &mut self,
        clock: &mut impl AsyncClock,
        frame: &[u8],
        patience: Duration,
    ) -> io::Result<bool> {
        let longest = self.line.wire_time(frame.len()) + patience;
        self.native.set_timeout(timeout(longest, cfg!(windows)).into())?;
        let is_manual = self.enable.is_manual();
        let mut talking = Talking(self, true);
        let port = &mut *talking.0;
        if is_manual {
            port.switch(true)?;
            let settled = clock.now() + port.enable.before;
            clock.sleep_until(settled).await;
        }
        let sent_at = clock.now() + sending_time(port.line, frame.len());
        let deadline = sent_at + patience;
        let is_written = port.write(clock, frame, deadline).await?;
        if is_manual {
            // The clock comes first. A port that is still sending is seen to be done only at a
            // later tick, and by then the reply has begun.
            clock.sleep_until(sent_at - FINE_WAIT).await;
            std::thread::sleep((sent_at - clock.now()).into());
        }
        let has_left = is_written && port.drain(clock, deadline).await;
        if !has_left {
            port.native.clear(ClearBuffer::Output)?;
        } else if is_manual {
            // Only the UART's own FIFO is left to wait for.
            port.native.flush()?;
            std::thread::sleep(port.enable.after.into());
        }
        talking.end().map(|()| has_left)
    }

    /// Says whether the system has taken all of `bytes` by `deadline`.
    async fn write(
        &mut self,
        clock: &mut impl AsyncClock,
        mut bytes: &[u8],
        deadline: Instant,
    ) -> io::Result<bool> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        loop {
            match self.control.write(&mut self.native, bytes) {
                Ok(len) if len >= bytes.len() => return Ok(true),
                Ok(len) => bytes = &bytes[len..],
                Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => {}
                Err(error) => return Err(error),
            }
            if !pause(clock, deadline).await {
                return Ok(false);
            }
        }
    }

    /// Says whether the system's queue has run empty by `deadline`.
    async fn drain(&mut self, clock: &mut impl AsyncClock, deadline: Instant) -> bool {
        while self.has_unsent() {
            if !pause(clock, deadline).await {
                return false;
            }
        }
        true
    }

    fn has_unsent(&self) -> bool {
        self.native.bytes_to_write().is_ok_and(|count| count > 0)
    }

    fn switch(&mut self, talk: bool) -> io::Result<()> {
        let set_rts = |level| Ok(self.native.write_request_to_send(level)?);
        self.control.unless_restored(|| self.enable.set(talk, set_rts))
    }
}

impl<P: serialport::SerialPort> Drop for Port<P> {
    fn drop(&mut self) {
        // A future was dropped in mid-frame. Closing would wait for the rest, which may be stuck.
        if self.has_unsent() {
            let _ = self.native.clear(ClearBuffer::Output);
        }
    }
}

impl<P: serialport::SerialPort> fmt::Debug for Port<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SerialPort")
            .field("name", &self.native.name())
            .field("line", &self.line)
            .finish()
    }
}

/// A port, and whether its transceiver may still be talking. It listens again however sending ends.
struct Talking<'a, P: serialport::SerialPort>(&'a mut Port<P>, bool);

impl<P: serialport::SerialPort> Talking<'_, P> {
    fn end(&mut self) -> io::Result<()> {
        if core::mem::take(&mut self.1) { self.0.switch(false) } else { Ok(()) }
    }
}

impl<P: serialport::SerialPort> Drop for Talking<'_, P> {
    fn drop(&mut self) {
        // A failure here is ignored: either an earlier error is being reported, or the future was
        // dropped.
        let _ = self.end();
    }
}

/// Waits a moment, unless `deadline` has come.
async fn pause(clock: &mut impl AsyncClock, deadline: Instant) -> bool {
    let now = clock.now();
    clock.sleep_until(deadline.min(now + GLANCE)).await;
    now < deadline
}

/// How long a frame of `len` bytes may take to leave. A transmitter may run 1 % slow (serial line
/// guide §3.2), and may not start at once.
fn sending_time(line: Line, len: usize) -> Duration {
    let nominal = line.wire_time(len).as_micros();
    Duration::from_micros(nominal + nominal / 99 + line.wire_time(1).as_micros() / 2)
}

pub(crate) fn stuck() -> io::Error {
    io::Error::new(ErrorKind::TimedOut, "the port does not send")
}

pub(super) fn port_closed() -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, "the port was closed or unplugged")
}
