//! What the probes share. Those that use [`unknown`] are linked and measured, never run.

#![allow(dead_code, reason = "each probe uses a part")]

use core::hint::black_box;

use modbus_rtu_core::Instant;
use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::slave::{Slave, Units};
// It brings the chip's vector table.
use modbus_rtu_firmware as _;

pub const FRAMING: Timed = Timed::specification(Line::DEFAULT);

/// A value that the optimiser knows nothing about, like one read from hardware.
#[inline(always)]
pub fn unknown<T>() -> T {
    // SAFETY: no probe that calls this is ever run.
    unsafe { core::ptr::without_provenance::<T>(0x4000_0000).read_volatile() }
}

/// Records the size of `$value` in the symbol `$name`, which takes no memory.
#[macro_export]
macro_rules! record_size {
    ($name:literal, $value:expr) => {{
        fn record<T>(_: &T) {
            // SAFETY: it emits no instruction.
            unsafe { core::arch::asm!(concat!(".set ", $name, ", {}"), const size_of::<T>()) }
        }
        record($value);
    }};
}

/// The program that serves a model, and runs its timers and events.
///
/// With `static Type = CONSTANT, |model| setup`, the model lives in a `static` and is set up there.
#[macro_export]
macro_rules! serve_model {
    (static $type:ty = $initial:expr, $setup:expr) => {
        $crate::serve_model!(@main unit {
            use modbus_rtu_core::UnitId;

            // The address is set later, so that a model of zeros needs no image in flash.
            static mut UNIT: Unit<$type> = Unit::new(UnitId::BROADCAST, $initial);
            // SAFETY: `main` runs once, and nothing else names the static.
            let unit = unsafe { (&raw mut UNIT).as_mut().unwrap_unchecked() };
            let setup: fn(&mut $type) = $setup;
            unit.set_id(unknown());
            setup(unit);
        });
    };
    (@main $unit:ident { $($prepare:tt)* }) => {
        use modbus_rtu_core::slave::{Slave, Unit};
        use panic_halt as _;
        use probe::unknown;

        #[cortex_m_rt::entry]
        fn main() -> ! {
            $($prepare)*
            let mut slave = Slave::new(probe::FRAMING);
            record_size!("ram_model", &*$unit);
            loop {
                probe::serve(&mut slave, core::hint::black_box(&mut *$unit));
                $unit.update(unknown());
                core::hint::black_box($unit.poll_event());
            }
        }
    };
    ($model:expr) => {
        $crate::serve_model!(@main unit {
            let unit = &mut Unit::new(unknown(), $model);
        });
    };
}

/// One round of a superloop, with the least I/O that keeps all of the engine in the program.
#[inline(always)]
pub fn serve(slave: &mut Slave<Timed>, units: &mut impl Units) {
    let now: Instant = unknown();
    match unknown::<u8>() {
        0 => slave.handle_bytes(now, &[unknown()], units),
        1 => slave.handle_line_error(now, units),
        _ => {
            if let Some(reply) = slave.poll(now, units) {
                black_box(reply);
                slave.handle_sent(unknown());
            }
        }
    }
}
