//! A unit in service: under load, with somebody at its keypad and a second master on its bus.
//!
//! The master is the real engine. Its line carries whole frames, which costs far less than the
//! virtual bus and its single bytes. Anything may happen at the unit between two frames.

mod diary;
mod line;
mod others;
mod site;
mod watch;

pub(crate) use diary::Diary;
pub use line::Live;
use modbus_breaker::model::BreakerModel;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::Current;
pub use watch::{Intent, Seen};

use crate::manual::Manual;
use crate::settings::Settings;

/// A device's model, and the ways into it that do not go over the bus.
pub trait Device {
    /// The model.
    type Model: BreakerModel;
    /// What its manual says.
    const MANUAL: &'static Manual;
    /// The rated current.
    const RATING: Current;

    /// The registers of `span`, and zeros behind them.
    fn peek(model: &Self::Model, span: Span) -> [u16; 125];

    /// Stores one register, as the keypad does.
    fn poke(model: &mut Self::Model, item: Span, word: u16);

    /// Whether a programming session is open.
    fn has_session(_model: &Self::Model) -> bool {
        false
    }

    /// Gives the inputs the levels in the low bits of `scene`.
    fn set_inputs(_model: &mut Self::Model, _scene: u8) {}

    /// The settings in use.
    fn settings(model: &Self::Model) -> Settings {
        let mut settings = Settings::zeros(Self::MANUAL.areas);
        for &area in Self::MANUAL.areas {
            settings
                .words_mut(area)
                .copy_from_slice(&Self::peek(model, area)[..area.count().into()]);
        }
        settings
    }

    /// Puts `settings` into use, as the keypad does.
    fn adopt(model: &mut Self::Model, settings: &Settings) {
        for address in Self::settings(model).differences(settings) {
            Self::poke(model, settings.item(address), settings[address]);
        }
    }
}
