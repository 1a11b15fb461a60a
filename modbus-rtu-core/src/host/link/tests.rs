//! The link's timers, in virtual time, on a stream that the test controls.

use core::cell::{Cell, RefCell};
use core::pin::pin;
use core::task::{Context, Waker};
use std::vec::Vec;

use super::*;
use crate::bus::run_blocking;
use crate::host::stream::socket_input;

std::thread_local! {
    static NOW: Cell<Instant> = const { Cell::new(Instant::ZERO) };
    static REACHABLE: Cell<bool> = const { Cell::new(true) };
    /// The millisecond of each attempt to open.
    static ATTEMPTS: RefCell<Vec<u64>> = const { RefCell::new(Vec::new()) };
}

/// A frame whose write never ends.
const STUCK: &[u8] = b"stuck";
const SECOND: Duration = Duration::from_secs(1);

struct Fake;

impl AsyncClock for Fake {
    fn now(&mut self) -> Instant {
        NOW.get()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        NOW.set(NOW.get().max(deadline));
    }
}

impl Stream for Fake {
    type Clock = Self;

    async fn open(_: &Target, _: Duration) -> io::Result<Self> {
        ATTEMPTS.with_borrow_mut(|attempts| attempts.push(NOW.get().as_micros() / 1000));
        if REACHABLE.get() { Ok(Self) } else { Err(ErrorKind::ConnectionRefused.into()) }
    }

    async fn read(&mut self, _: &mut [u8], _: Duration) -> io::Result<Input> {
        socket_input(if REACHABLE.get() { None } else { Some(0) })
    }

    async fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        if frame == STUCK { core::future::pending().await } else { Ok(()) }
    }
}

fn link(reachable: bool) -> Link<Fake> {
    NOW.set(Instant::ZERO);
    REACHABLE.set(reachable);
    ATTEMPTS.take();
    let backoff = (Duration::from_millis(100), Duration::from_secs(5));
    Link::new(&Endpoint::tcp("gateway:502").with_backoff(backoff.0, backoff.1), Fake)
}

/// What a master does before it sends.
fn prepare(link: &mut Link<Fake>, replies: u32) -> io::Result<Input> {
    link.begin(SECOND, replies);
    run_blocking(link.read_until(&mut [0], Instant::ZERO))
}

#[test]
fn the_pause_doubles_up_to_its_limit_and_no_call_outlasts_its_timeout() {
    let mut link = link(false);
    for _ in 0..22 {
        let started = NOW.get();
        assert_eq!(prepare(&mut link, 0).unwrap_err().kind(), ErrorKind::ConnectionRefused);
        assert!(NOW.get() - started <= SECOND);
    }
    assert_eq!(ATTEMPTS.take(), [0, 100, 300, 700, 1500, 3100, 6300, 11_300, 16_300]);
}

#[test]
fn only_a_reply_resets_the_pause() {
    for (replies, expected) in [(0, [1500, 3100]), (1, [700, 800])] {
        let mut link = link(false);
        (0..3).for_each(|_| assert!(prepare(&mut link, 0).is_err()));
        REACHABLE.set(true);
        prepare(&mut link, 0).unwrap();
        assert_eq!(ATTEMPTS.take(), [0, 100, 300, 700]);

        REACHABLE.set(false);
        (0..3).for_each(|_| assert!(prepare(&mut link, replies).is_err()));
        assert_eq!(ATTEMPTS.take()[..2], expected);
    }
}

#[test]
fn a_connection_that_ignores_requests_for_ten_seconds_is_replaced() {
    let mut link = link(true);
    // An idle connection must not count as one that ignores requests.
    prepare(&mut link, 0).unwrap();
    NOW.set(Instant::from_millis(60_000));
    for _ in 0..12 {
        prepare(&mut link, 0).unwrap();
        run_blocking(link.send(b"request")).unwrap();
        NOW.set(NOW.get() + SECOND);
    }
    assert_eq!(ATTEMPTS.take(), [0, 70_000]);
}

#[test]
fn nothing_follows_half_a_frame_on_the_same_connection() {
    let mut link = link(true);
    prepare(&mut link, 0).unwrap();
    assert!(pin!(link.send(STUCK)).poll(&mut Context::from_waker(Waker::noop())).is_pending());
    prepare(&mut link, 0).unwrap();
    assert_eq!(ATTEMPTS.take().len(), 2);
}
