//! The half of a slave that runs in interrupts.

use core::cell::Cell;
use core::fmt;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;

use critical_section::Mutex;

use super::{Slave, State};
use crate::framing::{Damage, Timed};
use crate::slave::Units;
use crate::time::{Duration, Instant};
use crate::wire::crc::Crc;
use crate::wire::{MAX_FRAME, MIN_FRAME, UnitId};

/// Where a UART's interrupts leave a frame for a [`Slave`], and find its reply. It needs the
/// `critical-section` feature.
///
/// The interrupts only store bytes and times, so each call takes a few dozen instructions, whatever
/// comes. The CRC and the handler run in [`poll`](Self::poll), from the main loop or a task, with
/// interrupts on. An interrupt gives its time as the low 32 bits of the microseconds that `poll` gets.
///
/// It holds one frame of `N` bytes. If `poll` comes late, the next frame replaces it unseen, since the
/// master has moved on. A broadcast is never sent again, so it stays and the next frame is lost instead.
///
/// ```
/// use modbus_rtu_core::framing::{Line, Timed};
/// use modbus_rtu_core::slave::{Arrays, Mailbox, Slave, Unit};
/// use modbus_rtu_core::{Instant, UnitId};
///
/// static MAILBOX: Mailbox = Mailbox::new();
///
/// let mut unit = Unit::new(UnitId::new(1).unwrap(), Arrays::<0, 0, 0, 4>::new());
/// let mut slave = Slave::new(Timed::specification(Line::DEFAULT));
/// assert!(!MAILBOX.poll(Instant::ZERO, &mut slave, &mut unit));
///
/// // In the receive interrupt:
/// for (index, byte) in (0..).zip([1, 3, 0, 1, 0, 1, 0xD5, 0xCA]) {
///     MAILBOX.handle_byte(10_000 + 573 * index, byte);
/// }
/// // In the main loop. It returns true when the transmitter is to start.
/// assert!(MAILBOX.poll(Instant::from_millis(17), &mut slave, &mut unit));
/// // In the transmit interrupt:
/// assert!(core::iter::from_fn(|| MAILBOX.next_byte()).eq([1, 3, 2, 0, 0, 0xB8, 0x44]));
/// MAILBOX.handle_sent();
/// ```
pub struct Mailbox<const N: usize = MAX_FRAME> {
    notes: Mutex<Notes>,
    /// They are copied outside the lock, and the notes then tell whether the copy is good.
    bytes: [AtomicU8; N],
}

struct Notes {
    phase: Cell<Phase>,
    is_damaged: Cell<bool>,
    /// The length of the frame, which may be more than there is room for, or of the reply.
    len: Cell<u16>,
    /// Counts the bytes stored, and then the bytes of the reply that have been handed out.
    count: Cell<u16>,
    /// When the latest byte came, and the latest that was stored.
    heard: Cell<u32>,
    stored: Cell<u32>,
    /// The slave's framing: the pauses that spoil and that end a frame.
    tear: Cell<u32>,
    end: Cell<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Receiving,
    /// A broadcast has ended, and waits for `poll`.
    Keeping,
    Sending,
}

impl Notes {
    /// The microseconds from `now` until the frame has ended.
    fn remaining(&self, now: Instant) -> u32 {
        // A byte may have come since the caller read its clock.
        let idle = (now.as_micros() as u32).wrapping_sub(self.stored.get()) as i32;
        match self.phase.get() {
            Phase::Keeping => 0,
            _ => self.end.get().saturating_sub(idle.max(0) as u32),
        }
    }
}

impl<const N: usize> Mailbox<N> {
    /// An empty one, which is all zeros and so takes no flash. It takes no frame before the first [`poll`](Self::poll) has told it the framing.
    pub const fn new() -> Self {
        let notes = Notes {
            phase: Cell::new(Phase::Receiving),
            is_damaged: Cell::new(false),
            len: Cell::new(0),
            count: Cell::new(0),
            heard: Cell::new(0),
            stored: Cell::new(0),
            tear: Cell::new(0),
            end: Cell::new(0),
        };
        Self { notes: Mutex::new(notes), bytes: [const { AtomicU8::new(0) }; N] }
    }

    /// Takes a byte that arrived at `micros`. While a reply is sent it is taken for the echo.
    pub fn handle_byte(&self, micros: u32, byte: u8) {
        self.take(micros, byte, false);
    }

    /// Takes the place of [`handle_byte`](Self::handle_byte) for a byte with a parity or framing error.
    pub fn handle_line_error(&self, micros: u32) {
        self.take(micros, u8::MAX, true);
    }

    fn take(&self, micros: u32, byte: u8, is_damaged: bool) {
        self.lock(|notes| {
            if notes.phase.get() == Phase::Sending {
                return;
            }
            let (pause, mut len) =
                (micros.wrapping_sub(notes.heard.replace(micros)), notes.len.get());
            if notes.phase.get() == Phase::Keeping {
                return;
            }
            if pause >= notes.end.get() {
                let is_whole = usize::from(len) >= MIN_FRAME && !notes.is_damaged.get();
                if is_whole && self.byte(0) == Some(UnitId::BROADCAST.get()) {
                    return notes.phase.set(Phase::Keeping);
                }
                len = 0;
                notes.is_damaged.set(false);
            } else if pause > notes.tear.get() || len == 0 {
                // Without its front, the data of a frame could pass for another frame.
                notes.is_damaged.set(true);
            }
            if is_damaged {
                notes.is_damaged.set(true);
            }
            if let Some(slot) = self.bytes.get(usize::from(len)) {
                slot.store(byte, Relaxed);
            }
            notes.len.set(len.saturating_add(1));
            notes.count.set(notes.count.get().wrapping_add(1));
            notes.stored.set(micros);
        });
    }

