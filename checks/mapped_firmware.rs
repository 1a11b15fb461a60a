//! A slave at unit 1 on the micro:bit, around a table that `mbrtu map export` has written.

#![no_std]
#![no_main]

#[allow(dead_code)]
mod table;

use modbus_rtu_core::UnitId;
use modbus_rtu_core::driver::Clock;
use modbus_rtu_core::framing::Timed;
use modbus_rtu_core::point::{Image, Served, image_len};
use modbus_rtu_core::quantity::{Energy, Temperature};
use modbus_rtu_core::slave::{Slave, Unit};
use modbus_rtu_firmware::{Board, LINE};
use table::{ALARMS, Alarms, Meter, SETTINGS, TEMPERATURE, U_L1, WH_IMPORT_TOTAL};

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut image = Image::<Meter, { image_len::<Meter>() }>::new().with_factory(SETTINGS.rows());
    image.set(U_L1, Some(230.5)).unwrap();
    image.set(WH_IMPORT_TOTAL, Energy::from_watt_hours((1 << 40) + 1)).unwrap();
    image.set(TEMPERATURE, Some(Temperature::from_millidegrees(-12_500))).unwrap();
    image.set(ALARMS, Alarms::OVER | Alarms::COMM_LOST).unwrap();

    // SAFETY: nothing else takes the peripherals.
    let Board { mut uart, mut clock, .. } = Board::new(unsafe { nrf51_pac::Peripherals::steal() });
    let mut unit = Unit::new(UnitId::new(1).unwrap(), Served::new(Meter, image));
    let mut slave = Slave::new(Timed::specification(LINE));
    loop {
        let now = clock.now();
        if let Some(Ok(byte)) = uart.receive() {
            slave.handle_bytes(now, &[byte], &mut unit);
        } else if let Some(reply) = slave.poll(now, &mut unit) {
            uart.send(reply);
            slave.handle_sent(clock.now());
        }
    }
}
