//! Under any characters and timing, Modbus ASCII passes only good frames, the slave's replies answer
//! their requests, the master ends and sends a write once, and all of them recover.

#![no_main]

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::ascii::{Decoder, Frame, MAX_TEXT, Master, Slave};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::slave::{Arrays, Traced, Unit};
use modbus_rtu_core::trace::{Trace, TraceKind};
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{Call, Duration, Instant, Peer, UnitId};
use modbus_rtu_fuzz::UNIT;

const WRITE: [u8; 5] = [6, 0, 1, 0, 2];

#[derive(Arbitrary, Clone, Debug)]
enum Text {
    Raw(Vec<u8>),
    /// A unit from 0 to 2 and a PDU with a good LRC, less this many characters at the end.
    Frame(u8, Vec<u8>, Option<u8>),
    LineError,
}

/// Characters, or `None` for a line error, each with the time at which they come.
type Steps = [(Instant, Option<Vec<u8>>)];

fn encode(unit: UnitId, pdu: &[u8]) -> Vec<u8> {
    Frame::encode(unit, pdu, &mut [0; MAX_TEXT]).unwrap_or_default().to_vec()
}

/// Checks that each frame found is what the latest characters spell.
fn decode(steps: &Steps) {
    let (mut decoder, mut heard) = (Decoder::new(), Vec::new());
    for (_, text) in steps {
        if text.is_none() {
            assert!(decoder.push_error().is_none_or(|segment| segment.frame().is_err()));
            heard.clear();
        }
        for &character in text.iter().flatten() {
            heard.push(character.to_ascii_uppercase());
            if let Some(Ok(frame)) = decoder.push(character).map(|segment| segment.frame()) {
                let text = encode(frame.unit(), frame.pdu());
                assert!(!text.is_empty() && heard.ends_with(&text));
            }
        }
    }
}

fn serve(steps: &Steps, echo: bool) {
    let mut request = None;
    let judge = |trace: Trace<'_>| match (trace.kind(), trace.bytes()) {
        (TraceKind::Received, [unit, pdu @ .., _]) => request = Some((*unit, pdu.to_vec())),
        (TraceKind::Sent, [unit, reply @ .., _]) => {
            let (addressed, request) = request.take().expect("one request gets one reply");
            assert_eq!([addressed, *unit], [UNIT.get(); 2]);
            assert!(matches!(Reply::check(&request, reply), Ok(_) | Err(Fault::Exception(_))));
        }
        _ => {}
    };
    let mut units = Traced::new(Unit::new(UNIT, Arrays::<2000, 8, 8, 125>::new()), judge);
    let mut slave = Slave::new(Line::DEFAULT).with_echo(echo);
    let end = steps.last().map_or(Instant::ZERO, |step| step.0) + Duration::from_secs(5);
    let probe = [(end, Some(encode(UNIT, &WRITE))), (end + Duration::from_secs(1), None)];
    let mut latest_reply = None;
    for (now, text) in steps.iter().chain(&probe) {
        while let Some(at) = slave.poll_at().filter(|at| at <= now) {
            latest_reply = slave.poll(at, &mut units).map(<[u8]>::to_vec);
            slave.handle_sent(at);
            assert!(
                slave.poll_at().is_none_or(|next| next > at),
                "no deadline is left in the past"
            );
        }
        match text {
            Some(text) => slave.handle_bytes(*now, text, &mut units),
            None => slave.handle_line_error(*now, &mut units),
        }
    }
    assert_eq!(latest_reply, Some(encode(UNIT, &WRITE)));
}

fn write(steps: &Steps, echo: bool) {
    let mut master = Master::new(Line::DEFAULT).with_echo(echo).with_reply_start(b'>');
    let request = Request::WriteSingleRegister { address: 1, value: 2 };
    master.start(Instant::ZERO, &Call::new(Peer::new(UNIT).with_retries(2), request)).unwrap();
    for (now, text) in steps.iter().chain(&[(Instant::from_millis(1 << 30), None)]) {
        while let Some(at) = master.poll_at().filter(|at| at <= now) {
            master.handle_timeout(at);
            master.poll_transmit(at);
            master.handle_sent(at);
        }
        match text {
            Some(text) => master.handle_bytes(*now, text),
            None => master.handle_line_error(*now),
        }
    }
    assert!(master.counters().requests <= 1);
    if master.poll_result().expect("the transaction has ended").is_ok() {
        // A master takes either start, and CR, LF or both as the end.
        let heard = steps.iter().flat_map(|(_, text)| text.as_deref().unwrap_or(b"!"));
        let heard: Vec<_> = (heard.map(u8::to_ascii_uppercase))
            .map(|character| match character {
                b'>' => b':',
                b'\n' => b'\r',
                other => other,
            })
            .collect();
        let text = encode(UNIT, &WRITE);
        let copies = heard.windows(text.len() - 1).filter(|part| text.starts_with(part)).count();
        assert!(copies > usize::from(echo));
    }
}

fuzz_target!(|input: (bool, Vec<(u8, Text)>)| {
    let (echo, mut now) = (input.0, Instant::ZERO);
    let step = |(pause, text): (u8, Text)| {
        // From nothing to 1.7 s.
        now += Duration::from_micros(u64::from(pause).pow(3) / 10);
        let text = match text {
            Text::Raw(text) => Some(text),
            Text::Frame(unit, pdu, lost) => {
                let mut text = encode(UnitId::including_reserved(unit % 3), &pdu);
                text.truncate(text.len().saturating_sub(lost.unwrap_or(0).into()));
                Some(text)
            }
            Text::LineError => None,
        };
        (now, text)
    };
    let steps: Vec<_> = input.1.into_iter().map(step).collect();
    serve(&steps, echo);
    decode(&steps);
    write(&steps, echo);
});
