//! The five units, each closed, in Remote and with its factory settings.

use super::scripted::{Ask, COILS, DISCRETE, HOLDING, INPUT, Reply, Scripted};

/// A REF601 on CTs. BI2 supervises the trip circuit, BI3 is Ext Trip and BI4 resets (Table 26).
pub(super) fn ref601() -> Scripted {
    #[rustfmt::skip]
    const GROUP: [u16; 55] = [
        1, 100, 1500, 1000, 4000, 300, 10_000, 30, 1, 100, 500, 1500, 2500, 500, 500, 30,
        30, 100, 15, 100, 1, 1, 1, 1, 1, 0, 0, 0, 80, 10, 45, 45, 0, 121, 144, 105, 0, 4, 0,
        1, 1, 1, 0, 50, 50, 50, 50, 1, 5, 200, 800, 1100, 1100, 100, 120,
    ];
    let mut unit = Scripted::new();
    for (first, count) in [(4876, 26), (5632, 4), (5652, 28), (6420, 31), (7168, 5), (7188, 28)] {
        unit.set(HOLDING, first, &vec![0; count]);
    }
    unit.set(HOLDING, 4096, &GROUP);
    unit.set(HOLDING, 7936, &GROUP);
    unit.set(HOLDING, 4861, &[4, 220, 0, 1]);
    unit.set(HOLDING, 4866, &[0, 1, 220, 0, 0, 0, 100, 0, 5]);
    unit.set(HOLDING, 4877, &[31, 1, 24, 12, 0, 0, 0, 1, 1000, 1, 1000]);
    unit.set(HOLDING, 5658, &[8, 0, 0, 0, 1, 4]);
    unit.set(HOLDING, 6400, &[3, 3, 3, 2, 3, 3]);
    unit.set(HOLDING, 6423, &[8, 0, 0, 19, 19, 19, 0, 19, 19, 4, 3]);
    unit.set(INPUT, 0, &[0; 140]);
    unit.set(INPUT, 288, &[4, 1]);
    unit.set(INPUT, 512, &[800, 800, 800, 80, 0, 0, 0]);
    unit.set(INPUT, 768, &[0; 800]);
    unit.set(COILS, 0, &[0; 11]);
    unit.set(DISCRETE, 0, &[0; 7]);
    unit.on(|unit, ask| {
        // Both groups show the three registers that choose among them.
        if let Ask::Write(at @ (4118..=4120 | 7958..=7960), values) = ask {
            let offset = (at - 4096) % 3840;
            [4096, 7936].into_iter().for_each(|first| unit.set(HOLDING, first + offset, values));
        }
        Reply::Pass
    });
    unit
}

/// Has the unit run sessions over `areas`, each a first address and a count.
///
/// `step` takes a write for Start, Abort or Stop, as 0 to 2. `show` gets "OK" and "fail".
fn run_sessions(
    unit: &mut Scripted,
    areas: &'static [(u16, u16)],
    step: fn(u16, &[u16]) -> Option<u16>,
    show: fn(&mut Scripted, [bool; 2]),
) {
    let copy = move |unit: &mut Scripted, from, to| {
        areas.iter().for_each(|&(at, count)| unit.set(to, at, &unit.words(from, at, count)));
    };
    copy(unit, INPUT, HOLDING);
    unit.on(move |unit, ask| {
        let Ask::Write(address, values) = ask else { return Reply::Pass };
        match step(address, values) {
            Some(0) => (copy(unit, INPUT, HOLDING), show(unit, [true, true])),
            Some(1) => ((), show(unit, [false, false])),
            Some(_) => (copy(unit, HOLDING, INPUT), show(unit, [true, false])),
            None => return Reply::Pass,
        };
        Reply::Acknowledge
    });
}

fn session_register(address: u16, _: &[u16]) -> Option<u16> {
    matches!(address, 6 | 8 | 10).then(|| (address - 6) / 2)
}

