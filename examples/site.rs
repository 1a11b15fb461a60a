//! Shows the monitor's page for an emulated site, so it needs no hardware.
//!
//! cargo run --example site -- [HOST:PORT]

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::{env, io, thread};

use abb_sace_maps::{pr112, pr122vf, pr223ds, ref601};
use modbus_breaker::model::{BreakerModel, Measure, Stimulus};
use modbus_breaker::{Alarms, Operation, TripCause};
use modbus_rtu_core::host::{Listen, Server};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::{Duration, UnitId};
use modbus_site::{Monitor, Outputs, Update};

/// Nothing answers at unit 6.
const NAMES: [&str; 6] = ["Incomer", "Chiller", "Lifts", "Workshop", "Transformer", "Spare"];

/// What happens to the units, one step every few seconds, over and over.
const STORY: [(usize, Stimulus); 9] = [
    (1, Stimulus::Measure(Measure::I1(Current::from_amperes(1500)))),
    (1, Stimulus::Raise(Alarms::OVERLOAD)),
    (2, Stimulus::Trip(TripCause::ShortCircuit)),
    (3, Stimulus::Operate(Operation::Open)),
    (1, Stimulus::Measure(Measure::I1(Current::from_amperes(900)))),
    (1, Stimulus::Clear(Alarms::OVERLOAD)),
    (2, Stimulus::Operate(Operation::Reset)),
    (2, Stimulus::Operate(Operation::Close)),
    (3, Stimulus::Operate(Operation::Close)),
];

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let gateway = emulate()?;
    let mut site = format!(
        "format = 1\nname = 'Emulated works'\n[[bus]]\nname = 'Main board'\ntcp = '{gateway}'\n"
    );
    for (name, unit) in NAMES.iter().zip(1..) {
        site += &format!("[[bus.unit]]\nname = '{name}'\nunit = {unit}\n");
    }

    let address = env::args().nth(1).unwrap_or("127.0.0.1:8080".into());
    let mut monitor = Monitor::start(site.parse()?, Outputs::new().with_http(address))?;
    monitor.http_address().inspect(|address| println!("listening on http://{address}/"));
    loop {
        if let Update::Event(event) = monitor.next().await {
            println!("{event}");
        }
    }
}

/// Serves five breakers on a loopback port, until the program ends.
fn emulate() -> io::Result<SocketAddr> {
    let mut server = Server::bind(Listen::tcp("127.0.0.1:0"))?;
    let address = server.local_addr();
    thread::spawn(move || {
        let (unit, token) = (UnitId::including_reserved, || RandomState::new().hash_one(()) as u32);
        let mut units: [Box<Unit<dyn BreakerModel>>; 5] = [
            Box::new(Unit::new(unit(1), terasaki_tpcm::Model::demo(token))),
            Box::new(Unit::new(unit(2), pr112::Model::demo())),
            Box::new(Unit::new(unit(3), pr223ds::Model::demo())),
            Box::new(Unit::new(unit(4), pr122vf::Model::demo([pr122vf::Sample::default(); 480]))),
            Box::new(Unit::new(unit(5), ref601::Model::demo())),
        ];
        for (index, stimulus) in STORY.into_iter().cycle() {
            let next = server.now() + Duration::from_secs(3);
            while server.now() < next {
                server.serve_until(&mut units, next).expect("the system can wait for sockets");
            }
            units[index].apply(server.now(), stimulus).expect("each step suits the one before");
        }
    });
    Ok(address)
}
