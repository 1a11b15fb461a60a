//! A whole site of breakers and meters: its values as they are read, and each event once.
//!
//! ```no_run
//! use modbus_site::{Monitor, Outputs, Site, Update};
//!
//! #[tokio::main(flavor = "current_thread")]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let outputs = Outputs::new().with_journal("events.jsonl");
//!     let mut monitor = Monitor::start(Site::load("site.toml")?, outputs)?;
//!     loop {
//!         match monitor.next().await {
//!             Update::Values(now) => println!("{}: {:?}", now.name(), now.status()),
//!             Update::Event(event) => println!("{event}"),
//!             other => eprintln!("{other:?}"),
//!         }
//!     }
//! }
//! ```
//!
//! A [`Site`] says where the units are, and a [`Monitor`] polls them. Apart from both,
//! [`AnyBreaker::identify`] finds out which of the known devices a unit is.
//!
//! | Feature | Adds |
//! |---|---|
//! | `http` | a page, and metrics for Prometheus |
//! | `mqtt` | values and events for an MQTT broker and Home Assistant |

#![forbid(unsafe_code)]
// Labels each item with the features that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]
#![allow(clippy::result_large_err, reason = "a breaker's error holds its message")]

mod breaker;
mod event;
#[cfg(feature = "http")]
mod http;
mod journal;
mod monitor;
#[cfg(feature = "mqtt")]
mod mqtt;
#[cfg(any(feature = "http", feature = "mqtt"))]
mod quantities;
mod site;

pub use breaker::{AnyBreaker, Search};
pub use event::{Event, Happening, SettingChange};
pub use monitor::{Monitor, Outputs, Reading, Update};
#[cfg(feature = "mqtt")]
pub use mqtt::Broker;
pub use site::{Bus, Site, SiteError, Unit};
