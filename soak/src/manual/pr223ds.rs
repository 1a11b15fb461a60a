//! The PR223DS, from 1SDH000658R0001.

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table::{Holding, Input};

use super::{Manual, Programming, command_register};
use crate::judge::Duty::{Earth, Phase, Protects};
use crate::judge::Function;
use crate::settings::Values::{Bit, OneOf, Range};
use crate::settings::{DATE, Field, SWITCH, Settings, text};

/// The PR223DS on a breaker that Table 36 does not limit further.
pub const PR223DS: Manual = Manual {
    areas: &[Span::new(Input, 326, 22), Span::new(Holding, 376, 10)],
    fields,
    // Table 25.
    allows: |it| is_off(it, 1) || it[342] > it[340] && (is_off(it, 3) || it[344] > it[342]),
    // Table 33 gives S and I steps of 0.01 In, and Table 36 of 0.1 In.
    make_odd: |it, random| {
        let at = [342, 344][random.usize(..2)];
        it[at] = it[at].min(990) + 5;
    },
    scenes: 1,
    functions,
    programming: Programming::Session(&[Span::new(Input, 326, 14), Span::new(Input, 340, 8)]),
    request: command_register,
    trip_sign: Some((Span::new(Input, 33, 1), 0b110)),
};

fn is_off(it: &Settings, bit: u16) -> bool {
    it[347] >> bit & 1 == 1
}

/// Tables 33 to 35 and 44.
#[rustfmt::skip]
fn fields() -> Vec<Field> {
    let signal = |at| Field(at, OneOf(&[0, 1, 4, 5, 12, 13, 15, 16, 24, 27, 30, 32, 35, 40]));
    let mut fields = vec![
        Field(327, Range(0, 22, 1)), Field(336, SWITCH), Field(337, DATE),
        Field(376, text(5)), Field(381, text(5)),
        Field(340, Range(18, 100, 1)), Field(341, Range(300, 1800, 50)),
        Field(342, Range(60, 1000, 10)), Field(343, Range(5, 50, 1)),
        Field(344, Range(150, 1200, 10)),
        Field(345, Range(20, 100, 1)), Field(346, Range(10, 80, 1)),
    ];
    fields.extend([0, 1, 2, 3, 4, 10, 11, 12].map(|bit| Field(347, Bit(1 << bit))));
    fields.extend([326].into_iter().chain(328..=335).map(signal));
    fields
}

fn functions(it: &Settings, _: u8) -> Vec<Function> {
    let stage = |name, duty, is_on, at: u16| {
        Function::new(name, duty, is_on, &[10 * u32::from(it[at]), it[at + 1].into()])
    };
    let neutral = u32::from(it[340]) * (1 + u32::from(it[347] >> 11 & 1));
    vec![
        stage("L", Phase, true, 340),
        stage("L", Phase, !is_off(it, 0), 340).start("the L pre-alarm"),
        stage("S", Phase, !is_off(it, 1), 342).curve(it[347] >> 2 & 1, 0),
        Function::new("I", Phase, !is_off(it, 3), &[10 * u32::from(it[344])]),
        stage("G", Earth, !is_off(it, 4), 345),
        Function::new("the neutral's L", Protects, !is_off(it, 10), &[neutral]),
    ]
}
