//! A record of settings in NOR flash.

use embedded_storage::nor_flash::NorFlash;

use super::{Application, Layout, LoadError, Loaded, Saved, Served, Settings};

/// Room for the mark on any flash.
const WIDEST_MARK: usize = 32;

/// Why a [`SettingsFlash`] could not load or save.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FlashError<E> {
    /// The flash failed.
    #[error("the flash failed: {0:?}")]
    Flash(E),
    /// The record is of no use.
    #[error(transparent)]
    Settings(LoadError),
}

/// Two pages of flash that hold the latest record of [`Settings`], whenever the
/// power fails. It needs the `embedded-storage` feature.
///
/// A save erases the page with the older record, writes the new one, and last a mark in front of it:
/// a serial number and its complement. Half a write or half an erase never leaves a good mark on a
/// record that is newer than the other and not whole. So after a power cut the settings are all new or
/// all old.
#[derive(Debug)]
pub struct SettingsFlash<F> {
    flash: F,
    start: u32,
}

impl<F: NorFlash> SettingsFlash<F> {
    /// The bytes of a mark: four, or more if the flash takes no fewer.
    const MARK: usize = 4usize.next_multiple_of(F::WRITE_SIZE).next_multiple_of(F::READ_SIZE);

    /// Uses the page of `flash` at the offset `start`, and the next.
    pub const fn new(flash: F, start: u32) -> Self {
        Self { flash, start }
    }

    /// The flash, for other uses.
    pub const fn flash_mut(&mut self) -> &mut F {
        &mut self.flash
    }

    /// Starts `served` up: [resets](Served::reset) its registers, and [loads](Served::load) the
    /// latest record.
    ///
    /// # Errors
    /// The settings are then the factory's. New flash gives [`LoadError::Damaged`].
    pub fn load<L: Layout, A: Application<L>, const N: usize>(
        &mut self,
        settings: &Settings<'_, N>,
        served: &mut Served<L, A>,
    ) -> Result<Loaded, FlashError<F::Error>> {
        let mut buffer = [0; N];
        served.reset();
        let record = self.read(&mut buffer).map_err(FlashError::Flash)?;
        let loaded = served.load_or_spoil(settings, record);
        loaded.inspect_err(|_| served.reset()).map_err(FlashError::Settings)
    }

    /// [Saves](Served::save) the settings of `served` as the latest record.
    ///
    /// # Errors
    /// Fails if the flash does, or with [`LoadError::Full`].
    pub fn save<L: Layout, A: Application<L>, const N: usize>(
        &mut self,
        settings: &Settings<'_, N>,
        served: &mut Served<L, A>,
    ) -> Result<(), FlashError<F::Error>> {
        let mut buffer = [0; N];
        let record =
            served.save(settings, &mut buffer).ok_or(FlashError::Settings(LoadError::Full))?;
        self.write(record).map_err(FlashError::Flash)
    }

    /// The latest whole record, read into `buffer`. If there is none, it is empty.
    ///
    /// # Errors
    /// Fails if the flash does.
    pub fn read<'a, const N: usize>(
        &mut self,
        buffer: &'a mut [u8; N],
    ) -> Result<&'a [u8], F::Error> {
        Ok(if self.latest(buffer)?.is_some() { buffer } else { &[] })
    }

    /// Makes `record` the latest. If it is that already, the flash is spared.
    ///
    /// It must have the header and CRC of saved settings, or [`read`](Self::read) passes over it.
    ///
    /// # Errors
    /// Fails if the flash does. The latest record is then this one or the one before.
    pub fn write<const N: usize>(&mut self, record: &[u8; N]) -> Result<(), F::Error> {
        let mut old = [0; N];
        let (page, serial) = match self.latest(&mut old)? {
            Some(_) if old.iter().zip(record).all(|(old, new)| old == new) => return Ok(()),
            Some((page, serial)) => (page ^ 1, serial.wrapping_add(1)),
            None => (0, 0),
        };
        let start = self.page(page);
        self.flash.erase(start, start + F::ERASE_SIZE as u32)?;
        self.flash.write(start + Self::MARK as u32, record)?;
        let mut mark = [u8::MAX; WIDEST_MARK];
        mark[..4].copy_from_slice(&(u32::from(serial) << 16 | u32::from(!serial)).to_le_bytes());
        self.flash.write(start, &mark[..Self::MARK])
    }

    /// The page and the serial number of the latest whole record, which it leaves in `record`.
    fn latest<const N: usize>(
        &mut self,
        record: &mut [u8; N],
    ) -> Result<Option<(u32, u16)>, F::Error> {
        const {
            assert!(Self::MARK <= WIDEST_MARK, "the flash is written in units of over 32 bytes");
            assert!(Self::MARK + N <= F::ERASE_SIZE, "the record is longer than a page");
            assert!(
                N.is_multiple_of(F::WRITE_SIZE) && N.is_multiple_of(F::READ_SIZE),
                "the record's length must be a multiple of the flash's units"
            );
        }
        let serials = [self.serial(0)?, self.serial(1)?];
        let newer = matches!(serials, [Some(a), Some(b)] if b == a.wrapping_add(1)) as u32;
        for turn in 0..2 {
            let page = newer ^ turn;
            if let Some(serial) = serials[page as usize & 1] {
                self.flash.read(self.page(page) + Self::MARK as u32, record)?;
                if Saved::parse(record).is_some() {
                    return Ok(Some((page, serial)));
                }
            }
        }
        Ok(None)
    }

    fn serial(&mut self, page: u32) -> Result<Option<u16>, F::Error> {
        let mut mark = [0; WIDEST_MARK];
        self.flash.read(self.page(page), &mut mark[..Self::MARK])?;
        let serial = u16::from_le_bytes([mark[2], mark[3]]);
        Ok((serial == !u16::from_le_bytes([mark[0], mark[1]])).then_some(serial))
    }

    const fn page(&self, page: u32) -> u32 {
        self.start + page * F::ERASE_SIZE as u32
    }
}
