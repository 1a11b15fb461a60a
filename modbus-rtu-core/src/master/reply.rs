//! Checking a reply against its request, and reading a reply that has passed.

use core::fmt;

use super::Fault;
use super::cause::{Cause, Finding};
use crate::wire::{self, Bits, ExceptionCode, FunctionCode, Registers, Request, Response};

/// A reply that was checked against its request. After a broadcast it is empty.
#[derive(Clone, Copy)]
pub struct Reply<'a> {
    pdu: &'a [u8],
    /// The quantity field of the request, which tells bits from padding.
    quantity: u16,
}

impl<'a> Reply<'a> {
    /// What a broadcast gets.
    pub const NONE: Self = Self { pdu: &[], quantity: 0 };

    /// Checks the PDU `reply` against the PDU `request`, for a [`Bus`](crate::Bus) of your own.
    ///
    /// # Errors
    /// [`Fault::Exception`] for a refusal, or what is wrong with `reply`.
    pub fn check(request: &[u8], reply: &'a [u8]) -> Result<Self, Fault> {
        check_reply(request, reply)?;
        let reply = Self::checked(request, reply);
        reply.exception().map_or(Ok(reply), |code| Err(Fault::Exception(code)))
    }

    #[inline]
    pub(crate) fn checked(request: &[u8], pdu: &'a [u8]) -> Self {
        Self { pdu, quantity: quantity(request).unwrap_or(0) }
    }

    #[inline]
    pub(crate) fn exception(&self) -> Option<ExceptionCode> {
        match *self.pdu {
            [FunctionCode::EXCEPTION_BIT..=0xFF, code] => Some(ExceptionCode::new(code)),
            _ => None,
        }
    }

    /// The function code and data.
    pub const fn pdu(&self) -> &'a [u8] {
        self.pdu
    }

    /// Everything behind the function code.
    pub fn data(&self) -> &'a [u8] {
        self.pdu.get(1..).unwrap_or_default()
    }

    /// The registers read by function 3, 4 or 23.
    #[inline]
    pub fn registers(&self) -> Option<Registers<'a>> {
        match self.pdu {
            [3 | 4 | 23, _, bytes @ ..] => Registers::from_bytes(bytes).ok(),
            _ => None,
        }
    }

    /// The bits read by function 1 or 2, without the padding.
    #[inline]
    pub fn bits(&self) -> Option<Bits<'a>> {
        match self.pdu {
            [1 | 2, _, bytes @ ..] => Bits::from_bytes(bytes, self.quantity.into()).ok(),
            _ => None,
        }
    }

    /// The reply's fields. `None` after a broadcast, or a custom request in a device's own layout.
    pub fn response(&self) -> Option<Response<'a>> {
        Some(match Response::parse(self.pdu).ok()? {
            Response::ReadCoils(_) => Response::ReadCoils(self.bits()?),
            Response::ReadDiscreteInputs(_) => Response::ReadDiscreteInputs(self.bits()?),
            other => other,
        })
    }
}

/// Shows no contents: a reply may hold a token.
impl fmt::Debug for Reply<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").field("len", &self.pdu.len()).finish_non_exhaustive()
    }
}

/// A copy of a [`Reply`], for a [`Bus`](crate::Bus) of your own that lets go of the bus under it
/// before it returns. It starts as [`Reply::NONE`].
#[cfg(feature = "std")]
#[derive(Clone, Default)]
pub struct KeptReply {
    pdu: std::vec::Vec<u8>,
    quantity: u16,
}

#[cfg(feature = "std")]
impl KeptReply {
    /// Makes this a copy of `reply`.
    pub fn keep(&mut self, reply: Reply<'_>) {
        self.pdu.clear();
        self.pdu.extend(reply.pdu);
        self.quantity = reply.quantity;
    }

    /// The reply that was kept.
    pub fn get(&self) -> Reply<'_> {
        Reply { pdu: &self.pdu, quantity: self.quantity }
    }
}

#[cfg(feature = "std")]
impl fmt::Debug for KeptReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

#[inline]
fn quantity(request: &[u8]) -> Option<u16> {
    request.get(3..)?.first_chunk().copied().map(u16::from_be_bytes)
}

/// The byte count that a read calls for.
#[inline]
pub(super) fn byte_count(request: &[u8]) -> Option<u8> {
    let quantity = usize::from(quantity(request)?);
    match request.first()? {
        1 | 2 => quantity.div_ceil(8).try_into().ok(),
        3 | 4 | 23 => quantity.checked_mul(2)?.try_into().ok(),
        _ => None,
    }
}

