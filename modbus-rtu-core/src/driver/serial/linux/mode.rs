//! The kernel's RS-485 mode. The board's device tree may have given it a polarity, delays,
//! termination and a receiver that stays on. They are kept, unless others are asked for.

use std::io::{self, ErrorKind};

use serial2::SerialPort;
use serial2::rs4xx::{Rs485Config, TransceiverMode};

#[cfg(target_env = "gnu")]
use super::dormant::Dormant;
use crate::driver::serial::{DriverEnable, whole_milliseconds};
use crate::time::Duration;

/// The mode before it was changed.
pub(super) enum FoundMode {
    Plain(TransceiverMode),
    #[cfg(target_env = "gnu")]
    Dormant(Dormant),
}

impl FoundMode {
    /// Puts the mode back, and says whether RTS was inverted until now.
    pub(super) fn restore(self, port: &SerialPort) -> bool {
        let was_inverted = current(port).is_some_and(|config| config.get_invert_rts());
        let _ = match self {
            Self::Plain(mode) => port.set_rs4xx_mode(mode),
            #[cfg(target_env = "gnu")]
            Self::Dormant(dormant) => dormant.restore(port),
        };
        was_inverted
    }
}

/// Whether the kernel, and not the program, has RTS.
pub(super) fn is_on(port: &SerialPort) -> bool {
    port.get_rs4xx_mode().is_ok_and(|mode| !matches!(mode, TransceiverMode::Default))
}

/// Switches the mode on as `enable` asks. If it changes anything, it fills in `found`, also when it
/// then fails.
pub(super) fn enter(
    port: &SerialPort,
    enable: &DriverEnable,
    found: &mut Option<FoundMode>,
) -> io::Result<()> {
    let lacks =
        |what| io::Error::new(ErrorKind::Unsupported, std::format!("its driver has {what}"));
    let mode = port.get_rs4xx_mode().map_err(|_| lacks("no RS-485 mode"))?;
    #[cfg(target_env = "gnu")]
    if matches!(mode, TransceiverMode::Default) {
        *found = Dormant::wake(port).ok().map(FoundMode::Dormant);
    }
    let has_delays = (enable.before, enable.after) != (Duration::ZERO, Duration::ZERO);
    let suits = |config: &Rs485Config| config.get_invert_rts() || !enable.inverted;
    let present = current(port);
    if !has_delays && present.as_ref().is_some_and(suits) {
        return Ok(());
    }

    let mut config = present.unwrap_or_default();
    config.set_invert_rts(config.get_invert_rts() || enable.inverted);
    if has_delays {
        config.set_delay_before_send(whole_milliseconds(enable.before).into());
        config.set_delay_after_send(whole_milliseconds(enable.after).into());
    }
    found.get_or_insert(FoundMode::Plain(mode));
    // A driver may drop what it lacks and still report success.
    match port.set_rs4xx_mode(config).ok().and_then(|()| current(port)) {
        Some(now) if suits(&now) => Ok(()),
        Some(_) => Err(lacks("only the other polarity in RS-485 mode")),
        None => Err(lacks("no RS-485 mode")),
    }
}

pub(super) fn current(port: &SerialPort) -> Option<Rs485Config> {
    match port.get_rs4xx_mode() {
        Ok(TransceiverMode::Rs485(config)) => Some(config),
        _ => None,
    }
}
