//! A slave's address and timing, as its master sees them.

use core::fmt;

use crate::time::Duration;
use crate::wire::UnitId;

const SECOND: u32 = 1_000_000;
const RETRIES: u8 = 1;

// The bits of `Peer::chosen`.
const GAP_CHARACTERS: u8 = 1 << 0;
const QUIET: u8 = 1 << 1;
const PATIENCE: u8 = 1 << 2;
const REPLY_LIMIT: u8 = 1 << 3;

/// A flag that `==` ignores.
///
/// A peer whose timeout was set to the default must equal one that was left alone. A hand-written
/// `PartialEq` could see to that, but a constant `Peer` could then not be a `match` pattern. So the
/// flag is the sign of a zero: `0.0` and `-0.0` are equal. No floating-point arithmetic is linked
/// unless peers are compared.
#[derive(Clone, Copy, PartialEq)]
struct UncomparedFlag(f32);

impl UncomparedFlag {
    const CLEAR: Self = Self(0.0);
    const SET: Self = Self(-0.0);

    const fn is_set(self) -> bool {
        self.0.is_sign_negative()
    }
}

impl Eq for UncomparedFlag {}

/// A slave as its master sees it: its unit and its timing.
///
/// Each time is capped at 71 minutes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Peer {
    unit: UnitId,
    retries: u8,
    gap_characters: u8,
    /// Which values were set, and so survive [`Self::or`].
    chosen: u8,
    timeout_chosen: UncomparedFlag,
    // The times are microseconds in 32 bits, because a peer is copied into every flow.
    timeout: u32,
    gap: u32,
    quiet: u32,
    patience: u32,
    reply_limit: u32,
}

impl Peer {
    /// The slave at `unit`, with a timeout of one second, one retry and no extra gap.
    pub const fn new(unit: UnitId) -> Self {
        Self {
            unit,
            retries: RETRIES,
            gap_characters: 0,
            chosen: 0,
            timeout_chosen: UncomparedFlag::CLEAR,
            timeout: SECOND,
            gap: 0,
            quiet: SECOND,
            patience: 0,
            reply_limit: 0,
        }
    }

    /// The same timing for another unit.
    #[must_use]
    pub const fn with_unit(mut self, unit: UnitId) -> Self {
        self.unit = unit;
        self
    }

