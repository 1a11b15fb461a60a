//! The task that polls one unit, and decides what is an event.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

use modbus_breaker::{Abilities, ConnectError, Cursor, Event as BreakerEvent, Status};
use tokio::time::Instant;

use super::Board;
use super::line::Seat;
use super::mapped::Mapped;
use super::pace::Pace;
use super::reading::{Findings, Fresh};
use super::settings::Settings;
use crate::journal::{Memory, Note};
use crate::{AnyBreaker, Happening, Search, Unit};

/// With so many polls' findings waiting for the disk, further events are left in the units.
const MOST_UNSTORED: usize = 20_000;
/// A failed poll is made again after this time at the latest, and no sooner than a tenth of it.
const RETRY: Duration = Duration::from_secs(5);
/// After a client of the gateway has written, the settings are read at this period for this long.
/// A unit can take seconds to show a change.
const AFTER_A_WRITE: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(12));

pub(super) struct Watch {
    board: Arc<Board>,
    /// The unit's index in the site.
    index: usize,
    unit: Unit,
    seat: Seat,
    notes: mpsc::Sender<Note>,
    /// What the journal has been told.
    memory: Memory,
    cursor: Cursor,
    /// The driver is dropped when a poll fails, since what answers next may be another device.
    driver: Option<Box<AnyBreaker>>,
    mapped: Option<Mapped>,
    measures: Option<Pace>,
    settings: Option<Pace>,
    /// Until then a write may still change the settings.
    wary_until: Instant,
}

impl Watch {
    pub(super) fn new(
        board: &Arc<Board>,
        index: usize,
        seat: Seat,
        notes: &mpsc::Sender<Note>,
        memory: Memory,
    ) -> io::Result<Self> {
        let unit = board.reading(index).0.unit.clone();
        let cursor = memory.cursor.as_deref().map(str::parse).transpose().map_err(|error| {
            let cause = format!("the journal's cursor of {} cannot be read: {error}", unit.name());
            io::Error::new(io::ErrorKind::InvalidData, cause)
        })?;
        Ok(Self {
            board: Arc::clone(board),
            index,
            seat,
            notes: notes.clone(),
            memory,
            cursor: cursor.unwrap_or_default(),
            driver: None,
            mapped: unit.map().map(|(_, map)| Mapped::new(&unit, map)),
            measures: unit.period(Unit::MEASURES).map(Pace::new),
            settings: unit.period(Unit::SETTINGS).map(Pace::new),
            wary_until: Instant::now(),
            unit,
        })
    }

    /// Polls at `phase`, from 0 to 1, of each period. So a bus's units seldom wait for each other.
    pub(super) async fn run(mut self, phase: f64) {
        let every = self.mapped.as_ref().and_then(Mapped::shortest_period);
        let mut pace = Pace::new(every.unwrap_or(self.unit.0.every));
        // The first values should not wait for a long period.
        let mut next = pace.due + pace.period.min(Duration::from_secs(1)).mul_f64(phase);
        pace.due += pace.period.mul_f64(phase);
        loop {
            tokio::time::sleep_until(next).await;
            let now = Instant::now();
            pace.take_turn(now);
            // On the heap, the poll's large future takes room only while it runs.
            next = match Box::pin(self.poll(now, pace.period)).await {
                true => pace.due,
                false => Instant::now() + pace.period.clamp(RETRY / 10, RETRY),
            };
            self.seat.leave();
        }
    }

    /// Says whether the unit was read.
    async fn poll(&mut self, now: Instant, period: Duration) -> bool {
        let mut found = Findings::clone(&self.board.reading(self.index).0);
        let outcome = match &mut self.mapped {
            Some(mapped) => {
                mapped.poll(&mut self.seat, now, &mut found.values).await.map(|settings| {
                    self.note_online();
                    self.note_settings(settings);
                })
            }
            None => self.poll_breaker(&mut found).await,
        };
        if let Err(why) = outcome {
            self.note_failure(&why, found.failure.is_some());
            (found.status, found.measures, found.values, self.driver) = (None, None, vec![], None);
            (found.failure, found.lateness) = (Some(why), Duration::ZERO);
            self.board.post(self.index, found);
            return false;
        }
        let before = found.read_at.filter(|_| found.failure.is_none());
        found.lateness = before.map_or(Duration::ZERO, |it| it.0.elapsed().saturating_sub(period));
        found.period = period;
        (found.failure, found.read_at) = (None, Some((Instant::now(), SystemTime::now())));
        self.board.post(self.index, found);
        // The status is out by now, and need not wait for the slower groups.
        self.poll_groups().await;
        true
    }

