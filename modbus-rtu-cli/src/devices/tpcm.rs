//! The Terasaki TemCom PRO.

use std::io;

use abb_sace_maps::sace::Addressing;
use modbus_breaker::model::{BreakerModel, Rejected};
use modbus_breaker::settings::Snapshot;
use modbus_rtu_core::point::Change;
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::{Peer, UnitId};
use terasaki_tpcm::points::*;
use terasaki_tpcm::{
    AlarmKind, Cause, Command as Order, CustomAlarm, Level, LogEntry, Model, Output, Stamp, Step,
    Tpcm, TpcmMap, Trip,
};

use super::adapter::{Adapter, Emulated, overload_once};
use super::outcome::with_written;
use super::tables::{Action, Args, Command, Log, action};
use super::{Catalog, Device, warn_of_lost_link};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::output::{Cell, Datum, Row};
use crate::session::Session;
use crate::values;

/// More than the module has settings.
const MOST_CHANGES: usize = 128;
const TRIP_HEADER: &str = "time,ocr_time,cause,current,current_unit,duration,duration_unit";

impl Adapter for Tpcm {
    type Map = TpcmMap;

    /// In a unit that may be something else, the state of the link proves nothing either way.
    const REVIEWS_STRANGERS: bool = false;
    const COMMANDS: &[Command] = &[
        Command::new("reset-pre-trip-counter", "Zero the pre-trip alarm counter", |_| {
            send(Order::ResetPreTripCounter)
        }),
        Command::new("reset-optional-alarm-counter", "Zero the optional alarm counter", |_| {
            send(Order::ResetOptionalAlarmCounter)
        }),
        Command::new("reset-custom-alarm-counters", "Zero the custom alarm counters", |_| {
            send(Order::ResetCustomAlarmCounters)
        }),
        Command::new("reset-contact-counters", "Zero the AX and AL counters", |_| {
            send(Order::ResetContactCounters)
        }),
        Command::new("reset-extremes", "Reset the minima and maxima", |args| {
            send(Order::ResetExtremes(args.value()?))
        })
        .args("MEASURE"),
        Command::new("reset-energies", "Zero the partial energy counters", |_| {
            send(Order::ResetEnergies)
        }),
        Command::new("erase-trips", "Erase logged trips", |args| {
            send(if args.is_all() {
                Order::EraseAllTrips
            } else {
                Order::EraseTrips(args.value()?)
            })
        })
        .args("[PRIORITY|all]"),
        Command::new("erase-alarms", "Erase logged alarms", |args| {
            send(if args.is_all() {
                Order::EraseAllAlarms
            } else {
                Order::EraseAlarms(args.value()?)
            })
        })
        .args("[PRIORITY|all]"),
        Command::new("sync-demand", "Start a demand window", |_| send(Order::SyncDemand))
            .harmless(),
        Command::new("set-clock", "Set the user clock", |args| {
            args.set_clock(|session, time| {
                Tpcm::of(session).set_clock(&mut session.bus, time).map_err(explain)
            })
        })
        .args("[TIME]")
        .harmless(),
        Command::new("set-alarm", "Set up a custom alarm, or clear its slot", set_alarm)
            .args("SLOT KIND|none [PRIORITY PICK-UP DELAY DROP-OUT DELAY]"),
        Command::new("change-password", "Change a password to MBRTU_NEW_PASSWORD", change_password)
            .args("LEVEL"),
        Command::new("output", "Switch a digital output", |args| {
            let (output, closed) = (output(args)?, args.value()?);
            action(move |session| {
                Tpcm::of(session).set_output(&mut session.bus, output, closed).map_err(explain)
            })
        })
        .args("OUTPUT on|off"),
        Command::new("pulse", "Pulse a digital output", |args| {
            let (output, duration) = (output(args)?, args.value()?);
            action(move |session| {
                Tpcm::of(session).pulse_output(&mut session.bus, output, duration).map_err(explain)
            })
        })
        .args("OUTPUT DURATION"),
    ];
    const LOGS: &[Log] = &[
        Log::new("trips", "The last 10 trips", TRIP_HEADER, |session| {
            Ok(for_logs(session)?.read_trip_log(&mut session.bus)?.iter().map(trip).collect())
        }),
        Log::new(
            "last-trip",
            "The latest trip, even if the log was erased",
            TRIP_HEADER,
            |session| {
                Ok(for_logs(session)?.read_last_trip(&mut session.bus)?.iter().map(trip).collect())
            },
        ),
        Log::new(
            "alarms",
            "The last 40 times that a custom alarm was raised or ended",
            "time,ocr_time,kind,raised",
            |session| {
                let log = for_logs(session)?.read_alarm_log(&mut session.bus)?;
                Ok(log
                    .iter()
                    .map(|it| stamped(it.at).value("kind", &it.kind).value("raised", &it.raised))
                    .collect())
            },
        ),
        Log::new(
            "settings",
            "What each protection setting was before its last 5 changes",
            "time,ocr_time,setting,previous,previous_unit",
            setting_changes,
        ),
        Log::new(
            "custom-alarms",
            "The custom alarms that are set up, in their units",
            "slot,kind,priority,pick_up,pick_up_unit,pick_up_delay,pick_up_delay_unit,\
             drop_out,drop_out_unit,drop_out_delay,drop_out_delay_unit",
            custom_alarms,
        ),
    ];

