//! Faults of the hardware under both roles: driver-enable timing, wrapping ticks, stalls.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal::digital::{ErrorType, OutputPin};
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::driver::*;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::{Fault, Master};
use modbus_rtu_core::time::TickCounter;
use modbus_rtu_core::virtual_bus::{Port, Unplugged, VirtualBus};
use modbus_rtu_core::{Bus, Duration, Error, Instant, Peer, UnitId};

use crate::rig::*;

const LINE: Line = Line::DEFAULT;

/// Records when it changes.
#[derive(Clone)]
pub(crate) struct Pin {
    wire: VirtualBus,
    pub(crate) edges: Rc<RefCell<Vec<(bool, Instant)>>>,
}

impl Pin {
    pub(crate) fn new(wire: &VirtualBus) -> Self {
        Self { wire: wire.clone(), edges: Rc::default() }
    }
}

impl ErrorType for Pin {
    type Error = Infallible;
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.edges.borrow_mut().push((false, self.wire.now()));
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.edges.borrow_mut().push((true, self.wire.now()));
        Ok(())
    }
}

/// A UART on the virtual bus whose `flush` returns while the frame is still shifting out.
struct HastyUart {
    wire: VirtualBus,
    received: Option<u8>,
    /// Its own bytes, which it does not hear.
    deaf_for: usize,
    broken: bool,
}

impl embedded_io::ErrorType for HastyUart {
    type Error = embedded_io::ErrorKind;
}

impl embedded_io::ReadReady for HastyUart {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        let mut byte = [0];
        while self.received.is_none()
            && self.wire.port().read_until(&mut byte, Instant::ZERO) == Ok(Input::Bytes(1))
        {
            match self.deaf_for.checked_sub(1) {
                Some(left) => self.deaf_for = left,
                None => self.received = Some(byte[0]),
            }
        }
        Ok(self.received.is_some())
    }
}

impl embedded_io::Read for HastyUart {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        buffer[0] =
            self.received.take().expect("a read that was not promised would block for ever");
        Ok(1)
    }
}

