//! The page. Its template escapes all text, and it needs no other file.

use std::time::{Duration, SystemTime};

use maud::{DOCTYPE, Markup, PreEscaped, html};
use modbus_breaker::{Mode, Position, Status};
use modbus_rtu_core::quantity::Current;

use crate::event::timestamp;
use crate::monitor::{Board, Traffic, lock};
use crate::quantities::{alarms, is_tripped};
use crate::{Bus, Reading};

/// How many events are shown.
const EVENTS: usize = 30;
/// How many values of a mapped device are shown without a click.
const VALUES: usize = 6;

pub(super) fn render(board: &Board) -> String {
    let buses = board.buses();
    let units = || buses.iter().flat_map(|(.., readings)| readings);
    let count =
        |is: fn(&Status) -> bool| units().filter_map(Reading::status).filter(|it| is(it)).count();
    let concerns = [
        (count(|it| is_tripped(it) == Some(true)), "tripped", "tripped"),
        (count(|it| !it.alarms.is_empty()), "with alarms", "alarm"),
        (units().filter(|it| it.failure().is_some()).count(), "offline", "offline"),
        (count(|it| it.position == Position::Open), "open", "open"),
        (count(|it| it.position == Position::Closed), "closed", "closed"),
    ];
    let events: Vec<_> = lock(&board.backlog).lines().rev().take(EVENTS).cloned().collect();
    let troubles = [&board.journal_trouble, &board.broker_trouble].map(|it| lock(it).clone());
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                noscript { meta http-equiv="refresh" content="5"; }
                link rel="icon" href="data:,";
                title { (board.site.name()) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                p #lost .trouble hidden role="alert" { "The monitor does not answer. What is shown here is old." }
                main {
                    header {
                        h1 { (board.site.name()) }
                        @for (count, words, class) in concerns {
                            @if count > 0 { span .pill .(class) { (count) " " (words) } }
                        }
                        span .quiet { "as of " (time(&timestamp(SystemTime::now()))) }
                    }
                    @for trouble in troubles.iter().flatten() { p .trouble { (trouble) } }
                    div .buses {
                        @for (bus, traffic, readings) in &buses { (section(bus, traffic, readings)) }
                    }
                    aside {
                        h2 { "Latest events" }
                        @if events.is_empty() { p .quiet { "None so far." } }
                        ol {
                            @for event in events.iter().map(|line| line.fields()) {
                                li .(format!("is-{}", event.event)) {
                                    (time(&event.time)) b { (event.name) } " " (event.in_words())
                                }
                            }
                        }
                    }
                }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    };
    page.into_string()
}

/// The script shows it in the reader's own time zone.
fn time(utc: &str) -> Markup {
    html! { time datetime=(utc) { (utc) } }
}

fn section(bus: &Bus, traffic: &Traffic, readings: &[Reading]) -> Markup {
    let lateness = super::lateness(readings);
    html! {
        section {
            h2 {
                (bus.name()) " "
                @if traffic.is_down {
                    span .pill .offline { "bus down" }
                } @else {
                    span .quiet {
                        (format!("{:.0} % busy", 100.0 * traffic.load))
                        @if lateness.as_secs() > 0 { ", polls up to " (age(lateness)) " late" }
                    }
                }
            }
            div .units { @for reading in readings { (card(reading)) } }
        }
    }
}

fn card(reading: &Reading) -> Markup {
    let unit = &reading.0.unit;
    let state = match reading.status() {
        Some(status) if is_tripped(status) == Some(true) && status.position != Position::Closed => {
            "tripped"
        }
        Some(status) => status.position.name(),
        None if reading.failure().is_some() => "offline",
        None if reading.time().is_none() => "waiting",
        None if reading.values().next().is_some() => "online",
        None => "stale",
    };
    let device = reading.kind().or(unit.kind()).map(|kind| kind.title().into());
    let device = device.or_else(|| Some(unit.map()?.0.file_name()?.to_string_lossy()));
    html! {
        article .(state) {
            h3 { span { (reading.name()) } span .pill .(state) { (state) } }
            @if let Some(status) = reading.status() {
                (breaker(status, reading.nameplate().and_then(|it| it.rating)))
            }
            (values(reading))
            @if let Some(failure) = reading.failure() { p { (failure) } }
            footer .quiet {
                span { @if let Some(device) = device { (device) ", " } "unit " (unit.peer().unit().get()) }
                span { @match reading.0.read_at {
                    Some((at, _)) => { "read " (age(at.elapsed())) " ago" }
                    None => "never read",
                } }
            }
        }
    }
}

fn breaker(status: &Status, rating: Option<Current>) -> Markup {
    let phases = status.currents.phases();
    let highest = phases.into_iter().flatten().max();
    let rating = rating.filter(|&rating| rating > Current::default());
    let share = highest.zip(rating).map(|(it, rating)| 100.0 * it.to_f64() / rating.to_f64());
    let flags = [
        (
            status.trip_latched == Some(true) && status.position == Position::Closed,
            "trip not reset",
        ),
        (status.withdrawn == Some(true), "withdrawn"),
        (status.mode == Some(Mode::Local), "local"),
        (status.currents.at_ceiling, "beyond its range"),
    ];
    html! {
        p .load {
            b { @match highest { Some(current) => (current), None => "no current given" } }
            @if let Some(rating) = rating {
                span { @if let Some(share) = share { (format!("{share:.0} % of ")) } @else { "rated " } (rating) }
            }
        }
        @if let Some(share) = share {
            div .bar .high[share >= 80.0] .over[share >= 100.0] {
                div style=(format!("width:{:.0}%", share.clamp(0.0, 100.0))) {}
            }
        }
        @if highest.is_some() {
            p .quiet .phases {
                @for (name, current) in ["L1", "L2", "L3"].into_iter().zip(phases) {
                    span { (name) " " @match current { Some(current) => (current), None => "n/a" } }
                }
            }
        }
        p .flags {
            @for alarm in alarms(status) { span .pill .alarm { (alarm) } }
            @for (_, words) in flags.iter().filter(|flag| flag.0) { span .pill { (words) } }
        }
        p {
            span .quiet { "Last trip: " }
            @match &status.last_trip {
                Some(trip) => {
                    (trip.cause)
                    @if !trip.detail.is_empty() { " (" (trip.detail) ")" }
                    @if let Some(time) = trip.time { ", " span .whole title="by the unit's clock" { (time) } }
                }
                None if status.trip_unreadable || status.mode.is_none() => "not known",
                None => "none",
            }
        }
    }
}

fn values(reading: &Reading) -> Markup {
    let rows: Vec<_> = reading
        .values()
        .map(|(point, value)| html! { dt { (point.name()) } dd { (value) " " (point.unit()) } })
        .collect();
    let (first, rest) = rows.split_at(rows.len().min(VALUES));
    html! {
        @if !first.is_empty() { dl { @for row in first { (row) } } }
        @if !rest.is_empty() {
            details data-unit=(reading.name()) {
                summary .quiet { (rest.len()) " more" }
                dl { @for row in rest { (row) } }
            }
        }
    }
}

fn age(time: Duration) -> String {
    match time.as_secs() {
        ..10 => format!("{:.1} s", time.as_secs_f64()),
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}
