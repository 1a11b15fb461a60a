//! A three-phase meter with two relays, served from its table and driven by interrupts.
//!
//! - Settings, commands and the log can be written for 60 s after the password was written to
//!   `unlock`. Only `time` may be broadcast.
//! - Settings are saved after the reply. A new address, speed or parity takes effect then too.
//! - After `comm_timeout` without a request, each relay goes to its fallback.
//!
//! `product.rs` has those rules, `table.rs` the points and `board.rs` the hardware.

#![no_std]
#![no_main]

mod board;
mod product;
mod table;

use table::{IMAGE, U_L1, WH_IMPORT_TOTAL};

modbus_rtu_firmware::forbid_panics!();

/// Stands in for the metrology, and runs once a second. It could run in any interrupt.
fn measure(sample: board::Sample) {
    store_voltage(sample.volts);
    add_energy(sample.watt_hours);
}

// These two stay functions of their own, so that `benches/report size` can count their instructions.

#[inline(never)]
fn store_voltage(volts: f32) {
    IMAGE.lock(|image| image.store(U_L1, volts));
}

#[inline(never)]
fn add_energy(watt_hours: u32) {
    let more = u64::from(watt_hours);
    IMAGE.lock(|image| image.store(WH_IMPORT_TOTAL, image.get(WH_IMPORT_TOTAL).wrapping_add(more)));
}

#[cortex_m_rt::entry]
fn main() -> ! {
    product::run(board::Board::start())
}
