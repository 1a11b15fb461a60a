//! Modbus/TCP Security: TLS in which both sides show a certificate.

mod client;
mod credentials;
mod failure;
mod identity;

pub(super) use client::Secured;
pub use credentials::Credentials;
pub(super) use failure::cause_of;
pub(super) use identity::identify;
