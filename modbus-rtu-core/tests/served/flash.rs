//! Settings in NOR flash, with the power cut at every byte.

use embedded_storage::nor_flash::{self, ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use modbus_rtu_core::point::{self, FlashError, LoadError, SettingsFlash};

use super::*;

const KEPT: point::Settings<'_, 128> = point::Settings::new(1, &[SETTING_BLOCK]);
const PAGE: usize = 192;

/// A flash that is written in units of `W` bytes, each only once between two erasures.
#[derive(Clone)]
struct Chip<const W: usize> {
    bytes: Vec<u8>,
    /// How many more bytes change before the power fails.
    power: usize,
    /// Which bits of the byte at the cut still change.
    torn: u8,
    /// A real flash promises no order, so both are tried.
    backwards: bool,
}

impl<const W: usize> Chip<W> {
    fn new(fill: u8) -> Self {
        Self { bytes: vec![fill; 3 * PAGE], power: usize::MAX, torn: 0, backwards: false }
    }

    fn change(&mut self, start: u32, new: &[u8]) -> Result<(), NorFlashErrorKind> {
        for step in 0..new.len() {
            let index = if self.backwards { new.len() - 1 - step } else { step };
            let (byte, changing) = (
                &mut self.bytes[start as usize + index],
                if self.power == 0 { self.torn } else { 0xFF },
            );
            *byte = *byte & !changing | new[index] & changing;
            self.power = self.power.checked_sub(1).ok_or(NorFlashErrorKind::Other)?;
        }
        Ok(())
    }

    /// The settings that the next start finds.
    fn start(&mut self) -> MeterImage {
        let mut meter = meter();
        let _ = SettingsFlash::new(self, PAGE as u32).load(&KEPT, &mut meter);
        meter.image.clone()
    }

    fn save(&mut self, address: u16) -> (bool, MeterImage) {
        let mut meter = meter();
        meter.image.store(ADDRESS, address);
        meter.image.store(PASSWORD, u32::from(address) * 0x0101_0101);
        (SettingsFlash::new(self, PAGE as u32).save(&KEPT, &mut meter).is_ok(), meter.image.clone())
    }
}

impl<const W: usize> ErrorType for Chip<W> {
    type Error = NorFlashErrorKind;
}

impl<const W: usize> ReadNorFlash for Chip<W> {
    const READ_SIZE: usize = if W > 4 { 4 } else { 1 };

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), NorFlashErrorKind> {
        nor_flash::check_read(self, offset, bytes.len()).unwrap();
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl<const W: usize> NorFlash for Chip<W> {
    const WRITE_SIZE: usize = W;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), NorFlashErrorKind> {
        nor_flash::check_erase(self, from, to).unwrap();
        assert!(from as usize >= PAGE, "the first page is not ours");
        self.change(from, &vec![0xFF; (to - from) as usize])
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), NorFlashErrorKind> {
        nor_flash::check_write(self, offset, bytes.len()).unwrap();
        assert!(self.bytes[offset as usize..][..bytes.len()].iter().all(|&byte| byte == 0xFF));
        self.change(offset, bytes)
    }
}

fn cut_at_every_byte<const W: usize>(fill: u8) {
    let (mut chip, mut old) = (Chip::<W>::new(fill), FACTORY);
    for address in 2..5 {
        for (torn, backwards) in [(0, false), (0x55, false), (0x02, true), (0xFF, true)] {
            for power in 0.. {
                let mut cut = Chip { power, torn, backwards, ..chip.clone() };
                let (is_saved, new) = cut.save(address);
                let found = cut.start();
                assert!(found == new || found == old && !is_saved, "{address}, {power}");
                // Whatever the cut has left, the next save works.
                cut.power = usize::MAX;
                let (is_saved_again, newest) = cut.save(99);
                assert!(is_saved_again && cut.start() == newest);
                if is_saved {
                    assert!(power > PAGE + 128);
                    break;
                }
            }
        }
        old = chip.save(address).1;
    }
}

#[test]
fn after_a_power_cut_the_settings_are_all_old_or_all_new() {
    cut_at_every_byte::<1>(0xFF);
    cut_at_every_byte::<32>(0x00);
}

#[test]
fn new_flash_gives_the_factory_settings() {
    let (mut flash, mut meter) = (SettingsFlash::new(Chip::<4>::new(0xFF), 0), meter());
    meter.image = MeterImage::new();
    assert_eq!(flash.load(&KEPT, &mut meter), Err(FlashError::Settings(LoadError::Damaged)));
    assert!(meter.image == FACTORY);
}

#[test]
fn settings_that_contradict_each_other_give_the_factory_ones() {
    let (mut flash, mut meter) = (SettingsFlash::new(Chip::<4>::new(0xFF), PAGE as u32), meter());
    meter.image.store(UNDER, Voltage::from_volts(290));
    flash.save(&KEPT, &mut meter).unwrap();
    assert_eq!(flash.load(&KEPT, &mut meter), Err(FlashError::Settings(LoadError::Refused)));
    assert!(meter.image == FACTORY);
}

#[test]
fn a_record_that_has_decayed_gives_way_to_the_one_before() {
    let mut chip = Chip::<4>::new(0xFF);
    let older = chip.save(2).1;
    chip.save(3);
    chip.bytes[2 * PAGE + 20] ^= 1;
    assert!(chip.start() == older);
    // The next save must not erase the only good record.
    chip.power = PAGE;
    assert!(!chip.save(4).0 && chip.start() == older);
}

#[test]
fn the_same_settings_are_not_written_again() {
    let mut chip = Chip::<4>::new(0xFF);
    chip.save(2);
    chip.power = 0;
    assert!(chip.save(2).0);
}

#[test]
fn the_serial_number_wraps() {
    let mut chip = Chip::<4>::new(0xFF);
    chip.save(2);
    chip.bytes[PAGE..][..4].copy_from_slice(&[0, 0, 0xFF, 0xFF]);
    let new = chip.save(3).1;
    assert!(chip.bytes[2 * PAGE..][..4] == [0xFF, 0xFF, 0, 0] && chip.start() == new);
}
