//! What settings must satisfy (Tables 11 and 38 to 40). Master and model check by the same rules.

use modbus_rtu_core::point::{Row, Span};
use modbus_rtu_core::quantity::{Percent, Seconds};

use super::map::PARAMETERS;
use super::points::*;
use super::{Execution, FailCode, LoadManagement, Standard};
use crate::sace::{self, Curve};

/// All present parameters: the rules also need the standard, the execution and In.
pub(super) type Parameters = sace::Settings<{ PARAMETERS.count() as usize }>;
pub(super) const AREAS: &[Span] = &[PARAMETERS];

const UL_MAX_DELAY: Seconds = Seconds::from_millis(400);
const UL_MAX_GROUND_MILLIAMPERES: i64 = 1_200_000;

const RANGES: &[(Row, FailCode)] = &[
    (SIGNALLING_UNIT.row(), FailCode::SignallingUnit),
    (K51_FUNCTION.row(), FailCode::K51Function),
    (L_THRESHOLD.row(), FailCode::LThreshold),
    (L_DELAY.row(), FailCode::LDelay),
    (L_THERMAL_MEMORY.row(), FailCode::LThermalMemory),
    (S_ENABLED.row(), FailCode::SEnabled),
    (S_CURVE.row(), FailCode::SCurve),
    (S_THRESHOLD.row(), FailCode::SThreshold),
    (S_DELAY.row(), FailCode::SDelay),
    (S_THERMAL_MEMORY.row(), FailCode::SThermalMemory),
    (S_ZSI.row(), FailCode::SZsi),
    (I_ENABLED.row(), FailCode::IEnabled),
    (I_THRESHOLD.row(), FailCode::IThreshold),
    (G_ENABLED.row(), FailCode::GEnabled),
    (G_CURVE.row(), FailCode::GCurve),
    (G_THRESHOLD.row(), FailCode::GThreshold),
    (G_DELAY.row(), FailCode::GDelay),
    (G_TRIP_ENABLED.row(), FailCode::GTripEnabled),
    (G_ZSI.row(), FailCode::GZsi),
    (T_TRIP_ENABLED.row(), FailCode::TTripEnabled),
    (UNBALANCE_THRESHOLD.row(), FailCode::UnbalanceThreshold),
    (LOAD_MANAGEMENT.row(), FailCode::LoadManagement),
    (LC2_CLOSE_DELAY.row(), FailCode::Lc2CloseDelay),
    (LC2_MAX_RECLOSURES.row(), FailCode::Lc2MaxReclosures),
];

/// The first rule that `new` breaks. The communication unit checks ranges before the protection
/// unit sees anything, so they come first.
pub(super) fn check(new: &Parameters) -> Result<(), FailCode> {
    first(RANGES.iter().map(|&(row, code)| (new.raw(row).check().is_err(), code)))?;
    check_narrower_ranges(new)?;
    check_relations(new)
}

/// The ranges that have gaps or depend on another parameter.
fn check_narrower_ranges(new: &Parameters) -> Result<(), FailCode> {
    let ul = new.get(STANDARD) == Standard::Ul;
    let bad_s_delay = match new.get(S_DELAY).millis() {
        30 => new.get(S_CURVE) != Curve::Definite,
        40 => true,
        _ => ul && new.get(S_DELAY) > UL_MAX_DELAY,
    };
    let bad_load = |point| !matches!(Percent::thousandths(new.get(point)), 0 | 50_000..=100_000);
    let lc2_code = match new.get(LOAD_MANAGEMENT) {
        LoadManagement::OpenClose => FailCode::Lc2ThresholdOpenClose,
        _ => FailCode::Lc2Threshold,
    };
    first([
        (bad_s_delay, FailCode::SDelay),
        (new.get(G_ENABLED) && new.get(EXECUTION) == Execution::Lsi, FailCode::GEnabled),
        (ul && new.get(G_DELAY) > UL_MAX_DELAY, FailCode::GDelay),
        (bad_load(LC1_THRESHOLD), FailCode::Lc1Threshold),
        (bad_load(LC2_THRESHOLD), lc2_code),
        (bad_load(LC2_CLOSE_THRESHOLD), FailCode::Lc2CloseThreshold),
    ])
}

/// The rules between settings. What is turned off takes no part in a comparison.
fn check_relations(new: &Parameters) -> Result<(), FailCode> {
    let (l, s, i) = (new.get(L_THRESHOLD), new.get(S_THRESHOLD), new.get(I_THRESHOLD));
    let (lc1, lc2) = (new.get(LC1_THRESHOLD), new.get(LC2_THRESHOLD));
    let is_on = |threshold| threshold != Percent::default();
    let rated = new.get(RATED_CURRENT).unwrap_or_default();
    let ground = rated.milliamperes() * new.get(G_THRESHOLD).thousandths() / 1000;
    let ul = new.get(STANDARD) == Standard::Ul;
    first([
        (new.get(S_ENABLED) && s <= l, FailCode::SNotAboveL),
        (new.get(S_ENABLED) && new.get(I_ENABLED) && i <= s, FailCode::INotAboveS),
        (new.get(S_ZSI) && new.get(G_ZSI), FailCode::BothZsi),
        (is_on(lc1) && lc1 < lc2, FailCode::Lc1BelowLc2),
        (is_on(lc2) && lc2 < new.get(LC2_CLOSE_THRESHOLD), FailCode::Lc2BelowClose),
        (ul && ground > UL_MAX_GROUND_MILLIAMPERES, FailCode::GAbove1200A),
    ])
}

/// Fails with the code of the first rule that is broken.
pub(super) fn first(rules: impl IntoIterator<Item = (bool, FailCode)>) -> Result<(), FailCode> {
    rules.into_iter().try_for_each(|(broken, code)| if broken { Err(code) } else { Ok(()) })
}
