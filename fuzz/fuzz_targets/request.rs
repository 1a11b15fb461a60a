//! Whatever parses as a request encodes to the same request, at the predicted length.

#![no_main]

use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::wire::{Direction, MAX_PDU, Request, Writer};

fuzz_target!(|pdu: &[u8]| {
    let parsed = Request::parse(pdu);
    modbus_rtu_fuzz::check_length(Direction::Request, pdu, parsed.is_ok());
    let Ok(request) = parsed else { return };

    let mut buffer = [0; MAX_PDU];
    let mut out = Writer::new(&mut buffer);
    request.encode(&mut out).expect("what parses can be sent");
    assert_eq!(Request::parse(out.as_bytes()), Ok(request));
    // Only the padding of a coil write may change.
    let kept = pdu.len() - usize::from(pdu[0] == 15);
    assert_eq!((out.len(), &out.as_bytes()[..kept]), (pdu.len(), &pdu[..kept]));
});
