//! What the end of a turn says about its unit, the link and the line's time.

use core::ops::Range;

use super::record::Lane;
use super::{Link, Outcome, Scheduler, Turn};
use crate::master::Peer;
use crate::time::{Duration, Instant};

/// An answered turn that holds the line for longer than this is slow.
const SLOW: Duration = Duration::from_millis(500);
/// How long the units that used to be quick go first when the link is back.
const RECOVERY: Duration = Duration::from_secs(2);
/// After commands have had the line for this long, the polls that they overtook get their turns.
const COMMAND_BURST: Duration = Duration::from_secs(1);
/// The longest that the line is left idle for a quiet period which the bus may not need.
const SETTLING: Duration = Duration::from_secs(1);
/// An adapter may hold back a reply that began just within its limit.
const LATENCY: Duration = Duration::from_millis(100);

impl<const UNITS: usize> Scheduler<UNITS> {
    /// Takes back the line after `turn`, which ended at `now`.
    pub fn finish(&mut self, now: Instant, turn: Turn, outcome: Outcome) {
        self.busy = false;
        if outcome == Outcome::NotSent {
            return;
        }
        let (peer, function) = (turn.peer, turn.ask.function);
        let Some(mut record) = self.recall(peer.unit()) else { return };
        // A damaged reply is the one that was asked for, unless it may be an older one of any
        // unit. A bus that guards by itself does not count on that.
        let is_given = outcome == Outcome::Answered
            || outcome == Outcome::Damaged && self.guards && self.owed_until <= turn.begun;
        if is_given && now < self.quiet_end {
            self.end_quiet_period(turn.begun, now);
        }
        // The quiet period before it was not this turn's doing, but its own timeout was.
        let own = if outcome == Outcome::Silent { now - peer.timeout() } else { now };
        let start = self.quiet_end.min(own).max(turn.begun);
        let (took, mut end) = (now - start, now);
        // Nor was the wait for the link to open.
        let mut is_costly = took > SLOW && self.link != Link::Down;
        let was_dead = record.is_dead();

        match outcome {
            _ if peer.unit().is_broadcast() => {}
            Outcome::Answered => {
                let late =
                    took > turn.ask.peer.timeout() && peer.timeout() > turn.ask.peer.timeout();
                if is_costly || late {
                    record.answer_slowly(late)
                } else {
                    record.answer_quickly(took)
                }
            }
            Outcome::Damaged | Outcome::Abandoned => record.stumble(),
            // While no unit answers, the fault may be the link's.
            _ if matches!(self.link, Link::Doubtful | Link::Down)
                && record.pace.is_some()
                && record.misses > 0 => {}
            Outcome::Silent | Outcome::Unanswered => record.miss(),
            _ => {}
        }
        if !is_given && outcome != Outcome::LinkDown && !peer.unit().is_broadcast() {
            record.owe(now, function, self.await_late_reply(start..now, peer, outcome));
            end = self.quiet_end;
            is_costly = outcome != Outcome::LinkLost;
        }
        record.tried = now;
        self.record(peer.unit()).into_iter().for_each(|kept| *kept = record);

        if is_costly && outcome != Outcome::LinkDown {
            let is_new_loss = outcome.is_miss() && !was_dead;
            self.share.charge(turn.lane, (start, end), turn.contended, is_new_loss);
        } else if is_given && record.lane() == Lane::Healthy {
            self.share.want(now);
        }
        if turn.lane == Lane::Unsure {
            self.wary = is_costly;
        }
        self.has_missed |= outcome.is_miss();
        self.count_commands(now, &turn, if is_costly { Duration::ZERO } else { took });
        self.watch_link(now, &turn, outcome);
    }

