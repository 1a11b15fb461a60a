//! The five models and their masters, as the live soak drives them.

use std::ops::DerefMut;

use abb_sace_maps::sace::SessionState;
use abb_sace_maps::{pr112, pr122vf, pr223ds, ref601};
use fastrand::Rng;
use flow_soak::UNIT;
use flow_soak::live::Device;
use flow_soak::manual::{self, Manual};
use modbus_breaker::{AsyncBreaker, FlowError, Operation, Verdict};
use modbus_rtu_core::point::{Catalog, Change, Point, Span};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::virtual_bus::Unplugged;
use modbus_rtu_core::{Bus, Error, points};
use terasaki_tpcm as tpcm;

pub(crate) type Line<'a> = &'a mut dyn Bus<Error = Unplugged>;

/// The error of any device's own API.
#[derive(Debug)]
pub(crate) struct Failure(Verdict, #[expect(dead_code, reason = "it is printed")] String);

impl FlowError for Failure {
    type Transport = Unplugged;

    fn verdict(&self) -> Verdict {
        self.0
    }

    fn bus_error(&self) -> Option<&Error<Unplugged>> {
        None
    }
}

pub(crate) fn plain<T>(
    result: Result<T, impl FlowError + std::fmt::Display>,
) -> Result<(), Failure> {
    result.map(drop).map_err(|error| Failure(error.verdict(), error.to_string()))
}

/// A device with its master.
pub(crate) trait Subject: Device {
    type Map: Catalog;
    type Master: DerefMut<Target: AsyncBreaker>;

    /// A unit in service. Two that are made from the same random numbers are of one variant.
    fn model(random: &mut Rng) -> Self::Model;

    fn master() -> Self::Master;

    /// The device's own `set`.
    fn set(
        master: &mut Self::Master,
        bus: Line,
        changes: &[Change<Self::Map>],
    ) -> Result<(), Failure>;

    /// The device's own `command`, in one of its forms.
    fn command(
        master: &mut Self::Master,
        bus: Line,
        it: Operation,
        form: u8,
    ) -> Result<(), Failure>;
}

points! {
    /// Points that only lend their encodings.
    group PLAIN: Plain of ref601::Ref601Map, "Table 28" {
        /// One register.
        ONE: [u16; 1] = Input 768, Words(1);
        /// As many as one request reads.
        MANY: [u16; 125] = Input 769, Words(125);
    }
}

/// What is the same for every model, though they share no trait for it.
macro_rules! registers {
    ($model:ty, $manual:ident, $amperes:literal) => {
        type Model = $model;
        const MANUAL: &'static Manual = &manual::$manual;
        const RATING: Current = Current::from_amperes($amperes);

        fn peek(model: &Self::Model, span: Span) -> [u16; 125] {
            model.get(Point::<_, _>::declare(span, MANY.encoding()))
        }

        fn poke(model: &mut Self::Model, item: Span, word: u16) {
            model.set(Point::<_, _>::declare(item, ONE.encoding()), [word]).unwrap();
        }
    };
}

/// The command of `device` for an operation.
macro_rules! command {
    ($device:ident, $operation:expr) => {
        match $operation {
            Operation::Open => $device::Command::Open,
            Operation::Close => $device::Command::Close,
            _ => $device::Command::Reset,
        }
    };
}

pub(crate) struct Pr112;

impl Device for Pr112 {
    registers!(pr112::Model, PR112, 1600);

    fn has_session(model: &Self::Model) -> bool {
        model.get(pr112::points::SESSION) == SessionState::Open
    }
}

impl Subject for Pr112 {
    type Map = pr112::Pr112Map;
    type Master = pr112::Pr112;

    fn model(random: &mut Rng) -> Self::Model {
        let mut model = pr112::Model::demo();
        if random.u8(..4) == 0 {
            model.set(pr112::points::EXECUTION, pr112::Execution::Lsi).unwrap();
        }
        model
    }

    fn master() -> Self::Master {
        pr112::Pr112::new(UNIT)
    }

    fn set(
        master: &mut Self::Master,
        bus: Line,
        changes: &[Change<Self::Map>],
    ) -> Result<(), Failure> {
        plain(master.set(bus, changes))
    }

    fn command(master: &mut Self::Master, bus: Line, it: Operation, _: u8) -> Result<(), Failure> {
        plain(master.command(bus, command!(pr112, it)))
    }
}

pub(crate) struct Pr223ds;

impl Device for Pr223ds {
    registers!(pr223ds::Model, PR223DS, 250);

    fn has_session(model: &Self::Model) -> bool {
        model.get(pr223ds::points::SESSION) == SessionState::Open
    }
}

impl Subject for Pr223ds {
    type Map = pr223ds::Pr223dsMap;
    type Master = pr223ds::Pr223ds;

    fn model(_: &mut Rng) -> Self::Model {
        pr223ds::Model::demo()
    }

    fn master() -> Self::Master {
        pr223ds::Pr223ds::new(UNIT)
    }

    fn set(
        master: &mut Self::Master,
        bus: Line,
        changes: &[Change<Self::Map>],
    ) -> Result<(), Failure> {
        plain(master.set(bus, changes))
    }

    fn command(master: &mut Self::Master, bus: Line, it: Operation, _: u8) -> Result<(), Failure> {
        plain(master.command(bus, command!(pr223ds, it)))
    }
}

pub(crate) struct Pr122vf;

impl Device for Pr122vf {
    registers!(pr122vf::Model<[pr122vf::Sample; 4]>, PR122VF, 1600);

    fn has_session(model: &Self::Model) -> bool {
        model
            .get(pr122vf::points::BREAKER_FLAGS)
            .contains(pr122vf::BreakerFlags::SYSTEM_BUS_SESSION)
    }

    fn set_inputs(model: &mut Self::Model, scene: u8) {
        model.set_input(pr122vf::InputLevel::from_code(scene.into()));
    }
}

impl Subject for Pr122vf {
    type Map = pr122vf::Pr122vfMap;
    type Master = pr122vf::Pr122vf;

    fn model(_: &mut Rng) -> Self::Model {
        let mut model = pr122vf::Model::new([pr122vf::Sample::default(); 4]);
        model.operate(Operation::Close);
        model
    }

    fn master() -> Self::Master {
        pr122vf::Pr122vf::new(UNIT)
    }

    fn set(
        master: &mut Self::Master,
        bus: Line,
        changes: &[Change<Self::Map>],
    ) -> Result<(), Failure> {
        plain(master.set(bus, changes))
    }

    fn command(
        master: &mut Self::Master,
        bus: Line,
        it: Operation,
        form: u8,
    ) -> Result<(), Failure> {
        match form % 2 {
            0 => plain(master.command(bus, command!(pr122vf, it))),
            _ => plain(master.execute(bus, command!(pr122vf, it))),
        }
    }
}

pub(crate) struct Ref601;

impl Device for Ref601 {
    registers!(ref601::Model, REF601, 1000);

    fn set_inputs(model: &mut Self::Model, scene: u8) {
        for (input, bit) in ref601::points::INPUT.iter().zip(0..) {
            model.set(input, scene >> bit & 1 == 1).unwrap();
        }
    }
}

impl Subject for Ref601 {
    type Map = ref601::Ref601Map;
    type Master = ref601::Ref601;

    /// From the factory it cannot show the breaker's position.
    fn model(random: &mut Rng) -> Self::Model {
        let is_wired = random.u8(..4) > 0;
        let mut model = if is_wired {
            ref601::Model::demo()
        } else {
            ref601::Model::new(ref601::Variant::Ct1A)
        };
        model.set_admin(true);
        model
    }

    fn master() -> Self::Master {
        ref601::Ref601::new(UNIT)
    }

    fn set(
        master: &mut Self::Master,
        bus: Line,
        changes: &[Change<Self::Map>],
    ) -> Result<(), Failure> {
        plain(master.set(bus, changes))
    }

    fn command(
        master: &mut Self::Master,
        bus: Line,
        it: Operation,
        form: u8,
    ) -> Result<(), Failure> {
        let (command, timeout) = (command!(ref601, it), modbus_rtu_core::Duration::from_secs(2));
        match form % 3 {
            0 => plain(master.command(bus, command)),
            1 => plain(master.execute(bus, command)),
            _ => plain(master.command_and_wait(bus, command, timeout)),
        }
    }
}

pub(crate) struct Tpcm;

impl Device for Tpcm {
    registers!(tpcm::Model<Box<dyn FnMut() -> u32>>, TPCM, 250);
}

impl Subject for Tpcm {
    type Map = tpcm::TpcmMap;
    type Master = tpcm::Tpcm;

    fn model(random: &mut Rng) -> Self::Model {
        let mut entropy = random.fork();
        tpcm::Model::demo(Box::new(move || entropy.u32(..)))
    }

    fn master() -> Self::Master {
        let mut module = tpcm::Tpcm::new(UNIT);
        module.use_password(tpcm::Level::Two, "Level2".parse().unwrap());
        module
    }

    fn set(
        master: &mut Self::Master,
        bus: Line,
        changes: &[Change<Self::Map>],
    ) -> Result<(), Failure> {
        plain(master.set(bus, changes))
    }

    fn command(_: &mut Self::Master, _: Line, _: Operation, _: u8) -> Result<(), Failure> {
        unreachable!("its manual has no command that moves the breaker")
    }
}
