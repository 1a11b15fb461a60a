//! What the bus sees: the stored registers, and all that follows from them.

use modbus_rtu_core::point::{Point, Span};
use modbus_rtu_core::quantity::{Frequency, Ratio, Voltage};

use super::{Image, Model, put};
use crate::pr223ds::map::{PARAMETERS_BUFFER, TRIP_REPORT_BUFFER};
use crate::pr223ds::points::*;
use crate::pr223ds::{
    Alarms, Events, NominalFrequency, Outputs, Pr223dsMap, RawCurrent, Signal, Trips,
};
use crate::sace::Mode;
use crate::sace::model::stage;

type Measure<T> = Point<Pr223dsMap, T>;

pub(super) const CURRENTS: [Measure<RawCurrent>; 5] = [I1, I2, I3, I_NEUTRAL, IG];
const VOLTAGES: [Measure<Option<Voltage>>; 6] = [V1N, V2N, V3N, U12, U23, U31];
const NO_VOLTAGE: Option<Voltage> = Some(Voltage::from_volts(0));

impl Model {
    pub(super) fn view(&self) -> Image {
        let mut view = self.image.clone();
        self.limit_currents(&mut view);
        limit_voltages(&mut view);
        limit_powers(&mut view);
        limit_frequency(&mut view);
        self.derive_reports(&mut view);
        if !self.session.is_open() {
            stage(&mut view, &[PARAMETERS_BUFFER]);
        }
        if !self.image.get(TRIP_DATA_AVAILABLE) {
            fill(&mut view, TRIP_REPORT_BUFFER, u16::MAX);
        }
        view
    }

    /// Applies the gains, and shows nothing up to 0.1 In (§8.3.5).
    fn limit_currents(&self, view: &mut Image) {
        let rated =
            if view.get(RATED_CURRENT_UNKNOWN) { 100 } else { view.get(RATED_CURRENT.counts()) };
        let flows = !self.simulates_load || view.get(CLOSED);
        for (point, gain) in CURRENTS.into_iter().zip(self.gains.into_iter().chain([0])) {
            let current = (i32::from(view.get(point).0) * (1000 + i32::from(gain)) + 500) / 1000;
            let shown = if flows && i128::from(10 * current) > rated { current } else { 0 };
            put(view, point, RawCurrent(shown.try_into().unwrap_or(u16::MAX)));
        }
        let factors = [I1_PEAK_FACTOR, I2_PEAK_FACTOR, I3_PEAK_FACTOR, I_NEUTRAL_PEAK_FACTOR];
        for (current, factor) in CURRENTS.into_iter().zip(factors) {
            if view.get(current) == RawCurrent(0) {
                put(view, factor, Ratio::default());
            }
        }
    }

    fn derive_reports(&self, view: &mut Image) {
        for (point, value) in [
            (ANY_ALARM, !view.get(ALARMS).is_empty()),
            (ANY_TRIP, !view.get(TRIPS).is_empty()),
            (CLOSED, view.get(CLOSED) && !view.get(POSITION_UNKNOWN)),
            (TRIPPED, view.get(TRIPPED) && !view.get(POSITION_UNKNOWN)),
            (TRIP_DATA_AVAILABLE, view.get(TRIP_DATA_AVAILABLE) && !self.memory_busy),
        ] {
            put(view, point, value);
        }
        put(view, SESSION, self.session.state());

        let outputs = OUTPUT_SIGNAL.iter().zip(Outputs::all());
        let set = outputs.filter(|&(signal, _)| self.shows(view, view.get(signal)));
        let set = set.map(|(_, output)| output).collect();
        put(view, OUTPUTS, set);
        if view.get(CONTACT_SIGNAL) != Signal::None {
            let closed = self.shows(view, view.get(CONTACT_SIGNAL));
            put(view, CONTACT_CLOSED, closed);
        }
    }

