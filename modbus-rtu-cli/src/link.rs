//! The bus as the subcommands use it: traced, able to refuse writes, and ready with advice.

use std::io;

use modbus_rtu_core::driver::SerialPort;
use modbus_rtu_core::framing::{Parity, StopBits};
use modbus_rtu_core::host::{Endpoint, HostBus};
use modbus_rtu_core::master::{Counters, Effect, Fault, Reply};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::trace::Trace;
use modbus_rtu_core::wire::{LengthRule, Request, Table};
use modbus_rtu_core::{Bus, Call, Duration, ExceptionCode, Instant};

use crate::error::{BusError, Error, Result};
use crate::options::{Options, Place};
use crate::turns::{GLANCE, Seat};
use crate::{interrupt, terminal};

/// The longest that the end of a run waits for a late reply.
const LINGER: Duration = Duration::from_secs(10);

/// How long a run waits at its start for a device to dial in.
const FIRST_CALL: Duration = Duration::from_secs(60);

pub(crate) struct Link {
    line: Line,
    options: Options,
    /// While set, only requests without a side effect are sent.
    pub(crate) reads_only: bool,
    /// Reads that touch one of these are not sent either.
    pub(crate) spared: Vec<Span>,
    /// Whether `reads_only` or `spared` has held a request back.
    pub(crate) held_back: bool,
    /// While set, the first write after Ctrl-C fails unsent. That makes a flow clean up and end.
    pub(crate) interruptible: bool,
    /// Whether a request with a side effect has been sent.
    pub(crate) has_written: bool,
    /// What to check, if the latest transaction failed.
    advice: Option<String>,
}

enum Line {
    Own(Box<HostBus>),
    Shared(Seat),
}

impl Line {
    fn bus(&mut self) -> &mut dyn Bus<Error = io::Error> {
        match self {
            Self::Own(bus) => bus.as_mut(),
            Self::Shared(seat) => seat,
        }
    }
}

impl Link {
    pub(crate) fn open(options: &Options, rule: Option<LengthRule>) -> Result<Self> {
        // Dropping the link waits for a late reply instead, in a way that a signal can end.
        let endpoint = endpoint(options, rule)?.with_linger(Duration::ZERO);
        let bus = match (options.dial_in, options.opens_late) {
            (true, false) => await_call(&endpoint, options)?,
            (true, true) => {
                await_call(&endpoint, options).unwrap_or_else(|_| HostBus::new(endpoint))
            }
            (false, false) => HostBus::open(endpoint)?,
            (false, true) => HostBus::new(endpoint),
        };
        Ok(Self::own(bus, options))
    }

    pub(crate) fn own(bus: HostBus, options: &Options) -> Self {
        Self::on(Line::Own(Box::new(bus)), options)
    }

    /// A link that takes turns with others.
    pub(crate) fn shared(seat: Seat, options: &Options) -> Self {
        Self::on(Line::Shared(seat), options)
    }

    fn on(line: Line, options: &Options) -> Self {
        Self {
            line,
            options: options.clone(),
            reads_only: false,
            spared: Vec::new(),
            held_back: false,
            interruptible: false,
            has_written: false,
            advice: None,
        }
    }

    /// What the master has seen so far. A shared line counts for all its links.
    pub(crate) fn counters(&self) -> Counters {
        match &self.line {
            Line::Own(bus) => *bus.counters(),
            Line::Shared(_) => Counters::default(),
        }
    }

    /// On a shared line, ends a poll and says when it began.
    pub(crate) fn end_poll(&mut self) -> Option<String> {
        match &mut self.line {
            Line::Own(_) => None,
            Line::Shared(seat) => seat.end_poll(),
        }
    }

    /// Whether the latest transaction failed in a way that points to the line or the address.
    pub(crate) fn is_in_trouble(&self) -> bool {
        self.advice.is_some()
    }

    /// Declares the latest transaction's failure to be of no interest.
    pub(crate) fn forget_advice(&mut self) {
        self.advice = None;
    }

