//! A served map, asked with frames that are put together by hand.

use modbus_map::{Device, Map, Model};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::virtual_bus::{Attached, VirtualBus};

use crate::support::{FORMAT_1, METER, UNIT, map, points, shown};

fn serve(map: &Map) -> (VirtualBus, Attached<Model>) {
    let wire = VirtualBus::new(Line::DEFAULT);
    let model = wire.attach(UNIT, Model::new(map));
    (wire, model)
}

#[track_caller]
fn assert_answers(wire: &VirtualBus, exchanges: &[(&str, &str)]) {
    for (request, reply) in exchanges {
        let bytes = |hex: &str| {
            let digits = hex.replace(' ', "");
            (0..digits.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
                .collect::<Vec<_>>()
        };
        assert_eq!(wire.exchange_pdu(UNIT, &bytes(request)), Some(bytes(reply)), "{request}");
    }
}

#[test]
fn the_meter_enforces_its_rows() {
    let (wire, model) = serve(&METER.parse().unwrap());
    let factory = ("03 0000 0008", "03 10 0001 00C0 0001 0000 0000 0064 0005 000F");
    assert_answers(
        &wire,
        &[
            factory,
            ("03 000E 0004", "03 08 0001 0000 454D 3300"),
            ("03 001A 0002", "03 04 0000 0000"),
            ("04 0064 0002", "84 02"),
            ("04 0050 0001", "84 02"),
            ("02 0000 0001", "82 01"),
            ("06 0004 0001", "86 02"),
            ("06 000F 0001", "86 02"),
            ("06 0001 0061", "86 03"),
            ("06 0006 0003", "86 03"),
            ("10 0008 0002 04 7FC0 0000", "90 03"),
            ("10 0008 0002 04 3F00 0000", "90 03"),
            ("10 0000 0003 06 0002 0060 0009", "90 03"),
            factory,
        ],
    );
    assert_eq!(model.borrow_mut().take_written(), []);
    assert_answers(
        &wire,
        &[("10 0000 0002 04 0002 0060", "10 0000 0002"), ("05 0001 FF00", "05 0001 FF00")],
    );
    let mut model = model.borrow_mut();
    let points = model.take_written();
    let written: Vec<_> =
        points.iter().map(|it| format!("{}={}", it.name(), model.get(it).unwrap())).collect();
    assert_eq!(written, ["relay2=on", "address=2", "baud=9600"]);
}

#[test]
fn the_unit_itself_sets_any_point() {
    let map: Map = FORMAT_1.parse().unwrap();
    let (wire, model) = serve(&map);
    let set = |name, text| model.borrow_mut().set(map.point(name).unwrap(), text);
    for (name, text) in [
        ("flow", "n/a"),
        ("energy_sf", "2"),
        ("energy", "500 Wh"),
        ("events", "stop"),
        ("target", "99"),
    ] {
        set(name, text).unwrap();
    }
    assert!(set("energy", "550").is_err());
    assert_answers(
        &wire,
        &[
            ("04 0000 0004", "04 08 8000 0005 0000 0002"),
            ("04 0014 0001", "04 02 0002"),
            ("04 0014 0001", "04 02 0000"),
            ("03 0002 0002", "03 04 0108 03DE"),
            ("04 0028 0001", "84 02"),
            ("04 0028 0004", "04 08 0000 0000 0000 0000"),
            ("04 0000 0029", "84 03"),
            ("06 0002 F2F0", "06 0002 F2F0"),
            ("03 0002 0001", "03 02 0200"),
        ],
    );
}

#[test]
fn a_range_binds_a_value_by_the_exponent_that_it_will_have() {
    let map = map(
        "scale,max,factory,access",
        "power,holding,0,u16,10^sf,500,200,rw\nsf,holding,1,i16,,,1,rw",
    );
    assert_answers(
        &serve(&map).0,
        &[
            ("03 0000 0002", "03 04 0014 0001"),
            ("06 0000 0033", "86 03"),
            ("06 0000 0032", "06 0000 0032"),
            ("10 0000 0002 04 01F4 0000", "10 0000 0002"),
        ],
    );
}

#[test]
fn wide_registers_hold_32_bits_each() {
    let rows =
        "# wide = input 20-29|holding 7000-7999\nnarrow,input,19,u16,7\nflow,input,20,u32,100000
        total,input,21,u64,5\nfactor,holding,7001,f32,1,rw";
    let map = map("factory,access", rows);
    let (wire, _) = serve(&map);
    assert_answers(
        &wire,
        &[
            ("04 0014 0001", "04 04 000186A0"),
            ("04 0013 0001", "04 02 0007"),
            ("04 0013 0002", "84 02"),
            ("04 0015 0001", "84 02"),
            ("10 1B59 0001 04 40000000", "10 1B59 0001"),
            ("10 1B59 0001 02 4000", "90 03"),
        ],
    );
    let (mut device, mut bus) = (Device::new(&map, UNIT), wire.master());
    assert_eq!(shown(&device.read(&mut bus, map.points()).unwrap()), ["7", "100000", "5", "2"]);
    device.write(&mut bus, &[points(&map, "factor")[0].to("0.5").unwrap()]).unwrap();
    assert_answers(&wire, &[("03 1B59 0001", "03 04 3F000000")]);
}
