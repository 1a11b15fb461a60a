//! The master's end of the virtual bus, as a transport.

use std::cell::RefCell;
use std::fmt;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use super::Sender;
use super::simulation::Simulation;
use crate::driver::{AsyncClock, AsyncTransport, Clock, Input, Transport};
use crate::time::Instant;

/// The master's end was [unplugged](super::VirtualBus::set_unplugged).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the virtual port is unplugged")]
pub struct Unplugged;

/// The master's end, blocking.
pub struct Port(Rc<RefCell<Simulation>>);

impl Port {
    pub(super) const fn new(simulation: Rc<RefCell<Simulation>>) -> Self {
        Self(simulation)
    }

    /// Starts sending, and returns when that will end.
    fn start(&mut self, frame: &[u8]) -> Result<Instant, Unplugged> {
        let mut simulation = self.0.borrow_mut();
        let now = simulation.now;
        if simulation.unplugged {
            Err(Unplugged)
        } else {
            Ok(simulation.transmit(now, Sender::Master, frame))
        }
    }
}

impl Clock for Port {
    fn now(&mut self) -> Instant {
        self.0.borrow().now
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.0.borrow_mut().run_until(deadline, false);
    }
}

impl Transport for Port {
    type Error = Unplugged;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Unplugged> {
        let mut simulation = self.0.borrow_mut();
        if simulation.unplugged {
            return Err(Unplugged);
        }
        simulation.run_until(deadline, true);
        let inbox = &mut simulation.inbox;
        let len = buffer
            .iter_mut()
            .zip(inbox.iter().map_while(|byte| *byte))
            .map(|(to, from)| *to = from)
            .count();
        inbox.drain(..len);
        Ok(match len {
            0 if inbox.pop_front().is_some() => Input::Damaged,
            0 => Input::Nothing,
            len => Input::Bytes(len),
        })
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Unplugged> {
        self.start(frame).map(|end| self.sleep_until(end))
    }
}

impl fmt::Debug for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Port").finish_non_exhaustive()
    }
}

/// The master's end, async. Every operation suspends, so that a test can drop a future there.
#[derive(Debug)]
pub struct AsyncPort(Port);

impl AsyncPort {
    pub(super) const fn new(port: Port) -> Self {
        Self(port)
    }
}

async fn suspend() {
    let mut suspended = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut suspended, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

impl AsyncClock for AsyncPort {
    fn now(&mut self) -> Instant {
        self.0.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        suspend().await;
        self.0.sleep_until(deadline);
    }
}

impl AsyncTransport for AsyncPort {
    type Error = Unplugged;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Unplugged> {
        suspend().await;
        self.0.read_until(buffer, deadline)
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Unplugged> {
        suspend().await;
        let end = self.0.start(frame)?;
        self.sleep_until(end).await;
        Ok(())
    }
}
