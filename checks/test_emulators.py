"""Other people's masters read and operate `mbrtu emulate`, knowing only the manuals' registers."""

import csv
import math
import time
from datetime import datetime

import comtrade
import pytest
from frames import frame
from ptys import PATIENCE
from pymodbus.client import ModbusSerialClient


def eventually(holds):
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_pymodbus_changes_a_setting_of_the_temcom_pro(mbrtu_slave, pty_pair):
    mbrtu_slave("emulate", "2=tpcm")
    with ModbusSerialClient(pty_pair.master, parity="N", timeout=10) as client:

        def read(address, count=1):
            return client.read_holding_registers(address, count=count, device_id=2).registers

        client.write_registers(0x2202, [2, 6, 0x4C65, 0x7665, 0x6C32, 0], device_id=2)
        status, *token = read(0x2208, 3)
        assert status == 0
        client.write_registers(0x2221, [*token, 209, 2, 30], device_id=2)
        assert (read(0x2220), read(0x1B65)) == ([0], [30])
        assert read(0x2204, 4) == [0] * 4


@pytest.mark.parametrize("addressing", ["standard", "abb"])
def test_mbpoll_reads_and_opens_the_sace_units(mbrtu_slave, mbpoll, addressing):
    mbrtu_slave("emulate", "1=pr112", "2=pr223ds", "3=pr122vf", "--addressing", addressing)

    def at(item):
        return item if addressing == "abb" else item % 10000 - 1

    assert mbpoll.read("input", at(30334), 2) == [100, 144]
    assert mbpoll.read("input", at(30341), 3, unit=2) == [100, 1200, 300]
    assert mbpoll.read("input", at(30701), unit=3) == [0x11]
    other = 30001 if addressing == "standard" else 0
    assert "Illegal data address" in mbpoll("-t", 3, "-r", other, status=1).stderr

    positions = [
        lambda: mbpoll.read("discrete", at(10004))[0],
        lambda: mbpoll.read("input", at(30034), unit=2)[0] & 8,
        lambda: mbpoll.read("input", at(30102), unit=3)[0] & 16,
    ]
    for unit, (closed, words) in enumerate(zip(positions, [[1], [1], [8, 0]], strict=True), 1):
        assert closed()
        mbpoll.write("holding", at(40001), *words, unit=unit)
        eventually(lambda closed=closed: not closed())


def test_mbpoll_reads_and_operates_the_ref601(mbrtu_slave, mbpoll):
    mbrtu_slave("emulate", "1=ref601")
    assert mbpoll.read("input", 288, 2) == [4, 1]
    assert mbpoll.read("holding", 2, 2) == mbpoll.read("holding", 4098, 2) == [1500, 1000]
    assert mbpoll.read("discrete", 0, 2) == [0, 1]
    mbpoll.write("coils", 0, 1)
    assert mbpoll.read("discrete", 0, 2) == [1, 0]
    mbpoll.write("holding", 2, 1200)
    assert mbpoll.read("holding", 4098) == [1200]
    assert mbpoll.read("input", 768) == [1 << 8 | 8]


def test_comtrade_loads_the_export_with_the_right_amperes_and_times(
    mbrtu, mbrtu_slave, pty_pair, tmp_path
):
    mbrtu_slave("emulate", "1=pr122vf")
    bus = ("--device", "pr122vf", "--port", pty_pair.master, "--parity", "none")
    for name in ("fault.cfg", "fault.csv"):
        mbrtu("waveform", *bus, "--out", tmp_path / name)
    record = comtrade.load(str(tmp_path / "fault.cfg"), use_double_precision=True)

    # The emulator's load is 812, 794 and 826 A at 50 Hz, sampled at 4800 Hz.
    assert (record.frequency, record.total_samples) == (50, 960)
    assert record.time[96] == pytest.approx(0.02)
    rms = [math.sqrt(sum(amperes**2 for amperes in phase[:96]) / 96) for phase in record.analog]
    assert rms == pytest.approx([812, 794, 826], rel=0.01)
    assert record.trigger_timestamp == datetime(2025, 3, 14, 8, 41)
    tripped = list(record.status[record.status_channel_ids.index("i_trip")]).index(1)
    assert record.time[tripped] == pytest.approx(record.trigger_time, abs=1e-5)

    with (tmp_path / "fault.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert float(rows[tripped]["time_s"]) == 0
    assert [float(row["i2_a"]) for row in rows] == pytest.approx(list(record.analog[1]), abs=1e-3)


def test_the_export_is_the_recorder_s_counts_at_910_to_in(mbrtu, pty, start, tmp_path):
    start(mbrtu.path, "emulate", "1=pr122vf", "--port", pty.path, "--parity", "none")
    pty.write(frame("01 46 07 06 0000 0320 0003"))
    reply = pty.read(12)
    assert reply[:4] == bytes.fromhex("01 46 07 06")

    tcp = start(mbrtu.path, "emulate", "1=pr122vf", "--tcp", "127.0.0.1:0")
    address = tcp.wait_for(r"listening on (\S+) ")[1]
    mbrtu("waveform", "--device", "pr122vf", "--tcp", address, "--out", tmp_path / "fault.cfg")
    record = comtrade.load(str(tmp_path / "fault.cfg"))
    counts = [int.from_bytes(reply[at : at + 2], signed=True) for at in (4, 6, 8)]
    expected = [count * 1600 / 910 for count in counts]
    assert [phase[0x320 // 16] for phase in record.analog] == pytest.approx(expected)
