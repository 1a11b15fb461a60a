"""The C library: under valgrind, beside libmodbus and newlib, in QEMU, and as its page shows it."""

import random
import re
import shutil
import socket
import struct
import subprocess

import pytest
import test_firmware
from programs import CHECKS, ROOT, Mbpoll, installed, run

CRATE = ROOT / "modbus-rtu-c"
FILES = ROOT / "modbus-map/tests/maps/files"
MAPS = {name: FILES / f"{name}.csv" for name in ("meter", "hostile")}
MAPS["limited"] = CHECKS / "c/limited.csv"
DEVICES = ("pr112", "pr223ds", "pr122vf", "ref601", "tpcm")
STRICT = ("-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")
# The library has no heap, and the tests do not free theirs.
VALGRIND = ("--quiet", "--error-exitcode=1", "--leak-check=no")
# As in benches/report, so that `core` is not built again.
M0_TARGET_DIR = ROOT / "examples/firmware/target"


def cmake(source, folder, *options):
    for command in (("-S", source, "-B", folder, *options), ("--build", folder, "--parallel", "2")):
        done = subprocess.run([installed("cmake"), *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "warning" not in done.stderr.lower(), done.stderr


@pytest.fixture(scope="module")
def host(mbrtu, tmp_path_factory):
    """The folder with the programs of `c/`."""
    folder = tmp_path_factory.mktemp("host")
    sources = {name: ("--map", path) for name, path in MAPS.items()}
    for name, source in (sources | {name: ("--device", name) for name in DEVICES}).items():
        mbrtu("map", "export", *source, "--to", "c", "--out", folder / f"{name}.h")
    cmake(CHECKS / "c", folder, f"-DMBRTU_TARGET_DIR={ROOT / 'target/c'}")
    return folder


def cross(source, folder):
    toolchain = ("--toolchain", CRATE / "examples/microbit/toolchain.cmake")
    cargo = (f"-DMBRTU_CARGO={ROOT / 'scripts/cortex-m'}", f"-DMBRTU_TARGET_DIR={M0_TARGET_DIR}")
    cmake(source, folder, *toolchain, *cargo)


@pytest.mark.parametrize("program", ["slave", "master", "map"])
def test_under_valgrind(host, program):
    run(installed("valgrind"), *VALGRIND, host / program)


def test_the_master_against_libmodbus(host, libmodbus_slave, start, pty_pair):
    start(libmodbus_slave, pty_pair.slave)
    run(installed("valgrind"), *VALGRIND, host / "serial_master", pty_pair.master)


def test_mbpoll_drives_the_tcp_example(host, start):
    port = start(host / "tcp_slave", 0).wait_for(r"127.0.0.1:(\d+)")[1]
    mbpoll = (installed("mbpoll"), "-0", "-1", "-o", 10, "-p", port)
    run(*mbpoll, "-r", 2, "127.0.0.1", 7, 8)
    shown = run(*mbpoll, "-r", 0, "-c", 4, "127.0.0.1").stdout
    assert re.findall(r"^\[\d+\]:\s+(\d+)", shown, re.MULTILINE) == ["230", "50", "7", "8"]


def test_mbpoll_drives_the_slave_in_qemu(microbit, tmp_path):
    cross(CRATE / "examples/microbit", tmp_path)
    board = Mbpoll(microbit(tmp_path / "slave"))
    # It serves what the slave in Rust does.
    test_firmware.test_mbpoll_reads_and_writes_the_slave(board)
    test_firmware.test_the_slave_refuses_an_address_beyond_its_table(board)


def check_object(nm, library):
    """It defines the header's functions alone, and has no variable. Returns all its symbols."""
    symbols = [line.split()[-2:] for line in run(nm, library).stdout.splitlines() if " " in line]
    declared = re.findall(r"^int (mbrtu_\w+)\(", (CRATE / "include/mbrtu.h").read_text(), re.M)
    assert {name for kind, name in symbols if kind.isupper() and kind != "U"} == set(declared)
    assert not [name for kind, name in symbols if kind in "bd"]
    assert not [name for _, name in symbols if "alloc" in name]
    return [name for _, name in symbols]


def test_the_library_for_a_host_is_only_its_functions(host):
    [library] = host.glob("libmbrtu_*.a")
    check_object(installed("nm"), library)


def test_all_of_the_library_links_beside_newlib(microbit, host, tmp_path):
    shutil.copy(host / "meter.h", tmp_path)
    cross(CHECKS / "c/newlib", tmp_path)
    [library] = tmp_path.glob("libmbrtu_*.a")
    names = check_object(installed("arm-none-eabi-nm"), library)
    assert not [name for name in names if re.search("panic|unwind", name)]
    board = Mbpoll(microbit(tmp_path / "firmware"))
    assert board.read("input", 208, 2) == list(struct.unpack(">2H", b"v1.5"))
    board.write("holding", 10, 3000)
    assert board.read("holding", 10, 2) == [3000, 2530]
    refused = board("-t", 4, "-r", 10, values=(3001,), status=1)
    assert "Illegal data value" in refused.stdout + refused.stderr


def requests(header):
    """Reads and writes around every point of an exported header, with values at its limits."""
    pick = random.Random(1)
    numbers = {int(it) for it in re.findall(r"-?\d+", header.partition("_init(")[2])}
    numbers = sorted({it + by for it in numbers for by in (-1, 0, 1)} | set(range(-60, 120)))
    points = re.findall(r"\{\{MBRTU_(\w+), (\d+), (\d+)\}, (\d), (\d), (\d+)", header)
    for table, *fields in points:
        address, count, kind, order, low_bit = map(int, fields)
        read = ("COILS", "DISCRETE", "HOLDING", "INPUT").index(table) + 1
        for number in numbers if table == "HOLDING" and len(points) < 100 else []:
            if kind == 2 and number < 0:
                number = -number | 1 << 16 * count - 1
            data = ((number << low_bit) % 2 ** (16 * count)).to_bytes(2 * count, "big")
            words = struct.unpack(f"{'><'[order // 2]}{count}H", data)[:: -1 if order % 2 else 1]
            yield struct.pack(f">BHHB{count}H", 16, address, count, 2 * count, *words)
        for _ in range(40 if len(points) < 100 else 2):
            first = max(0, address + pick.choice((-1, 0, 0, 1)))
            items = pick.choice((1, count, count, count + 1, pick.randint(1, 50), 128, 131))
            size = {"COILS": (items + 7) // 8, "HOLDING": 2 * items}.get(table, 0)
            if 0 < size < 247:
                data = bytes(pick.choice((0, 0, 1, pick.randrange(256))) for _ in range(size))
                yield struct.pack(">BHHB", 15 + read // 3, first, items, size) + data
            yield struct.pack(">BHH", read, first, min(items, 125) if read > 2 else items)


@pytest.mark.parametrize("name", [*MAPS, *DEVICES])
def test_a_table_answers_as_it_does_in_rust(host, mbrtu, start, tmp_path, name):
    path = MAPS.get(name, tmp_path / "device.csv")
    if name in DEVICES:
        mbrtu("map", "export", "--device", name, "--to", "csv", "--out", path)
    header = (host / f"{name}.h").read_text()
    pdus = list(requests(header))
    if name == "hostile":
        # The header leaves these limits to the program: `watts` at 6, and `gain` at 7 and 8.
        assert header.count("must apply") == 2
        pdus = [it for it in pdus if it[0] != 16 or not it[2] <= 8 < it[2] + it[4] + 2]
    frames = [struct.pack(">HHHB", 0, 0, len(pdu) + 1, 1) + pdu for pdu in pdus]
    in_c, in_cpp = (
        subprocess.run([host / it, name], input=b"".join(frames), capture_output=True).stdout
        for it in ("tables", "tables_cpp")
    )
    assert in_c == in_cpp

    server = start(mbrtu.path, "emulate", f"1={path}", "--tcp", "127.0.0.1:0")
    port = int(server.wait_for(r"127.0.0.1:(\d+)")[1])
    at, answers = 0, set()
    with socket.create_connection(("127.0.0.1", port), 30) as rust, rust.makefile("rb") as replies:
        for frame in frames:
            rust.sendall(frame)
            reply = replies.read(6)
            reply += replies.read(reply[5])
            assert in_c[at : at + len(reply)].hex(" ") == reply.hex(" "), frame[7:].hex(" ")
            at += len(reply)
            answers.add(reply[8] if reply[7] > 0x80 else 0)
    assert answers >= ({0, 2, 3} if name in MAPS else {0, 2})


def test_the_page_compiles(host, mbrtu, tmp_path):
    page = (ROOT / "docs/c.md").read_text()
    [rows] = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    (tmp_path / "heater.csv").write_text(rows)
    export = ("--map", tmp_path / "heater.csv", "--to", "c", "--out", tmp_path / "heater.h")
    mbrtu("map", "export", *export)
    blocks = re.findall(r"```c\n(.*?)```", page, re.DOTALL)
    assert blocks[0] in (CRATE / "examples/microbit/slave.c").read_text()
    folders = (f"-I{it}" for it in (CRATE / "include", CRATE / "examples/microbit", tmp_path))
    gcc = (installed("gcc"), "-xc", "-std=c99", *STRICT, *folders, "-fsyntax-only", "-")
    for block in blocks:
        run(*gcc, stdin=f'#include "board.h"\n#include "mbrtu.h"\n{block}')