/// Whether the right reply to `request` is, or may be, the request itself.
#[inline]
pub(super) fn is_mirrored(request: &[u8]) -> bool {
    matches!(request, [5 | 6 | 8 | 21 | 22, ..])
}

/// Accepts the right reply and any exception to the same function.
#[inline]
pub(crate) fn check_reply(request: &[u8], reply: &[u8]) -> Result<(), Fault> {
    let mut malformed = wire::Error::Truncated;
    let checked = match is_exception(*request.first().ok_or(Fault::Length)?, reply) {
        Ok(false) => check_data(request, reply, &mut malformed),
        other => other.map(drop),
    };
    checked.map_err(|(cause, detail)| {
        let mut fault = Fault::Timeout;
        cause.describe(detail, malformed, &mut fault);
        fault
    })
}

/// Checks that `reply` is for the function `asked`, and says whether it is an exception.
#[inline]
pub(super) fn is_exception(asked: u8, reply: &[u8]) -> Result<bool, Finding> {
    let function = |code: u8| code & !FunctionCode::EXCEPTION_BIT;
    match *reply {
        [code, ..] if function(code) != asked => Err((Cause::OtherFunction, function(code).into())),
        [code, ..] if code == asked => Ok(false),
        [_, _] => Ok(true),
        _ => Err((Cause::Length, 0)),
    }
}

/// Checks the reply to a read that calls for `expected` bytes.
#[inline]
pub(super) fn check_counted(expected: u8, reply: &[u8]) -> Result<(), Finding> {
    match *reply {
        [_, actual, ..] if actual != expected => {
            Err((Cause::ByteCount, u16::from_le_bytes([expected, actual]).into()))
        }
        _ if reply.len() == 2 + usize::from(expected) => Ok(()),
        _ => Err((Cause::Length, 0)),
    }
}

/// Checks a reply that must repeat `echo`. Comparing the slices would link `memcmp`.
#[inline]
pub(super) fn check_echo(echo: &[u8], reply: &[u8]) -> Result<(), Finding> {
    let is_same = echo.len() == reply.len() && echo.iter().zip(reply).all(|(a, b)| a == b);
    if is_same { Ok(()) } else { Err((Cause::Mismatch, 0)) }
}

/// Checks what follows the function code, for any function. `malformed` gets the rule it breaks.
#[inline]
pub(super) fn check_data(
    request: &[u8],
    reply: &[u8],
    malformed: &mut wire::Error,
) -> Result<(), Finding> {
    match (byte_count(request), request) {
        (Some(expected), _) => check_counted(expected, reply),
        (_, [5 | 6 | 21 | 22, ..] | [8, 0, 0, ..]) => check_echo(request, reply),
        (_, [15 | 16, ..]) => check_echo(request.get(..5).unwrap_or(request), reply),
        _ => check_fields(request, reply, malformed).map_err(|cause| (cause, 0)),
    }
}

/// Checks the replies of the rare functions, by parsing request and reply in full.
fn check_fields(request: &[u8], reply: &[u8], malformed: &mut wire::Error) -> Result<(), Cause> {
    // If the request has a layout that only its device knows, the caller must check the reply.
    let Ok(request) = Request::parse(request) else { return Ok(()) };
    let response = Response::parse(reply).map_err(|error| match error {
        wire::Error::Truncated | wire::Error::TrailingBytes => Cause::Length,
        other => {
            *malformed = other;
            Cause::Malformed
        }
    })?;
    let fits = match (request, response) {
        (
            Request::Diagnostics { sub_function: a, .. },
            Response::Diagnostics { sub_function, .. },
        ) => a == sub_function,
        (Request::ReadFileRecord(reads), Response::ReadFileRecord(records)) => {
            reads.iter().map(|read| usize::from(read.count)).eq(records.iter().map(Registers::len))
        }
        (Request::ReadDeviceIdentification { scope, object }, response) => {
            matches!(response, Response::ReadDeviceIdentification(found) if found.scope == scope
                && (scope != wire::IdentificationScope::Single
                    || found.objects.iter().map(|found| found.id).eq([object])))
        }
        _ => true,
    };
    if fits { Ok(()) } else { Err(Cause::Mismatch) }
}
