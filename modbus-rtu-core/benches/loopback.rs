//! Time and memory of one thread that polls 1, 10 and 100 shared buses, each on its own gateway.
//!
//! `cargo bench -p modbus-rtu-core --features tokio --bench loopback`
//!
//! The gateways run in a child process, so that the figures are the master's alone.

use std::alloc::System;
use std::error::Error;
use std::io::{self, BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use modbus_rtu_core::host::{Endpoint, SharedBus, TokioBus};
use modbus_rtu_core::{AsyncBus, Peer, UnitId};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const COUNTS: [usize; 3] = [1, 10, 100];
/// Each unit has a task of its own.
const UNITS: u8 = 4;
const READS: u32 = 100;
const RUNS: usize = 5;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    if std::env::args().any(|argument| argument == "gateways") {
        return gateways().await;
    }
    let mut child = Command::new(std::env::current_exe()?)
        .arg("gateways")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let lines = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
    let addresses = lines.take(COUNTS[2]).collect::<io::Result<Vec<_>>>()?;

    println!("buses   reads   wall ms   CPU ms   CPU µs/read   heap KiB   heap bytes/bus");
    for count in COUNTS {
        let mut runs = Vec::new();
        for _ in 0..RUNS {
            runs.push(poll(addresses.get(..count).ok_or("the gateways did not start")?).await?);
        }
        runs.sort();
        let (wall, cpu, heap) = runs[RUNS / 2];
        let reads = count as u32 * u32::from(UNITS) * READS;
        println!(
            "{count:5} {reads:7} {:9.1} {:8.1} {:13.1} {:10.1} {:16}",
            wall.as_secs_f64() * 1e3,
            cpu.as_secs_f64() * 1e3,
            (cpu / reads).as_secs_f64() * 1e6,
            heap as f64 / 1024.0,
            heap / count,
        );
    }
    drop(child.stdin.take());
    child.wait()?;
    Ok(())
}

/// The wall time and CPU time of all reads, and the heap held by open buses and their tasks.
async fn poll(addresses: &[String]) -> Outcome<(Duration, Duration, usize)> {
    let heap = Region::new(HEAP);
    let mut buses = Vec::new();
    for address in addresses {
        buses.push(SharedBus::new(TokioBus::open(Endpoint::tcp(address)).await?));
    }
    let mut tasks = JoinSet::new();
    for (bus, unit) in buses.iter().flat_map(|bus| (1..=UNITS).map(move |unit| (bus, unit))) {
        tasks.spawn(read_unit(bus.clone(), UnitId::try_from(unit)?));
    }
    let (started, cpu_before) = (Instant::now(), cpu_time());
    // Lets the tasks start, so that their leases are counted.
    let mut held = 0;
    for _ in 0..addresses.len() {
        tokio::task::yield_now().await;
        let change = heap.change();
        held = held.max(change.bytes_allocated.saturating_sub(change.bytes_deallocated));
    }
    tasks.join_all().await.into_iter().collect::<Outcome<()>>()?;
    Ok((started.elapsed(), cpu_time() - cpu_before, held))
}

async fn read_unit(bus: SharedBus, unit: UnitId) -> Outcome<()> {
    for _ in 0..READS {
        let mut values = [0; 10];
        bus.lease(unit).await.read_input_registers(Peer::new(unit), 0, &mut values).await?;
        assert_eq!(values, [u16::from_be_bytes([unit.get(); 2]); 10]);
    }
    Ok(())
}

/// How long this thread has run. Only Linux tells; elsewhere it is zero.
fn cpu_time() -> Duration {
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    Duration::from_nanos(statistics.split(' ').next().and_then(|ns| ns.parse().ok()).unwrap_or(0))
}

/// Prints the address of each gateway, and serves until the parent closes standard input.
async fn gateways() -> Outcome<()> {
    for _ in 0..COUNTS[2] {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        println!("{}", listener.local_addr()?);
        tokio::spawn(answer(listener));
    }
    tokio::task::spawn_blocking(|| io::stdin().lines().count()).await?;
    Ok(())
}

/// Answers every request with ten registers full of the unit's number.
async fn answer(listener: TcpListener) -> io::Result<()> {
    loop {
        let (mut socket, _) = listener.accept().await?;
        let mut request = [0; 12];
        while socket.read_exact(&mut request).await.is_ok() {
            let [high, low, _, _, _, _, unit, function, ..] = request;
            let mut reply = [unit; 29];
            reply[..9].copy_from_slice(&[high, low, 0, 0, 0, 23, unit, function, 20]);
            socket.write_all(&reply).await?;
        }
    }
}
