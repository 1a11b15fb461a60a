"""Running `mbrtu` and its peers. A program that is missing fails the check."""

import json
import os
import re
import shutil
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ptys import PATIENCE

CHECKS = Path(__file__).resolve().parent
ROOT = CHECKS.parent
Finished = subprocess.CompletedProcess[str]
Environment = Mapping[str, str] | None


def installed(name: str) -> str:
    path = shutil.which(name)
    assert path, f"{name} is not installed"
    return path


def preloaded(source: str, folder: Path) -> dict[str, str]:
    """The environment that loads the C file `source` into a program. It is built in `folder`."""
    library = folder / "shim.so"
    run(installed("cc"), "-Wall", "-Werror", "-shared", "-fPIC", CHECKS / source, "-o", library)
    return {"LD_PRELOAD": str(library)}


def with_libmodbus(source: str, folder: Path) -> Path:
    """The program of the C file `source`. It is built in `folder`."""
    program = folder / Path(source).stem
    flags = run(installed("pkg-config"), "--cflags", "--libs", "libmodbus").stdout.split()
    run(installed("cc"), "-Wall", "-Werror", CHECKS / source, *flags, "-o", program)
    return program


def built(name: str, variable: str) -> Path:
    """The program that the environment `variable` names, or else the debug build of `name`."""
    path = Path(os.environ.get(variable, ROOT / "target" / "debug" / name)).resolve()
    assert path.is_file(), f"{path} is missing: run `cargo build --bin {name}` or set {variable}"
    return path


def run(
    *args: object, status: int | None = 0, stdin: str = "", env: Environment = None
) -> Finished:
    """Runs a program to its end, which must have the exit `status` unless that is `None`."""
    done = subprocess.run(
        [str(arg) for arg in args],
        input=stdin,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=4 * PATIENCE,
    )
    assert status in (None, done.returncode), f"{done.args}:\n{done.stdout}{done.stderr}"
    return done


class Server:
    """A program in the background, with its output in the file `log`."""

    def __init__(self, args: tuple[object, ...], log: Path, env: Environment) -> None:
        self._log = log
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [str(arg) for arg in args],
                env={**os.environ, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    def output(self) -> str:
        """All that it has printed, on either stream."""
        return self._log.read_text()

    def wait_for(self, pattern: str) -> re.Match[str]:
        deadline = time.monotonic() + PATIENCE
        while True:
            running = self.process.poll() is None and time.monotonic() < deadline
            if found := re.search(pattern, self.output(), re.IGNORECASE):
                return found
            assert running, f"{self.process.args!r} did not print {pattern!r}:\n{self.output()}"
            time.sleep(0.01)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


class Mbrtu:
    """`mbrtu("read", ...)` runs the tool, and `mbrtu.json("read", ...)` parses what it prints."""

    def __init__(self) -> None:
        self.path = built("mbrtu", "MBRTU")

    def __call__(
        self, *args: object, status: int | None = 0, stdin: str = "", env: Environment = None
    ) -> Finished:
        return run(self.path, *args, status=status, stdin=stdin, env=env)

    def json(self, *args: object, env: Environment = None) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = json.loads(self(*args, "--format", "json", env=env).stdout)
        return rows


class Mbpoll:
    """mbpoll as the master on `port`. Addresses are zero-based."""

    TABLES = (("coils", 0), ("discrete", 1), ("input", 3), ("holding", 4))

    def __init__(self, port: str) -> None:
        self.port = port

    def __call__(
        self, *options: object, values: tuple[int, ...] = (), unit: int = 1, status: int | None = 0
    ) -> Finished:
        fixed = ("-m", "rtu", "-P", "none", "-0", "-1", "-o", 10, "-a", unit)
        return run(installed("mbpoll"), *fixed, *options, self.port, *values, status=status)

    def read(self, table: str, address: int, count: int = 1, unit: int = 1) -> list[int]:
        done = self("-t", dict(self.TABLES)[table], "-r", address, "-c", count, unit=unit)
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.MULTILINE)]

    def write(self, table: str, address: int, *values: int, unit: int = 1) -> None:
        """One value goes by function 5 or 6, several by 15 or 16."""
        self("-t", dict(self.TABLES)[table], "-r", address, values=values, unit=unit)
