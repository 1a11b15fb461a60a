//! A gateway's line that a program's own tasks use too.

use std::sync::Arc;
use std::thread;

use tokio::runtime::Handle;

use super::Rules;
use super::line::Line;
use crate::bus::{AsyncBus, Bus};
use crate::driver::{Clock, SystemClock};
use crate::host::permit::Permit;
use crate::host::{Lease, SharedBus};
use crate::master::{Call, Error, Fault, Reply};
use crate::schedule::Health;
use crate::time::{Duration, Instant};
use crate::wire::Frame;

/// How long a request waits for a dead unit that a task has leased. That task may be waiting for
/// the unit's next try, and all the gateway's clients would wait with it.
const GLANCE: Duration = Duration::from_millis(100);

pub(super) struct Sharing<'a, B> {
    bus: &'a SharedBus<B>,
    runtime: &'a Handle,
    rules: Rules,
    clock: SystemClock,
    permit: Option<Arc<Permit>>,
    lease: Option<Lease<B>>,
}

impl<'a, B> Sharing<'a, B> {
    pub(super) fn new(bus: &'a SharedBus<B>, runtime: &'a Handle, rules: Rules) -> Self {
        Self { bus, runtime, rules, clock: SystemClock::new(), permit: None, lease: None }
    }
}

impl<B: AsyncBus> Line for Sharing<'_, B> {
    type Bus = Self;

    fn bus(&mut self) -> &mut Self {
        self
    }

    fn require(&mut self, permit: Option<Arc<Permit>>) {
        (self.permit, self.lease) = (permit, None);
    }

    fn overhear(&mut self, time: Duration, _: impl FnMut(Frame<'_>)) {
        self.wait(time);
    }
}

impl<B: AsyncBus> Bus for Sharing<'_, B> {
    type Error = B::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        // The gateway keeps late replies from its clients, but the tasks need that guard too.
        let (unit, own) = (call.peer().unit(), self.rules.peer(call.peer().unit()));
        let peer = call.peer().with_quiet_period(own.quiet_period());
        let call = call.with_peer(peer.with_reply_limit(own.reply_limit()));
        self.runtime.block_on(async {
            let mut wanted = core::pin::pin!(self.bus.lease(unit));
            let lease = loop {
                match tokio::time::timeout(GLANCE.into(), &mut wanted).await {
                    Ok(lease) => break lease,
                    Err(_) if self.bus.health(unit) == Health::Dead => {
                        return Err(Error::NotSent(Fault::Resting));
                    }
                    Err(_) if self.permit.as_ref().is_some_and(|permit| !permit.redeem()) => {
                        return Err(Error::NotSent(Fault::Expired));
                    }
                    Err(_) => {}
                }
            };
            self.lease.insert(lease.requiring(self.permit.clone())).transact(&call).await
        })
    }

    fn wait(&mut self, duration: Duration) {
        thread::sleep(duration.into());
    }

    fn now(&mut self) -> Instant {
        self.clock.now()
    }
}
