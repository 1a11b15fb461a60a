//! The sub-requests and sub-responses of the file functions (§6.14, §6.15).

use nom::Parser;

use super::list::sealed::Codec;
use super::parse::{be_u8, front, take};
use super::{Error, List, MAX_PDU, Registers, Writer};

const REFERENCE_TYPE: u8 = FileRead::REFERENCE_TYPE;
const RECORDS_PER_FILE: u32 = 10_000;
/// One sub-response that fills a PDU.
const MAX_RECORDS: u16 = 124;

/// Records to read from one file. A record is one register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileRead {
    /// The file, from 1.
    pub file: u16,
    /// The first record, 0 to 9999.
    pub record: u16,
    /// How many records.
    pub count: u16,
}

impl FileRead {
    pub(crate) const REFERENCE_TYPE: u8 = 6;

    /// The bytes that it takes in the reply: a count, the reference type and the records.
    pub(crate) const fn answer_len(self) -> usize {
        2 * (self.count as usize + 1)
    }

    /// Takes one read off the front of `input`.
    pub(crate) fn take(input: &mut &[u8]) -> Result<Self, Error> {
        Codec::parse(input)
    }

    fn check(self) -> Result<Self, Error> {
        if !(1..=MAX_RECORDS).contains(&self.count) {
            Err(Error::Quantity { max: MAX_RECORDS })
        } else if self.file == 0
            || u32::from(self.record) + u32::from(self.count) > RECORDS_PER_FILE
        {
            Err(Error::FileReference)
        } else {
            Ok(self)
        }
    }
}

impl List<'_, FileRead> {
    /// Refuses reads whose answers would not fit one reply together.
    pub(crate) fn answerable(self) -> Result<Self, Error> {
        let reply = self.iter().fold(2usize, |len, read| len.saturating_add(read.answer_len()));
        if reply <= MAX_PDU { Ok(self) } else { Err(Error::TooLong) }
    }
}

impl<'a> Codec<'a> for FileRead {
    fn parse(input: &mut &'a [u8]) -> Result<Self, Error> {
        let (&[kind, a, b, c, d, e, f], rest) =
            input.split_first_chunk().ok_or(Error::Truncated)?;
        *input = rest;
        let word = u16::from_be_bytes;
        match kind {
            REFERENCE_TYPE => {
                Self { file: word([a, b]), record: word([c, d]), count: word([e, f]) }.check()
            }
            _ => Err(Error::FileReference),
        }
    }

    fn encode(self, out: &mut Writer<'_>) -> Result<(), Error> {
        self.check()?;
        out.push(REFERENCE_TYPE)?;
        Ok([self.file, self.record, self.count].into_iter().try_for_each(|w| out.push_u16(w))?)
    }
}

/// Records to write to one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileWrite<'a> {
    /// The file, from 1.
    pub file: u16,
    /// The first record, 0 to 9999.
    pub record: u16,
    /// One register for each record.
    pub values: Registers<'a>,
}

impl<'a> Codec<'a> for FileWrite<'a> {
    fn parse(input: &mut &'a [u8]) -> Result<Self, Error> {
        let FileRead { file, record, count } = FileRead::parse(input)?;
        let values = Registers::from_bytes(front(input, take(2 * count))?)?;
        Ok(Self { file, record, values })
    }

    fn encode(self, out: &mut Writer<'_>) -> Result<(), Error> {
        let count = self.values.len().try_into().map_err(|_| Error::TooLong)?;
        FileRead { file: self.file, record: self.record, count }.encode(out)?;
        Ok(self.values.encode(out)?)
    }
}

/// The records that answer one [`FileRead`].
impl<'a> Codec<'a> for Registers<'a> {
    fn parse(input: &mut &'a [u8]) -> Result<Self, Error> {
        match front(input, be_u8.flat_map(take))? {
            [REFERENCE_TYPE, bytes @ ..] => Self::from_bytes(bytes),
            _ => Err(Error::FileReference),
        }
    }

    fn encode(self, out: &mut Writer<'_>) -> Result<(), Error> {
        Ok(out.counted(|out| {
            out.push(REFERENCE_TYPE)?;
            Registers::encode(self, out)
        })?)
    }
}
