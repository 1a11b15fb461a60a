//! Numbers, times and addresses as people type them.

use std::fmt::Display;

use modbus_rtu_core::quantity::{DateTime, Decimal, Seconds, ValueError};
use modbus_rtu_core::{Duration, UnitId};
use time::OffsetDateTime;

/// A parser of whole numbers from `min` to `max`, in decimal or `0x` hex.
pub(crate) fn within<T>(min: T, max: T) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: Copy + Display + PartialOrd + TryFrom<i128>,
{
    move |text| {
        // `40.001` may be forty thousand and one, and `1.000` a thousand.
        let whole = Decimal::parse(text).ok().filter(|_| !text.contains(['.', ',']));
        whole
            .and_then(|number| T::try_from(number.to_fixed(0).ok()?).ok())
            .filter(|number| (min..=max).contains(number))
            .ok_or_else(|| format!("expected a whole number from {min} to {max}"))
    }
}

/// Any unit. The specification reserves 248 to 255, but devices are found there too.
pub(crate) fn unit(text: &str) -> Result<UnitId, String> {
    within(0, u8::MAX)(text)
        .map(UnitId::including_reserved)
        .map_err(|_| "units are 1 to 255, and 0 is broadcast".into())
}

/// Units in rising order, each once.
#[derive(Clone, Debug)]
pub(crate) struct Units(pub(crate) Vec<UnitId>);

/// One unit, or a list such as `1,3-5`. The broadcast address can only stand alone.
pub(crate) fn units(text: &str) -> Result<Units, String> {
    let mut units = Vec::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').or(part.split_once("..")).unwrap_or((part, part));
        match (unit(first)?.get(), unit(last)?.get()) {
            (first, last) if first <= last && (first > 0 || (last == 0 && part == text)) => {
                units.extend((first..=last).map(UnitId::including_reserved));
            }
            _ => return Err("expected units from 1 upwards, such as 1-32,100".into()),
        }
    }
    units.sort_unstable();
    units.dedup();
    Ok(Units(units))
}

/// Milliseconds, unless it has a unit.
pub(crate) fn timeout(text: &str) -> Result<Duration, String> {
    let millis = match text.ends_with(char::is_alphabetic) && !text.starts_with("0x") {
        true => interval(text).ok().map(Duration::as_millis),
        false => within(1, u64::MAX)(text).ok(),
    };
    millis
        .filter(|&millis| millis <= 3_600_000)
        .map(Duration::from_millis)
        .ok_or_else(|| "expected 1 to 3600000 milliseconds, or a time like 2s".into())
}

/// Seconds, unless it has a unit.
pub(crate) fn interval(text: &str) -> Result<Duration, String> {
    match text.parse().map(Seconds::millis) {
        Ok(millis @ 1..) => Ok(Duration::from_millis(millis.unsigned_abs())),
        _ => Err("expected a time like 500ms, 1s or 5min".into()),
    }
}

/// `HOST:PORT`, where an IPv6 host is in brackets.
pub(crate) fn socket(text: &str, default_port: Option<u16>) -> Result<String, String> {
    match (text.rsplit_once(':').filter(|_| !text.ends_with(']')), default_port) {
        (Some((host, port)), _) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.into())
        }
        (None, Some(port)) if !text.is_empty() => Ok(format!("{text}:{port}")),
        _ => Err("expected HOST:PORT, such as 192.0.2.10:502".into()),
    }
}

/// A calendar time, or `now`.
pub(crate) fn date_time(text: &str) -> Result<DateTime, ValueError> {
    if !text.trim().eq_ignore_ascii_case("now") {
        return text.parse();
    }
    whole_seconds(local_time())
}

/// Waits until a second begins, and gives that local time.
pub(crate) fn await_next_second() -> Result<DateTime, ValueError> {
    let now = local_time();
    let rest = std::time::Duration::from_nanos((1_000_000_000 - now.nanosecond()).into());
    std::thread::sleep(rest);
    whole_seconds(now + rest)
}

fn whole_seconds(now: OffsetDateTime) -> Result<DateTime, ValueError> {
    let year = now.year().try_into().map_err(|_| ValueError::Overflow)?;
    DateTime::new(year, now.month().into(), now.day(), now.hour(), now.minute(), now.second())
        .ok_or(ValueError::Overflow)
}

/// The local time as in RFC 3339, to the millisecond.
pub(crate) fn timestamp() -> String {
    let now = local_time();
    let (hour, minute, second, millisecond) = now.to_hms_milli();
    let sign = if now.offset().is_negative() { '-' } else { '+' };
    let offset = now.offset().whole_minutes().abs();
    let zone = format!("{sign}{:02}:{:02}", offset / 60, offset % 60);
    format!("{}T{hour:02}:{minute:02}:{second:02}.{millisecond:03}{zone}", now.date())
}

fn local_time() -> OffsetDateTime {
    OffsetDateTime::now_local().unwrap_or_else(|_| OffsetDateTime::now_utc())
}
