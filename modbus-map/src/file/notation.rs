//! Decimal points and decimal commas.

use modbus_rtu_core::quantity::ValueError;

use crate::number;

/// Which marks a file uses for decimals. That decides what `1.500` and `1,500` mean in it.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    point: bool,
    comma: bool,
}

impl Notation {
    /// The notation of the rows that this crate writes.
    pub(crate) const POINT: Self = Self { point: true, comma: false };

    /// What those of a file's `numbers` show that can only be read in one way.
    pub(crate) fn of(numbers: impl Iterator<Item: AsRef<str>>, may_group_by_point: bool) -> Self {
        let (mut point, mut comma) = (false, false);
        for text in numbers {
            let text = text.as_ref();
            if text.contains(['.', ','])
                && !number::may_be_grouped(text)
                && number::parse(text).is_ok()
            {
                *(if text.contains(',') { &mut comma } else { &mut point }) = true;
            }
        }
        Self { point: !comma && (point || !may_group_by_point), comma: comma && !point }
    }

    /// `text` in a form that cannot be misread.
    pub(crate) fn clear(self, text: &str) -> Result<String, String> {
        match (number::may_be_grouped(text), text.contains(',')) {
            (true, false) if self.point => Ok(text.into()),
            (true, true) if self.comma => Ok(text.replace(',', ".")),
            (true, _) => Err("the mark could be for decimals or for thousands; \
                              leave it out, or add a fourth decimal"
                .into()),
            // With a fourth decimal, or more than three digits before it, a comma groups nothing.
            (false, _) if number::parse(text) == Err(ValueError::AmbiguousComma) => {
                Ok(text.replace(',', "."))
            }
            (false, _) => Ok(text.into()),
        }
    }
}
