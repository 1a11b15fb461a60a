//! The journal's files, as a kill, a power cut or a rotation leaves them.

use std::fs;
use std::io::Write;
use std::time::SystemTime;

use modbus_breaker::Event as BreakerEvent;

use super::*;
use crate::{Event, Happening, Site};

/// A monitor of one unit, whose cursor is the number of its trips so far.
struct Run {
    journal: Journal,
    backlog: Arc<Mutex<Backlog>>,
}

impl Run {
    fn start(path: &Path) -> io::Result<Self> {
        let backlog = Arc::new(Mutex::new(Backlog::new(true)));
        Ok(Self { journal: Journal::open(path, Arc::clone(&backlog))?, backlog })
    }

    fn cursor(&self) -> u32 {
        let memory = self.journal.memories().get("Q1");
        memory.map_or(0, |it| it.cursor.as_ref().unwrap().parse().unwrap())
    }

    /// Stores the next `count` events. Each has its own number as its count.
    fn store(&mut self, count: u32) {
        let site =
            "format = 1\n[[bus]]\nname = 'a'\ntcp = 'a'\n[[bus.unit]]\nname = 'Q1'\nunit = 1";
        let site: Site = site.parse().unwrap();
        let (first, mut id) = (self.cursor() + 1, lock(&self.backlog).last_id());
        let events = (first..first + count).map(|number| {
            id = Backlog::id_after(id);
            let happening = Happening::Breaker(BreakerEvent::Missed(Some(number)));
            Event::new(id, SystemTime::now(), site.units().next().unwrap(), happening).line
        });
        let cursor = Some((first + count - 1).to_string().into());
        let change = Memory { cursor, ..Memory::default() };
        let records = [Record { name: "Q1".into(), change, events: events.collect() }];
        self.journal.store(&records).unwrap();
        lock(&self.backlog).extend(records[0].events.clone());
    }

    fn record(&mut self, count: u32) {
        self.store(count);
        self.journal.catch_up().unwrap();
    }
}

fn numbers(path: &Path) -> Vec<u32> {
    let number = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["count"].as_u64();
    fs::read_to_string(path).unwrap().lines().map(|line| number(line).unwrap() as u32).collect()
}

fn len(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |it| it.len())
}

fn cut(path: &Path, len: u64) {
    File::options().write(true).open(path).unwrap().set_len(len).unwrap();
}

fn folder() -> (tempfile::TempDir, PathBuf, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let [journal, state] = ["events", "events.state"].map(|name| folder.path().join(name));
    (folder, journal, state)
}

#[test]
fn no_kill_or_rotation_loses_or_doubles_an_event() {
    let (_folder, path, state) = folder();
    let (mut random, mut rotated) = (fastrand::Rng::with_seed(1), Vec::new());
    Run::start(&path).unwrap().record(1);
    for _ in 0..400 {
        let mut run = Run::start(&path).unwrap();
        run.journal.catch_up().unwrap();
        if random.u8(..5) == 0 {
            rotated.extend(numbers(&path));
            fs::remove_file(&path).unwrap();
        }
        let whole_lines = fs::read_to_string(&state).unwrap().rfind('\n').unwrap() + 1;
        let (old_state, old_journal) = (whole_lines as u64, len(&path));
        run.store(random.u32(1..5));
        let stored = fs::read(&state).unwrap();
        match random.u8(..4) {
            0 => cut(&state, random.u64(old_state..=len(&state))),
            1 => {
                run.journal.catch_up().unwrap();
                cut(&path, random.u64(old_journal..=len(&path)));
                fs::write(&state, stored).unwrap();
            }
            _ => {
                run.journal.catch_up().unwrap();
                let mut backlog = lock(&run.backlog);
                let last = backlog.last_id();
                backlog.set_published(last);
                backlog.trim();
                drop(backlog);
                run.journal.tidy().unwrap();
            }
        }
    }
    let mut run = Run::start(&path).unwrap();
    run.record(1);
    assert!(run.cursor() > 500);
    assert_eq!([rotated, numbers(&path)].concat(), Vec::from_iter(1..=run.cursor()));
    assert!(len(&state) < 128 << 10, "the state has grown with the journal");
}

