//! The rows of an adapter's tables of commands and logs.

use modbus_rtu_core::point::Value;
use modbus_rtu_core::quantity::{DateTime, ValueError};

use super::Outcome;
use crate::error::{Error, Result};
use crate::output::Row;
use crate::session::Session;
use crate::values;

/// A command whose arguments have been read.
pub(crate) type Action = Box<dyn Fn(&mut Session) -> Result<Outcome>>;

/// What a [`Command`] returns once it has read its arguments.
pub(crate) fn action<T: Into<Outcome>>(
    run: impl Fn(&mut Session) -> Result<T> + 'static,
) -> Result<Action> {
    Ok(Box::new(move |session| run(session).map(Into::into)))
}

/// One `NAME` of `mbrtu command`.
///
/// ```text
/// Command::new("open", "Open the breaker", |_| send(Order::Open)),
/// Command::new("erase", "Erase logged trips", |args| send(Order::Erase(args.value()?)))
///     .args("PRIORITY"),
/// ```
pub(crate) struct Command {
    pub(crate) name: &'static str,
    pub(crate) help: &'static str,
    pub(crate) args: &'static str,
    pub(crate) asks: bool,
    pub(crate) broadcasts: bool,
    pub(crate) prepare: fn(&mut Args<'_>) -> Result<Action>,
}

impl Command {
    /// A command that asks first. `help` is an order without a full stop; it is also the question.
    pub(crate) const fn new(
        name: &'static str,
        help: &'static str,
        prepare: fn(&mut Args<'_>) -> Result<Action>,
    ) -> Self {
        Self { name, help, args: "", asks: true, broadcasts: false, prepare }
    }

    /// Names its arguments, one word each, with optional ones in brackets: `OUTPUT [DURATION]`.
    pub(crate) const fn args(mut self, args: &'static str) -> Self {
        self.args = args;
        self
    }

    /// It can be sent to unit 0.
    pub(crate) const fn broadcasts(mut self) -> Self {
        self.broadcasts = true;
        self
    }

    /// It moves nothing, erases nothing and changes no protection, so it does not ask.
    pub(crate) const fn harmless(mut self) -> Self {
        self.asks = false;
        self
    }
}

/// The arguments behind a command's name. Any that are left over are an error.
pub(crate) struct Args<'a> {
    names: std::str::SplitWhitespace<'static>,
    words: &'a [String],
}

impl<'a> Args<'a> {
    /// Has `command` read all of `words`.
    pub(crate) fn prepare(command: &Command, words: &'a [String]) -> Result<Action> {
        let mut args = Self { names: command.args.split_whitespace(), words };
        let prepared = (command.prepare)(&mut args).and_then(|action| match args.words {
            [] => Ok(action),
            // They are not shown: someone may have typed a password there.
            _ => Err(Error::usage("too many arguments")),
        });
        let usage = format!("{} {}", command.name, command.args);
        prepared.map_err(|error| error.map(|why| format!("{why}; usage: {}", usage.trim_end())))
    }

    /// Whether there is none left, or the next one is `all`, which it takes.
    pub(crate) fn is_all(&mut self) -> bool {
        self.is_empty() || self.takes(&["all"])
    }

    /// Whether all have been taken.
    pub(crate) const fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The next one, as any type that a point can have.
    pub(crate) fn value<T: Value>(&mut self) -> Result<T> {
        self.with(|word| {
            T::parse(word).map_err(|error| match error {
                ValueError::Undocumented if !T::CHOICES.is_empty() => {
                    format!("expected one of {}", T::CHOICES.join(", "))
                }
                error => error.to_string(),
            })
        })
    }

    /// The next one, which is the name of one of `choices`.
    pub(crate) fn one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        self.with(|word| {
            let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            found.map(|&(_, choice)| choice).ok_or(format!("expected one of {}", names.join(", ")))
        })
    }

    /// The next one, through `parse`.
    pub(crate) fn with<T, E: std::fmt::Display>(
        &mut self,
        parse: impl FnOnce(&'a str) -> std::result::Result<T, E>,
    ) -> Result<T> {
        let name = self.names.next().unwrap_or("an argument").trim_matches(['[', ']']);
        let word = self.words.split_off_first();
        parse(word.ok_or_else(|| Error::Usage(format!("{name} is missing")))?)
            .map_err(|error| Error::Usage(format!("{name}: {error}")))
    }

    /// The action of `set-clock`, whose time is all the rest, quoted or not.
    ///
    /// `now`, or nothing, is this computer's local time. Most units take only whole seconds, so `set`
    /// is called as the next one begins.
    pub(crate) fn set_clock(
        &mut self,
        set: fn(&mut Session, DateTime) -> Result,
    ) -> Result<Action> {
        let text = std::mem::take(&mut self.words).join(" ");
        let is_now = text.is_empty() || text.trim().eq_ignore_ascii_case("now");
        let given = (!is_now).then(|| text.parse::<DateTime>()).transpose()?;
        action(move |session| {
            let time = given.map_or_else(values::await_next_second, Ok)?;
            set(session, time).map(|()| Outcome::ClockSet(time))
        })
    }

    /// Whether the next one is among `words`, in which case it is taken.
    pub(crate) fn takes(&mut self, words: &[&str]) -> bool {
        let is_listed = |next: &String| words.iter().any(|word| word.eq_ignore_ascii_case(next));
        self.words.first().is_some_and(is_listed) && self.words.split_off_first().is_some()
    }
}

/// One `NAME` of `mbrtu log`.
pub(crate) struct Log {
    pub(crate) name: &'static str,
    pub(crate) help: &'static str,
    /// The CSV header of an empty log, which has no row to take it from.
    pub(crate) header: &'static str,
    pub(crate) read: fn(&mut Session) -> Result<Vec<Row>>,
    /// Its rows bring the unit's own numbers as `entry`.
    pub(crate) is_numbered: bool,
}

impl Log {
    /// `read` gives a row for each entry in use. They are numbered for it.
    pub(crate) const fn new(
        name: &'static str,
        help: &'static str,
        header: &'static str,
        read: fn(&mut Session) -> Result<Vec<Row>>,
    ) -> Self {
        Self { name, help, header, read, is_numbered: false }
    }

    pub(crate) const fn numbered(self) -> Self {
        Self { is_numbered: true, ..self }
    }
}
