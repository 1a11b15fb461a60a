//! Read Device Identification: function 43 with MEI type 14 (§6.21).

use nom::Parser;

use super::list::sealed::Codec;
use super::parse::{be_u8, front, rest, take, whole};
use super::{Error, List, Writer};

pub(crate) const MEI_IDENTIFICATION: u8 = 14;

/// Which identification objects to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IdentificationScope {
    /// Objects 0 to 2: vendor, product code and revision.
    Basic = 1,
    /// Objects up to 0x7F.
    Regular = 2,
    /// Objects up to 0xFF.
    Extended = 3,
    /// The one object named.
    Single = 4,
}

impl TryFrom<u8> for IdentificationScope {
    type Error = Error;

    fn try_from(code: u8) -> Result<Self, Error> {
        [Self::Basic, Self::Regular, Self::Extended, Self::Single]
            .into_iter()
            .find(|scope| *scope as u8 == code)
            .ok_or(Error::Identification)
    }
}

/// One identification object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Object<'a> {
    /// Its number.
    pub id: u8,
    /// Its value, ASCII text for the standard objects.
    pub value: &'a [u8],
}

impl<'a> Codec<'a> for Object<'a> {
    fn parse(input: &mut &'a [u8]) -> Result<Self, Error> {
        let (id, value) = front(input, (be_u8, be_u8.flat_map(take)))?;
        Ok(Self { id, value })
    }

    fn encode(self, out: &mut Writer<'_>) -> Result<(), Error> {
        out.push(self.id)?;
        Ok(out.counted(|out| out.extend(self.value))?)
    }
}

/// One reply's worth of identification objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identification<'a> {
    /// The scope that was asked for.
    pub scope: IdentificationScope,
    /// The widest scope the device has, plus 0x80 if it serves single objects.
    pub conformity: u8,
    /// The object to ask for next, if they did not all fit.
    pub next: Option<u8>,
    /// The objects.
    pub objects: List<'a, Object<'a>>,
}

impl<'a> Identification<'a> {
    /// `data` starts behind the MEI type.
    pub(super) fn parse(data: &'a [u8]) -> Result<Self, Error> {
        let (scope, conformity, more, next, count, objects) =
            whole(data, (be_u8, be_u8, be_u8, be_u8, be_u8, rest))?;
        let objects = List::parse(objects)?;
        if objects.iter().count() != usize::from(count) {
            return Err(Error::ByteCount);
        }
        let next = match more {
            0x00 => None,
            0xFF => Some(next),
            _ => return Err(Error::Identification),
        };
        Ok(Self { scope: scope.try_into()?, conformity, next, objects })
    }

    pub(super) fn encode(self, out: &mut Writer<'_>) -> Result<(), Error> {
        let count = self.objects.iter().count().try_into().map_err(|_| Error::TooLong)?;
        let (more, next) = self.next.map_or((0x00, 0), |next| (0xFF, next));
        out.extend(&[MEI_IDENTIFICATION, self.scope as u8, self.conformity, more, next, count])?;
        self.objects.encode(out)
    }
}
