"""`mbrtu read` and `write` on a faulty bus, which the check plays on a pty.

A pty has no parity, no driver-enable and no tick counter; the virtual bus covers those.
"""

import json
import os
import signal
import subprocess
import time
from contextlib import suppress

import pytest
from frames import frame, words
from ptys import PATIENCE

# Timeouts in milliseconds. Only a good reply ends a transaction early, so a call that is to fail
# gets the short one. A call that waited out the long one would outlast the check's patience.
SHORT, LONG = 1500, 600_000
# Longer than any pause that buffering can put inside a frame.
SILENCE = 0.3

READ = ("read", "holding", 0, 1)
READ_REQUEST = frame("01 03 0000 0001")
READ_REPLY = frame("01 03 02 1234")
WRITE = ("write", "holding", 1, 3)
WRITE_REQUEST = frame("01 06 0001 0003")


class Call:
    """One run of `mbrtu`, seen from the bus."""

    def __init__(self, process, pty):
        self.process, self.pty = process, pty

    def expect(self, request):
        assert self.pty.read(len(request)) == request
        return self

    def send(self, *pieces, pause=0.0):
        for index, piece in enumerate(pieces):
            time.sleep(pause if index else 0)
            self.pty.write(piece)
        return self

    def end(self, status):
        self.stdout, self.stderr = self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == status, self.stdout + self.stderr
        assert self.pty.read(1, timeout=0) == b"", "something more was sent"

    def values(self):
        self.end(0)
        return [row["value"] for row in json.loads(self.stdout)]

    def error(self):
        self.end(1)
        assert self.stdout == "", "a failed call shows no data"
        return self.stderr


@pytest.fixture
def call(mbrtu, pty):
    processes = []

    def launch(*args, timeout=LONG, retries=0):
        bus = ("--port", pty.path, "--parity", "none", "--timeout", timeout, "--retries", retries)
        command = [str(arg) for arg in (mbrtu.path, *args, *bus, "--format", "json")]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **pipes))
        return Call(processes[-1], pty)

    yield launch
    for process in processes:
        with process:
            process.kill()


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


@pytest.mark.parametrize(("size", "pause"), [(32, 0.035), (1, 0.002)])
def test_a_reply_in_pieces(call, size, pause):
    reply = frame("01 03 40", words(*range(32)))
    read = call("read", "holding", 0, 32).expect(frame("01 03 0000 0020"))
    assert read.send(*pieces(reply, size), pause=pause).values() == list(range(32))


@pytest.mark.parametrize("pause", [None, 0.02], ids=["joined", "apart"])
@pytest.mark.parametrize("glitch", [b"\x00", b"\xff"])
def test_a_turnaround_glitch_before_the_reply(call, glitch, pause):
    read = call(*READ, "--trace").expect(READ_REQUEST)
    read.send(glitch, READ_REPLY, pause=pause) if pause else read.send(glitch + READ_REPLY)
    assert read.values() == [0x1234]
    assert f"? {glitch.hex().upper()}" in read.stderr


def test_an_exception_padded_to_a_reply_s_length(call):
    request = frame("09 03 0000 0001")
    padded = b"\x00" + frame("09 83 02") + b"\x00"
    assert "exception 02" in call(*READ, "--unit", 9).expect(request).send(padded).error()
    assert call(*READ, "--unit", 9).expect(request).send(frame("09 03 02 0007")).values() == [7]


def test_a_reply_whose_front_passes_the_crc(call):
    value = next(value for value in range(65536) if frame("01 03 02", words(value))[-1] == 0)
    front = frame("01 03 02", words(value))[:-1]
    read = call(*READ).expect(READ_REQUEST).send(front)
    time.sleep(SILENCE)
    assert read.process.poll() is None
    assert read.send(b"\x00").values() == [value]
    assert "truncated" in call(*READ, timeout=SHORT).expect(READ_REQUEST).send(front).error()


@pytest.mark.parametrize("pause", [0, SILENCE])
@pytest.mark.parametrize("junk", [b"\x01\x03\xf0", b"\x07\x04\xfa\x11"])
def test_junk_that_starts_like_a_long_frame(call, junk, pause):
    read = call(*READ).expect(READ_REQUEST)
    assert read.send(junk, READ_REPLY, pause=pause).values() == [0x1234]


def test_an_echo_is_consumed_in_echo_mode(call):
    read = call(*READ, "--echo").expect(READ_REQUEST)
    assert read.send(READ_REQUEST + READ_REPLY).values() == [0x1234]
    call(*WRITE, "--echo").expect(WRITE_REQUEST).send(2 * WRITE_REQUEST).end(0)


@pytest.mark.parametrize(
    ("args", "sent"), [(WRITE, WRITE_REQUEST), (("write", "coils", 1, 1), frame("01 05 0001 FF00"))]
)
def test_an_echo_alone_confirms_no_write(call, args, sent):
    write = call(*args, "--echo", timeout=SHORT, retries=3).expect(sent).send(sent)
    assert "outcome unknown: timeout" in write.error()


def test_an_echo_is_compared(call):
    write = call(*WRITE, "--echo", timeout=SHORT).expect(WRITE_REQUEST)
    assert "echo differs" in write.send(frame("01 06 0001 0007") + WRITE_REQUEST).error()


