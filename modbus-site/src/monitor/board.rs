//! What is known of the site now. The polls write it, and each output reads it at its own pace.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use tokio::sync::mpsc::UnboundedSender;

use super::line::Meter;
use super::reading::Findings;
use super::{Reading, Update, lock};
use crate::journal::Backlog;
use crate::{Event, Site};

pub(crate) struct Board {
    pub(crate) site: Site,
    /// For each unit: its latest reading, and whether the stream has yet to give it.
    units: Vec<(Mutex<Reading>, AtomicBool)>,
    #[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only the server shows them"))]
    meters: Vec<Arc<Meter>>,
    pub(crate) backlog: Arc<Mutex<Backlog>>,
    /// How many polls' findings wait for the disk.
    pub(crate) unstored: AtomicUsize,
    pub(crate) journal_trouble: Mutex<Option<String>>,
    #[cfg(any(feature = "http", feature = "mqtt"))]
    pub(crate) broker_trouble: Mutex<Option<String>>,
    stream: UnboundedSender<Message>,
}

pub(super) enum Message {
    /// The unit with this index has a new reading.
    Read(usize),
    Other(Box<Update>),
}

impl Board {
    pub(super) fn new(
        site: Site,
        meters: Vec<Arc<Meter>>,
        backlog: Arc<Mutex<Backlog>>,
        stream: UnboundedSender<Message>,
    ) -> Self {
        Self {
            units: site.units().map(|it| (Reading::blank(it).into(), false.into())).collect(),
            site,
            meters,
            backlog,
            unstored: 0.into(),
            journal_trouble: Mutex::default(),
            #[cfg(any(feature = "http", feature = "mqtt"))]
            broker_trouble: Mutex::default(),
            stream,
        }
    }

    /// The latest reading of the unit with this index in the site.
    pub(crate) fn reading(&self, index: usize) -> Reading {
        lock(&self.units[index].0).clone()
    }

    /// Each bus with its traffic, and the readings of its units.
    #[cfg(feature = "http")]
    pub(crate) fn buses(&self) -> Vec<(&crate::Bus, super::Traffic, Vec<Reading>)> {
        let mut readings = (0..self.units.len()).map(|index| self.reading(index));
        let buses = self.site.buses().iter().zip(&self.meters);
        buses
            .map(|(bus, meter)| {
                (bus, meter.traffic(), readings.by_ref().take(bus.units().len()).collect())
            })
            .collect()
    }

    pub(super) fn post(&self, index: usize, found: Findings) {
        let (latest, is_new) = &self.units[index];
        *lock(latest) = Reading(found.into());
        if !is_new.swap(true, Relaxed) {
            let _ = self.stream.send(Message::Read(index));
        }
    }

    pub(crate) fn announce(&self, event: Event) {
        let _ = self.stream.send(Message::Other(Update::Event(event).into()));
    }

    pub(crate) fn notice(&self, text: impl Into<String>) {
        let _ = self.stream.send(Message::Other(Update::Notice(text.into()).into()));
    }

    /// Notes the present `trouble` of an output, and gives notice if that is a change.
    pub(crate) fn report(&self, of: &Mutex<Option<String>>, trouble: Option<String>, relief: &str) {
        let mut known = lock(of);
        if *known != trouble {
            self.notice(trouble.as_deref().unwrap_or(relief));
            *known = trouble;
        }
    }

    pub(super) fn deliver(&self, message: Message) -> Update {
        match message {
            Message::Read(index) => {
                self.units[index].1.store(false, Relaxed);
                Update::Values(self.reading(index))
            }
            Message::Other(update) => *update,
        }
    }
}
