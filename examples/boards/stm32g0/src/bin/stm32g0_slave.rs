//! A slave at unit 1. Coil 0 is the board's LED, and discrete input 0 a button from PA0 to ground.

#![no_std]
#![no_main]

use embassy_executor::Spawner;
use embassy_stm32::gpio::{Input, Level, Output, Pull, Speed};
use embassy_time::Timer;
use modbus_rtu_core::UnitId;
use modbus_rtu_core::driver::AsyncSlaveDriver;
use modbus_rtu_core::slave::{Arrays, Shared, Slave, Unit};
use panic_halt as _;
use stm32g0_node::{FRAMING, transport};

static UNIT: Shared<Unit<Arrays<1, 1, 0, 16>>> =
    Shared::new(Unit::new(UnitId::new(1).unwrap(), Arrays::new()));

#[embassy_executor::task]
async fn pins(mut led: Output<'static>, button: Input<'static>) {
    loop {
        UNIT.lock(|unit| {
            led.set_level(unit.coils[0].into());
            unit.discrete[0] = button.is_low();
        });
        Timer::after_millis(20).await;
    }
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    let chip = embassy_stm32::init(Default::default());
    let (led, button) =
        (Output::new(chip.PC6, Level::Low, Speed::Low), Input::new(chip.PA0, Pull::Up));
    spawner.spawn(pins(led, button).unwrap());

    let line = transport(chip.USART1, chip.PB6, chip.PB7, chip.PA12);
    let mut driver = AsyncSlaveDriver::new(line, Slave::new(FRAMING));
    loop {
        // A damaged byte does not end this. If the port itself fails, try again in a while.
        let Err(_) = driver.serve(&mut &UNIT).await;
        Timer::after_millis(100).await;
    }
}
