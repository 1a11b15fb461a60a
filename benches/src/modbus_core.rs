//! `modbus-core`, a codec. The least that makes it a slave and a master is added here.

use modbus_core::rtu::{Header, RequestAdu, ResponseAdu, client, crc16, server};
use modbus_core::{Data, Request, RequestPdu, Response, ResponsePdu};

use crate::{REGISTERS, UNIT};

const HEADER: Header = Header { slave: UNIT };

/// Its server functions over an array.
pub struct Slave {
    holding: [u16; REGISTERS],
    words: [u8; 256],
    reply: [u8; 256],
}

impl crate::Slave for Slave {
    const NAME: &str = "modbus_core";

    fn new(holding: [u16; REGISTERS]) -> Self {
        Self { holding, words: [0; 256], reply: [0; 256] }
    }

    fn serve(&mut self, request: &[u8], send: impl FnOnce(&[u8])) {
        let response = match decode(request) {
            Request::ReadHoldingRegisters(start, count) => {
                let words = &self.holding[start.into()..][..count.into()];
                Response::ReadHoldingRegisters(Data::from_words(words, &mut self.words).unwrap())
            }
            Request::WriteMultipleRegisters(start, values) => {
                let words = &mut self.holding[start.into()..][..values.len()];
                words.iter_mut().zip(values).for_each(|(to, from)| *to = from);
                Response::WriteMultipleRegisters(start, values.len() as u16)
            }
            other => unreachable!("no work has {other:?}"),
        };
        let adu = ResponseAdu { hdr: HEADER, pdu: ResponsePdu(Ok(response)) };
        let len = server::encode_response(adu, &mut self.reply).unwrap();
        send(&self.reply[..len]);
    }

    fn holding(&self) -> &[u16] {
        &self.holding
    }
}

fn decode(frame: &[u8]) -> Request<'_> {
    // Its frame decoder misreads the length of function 16, so that gets its CRC and PDU decoder.
    if let [UNIT, pdu @ .., high, low] = frame
        && pdu[0] == 16
    {
        assert_eq!(crc16(&frame[..=pdu.len()]), u16::from_be_bytes([*high, *low]));
        return Request::try_from(pdu).unwrap();
    }
    let adu = server::decode_request(frame).unwrap().unwrap();
    assert_eq!(adu.hdr, HEADER);
    adu.pdu.0
}

/// Its client functions.
pub struct Master {
    request: [u8; 256],
    values: [u16; REGISTERS],
}

impl Default for Master {
    fn default() -> Self {
        Self { request: [0; 256], values: [0; REGISTERS] }
    }
}

impl crate::Master for Master {
    const NAME: &str = "modbus_core";

    fn read(&mut self, count: u16, send: impl FnOnce(&[u8]), reply: &[u8]) -> &[u16] {
        let pdu = RequestPdu(Request::ReadHoldingRegisters(0, count));
        let len = client::encode_request(RequestAdu { hdr: HEADER, pdu }, &mut self.request);
        send(&self.request[..len.unwrap()]);
        let adu = client::decode_response(reply).unwrap().unwrap();
        let (HEADER, Ok(Response::ReadHoldingRegisters(values))) = (adu.hdr, adu.pdu.0) else {
            unreachable!("the reply is a good one");
        };
        self.values.iter_mut().zip(values).for_each(|(to, from)| *to = from);
        &self.values[..values.len()]
    }
}
