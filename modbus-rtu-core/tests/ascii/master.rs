//! The master's drivers, against a scripted line.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::pin::pin;
use std::task::{Context, Waker};

use modbus_rtu_core::ascii::{AsyncMasterDriver, Master, MasterDriver};
use modbus_rtu_core::bus::run_blocking;
use modbus_rtu_core::driver::{Clock, Input, Transport};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::trace::Trace;
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Bus, Call, Duration, Error, ExceptionCode, Instant, Peer, UnitId};

use crate::{LINE, UNIT, ms, text, with_parity};

const PEER: Peer = Peer::new(UNIT).with_timeout(Duration::from_millis(200)).with_retries(0);
/// In a script, this stands for a character with a parity error.
const DAMAGED: u8 = b'!';

/// Answers each request with the next of its scripts: runs of characters, each after a pause.
#[derive(Default)]
struct Scripted {
    now: Instant,
    scripts: VecDeque<Vec<(Duration, Vec<u8>)>>,
    incoming: VecDeque<(Instant, u8)>,
    sent: Vec<Vec<u8>>,
    /// How long the platform stalls after sending.
    stall: Duration,
}

impl Clock for Scripted {
    fn now(&mut self) -> Instant {
        self.now
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.now = self.now.max(deadline);
    }
}

impl Transport for Scripted {
    type Error = ();

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, ()> {
        self.now += if self.sent.is_empty() { ms(0) } else { std::mem::take(&mut self.stall) };
        let Some(&(at, byte)) = self.incoming.front().filter(|it| it.0 <= deadline.max(self.now))
        else {
            self.sleep_until(deadline);
            return Ok(Input::Nothing);
        };
        self.incoming.pop_front();
        self.sleep_until(at);
        buffer[0] = byte;
        Ok(if byte == DAMAGED { Input::Damaged } else { Input::Bytes(1) })
    }

    fn send(&mut self, text: &[u8]) -> Result<(), ()> {
        self.sent.push(text.to_vec());
        self.now += LINE.wire_time(text.len());
        let mut at = self.now;
        for (pause, run) in self.scripts.pop_front().unwrap_or_default() {
            at += pause;
            for byte in run {
                at += LINE.wire_time(1);
                self.incoming.push_back((at, byte));
            }
        }
        Ok(())
    }
}

fn line(scripts: impl IntoIterator<Item = Vec<(Duration, Vec<u8>)>>) -> Scripted {
    Scripted { scripts: scripts.into_iter().collect(), ..Scripted::default() }
}

fn at_once(texts: &[&[u8]]) -> Vec<(Duration, Vec<u8>)> {
    vec![(ms(0), texts.concat())]
}

fn reply(value: u8) -> Vec<u8> {
    text(17, &[3, 2, 0, value])
}

fn read(bus: &mut impl Bus<Error = ()>, peer: Peer) -> Result<u16, Error<()>> {
    let mut word = [0];
    bus.read_holding_registers(peer, 0, &mut word).map(|()| word[0])
}

fn read_with(script: Vec<(Duration, Vec<u8>)>) -> Result<u16, Error<()>> {
    read(&mut MasterDriver::new(line([script]), Master::new(LINE)), PEER)
}

#[test]
fn the_longest_request_and_the_longest_reply() {
    let data: Vec<u8> = (0..250).collect();
    let scripts = [
        at_once(&[&text(17, &[&[3, 250][..], &data].concat())]),
        at_once(&[&text(17, &[16, 0, 0, 0, 123])]),
    ];
    let (mut bus, mut words) = (MasterDriver::new(line(scripts), Master::new(LINE)), [0; 125]);
    bus.read_holding_registers(PEER, 0, &mut words).unwrap();
    bus.write_registers(PEER, 0, &words[..123]).unwrap();
    let write = [&[16, 0, 0, 0, 123, 246][..], &data[..246]].concat();
    assert_eq!(bus.transport_mut().sent, [text(17, &[3, 0, 0, 0, 125]), text(17, &write)]);
}

