//! `mbrtu get --every`: polling until interrupted. Each unit has its own thread and its own pace.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use modbus_breaker::Verdict;

use super::Target;
use super::pace::{Pace, Tally};
use super::poll::{Member, Poll};
use super::series::Series;
use crate::devices::Sample;
use crate::error::Result;
use crate::link::Link;
use crate::output::{self, Format};
use crate::session::Session;
use crate::turns::SharedLine;
use crate::{terminal, values};

/// How long a poll waits for those of the other units, so that they are printed in order.
const HOLD: Duration = Duration::from_secs(1);
/// The first polls also identify their units, and set the columns.
const FIRST_HOLD: Duration = Duration::from_secs(3);

/// A poll and its time, or the wrong call that ends the run.
type Report = Result<(String, Poll)>;

pub(super) fn run(mut target: Target, members: Vec<Member>, pace: Pace) -> Result {
    let (units, is_named) = (members.len(), target.device.is_some() || target.map.is_some());
    let possible = members[0].possible_samples();
    if is_named {
        target.options = target.options.for_polling();
    }
    let (line, options) = (SharedLine::new(target.open()?.bus), &target.options);
    let (sender, reports) = mpsc::sync_channel(units);
    thread::scope(|scope| {
        let start = |member| {
            let seat = line.seat(units == 1);
            let (session, sender) =
                (Session::on(Link::shared(seat, options), options), sender.clone());
            thread::Builder::new()
                .spawn_scoped(scope, || poll(member, session, pace, &line, sender))
        };
        let started = members.into_iter().map(start).try_for_each(|thread| thread.map(drop));
        drop(sender);
        let result = started
            .map_err(Into::into)
            .and_then(|()| print(reports, options.format, units, &possible));
        line.close();
        result
    })
}

fn poll(
    mut member: Member,
    mut session: Session,
    mut pace: Pace,
    line: &SharedLine,
    sender: SyncSender<Report>,
) {
    while pace.wait(&mut session.bus, || line.is_closed()) {
        let poll = member.poll(&mut session);
        let time = session.bus.end_poll().unwrap_or_else(values::timestamp);
        let failure = poll.as_ref().ok().and_then(|poll| poll.failure.as_ref());
        let is_cut_short = line.is_closed()
            && failure.is_some_and(|it| it.aftermath().verdict == Verdict::NotSent);
        if is_cut_short || sender.send(poll.map(|poll| (time, poll))).is_err() {
            return;
        }
    }
}

/// Prints until all threads have ended. The `possible` samples are all that a unit may give.
fn print(reports: Receiver<Report>, format: Format, units: usize, possible: &[Sample]) -> Result {
    let (mut tally, mut series, several) = (Tally::default(), None, units > 1);
    loop {
        let round = gather(&reports, units, if series.is_some() { HOLD } else { FIRST_HOLD })?;
        if round.is_empty() {
            return output::finish().and(tally.result());
        }
        for (time, poll) in &round {
            poll.complaints(several).for_each(|line| terminal::note(format_args!("{time} {line}")));
            tally.count(poll.failure.as_ref());
        }
        let series = series.get_or_insert_with(|| {
            // A unit that is down may turn out to be any device.
            let described = round.iter().filter(|(_, poll)| !poll.samples.is_empty());
            let known: BTreeSet<_> = described.map(|(_, poll)| poll.unit).collect();
            let is_open = known.len() < units;
            Series::new(format, several, &round, possible, is_open)
        });
        if let Err(error) = series.print(&round) {
            return output::unless_closed(Err(error)).and(tally.result());
        }
    }
}

/// The next poll, and those that come until each of the `units` has one or the `hold` is over.
fn gather(reports: &Receiver<Report>, units: usize, hold: Duration) -> Result<Vec<(String, Poll)>> {
    let (mut next, mut counts, mut round) = (reports.recv().ok(), BTreeMap::new(), BTreeMap::new());
    let deadline = Instant::now() + hold;
    while let Some((time, poll)) = next.transpose()? {
        let count: &mut usize = counts.entry(poll.unit).or_default();
        *count += 1;
        round.insert((*count, poll.unit), (time, poll));
        let left = deadline.checked_duration_since(Instant::now()).filter(|_| counts.len() < units);
        next = left.and_then(|left| reports.recv_timeout(left).ok());
    }
    Ok(round.into_values().collect())
}
