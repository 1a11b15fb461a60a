//! Where a bus is, and how to talk on it.

use std::net::TcpListener;
use std::string::{String, ToString};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, format, io};

#[cfg(feature = "tls")]
use super::Credentials;
use super::socket::listen_on;
#[cfg(feature = "serial")]
use crate::driver::DriverEnable;
use crate::framing::{Buffered, Line};
use crate::tcp::{Carrier, Tolerance};
use crate::time::Duration;
use crate::trace::{Trace, Tracer};
use crate::wire::{LengthRule, UnitId};

/// What is opened.
#[derive(Clone, Debug)]
pub(super) enum Target {
    #[cfg(feature = "serial")]
    Serial(String, Line, DriverEnable),
    Socket(String),
    Datagrams(String),
    /// The address that the device dials, and the listener there.
    DialIn(String, Arc<TcpListener>),
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            #[cfg(feature = "serial")]
            Self::Serial(path, ..) => f.write_str(path),
            Self::Socket(address) | Self::Datagrams(address) | Self::DialIn(address, _) => {
                f.write_str(address)
            }
        }
    }
}

/// The application's tracer, if it gave one.
#[derive(Clone, Default)]
pub(super) struct AnyTracer(Option<Arc<Mutex<dyn Tracer + Send>>>);

impl Tracer for AnyTracer {
    fn trace(&mut self, trace: Trace<'_>) {
        if let Some(tracer) = &self.0 {
            tracer.lock().unwrap_or_else(PoisonError::into_inner).trace(trace);
        }
    }
}

impl fmt::Debug for AnyTracer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(..)" } else { "None" })
    }
}

/// A serial port or gateway, with the settings of the bus on it. It displays as its path or address.
///
/// A clone reports to the same tracer.
#[derive(Clone, Debug)]
#[must_use]
pub struct Endpoint {
    pub(super) target: Target,
    /// `None` for Modbus TCP and Modbus ASCII.
    pub(super) framing: Option<Buffered>,
    /// The line, if it carries Modbus ASCII.
    pub(super) ascii: Option<Line>,
    pub(super) ascii_start: Option<u8>,
    #[cfg(feature = "tls")]
    pub(super) credentials: Option<Credentials>,
    pub(super) echo: bool,
    pub(super) turnaround: Duration,
    pub(super) connect_timeout: Duration,
    pub(super) connect_delay: Duration,
    pub(super) tolerance: Tolerance,
    pub(super) alias: Option<UnitId>,
    pub(super) backoff: (Duration, Duration),
    pub(super) linger: Duration,
    pub(super) tracer: AnyTracer,
}

impl Endpoint {
    /// The serial port at `path`, such as `/dev/ttyUSB0` or `COM3`.
    #[cfg(feature = "serial")]
    pub fn serial(path: impl Into<String>, line: Line) -> Self {
        Self::new(
            Target::Serial(path.into(), line, DriverEnable::automatic()),
            Some(Buffered::new(line)),
        )
    }

    /// The serial port at `path`, for [Modbus ASCII](crate::ascii). It needs no latency and no
    /// length rule, and ignores them.
    #[cfg(feature = "serial")]
    pub fn ascii(path: impl Into<String>, line: Line) -> Self {
        Self { framing: None, ascii: Some(line), ..Self::serial(path, line) }
    }

    /// A Modbus TCP gateway or device at `address`, which is `HOST:PORT`.
    pub fn tcp(address: impl Into<String>) -> Self {
        Self::new(Target::Socket(address.into()), None)
    }

    /// A gateway at `address`, which is `HOST:PORT`, that passes RTU frames on unchanged.
    ///
    /// `line` describes its serial side, whose wire time is added to each timeout.
    pub fn rtu_over_tcp(address: impl Into<String>, line: Line) -> Self {
        Self::new(Target::Socket(address.into()), Some(Buffered::new(line)))
    }

    /// A gateway at `address`, which is `HOST:PORT`, that passes [Modbus ASCII](crate::ascii) on
    /// unchanged. `line` describes its serial side.
    pub fn ascii_over_tcp(address: impl Into<String>, line: Line) -> Self {
        Self { ascii: Some(line), ..Self::tcp(address) }
    }

    /// A Modbus/TCP Security gateway or device at `address`, which is `HOST:PORT`.
    ///
    /// Its certificate must name that `HOST`, and come from an authority in `credentials`.
    #[cfg(feature = "tls")]
    pub fn tls(address: impl Into<String>, credentials: &Credentials) -> Self {
        Self { credentials: Some(credentials.clone()), ..Self::tcp(address) }
    }

    /// A gateway or device at `address`, which is `HOST:PORT`, that takes Modbus TCP frames over
    /// UDP. Datagrams from any other address or port are ignored.
    pub fn udp(address: impl Into<String>) -> Self {
        Self::new(Target::Datagrams(address.into()), None)
    }

    /// As [`Self::rtu_over_tcp`], over UDP.
    ///
    /// An RTU reply has no ID. So each request leaves from a new port, where a late or doubled
    /// reply to an earlier one does not arrive.
    pub fn rtu_over_udp(address: impl Into<String>, line: Line) -> Self {
        Self::new(Target::Datagrams(address.into()), Some(Buffered::new(line)))
    }

