//! Remote commands, from their acceptance to their result (§5.2, §6.2).

use modbus_rtu_core::{Duration, ExceptionCode, Instant};

use super::{Event, Model};
use crate::pr112::command::{Category, STATES};
use crate::pr112::map::PROGRAMMABLE;
use crate::pr112::points::*;
use crate::pr112::rules::{self, Parameters};
use crate::pr112::{Alarms, Command, FailCode};
use crate::sace::SessionState;
use crate::sace::model::{Served, commit, stage};

const SESSION_TIMEOUT: Duration = Duration::from_secs(3600);

/// How long a command is pending. The manual gives no figures.
const fn duration(category: Category) -> Duration {
    Duration::from_millis(match category {
        Category::Slow => 100,
        Category::Fast => 25,
        Category::Breaker => 80,
    })
}

impl Model {
    /// Makes `command` pending, or refuses it with exception 06.
    pub(super) fn accept(&mut self, command: Command) -> Served {
        let category = command.category();
        if self.is_inhibited(command) || self.pending[category as usize].is_some() {
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        if !matches!(command, Command::StartSession | Command::AbortSession) {
            self.events.ensure_room(1 + self.pending.iter().flatten().count())?;
        }
        self.pending[category as usize] = Some((command, self.now + duration(category)));
        self.fill(command.register(), 1);
        Ok(())
    }

    /// Carries out the commands that are due by `now`, each at its own time.
    pub(super) fn complete_commands(&mut self, now: Instant) {
        while let Some(&(command, due)) = self.pending.iter().flatten().min_by_key(|(_, due)| *due)
            && due <= now
        {
            self.pending[command.category() as usize] = None;
            self.fill(command.register(), 0);
            self.now = due;
            // An inhibition that has risen since the reply drops the command without a word (§6.2.3).
            if !self.is_inhibited(command)
                && let Some(event) = self.execute(command)
            {
                let queued = self.events.push(event);
                debug_assert!(queued.is_ok(), "`accept` made sure of room");
            }
            self.derive();
        }
    }

    fn is_inhibited(&self, command: Command) -> bool {
        command.inhibition(self.get(STATES)).is_some()
            || command.is_disabled(self.get(LC1_THRESHOLD), self.get(LC2_THRESHOLD))
    }

    fn execute(&mut self, command: Command) -> Option<Event> {
        match command {
            Command::StartSession => {
                self.session.start(self.now, Some(SESSION_TIMEOUT));
                self.store(FAIL_CODE, FailCode::None);
                stage(&mut self.image, &[PROGRAMMABLE]);
                return None;
            }
            Command::AbortSession => {
                self.session.end(SessionState::Idle);
                return None;
            }
            Command::StopSession => return self.stop().then_some(Event::SettingsChanged),
            Command::Open => self.open(),
            // With slack springs the release is driven in vain.
            Command::Close => self.store(CLOSED, self.get(CLOSED) || self.get(SPRINGS_CHARGED)),
            Command::TripReset | Command::Reset => self.reset_trip(),
            Command::Lc1Reset => self.clear_alarms(Alarms::LC1_OPEN),
            Command::Lc2Reset => self.clear_alarms(Alarms::LC2_OPEN),
            Command::Lc2ReclosuresReset => {
                self.clear_alarms(Alarms::LC2_RECLOSURES_EXHAUSTED);
                self.store(LC2_RECLOSURES, Some(0));
            }
            Command::Wink => self.winking = !self.winking,
        }
        if command.category() == Category::Breaker {
            self.store(COMMAND_EXECUTED, true);
        }
        Some(Event::Command(command))
    }

    /// Ends the session, and says whether that changed the settings.
    fn stop(&mut self) -> bool {
        let new = Parameters::staged(&self.image, rules::AREAS);
        let state = if self.image.words(PROGRAMMABLE) == Ok(new.words(PROGRAMMABLE)) {
            SessionState::Idle
        } else if let Err(code) = rules::check(&new).and_then(|()| self.check_alarms()) {
            self.store(FAIL_CODE, code);
            SessionState::Failed
        } else {
            commit(&mut self.image, &[PROGRAMMABLE]);
            self.store(SETTINGS_CHANGED, true);
            SessionState::Accepted
        };
        self.session.end(state);
        state == SessionState::Accepted
    }

    fn check_alarms(&self) -> Result<(), FailCode> {
        let alarms = self.get(ALARMS);
        rules::first([
            (alarms.contains(Alarms::S_TIMING), FailCode::STiming),
            (alarms.contains(Alarms::G_TIMING), FailCode::GTiming),
            (alarms.contains(Alarms::L_TIMING), FailCode::LTiming),
        ])
    }
}
