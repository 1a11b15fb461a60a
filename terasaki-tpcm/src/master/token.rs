//! Passwords, and the tokens that they give.

use modbus_breaker::flow::{Attempt, Delivery, Patience};
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, Instant};

use super::AsyncTpcm;
use super::flow::{Area, Exchange, INTERVAL, Outcome, PATIENCE};
use crate::protocol::{DONE, LAG, PASSWORD, TOKEN, TOKEN_LIFE};
use crate::security::Token;
use crate::{Cause, Error, Level, Password, Step, TokenRefusal};

/// A token this close to its end could expire on the way.
const TOKEN_MARGIN: Duration = Duration::from_secs(1);

/// A password, and what is known of its level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    /// `None` if it may be that of level 1 or of level 2.
    pub(super) level: Option<Level>,
    pub(super) password: Password,
}

impl AsyncTpcm {
    /// Enters `password` at `level` whenever a command needs it. Nothing is sent yet.
    ///
    /// A password that the module calls wrong is forgotten, and so never tried twice.
    pub fn use_password(&mut self, level: Level, password: Password) {
        (self.key, self.token) = (Some(Key { level: Some(level), password }), None);
    }

    /// As [`use_password`](Self::use_password), for a password that may be of either level.
    ///
    /// It is entered at the level that a command needs. If the module calls it wrong at level 1, it
    /// is tried once at level 2, since a module may take each password only at its own level.
    pub fn use_password_of_any_level(&mut self, password: Password) {
        (self.key, self.token) = (Some(Key { level: None, password }), None);
    }

    /// Forgets the password, and the token that it gave.
    pub fn forget_password(&mut self) {
        (self.key, self.token) = (None, None);
    }

    /// The level at which to enter the password for a command that `needs` this one.
    pub(super) fn entry_level<E>(&self, needs: Level) -> Result<Level, Error<E>> {
        match self.key.map(|key| key.level.unwrap_or(needs)) {
            _ if needs == Level::Zero => Ok(needs),
            Some(level) if level >= needs => Ok(level),
            _ => Err(Error::new(Step::Check, Cause::NeedsPassword(needs))),
        }
    }

