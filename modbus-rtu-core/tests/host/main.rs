//! Host buses against scripted gateways on loopback, and against ptys.

mod ascii;
mod cancel;
mod closing;
mod device;
mod dial_in;
mod gateways;
mod held_back;
mod modbus_tcp;
mod our_gateway;
#[cfg(target_os = "linux")]
mod serial;
mod server_trace;
mod servers;
mod shared;
mod support;
mod tls;
mod udp;
