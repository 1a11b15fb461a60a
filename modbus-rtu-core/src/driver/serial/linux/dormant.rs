//! The settings of an RS-485 mode that is off. A device tree can give some without switching it on.
//!
//! `serial2` hides them. The `rs485` crate does not, but it builds only with glibc, and shows what
//! it has read only through `Debug`.

use std::{format, io};

use rs485::{Rs485, SerialRs485};
use serial2::SerialPort;
use serial2::rs4xx::Rs485Config;

use super::mode::current;

pub(super) struct Dormant {
    found: SerialRs485,
    /// What the mode was once it was on, if that is more than any port starts with.
    own: Option<Rs485Config>,
}

impl Dormant {
    /// Switches the mode on with the settings that it has.
    pub(super) fn wake(port: &SerialPort) -> io::Result<Self> {
        let found = port.get_rs485_conf()?;
        // No flag is cleared here, since the crate would clear those that it does not know with it.
        let mut awake = found;
        if !format!("{found:?}").contains("RTS_AFTER_SEND") {
            awake.set_rts_on_send(true);
        }
        port.set_rs485_conf(awake.set_enabled(true))?;
        Ok(Self { found, own: current(port).filter(|config| differs(config, &Rs485Config::new())) })
    }

    /// Switches the mode off again, unless that loses the board's settings.
    ///
    /// Newer kernels clear them along with the mode. The next program would then guess the
    /// polarity, and a wrong guess makes the transceiver drive the bus.
    pub(super) fn restore(self, port: &SerialPort) -> io::Result<()> {
        port.set_rs485_conf(&self.found)?;
        match self.own {
            Some(own) if differs(&port.get_rs485_conf()?, &self.found) => port.set_rs4xx_mode(own),
            _ => Ok(()),
        }
    }
}

/// Neither crate's settings can be compared in another way.
fn differs<T: std::fmt::Debug>(one: &T, other: &T) -> bool {
    format!("{one:?}") != format!("{other:?}")
}
