//! The ABB PR122/VF.

use abb_sace_maps::pr122vf::points::*;
use abb_sace_maps::pr122vf::{self, Command as Order, Model, Pr122vf, Pr122vfMap};
use abb_sace_maps::sace::{Addressing, Product};
use modbus_breaker::Position;
use modbus_breaker::model::BreakerModel;
use modbus_rtu_core::point::Change;
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::wire::LengthRule;
use modbus_rtu_core::{Peer, UnitId};

use super::Outcome;
use super::adapter::{Adapter, Emulated};
use super::sace::{abort_session, explain};
use super::tables::{Action, Command, Log, action};
use crate::error::{BusError, Result};
use crate::options::Options;
use crate::output::Row;
use crate::session::Session;
use crate::terminal;

/// A fifth of a second of the emulator's fault, which takes 20 s to download at 19200 baud.
const SAMPLES: usize = 960;

const RECORDER_IS_STOPPED: &str = "the waveform recorder is stopped now, and misses every fault \
    until it gets the command restart-recorder";

impl Adapter for Pr122vf {
    type Map = Pr122vfMap;

    const SACE: Option<Product> = Some(Product::Pr122vf);
    const LENGTH_RULE: Option<LengthRule> = Some(pr122vf::length_rule);
    const COMMANDS: &[Command] = &[
        Command::new("open", "Open the breaker", |_| send(Order::Open)),
        Command::new("close", "Close the breaker", |_| send(Order::Close)),
        Command::new("reset", "Reset the breaker after a trip", |_| send(Order::Reset))
            .broadcasts(),
        Command::new("trip-reset", "Clear the latched trips", |_| send(Order::TripReset))
            .broadcasts(),
        Command::new("reset-signalling", "Release the latched relays", |_| {
            send(Order::ResetSignalling)
        })
        .broadcasts(),
        Command::new("reset-counters", "Zero the message counters", |_| send(Order::ResetCounters))
            .harmless()
            .broadcasts(),
        Command::new("clear-event-log", "Erase the event log", |_| send(Order::ClearEventLog))
            .broadcasts(),
        Command::new("clear-measure-log", "Erase the measure log", |_| {
            send(Order::ClearMeasureLog)
        })
        .broadcasts(),
        Command::new("restart-recorder", "Discard the recording and wait for the trigger", |_| {
            send(Order::RestartRecorder)
        }),
        Command::new("stop-recorder", "Stop the recorder", |_| send(Order::StopRecorder))
            .broadcasts(),
        Command::new("wink", "Start or stop the backlight's winking", |_| send(Order::Wink))
            .harmless()
            .broadcasts(),
        Command::new("dummy", "Send the command that does nothing", |_| send(Order::Dummy))
            .harmless()
            .broadcasts(),
        Command::new("set-clock", "Set the clock", |args| {
            args.set_clock(|session, time| {
                Pr122vf::of(session).set_clock(&mut session.bus, time).map_err(explain)
            })
        })
        .args("[TIME]")
        .harmless(),
        Command::new("raw", "Send any command code, such as 19 for a trip test", |args| {
            let (code, parameter) =
                (args.value()?, if args.is_empty() { 0 } else { args.value()? });
            action(move |session| {
                Pr122vf::of(session)
                    .raw_command(&mut session.bus, code, parameter)
                    .map_err(explain)?;
                Ok(Outcome::Sent)
            })
        })
        .args("CODE [PARAMETER]")
        .broadcasts(),
        abort_session::<Self>(),
    ];
    const LOGS: &[Log] = &[
        Log::new(
            "trips",
            "The last 20 trips",
            "time,cause,number,i1,i1_unit,i2,i2_unit,i3,i3_unit,contact_wear,contact_wear_unit,details,saturated",
            trips,
        ),
        Log::new(
            "measures",
            "The highest current of the last 25 periods",
            "kind,time,period,period_unit,i_highest,i_highest_unit,phase,saturated",
            measures,
        ),
        Log::new("events", "The last 80 events", "time,event", |session| {
            let log = Pr122vf::of(session).read_event_log(&mut session.bus).map_err(explain)?;
            Ok(log
                .iter()
                .map(|event| Row::new().value("time", &event.time).value("event", &event.kind))
                .collect())
        }),
    ];

    fn at(peer: Peer, addressing: Addressing) -> Self {
        let mut unit = Self::new(peer);
        unit.set_addressing(addressing);
        unit
    }

    fn emulate(unit: UnitId, options: &Options) -> Box<Unit<dyn Emulated>> {
        let mut model = Model::demo(vec![pr122vf::Sample::default(); SAMPLES]);
        model.set_addressing(options.addressing.unwrap_or_default());
        model.set_line(options.line());
        Box::new(Unit::new(unit, model))
    }

