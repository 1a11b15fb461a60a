"""A signal leaves `mbrtu`'s serial port as it was found, and nohup keeps it running."""

import fcntl
import os
import signal
import sys
import termios

import pytest
from ptys import PATIENCE

# Linux's request for whether a terminal is in exclusive mode.
TIOCGEXCL = 0x80045440


@pytest.fixture(autouse=True)
def hangups_are_not_ignored():
    """Programs inherit an ignored signal, and these checks may themselves run under nohup."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


def is_locked(port):
    """Opening the port would not tell, because root may always do that."""
    return int.from_bytes(fcntl.ioctl(port, TIOCGEXCL, bytes(4)), sys.byteorder) != 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize(
    ("call", "ready"),
    [
        ("serve", "listening"),
        ("emulate 1=pr112", "listening"),
        ("get --device ref601 i1 --every 1h --timeout 20", "timeout"),
        # Nothing is postponed here, so the signal ends the program in mid-request.
        ("read holding 0 --timeout 60s --trace", ">"),
    ],
)
def test_the_port_is_released(mbrtu, pty, start, call, ready, number):
    port = os.open(pty.path, os.O_RDWR | os.O_NOCTTY)
    found = termios.tcgetattr(port)
    process = start(mbrtu.path, *call.split(), "--port", pty.path, ready=ready).process
    assert is_locked(port)
    assert termios.tcgetattr(port) != found
    process.send_signal(number)
    assert process.wait(PATIENCE) == -number
    assert not is_locked(port)
    assert termios.tcgetattr(port) == found
    os.close(port)


def test_nohup_keeps_an_emulator_running(mbrtu, start):
    server = start("nohup", mbrtu.path, "emulate", "1=pr112", "--tcp", "127.0.0.1:0")
    server.process.send_signal(signal.SIGHUP)
    address = server.wait_for(r"listening on (\S+) ")[1]
    assert mbrtu.json("get", "closed", "--tcp", address, "--timeout", 20000)[0]["value"] is True
    server.process.terminate()
    assert server.process.wait(PATIENCE) == -signal.SIGTERM
