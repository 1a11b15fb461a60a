//! Finding things by a name that was typed, or mistyped.

use crate::error::{Error, Result};

/// `name` without what people get wrong: case, spaces, hyphens and underscores.
pub(crate) fn plain(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, ' ' | '-' | '_')).flat_map(char::to_lowercase).collect()
}

/// The one of `items` that is called `typed`.
pub(crate) fn find<'a, T>(
    kind: &str,
    typed: &str,
    items: &'a [T],
    name: impl Fn(&'a T) -> &'a str,
    otherwise: &str,
) -> Result<&'a T> {
    let wanted = plain(typed);
    let found = items.iter().find(|item| plain(name(item)) == wanted);
    found.ok_or_else(|| unknown(kind, typed, items.iter().map(name), otherwise))
}

/// The error for a `kind` of thing called `typed`: the nearest of `names`, or `otherwise`.
pub(crate) fn unknown<'a>(
    kind: &str,
    typed: &str,
    names: impl Iterator<Item = &'a str>,
    otherwise: &str,
) -> Error {
    let advice = match nearest(typed, names).as_slice() {
        [] => otherwise.into(),
        [only] => format!("did you mean {only}?"),
        [others @ .., last] => format!("did you mean {} or {last}?", others.join(", ")),
    };
    Error::Usage(format!("no {kind} is called '{typed}'; {advice}"))
}

/// Up to four of `names`: those the fewest slips away, or else those that contain `typed`.
fn nearest<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let typed = plain(typed);
    let tolerated = typed.len().div_ceil(3);
    let mut ranked: Vec<_> = names
        .filter_map(|name| {
            let candidate = plain(name);
            let slips = strsim::osa_distance(&typed, &candidate);
            let is_part = typed.len() > 2 && candidate.contains(&typed);
            let rank = if is_part { slips.min(2) } else { slips };
            (is_part || slips <= tolerated).then_some((rank, slips, name))
        })
        .collect();
    ranked.sort_unstable();
    ranked.dedup();
    let best = ranked.first().map(|&(rank, ..)| rank);
    ranked
        .iter()
        .filter(|&&(rank, ..)| Some(rank) == best)
        .take(4)
        .map(|&(.., name)| name)
        .collect()
}

/// The names in `words`, each of which may be a list with commas.
pub(crate) fn listed(words: &[String]) -> impl Iterator<Item = &str> {
    words.iter().flat_map(|word| word.split(',')).filter(|name| !name.is_empty())
}

/// The `NAME=VALUE` pairs in `words`, undoing the splitting of `a=0,8 In` and `a = 1`.
pub(crate) fn pairs(words: &[String]) -> Vec<String> {
    let mut pairs = Vec::<String>::new();
    let mut words = words.iter().peekable();
    while let Some(word) = words.next() {
        let is_name = word
            .find('=')
            .map_or_else(|| words.peek().is_some_and(|next| next.starts_with('=')), |at| at > 0);
        match pairs.last_mut() {
            Some(pair) if !is_name => *pair = format!("{pair} {word}"),
            _ => pairs.push(word.clone()),
        }
    }
    pairs
}

/// The name and the value in one of those [`pairs`].
pub(crate) fn split_pair(pair: &str) -> Result<(&str, &str)> {
    let halves = pair.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
    halves.ok_or_else(|| Error::Usage(format!("expected POINT=VALUE, not '{pair}'")))
}
