"""`mbrtu serve` on a faulty bus, which the check plays on a pty."""

import signal
import time

import pytest
from frames import frame, words

# Longer than any pause that buffering can put inside a frame.
SILENCE = 0.3

# It would set register 0, which `assert_untouched` reads.
BAIT = frame("01 06 0000 DEAD")


class Bus:
    def __init__(self, pty, server):
        self.pty, self.server = pty, server

    def assert_answer(self, request, reply):
        self.pty.write(request)
        assert self.pty.read(len(reply)) == reply

    def assert_silence(self, *frames):
        for data in frames:
            self.pty.write(data)
            assert self.pty.read(1, timeout=SILENCE) == b""

    def assert_untouched(self):
        """A wrong reply that a busy machine held up would show here, ahead of the right one."""
        self.assert_answer(frame("01 03 0000 0002"), frame("01 03 04 0000 0000"))


@pytest.fixture
def serve(mbrtu, pty, start):
    def launch(*options):
        return Bus(
            pty, start(mbrtu.path, "serve", "--port", pty.path, "--parity", "none", *options)
        )

    return launch


NEIGHBOURS = {
    "write": [frame("02 10 0000 0004 08", BAIT), frame("02 10 0000 0004")],
    "read": [frame("02 03 0000 0004"), frame("02 03 08", BAIT)],
    "reply alone": [frame("02 03 08", BAIT)],
    "exception": [frame("02 03 0000 0004"), frame("02 83 02")],
    "unknown function": [frame("02 41", BAIT), frame("02 41", b"\x00" + BAIT + b"\x00")],
    "offline": [frame("02 03 0000 007D")],
}


@pytest.mark.parametrize("frames", NEIGHBOURS.values(), ids=NEIGHBOURS)
def test_other_units_traffic_is_left_alone(serve, frames):
    bus = serve()
    bus.assert_silence(*frames)
    bus.assert_untouched()
    # An adapter may also deliver it all at once, with our request behind.
    bus.pty.write(b"".join(frames))
    bus.assert_untouched()


def test_a_request_in_pieces_is_answered(serve):
    # The low rate allows longer pauses, which a busy machine needs.
    bus = serve("--baud", 50)
    request = frame("01 10 0010 001E 3C", words(*range(30)))
    for piece in (request[:32], request[32:64]):
        bus.pty.write(piece)
        time.sleep(0.035)
    bus.assert_answer(request[64:], frame("01 10 0010 001E"))


def test_its_own_echo_is_no_request(serve):
    # The echo is due within the reply's wire time, which the low rate makes long.
    bus = serve("--echo", "--baud", 110)
    write = frame("01 06 0005 0007")
    bus.assert_answer(write, write)
    bus.pty.write(write)
    assert bus.pty.read(1, timeout=1.0) == b""
    bus.assert_answer(frame("01 03 0005 0001"), frame("01 03 02 0007"))


DAMAGED = {
    "bad CRC": BAIT[:-1] + bytes([BAIT[-1] ^ 1]),
    "swapped CRC": BAIT[:-2] + BAIT[:-3:-1],
    "too long": frame("01 10 0000 007F FE", 254 * b"\x11"),
    "cut short": BAIT[:5],
    "long one cut short": frame("01 10 0000 007B F6", 246 * b"\x11")[:20],
}


@pytest.mark.parametrize("damaged", DAMAGED.values(), ids=DAMAGED)
def test_a_damaged_frame_is_dropped_and_reported(serve, damaged):
    bus = serve("--trace")
    bus.assert_silence(damaged)
    bus.server.wait_for(r"\? [0-9A-F]{2}")
    bus.assert_untouched()


def test_limits_of_address_and_quantity(serve):
    bus = serve()
    for request, reply in [
        ("01 06 FFFF 0007", "01 06 FFFF 0007"),
        ("01 03 FFFF 0001", "01 03 02 0007"),
        ("01 03 FFFF 0002", "01 83 02"),
        ("01 03 0000 0000", "01 83 03"),
        ("01 03 0000 007E", "01 83 03"),
        ("01 10 FFFF 0002 04 1111 2222", "01 90 02"),
        ("01 10 0000 0002 02 1111", "01 90 03"),
        ("01 10 0000 0001 04 1111 2222", "01 90 03"),
        ("01 10 0000 0002 04 1111", "01 90 03"),
        ("01 10 0000 0000 00", "01 90 03"),
        ("01 05 0000 1234", "01 85 03"),
        ("01 0F 0000 0009 01 FF", "01 8F 03"),
        ("01 03 FFFF 0001", "01 03 02 0007"),
        ("01 01 0000 0009", "01 01 02 00 00"),
    ]:
        bus.assert_answer(frame(request), frame(reply))
    bus.assert_untouched()


def test_padding_bits_are_ignored_and_sent_as_zero(serve):
    bus = serve()
    bus.assert_answer(frame("01 0F 0000 0003 01 FF"), frame("01 0F 0000 0003"))
    bus.assert_answer(frame("01 01 0000 0008"), frame("01 01 01 07"))
    bus.assert_answer(frame("01 01 0000 0001"), frame("01 01 01 01"))


def test_an_unknown_function_is_refused(serve):
    bus = serve()
    bus.assert_answer(frame("01 41 0102 03"), frame("01 C1 01"))
    bus.assert_untouched()


def test_a_broadcast_write_is_applied_in_silence_and_a_read_ignored(serve):
    bus = serve()
    bus.assert_silence(frame("00 06 0005 0007"), frame("00 03 0005 0001"))
    bus.assert_answer(frame("01 03 0004 0002"), frame("01 03 04 0000 0007"))


def test_a_stalled_slave_answers_when_it_runs_again(serve):
    bus = serve()
    bus.server.process.send_signal(signal.SIGSTOP)
    bus.assert_silence(frame("01 03 0000 0001"))
    time.sleep(2)
    bus.server.process.send_signal(signal.SIGCONT)
    assert bus.pty.read(7) == frame("01 03 02 0000")
    bus.assert_untouched()
