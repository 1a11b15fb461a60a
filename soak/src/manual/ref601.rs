//! The REF601, from 1MDU07222-YN.

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table::{Holding, Input};

use super::{Manual, Order, Programming, Write};
use crate::judge::Duty::{Closes, Earth, Phase, Protects, Signals};
use crate::judge::Function;
use crate::settings::Values::{self, Few, OneOf, Range};
use crate::settings::{Field, SWITCH, Settings};

const GROUPS: [u16; 2] = [4096, 7936];

/// The REF601 with CTs.
pub const REF601: Manual = Manual {
    // Group 2 repeats the three registers that choose among the groups, so they are left out.
    areas: &[
        Span::new(Holding, 4096, 55),
        Span::new(Holding, 7936, 22),
        Span::new(Holding, 7961, 30),
        Span::new(Holding, 5652, 28),
        Span::new(Holding, 6420, 31),
        Span::new(Holding, 7188, 28),
        Span::new(Holding, 4884, 18),
        Span::new(Holding, 6400, 6),
        Span::new(Holding, 5632, 4),
        Span::new(Holding, 7168, 5),
        Span::new(Holding, 4867, 1),
        Span::new(Holding, 4871, 1),
        Span::new(Holding, 4874, 1),
        Span::new(Holding, 4876, 1),
    ],
    fields,
    // Table 25 rows 11 and 13: a calculated earth current narrows two ranges.
    allows: |it| it[4867] == 1 || GROUPS.iter().all(|at| it[at + 10] >= 100 && it[at + 12] >= 500),
    // A delay between two steps.
    make_odd: |it, random| it[GROUPS[random.usize(..2)] + [3, 5, 11][random.usize(..3)]] += 5,
    scenes: 32,
    functions,
    programming: Programming::Direct,
    request: |order| {
        let coils = [Order::Open, Order::Close, Order::Reset];
        Some(Write::Coil(coils.iter().position(|&it| it == order)? as u16))
    },
    trip_sign: Some((Span::new(Input, 288, 1), 0b11)),
};

/// Table 25, by the offset in a group. The counter's value is left out, as it is no setting.
#[rustfmt::skip]
const GROUP: &[(u16, Values)] = &[
    (0, Range(1, 10, 1)), (1, Range(20, 1600, 10)), (2, Range(100, 2500, 1)), (3, DELAY),
    (4, Range(200, 25_000, 1)), (5, DELAY), (6, Range(500, 25_000, 1)), (7, DELAY),
    (8, Range(1, 10, 1)), (9, Range(20, 1600, 10)), (10, Range(10, 2000, 1)), (11, DELAY),
    (12, Range(50, 12_500, 1)), (13, DELAY), (14, Range(200, 25_000, 10)), (15, Range(30, 50, 1)),
    (16, Range(10, 150, 1)), (17, Range(10, 30_000, 10)),
    (18, Range(10, 100, 1)), (19, Range(100, 64_000, 100)), (20, Range(0, 4, 1)),
    (28, Range(0, 100, 1)), (29, Range(1, 15, 1)), (30, Range(1, 300, 1)), (31, Range(1, 300, 1)),
    (33, LEVEL), (34, LEVEL), (35, LEVEL), (37, Range(1, 4, 1)),
    (39, Range(1, 2, 1)), (40, Range(1, 2, 1)), (41, Range(0, 4, 1)),
    (43, DEAD_TIME), (44, DEAD_TIME), (45, DEAD_TIME), (46, DEAD_TIME),
    (47, Range(1, 300, 1)), (48, Range(1, 300, 1)),
    (49, Range(200, 20_000, 100)), (50, Range(100, 5000, 100)),
    (51, Range(200, 2000, 100)), (52, Range(100, 2000, 100)),
    (53, Range(60, 500, 10)), (54, Range(60, 500, 10)),
];
const DELAY: Values = Range(40, 63_990, 10);
const LEVEL: Values = Range(50, 200, 1);
const DEAD_TIME: Values = Range(20, 30_000, 1);

fn fields() -> Vec<Field> {
    let mut fields = Vec::with_capacity(230);
    for first in GROUPS {
        fields.extend(GROUP.iter().map(|&(offset, values)| Field(first + offset, values)));
    }
    let mut add = |addresses: &[std::ops::RangeInclusive<u16>], values| {
        fields.extend(addresses.iter().cloned().flatten().map(|at| Field(at, values)));
    };
    add(&[4118..=4120], Range(1, 2, 1));
    // Table 27.
    add(&[4867..=4867, 4871..=4871, 4876..=4876, 4888..=4901], SWITCH);
    add(&[4874..=4874], Range(1, 300, 1));
    add(&[4885..=4885, 4887..=4887], Range(20, 9999, 1));
    // Table 26. BO4 shows only that the relay is ready.
    add(&[5632..=5635, 5652..=5657, 5662..=5662, 5669..=5672, 5677..=5677], SWITCH);
    let mapped = [5658..=5661, 5663..=5668, 5673..=5673, 5676..=5676, 5678..=5679];
    add(&mapped, OneOf(&[0, 0, 0, 2, 4, 8]));
    add(&[6400..=6402, 6404..=6405], OneOf(&[0, 1, 2, 3, 0x100, 0x101, 0x102, 0x103]));
    add(&[6420..=6422, 6424..=6450], Few(0b11_0111));
    // §2.5.7.
    add(&[7168..=7172], OneOf(&[0, 2]));
    add(&[7188..=7215], Few(0b1_1111));
    fields
}

