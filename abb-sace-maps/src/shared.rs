//! What the trip units and the feeder relay have in common.

use heapless::Deque;
use modbus_rtu_core::{AsyncBus, Duration, ExceptionCode, Instant};

/// Declares an enum that is stored as a `bool`, the second variant being `true`. The units
/// disagree on which bit means which, and so a row can say `true_when 0`.
macro_rules! two_valued {
    (
        $(#[$doc:meta])*
        pub enum $name:ident {
            $(#[$off_doc:meta])* $off:ident => $off_text:literal,
            $(#[$on_doc:meta])* $on:ident => $on_text:literal,
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum $name {
            $(#[$off_doc])*
            $off,
            $(#[$on_doc])*
            $on,
        }

        const _: () = {
            use core::{fmt, str::FromStr};

            use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
            use modbus_rtu_core::quantity::ValueError;

            impl fmt::Display for $name {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    f.pad(if *self == Self::$on { $on_text } else { $off_text })
                }
            }

            impl FromStr for $name {
                type Err = ValueError;

                fn from_str(text: &str) -> Result<Self, ValueError> {
                    [($off_text, Self::$off), ($on_text, Self::$on)]
                        .into_iter()
                        .find_map(|(name, value)| name.eq_ignore_ascii_case(text.trim()).then_some(value))
                        .ok_or(ValueError::Syntax { expected: concat!($off_text, " or ", $on_text) })
                }
            }

            impl Value for $name {
                const CHOICES: &'static [&'static str] = &[$off_text, $on_text];

                fn decode(raw: Raw<'_>) -> Self {
                    if bool::decode(raw) { Self::$on } else { Self::$off }
                }

                fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
                    (*self == Self::$on).encode(raw)
                }

                fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
                    visit(Reading::Text(self));
                }

                fn parse(text: &str) -> Result<Self, ValueError> {
                    text.parse()
                }
            }
        };
    };
}

pub(crate) use two_valued;

two_valued! {
    /// Who may operate and program a unit. It is chosen at the unit.
    pub enum Mode {
        /// The bus may.
        Remote => "remote",
        /// The bus may only read.
        Local => "local",
    }
}

/// What a person does at the breaker, for a device model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Operation {
    /// Opens it.
    Open,
    /// Closes it.
    Close,
    /// Resets a trip.
    Reset,
}

/// Paces a wait for something that a unit does in its own time.
pub(crate) struct Patience(Instant);

impl Patience {
    /// The manuals give no bound; their longest operation takes a fraction of this.
    const LIMIT: Duration = Duration::from_secs(5);
    const INTERVAL: Duration = Duration::from_millis(50);

    pub(crate) fn new(bus: &mut impl AsyncBus) -> Self {
        Self(bus.now() + Self::LIMIT)
    }

    /// Waits before the next look, or returns `false` if time is up.
    pub(crate) async fn pause(&self, bus: &mut impl AsyncBus) -> bool {
        let in_time = bus.now() < self.0;
        if in_time {
            bus.wait(Self::INTERVAL).await;
        }
        in_time
    }
}

/// What a handler's method returns.
pub(crate) type Served<T = ()> = Result<T, ExceptionCode>;

/// What firmware has yet to hear of. A command is refused rather than its event lost.
#[derive(Clone, Debug)]
pub(crate) struct Queue<T, const N: usize>(Deque<T, N>);

impl<T, const N: usize> Queue<T, N> {
    pub(crate) const fn new() -> Self {
        Self(Deque::new())
    }

    /// Exception 06 unless `count` more events fit. Ask before a command changes anything.
    pub(crate) fn ensure_room(&self, count: usize) -> Served {
        if self.0.len() + count <= N { Ok(()) } else { Err(ExceptionCode::DEVICE_BUSY) }
    }

    /// Adds `event`, or gives exception 06 if the queue is full.
    pub(crate) fn push(&mut self, event: T) -> Served {
        self.0.push_back(event).map_err(|_| ExceptionCode::DEVICE_BUSY)
    }

    pub(crate) fn pop(&mut self) -> Option<T> {
        self.0.pop_front()
    }
}