    /// Starts the quiet period after an unanswered `turn`, and says how late its reply may come.
    fn await_late_reply(&mut self, turn: Range<Instant>, peer: Peer, outcome: Outcome) -> Instant {
        let (timeout, quiet, limit) = (peer.timeout(), peer.quiet_period(), peer.reply_limit());
        let (now, timed_out) = (turn.end, turn.start + timeout);
        // The bus waits out the timeout of a request that was cut off, unless a limit guards it.
        let is_waited_out = !self.guards
            && (outcome == Outcome::Abandoned
                || outcome == Outcome::LinkLost && limit == Duration::ZERO);
        let end = if is_waited_out { now.max(timed_out) } else { now } + quiet;
        (self.quiet_end, self.calm_at) = (end, end.min(now + SETTLING));
        let latest = match outcome {
            Outcome::Silent if self.guards => end.max(now + (limit + LATENCY - timeout)),
            _ if self.guards => end.max(now + limit),
            _ if limit == Duration::ZERO => Instant::ZERO,
            Outcome::Abandoned if limit <= timeout => Instant::ZERO,
            Outcome::Silent => end.max(now + (limit - timeout)),
            // The bus would hold the unit's next request back for this long, and the line with it.
            _ => (turn.start + limit).max(timed_out + quiet),
        };
        self.owed_until = self.owed_until.max(latest);
        latest
    }

    /// Keeps a flood of commands from shutting out the polls.
    fn count_commands(&mut self, now: Instant, turn: &Turn, took: Duration) {
        self.command_time =
            if turn.ask.is_command() { self.command_time + took } else { Duration::ZERO };
        if self.command_time > COMMAND_BURST {
            (self.command_time, self.passed_over) = (Duration::ZERO, now);
        }
    }

    fn watch_link(&mut self, now: Instant, turn: &Turn, outcome: Outcome) {
        let is_surprise = outcome.is_miss() && turn.lane == Lane::Healthy;
        let link = match (self.link, outcome) {
            (_, Outcome::LinkDown | Outcome::LinkLost) => Link::Down,
            (link, _) if turn.peer.unit().is_broadcast() => link,
            (_, Outcome::Answered) => Link::Up,
            (Link::Up, _) if is_surprise => Link::Missed,
            (Link::Missed, _) if is_surprise => Link::Doubtful,
            (Link::Down, _) => Link::Doubtful,
            (link, _) => link,
        };
        let was = core::mem::replace(&mut self.link, link);
        let is_lost = |link| matches!(link, Link::Doubtful | Link::Down);
        if is_lost(link) && !is_lost(was) {
            self.records.iter_mut().for_each(|record| record.proven = false);
        }
        // While the port is down, each quick unit that asks shows that it will want the line.
        let is_awaited = link == Link::Down && turn.lane != Lane::Silent && turn.is_short();
        if is_awaited || is_lost(was) && link != was && link != Link::Down {
            self.recovering_until = now + RECOVERY;
        }
    }

    /// The line was usable from `since`, as a reply at `now` has shown.
    fn end_quiet_period(&mut self, since: Instant, now: Instant) {
        (self.quiet_end, self.calm_at) = (since, since);
        self.share.cut_short(now);
    }
}

/// For a gateway, which listens between its turns.
#[cfg(feature = "server")]
impl<const UNITS: usize> Scheduler<UNITS> {
    /// From when on no late reply can come.
    pub(crate) const fn settled_at(&self) -> Instant {
        self.owed_until
    }

    /// Whether a turn or its quiet period is running.
    pub(crate) fn is_line_taken(&self, now: Instant) -> bool {
        self.busy || now < self.quiet_end
    }

    /// Takes note of a frame that came between two turns. Its unit is slow, and not dead.
    pub(crate) fn overhear(&mut self, now: Instant, frame: crate::wire::Frame<'_>) {
        let last_turn = self.records.iter().map(|record| record.tried).max();
        let Some(record) = self.record(frame.unit()) else { return };
        if record.hear(now, frame.function()) && Some(record.tried) == last_turn {
            self.end_quiet_period(now, now);
        }
        self.owed_until = self.records.iter().map(|it| it.owes(None)).fold(now, Instant::max);
    }
}
