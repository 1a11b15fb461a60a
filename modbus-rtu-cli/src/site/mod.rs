//! `--site FILE`: one subcommand for every unit of a site, with its buses side by side.

mod monitor;

use std::thread;

use clap::builder::{PathBufValueParser, TypedValueParser};
use modbus_breaker::Verdict;
use modbus_rtu_core::Duration;
use modbus_rtu_core::host::{Endpoint, HostBus};
use modbus_site::{Bus, Site, Unit};
pub(crate) use monitor::Monitor;

use crate::devices::{self, Access, Device};
use crate::error::{Aftermath, Error, Result};
use crate::link::{self, Link};
use crate::mapped::MapFile;
use crate::options::Options;
use crate::session::Session;
use crate::{interrupt, output, terminal};

/// A gateway says itself when a unit is silent, at the latest after its queue and the slowest device.
const THROUGH_GATEWAY: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
pub(crate) struct OnSite {
    /// Do it for every unit in this site file, which says where the buses are
    #[arg(long, value_name = "FILE", value_parser = parser())]
    pub(crate) site: Option<Site>,
}

/// So a mistake in the file is found before any bus is opened.
fn parser() -> impl TypedValueParser<Value = Site> {
    PathBufValueParser::new().try_map(Site::load)
}

/// What a unit of a site is.
#[derive(Clone, Copy)]
pub(crate) enum Member {
    Breaker(&'static Device),
    Mapped(&'static MapFile),
}

/// What became of the work on each unit, in the order of the file.
pub(crate) struct Results<'a, T>(pub(crate) Vec<(&'a Unit, Result<T>)>);

/// Runs `work` for each unit once that has shown what it is. A unit that fails stops no other.
pub(crate) fn each_unit<'a, T: Send>(
    site: &'a Site,
    options: &Options,
    access: Access,
    work: impl Fn(&Unit, Member, &mut Session) -> Result<T> + Sync,
) -> Results<'a, T> {
    let on_bus = |bus: &'a Bus| {
        let mut session = open(bus, options);
        let on_unit = |unit| {
            let session = session.as_mut().map_err(|error| error.clone())?;
            session.bus.has_written = false;
            let done = greet(session, unit, access).and_then(|it| work(unit, it, session));
            done.map_err(|error| error.settled(session.bus.has_written))
        };
        bus.units().iter().zip(bus.units().iter().map(on_unit)).collect::<Vec<_>>()
    };
    thread::scope(|scope| {
        let buses = site.buses().iter().filter(|bus| !bus.units().is_empty());
        let threads: Vec<_> = buses.map(|bus| scope.spawn(|| on_bus(bus))).collect();
        let join = |thread: thread::ScopedJoinHandle<'_, _>| {
            thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
        };
        Results(threads.into_iter().flat_map(join).collect())
    })
}

/// A bus whose monitor is running is reached through its gateway, as a line takes one master.
fn open(bus: &Bus, options: &Options) -> Result<Session> {
    let open = |endpoint: Endpoint| {
        let endpoint = endpoint.with_linger(Duration::ZERO);
        HostBus::open(if options.trace {
            endpoint.with_tracer(link::print_trace)
        } else {
            endpoint
        })
    };
    let mut options = options.clone();
    let opened = match bus.listen().map(|address| (address, open(Endpoint::tcp(address)))) {
        Some((address, Ok(shared))) => {
            terminal::note(format_args!("{}: through its gateway at {address}", bus.name()));
            options.timeout.get_or_insert(THROUGH_GATEWAY);
            shared
        }
        _ => open(bus.endpoint()?)?,
    };
    Ok(Session::on(Link::own(opened, &options), &options))
}

fn greet(session: &mut Session, unit: &Unit, access: Access) -> Result<Member> {
    if interrupt::is_requested() {
        return Err(Error::failed("interrupted"));
    }
    let address = unit.peer().unit();
    session.name = Some(output::printable(unit.name()));
    session.options.timing = Some(unit.peer());
    if let Some((path, map)) = unit.map() {
        session.turn_to(address);
        return Ok(Member::Mapped(MapFile::keep(path, map.clone())));
    }
    let named = unit.kind().map(|kind| Device::named(kind.name())).transpose()?;
    devices::greet(session, address, named, access).map(Member::Breaker)
}

impl<T> Results<'_, T> {
    /// Names each unit that has failed, and fails if one has. `verb` is what it could not be.
    pub(crate) fn conclude(&self, verb: &str) -> Result {
        let mut failures = Vec::new();
        for (unit, result) in &self.0 {
            let Err(failure) = result else { continue };
            terminal::note(format_args!("mbrtu: {}: {}", unit.name(), failure.message()));
            failures.push(failure.aftermath());
        }
        let is_unknown = |it: &&Aftermath| it.verdict == Verdict::Unknown;
        let Some(&worst) = failures.iter().find(is_unknown).or(failures.first()) else {
            return Ok(());
        };
        let (count, all) = (failures.len(), self.0.len());
        Err(Error::Failed(format!("{count} of {all} units could not be {verb}")).leaving(worst))
    }
}
