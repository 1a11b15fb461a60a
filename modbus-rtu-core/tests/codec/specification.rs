//! Every example of the Modbus Application Protocol V1.1b3, §6 and §7, in both directions.

use modbus_rtu_core::wire::crc::{Bitwise, ByteTable, Crc, DefaultCrc, SliceTable};
use modbus_rtu_core::wire::*;

use crate::hex;

#[track_caller]
fn example(request: Request<'_>, asked: &str, response: Response<'_>, answered: &str) {
    let (asked, answered) = (hex(asked), hex(answered));
    let mut buffer = [0; MAX_PDU];

    let mut out = Writer::new(&mut buffer);
    request.encode(&mut out).unwrap();
    assert_eq!(out.as_bytes(), asked);
    assert_eq!(Request::parse(&asked), Ok(request));

    out.clear();
    response.encode(&mut out).unwrap();
    assert_eq!(out.as_bytes(), answered);
    let reply = modbus_rtu_core::master::Reply::check(&asked, &answered).unwrap();
    assert_eq!(reply.response(), Some(response));

    for (direction, pdu) in [(Direction::Request, asked), (Direction::Response, answered)] {
        let expected = if pdu[0] == 8 { Length::Unknown } else { Length::Exactly(pdu.len()) };
        assert_eq!(Length::of(direction, &pdu), expected);
    }
}

fn range(start: u16, count: u16) -> Range {
    Range::new(start, count).unwrap()
}

/// Bits in the order of their addresses.
fn bits(text: &str) -> Vec<bool> {
    text.chars().filter(|c| *c != ' ').map(|c| c == '1').collect()
}

#[test]
fn read_coils() {
    let states = bits("10110011 11010110 101");
    example(
        Request::ReadCoils(range(19, 19)),
        "01 00 13 00 13",
        Response::ReadCoils(states[..].into()),
        "01 03 CD 6B 05",
    );
}

#[test]
fn read_discrete_inputs() {
    let states = bits("00110101 11011011 101011");
    example(
        Request::ReadDiscreteInputs(range(196, 22)),
        "02 00 C4 00 16",
        Response::ReadDiscreteInputs(states[..].into()),
        "02 03 AC DB 35",
    );
}

#[test]
fn read_holding_registers() {
    example(
        Request::ReadHoldingRegisters(range(107, 3)),
        "03 00 6B 00 03",
        Response::ReadHoldingRegisters((&[555, 0, 100]).into()),
        "03 06 02 2B 00 00 00 64",
    );
}

#[test]
fn read_input_registers() {
    example(
        Request::ReadInputRegisters(range(8, 1)),
        "04 00 08 00 01",
        Response::ReadInputRegisters((&[10]).into()),
        "04 02 00 0A",
    );
}

#[test]
fn write_single_coil() {
    let (address, value, pdu) = (172, true, "05 00 AC FF 00");
    example(
        Request::WriteSingleCoil { address, value },
        pdu,
        Response::WriteSingleCoil { address, value },
        pdu,
    );
}

#[test]
fn write_single_register() {
    let (address, value, pdu) = (1, 3, "06 00 01 00 03");
    example(
        Request::WriteSingleRegister { address, value },
        pdu,
        Response::WriteSingleRegister { address, value },
        pdu,
    );
}

#[test]
fn read_exception_status() {
    example(Request::ReadExceptionStatus, "07", Response::ReadExceptionStatus(0x6D), "07 6D");
}

#[test]
fn diagnostics() {
    let (sub_function, data, pdu) = (0, &[0xA5, 0x37], "08 00 00 A5 37");
    example(
        Request::Diagnostics { sub_function, data },
        pdu,
        Response::Diagnostics { sub_function, data },
        pdu,
    );
}

#[test]
fn get_comm_event_counter() {
    example(
        Request::GetCommEventCounter,
        "0B",
        Response::GetCommEventCounter { status: 0xFFFF, event_count: 264 },
        "0B FF FF 01 08",
    );
}

#[test]
fn get_comm_event_log() {
    let log = Response::GetCommEventLog {
        status: 0,
        event_count: 264,
        message_count: 289,
        events: &[0x20, 0x00],
    };
    example(Request::GetCommEventLog, "0C", log, "0C 08 00 00 01 08 01 21 20 00");
}

#[test]
fn write_multiple_coils() {
    let states = bits("10110011 10");
    example(
        Request::WriteMultipleCoils { address: 19, values: states[..].into() },
        "0F 00 13 00 0A 02 CD 01",
        Response::WriteMultipleCoils(range(19, 10)),
        "0F 00 13 00 0A",
    );
}

#[test]
fn write_multiple_registers() {
    example(
        Request::WriteMultipleRegisters { address: 1, values: (&[0x000A, 0x0102]).into() },
        "10 00 01 00 02 04 00 0A 01 02",
        Response::WriteMultipleRegisters(range(1, 2)),
        "10 00 01 00 02",
    );
}

