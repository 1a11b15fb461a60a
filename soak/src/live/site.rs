//! The unit, its load, and the frames that reach it.

use std::fmt::Debug;

use fastrand::Rng;
use modbus_breaker::model::{BreakerModel, Notice, Stimulus};
use modbus_breaker::{TripCause, Verdict};
use modbus_rtu_core::slave::{Outcome, PduSlave, Unit};
use modbus_rtu_core::wire::MAX_PDU;
use modbus_rtu_core::{Duration, Instant};

use super::others::Errand;
use super::watch::Watch;
use super::{Device, Diary, Intent, Seen};
use crate::judge::Duty;
use crate::manual::Write;
use crate::{Round, UNIT};

/// Longer than any unit takes to finish what it has begun.
const SETTLING: Duration = Duration::from_secs(60);

pub(super) struct Site<D: Device> {
    pub(super) unit: Unit<D::Model>,
    pub(super) now: Instant,
    pub(super) random: Rng,
    pub(super) diary: Diary,
    pub(super) watch: Watch,
    /// What the second master has yet to send.
    pub(super) errand: Errand,
    /// The phase current and the current to earth, in thousandths of In.
    pub(super) load: [u32; 2],
    /// The levels at the inputs.
    pub(super) scene: u8,
    /// Of a hundred frames, how many are lost, and how many meet an act of somebody else.
    losses: u8,
    acts: u8,
}

impl<D: Device> Site<D> {
    pub(super) fn new(round: &mut Round, model: D::Model) -> Self {
        Self {
            watch: Watch::new(
                D::MANUAL,
                D::settings(&model),
                model.position(),
                round.remarks.clone(),
            ),
            unit: Unit::new(UNIT, model),
            now: Instant::ZERO,
            random: round.random.fork(),
            diary: round.diary.clone(),
            errand: Errand::default(),
            load: [0; 2],
            scene: 0,
            losses: 0,
            acts: 0,
        }
    }

    pub(super) fn begin(&mut self, name: &str, intent: Intent, is_rough: bool) {
        self.diary.note(self.now, format!("{name} begins, {}", self.unit.position()));
        self.watch.begin(intent);
        if is_rough {
            self.losses = [0, 0, 2, 10][self.random.usize(..4)];
            self.acts = [1, 4, 15, 40][self.random.usize(..4)];
        }
    }

    /// Lets the unit and the second master finish, and judges the result.
    pub(super) fn end(&mut self, failure: Option<(Verdict, &dyn Debug)>) -> Seen {
        (self.losses, self.acts) = (0, 0);
        self.observe(false);
        let at_return = self.watch.seen.clone();
        self.run_errand(usize::MAX);
        self.now += SETTLING;
        self.observe(true);
        self.watch.end(&at_return, failure)
    }

    /// Carries a request of our master. It gives the reply, and when that leaves.
    pub(super) fn carry(&mut self, pdu: &[u8]) -> Option<(Vec<u8>, Instant)> {
        self.maybe_act();
        self.observe(false);
        self.watch.request(pdu);
        if self.random.u8(..100) < self.losses {
            self.diary.exchange(self.now, "lost", pdu, None);
            self.watch.reply(pdu, None, false);
            return None;
        }
        let (reply, leaves) = self.serve(pdu)?;
        let arrives = self.random.u8(..100) >= self.losses;
        self.diary.exchange(
            self.now,
            if arrives { "ours" } else { "reply lost" },
            pdu,
            Some(&reply),
        );
        self.watch.reply(pdu, Some(&reply), arrives);
        if Write::parse(pdu).is_some() {
            self.observe(false);
        }
        arrives.then_some((reply, leaves))
    }

    fn maybe_act(&mut self) {
        if !self.errand.is_done() && self.random.bool() {
            let steps = self.random.usize(1..4);
            self.run_errand(steps);
        } else if self.random.u8(..100) < self.acts {
            self.observe(false);
            self.act();
        }
    }

    pub(super) fn serve(&mut self, request: &[u8]) -> Option<(Vec<u8>, Instant)> {
        let (mut slave, mut pdu) = (PduSlave::new(), [0; MAX_PDU]);
        pdu[..request.len()].copy_from_slice(request);
        let mut outcome = slave.serve(self.now, UNIT, &mut pdu, request.len(), &mut self.unit);
        let mut leaves = self.now;
        // A model acts at once, and holds only its reply back.
        while let Outcome::Pending(pending) = outcome {
            leaves = pending.poll_at();
            outcome = slave.resume(leaves, pending, &mut pdu, &mut self.unit);
        }
        let Outcome::Reply { len, .. } = outcome else { return None };
        Some((pdu[..len].into(), leaves))
    }

    /// Brings the model up to date, and shows the watch what has become of it.
    ///
    /// The settings are read if the model says that they have changed, or if `is_thorough`.
    pub(super) fn observe(&mut self, is_thorough: bool) {
        let mut has_changed = is_thorough;
        while let Some(notice) = self.unit.poll_notice(self.now) {
            has_changed |= matches!(notice, Notice::SettingsChanged | Notice::Other(_));
        }
        self.watch.position(self.unit.position());
        let Some(settings) = has_changed.then(|| D::settings(&self.unit)) else { return };
        if settings != self.watch.settings {
            self.diary.note(self.now, settings.since(&self.watch.settings));
            self.watch.settings(settings);
            self.protect();
        }
    }

    /// Trips the breaker if the load is above a threshold in use, as the models do not.
    pub(super) fn protect(&mut self) {
        let functions = (D::MANUAL.functions)(&self.watch.settings, self.scene);
        let cause = functions.iter().filter(|it| it.is_on).find_map(|it| match it.duty {
            Duty::Phase if it.limits[0] <= self.load[0] => Some(TripCause::Overload),
            Duty::Earth if it.limits[0] <= self.load[1] => Some(TripCause::EarthFault),
            _ => None,
        });
        if let Some(cause) = cause {
            self.apply(Stimulus::Trip(cause));
        }
    }

    /// One that the unit's state rules out changes nothing, which is as good.
    pub(super) fn apply(&mut self, stimulus: Stimulus) {
        if self.unit.apply(self.now, stimulus).is_ok() {
            self.diary.note(self.now, format!("{stimulus:?}"));
            self.watch.position(self.unit.position());
        }
    }
}