    /// The next byte of the reply, once [`poll`](Self::poll) has returned true.
    pub fn next_byte(&self) -> Option<u8> {
        self.lock(|notes| {
            let index = notes.count.get();
            if notes.phase.get() != Phase::Sending || index >= notes.len.get() {
                return None;
            }
            notes.count.set(index + 1);
            self.byte(index)
        })
    }

    /// Says that the reply's last byte has left. Until this call no byte is taken.
    pub fn handle_sent(&self) {
        self.lock(|notes| {
            if notes.phase.get() == Phase::Sending {
                notes.phase.set(Phase::Receiving);
                notes.len.set(0);
            }
        });
    }

    /// Has `slave` check and serve a frame that has ended. It returns true when a reply is ready:
    /// raise driver-enable, and start to send what [`next_byte`](Self::next_byte) gives.
    ///
    /// Call it after each of the interrupts above, and at [`poll_at`](Self::poll_at).
    pub fn poll<C: Crc>(
        &self,
        now: Instant,
        slave: &mut Slave<Timed, C, N>,
        units: &mut (impl Units + ?Sized),
    ) -> bool {
        let Timed { tear, end, .. } = slave.framer.framing;
        let (phase, len, count, remaining) = self.lock(|notes| {
            notes.tear.set(tear);
            notes.end.set(end);
            (notes.phase.get(), notes.len.get(), notes.count.get(), notes.remaining(now))
        });
        if phase == Phase::Sending {
            return false;
        }
        if slave.state == State::Sending {
            slave.state = State::Listening;
        }
        if len > 0 {
            slave.drop_reply(now, units);
            if remaining > 0 || !self.collect(now, slave, len, count) {
                return false;
            }
        }
        let Some(reply) = slave.poll(now, units) else { return false };
        let is_line_free = self.lock(|notes| {
            let is_free = notes.len.get() == 0;
            if is_free {
                notes.phase.set(Phase::Sending);
                notes.len.set(reply.len() as u16);
                notes.count.set(0);
            }
            is_free
        });
        if is_line_free {
            self.bytes.iter().zip(reply).for_each(|(to, from)| to.store(*from, Relaxed));
        } else {
            // A byte came while the request was served. The next call drops the reply.
            slave.state = State::Holding;
        }
        is_line_free
    }

    /// Moves the frame of `len` bytes into `slave`, unless one more than `count` comes meanwhile.
    fn collect<C: Crc>(
        &self,
        now: Instant,
        slave: &mut Slave<Timed, C, N>,
        len: u16,
        count: u16,
    ) -> bool {
        let frame = self.bytes.get(..len.into()).unwrap_or(&self.bytes);
        slave
            .framer
            .window
            .buffer
            .iter_mut()
            .zip(frame)
            .for_each(|(to, from)| *to = from.load(Relaxed));
        let taken = self.lock(|notes| {
            (notes.count.get() == count).then(|| {
                notes.phase.set(Phase::Receiving);
                notes.len.set(0);
                (notes.stored.get(), notes.is_damaged.get())
            })
        });
        let Some((stored, is_damaged)) = taken else { return false };
        // A broadcast that was kept may have ended after the caller read its clock.
        let idle = (now.as_micros() as u32).wrapping_sub(stored).max(slave.framer.framing.end);
        slave.framer.adopt(
            now - Duration::from_micros(idle.into()),
            len,
            is_damaged.then_some(Damage::Line),
        );
        true
    }

    /// When to call [`poll`](Self::poll) if no interrupt comes before.
    pub fn poll_at<C: Crc>(&self, now: Instant, slave: &Slave<Timed, C, N>) -> Option<Instant> {
        let (phase, len, remaining) =
            self.lock(|notes| (notes.phase.get(), notes.len.get(), notes.remaining(now)));
        let wait = match slave.state {
            _ if phase == Phase::Sending => return None,
            _ if len > 0 => remaining,
            State::Listening if !slave.owes_event => return None,
            State::Deferred | State::Holding => slave.delay.saturating_sub(slave.framer.idle(now)),
            _ => 0,
        };
        Some(now + Duration::from_micros(wait.into()))
    }

    #[inline(always)]
    fn lock<R>(&self, access: impl FnOnce(&Notes) -> R) -> R {
        critical_section::with(|section| access(self.notes.borrow(section)))
    }

    #[inline(always)]
    fn byte(&self, index: u16) -> Option<u8> {
        Some(self.bytes.get(usize::from(index))?.load(Relaxed))
    }
}

impl<const N: usize> Default for Mailbox<N> {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows no frames: they may hold a password.
impl<const N: usize> fmt::Debug for Mailbox<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mailbox").finish_non_exhaustive()
    }
}