    async fn poll_breaker(&mut self, found: &mut Findings) -> Result<(), String> {
        let mut driver = match self.driver.take() {
            Some(driver) => driver,
            None => Box::pin(self.connect(found)).await?,
        };
        let (status, is_replaced) = self.take_events(&mut driver).await?;
        if is_replaced {
            found.measures = None;
            driver = Box::pin(self.connect(found)).await?;
        }
        found.status = Some(Fresh::new(status, self.unit.0.every));
        self.driver = Some(driver);
        Ok(())
    }

    async fn connect(&mut self, found: &mut Findings) -> Result<Box<AnyBreaker>, String> {
        let named = self.unit.kind();
        let likely = named.or(found.identity.as_ref().map(|it| it.0));
        let search = Search::new(self.unit.peer()).with_likely(likely);
        let mut driver = match (search.run(&mut self.seat).await, named) {
            (Ok(driver), Some(named)) if driver.kind() != named => {
                return Err(format!("its kind is {}, not {}", driver.kind().name(), named.name()));
            }
            (Ok(driver), _) => driver,
            (Err(ConnectError::Bus(error)), _) => return Err(error.to_string()),
            (Err(_), Some(named)) => return Err(format!("it answers, but not as a {named} does")),
            (Err(_), None) => return Err("it is no known device, and has no map".into()),
        };
        let nameplate = driver.nameplate(&mut self.seat).await.map_err(|it| it.to_string())?;
        found.identity = Some((driver.kind(), nameplate).into());
        // Anything may have changed while it was away.
        for pace in self.measures.iter_mut().chain(&mut self.settings) {
            *pace = Pace::new(pace.period);
        }
        Ok(driver.into())
    }

    /// Records what has happened. Gives the status, and whether the unit is another than before.
    async fn take_events(&mut self, driver: &mut AnyBreaker) -> Result<(Status, bool), String> {
        let mut is_replaced = false;
        loop {
            let events = driver.events(&mut self.seat, &self.cursor).await;
            let events = events.map_err(|error| error.to_string())?;
            let mut goes_on = events.has_more();
            // Whoever sees the first `online` can count on the cursor being stored too.
            let comes_online = self.memory.online != Some(true);
            if comes_online || *events.cursor() != self.cursor {
                let is_other = events.iter().any(|(event, _)| *event == BreakerEvent::Replaced);
                let change = Memory {
                    cursor: Some(events.cursor().to_string().into()),
                    // What a new unit held before is no event.
                    settings: is_other.then(|| Settings::default().to_text()),
                    online: Some(true),
                };
                let found = events.iter().map(|(it, _)| Happening::Breaker(it.clone()));
                let happenings = comes_online.then_some(Happening::Online).into_iter().chain(found);
                if self.note(change, happenings.collect()) {
                    (self.cursor, is_replaced) = (events.cursor().clone(), is_replaced | is_other);
                } else {
                    goes_on = false;
                }
            }
            if !goes_on {
                return Ok((events.status().clone(), is_replaced));
            }
        }
    }

