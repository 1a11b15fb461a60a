//! What a master may and may not do.

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::point::{Device, WriteError};
use modbus_rtu_core::virtual_bus::VirtualBus;
use proptest::prelude::*;

use super::*;

#[test]
fn a_write_outside_its_rights_or_values_is_refused_and_changes_nothing() {
    let cases: &[(u8, &[u16], u8, &str)] = &[
        (2, &[0x1234], 2, "read-only"),
        (0, &[7, 5, 0], 2, "good values before a read-only one"),
        (3, &[1], 2, "the first half of a number"),
        (4, &[1], 2, "the second half"),
        (4, &[1, 1], 2, "a half and a whole"),
        (10, &[0], 2, "reserved"),
        (15, &[0], 2, "a record's read-only field"),
        (23, &[0, 0], 2, "past the block"),
        (0, &[0], 3, "below the range"),
        (0, &[248], 3, "above it"),
        (0, &[7, 1], 3, "a good value before an unlisted code"),
        (3, &[1, 0x86A1], 3, "100001"),
        (5, &[3], 3, "between two steps"),
        (6, &[0x459C, 0x4001], 3, "the float after 5000"),
        (6, &[0xBF00, 0x0001], 3, "the float before -0.5"),
        (6, &[0x7FC0, 0], 3, "NaN"),
        (8, &[2530], 3, "the application's rule, against the old value"),
        (8, &[2600, 2590], 3, "and against the new one"),
        (13, &[0x0002], 3, "a flag without a name"),
        (13, &[0x00A0], 3, "the second field of a register"),
        (16, &[10], 3, "a field of the second record"),
        (20, &[0x00A0], 3, "no decimal digit"),
    ];
    for &(start, words, code, why) in cases {
        let mut meter = meter();
        assert_eq!(write(&mut meter, start, words), Some(code), "{why}");
        assert!(meter.image == FACTORY && meter.written.is_empty(), "{why}");
    }
}

#[test]
fn good_values_are_stored_and_the_application_is_told() {
    let cases: &[(u8, &[u16])] = &[
        (0, &[247, 5]),
        (3, &[1, 0x86A0, 1]),
        (6, &[0x459C, 0x4000]),
        (6, &[0xBF00, 0]),
        (8, &[2600, 2610]),
        (12, &[0x4142]),
        (13, &[0x0095]),
        (16, &[9]),
        (20, &[0x9999]),
    ];
    for &(start, words) in cases {
        let (mut meter, count) = (meter(), words.len() as u8);
        assert_eq!(write(&mut meter, start, words), None, "{start}");
        assert_eq!(read(&mut meter, 3, start, count).as_deref(), Ok(words));
        assert_eq!(meter.written, [Span::new(Table::Holding, start.into(), count.into())]);
    }
}

#[test]
fn a_locked_product_does_not_tell_whether_a_value_is_good() {
    let mut meter = meter();
    meter.locked = true;
    assert_eq!([0, 7].map(|address| write(&mut meter, 0, &[address])), [Some(1); 2]);
    assert_eq!(write(&mut meter, 2, &[0]), Some(2));
    assert_eq!(write(&mut meter, 102, &[1]), None);
}

#[test]
fn a_read_takes_numbers_whole_and_text_in_parts() {
    let mut meter = meter();
    for (start, count) in [(0, 1), (1, 1), (2, 3), (3, 4), (0, 33)] {
        assert_eq!(read(&mut meter, 4, start, count), Err(2), "{start}, {count}");
    }
    assert_eq!(read(&mut meter, 4, 17, 2), Ok(vec![0x22, 0x62]));
    assert_eq!(read(&mut meter, 3, 10, 3), Ok(vec![0, 0x454D, 0x3300]));
    assert_eq!(ask(&mut meter, &[2, 0, 0, 0, 1]), [0x82, 1], "it has no discrete inputs");
}

#[test]
fn a_write_only_point_reads_as_zeros_by_every_function() {
    let mut meter = meter();
    assert_eq!(meter.image.get(PASSWORD), 1234);
    assert_eq!(read(&mut meter, 3, 16, 5), Ok(vec![3, 0, 0, 0, 0]));
    assert_eq!(ask(&mut meter, &[23, 0, 102, 0, 1, 0, 102, 0, 1, 2, 0, 0xF1]), [23, 2, 0, 0]);
    assert_eq!(meter.image.get(COMMAND), 0xF1);
    assert_eq!(ask(&mut meter, &[22, 0, 102, 0xFF, 0xF0, 0, 2])[0], 22);
    assert_eq!(meter.image.get(COMMAND), 2);
}

