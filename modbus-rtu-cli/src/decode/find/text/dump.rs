//! Hex dumps, which are known by their offsets and by their column of text.

use super::words::{self, Radix, Word, is_hex};

/// The most bytes that a `*` is taken to stand for. No frame is longer.
const MOST_REPEATED: u64 = 1024;
/// No row of a dump is longer, even behind a log's prefix.
const LONGEST_ROW: usize = 512;

/// A line with a column at its end that shows its bytes as characters.
#[derive(Clone, Copy)]
pub(super) struct Shown<'a> {
    /// All before that column.
    pub(super) row: &'a str,
    /// Just the bytes, or the row if its front may be more of them.
    pub(super) data: &'a str,
    radix: Radix,
    /// How many bytes there are.
    len: usize,
}

impl<'a> Shown<'a> {
    /// The column must agree with the bytes before it. That holds at one place at most, whatever
    /// the tool and the spacing.
    pub(super) fn find(line: &'a str) -> Option<Self> {
        let words = words::split(Some(line).filter(|line| line.len() <= LONGEST_ROW)?);
        let size = |word: &Word<'_>| word.gap.len() + word.text.len();
        let cut = |first: usize, radix| {
            let start = words[..first].iter().map(size).sum();
            let is_set_off = words[first].gap.ends_with("  ") || words[first].gap.ends_with(": ");
            let (mut end, mut bytes) = (start, Vec::new());
            data(&words[first..], words[first].text.len(), radix).find_map(|word| {
                end += size(&word);
                bytes.extend(word.bytes());
                let (row, text) = line.split_at(end);
                // In `… 0 33 3`, the last number only happens to show the one before it.
                let is_apart = text.starts_with("  ") || bytes.len() >= 4 || first == 1;
                let data = if is_set_off { &row[start..] } else { row };
                (is_apart && shows(text, &bytes)).then_some(Self {
                    row,
                    data,
                    radix,
                    len: bytes.len(),
                })
            })
        };
        (0..words.len()).find_map(|at| cut(at, Radix::Hex).or_else(|| cut(at, Radix::Binary)))
    }
}

/// Whether `text` is `bytes` as characters, between bars or not. Tools differ on dots and spaces.
fn shows(text: &str, bytes: &[u8]) -> bool {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && *byte != b'.';
    let agrees = |text: &str| {
        let widths = bytes.iter().filter(|&&byte| byte != b' ').count()..=bytes.len();
        text.bytes().filter(is_plain).eq(bytes.iter().copied().filter(is_plain))
            && widths.contains(&text.chars().filter(|c| !c.is_whitespace()).count())
    };
    let inner = text.trim().strip_prefix(['|', '>']).and_then(|it| it.strip_suffix(['|', '<']));
    text.starts_with([' ', '\t']) && (agrees(text) || inner.is_some_and(agrees))
}

/// The first `words`, as far as they are spaced like a row's data and have up to `digits` digits.
fn data<'a>(words: &[Word<'a>], digits: usize, radix: Radix) -> impl Iterator<Item = Word<'a>> {
    let words = words.iter().map(move |word| word.in_radix(radix)).enumerate();
    words.map_while(move |(index, word)| {
        let is_joined = match word.gap.trim_end_matches('$') {
            " " | "\t" => true,
            gap => index == 0 || index % 4 == 0 && matches!(gap, "  " | "-" | " - "),
        };
        (is_joined && word.len() > 0 && (2..=digits).contains(&word.text.len())).then_some(word)
    })
}

/// How a dump writes its bytes. Its first row decides that.
#[derive(Clone, Copy)]
struct Layout {
    radix: Radix,
    /// Of each word.
    digits: usize,
    /// Plain `hexdump` and `od -x` print 16-bit words as a PC keeps them, low byte first.
    is_swapped: bool,
    has_text: bool,
    /// The radix of the offsets, once a second row has shown that.
    counts_in: Option<u32>,
}

