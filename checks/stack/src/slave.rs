//! Unit 1, which serves every function. Its tables start as `checks/tables.py` says.

use std::array::from_fn;

use modbus_rtu_core::driver::{SerialPort, SlaveDriver};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::slave::{Arrays, Context, Functions, Handler, Profile, Slave, Unit};
use modbus_rtu_core::wire::{
    Bits, BitsMut, FileRead, FileWrite, List, Range, Registers, RegistersMut, Writer,
};
use modbus_rtu_core::{ExceptionCode, UnitId};

const SIZE: usize = 2048;
/// The last two do not fit in one reply.
const OBJECTS: [(u8, &[u8]); 5] =
    [(0, b"Vendor"), (1, b"Product"), (2, b"1.0"), (0x80, &[b'a'; 200]), (0x81, &[b'b'; 200])];

type Served<T = ()> = Result<T, ExceptionCode>;

struct Device {
    tables: Arrays<SIZE, SIZE, SIZE, SIZE>,
    files: [[u16; 16]; 5],
}

pub(crate) fn serve(port: &str) -> crate::Result {
    let tables = Arrays {
        coils: from_fn(|address| address % 3 == 0),
        discrete: from_fn(|address| address % 5 == 0),
        input: from_fn(|address| 1000 + address as u16),
        holding: from_fn(|address| 40000 + address as u16),
    };
    let mut unit = Unit::new(UnitId::try_from(1)?, Device { tables, files: [[0; 16]; 5] });
    let port = SerialPort::open(port, Line::DEFAULT)?;
    println!("listening");
    match SlaveDriver::new(port, Slave::new(Buffered::new(Line::DEFAULT))).serve(&mut unit)? {}
}

impl Device {
    fn records(&mut self, file: u16, record: u16, count: usize) -> Served<&mut [u16]> {
        let file = self.files.get_mut(usize::from(file));
        file.and_then(|file| file.get_mut(record.into()..)?.get_mut(..count))
            .ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)
    }
}

macro_rules! served_by_tables {
    ($($method:ident($($arg:ident: $type:ty),*);)*) => {$(
        fn $method(&mut self, cx: &mut Context, $($arg: $type),*) -> Served {
            self.tables.$method(cx, $($arg),*)
        }
    )*};
}

impl Handler for Device {
    fn profile(&self) -> Profile {
        Profile::new(Functions::all())
    }

    served_by_tables! {
        read_coils(range: Range, out: &mut BitsMut<'_>);
        read_discrete_inputs(range: Range, out: &mut BitsMut<'_>);
        read_holding_registers(range: Range, out: &mut RegistersMut<'_>);
        read_input_registers(range: Range, out: &mut RegistersMut<'_>);
        write_coils(range: Range, values: Bits<'_>);
        write_registers(range: Range, values: Registers<'_>);
        mask_write_register(address: u16, and: u16, or: u16);
        write_before_read(write: Range, values: Registers<'_>, read: Range);
    }

    fn read_exception_status(&mut self, _: &mut Context) -> Served<u8> {
        Ok(0x6D)
    }

    fn diagnostic_register(&mut self) -> u16 {
        0x1234
    }

    fn comm_events(&mut self) -> &[u8] {
        &[0x20, 0x00]
    }

    fn report_server_id(&mut self, _: &mut Context, out: &mut Writer<'_>) -> Served {
        Ok(out.extend(&[0x42, 0xFF])?)
    }

    fn read_file_record(
        &mut self,
        _: &mut Context,
        read: FileRead,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        self.records(read.file, read.record, read.count.into()).map(|words| out.copy_from(words))
    }

    fn write_file_records(&mut self, _: &mut Context, writes: List<'_, FileWrite<'_>>) -> Served {
        for write in writes.iter() {
            self.records(write.file, write.record, write.values.len())?;
        }
        for write in writes.iter() {
            write.values.copy_to(self.records(write.file, write.record, write.values.len())?);
        }
        Ok(())
    }

    fn read_fifo_queue(&mut self, _: &mut Context, address: u16) -> Served<&[u16]> {
        if address == 1246 { Ok(&[440, 4740]) } else { Err(ExceptionCode::ILLEGAL_DATA_ADDRESS) }
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        OBJECTS.iter().find(|object| object.0 == id).map(|object| object.1)
    }
}
