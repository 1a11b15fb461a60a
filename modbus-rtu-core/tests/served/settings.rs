//! Settings to and from bytes, and across versions of the firmware.

use modbus_rtu_core::point::{self, LoadError, Saved};

use super::*;

const KEPT: point::Settings<'_, 128> = point::Settings::new(1, &[SETTING_BLOCK]);

/// A record with these values, as the documentation of `Settings` lays it out.
fn record(version: u8, values: &[(u8, &[u16])]) -> Vec<u8> {
    let mut bytes = vec![0, version, 0, 0];
    for &(address, words) in values {
        bytes.extend([words.len() as u8, 6, 0, address]);
        bytes.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    }
    bytes[3] = bytes.len() as u8 + 2;
    bytes.extend(crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&bytes).to_le_bytes());
    bytes
}

#[test]
fn the_record_is_as_documented() {
    let some = [Span::new(Table::Holding, 0, 5)];
    let saved = *meter().save(&point::Settings::new(7, &some), &mut [0; 28]).unwrap();
    assert_eq!(saved[..26], record(7, &[(0, &[1]), (1, &[0]), (3, &[0, 100])]));
    assert_eq!(saved[26..], [0xFF; 2]);
    let short = point::Settings::<25>::new(7, &some);
    assert_eq!(
        (meter().save(&short, &mut [0; 25]), meter().load(&short, &saved)),
        (None, Err(LoadError::Full))
    );
}

#[test]
fn settings_come_back_and_live_bits_do_not() {
    let (mut old, mut new) = (meter(), meter());
    for (start, words) in [(8, &[2600, 2610][..]), (11, &[1, 2, 0x0091]), (18, &[7, 8])] {
        assert_eq!(write(&mut old, start, words), None);
    }
    let settings = old.image.clone();
    old.image.store(LIVE, true);
    old.image.store(TRIPS, 4);
    let loaded = new.load(&KEPT, old.save(&KEPT, &mut [0; 128]).unwrap()).unwrap();
    assert!((loaded.version, loaded.refused) == (1, 0) && new.image == settings);
}

#[test]
fn a_damaged_record_loads_nothing() {
    let good = record(1, &[(0, &[9]), (3, &[0, 200])]);
    let mut meter = meter();
    for bit in 0..8 * good.len() {
        let mut bytes = good.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(meter.load(&KEPT, &bytes), Err(LoadError::Damaged));
        assert_eq!(meter.load(&KEPT, &good[..bit / 8]), Err(LoadError::Damaged));
    }
    for blank in [[0; 128], [0xFF; 128]] {
        assert_eq!(meter.load(&KEPT, &blank), Err(LoadError::Damaged));
    }
    assert_eq!(meter.load(&KEPT, &record(2, &[(0, &[9])])), Err(LoadError::Newer));
    assert_eq!(meter.load(&KEPT, &record(1, &[(0, &[9]), (8, &[2600])])), Err(LoadError::Refused));
    assert!(meter.image == FACTORY);
}

#[test]
fn newer_firmware_keeps_what_still_fits() {
    // Since then, 1 has lost a code, 2 has become read-only, 3 has grown, and 99 has gone.
    let old = record(0, &[(0, &[9]), (1, &[3]), (2, &[4]), (3, &[200]), (99, &[1])]);
    let (mut meter, mut expected) = (meter(), FACTORY);
    assert_eq!(meter.load(&KEPT, &old).unwrap().refused, 1);
    expected.store(ADDRESS, 9);
    assert!(meter.image == expected);
}

#[test]
fn an_upgrade_converts_a_row_that_has_changed() {
    struct Upgrading(MeterImage);

    impl Handler for Upgrading {
        fn profile(&self) -> Profile {
            Profile::new(Functions::empty())
        }
    }

    impl Application<Meter> for Upgrading {
        fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, Meter>) -> R) -> R {
            self.0.lock(access)
        }

        fn upgrade(&mut self, saved: &Saved<'_>) {
            let old = saved.value(OLD_PRIMARY.span()).and_then(|old| old.get(OLD_PRIMARY));
            self.0.store(PRIMARY, old.unwrap());
        }
    }

    points! {
        group VERSION_0: Version0 of Meter, "§3" {
            OLD_PRIMARY: Current = Holding 3, U16, scale 10;
        }
    }
    let mut meter = Served::new(Meter, Upgrading(FACTORY));
    meter.load(&KEPT, &record(0, &[(3, &[20])])).unwrap();
    assert_eq!(meter.0.get(PRIMARY), Current::from_amperes(200));
}
