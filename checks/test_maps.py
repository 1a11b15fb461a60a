"""Maps beside other people's programs: pymodbus, the compilers, and firmware in QEMU."""

import os
import re
import shlex
import shutil
import subprocess

import pytest
from programs import ROOT, installed, run
from pymodbus.client import ModbusTcpClient

FILES = ROOT / "modbus-map/tests/maps/files"
METER = FILES / "meter.csv"
DEVICES = ("pr112", "pr223ds", "pr122vf", "ref601", "tpcm")
KIND = ModbusTcpClient.DATATYPE

# Each of pymodbus's types, with ours and with values whose bytes all differ or that lie at an end.
TYPES = {
    KIND.UINT16: ("u16", [0x1234, 65535]),
    KIND.INT16: ("i16", [-0x1234, -32768]),
    KIND.UINT32: ("u32", [0x12345678, 2**32 - 1]),
    KIND.INT32: ("i32", [-0x12345678, 2**31 - 1]),
    KIND.UINT64: ("u64", [0x123456789ABCDEF0, 2**64 - 1]),
    KIND.INT64: ("i64", [-0x123456789ABCDEF0, -(2**63)]),
    KIND.FLOAT32: ("f32", [230.515625, -0.15625]),
    KIND.FLOAT64: ("f64", [0.1, -1.2345678901234567e-20]),
    KIND.STRING: ("text", ["Feeder 7", "Küche"]),
    KIND.BITS: ("u16", [0x8001, 0x0206]),
}
# A text has no word order, and pymodbus puts the first eight bits into the first byte.
ORDERS = {KIND.STRING: {"abcd": "big"}, KIND.BITS: {"badc": "big"}}


def values(mbrtu, *args):
    return {row["name"]: row["value"] for row in mbrtu.json("get", *args)}


def test_pymodbus_agrees_on_every_type_that_it_has(mbrtu, start, tmp_path):
    assert set(TYPES) == set(KIND)
    server = start(mbrtu.path, "serve", "--tcp", "127.0.0.1:0")
    port = server.wait_for(r"127.0.0.1:(\d+)")[1]
    rows, cases = ["name,table,address,type,count,order,access"], []
    for kind, (ours, samples) in TYPES.items():
        for order, words in ORDERS.get(kind, {"abcd": "big", "cdab": "little"}).items():
            name, address = f"{kind.name}_{order}", 4 * len(cases)
            rows.append(f"{name},holding,{address},{ours},{4 if ours == 'text' else ''},{order},rw")
            cases.append((name, address, kind, words, samples))
    (tmp_path / "map.csv").write_text("\n".join(rows))
    unit = ("--map", tmp_path / "map.csv", "--tcp", f"127.0.0.1:{port}")

    def registers(value, kind, words):
        bits = kind == KIND.BITS and [bool(value >> bit & 1) for bit in range(16)]
        return ModbusTcpClient.convert_to_registers(bits or value, kind, word_order=words)

    with ModbusTcpClient("127.0.0.1", port=int(port)) as peer:
        for _, address, kind, words, (theirs, _) in cases:
            assert not peer.write_registers(address, registers(theirs, kind, words)).isError()
        shown = values(mbrtu, *unit)
        for name, _, kind, _, (theirs, _) in cases:
            # An f32 is shown with the fewest digits that tell it from its neighbours.
            close = pytest.approx(theirs, rel=2**-24) if kind == KIND.FLOAT32 else theirs
            assert shown[name] == close, name
        mbrtu("set", *unit, "--yes", *(f"{name}={samples[1]}" for name, *_, samples in cases))
        for _, address, kind, words, (_, ours) in cases:
            expected = registers(ours, kind, words)
            assert peer.read_holding_registers(address, count=len(expected)).registers == expected


@pytest.fixture(scope="module")
def sources(mbrtu):
    """The arguments that export each map that a compiler is to take."""
    files = {name: ("--map", FILES / f"{name}.csv") for name in ("meter", "hostile")}
    return files | {device: ("--device", device) for device in DEVICES}


@pytest.mark.parametrize("compiler", ["gcc -xc -std=c99", "g++ -xc++ -std=c++11"])
def test_every_macro_of_the_headers_is_a_constant(mbrtu, sources, compiler, tmp_path):
    program = []
    for name, source in sources.items():
        header = mbrtu("map", "export", *source, "--to", "c").stdout
        (tmp_path / f"{name}.h").write_text(header)
        program += [f'#include "{name}.h"'] * 2
        macros = re.findall(r"^#define (\w+) ", header, re.MULTILINE)
        program.append(f"const unsigned {name}[] = {{{','.join(f'sizeof({m})' for m in macros)}}};")
    program.append("""#include <stdio.h>
        int main(void) {
            printf("%u %s %s", METER_TAG_ADDRESS, METER_TEMPERATURE_UNIT, HOSTILE_TYPE_FACTORY);
            return METER_BAUD_19200 - 192;
        }""")
    (tmp_path / "main.c").write_text("\n".join(program))
    compiler, *language = compiler.split()
    strict = ("-Wall", "-Wextra", "-pedantic", "-Werror", "-trigraphs")
    run(installed(compiler), *language, *strict, tmp_path / "main.c", "-o", tmp_path / "main")
    assert run(tmp_path / "main").stdout == '16 °C +"*/??/'


