//! Host buses against scripted gateways on loopback, and against ptys.

mod cancel;
mod gateways;
mod modbus_tcp;
#[cfg(target_os = "linux")]
mod serial;
mod shared;
mod support;
