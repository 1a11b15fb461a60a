//! A master that waits for its device, which the test plays by hand.

use std::io::ErrorKind;
use std::sync::mpsc;
use std::thread;

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::host::Endpoint;
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{Duration, Error};
use proptest::prelude::*;

use crate::support::*;

fn listening(form: Form) -> Endpoint {
    let endpoint = match form {
        Form::Tcp => Endpoint::tcp("127.0.0.1:0"),
        Form::RtuOverTcp => Endpoint::rtu_over_tcp("127.0.0.1:0", Line::DEFAULT),
    };
    endpoint.with_connect_timeout(PATIENCE).with_linger(Duration::ZERO).dial_in().unwrap()
}

/// Runs a `device`, which is given a way to dial, beside a `master`, in each form and on each I/O.
fn dial(device: impl Fn(&dyn Fn() -> Connection) + Sync, master: impl Fn(&mut AnyBus)) {
    for (form, io) in FORMS.into_iter().flat_map(|form| IOS.map(|io| (form, io))) {
        println!("{form:?}, {io:?}");
        let endpoint = listening(form);
        let address = endpoint.to_string().parse().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| device(&|| Connection::to(form, address)));
            master(&mut AnyBus::new(io, endpoint));
        });
    }
}

#[test]
fn a_device_is_reached_past_its_greeting_and_again_after_it_hangs_up() {
    dial(
        |dial| {
            // This caller has given up before the master looked.
            drop(dial());
            dial().send(b"IMEI:490154203237518\r\n").expect(READ).reply(READ_REPLY);
            let mut line = dial();
            line.expect(READ);
            // The greeting is late, and comes in one piece with the reply.
            let reply = [b"\0\0\0\0\0\x07REG", &line.frame(READ_REPLY)[..]].concat();
            line.send(&reply).expect(WRITE).send(b"ping\0").reply(WRITE).expect_end();
        },
        |bus| {
            assert_eq!([bus.read(CUT_OFF).unwrap(), bus.read(CUT_OFF).unwrap()], [VALUES; 2]);
            bus.write(PEER).unwrap();
        },
    );
}

#[test]
fn a_command_that_is_cut_off_is_not_sent_to_the_next_caller() {
    dial(
        |dial| {
            dial().expect(WRITE);
            dial().expect(READ).reply(READ_REPLY).expect_end();
        },
        |bus| {
            assert_fails!(
                bus.write(CUT_OFF.with_timeout(Duration::from_millis(500))),
                Error::OutcomeUnknown(_)
            );
            assert_eq!(bus.read(PEER).unwrap(), VALUES);
        },
    );
}

#[test]
fn a_second_caller_takes_over_only_from_one_that_has_gone_silent() {
    let (dialled, has_dialled) = mpsc::channel();
    dial(
        |dial| {
            let (mut first, mut second) = (dial(), dial());
            dialled.send(()).unwrap();
            first.expect(READ).reply(READ_REPLY).expect(WRITE).reply(WRITE).expect(READ);
            second.expect(READ).reply(READ_REPLY).expect_end();
        },
        |bus| {
            has_dialled.recv().unwrap();
            assert_eq!(bus.read(PEER).unwrap(), VALUES);
            bus.write(PEER).unwrap();
            assert_fails!(bus.read(HASTY), Error::Failed(Fault::Timeout));
            assert_eq!(bus.read(PEER).unwrap(), VALUES);
        },
    );
}

#[test]
fn without_a_caller_nothing_is_sent() {
    for io in IOS {
        let endpoint = listening(Form::Tcp).with_connect_timeout(Duration::from_millis(20));
        let expected = format!("no device has dialled in to {endpoint}");
        assert_fails!(
            AnyBus::new(io, endpoint).write(PEER),
            Error::NotSent(Fault::Transport(error)) if error.to_string().starts_with(&expected)
        );
    }
    assert_eq!(Endpoint::udp("127.0.0.1:0").dial_in().unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn no_chatter_hides_a_reply_however_it_is_cut() {
    let endpoint = listening(Form::Tcp);
    let line =
        std::sync::Mutex::new(Connection::to(Form::Tcp, endpoint.to_string().parse().unwrap()));
    let bus = std::cell::RefCell::new(AnyBus::new(Io::Blocking, endpoint));
    // These bytes look most like a header. It lacks only a length that a frame can have.
    let chatter = || prop::collection::vec(prop::sample::select(&[0u8, 0, 0, 1, 255][..]), 0..20);
    proptest!(ProptestConfig::with_cases(200), |(before in chatter(), after in chatter(), piece in 1..40usize)| {
        thread::scope(|scope| {
            scope.spawn(|| {
                let line = &mut *line.lock().unwrap();
                let reply = line.expect(READ).frame(READ_REPLY);
                [&before[..], &reply, &after].concat().chunks(piece).for_each(|piece| _ = line.send(piece));
            });
            assert_eq!(bus.borrow_mut().read(PEER.with_retries(0)).unwrap(), VALUES);
        });
    });
}