/// An LSIG of 1600 A (Tables 16, 23, 25 and 26).
pub(super) fn pr112() -> Scripted {
    let mut unit = Scripted::new();
    unit.identify_as(&[0x02, 0xFF]);
    for (table, first, count) in [
        (DISCRETE, 0, 42),
        (DISCRETE, 200, 42),
        (INPUT, 0, 17),
        (INPUT, 50, 1),
        (INPUT, 200, 10),
        (INPUT, 300, 26),
        (HOLDING, 0, 21),
    ] {
        unit.set(table, first, &vec![0; count]);
    }
    unit.set(DISCRETE, 3, &[1, 0, 1, 1]);
    unit.set(DISCRETE, 17, &[1]);
    unit.set(INPUT, 100, &[900, 0, 900, 0, 900, 0, 0, 0, 0, 0]);
    unit.set(INPUT, 300, &[2, 1]);
    unit.set(INPUT, 310, &[1, 0, 19_200, 0, 0, 50, 50, 0, 100, 1600]);
    unit.set(INPUT, 326, &[0, 0, 0, 0, 0, 1, 0, 100, 144, 0, 1, 0, 6, 3, 0, 0, 1, 15]);
    unit.set(INPUT, 344, &[1, 0, 20, 10, 0, 0, 0, 0, 0, 0, 10, 3]);
    run_sessions(&mut unit, &[(326, 30)], session_register, |unit, bits| {
        unit.set(DISCRETE, 13, &bits.map(u16::from));
    });
    unit
}

/// A T4 of 250 A (Tables 23 and 37).
pub(super) fn pr223ds() -> Scripted {
    let mut unit = Scripted::new();
    unit.identify_as(&[&[0x42, 0xFF, 2, 2, 0, 32][..], b"0123456789ABCDEF"].concat());
    for (table, first, count) in
        [(INPUT, 0, 51), (INPUT, 200, 5), (INPUT, 272, 7), (INPUT, 326, 33), (HOLDING, 376, 10)]
    {
        unit.set(table, first, &vec![0; count]);
    }
    unit.set(INPUT, 32, &[0, 0x8008, 0, 0, 0, 0x18]);
    unit.set(INPUT, 100, &[150, 150, 150, 0, 0]);
    unit.set(INPUT, 337, &[1, 1, 2001, 100, 1200, 300, 5, 400, 100, 80, 0x0C16]);
    unit.set(INPUT, 360, &[0x0901, 0, 100, 0, 250, 0, 0, 0, 0, 0, 0x0202]);
    run_sessions(&mut unit, &[(326, 22)], session_register, |unit, [ok, fail]| {
        unit.switch(INPUT, 33, 1 << 7, ok);
        unit.switch(INPUT, 33, 1 << 8, fail);
    });
    unit
}

/// One of 1600 A (§8.4 to §8.11). The manual has no factory settings, so these are just in range.
pub(super) fn pr122vf() -> Scripted {
    let mut unit = Scripted::new();
    unit.identify_as(&[&[0x11, 0xFF, 1, 0, 0, 100][..], b"0123456789ABCDEF"].concat());
    for (first, count) in [(0, 51), (700, 29), (1000, 32), (1050, 126)] {
        unit.set(INPUT, first, &vec![0; count]);
    }
    unit.set(INPUT, 100, &[0, 0x0298, 0x0218, 0, 0, 0, 0, 0, 0]);
    unit.set(INPUT, 200, &[800, 0, 1, 800, 0, 800, 0, 800, 0]);
    unit.set(INPUT, 700, &[0x11, 0x0100, 0, 0, 1600]);
    unit.set(INPUT, 1020, &[0x40]);
    unit.set(INPUT, 1051, &[60]);
    unit.set(INPUT, 1098, &[10]);
    unit.set(INPUT, 1104, &[100, 10_200]);
    unit.set(INPUT, 1128, &[1, 400, 400, 10]);
    unit.set(INPUT, 1173, &[300, 50, 75]);
    unit.set(INPUT, 2000, &[0xFFFF; 380]);
    unit.set(HOLDING, 0, &[0, 0]);
    let step = |address, values: &[u16]| {
        (address == 0 && (5..=7).contains(&values[0])).then(|| values[0] - 5)
    };
    run_sessions(&mut unit, &[(1050, 49), (1100, 76)], step, |unit, [ok, fail]| {
        unit.switch(INPUT, 101, 1 << 15, ok && fail);
        unit.switch(INPUT, 101, 1 << 10, ok && !fail);
    });
    unit
}

