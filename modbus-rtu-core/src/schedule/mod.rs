//! Who has the line next, and for how long, when some units are slow or dead.
//!
//! A [`Scheduler`] does no I/O, reads no clock and holds no requests. The [`Poller`] for firmware,
//! `host::SharedBus` and `host::Gateway` all run on it, and a plain master links none of it.
//!
//! - Healthy units keep half of the line's time, and wait for one slow or dead unit at most.
//! - Slow units, dead ones and new ones take turns in the other half.
//! - A dead unit is tried after a pause that doubles from 1 s to 16 s.
//! - After the link was lost, the units that used to answer quickly go first.
//! - A command goes ahead of waiting polls, and is refused once it has waited for 10 s.
//! - A unit that owes a reply gets no request until its reply limit is over.
//!
//! ```
//! # #[cfg(feature = "std")] {
//! use modbus_rtu_core::master::Effect;
//! use modbus_rtu_core::schedule::{Ask, Health, Next, Outcome, Scheduler};
//! use modbus_rtu_core::{Bus, Duration, Instant, Peer, UnitId};
//! # use modbus_rtu_core::{framing::Line, slave::Arrays, virtual_bus::VirtualBus};
//!
//! // Only unit 1 is there. Each is polled once a second.
//! let units = [1, 2].map(|number| UnitId::new(number).unwrap());
//! # let wire = VirtualBus::new(Line::DEFAULT);
//! # wire.attach(units[0], Arrays::<0, 0, 0, 1>::new());
//! # let mut bus = wire.master();
//! let (mut scheduler, mut due) = (Scheduler::new(), [Instant::ZERO; 2]);
//! while bus.now() < Instant::from_millis(60_000) {
//!     let now = bus.now();
//!     let waiting = (0..2).filter(|&index| due[index] <= now);
//!     let asks = waiting.map(|it| (it, Ask::new(Peer::new(units[it]), Effect::Reads, due[it])));
//!     match scheduler.next(now, asks) {
//!         Next::Send(index, turn) => {
//!             let result = bus.read_holding_registers(turn.peer(), 0, &mut [0]);
//!             scheduler.finish(bus.now(), turn, Outcome::of(&result));
//!             due[index] = now + Duration::from_secs(1);
//!         }
//!         Next::Refuse(index, _) => due[index] = now + Duration::from_secs(1),
//!         Next::Wait(until) => {
//!             let wake = due.into_iter().filter(|&at| at > now).fold(until, Instant::min);
//!             bus.wait(wake - now);
//!         }
//!     }
//! }
//! assert_eq!(units.map(|unit| scheduler.health(unit)), [Health::Healthy, Health::Dead]);
//! # }
//! ```

mod ask;
mod attempts;
mod choose;
mod learn;
mod poller;
mod record;
mod share;

use core::fmt;

#[cfg(feature = "server")]
pub(crate) use ask::Waits;
pub use ask::{Ask, Next, Outcome, Turn};
pub use attempts::Attempts;
pub use poller::{Event, Part, Poller, Watch};
pub use record::Health;

use self::record::Record;
use self::share::Share;
use crate::time::{Duration, Instant};
use crate::wire::UnitId;

/// What is known of the way to all units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Link {
    Up,
    /// A healthy unit has missed its reply, and none has answered since.
    Missed,
    /// So has a second one. The cable may be cut, so a miss says little about its unit.
    Doubtful,
    /// The port or connection has failed.
    Down,
}

/// The policy for one line with up to `UNITS` units. See the [module](self).
#[derive(Clone)]
pub struct Scheduler<const UNITS: usize = 256> {
    /// A turn is running.
    busy: bool,
    /// The latest turn is that of a silent unit.
    trying_silent: bool,
    /// The scheduler, and not the bus, keeps quiet periods and reply limits.
    guards: bool,
    link: Link,
    /// The latest turn of the unsure lane was costly, so the next one may well be.
    wary: bool,
    /// Some unit has missed a reply, so new ones are worth a trial.
    has_missed: bool,
    /// How many records are taken.
    known: u16,
    /// Until then the units that used to be quick go first.
    recovering_until: Instant,
    /// When the line can be used again after the latest turn.
    quiet_end: Instant,
    /// Until then no costly turn begins, since it would keep others waiting for two quiet periods.
    calm_at: Instant,
    /// No reply is owed after this.
    owed_until: Instant,
    /// How long commands have had the line since the latest poll.
    command_time: Duration,
    /// Polls from before this have given way to enough commands.
    passed_over: Instant,
    share: Share,
    records: [Record; UNITS],
}

impl Scheduler {
    /// A scheduler with room for every address.
    pub const fn new() -> Self {
        Self::with_capacity()
    }
}

impl Default for Scheduler {
    fn default() -> Self {
        Self::new()
    }
}

impl<const UNITS: usize> Scheduler<UNITS> {
    /// A scheduler with room for `UNITS` addresses, at 40 bytes each. Requests for any more are
    /// refused as [`Fault::Busy`](crate::master::Fault::Busy).
    pub const fn with_capacity() -> Self {
        Self {
            busy: false,
            trying_silent: false,
            guards: false,
            link: Link::Up,
            wary: false,
            has_missed: false,
            known: 0,
            recovering_until: Instant::ZERO,
            quiet_end: Instant::ZERO,
            calm_at: Instant::ZERO,
            owed_until: Instant::ZERO,
            command_time: Duration::ZERO,
            passed_over: Instant::ZERO,
            share: Share::NEW,
            records: [Record::FREE; UNITS],
        }
    }

    /// Gives no turn during a quiet period. The bus could keep that too, but only with the next
    /// request in hand, which could then be neither overtaken nor withdrawn.
    pub(crate) const fn guarding(mut self) -> Self {
        self.guards = true;
        self
    }

    /// How `unit` has behaved lately.
    pub fn health(&self, unit: UnitId) -> Health {
        let record = self.place(unit).and_then(|place| self.records.get(place));
        record.map_or(Health::Unknown, Record::health)
    }

    /// Where the record of `unit` is, or can go.
    fn place(&self, unit: UnitId) -> Option<usize> {
        if UNITS > u8::MAX.into() {
            return Some(unit.get().into());
        }
        self.records.iter().position(|record| record.unit.is_none_or(|owner| owner == unit))
    }

    /// What is known of `unit`, unless there is no room for it. A broadcast needs none.
    fn recall(&mut self, unit: UnitId) -> Option<Record> {
        let broadcast = unit.is_broadcast().then_some(Record::BROADCAST);
        self.record(unit).copied().or(broadcast)
    }

    fn record(&mut self, unit: UnitId) -> Option<&mut Record> {
        let place = self.place(unit).filter(|_| !unit.is_broadcast())?;
        let record = self.records.get_mut(place)?;
        self.known += u16::from(record.unit.replace(unit).is_none());
        Some(record)
    }

    /// Says that `unit` is about to be used, so that another is no longer alone on the line.
    #[cfg(feature = "tokio")]
    pub(crate) fn introduce(&mut self, unit: UnitId) {
        self.record(unit);
    }
}

impl<const UNITS: usize> fmt::Debug for Scheduler<UNITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = self.records.iter().filter_map(|record| Some((record.unit?, record.health())));
        f.debug_map().entries(units).finish()
    }
}
