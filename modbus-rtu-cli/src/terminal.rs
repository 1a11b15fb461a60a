//! Talking to the person at the terminal. All of it goes to standard error.

use std::env::{self, VarError};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::interrupt;
use crate::output::{printable, spool};

/// Prints one line. Unlike `eprintln!`, it survives a closed or full pipe and lets no escape through.
pub(crate) fn note(message: impl Display) {
    spool::ERR.log(&(printable(&message.to_string()) + "\n"));
}

/// A bar of `length` steps with the time left. It shows only on a terminal.
pub(crate) fn progress(label: &'static str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{wide_bar}] {pos}/{len}, {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length)
        .with_style(style.progress_chars("=> "))
        .with_message(label)
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// Whether there is someone to answer a question.
pub(crate) fn is_attended() -> bool {
    io::stdin().is_terminal()
}

/// Returns only if the answer is yes.
pub(crate) fn confirm(question: &str) -> Result {
    interrupt::allow();
    spool::ERR.drain()?;
    write!(io::stderr(), "{} [y/N] ", printable(question))?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    // What follows starts on a line of its own, also if the answer was not shown there.
    if !answer.ends_with('\n') || !io::stderr().is_terminal() {
        note("");
    }
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Error::failed("not confirmed; nothing was changed")),
    }
}

/// The environment `variable`, or else what is typed unseen, the same after each of `prompts`.
pub(crate) fn secret(variable: &str, prompts: &[&str]) -> Result<String> {
    match env::var(variable) {
        Ok(secret) if !secret.is_empty() => return Ok(secret),
        // The error's own text would show the value.
        Err(VarError::NotUnicode(_)) => {
            return Err(Error::usage(format!("{variable} is not text")));
        }
        _ => {}
    }
    if !is_attended() {
        let message = format!("a password is needed: set {variable}, or run this on a terminal");
        return Err(Error::Usage(message));
    }
    // The buses of a site are worked side by side, and there is one keyboard.
    static KEYBOARD: Mutex<()> = Mutex::new(());
    let _turn = KEYBOARD.lock();
    interrupt::allow();
    let ask = |prompt| rpassword::prompt_password(format!("{prompt}: "));
    let mut answers = prompts.iter().map(ask).collect::<io::Result<Vec<_>>>()?;
    answers.dedup();
    let [secret] = answers.try_into().map_err(|_| Error::usage("the passwords differ"))?;
    Ok(secret)
}
