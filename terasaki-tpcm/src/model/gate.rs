//! The registers of the command flow: who gets a token, and which commands get through.

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::{Registers, RegistersMut};
use modbus_rtu_core::{Duration, ExceptionCode, Instant};
use subtle::ConstantTimeEq;

use crate::map::registers;
use crate::protocol::*;
use crate::security::Token;
use crate::setting::{Breaker, Setting};
use crate::{Command, Level, Password, ProcessRefusal, TokenRefusal};

/// A command that has passed every check.
#[derive(Clone)]
pub(super) enum Deed {
    Set(Setting, Words),
    Run(Command),
    ChangePassword(Level, Password),
}

#[derive(Clone)]
pub(super) struct Gate {
    passwords: [Password; 2],
    entered_level: u16,
    token: Option<Token>,
    token_status: u16,
    status: u16,
    /// The latest command, as it reads back.
    order: [u16; ORDER.count() as usize],
    /// The verdict that is on its way, and when its command came.
    pending: Option<(Instant, Result<Deed, ProcessRefusal>)>,
    pub(super) lag: Duration,
    pub(super) processing_delay: Duration,
}

impl Gate {
    pub(super) const fn new() -> Self {
        Self {
            passwords: Password::FACTORY,
            entered_level: 0,
            token: None,
            token_status: DONE,
            status: DONE,
            order: [0; ORDER.count() as usize],
            pending: None,
            lag: Duration::ZERO,
            processing_delay: Duration::ZERO,
        }
    }

    pub(super) fn password(&self, level: Level) -> Option<Password> {
        self.passwords.get((level as usize).checked_sub(1)?).copied()
    }

    pub(super) fn set_password(&mut self, level: Level, password: Password) {
        if let Some(slot) =
            (level as usize).checked_sub(1).and_then(|at| self.passwords.get_mut(at))
        {
            *slot = password;
            self.token.take_if(|token| token.level == level);
        }
    }

    /// Returns a command whose time has come.
    pub(super) fn update(&mut self, now: Instant, protected: bool) -> Option<Deed> {
        self.token.take_if(|token| protected || now >= token.expires);
        let shows = self.pending.as_ref()?.0 + self.lag;
        if now >= shows {
            self.status = IN_PROGRESS;
        }
        let (_, verdict) = self.pending.take_if(|_| now >= shows + self.processing_delay)?;
        self.status = verdict.as_ref().map_or_else(|refusal| refusal.code(), |_| DONE);
        verdict.ok()
    }

    pub(super) fn read(&self, span: Span, out: &mut RegistersMut<'_>) -> Result<(), ExceptionCode> {
        let [high, low] = self.token.map_or([0; 2], |token| token.words);
        let entry = [self.entered_level, 0, 0, 0, 0, 0, self.token_status, high, low];
        let order = [self.status].into_iter().chain(self.order);
        let skipped = |first: Span| usize::from(span.start() - first.start());
        if registers(0x2202, 0x220A).covers(span) {
            entry
                .into_iter()
                .skip(skipped(PASSWORD))
                .enumerate()
                .for_each(|(at, word)| out.set(at, word));
        } else if registers(0x2220, 0x2234).covers(span) {
            order.skip(skipped(PROCESS)).enumerate().for_each(|(at, word)| out.set(at, word));
        } else {
            return Err(ExceptionCode::ILLEGAL_DATA_ADDRESS);
        }
        Ok(())
    }

    pub(super) fn enter_password(
        &mut self,
        now: Instant,
        values: Registers<'_>,
        protected: bool,
        entropy: &mut impl FnMut() -> u32,
    ) -> Result<(), ExceptionCode> {
        let mut entry = [0; PASSWORD.count() as usize];
        if values.len() != entry.len() {
            return Err(ExceptionCode::ILLEGAL_DATA_ADDRESS);
        }
        values.copy_to(&mut entry);
        let [level, password @ ..] = entry;
        let verdict = self.judge_password(level, password, protected);
        self.entered_level = level;
        self.token_status = verdict.map_or_else(TokenRefusal::code, |_| DONE);
        self.token = verdict.ok().map(|level| {
            // Zero stands for "no token".
            let number = entropy().max(1);
            Token {
                words: [(number >> 16) as u16, number as u16],
                level,
                expires: now + TOKEN_LIFE,
            }
        });
        Ok(())
    }

    fn judge_password(
        &self,
        level: u16,
        password: [u16; 5],
        protected: bool,
    ) -> Result<Level, TokenRefusal> {
        let level = Level::from_code(level).ok_or(TokenRefusal::BadLevel)?;
        if protected {
            return Err(TokenRefusal::WriteProtected);
        }
        if level == Level::Zero {
            return Ok(level);
        }
        let (given, [one, two]) = (Password::from_words(password)?, self.passwords);
        // No short cut, so that the time taken says nothing.
        let is_right = (given == two) | ((level == Level::One) & (given == one));
        if is_right { Ok(level) } else { Err(TokenRefusal::WrongPassword) }
    }

    pub(super) fn accept(
        &mut self,
        now: Instant,
        values: Registers<'_>,
        breaker: Breaker,
    ) -> Result<(), ExceptionCode> {
        if self.pending.is_some() {
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        let mut order = [0; ORDER.count() as usize];
        values.copy_to(&mut order);
        let [high, low, id, bytes, ref parameters @ ..] = order;
        let given = parameters.get(..values.len().saturating_sub(4)).unwrap_or_default();
        let token = self.token.filter(|token| token.words.ct_eq(&[high, low]).into());
        let level = token.map(|token| token.level).ok_or(ProcessRefusal::BadToken);
        self.pending = Some((now, level.and_then(|level| judge(level, id, bytes, given, breaker))));
        self.order = order;
        // Whatever was refused may be a password change gone wrong.
        if !matches!(self.pending, Some((_, Ok(Deed::Set(..))))) {
            self.order.iter_mut().skip(4).for_each(|word| *word = 0);
        }
        Ok(())
    }
}

fn judge(
    level: Level,
    id: u16,
    bytes: u16,
    parameters: &[u16],
    breaker: Breaker,
) -> Result<Deed, ProcessRefusal> {
    let command = Command::from_id(id);
    let count = match id {
        CHANGE_PASSWORD => 7,
        _ if command.is_some() => 0,
        _ => Setting::parameter_count(id).ok_or(ProcessRefusal::BadCommand)?,
    };
    if level < Level::of_command(id) {
        return Err(ProcessRefusal::LevelTooLow);
    }
    if usize::from(bytes) != 2 * count || parameters.len() != count.max(1) {
        return Err(ProcessRefusal::BadLength);
    }
    let deed = match (id, parameters) {
        (CHANGE_PASSWORD, &[CHANGE_PASSWORD_KEY, target, len, a, b, c, d]) => {
            let target = Level::from_code(target).filter(|&target| target != Level::Zero);
            if target > Some(level) {
                return Err(ProcessRefusal::LevelTooLow);
            }
            let password = Password::from_words([len, a, b, c, d]).ok();
            target.zip(password).map(|(target, password)| Deed::ChangePassword(target, password))
        }
        (_, [0]) if command.is_some() => command.map(Deed::Run),
        _ => Setting::from_parameters(id, parameters)
            .filter(|(setting, registers)| setting.check(registers, breaker).is_ok())
            .map(|(setting, registers)| Deed::Set(setting, registers)),
    };
    deed.ok_or(ProcessRefusal::Failed)
}
