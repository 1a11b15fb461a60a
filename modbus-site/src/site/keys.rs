//! The keys of one TOML table, each with its place in the file.

use std::ops::RangeInclusive;
use std::time::Duration;

use modbus_rtu_core::quantity::Seconds;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The offset of a mistake in the file, and what it is.
pub(super) type Mistake = (usize, String);

/// A table whose keys have all been found to be known.
#[derive(Clone, Copy)]
pub(super) struct Keys<'a> {
    table: &'a DeTable<'a>,
    /// Where the table begins.
    pub(super) start: usize,
}

impl<'a> Keys<'a> {
    /// A misspelt key would leave its default in force unseen, so each must be one of `known`.
    pub(super) fn new(
        table: &'a DeTable<'a>,
        start: usize,
        known: &[&str],
    ) -> Result<Self, Mistake> {
        let is_known = |key: &str| known.iter().any(|it| it.eq_ignore_ascii_case(key));
        let unknown = table.keys().filter(|key| !is_known(key.get_ref()));
        if let Some(key) = unknown.min_by_key(|key| key.span().start) {
            let likeness = |it: &str| strsim::jaro_winkler(it, key.get_ref());
            let advice = match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
                Some(best) if likeness(best) > 0.85 => format!("did you mean `{best}`?"),
                _ => format!("known are {}", known.join(", ")),
            };
            return Err((key.span().start, format!("`{key}` does not belong here; {advice}")));
        }
        for key in table.keys() {
            if table.keys().filter(|it| it.get_ref().eq_ignore_ascii_case(key.get_ref())).count()
                > 1
            {
                return Err((key.span().start, format!("`{key}` is given twice")));
            }
        }
        Ok(Self { table, start })
    }

    fn item(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        let mut items = self.table.iter();
        items.find(|(name, _)| name.get_ref().eq_ignore_ascii_case(key)).map(|(_, item)| item)
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.item(key).is_some()
    }

    /// A mistake in the line of `key`.
    pub(super) fn mistake(&self, key: &str, message: impl Into<String>) -> Mistake {
        (self.item(key).map_or(self.start, |item| item.span().start), message.into())
    }

    /// The value of `key` as on the command line, where quotes make no difference.
    pub(super) fn get<T>(
        &self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>, Mistake> {
        let Some(item) = self.item(key) else { return Ok(None) };
        let value = match item.get_ref() {
            DeValue::String(text) => parse(text),
            DeValue::Integer(number) => parse(&number.to_string()),
            DeValue::Float(number) => parse(number.as_str()),
            DeValue::Boolean(state) => parse(&state.to_string()),
            _ => Err("expected one value".into()),
        };
        value.map(Some).map_err(|why| self.mistake(key, format!("{key}: {why}")))
    }

    /// As [`Self::get`], for a key that `owner` must have.
    pub(super) fn need<T>(
        &self,
        owner: &str,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, Mistake> {
        self.get(key, parse)?.ok_or_else(|| self.mistake(key, format!("{owner} has no `{key}`")))
    }

    pub(super) fn flag(&self, key: &str) -> Result<bool, Mistake> {
        Ok(self.get(key, one_of(&[("true", true), ("false", false)]))?.unwrap_or(false))
    }

    /// The table at `key`.
    pub(super) fn table(&self, key: &str, known: &[&str]) -> Result<Option<Self>, Mistake> {
        let Some(item) = self.item(key) else { return Ok(None) };
        let wrong = || self.mistake(key, format!("expected {key} = {{ NAME = VALUE, ... }}"));
        Self::new(item.get_ref().as_table().ok_or_else(wrong)?, item.span().start, known).map(Some)
    }

    /// The tables at `key`, which a file begins with `header`.
    pub(super) fn tables(
        &self,
        key: &str,
        header: &str,
        known: &[&str],
    ) -> Result<Vec<Self>, Mistake> {
        let Some(item) = self.item(key) else { return Ok(Vec::new()) };
        let wrong = || self.mistake(key, format!("each {key} begins with a line {header}"));
        let keys = |item: &'a Spanned<DeValue<'a>>| {
            Self::new(item.get_ref().as_table().ok_or_else(wrong)?, item.span().start, known)
        };
        item.get_ref().as_array().ok_or_else(wrong)?.iter().map(keys).collect()
    }
}

pub(super) fn one_of<T: Copy>(choices: &[(&str, T)]) -> impl Fn(&str) -> Result<T, String> {
    move |text| {
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            format!("expected one of {}", names.join(", "))
        })
    }
}

pub(super) fn within(range: RangeInclusive<u32>) -> impl Fn(&str) -> Result<u32, String> {
    move |text| {
        let number =
            text.strip_prefix("0x").map_or(text.parse(), |it| u32::from_str_radix(it, 16)).ok();
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            format!("expected a whole number from {} to {}", range.start(), range.end())
        })
    }
}

/// A time from `least` milliseconds to an hour. Without a unit it is in milliseconds.
pub(super) fn millis(least: i64) -> impl Fn(&str) -> Result<modbus_rtu_core::Duration, String> {
    move |text| {
        let with_unit = text.ends_with(char::is_alphabetic);
        let millis =
            if with_unit { text.parse().map(Seconds::millis).ok() } else { text.parse().ok() };
        (millis.filter(|millis| (least..=3_600_000).contains(millis)))
            .map(|millis| modbus_rtu_core::Duration::from_millis(millis.unsigned_abs()))
            .ok_or(format!("expected {least} to 3600000 milliseconds, or a time like \"2s\""))
    }
}

/// A time of up to a day. Without a unit it is in seconds.
pub(super) fn period(text: &str) -> Result<Duration, String> {
    match text.parse().map(Seconds::millis) {
        Ok(millis @ 1..=86_400_000) => Ok(Duration::from_millis(millis.unsigned_abs())),
        _ => Err(r#"expected a time like "500ms", "1s" or "5min", of a day at most"#.into()),
    }
}

/// `HOST:PORT`, where an IPv6 host is in brackets.
pub(super) fn socket(default_port: Option<u16>) -> impl Fn(&str) -> Result<String, String> {
    move |text| match (text.rsplit_once(':').filter(|_| !text.ends_with(']')), default_port) {
        (Some((host, port)), _) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.into())
        }
        (None, Some(port)) if !text.is_empty() => Ok(format!("{text}:{port}")),
        _ => Err("expected HOST:PORT, such as \"192.0.2.10:502\"".into()),
    }
}

pub(super) fn text(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("it is empty".into()) } else { Ok(text.into()) }
}
