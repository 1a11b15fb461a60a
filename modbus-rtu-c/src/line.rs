//! A serial line's settings.

use modbus_rtu_core::framing::Timed;

use crate::status::{MBRTU_ERROR_VALUE, Status};

/// A serial line, for `mbrtu_slave_init` and `mbrtu_master_init`. They do not keep it.
#[repr(C)]
pub struct mbrtu_line {
    /// The time of a character, from 1 to 240000: MBRTU_CHARACTER_US(19200, 11).
    pub character_us: u32,
    /// Whether all that is sent comes back, as when the receiver of a two-wire line stays on.
    pub echo: bool,
    /// Zero if each byte has the time at which it arrived. If bytes come in bursts, by DMA or from
    /// an operating system, the longest that one is held up. That needs a BUFFERED build.
    pub latency_us: u32,
}

#[cfg(any(feature = "buffered", not(target_os = "none")))]
pub(crate) type Framing = modbus_rtu_core::framing::AnyFraming;
#[cfg(not(any(feature = "buffered", not(target_os = "none"))))]
pub(crate) type Framing = Timed;

impl mbrtu_line {
    #[inline(always)]
    pub(crate) fn framing(&self) -> Status<Framing> {
        let timed = Timed::from_character(self.character_us).ok_or(MBRTU_ERROR_VALUE)?;
        match self.latency_us {
            #[allow(clippy::useless_conversion, reason = "some builds have no other framing")]
            0 => Ok(timed.into()),
            #[cfg(any(feature = "buffered", not(target_os = "none")))]
            micros => {
                let latency = modbus_rtu_core::Duration::from_micros(micros.into());
                Ok(modbus_rtu_core::framing::Buffered::from_timed(timed)
                    .with_latency(latency)
                    .into())
            }
            #[cfg(not(any(feature = "buffered", not(target_os = "none"))))]
            _ => Err(crate::status::MBRTU_ERROR_UNSUPPORTED),
        }
    }
}
