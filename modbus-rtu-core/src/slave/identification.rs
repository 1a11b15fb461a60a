//! Function 43/14: paging a handler's identification objects into replies (§6.21).

use super::Handler;
use crate::wire::{ExceptionCode, IdentificationScope as Scope, MEI_IDENTIFICATION, Writer};

const SERVES_SINGLE_OBJECTS: u8 = 0x80;
const MORE_FOLLOWS: usize = 3;
const NEXT_OBJECT: usize = 4;
const OBJECT_COUNT: usize = 5;

const fn last_object(scope: Scope) -> u8 {
    match scope {
        Scope::Basic => 0x02,
        Scope::Regular => 0x7F,
        Scope::Extended | Scope::Single => 0xFF,
    }
}

pub(super) fn identify<H: Handler + ?Sized>(
    handler: &H,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    let &[_, scope, first] = data.as_bytes() else { return Err(ExceptionCode::ILLEGAL_DATA_VALUE) };
    let scope = Scope::try_from(scope).map_err(|_| ExceptionCode::ILLEGAL_DATA_VALUE)?;
    let exists = |id| handler.identification_object(id).is_some();
    let highest = (0..=u8::MAX).rfind(|&id| exists(id)).ok_or(ExceptionCode::ILLEGAL_FUNCTION)?;
    let ids = match scope {
        Scope::Single if exists(first) => first..=first,
        Scope::Single => return Err(ExceptionCode::ILLEGAL_DATA_ADDRESS),
        _ if first <= last_object(scope) && exists(first) => first..=last_object(scope),
        // A stream that names an unknown object starts over.
        _ => 0..=last_object(scope),
    };
    let widest =
        [Scope::Basic, Scope::Regular].into_iter().find(|&scope| highest <= last_object(scope));
    let conformity = widest.unwrap_or(Scope::Extended) as u8 | SERVES_SINGLE_OBJECTS;

    data.clear();
    data.extend(&[MEI_IDENTIFICATION, scope as u8, conformity, 0, 0, 0])?;
    let objects = ids.filter_map(|id| Some((id, handler.identification_object(id)?)));
    for (sent, (id, value)) in (0..u8::MAX).zip(objects) {
        if sent > 0 && value.len().saturating_add(2) > data.remaining() {
            data.patch(MORE_FOLLOWS, 0xFF);
            data.patch(NEXT_OBJECT, id);
            break;
        }
        data.push(id)?;
        data.counted(|data| data.extend(value))?;
        data.patch(OBJECT_COUNT, sent + 1);
    }
    Ok(())
}