    /// Listens at the address from now on, for a device or modem that makes the connection itself.
    /// The endpoint then displays with the port that the system picked, if that was 0.
    ///
    /// A call that finds no device waits the [connect timeout](Self::with_connect_timeout) for one.
    /// A modem's greeting and heartbeats are passed over. A second caller takes the place of the
    /// first only when that has hung up or left a request unanswered. Nothing proves who has
    /// called, so give each device a port of its own, on a network that you control.
    ///
    /// # Errors
    /// The address is unknown, in use or not allowed, or the endpoint is not plain TCP.
    pub fn dial_in(self) -> io::Result<Self> {
        match &self.target {
            Target::Socket(address) if !self.is_secured() => {
                let listener = listen_on(address)?;
                let target = Target::DialIn(listener.local_addr()?.to_string(), listener.into());
                Ok(Self { target, ..self })
            }
            Target::DialIn(..) => Ok(self),
            _ => {
                let cause = format!("{self}: a device can dial in only over TCP without TLS");
                Err(io::Error::new(io::ErrorKind::InvalidInput, cause))
            }
        }
    }

    const fn is_secured(&self) -> bool {
        #[cfg(feature = "tls")]
        return self.credentials.is_some();
        #[cfg(not(feature = "tls"))]
        false
    }

    /// What brings the replies, if they are Modbus TCP frames.
    pub(super) const fn carrier(&self) -> Carrier {
        match self.target {
            Target::Datagrams(_) => Carrier::Datagrams,
            Target::DialIn(..) => Carrier::Modem,
            _ => Carrier::Stream,
        }
    }

    /// Whether a reply is known by its transaction ID.
    pub(super) fn checks_ids(&self) -> bool {
        self.framing.is_none() && self.tolerance == self.tolerance.with_any_transaction(false)
    }

    fn new(target: Target, framing: Option<Buffered>) -> Self {
        Self {
            target,
            framing,
            ascii: None,
            ascii_start: None,
            #[cfg(feature = "tls")]
            credentials: None,
            echo: false,
            turnaround: Duration::from_millis(100),
            connect_timeout: Duration::from_secs(3),
            connect_delay: Duration::ZERO,
            tolerance: Tolerance::STRICT,
            alias: None,
            backoff: (Duration::from_millis(100), Duration::from_secs(1)),
            linger: Duration::from_secs(10),
            tracer: AnyTracer::default(),
        }
    }

    /// See [`Master::with_echo`](crate::master::Master::with_echo). Modbus TCP ignores it.
    pub fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// See [`ascii::Master::with_reply_start`](crate::ascii::Master::with_reply_start). Other
    /// framings ignore it.
    pub fn with_ascii_start(mut self, character: u8) -> Self {
        self.ascii_start = Some(character);
        self
    }

    /// Says what switches the RS-485 transceiver of a serial port. A gateway ignores it.
    #[cfg(feature = "serial")]
    pub fn with_driver_enable(mut self, enable: DriverEnable) -> Self {
        if let Target::Serial(_, _, switch) = &mut self.target {
            *switch = enable;
        }
        self
    }

    /// See [`Buffered::with_latency`]. Modbus TCP ignores it.
    pub fn with_latency(mut self, latency: Duration) -> Self {
        self.framing = self.framing.map(|framing| framing.with_latency(latency));
        self
    }

    /// See [`Buffered::with_length_rule`]. Modbus TCP ignores it.
    pub fn with_length_rule(mut self, rule: LengthRule) -> Self {
        self.framing = self.framing.map(|framing| framing.with_length_rule(rule));
        self
    }

    /// Sets how long slaves get to carry out a broadcast: 100 ms by default.
    pub fn with_turnaround(mut self, turnaround: Duration) -> Self {
        self.turnaround = turnaround;
        self
    }

    /// Sets how long each of a gateway's addresses gets to accept a connection: 3 s by default.
    /// A TLS handshake gets as long again, and so does a device that [dials in](Self::dial_in).
    pub fn with_connect_timeout(mut self, timeout: Duration) -> Self {
        self.connect_timeout = timeout;
        self
    }

    /// Waits this long after each opening before it sends, and drops whatever comes meanwhile.
    ///
    /// It is for a gateway that is deaf at first, or that greets with a few registration bytes,
    /// and for a board that restarts when its serial port is opened. There is no delay by default.
    pub fn with_connect_delay(mut self, delay: Duration) -> Self {
        self.connect_delay = delay;
        self
    }

    /// Accepts the wrong Modbus TCP headers that `tolerance` names. RTU ignores it.
    pub fn with_tolerance(mut self, tolerance: Tolerance) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// See [`tcp::Master::with_unit_zero_as`](crate::tcp::Master::with_unit_zero_as). RTU ignores it.
    pub fn with_unit_zero_as(mut self, alias: UnitId) -> Self {
        self.alias = Some(alias);
        self
    }

    /// Sets the pause between attempts to open: 100 ms, doubling up to 1 s, by default.
    ///
    /// A reply resets it. A call that falls in a pause waits for its end, or fails as not sent
    /// after the peer's timeout, so a loop that polls a dead bus does not spin.
    pub fn with_backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.backoff = (first, longest.max(first));
        self
    }

    /// Sets the longest wait for a late reply when the bus is [closed](super#closing-a-bus): 10 s by
    /// default. There is none after a request that was answered.
    pub fn with_linger(mut self, linger: Duration) -> Self {
        self.linger = linger;
        self
    }

    /// Reports each frame to `tracer`. Those of Modbus TCP begin with their seven-byte header.
    pub fn with_tracer(mut self, tracer: impl Tracer + Send + 'static) -> Self {
        self.tracer = AnyTracer(Some(Arc::new(Mutex::new(tracer))));
        self
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.target.fmt(f)
    }
}
