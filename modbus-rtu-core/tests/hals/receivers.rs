//! How each HAL receives, as read from its source.

use std::collections::VecDeque;

use embedded_io::ErrorKind;

/// A UART's receiver together with its HAL.
pub(crate) trait Receiver: Default + 'static {
    /// A character has arrived, or `None` for a damaged one. Says whether the task is woken.
    fn arrive(&mut self, byte: Option<u8>) -> bool;

    /// Nothing has arrived for `bits` bit times. Says whether the task is woken.
    fn idle(&mut self, bits: u32) -> bool;

    /// Polls a `read`, which is `new` the first time.
    fn read(&mut self, buffer: &mut [u8], new: bool) -> Option<Result<usize, ErrorKind>>;

    fn read_ready(&self) -> bool;
}

fn pop(queue: &mut VecDeque<u8>, buffer: &mut [u8]) -> Option<Result<usize, ErrorKind>> {
    let len = queue.len().min(buffer.len());
    buffer.iter_mut().zip(queue.drain(..len)).for_each(|(to, from)| *to = from);
    (len > 0).then_some(Ok(len))
}

/// embassy-rp 0.10, `BufferedUart`.
///
/// Its interrupt empties the FIFO at 28 bytes or after 32 idle bits. At a damaged byte it stops
/// and masks itself until a `read` returns. The error is reported only when the ring is empty.
#[derive(Default)]
pub(crate) struct Rp {
    fifo: VecDeque<Option<u8>>,
    ring: VecDeque<u8>,
    error: bool,
    masked: bool,
}

impl Rp {
    fn interrupt(&mut self) -> bool {
        let runs = !self.masked && !self.fifo.is_empty();
        while !self.masked
            && let Some(byte) = self.fifo.pop_front()
        {
            match byte {
                Some(byte) => self.ring.push_back(byte),
                None => (self.error, self.masked) = (true, true),
            }
        }
        runs
    }
}

impl Receiver for Rp {
    fn arrive(&mut self, byte: Option<u8>) -> bool {
        if self.fifo.len() < 32 {
            self.fifo.push_back(byte);
        }
        self.fifo.len() >= 28 && self.interrupt()
    }

    fn idle(&mut self, bits: u32) -> bool {
        bits >= 32 && self.interrupt()
    }

    fn read(&mut self, buffer: &mut [u8], _: bool) -> Option<Result<usize, ErrorKind>> {
        let read = pop(&mut self.ring, buffer)
            .or_else(|| std::mem::take(&mut self.error).then_some(Err(ErrorKind::Other)))?;
        self.masked = false;
        Some(read)
    }

    fn read_ready(&self) -> bool {
        !self.ring.is_empty()
    }
}

/// Idle detection fires when a whole character has failed to start.
const STM32_IDLE_BITS: u32 = 12;

/// The size of the ring in the STM32G0 example.
const STM32_RING: usize = 256;

/// embassy-stm32 0.6, `BufferedUart`, as the STM32G0 example has it.
///
/// It passes a damaged byte on as data, drops what its ring has no room for, and wakes the task at
/// an idle line or a half-full ring.
#[derive(Default)]
pub(crate) struct Stm32Buffered {
    ring: VecDeque<u8>,
}

impl Receiver for Stm32Buffered {
    fn arrive(&mut self, byte: Option<u8>) -> bool {
        if self.ring.len() < STM32_RING {
            self.ring.push_back(byte.unwrap_or(0x5A));
        }
        self.ring.len() == STM32_RING / 2
    }

    fn idle(&mut self, bits: u32) -> bool {
        bits == STM32_IDLE_BITS
    }

    fn read(&mut self, buffer: &mut [u8], _: bool) -> Option<Result<usize, ErrorKind>> {
        pop(&mut self.ring, buffer)
    }

    fn read_ready(&self) -> bool {
        !self.ring.is_empty()
    }
}

/// esp-hal 1.2, `Uart`.
///
/// The hardware drops a damaged byte, and the error is reported ahead of the bytes that came before
/// it. A `read` that has begun to wait ends only at 120 bytes, 10 idle characters or an error.
#[derive(Default)]
pub(crate) struct Esp {
    fifo: VecDeque<u8>,
    error: bool,
    event: bool,
}

impl Receiver for Esp {
    fn arrive(&mut self, byte: Option<u8>) -> bool {
        match byte {
            Some(byte) if self.fifo.len() < 128 => self.fifo.push_back(byte),
            Some(_) => (self.fifo, self.error) = (VecDeque::new(), true),
            None => self.error = true,
        }
        self.event |= self.error || self.fifo.len() >= 120;
        self.event
    }

    fn idle(&mut self, bits: u32) -> bool {
        self.event |= bits == 110 && !self.fifo.is_empty();
        self.event
    }

    fn read(&mut self, buffer: &mut [u8], new: bool) -> Option<Result<usize, ErrorKind>> {
        if !std::mem::take(&mut self.event) && !new {
            None
        } else if std::mem::take(&mut self.error) {
            Some(Err(ErrorKind::Other))
        } else {
            pop(&mut self.fifo, buffer)
        }
    }

    fn read_ready(&self) -> bool {
        !self.fifo.is_empty()
    }
}

/// embassy-nrf 0.11, `BufferedUarte`, which reports an overrun as `OutOfMemory`. Here every
/// damaged byte is one.
#[derive(Default)]
pub(crate) struct Nrf {
    ring: VecDeque<u8>,
    overrun: bool,
}

impl Receiver for Nrf {
    fn arrive(&mut self, byte: Option<u8>) -> bool {
        self.ring.extend(byte);
        self.overrun |= byte.is_none();
        true
    }

    fn idle(&mut self, _: u32) -> bool {
        false
    }

    fn read(&mut self, buffer: &mut [u8], _: bool) -> Option<Result<usize, ErrorKind>> {
        if std::mem::take(&mut self.overrun) {
            return Some(Err(ErrorKind::OutOfMemory));
        }
        pop(&mut self.ring, buffer)
    }

    fn read_ready(&self) -> bool {
        self.overrun || !self.ring.is_empty()
    }
}

/// Makes a module of tests, one for each HAL, of a function that is generic over [`Receiver`].
macro_rules! on_every_hal {
    ($test:ident) => {
        $crate::receivers::on_every_hal!($test: rp Rp, stm32_buffered Stm32Buffered, esp Esp, nrf Nrf);
    };
    ($test:ident: $($name:ident $hal:ident),*) => {
        mod $test {$(
            #[test]
            fn $name() {
                super::$test::<$crate::receivers::$hal>();
            }
        )*}
    };
}
pub(crate) use on_every_hal;
