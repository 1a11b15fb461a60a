//! What every writing flow is made of: requests, and looks at the module's state.
//!
//! Each step that has several callers is a [subroutine](AsyncBus::subroutine), so that blocking
//! firmware has one copy of it and no path to a panic.

use modbus_breaker::flow::{Patience, require_reply};
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::{Range, Request};
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, ExceptionCode, Instant};

use super::AsyncTpcm;
use crate::points::LINK;
use crate::protocol::{DONE, IN_PROGRESS, PASSWORD, PROCESS, Words};
use crate::{Cause, Error, Link, Step};

/// How long to wait for a result: the lag to the breaker, the same back, and a little more.
pub(super) const PATIENCE: Duration = Duration::from_secs(15);
/// The time between two looks.
pub(super) const INTERVAL: Duration = Duration::from_millis(250);
/// The most registers that one request reads. It is a multiple of the length of [`Words`].
const CHUNK: u16 = 112;

pub(super) type Outcome<T, B> = Result<T, Error<<B as AsyncBus>::Error>>;
pub(super) type Exchange<T, B> = Result<T, BusError<<B as AsyncBus>::Error>>;

/// Some holding registers, or none. Unlike a [`Span`], it is passed in two CPU registers.
#[derive(Clone, Copy)]
pub(super) struct Area {
    pub(super) start: u16,
    pub(super) count: u16,
}

impl Area {
    pub(super) const NONE: Self = Self { start: 0, count: 0 };

    pub(super) const fn of(span: Span) -> Self {
        Self { start: span.start(), count: span.count() }
    }
}

/// What the module showed at about one time.
pub(super) struct Look {
    /// The status of the latest command.
    pub(super) status: u16,
    /// The registers asked for, as [`AsyncTpcm::fetch`] gives them.
    pub(super) registers: Words,
    link: u16,
}

impl Look {
    /// The module's own registers need neither a command nor a link, so they are seen like this.
    pub(super) const IDLE: Self =
        Self { status: DONE, registers: [0; 16], link: Link::Good.code() };

    /// The state of the link, if it is down.
    pub(super) const fn broken_link(&self) -> Option<Link> {
        let link = Link::from_code(self.link);
        if link.is_down() { Some(link) } else { None }
    }
}

impl AsyncTpcm {
    /// Starts a wait for a busy module.
    pub(super) fn patience(&self, bus: &mut impl AsyncBus) -> Patience {
        Patience::new(bus, self.peer().patience()).every(INTERVAL)
    }

    /// Notes that a write may take effect in the time to come, and returns the present time.
    ///
    /// It is called before the write is sent, in case the flow is dropped.
    pub(super) fn unsettle(&mut self, bus: &mut impl AsyncBus) -> Instant {
        let now = bus.now();
        self.settled = now + PATIENCE;
        now
    }

    /// Waits until no earlier write of unknown outcome can still take effect.
    pub(super) fn settle<B: AsyncBus>(&self, bus: &mut B) -> impl Future<Output = ()> {
        // The cap matters only if the module is moved to a bus with another clock.
        let unsettled = (self.settled - bus.now()).min(PATIENCE);
        bus.wait(unsettled)
    }

    /// Waits until the module can take a command and what it shows at `area` is the breaker's
    /// present state, and leaves that in `seen`.
    pub(super) fn prepare<B: AsyncBus>(
        &self,
        bus: &mut B,
        area: Area,
        seen: &mut Look,
    ) -> impl Future<Output = Outcome<(), B>> {
        B::subroutine(move || async move {
            require_reply(self.peer()).map_err(Step::Check.failed())?;
            self.settle(bus).await;
            let patience = Patience::new(bus, PATIENCE).every(INTERVAL);
            loop {
                self.look(bus, area, seen).await.map_err(Step::Check.failed())?;
                let cause = match seen.broken_link() {
                    Some(link) => Cause::LinkDown(link),
                    None if seen.status != IN_PROGRESS => return Ok(()),
                    None if patience.pause(bus).await => continue,
                    None => Cause::Pending,
                };
                return Err(Error::new(Step::Check, cause));
            }
        })
    }

    /// Reads the status, the registers at `area` and the link into `seen`.
    ///
    /// The link comes last, so that it vouches for the other two. For the module's own registers
    /// only they are read.
    pub(super) fn look<B: AsyncBus>(
        &self,
        bus: &mut B,
        area: Area,
        seen: &mut Look,
    ) -> impl Future<Output = Exchange<(), B>> {
        B::subroutine(move || async move {
            const LINK_AREA: Area = Area::of(LINK.span());
            *seen = Look::IDLE;
            let is_the_breakers = area.start < LINK_AREA.start;
            if is_the_breakers {
                self.fetch(bus, Area::of(PROCESS), core::slice::from_mut(&mut seen.status)).await?;
            }
            self.fetch(bus, area, &mut seen.registers).await?;
            if is_the_breakers {
                self.fetch(bus, LINK_AREA, core::slice::from_mut(&mut seen.link)).await?;
            }
            Ok(())
        })
    }

    /// Reads `area` into `words`, and waits while the module is busy.
    ///
    /// An area that is longer than 16 words is folded into them with "or", which keeps whether it
    /// is all zeros.
    pub(super) fn fetch<B: AsyncBus>(
        &self,
        bus: &mut B,
        area: Area,
        words: &mut [u16],
    ) -> impl Future<Output = Exchange<(), B>> {
        B::subroutine(move || async move {
            words.fill(0);
            let (mut address, mut left) = (area.start, area.count);
            while left > 0 {
                let count = left.min(CHUNK);
                let range = Range::new(address, count).unwrap_or(Range::single(address));
                let call = Call::new(self.peer(), Request::ReadHoldingRegisters(range));
                let fold = |reply: Reply<'_>| {
                    let shown = reply.registers().filter(|shown| shown.len() == count.into())?;
                    for (index, word) in shown.iter().enumerate() {
                        words.get_mut(index % 16).into_iter().for_each(|it| *it |= word);
                    }
                    Some(())
                };
                let folded = self.patience(bus).ask(bus, &hidden(call, address), fold).await?;
                folded.ok_or(BusError::Failed(Fault::Mismatch))?;
                (address, left) = (address + count, left - count);
            }
            Ok(())
        })
    }

    /// Writes `values` from `address` on, once.
    pub(super) fn put<B: AsyncBus>(
        &self,
        bus: &mut B,
        address: u16,
        values: &[u16],
    ) -> impl Future<Output = Exchange<(), B>> {
        B::subroutine(move || async move {
            // Each call names its request, so that firmware links only these functions.
            let call = match *values {
                [value] => Call::new(self.peer(), Request::WriteSingleRegister { address, value }),
                _ => {
                    let values = values.into();
                    Call::new(self.peer(), Request::WriteMultipleRegisters { address, values })
                }
            };
            match bus.transact(&hidden(call, address)).await {
                // Exception 04 says that the module failed while it tried, not that it did nothing.
                Err(BusError::Refused(code @ ExceptionCode::DEVICE_FAILURE)) => {
                    Err(BusError::OutcomeUnknown(Fault::Exception(code)))
                }
                sent => sent.map(drop),
            }
        })
    }
}

/// Keeps `call` out of traces if the registers from `address` on carry a password or a token.
fn hidden(call: Call<'_>, address: u16) -> Call<'_> {
    if address >= PASSWORD.start() && address != PROCESS.start() { call.secret() } else { call }
}
