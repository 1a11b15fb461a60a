//! The Nucleo-G031K8 as an RS-485 node, on embassy-stm32's `BufferedUart`.
//!
//! It takes an interrupt for each byte. The HAL's `RingBufferedUartRx` would save those, but after a
//! line error it restarts its DMA channel in a way that ST does not support, and may then stay deaf.
//!
//! The USART drives the transceiver's enable pin itself, so there is no `Rs485` here.
//!
//! | Pin | Transceiver |
//! |---|---|
//! | PB6 | DI |
//! | PB7 | RO, with a pull-up |
//! | PA12 | DE and /RE |

#![no_std]

use embassy_stm32::peripherals::{PA12, PB6, PB7, USART1};
use embassy_stm32::usart::{BufferedInterruptHandler, BufferedUart, Config, Parity};
use embassy_stm32::{Peri, bind_interrupts};
use modbus_rtu_core::driver::{AsyncTransport, EmbassyClock, SleepingUart};
use modbus_rtu_core::framing::{Buffered, Line};

/// 19200 baud, even parity, one stop bit.
const LINE: Line = Line::DEFAULT;
/// The size of each ring. A `write` fails unless all of its frame fits, and the other ring has to
/// hold what arrives while other tasks run.
const RING: usize = 256;

/// Bytes come in bursts, and later still when another task is running.
pub const FRAMING: Buffered = Buffered::new(LINE).with_latency(LINE.wire_time(32));

bind_interrupts!(struct Irqs {
    USART1 => BufferedInterruptHandler<USART1>;
});

/// The line. Call this once.
pub fn transport(
    usart: Peri<'static, USART1>,
    tx: Peri<'static, PB6>,
    rx: Peri<'static, PB7>,
    driver_enable: Peri<'static, PA12>,
) -> impl AsyncTransport {
    let mut config = Config::default();
    config.baudrate = LINE.baud();
    config.parity = Parity::ParityEven;
    let [tx_ring, rx_ring] = cortex_m::singleton!(: [[u8; RING]; 2] = [[0; RING]; 2]).unwrap();
    let uart =
        BufferedUart::new_with_de(usart, rx, tx, driver_enable, Irqs, tx_ring, rx_ring, config);
    SleepingUart::new(uart.unwrap(), EmbassyClock, LINE)
}
