"""`scan --baud auto` and `listen` on a serial port."""

import fcntl
import json
import struct
import termios
import threading

import pytest
from frames import sealed
from programs import preloaded


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    return preloaded("parity_shim.c", tmp_path_factory.mktemp("parity"))


def line_settings(pty):
    """The speed, parity and stop bits last set. A pty carries bytes whatever they are."""
    tcgets2, layout = 0x802C542A, "4I20s2I"
    fields = struct.unpack(layout, fcntl.ioctl(pty.fd, tcgets2, bytes(struct.calcsize(layout))))
    input_flags, control_flags, speed = fields[0], fields[2], fields[-1]
    parity = "O" if control_flags & termios.PARODD else "E"
    stop_bits = 2 if control_flags & termios.CSTOPB else 1
    return speed, parity if input_flags & termios.INPCK else "N", stop_bits


def play_unit(pty, line, stop):
    """Unit 2 refuses every request, but understands them only on `line`, or with more stop bits."""
    request = b""
    while not stop.is_set():
        more = pty.read(1, timeout=0.05)
        request += more
        if len(request) < 4 or sealed(request[:-2]) != request:
            continue
        now = line_settings(pty)
        if now[:2] != line[:2] or now[2] < line[2]:
            pty.write(b"\xfe")
        elif request[0] == 2:
            pty.write(sealed(bytes([2, request[1] | 0x80, 1])))
        request = b""


@pytest.mark.parametrize(
    ("line", "options", "said"),
    [
        ((38400, "E", 1), (), "38400 8E1: --baud 38400 --parity even\n"),
        ((19200, "O", 1), (), "19200 8O1: --baud 19200 --parity odd\n"),
        ((19200, "N", 1), (), "19200 8N1: --baud 19200 --parity none\n"),
        ((9600, "N", 2), (), "9600 8N2: --baud 9600 --parity none --stop-bits 2\n"),
        ((9600, "N", 1), ("--parity", "N"), "9600 8N1: --baud 9600 --parity none\n"),
    ],
)
def test_scan_finds_the_line_settings(mbrtu, pty, shim, line, options, said):
    search = ("--baud", "auto", *options, "--port", pty.path, "--format=json")
    stop = threading.Event()
    unit = threading.Thread(target=play_unit, args=(pty, line, stop))
    unit.start()
    try:
        done = mbrtu("scan", 1, 2, *search, env=shim)
    finally:
        stop.set()
        unit.join()
    assert said in done.stderr
    [row] = json.loads(done.stdout)
    assert row["unit"] == 2
    assert f"--baud {row['baud']} --parity {row['parity']}" in said


def test_listen_decodes_a_recorded_bus_and_sends_nothing(mbrtu, pty, start, captures):
    recording = (captures / "io-module-19200-8e1.txt").read_text().split()[1::2]
    listener = start(mbrtu.path, "listen", "--port", pty.path, "--count", 30, "--format=json")
    # It all comes at once, so no silence shows where a frame ends.
    pty.write(bytes.fromhex("".join(recording)))
    listener.wait_for("unanswered")
    rows = [json.loads(line) for line in listener.output().splitlines() if line.startswith("{")]
    assert [row["kind"] for row in rows] == ["request", "response"] * 15
    assert " ".join(row["bytes"] for row in rows).split() == recording
    assert pty.read(1, timeout=0) == b""


def test_silence_without_parity_points_to_the_stop_bits(mbrtu, pty):
    call = ("get", "i1", "--device", "tpcm", "--port", pty.path, "--parity", "none")
    call += ("--timeout", 20, "--retries", 0)
    assert "TemCom PRO needs --stop-bits 2" in mbrtu(*call, status=1).stderr
    assert "--stop-bits" not in mbrtu(*call, "--stop-bits", 2, status=1).stderr
