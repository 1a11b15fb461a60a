//! Polls breakers on three buses at once, with a task for each breaker. It needs no hardware.
//!
//! One unit is dead and one gateway has hung. The others are read all the same.

mod emulated_gateway;

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::net::TcpListener;

use emulated_gateway::Protocol;
use modbus_rtu_core::host::{Endpoint, SharedBus, TokioBus};
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::{Duration, Peer, UnitId};
use terasaki_tpcm::points::{I1, U12};
use terasaki_tpcm::{AsyncTpcm, Model};
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, interval};

const ROUNDS: usize = 3;
const PERIOD: Duration = Duration::from_secs(1);
/// A dead unit holds its line for the timeout and a quiet period as long, so keep it short.
const TIMEOUT: Duration = Duration::from_millis(250);

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    // Real ones are `Endpoint::tcp`, `Endpoint::rtu_over_tcp` and `Endpoint::serial`.
    let north = emulated_gateway::start(Protocol::ModbusTcp, two_breakers)?;
    let south = emulated_gateway::start(Protocol::RtuOverTcp, two_breakers)?;
    let hung = TcpListener::bind("127.0.0.1:0")?;
    let yard = Endpoint::tcp(hung.local_addr()?.to_string());

    let (start, mut tasks) = (Instant::now(), JoinSet::new());
    for (name, endpoint, units) in [("north", north, 2), ("south", south, 3), ("yard", yard, 1)] {
        // Unlike `open`, `new` lets the program start while a gateway is down.
        let bus = SharedBus::new(TokioBus::new(endpoint));
        for unit in 1..=units {
            tasks.spawn(poll(name, bus.clone(), UnitId::try_from(unit)?, start));
        }
    }
    tasks.join_all().await;
    Ok(())
}

async fn poll(name: &str, bus: SharedBus, unit: UnitId, start: Instant) {
    let mut breaker = AsyncTpcm::new(Peer::new(unit).with_timeout(TIMEOUT).with_retries(0));
    let mut rounds = interval(PERIOD.into());
    rounds.set_missed_tick_behavior(MissedTickBehavior::Skip);
    for _ in 0..ROUNDS {
        rounds.tick().await;
        let readings = breaker.read(&mut bus.lease(unit).await, (U12, I1)).await;
        let label = format!("{:5.2} s  {name:5}  unit {unit}", start.elapsed().as_secs_f32());
        match readings {
            Ok((voltage, current)) => println!("{label}  {voltage}, {current}"),
            Err(error) => println!("{label}  {error}"),
        }
    }
}

fn two_breakers(wire: &VirtualBus) {
    for unit in [1, 2].map(UnitId::including_reserved) {
        wire.attach(unit, Model::demo(|| RandomState::new().hash_one(()) as u32));
    }
}