#[test]
fn functions_22_and_23_keep_the_rules() {
    let mut meter = meter();
    assert_eq!(ask(&mut meter, &[22, 0, 0, 0, 0, 0, 0]), [0x96, 3]);
    assert_eq!(ask(&mut meter, &[22, 0, 3, 0, 0, 0, 1]), [0x96, 2]);
    assert_eq!(ask(&mut meter, &[23, 0, 3, 0, 1, 0, 0, 0, 1, 2, 0, 9]), [0x97, 2]);
    assert!(meter.image == FACTORY);
    assert_eq!(ask(&mut meter, &[22, 0, 0, 0, 1, 0, 6])[0], 22);
    assert_eq!(meter.image.get(ADDRESS), 7);
}

#[test]
fn only_the_writable_bits_of_a_register_change() {
    let mut meter = meter();
    assert_eq!(write(&mut meter, 13, &[0xFF11]), None);
    assert_eq!(read(&mut meter, 3, 13, 1), Ok(vec![0x0011]));
    meter.image.store(LIVE, true);
    assert_eq!(write(&mut meter, 13, &[0]), None);
    assert_eq!(read(&mut meter, 3, 13, 1), Ok(vec![0x8000]));
}

#[test]
fn a_read_clears_its_own_bits_once_it_is_answered() {
    let mut meter = meter();
    meter.image.words_mut(CHANGED.span()).unwrap()[0] = 0x0101;
    assert_eq!(read(&mut meter, 4, 28, 4), Err(2));
    assert_eq!(read(&mut meter, 4, 30, 1), Ok(vec![0]));
    assert_eq!(read(&mut meter, 4, 30, 2), Ok(vec![0, 0x0101]));
    assert_eq!(read(&mut meter, 4, 31, 1), Ok(vec![0x0100]));
}

#[test]
fn coils_have_the_same_rights() {
    let mut meter = meter();
    assert_eq!(ask(&mut meter, &[15, 0, 0, 0, 3, 1, 0b111]), [0x8F, 2]);
    assert_eq!(ask(&mut meter, &[5, 0, 3, 0xFF, 0]), [0x85, 2]);
    assert_eq!(ask(&mut meter, &[15, 0, 0, 0, 2, 1, 0b10]), [15, 0, 0, 0, 2]);
    meter.image.store(FEEDBACK, true);
    assert_eq!(ask(&mut meter, &[1, 0, 0, 0, 4]), [1, 1, 0b0110]);
}

#[test]
fn a_typed_master_writes_and_broadcasts_a_write_only_point() {
    let wire = VirtualBus::new(Line::DEFAULT);
    let meter = wire.attach(UNIT, meter().into_handler());
    let (mut bus, time) = (wire.master(), "2001-09-09 01:46:40".parse().unwrap());
    let password = PASSWORD.to(777).unwrap();
    assert!(!format!("{password:?}").contains("777"));
    assert_eq!(Device::<Meter>::new(UNIT).write(&mut bus, &password), Ok(()));

    let mut all = Device::<Meter>::new(UnitId::BROADCAST);
    assert_eq!(all.write(&mut bus, &TIME.to(time).unwrap()), Ok(()));
    assert!(matches!(all.write(&mut bus, &ADDRESS.to(2).unwrap()), Err(WriteError::Write(_))));
    assert_eq!(Device::<Meter>::new(UNIT).read(&mut bus, ADDRESS), Ok(1));
    let image = &meter.borrow().image;
    let stored = (image.get(PASSWORD), image.get(TIME.counts()));
    assert_eq!(stored, (777, 1_000_000_000));
}

proptest! {
    /// The handler's compiled checks and the master's are two routes to the same verdict.
    #[test]
    fn whatever_is_written_every_setting_stays_valid(
        writes in prop::collection::vec(
            (0u8..24, prop::collection::vec(prop_oneof![0u16..7, 490u16..3010, any::<u16>()], 1..4)),
            1..60,
        ),
    ) {
        let mut meter = meter();
        for (start, words) in writes {
            let before = meter.image.clone();
            prop_assert!(write(&mut meter, start, &words).is_none() || meter.image == before);
        }
        SETTINGS.info().for_each_entry(&mut |entry| {
            let words = meter.image.words(entry.row().span()).unwrap();
            match entry.row().is_writable() {
                true => assert!(entry.change::<Meter>(words).is_ok(), "{}", entry.name()),
                false => assert_eq!(modbus_rtu_core::point::Raw::new(words, entry.row().encoding()).counts(), 0),
            }
        });
    }
}
