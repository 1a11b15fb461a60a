//! Ctrl-C and the other requests to stop.
//!
//! They end the program at once, except while that would leave a flow half done. There the first
//! one is only noted, and a second one ends the program. Either way the serial ports get their old
//! settings back. That is too much for a signal handler, so a thread does it.

#[cfg(not(windows))]
use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::{io, thread};

use modbus_rtu_core::driver::SerialPort;
#[cfg(not(windows))]
use signal_hook::{consts::signal::*, flag, iterator::Signals, low_level};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// A signal ends the program.
    Exposed,
    /// A signal is only noted.
    Postponed,
    /// One was noted, and the next one ends the program.
    Warned,
}

/// Whoever ends the program holds this lock, so that no flow begins meanwhile.
static STAGE: Mutex<Stage> = Mutex::new(Stage::Exposed);
/// The latest signal, or 0.
static NOTED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
#[cfg(not(windows))]
static NOTING_HANG_UP: std::sync::OnceLock<signal_hook::SigId> = std::sync::OnceLock::new();
static WAS_POSTPONED: AtomicBool = AtomicBool::new(false);
/// Whether a signal is the regular end of the run.
static IS_ACCEPTED: AtomicBool = AtomicBool::new(false);

/// Installs the handlers. Until [`postpone`] is called, a signal ends the program.
#[cfg(not(windows))]
pub(crate) fn install() -> io::Result<()> {
    let mut incoming = Signals::new([0; 0])?;
    for signal in signals() {
        // Handlers run in this order, so the thread finds the signal noted.
        let noting = flag::register_usize(signal, NOTED.clone(), signal as usize)?;
        if signal == SIGHUP {
            let _ = NOTING_HANG_UP.set(noting);
        }
        incoming.add_signal(signal)?;
    }
    let watch = move || incoming.forever().filter(|_| is_requested()).for_each(|_| react());
    thread::Builder::new().spawn(watch).map(drop)
}

/// For a run of months. A file at its size limit is then an error like a full disk. A hang-up, which
/// log rotation sends out of habit, means nothing unless the output is a terminal.
pub(crate) fn run_as_service() -> io::Result<()> {
    #[cfg(not(windows))]
    {
        flag::register(SIGXFSZ, Arc::default())?;
        let noting = NOTING_HANG_UP.get().filter(|_| !io::IsTerminal::is_terminal(&io::stdout()));
        noting.inspect(|&&noting| _ = low_level::unregister(noting));
    }
    Ok(())
}

/// Installs a console handler. Windows ends a program as soon as its handler returns from the
/// closing of the console. Tokio's does not return, which leaves a flow 5 s to clean up.
#[cfg(windows)]
pub(crate) fn install() -> io::Result<()> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let _context = runtime.enter();
    let (mut c, mut pause, mut close) = (ctrl_c()?, ctrl_break()?, ctrl_close()?);
    let watch = std::future::poll_fn(move |cx| {
        while c.poll_recv(cx).is_ready()
            || pause.poll_recv(cx).is_ready()
            || close.poll_recv(cx).is_ready()
        {
            NOTED.store(1, SeqCst);
            react();
        }
        std::task::Poll::<()>::Pending
    });
    thread::Builder::new().spawn(move || runtime.block_on(watch)).map(drop)
}

fn react() {
    let mut stage = stage();
    if *stage != Stage::Postponed {
        end(&stage);
    }
    *stage = Stage::Warned;
}

/// From now on the first signal is only noted. The caller must watch [`is_requested`].
pub(crate) fn postpone() {
    WAS_POSTPONED.store(true, SeqCst);
    let mut stage = stage();
    match *stage {
        // The signal came first, and its thread has not run yet.
        Stage::Exposed if is_requested() => end(&stage),
        Stage::Exposed => *stage = Stage::Postponed,
        Stage::Postponed | Stage::Warned => {}
    }
}

/// Whether [`postpone`] has been called.
pub(crate) fn was_postponed() -> bool {
    WAS_POSTPONED.load(SeqCst)
}

/// Lets signals end the program at once again, as they must while it waits for an answer.
pub(crate) fn allow() {
    let mut stage = stage();
    if *stage == Stage::Postponed {
        *stage = Stage::Exposed;
    }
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
        end(&stage());
    }
}

fn stage() -> MutexGuard<'static, Stage> {
    STAGE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn end(_held: &MutexGuard<'_, Stage>) {
    SerialPort::restore_all();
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
