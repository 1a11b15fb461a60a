//! Host buses against scripted gateways on loopback, and against ptys.

mod cancel;
mod closing;
mod gateways;
mod modbus_tcp;
mod our_gateway;
#[cfg(target_os = "linux")]
mod serial;
mod server_trace;
mod servers;
mod shared;
mod support;
