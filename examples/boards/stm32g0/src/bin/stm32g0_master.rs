//! A master that shows coil 0 of unit 1 on the board's LED. The LED is off while there is no answer.

#![no_std]
#![no_main]

use embassy_executor::Spawner;
use embassy_stm32::gpio::{Level, Output, Speed};
use embassy_time::Timer;
use modbus_rtu_core::driver::AsyncMasterDriver;
use modbus_rtu_core::master::Master;
use modbus_rtu_core::{AsyncBus, UnitId};
use panic_halt as _;
use stm32g0_node::{FRAMING, transport};

const UNIT: UnitId = UnitId::new(1).unwrap();

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let chip = embassy_stm32::init(Default::default());
    let mut led = Output::new(chip.PC6, Level::Low, Speed::Low);
    let line = transport(chip.USART1, chip.PB6, chip.PB7, chip.PA12);
    let mut bus = AsyncMasterDriver::new(line, Master::new(FRAMING));

    loop {
        let mut coil = [false];
        let answered = bus.read_coils(UNIT.into(), 0, &mut coil).await.is_ok();
        led.set_level((answered && coil[0]).into());
        Timer::after_millis(100).await;
    }
}
