//! A bus on which something happens to the unit between two requests of a flow.

use modbus_rtu_core::master::Reply;
use modbus_rtu_core::{Bus, Call, Duration, Error, Instant};

/// Calls the closure with the time before each request on the bus.
pub(crate) struct Meddler<B, F>(pub(crate) B, pub(crate) F);

impl<B: Bus, F: FnMut(Instant)> Bus for Meddler<B, F> {
    type Error = B::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        (self.1)(self.0.now());
        self.0.transact(call)
    }

    fn wait(&mut self, duration: Duration) {
        self.0.wait(duration);
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}
