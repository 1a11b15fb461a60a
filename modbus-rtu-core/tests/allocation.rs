//! A transaction allocates nothing, on either side.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::convert::Infallible;

use modbus_rtu_core::driver::{Clock, Input, MasterDriver, Transport};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::point::{Device, Map, Span};
use modbus_rtu_core::quantity::Voltage;
use modbus_rtu_core::slave::{Arrays, Slave, Unit};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{Bus, Error, ExceptionCode, Instant, Peer, UnitId, points};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call is passed on to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A transport with a slave at its other end.
struct Loopback {
    now: Instant,
    slave: Slave<Buffered>,
    unit: Unit<Arrays<0, 0, 0, 200>>,
}

impl Clock for Loopback {
    fn now(&mut self) -> Instant {
        self.now
    }
}

impl Transport for Loopback {
    type Error = Infallible;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Infallible> {
        while let Some(at) = self.slave.poll_at() {
            self.now = self.now.max(at);
            if let Some(reply) = self.slave.poll(self.now, &mut self.unit) {
                let len = reply.len();
                buffer[..len].copy_from_slice(reply);
                self.slave.handle_sent(self.now);
                return Ok(Input::Bytes(len));
            }
        }
        self.now = self.now.max(deadline);
        Ok(Input::Nothing)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        self.slave.handle_bytes(self.now, frame, &mut self.unit);
        Ok(())
    }
}

struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Holding, 0, 200)];
}

points! {
    group MEASURES: Measures of Meter, "§1" {
        NEAR: Voltage = Holding 0, U16;
        FAR: Voltage = Holding 199, U16;
    }
}

#[test]
fn transactions_do_not_allocate() {
    drop(std::hint::black_box(Box::new(0)));
    let before = ALLOCATIONS.get();
    assert!(before > 0, "the allocator counts");

    let (unit, framing) = (UnitId::new(1).unwrap(), Buffered::new(Line::DEFAULT));
    let loopback = Loopback {
        now: Instant::ZERO,
        slave: Slave::new(framing),
        unit: Unit::new(unit, Arrays::new()),
    };
    let mut bus = MasterDriver::new(loopback, Master::new(framing));

    bus.write_registers(Peer::new(unit), 77, &[230; 123]).unwrap();
    let measures = Device::<Meter>::new(unit).read(&mut bus, MEASURES).unwrap();
    assert_eq!((measures.near, measures.far), (Voltage::from_volts(0), Voltage::from_volts(230)));
    let refused = bus.write_register(Peer::new(unit), 200, 1);
    assert_eq!(refused, Err(Error::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)));
    assert!(bus.write_register(Peer::new(UnitId::new(2).unwrap()), 0, 1).is_err());

    assert_eq!(ALLOCATIONS.get(), before);
}
