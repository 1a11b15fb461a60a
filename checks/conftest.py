"""Fixtures for the checks against other people's Modbus stacks.

cargo build --workspace && pytest checks --captures DIR
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from programs import CHECKS, Environment, Mbpoll, Mbrtu, Server, built, installed, run
from ptys import Pty, PtyPair

Start = Callable[..., Server]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--captures", metavar="DIR", help="the folder of recorded bus traffic")


@pytest.fixture
def captures(request: pytest.FixtureRequest) -> Path:
    folder = request.config.getoption("--captures")
    assert folder and Path(folder).is_dir(), "give the folder of recordings with --captures=DIR"
    return Path(folder)


@pytest.fixture(scope="session")
def mbrtu() -> Mbrtu:
    return Mbrtu()


@pytest.fixture(scope="session")
def stack() -> Path:
    """The program in `stack/`: our master and slave on every function."""
    return built("check-stack", "CHECK_STACK")


@pytest.fixture
def pty() -> Iterator[Pty]:
    with closing(Pty()) as port:
        yield port


@pytest.fixture
def pty_pair() -> Iterator[PtyPair]:
    with closing(PtyPair()) as pair:
        yield pair


@pytest.fixture
def mbpoll(pty_pair: PtyPair) -> Mbpoll:
    """mbpoll on the master's end of `pty_pair`."""
    return Mbpoll(pty_pair.master)


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Start]:
    """Starts a program, waits until it prints `ready`, and stops it after the check."""
    servers: list[Server] = []

    def launch(*args: object, ready: str = "listening", env: Environment = None) -> Server:
        servers.append(Server(args, tmp_path / f"server-{len(servers)}.log", env))
        servers[-1].wait_for(ready)
        return servers[-1]

    yield launch
    for server in servers:
        server.stop()


@pytest.fixture
def mbrtu_slave(mbrtu: Mbrtu, pty_pair: PtyPair, start: Start) -> Start:
    """Starts `mbrtu serve` or `mbrtu emulate ...` on the slave's end of `pty_pair`."""

    def launch(*args: object, env: Environment = None) -> Server:
        return start(mbrtu.path, *args, "--port", pty_pair.slave, "--parity", "none", env=env)

    return launch


@pytest.fixture(scope="session")
def libmodbus_slave(tmp_path_factory: pytest.TempPathFactory) -> Path:
    program = tmp_path_factory.mktemp("libmodbus") / "slave"
    flags = run(installed("pkg-config"), "--cflags", "--libs", "libmodbus").stdout.split()
    run(installed("cc"), "-Wall", "-Werror", CHECKS / "libmodbus_slave.c", *flags, "-o", program)
    return program


@pytest.fixture
def microbit(start: Start) -> Iterator[Callable[[Path], str]]:
    """Runs firmware on a micro:bit in QEMU, and gives the path of its UART."""
    machine = ("-M", "microbit", "-display", "none", "-monitor", "none", "-serial", "pty")
    # Time goes by instructions, so that a busy host does not put gaps into a frame.
    qemu = (installed("qemu-system-arm"), *machine, "-icount", "shift=0")
    with ExitStack() as ports:

        def launch(kernel: Path) -> str:
            port = start(*qemu, "-kernel", kernel, ready="redirected").wait_for(r"/dev/pts/\d+")[0]
            # QEMU takes a second to notice each time that the pty is opened, unless it stays open.
            ports.enter_context(Path(port).open("rb", buffering=0))
            return port

        yield launch