    fn at(peer: Peer, _: Addressing) -> Self {
        Self::new(peer)
    }

    fn emulate(unit: UnitId, options: &Options) -> Box<Unit<dyn Emulated>> {
        let mut model =
            Model::demo(|| getrandom::u32().expect("the system has a source of random numbers"));
        model.set_dials(unit, options.line());
        Box::new(Unit::new(unit, model))
    }

    fn change(session: &mut Session, changes: &[Change<TpcmMap>]) -> Result {
        let catalog = Catalog::of(const { &Device::of::<Self>() });
        let name = |change: &Change<_>| catalog.name_at(change.span());
        // The fields of an alarm or of the demand window go in one command. With them side by
        // side, the count of changes made says which those are.
        let command = |change| match name(change) {
            "demand_mode" => "demand_period",
            name => name.rsplit_once('.').map_or(name, |(record, _)| record),
        };
        let mut ordered: Vec<_> = changes.iter().collect();
        ordered.sort_by_key(|&change| changes.iter().position(|it| command(it) == command(change)));
        let changes: Vec<_> = ordered.into_iter().copied().collect();

        let mut module = unlock(session, Level::needed_for(&changes))?;
        module.set(&mut session.bus, &changes).map_err(|error| match error.step {
            Step::Check => explain(error),
            _ => with_written(&error, &changes.iter().map(name).collect::<Vec<_>>()),
        })
    }

    fn asks_before(change: &Change<TpcmMap>) -> bool {
        let is_output = IO.rows().iter().any(|row| row.span() == change.span());
        is_output || Level::needed_for(&[*change]) == Level::Two
    }

    fn for_restore(session: &mut Session, held: &Snapshot, wanted: &Snapshot) -> Result<Self> {
        let changes = wanted.changes_from::<TpcmMap, io::Error, MOST_CHANGES>(held)?;
        unlock(session, Level::needed_for(&changes))
    }
}

impl<R: FnMut() -> u32 + Send> Emulated for Model<R> {
    fn breaker(&mut self) -> Option<&mut dyn BreakerModel> {
        Some(self)
    }

    fn add_past_trip(&mut self) -> std::result::Result<(), Rejected> {
        let load = self.get(I1);
        overload_once(self, load)
    }
}

/// The module, after a warning if its logs may be out of date.
fn for_logs(session: &mut Session) -> Result<Tpcm> {
    let mut module = Tpcm::of(session);
    if module.read(&mut session.bus, LINK)?.is_down() {
        warn_of_lost_link(session);
    }
    Ok(module)
}

/// The module, with the password if `level` has one.
fn unlock(session: &mut Session, level: Level) -> Result<Tpcm> {
    let mut module = Tpcm::of(session);
    if level != Level::Zero {
        module
            .use_password_of_any_level(session.password(&format!("Password of {level}"))?.parse()?);
    }
    Ok(module)
}

