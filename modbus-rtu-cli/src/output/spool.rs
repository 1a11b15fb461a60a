//! The standard streams, for a run that must not hang on a reader who has stopped reading.
//!
//! A write to a full pipe blocks, and no signal handler of ours would end that. So from the moment
//! that signals are [postponed](interrupt::postpone), a thread does the writing.

use std::io::{self, Write};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::interrupt;

pub(crate) static OUT: Spool = Spool::new(|bytes| write_to(io::stdout().lock(), bytes));
pub(crate) static ERR: Spool = Spool::new(|bytes| write_to(io::stderr().lock(), bytes));

/// How many bytes may wait for the reader.
const CAPACITY: usize = 4 << 20;
/// A reader who keeps up gets each text within this time. Waiting for that keeps the two streams
/// in order on a terminal.
const PROMPT: Duration = Duration::from_millis(20);
/// How long the reader still gets after a signal.
const GRACE: Duration = Duration::from_secs(1);

pub(crate) struct Spool {
    sink: fn(&[u8]) -> io::Result<()>,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    has_thread: bool,
    waiting: Vec<u8>,
    /// How many bytes are waiting or being written.
    backlog: usize,
    /// How many lines have been dropped since that was last said.
    dropped: u64,
    /// Why a write has failed. No further one is tried.
    failure: Option<io::Error>,
}

type Locked = MutexGuard<'static, State>;

impl Spool {
    const fn new(sink: fn(&[u8]) -> io::Result<()>) -> Self {
        let state =
            State { has_thread: false, waiting: Vec::new(), backlog: 0, dropped: 0, failure: None };
        Self { sink, state: Mutex::new(state), changed: Condvar::new() }
    }

    /// Writes a line of a log, or drops it if the reader is too far behind.
    pub(crate) fn log(&'static self, line: &str) {
        let mut state = self.lock();
        if state.backlog >= CAPACITY {
            state.dropped += 1;
        } else {
            drop(self.put(state, line));
        }
    }

    /// Writes data, which is never dropped. It waits if the reader is too far behind.
    pub(crate) fn feed(&'static self, text: &str) -> io::Result<()> {
        let state = self.put(self.lock(), text);
        self.wait(state, |state| state.backlog < CAPACITY || interrupt::is_requested())
    }

    /// Waits until all is written.
    pub(crate) fn drain(&'static self) -> io::Result<()> {
        self.wait(self.lock(), |state| state.backlog == 0)
    }

    fn put(&'static self, mut state: Locked, text: &str) -> Locked {
        if !state.has_thread && interrupt::was_postponed() {
            state.has_thread = thread::Builder::new().spawn(|| self.work()).is_ok();
        }
        if state.failure.is_some() {
            return state;
        }
        if !state.has_thread {
            state.failure = (self.sink)(text.as_bytes()).err();
            return state;
        }
        let patience = if state.backlog == 0 { PROMPT } else { Duration::ZERO };
        state.push(text);
        self.changed.notify_all();
        let waited = self.changed.wait_timeout_while(state, patience, |state| state.backlog > 0);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Returns once `is_done`, or when the grace after a signal is over.
    fn wait(&'static self, mut state: Locked, is_done: fn(&State) -> bool) -> io::Result<()> {
        static DEADLINE: std::sync::OnceLock<Instant> = std::sync::OnceLock::new();

        while !is_done(&state) {
            if interrupt::is_requested()
                && *DEADLINE.get_or_init(|| Instant::now() + GRACE) <= Instant::now()
            {
                break;
            }
            let waited = self.changed.wait_timeout(state, PROMPT);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        let copy = |error: &io::Error| io::Error::new(error.kind(), error.to_string());
        state.failure.as_ref().map(copy).map_or(Ok(()), Err)
    }

    fn work(&'static self) {
        let mut state = self.lock();
        while state.failure.is_none() {
            let waited = self.changed.wait_while(state, |state| state.waiting.is_empty());
            let bytes = std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).waiting);
            let failure = (self.sink)(&bytes).err();
            state = self.lock();
            state.backlog = if failure.is_some() { 0 } else { state.backlog - bytes.len() };
            state.failure = failure;
            if let (lines @ 1.., None) = (std::mem::take(&mut state.dropped), &state.failure) {
                state.push(&format!("mbrtu: {lines} lines were dropped, as nobody read them\n"));
            }
            self.changed.notify_all();
        }
    }

    fn lock(&'static self) -> Locked {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn push(&mut self, text: &str) {
        self.waiting.extend(text.as_bytes());
        self.backlog += text.len();
    }
}

fn write_to(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(bytes).and_then(|()| stream.flush())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_that_nobody_reads_loses_lines_and_says_how_many() {
        static READ: Mutex<Vec<u8>> = Mutex::new(Vec::new());
        static LOG: Spool = Spool::new(|bytes| READ.lock().unwrap().write_all(bytes));

        interrupt::postpone();
        let (stalled, line) = (READ.lock().unwrap(), "x".repeat(1023) + "\n");
        (0..5000).for_each(|_| LOG.log(&line));
        drop(stalled);
        LOG.drain().unwrap();
        let read = String::from_utf8(READ.lock().unwrap().clone()).unwrap();
        // 4 MiB are 4096 of these lines.
        assert_eq!(
            read,
            line.repeat(4096) + "mbrtu: 904 lines were dropped, as nobody read them\n"
        );
    }
}
