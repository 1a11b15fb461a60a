//! The metrics. They are made anew from the board for each scrape, so none outlives its value.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use modbus_breaker::{Alarms, Mode, Position, Status};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use crate::Reading;
use crate::monitor::{Board, Traffic, lock};
use crate::quantities::{QUANTITIES, is_tripped};

pub(super) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels<'a> = Vec<(&'static str, &'a str)>;
type Fact<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

const OF_UNITS: &[Fact<Reading>] = &[
    ("up", "Whether the unit answered its latest poll, not long ago.", |it| {
        Some(it.is_up().into())
    }),
    ("age_seconds", "How long ago the unit was last read.", |it| {
        Some(it.0.read_at?.0.elapsed().as_secs_f64())
    }),
    ("rating_amperes", "The breaker's rated current.", |it| {
        Some(it.nameplate().filter(|_| it.is_up())?.rating?.to_f64())
    }),
];

const OF_BREAKERS: &[Fact<Status>] = &[
    ("breaker_closed", "Whether the contacts are closed.", |it| {
        (it.position != Position::Unknown).then(|| (it.position == Position::Closed).into())
    }),
    ("breaker_tripped", "Whether a trip waits for a reset.", |it| is_tripped(it).map(f64::from)),
    ("breaker_withdrawn", "Whether it is racked out.", |it| it.withdrawn.map(f64::from)),
    ("breaker_local", "Whether it is in Local mode.", |it| Some((it.mode? == Mode::Local).into())),
    ("currents_saturated", "Whether a current may be higher than it shows.", |it| {
        Some(it.currents.at_ceiling.into())
    }),
    ("breaker_alarms", "How many alarms are raised.", |it| {
        Some(it.alarms.bits().count_ones().into())
    }),
];

pub(super) fn render(board: &Arc<Board>) -> String {
    let (mut registry, mut body) = (Registry::default(), String::new());
    let site = registry.sub_registry_with_prefix("mbrtu");
    site.register_collector(Box::new(Scrape(Arc::clone(board))));
    // Writing to a string cannot fail.
    let _ = text::encode(&mut body, &registry);
    body
}

struct Scrape(Arc<Board>);

impl fmt::Debug for Scrape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Scrape")
    }
}

impl Collector for Scrape {
    fn encode(&self, encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let (board, out) = (&self.0, &mut Families(encoder));
        let buses = board.buses();
        units(out, &buses.iter().flat_map(|(.., readings)| readings).collect::<Vec<_>>())?;

        let each = |get: fn(&Traffic, &[Reading]) -> f64| {
            buses
                .iter()
                .map(move |(bus, traffic, units)| (vec![("bus", bus.name())], get(traffic, units)))
        };
        out.add(
            "bus_up",
            "Whether the port or connection works.",
            each(|it, _| it.is_up().into()),
        )?;
        out.add(
            "bus_load_ratio",
            "The share of the last seconds spent on requests.",
            each(|it, _| it.load),
        )?;
        let lateness = each(|_, units| super::lateness(units).as_secs_f64());
        out.add(
            "bus_lateness_seconds",
            "How late the latest of its units' polls were, at most.",
            lateness,
        )?;
        out.add(
            "bus_busy_seconds_total",
            "The time spent on requests.",
            each(|it, _| it.busy.as_secs_f64()),
        )?;
        out.add("bus_requests_total", "The requests sent.", each(|it, _| it.requests as f64))?;
        let errors = buses.iter().flat_map(|(bus, traffic, _)| {
            let counts = Traffic::ERRORS.into_iter().zip(traffic.errors);
            counts.map(|(sort, count)| (vec![("bus", bus.name()), ("error", sort)], count as f64))
        });
        out.add("bus_errors_total", "The attempts that have failed.", errors)?;

        let unpublished = {
            let backlog = lock(&board.backlog);
            backlog.after(backlog.published()).len()
        };
        let is_failing = lock(&board.journal_trouble).is_some();
        let of_outputs = [
            ("journal_failing", "Whether the journal cannot be written.", is_failing.into()),
            (
                "journal_waiting",
                "The polls whose findings wait for the disk.",
                board.unstored.load(Relaxed),
            ),
            ("mqtt_waiting", "The events that wait for the broker.", unpublished),
        ];
        of_outputs
            .into_iter()
            .try_for_each(|(name, help, it)| out.add(name, help, [(vec![], it as f64)]))
    }
}

fn units(out: &mut Families<'_>, readings: &[&Reading]) -> fmt::Result {
    let units = || readings.iter().map(|&reading| (("name", reading.name()), reading));
    for (name, help, get) in OF_UNITS {
        out.add(name, help, units().filter_map(|(unit, it)| Some((vec![unit], get(it)?))))?;
    }
    for (name, help, get) in OF_BREAKERS {
        out.add(
            name,
            help,
            units().filter_map(|(unit, it)| Some((vec![unit], get(it.status()?)?))),
        )?;
    }
    let names: Vec<_> = Alarms::all().iter().map(|alarm| (alarm, alarm.to_string())).collect();
    let raised = units().flat_map(|(unit, it)| {
        let is_raised = move |alarm| it.status().is_some_and(|it| it.alarms.contains(alarm));
        let raised = names.iter().filter(move |&&(alarm, _)| is_raised(alarm));
        raised.map(move |(_, name)| (vec![unit, ("alarm", name.as_str())], 1.0))
    });
    out.add("alarm", "An alarm that is raised.", raised)?;
    for quantities in QUANTITIES.chunk_by(|a, b| a.sort == b.sort) {
        let samples = units().flat_map(|(unit, reading)| {
            quantities.iter().filter_map(move |it| {
                Some(([unit].into_iter().chain(it.label).collect(), (it.get)(reading)?))
            })
        });
        out.add(quantities[0].sort.metric, "As the breaker measures it.", samples)?;
    }
    let numbers = units().flat_map(|(unit, reading)| {
        reading.values().filter_map(move |(point, value)| {
            let code = || value.code().map(|code| code as f64);
            let number = value.to_f64().or(value.state().map(f64::from)).or_else(code);
            Some((vec![unit, ("point", point.name())], number.filter(|it| it.is_finite())?))
        })
    });
    out.add("value", "A point of a map, in the unit that the map gives.", numbers)
}

struct Families<'a>(DescriptorEncoder<'a>);

impl Families<'_> {
    /// Adds one metric. It is a counter if its name says so.
    fn add<'a>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Labels<'a>, f64)>,
    ) -> fmt::Result {
        let counter = name.strip_suffix("_total");
        let sort = if counter.is_some() { MetricType::Counter } else { MetricType::Gauge };
        let mut family = self.0.encode_descriptor(counter.unwrap_or(name), help, None, sort)?;
        samples.into_iter().try_for_each(|(labels, value)| {
            let sample = family.encode_family(&labels)?;
            match counter {
                Some(_) => ConstCounter::new(value).encode(sample),
                None => ConstGauge::new(value).encode(sample),
            }
        })
    }
}
