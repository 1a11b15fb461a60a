//! The time of one read of 10 registers. Each of our parts has libmodbus at the other end,
//! except with TLS, which libmodbus lacks.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use modbus_rtu_core::host::{Credentials, Endpoint, HostBus, Listen, TokioBus};
use modbus_rtu_core::{AsyncBus, bus};

use crate::servers::{PEER, Running, runtime};

/// The contenders take short turns, so that a change in the machine's load reaches them all.
const ROUNDS: usize = 21;
const READS: usize = 2000;

struct Libmodbus(Child);

impl Drop for Libmodbus {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The median microseconds of a read by libmodbus from `port`.
fn libmodbus_reads(peer: &str, port: u16) -> f64 {
    let arguments = ["read".to_owned(), port.to_string(), READS.to_string()];
    let output = Command::new(peer).args(arguments).stderr(Stdio::inherit()).output().unwrap();
    String::from_utf8_lossy(&output.stdout).trim().parse::<f64>().unwrap() / 1000.0
}

async fn our_reads(mut bus: impl AsyncBus<Error = std::io::Error>) -> f64 {
    let mut times = Vec::with_capacity(READS);
    for _ in 0..READS {
        let (mut values, start) = ([0; 10], Instant::now());
        bus.read_holding_registers(PEER, 0, &mut values).await.unwrap();
        times.push(start.elapsed().as_secs_f64() * 1e6);
        assert_eq!(values, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    }
    median(times)
}

pub(crate) fn report(peer: &str) {
    let mut libmodbus =
        Libmodbus(Command::new(peer).arg("serve").stdout(Stdio::piped()).spawn().unwrap());
    let port = BufReader::new(libmodbus.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let endpoint = Endpoint::tcp(format!("127.0.0.1:{port}"));
    let ([blocking, tokio], runtime) = ([false, true].map(Running::start), runtime());

    let contenders: [(&str, &dyn Fn() -> f64); 5] = [
        ("libmodbus", &|| libmodbus_reads(peer, port.parse().unwrap())),
        ("server", &|| libmodbus_reads(peer, blocking.address.port())),
        ("tokio_server", &|| libmodbus_reads(peer, tokio.address.port())),
        ("master", &|| {
            bus::run_blocking(our_reads(bus::Blocking::new(HostBus::new(endpoint.clone()))))
        }),
        ("tokio_master", &|| runtime.block_on(our_reads(TokioBus::new(endpoint.clone())))),
    ];
    let rounds: Vec<_> = (0..ROUNDS).map(|_| contenders.map(|(_, time)| time())).collect();
    for (index, (name, _)) in contenders.iter().enumerate() {
        println!("tcp_{name}_us {:.1}", median(rounds.iter().map(|round| round[index]).collect()));
        if index > 0 {
            let ratios = rounds.iter().map(|round| round[index] / round[0]);
            println!("tcp_{name}_over_libmodbus {:.2}", median(ratios.collect()));
        }
    }
}

/// Our master and our server with TLS between them, beside the same two without.
pub(crate) fn report_tls(credentials: &Credentials) {
    let runtime = runtime();
    for (name, on_tokio) in [("tls", false), ("tls_tokio", true)] {
        let plain = Running::start(on_tokio);
        let secured = Running::listening(Listen::tls("127.0.0.1:0", credentials), on_tokio);
        let time = |endpoint| match on_tokio {
            true => runtime.block_on(our_reads(TokioBus::new(endpoint))),
            false => bus::run_blocking(our_reads(bus::Blocking::new(HostBus::new(endpoint)))),
        };
        let round = |_| {
            let tls = time(Endpoint::tls(secured.address.to_string(), credentials));
            (tls, tls / time(Endpoint::tcp(plain.address.to_string())))
        };
        let (times, ratios) = (0..ROUNDS).map(round).unzip();
        println!("{name}_us {:.1}", median(times));
        println!("{name}_over_tcp {:.2}", median(ratios));
    }
}
