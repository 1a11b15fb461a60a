"""`decode` agrees with tshark on recorded traffic of pymodbus and libmodbus."""

import json
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from programs import installed, run, with_libmodbus
from ptys import PATIENCE
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient
from recording import LOOPBACK, Recording

ROUNDS = 20
# Each of two clients of each stack makes six requests a round.
FRAMES = 2 * 2 * ROUNDS * 6 * 2
# tshark only takes up a frame whose first segment has its header and its function.
SIZES = (9, 13, 300, 8, 40)


def ask_with_pymodbus(port):
    with ModbusTcpClient(LOOPBACK, port=port, timeout=PATIENCE) as client:
        for count in range(1, ROUNDS + 1):
            values = [251 * count + 0x3061 * index & 0xFFFF for index in range(6 * count)]
            assert not client.write_registers(count, values).isError()
            assert not client.read_holding_registers(count, count=6 * count).isError()
            assert not client.write_coil(count, True).isError()
            assert not client.read_coils(0, count=count).isError()
            assert not client.mask_write_register(address=count, and_mask=count).isError()
            assert client.read_input_registers(60000, count=count).isError()


@pytest.fixture(scope="module")
def libmodbus(tmp_path_factory):
    return with_libmodbus("libmodbus_tcp.c", tmp_path_factory.mktemp("libmodbus"))


@pytest.fixture
def record(libmodbus, start, tmp_path):
    """Gives a capture in which both stacks ask at once, and the ports of its two servers."""

    def record(sizes):
        servers = [int(start(libmodbus).wait_for(r"on (\d+)\n")[1]) for _ in range(2)]
        recording = Recording(sizes)
        ports = [recording.relay(port) for port in servers]
        with ThreadPoolExecutor(4) as pool:
            asking = [pool.submit(run, libmodbus, port) for port in ports]
            asking += [pool.submit(ask_with_pymodbus, port) for port in ports]
        for client in asking:
            client.result()
        recording.save(tmp_path / "traffic.pcap")
        return tmp_path / "traffic.pcap", servers

    return record


def tshark(file, *options):
    return run(installed("tshark"), "-n", "-r", file, *options).stdout


def frames_by_tshark(file, servers):
    ports = ("-o", f"mbtcp.tcp.port:{','.join(map(str, servers))}")
    printed = tshark(file, *ports, "-Y", "mbtcp", "-T", "json", "-x")
    for layers in (packet["_source"]["layers"] for packet in json.loads(printed)):
        modbus, port = layers["modbus"], int(layers["tcp"]["tcp.dstport"])
        is_refusal = "modbus.exception_code" in modbus
        registers = (it for name, it in modbus.items() if name.startswith("Register "))
        yield {
            "packet": int(layers["frame"]["frame.number"]),
            "time": Decimal(layers["frame"]["frame.time_epoch"]),
            "source": f"{layers['ip']['ip.src']}:{layers['tcp']['tcp.srcport']}",
            "destination": f"{layers['ip']['ip.dst']}:{port}",
            "kind": "request" if port in servers else "exception" if is_refusal else "response",
            "bytes": bytes.fromhex(layers["mbtcp_raw"][0]).hex(" ").upper(),
            "unit": int(layers["mbtcp"]["mbtcp.unit_id"]),
            "function": int(modbus["modbus.func_code"]),
            "reply_time": (time := modbus.get("modbus.response_time")) and Decimal(time),
            "values": [it["modbus.regval_uint16"] for it in registers if isinstance(it, dict)],
        }


def decode(mbrtu, file):
    done = mbrtu("decode", file, "--format", "json")
    assert done.stderr == ""
    return json.loads(done.stdout, parse_float=Decimal)


def test_decode_agrees_with_tshark_frame_for_frame(mbrtu, record, tmp_path):
    pcap, servers = record(SIZES)
    expected = list(frames_by_tshark(pcap, servers))
    assert len(expected) == FRAMES
    values = [frame.pop("values") for frame in expected]
    assert sum(map(len, values)) > 10 * FRAMES

    for form in ("pcap", "nsecpcap", "modpcap", "pcapng"):
        run(installed("editcap"), "-F", form, pcap, tmp_path / form)
        rows = decode(mbrtu, tmp_path / form)
        for row in rows:
            # tshark gives no time for these.
            if row["kind"] == "exception":
                assert row.pop("reply_time") >= 0
        assert [{key: row.get(key) for key in expected[0]} for row in rows] == expected
        for row, shown in zip(rows, values, strict=True):
            assert not shown or row["meaning"].endswith(": " + " ".join(shown))


def test_frames_in_tiny_segments_are_the_streams_that_tshark_follows(mbrtu, record, tmp_path):
    pcap, _ = record((1, 2, 3, 5, 7, 11, 30))
    rows = decode(mbrtu, pcap)
    assert len(rows) == FRAMES
    assert all(row["reply_time"] is not None for row in rows if row["kind"] != "request")

    options = (f"-zfollow,tcp,{form},{stream}" for form in ("raw", "hex") for stream in range(4))
    reports = tshark(pcap, "-q", *options).split("Follow: tcp,")[1:]
    assert len(reports) == 8
    for report in reports:
        form, _, client, _, *lines = report.partition("\n=")[0].splitlines()
        client = client.removeprefix("Node 0: ")
        ours = [row for row in rows if client in (row["source"], row["destination"])]
        if form == "raw":
            for is_asking in (True, False):
                sent = "".join(line for line in lines if line.startswith("\t") != is_asking)
                found = "".join(it["bytes"] for it in ours if (it["source"] == client) == is_asking)
                assert bytes.fromhex(found) == bytes.fromhex(sent)
        else:
            # This is the hex dump that people paste.
            (tmp_path / "dump").write_text("\n".join(lines))
            said = [(row["bytes"], row["meaning"]) for row in decode(mbrtu, tmp_path / "dump")]
            assert said == [(row["bytes"], row["meaning"]) for row in ours]


def test_decode_agrees_with_tshark_on_rtu_over_tcp(mbrtu, start, tmp_path):
    server = start(mbrtu.path, "serve", "--rtu-over-tcp", f"{LOOPBACK}:0")
    port, recording = int(server.wait_for(r":(\d+)\s")[1]), Recording([300])
    with ModbusTcpClient(LOOPBACK, port=recording.relay(port), framer=FramerType.RTU) as client:
        for count in range(1, ROUNDS + 1):
            assert not client.write_registers(count, list(range(count))).isError()
            assert not client.read_holding_registers(0, count=count).isError()
    recording.save(tmp_path / "rtu.pcap")

    fields = ("frame.number", "mbrtu.unit_id", "modbus.func_code", "tcp.payload")
    options = ("-o", f"mbrtu.tcp.port:{port}", "-Y", "mbrtu", "-Tfields")
    printed = tshark(tmp_path / "rtu.pcap", *options, *(f"-e{field}" for field in fields))
    found = [
        f"{row['packet']}\t{row['unit']}\t{row['function']}\t{bytes.fromhex(row['bytes']).hex()}"
        for row in decode(mbrtu, tmp_path / "rtu.pcap")
    ]
    assert found == printed.splitlines()
    assert len(found) == 4 * ROUNDS