    /// Reads a breaker's other groups if they are due. One that fails waits for its next turn.
    async fn poll_groups(&mut self) {
        let (Some(mut driver), now) = (self.driver.take(), Instant::now()) else { return };
        let measures_more = (driver.kind().abilities())
            .intersects(Abilities::VOLTAGE | Abilities::POWER | Abilities::ENERGY);
        if let Some(pace) = self.measures.as_mut().filter(|_| measures_more)
            && pace.take_turn(now)
        {
            let measures = driver.measures(&mut self.seat).await.ok();
            let mut found = Findings::clone(&self.board.reading(self.index).0);
            found.measures = measures.map(|it| Fresh::new(it, pace.period).into());
            self.board.post(self.index, found);
        }
        if self.seat.take_written(self.unit.peer().unit()) {
            self.wary_until = now + AFTER_A_WRITE.1;
        }
        // With one unit of a bus at a time, the settings' many requests never crowd out the polls.
        let turn = self.settings.as_mut().and_then(|pace| {
            if now < self.wary_until {
                pace.due = pace.due.min(now + AFTER_A_WRITE.0);
            }
            let turn = (pace.due <= now).then(|| self.seat.settings_turn())??;
            pace.due = now + pace.period;
            Some(turn)
        });
        if turn.is_none() || Box::pin(self.poll_settings(&mut driver)).await {
            self.driver = Some(driver);
        }
    }

    /// Says whether it is still the unit that was identified.
    async fn poll_settings(&mut self, driver: &mut AnyBreaker) -> bool {
        let Ok(first) = driver.snapshot(&mut self.seat).await else { return true };
        let (reading, nameplate) = (self.board.reading(self.index), first.nameplate());
        if reading.nameplate().is_none_or(|known| known.serial_number != nameplate.serial_number) {
            return false;
        }
        let settings = Settings::of(&first);
        if self.has_noted(&settings) {
            return true;
        }
        // A snapshot takes several requests, so one that met a change has some values from before.
        // At first sight that does no harm: the rest of the change is the next event.
        if self.memory.settings.is_none()
            || driver.snapshot(&mut self.seat).await.is_ok_and(|again| again == first)
        {
            // The rating can be a setting.
            let identity = Some((driver.kind(), nameplate.clone()).into());
            self.board.post(self.index, Findings { identity, ..Findings::clone(&reading.0) });
            self.note_settings(settings);
        } else if let Some(pace) = &mut self.settings {
            pace.due = pace.due.min(Instant::now() + RETRY);
        }
        true
    }

    fn note_failure(&mut self, why: &str, is_repeated: bool) {
        match (self.memory.online, is_repeated) {
            (None, _) | (Some(true), true) => {
                let change = Memory { online: Some(false), ..Memory::default() };
                self.note(change, vec![Happening::Offline(why.into())]);
            }
            // The journal has it from an earlier run.
            (Some(false), false) => {
                self.board.notice(format!("{} is still offline: {why}", self.unit.name()));
            }
            // One failed poll of a unit that was there is noise on the line, and no event.
            (Some(true), false) | (Some(false), true) => {}
        }
    }

    fn note_online(&mut self) {
        if self.memory.online != Some(true) {
            self.note(Memory { online: Some(true), ..Memory::default() }, vec![Happening::Online]);
        }
    }

    /// Comparing the text is far cheaper than reading it.
    fn has_noted(&self, settings: &Settings) -> bool {
        self.memory.settings == Some(settings.to_text())
    }

    fn note_settings(&mut self, settings: Settings) {
        if settings.0.is_empty() || self.has_noted(&settings) {
            return;
        }
        let (text, changes) = settings.merge(self.memory.settings.as_deref());
        if self.memory.settings.as_ref() != Some(&text) {
            let happenings = (!changes.is_empty()).then_some(Happening::Settings(changes));
            self.note(
                Memory { settings: Some(text), ..Memory::default() },
                happenings.into_iter().collect(),
            );
        }
    }

    /// Hands a finding to the journal. If that has no room, a later poll will find the same again.
    fn note(&mut self, change: Memory, happenings: Vec<Happening>) -> bool {
        if self.board.unstored.load(Relaxed) >= MOST_UNSTORED {
            return false;
        }
        self.board.unstored.fetch_add(1, Relaxed);
        self.memory.update(&change);
        let note = Note { unit: self.unit.clone(), time: SystemTime::now(), change, happenings };
        self.notes.send(note).is_ok()
    }
}
