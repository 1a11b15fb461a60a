"""The meter example: in QEMU against mbpoll, and in the emulator beside its plain twin."""

import random
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from programs import ROOT, installed
from test_boards import Persistent

sys.path.append(str(ROOT / "benches"))
from m0.machine import frame
from m0.meter import expect, expect_written, read, words, write
from m0.microbit import BAUDRATE, PAGE, Microbit
from m0.program import Program

PROJECT = ROOT / "examples/firmware"
PROGRAMS = PROJECT / "target/thumbv6m-none-eabi/release"
UNLOCK = write(100, 0, 1234)
SECOND = 1_000_000
RELAY_1, RELAY_2 = 1 << 18, 1 << 16
# From the nRF51 reference manual, table of BAUDRATE.
BAUD_19200, BAUD_38400 = 0x004EA000, 0x009D5000


@pytest.fixture(scope="module", autouse=True)
def programs():
    command = [ROOT / "scripts/cortex-m", "build", "--release", "--bin=meter", "--bin=plain_meter"]
    done = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def boot(name="meter"):
    return Microbit(Program.load(PROGRAMS / name))


def test_the_product_takes_at_most_80_lines():
    lines = (PROJECT / "src/bin/meter/product.rs").read_text().splitlines()
    assert sum(not re.match(r"\s*(//|$)", line) for line in lines) <= 80


def test_mbpoll_reads_and_sets_the_meter_in_qemu(start):
    machine = ("-M", "microbit", "-display", "none", "-monitor", "none", "-serial", "pty")
    # Time goes by instructions, so that a busy host does not put gaps into a frame.
    program = ("-icount", "shift=4", "-kernel", PROGRAMS / "meter")
    qemu = start(installed("qemu-system-arm"), *machine, *program, ready="redirected")
    port = qemu.wait_for(r"/dev/pts/\d+")[0]
    with closing(Path(port).open("rb", buffering=0)):
        meter = Persistent(port)

        def refusal(address, *values):
            done = meter("-t", 4, "-r", address, values=values, status=1)
            return done.stdout + done.stderr

        assert meter.read("holding", 0, 8) == [1, 192, 1, 0, 0, 100, 5, 15]
        assert re.search(r"\[8\]:\s+1\n", meter("-t", "4:float", "-B", "-r", 8).stdout)
        assert "Illegal function" in refusal(10, 2000)
        meter.write("holding", 100, 0, 1234)
        assert "Illegal data address" in refusal(4, 1)
        assert "Illegal data value" in refusal(3, 2)
        meter.write("holding", 0, 9)
        assert meter.read("holding", 0, unit=9) == [9]


def test_a_new_address_and_speed_come_after_the_reply_and_outlast_a_restart():
    board = boot()
    expect_written(board, UNLOCK)
    expect_written(board, write(0, 7, 384))
    assert {divider for _, divider in board.sent} == {BAUD_19200}
    for started in (board, Microbit(board.program, board.flash())):
        assert started.registers[BAUDRATE] == BAUD_38400
        assert started.exchange(frame(*read(3, 0, 1))) == b""
        assert started.exchange(frame(*read(3, 0, 1), unit=7)) == frame(3, 2, 0, 7, unit=7)


def test_the_lock_closes_after_a_minute_and_only_the_time_may_be_broadcast():
    board = boot()
    board.exchange(frame(*UNLOCK, unit=0))
    expect(board, write(3, 1), b"\x90\x01")
    expect_written(board, UNLOCK)
    board.exchange(frame(*write(3, 5), unit=0))
    board.wait(59 * SECOND)
    expect(board, read(3, 3, 1), b"\x03\x02\0\0")
    expect_written(board, write(3, 1))
    board.wait(SECOND)
    expect(board, write(104, 165), b"\x90\x01")
    expect(board, read(4, 215, 1), b"\x04\x02\0\0")


def test_the_relays_fall_back_after_the_silence():
    board = boot()
    expect_written(board, UNLOCK)
    expect_written(board, write(12, 2, 1, 2))
    expect_written(board, bytes((5, 0, 0, 0xFF, 0)))
    board.wait(19 * SECOND // 10)
    assert board.pins & (RELAY_1 | RELAY_2) == RELAY_1
    board.wait(SECOND // 4)
    assert board.pins & (RELAY_1 | RELAY_2) == RELAY_2
    expect(board, read(4, 212, 1), b"\x04\x02\0\x04")
    expect(board, read(4, 212, 1), b"\x04\x02\0\0")


def some_request(pick):
    """Mostly near the edges of the blocks, with values near the edges of the ranges."""
    values = (0, 1, 2, 3, 5, 6, 60, 61, 165, 192, 499, 500, 2530, 3000, 3601, 0x3F80, 0x459C)
    data = [pick.choice(values) for _ in range(pick.choice((1, 1, 1, 2, 2, 3, 4)))]
    # Address and speed stay, so that the meter can still be reached.
    holding = pick.choice([*range(2, 29), *range(99, 106)])
    inputs = pick.choice([*range(76, 82), *range(99, 116), *range(144, 156), *range(199, 217)])
    record = words(pick.choice((1, 1, 2)), pick.choice((0, 61, 63)), len(data))
    return pick.choice(
        (
            UNLOCK,
            *[write(holding, *data)] * 5,
            read(3, holding, pick.randrange(1, 12)),
            read(4, inputs, pick.randrange(1, 9)),
            read(pick.choice((1, 2)), pick.randrange(3), pick.randrange(1, 3)),
            bytes((15, *words(pick.randrange(2), pick.randrange(1, 3)), 1, pick.randrange(4))),
            bytes((20, 7, 6, *record)),
            bytes((21, 7 + 2 * len(data), 6, *record, *words(*data))),
            bytes((43, 14, pick.randrange(1, 5), pick.randrange(4))),
        )
    )


def test_the_plain_twin_gives_the_same_replies_and_saves_the_same_bytes():
    pick, boards, outcomes = random.Random(1), (boot(), boot("plain_meter")), set()
    for _ in range(200):
        request = frame(*some_request(pick), unit=pick.choice((0, *[1] * 9)))
        typed, plain = (board.exchange(request) for board in boards)
        assert typed == plain, request.hex(" ")
        outcomes.add(typed[2] if typed and typed[1] > 0x80 else "served" if typed else "silent")
    assert outcomes == {1, 2, 3, "served", "silent"}

    typed, plain = (board.flash()[-2 * PAGE :] for board in boards)
    assert typed == plain != b"\xff" * 2 * PAGE
    settings = frame(*read(3, 0, 28))
    for board in boards:
        assert Microbit(board.program, board.flash()).exchange(settings) == board.exchange(settings)
