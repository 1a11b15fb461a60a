//! Under any traffic, a transaction ends, accepts only a reply that was on the line and answers
//! its request, and sends an action once.

#![no_main]

use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::master::{Effect, Master};
use modbus_rtu_core::wire::{Frame, MAX_FRAME, Request, Response};
use modbus_rtu_core::{Call, Duration, Error, Instant, Peer, UnitId};
use modbus_rtu_fuzz::UNIT;
use modbus_rtu_fuzz::traffic::{Policy, Traffic};

/// Judges a reply without the master's own check.
fn answers(request: Request<'_>, response: Response<'_>) -> bool {
    match (request, response) {
        (Request::ReadCoils(range), Response::ReadCoils(bits)) => {
            bits.len() == range.count().into()
        }
        (Request::ReadHoldingRegisters(range), Response::ReadHoldingRegisters(words)) => {
            words.len() == range.count().into()
        }
        (Request::WriteSingleRegister { address, value }, _) => {
            response == Response::WriteSingleRegister { address, value }
        }
        (
            Request::WriteMultipleRegisters { address, values },
            Response::WriteMultipleRegisters(range),
        ) => (range.start(), range.count().into()) == (address, values.len()),
        _ => request.function() == response.function(),
    }
}

fuzz_target!(|input: (Policy, [bool; 2], Option<u8>, Vec<u8>, Vec<Traffic>)| {
    let (policy, [echo, broadcast], reply_len, pdu, traffic) = input;
    let Ok(request) = Request::parse(&pdu) else { return };
    let unit = if broadcast { UnitId::BROADCAST } else { UNIT };
    let call = Call::new(
        Peer::new(unit).with_timeout(Duration::from_millis(100)).with_retries(2),
        request,
    );
    let call = reply_len.map_or(call, |len| call.with_reply_len(len));
    let mut master = Master::new(policy.framing()).with_echo(echo);
    let (mut now, mut sent, mut heard) = (Instant::ZERO, 0, Vec::new());
    if master.start(now, &call).is_err() {
        return assert!(broadcast, "what parses can be sent");
    }

    let mut traffic = traffic.into_iter();
    while master.is_busy() {
        let step = traffic.next();
        let until = step.as_ref().map_or(Instant::NEVER, |step| now + step.pause());
        let polled = step.as_ref().is_none_or(Traffic::is_polled);
        while let Some(at) = master.poll_at().filter(|at| polled && *at <= until) {
            now = now.max(at);
            master.handle_timeout(now);
            if master.poll_transmit(now).is_some() {
                sent += 1;
                master.handle_sent(now);
            }
            assert!(
                master.poll_at().is_none_or(|next| next > now),
                "no deadline is left in the past"
            );
        }
        now = until;
        match step.map(|step| step.bytes()) {
            Some(Some(bytes)) => {
                master.handle_bytes(now, &bytes);
                heard.extend(bytes.into_iter().map(Some));
            }
            Some(None) => {
                master.handle_line_error(now);
                heard.push(None);
            }
            None => assert!(master.is_finished(), "silence ends every transaction"),
        }
    }

    assert!(sent <= if call.effect() == Effect::Acts { 1 } else { 3 });
    match master.poll_result().expect("a finished transaction has a result") {
        Ok(reply) if broadcast => assert!(reply.pdu().is_empty() && sent == 1),
        Ok(reply) => {
            let frame: Vec<_> = Frame::encode(UNIT, reply.pdu(), &mut [0; MAX_FRAME])
                .unwrap()
                .iter()
                .copied()
                .map(Some)
                .collect();
            assert!(sent > 0 && heard.windows(frame.len()).any(|bytes| bytes == frame));
            assert!(
                matches!(request, Request::Custom { .. })
                    || answers(request, reply.response().unwrap())
            );
        }
        Err(Error::NotSent(_)) => assert_eq!(sent, 0),
        Err(Error::Failed(_)) => assert_eq!(call.effect(), Effect::Reads),
        Err(_) => assert!(sent > 0),
    }
});
