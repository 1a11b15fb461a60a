//! Which request goes next, and with what timing.

use super::ask::{LONG_TURN, Waits};
use super::record::{Lane, Record};
use super::{Ask, Link, Next, Scheduler, Turn};
use crate::master::{Effect, Fault, Peer};
use crate::time::{Duration, Instant};

/// The shortest timeout of a trial, and that of a unit whose speed is not known.
const QUICK_TRIAL: Duration = Duration::from_millis(200);
const BLIND_TRIAL: Duration = Duration::from_millis(500);
/// A refused request keeps its dead unit's place among the others for this long.
const PLACE_KEPT: Duration = Duration::from_secs(12);
/// A command that waits for a dead unit gets its try before it expires.
const LONGEST_COMMAND_PAUSE: Duration = Duration::from_secs(8);

/// The order of requests that may go. The least is first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// A poll that has given way to a flood of commands.
    PassedOver,
    Command,
    /// A poll of the other half, whose time has come.
    Repaid,
    /// A healthy unit's poll that has waited through a costly turn.
    Overdue,
    Poll,
}

/// A rank, and two times that settle ties.
type Order = (Rank, Instant, Instant);

impl<const UNITS: usize> Scheduler<UNITS> {
    /// Says what to do with the requests that are `waiting`. Of equals, the first one goes.
    ///
    /// While a turn is running it only refuses: as [`Fault::Resting`] if the unit is dead or owes
    /// a reply, and as [`Fault::Expired`] after the deadline.
    pub fn next<K>(
        &mut self,
        now: Instant,
        waiting: impl IntoIterator<Item = (K, Ask)>,
    ) -> Next<K> {
        let line_at = match (self.busy, self.guards) {
            (true, _) => Instant::NEVER,
            (false, true) => self.quiet_end,
            (false, false) => Instant::ZERO,
        };
        // The best request for a healthy unit, and the best for any other.
        let mut best: [Option<(Order, K, Ask)>; 2] = [None, None];
        let (mut wake, mut overdue, mut others_at) = (Instant::NEVER, false, Instant::NEVER);
        let (mut was_wanted, mut unsure) = (false, 0);
        let mut unwanted: Option<(Order, K, Ask)> = None;
        for (key, ask) in waiting {
            let Some(record) = self.recall(ask.peer.unit()) else {
                return Next::Refuse(key, Fault::Busy);
            };
            if let Some(fault) = self.refusal(now, &ask, &record) {
                self.record(ask.peer.unit()).into_iter().for_each(|record| record.refused = now);
                return Next::Refuse(key, fault);
            }
            let is_healthy = record.lane() == Lane::Healthy;
            let free_at = self.free_at(&ask, &record).max(line_at);
            let repaid_at = self.repaid_at(now, &ask, &record);
            if is_healthy && record.owes(ask.function) <= now {
                was_wanted = true;
                overdue |= ask.since < self.share.end();
            }
            unsure += usize::from(record.lane() == Lane::Unsure && record.misses == 0);
            wake = wake.min(free_at.max(repaid_at)).min(ask.deadline + Duration::from_micros(1));
            others_at = others_at.min(free_at);
            if free_at <= now {
                let order = self.order(now, &ask, &record);
                let [healthy, other] = &mut best;
                let place = match is_healthy {
                    true => healthy,
                    false if repaid_at <= now => other,
                    false => &mut unwanted,
                };
                if place.as_ref().is_none_or(|(best, ..)| order < *best) {
                    *place = Some((order, key, ask));
                }
            }
        }
        if was_wanted {
            self.share.want(now);
        }
        // Nobody is repaid by a line that no healthy unit wants.
        let contended = now < self.share.wanted_until();
        // Once they are repaid, healthy units that still wait do so for each other.
        let overdue = overdue && now < self.share.repaid_at();
        let [healthy, other] = best;
        let candidates = [healthy, other.filter(|_| !overdue), unwanted.filter(|_| !contended)];
        match candidates.into_iter().flatten().min_by_key(|(order, ..)| *order) {
            // A new unit that waits behind another may turn out to be healthy.
            Some((_, key, ask)) => Next::Send(key, self.begin(now, ask, contended || unsure > 1)),
            None => Next::Wait(wake.min(others_at.max(self.share.wanted_until()))),
        }
    }

