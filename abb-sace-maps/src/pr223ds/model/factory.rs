//! The states that a model starts in.

use heapless::Deque;
use modbus_rtu_core::Instant;
use modbus_rtu_core::point::Text;
use modbus_rtu_core::quantity::{
    ApparentEnergy, ApparentPower, Current, Energy, Frequency, Power, Ratio, ReactiveEnergy,
    ReactivePower, ValueError, Voltage,
};

use super::{Image, Model, put};
use crate::pr223ds::map::NO_TRIP;
use crate::pr223ds::points::*;
use crate::pr223ds::rules::Ceilings;
use crate::pr223ds::{BreakerType, NominalVoltage, RawCurrent, Trip};
use crate::sace::model::{Queue, Session};
use crate::sace::{Date, Version};

/// The rated currents of Table 41, in amperes.
const RATINGS: [i32; 7] = [160, 250, 320, 400, 630, 800, 1000];

impl Model {
    /// The factory state (Tables 15 and 37): Remote, Standard addressing, the breaker open.
    ///
    /// # Errors
    /// [`ValueError::Undocumented`] unless the rated current is 160, 250, 320, 400, 630, 800 or
    /// 1000 A. Like the unit, the model does not compare it with the breaker's type.
    pub fn new(breaker: BreakerType, rated_current: Current) -> Result<Self, ValueError> {
        if !RATINGS.map(Current::from_amperes).contains(&rated_current) {
            return Err(ValueError::Undocumented);
        }
        Ok(Self::factory(breaker, rated_current))
    }

    /// A closed T4 of 250 A under load, on 400 V with a neutral. The load stops while it is open.
    pub fn demo() -> Self {
        let mut model = Self::factory(BreakerType::T4, Current::from_amperes(250));
        model.simulates_load = true;
        let image = &mut model.image;
        put(image, SERIAL_NUMBER, Text::new(b"DEMO223DS0000001").unwrap_or_default());
        put(image, CLOSED, true);
        put(image, NEUTRAL_PRESENT, true);
        load(image);
        model
    }

    fn factory(breaker: BreakerType, rated_current: Current) -> Self {
        let mut image = Image::new();
        for rows in [STATUS.rows(), SETTINGS.rows(), COMMUNICATION.rows()] {
            image.load_factory(rows);
        }
        put(&mut image, BREAKER_TYPE, breaker);
        put(&mut image, RATED_CURRENT, rated_current);
        put(&mut image, SOFTWARE_VERSION, Version::new(2, 2));
        put(&mut image, NOMINAL_VOLTAGE, NominalVoltage::V400);
        put(&mut image, TEST_DATE, Date::new(2001, 1, 1));
        put(&mut image, TRIP.field(Trip::INDEX), NO_TRIP);
        // The default of Table 37 is more than Table 36 allows some breakers.
        let l_delay = image.get(L_DELAY).min(Ceilings::of(breaker, Some(rated_current)).l_delay);
        put(&mut image, L_DELAY, l_delay);
        Self {
            image,
            log: Deque::new(),
            session: Session::new(),
            events: Queue::new(),
            pending: None,
            test_unit: None,
            gains: [0; 4],
            now: Instant::ZERO,
            motor_obeys: true,
            memory_busy: false,
            trip_was_reset: false,
            simulates_load: false,
        }
    }
}

/// About 70 % of 250 A, at a power factor of 0.92.
fn load(image: &mut Image) {
    for (point, amperes) in [(I1, 182), (I2, 176), (I3, 179)] {
        put(image, point, RawCurrent(amperes));
    }
    let voltages = [2304, 2311, 2298, 3997, 3992, 3985];
    for (point, tenths) in [V1N, V2N, V3N, U12, U23, U31].into_iter().zip(voltages) {
        put(image, point, Some(Voltage::from_millivolts(100 * tenths)));
    }
    for (p, q, s, [active, reactive, apparent]) in [
        (P1, Q1, S1, [38_600, 16_400, 41_900]),
        (P2, Q2, S2, [37_400, 15_900, 40_700]),
        (P3, Q3, S3, [37_800, 16_100, 41_100]),
        (P_TOTAL, Q_TOTAL, S_TOTAL, [113_800, 48_400, 123_700]),
    ] {
        put(image, p, Some(Power::from_watts(active)));
        put(image, q, Some(ReactivePower::from_vars(reactive)));
        put(image, s, Some(ApparentPower::from_volt_amperes(apparent)));
    }
    for point in [I1_PEAK_FACTOR, I2_PEAK_FACTOR, I3_PEAK_FACTOR] {
        put(image, point, Ratio::from_ten_thousandths(14_100));
    }
    put(image, PF_TOTAL, Ratio::from_ten_thousandths(9_200));
    put(image, FREQUENCY, Some(Frequency::from_hertz(50)));
    put(image, ACTIVE_ENERGY_IN, Energy::from_watt_hours(48_213_700));
    put(image, REACTIVE_ENERGY_IN, ReactiveEnergy::from_var_hours(20_505_600));
    put(image, APPARENT_ENERGY, ApparentEnergy::from_volt_ampere_hours(52_406_200));
    put(image, P_DEMAND_MAX, Power::from_watts(141_500));
}
