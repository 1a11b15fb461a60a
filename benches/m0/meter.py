"""The meter's figures in instructions. Each run also checks the bytes that come out."""

from collections import Counter
from collections.abc import Iterator

from .machine import frame
from .microbit import DAMAGED, Microbit
from .program import Program


def words(*values: int) -> bytes:
    return b"".join(value.to_bytes(2) for value in values)


def write(start: int, *values: int) -> bytes:
    """The PDU of function 16."""
    return bytes((16, *words(start, len(values)), 2 * len(values), *words(*values)))


def read(function: int, start: int, count: int) -> bytes:
    return bytes((function, *words(start, count)))


def expect(board: Microbit, request: bytes, reply: bytes) -> Counter[int]:
    """The instructions from the wake-up at the request's end to the first byte of a reply that
    starts with `reply`."""
    sent = board.exchange(frame(*request))
    if not sent.startswith(b"\x01" + reply) or sent != frame(*sent[1:-2]):
        raise ValueError(f"{request.hex(' ')} got {sent.hex(' ')}, not {reply.hex(' ')}")
    return board.until_reply


def expect_written(board: Microbit, request: bytes) -> Counter[int]:
    return expect(board, request, request[:5])


def instructions(program: Program) -> Iterator[tuple[str, Counter[int]]]:
    board = Microbit(program)
    # The bits of 400.0. Both counts include the lock, and the return.
    yield "store", board.call(program.function("store_voltage"), 0x43C8_0000)
    yield "add", board.call(program.function("add_energy"), 0xFFFF_FFFF)
    yield "read2", expect(board, read(4, 0, 2), b"\x04\x04" + words(0x43C8, 0))
    expect(board, read(4, 112, 4), b"\x04\x08" + words(0, 0, 0xFFFF, 0xFFFF))
    expect_written(board, write(100, 0, 1234))
    yield "write", expect_written(board, bytes((6, *words(10, 2000))))
    yield "identify", expect(board, bytes((43, 14, 1, 0)), b"\x2b\x0e\x01\x81\0\0\x03\0\x07Example")

    # Everything else that the meter does, and the worst that a line can bring.
    expect(board, read(3, 26, 2), b"\x03\x04" + words(0, 0))
    expect(board, write(10, 2600, 2590), b"\x90\x03")
    expect_written(board, write(4, 0, 200))
    expect_written(board, bytes((15, *words(0, 2), 1, 3)))
    expect(board, read(1, 0, 2), b"\x01\x01\x03")
    expect(board, write(0, *range(123)), b"\x90\x02")
    expect_written(board, bytes((21, 135, 6, *words(1, 0, 64, *range(64)))))
    expect(board, bytes((20, 7, 6, *words(1, 0, 64))), b"\x14\x82\x81\x06" + words(*range(64)))
    broadcast, foreign = frame(*write(102, 1, 2), unit=0), frame(3, 250, *range(250), unit=2)
    for noise in (broadcast, foreign, bytes(300), [1, DAMAGED, 3, 4, DAMAGED]):
        if board.exchange(noise):
            raise ValueError("the meter answered what was not for it")
    board.wait(11_000_000)
    masked = board.longest_masked

    # These copy or clear many registers under the lock, and are reported apart.
    expect_written(board, write(104, 165))
    expect_written(board, write(0, 1, 192, 1, 0, 0, 100, 5, 15, 0x3F80, 0, 2070, 2530, 10, 1, 1))
    expect(board, read(3, 0, 28), b"\x03\x38" + words(1, 192))
    yield "read80", expect(board, read(4, 0, 80), b"\x04\xa0")
    yield "interrupt", max(board.longest_interrupt, masked, key=Counter.total)
    yield "copy", board.longest_masked
