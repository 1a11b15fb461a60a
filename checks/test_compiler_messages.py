"""Common mistakes do not compile, and the compiler's message names the cure."""

import os
import shutil
import subprocess

import pytest
from programs import ROOT

PRELUDE = """
#![allow(unused)]
use modbus_rtu_core::host::SharedBus;
use modbus_rtu_core::point::{AsyncDevice, Device, Map, Span};
use modbus_rtu_core::{Bus, UnitId, points, wire::Table};

pub struct Meter;
impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 2), Span::new(Table::Holding, 0, 1)];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Input, 1, 1)];
}
points! {
    pub group ALL: All of Meter as ReadClears, "1" {
        VOLTAGE: u16 = Input 0, U16;
        EVENTS: u16 as ReadClears = Input 1, U16;
        LIMIT: u16 as ReadWrite = Holding 0, U16;
    }
}
"""

# Each case has the code with a gap, a right and a wrong filling, and what the message must say.
CASES = {
    "read-only point": (
        "fn f() { GAP.to(1); }",
        "LIMIT",
        "VOLTAGE",
        ["this point is read-only", "as ReadWrite"],
    ),
    "row outside every block": (
        'points! { pub group MORE: More of Meter, "2" { STRAY: u16 = Input GAP, U16; } }',
        "0",
        "7",
        ["the row `STRAY` lies in no block", "add a block to `Meter::BLOCKS`"],
    ),
    "writable rows that overlap": (
        """points! {
            pub group MORE: More of Meter, "2" { LOW: u8 as ReadWrite = Holding 0, U16, GAP; }
        }
        modbus_rtu_core::layout!(Meter: ALL, MORE);""",
        'bits 0..=7, overlaps "LIMIT"',
        "bits 0..=7",
        ["a writable row shares bits with another row", "the clause `overlaps`"],
    ),
    "shared bus without a lease": (
        """async fn f(mut shared: SharedBus, unit: UnitId) {
            AsyncDevice::<Meter>::new(unit).read(&mut GAP, VOLTAGE).await;
        }""",
        "shared.lease(unit).await",
        "shared",
        ["shared.lease(unit).await"],
    ),
    "plain read of events": (
        "fn f(meter: &mut Device<Meter>, bus: &mut impl Bus) { meter.GAP(bus, EVENTS); }",
        "take",
        "read",
        ["are read with `take`"],
    ),
}


def compile_program(folder, code):
    (folder / "src").mkdir(exist_ok=True)
    (folder / "src/lib.rs").write_text(PRELUDE + code)
    core = f'{{ path = "{ROOT / "modbus-rtu-core"}", features = ["tokio"] }}'
    package = '[package]\nname = "mistake"\nedition = "2024"\n'
    (folder / "Cargo.toml").write_text(f"{package}[dependencies]\nmodbus-rtu-core = {core}\n")
    shutil.copy(ROOT / "Cargo.lock", folder)
    env = {**os.environ, "CARGO_TARGET_DIR": str(ROOT / "target" / "packages")}
    return subprocess.run(["cargo", "check"], cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize("mistake", CASES)
def test_message_names_the_cure(mistake, tmp_path):
    code, right, wrong, words = CASES[mistake]
    cured = compile_program(tmp_path, code.replace("GAP", right))
    assert cured.returncode == 0, cured.stderr
    broken = compile_program(tmp_path, code.replace("GAP", wrong))
    assert broken.returncode != 0
    for text in words:
        assert text in broken.stderr
