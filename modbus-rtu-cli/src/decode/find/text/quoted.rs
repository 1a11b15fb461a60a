//! Bytes that are written as a string: `b'\x01\x84\n'` by Python, `"\1\204\n"` by C and strace,
//! and `"\u0001\u0084\n"` in JSON.

/// The bytes of a string.
pub(super) struct Quoted {
    pub(super) bytes: Vec<u8>,
    /// `...` follows it, so the program that wrote it has left out the rest.
    pub(super) is_cut: bool,
    /// It has JSON's escapes, which mostly stand for letters and colours.
    pub(super) may_be_text: bool,
}

/// The first string in `line` that has a `b` before it, or gives a byte by its number.
pub(super) fn find(line: &str) -> Option<Quoted> {
    let is_json = line.contains("\\u00");
    let line = line.as_bytes();
    let quotes = (0..line.len()).filter(|&at| matches!(line[at], b'\'' | b'"'));
    // A quote may be an apostrophe, so each is tried. The bound keeps the time linear.
    quotes.take(16).find_map(|at| {
        let (before, body) = (&line[..at], &line[at + 1..]);
        let (bytes, has_number, rest) = unescape(body, line[at], is_json)?;
        let is_path = matches!(body, [drive, b':', b'\\', ..] if drive.is_ascii_alphabetic());
        let is_closing = before.last().is_some_and(u8::is_ascii_alphanumeric);
        let is_data =
            before.ends_with(b"b") && bytes.len() >= 2 || has_number && !is_path && !is_closing;
        // Python quotes hex digits in the same way.
        let is_data = is_data && !bytes.iter().all(|it| it.is_ascii_hexdigit() || *it == b' ');
        is_data.then(|| Quoted { bytes, is_cut: rest.starts_with(b"..."), may_be_text: is_json })
    })
}

/// The bytes up to `quote`, whether any was given by its number, and what follows the quote.
fn unescape(mut rest: &[u8], quote: u8, is_json: bool) -> Option<(Vec<u8>, bool, &[u8])> {
    let number = |digits, radix| u8::from_str_radix(str::from_utf8(digits).ok()?, radix).ok();
    let (mut bytes, mut has_number) = (Vec::new(), false);
    loop {
        has_number |= matches!(rest, [b'\\', b'x' | b'u' | b'0'..=b'7', ..]);
        let (byte, len) = match *rest {
            [end, ..] if end == quote => return Some((bytes, has_number, &rest[1..])),
            [b'\\', b'x', _, _, ..] => (number(&rest[2..4], 16)?, 4),
            [b'\\', b'u', b'0', b'0', _, _, ..] => (number(&rest[4..6], 16)?, 6),
            // JSON may leave a byte over 127 as the character of that number, which is in UTF-8.
            [lead @ (0xC2 | 0xC3), low, ..] if is_json => (lead << 6 | low & 0x3F, 2),
            [b'\\', b'0'..=b'7', ..] => {
                let digits = rest[1..].iter().take(3).take_while(|it| matches!(it, b'0'..=b'7'));
                let len = 1 + digits.count();
                (number(&rest[1..len], 8)?, len)
            }
            [b'\\', letter, ..] => (named(letter)?, 2),
            [byte, ..] => (byte, 1),
            [] => return None,
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
}

/// The byte that a backslash and `letter` stand for.
const fn named(letter: u8) -> Option<u8> {
    Some(match letter {
        b'a' => 0x07,
        b'b' => 0x08,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 0x0B,
        b'f' => 0x0C,
        b'r' => b'\r',
        b'\\' | b'\'' | b'"' | b'/' => letter,
        _ => return None,
    })
}
