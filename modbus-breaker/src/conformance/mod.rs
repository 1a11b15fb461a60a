//! The tests that every driver and its model must pass. It needs the feature `std`.
//!
//! ```
//! use modbus_breaker::{AsyncBreaker, conformance::Suite, model::BreakerModel};
//!
//! fn test<D: AsyncBreaker, M: BreakerModel + 'static>(demo: fn() -> M) {
//!     Suite::<D, M>::new(demo).run();
//! }
//! ```

mod events;
mod operations;
mod readings;
mod rig;
mod settings;

use std::boxed::Box;
use std::println;

use crate::AsyncBreaker;
use crate::model::BreakerModel;
use rig::Rig;

type Check<D, M> = fn(&mut Rig<D, M>);

/// The conformance suite, for the driver `D` against its model `M` on a virtual bus.
pub struct Suite<D, M> {
    model: Box<dyn Fn() -> M>,
    prepare: Box<dyn Fn(&mut D)>,
}

impl<D: AsyncBreaker, M: BreakerModel + 'static> Suite<D, M> {
    /// `model` makes a unit that is closed, in Remote mode, has a known rating and shows its position.
    pub fn new(model: impl Fn() -> M + 'static) -> Self {
        Self { model: Box::new(model), prepare: Box::new(|_| {}) }
    }

    /// Has `prepare` ready each device once it is connected, for example with a password.
    #[must_use]
    pub fn with_preparation(mut self, prepare: impl Fn(&mut D) + 'static) -> Self {
        self.prepare = Box::new(prepare);
        self
    }

    /// Runs each check on a new model, and prints its name first.
    ///
    /// # Panics
    /// If a check fails.
    pub fn run(&self) {
        let checks: [(&str, Check<D, M>); 17] = [
            ("connect refuses other units", readings::connect_refuses_other_units),
            ("reads change nothing", readings::reads_change_nothing),
            ("currents are primary amperes", readings::currents_are_primary_amperes),
            ("measures match the abilities", readings::measures_match_the_abilities),
            ("alarms come and go", readings::alarms_come_and_go),
            ("trips are logged", readings::trips_are_logged),
            ("each trip comes once", events::each_trip_comes_once),
            ("equal trips are not lost", events::equal_trips_are_not_lost),
            ("alarms are events", events::alarms_are_events),
            ("the clock is set or unsupported", operations::clock_is_set_or_unsupported),
            ("the load follows the position", operations::load_follows_the_position),
            ("success means in position", operations::success_means_in_position),
            ("a trip needs a reset", operations::trip_needs_a_reset),
            ("Local mode refuses", operations::local_mode_refuses),
            ("a stuck breaker is not done", operations::stuck_breaker_is_not_done),
            ("settings are restored", settings::settings_are_restored),
            ("unfit settings are refused", settings::unfit_settings_are_refused),
        ];
        for (name, check) in checks {
            println!("{}: {name}", D::KIND);
            let mut rig = Rig::new((self.model)());
            (self.prepare)(&mut rig.device);
            check(&mut rig);
        }
    }
}

impl<D, M> core::fmt::Debug for Suite<D, M> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Suite").finish_non_exhaustive()
    }
}
