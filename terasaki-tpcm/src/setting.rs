//! The commands of Annex E that change a setting, and the rules that both sides check them by.

use modbus_rtu_core::point::{Encoding, Point, Raw, RawMut, ReadWrite, Span, Value};
use modbus_rtu_core::quantity::{Current, Limits, ValueError};

use crate::points::*;
use crate::protocol::{Words, words};
use crate::{CustomAlarm, OptionalAlarm, Topology, TpcmMap};

const DEMAND: u16 = 106;
const ALARM: u16 = 107;
const OPTIONAL_SOURCE: u16 = 117;
const LONG_THRESHOLD: u16 = 202;
const LONG_DELAY: u16 = 203;
/// These are written in milliseconds, but read as an index into [`DELAYS`].
const INDEXED: [u16; 2] = [206, 212];
const DELAYS: [u16; 6] = [50, 100, 200, 300, 400, 500];
/// In quarters of a second.
const LONG_DELAYS: [u16; 10] = [2, 6, 10, 20, 30, 36, 40, 48, 56, 64];

/// A point, with the command that writes it.
struct Field {
    id: u16,
    span: Span,
    encoding: &'static Encoding,
    check: fn(&[u16], &Encoding) -> Result<(), ValueError>,
}

impl Field {
    const fn new<T: Value>(id: u16, point: Point<TpcmMap, T, ReadWrite>) -> Self {
        Self { id, span: point.span(), encoding: point.encoding(), check: check::<T> }
    }
}

fn check<T: Value>(given: &[u16], encoding: &Encoding) -> Result<(), ValueError> {
    let raw = Raw::new(given, encoding);
    raw.check()?;
    // A switch reads 2 as "on", and so comes back as 1.
    let (value, mut again) = (T::decode(raw), words(raw.words()));
    value.encode(&mut RawMut::new(&mut again, encoding))?;
    if value.is_documented() && again == given { Ok(()) } else { Err(ValueError::Undocumented) }
}

/// All but the custom alarms, which share one command.
static FIELDS: [Field; 36] = [
    Field::new(1, CLOCK),
    Field::new(2, CUSTOM_TEXT_1),
    Field::new(3, CUSTOM_TEXT_2),
    Field::new(101, PHASE_SEQUENCE),
    Field::new(102, TOPOLOGY),
    Field::new(103, POWER_FLOW),
    Field::new(104, POWER_FORMULA),
    Field::new(105, POWER_FACTOR_SIGN),
    Field::new(DEMAND, DEMAND_PERIOD),
    Field::new(DEMAND, DEMAND_MODE),
    Field::new(108, L_TRIP_PRIORITY),
    Field::new(109, S_TRIP_PRIORITY),
    Field::new(110, I_TRIP_PRIORITY),
    Field::new(111, G_TRIP_PRIORITY),
    Field::new(112, TEST_TRIP_PRIORITY),
    Field::new(113, PRE_TRIP_THRESHOLD),
    Field::new(114, PRE_TRIP_DELAY),
    Field::new(115, PRE_TRIP_ENABLED),
    Field::new(116, OPTIONAL_CONTACT_MODE),
    Field::new(OPTIONAL_SOURCE, OPTIONAL_ALARM_SOURCE),
    Field::new(201, L_START_MODE),
    Field::new(LONG_THRESHOLD, L_THRESHOLD),
    Field::new(LONG_DELAY, L_DELAY),
    Field::new(204, S_ENABLED),
    Field::new(205, S_THRESHOLD),
    Field::new(206, S_DELAY),
    Field::new(207, S_I2T),
    Field::new(208, S_ZSI),
    Field::new(209, I_THRESHOLD),
    Field::new(210, G_MODE),
    Field::new(211, G_THRESHOLD),
    Field::new(212, G_DELAY),
    Field::new(213, G_I2T),
    Field::new(214, G_ZSI),
    Field::new(215, N_ENABLED),
    Field::new(216, N_THRESHOLD),
];

/// What some settings depend on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Breaker {
    pub(crate) topology: Topology,
    pub(crate) rating: Current,
}

impl Breaker {
    /// The one that takes the most settings.
    pub(crate) const LARGEST: Self =
        Self { topology: Topology::FourWire, rating: Current::from_amperes(630) };
}