impl embedded_io::Write for HastyUart {
    fn write(&mut self, frame: &[u8]) -> Result<usize, Self::Error> {
        if self.broken {
            return Err(embedded_io::ErrorKind::BrokenPipe);
        }
        self.wire.inject(Duration::ZERO, frame);
        self.deaf_for += frame.len();
        Ok(frame.len())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

impl embedded_io_async::Read for HastyUart {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        embedded_io::Read::read(self, buffer)
    }
}

impl embedded_io_async::Write for HastyUart {
    async fn write(&mut self, frame: &[u8]) -> Result<usize, Self::Error> {
        embedded_io::Write::write(self, frame)
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

type Rs485Bus = dyn Bus<Error = Rs485Error<UartError<embedded_io::ErrorKind>, Infallible>>;

fn rs485(
    wire: &VirtualBus,
    pin: Pin,
    (policy, is_async): (Policy, bool),
    broken: bool,
) -> Box<Rs485Bus> {
    let uart = HastyUart { wire: wire.clone(), received: None, deaf_for: 0, broken };
    let (master, delays) = (
        Master::new(policy.framing(LINE)),
        (Duration::from_micros(100), Duration::from_micros(50)),
    );
    if is_async {
        let transport = Rs485::new(Uart::new(uart, wire.async_port(), LINE), pin, LINE);
        Box::new(Awaiting(AsyncMasterDriver::new(
            transport.with_delays(delays.0, delays.1),
            master,
        )))
    } else {
        let transport = Rs485::new(Uart::new(uart, wire.port(), LINE), pin, LINE);
        Box::new(MasterDriver::new(transport.with_delays(delays.0, delays.1), master))
    }
}

#[test]
fn driver_enable_spans_the_frame_although_flush_returns_early() {
    for variant in variants(ALL) {
        let wire = VirtualBus::with_framing(LINE, variant.0.framing(LINE));
        let (pin, slave) = (Pin::new(&wire), wire.attach(UNIT, storage()));
        rs485(&wire, pin.clone(), variant, false).write_register(PEER, 0, 7).unwrap();
        assert_eq!(slave.borrow().holding[0], 7);

        let frames = wire.take_transmissions();
        let released = frames[0].end + Duration::from_micros(50);
        assert_eq!(
            *pin.edges.borrow(),
            [(true, frames[0].start - Duration::from_micros(100)), (false, released)]
        );
        assert!(released < frames[1].start);
    }
}

#[test]
fn driver_enable_is_released_when_sending_fails() {
    for variant in variants(ALL) {
        let wire = VirtualBus::new(LINE);
        let pin = Pin::new(&wire);
        let error =
            rs485(&wire, pin.clone(), variant, true).write_register(PEER, 0, 7).unwrap_err();
        assert!(matches!(error, Error::OutcomeUnknown(Fault::Transport(_))));
        assert_eq!(pin.edges.borrow().iter().map(|edge| edge.0).collect::<Vec<_>>(), [true, false]);
    }
}

/// The virtual port behind a 32-bit microsecond counter, on a platform that may stall.
struct Platform {
    port: Port,
    ticks: TickCounter<1_000_000>,
    /// How long it stalls after each send.
    stall: Duration,
}

/// The counter wraps 5 ms into the test.
const HEAD_START: Duration = Duration::from_micros(u32::MAX as u64 - 5000);

impl Clock for Platform {
    fn now(&mut self) -> Instant {
        self.ticks.now((Clock::now(&mut self.port) + HEAD_START).as_micros() as u32)
    }

    fn sleep_until(&mut self, deadline: Instant) {
        Clock::sleep_until(&mut self.port, deadline - HEAD_START);
    }
}

impl Transport for Platform {
    type Error = Unplugged;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Unplugged> {
        let stalled = self.now() + std::mem::take(&mut self.stall);
        self.sleep_until(stalled);
        self.port.read_until(buffer, deadline - HEAD_START)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Unplugged> {
        self.stall = Duration::from_secs(if frame[3] == 77 { 5 } else { 0 });
        self.port.send(frame)
    }
}

#[test]
fn timers_survive_a_wrapping_counter_and_a_stall() {
    for (policy, is_async) in variants(ALL) {
        let wire = VirtualBus::with_framing(LINE, policy.framing(LINE));
        wire.attach(UNIT, storage());
        let platform =
            Platform { port: wire.port(), ticks: TickCounter::new(), stall: Duration::ZERO };
        let master = Master::new(policy.framing(LINE));
        let mut bus: Box<dyn Bus<Error = Unplugged>> = match is_async {
            false => Box::new(MasterDriver::new(platform, master)),
            true => Box::new(Awaiting(AsyncMasterDriver::new(Blocking::new(platform), master))),
        };

        let absent = Peer::new(UnitId::new(10).unwrap()).with_timeout(TIMEOUT);
        assert_eq!(bus.write_register(absent, 0, 1), Err(Error::OutcomeUnknown(Fault::Timeout)));
        assert!((TIMEOUT..TIMEOUT + ms(15)).contains(&(wire.now() - Instant::ZERO)));

        // The reply waits in the UART for 25 timeouts.
        let mut word = [0];
        assert_eq!(bus.read_holding_registers(PEER, 77, &mut word), Ok(()));
        assert_eq!(word, [0x100 + 77]);
        assert!(wire.now() > Instant::from_millis(5000));
    }
}

#[test]
fn ticks_of_any_rate_become_time() {
    let mut watch = TickCounter::<32_768>::new();
    assert_eq!(watch.now(u32::MAX - 16_383), Instant::from_millis(131_071_500));
    assert_eq!(watch.now(16_384), Instant::from_millis(131_072_500));
}

#[test]
fn a_wait_lets_that_much_time_pass() {
    let wire = VirtualBus::new(LINE);
    wire.master().wait(ms(70));
    run_blocking(modbus_rtu_core::AsyncBus::wait(&mut wire.async_master(), ms(30)));
    assert_eq!(wire.now(), Instant::from_millis(100));
}
