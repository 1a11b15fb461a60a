//! The PR112/PD-M, from RH0295.001.

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table::{Discrete, Input};

use super::{Manual, Programming, command_register};
use crate::judge::Duty::{Earth, Phase, Protects, Signals};
use crate::judge::Function;
use crate::settings::Values::{self, OneOf, Range};
use crate::settings::{DATE, Field, SWITCH, Settings};

/// The PR112/PD-M to the IEC standard.
pub const PR112: Manual = Manual {
    areas: &[Span::new(Input, 326, 30), Span::new(Input, 301, 1)],
    fields,
    allows,
    make_odd: |it, random| {
        if it[301] == 0 && random.bool() {
            // An LSI has no G.
            (344..=349).for_each(|at| it[at] = 0);
        } else if random.bool() {
            // The factory's date, which cannot be written.
            (326..=328).for_each(|at| it[at] = 0);
        } else {
            // Under LM1 the closing threshold is unused (§8.1.7).
            (it[330], it[351], it[352], it[353]) = (0, 90, 60, 80);
        }
    },
    scenes: 1,
    functions,
    // The date is left out, since the factory's cannot be written.
    programming: Programming::Session(&[Span::new(Input, 329, 27)]),
    request: command_register,
    trip_sign: Some((Span::new(Discrete, 2, 1), 1)),
};

/// Tables 38 to 40.
#[rustfmt::skip]
fn fields() -> Vec<Field> {
    const LOAD: Values = OneOf(&[0, 0, 50, 61, 75, 88, 100]);
    let switches = [329, 330, 335, 336, 337, 340, 341, 342, 344, 345, 348, 349, 350];
    let mut fields = vec![
        Field(326, DATE), Field(331, Range(0, 11, 1)), Field(332, Range(0, 90, 10)),
        Field(333, Range(40, 100, 1)), Field(334, Range(3, 144, 3)),
        Field(338, Range(6, 100, 1)), Field(339, Range(5, 75, 1)), Field(343, Range(15, 150, 1)),
        Field(346, Range(20, 100, 2)), Field(347, Range(10, 100, 5)),
        Field(351, LOAD), Field(352, LOAD), Field(353, LOAD),
        Field(354, Range(10, 120, 5)), Field(355, Range(1, 9, 1)),
    ];
    fields.extend(switches.map(|at| Field(at, SWITCH)));
    fields.sort_by_key(|field| field.0);
    fields
}

/// Table 11, and the note on a delay of 0.03 s.
fn allows(it: &Settings) -> bool {
    let (has_s, has_i) = (it[336] == 0, it[342] == 0);
    (!has_s || 10 * it[338] > it[333])
        && (!has_s || !has_i || it[343] > it[338])
        && (it[339] != 3 || it[337] == 0)
        && it[341] & it[348] == 0
        && (it[301] == 1 || it[344] == 1)
        && (it[351] == 0 || it[351] >= it[352])
        && (it[352] == 0 || it[352] >= it[353])
}

/// Thermal memory and zone selectivity only ever take delay away.
fn functions(it: &Settings, _: u8) -> Vec<Function> {
    let word = |at: u16| u32::from(it[at]);
    let unless = |at: u16| u32::from(it[at] == 0);
    let short = [100 * word(338), word(339), unless(340), unless(341)];
    let ground = |name, duty, is_on| {
        let limits = [10 * word(346), word(347), unless(348)];
        Function::new(name, duty, is_on && it[301] == 1 && it[344] == 0, &limits).curve(it[345], 0)
    };
    let load = |name, at| Function::new(name, Signals, it[at] != 0, &[word(at) * word(333)]);
    vec![
        Function::new("L", Phase, true, &[10 * word(333), word(334), unless(335)]),
        Function::new("S", Phase, it[336] == 0, &short).curve(it[337], 0),
        Function::new("I", Phase, it[342] == 0, &[100 * word(343)]),
        ground("G", Earth, it[349] == 0),
        ground("the G alarm", Signals, true),
        Function::new("T", Protects, it[350] == 0, &[]),
        Function::new("the unbalance alarm", Signals, it[332] != 0, &[word(332)]),
        load("LC1", 351),
        load("LC2", 352),
    ]
}
