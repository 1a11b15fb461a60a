//! The speed and the kind of character that a port is asked for, and whether it has taken them.

use std::format;
use std::io::{self, ErrorKind};

use serialport::{DataBits, Parity, SerialPortBuilder, StopBits};

use crate::framing::{self, Line};

/// A driver reports the speed that its clock gives. A receiver takes an error of 2 % (serial line
/// guide §3.2).
const TOLERANCE_PERCENT: u64 = 2;

pub(super) struct Shape {
    baud: u32,
    pub(super) parity: Parity,
    data_bits: DataBits,
    stop_bits: StopBits,
}

impl Shape {
    /// That of `line`, as far as the port at `path` can have it. A pty has eight bits and no parity.
    pub(super) fn of(line: Line, path: &str) -> Self {
        let is_pty = std::fs::canonicalize(path)
            .is_ok_and(|path| path.starts_with("/dev/pts") && !path.ends_with("ptmx"));
        let parity = match line.parity() {
            framing::Parity::Even if !is_pty => Parity::Even,
            framing::Parity::Odd if !is_pty => Parity::Odd,
            _ => Parity::None,
        };
        let data_bits = match line.data_bits() {
            framing::DataBits::Seven if !is_pty => DataBits::Seven,
            _ => DataBits::Eight,
        };
        let stop_bits = match line.stop_bits() {
            framing::StopBits::One => StopBits::One,
            framing::StopBits::Two => StopBits::Two,
        };
        Self { baud: line.baud(), parity, data_bits, stop_bits }
    }

    pub(super) fn builder(&self, path: &str) -> SerialPortBuilder {
        let builder = serialport::new(path, self.baud).parity(self.parity);
        builder.data_bits(self.data_bits).stop_bits(self.stop_bits)
    }

    /// Reads the settings back. A driver may drop one that it lacks, or keep its old speed, and
    /// still report success.
    pub(super) fn check(&self, port: &impl serialport::SerialPort) -> io::Result<()> {
        let read = || Ok((port.baud_rate()?, port.parity()?, port.data_bits()?, port.stop_bits()?));
        let (baud, parity, data_bits, stop_bits) = read().map_err(|error| self.explain(error))?;
        let error = u64::from(baud.abs_diff(self.baud));
        let cause = if 100 * error > TOLERANCE_PERCENT * u64::from(self.baud) {
            format!("it refuses {} baud, and runs at {baud}", self.baud)
        } else if (parity, data_bits) != (self.parity, self.data_bits) {
            return Err(self.refusal());
        } else if stop_bits != self.stop_bits {
            format!("it refuses {} stop bits", u8::from(self.stop_bits))
        } else {
            return Ok(());
        };
        Err(io::Error::new(ErrorKind::InvalidInput, cause))
    }

    /// Why a port could not be opened.
    pub(super) fn explain(&self, error: serialport::Error) -> io::Error {
        match (error.kind, error.description.as_str()) {
            // Windows reports a missing port and a busy one alike, so its own words are kept.
            (serialport::ErrorKind::NoDevice, _) if cfg!(unix) => {
                io::Error::new(ErrorKind::ResourceBusy, "it is already in use")
            }
            // The errno is not passed on, only its text: these are ENOTTY and EINVAL.
            (_, "Not a typewriter") => {
                io::Error::new(ErrorKind::InvalidInput, "it is not a serial port")
            }
            (_, "Invalid argument") => self.refusal(),
            _ => error.into(),
        }
    }

    fn refusal(&self) -> io::Error {
        let seven = if self.data_bits == DataBits::Seven { " and 7 data bits" } else { "" };
        let cause = format!("it refuses {} baud with parity {}{seven}", self.baud, self.parity);
        io::Error::new(ErrorKind::InvalidInput, cause)
    }
}