    fn begin(&mut self, now: Instant, ask: Ask, contended: bool) -> Turn {
        let record = self.recall(ask.peer.unit()).unwrap_or(Record::FREE);
        self.busy = true;
        let (peer, lane) = (self.timing(now, &ask, &record), record.lane());
        self.trying_silent = lane == Lane::Silent;
        Turn { ask, peer, lane, begun: now, contended }
    }

    /// Why `ask` fails at once, if it does.
    fn refusal(&self, now: Instant, ask: &Ask, record: &Record) -> Option<Fault> {
        // The bus sends nothing before its quiet period is over. One that alone would outlast the
        // request is more likely a long timeout on Modbus TCP, which keeps none.
        let is_plausible = self.quiet_end - now < ask.deadline - ask.since;
        let sent_at = if is_plausible && !self.guards { now.max(self.quiet_end) } else { now };
        if sent_at > ask.deadline {
            return Some(Fault::Expired);
        }
        match ask.waits {
            Waits::NextTry => return None,
            _ if self.link == Link::Down
                && now < self.recovering_until
                && self.is_long(now, ask, record) =>
            {
                return Some(Fault::Busy);
            }
            Waits::LateReply if !record.is_dead() => return None,
            _ => {}
        }
        let is_resting = record.owes(ask.function) > now
            || record.lane() == Lane::Silent && !self.is_next_to_try(now, record);
        is_resting.then_some(Fault::Resting)
    }

    /// Whether the silent unit of `record` may have a try now.
    ///
    /// Refused requests do not wait in line. So a unit gives way to one that was tried longer ago
    /// and is still being asked for, or the first of each round of polls would get every try.
    fn is_next_to_try(&self, now: Instant, record: &Record) -> bool {
        let is_due = |it: &Record| it.tried + it.pause() <= now;
        let lately = record.refused.min(now - PLACE_KEPT);
        let goes_first = |other: &Record| {
            other.refused > lately.max(other.tried)
                && other.tried < record.tried
                && other.lane() == Lane::Silent
                && other.owes(None) <= now
                && is_due(other)
        };
        is_due(record)
            && !(self.busy && self.trying_silent)
            && self.share.silent_repaid_at() <= now
            && !self.records.iter().any(goes_first)
    }

    /// When `ask` may go, even if no healthy unit wants the line.
    fn free_at(&self, ask: &Ask, record: &Record) -> Instant {
        let mut at = record.owes(ask.function);
        if ask.waits == Waits::NextTry && self.known == 1 {
            return at;
        }
        if ask.is_command() {
            if record.is_dead() {
                let pause = record.pause().min(LONGEST_COMMAND_PAUSE);
                at = at.max(record.tried + pause).max(self.share.silent_repaid_at());
            }
            return at;
        }
        if record.lane() == Lane::Silent {
            at = at.max(record.tried + record.pause()).max(self.share.silent_repaid_at());
        }
        if record.pace.is_none() && self.share.wanted_until() > Instant::ZERO {
            at = at.max(self.calm_at);
        }
        // The wait is bounded, so that the request fails if the link stays down.
        let recovered_at = self.recovering_until.min(ask.since + LONG_TURN + LONG_TURN);
        if recovered_at > at && self.is_long(recovered_at - Duration::from_micros(1), ask, record) {
            at = recovered_at;
        }
        at
    }

    /// When the healthy units have had enough of the line for `ask` to go ahead of them.
    fn repaid_at(&self, now: Instant, ask: &Ask, record: &Record) -> Instant {
        let was_quick = record.pace.is_some();
        match record.lane() {
            Lane::Healthy => Instant::ZERO,
            // A command may borrow one turn.
            _ if ask.is_command() => self.share.earlier_repaid_at(),
            Lane::Unsure if was_quick && now < self.recovering_until => Instant::ZERO,
            Lane::Unsure if record.misses > 0 => self.share.repaid_at(),
            Lane::Unsure if !self.wary => Instant::ZERO,
            // So may a new unit, if it risks much less than the one before it took.
            Lane::Unsure
                if !was_quick && times(2, self.cost(now, ask, record)) < self.share.price() =>
            {
                self.share.earlier_repaid_at().min(self.share.latest_repaid_at())
            }
            Lane::Unsure => self.share.latest_repaid_at(),
            _ => self.share.repaid_at(),
        }
    }