/// Bits 0 to 3 of the scene are BI1 to BI4. Table 29 calls register 4118 "SG No.", so with bit 4
/// it is read as the number of groups in use.
fn functions(it: &Settings, scene: u8) -> Vec<Function> {
    let active = (0..4).fold(u16::from(scene & 15), |bits, at| bits ^ it[5632 + at] << at);
    // A mapping has the bit of its input, but for the supervision's.
    let is_active = |mapping: u16| it[mapping] & active != 0;
    let is_second = if it[5673] == 0 { it[4119] == 2 } else { is_active(5673) };
    let first = GROUPS[usize::from(is_second && (scene < 16 || it[4118] == 2))];
    let limit = |offset: u16| u32::from(it[first + offset]);
    let is_free = |block: u16, mapping| it[block] == 0 && !is_active(mapping);

    // An inverted contact is another output, since the signal then moves it the other way.
    let inverted = (0..6).fold(0, |bits, at| bits | (it[6400 + at] >> 8) << at);
    let contacts = |at: u16| u32::from(it[at] & !inverted | (it[at] & inverted) << 6);
    let routed = |function: Function, outputs, leds: u16| {
        function.outputs(contacts(outputs) | u32::from(it[leds]) << 12)
    };

    let curved = |name, duty, is_on, at: u16| {
        let (curve, is_inverse) = (it[first + at], it[first + at] != 1);
        let limits = [limit(at + 2), limit(if is_inverse { at + 1 } else { at + 3 })];
        Function::new(name, duty, is_on, &limits).curve(curve, is_inverse.into())
    };
    let definite =
        |name, duty, is_on, at| Function::new(name, duty, is_on, &[limit(at), limit(at + 1)]);
    let earth = |stage: Function| stage.source(it[4867]);
    #[rustfmt::skip]
    let stages = [
        (curved("I>", Phase, is_free(4888, 5652), 0), "I> start", [6420, 7188, 6426, 7193]),
        (definite("I>>", Phase, is_free(4889, 5653), 4), "I>> start", [6421, 7189, 6427, 7194]),
        (definite("I>>>", Phase, is_free(4890, 5654), 6), "I>>> start", [6422, 7190, 6428, 7195]),
        (earth(curved("I0>", Earth, is_free(4891, 5655), 8)), "I0> start", [6424, 7191, 6430, 7196]),
        (earth(definite("I0>>", Earth, is_free(4892, 5656), 12)), "I0>> start", [6425, 7192, 6431, 7197]),
        (definite("I2>", Protects, is_free(4893, 5670), 16), "I2> start", [6437, 7202, 6438, 7203]),
        (definite("I2/I1>", Protects, is_free(4894, 5671), 18), "I2/I1> start", [6439, 7204, 6440, 7205]),
    ];
    let mut all = Vec::with_capacity(44);
    for (stage, start, [start_outputs, start_leds, outputs, leds]) in stages {
        all.push(routed(stage, outputs, leds));
        all.push(routed(stage.start(start), start_outputs, start_leds));
    }

    let thermal = |name, duty, level| {
        Function::new(name, duty, is_free(4901, 5672), &[limit(29), limit(level), limit(30)])
    };
    let failure = |name, delay| {
        Function::new(name, Protects, is_free(4895, 5677), &[limit(51), limit(52), limit(delay)])
    };
    let shot = |name, number: u16| {
        Function::new(name, Signals, limit(41) >= number.into(), &[0, limit(42 + number)])
    };
    let input = |name, duty, mapping| Function::new(name, duty, is_active(mapping), &[]);
    let is_supervised = it[5662] == 1 && is_free(4876, 5669) && active & 2 == 0;
    all.extend([
        routed(thermal("the thermal trip", Protects, 34), 6441, 7206),
        routed(thermal("the thermal alarm", Signals, 33), 6442, 7207),
        routed(thermal("the thermal block on closing", Protects, 35), 6443, 7208),
        routed(failure("BF stage 1", 53), 6448, 7213),
        routed(failure("BF stage 2", 54), 6449, 7214),
        routed(shot("reclosing shot 1", 1), 6444, 7209),
        shot("reclosing shot 2", 2),
        shot("reclosing shot 3", 3),
        shot("reclosing shot 4", 4),
        routed(Function::new("TCS", Signals, is_supervised, &[0, it[4874].into()]), 6429, 7198),
        routed(input("SIGNAL 1", Signals, 5666), 6434, 7199),
        routed(input("SIGNAL 2", Signals, 5667), 6435, 7200),
        routed(input("SIGNAL 3", Signals, 5668), 6436, 7201),
        routed(input("BF RecTrip", Protects, 5679), 6450, 7215),
        input("Ext Trip", Protects, 5663),
        input("Ext Close", Closes, 5664),
        input("CB Ctl Blk", Protects, 5657),
        input("BF ProtExt", Protects, 5678),
        input("Lockout Rs", Signals, 5658),
        input("CB Cls Pos", Signals, 5659),
        input("CB Opn Pos", Signals, 5660),
        input("CB Maint", Signals, 5661),
        input("Power Off", Signals, 5665),
        input("CB Ready", Signals, 5676),
        Function::new("CB Cls Cmd", Signals, true, &[]).outputs(contacts(6432)),
        Function::new("CB Opn Cmd", Protects, true, &[]).outputs(contacts(6433)),
    ]);
    all
}
