//! Links only if the slave engine has no path to a panic.
//!
//! Framing, echo mode, profiles, times and bytes are all hidden from the optimiser, so the code of
//! every function and every framing policy is in the program, for every input.

#![no_std]
#![no_main]

mod probe;

use core::hint::black_box;

use modbus_rtu_core::framing::{AnyFraming, Line, Timed};
use modbus_rtu_core::slave::{Arrays, Handler, Slave, Traced, Unit};
use modbus_rtu_core::trace::Trace;
use modbus_rtu_core::wire::crc::{Bitwise, ByteTable, Crc, SliceTable};
use probe::unknown;

modbus_rtu_firmware::forbid_panics!();

#[cortex_m_rt::entry]
fn main() -> ! {
    // Behind a hidden vtable, a handler may have any profile and give any answer.
    let mut arrays = Unit::new(unknown(), Arrays::<64, 64, 32, 128>::new());
    let units: &mut [&mut Unit<dyn Handler>] = &mut [&mut arrays];
    let mut units = Traced::new(black_box(units), |trace: Trace<'_>| _ = black_box(trace));
    let mut slave = Slave::new(unknown::<AnyFraming>()).with_echo(unknown());

    loop {
        let (slave, bytes) = (black_box(&mut slave), unknown::<&[u8]>());
        slave.handle_bytes(unknown(), bytes, &mut units);
        black_box(&mut *slave).handle_line_error(unknown(), &mut units);
        black_box(black_box(&mut *slave).poll(unknown(), &mut units));
        black_box(&mut *slave).handle_sent(unknown());
        black_box((slave.poll_at(), slave.sending()));
        black_box([Bitwise.checksum(bytes), ByteTable.checksum(bytes), SliceTable.checksum(bytes)]);
        // A speed that is chosen at run time divides.
        black_box((Timed::specification(unknown()), unknown::<Line>().wire_time(unknown())));
        if cfg!(feature = "planted-panic") {
            black_box(bytes[0]);
        }
    }
}