    fn order(&self, now: Instant, ask: &Ask, record: &Record) -> Order {
        let (lane, first) = (record.lane(), Instant::ZERO);
        match lane {
            _ if ask.is_command() => (Rank::Command, first, ask.since),
            _ if ask.since < self.passed_over => (Rank::PassedOver, first, ask.since),
            Lane::Healthy if ask.since < self.share.earlier_end() => {
                (Rank::Overdue, first, ask.since)
            }
            // Any of them may have died too, so those that risk the least go first.
            Lane::Healthy if ask.since < self.share.end() => {
                (Rank::Overdue, first + self.cost(now, ask, record), ask.since)
            }
            Lane::Healthy => (Rank::Poll, first, ask.since),
            Lane::Unsure => {
                let is_likely = record.misses == 0 || now < self.recovering_until;
                let served = self.share.served(lane);
                let served = if record.pace.is_some() && is_likely { first } else { served };
                (Rank::Repaid, served, ask.since + times(4, self.cost(now, ask, record)))
            }
            // A unit's first try is likelier to find it than another's second.
            Lane::Silent if matches!(self.link, Link::Up | Link::Missed) => {
                let after_unsure = self.share.served(Lane::Unsure) + Duration::from_micros(1);
                (Rank::Repaid, self.share.served(lane).max(after_unsure), record.tried)
            }
            Lane::Slow | Lane::Silent => (Rank::Repaid, self.share.served(lane), record.tried),
        }
    }

    /// The timing of a turn for `ask`.
    fn timing(&self, now: Instant, ask: &Ask, record: &Record) -> Peer {
        let peer = ask.peer.with_retries(0);
        let (timeout, quiet, limit) = (peer.timeout(), peer.quiet_period(), peer.reply_limit());
        let is_harmless = ask.effect == Effect::Reads && self.known > 1;
        let is_worth_a_trial = match (record.lane(), record.pace) {
            _ if self.link == Link::Down => true,
            (Lane::Unsure, Some(_)) => record.misses == 0 || now < self.recovering_until,
            (Lane::Unsure, None) => {
                self.has_missed && limit > Duration::ZERO && timeout > LONG_TURN
            }
            _ => false,
        };
        let trial = record.pace.map_or(BLIND_TRIAL, |pace| times(3, pace.into()).max(QUICK_TRIAL));
        if is_harmless && is_worth_a_trial && trial < timeout {
            // The unit still has all its usual time to answer in.
            let limit = limit.max(if limit > Duration::ZERO { timeout } else { timeout + quiet });
            let quiet = quiet.min(QUICK_TRIAL);
            peer.with_timeout(trial).with_quiet_period(quiet).with_reply_limit(limit)
        } else if record.answers_late || ask.effect == Effect::Reads && record.is_due_a_long_try() {
            peer.with_quiet_period(quiet).with_timeout(timeout.max(limit))
        } else {
            peer
        }
    }

    /// How long a turn for `ask` holds the line if no reply comes.
    fn cost(&self, now: Instant, ask: &Ask, record: &Record) -> Duration {
        let peer = self.timing(now, ask, record);
        peer.timeout() + peer.quiet_period()
    }

    fn is_long(&self, now: Instant, ask: &Ask, record: &Record) -> bool {
        !ask.is_command()
            && record.lane() != Lane::Healthy
            && self.cost(now, ask, record) > LONG_TURN
    }
}

/// Adds, because a Cortex-M0 has no 64-bit multiplication.
fn times(factor: u8, duration: Duration) -> Duration {
    (0..factor).fold(Duration::ZERO, |sum, _| sum + duration)
}
