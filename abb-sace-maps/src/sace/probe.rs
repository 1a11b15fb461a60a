//! What can be asked of any unit without knowing its model or addressing.

use core::fmt;

use modbus_breaker::flow::Patience;
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::point::Text;
use modbus_rtu_core::wire::{Range, Request, Response, Table};
use modbus_rtu_core::{AsyncBus, Call, Duration, Error, ExceptionCode, Peer, UnitId, blocking_api};

use super::{Addressing, Version};

/// The run indicator of a unit that is running.
const RUNNING: u8 = 0xFF;

/// A model of trip unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Product {
    /// The PR112/PD-M.
    Pr112,
    /// The PR223DS.
    Pr223ds,
    /// The PR122/VF.
    Pr122vf,
}

impl Product {
    /// The ID that it reports.
    pub const fn slave_id(self) -> u8 {
        match self {
            Self::Pr112 => 0x02,
            Self::Pr223ds => 0x42,
            Self::Pr122vf => 0x11,
        }
    }

    /// The model's own timing, for [`Peer::or`]. Its unit means nothing.
    ///
    /// All three need four characters of silence before a request. The manuals measure replies of
    /// up to 85 ms but promise nothing, so a reply is allowed a second.
    pub const fn timing(self) -> Peer {
        let patience = match self {
            // It answers "busy" for about five seconds after power-up (RH0295.001 §3).
            Self::Pr112 => 7,
            Self::Pr223ds | Self::Pr122vf => 5,
        };
        Peer::new(UnitId::BROADCAST)
            .with_frame_gap_chars(4)
            .with_reply_limit(Duration::from_secs(1))
            .with_patience(Duration::from_secs(patience))
    }
}

impl fmt::Display for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pr112 => "PR112/PD-M",
            Self::Pr223ds => "PR223DS",
            Self::Pr122vf => "PR122/VF",
        })
    }
}

/// A unit's answer to function 17. The PR112/PD-M documents only the first two fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Identity {
    /// The model's ID.
    pub slave_id: u8,
    /// The run indicator.
    pub running: bool,
    /// The software version.
    pub version: Option<Version>,
    /// Where the unit's events are.
    pub event_address: Option<u16>,
    /// The serial number.
    pub serial_number: Option<Text<16>>,
}

impl Identity {
    /// Reads what follows the byte count in a reply to function 17.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let (&[slave_id, run], details) = data.split_first_chunk()?;
        let details = details.split_first_chunk::<4>().filter(|(_, serial)| serial.len() == 16);
        Some(Self {
            slave_id,
            running: run == RUNNING,
            version: details.map(|(&[major, minor, ..], _)| Version::new(major, minor)),
            event_address: details.map(|(&[.., high, low], _)| u16::from_be_bytes([high, low])),
            serial_number: details.and_then(|(_, serial)| Text::new(serial)),
        })
    }

    /// The model that answers like this. Other makers may use the same IDs.
    pub fn product(&self) -> Option<Product> {
        [Product::Pr112, Product::Pr223ds, Product::Pr122vf].into_iter().find(|&product| {
            let complete = product == Product::Pr112 || self.version.is_some();
            product.slave_id() == self.slave_id && self.running && complete
        })
    }
}

/// Any SACE unit, async. Nothing that it sends changes the unit or clears an event.
///
/// # Cancel safety
/// Every future may be dropped.
#[derive(Clone, Debug)]
pub struct AsyncProbe {
    peer: Peer,
}

impl AsyncProbe {
    /// The unit at `peer`. Timing that it leaves unset is that of the slowest model.
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self { peer: peer.into().or(Product::Pr112.timing()) }
    }

    /// Asks the unit what it is, with function 17.
    ///
    /// # Errors
    /// Fails if the transaction does, or with [`Fault::Length`] for a reply without ID and run
    /// indicator.
    pub async fn identify<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Identity, Error<B::Error>> {
        let parse = |reply: Reply<'_>| match reply.response() {
            Some(Response::ReportServerId(data)) => Identity::parse(data),
            _ => None,
        };
        ask(bus, &Call::new(self.peer, Request::ReportServerId), parse)
            .await?
            .ok_or(Error::Failed(Fault::Length))
    }

    /// Finds the unit's addressing, by reading its message counter at both addresses.
    ///
    /// # Errors
    /// The transaction's. Exception 02 or 03 means that neither address exists.
    pub async fn detect_addressing<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Addressing, Error<B::Error>> {
        let counter = |addressing: Addressing| {
            Call::new(
                self.peer,
                Request::ReadInputRegisters(Range::single(addressing.offset(Table::Input))),
            )
        };
        match ask(bus, &counter(Addressing::Standard), |_| Addressing::Standard).await {
            // A PR122/VF may answer 03 for an address outside its map (1SDH000922R0001 §6.8.6).
            Err(Error::Refused(
                ExceptionCode::ILLEGAL_DATA_ADDRESS | ExceptionCode::ILLEGAL_DATA_VALUE,
            )) => {}
            result => return result,
        }
        ask(bus, &counter(Addressing::Abb), |_| Addressing::Abb).await
    }

    /// Asks the unit to send `data` back, with function 8. Two bytes suit every unit.
    ///
    /// # Errors
    /// Fails if the transaction does. If other data comes back, the fault is [`Fault::Mismatch`].
    pub async fn echo<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        data: &[u8],
    ) -> Result<(), Error<B::Error>> {
        let call = Call::new(self.peer, Request::Diagnostics { sub_function: 0, data });
        ask(bus, &call, |_| ()).await
    }
}

/// Sends a request that changes nothing, and again while the unit is busy.
async fn ask<B: AsyncBus, T>(
    bus: &mut B,
    call: &Call<'_>,
    parse: impl Fn(Reply<'_>) -> T,
) -> Result<T, Error<B::Error>> {
    Patience::new(bus, call.peer().patience()).ask(bus, call, parse).await
}

blocking_api! {
    /// Any SACE unit, blocking. Nothing that it sends changes the unit or clears an event.
    pub struct Probe(AsyncProbe);
    /// Asks the unit what it is.
    fn identify() -> Result<Identity, Error<B::Error>>;
    /// Finds the unit's addressing.
    fn detect_addressing() -> Result<Addressing, Error<B::Error>>;
    /// Asks the unit to send `data` back.
    fn echo(data: &[u8]) -> Result<(), Error<B::Error>>;
}

impl Probe {
    /// The unit at `peer`.
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self(AsyncProbe::new(peer))
    }
}
