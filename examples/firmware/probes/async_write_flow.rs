//! The flow of `write_flow.rs` as a task would await it, on the async driver.
//!
//! A blocking call runs each nested step to its end on the stack. Here all of them are in the future.

#![no_std]
#![no_main]

mod probe;

use core::convert::Infallible;
use core::future::poll_fn;
use core::hint::black_box;
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use modbus_rtu_core::driver::{AsyncClock, AsyncMasterDriver, AsyncTransport, Input};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::{Instant, UnitId};
// A future panics if it is polled after its end.
use panic_halt as _;
use probe::unknown;
use terasaki_tpcm::points::L_THRESHOLD;
use terasaki_tpcm::{AsyncTpcm, Level};

/// A port on which any step may have to wait for an interrupt.
struct Port;

fn outcome<T>() -> impl Future<Output = T> {
    poll_fn(|_| unknown::<Poll<T>>())
}

impl AsyncClock for Port {
    fn now(&mut self) -> Instant {
        unknown()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        black_box(deadline);
        outcome().await
    }
}

impl AsyncTransport for Port {
    type Error = Infallible;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Infallible> {
        black_box((buffer, deadline));
        outcome().await
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        black_box(frame);
        outcome().await
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut bus = AsyncMasterDriver::new(Port, Master::fixed(probe::FRAMING));
    let mut breaker = AsyncTpcm::new(unknown::<UnitId>());
    breaker.use_password(Level::Two, unknown());
    record_size!("ram_device", &breaker);

    loop {
        let Ok(change) = L_THRESHOLD.to(unknown()) else { continue };
        let changes = [change];
        let mut flow = pin!(breaker.set(&mut bus, &changes));
        record_size!("ram_flow", &*flow);
        while black_box(flow.as_mut().poll(&mut Context::from_waker(Waker::noop()))).is_pending() {}
    }
}
