//! Function 43/14: paging a handler's identification objects into replies (§6.21).

use super::Handler;
use crate::wire::{ExceptionCode, IdentificationScope as Scope, MEI_IDENTIFICATION, Writer};

const SERVES_SINGLE_OBJECTS: u8 = 0x80;
const MORE_FOLLOWS: usize = 3;
const NEXT_OBJECT: usize = 4;
const OBJECT_COUNT: usize = 5;

/// The first object that is beyond `scope`.
const fn end_of(scope: Scope) -> usize {
    match scope {
        Scope::Basic => 0x03,
        Scope::Regular => 0x80,
        Scope::Extended | Scope::Single => 0x100,
    }
}

pub(super) fn identify<H: Handler + ?Sized>(
    handler: &H,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    let &[_, scope, first] = data.as_bytes() else { return Err(ExceptionCode::ILLEGAL_DATA_VALUE) };
    let scope = Scope::try_from(scope).map_err(|_| ExceptionCode::ILLEGAL_DATA_VALUE)?;
    let mut end = usize::from(handler.profile().last_object) + 1;
    while end > 0 && handler.identification_object((end - 1) as u8).is_none() {
        end -= 1;
    }
    let conformity = match end {
        0 => return Err(ExceptionCode::ILLEGAL_FUNCTION),
        _ if end <= end_of(Scope::Basic) => Scope::Basic,
        _ if end <= end_of(Scope::Regular) => Scope::Regular,
        _ => Scope::Extended,
    };
    let (start, end) = (usize::from(first), end.min(end_of(scope)));
    let ids = match (scope, start < end && handler.identification_object(first).is_some()) {
        (Scope::Single, true) => start..start + 1,
        (Scope::Single, false) => return Err(ExceptionCode::ILLEGAL_DATA_ADDRESS),
        (_, true) => start..end,
        // A stream that names an unknown object starts over.
        (_, false) => 0..end,
    };

    data.clear();
    data.extend(&[
        MEI_IDENTIFICATION,
        scope as u8,
        conformity as u8 | SERVES_SINGLE_OBJECTS,
        0,
        0,
        0,
    ])?;
    let mut sent = 0u8;
    for id in ids {
        let Some(value) = handler.identification_object(id as u8) else { continue };
        if sent > 0 && value.len().saturating_add(2) > data.remaining() {
            data.patch(MORE_FOLLOWS, 0xFF);
            data.patch(NEXT_OBJECT, id as u8);
            break;
        }
        // A value too long for its count is too long for the reply too.
        data.extend(&[id as u8, value.len() as u8])?;
        data.extend(value)?;
        sent = sent.wrapping_add(1);
    }
    data.patch(OBJECT_COUNT, sent);
    Ok(())
}
