//! What settings must satisfy (Tables 11 and 38 to 40). Master and model check by the same rules.
//!
//! Only what changes is checked, with the rules that it takes part in. A unit may hold values that
//! nobody could write, such as zeros for a protection that is not fitted.

use modbus_rtu_core::point::Point;

use super::map::{PARAMETERS, PROGRAMMABLE};
use super::points::*;
use super::{Execution, FailCode, LoadManagement, Pr112Map, Standard};
use crate::sace::{Curve, Range};

/// Under UL, the longest delay of S and G in hundredths of a second.
const UL_MAX_DELAY: u16 = 40;
/// Under UL, the highest G threshold in amperes.
const UL_MAX_GROUND: u32 = 1200;

const RANGES: &[Range] = &[
    Range::of(SIGNALLING_UNIT.row(), FailCode::SignallingUnit.code()),
    Range::of(K51_FUNCTION.row(), FailCode::K51Function.code()),
    Range::of(L_THRESHOLD.row(), FailCode::LThreshold.code()),
    Range::of(L_DELAY.row(), FailCode::LDelay.code()),
    Range::of(L_THERMAL_MEMORY.row(), FailCode::LThermalMemory.code()),
    Range::of(S_ENABLED.row(), FailCode::SEnabled.code()),
    Range::of(S_CURVE.row(), FailCode::SCurve.code()),
    Range::of(S_THRESHOLD.row(), FailCode::SThreshold.code()),
    Range::of(S_DELAY.row(), FailCode::SDelay.code()),
    Range::of(S_THERMAL_MEMORY.row(), FailCode::SThermalMemory.code()),
    Range::of(S_ZSI.row(), FailCode::SZsi.code()),
    Range::of(I_ENABLED.row(), FailCode::IEnabled.code()),
    Range::of(I_THRESHOLD.row(), FailCode::IThreshold.code()),
    Range::of(G_ENABLED.row(), FailCode::GEnabled.code()),
    Range::of(G_CURVE.row(), FailCode::GCurve.code()),
    Range::of(G_THRESHOLD.row(), FailCode::GThreshold.code()),
    Range::of(G_DELAY.row(), FailCode::GDelay.code()),
    Range::of(G_TRIP_ENABLED.row(), FailCode::GTripEnabled.code()),
    Range::of(G_ZSI.row(), FailCode::GZsi.code()),
    Range::of(T_TRIP_ENABLED.row(), FailCode::TTripEnabled.code()),
    Range::of(UNBALANCE_THRESHOLD.row(), FailCode::UnbalanceThreshold.code()),
    Range::of(LOAD_MANAGEMENT.row(), FailCode::LoadManagement.code()),
    Range::of(LC2_CLOSE_DELAY.row(), FailCode::Lc2CloseDelay.code()),
    Range::of(LC2_MAX_RECLOSURES.row(), FailCode::Lc2MaxReclosures.code()),
];

/// The registers of the present parameters as a session would leave them.
struct Proposal<'a> {
    words: &'a [u16],
    /// One bit for each programmable register that changes.
    changed: u32,
}

/// The bit of the register at `address` in [`Proposal::changed`].
const fn bit_at(address: u16) -> u32 {
    1 << (address - PROGRAMMABLE.start())
}

#[inline(always)]
const fn bit<T, A>(point: Point<Pr112Map, T, A>) -> u32 {
    bit_at(point.span().start())
}

impl Proposal<'_> {
    fn at(&self, address: u16) -> u16 {
        self.words.get(usize::from(address - PARAMETERS.start())).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn counts<T, A>(&self, point: Point<Pr112Map, T, A>) -> u16 {
        self.at(point.span().start())
    }

    /// The unit stores "disabled", so a protection is on at 0.
    #[inline(always)]
    fn is_on<A>(&self, enabled: Point<Pr112Map, bool, A>) -> bool {
        self.counts(enabled) == 0
    }

    /// Fails with `code` if a rule between the registers of `bits` is broken and one of them changes.
    #[inline(always)]
    fn forbid(&self, bits: u32, broken: bool, code: FailCode) -> Result<(), u16> {
        if broken && self.changed & bits != 0 { Err(code.code()) } else { Ok(()) }
    }

    fn is_ul(&self) -> bool {
        self.counts(STANDARD) == Standard::Ul.code()
    }
}

