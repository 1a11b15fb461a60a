//! The slave gives the replies of the specification's examples (§6).

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::slave::{Arrays, Context, Functions, Handler, Profile};
use modbus_rtu_core::wire::*;

use crate::{UNIT, assert_answers, hex, serve};

type Served = Result<(), ExceptionCode>;

#[derive(Default)]
struct Device {
    tables: Arrays<0, 0, 0, 20>,
    files: [[u16; 12]; 5],
    objects: Vec<(u8, Vec<u8>)>,
}

impl Handler for Device {
    fn profile(&self) -> Profile {
        Profile::new(Functions::all())
    }

    fn read_holding_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        self.tables.read_holding_registers(cx, range, out)
    }

    fn mask_write_register(&mut self, cx: &mut Context, address: u16, and: u16, or: u16) -> Served {
        self.tables.mask_write_register(cx, address, and, or)
    }

    fn write_before_read(
        &mut self,
        cx: &mut Context,
        write: Range,
        values: Registers<'_>,
        read: Range,
    ) -> Served {
        self.tables.write_before_read(cx, write, values, read)
    }

    fn read_exception_status(&mut self, _: &mut Context) -> Result<u8, ExceptionCode> {
        Ok(0x6D)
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
        let file =
            self.files.get(usize::from(read.file)).ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)?;
        out.copy_from(&file[read.record.into()..]);
        Ok(())
    }

    fn write_file_records(&mut self, _: &mut Context, writes: List<'_, FileWrite<'_>>) -> Served {
        for write in writes.iter() {
            write.values.copy_to(&mut self.files[usize::from(write.file)][write.record.into()..]);
        }
        Ok(())
    }

    fn read_fifo_queue(&mut self, _: &mut Context, address: u16) -> Result<&[u16], ExceptionCode> {
        Ok(if address == 1246 { &[440, 4740] } else { &[0; 32] })
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        self.objects.iter().find(|object| object.0 == id).map(|object| &object.1[..])
    }
}

#[test]
fn the_four_tables() {
    let (wire, slave) = serve(Arrays::<200, 220, 9, 110>::new());
    Bits::from_bytes(&hex("AC DB 35"), 22)
        .unwrap()
        .copy_to(&mut slave.borrow_mut().discrete[196..]);
    slave.borrow_mut().input[8] = 10;
    assert_answers(
        &wire,
        &[
            ("0F 00 13 00 13 03 CD 6B 05", "0F 00 13 00 13"),
            ("01 00 13 00 13", "01 03 CD 6B 05"),
            ("02 00 C4 00 16", "02 03 AC DB 35"),
            ("10 00 6B 00 02 04 02 2B 00 00", "10 00 6B 00 02"),
            ("06 00 6D 00 64", "06 00 6D 00 64"),
            ("03 00 6B 00 03", "03 06 02 2B 00 00 00 64"),
            ("04 00 08 00 01", "04 02 00 0A"),
            ("05 00 AC FF 00", "05 00 AC FF 00"),
            ("01 00 AC 00 01", "01 01 01"),
            ("01 04 A1 00 01", "81 02"),
            ("2B", "AB 01"),
        ],
    );
}

#[test]
fn the_rarer_functions() {
    let (wire, slave) = serve(Device::default());
    slave.borrow_mut().tables.holding[3..9].copy_from_slice(&[0xFE, 0x12, 1, 3, 0x0D, 0xFF]);
    slave.borrow_mut().files[4][1..3].copy_from_slice(&[0x0DFE, 0x0020]);
    slave.borrow_mut().files[3][9..11].copy_from_slice(&[0x33CD, 0x0040]);
    let write_file = "15 0D 06 00 04 00 07 00 03 06 AF 04 BE 10 0D";
    assert_answers(
        &wire,
        &[
            ("07", "07 6D"),
            ("11", "11 02 42 FF"),
            (
                "14 0E 06 00 04 00 01 00 02 06 00 03 00 09 00 02",
                "14 0C 05 06 0D FE 00 20 05 06 33 CD 00 40",
            ),
            ("14 07 06 00 09 00 01 00 02", "94 02"),
            ("14 06 06 00 04 00 01 00", "94 03"),
            (write_file, write_file),
            ("16 00 04 00 F2 00 25", "16 00 04 00 F2 00 25"),
            ("17 00 03 00 02 00 0E 00 03 06 00 FF 00 FF 00 FF", "17 04 00 FE 00 17"),
            ("17 00 13 00 02 00 0E 00 01 02 12 34", "97 02"),
            ("18 04 DE", "18 00 06 00 02 01 B8 12 84"),
            ("18 00 00", "98 03"),
            // Listed, but not implemented.
            ("04 00 00 00 01", "84 01"),
            ("2B 0D 00", "AB 01"),
            // No MEI type.
            ("2B", "AB 03"),
        ],
    );
    assert_eq!(slave.borrow().files[4][7..10], [0x06AF, 0x04BE, 0x100D]);
    assert_eq!(
        slave.borrow().tables.holding[14..17],
        [0xFF; 3],
        "the refused write changed nothing"
    );
}

#[test]
fn identification_objects_are_paged() {
    let objects = vec![
        (0, b"V".to_vec()),
        (1, b"P".to_vec()),
        (2, b"1".to_vec()),
        (0x80, vec![7; 200]),
        (0x81, vec![8; 200]),
    ];
    let (wire, _slave) = serve(Device { objects, ..Device::default() });
    let basic = "2B 0E 01 83 00 00 03 00 01 56 01 01 50 02 01 31";
    assert_answers(
        &wire,
        &[
            ("2B 0E 01 00", basic),
            ("2B 0E 01 50", basic),
            ("2B 0E 04 01", "2B 0E 04 83 00 00 01 01 01 50"),
            ("2B 0E 04 50", "AB 02"),
            ("2B 0E 05 00", "AB 03"),
        ],
    );
    let header = |request| wire.exchange_pdu(UNIT, &hex(request)).unwrap()[..8].to_vec();
    assert_eq!(header("2B 0E 03 00"), hex("2B 0E 03 83 FF 81 04 00"));
    assert_eq!(header("2B 0E 03 81"), hex("2B 0E 03 83 00 00 01 81"));
}
