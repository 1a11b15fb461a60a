//! The request in hand: its timing, and what its reply must look like.

use super::Effect;
use super::cause::Finding;
use crate::time::Micros;
use crate::wire::{self, LengthRule};

/// The length of an incoming frame that only silence ends.
pub(super) const UNKNOWN_LENGTH: usize = 0;
/// The length of an incoming frame whose first bytes do not give it yet.
pub(super) const LENGTH_TO_COME: usize = usize::MAX;

/// From the request's frame and the first bytes of an incoming frame, gives the latter's length.
pub(super) type Predict = fn(&Pending, &[u8], &[u8]) -> usize;

/// From the request's frame, judges the PDU of a reply that has its unit and function.
pub(super) type Check = fn(&mut Pending, &[u8], &[u8]) -> Result<(), Finding>;

#[repr(C)] // Keeps the small fields within reach of the Cortex-M0's short offsets.
pub(super) struct Pending {
    pub(super) effect: Effect,
    pub(super) retries: u8,
    pub(super) secret: bool,
    /// Whether the correct reply can have the same bytes as the request.
    pub(super) may_be_mirrored: bool,
    /// The length of the request's frame.
    pub(super) len: usize,
    /// The length of a normal reply, as far as it follows from the request.
    pub(super) expected_len: usize,
    /// The silence before the request.
    pub(super) gap: Micros,
    /// How long the first byte of the reply may take, or a broadcast's turnaround delay.
    pub(super) timeout: Micros,
    /// How long the reply takes from its first byte until it is known to be over.
    pub(super) reply_time: Micros,
    pub(super) quiet: Micros,
    pub(super) reply_limit: Micros,
    /// It is `None` only before the first request.
    pub(super) check: Option<Check>,
    /// It is `None` if the reply has `expected_len`, and silence sets other frames apart.
    pub(super) predict: Option<Predict>,
    pub(super) rule: Option<LengthRule>,
    /// The length of the reply's PDU, if the caller has given it.
    pub(super) reply_len: Option<u8>,
    /// The rule that the latest malformed reply broke.
    pub(super) malformed: wire::Error,
}

impl Pending {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self {
            effect: Effect::Reads,
            retries: 0,
            secret: false,
            may_be_mirrored: false,
            reply_len: None,
            len: 0,
            expected_len: 0,
            gap: Micros::ZERO,
            timeout: Micros::ZERO,
            reply_time: Micros::ZERO,
            quiet: Micros::ZERO,
            reply_limit: Micros::ZERO,
            check: None,
            predict: None,
            rule: None,
            malformed: wire::Error::Truncated,
        }
    }
}
