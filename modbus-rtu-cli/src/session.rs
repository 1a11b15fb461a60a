//! One unit on an open bus: what an adapter gets to work with.

use abb_sace_maps::sace::{Addressing, Probe};
use modbus_rtu_core::point::{Chunk, Device as MapDevice, Map, Span};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{ExceptionCode, Peer};

use crate::devices::{DEVICES, Device};
use crate::error::{BusError, Error, Result};
use crate::link::Link;
use crate::options::Options;
use crate::terminal;

/// Stands in for a password while nothing is written.
const PLACEHOLDER: &str = "0000";

pub(crate) struct Session {
    /// Pass `&mut session.bus` to the device's methods.
    pub(crate) bus: Link,
    pub(crate) peer: Peer,
    /// As given or detected; Standard for devices that have no modes.
    pub(crate) addressing: Addressing,
    /// `--swap-words` was given.
    pub(crate) swap_words: bool,
    password: Option<String>,
}

impl Session {
    /// Runs `work` on the `device` that `options` name, and adds advice if the bus fails it.
    pub(crate) fn run<T>(
        options: &Options,
        device: &Device,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut session = Self::open(options, Some(device))?;
        let result = session.greet(options, device).and_then(|()| work(&mut session));
        result.map_err(|error| session.bus.explain(error))
    }

    /// Opens the bus, and sends nothing.
    pub(crate) fn open(options: &Options, device: Option<&Device>) -> Result<Self> {
        let mut peer = options.peer();
        if let Some(device) = device {
            device.check_addressing(options.addressing)?;
            if device.sace.is_some() {
                // These units end a frame after four characters, not three and a half.
                peer = peer.with_gap(options.line().wire_time(1));
            }
        }
        Ok(Self {
            bus: Link::open(options, device.and_then(|device| device.length_rule))?,
            peer,
            addressing: options.addressing.unwrap_or_default(),
            swap_words: options.swap_words,
            password: None,
        })
    }

    /// Finds a SACE unit's addressing, and makes sure that it is not one of its siblings, whose
    /// registers mean other things at the same addresses.
    pub(crate) fn greet(&mut self, options: &Options, device: &Device) -> Result {
        if device.sace.is_none() || self.peer.unit().is_broadcast() {
            return Ok(());
        }
        let (mut probe, unit) = (Probe::new(self.peer), self.peer.unit());
        let product = match probe.identify(&mut self.bus) {
            Err(BusError::Refused(ExceptionCode::ILLEGAL_FUNCTION)) => None,
            identity => identity?.product(),
        };
        let found = DEVICES.iter().find(|known| product.is_some() && known.sace == product);
        if let Some(found) = found.filter(|found| found.name != device.name) {
            return Err(Error::Failed(format!(
                "unit {unit} is an {}, not an {}; use --device {}",
                found.title, device.title, found.name
            )));
        }
        if options.addressing.is_none() {
            self.addressing =
                probe.detect_addressing(&mut self.bus).map_err(|error| match error {
                    BusError::Refused(code) if product.is_none() => Error::Failed(format!(
                        "unit {unit} does not look like an {}: {code}; `mbrtu scan` names devices",
                        device.title
                    )),
                    error => error.into(),
                })?;
        }
        Ok(())
    }

    /// Reads `span` of map `M`. If events lie there, that clears them.
    pub(crate) fn read<M: Map>(
        &mut self,
        span: Span,
        visit: &mut dyn FnMut(&Chunk<'_>),
    ) -> std::result::Result<(), BusError> {
        let mut device = MapDevice::<M>::new(self.peer);
        device.set_swapped_words(self.swap_words);
        for table in [Table::Coils, Table::Discrete, Table::Input, Table::Holding] {
            device.set_offset(table, self.addressing.offset(table));
        }
        device.take_spans(&mut self.bus, [span].as_slice(), visit)
    }

    /// Runs `flow` up to its first request with a side effect, which is not sent. So the device's
    /// own checks are made, and nothing changes.
    pub(crate) fn rehearse(&mut self, flow: impl FnOnce(&mut Self) -> Result) -> Result {
        (self.bus.reads_only, self.bus.held_back) = (true, false);
        let result = flow(self);
        self.bus.reads_only = false;
        if self.bus.held_back { Ok(()) } else { result }
    }

    /// `MBRTU_PASSWORD`, or what is typed after `prompt`. It is asked for once.
    pub(crate) fn password(&mut self, prompt: &str) -> Result<String> {
        if self.bus.reads_only {
            return Ok(PLACEHOLDER.into());
        }
        let known = self.password.take();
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