/// A command, and the registers that it writes as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Setting {
    pub(crate) id: u16,
    pub(crate) span: Span,
}

impl Setting {
    fn all() -> impl Iterator<Item = Self> {
        let demand = Span::new(DEMAND_PERIOD.span().table(), DEMAND_PERIOD.span().start(), 2);
        let fields = FIELDS.iter().map(move |field| Self {
            id: field.id,
            span: if field.id == DEMAND { demand } else { field.span },
        });
        fields.chain(CUSTOM_ALARM.iter().map(|slot| Self { id: ALARM, span: slot.span() }))
    }

    /// The setting that `span` is all or part of.
    pub(crate) fn at(span: Span) -> Option<Self> {
        Self::all().find(|setting| setting.span.covers(span))
    }

    /// How many words of parameters command `id` takes, if it changes a setting.
    pub(crate) fn parameter_count(id: u16) -> Option<usize> {
        let setting = Self::all().find(|setting| setting.id == id)?;
        Some(usize::from(setting.span.count()) + usize::from(id == ALARM))
    }

    /// The parameters that make the registers read `registers`.
    pub(crate) fn to_parameters(self, registers: &[u16]) -> Words {
        let slot = (1..).zip(CUSTOM_ALARM.iter()).find(|(_, slot)| slot.span() == self.span);
        let written = registers.iter().map(|&word| match DELAYS.get(usize::from(word)) {
            Some(&millis) if INDEXED.contains(&self.id) => millis,
            _ => word,
        });
        words(slot.map(|(number, _)| number).into_iter().chain(written))
    }

    /// The reverse of [`to_parameters`](Self::to_parameters).
    pub(crate) fn from_parameters(id: u16, parameters: &[u16]) -> Option<(Self, Words)> {
        let mut settings = Self::all().filter(|setting| setting.id == id);
        match parameters {
            [slot, alarm @ ..] if id == ALARM => Some((
                settings.nth(usize::from(*slot).checked_sub(1)?)?,
                words(alarm.iter().copied()),
            )),
            [millis] if INDEXED.contains(&id) => {
                let index = DELAYS.iter().position(|delay| delay == millis)?;
                Some((settings.next()?, words([index as u16])))
            }
            _ => Some((settings.next()?, words(parameters.iter().copied()))),
        }
    }

    pub(crate) const fn depends_on_breaker(self) -> bool {
        matches!(self.id, ALARM | OPTIONAL_SOURCE | LONG_THRESHOLD)
    }

    pub(crate) fn check(self, registers: &[u16], breaker: Breaker) -> Result<(), ValueError> {
        let mut rest = registers;
        for field in FIELDS.iter().filter(|field| field.id == self.id) {
            let own = rest.split_off(..field.span.count().into()).ok_or(ValueError::Overflow)?;
            (field.check)(own, field.encoding)?;
        }
        let expect =
            |holds, expected| if holds { Ok(()) } else { Err(ValueError::Syntax { expected }) };
        let wired = |needs_neutral: bool| {
            let fits = !needs_neutral || breaker.topology == Topology::FourWire;
            expect(fits, "an alarm that a three-wire system can have")
        };
        match (self.id, registers) {
            (2 | 3, _) => expect(registers.iter().all(|word| word & 0x8080 == 0), "ASCII text"),
            (ALARM, _) => {
                let alarm = CustomAlarm::decode(Raw::new(registers, CUSTOM_ALARM.row().encoding()));
                alarm.check().and_then(|()| wired(alarm.kind.needs_neutral()))
            }
            (OPTIONAL_SOURCE, &[code]) => wired(code == OptionalAlarm::NeutralWire.code()),
            (LONG_THRESHOLD, &[amperes]) => {
                Limits::new(14_000, breaker.rating.milliamperes(), 1000, 3)
                    .check(i64::from(amperes) * 1000)
            }
            (LONG_DELAY, [quarters]) => expect(
                LONG_DELAYS.contains(quarters),
                "a long-time delay of 0.5, 1.5, 2.5, 5, 7.5, 9, 10, 12, 14 or 16 s",
            ),
            _ => Ok(()),
        }
    }
}
