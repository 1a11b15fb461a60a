//! Any of the known devices, and finding out which one a unit is.

use std::cmp::Reverse;
use std::fmt::Display;

use abb_sace_maps::pr112::AsyncPr112;
use abb_sace_maps::pr122vf::AsyncPr122vf;
use abb_sace_maps::pr223ds::AsyncPr223ds;
use abb_sace_maps::ref601::AsyncRef601;
use abb_sace_maps::sace::Addressing;
use modbus_breaker::settings::Snapshot;
use modbus_breaker::{
    AsyncBreaker, ConnectError, Cursor, DynAsyncBreaker, Error, Events, Kind, Measures, Nameplate,
};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode, Peer};
use terasaki_tpcm::AsyncTpcm;

/// The driver of one of the known devices.
///
/// It has the calls that watching needs, and their futures are `Send` where the bus's are. For the
/// rest, match on it or [box](Self::boxed) it.
///
/// ```
/// use modbus_rtu_core::{UnitId, bus::Blocking, bus::run_blocking};
/// use modbus_rtu_core::{framing::Line, virtual_bus::VirtualBus};
/// use modbus_site::AnyBreaker;
///
/// let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(4).unwrap());
/// wire.attach(unit, abb_sace_maps::ref601::Model::demo());
/// let breaker = run_blocking(AnyBreaker::identify(&mut Blocking::new(wire.master()), unit));
/// assert_eq!(breaker.unwrap().kind().name(), "ref601");
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum AnyBreaker {
    /// An ABB PR112/PD-M.
    Pr112(AsyncPr112),
    /// An ABB PR223DS.
    Pr223ds(AsyncPr223ds),
    /// An ABB PR122/VF.
    Pr122vf(AsyncPr122vf),
    /// An ABB REF601 or REJ601.
    Ref601(AsyncRef601),
    /// A Terasaki TemCom PRO.
    Tpcm(AsyncTpcm),
}

/// Evaluates `$body` with whichever driver `$any` holds.
macro_rules! with_driver {
    ($any:expr, |$driver:ident| $body:expr) => {
        match $any {
            AnyBreaker::Pr112($driver) => $body,
            AnyBreaker::Pr223ds($driver) => $body,
            AnyBreaker::Pr122vf($driver) => $body,
            AnyBreaker::Ref601($driver) => $body,
            AnyBreaker::Tpcm($driver) => $body,
        }
    };
}

#[allow(clippy::missing_errors_doc, reason = "each links to the call that it makes")]
impl AnyBreaker {
    /// The driver of the unit at `peer`, found by harmless reads. See [`Search::run`].
    pub async fn identify<B: AsyncBus>(
        bus: &mut B,
        peer: impl Into<Peer>,
    ) -> Result<Self, ConnectError<B::Error>> {
        Search::new(peer).run(bus).await
    }

    /// The driver of each device, unchecked.
    pub(crate) fn each(peer: Peer) -> [Self; 5] {
        [
            Self::Pr112(AsyncPr112::new(peer)),
            Self::Pr223ds(AsyncPr223ds::new(peer)),
            Self::Pr122vf(AsyncPr122vf::new(peer)),
            Self::Ref601(AsyncRef601::new(peer)),
            Self::Tpcm(AsyncTpcm::new(peer)),
        ]
    }

    /// Its kind.
    pub const fn kind(&self) -> Kind {
        const fn kind_of<T: AsyncBreaker>(_: &T) -> Kind {
            T::KIND
        }
        with_driver!(self, |driver| kind_of(driver))
    }

    /// Its unit, with the device's timing.
    pub fn peer(&self) -> Peer {
        with_driver!(self, |driver| AsyncBreaker::peer(driver))
    }

    /// How it numbers its items, if it is an ABB SACE unit.
    pub fn addressing(&self) -> Option<Addressing> {
        match self {
            Self::Pr112(driver) => Some(driver.addressing()),
            Self::Pr223ds(driver) => Some(driver.addressing()),
            Self::Pr122vf(driver) => Some(driver.addressing()),
            _ => None,
        }
    }

    /// The whole common interface, as a trait object.
    pub fn boxed<B: AsyncBus<Error: Display>>(self) -> Box<dyn DynAsyncBreaker<B>> {
        with_driver!(self, |driver| Box::new(driver))
    }

