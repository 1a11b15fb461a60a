//! Text from files and from devices, kept from acting as anything but text.

use std::borrow::Cow;
use std::fmt::Write;

use modbus_rtu_core::quantity::ValueError;

use crate::Type;

/// The letters and digits of a keyword, in lower case.
pub(crate) fn plain(word: &str) -> impl Iterator<Item = char> {
    word.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// Whether `c` could move the cursor, reorder a line or hide in one.
fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}')
        || matches!(c, '\u{061C}' | '\u{2060}'..='\u{2069}' | '\u{FEFF}')
}

/// A cell as one line, with a single space for each run of blank or invisible characters.
pub(crate) fn one_line(cell: &str) -> Cow<'_, str> {
    let cell = cell.trim_ascii();
    // In one pass, since nearly every cell is such: printable ASCII with no two spaces in a row.
    let next =
        |last, byte| (matches!(byte, b' '..=b'~') && (last, byte) != (b' ', b' ')).then_some(byte);
    if cell.bytes().try_fold(0, next).is_some() {
        return cell.into();
    }
    let words = cell.split(|c: char| c.is_whitespace() || is_invisible(c));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").into()
}

/// Whether a spreadsheet would run `cell`, or it has been defused already.
fn is_formula(cell: &str) -> bool {
    cell.trim_start_matches([' ', '"', '\'']).starts_with(['=', '+', '-', '@'])
}

/// `cell` with an apostrophe before whatever a spreadsheet would take for a formula.
pub(crate) fn defuse(cell: &str) -> String {
    // Where the comma marks decimals, spreadsheets start a new cell at each semicolon.
    let parts =
        cell.split(';').map(|part| [if is_formula(part) { "'" } else { "" }, part].concat());
    parts.collect::<Vec<_>>().join(";")
}

/// Undoes [`defuse`].
pub(crate) fn undefuse(cell: Cow<'_, str>) -> Cow<'_, str> {
    if !cell.contains('\'') {
        return cell;
    }
    let parts = cell.split(';').map(|part| match part.strip_prefix('\'') {
        Some(rest) if is_formula(rest) => rest,
        _ => part,
    });
    parts.collect::<Vec<_>>().join(";").into()
}

/// The text of `characters`. Bytes that are not printable UTF-8 become `\xNN`.
pub(crate) fn decode(kind: Type, characters: impl Iterator<Item = u16>) -> String {
    let bytes: Vec<u8> = match kind {
        Type::WideText => String::from_utf16_lossy(&Vec::from_iter(characters)).into(),
        _ => characters.map(|byte| byte as u8).collect(),
    };
    let mut text = String::with_capacity(bytes.len());
    let escape = |text: &mut String, bytes: &[u8]| {
        bytes.iter().for_each(|byte| _ = write!(text, "\\x{byte:02X}"));
    };
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match is_invisible(c) {
                true => escape(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes()),
                false => text.push(c),
            }
        }
        escape(&mut text, chunk.invalid());
    }
    text
}

/// The characters that [`decode`] shows as `text`.
pub(crate) fn encode(kind: Type, text: &str) -> Result<Vec<u16>, ValueError> {
    let mut parts = text.split("\\x");
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let digits = part.get(..2).filter(|digits| !digits.starts_with('+'));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            // `decode` never escapes these, so such text was meant as it stands.
            None | Some(0 | b' '..=b'~') => bytes.extend(b"\\x".iter().chain(part.as_bytes())),
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
        }
    }
    let not_text = ValueError::Syntax { expected: "text" };
    if bytes.contains(&0) {
        return Err(not_text);
    }
    if kind == Type::WideText {
        return Ok(str::from_utf8(&bytes).or(Err(not_text))?.encode_utf16().collect());
    }
    Ok(bytes.into_iter().map(u16::from).collect())
}