/// "Level1" and "Level2", as their length and characters. No request reads them here.
pub(super) const PASSWORDS: u16 = 0x3000;

/// A TemCom PRO on four poles of 250 A, with GF off at 0.2 In (Annexes A and E).
///
/// Each entry of a password replaces the token. It knows the commands 2, 103, 107, 201 to 205,
/// 209 to 211 and 2001.
pub(super) fn tpcm() -> Scripted {
    let mut unit = Scripted::new();
    unit.set(HOLDING, 0x1000, &[0; 0x1240]);
    unit.set(HOLDING, 0x1010, &[0x5450, 0x434D, 0x3030, 0x4430, 0x3257, 0x4100]);
    unit.set(HOLDING, 0x109E, &[250, 4]);
    unit.set(HOLDING, 0x1500, &[1]);
    unit.set(HOLDING, 0x1B03, &[2, 0, 1, 1, 30]);
    unit.set(HOLDING, 0x1B57, &[80, 50, 1, 0, 0, 0, 250, 20, 1, 10, 1, 0, 0, 1, 22, 0, 4, 2]);
    unit.set(HOLDING, 0x2000, &[3]);
    unit.set(HOLDING, PASSWORDS, &[6, 0x4C65, 0x7665, 0x6C31, 0, 6, 0x4C65, 0x7665, 0x6C32, 0]);
    let mut tokens = 0xE38D..;
    unit.on(move |unit, ask| {
        match ask {
            Ask::Write(0x2202, [level, given @ ..]) => {
                let fits = |own: u16| unit.words(HOLDING, PASSWORDS + 5 * (own - 1), 5) == given;
                let is_right = *level == 0 || (*level..=2).any(fits);
                let granted = [0, 0xA3A6, tokens.next().unwrap()];
                unit.set(HOLDING, 0x2208, &if is_right { granted } else { [3, 0, 0] });
                return Reply::Acknowledge;
            }
            Ask::Write(0x2221, [high, low, id, _, values @ ..]) => {
                let is_valid = unit.words(HOLDING, 0x2209, 2) == [*high, *low];
                match (*id, values) {
                    _ if !is_valid => {}
                    (2, _) => unit.set(HOLDING, 0x1B6E, values),
                    (103, _) => unit.set(HOLDING, 0x1B04, values),
                    (107, [slot, alarm @ ..]) => unit.set(HOLDING, 0x1B04 + 6 * slot, alarm),
                    (201..=205, _) => unit.set(HOLDING, 0x1B5C + (id - 201), values),
                    (209..=211, _) => unit.set(HOLDING, 0x1B65 + (id - 209), values),
                    (2001, [0xCAFE, level, new @ ..]) => {
                        unit.set(HOLDING, PASSWORDS + 5 * (level - 1), new)
                    }
                    _ => panic!("command {id} was not expected"),
                }
                unit.set(HOLDING, 0x2220, &[(!is_valid).into()]);
            }
            _ => {}
        }
        Reply::Pass
    });
    unit
}

/// `unit` with these registers changed, each as its address and value.
pub(super) fn with(mut unit: Scripted, table: u8, changes: &[(u16, u16)]) -> Scripted {
    changes.iter().for_each(|&(address, word)| unit.set(table, address, &[word]));
    unit
}

pub(super) fn tpcm_master() -> terasaki_tpcm::Tpcm {
    let mut master = terasaki_tpcm::Tpcm::new(super::scripted::Bench::UNIT);
    master.use_password(terasaki_tpcm::Level::Two, "Level2".parse().unwrap());
    master
}
