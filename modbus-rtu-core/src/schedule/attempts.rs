//! When a call asks for another turn, and how it fails after several.

use super::{Health, Outcome};
use crate::master::{Call, Effect, Error, Fault};

/// The attempts at one call, where each has a [`Turn`](super::Turn) of its own.
///
/// The bus under a scheduler sees each attempt as a new call. This keeps the rules that it has for
/// retries, and adds two: a trial that misses costs no retry, and a dead unit gets none.
///
/// ```
/// use modbus_rtu_core::master::{Call, Error, Fault};
/// use modbus_rtu_core::schedule::{Attempts, Health};
/// use modbus_rtu_core::wire::{Range, Request};
/// use modbus_rtu_core::{Peer, UnitId};
///
/// let peer = Peer::new(UnitId::try_from(1)?).with_retries(1);
/// let call = Call::new(peer, Request::ReadCoils(Range::single(0)));
/// let mut attempts = Attempts::new(&call, Health::Unknown);
///
/// let missed: Result<(), Error> = Err(Error::Failed(Fault::Timeout));
/// assert_eq!(attempts.conclude(missed, true), None);
/// assert_eq!(attempts.conclude(missed, false), None);
/// assert_eq!(attempts.conclude(missed, false), Some(missed));
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Attempts {
    effect: Effect,
    retries: u8,
    /// An earlier attempt has gone out.
    repeated: bool,
}

impl Attempts {
    /// No attempt yet at `call`, whose unit has this `health`.
    pub fn new(call: &Call<'_>, health: Health) -> Self {
        let is_retried = call.effect().is_repeatable() && health != Health::Dead;
        let retries = if is_retried { call.peer().retries() } else { 0 };
        Self { effect: call.effect(), retries, repeated: false }
    }

    /// Takes the `result` of an attempt, and whether its turn [was a trial](super::Turn::is_trial).
    /// Returns the call's result, or `None` if the call asks for another turn.
    ///
    /// A turn that was refused is an attempt that failed as [`Error::NotSent`].
    #[must_use]
    pub fn conclude<T, E>(
        &mut self,
        result: Result<T, Error<E>>,
        was_trial: bool,
    ) -> Option<Result<T, Error<E>>> {
        let repeated = core::mem::replace(&mut self.repeated, true);
        if was_trial && Outcome::of(&result).is_miss() {
            return None;
        }
        match result {
            Err(Error::Failed(fault) | Error::OutcomeUnknown(fault)) if self.is_retried(&fault) => {
                self.retries -= 1;
                None
            }
            Err(Error::NotSent(fault)) if repeated => Some(Err(self.effect.failure(fault))),
            Err(Error::Refused(code)) => Some(Err(self.effect.refusal(code, repeated))),
            result => Some(result),
        }
    }

    /// Whether the bus itself would make another attempt after `fault`.
    fn is_retried<E>(&self, fault: &Fault<E>) -> bool {
        match fault {
            Fault::Exception(_) => false,
            Fault::Transport(_) if self.effect != Effect::Reads => false,
            _ => self.retries > 0,
        }
    }
}
