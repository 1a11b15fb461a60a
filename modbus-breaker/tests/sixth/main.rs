//! A made-up sixth device, built from the public API alone.

mod driver;
mod errors;
mod events;
#[cfg(feature = "file")]
mod file;
mod map;
mod model;

use driver::Sixth;
use modbus_breaker::conformance::Suite;
use modbus_breaker::{AsyncBreaker, Breaker, DynAsyncBreaker, Position};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::bus::run_blocking;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::virtual_bus::VirtualBus;
use model::Model;

const UNIT: UnitId = UnitId::including_reserved(6);

fn connected(model: Model) -> (VirtualBus, Sixth) {
    let wire = VirtualBus::new(Line::DEFAULT);
    wire.attach(UNIT, model);
    let device = run_blocking(Sixth::connect(&mut wire.async_master(), UNIT.into())).unwrap();
    (wire, device)
}

#[test]
fn it_passes_the_conformance_suite() {
    Suite::<Sixth, Model>::new(Model::new).run();
}

#[test]
#[should_panic = "open is not done"]
fn the_suite_catches_a_false_done() {
    Suite::<Sixth, Model>::new(Model::new).with_preparation(|device| device.trusting = true).run();
}

#[test]
fn it_is_a_trait_object_both_blocking_and_async() {
    let (wire, device) = connected(Model::new());
    let mut blocking: Box<dyn Breaker<_>> = Box::new(Box::new(device.clone()));
    blocking.open(&mut wire.master()).unwrap();
    assert_eq!((blocking.kind().name(), blocking.unit()), ("sixth", UNIT));

    let mut boxed: Box<dyn DynAsyncBreaker<_>> = Box::new(device);
    let status = run_blocking(boxed.status(&mut wire.async_master())).unwrap();
    assert_eq!(status.position, Position::Open);
}
