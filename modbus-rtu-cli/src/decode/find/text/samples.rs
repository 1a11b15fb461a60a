//! The lines of a timed capture: the microsecond at which a byte ended, and that byte.

use modbus_rtu_core::Instant;

use super::words::Word;

pub(super) const FORM: &str = "expected whole microseconds, and one byte in hex";

pub(super) fn read(words: &[Word<'_>]) -> Option<(Instant, u8)> {
    let (micros, byte) = match words {
        [time, byte] if time.is_decimal() => (time.text.parse().ok()?, byte),
        [time @ .., byte] if (2..=3).contains(&time.len()) => (spreadsheet_number(time)?, byte),
        _ => return None,
    };
    let is_apart = !matches!(byte.gap, "." | "-" | "/") && !words[0].gap.ends_with(['-', '.']);
    let byte = byte.bytes().next().filter(|_| byte.len() == 1 && is_apart)?;
    Some((Instant::from_micros(micros), byte))
}

/// Whether `words`, which are none, were meant as a time and a byte.
pub(super) fn is_meant(words: &[Word<'_>]) -> bool {
    words[0].is_decimal() || words.last().is_some_and(|it| it.len() == 1 && it.text.len() == 2)
}

/// A whole number that a spreadsheet has written as `31597.0` or `3.1597E+04`.
fn spreadsheet_number(words: &[Word<'_>]) -> Option<u64> {
    let rest: String = words[1..].iter().flat_map(|word| [word.gap, word.text]).collect();
    // `31.000` may be thirty-one thousand.
    let is_plain = matches!(&*rest, ".0" | ".00") || rest.contains("E+") || rest.contains("e+");
    let number: f64 = format!("{}{rest}", words[0].text).parse().ok().filter(|_| is_plain)?;
    (number.fract() == 0.0 && number < 1e15).then_some(number as u64)
}
