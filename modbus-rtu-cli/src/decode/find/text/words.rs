//! The words of a line, and the bytes that they spell.

use std::borrow::Cow;

/// The ways to mark a number as hex. A mark stands before any shorter one that it ends in.
const HEX_MARKS: [&str; 11] = [
    "0x",
    "0X",
    "\\x",
    "&H",
    "BYTE#16#",
    "DWORD#16#",
    "WORD#16#",
    "B#16#",
    "DW#16#",
    "W#16#",
    "16#",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in super::super) enum Radix {
    Hex,
    Decimal,
    Binary,
}

/// Letters and digits, with what stands between them and the word before.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub(super) gap: &'a str,
    pub(super) text: &'a str,
    /// Its digits if it spells bytes in hex: one digit, or any number of pairs.
    hex: &'a str,
    /// The byte that it spells in another radix.
    byte: Option<u8>,
}

impl<'a> Word<'a> {
    fn new(gap: &'a str, text: &'a str) -> Self {
        let digits = text.strip_suffix(['h', 'H']).unwrap_or(text);
        let is_whole = digits.len() == 1 || digits.len().is_multiple_of(2);
        Self { gap, text, hex: if is_whole && is_hex(digits) { digits } else { "" }, byte: None }
    }

    /// This word of [`split`], read in `radix`.
    pub(super) fn in_radix(mut self, radix: Radix) -> Self {
        let byte = match radix {
            Radix::Hex => return self,
            Radix::Decimal if self.text.len() == 2 && self.text.starts_with('0') => None,
            Radix::Decimal => self.text.parse::<u8>().ok().filter(|_| self.text.len() <= 3),
            Radix::Binary => {
                let digits = self.text.strip_prefix("0b").unwrap_or(self.text);
                u8::from_str_radix(digits, 2).ok().filter(|_| digits.len() == 8)
            }
        };
        (self.hex, self.byte) = ("", byte.filter(|_| !self.is_marked()));
        // Java prints the bytes over 127 as negative.
        if let Some(gap) = self.gap.strip_suffix('-').filter(|gap| !gap.is_empty())
            && radix == Radix::Decimal
            && !gap.ends_with(['<', '-'])
        {
            (self.gap, self.byte) = (gap, self.byte.map(u8::wrapping_neg));
        }
        self
    }

    /// The bytes that it spells, if any.
    pub(super) fn bytes(&self) -> impl DoubleEndedIterator<Item = u8> + use<'a> {
        let digit = |&digit: &u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
        let pairs = self.hex.as_bytes().chunks(2);
        let hex =
            pairs.map(move |pair| pair.iter().map(digit).fold(0, |high, low| high << 4 | low));
        hex.chain(self.byte)
    }

    pub(super) fn is_decimal(&self) -> bool {
        !self.is_marked() && self.text.bytes().all(|byte| byte.is_ascii_digit())
    }

    /// Whether it had `0x` or the like before it.
    pub(super) fn is_marked(&self) -> bool {
        self.gap.ends_with('$')
    }

    /// How many bytes it spells.
    pub(super) fn len(&self) -> usize {
        self.hex.len().div_ceil(2) + usize::from(self.byte.is_some())
    }
}

pub(super) fn is_hex(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// `line` without colours and full-width characters.
pub(super) fn visible(line: &str) -> String {
    let mut parts = line.split("\x1B[");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let end = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain += end.strip_prefix(|c: char| c.is_ascii_alphabetic()).unwrap_or(end);
    }
    if plain.is_ascii() { plain } else { plain.chars().map(narrow).collect() }
}

/// `line` with `$` for each of the ways to mark a number as hex.
pub(super) fn marked(line: &str) -> String {
    // Any of these may also stand before a number, where it would be taken for part of the word.
    let marks = HEX_MARKS.into_iter().map(|mark| (mark, "$")).chain([("\\t", " ")]);
    marks.fold(line.into(), |line, (mark, with)| match line.contains(mark) {
        true => line.replace(mark, with),
        false => line,
    })
}

/// The ASCII character for a full-width one, as East Asian keyboards type them.
fn narrow(c: char) -> char {
    match c {
        '\u{FF01}'..='\u{FF5E}' => char::from((u32::from(c) - 0xFEE0) as u8),
        _ => c,
    }
}

/// The bytes of `text`, which is nothing but hex. The error is the number of a word that is not.
pub(crate) fn spell(text: &str) -> Result<Vec<u8>, usize> {
    let text = marked(&visible(text));
    let words = split(&text);
    match words.iter().position(|word| word.len() == 0 || word.gap.contains(char::is_alphabetic)) {
        Some(index) => Err(index + 1),
        None => Ok(words.iter().flat_map(Word::bytes).collect()),
    }
}

pub(super) fn first(line: &str) -> Option<&str> {
    line.split(|c: char| !c.is_ascii_alphanumeric()).find(|word| !word.is_empty())
}

pub(super) fn split(mut line: &str) -> Vec<Word<'_>> {
    let mut words = Vec::new();
    while let Some(start) = line.find(|c: char| c.is_ascii_alphanumeric()) {
        let (gap, rest) = line.split_at(start);
        let len = rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len());
        words.push(Word::new(gap, &rest[..len]));
        line = &rest[len..];
    }
    words
}

/// `gap` with all that a person's typing may vary made the same: one or two spaces of any kind.
pub(super) fn style(gap: &str) -> Cow<'_, str> {
    match gap.chars().all(char::is_whitespace) {
        true if gap.chars().count() <= 2 => " ".into(),
        true => "   ".into(),
        false => gap.into(),
    }
}
