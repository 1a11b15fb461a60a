//! `rmodbus`, with buffers that are allocated once.

use rmodbus::ModbusProto;
use rmodbus::client::ModbusRequest;
use rmodbus::server::ModbusFrame;
use rmodbus::server::storage::ModbusStorage;

use crate::{REGISTERS, UNIT};

/// Its server.
pub struct Slave {
    storage: ModbusStorage<REGISTERS, REGISTERS, REGISTERS, REGISTERS>,
    reply: Vec<u8>,
}

impl crate::Slave for Slave {
    const NAME: &str = "rmodbus";

    fn new(holdings: [u16; REGISTERS]) -> Self {
        Self { storage: ModbusStorage { holdings, ..ModbusStorage::new() }, reply: Vec::new() }
    }

    fn serve(&mut self, request: &[u8], send: impl FnOnce(&[u8])) {
        let mut frame = ModbusFrame::new(UNIT, request, ModbusProto::Rtu, &mut self.reply);
        frame.parse().unwrap();
        if frame.readonly {
            frame.process_read(&self.storage).unwrap();
        } else {
            frame.process_write(&mut self.storage).unwrap();
        }
        frame.finalize_response().unwrap();
        send(&self.reply);
    }

    fn holding(&self) -> &[u16] {
        &self.storage.holdings
    }
}

/// Its client.
#[derive(Default)]
pub struct Master {
    request: Vec<u8>,
    values: Vec<u16>,
}

impl crate::Master for Master {
    const NAME: &str = "rmodbus";

    fn read(&mut self, count: u16, send: impl FnOnce(&[u8]), reply: &[u8]) -> &[u16] {
        let mut call = ModbusRequest::new(UNIT, ModbusProto::Rtu);
        call.generate_get_holdings(0, count, &mut self.request).unwrap();
        send(&self.request);
        self.values.clear();
        call.parse_u16(reply, &mut self.values).unwrap();
        &self.values
    }
}
