//! Under any timing, a framer hands out every byte once and only good frames as good, and recovers.

#![no_main]

use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::framing::Framer;
use modbus_rtu_core::monitor::Monitor;
use modbus_rtu_core::wire::Frame;
use modbus_rtu_core::{Duration, Instant};
use modbus_rtu_fuzz::traffic::{Policy, Traffic};

const PROBE: [u8; 8] = [0x02, 0x03, 0x11, 0x00, 0x00, 0x02, 0xC1, 0x04];

fuzz_target!(|input: (Policy, Vec<Traffic>)| {
    let (policy, traffic) = input;
    let (mut framer, mut monitor) = (Framer::new(policy.framing()), Monitor::new(policy.framing()));
    let (mut now, mut fed, mut handed, mut last) = (Instant::ZERO, 0, 0, None);
    let mut drain = |framer: &mut Framer<_>, now| {
        while let Some(segment) = framer.poll(now) {
            handed += segment.bytes().len() + segment.overflow();
            last = segment.frame().ok().map(|frame| frame.as_bytes().to_vec());
            assert!(last.is_none() || Frame::parse(segment.bytes()).is_ok());
        }
        assert!(framer.poll_at().is_none_or(|at| at > now), "no deadline is left in the past");
    };

    let rest = Duration::from_secs(5);
    let steps = traffic.iter().map(|step| (step.pause(), step.bytes(), step.is_polled()));
    for (pause, bytes, polled) in steps.chain([(rest, Some(PROBE.to_vec()), true)]) {
        now += pause;
        if polled {
            drain(&mut framer, now);
        }
        let Some(bytes) = bytes else {
            while !framer.push_error(now) {
                drain(&mut framer, now);
            }
            fed += 1;
            continue;
        };
        fed += bytes.len();
        monitor.handle_bytes(now, &bytes, |_, message| assert!(!message.bytes().is_empty()));
        let mut left = &bytes[..];
        while !left.is_empty() {
            left = &left[framer.push(now, left)..];
            if !left.is_empty() {
                drain(&mut framer, now);
            }
        }
    }
    drain(&mut framer, now + rest);
    assert_eq!(handed, fed);
    assert_eq!(last.as_deref(), Some(&PROBE[..]));
});
