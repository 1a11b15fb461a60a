//! One line of hex, as people paste it.

use modbus_rtu_core::Instant;
use modbus_rtu_core::wire::{Frame, MAX_FRAME};

pub(super) enum Content {
    /// A blank line, a rule or a comment.
    Nothing,
    /// Frames with a good CRC, or one without.
    Frames(Vec<Vec<u8>>),
    /// One byte of a timed capture.
    Sample(Instant, u8),
    /// A title, or other text.
    Prose,
    /// Hex with something wrong in it.
    Faulty(String),
}

/// `01 03` is the start of a frame, unless the input `is_timed`.
pub(super) fn read(line: &str, is_timed: bool) -> Content {
    let line = line.split('#').next().unwrap_or_default();
    let line = line.split("//").next().unwrap_or_default();
    let line = line.replace("0x", " ").replace("0X", " ").replace("\\x", " ");
    let words = words(&line);
    if !line.contains(char::is_alphanumeric) {
        return Content::Nothing;
    }
    let whole = bytes(&words);
    if let Some(frames) = whole.as_deref().ok().and_then(split) {
        return Content::Frames(frames);
    }
    if let [time, byte] = words[..]
        && (is_timed || time.len() != 2)
        && let (Ok(micros), 1..=2, Ok(byte)) =
            (time.parse(), byte.len(), u8::from_str_radix(byte, 16))
    {
        return Content::Sample(Instant::from_micros(micros), byte);
    }
    let labelled = [": ", "> ", "< "].iter().filter_map(|mark| line.rfind(mark)).max();
    let labelled = labelled
        .and_then(|at| bytes(&self::words(&line[at + 2..])).ok())
        .filter(|bytes| bytes.len() >= 4);
    match (whole, labelled) {
        (Ok(bytes), labelled) => {
            Content::Frames(labelled.as_deref().and_then(split).unwrap_or(vec![bytes]))
        }
        (Err(_), Some(bytes)) => Content::Frames(split(&bytes).unwrap_or(vec![bytes])),
        (Err(bad), None) => {
            among_text(&words).map_or_else(|| complain(&words, bad), Content::Frames)
        }
    }
}

fn words(line: &str) -> Vec<&str> {
    let is_gap = |c: char| c.is_whitespace() || ",;[]<>{}()\"'|\u{200B}\u{FEFF}".contains(c);
    let words = line.split(is_gap).filter(|word| !word.is_empty());
    // Hyphens and colons part bytes, but also the fields of a date or a time.
    let parts_bytes =
        |word: &str| word.split(['-', ':']).all(|part| part.len() == 2) && word.len() > 8;
    words
        .flat_map(|word| word.splitn(if parts_bytes(word) { usize::MAX } else { 1 }, ['-', ':']))
        .collect()
}

/// The bytes, or the first word that is none.
fn bytes<'a>(words: &[&'a str]) -> Result<Vec<u8>, &'a str> {
    let mut bytes = Vec::new();
    for &word in words {
        let digits = word.strip_suffix(['h', 'H']).unwrap_or(word);
        let digits: Option<Vec<_>> =
            digits.chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect();
        match digits.ok_or(word)?[..] {
            [digit] => bytes.push(digit),
            ref digits @ [_, _, ..] if digits.len() % 2 == 0 => {
                bytes.extend(digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]));
            }
            _ => return Err(word),
        }
    }
    Ok(bytes)
}

/// The good frames that make up all of `bytes`.
fn split(mut bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut frames = Vec::new();
    while Frame::parse(bytes).is_err() {
        let mut fronts = (4..bytes.len().min(MAX_FRAME + 1)).map(|len| bytes.split_at(len));
        // A good frame with a zero behind it has a good CRC too, so the shortest is the real one.
        let (frame, rest) = fronts.find(|(front, _)| Frame::parse(front).is_ok())?;
        frames.push(frame.to_vec());
        bytes = rest;
    }
    frames.push(bytes.to_vec());
    Some(frames)
}

/// Frames between words of text, as in a log. Their CRC shows that they are meant.
fn among_text(words: &[&str]) -> Option<Vec<Vec<u8>>> {
    words.split(|word| bytes(&[word]).is_err()).find_map(|run| split(&bytes(run).ok()?))
}

fn complain(words: &[&str], bad: &str) -> Content {
    let is_hexlike = |word: &&&str| {
        word.contains(|c: char| c.is_ascii_digit()) && {
            3 * word.chars().filter(char::is_ascii_hexdigit).count() >= 2 * word.len()
                && !word.contains(['-', ':', '/', '.'])
        }
    };
    if 2 * words.iter().filter(is_hexlike).count() <= words.len() {
        return Content::Prose;
    }
    // The word is not shown in full: it may be long, or part of a password.
    let why = if bad.chars().all(|c| c.is_ascii_hexdigit()) {
        "has an odd number of digits"
    } else {
        "is not hex"
    };
    let place = words.iter().position(|word| *word == bad).unwrap_or(0) + 1;
    Content::Faulty(format!("word {place} {why}"))
}
