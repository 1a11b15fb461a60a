//! The parts of serving a request that are the same under every framing.

use super::counters::count;
use super::diagnostics::is_restart;
use super::dispatch::dispatch;
use super::{Context, Counters, Event, Functions, Handler, Unit};
use crate::wire::{ENVELOPE, ExceptionCode, FunctionCode, MAX_FRAME, MIN_FRAME, Writer};

/// A handler's answer: the length of its data, or an exception.
pub(super) type Answer = Result<usize, ExceptionCode>;

/// Whether a message that starts with `function` is a request that some unit could serve.
#[inline]
pub(super) fn is_request(function: u8) -> bool {
    // Answering an exception could set two slaves talking to each other for ever.
    function < FunctionCode::EXCEPTION_BIT
}

/// Puts the request in `pdu` to `unit`, which leaves its reply's data behind the function code.
/// Returns `None` if the unit is not to hear the request.
///
/// `len` is the length of the request as an RTU frame, which is what a profile limits. A slave that
/// is not timed byte by byte has flash to spare, and is compiled `for_speed`.
#[inline(always)]
pub(super) fn ask<H: Handler + ?Sized>(
    unit: &mut Unit<H>,
    counters: &mut Counters,
    cx: &mut Context,
    pdu: &mut [u8],
    len: usize,
    resumed: bool,
    for_speed: bool,
) -> Option<Answer> {
    let profile = unit.handler.profile();
    let broadcast = cx.unit().is_broadcast();
    let len = len.clamp(MIN_FRAME, MAX_FRAME);
    cx.silent = broadcast;
    if !resumed {
        if len > profile.max_frame.into() {
            count(&mut counters.overruns, 1);
            return None;
        }
        count(&mut counters.requests, 1);
        unit.handler.observe(cx.now(), Event::Received { broadcast });

        let request = pdu.get(..len - 3).unwrap_or_default();
        let muted = profile.functions.contains(Functions::DIAGNOSTICS) && unit.listen_only;
        cx.silent |= muted;
        if muted && !is_restart(request) {
            count(&mut counters.unanswered, 1);
            return None;
        }
        // The guide counts a broadcast read as refused, though nobody is told (§6.1).
        if broadcast && cx.function().needs_reply() {
            return Some(Err(ExceptionCode::ILLEGAL_FUNCTION));
        }
        if let Err(code) = unit.handler.admit(cx, request) {
            return Some(Err(code));
        }
    }
    let room = usize::from(profile.max_frame).min(pdu.len() + ENVELOPE).saturating_sub(MIN_FRAME);
    let [_, data @ ..] = pdu else { return None };
    // A broadcast must reach the next unit unchanged.
    let data = &mut Writer::holding(data, len - MIN_FRAME, if broadcast { 0 } else { room });
    let result = if resumed {
        unit.handler.resume(cx, data)
    } else {
        dispatch(unit, counters, cx, data, for_speed)
    };
    Some(result.map(|()| data.len()))
}

/// Counts a request that was carried out, for function 11.
#[inline]
pub(super) fn count_success<H: ?Sized>(unit: &mut Unit<H>, cx: &Context) {
    if cx.function() != FunctionCode::GET_COMM_EVENT_COUNTER {
        count(&mut unit.event_count, 1);
    }
}

/// Counts a request that was refused.
#[inline]
pub(super) fn count_exception(counters: &mut Counters, code: ExceptionCode) {
    count(&mut counters.exceptions, 1);
    count(&mut counters.busy, (code == ExceptionCode::DEVICE_BUSY).into());
    let negative = code == ExceptionCode::NEGATIVE_ACKNOWLEDGE;
    count(&mut counters.negative_acknowledges, negative.into());
}