/// The latest row of one direction. Wireshark counts the two of a stream apart, and indents one.
#[derive(Default)]
struct Side {
    indent: usize,
    offset: String,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Dump {
    layout: Option<Layout>,
    sides: [Side; 2],
    /// The side of the latest row.
    side: usize,
    /// A `*` has said that the latest row is repeated up to the next offset.
    is_repeated: bool,
}

pub(super) struct Row {
    pub(super) side: usize,
    pub(super) bytes: Vec<u8>,
    /// It does not go on from the row before on its side.
    pub(super) is_first: bool,
    /// That is because rows are missing.
    pub(super) has_gap: bool,
}

impl Dump {
    /// The bytes of `line`, if that begins a dump or goes on with one.
    pub(super) fn read(&mut self, line: &str) -> Option<Row> {
        let is_repeated = std::mem::take(&mut self.is_repeated);
        if self.layout.is_some() && line.trim() == "*" {
            self.is_repeated = true;
            return Some(Row { side: self.side, bytes: vec![], is_first: false, has_gap: false });
        }
        let (marked, indent) = (words::marked(line), line.len() - line.trim_start().len());
        let offset =
            words::first(&marked).filter(|it| (4..=16).contains(&it.len()) && is_hex(it))?;
        let text = Shown::find(line);

        let usual = if self.sides[self.side].indent == indent { self.side } else { 1 - self.side };
        let known = self.layout.and_then(|layout| {
            let step = |side: usize| self.sides[side].step(offset, layout, is_repeated);
            let (side, (radix, skipped)) =
                [usual, 1 - usual].into_iter().find_map(|side| Some((side, step(side)?)))?;
            Some((side, Layout { counts_in: Some(radix), ..layout }, skipped))
        });
        let is_zero = offset.bytes().all(|digit| digit == b'0');
        let has_gap = known.is_none() && !is_zero && self.layout.is_some_and(Layout::is_counted);
        let (side, layout, skipped) = match known {
            Some(known) => known,
            None if is_zero || text.is_some() => (usual, Layout::of(line, text)?, 0),
            None => return None,
        };
        let text = text.filter(|_| layout.has_text);
        let data = layout.bytes(text.map_or(line, |text| text.row));
        let repeated = self.sides[side].bytes.iter().cycle().take(skipped);
        let bytes = repeated.chain(&data).copied().collect();
        self.sides[side] = Side { indent, offset: offset.into(), bytes: data };
        (self.layout, self.side) = (Some(layout), side);
        Some(Row { side, bytes, is_first: known.is_none(), has_gap })
    }

    /// Says that the dump is over.
    pub(super) fn end(&mut self) {
        *self = Self::default();
    }
}

impl Side {
    /// If a row at `offset` goes on from here: the offsets' radix, and the bytes that a `*` hides.
    fn step(&self, offset: &str, layout: Layout, is_repeated: bool) -> Option<(u32, usize)> {
        // `od` counts in octal. Behind a `*`, only its seven digits before single bytes say so.
        let is_od = offset.len() == 7 && layout.digits == 2;
        let radices = if is_od { [8, 16, 10] } else { [16, 8, 10] }.into_iter();
        radices.filter(|&radix| layout.counts_in.is_none_or(|it| it == radix)).find_map(|radix| {
            let (number, width) =
                (|text| u64::from_str_radix(text, radix), self.bytes.len() as u64);
            let step = number(offset).ok()?.checked_sub(number(&self.offset).ok()?)?;
            let skipped = step.checked_sub(width)?;
            let fits = if is_repeated { skipped.checked_rem(width)? == 0 } else { skipped == 0 };
            fits.then_some((radix, skipped.min(MOST_REPEATED) as usize))
        })
    }
}

impl Layout {
    /// That of a first row, which may have a column of `text`.
    fn of(line: &str, text: Option<Shown<'_>>) -> Option<Self> {
        let marked = words::marked(line);
        let [offset, first, ..] = words::split(&marked)[..] else { return None };
        let digits = first.text.len();
        let layout = Self {
            radix: text.map_or(Radix::Hex, |text| text.radix),
            digits,
            is_swapped: offset.text.len() == 7 && digits == 4 && first.gap == " ",
            has_text: text.is_some(),
            counts_in: None,
        };
        // `0000 0000 0006 0103` is Modbus TCP in words, and `0000 01` a time and a byte.
        let is_word = digits >= offset.text.len() && first.gap == " ";
        // Behind a number that only looks like an offset, a log has more of its prefix.
        let is_row = match text {
            Some(text) => layout.bytes(text.row).len() == text.len,
            None => layout.bytes(line).len() >= 4,
        };
        (is_row && !is_word).then_some(layout)
    }

    const fn is_counted(self) -> bool {
        self.counts_in.is_some()
    }

    /// The bytes behind the offset of `row`.
    fn bytes(self, row: &str) -> Vec<u8> {
        let marked = words::marked(row);
        let words = words::split(&marked);
        let mut words = words.get(1..).unwrap_or_default();
        if !words.first().is_some_and(|first| first.gap.contains([' ', '\t', ':'])) {
            return Vec::new();
        }
        // A column of text that does not agree is still none of the usual sixteen bytes.
        if words.get(16).is_some_and(|word| word.gap == "  ")
            && data(&words[16..], self.digits, self.radix).count() < (words.len() - 16).min(8)
        {
            words = &words[..16];
        }
        let mut bytes = Vec::new();
        for word in data(words, self.digits, self.radix) {
            match self.is_swapped {
                true => bytes.extend(word.bytes().rev()),
                false => bytes.extend(word.bytes()),
            }
        }
        bytes
    }
}