/// §6.13 gives the layout and leaves the values to the device.
#[test]
fn report_server_id() {
    example(Request::ReportServerId, "11", Response::ReportServerId(&[0x42, 0xFF]), "11 02 42 FF");
}

#[test]
fn read_file_record() {
    let reads =
        [FileRead { file: 4, record: 1, count: 2 }, FileRead { file: 3, record: 9, count: 2 }];
    let records = [Registers::from(&[0x0DFE, 0x0020]), Registers::from(&[0x33CD, 0x0040])];
    example(
        Request::ReadFileRecord((&reads).into()),
        "14 0E 06 00 04 00 01 00 02 06 00 03 00 09 00 02",
        Response::ReadFileRecord((&records).into()),
        "14 0C 05 06 0D FE 00 20 05 06 33 CD 00 40",
    );
}

#[test]
fn write_file_record() {
    let writes = [FileWrite { file: 4, record: 7, values: (&[0x06AF, 0x04BE, 0x100D]).into() }];
    let pdu = "15 0D 06 00 04 00 07 00 03 06 AF 04 BE 10 0D";
    example(
        Request::WriteFileRecord((&writes).into()),
        pdu,
        Response::WriteFileRecord((&writes).into()),
        pdu,
    );
}

#[test]
fn mask_write_register() {
    let (address, and, or, pdu) = (4, 0xF2, 0x25, "16 00 04 00 F2 00 25");
    example(
        Request::MaskWriteRegister { address, and, or },
        pdu,
        Response::MaskWriteRegister { address, and, or },
        pdu,
    );
}

#[test]
fn read_write_multiple_registers() {
    example(
        Request::ReadWriteMultipleRegisters {
            read: range(3, 6),
            address: 14,
            values: (&[0xFF; 3]).into(),
        },
        "17 00 03 00 06 00 0E 00 03 06 00 FF 00 FF 00 FF",
        Response::ReadWriteMultipleRegisters((&[0x00FE, 0x0ACD, 1, 3, 0x0D, 0xFF]).into()),
        "17 0C 00 FE 0A CD 00 01 00 03 00 0D 00 FF",
    );
}

#[test]
fn read_fifo_queue() {
    example(
        Request::ReadFifoQueue { address: 1246 },
        "18 04 DE",
        Response::ReadFifoQueue((&[440, 4740]).into()),
        "18 00 06 00 02 01 B8 12 84",
    );
}

/// The printed example gives object 1 a length of 13 for its 15 characters.
#[test]
fn read_device_identification() {
    let values: [&[u8]; 3] = [b"Company identification", b"Product code XX", b"V2.11"];
    let objects = [0, 1, 2].map(|id| Object { id, value: values[usize::from(id)] });
    let [vendor, product, revision] =
        values.map(|text| text.iter().map(|byte| format!("{byte:02X} ")).collect::<String>());
    let scope = IdentificationScope::Basic;
    example(
        Request::ReadDeviceIdentification { scope, object: 0 },
        "2B 0E 01 00",
        Response::ReadDeviceIdentification(Identification {
            scope,
            conformity: 1,
            next: None,
            objects: (&objects).into(),
        }),
        &format!("2B 0E 01 01 00 00 03 00 16 {vendor} 01 0F {product} 02 05 {revision}"),
    );
}

#[test]
fn exception() {
    let exception = Response::Exception {
        function: FunctionCode::READ_COILS,
        code: ExceptionCode::ILLEGAL_DATA_ADDRESS,
    };
    assert_eq!(Request::parse(&hex("01 04 A1 00 01")), Ok(Request::ReadCoils(range(1185, 1))));
    assert_eq!(Response::parse(&hex("81 02")), Ok(exception));
    let mut buffer = [0; 2];
    exception.encode(&mut Writer::new(&mut buffer)).unwrap();
    assert_eq!(buffer, [0x81, 0x02]);
}

/// The serial line guide V1.02, §6.2.2, and the check value of CRC-16/MODBUS.
#[test]
fn every_crc_gives_the_published_values() {
    let crcs: [&mut dyn Crc; 4] = [&mut Bitwise, &mut ByteTable, &mut SliceTable, &mut DefaultCrc];
    for crc in crcs {
        assert_eq!(crc.checksum(&[0x02, 0x07]), 0x1241);
        assert_eq!(crc.checksum(b"123456789"), 0x4B37);
    }
    let mut buffer = [0; 4];
    let frame = Request::ReadExceptionStatus.encode_frame(UnitId::new(2).unwrap(), &mut buffer);
    assert_eq!(frame.unwrap(), [0x02, 0x07, 0x41, 0x12]);
}
