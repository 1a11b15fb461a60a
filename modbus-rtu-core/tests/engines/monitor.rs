//! The passive monitor.

use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::monitor::{Message, Monitor};
use modbus_rtu_core::wire::Response;
use modbus_rtu_core::{Duration, Instant};

use crate::frame;

/// What the monitor makes of `frames`, each given with the characters of silence before it.
fn listen(frames: &[(usize, Vec<u8>)]) -> Vec<String> {
    let line = Line::DEFAULT;
    let (mut monitor, mut now, mut heard) =
        (Monitor::new(Buffered::new(line)), Instant::ZERO, Vec::new());
    let mut report = |_, message: Message<'_>| {
        heard.push(match message {
            Message::Request { frame, .. } => format!("ask {}", frame.unit()),
            Message::Response { response: Response::ReadCoils(bits), .. } => {
                format!("{} bits", bits.len())
            }
            Message::Response { frame, request, .. } => {
                let kind = if frame.is_exception() { "refuse" } else { "answer" };
                format!(
                    "{kind} {}{}",
                    frame.unit(),
                    if request.is_some() { "" } else { " unasked" }
                )
            }
            other => format!("{} bad", other.bytes().len()),
        });
    };
    for (silence, bytes) in frames {
        now += line.wire_time(*silence);
        for byte in bytes {
            now += line.wire_time(1);
            monitor.handle_bytes(now, &[*byte], &mut report);
        }
    }
    monitor.poll(now + Duration::from_secs(1), &mut report);
    heard
}

#[test]
fn replies_are_paired_even_without_a_gap() {
    let heard = listen(&[
        (4, frame(1, "03 00 00 00 01")),
        (0, frame(1, "03 02 00 07")),
        (4, frame(2, "06 00 00 00 01")),
        (1, frame(2, "06 00 00 00 01")),
        (4, frame(2, "01 00 00 00 03")),
        (0, frame(2, "01 01 05")),
        (4, frame(3, "46 01")),
        (4, frame(3, "C6 01")),
    ]);
    assert_eq!(
        heard,
        ["ask 1", "answer 1", "ask 2", "answer 2", "ask 2", "3 bits", "ask 3", "refuse 3"]
    );
}

#[test]
fn missing_and_damaged_frames_cost_only_themselves() {
    let poll = frame(1, "03 F0 00 00 01");
    let heard = listen(&[
        (4, frame(1, "03 02 00 07")),
        (4, poll.clone()),
        (4, poll.clone()),
        (4, frame(1, "03 FA 00 07")[..5].to_vec()),
        (4, poll.clone()),
        (4, frame(1, "03 02 00 07")),
        (4, vec![0x03; 9]),
        (4, poll),
        (0, frame(1, "83 02")),
    ]);
    assert_eq!(
        heard,
        [
            "answer 1 unasked",
            "ask 1",
            "ask 1",
            "5 bad",
            "ask 1",
            "answer 1",
            "9 bad",
            "ask 1",
            "refuse 1"
        ]
    );
}
