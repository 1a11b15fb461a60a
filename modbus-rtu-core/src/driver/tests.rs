//! The drivers with the sizes that they have on bare metal, which only unit tests are built with.

use core::future::pending;
use std::vec::Vec;

use embedded_io_async::{ErrorType, Read, Write};

use super::*;
use crate::bus::{Blocking, run_blocking};
use crate::framing::{AnyFraming, Buffered, Line, Timed};
use crate::master::{Fault, Master};
use crate::slave::{Arrays, Context, Event, Functions, Handler, PduSlave, Profile, Slave, Unit};
use crate::virtual_bus::{Disturbance, VirtualBus};
use crate::wire::crc::DefaultCrc;
use crate::wire::{ExceptionCode, Range, Registers};
use crate::{AsyncBus, Bus, Duration, Error, Instant, Peer, UnitId, ascii, tcp};

const LINE: Line = Line::DEFAULT;
const UNIT: UnitId = UnitId::new(1).unwrap();

#[test]
fn a_reply_that_comes_all_at_once_is_read_in_small_chunks() {
    assert_eq!(CHUNK, 16);
    let framings: [AnyFraming; 2] = [Timed::specification(LINE).into(), Buffered::new(LINE).into()];
    for (framing, size) in framings.into_iter().zip([1, 255]) {
        let wire = VirtualBus::with_framing(LINE, framing);
        let slave = wire.attach(UNIT, Arrays::<0, 0, 0, 125>::new());
        slave.borrow_mut().holding = core::array::from_fn(|address| address as u16);
        let (mut bus, mut words) = (wire.master(), [0; 125]);
        for count in 1..=125 {
            wire.disturb_reply(0, Disturbance::Chunk { size, interval: Duration::ZERO });
            bus.read_holding_registers(Peer::new(UNIT).with_retries(0), 0, &mut words[..count])
                .unwrap();
            assert_eq!(words[..count], slave.borrow().holding[..count]);
        }
    }
}

#[test]
fn units_that_share_a_timer_wait_for_each_other_and_no_others_do() {
    let wire = VirtualBus::new(LINE);
    let (mut bus, limit) = (wire.master(), Duration::from_secs(7));
    let hasty = Peer::new(UNIT).with_timeout(Duration::from_millis(10)).with_reply_limit(limit);
    for unit in [1, 2, 17] {
        bus.write_register(hasty.with_unit(UnitId::new(unit).unwrap()), 0, 0).unwrap_err();
    }
    let seconds: Vec<_> =
        wire.take_transmissions().iter().map(|it| it.start.as_micros() / 1_000_000).collect();
    assert_eq!(seconds, [0, 0, 7]);
}

/// A UART that receives these bytes, and whose transmitter is stuck.
struct Stuck(&'static [u8]);

impl ErrorType for Stuck {
    type Error = core::convert::Infallible;
}

impl Read for Stuck {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        if self.0.is_empty() { pending().await } else { self.0.read(buffer).await }
    }
}

impl Write for Stuck {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        Ok(bytes.len())
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        pending().await
    }
}

#[test]
fn a_transmitter_that_is_stuck_holds_up_neither_side_for_good() {
    let wire = VirtualBus::new(LINE);
    let uart = |bytes| SleepingUart::new(Stuck(bytes), Blocking::new(wire.port()), LINE);
    let mut bus = AsyncMasterDriver::new(uart(&[]), Master::new(Buffered::new(LINE)));
    let written = run_blocking(bus.write_register(UNIT.into(), 0, 0));
    assert_eq!(written, Err(Error::OutcomeUnknown(Fault::Timeout)));
    assert_eq!(wire.now().as_micros() / 100_000, 10);

    let request = &[1, 3, 0, 0, 0, 1, 0x84, 0x0A];
    let mut driver = AsyncSlaveDriver::new(uart(request), Slave::new(Buffered::new(LINE)));
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 1>::new());
    assert_eq!(run_blocking(driver.serve_until(&mut unit, Instant::NEVER)), Ok(()));
    assert_eq!(wire.now().as_micros() / 100_000, 20);
}

/// Asks to hear when each write is over, and counts how often it has.
struct Follower(u8);

impl Handler for Follower {
    fn profile(&self) -> Profile {
        Profile::new(Functions::WRITE_SINGLE_REGISTER)
    }

    fn write_registers(
        &mut self,
        cx: &mut Context,
        _: Range,
        _: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        cx.follow_up();
        Ok(())
    }

    fn observe(&mut self, _: Instant, event: Event) {
        self.0 += u8::from(event == Event::Finished);
    }
}

#[test]
fn each_slave_driver_tells_the_handler_that_its_reply_has_left() {
    let (wire, mut unit) = (VirtualBus::new(LINE), Unit::new(UNIT, Follower(0)));
    let port = |request, reply| {
        SleepingUart::new(Halves::new(Stuck(request), reply), Blocking::new(wire.port()), LINE)
    };
    let [rtu, text, adu] = &mut [[0; 20]; 3];

    let small = Slave::<_, _, 16>::with_buffer(Buffered::new(LINE), DefaultCrc);
    let mut driver =
        AsyncSlaveDriver::new(port(&[1, 6, 0, 1, 0, 3, 0x98, 0x0B], &mut rtu[..]), small);
    run_blocking(driver.serve_until(&mut unit, Instant::NEVER)).unwrap();
    assert_eq!((unit.0, driver.is_replying()), (1, false));

    let mut driver =
        ascii::AsyncSlaveDriver::new(port(b":010600010003F5\r\n", text), ascii::Slave::new(LINE));
    run_blocking(driver.serve_until(&mut unit, Instant::NEVER)).unwrap();
    assert_eq!(unit.0, 2);

    let mut driver = tcp::AsyncSlaveDriver::new(
        port(&[0, 1, 0, 0, 0, 6, 1, 6, 0, 1, 0, 3], adu),
        tcp::Slave::new(),
    );
    run_blocking(driver.serve_until(&mut PduSlave::new(), &mut unit, Instant::NEVER)).unwrap();
    assert_eq!(unit.0, 3);
}