    /// See [`AsyncBreaker::nameplate`].
    pub async fn nameplate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Nameplate, Error<B::Error>> {
        with_driver!(self, |driver| AsyncBreaker::nameplate(driver, bus).await)
    }

    /// See [`AsyncBreaker::events`], which gives the status too.
    pub async fn events<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        since: &Cursor,
    ) -> Result<Events, Error<B::Error>> {
        with_driver!(self, |driver| AsyncBreaker::events(driver, bus, since).await)
    }

    /// See [`AsyncBreaker::measures`].
    pub async fn measures<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Measures, Error<B::Error>> {
        with_driver!(self, |driver| AsyncBreaker::measures(driver, bus).await)
    }

    /// See [`AsyncBreaker::snapshot`].
    pub async fn snapshot<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Snapshot, Error<B::Error>> {
        with_driver!(self, |driver| AsyncBreaker::snapshot(driver, bus).await)
    }

    /// Checks that the unit at `peer` is this device, and takes over what that finds.
    async fn connect<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        peer: Peer,
    ) -> Result<(), ConnectError<B::Error>> {
        async fn connect<T: AsyncBreaker, B: AsyncBus>(
            driver: &mut T,
            bus: &mut B,
            peer: Peer,
        ) -> Result<(), ConnectError<B::Error>> {
            T::connect(bus, peer).await.map(|found| *driver = found)
        }
        with_driver!(self, |driver| connect(driver, bus, peer).await)
    }
}

/// [`AnyBreaker::identify`], for a caller that knows something of the unit already.
///
/// The devices use the same addresses for different things. What is a command to one is a
/// protection setting to another, so a search only reads.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Search {
    peer: Peer,
    likely: Option<Kind>,
    has_answered: bool,
}

impl Search {
    /// A search at `peer`. Each device is asked with its own timing, where `peer` sets none.
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self { peer: peer.into(), likely: None, has_answered: false }
    }

    /// Tries `kind` first. A dead unit then costs only that device's timeout.
    pub const fn with_likely(self, kind: Option<Kind>) -> Self {
        Self { likely: kind, ..self }
    }

    /// Says whether the unit has just answered some other request. Its silence then means only that
    /// it is not the device asked for.
    pub const fn with_answered(self, has_answered: bool) -> Self {
        Self { has_answered, ..self }
    }

    /// Asks the unit for each device in turn.
    ///
    /// # Errors
    /// [`ConnectError::OtherKind`] if it answers as none of them. [`ConnectError::Bus`] if it does
    /// not answer, or with an exception that may have hidden its kind.
    pub async fn run<B: AsyncBus>(self, bus: &mut B) -> Result<AnyBreaker, ConnectError<B::Error>> {
        let mut candidates = AnyBreaker::each(self.peer);
        // The slowest device comes first, so that its silence means that no device would answer.
        let own = AnyBreaker::each(self.peer.unit().into()).map(|it| (it.kind(), it.peer()));
        let timeout = |kind| own.iter().find(|it| it.0 == kind).map(|it| it.1.timeout());
        candidates.sort_by_key(|it| (self.likely != Some(it.kind()), Reverse(timeout(it.kind()))));

        let (mut has_answered, mut failure) = (self.has_answered, ConnectError::OtherKind);
        for mut candidate in candidates {
            match candidate.connect(bus, self.peer).await {
                Ok(()) => return Ok(candidate),
                Err(ConnectError::Bus(BusError::Refused(code))) if !code.is_from_gateway() => {
                    if matches!(failure, ConnectError::OtherKind) {
                        failure = ConnectError::Bus(BusError::Refused(code));
                    }
                    // Each device would wait out its patience with a busy unit again.
                    if code == ExceptionCode::DEVICE_BUSY {
                        break;
                    }
                }
                // Some devices ignore a function that they lack.
                Err(ConnectError::Bus(error)) if has_answered && is_silence(&error) => {}
                Err(error @ ConnectError::Bus(_)) => return Err(error),
                Err(_) => {}
            }
            has_answered = true;
        }
        Err(failure)
    }
}

/// Whether `error` means that nothing at the address has answered.
fn is_silence<E>(error: &BusError<E>) -> bool {
    match error {
        BusError::Refused(code) => code.is_from_gateway(),
        error => matches!(error.fault(), Some(Fault::Timeout)),
    }
}