def test_an_echo_outside_echo_mode_suggests_it(call):
    read = call(*READ, timeout=SHORT).expect(READ_REQUEST)
    assert "--echo" in read.send(READ_REQUEST + READ_REPLY).error()


def test_a_reply_sooner_than_the_frame_gap(call):
    # At this rate 3.5 characters are more than a tenth of a second.
    assert call(*READ, "--baud", 300).expect(READ_REQUEST).send(READ_REPLY).values() == [0x1234]


@pytest.mark.parametrize("late", ["02 03 02 DEAD", "01 04 02 DEAD", "01 03 04 DEAD BEEF"])
def test_a_late_reply_of_another_shape_is_passed_over(call, late):
    read = call(*READ).expect(READ_REQUEST)
    assert read.send(frame(late), READ_REPLY, pause=SILENCE).values() == [0x1234]


def test_a_late_reply_of_the_same_shape_falls_in_the_quiet_period(call):
    read = call(*READ, timeout=3000, retries=1).expect(READ_REQUEST)
    time.sleep(4.2)
    read.send(frame("01 03 02 DEAD")).expect(READ_REQUEST)
    assert read.send(READ_REPLY).values() == [0x1234]


def test_a_reply_left_over_from_an_earlier_call_is_dropped(call, pty):
    assert "timeout" in call(*READ, timeout=50).expect(READ_REQUEST).error()
    pty.write(frame("01 03 02 DEAD"))
    assert call(*READ).expect(READ_REQUEST).send(READ_REPLY).values() == [0x1234]


@pytest.mark.parametrize("answer", [b"", frame("01 06 0001 0003"), frame("01 86 02")])
def test_a_broadcast_succeeds_whatever_answers(call, answer):
    call(*WRITE, "--unit", 0).expect(frame("00 06 0001 0003")).send(answer).end(0)


def test_a_broadcast_read_is_refused_unsent(call):
    read = call(*READ, "--unit", 0)
    read.end(2)
    assert "broadcast" in read.stderr


def test_a_reply_may_outlast_the_timeout(call):
    reply = frame("01 03 FA", words(*range(125)))
    read = call("read", "holding", 0, 125, "--baud", 1200, timeout=SHORT)
    read.expect(frame("01 03 0000 007D")).send(*pieces(reply, 5), pause=5 * 10 / 1200)
    assert read.values() == list(range(125))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (frame("01 03 04 1234 5678"), "byte count is 4, but the request needs 2"),
        (frame("01 03 02 1234 5678"), "length disagrees"),
        (READ_REPLY[:-2] + READ_REPLY[:-3:-1], "CRC bytes swapped"),
        (READ_REPLY[:-2] + b"\x55\x55", "bad CRC"),
        (READ_REPLY[:4], "truncated after 4 bytes"),
    ],
    ids=["count", "length", "swapped", "crc", "short"],
)
def test_a_wrong_reply_is_named(call, reply, cause):
    assert cause in call(*READ, timeout=SHORT).expect(READ_REQUEST).send(reply).error()


def test_a_write_with_a_wrong_confirmation_is_unknown_and_unrepeated(call):
    write = call(*WRITE, timeout=SHORT, retries=3).expect(WRITE_REQUEST)
    error = write.send(frame("01 06 0001 0004")).error()
    assert "outcome unknown: the reply does not echo" in error


def test_padding_bits_are_ignored_and_sent_as_zero(call):
    for packed, value in [("FF", 1), ("FE", 0)]:
        read = call("read", "coils", 0).expect(frame("01 01 0000 0001"))
        assert read.send(frame("01 01 01" + packed)).values() == [value]
    write = call("write", "coils", 0, 1, 1, 1).expect(frame("01 0F 0000 0003 01 07"))
    write.send(frame("01 0F 0000 0003")).end(0)


@pytest.mark.parametrize(("args", "sent"), [(READ, READ_REQUEST), (WRITE, WRITE_REQUEST)])
def test_an_unplugged_adapter_is_an_io_error(call, pty, args, sent):
    process = call(*args).expect(sent).process
    pty.close()
    stdout, stderr = process.communicate(timeout=PATIENCE)
    assert (process.returncode, stdout) == (1, "")
    assert "I/O error" in stderr
    assert ("outcome unknown" in stderr) == (args == WRITE)


@pytest.mark.parametrize("babble", [b"\x55", b"\x00", b"\x01\x03\xfa"])
def test_endless_babble_ends_in_an_error(call, pty, babble):
    read = call(*READ, timeout=SHORT).expect(READ_REQUEST)
    os.set_blocking(pty.fd, False)
    deadline = time.monotonic() + PATIENCE
    while read.process.poll() is None:
        assert time.monotonic() < deadline
        with suppress(BlockingIOError):
            os.write(pty.fd, 200 * babble)
        time.sleep(0.001)
    assert "timeout: no reply" not in read.error()


def test_a_stalled_master_finds_the_reply_that_came_meanwhile(call):
    read = call(*READ, timeout=SHORT).expect(READ_REQUEST)
    read.process.send_signal(signal.SIGSTOP)
    read.send(READ_REPLY)
    time.sleep(2 * SHORT / 1000)
    read.process.send_signal(signal.SIGCONT)
    assert read.values() == [0x1234]
