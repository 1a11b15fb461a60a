"""What `mbrtu` does only for a person at a terminal."""

import subprocess

import pytest
from ptys import PATIENCE


@pytest.fixture
def emulator(mbrtu, start):
    server = start(mbrtu.path, "emulate", "1=pr122vf", "--rtu-over-tcp", "127.0.0.1:0")
    return ("--rtu-over-tcp", server.wait_for(r"listening on (\S+) ")[1])


def at_terminal(mbrtu, pty, *args, until, then=lambda: None, answer=b""):
    """Runs the tool on `pty`, types `answer` once it has shown `until`, and returns its status."""
    with open(pty.path, "r+b", buffering=0) as terminal:
        process = subprocess.Popen(
            [mbrtu.path, *map(str, args)],
            stdin=terminal,
            stdout=subprocess.DEVNULL,
            stderr=terminal,
            env={"TERM": "xterm"},
        )
    shown = b""
    while until not in shown:
        more = pty.read(1)
        assert more, shown
        shown += more
    then()
    pty.write(answer)
    while process.poll() is None:
        pty.read(4096, timeout=0.05)
    return process.wait(PATIENCE)


@pytest.mark.parametrize(("answer", "status", "closed"), [(b"y\n", 0, False), (b"\n", 1, True)])
def test_it_asks_before_moving_a_breaker(mbrtu, pty, emulator, answer, status, closed):
    target = ("--device", "pr122vf", *emulator)
    ended = at_terminal(mbrtu, pty, "command", "open", *target, until=b"[y/N]", answer=answer)
    assert (ended, mbrtu.json("get", "closed", *target)[0]["value"]) == (status, closed)


def test_scan_and_waveform_show_the_time_left(mbrtu, pty, emulator, tmp_path):
    assert at_terminal(mbrtu, pty, "scan", "1-4", "--timeout", 500, *emulator, until=b"/4, ") == 0
    waveform = ("waveform", "--device", "pr122vf", "--out", tmp_path / "fault.csv", *emulator)
    assert at_terminal(mbrtu, pty, *waveform, until=b"s left") == 0


def test_a_yes_does_not_cover_a_trip_that_came_after_the_question(mbrtu, pty):
    call = (mbrtu.path, "emulate", "1=ref601", "--script", "-", "--tcp", "127.0.0.1:0")
    with subprocess.Popen(call, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as relay:
        try:
            bus = ("--tcp", relay.stdout.readline().split()[2].decode(), "--unit", 1)

            def trip():
                relay.stdin.write(b"1 trip short-circuit\n")
                assert b"tripped" in relay.stdout.readline()

            close = ("command", "close", *bus)
            assert at_terminal(mbrtu, pty, *close, until=b"[y/N]", then=trip, answer=b"y\n") == 1
            assert mbrtu.json("status", *bus)[0]["position"] == "tripped"
        finally:
            relay.kill()