#[test]
fn the_reply_is_found_among_other_things() {
    let others: [&[u8]; 6] =
        [b"\0\xFF", b"!", b":1103", b":110302000700\r\n", &text(18, &[3, 2, 0, 1]), b"hello\r\n"];
    for other in others {
        assert_eq!(read_with(at_once(&[other, &reply(7), other])), Ok(7), "{other:?}");
    }
    assert_eq!(read_with(at_once(&[&with_parity(&reply(7))])), Ok(7));
}

#[test]
fn each_fault_has_its_own_error() {
    let cases: [(&[u8], _); 9] = [
        (b"", Fault::Timeout),
        (b"\0", Fault::Timeout),
        (b"hello", Fault::Noise),
        (b":110302000700\r\n", Fault::Lrc),
        (b":1103020!07E3\r\n", Fault::Line),
        (b":110302", Fault::Truncated { received: 3 }),
        (&text(18, &[3, 2, 0, 1]), Fault::OtherUnit(UnitId::new(18).unwrap())),
        (&text(17, &[3, 4, 0, 1, 0, 2]), Fault::ByteCount { expected: 2, actual: 4 }),
        (&text(17, &[3, 0, 0, 0, 1]), Fault::UnexpectedEcho),
    ];
    for (text, fault) in cases {
        assert_eq!(read_with(at_once(&[text])), Err(Error::Failed(fault)));
    }
    let refused = Error::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS);
    assert_eq!(read_with(at_once(&[&text(17, &[0x83, 2])])), Err(refused));
}

#[test]
fn a_reply_may_pause_for_a_second_between_characters() {
    let dribble = |pause| {
        let pauses = [ms(190)].into_iter().chain(std::iter::repeat(pause));
        pauses.zip(reply(7).into_iter().map(|byte| vec![byte])).collect()
    };
    assert_eq!(read_with(dribble(ms(999))), Ok(7));
    assert!(read_with(dribble(ms(1001))).is_err());
}

#[test]
fn a_reply_that_waited_out_a_stall_is_taken() {
    let line = Scripted { stall: ms(5000), ..line([at_once(&[&reply(7)])]) };
    assert_eq!(read(&mut MasterDriver::new(line, Master::new(LINE)), PEER), Ok(7));
}

#[test]
fn babble_cannot_keep_the_wait_open() {
    for babble in [b":11".repeat(10_000), [b":".to_vec(), b"11".repeat(10_000)].concat()] {
        let mut bus = MasterDriver::new(line([at_once(&[&babble])]), Master::new(LINE));
        assert!(read(&mut bus, PEER).is_err());
        assert!(bus.now() < Instant::from_millis(600));
        assert_eq!(read(&mut bus, PEER), Err(Error::NotSent(Fault::LineBusy)));
    }
}

#[test]
fn a_read_is_repeated_and_a_write_is_not() {
    let bad = at_once(&[b":110302000700\r\n"]);
    let scripts = [bad.clone(), at_once(&[&reply(7)]), bad];
    let mut bus = MasterDriver::new(line(scripts), Master::new(LINE));
    assert_eq!(read(&mut bus, PEER.with_retries(3)), Ok(7));
    let unknown = Error::OutcomeUnknown(Fault::Lrc);
    assert_eq!(bus.write_register(PEER.with_retries(3), 0, 1), Err(unknown));
    assert_eq!((bus.counters().requests, bus.counters().crc_errors), (3, 2));
}

#[test]
fn a_late_reply_is_not_taken_for_the_next() {
    let scripts = [vec![(ms(230), reply(1))], at_once(&[&reply(2)])];
    let mut bus = MasterDriver::new(line(scripts), Master::new(LINE));
    assert_eq!(read(&mut bus, PEER), Err(Error::Failed(Fault::Timeout)));
    assert_eq!(read(&mut bus, PEER), Ok(2));
}

#[test]
fn an_echo_is_never_success() {
    let request = text(17, &[6, 0, 0, 0, 1]);
    let write = |texts: &[&[u8]]| {
        let master = Master::new(LINE).with_echo(true);
        MasterDriver::new(line([at_once(texts)]), master).write_register(PEER, 0, 1)
    };
    assert_eq!(write(&[&request, &request]), Ok(()));
    assert_eq!(write(&[&request]), Err(Error::OutcomeUnknown(Fault::Timeout)));
    assert_eq!(write(&[&reply(1), &request]), Err(Error::OutcomeUnknown(Fault::BadEcho)));
    assert!(write(&[b":1106!", &request]).is_err());
}