    /// Sets how long the first byte of a reply may take. Wire time is added to it.
    #[must_use]
    pub const fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.as_micros_u32();
        self.timeout_chosen = UncomparedFlag::SET;
        self.with_default_quiet_period()
    }

    /// Sets how often a request is sent again when no good reply comes, if its
    /// [`Effect`](super::Effect) allows.
    #[must_use]
    pub const fn with_retries(mut self, retries: u8) -> Self {
        self.retries = retries;
        self
    }

    /// Sets how much longer than usual the line stays silent before each request.
    #[must_use]
    pub const fn with_gap(mut self, gap: Duration) -> Self {
        self.gap = gap.as_micros_u32();
        self
    }

    /// Sets the least silence before each request in characters, for a slave that needs more than
    /// the specification's 3.5. The time of [`Self::with_gap`] comes on top.
    #[must_use]
    pub const fn with_frame_gap_chars(mut self, characters: u8) -> Self {
        self.gap_characters = characters;
        self.chosen |= GAP_CHARACTERS;
        self
    }

    /// Sets how long the line is left alone after a timeout, so that a late reply is thrown away
    /// and not taken for the next one. By default it is as long as the timeout, but at most a
    /// second for a slave with a [reply limit](Self::with_reply_limit).
    #[must_use]
    pub const fn with_quiet_period(mut self, quiet: Duration) -> Self {
        self.quiet = quiet.as_micros_u32();
        self.chosen |= QUIET;
        self
    }

    /// Sets how long a typed read goes on asking a slave that answers "busy" (exception 06).
    /// By default it does not ask again.
    #[must_use]
    pub const fn with_patience(mut self, patience: Duration) -> Self {
        self.patience = patience.as_micros_u32();
        self.chosen |= PATIENCE;
        self
    }

    /// Sets the latest that the slave's manual lets a reply begin, counted from the request.
    ///
    /// After a request that went unanswered, the slave gets no new one until this time is over,
    /// however short the timeout is. So a late reply is never taken for the answer to a later
    /// request. Other units wait only for the quiet period, and a late reply that comes during
    /// their transactions is passed over. By default there is no limit, and only the quiet period
    /// guards against late replies.
    #[must_use]
    pub const fn with_reply_limit(mut self, limit: Duration) -> Self {
        self.reply_limit = limit.as_micros_u32();
        self.chosen |= REPLY_LIMIT;
        self.with_default_quiet_period()
    }

    /// Derives the quiet period from the other times, unless it was set.
    const fn with_default_quiet_period(mut self) -> Self {
        if self.chosen & QUIET == 0 {
            let capped = self.reply_limit > 0 && self.timeout > SECOND;
            self.quiet = if capped { SECOND } else { self.timeout };
        }
        self
    }

    /// Takes from `defaults` each value that was set there and not here. The unit stays.
    /// One retry and a gap of zero count as not set.
    ///
    /// A device uses it to bring its own timing without overruling its user.
    ///
    /// ```
    /// use modbus_rtu_core::time::Duration;
    /// use modbus_rtu_core::{Peer, UnitId};
    ///
    /// const SLOW: Peer = Peer::new(UnitId::BROADCAST)
    ///     .with_timeout(Duration::from_secs(7))
    ///     .with_reply_limit(Duration::from_secs(7));
    ///
    /// let unit = UnitId::new(3).unwrap();
    /// let peer = Peer::new(unit).with_timeout(Duration::from_secs(1)).or(SLOW);
    /// assert_eq!(peer.unit(), unit);
    /// assert_eq!(peer.timeout(), Duration::from_secs(1));
    /// assert_eq!(peer.reply_limit(), Duration::from_secs(7));
    /// ```
    #[must_use]
    #[inline]
    pub const fn or(mut self, defaults: Self) -> Self {
        let missing = defaults.chosen & !self.chosen;
        if !self.timeout_chosen.is_set() {
            self.timeout = defaults.timeout;
            self.timeout_chosen = defaults.timeout_chosen;
        }
        if self.retries == RETRIES {
            self.retries = defaults.retries;
        }
        if self.gap == 0 {
            self.gap = defaults.gap;
        }
        if missing & GAP_CHARACTERS != 0 {
            self.gap_characters = defaults.gap_characters;
        }
        if missing & QUIET != 0 {
            self.quiet = defaults.quiet;
        }
        if missing & PATIENCE != 0 {
            self.patience = defaults.patience;
        }
        if missing & REPLY_LIMIT != 0 {
            self.reply_limit = defaults.reply_limit;
        }
        self.chosen |= missing;
        self.with_default_quiet_period()
    }

    /// The unit.
    pub const fn unit(&self) -> UnitId {
        self.unit
    }

    /// See [`Self::with_timeout`].
    pub const fn timeout(&self) -> Duration {
        Duration::from_micros(self.timeout as u64)
    }

    /// See [`Self::with_retries`].
    pub const fn retries(&self) -> u8 {
        self.retries
    }

    /// See [`Self::with_gap`].
    pub const fn gap(&self) -> Duration {
        Duration::from_micros(self.gap as u64)
    }

    /// See [`Self::with_frame_gap_chars`]. It is zero by default.
    pub const fn frame_gap_chars(&self) -> u8 {
        self.gap_characters
    }

    /// See [`Self::with_quiet_period`].
    pub const fn quiet_period(&self) -> Duration {
        Duration::from_micros(self.quiet as u64)
    }

    /// See [`Self::with_patience`]. It is zero by default.
    pub const fn patience(&self) -> Duration {
        Duration::from_micros(self.patience as u64)
    }

    /// See [`Self::with_reply_limit`]. It is zero by default.
    pub const fn reply_limit(&self) -> Duration {
        Duration::from_micros(self.reply_limit as u64)
    }
}

/// A peer as a [`Call`](super::Call) keeps it.
///
/// It is filled field by field. For a plain copy a Cortex-M0 links `memcpy`, which is 8 % of a
/// small master's flash.
#[derive(Clone, Copy)]
pub(super) struct Unpacked(UnitId, [u8; 3], UncomparedFlag, [u32; 5]);

impl Unpacked {
    #[inline(always)]
    pub(super) const fn of(peer: Peer) -> Self {
        let times = [peer.timeout, peer.gap, peer.quiet, peer.patience, peer.reply_limit];
        Self(
            peer.unit,
            [peer.retries, peer.gap_characters, peer.chosen],
            peer.timeout_chosen,
            times,
        )
    }

    #[inline(always)]
    pub(super) const fn peer(self) -> Peer {
        let Self(unit, [retries, gap_characters, chosen], timeout_chosen, times) = self;
        let [timeout, gap, quiet, patience, reply_limit] = times;
        Peer {
            unit,
            retries,
            gap_characters,
            chosen,
            timeout_chosen,
            timeout,
            gap,
            quiet,
            patience,
            reply_limit,
        }
    }
}

impl From<UnitId> for Peer {
    fn from(unit: UnitId) -> Self {
        Self::new(unit)
    }
}

impl fmt::Debug for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Peer")
            .field("unit", &self.unit)
            .field("timeout", &self.timeout())
            .field("retries", &self.retries)
            .field("gap", &self.gap())
            .field("frame_gap_chars", &self.gap_characters)
            .field("quiet_period", &self.quiet_period())
            .field("patience", &self.patience())
            .field("reply_limit", &self.reply_limit())
            .finish()
    }
}
