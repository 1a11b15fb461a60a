"""mbpoll and pymodbus drive our slave, on every function that each has."""

import pytest
from ptys import PATIENCE
from pymodbus.client import ModbusSerialClient
from pymodbus.pdu import FileRecord
from tables import COILS, DISCRETE, HOLDING, INPUT, SIZE


@pytest.fixture
def slave(stack, start, pty_pair):
    return start(stack, "slave", pty_pair.slave)


@pytest.fixture
def client(slave, pty_pair):
    with ModbusSerialClient(pty_pair.master, timeout=PATIENCE, retries=0) as connected:
        yield connected


def test_mbpoll_reads(slave, mbpoll):
    tables = {"coils": COILS, "discrete": DISCRETE, "input": INPUT, "holding": HOLDING}
    for name, table in tables.items():
        for address, count in [(0, 1), (19, 19), (SIZE - 125, 125)]:
            assert mbpoll.read(name, address, count) == table[address : address + count]
    assert "Illegal data address" in mbpoll("-r", SIZE - 1, "-c", 2, status=1).stderr


def test_mbpoll_writes(slave, mbpoll):
    for name, table in [("coils", COILS), ("holding", HOLDING)]:
        for values in [[1], [0], [1, 0, 1, 1, 0, 0, 1, 1, 1, 0], DISCRETE[:123]]:
            mbpoll.write(name, 19, *values)
            expected = [table[18], *values, table[19 + len(values)]]
            assert mbpoll.read(name, 18, len(expected)) == expected


def test_mbpoll_reports_the_server_id(slave, mbpoll):
    report = " ".join(mbpoll("-u").stdout.split())
    assert "Id : 0x42 Status: On" in report


def test_mbpoll_drives_mbrtu_serve(mbrtu_slave, mbpoll):
    mbrtu_slave("serve")
    for name in ("coils", "discrete", "input", "holding"):
        assert mbpoll.read(name, 65534, 2) == [0, 0]
    for name, one, several in [("coils", 1, [0, 1, 1]), ("holding", 65535, [1, 256, 3])]:
        mbpoll.write(name, 100, one)
        mbpoll.write(name, 101, *several)
        assert mbpoll.read(name, 99, 6) == [0, one, *several, 0]


def test_pymodbus_reads(client):
    for read, table in [(client.read_coils, COILS), (client.read_discrete_inputs, DISCRETE)]:
        assert read(0).bits == [1, 0, 0, 0, 0, 0, 0, 0]
        assert read(SIZE - 2000, count=2000).bits == table[-2000:]
        assert read(SIZE - 1, count=2).exception_code == 2
    for read, table in [
        (client.read_holding_registers, HOLDING),
        (client.read_input_registers, INPUT),
    ]:
        assert read(0).registers == table[:1]
        assert read(SIZE - 125, count=125).registers == table[-125:]
        assert read(SIZE - 1, count=2).exception_code == 2


def test_pymodbus_writes(client):
    assert client.write_coil(3, False).address == 3
    assert client.write_coil(4, True).address == 4
    assert client.read_coils(0, count=8).bits == [1, 0, 0, 0, 1, 0, 1, 0]
    assert client.write_coils(19, [bool(bit) for bit in DISCRETE[:1968]]).count == 1968
    assert client.read_coils(19, count=1968).bits == DISCRETE[:1968]
    assert client.write_register(1, 0xFF00).registers == [0xFF00]
    assert client.write_registers(2, INPUT[:123]).count == 123
    assert client.read_holding_registers(1, count=125).registers == [0xFF00, *INPUT[:123], 40125]


def test_pymodbus_mask_write_and_read_write(client):
    # The application protocol's example, §6.16.
    client.write_register(4, 0x12)
    masked = client.mask_write_register(address=4, and_mask=0xF2, or_mask=0x25)
    assert (masked.address, masked.and_mask, masked.or_mask) == (4, 0xF2, 0x25)
    reply = client.readwrite_registers(read_address=3, read_count=4, write_address=5, values=[7, 8])
    assert reply.registers == [40003, 0x17, 7, 8]


def test_pymodbus_diagnostics(client):
    assert client.read_exception_status().status == 0x6D
    assert client.diag_query_data(b"\xa5\x37").message == b"\xa5\x37"
    assert client.diag_read_diagnostic_register().message == 0x1234
    # These belong to Modbus ASCII and Modbus Plus.
    assert client.diag_change_ascii_input_delimeter().exception_code == 1
    assert client.diag_read_iop_overrun_count().exception_code == 1
    assert client.diag_getclear_modbus_response().exception_code == 1


def test_pymodbus_counters_and_event_log(client):
    assert not client.diag_clear_counters().isError()
    assert client.read_coils(SIZE).isError()
    assert not client.read_coils(0).isError()
    assert client.diag_get_comm_event_counter().count == 1
    log = client.diag_get_comm_event_log()
    assert (log.status, log.event_count, log.message_count, log.events) == (True, 1, 4, [0x20, 0])
    assert client.diag_read_bus_message_count().message == 5
    assert client.diag_read_device_message_count().message == 6
    assert client.diag_read_bus_exception_error_count().message == 1
    for still_zero in [
        client.diag_read_bus_comm_error_count,
        client.diag_read_device_no_response_count,
        client.diag_read_device_nak_count,
        client.diag_read_device_busy_count,
        client.diag_read_bus_char_overrun_count,
        client.diag_clear_overrun_counter,
    ]:
        assert still_zero().message == 0


def test_pymodbus_listen_only_lasts_until_a_restart(client):
    client.diag_force_listen_only()
    client.write_register(0, 1, no_response_expected=True)
    client.diag_restart_communication(False, no_response_expected=True)
    assert client.read_holding_registers(0).registers == HOLDING[:1]
    assert client.diag_restart_communication(True).message == 0xFF00


def test_pymodbus_files_and_queue(client):
    written = [FileRecord(4, 7, b"\x06\xaf\x04\xbe\x10\x0d"), FileRecord(3, 9, b"\x33\xcd")]
    assert client.write_file_record(written).records == written
    # It counts `record_length` in bytes.
    wanted = [FileRecord(4, 8, record_length=4), FileRecord(3, 8, record_length=4)]
    read = [record.record_data for record in client.read_file_record(wanted).records]
    assert read == [b"\x04\xbe\x10\x0d", b"\x00\x00\x33\xcd"]
    assert client.read_file_record([FileRecord(9, 0, record_length=2)]).exception_code == 2
    assert client.read_fifo_queue(address=1246).values == [440, 4740]


def test_pymodbus_identification(client):
    reported = client.report_device_id()
    assert (reported.identifier, reported.status) == (b"\x42", True)
    basic = {0: b"Vendor", 1: b"Product", 2: b"1.0"}
    assert client.read_device_information().information == basic
    assert client.read_device_information(read_code=4, object_id=1).information == {1: b"Product"}
    first = client.read_device_information(read_code=3)
    assert (first.information, first.more_follows) == ({**basic, 0x80: 200 * b"a"}, 0xFF)
    rest = client.read_device_information(read_code=3, object_id=first.next_object_id)
    assert (rest.information, rest.more_follows) == ({0x81: 200 * b"b"}, 0)
