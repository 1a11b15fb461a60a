//! A slave at unit 1 whose interrupts only move bytes, while `main` serves and does its own work.
//!
//! `main` keeps input register 0 at the sum of holding registers 0 and 1, and input register 1 at
//! the seconds since the start.

#![no_std]
#![no_main]

use embedded_hal::digital::OutputPin;
use microbit_node::timer;
use microbit_node::uart::{self, DriverEnable, LINE};
use modbus_rtu_core::framing::Timed;
use modbus_rtu_core::slave::{Arrays, Mailbox, Shared, Slave, Unit};
use modbus_rtu_core::{Duration, Instant, UnitId};
use nrf51_pac::interrupt;
use panic_halt as _;

const CHARACTER: Duration = LINE.wire_time(1);

static MAILBOX: Mailbox = Mailbox::new();
/// When the reply's last byte will have left.
static RELEASE_AT: Shared<Instant> = Shared::new(Instant::NEVER);

fn transmit_next() {
    match MAILBOX.next_byte() {
        Some(byte) => uart::transmit(byte),
        None => {
            let out_at = timer::now() + CHARACTER;
            RELEASE_AT.lock(|at| *at = out_at);
            timer::set_alarm(out_at);
        }
    }
}

#[interrupt]
fn UART0() {
    while let Some(received) = uart::receive() {
        let micros = timer::now().as_micros() as u32;
        match received {
            Ok(byte) => MAILBOX.handle_byte(micros, byte),
            Err(_) => MAILBOX.handle_line_error(micros),
        }
    }
    if uart::take_transmitted() {
        transmit_next();
    }
}

#[interrupt]
fn TIMER0() {
    let now = timer::now();
    timer::set_alarm(RELEASE_AT.lock(|at| {
        if now >= *at {
            *at = Instant::NEVER;
            let Ok(()) = DriverEnable.set_low();
            MAILBOX.handle_sent();
        }
        *at
    }));
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut unit = Unit::new(const { UnitId::new(1).unwrap() }, Arrays::<64, 64, 32, 128>::new());
    let mut slave = Slave::new(const { Timed::specification(LINE) });
    microbit_node::start();
    loop {
        let now = timer::now();
        if MAILBOX.poll(now, &mut slave, &mut unit) {
            let Ok(()) = DriverEnable.set_high();
            transmit_next();
        }
        unit.input[0] = unit.holding[0].wrapping_add(unit.holding[1]);
        unit.input[1] = (now - Instant::ZERO).as_secs() as u16;
    }
}
