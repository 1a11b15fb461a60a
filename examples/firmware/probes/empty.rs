//! The program that every size is measured against: vector table, start-up code and a loop.

#![no_std]
#![no_main]

modbus_rtu_firmware::forbid_panics!();

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        core::hint::spin_loop();
    }
}