/// Fails with the code of the first rule that a change from `old` to `new` breaks.
///
/// Both are the registers of all present parameters, since the rules also need the standard, the
/// execution and In. The communication unit checks the ranges before the protection unit sees
/// anything, so they come first.
pub(super) fn check(old: &[u16], new: &[u16]) -> Result<(), u16> {
    let pairs = old.iter().zip(new).skip((PROGRAMMABLE.start() - PARAMETERS.start()).into());
    let changed = pairs.rev().fold(0, |bits, (old, new)| bits << 1 | u32::from(old != new));
    let mut new = Proposal { words: new, changed };

    // Turning a protection on puts its values into use, as if they were new.
    for (is_on, switch, values) in [
        (new.is_on(S_ENABLED), bit(S_ENABLED), bit(S_CURVE) | bit(S_THRESHOLD) | bit(S_DELAY)),
        (new.is_on(I_ENABLED), bit(I_ENABLED), bit(I_THRESHOLD)),
        (new.is_on(G_ENABLED), bit(G_ENABLED), bit(G_CURVE) | bit(G_THRESHOLD) | bit(G_DELAY)),
    ] {
        if is_on && changed & switch != 0 {
            new.changed |= values;
        }
    }
    let lacks_g = new.is_on(G_ENABLED) && new.counts(EXECUTION) == Execution::Lsi.code();
    new.forbid(bit(G_ENABLED), lacks_g, FailCode::GEnabled)?;
    for range in RANGES {
        if new.changed & bit_at(range.address) != 0 && !range.admits(new.at(range.address)) {
            return Err(range.code);
        }
    }
    check_narrower_ranges(&new)?;
    check_relations(&new)
}

/// Fails with the code of the first rule between `parameters` that is broken, changed or not.
pub(super) fn check_all_relations(parameters: &[u16]) -> Result<(), u16> {
    check_relations(&Proposal { words: parameters, changed: u32::MAX })
}

/// The ranges that have gaps or depend on another parameter.
fn check_narrower_ranges(new: &Proposal<'_>) -> Result<(), u16> {
    let bad_s_delay = match new.counts(S_DELAY) {
        3 => new.counts(S_CURVE) != Curve::Definite.code(),
        4 => true,
        delay => new.is_ul() && delay > UL_MAX_DELAY,
    };
    new.forbid(bit(S_DELAY) | bit(S_CURVE), bad_s_delay, FailCode::SDelay)?;
    new.forbid(bit(G_DELAY), new.is_ul() && new.counts(G_DELAY) > UL_MAX_DELAY, FailCode::GDelay)?;

    let check_load =
        |point, code| new.forbid(bit(point), !matches!(new.counts(point), 0 | 50..=100), code);
    check_load(LC1_THRESHOLD, FailCode::Lc1Threshold)?;
    if new.counts(LOAD_MANAGEMENT) == LoadManagement::OpenClose.code() {
        check_load(LC2_THRESHOLD, FailCode::Lc2ThresholdOpenClose)?;
    }
    check_load(LC2_THRESHOLD, FailCode::Lc2Threshold)?;
    check_load(LC2_CLOSE_THRESHOLD, FailCode::Lc2CloseThreshold)
}

/// The rules between settings. What is turned off takes no part in a comparison.
fn check_relations(new: &Proposal<'_>) -> Result<(), u16> {
    // L counts hundredths of In, and S and I count tenths.
    let (l, s, i) = (new.counts(L_THRESHOLD), new.counts(S_THRESHOLD), new.counts(I_THRESHOLD));
    let s_is_low = new.is_on(S_ENABLED) && 10 * u32::from(s) <= l.into();
    new.forbid(bit(L_THRESHOLD) | bit(S_THRESHOLD), s_is_low, FailCode::SNotAboveL)?;
    let i_is_low = new.is_on(S_ENABLED) && new.is_on(I_ENABLED) && i <= s;
    new.forbid(bit(S_THRESHOLD) | bit(I_THRESHOLD), i_is_low, FailCode::INotAboveS)?;
    let both = new.counts(S_ZSI) != 0 && new.counts(G_ZSI) != 0;
    new.forbid(bit(S_ZSI) | bit(G_ZSI), both, FailCode::BothZsi)?;

    let (lc1, lc2) = (new.counts(LC1_THRESHOLD), new.counts(LC2_THRESHOLD));
    new.forbid(
        bit(LC1_THRESHOLD) | bit(LC2_THRESHOLD),
        lc1 != 0 && lc1 < lc2,
        FailCode::Lc1BelowLc2,
    )?;
    let closes_high = lc2 != 0 && lc2 < new.counts(LC2_CLOSE_THRESHOLD);
    new.forbid(
        bit(LC2_THRESHOLD) | bit(LC2_CLOSE_THRESHOLD),
        closes_high,
        FailCode::Lc2BelowClose,
    )?;

    let centiamperes = u32::from(new.counts(RATED_CURRENT)) * u32::from(new.counts(G_THRESHOLD));
    new.forbid(
        bit(G_THRESHOLD),
        new.is_ul() && centiamperes > 100 * UL_MAX_GROUND,
        FailCode::GAbove1200A,
    )
}