fn explain(error: terasaki_tpcm::Error<io::Error>) -> Error {
    match error.cause {
        Cause::Value(_) => Error::usage(&error).because_of(&error),
        _ => Error::flow(&error),
    }
}

fn send(order: Order) -> Result<Action> {
    action(move |session| {
        unlock(session, order.level())?.command(&mut session.bus, order).map_err(explain)
    })
}

fn output(args: &mut Args<'_>) -> Result<Output> {
    Ok(if args.with(values::within(1, 2))? == 1 { Output::One } else { Output::Two })
}

fn change_password(args: &mut Args<'_>) -> Result<Action> {
    let level = if args.with(values::within(1, 2))? == 1 { Level::One } else { Level::Two };
    action(move |session| {
        let (mut module, new) = (unlock(session, level)?, session.new_password()?.parse()?);
        module.change_password(&mut session.bus, level, new).map_err(explain)
    })
}

fn set_alarm(args: &mut Args<'_>) -> Result<Action> {
    let slot = args.with(|word| {
        let number = word.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        number.and_then(|index| CUSTOM_ALARM.get(index)).ok_or("expected 1 to 12")
    })?;
    let kind = if args.takes(&["off", "clear"]) { AlarmKind::None } else { args.value()? };
    if kind == AlarmKind::None && args.is_empty() {
        let change = slot.to(CustomAlarm::default())?;
        return action(move |session| Tpcm::change(session, &[change]));
    }
    let priority = args.value()?;
    let pick_up = (args.with(Decimal::parse)?, args.value()?);
    let drop_out = (args.with(Decimal::parse)?, args.value()?);
    let change = slot.to(CustomAlarm::new(kind, priority, pick_up, drop_out)?)?;
    action(move |session| Tpcm::change(session, &[change]))
}

fn stamped(at: Stamp) -> Row {
    Row::new().optional("time", at.user.if_set()).value("ocr_time", &at.ocr)
}

fn trip(trip: &Trip) -> Row {
    stamped(trip.at)
        .value("cause", &trip.cause)
        .value("current", &trip.current)
        .value("duration", &trip.duration)
}

fn custom_alarms(session: &mut Session) -> Result<Vec<Row>> {
    let alarms = for_logs(session)?.read_custom_alarms(&mut session.bus)?;
    let rows = alarms.iter().map(|(slot, alarm)| {
        let unit = alarm.kind.scale().map_or("", |scale| scale.unit());
        let cell = |threshold: Option<_>| Cell {
            datum: threshold.map_or(Datum::Missing, Datum::Number),
            unit,
        };
        Row::new()
            .value("slot", slot)
            .value("kind", &alarm.kind)
            .value("priority", &alarm.priority)
            .cell("pick_up", cell(alarm.pick_up()))
            .value("pick_up_delay", &alarm.pick_up_delay)
            .cell("drop_out", cell(alarm.drop_out()))
            .value("drop_out_delay", &alarm.drop_out_delay)
    });
    Ok(rows.collect())
}

fn setting_changes(session: &mut Session) -> Result<Vec<Row>> {
    let logs = for_logs(session)?.read(&mut session.bus, SETTING_LOGS)?;
    let mut changes = Vec::new();
    macro_rules! gather {
        ($($log:ident)*) => {$(
            let used = logs.$log.iter().filter(|change| !change.is_empty());
            changes.extend(used.map(|change| (change.at, stringify!($log), Cell::of(&change.previous))));
        )*};
    }
    gather! {
        l_threshold_log l_delay_log s_enabled_log s_threshold_log s_delay_log s_i2t_log s_zsi_log
        i_threshold_log g_mode_log g_threshold_log g_delay_log g_i2t_log g_zsi_log n_enabled_log
        n_threshold_log
    }
    changes.sort_by_key(|(at, ..)| std::cmp::Reverse(at.ocr));
    let row = |(at, log, previous): (_, &str, _)| {
        stamped(at).text("setting", log.trim_end_matches("_log")).cell("previous", previous)
    };
    Ok(changes.into_iter().map(row).collect())
}
