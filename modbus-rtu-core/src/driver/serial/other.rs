//! What stands in for the control of a Linux port on other systems.

use std::io::{self, ErrorKind};

use serialport::SerialPort;

use super::enable::{DriverEnable, Switch};

pub(super) struct Control {
    wants_kernel_mode: bool,
}

impl Control {
    pub(super) fn open<P>(
        _path: &str,
        enable: &DriverEnable,
        open: impl FnOnce() -> io::Result<P>,
    ) -> io::Result<(Self, P)> {
        Ok((Self { wants_kernel_mode: matches!(enable.switch, Switch::Kernel) }, open()?))
    }

    pub(super) const fn configure(&self, _mark_errors: bool) -> bool {
        false
    }

    pub(super) fn prepare_switch(&self) -> io::Result<()> {
        let cause = "only Linux has an RS-485 mode in the kernel";
        if self.wants_kernel_mode {
            Err(io::Error::new(ErrorKind::Unsupported, cause))
        } else {
            Ok(())
        }
    }

    pub(super) fn write(&self, port: &mut impl SerialPort, bytes: &[u8]) -> io::Result<usize> {
        port.write(bytes)
    }

    pub(super) fn unless_restored(&self, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        work()
    }
}

pub(super) const fn restore_all() {}
