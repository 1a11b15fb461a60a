//! What a write sends, and what it then says of the unit.

use modbus_map::{Change, Device, Map, WriteCause};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{Error, ExceptionCode, UnitId};

use crate::support::{UNIT, Unit, map};

fn settings() -> Map {
    map(
        "count,order,bits,scale,access",
        "limit,holding,0,u16,,,,0.1,rw
         long,holding,1,u32,,cdab,,,rw
         field,holding,3,u16,,,4-7,,rw
         tag,holding,4,text,2,,,,rw
         power,holding,6,u16,,,,10^sf,rw
         sf,holding,7,i16,,,,,rw
         key,holding,8,u32,,,,,w
         pulse,holding,10,bool,,,3,,w
         relay,coils,11,bool,,,,,rw
         relays,coils,12,u16,3,,,,rw",
    )
}

fn changes(map: &Map, pairs: &str) -> Vec<Change> {
    let change = |(name, value)| map.point(name).unwrap().to(value).unwrap();
    pairs.split(' ').filter_map(|pair| pair.split_once('=')).map(change).collect()
}

fn zeros() -> Unit {
    Unit::new((0..16).map(|at| (at, 0)))
}

#[test]
fn each_change_is_sent_once_and_read_back() {
    let (map, mut unit) = (settings(), zeros());
    unit.registers.extend([(3, 0xABCD), (5, 0xFFFF)]);
    let all = changes(&map, "limit=25.3 long=65538 field=5 tag=A relay=on relays=5");
    let shown = Device::new(&map, UNIT).write(&mut unit, &all).unwrap();
    assert_eq!(
        format!("{shown:?}"),
        "[Some(25.3), Some(65538), Some(5), Some(A), Some(on), Some(5)]"
    );
    assert_eq!(
        Vec::from_iter(unit.registers.into_values()),
        [253, 2, 1, 0xAB5D, 0x4100, 0, 0, 0, 0, 0, 0, 1, 1, 0, 1, 0]
    );
    let functions: Vec<_> = unit.requests.iter().map(|request| request.0).collect();
    assert_eq!(functions, [6, 3, 16, 3, 3, 6, 3, 16, 3, 5, 1, 15, 1]);
}

#[test]
fn a_write_only_point_is_never_read_or_traced() {
    let (map, mut unit) = (settings(), zeros());
    let all = changes(&map, "key=1234 pulse=on");
    assert_eq!(Device::new(&map, UNIT).write(&mut unit, &all).unwrap(), [None, None]);
    assert_eq!((unit.requests, unit.secrets), (vec![(16, 8, 2), (6, 10, 8)], 2));
    assert!(!format!("{all:?}").contains("1234"));
}

#[test]
fn only_what_needs_no_read_is_broadcast() {
    let (map, mut unit) = (settings(), zeros());
    let mut all = Device::new(&map, UnitId::BROADCAST);
    let error = all.write(&mut unit, &changes(&map, "key=1 limit=1")).unwrap_err();
    assert!(matches!((error.written, error.cause), (0, WriteCause::Write(Error::Invalid(_)))));
    assert_eq!(unit.requests, []);
    assert_eq!(all.write(&mut unit, &changes(&map, "key=1")).unwrap(), [None]);
}

#[test]
fn nothing_is_sent_unless_every_value_suits_its_scale() {
    let (map, mut unit) = (settings(), zeros());
    unit.registers.insert(7, 2);
    let mut device = Device::new(&map, UNIT);
    let error = device.write(&mut unit, &changes(&map, "limit=1 power=250")).unwrap_err();
    assert_eq!(error.to_string(), "power: too fine for the device's resolution, which is 100");
    assert!(error.written == 0 && unit.requests.iter().all(|request| request.0 == 3));

    device.write(&mut unit, &changes(&map, "power=2500")).unwrap();
    assert_eq!(unit.registers[&6], 25);
    device.write(&mut unit, &changes(&map, "sf=-1 power=2.5")).unwrap();
    assert_eq!((unit.registers[&6], unit.registers[&7]), (25, 0xFFFF));
}

#[test]
fn a_failure_names_its_step_and_stops_the_rest() {
    let map = settings();
    let shown = map.point("field").unwrap().parse("0").unwrap();
    // Of the requests: two for `limit`, and then the read, the write and the read of `field`.
    let cases = [
        (3, vec![], WriteCause::Read(Error::Failed(Fault::Timeout))),
        (4, vec![], WriteCause::Write(Error::OutcomeUnknown(Fault::Timeout))),
        (4, vec![0x86, 3], WriteCause::Write(Error::Refused(ExceptionCode::ILLEGAL_DATA_VALUE))),
        (5, vec![], WriteCause::ReadBack(Error::Failed(Fault::Timeout))),
        (5, vec![3, 2, 0, 0], WriteCause::Differs(shown)),
    ];
    for (failing, reply, cause) in cases {
        let mut count = 0;
        let mut unit = zeros().with(move |_, _| {
            count += 1;
            (count == failing).then(|| reply.clone())
        });
        let all = changes(&map, "limit=1 field=2 long=3");
        let error = Device::new(&map, UNIT).write(&mut unit, &all).unwrap_err();
        assert_eq!((error.written, error.point.name(), error.cause), (1, "field", cause));
        assert_eq!(unit.requests.len(), failing);
    }
}

#[test]
fn a_later_change_cannot_undo_an_earlier_one_unseen() {
    let (map, mut unit) = (settings(), zeros());
    let error =
        Device::new(&map, UNIT).write(&mut unit, &changes(&map, "power=250 sf=1")).unwrap_err();
    assert!(error.to_string().contains("sf would then rescale it") && unit.requests.is_empty());

    let map = self::map("bits,access", "b0,holding,0,bool,0,rw\nword,holding,0,u16,,rw");
    let mut device = Device::new(&map, UNIT);
    device.write(&mut unit, &changes(&map, "b0=on word=7")).unwrap();
    let error = device.write(&mut unit, &changes(&map, "b0=on word=6")).unwrap_err();
    assert_eq!(error.to_string(), "b0: the unit accepted the value, but shows off");
}

#[test]
fn a_command_s_bit_is_not_sent_again_with_its_neighbour() {
    let rows = "trip,holding,0,bool,0,w\nreset,holding,0,bool,1,w\nmode,holding,0,u16,4-7,rw";
    let (map, mut unit) = (map("bits,access", rows), zeros());
    for (change, sent) in
        [("trip=on", 0x01), ("mode=3", 0x30), ("trip=on", 0x31), ("reset=on", 0x32)]
    {
        Device::new(&map, UNIT).write(&mut unit, &changes(&map, change)).unwrap();
        assert_eq!(unit.registers[&0], sent, "{change}");
    }
}

#[test]
fn a_number_is_no_code_among_names_that_begin_with_one() {
    let map = map("choices,access", "ct,holding,0,u16,0=1A|1=5A,rw");
    let ct = map.point("ct").unwrap();
    assert!(ct.to("1").is_err());
    assert_eq!(ct.to("1A").unwrap().value().code(), Some(0));
}
