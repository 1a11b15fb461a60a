//! An open bus, and the unit on it that is being worked with.

use abb_sace_maps::sace::Addressing;
use modbus_rtu_core::point::{Chunk, Device as MapDevice, Map, Span};
use modbus_rtu_core::wire::{LengthRule, Table};
use modbus_rtu_core::{Peer, UnitId};

use crate::error::{BusError, Error, Result};
use crate::link::Link;
use crate::options::Options;
use crate::terminal;

/// Stands in for a password while nothing is written.
const PLACEHOLDER: &str = "0000";

pub(crate) struct Session {
    /// Pass `&mut session.bus` to the device's methods.
    pub(crate) bus: Link,
    /// The unit, with its device's timing once that is known.
    pub(crate) peer: Peer,
    /// As given or detected; Standard for devices that have no modes.
    pub(crate) addressing: Addressing,
    /// The unit's maker and model, once they are known.
    pub(crate) title: &'static str,
    /// Whether the unit has shown that it is that device, and is not just taken for one.
    pub(crate) is_identified: bool,
    pub(crate) options: Options,
    /// The site's name for the unit, fit to be printed.
    pub(crate) name: Option<String>,
    password: Option<String>,
}

/// What a session has found out about a unit, so that it can return to it without asking again.
#[derive(Clone, Copy)]
pub(crate) struct Contact(Peer, Addressing, &'static str, bool);

impl Session {
    /// Opens the bus, and sends nothing. `rule` gives the length of a device's own functions.
    pub(crate) fn open(options: &Options, rule: Option<LengthRule>) -> Result<Self> {
        Ok(Self::on(Link::open(options, rule)?, options))
    }

    pub(crate) fn on(bus: Link, options: &Options) -> Self {
        Self {
            bus,
            peer: options.peer(),
            addressing: options.addressing.unwrap_or_default(),
            title: "",
            is_identified: false,
            options: options.clone(),
            name: None,
            password: None,
        }
    }

    /// Forgets the present unit, and works with `unit` from now on.
    pub(crate) fn turn_to(&mut self, unit: UnitId) {
        self.peer = self.options.peer().with_unit(unit);
        self.addressing = self.options.addressing.unwrap_or_default();
        (self.title, self.is_identified, self.password) = ("", false, None);
    }

    pub(crate) const fn contact(&self) -> Contact {
        Contact(self.peer, self.addressing, self.title, self.is_identified)
    }

    /// Works with the unit of an earlier [`contact`](Self::contact) again.
    pub(crate) fn resume(&mut self, contact: Contact) {
        Contact(self.peer, self.addressing, self.title, self.is_identified) = contact;
        self.password = None;
    }

    /// Reads `span` of map `M`. If events lie there, that clears them.
    pub(crate) fn read<M: Map>(
        &mut self,
        span: Span,
        visit: &mut dyn FnMut(&Chunk<'_>),
    ) -> std::result::Result<(), BusError> {
        let mut device = MapDevice::<M>::new(self.peer);
        device.set_swapped_words(self.options.swap_words);
        for table in [Table::Coils, Table::Discrete, Table::Input, Table::Holding] {
            device.set_offset(table, self.addressing.offset(table));
        }
        device.take_spans(&mut self.bus, [span].as_slice(), visit)
    }

    /// Runs `flow` up to its first request with a side effect, which is not sent. So the device's
    /// own checks are made, and nothing changes.
    pub(crate) fn rehearse<T>(&mut self, flow: impl FnOnce(&mut Self) -> Result<T>) -> Result {
        (self.bus.reads_only, self.bus.held_back) = (true, false);
        let result = flow(self);
        self.bus.reads_only = false;
        if self.bus.held_back { Ok(()) } else { result.map(drop) }
    }

    /// Returns if `flow` may go ahead: by `--yes`, or because it passes the device's checks and
    /// the answer is yes. `deed` is an order, such as "Open the breaker".
    pub(crate) fn obtain_consent<T>(
        &mut self,
        deed: &str,
        flow: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result {
        if self.options.yes {
            return Ok(());
        }
        self.rehearse(flow)?;
        let whom = match self.peer.unit() {
            unit if unit.is_broadcast() => "every unit".into(),
            unit => format!("unit {unit}, {}", self.title),
        };
        if !terminal::is_attended() {
            return Err(Error::Usage(format!(
                "{deed} ({whom})? Add --yes to confirm; nothing was changed"
            )));
        }
        terminal::confirm(&format!("{deed} ({whom})?"))
    }

    /// `MBRTU_PASSWORD`, or what is typed after `prompt`. It is asked for once.
    pub(crate) fn password(&mut self, prompt: &str) -> Result<String> {
        if self.bus.reads_only {
            return Ok(PLACEHOLDER.into());
        }
        let known = self.password.take();
        let prompt = &self.name.as_ref().map_or(prompt.into(), |name| format!("{name}: {prompt}"));
        let password = known.map_or_else(|| terminal::secret("MBRTU_PASSWORD", &[prompt]), Ok)?;
        Ok(self.password.insert(password).clone())
    }

    /// `MBRTU_NEW_PASSWORD`, or what is typed twice.
    pub(crate) fn new_password(&self) -> Result<String> {
        if self.bus.reads_only {
            return Ok(PLACEHOLDER.into());
        }
        terminal::secret("MBRTU_NEW_PASSWORD", &["New password", "New password again"])
    }
}
