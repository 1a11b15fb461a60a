//! Listening as an Ethernet gateway would, in any form.

use std::sync::atomic::{AtomicU64, Ordering};

use modbus_rtu_core::host::{HangUp, Listen};

use crate::options::{Options, TLS};
use crate::terminal;

/// So many hang-ups are reported one by one. Without an end to it, clients could fill a disk.
const REPORTED: u64 = 100;

/// The options of every subcommand that takes connections.
#[derive(clap::Args)]
pub(crate) struct Clients {
    /// How many clients may be connected; a further one takes the place of the longest idle
    #[arg(long, value_name = "N", default_value_t = Listen::MAX_CONNECTIONS)]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    max_clients: usize,
    /// Only a client whose certificate has this role may send what is not a read
    #[arg(long, value_name = "NAME", requires = "secured", help_heading = TLS)]
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    writer_role: Option<String>,
}

impl Clients {
    /// Applies the limits, and has a client that does something wrong reported.
    pub(crate) fn limit(&self, listen: Listen) -> Listen {
        let hang_ups = AtomicU64::new(0);
        let listen = self.writer_role.iter().fold(listen, Listen::with_writer_role);
        listen.with_max_connections(self.max_clients).with_observer(move |client, cause| {
            let advice = match cause {
                HangUp::NotModbusTcp => {
                    "; RTU frames need a server with --rtu-over-tcp or --rtu-over-udp"
                }
                HangUp::UnknownAuthority => "; see --ca",
                HangUp::NoRoom => "; see --max-clients",
                // Making room is routine.
                HangUp::Displaced => return,
                _ => "",
            };
            let count = hang_ups.fetch_add(1, Ordering::Relaxed) + 1;
            if count <= REPORTED {
                terminal::note(format_args!("mbrtu: hung up on {client}: {cause}{advice}"));
            } else if count.is_power_of_two() {
                terminal::note(format_args!("mbrtu: hung up on {count} clients so far"));
            }
        })
    }
}

/// Has each request that is not a read printed with its sender, if `--trace` was given.
pub(crate) fn naming_writers(listen: Listen, options: &Options) -> Listen {
    if options.trace { listen.with_write_observer(|write| terminal::note(write)) } else { listen }
}
