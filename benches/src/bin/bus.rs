//! Polls units back to back on the virtual bus, and prints how well the line is used, and
//! how much of it dead units leave to the others.
//!
//! The ideal is worked out here from the serial line guide §2.5.1.1, not taken from the library.

use modbus_rtu_core::driver::{Input, Transport};
use modbus_rtu_core::framing::{Line, Parity, StopBits, Timed};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::point::{Device, Map, Span};
use modbus_rtu_core::schedule::{Event, Poller};
use modbus_rtu_core::slave::Arrays;
use modbus_rtu_core::virtual_bus::{Sender, VirtualBus};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{Bus, Duration, Instant, Peer, UnitId, points};

const POLLS: usize = 247;
/// One register makes the shortest frames, so any time lost between them weighs the most.
const QUANTITIES: [usize; 2] = [1, 10];

struct Outcome {
    /// Wire time and mandatory gaps, as a fraction of the time taken.
    efficiency: f64,
    /// The longest time from the earliest legal moment to a reply, in characters.
    lateness: f64,
}

fn poll(baud: u32, units: u8, quantity: usize) -> Outcome {
    let wire = VirtualBus::new(Line::new(baud, Parity::Even, StopBits::One).unwrap());
    let ids = (1..=units).map(|number| UnitId::new(number).unwrap());
    for id in ids.clone() {
        wire.attach(id, Arrays::<0, 0, 0, 10>::new()).borrow_mut().holding.fill(id.get().into());
    }
    let (mut bus, mut values) = (wire.master(), vec![0; quantity]);
    // One more, whose request marks the end of the last gap.
    for id in ids.cycle().take(POLLS + 1) {
        bus.read_holding_registers(Peer::new(id), 0, &mut values).unwrap();
        assert!(values.iter().all(|&value| value == id.get().into()));
    }
    let frames = wire.take_transmissions();
    assert_eq!(frames.len(), 2 * (POLLS + 1), "a request was repeated");

    let character = 11e6 / f64::from(baud);
    let gap = if baud > 19_200 { 1750.0 } else { 3.5 * character };
    let silences = frames.windows(2).map(|pair| (pair[1].start - pair[0].end).as_micros() as f64);
    assert!(silences.clone().all(|silence| silence >= gap), "a gap was too short");

    let bytes: usize = frames[..2 * POLLS].iter().map(|frame| frame.bytes.len()).sum();
    let ideal = bytes as f64 * character + 2.0 * POLLS as f64 * gap;
    Outcome {
        efficiency: ideal / (frames[2 * POLLS].start - frames[0].start).as_micros() as f64,
        lateness: silences
            .step_by(2)
            .map(|silence| (silence - gap) / character)
            .fold(0.0, f64::max),
    }
}

const HEALTHY: u8 = 8;
const END: Instant = Instant::from_millis(1_200_000);

#[derive(Debug)]
struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Holding, 0, 10)];
}

points! {
    /// All that it has.
    group ALL: All of Meter, "" {
        /// Any value.
        VALUE: u16 = Holding 0, U16;
    }
}

/// Polls the healthy units back to back and `dead` ones each second, for 20 minutes from a cold start
/// with the default timing. Returns the healthy units' share of the time, and the longest that one
/// of them waited between two requests.
fn poll_beside(dead: u8) -> (f64, Duration) {
    let wire = VirtualBus::new(Line::DEFAULT);
    let mut poller = Poller::<256>::new(Master::new(Timed::specification(Line::DEFAULT)));
    for number in 1..=HEALTHY + dead {
        let (unit, is_dead) = (UnitId::new(number).unwrap(), number > HEALTHY);
        if !is_dead {
            wire.attach(unit, Arrays::<0, 0, 0, 10>::new());
        }
        let period = Duration::from_secs(is_dead.into());
        drop(poller.watch(&Device::<Meter>::new(unit), VALUE, period).unwrap());
    }
    let (mut port, mut chunk) = (wire.port(), [0; 16]);
    while wire.now() < END {
        if let Input::Bytes(len) = port.read_until(&mut chunk, poller.poll_at().unwrap()).unwrap() {
            poller.handle_bytes(wire.now(), &chunk[..len]);
        }
        if let Some(Event::Transmit(frame)) = poller.poll(wire.now()) {
            port.send(frame).unwrap();
            poller.handle_sent(wire.now());
        }
    }

    let mut requests = wire.take_transmissions();
    requests.retain(|frame| frame.sender == Sender::Master);
    let turns = requests.windows(2).filter(|pair| pair[0].bytes[0] <= HEALTHY);
    let theirs: u64 = turns.map(|pair| (pair[1].start - pair[0].start).as_micros()).sum();
    let longest_wait = |unit| {
        let own: Vec<_> = requests.iter().filter(|frame| frame.bytes[0] == unit).collect();
        own.windows(2).map(|pair| pair[1].start - pair[0].end).max().unwrap()
    };
    (theirs as f64 / END.as_micros() as f64, (1..=HEALTHY).map(longest_wait).max().unwrap())
}

fn main() {
    let (mut efficiency, mut lateness) = (f64::INFINITY, 0.0_f64);
    for baud in [9600, 19_200, 115_200] {
        for units in [1, 32, 247] {
            let [a, b] = QUANTITIES.map(|quantity| poll(baud, units, quantity));
            let worst = a.efficiency.min(b.efficiency);
            println!("bus_{baud}_baud_{units}_units {worst:.4}");
            efficiency = efficiency.min(worst);
            lateness = lateness.max(a.lateness).max(b.lateness);
        }
    }
    println!("reply_lateness_characters {lateness:.4}");
    println!("bus_efficiency {efficiency:.4}");
    for dead in [0, 1, 4, 100] {
        let (share, wait) = poll_beside(dead);
        println!("healthy_share_{dead}_dead {share:.3}");
        println!("healthy_longest_wait_ms_{dead}_dead {}", wait.as_millis());
    }
}