def cargo(*command, folder, target):
    env = {**os.environ, "CARGO_TARGET_DIR": str(target)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_rust_builds_without_a_warning(mbrtu, sources, tmp_path):
    (tmp_path / "src").mkdir()
    for name, source in sources.items():
        mbrtu("map", "export", *source, "--to", "rust", "--out", tmp_path / f"src/{name}.rs")
    modules = "".join(f"/// A table.\npub mod {name};\n" for name in sources)
    head = "//! Tables.\n#![no_std]\n#![deny(warnings, missing_docs)]\n"
    (tmp_path / "src/lib.rs").write_text(head + modules)
    core = f'modbus-rtu-core = {{ path = "{ROOT / "modbus-rtu-core"}" }}'
    package = '[package]\nname = "tables"\nedition = "2024"\n'
    (tmp_path / "Cargo.toml").write_text(f"{package}[dependencies]\n{core}\n")
    shutil.copy(ROOT / "Cargo.lock", tmp_path)
    cargo("cargo", "check", folder=tmp_path, target=ROOT / "target/packages")


def test_the_meters_file_drives_its_firmware_and_the_tool(mbrtu, microbit, tmp_path):
    example = ROOT / "examples/firmware"
    (tmp_path / "src").mkdir()
    shutil.copy(ROOT / "checks/mapped_firmware.rs", tmp_path / "src/main.rs")
    for name in ("Cargo.lock", "build.rs", "memory.x"):
        shutil.copy(example / name, tmp_path)
    profile = (example / "Cargo.toml").read_text().partition("[profile.release]")
    (tmp_path / "Cargo.toml").write_text(f"""
        [package]
        name = "mapped"
        edition = "2024"
        [dependencies]
        cortex-m-rt = "0.7"
        modbus-rtu-core = {{ path = "{ROOT / "modbus-rtu-core"}" }}
        modbus-rtu-firmware = {{ path = "{example}" }}
        nrf51-pac = "0.12"
        {"".join(profile[1:])}""")
    mbrtu("map", "export", "--map", METER, "--to", "rust", "--out", tmp_path / "src/table.rs")
    target = example / "target"
    cargo(ROOT / "scripts/cortex-m", "build", "--release", folder=tmp_path, target=target)

    port = microbit(target / "thumbv6m-none-eabi/release/mapped")
    bus = ("--port", port, "--parity", "none", "--timeout", "10s")
    unit = ("--map", METER, *bus)
    shown = values(mbrtu, *unit)
    assert len(shown) == 77, "all but the four write-only points"
    stored = {"u_l1": 230.5, "wh_import_total": 2**40 + 1, "temperature": -12.5}
    factory = {"baud": "19200", "demand_period": 900, "vt_ratio": 1, "tag": "EM3"}
    assert shown.items() >= (stored | factory | {"alarms": "over | comm-lost"}).items()

    new = {"under_voltage": 198.5, "vt_ratio": 2.5, "wiring": "1P2W", "tag": "Hall A"}
    pairs = [f"{name}={value}" for name, value in new.items()]
    mbrtu("set", *unit, "--yes", *pairs, "relay2=on", "unlock=1234")
    assert values(mbrtu, *unit, *new, "relay2") == new | {"relay2": True}
    assert mbrtu.json("read", "holding", 10, *bus)[0]["value"] == 1985
    assert "50 to 300" in mbrtu("set", *unit, "under_voltage=301", status=2).stderr
    assert "exception 03" in mbrtu("write", "holding", 10, 3010, *bus, status=1).stderr


def test_the_public_lists_import_as_the_manual_says(mbrtu, captures, tmp_path):
    """They lie beside the recordings. The expected rows are read off the lists."""
    expected = {
        "iobroker-eastron-sdm630.tsv": "l1_strom,input,6,f32,,abcd,,,,A,,,,r,",
        "ppg-growatt-input.csv": "pv5_watts,input,21,u32,,abcd,,0.1,,W,,,,r,",
        "ppg-pace-bms.csv": "pack_ov_protection_delay_time,holding,63,u16,,,0-7,0.1,,S,,,,rw,",
        "victron-register-list.xlsx": "ccgx_relay_1_state,holding,806,u16,,,,,,,,0=Open|1=Closed,",
        "victron-attributes.csv": "position_latitude,holding,2800,i32,,abcd,,0.0000001,",
        "volttron-catalyst371.csv": "returnairco2stpt,holding,1011,f32,,abcd,,,,PPM,,,,rw,",
    }
    manual = (ROOT / "docs/maps.md").read_text()
    documented = re.findall(r"\| `(--numbering [^`]+)` \| (\d+) \|", manual)
    for (name, row), (options, count) in zip(expected.items(), documented, strict=True):
        out = tmp_path / f"{name}.csv"
        vendors = captures.parent / "register-lists" / name
        mbrtu("map", "import", vendors, *shlex.split(options), "--out", out)
        assert f"\n{row}" in out.read_text()
        assert len(mbrtu.json("points", "--map", out)) == int(count)