#[test]
fn a_last_line_that_is_torn_anywhere_is_written_again() {
    let (_folder, path, _) = folder();
    Run::start(&path).unwrap().record(2);
    let whole = fs::read(&path).unwrap();
    // Less than its ID leaves nothing to tell the first line from a rotation by.
    for len in 23..whole.len() {
        cut(&path, len as u64);
        Run::start(&path).unwrap().journal.catch_up().unwrap();
        assert_eq!(fs::read(&path).unwrap(), whole, "cut at {len}");
    }
    File::options().append(true).open(&path).unwrap().write_all(b"{\"time\":\"20\0\0\0").unwrap();
    Run::start(&path).unwrap().record(1);
    assert_eq!(numbers(&path), [1, 2, 3]);
}

#[test]
fn only_the_end_of_the_journal_is_read() {
    let (_folder, path, _) = folder();
    Run::start(&path).unwrap().record(1);
    let line = fs::read(&path).unwrap();
    // Reading this hole would take many minutes.
    cut(&path, 1 << 40);
    File::options().append(true).open(&path).unwrap().write_all(&[b"\n", &*line].concat()).unwrap();
    Run::start(&path).unwrap().record(1);
    assert_eq!(len(&path), (1 << 40) + 1 + 2 * line.len() as u64);
}

#[test]
fn what_the_broker_has_not_taken_outlasts_a_restart_and_a_rotation() {
    let (_folder, path, _) = folder();
    let mut run = Run::start(&path).unwrap();
    run.record(1000);
    let ids: Vec<_> = lock(&run.backlog).lines().map(|line| line.id).collect();
    lock(&run.backlog).set_published(ids[299]);
    assert_eq!(lock(&run.backlog).trim(), 0);
    run.journal.tidy().unwrap();
    drop(run);
    fs::remove_file(&path).unwrap();

    let backlog = Run::start(&path).unwrap().backlog;
    let backlog = lock(&backlog);
    assert_eq!(Vec::from_iter(backlog.after(backlog.published()).map(|it| it.id)), ids[300..]);
}

#[test]
fn a_state_file_that_is_removed_is_made_again_or_missed() {
    let (_folder, path, state) = folder();
    let mut run = Run::start(&path).unwrap();
    run.record(2);
    fs::remove_file(&state).unwrap();
    assert_eq!(run.journal.store(&[]).unwrap_err().kind(), io::ErrorKind::NotFound);
    run.record(1);
    drop(run);
    assert_eq!(Run::start(&path).unwrap().cursor(), 3);
    fs::remove_file(&state).unwrap();
    assert!(Run::start(&path).unwrap().journal.has_lost_its_state());
}

#[test]
fn another_file_a_damaged_state_and_a_second_monitor_are_refused() {
    let (folder, path, state) = folder();
    let refusal = |path: &Path| Run::start(path).err().unwrap().to_string();
    for text in ["format = 1\n", "no line end", "{\"a\": 1}\n"] {
        fs::write(&path, text).unwrap();
        assert!(refusal(&path).ends_with("it is no journal, and was left alone"));
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
    assert!(refusal(folder.path()).ends_with("it is no regular file"));

    fs::remove_file(&path).unwrap();
    let mut run = Run::start(&path).unwrap();
    (0..2).for_each(|_| run.record(1));
    assert!(refusal(&path).ends_with("another monitor is writing it"));
    drop(run);
    let good = fs::read_to_string(&state).unwrap();
    fs::write(&state, good.replacen("\"name\"", "name", 1)).unwrap();
    assert!(refusal(&path).contains("events.state: line 2 is damaged"));
    fs::write(&state, good.replace("\"format\":1", "\"format\":2")).unwrap();
    assert!(refusal(&path).ends_with("it is no state file of format 1"));
}
