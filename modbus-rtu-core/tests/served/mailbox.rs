//! A slave whose bytes come through a `Mailbox`.

use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::slave::{Arrays, Mailbox, Slave};
use modbus_rtu_core::wire::{Range, RegistersMut};
use proptest::prelude::*;

use super::events::{Diary, FOLLOWED, frame};
use super::*;

const CHARACTER: u64 = 573;
const SILENCE: u64 = 5 * CHARACTER;
const FRAMING: Timed = Timed::specification(Line::DEFAULT);
const READ: &[u8] = &[3, 0, 0, 0, 1];
const WRITE: &[u8] = &[6, 0, 0, 0, 7];

struct Board<'a, H> {
    mailbox: &'a Mailbox,
    slave: Slave<Timed>,
    unit: Unit<H>,
    micros: u64,
}

impl<'a, H: Handler> Board<'a, H> {
    fn new(mailbox: &'a Mailbox, handler: H) -> Self {
        // The interrupts' 32 bits wrap during the first frame.
        let micros = (1 << 32) - 8 * CHARACTER;
        let mut board =
            Self { mailbox, slave: Slave::new(FRAMING), unit: Unit::new(UNIT, handler), micros };
        board.poll(0);
        board
    }

    /// Bytes come after `pause`, while the main loop is busy.
    fn hear(&mut self, pause: u64, bytes: &[u8]) {
        self.micros += pause;
        for &byte in bytes {
            self.micros += CHARACTER;
            self.mailbox.handle_byte(self.micros as u32, byte);
        }
    }

    fn poll(&mut self, pause: u64) -> Vec<u8> {
        self.micros += pause;
        if !self.mailbox.poll(Instant::from_micros(self.micros), &mut self.slave, &mut self.unit) {
            return vec![];
        }
        let reply: Vec<_> = std::iter::from_fn(|| self.mailbox.next_byte()).collect();
        // The receiver stays on.
        self.hear(0, &reply);
        self.mailbox.handle_sent();
        reply
    }
}

fn arrays(mailbox: &Mailbox) -> Board<'_, Arrays<0, 0, 0, 4>> {
    Board::new(mailbox, Arrays::new())
}

#[test]
fn the_reply_waits_for_the_silence_and_the_follow_up_for_the_reply() {
    let mailbox = Mailbox::new();
    let mut board = Board::new(&mailbox, Diary::default());
    board.hear(SILENCE, &frame(1, FOLLOWED));
    let now = Instant::from_micros(board.micros);
    assert_eq!(mailbox.poll_at(now, &board.slave).unwrap() - now, FRAMING.frame_gap());
    assert_eq!(board.poll(2005), []);
    assert_eq!(board.poll(1), frame(1, FOLLOWED));
    let now = Instant::from_micros(board.micros);
    assert!(board.unit.0.is_empty() && mailbox.poll_at(now, &board.slave) == Some(now));
    board.poll(0);
    assert!(board.unit.0 == ["finished"] && mailbox.poll_at(now, &board.slave).is_none());
}

#[test]
fn a_late_main_loop_answers_only_the_latest_request() {
    let mailbox = Mailbox::new();
    let mut board = arrays(&mailbox);
    board.hear(SILENCE, &frame(1, WRITE));
    board.hear(SILENCE, &frame(1, READ));
    assert_eq!(board.poll(SILENCE), frame(1, &[3, 2, 0, 0]));
}

#[test]
fn a_broadcast_is_kept_and_the_rest_of_the_frame_behind_it_is_no_frame() {
    let mailbox = Mailbox::new();
    let mut board = arrays(&mailbox);
    board.hear(SILENCE, &frame(0, WRITE));
    board.hear(SILENCE, &[2, 16, 0, 0, 0, 4, 8]);
    assert!(board.poll(0).is_empty() && board.unit.holding[0] == 7);
    board.hear(0, &frame(1, &[6, 0, 0, 0, 9]));
    assert!(board.poll(SILENCE).is_empty() && board.unit.holding[0] == 7);
}

#[test]
fn a_byte_that_comes_while_the_handler_runs_drops_the_reply() {
    struct Interrupted<'a>(&'a Mailbox);

    impl Handler for Interrupted<'_> {
        fn profile(&self) -> Profile {
            Profile::new(Functions::READ_HOLDING_REGISTERS)
        }

        fn read_holding_registers(
            &mut self,
            cx: &mut Context,
            _: Range,
            _: &mut RegistersMut<'_>,
        ) -> Result<(), ExceptionCode> {
            self.0.handle_byte(cx.now().as_micros() as u32 + 1, 0x55);
            Ok(())
        }
    }

    let mailbox = Mailbox::new();
    let mut board = Board::new(&mailbox, Interrupted(&mailbox));
    board.hear(SILENCE, &frame(1, READ));
    // The first of the later polls has read its clock before that byte came.
    assert!([SILENCE, 0, SILENCE].iter().all(|&pause| board.poll(pause).is_empty()));
    assert_eq!((board.slave.counters().unanswered, board.slave.counters().crc_errors), (1, 1));
}

fn piece() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        (0u8..3, any::<u8>()).prop_map(|(unit, value)| frame(unit, &[6, 0, 0, 0, value])),
        Just(frame(1, READ)),
        Just(frame(1, READ)[..3].to_vec()),
        Just(frame(1, READ)[3..].to_vec()),
        prop::collection::vec(any::<u8>(), 1..300),
    ]
}

proptest! {
    #[test]
    fn it_does_what_the_slave_alone_does(
        pieces in prop::collection::vec((piece(), 0..2 * SILENCE, prop::bool::weighted(0.1)), 1..20),
    ) {
        let mailbox = Mailbox::new();
        let mut board = arrays(&mailbox);
        let (mut slave, mut unit) = (Slave::new(FRAMING), Unit::new(UNIT, Arrays::<0, 0, 0, 4>::new()));
        board.poll(SILENCE);
        for (bytes, pause, is_damaged) in pieces {
            for byte in bytes {
                board.hear(0, &[byte]);
                slave.handle_bytes(Instant::from_micros(board.micros), &[byte], &mut unit);
            }
            if is_damaged {
                board.micros += CHARACTER;
                mailbox.handle_line_error(board.micros as u32);
                slave.handle_line_error(Instant::from_micros(board.micros), &mut unit);
            }
            // A frame that ends only as the next byte comes is served by the one, and not the other.
            let pause = if (1433..2006).contains(&pause) { 2006 } else { pause };
            let now = Instant::from_micros(board.micros + pause);
            prop_assert_eq!(board.poll(pause), slave.poll(now, &mut unit).unwrap_or_default());
            slave.handle_sent(now);
        }
        prop_assert_eq!((board.slave.counters(), board.unit.holding), (slave.counters(), unit.holding));
    }
}
