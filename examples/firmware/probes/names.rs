//! Keeps the TemCom PRO's name table, to show that a search for point names would find them.

#![no_std]
#![no_main]

use modbus_rtu_core::point::Catalog;
// It brings the chip's vector table.
use modbus_rtu_firmware as _;
use panic_halt as _;
use terasaki_tpcm::TpcmMap;

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        core::hint::black_box([TpcmMap::GROUPS, TpcmMap::LOGS]);
    }
}
