//! Switching the RS-485 transceiver behind a host's serial port.

use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, format, io};

use embedded_hal::digital::OutputPin;

use crate::time::Duration;

type SetPin = dyn FnMut(bool) -> io::Result<()> + Send;

#[derive(Clone, Default)]
pub(super) enum Switch {
    #[default]
    Automatic,
    Rts,
    Kernel,
    Pin(Arc<Mutex<SetPin>>),
}

/// What switches a serial port's RS-485 transceiver between listening and talking.
///
/// With [`rts`](Self::rts) and [`pin`](Self::pin) this program does the switching, so a busy machine
/// can be late to release the line and lose the start of a reply. Prefer [`kernel`](Self::kernel)
/// where the port's driver has it.
///
/// ```
/// use modbus_rtu_core::driver::DriverEnable;
/// use modbus_rtu_core::framing::Line;
/// use modbus_rtu_core::host::Endpoint;
///
/// let port = Endpoint::serial("/dev/ttyS1", Line::DEFAULT);
/// let port = port.with_driver_enable(DriverEnable::rts().inverted());
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct DriverEnable {
    pub(super) switch: Switch,
    pub(super) inverted: bool,
    pub(super) before: Duration,
    pub(super) after: Duration,
}

impl DriverEnable {
    /// The adapter switches by itself, as most USB adapters do. This is the default.
    pub fn automatic() -> Self {
        Self::default()
    }

    /// This program sets the port's RTS signal while it sends. A port whose
    /// [kernel mode](Self::kernel) is on does not allow that, and fails to open.
    pub fn rts() -> Self {
        Self { switch: Switch::Rts, ..Self::default() }
    }

    /// The port's driver sets RTS while it sends. This is Linux's RS-485 mode. On other systems
    /// the port fails to open.
    ///
    /// The polarity and delays are those that the port has, as from the board's device tree, unless
    /// [`inverted`](Self::inverted) or [`with_delays`](Self::with_delays) ask for others. Closing the
    /// port puts the mode back.
    pub fn kernel() -> Self {
        Self { switch: Switch::Kernel, ..Self::default() }
    }

    /// This program holds `pin` high while it sends. Clones share the pin.
    pub fn pin(mut pin: impl OutputPin + Send + 'static) -> Self {
        let set = move |high: bool| {
            pin.set_state(high.into()).map_err(|error| {
                io::Error::other(format!("the driver-enable pin failed: {error:?}"))
            })
        };
        Self { switch: Switch::Pin(Arc::new(Mutex::new(set))), ..Self::default() }
    }

    /// The other polarity: RTS is cleared, or the pin is low, while a frame goes out.
    pub const fn inverted(mut self) -> Self {
        self.inverted = true;
        self
    }

    /// Sets how long the transceiver talks before the first start bit and after the last stop bit.
    ///
    /// Keep `after` below the time that the fastest peer takes to answer. The kernel rounds both up
    /// to milliseconds, and keeps the delays that it has if both are zero.
    pub const fn with_delays(mut self, before: Duration, after: Duration) -> Self {
        (self.before, self.after) = (before, after);
        self
    }

    /// Whether the switching is up to this program.
    pub(super) const fn is_manual(&self) -> bool {
        matches!(self.switch, Switch::Rts | Switch::Pin(_))
    }

    pub(super) fn set(
        &self,
        talk: bool,
        set_rts: impl FnOnce(bool) -> io::Result<()>,
    ) -> io::Result<()> {
        let level = talk != self.inverted;
        match &self.switch {
            Switch::Automatic | Switch::Kernel => Ok(()),
            Switch::Rts => set_rts(level).map_err(|error| {
                io::Error::new(io::ErrorKind::Unsupported, format!("RTS cannot be set ({error})"))
            }),
            Switch::Pin(set) => set.lock().unwrap_or_else(PoisonError::into_inner)(level),
        }
    }
}

impl fmt::Debug for DriverEnable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(match self.switch {
            Switch::Automatic => "Automatic",
            Switch::Rts => "Rts",
            Switch::Kernel => "Kernel",
            Switch::Pin(_) => "Pin",
        })
        .field("inverted", &self.inverted)
        .field("before", &self.before)
        .field("after", &self.after)
        .finish()
    }
}
