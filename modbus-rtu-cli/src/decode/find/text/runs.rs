//! Runs: words that stand together in one style, as the bytes of a frame do.

use std::ops::Range;

use super::words::{self, Word, is_hex};

/// The stretches of words that spell as many bytes and have the same gap between them.
pub(super) fn runs(words: &[Word<'_>], is_stamp: &[bool]) -> Vec<Range<usize>> {
    let width = |index: usize| Some(words[index].len()).filter(|&len| len > 0 && !is_stamp[index]);
    // The style of the gap before each word, if that can join it to the word before.
    let links: Vec<_> = (0..words.len())
        .map(|index| {
            let is_alike = index > 0 && width(index).is_some() && width(index) == width(index - 1);
            // A frame of odd length that is written in 16-bit words ends in a single byte.
            let is_tail = index > 0
                && index + 1 == words.len()
                && (width(index - 1), words[index].gap) == (Some(2), " ")
                && (width(index), words[index].text.len()) == (Some(1), 2);
            (is_alike || is_tail).then(|| words::style(words[index].gap))
        })
        .collect();
    let mut reach = Vec::with_capacity(links.len());
    for alike in links.chunk_by(|left, right| left == right) {
        reach.extend(alike.iter().map(|link| if link.is_some() { alike.len() } else { 0 }));
    }
    // A word between two styles goes with the one that reaches further.
    let mut runs = Vec::<Range<usize>>::new();
    for index in (0..words.len()).filter(|&index| width(index).is_some()) {
        let next = links.get(index + 1).filter(|&next| *next != links[index]);
        let is_wanted = next.is_some() && reach[index + 1] >= reach[index];
        let is_behind_label = reach[index] == 1 && ends_label(words[index].gap);
        let is_joined = |run: &&mut Range<usize>| {
            links[index].is_some()
                && !is_wanted
                && !is_behind_label
                && (run.len() == 1 || links[index - 1] == links[index])
        };
        match runs.last_mut().filter(is_joined) {
            Some(run) => run.end += 1,
            None => runs.push(index..index + 1),
        }
    }
    runs
}

/// Whether `gap` parts a numbered label from a single byte, as in `uart-1: 03` and `buf[7]=0x03`.
fn ends_label(gap: &str) -> bool {
    let before_space = gap.trim_end_matches('$').strip_suffix(' ').unwrap_or_default();
    gap.contains('=') || before_space.trim_end().ends_with([':', ']', ')', '>', '<'])
}

/// Which of `words` are parts of a time, a date, a fraction or a network address, or have a unit.
pub(super) fn stamps(words: &[Word<'_>]) -> Vec<bool> {
    let is_chained = |left: &Word<'_>, right: &Word<'_>| {
        matches!(right.gap, ":" | "-" | "/" | ".") && is_hex(left.text) && is_hex(right.text)
    };
    let mut is_stamp = Vec::with_capacity(words.len());
    for chain in words.chunk_by(is_chained) {
        let is_time = chain.len() <= 3 && chain.get(1).is_some_and(|word| word.gap == ":");
        // Bytes have one gap between them and no more than three digits. An address has four parts.
        let is_list = chain[1..].iter().all(|word| word.gap == chain[1].gap)
            && chain.iter().all(|word| word.text.len() <= 3)
            && (chain.len() > 4
                || chain.last().is_some_and(|word| word.gap == "-")
                || chain.iter().all(|word| word.text.len() == 2));
        let is_numeric = (2..=7).contains(&chain.len()) && chain.iter().all(Word::is_decimal);
        // In `117:01 03`, the first byte stands close behind an index.
        if matches!(chain, [index, _] if is_time && index.text.len() != 2) && is_numeric {
            is_stamp.extend([true, false]);
        } else {
            is_stamp.extend(chain.iter().map(|_| is_numeric && (is_time || !is_list)));
        }
    }
    for (is_stamp, pair) in is_stamp.iter_mut().zip(words.windows(2)) {
        let has_unit = pair[1].gap == " " && matches!(pair[1].text, "ms" | "us" | "bytes");
        *is_stamp |= has_unit && pair[0].is_decimal();
    }
    is_stamp
}
