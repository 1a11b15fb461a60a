//! Dropping a future at each of its await points.

use std::pin::pin;
use std::task::{Context, Waker};

use modbus_rtu_core::bus::run_blocking;
use modbus_rtu_core::driver::{AsyncMasterDriver, AsyncSlaveDriver, Rs485};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::Master;
use modbus_rtu_core::slave::{Slave, Unit};
use modbus_rtu_core::virtual_bus::{Disturbance, Sender, VirtualBus};
use modbus_rtu_core::{AsyncBus, Duration, Instant};

use crate::line::Pin;
use crate::rig::*;

const LINE: Line = Line::DEFAULT;

/// Polls `future` that many times, drops it, and says whether it had finished.
fn poll_and_drop(future: impl Future, polls: usize) -> bool {
    let mut future = pin!(future);
    (0..polls).any(|_| future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready())
}

#[test]
fn the_next_call_gets_its_own_reply() {
    // The slow reply comes within its timeout, but long after the caller has moved on.
    for first_reply in [None, Some(Disturbance::Delay(ms(150))), Some(Disturbance::Lose)] {
        for (&policy, idle) in
            ALL.iter().flat_map(|policy| [(policy, ms(0)), (policy, ms(3)), (policy, ms(1000))])
        {
            for polls in 0.. {
                let wire = VirtualBus::with_framing(LINE, policy.framing(LINE));
                wire.attach(UNIT, storage());
                let first_reply = first_reply.clone();
                wire.disturb_with(move |frame| {
                    first_reply.clone().filter(|_| frame.bytes[2..5] == [2, 1, 0])
                });
                let pin = Pin::new(&wire);
                let transport = Rs485::new(wire.async_port(), pin.clone(), LINE);
                let mut bus = AsyncMasterDriver::new(transport, Master::new(policy.framing(LINE)));

                let mut word = [0];
                let finished = poll_and_drop(
                    bus.read_holding_registers(PEER.with_retries(1), 0, &mut word),
                    polls,
                );
                assert!(
                    pin.edges.borrow().last().is_none_or(|edge| !edge.0),
                    "driver-enable is released"
                );
                wire.take_transmissions();
                wire.advance(idle);

                run_blocking(bus.read_holding_registers(PEER, 77, &mut word)).unwrap();
                assert_eq!(word, [0x100 + 77], "{policy:?}, dropped after {polls} polls");
                let requests = wire
                    .take_transmissions()
                    .into_iter()
                    .filter(|frame| frame.sender == Sender::Master);
                assert_eq!(requests.count(), 1, "the dropped request is not sent again");
                if finished {
                    assert!(polls > 5, "the transaction has await points");
                    break;
                }
            }
        }
    }
}

#[test]
fn a_dropped_slave_serves_the_next_request() {
    let request = frame(9, &[3, 0, 5, 0, 1]);
    for &policy in ALL {
        for polls in 0.. {
            let wire = VirtualBus::new(LINE);
            let pin = Pin::new(&wire);
            let transport = Rs485::new(wire.async_port(), pin.clone(), LINE);
            let mut driver = AsyncSlaveDriver::new(transport, Slave::new(policy.framing(LINE)));
            let mut unit = Unit::new(UNIT, storage());

            wire.inject(Duration::ZERO, &frame(9, &[6, 0, 1, 0, 1]));
            wire.inject(ms(50), &request);
            let finished = poll_and_drop(driver.serve_until(&mut unit, Instant::NEVER), polls);
            assert!(
                pin.edges.borrow().last().is_none_or(|edge| !edge.0),
                "driver-enable is released"
            );

            let deadline = Instant::from_millis(100);
            while wire.now() < deadline {
                run_blocking(driver.serve_until(&mut unit, deadline)).unwrap();
            }
            assert_eq!(wire.take_transmissions().last().unwrap().bytes, frame(9, &[3, 2, 1, 5]));
            assert_eq!((unit.holding[1], driver.counters().requests), (1, 2));
            if finished {
                break;
            }
        }
    }
}
