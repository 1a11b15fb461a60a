"""The Cortex-M0 programs: the slave in QEMU against mbpoll, and what the linker proves."""

import subprocess

import pytest
from programs import ROOT, Mbpoll

PROJECT = ROOT / "examples/firmware"
PROGRAMS = PROJECT / "target/thumbv6m-none-eabi/release"


def build(*options):
    command = [ROOT / "scripts/cortex-m", "build", "--release", *options]
    return subprocess.run(command, cwd=PROJECT, capture_output=True, text=True)


@pytest.fixture(scope="module", autouse=True)
def programs():
    done = build()
    assert done.returncode == 0, done.stderr


@pytest.fixture
def board(microbit):
    """mbpoll on the UART of an emulated micro:bit that runs the slave."""
    return Mbpoll(microbit(PROGRAMS / "slave"))


def test_mbpoll_reads_and_writes_the_slave(board):
    board.write("holding", 3, 0xBEEF)
    board.write("holding", 4, 1, 2, 3)
    assert board.read("holding", 2, 6) == [0, 0xBEEF, 1, 2, 3, 0]
    board.write("coils", 1, 1)
    board.write("coils", 7, 1, 0, 1)
    assert board.read("coils", 0, 10) == [0, 1, 0, 0, 0, 0, 0, 1, 0, 1]
    assert board.read("discrete", 63) == [0]
    assert board.read("input", 0) == [7]


def test_the_slave_refuses_an_address_beyond_its_table(board):
    done = board("-t", 4, "-r", 127, "-c", 2, status=1)
    assert "Illegal data address" in done.stdout + done.stderr


def test_the_master_holds_no_point_names():
    master, names = ((PROGRAMS / name).read_bytes() for name in ("master", "names"))
    for name in (b"l_threshold", b"active_energy_in", b"frequency"):
        assert name in names
        assert name not in master


@pytest.mark.parametrize("program", ["no_panic", "no_panic_master"])
def test_a_planted_panic_does_not_link(program):
    """So the same program without it, which does link, has none."""
    done = build("--bin", program, "--features", "planted-panic")
    assert done.returncode != 0
    assert "this_program_can_panic" in done.stderr