    /// A token for a command that `needs` this level: the one kept, or a new one. With `exact`, a
    /// new one is of just that level even if the password is of a higher one.
    pub(super) async fn token<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        needs: Level,
        exact: bool,
    ) -> Outcome<Token, B> {
        let now = bus.now();
        if let Some(kept) = self.token.filter(|it| it.level >= needs && now < it.expires) {
            return Ok(kept);
        }
        let mut level = if exact { needs } else { self.entry_level(needs)? };
        loop {
            let key = self.key.filter(|_| level != Level::Zero);
            let password = key.map_or(Password::FILLER, |key| key.password);
            let entered = self.enter_password(bus, level, password).await;
            let Some(key) = key.filter(|_| entered.as_ref().is_err_and(is_wrong_password)) else {
                return entered;
            };
            // A password of unknown level gets one more try, and a wrong one is never sent again.
            if key.level.is_some() || level == Level::Two {
                self.key = None;
                return entered.map_err(|error| error.at_level(level));
            }
            level = Level::Two;
            self.key = Some(Key { level: Some(level), ..key });
        }
    }

    /// Enters `password` at `level`, and keeps the token that it gives.
    pub(super) fn enter_password<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        level: Level,
        password: Password,
    ) -> impl Future<Output = Outcome<Token, B>> {
        B::subroutine(move || async move {
            self.token = None;
            // The token's registers may go on showing the result of an earlier entry for a while.
            let before = self.read_token(bus).await.map_err(Step::Password.failed())?;

            let [len, a, b, c, d] = password.to_words();
            let expires = self.unsettle(bus) + (TOKEN_LIFE - TOKEN_MARGIN);
            let mut entry = Entry { module: self, words: [level as u16, len, a, b, c, d] };
            let sent = self.patience(bus).insist(bus, &mut entry).await;
            let delivery = self.delivery(sent).map_err(Step::Password.failed())?;

            let words = self.await_token(bus, before, delivery).await?;
            Ok(*self.token.insert(Token { words, level, expires }))
        })
    }

    /// Shows that the module takes `password` at `level`.
    ///
    /// All masters share the token's registers. So these count only once the lag has passed, and
    /// while the level that was entered last is still ours.
    pub(super) async fn prove<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        level: Level,
        password: Password,
    ) -> Outcome<(), B> {
        let before = self.entered_level(bus).await?;
        let token = self.enter_password(bus, level, password).await?;
        self.token = None;
        bus.wait(LAG).await;
        let shown = self.read_token(bus).await.map_err(Step::Token.failed())?;
        let after = self.entered_level(bus).await?;
        // A module that does not show the level gives 0 both times.
        if !shown.has_token() || after != level as u16 && [before, after] != [0; 2] {
            return Err(Error::new(Step::Token, Cause::Unconfirmed));
        }
        self.token = Some(Token { words: shown.token, ..token });
        Ok(())
    }

    /// The level of the latest password, or 0 if the module does not give it.
    async fn entered_level<B: AsyncBus>(&self, bus: &mut B) -> Outcome<u16, B> {
        let mut level = [0];
        match self.fetch(bus, Area { start: PASSWORD.start(), count: 1 }, &mut level).await {
            Err(error @ BusError::Refused(_)) if !Patience::is_busy(&error) => Ok(0),
            read => read.map(|()| level[0]).map_err(Step::Token.failed()),
        }
    }

    /// Waits for a token or a refusal that is not the one shown `before` the password was entered.
    async fn await_token<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        before: Shown,
        delivery: Delivery<B::Error>,
    ) -> Outcome<[u16; 2], B> {
        let entered = bus.now();
        let last_look = loop {
            let waited = bus.now() - entered;
            // Once the lag has passed, the registers are this entry's even if they read as before.
            let is_due = delivery.is_acknowledged() && waited >= LAG;
            match self.read_token(bus).await {
                Ok(Shown { status, .. })
                    if status != DONE && (is_due || status != before.status) =>
                {
                    self.settled = Instant::ZERO;
                    return Err(Error::new(Step::Token, Cause::NoToken(status.into())));
                }
                Ok(shown) if shown.has_token() && (is_due || shown.token != before.token) => {
                    self.settled = Instant::ZERO;
                    return Ok(shown.token);
                }
                look if waited >= PATIENCE => break look,
                _ => {}
            }
            bus.wait(INTERVAL).await;
        };
        Err(match (delivery.into_error(), last_look) {
            (Some(unanswered), _) => Step::Password.failed()(unanswered),
            (None, Err(error)) => Step::Token.failed()(error),
            (None, Ok(_)) => Error::new(Step::Token, Cause::TokenMissing),
        })
    }

    fn read_token<B: AsyncBus>(&self, bus: &mut B) -> impl Future<Output = Exchange<Shown, B>> {
        B::subroutine(move || async move {
            let mut words = [0; 3];
            self.fetch(bus, Area::of(TOKEN), &mut words).await?;
            let [status, token @ ..] = words;
            Ok(Shown { status, token })
        })
    }
}

pub(super) const fn is_wrong_password<E>(error: &Error<E>) -> bool {
    matches!(error.cause, Cause::NoToken(TokenRefusal::WrongPassword))
}

/// What the token's registers hold.
#[derive(Clone, Copy)]
struct Shown {
    status: u16,
    token: [u16; 2],
}

impl Shown {
    fn has_token(self) -> bool {
        self.status == DONE && self.token != [0; 2]
    }
}

/// The write that enters a password.
struct Entry<'a> {
    module: &'a AsyncTpcm,
    words: [u16; 6],
}

impl<B: AsyncBus> Attempt<B> for Entry<'_> {
    type Output = Exchange<(), B>;

    fn attempt(&mut self, bus: &mut B) -> impl Future<Output = Self::Output> {
        self.module.put(bus, PASSWORD.start(), &self.words)
    }

    fn is_busy(&self, output: &Self::Output) -> bool {
        output.as_ref().is_err_and(Patience::is_busy)
    }
}
