//! Finding the units that answer, without waiting long for each one that does not.
//!
//! A slow unit's reply comes while a later unit is being asked. So when anything is heard out of
//! turn, the units that were passed over just before are asked again, with more patience.

use indicatif::ProgressBar;
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{Bus, Duration, Instant, UnitId};

use crate::error::{BusError, Result};
use crate::options::{Options, Place};
use crate::session::Session;
use crate::{interrupt, terminal};

/// Enough for most units, and 40 s for a whole bus.
pub(super) const QUICK: Duration = Duration::from_millis(150);
pub(super) const PATIENT: Duration = Duration::from_secs(1);
/// For a unit that is known to be there. A TemCom PRO may take 7 s.
const LONGEST: Duration = Duration::from_secs(8);
/// With so few units, each gets [`PATIENT`] from the start.
const FEW: usize = 8;

pub(super) enum Answer {
    Silence,
    Reply,
    /// Something at that address answers, but with this fault.
    Garbled(String),
    /// The only reply was another unit's, to an earlier request.
    Late(UnitId),
}

/// Calls `visit` for each of `units` that answers, with the session turned to it, and with the
/// fault if its answer was garbled. The session sends only reads from then on.
pub(crate) fn sweep(
    session: &mut Session,
    units: &[UnitId],
    bar: &ProgressBar,
    visit: impl FnMut(&mut Session, UnitId, Option<String>) -> Result,
) -> Result {
    session.bus.reads_only = true;
    let timeout = first_timeout(&session.options, units.len());
    let waits_for_late = session.options.timeout.is_none() && timeout < PATIENT;
    let mut sweep =
        Sweep { session, visit, timeout, passed: Vec::new(), late: Vec::new(), found: Vec::new() };
    for &unit in units.iter().take_while(|_| !interrupt::is_requested()) {
        let (answer, is_disturbed) = sweep.ask(unit, timeout)?;
        let now = sweep.session.bus.now();
        sweep.passed.retain(|&(_, at)| now - at < PATIENT);
        if matches!(answer, Answer::Silence | Answer::Late(_)) {
            sweep.passed.push((unit, now));
            if is_disturbed {
                sweep.go_back(true)?;
            }
        } else {
            // The requests that identify this unit would drown a late reply.
            if is_disturbed || waits_for_late {
                sweep.go_back(is_disturbed)?;
            }
            sweep.report(unit, answer, timeout)?;
        }
        bar.inc(1);
    }
    if waits_for_late {
        sweep.go_back(false)?;
    }
    for unit in std::mem::take(&mut sweep.late).into_iter().filter(|unit| units.contains(unit)) {
        if let (answer @ Answer::Reply, _) = sweep.ask(unit, LONGEST.max(timeout))? {
            sweep.report(unit, answer, LONGEST)?;
        }
        bar.suspend(|| terminal::note(format_args!("mbrtu: unit {unit} needs a long --timeout")));
    }
    Ok(())
}

fn first_timeout(options: &Options, units: usize) -> Duration {
    options.timeout.unwrap_or(match options.place() {
        // A Modbus TCP gateway has a timeout of its own, and reports it.
        Ok(Place::Tcp(_) | Place::Tls(_) | Place::Udp(_)) => Duration::from_secs(2),
        _ if units <= FEW => PATIENT,
        _ => QUICK,
    })
}

struct Sweep<'a, V> {
    session: &'a mut Session,
    visit: V,
    timeout: Duration,
    /// The units that were silent so lately that a reply may still come, and when that was.
    passed: Vec<(UnitId, Instant)>,
    /// The units whose late reply was heard, and that have not answered in time since.
    late: Vec<UnitId>,
    found: Vec<UnitId>,
}

impl<V: FnMut(&mut Session, UnitId, Option<String>) -> Result> Sweep<'_, V> {
    /// The answer of `unit`, and whether anything else was heard meanwhile.
    fn ask(&mut self, unit: UnitId, timeout: Duration) -> Result<(Answer, bool)> {
        if interrupt::is_requested() {
            return Ok((Answer::Silence, false));
        }
        let before = self.session.bus.counters();
        let answer = ask(self.session, unit, timeout)?;
        if let Answer::Late(late) = answer
            && !self.late.contains(&late)
            && !self.found.contains(&late)
        {
            self.late.push(late);
        }
        let after = self.session.bus.counters();
        // A byte or two of noise is usual on a line without bias resistors.
        let is_disturbed = after.stray_frames != before.stray_frames
            || after.skipped_bytes.wrapping_sub(before.skipped_bytes) >= 4;
        Ok((answer, is_disturbed))
    }

    /// Asks the units that were passed over again. Unless the line `is_disturbed`, it begins with
    /// the last, which takes long enough for the reply of any other to be heard.
    fn go_back(&mut self, mut is_disturbed: bool) -> Result {
        let (mut passed, mut answers) = (std::mem::take(&mut self.passed), Vec::new());
        let patience = PATIENT.max(self.timeout);
        while let Some((unit, _)) = passed.pop().filter(|_| patience > self.timeout) {
            let (answer, was_disturbed) = self.ask(unit, patience)?;
            if matches!(answer, Answer::Reply | Answer::Garbled(_)) {
                // That may have been its first reply, and the second must not be taken for another.
                self.session.bus.wait(patience);
                answers.push((unit, answer));
                is_disturbed = true;
            }
            is_disturbed |= was_disturbed;
            if !is_disturbed {
                break;
            }
        }
        answers.into_iter().rev().try_for_each(|(unit, answer)| self.report(unit, answer, patience))
    }

    fn report(&mut self, unit: UnitId, answer: Answer, timeout: Duration) -> Result {
        self.session.turn_to(unit);
        self.session.peer = self.session.peer.with_timeout(timeout.max(PATIENT).max(self.timeout));
        let garbled = if let Answer::Garbled(fault) = answer { Some(fault) } else { None };
        self.late.retain(|&late| late != unit);
        self.found.push(unit);
        (self.visit)(self.session, unit, garbled)
    }
}

/// Asks `unit` for a register, since some devices ignore functions that they lack.
pub(super) fn ask(session: &mut Session, unit: UnitId, timeout: Duration) -> Result<Answer> {
    let options = &session.options;
    let peer = options
        .peer()
        .with_unit(unit)
        .with_timeout(timeout)
        .with_retries(options.retries.unwrap_or(0))
        // The ABB SACE units need more silence than the specification asks for.
        .with_frame_gap_chars(5)
        // A late reply carries its own unit, so the next request need not wait for it.
        .with_quiet_period(Duration::ZERO);
    let Err(error) = session.bus.read_holding_registers(peer, 0, &mut [0]) else {
        return Ok(Answer::Reply);
    };
    Ok(match error {
        BusError::Refused(code) if code.is_from_gateway() => Answer::Silence,
        BusError::Failed(Fault::Timeout | Fault::Noise | Fault::OtherTransaction) => {
            Answer::Silence
        }
        BusError::Refused(_) => Answer::Reply,
        BusError::Failed(Fault::OtherUnit(late)) => Answer::Late(late),
        BusError::Failed(Fault::Transport(_) | Fault::UnexpectedEcho | Fault::BadEcho) => {
            return Err(error.into());
        }
        BusError::Failed(fault) => Answer::Garbled(fault.to_string()),
        error => return Err(error.into()),
    })
}
