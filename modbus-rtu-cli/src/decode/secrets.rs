//! Which bytes may be a password or a token.
//!
//! A device keeps them in certain holding registers. A request shows whether it is about those. A
//! reply does not, so it is only safe to show if it is sure which request it answers.

use std::collections::{BTreeMap, BTreeSet};

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table;

use crate::devices::{DEVICES, Device};

/// Whether the PDU `request`, or its reply, may carry a password or token of any known device.
pub(crate) fn touches(request: &[u8]) -> bool {
    writes_secret(request) || secret_read(request).is_some()
}

/// Whether the PDU `request` may carry a password or token itself. It need not be legal.
pub(crate) fn writes_secret(request: &[u8]) -> bool {
    // The data counts and not the quantity, which may be wrong.
    let words_behind = |header| request.len().saturating_sub(header).div_ceil(2) as u16;
    let (address, count) = match request.first() {
        Some(6 | 22) => (word(request, 1), 1),
        Some(16) => (word(request, 1), words_behind(6)),
        Some(23) => (word(request, 5), words_behind(10)),
        _ => return false,
    };
    address.is_some_and(|address| is_secret(address, count))
}

/// How many registers the PDU `request` reads, if a secret one is among them.
fn secret_read(request: &[u8]) -> Option<u16> {
    let (address, count) = (word(request, 1)?, word(request, 3)?);
    (matches!(request[0], 3 | 23) && is_secret(address, count)).then_some(count)
}

fn is_secret(address: u16, count: u16) -> bool {
    let mut secrets = DEVICES.iter().flat_map(|device| device.secrets);
    let span = Span::new(Table::Holding, address, count);
    secrets.any(|secret| secret.overlaps(span))
}

fn word(pdu: &[u8], at: usize) -> Option<u16> {
    pdu.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

/// How many bytes at the front of a secret PDU are only its function, addresses and counts.
pub(super) fn header_len(pdu: &[u8], is_request: bool) -> usize {
    match (pdu.first(), is_request) {
        (Some(6 | 22), _) => 3,
        (Some(16), true) => 6,
        (Some(23), true) => 10,
        (Some(3 | 23), false) => 2,
        _ => 1,
    }
}

/// Follows a bus, and says of each frame whether to hide it.
#[derive(Default)]
pub(super) struct Guard {
    /// Every unit is taken to have secrets.
    guards_all: bool,
    /// A unit is taken to have secrets from the first write to those registers on.
    is_watchful: bool,
    units: BTreeSet<u8>,
    /// For a unit and a number of registers: how many secret reads have had no reply yet.
    overdue: BTreeMap<(u8, u16), u8>,
    /// Damage has come since the latest request. It may have been a request for a token.
    is_in_doubt: bool,
}

impl Guard {
    /// Hides the secrets of `device`, if it has any.
    pub(super) fn of(device: Option<&Device>) -> Self {
        Self { guards_all: device.is_some_and(|it| !it.secrets.is_empty()), ..Self::default() }
    }

    /// Also hides those of any unit that is seen to get a password.
    pub(super) fn watchful(self) -> Self {
        Self { is_watchful: true, ..self }
    }

    pub(super) fn hides_request(&mut self, unit: u8, pdu: &[u8]) -> bool {
        self.is_in_doubt = false;
        let is_secret = writes_secret(pdu);
        if is_secret && self.is_watchful {
            self.units.insert(unit);
        }
        if let Some(count) = secret_read(pdu).filter(|_| self.guards(unit)) {
            let overdue = self.overdue.entry((unit, count)).or_default();
            *overdue = overdue.saturating_add(1);
        }
        is_secret && self.guards(unit)
    }

    /// `asked` is the PDU of the request that the reply fits, if there is one.
    pub(super) fn hides_reply(&mut self, unit: u8, pdu: &[u8], asked: Option<&[u8]>) -> bool {
        match *pdu {
            _ if !self.guards(unit) => false,
            // These repeat the value that was written.
            [6 | 22, ..] => writes_secret(pdu),
            [3 | 23, bytes, ..] => {
                // A unit answers in order, so a late token is the first reply of its size.
                let overdue = self.overdue.get_mut(&(unit, u16::from(bytes / 2)));
                let is_token = overdue.filter(|it| **it > 0).map(|it| *it -= 1).is_some();
                // Replies on several connections may overtake each other.
                is_token || asked.is_none_or(touches) || self.is_in_doubt
            }
            _ => false,
        }
    }

    /// Any part of a secret frame can come on its own, so no damaged byte is safe to show.
    pub(super) fn hides_damage(&mut self) -> bool {
        self.is_in_doubt = true;
        self.guards_all || !self.units.is_empty()
    }

    fn guards(&self, unit: u8) -> bool {
        self.guards_all || self.units.contains(&unit)
    }
}