    fn is_spared(&self, call: &Call<'_>) -> bool {
        let read = match *call.request() {
            Request::ReadCoils(range) => Span::of(Table::Coils, range),
            Request::ReadDiscreteInputs(range) => Span::of(Table::Discrete, range),
            Request::ReadInputRegisters(range) => Span::of(Table::Input, range),
            Request::ReadHoldingRegisters(range) => Span::of(Table::Holding, range),
            _ => return false,
        };
        self.spared.iter().any(|span| span.overlaps(read))
    }

    /// Adds what to check to an `error` that came of the latest transaction.
    pub(crate) fn explain(&mut self, error: Error) -> Error {
        match (error, self.advice.take()) {
            (error, Some(advice)) if error.is_failure() => {
                error.map(|message| format!("{message}; {advice}"))
            }
            (error, _) => error,
        }
    }
}

/// The bus that `options` name. `rule` gives the length of a device's own functions.
pub(crate) fn endpoint(options: &Options, rule: Option<LengthRule>) -> Result<Endpoint> {
    let mut endpoint = match options.place()? {
        Place::Serial(path) if options.ascii => Endpoint::ascii(path, options.line()),
        Place::Serial(path) => Endpoint::serial(path, options.line()),
        Place::Tcp(address) => Endpoint::tcp(address),
        Place::RtuOverTcp(address) => Endpoint::rtu_over_tcp(address, options.line()),
        Place::Tls(address) => Endpoint::tls(address, &options.credentials()?),
        Place::Udp(address) => Endpoint::udp(address),
        Place::RtuOverUdp(address) => Endpoint::rtu_over_udp(address, options.line()),
        Place::AsciiOverTcp(address) => Endpoint::ascii_over_tcp(address, options.line()),
    };
    if options.wiring.ascii_start.is_some() && !options.is_ascii() {
        return Err(Error::usage("--ascii-start is for --ascii and --ascii-over-tcp"));
    }
    if options.dial_in {
        endpoint = endpoint.dial_in()?;
    }
    if let Some(rule) = rule {
        endpoint = endpoint.with_length_rule(rule);
    }
    if options.trace {
        endpoint = endpoint.with_tracer(print_trace);
    }
    Ok(options.wiring.apply(endpoint.with_echo(options.echo)))
}

/// Waits for the device's first call. A modem may take far longer for that than a later request
/// should wait.
fn await_call(endpoint: &Endpoint, options: &Options) -> io::Result<HostBus> {
    terminal::note(format_args!("listening on {endpoint} for the device to dial in"));
    let (started, longest) =
        (std::time::Instant::now(), options.wiring.connect_timeout.unwrap_or(FIRST_CALL));
    loop {
        let opened = HostBus::open(endpoint.clone());
        let is_waiting =
            opened.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::TimedOut);
        if !is_waiting || interrupt::is_requested() || Duration::from(started.elapsed()) >= longest
        {
            return opened;
        }
    }
}

/// The bare port, for a subcommand that is no master.
pub(crate) fn open_serial(options: &Options, path: &str) -> io::Result<SerialPort> {
    SerialPort::open_with(path, options.line(), options.wiring.driver_enable())
}

pub(crate) fn print_trace(trace: Trace<'_>) {
    terminal::note(trace);
}

/// What decides whether anything answers at all.
pub(crate) fn line_checklist(options: &Options) -> String {
    let line = options.line_name();
    match options.place() {
        Ok(Place::Tcp(_)) => {
            "the gateway's serial settings, and whether it needs --rtu-over-tcp or --connect-delay"
                .into()
        }
        Ok(Place::RtuOverTcp(_)) => {
            "the gateway's serial settings, and whether it needs --tcp or --connect-delay".into()
        }
        Ok(Place::Udp(_)) => {
            "the address, and whether the device needs --rtu-over-udp or --tcp".into()
        }
        Ok(Place::RtuOverUdp(_)) => {
            "the address, the gateway's serial settings, and whether it needs --udp".into()
        }
        Ok(Place::Tls(_) | Place::AsciiOverTcp(_)) => "the gateway's serial settings".into(),
        _ if options.ascii => format!(
            "--baud, --data-bits and --parity (now {line}), and the wiring (A and B swapped?)"
        ),
        _ if (options.line().parity(), options.line().stop_bits())
            == (Parity::None, StopBits::One) =>
        {
            format!(
                "--baud and --parity (now {line}; without parity a TemCom PRO needs --stop-bits 2), \
             and the wiring (A and B swapped?)"
            )
        }
        _ => format!("--baud and --parity (now {line}), and the wiring (A and B swapped?)"),
    }
}

