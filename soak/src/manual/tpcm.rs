//! The TemCom PRO, from TemCom_PRO-UM-001-EN, on a four-pole breaker of 250 A.

use fastrand::Rng;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table::Holding;

use super::{Manual, Programming};
use crate::judge::Duty::{Earth, Phase, Protects, Signals};
use crate::judge::Function;
use crate::settings::Values::{OneOf, Range, Record};
use crate::settings::{Field, SWITCH, Settings, text};

// Annex B.
const OVER_I1: u16 = 1;
const OVER_NEUTRAL: u16 = 4;
const UNDER_I1: u16 = 6;
const GROUND: u16 = 10;
const OVER_DIRECT_POWER: u16 = 46;

/// The TemCom PRO.
pub const TPCM: Manual = Manual {
    areas: &[Span::new(Holding, 0x1B02, 107), Span::new(Holding, 0x1B6E, 32)],
    fields,
    allows: |it| it[0x1B03] == 2 || slots().all(|at| it[at] != OVER_NEUTRAL),
    make_odd: |it, random| match random.u8(..3) {
        0 => (0x1B6E..0x1B7E).for_each(|at| it[at] = 0xFFFF),
        // 3 s, which command 203 does not list.
        1 => it[0x1B5E] = 12,
        // 1.05 In, above the range of command 211.
        _ => it[0x1B67] = 21,
    },
    scenes: 1,
    functions,
    // Annex E. Commands 206 and 212 take other counts than they read back, and are left out.
    programming: Programming::Token(|address| match address {
        0x1B02..=0x1B06 => Some(address - 0x1B02 + 101),
        0x1B07 => Some(106),
        0x1B52..=0x1B5B => Some(address - 0x1B52 + 108),
        0x1B5C..=0x1B60 | 0x1B62..=0x1B63 => Some(address - 0x1B5C + 201),
        0x1B65..=0x1B67 | 0x1B69..=0x1B6C => Some(address - 0x1B65 + 209),
        _ => None,
    }),
    request: |_| None,
    trip_sign: None,
};

fn slots() -> impl Iterator<Item = u16> {
    (0x1B0A..0x1B52).step_by(6)
}

/// The ID, the priority, and the threshold and delay to pick up and to drop out.
fn custom_alarm(random: &mut Rng, words: &mut [u16]) {
    let id = [0, 0, OVER_I1, OVER_NEUTRAL, UNDER_I1, GROUND, OVER_DIRECT_POWER][random.usize(..7)];
    let threshold = if id == GROUND { random.u16(10..=100) } else { random.u16(80..=3000) };
    let delay = random.u16(1..=3000);
    let slot = [id, random.u16(..4), threshold, delay, threshold, 1];
    words.copy_from_slice(&if id == 0 { [0; 6] } else { slot });
}

#[rustfmt::skip]
fn fields() -> Vec<Field> {
    let switches = [
        0x1B02, 0x1B04, 0x1B05, 0x1B06, 0x1B59, 0x1B5A, 0x1B5C, 0x1B5F, 0x1B62, 0x1B63, 0x1B69,
        0x1B6A, 0x1B6B, 0x1B6C,
    ];
    let mut fields = vec![
        Field(0x1B03, Range(1, 2, 1)), Field(0x1B07, Range(5, 60, 1)), Field(0x1B08, Range(0, 2, 1)),
        Field(0x1B57, Range(60, 95, 5)), Field(0x1B58, Range(5, 80, 5)),
        Field(0x1B5B, OneOf(&[0, 1, 3, 5, 5, 6, 7, 8, 17])),
        Field(0x1B5D, Range(100, 250, 1)),
        Field(0x1B5E, OneOf(&[2, 6, 10, 20, 30, 36, 40, 48, 56, 64])),
        Field(0x1B60, Range(3, 20, 1)), Field(0x1B61, Range(0, 4, 1)), Field(0x1B65, Range(6, 30, 1)),
        Field(0x1B66, Range(0, 2, 1)), Field(0x1B67, Range(4, 20, 1)), Field(0x1B68, Range(0, 5, 1)),
        Field(0x1B6E, text(16)), Field(0x1B7E, text(16)),
    ];
    fields.extend(switches.map(|at| Field(at, SWITCH)));
    fields.extend((0x1B52..=0x1B56).map(|at| Field(at, Range(0, 3, 1))));
    fields.extend(slots().map(|at| Field(at, Record(6, custom_alarm))));
    fields.sort_by_key(|field| field.0);
    fields
}

/// An I²t curve only ever adds delay. Zone interlocking and a hot start only ever take some away.
fn functions(it: &Settings, _: u8) -> Vec<Function> {
    let word = |at: u16| u32::from(it[at]);
    let unless = |at: u16| u32::from(it[at] == 0);
    // Annex D: what the optional contact shows.
    let contact = |id| u32::from(it[0x1B5B] == id);
    let (ir, tr, ig) = (4 * word(0x1B5D), word(0x1B5E), 50 * word(0x1B67));

    let short = [ir * word(0x1B60) / 2, word(0x1B61), word(0x1B62), unless(0x1B63)];
    let ground = [ig, word(0x1B68), word(0x1B69), unless(0x1B6A)];
    let neutral = [ir * (1 + word(0x1B6C)) / 2, tr, unless(0x1B5C)];
    let pre_trip = [ir * word(0x1B57), tr * word(0x1B58)];
    let mut all = vec![
        Function::new("LTD", Phase, true, &[ir, tr, unless(0x1B5C)]),
        Function::new("STD", Phase, it[0x1B5F] == 1, &short),
        Function::new("INST", Phase, it[0x1B64] == 1, &[500 * word(0x1B65)]),
        Function::new("GF", Earth, it[0x1B66] != 0, &ground).source(it[0x1B66]),
        Function::new("NP", Protects, it[0x1B6B] == 1, &neutral),
        Function::new("PTA", Signals, it[0x1B59] == 1, &pre_trip).outputs(contact(5)),
    ];
    all.extend(slots().zip(6..).map(|(at, id)| {
        let (kind, threshold) = (it[at], word(at + 2));
        let (source, threshold) = match kind {
            UNDER_I1 => (kind, u32::MAX - threshold),
            GROUND => (kind, threshold * ig),
            OVER_DIRECT_POWER => (kind + 1000 * it[0x1B04], threshold),
            _ => (kind, threshold),
        };
        let alarm = Function::new("a custom alarm", Signals, kind != 0, &[threshold, word(at + 3)]);
        // On the contact, an alarm of another kind is another signal.
        alarm.source(source).curve(kind, 0).outputs(contact(id) << (kind % 32))
    }));
    all
}
