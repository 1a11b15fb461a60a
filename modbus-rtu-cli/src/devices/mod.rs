//! The known devices. Each is one [`Adapter`] and one line in [`DEVICES`].
//!
//! An adapter only joins a library to the tool. Reading points, finding names, parsing values,
//! addressing, asking first, old and new values, dry runs and output are done for it.

mod device;
mod tables;

mod pr112;
mod pr122vf;
mod pr223ds;
mod ref601;
mod sace;
mod tpcm;

use abb_sace_maps::sace::Product;
use modbus_rtu_core::point::{Catalog, Change};
use modbus_rtu_core::slave::{Handler, Unit};
use modbus_rtu_core::wire::{LengthRule, Range};
use modbus_rtu_core::{Instant, UnitId};

pub(crate) use device::{Assignment, Device, Sample};
pub(crate) use tables::{Action, Args, Command, Log, action};

use crate::error::Result;
use crate::options::Options;
use crate::session::Session;

pub(crate) const DEVICES: &[Device] = &[
    Device::of::<pr112::Pr112>(),
    Device::of::<pr223ds::Pr223ds>(),
    Device::of::<pr122vf::Pr122vf>(),
    Device::of::<ref601::Ref601>(),
    Device::of::<tpcm::Tpcm>(),
];

/// What the tool needs to know of a kind of device.
///
/// For `--dry-run`, and before a question, [`set`](Self::set) and commands are first run on a bus
/// that fails every request with a side effect. So they must do nothing but use the session.
pub(crate) trait Adapter {
    /// Its points, for `points`, `get`, `set` and `decode`.
    type Map: Catalog;

    /// What follows `--device`.
    const NAME: &str;
    /// Its maker and model.
    const TITLE: &str;
    /// For a SACE unit: which. `scan` then knows it, and its addressing is detected.
    const SACE: Option<Product> = None;
    /// The holding registers that carry passwords or tokens, which `decode` hides.
    const SECRET: Option<Range> = None;
    /// The length rule of its own functions.
    const LENGTH_RULE: Option<LengthRule> = None;
    /// What `command` can do.
    const COMMANDS: &[Command] = &[];
    /// What `log` can read.
    const LOGS: &[Log] = &[];

    /// Its model at `unit`, in the state for a demonstration and in `options.addressing`.
    fn emulate(unit: UnitId, options: &Options) -> Result<Box<Unit<dyn Emulated>>>;

    /// Checks, writes and reads back `changes`, all in one flow.
    fn set(session: &mut Session, changes: &[Change<Self::Map>]) -> Result;

    /// Whether `set` asks before it makes `change`.
    fn asks_before(_change: &Change<Self::Map>) -> bool {
        true
    }

    /// For `scan`, unless it is a SACE unit: by harmless reads, a few words on the unit if it is
    /// this device. An error counts as "no".
    fn recognize(_session: &mut Session) -> Result<Option<String>> {
        Ok(None)
    }

    /// Corrects or adds to what `get` has read, where a value's meaning depends on other points.
    fn review(_session: &mut Session, _samples: &mut Vec<Sample>) -> Result {
        Ok(())
    }
}

/// A device model, as `emulate` runs it.
pub(crate) trait Emulated: Handler + Send {
    /// Lets time pass, and gives the next event to print. It is called until it has none, after
    /// each reply and ten times a second.
    fn poll(&mut self, _now: Instant) -> Option<String> {
        None
    }
}
