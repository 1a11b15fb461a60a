//! What the soak does to each kind of unit, beyond the stimuli that all models take.

use abb_sace_maps::{pr112, pr122vf, pr223ds, ref601, sace};
use fastrand::Rng;
use flow_soak::UNIT;
use modbus_breaker::model::{BreakerModel, Stimulus};
use modbus_breaker::{Breaker, TripCause};
use modbus_rtu_core::Instant;
use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_core::virtual_bus::Unplugged;
use terasaki_tpcm as tpcm;

pub(super) type Master = Box<dyn Breaker<Unplugged>>;

pub(super) trait Unit: BreakerModel + Sized + 'static {
    /// How many trips it describes, in Remote and in Local mode.
    const DEPTH: [usize; 2];
    const FRAMING: Timed = sace::framing(Line::DEFAULT);

    fn master() -> Master;

    /// A closed unit with this serial number, which has counted `count` overloads.
    fn new(serial_number: u32, count: u16) -> Self;

    /// The time of its newest trip, if its trips have no currents to be known by.
    fn time_of_trip(&self) -> Option<DateTime> {
        None
    }

    /// Makes a trip that it counts but does not log, if it has such.
    fn trip_otherwise(&mut self, _: Instant) -> bool {
        false
    }

    fn set_time(&mut self, _: DateTime) {}

    /// Erases trips from its log, if it can lose them, and says whether it did.
    fn erase(&mut self, _: &mut Rng) -> bool {
        false
    }
}

impl Unit for pr112::Model {
    const DEPTH: [usize; 2] = [1, 1];

    fn master() -> Master {
        Box::new(pr112::Pr112::new(UNIT))
    }

    fn new(serial_number: u32, count: u16) -> Self {
        let mut model = Self::demo();
        model
            .set(pr112::points::SERIAL_NUMBER, serial_number.to_string().parse().unwrap())
            .unwrap();
        model.set(pr112::points::L_TRIPS, count).unwrap();
        model
    }

    fn trip_otherwise(&mut self, now: Instant) -> bool {
        self.apply(now, Stimulus::Trip(TripCause::External)).is_ok()
    }
}

impl Unit for pr223ds::Model {
    const DEPTH: [usize; 2] = [20, 1];

    fn master() -> Master {
        Box::new(pr223ds::Pr223ds::new(UNIT))
    }

    fn new(serial_number: u32, count: u16) -> Self {
        let (mut model, text) = (Self::demo(), serial_number.to_string());
        model.set(pr223ds::points::SERIAL_NUMBER, text.parse().unwrap()).unwrap();
        model.set(pr223ds::points::L_TRIPS, count).unwrap();
        model
    }

    fn trip_otherwise(&mut self, _: Instant) -> bool {
        self.trip_by_release()
    }
}

impl Unit for pr122vf::Model<[pr122vf::Sample; 16]> {
    const DEPTH: [usize; 2] = [20, 20];

    fn master() -> Master {
        Box::new(pr122vf::Pr122vf::new(UNIT))
    }

    fn new(serial_number: u32, count: u16) -> Self {
        let (mut model, text) = (Self::demo(Default::default()), serial_number.to_string());
        model.set(pr122vf::points::SERIAL_NUMBER, text.parse().unwrap()).unwrap();
        model.set(pr122vf::points::TOTAL_TRIPS, count).unwrap();
        model
    }

    fn set_time(&mut self, time: DateTime) {
        self.set_clock(time).unwrap();
    }

    fn erase(&mut self, random: &mut Rng) -> bool {
        use pr122vf::points::{EVENT_LOG, TRIP_LOG};
        let erases_trips = random.bool();
        if erases_trips {
            TRIP_LOG.iter().for_each(|slot| self.set(slot.words(), [0xFFFF; 19]).unwrap());
        } else {
            EVENT_LOG.iter().for_each(|slot| self.set(slot.words(), [0xFFFF; 6]).unwrap());
        }
        erases_trips
    }
}

impl Unit for ref601::Model {
    const DEPTH: [usize; 2] = [5, 5];
    const FRAMING: Timed = Timed::specification(Line::DEFAULT);

    fn master() -> Master {
        Box::new(ref601::Ref601::new(UNIT))
    }

    /// Each is newer than the one before, and so has counted less.
    fn new(serial_number: u32, _: u16) -> Self {
        let mut model = Self::demo();
        model.set(ref601::points::PHASE_TRIPS, 9000 - 400 * serial_number as u16).unwrap();
        model.set_time(DateTime::new(2050 + serial_number as u16, 1, 1, 0, 0, 0).unwrap());
        model.log(ref601::EventKind::Ready, 0);
        model
    }

    fn time_of_trip(&self) -> Option<DateTime> {
        self.get(ref601::points::FAULT_LOG.get(0)?).trip_time.date_time()
    }

    fn set_time(&mut self, time: DateTime) {
        self.set_clock(time).unwrap();
    }

    fn erase(&mut self, _: &mut Rng) -> bool {
        let slots = ref601::points::FAULT_LOG.iter();
        slots.for_each(|slot| self.set(slot, Default::default()).unwrap());
        true
    }
}

impl Unit for tpcm::Model {
    const DEPTH: [usize; 2] = [10, 10];
    const FRAMING: Timed = Timed::specification(Line::DEFAULT);

    fn master() -> Master {
        Box::new(tpcm::Tpcm::new(UNIT))
    }

    fn new(serial_number: u32, count: u16) -> Self {
        let mut model = Self::demo(|| 1);
        model.set(tpcm::points::SERIAL_NUMBER, serial_number).unwrap();
        model.set(tpcm::points::L_TRIPS, count).unwrap();
        model
    }

    fn set_time(&mut self, time: DateTime) {
        self.set(tpcm::points::CLOCK, time.try_into().unwrap()).unwrap();
    }

    /// Erases the overloads, the short circuits or both, as commands 122 to 126 do by priority.
    fn erase(&mut self, random: &mut Rng) -> bool {
        let (slots, erased) = (tpcm::points::TRIP_LOG, [1..=4, 10..=13, 1..=13]);
        let erased = random.choice(erased).unwrap();
        let mut kept = slots.iter().map(|slot| self.get(slot)).collect::<Vec<_>>();
        kept.retain(|trip| !erased.contains(&trip.cause.code()));
        kept.resize(10, Default::default());
        slots.iter().zip(kept).for_each(|(slot, trip)| self.set(slot, trip).unwrap());
        true
    }
}
