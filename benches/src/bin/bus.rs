//! Polls units back to back on the virtual bus, and prints how well the line is used.
//!
//! The ideal is worked out here from the serial line guide §2.5.1.1, not taken from the library.

use modbus_rtu_core::framing::{Line, Parity, StopBits};
use modbus_rtu_core::slave::Arrays;
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::{Bus, Peer, UnitId};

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
}
