//! This library's engines, with buffered framing as hosts run them.

use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::slave::{Arrays, Unit};
use modbus_rtu_core::wire::crc::{Bitwise, DefaultCrc};
use modbus_rtu_core::wire::{Range, Request};
use modbus_rtu_core::{Call, Duration, Instant, UnitId, master, slave};

use crate::{REGISTERS, UNIT};

const FRAMING: Buffered = Buffered::new(Line::DEFAULT);
const ID: UnitId = UnitId::new(UNIT).unwrap();
/// Longer than any frame and its gap, and shorter than the master's timeout.
const STEP: Duration = Duration::from_millis(200);

/// A CRC, and the name of our slave with it.
pub trait Crc: modbus_rtu_core::wire::crc::Crc + Default {
    /// Its name in the results.
    const NAME: &str;
}

impl Crc for DefaultCrc {
    const NAME: &str = "ours";
}

impl Crc for Bitwise {
    const NAME: &str = "ours_without_table";
}

/// The slave engine without the CRC's table. Its handler has another type, so that it shares no
/// code with the slave that is measured beside it, as in a program with one slave.
pub type Untabled = Slave<Bitwise, 0>;

/// The slave engine.
pub struct Slave<C = DefaultCrc, const COILS: usize = REGISTERS> {
    engine: slave::Slave<Buffered, C>,
    unit: Unit<Arrays<COILS, REGISTERS, REGISTERS, REGISTERS>>,
    now: Instant,
}

impl<C: Crc, const COILS: usize> crate::Slave for Slave<C, COILS> {
    const NAME: &str = C::NAME;

    fn new(holding: [u16; REGISTERS]) -> Self {
        let unit = Unit::new(ID, Arrays { holding, ..Arrays::new() });
        Self { engine: slave::Slave::with_crc(FRAMING, C::default()), unit, now: Instant::ZERO }
    }

    fn serve(&mut self, request: &[u8], send: impl FnOnce(&[u8])) {
        self.now += STEP;
        self.engine.handle_bytes(self.now, request, &mut self.unit);
        self.now += STEP;
        send(self.engine.poll(self.now, &mut self.unit).unwrap());
        self.engine.handle_sent(self.now);
    }

    fn holding(&self) -> &[u16] {
        &self.unit.holding
    }
}

/// The master engine.
pub struct Master {
    engine: master::Master,
    values: [u16; REGISTERS],
    now: Instant,
}

impl Default for Master {
    fn default() -> Self {
        Self { engine: master::Master::new(FRAMING), values: [0; REGISTERS], now: Instant::ZERO }
    }
}

impl crate::Master for Master {
    const NAME: &str = "ours";

    fn read(&mut self, count: u16, send: impl FnOnce(&[u8]), reply: &[u8]) -> &[u16] {
        let request = Request::ReadHoldingRegisters(Range::new(0, count).unwrap());
        self.now += STEP;
        self.engine.start(self.now, &Call::new(ID, request)).unwrap();
        send(self.engine.poll_transmit(self.now).unwrap());
        self.engine.handle_sent(self.now);
        self.now += STEP;
        self.engine.handle_bytes(self.now, reply);
        let registers = self.engine.poll_result().unwrap().unwrap().registers().unwrap();
        registers.copy_to(&mut self.values);
        &self.values[..registers.len()]
    }
}
