//! What vendors call our columns and types. Case, spaces and punctuation do not matter.

use crate::file::Column;
use crate::text::plain;
use crate::{Order, Type};

/// The titles of each column, best first. A list's column goes to the first of ours that has it.
pub(super) const COLUMNS: &[(Column, &str)] = &[
    (
        Column::Address,
        "address pointaddress registeraddress modbusaddress startaddress addr adresse register registernumber reg modbusregister",
    ),
    (
        Column::Name,
        "name variablename pointname volttronpointname documentedname registername parametername signalname parameter signal variable tag label bezeichnung",
    ),
    (Column::Table, "table registertype objecttype functioncode function fc"),
    (Column::Type, "type datatype dataformat format datentyp typ modbusregister"),
    (Column::Count, "count length len size words registers quantity"),
    (Column::Order, "order wordorder byteorder"),
    (Column::Bits, "bits bit"),
    (
        Column::Scale,
        "scale multiplier factor faktor resolution divisor divider scalefactor scaling gain sf",
    ),
    (Column::Offset, "offset"),
    (Column::Unit, "unit units dbusunit uom einheit"),
    (Column::Na, "na notavailable"),
    (Column::Choices, "choices values enum codes range valuerange"),
    (Column::Flags, "flags"),
    (Column::Access, "access rw readwrite writable writeable zugriff"),
    (Column::Min, "min minimum"),
    (Column::Max, "max maximum"),
    (Column::Step, "step"),
    (Column::Factory, "factory default defaultvalue"),
    (Column::Group, "group category dbusservicename"),
    (Column::Description, "description beschreibung meaning notes note remarks comment comments"),
];

/// The titles of a scale that say which way it goes.
pub(super) const MULTIPLIES: &str = "multiplier factor faktor resolution";
pub(super) const DIVIDES: &str = "divisor divider";
/// The titles of a column that computes the value, which a map cannot.
pub(super) const FORMULA: &str = "formula formel expression";

/// The names of each type besides our own, with its bits if it has fewer than a register.
const TYPES: &[(Type, Option<u8>, &str)] = &[
    (Type::Bool, None, "boolean bit coil"),
    (Type::U16, None, "uint16 int16u ushort word unsigned16 unsignedshort enum16 bitfield16 acc16"),
    (Type::I16, None, "int16 sint16 s16 short signed16 signedshort sunssf"),
    (Type::U32, None, "uint32 int32u udint dword ulong unsigned32 enum32 bitfield32 acc32"),
    (Type::I32, None, "int32 sint32 s32 dint long signed32"),
    (Type::U48, None, "uint48"),
    (Type::I48, None, "int48 s48"),
    (Type::U64, None, "uint64 int64u ulint unsigned64 acc64"),
    (Type::I64, None, "int64 sint64 s64 lint signed64"),
    (Type::F32, None, "float float32 real single ieee754"),
    (Type::F64, None, "double float64 lreal"),
    (Type::Text, None, "string str ascii utf8"),
    (Type::U16, Some(8), "uint8 u8 byte"),
    (Type::I16, Some(8), "int8 i8 s8"),
];

/// Endings of a type's name that give its order, as ioBroker has them.
const ENDINGS: [(&str, Order); 4] =
    [("be", Order::Abcd), ("sw", Order::Cdab), ("sb", Order::Badc), ("le", Order::Dcba)];

/// The letters of Python's `struct`, in which case matters.
const LETTERS: [(&str, Type); 10] = [
    ("H", Type::U16),
    ("h", Type::I16),
    ("I", Type::U32),
    ("i", Type::I32),
    ("L", Type::U32),
    ("l", Type::I32),
    ("Q", Type::U64),
    ("q", Type::I64),
    ("f", Type::F32),
    ("d", Type::F64),
];

pub(super) fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it.chars().eq(plain(word)))
}

/// What a type's name says.
#[derive(Clone, Copy)]
pub(super) struct Typed {
    pub(super) kind: Type,
    pub(super) order: Option<Order>,
    pub(super) bits: Option<u8>,
}

pub(super) fn kind(name: &str) -> Option<Typed> {
    if let Some(letter) = name.strip_prefix(['>', '!', '<']) {
        let order = Some(if name.starts_with('<') { Order::Dcba } else { Order::Abcd });
        return LETTERS.iter().find(|(it, _)| *it == letter).map(|&(_, kind)| Typed {
            kind,
            order,
            bits: None,
        });
    }
    let name: String = plain(name).collect();
    let find = |name: &str, order| {
        let listed =
            TYPES.iter().find(|(.., names)| has(names, name)).map(|&(kind, bits, _)| (kind, bits));
        let width = || name.trim_end_matches("flags").strip_suffix("bit")?.parse().ok();
        let narrow =
            || width().filter(|bits| (1..=16).contains(bits)).map(|bits| (Type::U16, Some(bits)));
        let (kind, bits) = name.parse().ok().map(|kind| (kind, None)).or(listed).or_else(narrow)?;
        // With an order, a byte may be either half of its register.
        (Option::is_none(&order) || bits.is_none()).then_some(Typed {
            kind,
            order,
            bits: bits.filter(|&bits| bits < 16),
        })
    };
    find(&name, None).or_else(|| {
        ENDINGS.iter().find_map(|(end, order)| find(name.strip_suffix(end)?, Some(*order)))
    })
}
