"""What `mbrtu` asks of the kernel, on a pty that `rs485_shim.c` dresses up as a real port.

A mode is written as its flags in hex and its two delays. From <linux/serial.h>: 01 is ENABLED,
02 RTS_ON_SEND, 04 RTS_AFTER_SEND, 10 RX_DURING_TX and 20 TERMINATE_BUS.
"""

import fcntl
import os
import re
import signal
import struct
import termios

import pytest
from programs import preloaded
from ptys import PATIENCE


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    return preloaded("rs485_shim.c", tmp_path_factory.mktemp("rs485"))


@pytest.fixture
def port(pty_pair):
    """A handle on the master's end, which hangs up on closing as a real port does."""
    fd = os.open(pty_pair.master, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(fd)
    settings[2] |= termios.HUPCL
    termios.tcsetattr(fd, termios.TCSANOW, settings)
    yield fd
    os.close(fd)


def calls(output):
    return re.findall(r"^shim: (.*)$", output, re.MULTILINE)


def read(mbrtu, pty_pair, *options, **how):
    bus = ("--port", pty_pair.master, "--parity", "none", "--timeout", "20s")
    return mbrtu("read", "holding", 0, *bus, *options, **how).stderr


def hangs_up(port):
    return termios.tcgetattr(port)[2] & termios.HUPCL != 0


@pytest.mark.parametrize(("how", "talk"), [("rts", 1), ("rts-inverted", 0)])
def test_rts_surrounds_each_frame_of_master_and_slave(
    mbrtu, mbrtu_slave, pty_pair, port, shim, how, talk
):
    slave = mbrtu_slave("serve", "--rs485", how, env=shim)
    expected = [f"rts {1 - talk}", f"rts {talk}", "frame", f"rts {1 - talk}"]
    closing = [] if talk else ["rts 1"]
    assert calls(read(mbrtu, pty_pair, "--rs485", how, env=shim)) == expected + closing
    assert hangs_up(port) == bool(talk)
    slave.wait_for(r"frame\nshim: rts \d\n")
    assert calls(slave.output()) == expected


def test_rts_is_refused_while_the_kernel_has_it(mbrtu, pty_pair, port, shim):
    found, env = termios.tcgetattr(port), shim | {"SHIM_MODE": "03 0 0"}
    said = read(mbrtu, pty_pair, "--rs485", "rts-inverted", env=env, status=1)
    assert "RS-485 mode is on" in said
    assert (calls(said), termios.tcgetattr(port)) == ([], found)


@pytest.mark.parametrize(
    ("board", "options", "expected"),
    [
        ("35 5 2", "kernel", "frame"),
        ("23 5 0", "kernel-inverted --rs485-delays 1,0.2", "mode 25 1 1, frame, mode 23 5 0"),
        ("15 5 2", "kernel --rs485-delays 3,0", "mode 15 3 0, frame, mode 15 5 2"),
        ("00 0 0", "kernel", "mode 03 0 0, frame, mode 00 0 0"),
        ("32 5 2", "kernel", "mode 33 5 2, frame, mode 32 5 2"),
        # Without the mode, only a raised RTS keeps these transceivers off the bus.
        ("14 5 2", "kernel", "mode 15 5 2, frame, mode 14 5 2, rts 1"),
        ("00 0 0", "kernel-inverted", "mode 03 0 0, mode 05 0 0, frame, mode 00 0 0, rts 1"),
    ],
)
def test_the_kernels_mode_keeps_what_the_board_has_set_and_is_put_back(
    mbrtu, mbrtu_slave, pty_pair, port, shim, board, options, expected
):
    mbrtu_slave("serve")
    said = read(mbrtu, pty_pair, "--rs485", *options.split(), env=shim | {"SHIM_MODE": board})
    assert ", ".join(calls(said)) == expected
    assert hangs_up(port) != expected.endswith("rts 1")


@pytest.mark.parametrize(
    ("board", "left"), [("02 0 0", "00 0 0"), ("14 5 2", "15 5 2"), ("22 0 0", "23 0 0")]
)
def test_the_mode_stays_on_if_the_kernel_would_forget_the_boards_settings(
    mbrtu, mbrtu_slave, pty_pair, shim, board, left
):
    mbrtu_slave("serve")
    env = shim | {"SHIM_MODE": board, "SHIM_FORGETS": "1"}
    assert calls(read(mbrtu, pty_pair, "--rs485", "kernel", env=env))[-1] == f"mode {left}"


@pytest.mark.parametrize(
    ("board", "how", "last"),
    [("03 5 0", "kernel-inverted", "mode 03 5 0"), ("00 0 0", "rts-inverted", "rts 1")],
)
def test_a_signal_in_mid_frame_leaves_the_transceiver_listening(
    mbrtu, pty, start, shim, board, how, last
):
    # At this speed the frame takes more than four seconds.
    write = ("write", "holding", 0, *[1] * 60, "--baud", 300, "--port", pty.path, "--rs485", how)
    tool = start(mbrtu.path, *write, ready="frame", env=shim | {"SHIM_MODE": board})
    # A write is seen out unless a second signal comes.
    tool.process.send_signal(signal.SIGINT)
    tool.process.send_signal(signal.SIGTERM)
    assert tool.process.wait(PATIENCE) in (-signal.SIGINT, -signal.SIGTERM)
    assert calls(tool.output())[-1] == last


def test_a_speed_that_the_driver_does_not_take_is_refused(mbrtu, mbrtu_slave, pty_pair, shim):
    mbrtu_slave("serve")
    said = read(mbrtu, pty_pair, "--baud", 115200, env=shim | {"SHIM_BAUD": "9600"}, status=1)
    assert "it refuses 115200 baud, and runs at 9600" in said
    assert calls(said) == []
    # This is what a clock of 48 MHz gives.
    said = read(mbrtu, pty_pair, "--baud", 115200, env=shim | {"SHIM_BAUD": "115384"})
    assert calls(said) == ["frame"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root may lock a terminal's settings")
@pytest.mark.parametrize(
    ("locked", "cause"),
    [(termios.CBAUD, "19200 baud, and runs at 38400"), (termios.CSTOPB, "2 stop bits")],
)
def test_so_is_a_setting_that_is_locked(mbrtu, pty_pair, port, locked, cause):
    found = termios.tcgetattr(port)
    fcntl.ioctl(port, termios.TIOCSLCKTRMIOS, struct.pack("4I48x", 0, 0, locked, 0))
    assert f"it refuses {cause}" in read(mbrtu, pty_pair, "--stop-bits", 2, status=1)
    assert termios.tcgetattr(port) == found


def test_marking_damaged_bytes_ends_with_the_program(mbrtu, pty, start, tmp_path):
    port = os.open(pty.path, os.O_RDWR | os.O_NOCTTY)
    found = termios.tcgetattr(port)
    server = start(
        mbrtu.path, "serve", "--port", pty.path, env=preloaded("parity_shim.c", tmp_path)
    )
    assert termios.tcgetattr(port)[0] & termios.PARMRK
    server.process.terminate()
    server.process.wait(PATIENCE)
    assert termios.tcgetattr(port) == found
    os.close(port)


@pytest.mark.parametrize(
    ("options", "expected"),
    [([], "frame, discard"), (["--rs485", "rts"], "rts 0, rts 1, frame, discard, rts 0")],
)
def test_a_frame_that_is_stuck_is_given_up_and_cannot_leave_later(
    mbrtu, pty, shim, options, expected
):
    write = ("write", "holding", 0, 1, "--port", pty.path, "--timeout", 50, *options)
    said = mbrtu(*write, env=shim | {"SHIM_STUCK": "1"}, status=1).stderr
    assert "outcome unknown" in said
    assert ", ".join(calls(said)) == expected


def test_a_slave_that_is_held_by_flow_control_loses_only_that_reply(mbrtu, mbrtu_slave, pty_pair):
    port = os.open(pty_pair.slave, os.O_RDWR | os.O_NOCTTY)
    mbrtu_slave("serve")
    termios.tcflow(port, termios.TCOOFF)
    bus = ("--port", pty_pair.master, "--parity", "none", "--retries", 0)
    assert "timeout" in mbrtu("read", "holding", 0, *bus, "--timeout", "1s", status=1).stderr
    termios.tcflow(port, termios.TCOON)
    read(mbrtu, pty_pair)
    os.close(port)
