"""TLS, UDP and ASCII over TCP in both directions against pymodbus, and docs/tls.md as it stands."""

import re
import shlex
import ssl
import sys

import pytest
from authority import PAGE, SESSION, credentials, files, make
from programs import CHECKS
from ptys import PATIENCE
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient, ModbusTlsClient, ModbusUdpClient
from tables import COILS, HOLDING, INPUT, SIZE

LOOPBACK = "127.0.0.1"
ANY_PORT = f"{LOOPBACK}:0"
VERSIONS = ["TLSv1_2", "TLSv1_3"]
FORMS = [
    *((form, None) for form in ("--udp", "--rtu-over-udp", "--ascii-over-tcp")),
    *(("--tls", version) for version in VERSIONS),
]


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    folder = tmp_path_factory.mktemp("authority")
    make(folder)
    return folder


@pytest.fixture(autouse=True)
def in_its_folder(authority, monkeypatch):
    monkeypatch.chdir(authority)


def address_of(server):
    return server.wait_for(r"listening on (\S+) ")[1]


def pymodbus(server, form, version="TLSv1_3", name="operator"):
    port = int(address_of(server).split(":")[1])
    settings = {"port": port, "timeout": PATIENCE, "retries": 0}
    if form == "--ascii-over-tcp":
        return ModbusTcpClient(LOOPBACK, framer=FramerType.ASCII, **settings)
    if form != "--tls":
        framer = FramerType.SOCKET if form == "--udp" else FramerType.RTU
        return ModbusUdpClient(LOOPBACK, framer=framer, **settings)
    context = ssl.create_default_context(cafile="ca.pem")
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    # pymodbus gives the context no host name to check.
    context.check_hostname = False
    context.maximum_version = ssl.TLSVersion[version]
    if name:
        context.load_cert_chain(*files(name)[:2])
    return ModbusTlsClient(LOOPBACK, sslctx=context, **settings)


@pytest.mark.parametrize(("form", "version"), FORMS)
def test_our_master_drives_pymodbus(mbrtu, start, form, version):
    theirs, ours = ((*files("gateway"), version), credentials("operator")) if version else ((), ())
    server = start(sys.executable, CHECKS / "pymodbus_server.py", form, *theirs)
    bus = (form, address_of(server), *ours, "--timeout", 10_000)

    def read(*what):
        return [row["value"] for row in mbrtu.json("read", *what, *bus)]

    assert read("coils", 3, 2000) == COILS[3:2003]
    mbrtu("write", "holding", 1, 0xBEEF, *bus)
    mbrtu("write", "holding", 2, *INPUT[:123], *bus)
    assert read("holding", 0, 125) == [HOLDING[0], 0xBEEF, *INPUT[:123]]
    assert "exception 02" in mbrtu("read", "input", SIZE + 100, *bus, status=1).stderr


@pytest.mark.parametrize(("form", "version"), FORMS)
def test_pymodbus_drives_our_server(mbrtu, start, form, version):
    server = start(
        mbrtu.path, "serve", form, ANY_PORT, *(credentials("gateway") if version else ())
    )
    with pymodbus(server, form, version) as client:
        assert not client.write_registers(1, INPUT[:123]).isError()
        assert not client.write_register(0, 0xBEEF).isError()
        assert client.read_holding_registers(0, count=124).registers == [0xBEEF, *INPUT[:123]]
        for value in (True, False, True):
            assert not client.write_coil(5, value).isError()
            assert client.read_coils(5).bits[0] == value
        assert client.read_holding_registers(65535, count=2).exception_code == 2


@pytest.mark.parametrize("version", VERSIONS)
def test_the_gateway_knows_pymodbus_by_its_certificate(mbrtu, start, version):
    bus = ("--udp", address_of(start(mbrtu.path, "serve", "--udp", ANY_PORT)), "--timeout", "20s")
    secured = ("--listen-tls", ANY_PORT, *credentials("gateway"), "--writer-role", "operator")
    gateway = start(mbrtu.path, "gateway", *secured, *bus)
    with pymodbus(gateway, "--tls", version, "operator") as operator:
        assert not operator.write_register(0, 7).isError()
    with pymodbus(gateway, "--tls", version, "viewer") as viewer:
        assert viewer.write_register(0, 8).exception_code == 1
        assert viewer.read_holding_registers(0).registers == [7]
    for name, cause in [(None, "no certificate"), ("other/stranger", "unknown authority")]:
        with pymodbus(gateway, "--tls", version, name):
            gateway.wait_for(f"hung up on .*{cause}")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_refusal_by_pymodbus_points_to_our_certificate(mbrtu, start, version):
    server = start(
        sys.executable, CHECKS / "pymodbus_server.py", "--tls", *files("gateway"), version
    )
    bus = ("--tls", address_of(server), *credentials("other/stranger"), "--timeout", 10_000)
    assert "our certificate" in mbrtu("read", "holding", 0, *bus, status=1).stderr


def test_the_gateway_has_tls_on_its_line_too(mbrtu, start):
    server = start(mbrtu.path, "serve", "--tls", ANY_PORT, *credentials("gateway"), "--trace")
    bus = ("--tls", address_of(server), *credentials("viewer"), "--timeout", "20s")
    gateway = start(mbrtu.path, "gateway", "--listen", ANY_PORT, *bus)
    mbrtu("write", "holding", 0, 7, "--tcp", address_of(gateway), "--timeout", "20s")
    server.wait_for("CN=viewer .* allowed")
    assert "--tls" in mbrtu("read", "holding", 0, "--tcp", address_of(server), status=1).stderr


def test_the_session_of_the_page_runs_as_it_stands(mbrtu, start):
    # Each server gets a free port in place of the page's.
    ports, server = {}, None
    for line in SESSION.splitlines():
        words = [ports.get(word, word) for word in shlex.split(line, comments=True)[1:]]
        if words[-1] == "&":
            [named] = {word for word in words if word.startswith(LOOPBACK)} - {*ports.values()}
            server = start(mbrtu.path, *(ANY_PORT if it == named else it for it in words[:-1]))
            ports[named] = address_of(server)
        elif line.endswith("# refused"):
            assert "exception 01" in mbrtu(*words, status=1).stderr
        else:
            mbrtu(*words)
    [shown] = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)
    for line in shown.splitlines():
        server.wait_for(re.sub(r":\d{5}", r":\\d+", re.escape(line)))
