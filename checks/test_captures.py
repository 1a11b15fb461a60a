"""Recordings of real RS-485 buses decode without a bad frame."""

import pytest
from frames import sealed


@pytest.mark.parametrize(
    ("name", "baud", "parity", "count"),
    [
        ("io-module-19200-8e1.txt", 19200, "even", 30),
        ("flow-meter-9600-8n1.txt", 9600, "none", 74),
        ("fast-slave-9600-8n1.txt", 9600, "none", 88),
    ],
)
def test_every_recorded_byte_is_in_a_good_frame(mbrtu, captures, name, baud, parity, count):
    rows = mbrtu.json("decode", captures / name, "--baud", baud, "--parity", parity)
    assert [row for row in rows if row["kind"] == "invalid"] == []
    assert len(rows) == count

    frames = [bytes.fromhex(row["bytes"]) for row in rows]
    assert b"".join(frames) == bytes.fromhex("".join((captures / name).read_text().split()[1::2]))
    for row, frame in zip(rows, frames, strict=True):
        assert frame == sealed(frame[:-2])
        assert (row["unit"], row["function"]) == (frame[0], frame[1])
    assert [row["kind"] for row in rows] == ["request", "response"] * (count // 2)
