//! Modbus TCP on loopback: our server and master beside libmodbus, many clients, and the gateway.
//!
//! `benches/report network` builds the libmodbus peer, and runs this with its path, and with
//! those of a certificate and its key.

mod clients;
mod gateway;
mod latency;
mod servers;

use std::alloc::System;

use modbus_rtu_core::host::Credentials;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn main() {
    let paths: Vec<_> = std::env::args().skip(1).collect();
    let [peer, certificate, key] = &paths[..] else { panic!("expected three paths") };
    latency::report(peer);
    latency::report_tls(&Credentials::from_files(certificate, key, certificate).unwrap());
    clients::report();
    gateway::report();
}