    fn change(session: &mut Session, changes: &[Change<Pr122vfMap>]) -> Result {
        let outcome = Self::of(session).set(&mut session.bus, changes).map_err(explain)?;
        if outcome == abb_sace_maps::sace::Outcome::Accepted && pr122vf::stops_recorder(changes) {
            terminal::note(format_args!("mbrtu: warning: {RECORDER_IS_STOPPED}"));
        }
        Ok(())
    }

    /// A restore that was cut short may have stopped the recorder. It is not restarted here, since
    /// it may as well hold the recording of a fault.
    fn caution(session: &mut Session) -> std::result::Result<Option<&'static str>, BusError> {
        let (flags, is_enabled) =
            Self::of(session).read(&mut session.bus, (UNIT_FLAGS, RECORDER_ENABLED))?;
        let is_stopped = pr122vf::RecorderState::from(flags) == pr122vf::RecorderState::Stopped;
        Ok((is_enabled && is_stopped).then_some(RECORDER_IS_STOPPED))
    }

    fn asks_before(change: &Change<Pr122vfMap>) -> bool {
        !SITE.rows().iter().any(|row| row.span() == change.span())
    }
}

impl Emulated for Model<Vec<pr122vf::Sample>> {
    fn breaker(&mut self) -> Option<&mut dyn BreakerModel> {
        Some(self)
    }

    /// A running recorder gets the present currents, so that stopping it leaves a recording.
    fn follow_up(&mut self) {
        // After a trip it may need samples for up to 10 s before it stops.
        let fillings = if self.position() == Position::Tripped { 50 } else { 1 };
        (0..fillings).for_each(|_| record_load(self));
    }
}

fn send(order: Order) -> Result<Action> {
    action(move |session| Pr122vf::of(session).execute(&mut session.bus, order).map_err(explain))
}

fn record_load(model: &mut Model<Vec<pr122vf::Sample>>) {
    let rate = f64::from(model.get(RECORDER_RATE).hertz().unwrap_or(4800));
    let counts_per_ampere =
        f64::from(pr122vf::Sample::COUNTS_PER_IN) / model.get(RATED_CURRENT).to_f64();
    let peaks = [I1, I2, I3].map(|phase| {
        model.get(phase).unwrap_or_default().to_f64() * 2f64.sqrt() * counts_per_ampere
    });
    for index in 0..SAMPLES {
        let turns = |phase: usize| 50.0 * index as f64 / rate - phase as f64 / 3.0;
        model.record(
            [0, 1, 2]
                .map(|phase| (peaks[phase] * (turns(phase) * std::f64::consts::TAU).sin()) as i16),
        );
    }
}

/// A test for currents at the top of the unit's range, where the real one may be higher.
fn ceiling(session: &mut Session) -> Result<impl Fn(Option<Current>) -> bool + use<>> {
    let rating = Pr122vf::of(session).read(&mut session.bus, RATED_CURRENT)?;
    Ok(move |current: Option<_>| current.is_some_and(|it| pr122vf::is_saturated(it, rating)))
}

fn trips(session: &mut Session) -> Result<Vec<Row>> {
    let log = Pr122vf::of(session).read_trip_log(&mut session.bus).map_err(explain)?;
    let is_saturated = ceiling(session)?;
    let rows = log.iter().map(|trip| {
        Row::new()
            .value("time", &trip.time)
            .value("cause", &trip.kind)
            .value("number", &trip.number)
            .value("i1", &trip.i1)
            .value("i2", &trip.i2)
            .value("i3", &trip.i3)
            .value("contact_wear", &trip.contact_wear)
            .text("details", trip.details())
            .value("saturated", &[trip.i1, trip.i2, trip.i3].into_iter().any(&is_saturated))
    });
    Ok(rows.collect())
}

fn measures(session: &mut Session) -> Result<Vec<Row>> {
    let log = Pr122vf::of(session).read_measure_log(&mut session.bus).map_err(explain)?;
    let is_saturated = ceiling(session)?;
    let rows = log.iter().map(|record| match record.kind {
        // Its other fields mean nothing.
        pr122vf::MeasureKind::PowerUp => Row::new().value("kind", &record.kind),
        _ => Row::new()
            .value("kind", &record.kind)
            .value("time", &record.time)
            .value("period", &record.period)
            .value("i_highest", &record.i_highest)
            .value("phase", &record.highest_phase)
            .value("saturated", &is_saturated(record.i_highest)),
    });
    Ok(rows.collect())
}
