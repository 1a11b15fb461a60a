//! Ctrl-C and the other requests to stop.
//!
//! They end the program at once, except while that would leave something behind: a flow half done,
//! or a port locked. There the first one is only noted, and a second one ends the program.

#[cfg(not(windows))]
use std::ffi::c_int;
use std::io;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock};

#[cfg(not(windows))]
use signal_hook::{consts::signal::*, flag, low_level};

/// Whether the next signal ends the program.
static IS_FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
/// The signal that was noted, or 0.
static NOTED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static WAS_POSTPONED: AtomicBool = AtomicBool::new(false);
/// Whether a signal is the regular end of the run.
static IS_ACCEPTED: AtomicBool = AtomicBool::new(false);

/// Installs the handlers. Until [`postpone`] is called, signals act as they always do.
#[cfg(not(windows))]
pub(crate) fn install() -> io::Result<()> {
    for signal in signals() {
        // Handlers run in this order, so the first signal finds the flag as `postpone` left it.
        flag::register_conditional_default(signal, IS_FATAL.clone())?;
        flag::register(signal, IS_FATAL.clone())?;
        flag::register_usize(signal, NOTED.clone(), signal as usize)?;
    }
    Ok(())
}

/// Installs a console handler for Ctrl-C and Ctrl-Break. `signal-hook` goes through the C library's
/// `signal`, which knows no default action for Ctrl-Break and crashes under Wine.
#[cfg(windows)]
pub(crate) fn install() -> io::Result<()> {
    let handler = || {
        NOTED.store(1, SeqCst);
        if IS_FATAL.swap(true, SeqCst) {
            end();
        }
    };
    ctrlc::set_handler(handler).map_err(io::Error::other)
}

/// From now on the first signal is only noted. The caller must watch [`is_requested`].
pub(crate) fn postpone() {
    WAS_POSTPONED.store(true, SeqCst);
    IS_FATAL.store(is_requested(), SeqCst);
}

/// Whether [`postpone`] has been called.
pub(crate) fn was_postponed() -> bool {
    WAS_POSTPONED.load(SeqCst)
}

/// Lets signals end the program at once again, as they must while it waits for an answer.
pub(crate) fn allow() {
    IS_FATAL.store(true, SeqCst);
}

/// Whether a signal has been noted.
pub(crate) fn is_requested() -> bool {
    NOTED.load(SeqCst) != 0
}

/// Takes the signal that was noted as the regular end of the run, so that its exit status stands.
pub(crate) fn accept() {
    IS_ACCEPTED.store(true, SeqCst);
}

/// Ends the program by the signal that was noted, if any. A shell then stops its script as well.
pub(crate) fn obey() {
    if is_requested() && !IS_ACCEPTED.load(SeqCst) {
        end();
    }
}

fn end() {
    #[cfg(not(windows))]
    let _ = low_level::emulate_default_handler(NOTED.load(SeqCst) as c_int);
    // This is the status that a Unix shell gives for Ctrl-C.
    #[cfg(windows)]
    std::process::exit(130);
}

#[cfg(not(windows))]
fn signals() -> Vec<c_int> {
    use std::io::IsTerminal;

    // `nohup` has SIGHUP ignored, and a handler would undo that. Linux tells whether it is.
    // Elsewhere the only sign is that `nohup` never leaves the output on a terminal.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let outlives_terminal = match ignored.map(|mask| u64::from_str_radix(mask.trim(), 16)) {
        Some(Ok(mask)) => mask & 1 << (SIGHUP - 1) != 0,
        _ => !io::stdout().is_terminal(),
    };
    if outlives_terminal { vec![SIGINT, SIGTERM] } else { vec![SIGINT, SIGTERM, SIGHUP] }
}
