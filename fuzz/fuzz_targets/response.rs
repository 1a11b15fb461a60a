//! Whatever parses as a response encodes to the same response, at the predicted length.

#![no_main]

use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::wire::{Direction, MAX_PDU, Response, Writer};

fuzz_target!(|pdu: &[u8]| {
    let parsed = Response::parse(pdu);
    modbus_rtu_fuzz::check_length(Direction::Response, pdu, parsed.is_ok());
    let Ok(response) = parsed else { return };

    let mut buffer = [0; MAX_PDU];
    let mut out = Writer::new(&mut buffer);
    response.encode(&mut out).expect("what parses can be sent");
    assert_eq!((out.len(), Response::parse(out.as_bytes())), (pdu.len(), Ok(response)));
    // Only the next object of a last identification page may change.
    assert!(out.as_bytes() == pdu || matches!(response, Response::ReadDeviceIdentification(_)));
});
