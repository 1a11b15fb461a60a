//! A reply that comes after its bus was closed.

use std::thread;

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{Duration, Error};

use crate::support::*;

const LATE: &[u8] = &[0x03, 0x06, 9, 9, 9, 9, 9, 9];

#[test]
fn the_next_bus_does_not_get_the_reply_to_the_last_one() {
    let hasty = HASTY.with_reply_limit(Duration::from_millis(1500));
    for (form, io) in FORMS.into_iter().flat_map(|form| IOS.map(|io| (form, io))) {
        let gateway = Gateway::up(form);
        let endpoint = gateway.endpoint().with_linger(PATIENCE);
        let started = std::time::Instant::now();
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut first = gateway.accept();
                first.expect(READ).expect_end();
                // A gateway hands what its serial side hears to whoever is connected.
                let mut second = gateway.accept();
                if hasty.reply_limit() > started.elapsed().into() {
                    second.reply(LATE);
                }
                second.expect(READ);
                assert!(hasty.reply_limit() <= started.elapsed().into(), "{form:?}, {io:?}");
                second.reply(READ_REPLY);
            });
            let mut bus = AnyBus::open(io, endpoint.clone()).unwrap();
            assert_fails!(bus.read(hasty), Error::Failed(Fault::Timeout));
            drop(bus);
            assert_eq!(AnyBus::open(io, endpoint).unwrap().read(PEER).unwrap(), VALUES);
        });
    }
}

#[test]
fn settling_says_whether_a_reply_may_still_come() {
    let settle = |bus: &mut AnyBus, longest| match bus {
        AnyBus::Blocking(bus) => bus.settle(longest),
        AnyBus::Tokio(bus, runtime) => runtime.block_on(bus.settle(longest)),
    };
    play(
        &FORMS,
        |gateway| gateway.accept().expect(READ).reply(READ_REPLY).expect(READ).expect_end(),
        |bus| {
            bus.read(PEER).unwrap();
            assert!(settle(bus, Duration::ZERO));
            bus.read(HASTY.with_reply_limit(Duration::from_secs(1))).unwrap_err();
            assert!(!settle(bus, Duration::ZERO));
            assert!(settle(bus, PATIENCE) && settle(bus, Duration::ZERO));
        },
    );
}
