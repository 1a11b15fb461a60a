//! One bus of a site. Its keys are the bus options of `mbrtu`.

use std::io;
use std::path::Path;

use abb_sace_maps::pr122vf;
use modbus_rtu_core::driver::DriverEnable;
use modbus_rtu_core::framing::{DataBits, Line, Parity, StopBits};
use modbus_rtu_core::host::{Credentials, Endpoint};
use modbus_rtu_core::tcp::Tolerance;
use modbus_rtu_core::{Duration, Peer, UnitId};

use super::Unit;
use super::keys::{self, Keys, Mistake, millis, one_of, socket, within};

/// The address that a device at unit 0 is known by. Modbus TCP has it for "the server itself".
pub(super) const UNIT_ZERO_ALIAS: UnitId = UnitId::including_reserved(255);

#[rustfmt::skip]
pub(super) const KEYS: &[&str] = &[
    "name", "unit", "every", "listen", "read_only",
    "port", "tcp", "tls", "udp", "rtu_over_tcp", "rtu_over_udp", "ascii_over_tcp",
    "dial_in", "cert", "key", "ca", "ascii", "ascii_start", "baud", "data_bits", "parity",
    "stop_bits", "timeout", "retries", "gap", "echo", "addressing", "rs485", "rs485_delays",
    "connect_delay", "connect_timeout", "any_unit", "any_transaction", "unit_zero",
];

/// The keys that say where a bus is, each with its usual port.
const PLACES: &[(&str, Option<u16>)] = &[
    ("port", None),
    ("tcp", Some(502)),
    ("tls", Some(802)),
    ("udp", Some(502)),
    ("rtu_over_tcp", None),
    ("rtu_over_udp", None),
    ("ascii_over_tcp", None),
];

/// The keys that mean something only beside one of some others.
const NEEDS: &[(&str, &[&str])] = &[
    ("ascii", &["port"]),
    ("ascii_start", &["ascii", "ascii_over_tcp"]),
    ("data_bits", &["ascii", "ascii_over_tcp"]),
    ("rs485", &["port"]),
    ("rs485_delays", &["rs485"]),
    ("cert", &["tls"]),
    ("key", &["tls"]),
    ("ca", &["tls"]),
    ("dial_in", &["tcp", "rtu_over_tcp", "ascii_over_tcp"]),
    ("unit_zero", &["tcp", "tls", "udp"]),
    ("read_only", &["listen"]),
];

/// A serial line or gateway of a site, and the units on it.
#[derive(Clone, Debug)]
pub struct Bus {
    name: String,
    endpoint: Endpoint,
    dials_in: bool,
    /// Its serial port, if it has one.
    pub(super) port: Option<String>,
    pub(super) unit_zero: bool,
    pub(super) units: Vec<Unit>,
    /// The timing that the file sets for all units.
    pub(crate) timing: Peer,
    listen: Option<String>,
    pub(crate) is_read_only: bool,
}

impl Bus {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its units, in the order of the file.
    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    /// The `HOST:PORT` at which its monitor shares it with Modbus TCP clients.
    pub fn listen(&self) -> Option<&str> {
        self.listen.as_deref()
    }

    /// Where it is, with all its settings. If its device dials in, this starts to listen.
    ///
    /// # Errors
    /// The address that the device dials cannot be used.
    pub fn endpoint(&self) -> io::Result<Endpoint> {
        if self.dials_in { self.endpoint.clone().dial_in() } else { Ok(self.endpoint.clone()) }
    }

    /// Reads all but its units.
    pub(super) fn read(name: String, keys: Keys<'_>, folder: &Path) -> Result<Self, Mistake> {
        let is_set = |key: &str| keys.has(key) && keys.flag(key) != Ok(false);
        for &(key, needs) in NEEDS {
            if is_set(key) && !needs.iter().any(|it| is_set(it)) {
                return Err(keys.mistake(key, format!("`{key}` needs `{}`", needs.join("` or `"))));
            }
        }
        let (place, address) = place(keys)?;
        let (dials_in, unit_zero) = (keys.flag("dial_in")?, keys.flag("unit_zero")?);

        let mut endpoint = endpoint(keys, place, &address, folder)?;
        if unit_zero {
            endpoint = endpoint.with_unit_zero_as(UNIT_ZERO_ALIAS);
        }
        // Identifying a SACE unit finds its addressing anyway.
        keys.get("addressing", one_of(&[("standard", ()), ("abb", ())]))?;
        Ok(Self {
            name,
            endpoint,
            dials_in,
            port: (place == "port").then_some(address),
            unit_zero,
            units: Vec::new(),
            timing: timing(keys)?,
            listen: keys.get("listen", socket(Some(502)))?,
            is_read_only: keys.flag("read_only")?,
        })
    }
}

