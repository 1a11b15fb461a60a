//! The PR122/VF, from 1SDH000922R0001.

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table::Input;

use super::{Manual, Order, Programming, Write};
use crate::judge::Duty::{Phase, Protects, Signals};
use crate::judge::Function;
use crate::settings::Values::{Bit, OneOf, Range};
use crate::settings::{Field, SWITCH, Settings, text};

const AREAS: &[Span] = &[Span::new(Input, 1050, 49), Span::new(Input, 1100, 76)];

/// The PR122/VF.
pub const PR122VF: Manual = Manual {
    areas: AREAS,
    fields,
    allows: |_| true,
    // Relay functions that §11.4.1.2.1 has and Table 8 has not.
    make_odd: |it, random| it[1068 + 2 * random.u16(..4)] = [3, 5][random.usize(..2)],
    scenes: 2,
    functions,
    programming: Programming::Session(AREAS),
    request: |order| {
        let code = match order {
            Order::Start => 5,
            Order::Abort => 6,
            Order::Stop => 7,
            Order::Open => 8,
            Order::Close => 9,
            Order::Reset => 10,
        };
        Some(Write::Registers(0, vec![code, 0]))
    },
    trip_sign: Some((Span::new(Input, 101, 1), 0b110)),
};

/// §8.10 and §8.11.
#[rustfmt::skip]
fn fields() -> Vec<Field> {
    let mut fields = vec![
        Field(1051, Range(5, 120, 5)),
        Field(1076, SWITCH), Field(1077, OneOf(&[0, 1, 2, 5])), Field(1078, Range(0, 1000, 1)),
        Field(1079, SWITCH), Field(1080, OneOf(&[0, 1, 2, 3, 0x0F2B])),
        Field(1081, Range(0, 1000, 1)), Field(1082, Range(0, 3, 1)),
        Field(1084, text(5)), Field(1089, text(5)),
        Field(1095, Range(1, 12_000, 1)), Field(1096, Range(1, 12_000, 1)),
        Field(1098, Range(10, 1000, 10)),
        Field(1104, Range(40, 100, 1)), Field(1105, Range(300, 10_200, 300)),
        Field(1128, Bit(1)), Field(1128, Bit(4)), Field(1129, Range(150, 1000, 10)),
        Field(1130, Range(150, 1000, 10)), Field(1131, Range(10, 3000, 1)),
        Field(1171, Bit(2)), Field(1172, Bit(1)), Field(1172, Bit(2)), Field(1172, Bit(4)),
        Field(1173, Range(30, 1000, 5)), Field(1174, Range(50, 100, 1)), Field(1175, Range(50, 100, 1)),
    ];
    for relay in 0..4 {
        fields.extend([
            Field(1067, Bit(1 << relay)), Field(1067, Bit(16 << relay)),
            Field(1068 + 2 * relay, OneOf(&[0, 1, 2, 4, 6, 8, 9, 10, 11, 0x0F2B])),
            Field(1069 + 2 * relay, Range(0, 10_000, 1)),
        ]);
    }
    fields
}

/// The scene is the level at the programmable input (§11.5).
fn functions(it: &Settings, scene: u8) -> Vec<Function> {
    let word = |at: u16| u32::from(it[at]);
    let has = |at: u16, bit: u16| it[at] >> bit & 1 == 1;
    let input = |name, duty, code| {
        let is_on = it[1077] == code && it[1076] == u16::from(scene);
        Function::new(name, duty, is_on, &[0, word(1078)])
    };
    let start_up = word(if has(1128, 2) { 1130 } else { 1129 });
    vec![
        Function::new("L", Phase, true, &[10 * word(1104), word(1105)]),
        Function::new("I", Phase, has(1128, 0), &[10 * word(1129)]),
        Function::new("I during start-up", Protects, has(1128, 0), &[start_up]),
        Function::new("OT", Protects, has(1171, 1), &[]),
        Function::new("Iw", Signals, has(1172, 0), &[word(1173)]),
        Function::new("LC1", Signals, has(1172, 1), &[word(1174) * word(1104)]),
        Function::new("LC2", Signals, has(1172, 2), &[word(1175) * word(1104)]),
        input("the external trip", Protects, 1),
        input("the trip reset", Signals, 2),
    ]
}
