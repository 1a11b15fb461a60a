"""Our master drives a libmodbus slave and a pymodbus slave, on every function that each has."""

import json
import sys

import pytest
from programs import CHECKS, run
from tables import COILS, DISCRETE, HOLDING, INPUT, SIZE

only_libmodbus = pytest.mark.parametrize("slave", ["libmodbus"], indirect=True)
only_pymodbus = pytest.mark.parametrize("slave", ["pymodbus"], indirect=True)


@pytest.fixture(params=["libmodbus", "pymodbus"])
def slave(request, start, pty_pair):
    if request.param == "libmodbus":
        return start(request.getfixturevalue("libmodbus_slave"), pty_pair.slave)
    return start(sys.executable, CHECKS / "pymodbus_slave.py", pty_pair.slave)


@pytest.fixture
def ask(slave, stack, pty_pair):
    """Sends a function with its fields. Returns the reply's fields, or else the error."""

    def transact(*numbers, unit=1):
        done = run(stack, "master", pty_pair.master, unit, *numbers, status=None)
        return done.stderr if done.returncode else json.loads(done.stdout)

    return transact


def test_reads_of_one_item_up_to_the_most_allowed(ask):
    tables = {1: (COILS, 2000), 2: (DISCRETE, 2000), 3: (HOLDING, 125), 4: (INPUT, 125)}
    for function, (table, most) in tables.items():
        for address, count in [(0, 1), (19, 19), (SIZE - most, most)]:
            assert ask(function, address, count) == table[address : address + count]
        assert "exception 02" in ask(function, SIZE + 100, 1)


def test_writes_change_what_they_name_and_no_more(ask):
    assert ask(5, 3, 0) == [3, 0]
    assert ask(5, 4, 1) == [4, 1]
    assert ask(1, 0, 7) == [1, 0, 0, 0, 1, 0, 1]
    assert ask(6, 1, 0xFF00) == [1, 0xFF00]
    assert ask(3, 0, 3) == [40000, 0xFF00, 40002]
    for function, read, table, values in [
        (15, 1, COILS, [1, 0, 1, 1, 0, 0, 1, 1, 1, 0]),
        (15, 1, COILS, DISCRETE[:1968]),
        (16, 3, HOLDING, INPUT[:123]),
    ]:
        assert ask(function, 19, *values) == [19, len(values)]
        assert ask(read, 18, len(values) + 2) == [table[18], *values, table[19 + len(values)]]
    assert "exception 02" in ask(16, SIZE + 100, 1, 2)


def test_mask_write_and_read_write(ask):
    # The application protocol's example, §6.16.
    ask(6, 4, 0x12)
    assert ask(22, 4, 0xF2, 0x25) == [4, 0xF2, 0x25]
    assert ask(23, 3, 4, 5, 7, 8) == [40003, 0x17, 7, 8]


def test_a_broadcast_is_applied_without_a_reply(ask):
    assert ask(6, 9, 77, unit=0) == []
    assert ask(3, 9, 1) == [77]


def test_mbrtu_reads_and_writes(slave, mbrtu, pty_pair):
    bus = ("--port", pty_pair.master, "--parity", "none", "--timeout", 30000)

    def read(*args):
        return [row["value"] for row in mbrtu.json("read", *args, *bus)]

    assert read("input", "0x10", 3) == INPUT[16:19]
    assert read("discrete", 4, 9) == DISCRETE[4:13]
    for table, values in [
        ("holding", [65535]),
        ("holding", [1, 2]),
        ("coils", [1]),
        ("coils", [0, 1]),
    ]:
        mbrtu("write", table, 7, *values, *bus)
        assert read(table, 7, len(values)) == values


@only_libmodbus
def test_libmodbus_reports_its_id_and_refuses_what_it_lacks(ask):
    assert bytes(ask(17)).startswith(b"\xb4\xffLMB3.")
    assert "exception 01" in ask(11)


@only_pymodbus
def test_pymodbus_diagnostics(ask):
    assert ask(7) == [0]
    assert ask(8, 0, 0xA537) == [0, 0xA5, 0x37]
    assert ask(8, 1, 0xFF00) == [1, 0xFF, 0]
    assert ask(8, 3, 0x0A00) == [3, 0x0A, 0]
    # Its counters are never stepped.
    for sub_function in [2, *range(10, 21)]:
        assert ask(8, sub_function, 0) == [sub_function, 0, 0]
    assert ask(11) == [0, 0]
    assert ask(12) == [0, 0, 0]


@only_pymodbus
def test_pymodbus_files_and_queue(ask):
    # It has the same text in every record, and the same four values in every queue.
    words = ask(20, 4, 1, 10, 3, 9, 10)
    assert b"".join(word.to_bytes(2) for word in words) == 2 * b"SERVER DUMMY RECORD."
    assert ask(21, 4, 7, 0x06AF, 0x04BE, 0x100D) == [4, 7, 0x06AF, 0x04BE, 0x100D]
    assert ask(24, 1246) == [0, 1, 2, 3]


@only_pymodbus
def test_pymodbus_identification(ask):
    assert bytes(ask(17)) == b"Vendor-Product-1.0\xff"
    assert bytes(ask(43, 1, 0)) == b"\x00Vendor\x01Product\x021.0"
    assert bytes(ask(43, 4, 1)) == b"\x01Product"
    assert "exception 02" in ask(43, 4, 0x50)
