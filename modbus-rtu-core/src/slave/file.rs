//! A file in memory, for functions 20 and 21.

use crate::wire::{ExceptionCode, FileRead, FileWrite, List, RegistersMut};

/// The file `NUMBER`, of `N` registers. A [`Handler`](super::Handler) passes its requests on to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct File<const NUMBER: u16, const N: usize> {
    /// The registers.
    pub records: [u16; N],
}

impl<const NUMBER: u16, const N: usize> File<NUMBER, N> {
    /// A file of zeros.
    pub const fn new() -> Self {
        Self { records: [0; N] }
    }

    /// Serves one read of function 20.
    ///
    /// # Errors
    /// Exception 02 for another file, or past the end.
    pub fn read(&self, read: FileRead, out: &mut RegistersMut<'_>) -> Result<(), ExceptionCode> {
        let indices = Self::indices(read.file, read.record, read.count.into())?;
        out.copy_from(self.records.get(indices).unwrap_or_default());
        Ok(())
    }

    /// Serves function 21.
    ///
    /// # Errors
    /// Exception 02 if any write is for another file, or past the end. Then none is made.
    pub fn write(&mut self, writes: List<'_, FileWrite<'_>>) -> Result<(), ExceptionCode> {
        for write in writes.iter() {
            Self::indices(write.file, write.record, write.values.len())?;
        }
        for write in writes.iter() {
            write.values.copy_to(self.records.get_mut(write.record.into()..).unwrap_or_default());
        }
        Ok(())
    }

    fn indices(
        file: u16,
        record: u16,
        count: usize,
    ) -> Result<core::ops::Range<usize>, ExceptionCode> {
        let (start, end) = (usize::from(record), usize::from(record).saturating_add(count));
        if file == NUMBER && end <= N {
            Ok(start..end)
        } else {
            Err(ExceptionCode::ILLEGAL_DATA_ADDRESS)
        }
    }
}

impl<const NUMBER: u16, const N: usize> Default for File<NUMBER, N> {
    fn default() -> Self {
        Self::new()
    }
}
