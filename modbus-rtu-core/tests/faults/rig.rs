//! Runs one test under every driver and policy.

use modbus_rtu_core::bus::run_blocking;
use modbus_rtu_core::driver::{AsyncMasterDriver, AsyncTransport, MasterDriver};
use modbus_rtu_core::framing::{AnyFraming, Buffered, Line, Timed};
use modbus_rtu_core::master::{Counters, Master, Reply};
use modbus_rtu_core::slave::Arrays;
use modbus_rtu_core::virtual_bus::{AsyncPort, Attached, Port, Sender, Unplugged, VirtualBus};
use modbus_rtu_core::wire::{Frame, MAX_FRAME};
use modbus_rtu_core::{AsyncBus, Bus, Call, Duration, Error, Instant, Peer, UnitId};

pub(crate) const UNIT: UnitId = UnitId::new(9).unwrap();
pub(crate) const TIMEOUT: Duration = Duration::from_millis(200);
pub(crate) const PEER: Peer = Peer::new(UNIT).with_timeout(TIMEOUT).with_retries(0);

pub(crate) type Storage = Arrays<32, 32, 0, 128>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Policy {
    Specification,
    Relaxed,
    Buffered,
}

pub(crate) const ALL: &[Policy] = &[Policy::Specification, Policy::Relaxed, Policy::Buffered];
pub(crate) const TIMED: &[Policy] = &[Policy::Specification, Policy::Relaxed];
pub(crate) const BUFFERED: &[Policy] = &[Policy::Buffered];

impl Policy {
    pub(crate) fn framing(self, line: Line) -> AnyFraming {
        match self {
            Self::Specification => Timed::specification(line).into(),
            Self::Relaxed => Timed::relaxed(line).into(),
            Self::Buffered => Buffered::new(line).into(),
        }
    }
}

/// Every policy of `policies`, first blocking and then async.
pub(crate) fn variants(policies: &[Policy]) -> impl Iterator<Item = (Policy, bool)> {
    policies.iter().flat_map(|&policy| [(policy, false), (policy, true)]).inspect(|variant| {
        println!("policy and async: {variant:?}");
    })
}

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A good frame around `pdu`.
pub(crate) fn frame(unit: u8, pdu: &[u8]) -> Vec<u8> {
    Frame::encode(UnitId::including_reserved(unit), pdu, &mut [0; MAX_FRAME]).unwrap().to_vec()
}

/// Holding register `n` holds `0x100 + n`.
pub(crate) fn storage() -> Storage {
    Storage { holding: std::array::from_fn(|n| 0x100 + n as u16), ..Storage::new() }
}

/// Lets a test that is written once drive the async driver too.
pub(crate) struct Awaiting<T>(pub(crate) AsyncMasterDriver<T>);

impl<T: AsyncTransport> Bus for Awaiting<T> {
    type Error = T::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<T::Error>> {
        run_blocking(self.0.transact(call))
    }

    fn wait(&mut self, duration: Duration) {
        run_blocking(self.0.wait(duration));
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}

enum Driver {
    Blocking(MasterDriver<Port>),
    Async(Awaiting<AsyncPort>),
}

/// A master, and a slave at [`UNIT`].
pub(crate) struct Rig {
    pub(crate) wire: VirtualBus,
    pub(crate) slave: Attached<Storage>,
    pub(crate) policy: Policy,
    driver: Driver,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Setup {
    pub(crate) line: Line,
    pub(crate) line_echoes: bool,
    pub(crate) echo_mode: bool,
}

impl Setup {
    pub(crate) fn rigs(self, policies: &[Policy]) -> impl Iterator<Item = Rig> {
        variants(policies).map(move |(policy, is_async)| {
            let framing = policy.framing(self.line);
            let wire = VirtualBus::with_framing(self.line, framing);
            wire.set_echo(self.line_echoes);
            let master = Master::new(framing).with_echo(self.echo_mode);
            let driver = match is_async {
                false => Driver::Blocking(MasterDriver::new(wire.port(), master)),
                true => Driver::Async(Awaiting(AsyncMasterDriver::new(wire.async_port(), master))),
            };
            Rig { slave: wire.attach(UNIT, storage()), wire, policy, driver }
        })
    }
}

pub(crate) fn rigs(policies: &[Policy]) -> impl Iterator<Item = Rig> {
    Setup::default().rigs(policies)
}

impl Rig {
    pub(crate) fn bus(&mut self) -> &mut dyn Bus<Error = Unplugged> {
        match &mut self.driver {
            Driver::Blocking(bus) => bus,
            Driver::Async(bus) => bus,
        }
    }

    pub(crate) fn counters(&self) -> Counters {
        match &self.driver {
            Driver::Blocking(bus) => *bus.counters(),
            Driver::Async(bus) => *bus.0.counters(),
        }
    }

    /// Reads holding registers, and checks that a failure leaves no partial data.
    pub(crate) fn read(
        &mut self,
        peer: Peer,
        address: u16,
        count: usize,
    ) -> Result<Vec<u16>, Error<Unplugged>> {
        let mut words = vec![0xDEAD; count];
        let result = self.bus().read_holding_registers(peer, address, &mut words);
        assert!(result.is_ok() || words.iter().all(|word| *word == 0xDEAD));
        result.map(|()| words)
    }

    /// Checks that the next read, which has no retry, gets its own reply.
    #[track_caller]
    pub(crate) fn assert_recovers(&mut self) {
        assert_eq!(self.read(PEER, 77, 1), Ok(vec![0x100 + 77]));
    }

    /// How many frames the master has sent since the last call.
    pub(crate) fn requests(&self) -> usize {
        self.wire.take_transmissions().iter().filter(|frame| frame.sender == Sender::Master).count()
    }
}
