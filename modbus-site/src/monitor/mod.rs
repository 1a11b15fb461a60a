//! Polling a site, and handing out what is found.

mod board;
mod line;
mod mapped;
mod pace;
mod reading;
mod settings;
mod watch;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, JoinHandle};

pub(crate) use board::Board;
#[cfg(feature = "http")]
pub(crate) use line::Traffic;
pub use reading::Reading;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::task::JoinSet;

use self::board::Message;
use self::line::Line;
use self::watch::Watch;
use crate::journal::{Backlog, Journal, Writer};
use crate::{Event, Site};

/// Where a [`Monitor`] sends what it finds, besides its own stream. By default nowhere.
#[derive(Debug, Default)]
#[must_use]
pub struct Outputs {
    journal: Option<PathBuf>,
    #[cfg(feature = "http")]
    http: Option<String>,
    #[cfg(feature = "mqtt")]
    broker: Option<crate::Broker>,
}

impl Outputs {
    /// None.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends each event to the file at `path`, and goes on from where its last monitor ended.
    ///
    /// Beside it come `PATH.state` and `PATH.lock`. Without a journal, what happens between two
    /// runs is no event.
    pub fn with_journal(mut self, path: impl Into<PathBuf>) -> Self {
        self.journal = Some(path.into());
        self
    }

    /// Serves the page at `/` and the metrics at `/metrics` of `address`, which is `HOST:PORT`.
    /// Whoever can reach it can read both.
    #[cfg(feature = "http")]
    pub fn with_http(mut self, address: impl Into<String>) -> Self {
        self.http = Some(address.into());
        self
    }

    /// Publishes values and events at `broker`.
    #[cfg(feature = "mqtt")]
    pub fn with_mqtt(mut self, broker: crate::Broker) -> Self {
        self.broker = Some(broker);
        self
    }
}

/// What a [`Monitor`] has to tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Update {
    /// A unit has been polled, or the poll has failed.
    Values(Reading),
    /// Something has happened to a unit. If there is a journal, the event has been stored.
    Event(Event),
    /// The journal, the broker or a gateway is in trouble, or no longer. The text is for people.
    Notice(String),
}

/// Polls every unit of a site at its rates, on tasks of its own. It never operates a breaker or changes
/// a setting.
///
/// Buses that are down and units that are missing are tried again for as long as it runs. Dropping
/// it ends the tasks, and loses no event for a later monitor with the same journal.
pub struct Monitor {
    board: Arc<Board>,
    messages: UnboundedReceiver<Message>,
    polls: JoinSet<()>,
    services: JoinSet<()>,
    lines: Vec<Line>,
    writer: JoinHandle<()>,
    http: Option<SocketAddr>,
}

impl Monitor {
    /// Starts to poll `site`.
    ///
    /// # Errors
    /// The journal cannot be read or is in use, or an address cannot be listened at. No bus has
    /// been opened then.
    ///
    /// # Panics
    /// Outside a tokio runtime with I/O and time enabled.
    pub fn start(site: Site, outputs: Outputs) -> io::Result<Self> {
        #[cfg(feature = "http")]
        let listener = outputs.http.as_deref().map(crate::http::bind).transpose()?;
        #[cfg(feature = "mqtt")]
        let client = outputs.broker.map(|it| crate::mqtt::Client::new(it, &site)).transpose()?;
        #[cfg(not(feature = "mqtt"))]
        let client = None::<()>;
        let mut lines = site.buses().iter().map(Line::bind).collect::<io::Result<Vec<_>>>()?;
        let backlog = Arc::new(Mutex::new(Backlog::new(client.is_some())));
        let open = |path: PathBuf| Journal::open(&path, Arc::clone(&backlog));
        let journal = outputs.journal.map(open).transpose()?;

        let ((notes, inbox), (sender, messages)) = (mpsc::channel(), unbounded_channel());
        let meters = lines.iter().map(Line::meter).collect();
        let board = Arc::new(Board::new(site, meters, backlog, sender));
        if journal.as_ref().is_some_and(Journal::has_lost_its_state) {
            board.notice("the journal's state file is gone, so events since its last are missed");
        }
        let mut polls = Vec::new();
        for (bus, line) in board.site.buses().iter().zip(&lines) {
            for (place, unit) in bus.units().iter().enumerate() {
                let memory = journal.as_ref().and_then(|it| it.memories().get(unit.name()));
                let memory = memory.cloned().unwrap_or_default();
                let watch = Watch::new(&board, polls.len(), line.seat(), &notes, memory)?;
                polls.push(watch.run(place as f64 / bus.units().len() as f64));
            }
        }
        let writer = Writer::new(journal, Arc::clone(&board));
        let writer =
            thread::Builder::new().name("journal".into()).spawn(move || writer.run(&inbox))?;
        lines.iter_mut().try_for_each(|line| line.serve(&board))?;

        let polls = polls.into_iter().collect();
        let services = JoinSet::new();
        #[allow(unused_mut, reason = "only features add to it")]
        let mut monitor = Self { board, messages, polls, services, lines, writer, http: None };
        #[cfg(feature = "http")]
        if let Some(listener) = listener {
            monitor.http = Some(listener.local_addr()?);
            monitor.services.spawn(crate::http::serve(listener, Arc::clone(&monitor.board)));
        }
        #[cfg(feature = "mqtt")]
        if let Some(client) = client {
            monitor.services.spawn(client.run(Arc::clone(&monitor.board)));
        }
        Ok(monitor)
    }

    /// Waits for the next update.
    ///
    /// A caller that falls behind gets only the latest values of each unit, but every event. Events
    /// wait in memory for this call, so keep making it.
    ///
    /// # Cancel safety
    /// Dropping the future loses no update.
    ///
    /// # Panics
    /// If one of its tasks has, so that a monitor never goes on with a unit left out unseen.
    pub async fn next(&mut self) -> Update {
        loop {
            tokio::select! {
                Some(message) = self.messages.recv() => return self.board.deliver(message),
                Some(Err(ended)) = self.polls.join_next() => resume_panic(ended),
                Some(Err(ended)) = self.services.join_next() => resume_panic(ended),
            }
        }
    }

    /// Where the page is served, with the port that the system picked if it was 0.
    pub const fn http_address(&self) -> Option<SocketAddr> {
        self.http
    }

    /// The name of each bus with a `listen`, and where that gateway is.
    pub fn gateways(&self) -> impl Iterator<Item = (&str, SocketAddr)> {
        let buses = self.board.site.buses().iter().zip(&self.lines);
        buses.filter_map(|(bus, line)| Some((bus.name(), line.gateway_address()?)))
    }

    /// Ends the polls, writes what has been found, and closes the buses. It gives the updates that
    /// [`next`](Self::next) has not.
    pub async fn stop(mut self) -> Vec<Update> {
        self.polls.shutdown().await;
        let _ = tokio::task::spawn_blocking(move || self.writer.join()).await;
        self.lines.into_iter().map(Line::close).collect::<JoinSet<_>>().join_all().await;
        self.services.shutdown().await;
        let left = std::iter::from_fn(|| self.messages.try_recv().ok());
        left.map(|message| self.board.deliver(message)).collect()
    }
}

impl std::fmt::Debug for Monitor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Monitor").field("site", &self.board.site.name()).finish_non_exhaustive()
    }
}

fn resume_panic(ended: tokio::task::JoinError) {
    if let Ok(cause) = ended.try_into_panic() {
        std::panic::resume_unwind(cause);
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
