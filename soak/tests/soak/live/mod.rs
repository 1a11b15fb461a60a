//! Flows and restores on a unit in service. `flow_soak::live` judges each moment of them.

mod devices;
mod flows;
mod restores;

use flow_soak::Round;
use flow_soak::live::Live;
use modbus_breaker::model::{BreakerModel, Stimulus};
use modbus_breaker::quirk::{Quirks, Quirky};
use modbus_breaker::{Breaker, Mode};

use devices::Subject;

/// Takes the unit's quirks away, and ends whatever others have left behind.
fn tidy<S: Subject>(live: &mut Live<S>) {
    live.with_model(|model, now| {
        model.set_quirks(Quirks::NONE);
        model.apply(now, Stimulus::Mode(Mode::Remote)).unwrap();
    });
    if S::has_session(&live.model()) {
        assert!(S::master().abort_session(live).unwrap());
    }
}

/// Gives the unit new quirks, half of the time.
fn unsettle<S: Subject>(round: &mut Round, live: &mut Live<S>) {
    if round.random.bool() {
        live.with_model(|model, _| round.give_quirks(model));
    }
}

macro_rules! soaks {
    ($($name:ident: $subject:ident),*) => {
        $(mod $name {
            #[test]
            fn flows() {
                super::flows::soak::<super::devices::$subject>();
            }

            #[test]
            fn restores() {
                super::restores::soak::<super::devices::$subject>();
            }
        })*
    };
}

soaks!(pr112: Pr112, pr223ds: Pr223ds, pr122vf: Pr122vf, ref601: Ref601, tpcm: Tpcm);
