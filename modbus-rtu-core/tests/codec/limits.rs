//! What the specification forbids is refused, with the reason.

use modbus_rtu_core::wire::*;

use crate::hex;

fn encode(unit: u8, request: Request<'_>) -> Result<usize, Error> {
    request.encode_frame(UnitId::new(unit).unwrap(), &mut [0; 300]).map(<[u8]>::len)
}

#[test]
fn quantities_are_limited_by_function() {
    let range = |count| Range::new(0, count).unwrap();
    let (words, bits) = ([0; 124], [false; 1969]);
    let cases: [(u16, &dyn Fn(u16) -> _); 5] = [
        (2000, &|n| encode(1, Request::ReadCoils(range(n)))),
        (125, &|n| encode(1, Request::ReadInputRegisters(range(n)))),
        (1968, &|n| {
            encode(1, Request::WriteMultipleCoils { address: 0, values: bits[..n.into()].into() })
        }),
        (123, &|n| {
            encode(
                1,
                Request::WriteMultipleRegisters { address: 0, values: words[..n.into()].into() },
            )
        }),
        (121, &|n| {
            encode(
                1,
                Request::ReadWriteMultipleRegisters {
                    read: range(1),
                    address: 0,
                    values: words[..n.into()].into(),
                },
            )
        }),
    ];
    for (max, encode) in cases {
        assert!(encode(max).is_ok());
        assert_eq!(encode(max + 1), Err(Error::Quantity { max }));
    }
}

#[test]
fn ranges_and_units_are_validated() {
    assert_eq!(Range::new(65535, 1).map(Range::last), Ok(65535));
    assert_eq!(Range::new(65535, 2), Err(Error::AddressOverflow));
    assert!(matches!(Range::new(0, 0), Err(Error::Quantity { .. })));
    assert_eq!(UnitId::try_from(248), Err(Error::Unit(248)));
}

#[test]
fn illegal_requests_are_not_encoded() {
    let custom = |function, data| Request::Custom { function: FunctionCode::new(function), data };
    assert_eq!(encode(0, Request::ReportServerId), Err(Error::BroadcastRead));
    assert_eq!(encode(1, custom(0, &[])), Err(Error::Function(0)));
    assert_eq!(encode(1, custom(0x83, &[])), Err(Error::Function(0x83)));
    assert_eq!(encode(1, custom(70, &[0; 252])), Ok(256));
    assert_eq!(encode(1, custom(70, &[0; 253])), Err(Error::TooLong));

    let read = FileRead { file: 1, record: 9999, count: 1 };
    assert!(encode(1, Request::ReadFileRecord((&[read]).into())).is_ok());
    assert_eq!(
        encode(1, Request::ReadFileRecord((&[FileRead { count: 2, ..read }]).into())),
        Err(Error::FileReference)
    );
    let long = FileRead { file: 1, record: 0, count: 62 };
    assert_eq!(encode(1, Request::ReadFileRecord((&[long; 2]).into())), Err(Error::TooLong));
}

#[test]
fn a_failed_encoding_adds_nothing() {
    let mut buffer = [0; 6];
    let mut out = Writer::new(&mut buffer);
    out.push(0xAA).unwrap();
    let request = Request::WriteMultipleRegisters { address: 0, values: (&[1]).into() };
    assert_eq!(request.encode(&mut out), Err(Error::TooLong));
    assert_eq!(out.as_bytes(), [0xAA]);
}

#[test]
fn malformed_requests_say_why() {
    for (pdu, error) in [
        ("", Error::Truncated),
        ("03 00 00 00", Error::Truncated),
        ("03 00 00 00 01 00", Error::TrailingBytes),
        ("03 00 00 00 00", Error::Quantity { max: 125 }),
        ("03 FF FF 00 02", Error::AddressOverflow),
        ("05 00 00 00 FF", Error::CoilValue),
        ("0F 00 00 00 09 01 FF", Error::ByteCount),
        ("10 00 00 00 01 02 00", Error::ByteCount),
        ("10 00 00 00 02 02 00 01", Error::ByteCount),
        ("14 07 05 00 01 00 00 00 01", Error::FileReference),
        ("2B 0E 05 00", Error::Identification),
    ] {
        assert_eq!(Request::parse(&hex(pdu)), Err(error), "{pdu}");
    }
}

#[test]
fn function_43_needs_its_mei_type() {
    assert_eq!(Request::parse(&[43]), Err(Error::Truncated));
    assert_eq!(Response::parse(&[43]), Err(Error::Truncated));
}

#[test]
fn unknown_codes_are_kept() {
    let function = FunctionCode::new(70);
    assert_eq!(Request::parse(&hex("46 01 02")), Ok(Request::Custom { function, data: &[1, 2] }));
    assert_eq!(
        Response::parse(&hex("C6 63")),
        Ok(Response::Exception { function, code: ExceptionCode::new(0x63) })
    );
    assert_eq!(ExceptionCode::new(0x63).to_string(), "exception 63");
}
