//! The settings of a Linux port that the portable interface lacks, and putting all settings back.
//!
//! Linux keeps a port's settings after the program that made them has ended.

#[cfg(target_env = "gnu")]
mod dormant;
mod mode;

use std::boxed::Box;
use std::fs::OpenOptions;
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::vec::Vec;

use serial2::os::unix::RawTermios;
use serialport::SerialPort;

use self::mode::FoundMode;
use super::enable::{DriverEnable, Switch};
use crate::time::Duration;

/// It is empty once the port has its old settings again.
type Slot = Mutex<Option<Loan>>;

/// The ports that are open, or `None` after [`restore_all`].
static OPEN: Mutex<Option<Vec<Weak<Slot>>>> = Mutex::new(Some(Vec::new()));

/// A second handle on a port. Dropping it puts the port's settings back.
pub(super) struct Control(Arc<Slot>);

/// A port, and how it was found.
struct Loan {
    handle: serial2::SerialPort,
    enable: DriverEnable,
    settings: serial2::Settings,
    /// It is there once the kernel's RS-485 mode has been changed.
    mode: Option<FoundMode>,
    /// Dropping it lifts the port's lock, which on a pty would outlast the program.
    twin: Option<Box<dyn SerialPort>>,
}

impl Control {
    /// Notes the settings of the port at `path`, and then has `open` lock and change it.
    pub(super) fn open<P: SerialPort>(
        path: &str,
        enable: &DriverEnable,
        open: impl FnOnce() -> io::Result<P>,
    ) -> io::Result<(Self, P)> {
        let control = Self(Arc::default());
        let mut slot = lock(&control.0);
        {
            let mut ports = lock(&OPEN);
            let ports = ports.as_mut().ok_or_else(ending)?;
            ports.retain(|port| port.strong_count() > 0);
            ports.push(Arc::downgrade(&control.0));
        }
        let (loan, port) = (Loan::new(path, enable), open());
        let twin = port.as_ref().ok().and_then(|port| port.try_clone().ok());
        let noted = loan.map(|loan| {
            // A port that another program has locked is that program's to put back.
            let is_busy = port.as_ref().is_err_and(|it| it.kind() == ErrorKind::ResourceBusy);
            *slot = (!is_busy).then_some(Loan { twin, ..loan });
        });
        drop(slot);
        let port = port?;
        noted.map(|()| (control, port))
    }

    /// Has damaged bytes [marked](super::marks) if `mark_errors`, and says whether they are.
    ///
    /// Writing the settings again also has the kernel work out the speed from what it has accepted.
    /// Until then a port whose speed is locked reports the one that it was asked for.
    pub(super) fn configure(&self, mark_errors: bool) -> bool {
        let flag = if mark_errors { libc::PARMRK } else { 0 };
        let read_back = self.with(|loan| {
            // A failure may concern another setting, so only the result counts.
            let _ = change(&loan.handle, |termios| termios.c_iflag |= flag);
            loan.handle.get_configuration()
        });
        read_back.is_ok_and(|now| now.as_termios().c_iflag & flag != 0)
    }

    /// Sets the port up for its way of switching the transceiver.
    pub(super) fn prepare_switch(&self) -> io::Result<()> {
        self.with(|Loan { handle, enable, mode, .. }| match enable.switch {
            Switch::Rts if mode::is_on(handle) => Err(io::Error::new(
                ErrorKind::Unsupported,
                "the kernel's RS-485 mode is on, so RTS cannot be set by hand; use that mode",
            )),
            Switch::Rts if enable.inverted => change(handle, keep_rts),
            Switch::Kernel => mode::enter(handle, enable, mode),
            _ => Ok(()),
        })
    }

    /// Writes what there is room for. The first handle would wait for more room without a timeout.
    pub(super) fn write(&self, _: &mut impl SerialPort, bytes: &[u8]) -> io::Result<usize> {
        self.with(|loan| loan.handle.write(bytes))
    }

    /// Does `work`, and keeps [`restore_all`] waiting meanwhile.
    pub(super) fn unless_restored(&self, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        self.with(|_| work())
    }

    fn with<T>(&self, work: impl FnOnce(&mut Loan) -> io::Result<T>) -> io::Result<T> {
        work(lock(&self.0).as_mut().ok_or_else(ending)?)
    }
}

impl Drop for Control {
    fn drop(&mut self) {
        let mut slot = lock(&self.0);
        slot.take().into_iter().for_each(Loan::restore);
    }
}

/// Puts back every open port, whatever its owner is doing.
pub(super) fn restore_all() {
    let ports = lock(&OPEN).take();
    for port in ports.iter().flatten().filter_map(Weak::upgrade) {
        let mut slot = lock(&port);
        let Some(loan) = slot.take() else { continue };
        // A frame may be under way, or stuck.
        let _ = loan.handle.discard_output_buffer();
        let _ = loan.enable.set(false, |level| loan.handle.set_rts(level));
        loan.restore();
    }
}

impl Loan {
    fn new(path: &str, enable: &DriverEnable) -> io::Result<Self> {
        let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
        let file = OpenOptions::new().read(true).write(true).custom_flags(flags).open(path)?;
        let mut handle = serial2::SerialPort::from(OwnedFd::from(file));
        handle.set_write_timeout(Duration::ZERO.into())?;
        let settings = handle.get_configuration()?;
        Ok(Self { handle, enable: enable.clone(), settings, mode: None, twin: None })
    }

    /// Failures are ignored: the port may have been unplugged, and nobody is left to tell.
    fn restore(self) {
        let Self { handle, enable, mut settings, mode, twin } = self;
        // The end of a frame may still be in the UART's FIFO.
        let _ = handle.flush();
        let was_inverted = match enable.switch {
            Switch::Rts => enable.inverted,
            _ => mode.is_some_and(|found| found.restore(&handle)),
        };
        if was_inverted && !mode::is_on(&handle) {
            let _ = handle.set_rts(true);
            keep_rts(settings.as_termios_mut());
        }
        let _ = handle.set_configuration(&settings);
        drop(twin);
    }
}

/// Closing the port would clear RTS, and a transceiver that then talks would block the bus.
fn keep_rts(termios: &mut RawTermios) {
    termios.c_cflag &= !libc::HUPCL;
}

fn change(handle: &serial2::SerialPort, edit: impl FnOnce(&mut RawTermios)) -> io::Result<()> {
    let mut settings = handle.get_configuration()?;
    edit(settings.as_termios_mut());
    handle.set_configuration(&settings)
}

fn ending() -> io::Error {
    io::Error::new(ErrorKind::NotConnected, "the program is ending")
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::Input;
    use crate::driver::serial::marks::Marks;

    /// A pseudo-terminal damages nothing, but the kernel escapes good bytes on it all the same.
    #[test]
    fn every_good_byte_survives_the_kernels_marking() {
        let (line, mut port) = serial2::SerialPort::pair().unwrap();
        port.set_read_timeout(Duration::from_secs(30).into()).unwrap();
        change(&port, |termios| termios.c_iflag |= libc::PARMRK).unwrap();
        let sent: std::vec::Vec<u8> = (0..=255).chain([0x00, 0x41, 0xFF]).collect();
        line.write_all(&sent).unwrap();

        let (mut raw, mut marks) = (std::vec![0; sent.len() + 2], Marks::default());
        port.read_exact(&mut raw).unwrap();
        marks.push(&raw);
        assert_eq!(marks.next(&mut raw), Some(Input::Bytes(sent.len())));
        assert_eq!(raw[..sent.len()], sent);
    }
}
