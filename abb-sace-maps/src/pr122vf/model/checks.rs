//! The checks that Stop makes of the staged settings (§10).
//!
//! The ranges are worked out from the points as the program compiles, so that firmware holds five
//! words for each and none of the points' codec.

use modbus_rtu_core::point::{Point, Row, Span};
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::wire::Table;

use super::storage::{Registers, words_of};
use crate::pr122vf::points::*;
use crate::pr122vf::{FailCode, InputFunction, Pr122vfMap, RelayFunction, Trigger, Violation};

/// The counts that one register may hold.
#[derive(Clone, Copy)]
struct Rule {
    address: u16,
    /// The first of its three codes in Table 6.
    code: u16,
    min: u16,
    max: u16,
    step: u16,
    /// One bit for each of the codes 0 to 15 that a list of choices has, or 0 for a number.
    listed: u16,
}

/// From this code on, a relay function or a trigger is a custom one. Any such code is allowed.
const CUSTOM: u16 = 256;

impl Rule {
    const fn up_to<T, A>(point: Point<Pr122vfMap, T, A>, max: u16) -> Self {
        Self::new(point.span(), 0, max, 1)
    }

    const fn new(span: Span, min: u16, max: u16, step: u16) -> Self {
        let code = FailCode::of(span.start(), Violation::TooLow).code();
        Self { address: span.start(), code, min, max, step, listed: 0 }
    }

    /// The rule of a row that has a range.
    const fn of(row: &Row) -> Option<Self> {
        const fn thousandths(number: Decimal) -> i128 {
            let Ok(number) = number.to_fixed(3) else { panic!("the range is too fine") };
            number
        }
        let Some(limits) = row.encoding().limits() else { return None };
        let scale = thousandths(row.encoding().scale());
        let (min, max) = (thousandths(limits.min()) / scale, thousandths(limits.max()) / scale);
        Some(Self::new(
            row.span(),
            min as u16,
            max as u16,
            (thousandths(limits.step()) / scale) as u16,
        ))
    }

    /// A code that a list leaves out lies between two that are allowed, so it is a wrong step.
    fn violation(&self, word: u16) -> Option<Violation> {
        let is_left_out =
            self.listed != 0 && word < CUSTOM && (word > 15 || self.listed >> word & 1 == 0);
        if word < self.min {
            Some(Violation::TooLow)
        } else if word > self.max {
            Some(Violation::TooHigh)
        } else {
            (is_left_out || (word - self.min).checked_rem(self.step) != Some(0))
                .then_some(Violation::WrongStep)
        }
    }
}

/// The bits of `Rule::listed` for an enum that has an `Unknown` variant.
macro_rules! listed {
    ($type:ident) => {{
        let (mut bits, mut code) = (0, 0);
        while code < 16 {
            bits |= (!matches!($type::from_code(code), $type::Unknown(_)) as u16) << code;
            code += 1;
        }
        bits
    }};
}

/// The rules that the points' ranges do not give.
const EXTRA: [Rule; 8] = {
    // §11.4.1.2.1 also has the functions 3 and 5, which Table 8 leaves out.
    let relay = listed!(RelayFunction) | 1 << 3 | 1 << 5;
    [
        Rule::up_to(P1_LATCHED, 0xFF),
        Rule::up_to(IW_ENABLED, 0x07),
        Rule { listed: relay, ..Rule::up_to(P1_FUNCTION, u16::MAX) },
        Rule { listed: relay, ..Rule::up_to(P2_FUNCTION, u16::MAX) },
        Rule { listed: relay, ..Rule::up_to(P3_FUNCTION, u16::MAX) },
        Rule { listed: relay, ..Rule::up_to(P4_FUNCTION, u16::MAX) },
        Rule { listed: listed!(InputFunction), ..Rule::up_to(INPUT_FUNCTION, 5) },
        Rule { listed: listed!(Trigger), ..Rule::up_to(RECORDER_TRIGGER, u16::MAX) },
    ]
};

/// Every rule, and how many there are.
const DRAFT: ([Rule; 48], usize) = {
    let (mut rules, mut len) = ([EXTRA[0]; 48], EXTRA.len());
    rules.split_at_mut(len).0.copy_from_slice(&EXTRA);
    let mut groups: &[_] =
        &[SETTINGS.rows(), SIGNALLING.rows(), RECORDER_SETTINGS.rows(), SITE.rows()];
    while let [group, others @ ..] = groups {
        let mut rows = *group;
        while let [row, rest @ ..] = rows {
            if let Some(rule) = Rule::of(row) {
                rules[len] = rule;
                len += 1;
            }
            rows = rest;
        }
        groups = others;
    }
    (rules, len)
};

static RULES: [Rule; DRAFT.1] = *DRAFT.0.first_chunk().unwrap();

/// The lowest fail code that the staged settings deserve.
pub(super) fn check(image: &Registers) -> Option<FailCode> {
    let codes = RULES.iter().filter_map(|rule| {
        let [word] = words_of(image, Span::new(Table::Holding, rule.address, 1));
        Some(rule.code + rule.violation(word)? as u16)
    });
    codes.min().map(FailCode::new)
}
