"""`mbrtu.exe` under Wine, against the emulators of the Linux build. `scripts/windows` builds it."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import tomllib
from pathlib import Path

import pytest
from authority import credentials, make
from programs import CHECKS, ROOT, installed, run
from ptys import PATIENCE

EXE = ROOT / "target/x86_64-pc-windows-gnu/debug/mbrtu.exe"


class Wine:
    """A Windows in `folder`. Calling it runs `mbrtu.exe` there, and gives its standard output."""

    def __init__(self, folder):
        assert EXE.is_file(), f"{EXE} is missing: run scripts/windows"
        self.folder = folder
        self.env = {
            **os.environ,
            "WINEPREFIX": str(folder / "prefix"),
            "WINEDEBUG": "-all",
            # Wine would offer to download its .NET and its browser.
            "WINEDLLOVERRIDES": "mscoree,mshtml=",
        }
        shutil.copy(EXE, folder)
        shim = (CHECKS / "bcryptprimitives.c", "-o", folder / "bcryptprimitives.dll")
        run(installed("x86_64-w64-mingw32-gcc"), "-shared", *shim, "-ladvapi32")
        console = (CHECKS / "close_console.c", "-o", folder / "close_console.exe")
        run(installed("x86_64-w64-mingw32-gcc"), "-Wall", "-Werror", *console)

    def start(self, *args, stdout, stderr, program="mbrtu.exe", debug="-all"):
        command = [installed("wine"), str(self.folder / program), *map(str, args)]
        return subprocess.Popen(
            command,
            cwd=self.folder,
            env=self.env | {"WINEDEBUG": debug},
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
        )

    def __call__(self, *args, status=0):
        # Wine's own services would inherit a pipe and keep it open.
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
            ended = self.start(*args, stdout=out, stderr=errors).wait(10 * PATIENCE)
            out.seek(0)
            errors.seek(0)
            assert ended == status, f"{args}:\n{out.read()}{errors.read()}"
            return out.read() if status == 0 else errors.read()

    def plug(self, name, path):
        link = self.folder / "prefix/dosdevices" / name.lower()
        link.unlink(missing_ok=True)
        link.symlink_to(path)

    def server(self, option):
        """Speaks to the server of this Windows alone."""
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run([installed("wineserver"), option], env=self.env, check=False, **quiet)


@pytest.fixture(scope="module")
def wine():
    # A prefix takes more than a gigabyte, and pytest would keep the last three.
    with tempfile.TemporaryDirectory() as folder:
        windows = Wine(Path(folder))
        (windows.folder / "prefix").mkdir()
        # A server that stays saves each run a few seconds.
        windows.server("--persistent")
        try:
            assert windows("--version").startswith("mbrtu ")
            yield windows
        finally:
            windows.server("--kill")
            windows.server("--wait")


@pytest.fixture
def tcp(mbrtu, start):
    server = start(mbrtu.path, "emulate", "1=pr223ds", "--tcp", "127.0.0.1:0")
    return ("--tcp", server.wait_for(r"listening on (\S+) ")[1])


@pytest.fixture
def com(wine, mbrtu_slave, pty_pair):
    mbrtu_slave("emulate", "1=pr223ds")
    wine.plug("COM9", pty_pair.master)
    return ("--port", "COM9", "--parity", "none")


@pytest.mark.parametrize("way", ["tcp", "com"])
def test_a_read_a_setting_change_and_a_backup(wine, request, way):
    # Wine lets each read of a COM port take its whole timeout, so a long one would be very slow.
    bus = (*request.getfixturevalue(way), "--timeout", 20_000 if way == "tcp" else 1000)

    def threshold():
        return json.loads(wine("get", "l_threshold", "--format", "json", *bus))[0]["value"]

    assert threshold() != 0.53
    wine("set", "l_threshold=0.53In", "--yes", *bus)
    assert threshold() == 0.53

    wine("backup", "--out", f"{way}.toml", *bus)
    assert "0.53 In" in str(tomllib.loads((wine.folder / f"{way}.toml").read_text()))


def test_a_silent_unit_times_out_and_a_missing_port_is_named(wine, com):
    assert "timeout" in wine("read", "input", 0, "--unit", 9, "--timeout", 1, *com, status=1)
    assert "cannot open COM77" in wine("read", "input", 0, "--port", "COM77", status=1)


@pytest.mark.parametrize(("options", "rts"), [([], "SET"), (["--rs485", "rts"], "CLR")])
def test_dtr_is_raised_and_so_is_rts_unless_it_switches(wine, com, tmp_path, options, rts):
    # A pty has neither signal, so this reads what Wine was asked for before the first frame.
    with (tmp_path / "trace").open("w") as trace:
        call = ("read", "input", 0, "--timeout", 1, *com, *options)
        wine.start(*call, stdout=trace, stderr=trace, debug="+comm").wait(10 * PATIENCE)
    said = (tmp_path / "trace").read_text()
    assert re.findall(r"IOCTL_SERIAL_(SET|CLR)_RTS", said)[-1] == rts
    if not options:
        assert re.findall(r"IOCTL_SERIAL_(SET|CLR)_DTR", said)[-1] == "SET"


@pytest.fixture
def windows_server(wine, start, monkeypatch):
    """Starts `mbrtu.exe` as a server, and gives it and its address."""
    monkeypatch.chdir(wine.folder)

    def launch(*args):
        server = start(installed("wine"), "mbrtu.exe", *args, env=wine.env)
        return server, server.wait_for(r"listening on (\S+) ")[1]

    return launch


@pytest.mark.parametrize("form", ["--tls", "--udp", "--rtu-over-udp"])
def test_it_is_master_and_server_over_tls_and_udp(wine, windows_server, form):
    theirs, ours = (
        (credentials("gateway"), credentials("operator")) if form == "--tls" else ((), ())
    )
    if ours:
        make(wine.folder)
    _, address = windows_server("serve", form, "127.0.0.1:0", *theirs)
    bus = (form, address, *ours, "--timeout", 20_000)
    wine("write", "holding", 3, 77, *bus)
    assert json.loads(wine("read", "holding", 3, "--format", "json", *bus))[0]["value"] == 77


def test_the_gateway_sleeps_while_its_client_is_idle(windows_server, tcp):
    gateway, address = windows_server("gateway", "--listen", "127.0.0.1:0", *tcp)

    def switches():
        threads = Path(f"/proc/{gateway.process.pid}/task").glob("*/status")
        counts = re.findall(r"ctxt_switches:\s+(\d+)", "".join(it.read_text() for it in threads))
        return sum(map(int, counts))

    host, port = address.split(":")
    with socket.create_connection((host, int(port)), PATIENCE) as client:
        client.sendall(bytes.fromhex("0001 0000 0006 01 04 0000 0001"))
        assert client.recv(260)[:2] == b"\0\1"
        before = switches()
        time.sleep(2)
        # Its timers wake it a few dozen times. Spinning takes thousands.
        assert 0 < switches() - before < 500


def test_ports_are_listed(wine):
    assert all("COM" in port["port"] for port in json.loads(wine("ports", "--format", "json")))


@pytest.mark.parametrize("how", ["ctrl-c", "closing the console"])
def test_an_interrupted_setting_change_leaves_no_session_open(wine, mbrtu, tcp, tmp_path, how):
    host, port = tcp[1].split(":")
    before = mbrtu.json("get", "l_threshold", *tcp)
    with (
        socket.create_server(("127.0.0.1", 0)) as gate,
        socket.create_connection((host, int(port)), PATIENCE) as unit,
        (tmp_path / "said").open("w") as said,
    ):
        gate.settimeout(10 * PATIENCE)
        through_gate = ("--tcp", f"127.0.0.1:{gate.getsockname()[1]}", "--timeout", 60_000)
        change = ("set", "l_threshold=0.53In", "--yes", *through_gate)
        program = "mbrtu.exe" if how == "ctrl-c" else "close_console.exe"
        process = wine.start(*change, stdout=said, stderr=said, program=program)
        tool, writes = gate.accept()[0], 0
        with tool:
            while request := tool.recv(260):
                is_write = request[7] in (5, 6, 15, 16)
                writes += is_write
                if is_write and writes == 1:
                    if how == "ctrl-c":
                        # Wine turns this into a console's Ctrl-C, which a new thread then handles.
                        process.send_signal(signal.SIGINT)
                    else:
                        (wine.folder / "close").touch()
                    with pytest.raises(subprocess.TimeoutExpired):
                        process.wait(5)
                unit.sendall(request)
                tool.sendall(unit.recv(260))
        assert process.wait(PATIENCE) == 130
    assert "interrupted" in (tmp_path / "said").read_text()
    assert mbrtu.json("get", "l_threshold", *tcp) == before
    # This would be refused if a session had been left open.
    mbrtu("set", "l_threshold=0.54In", "--yes", *tcp)