fn place(keys: Keys<'_>) -> Result<(&'static str, String), Mistake> {
    let mut given = PLACES.iter().filter(|(key, _)| keys.has(key));
    match (given.next(), given.next()) {
        (Some(("port", _)), None) => Ok(("port", keys.need("the bus", "port", keys::text)?)),
        (Some(&(key, port)), None) => Ok((key, keys.need("the bus", key, socket(port))?)),
        (Some(&(first, _)), Some(&(second, _))) => {
            let both =
                |key| keys.mistake(key, format!("a bus has `{first}` or `{second}`, not both"));
            Err(both(first).max(both(second)))
        }
        (None, _) => {
            let all: Vec<_> = PLACES.iter().map(|&(key, _)| key).collect();
            Err((keys.start, format!("say where the bus is, with one of {}", all.join(", "))))
        }
    }
}

fn endpoint(keys: Keys<'_>, place: &str, at: &str, folder: &Path) -> Result<Endpoint, Mistake> {
    let is_ascii = keys.flag("ascii")? || place == "ascii_over_tcp";
    let line = line(keys, is_ascii)?;
    let mut endpoint = match place {
        "port" if is_ascii => Endpoint::ascii(at, line),
        "port" => Endpoint::serial(at, line),
        "tls" => {
            let file = |key| keys.need("a bus with `tls`", key, |path| Ok(folder.join(path)));
            let credentials = Credentials::from_files(file("cert")?, file("key")?, file("ca")?);
            Endpoint::tls(at, &credentials.map_err(|why| keys.mistake("cert", why.to_string()))?)
        }
        "udp" => Endpoint::udp(at),
        "rtu_over_tcp" => Endpoint::rtu_over_tcp(at, line),
        "rtu_over_udp" => Endpoint::rtu_over_udp(at, line),
        "ascii_over_tcp" => Endpoint::ascii_over_tcp(at, line),
        _ => Endpoint::tcp(at),
    };
    let start = keys.get("ascii_start", |text| match text.as_bytes() {
        &[character] if character.is_ascii_graphic() && !character.is_ascii_hexdigit() => {
            Ok(character)
        }
        _ => Err("expected one character that is no hex digit, such as \">\"".into()),
    })?;
    endpoint = start.into_iter().fold(endpoint, Endpoint::with_ascii_start);
    let patience = keys.get("connect_timeout", millis(1))?;
    endpoint = patience.into_iter().fold(endpoint, Endpoint::with_connect_timeout);
    let tolerance = Tolerance::STRICT
        .with_any_unit(keys.flag("any_unit")?)
        .with_any_transaction(keys.flag("any_transaction")?);
    Ok(endpoint
        .with_length_rule(pr122vf::length_rule)
        .with_echo(keys.flag("echo")?)
        .with_driver_enable(driver_enable(keys)?)
        .with_connect_delay(keys.get("connect_delay", millis(0))?.unwrap_or_default())
        .with_tolerance(tolerance))
}

fn line(keys: Keys<'_>, is_ascii: bool) -> Result<Line, Mistake> {
    use Parity::{Even, None, Odd};

    let parities =
        [("even", Even), ("odd", Odd), ("none", None), ("E", Even), ("O", Odd), ("N", None)];
    let parity = keys.get("parity", one_of(&parities))?;
    let stop_bits = keys.get("stop_bits", one_of(&[("1", StopBits::One), ("2", StopBits::Two)]))?;
    let data_bits =
        keys.get("data_bits", one_of(&[("7", DataBits::Seven), ("8", DataBits::Eight)]))?;
    let baud = keys.get("baud", within(Line::MIN_BAUD..=u32::MAX))?.unwrap_or(Line::DEFAULT.baud());
    let line = Line::new(baud, parity.unwrap_or_default(), stop_bits.unwrap_or_default());
    let usual = if is_ascii { DataBits::Seven } else { DataBits::Eight };
    Ok(line.unwrap_or_default().with_data_bits(data_bits.unwrap_or(usual)))
}

fn driver_enable(keys: Keys<'_>) -> Result<DriverEnable, Mistake> {
    let switches: [(_, fn() -> _); 4] = [
        ("rts", DriverEnable::rts),
        ("rts-inverted", || DriverEnable::rts().inverted()),
        ("kernel", DriverEnable::kernel),
        ("kernel-inverted", || DriverEnable::kernel().inverted()),
    ];
    let enable = keys.get("rs485", one_of(&switches))?.unwrap_or(DriverEnable::automatic)();
    let delay = |text: &str| {
        let millis = text.trim().parse::<f64>().ok().filter(|it| (0.0..=100.0).contains(it))?;
        Some(Duration::from_micros(f64::round(1000.0 * millis) as u64))
    };
    let delays = keys.get("rs485_delays", |text| {
        (text.split_once(',').and_then(|(before, after)| delay(before).zip(delay(after))))
            .ok_or("expected two times of 0 to 100 milliseconds, such as \"1,0.2\"".into())
    })?;
    Ok(delays.into_iter().fold(enable, |enable, (before, after)| enable.with_delays(before, after)))
}

fn timing(keys: Keys<'_>) -> Result<Peer, Mistake> {
    let peer = Peer::new(UnitId::BROADCAST);
    let peer = keys.get("timeout", millis(1))?.into_iter().fold(peer, Peer::with_timeout);
    let peer = keys.get("gap", millis(0))?.into_iter().fold(peer, Peer::with_gap);
    Ok(keys.get("retries", within(0..=255))?.map_or(peer, |count| peer.with_retries(count as u8)))
}