fn advice(options: &Options, call: &Call<'_>, error: &BusError) -> Option<String> {
    let silent = || {
        let (unit, line) = (call.peer().unit(), line_checklist(options));
        format!("check --unit (now {unit}; `mbrtu scan` finds units), --timeout, {line}")
    };
    Some(match (error, error.fault()) {
        (BusError::Refused(ExceptionCode::GATEWAY_TARGET_FAILED), _)
        | (_, Some(Fault::Timeout | Fault::Exception(ExceptionCode::GATEWAY_TARGET_FAILED))) => {
            silent()
        }
        (_, Some(Fault::Noise)) if options.is_ascii() && options.wiring.ascii_start.is_none() => {
            format!(
                "if --trace shows a reply that starts with no colon, name its first character, as \
             --ascii-start '>' for 3E; otherwise check {}",
                line_checklist(options)
            )
        }
        (_, Some(Fault::Noise | Fault::Crc | Fault::Lrc | Fault::Line)) => {
            format!("check for two units at one address, {}", line_checklist(options))
        }
        (_, Some(Fault::UnexpectedEcho)) => "add --echo".into(),
        (_, Some(Fault::BadEcho)) => "try without --echo".into(),
        (_, Some(Fault::OtherUnit(_))) if options.is_modbus_tcp() => {
            "if the server always answers so, add --any-unit".into()
        }
        (_, Some(Fault::OtherTransaction)) => {
            "try a longer --timeout; if the server never repeats the ID, add --any-transaction"
                .into()
        }
        (_, Some(Fault::Transport(error))) if error.kind() == io::ErrorKind::InvalidData => {
            "try --rtu-over-tcp, --connect-delay or --tls".into()
        }
        (_, Some(Fault::OtherUnit(_) | Fault::OtherFunction(_))) => "try a longer --timeout".into(),
        _ => return None,
    })
}

impl Bus for Link {
    type Error = io::Error;

    fn transact(&mut self, call: &Call<'_>) -> std::result::Result<Reply<'_>, BusError> {
        if self.reads_only && call.effect() != Effect::Reads || self.is_spared(call) {
            self.held_back = true;
            let refusal = io::Error::other("only reads are allowed here");
            return Err(BusError::NotSent(Fault::Transport(refusal)));
        }
        if call.effect() != Effect::Reads {
            if interrupt::is_requested() && std::mem::take(&mut self.interruptible) {
                return Err(BusError::NotSent(Fault::Transport(io::Error::other("interrupted"))));
            }
            // From the first write on, the run must be able to say what became of it.
            interrupt::postpone();
            self.has_written = true;
        }
        let result = self.line.bus().transact(call);
        self.advice = result.as_ref().err().and_then(|error| advice(&self.options, call, error));
        result
    }

    fn wait(&mut self, duration: Duration) {
        self.line.bus().wait(duration);
    }

    fn now(&mut self) -> Instant {
        self.line.bus().now()
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let Line::Own(bus) = &mut self.line else { return };
        // The next run would take a late reply for the answer to its own first request.
        let give_up = bus.now() + LINGER;
        while !interrupt::is_requested() && bus.now() < give_up && !bus.settle(GLANCE) {}
        if self.options.trace {
            let seen = bus.counters();
            terminal::note(format_args!(
                "requests {}, replies {}, exceptions {}, retries {}, timeouts {}, CRC errors {}, \
                 stray frames {}, skipped bytes {}",
                seen.requests,
                seen.replies,
                seen.exceptions,
                seen.retries,
                seen.timeouts,
                seen.crc_errors,
                seen.stray_frames,
                seen.skipped_bytes,
            ));
        }
    }
}