#[test]
fn a_broadcast_succeeds_after_the_turnaround_and_a_broadcast_read_is_not_sent() {
    let mut bus = MasterDriver::new(line([at_once(&[&reply(7)])]), Master::new(LINE));
    assert_eq!(bus.write_register(UnitId::BROADCAST.into(), 0, 1), Ok(()));
    assert!(bus.now() >= Instant::from_millis(100));
    assert!(matches!(read(&mut bus, UnitId::BROADCAST.into()), Err(Error::Invalid(_))));
    assert_eq!(bus.transport_mut().sent, [b":000600000001F9\r\n"]);
}

#[test]
fn traces_show_decoded_bytes_and_no_secret() {
    let traces = RefCell::new(Vec::new());
    let tracer = |trace: Trace<'_>| traces.borrow_mut().push(trace.bytes().to_vec());
    let scripts =
        [at_once(&[&reply(7)]), at_once(&[b":11060000AB!", &text(17, &[6, 0, 0, 0xAB, 0xCD])])];
    let mut bus = MasterDriver::new(line(scripts), Master::with_tracer(LINE, tracer));
    read(&mut bus, PEER).unwrap();
    let password = Request::WriteSingleRegister { address: 0, value: 0xABCD };
    bus.transact(&Call::new(PEER, password).secret()).unwrap();
    let expected: [&[u8]; 5] =
        [&[17, 3, 0, 0, 0, 1, 0xEB], &[17, 3, 2, 0, 7, 0xE3], &[17, 6], &[], &[17, 6]];
    assert_eq!(*traces.borrow(), expected);
}

#[test]
fn after_a_dropped_call_the_next_does_not_get_its_reply() {
    for polls in 0..40 {
        let wire = VirtualBus::new(LINE);
        let mut bus = AsyncMasterDriver::new(wire.async_port(), Master::new(LINE));
        wire.inject(ms(50), &reply(1));
        let mut word = [0];
        {
            let mut dropped = pin!(bus.read_holding_registers(PEER, 0, &mut word));
            let cx = &mut Context::from_waker(Waker::noop());
            _ = (0..polls).any(|_| dropped.as_mut().poll(cx).is_ready());
        }
        if bus.counters().requests == 1 {
            let next = run_blocking(bus.read_holding_registers(PEER, 1, &mut word));
            assert_eq!(next, Err(Error::Failed(Fault::Timeout)), "dropped after {polls} polls");
        } else {
            assert!(polls < 3);
        }
    }
}

#[test]
fn a_reply_may_end_in_lf_or_cr_alone() {
    for end in [&b"\n"[..], b"\r", b"\n\r"] {
        assert_eq!(read_with(at_once(&[b":1103020007E3", end])), Ok(7));
        assert_eq!(read_with(at_once(&[b":1103020007E4", end])), Err(Error::Failed(Fault::Lrc)));
    }
}

#[test]
fn a_reply_with_another_start_is_traced_and_taken_on_request() {
    const REPLY: &[u8] = b">1103020007E3\r\n";
    let mut skipped = Vec::new();
    let tracer = |trace: Trace<'_>| {
        if trace.kind() == modbus_rtu_core::trace::TraceKind::Discarded {
            skipped.extend_from_slice(trace.bytes());
        }
    };
    let strict = Master::with_tracer(LINE, tracer);
    let result = read(&mut MasterDriver::new(line([at_once(&[REPLY])]), strict), PEER);
    assert_eq!((result, &skipped[..]), (Err(Error::Failed(Fault::Noise)), REPLY));

    let scripts = [at_once(&[REPLY]), at_once(&[&reply(8)])];
    let mut bus = MasterDriver::new(line(scripts), Master::new(LINE).with_reply_start(b'>'));
    assert_eq!([read(&mut bus, PEER), read(&mut bus, PEER)], [Ok(7), Ok(8)]);
}
