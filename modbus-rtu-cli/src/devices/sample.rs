//! A value on its way from a device to the output of `get`.

use modbus_breaker::Trust;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::{Current, TimesIn};

use crate::error::Result;
use crate::output::{Cell, Datum};
use crate::session::Session;
use crate::terminal;

/// One value that `get` has read.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) value: Cell,
    /// The same in primary amperes, where `value` is a multiple of a rating.
    pub(crate) primary: Option<Cell>,
    /// A word that warns against taking the value as it stands, such as `saturated`.
    pub(crate) mark: Option<&'static str>,
}

impl Sample {
    /// Shows it as far as its device's library trusts it. One that `is_logged` shows as `log` does.
    pub(crate) fn qualify(&mut self, trust: Trust, is_logged: bool) -> Result {
        let thousandths = match self.value.datum {
            Datum::Number(number) if trust != Trust::Good => Some(number.to_fixed(3)? as i64),
            _ => None,
        };
        match (trust, thousandths) {
            _ if trust.is_void() => self.value.datum = Datum::Missing,
            (Trust::AtLimit, _) => self.mark = Some("saturated"),
            (Trust::UpTo(ceiling), Some(milliamperes)) => {
                self.mark = (milliamperes >= ceiling.milliamperes()).then_some("saturated");
            }
            (Trust::PercentOfRating, Some(percent)) if is_logged => {
                self.value = Cell::of(&TimesIn::from_thousandths(percent / 100));
            }
            (Trust::PercentOfRating, _) if !is_logged => self.value.unit = "%",
            (Trust::TimesRating(rating), Some(multiple)) => {
                let primary =
                    Current::from_milliamperes((multiple * rating.milliamperes() + 500) / 1000);
                self.primary = Some(Cell::of(&primary));
            }
            _ => {}
        }
        Ok(())
    }
}

pub(crate) fn warn_of_lost_link(session: &Session) {
    terminal::note(format_args!(
        "mbrtu: warning: unit {}: its link to the breaker is down, so it has no current values",
        session.peer.unit()
    ));
}
