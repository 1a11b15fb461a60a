//! A call that waits in a poller, with a copy of its data.

use crate::master::{Call, Peer};
use crate::schedule::Ask;
use crate::time::Instant;
use crate::wire::{self, Writer};

/// The longest PDU, which is enough to write 29 registers.
const ROOM: usize = 64;

pub(super) struct Command {
    pub(super) ask: Ask,
    /// The call without its data.
    shell: Call<'static>,
    len: usize,
    pdu: [u8; ROOM],
}

impl Command {
    pub(super) fn new(now: Instant, call: &Call<'_>) -> Result<Self, wire::Error> {
        let mut pdu = [0; ROOM];
        let mut out = Writer::new(&mut pdu);
        call.request().check_unit(call.peer().unit())?;
        call.request().encode(&mut out)?;
        let (ask, len) = (Ask::new(call.peer(), call.effect(), now), out.len());
        Ok(Self { ask, shell: call.as_custom(), len, pdu })
    }

    pub(super) const fn is_secret(&self) -> bool {
        self.shell.is_secret()
    }

    pub(super) fn call(&self, peer: Peer) -> Call<'_> {
        let data = self.pdu.get(1..self.len).unwrap_or_default();
        self.shell.with_data(data).with_peer(peer)
    }
}
