//! The master's way to a live unit.

use std::cell::{Ref, RefCell};
use std::fmt::Debug;
use std::rc::Rc;

use modbus_breaker::FlowError;
use modbus_rtu_core::driver::{Clock, Input, MasterDriver, Transport};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::master::{Master, Reply};
use modbus_rtu_core::virtual_bus::Unplugged;
use modbus_rtu_core::wire::{Frame, MAX_FRAME};
use modbus_rtu_core::{Bus, Call, Duration, Error, Instant};

use super::site::Site;
use super::{Device, Intent, Seen};
use crate::{Round, UNIT};

/// The master's end of the line.
struct Port<D: Device> {
    site: Rc<RefCell<Site<D>>>,
    /// The reply that is on its way, and when it arrives.
    reply: Option<(Vec<u8>, Instant)>,
}

impl<D: Device> Clock for Port<D> {
    fn now(&mut self) -> Instant {
        self.site.borrow().now
    }

    fn sleep_until(&mut self, deadline: Instant) {
        let now = &mut self.site.borrow_mut().now;
        *now = deadline.max(*now);
    }
}

impl<D: Device> Transport for Port<D> {
    type Error = Unplugged;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Unplugged> {
        let Some((mut bytes, due)) = self.reply.take_if(|(_, due)| *due <= deadline) else {
            self.sleep_until(deadline);
            return Ok(Input::Nothing);
        };
        self.sleep_until(due);
        let rest = bytes.split_off(bytes.len().min(buffer.len()));
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.reply = (!rest.is_empty()).then_some((rest, due));
        Ok(Input::Bytes(bytes.len()))
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Unplugged> {
        let mut site = self.site.borrow_mut();
        site.now += Line::DEFAULT.wire_time(frame.len());
        self.reply = site.carry(Frame::parse(frame).unwrap().pdu()).map(|(pdu, leaves)| {
            let frame = Frame::encode(UNIT, &pdu, &mut [0; MAX_FRAME]).unwrap().to_vec();
            let due = leaves + Line::DEFAULT.wire_time(frame.len());
            (frame, due)
        });
        Ok(())
    }
}

/// A bus with one live unit. It panics as soon as the unit is in a state that it must not be in.
pub struct Live<D: Device> {
    site: Rc<RefCell<Site<D>>>,
    master: MasterDriver<Port<D>>,
}

impl<D: Device> Live<D> {
    /// Puts `model` on a clean line, where it is left alone.
    pub fn new(round: &mut Round, model: D::Model) -> Self {
        let site = Rc::new(RefCell::new(Site::new(round, model)));
        let port = Port { site: site.clone(), reply: None };
        Self { master: MasterDriver::new(port, Master::new(Buffered::new(Line::DEFAULT))), site }
    }

    /// The model.
    pub fn model(&self) -> Ref<'_, D::Model> {
        Ref::map(self.site.borrow(), |site| &*site.unit)
    }

    /// Changes the model between two flows.
    pub fn with_model<T>(&mut self, change: impl FnOnce(&mut D::Model, Instant) -> T) -> T {
        let site = &mut *self.site.borrow_mut();
        let result = change(&mut site.unit, site.now);
        site.observe(true);
        result
    }

    /// Lets a few things happen at the unit.
    pub fn stir(&mut self) {
        self.site.borrow_mut().stir();
    }

    /// Lets somebody change a setting at the keypad.
    pub fn use_keypad(&mut self) {
        self.site.borrow_mut().use_keypad();
    }

    /// Runs and judges a flow that means to do `intent`.
    ///
    /// If `is_rough`, frames are lost and others act on the unit meanwhile.
    pub fn run<T, E: FlowError + Debug>(
        &mut self,
        round: &mut Round,
        (name, intent, is_rough): (&'static str, Intent, bool),
        flow: impl FnOnce(&mut dyn Bus<Error = Unplugged>) -> Result<T, E>,
    ) -> (Result<T, E>, Seen) {
        self.site.borrow_mut().begin(name, intent, is_rough);
        let result = flow(self);
        round.record(name, &result);
        let seen =
            self.site.borrow_mut().end(result.as_ref().err().map(|it| (it.verdict(), it as _)));
        (result, seen)
    }
}

impl<D: Device> Bus for Live<D> {
    type Error = Unplugged;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<Unplugged>> {
        self.master.transact(call)
    }

    fn wait(&mut self, duration: Duration) {
        if duration > Duration::ZERO {
            self.site.borrow_mut().watch.pause();
        }
        self.master.wait(duration);
    }

    fn now(&mut self) -> Instant {
        self.master.now()
    }
}
