/// What a master has seen since it was made. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Counters {
    /// Frames sent, retries included.
    pub requests: u32,
    /// Good replies, exceptions included.
    pub replies: u32,
    /// Exception replies.
    pub exceptions: u32,
    /// Requests sent again.
    pub retries: u32,
    /// Attempts after which nothing came.
    pub timeouts: u32,
    /// Attempts whose reply had a bad CRC or a parity error, or stopped short.
    pub crc_errors: u32,
    /// Good frames that did not answer the request: late, doubled or wrong.
    pub stray_frames: u32,
    /// Bytes thrown away that were no part of a good frame.
    pub skipped_bytes: u32,
}

impl Counters {
    pub(crate) const ZERO: Self = Self {
        requests: 0,
        replies: 0,
        exceptions: 0,
        retries: 0,
        timeouts: 0,
        crc_errors: 0,
        stray_frames: 0,
        skipped_bytes: 0,
    };
}

#[inline]
pub(crate) fn count(counter: &mut u32, by: usize) {
    *counter = counter.wrapping_add(by as u32);
}