    /// Whether an output with `signal` is set (Table 35).
    fn shows(&self, view: &Image, signal: Signal) -> bool {
        let alarm = |alarm| view.get(ALARMS).contains(alarm);
        let trip = |trip| view.get(TRIPS).contains(trip);
        match signal {
            Signal::None | Signal::Unknown(_) => false,
            Signal::SettingsChanged => view.get(NEW_EVENTS).contains(Events::SETTINGS_CHANGED),
            Signal::TestUnitConnected => self.test_unit.is_some(),
            Signal::TestUnitAbsent => self.test_unit.is_none(),
            Signal::Tripped => view.get(TRIPPED),
            Signal::Closed => view.get(CLOSED),
            Signal::Open => !view.get(CLOSED) && !view.get(POSITION_UNKNOWN),
            Signal::PositionUnknown => view.get(POSITION_UNKNOWN),
            Signal::PositionKnown => !view.get(POSITION_UNKNOWN),
            Signal::TripCommandFailed => view.get(TRIP_COMMAND_FAILED),
            Signal::Local => view.get(MODE) == Mode::Local,
            Signal::Remote => view.get(MODE) == Mode::Remote,
            Signal::AnyAlarm => view.get(ANY_ALARM),
            Signal::LPreAlarm => alarm(Alarms::L_PRE_ALARM),
            Signal::LTiming => alarm(Alarms::L_TIMING),
            Signal::STiming => alarm(Alarms::S_TIMING),
            Signal::GTiming => alarm(Alarms::G_TIMING),
            Signal::TripCoilFault => alarm(Alarms::TRIP_COIL_FAULT),
            Signal::MotorOverheated => alarm(Alarms::MOTOR_OVERHEATED),
            Signal::FrequencyOutOfRange => alarm(Alarms::FREQUENCY_OUT_OF_RANGE),
            Signal::AnyTrip => view.get(ANY_TRIP),
            Signal::LTripped => trip(Trips::L),
            Signal::STripped => trip(Trips::S),
            Signal::ITripped => trip(Trips::I),
            Signal::GTripped => trip(Trips::G),
            Signal::TripReset => self.trip_was_reset,
            Signal::AuxiliarySupplyOn => view.get(AUXILIARY_SUPPLY),
            Signal::AuxiliarySupplyOff => !view.get(AUXILIARY_SUPPLY),
            Signal::MotorPresent => !view.get(MOTOR_ABSENT),
            Signal::MotorAbsent => view.get(MOTOR_ABSENT),
            Signal::ClockFault => alarm(Alarms::CLOCK_FAULT),
        }
    }
}

/// Shows nothing up to 5 V, and no phase voltage without a neutral (§8.3.6).
fn limit_voltages(view: &mut Image) {
    for point in VOLTAGES {
        if view.get(point).is_some_and(|voltage| voltage <= Voltage::from_volts(5)) {
            put(view, point, NO_VOLTAGE);
        }
    }
    if !view.get(NEUTRAL_PRESENT) {
        [V1N, V2N, V3N].into_iter().for_each(|point| put(view, point, None));
    }
}

/// Shows no power without current and voltage, and only totals without a neutral (§8.3.7).
fn limit_powers(view: &mut Image) {
    let phases = [(I1, V1N, P1, Q1, S1), (I2, V2N, P2, Q2, S2), (I3, V3N, P3, Q3, S3)];
    for (current, voltage, p, q, s) in phases {
        if !view.get(NEUTRAL_PRESENT) {
            put(view, p, None);
            put(view, q, None);
            put(view, s, None);
        } else if view.get(current) == RawCurrent(0) || view.get(voltage) == NO_VOLTAGE {
            [p.span(), q.span(), s.span()].into_iter().for_each(|span| fill(view, span, 0));
        }
    }
    if [I1, I2, I3].iter().all(|&current| view.get(current) == RawCurrent(0))
        || VOLTAGES.iter().all(|&voltage| view.get(voltage) <= NO_VOLTAGE)
    {
        let totals = [P_TOTAL.span(), Q_TOTAL.span(), S_TOTAL.span()];
        totals.into_iter().for_each(|span| fill(view, span, 0));
    }
    if view.get(S_TOTAL.counts()) == 0 {
        put(view, PF_TOTAL, Ratio::default());
    }
}

/// Shows no frequency under 80 V, and none beyond 10 % off the rated one (§8.3.8).
fn limit_frequency(view: &mut Image) {
    let rated = if view.get(NOMINAL_FREQUENCY) == NominalFrequency::Hz60 { 60 } else { 50 };
    let [low, high] =
        [900, 1100].map(|thousandths| Frequency::from_millihertz(rated * thousandths));
    let live = VOLTAGES.iter().any(|&voltage| view.get(voltage) >= Some(Voltage::from_volts(80)));
    let measured = view.get(FREQUENCY).filter(|_| live);
    put(view, FREQUENCY, measured.map(|frequency| frequency.clamp(low, high)));
    if measured.is_some_and(|frequency| frequency <= low || frequency > high) {
        let alarms = view.get(ALARMS) | Alarms::FREQUENCY_OUT_OF_RANGE;
        put(view, ALARMS, alarms);
    }
}

fn fill(view: &mut Image, span: Span, word: u16) {
    view.words_mut(span).unwrap_or_default().fill(word);
}
