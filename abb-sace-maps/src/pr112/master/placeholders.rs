//! Telling values from what the unit shows in their place after an internal bus fault (§3).

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::{AsyncDevice, Chunk, Point, Span, Spans, Value};
use modbus_rtu_core::{AsyncBus, Error as BusError, points};

use crate::pr112::command::STATES;
use crate::pr112::points::*;
use crate::pr112::{Pr112Map, States};
use crate::sace::unit::{Readable, has_events};

points! {
    /// The parameters and the currents as plain numbers.
    group REGISTERS: Registers of Pr112Map, "§9.3.5" {
        /// A parameter.
        PARAMETER[56]: u16 = Input 300, U16;
        /// A current.
        CURRENT[5]: u32 = Input 100, U32LowFirst, see "§9.3.3";
        /// A current at the last trip.
        TRIP_CURRENT[5]: u32 = Input 200, U32LowFirst, see "§9.3.4";
    }
}

/// A register that was asked for and looks like a placeholder, and what it showed.
#[derive(Clone, Copy)]
struct Suspect(Point<Pr112Map, u16>, u16);

impl Suspect {
    /// The first one among the `wanted` registers in `chunk`.
    ///
    /// The manual writes the placeholder as 0xFF, which may mean one byte or both. Points that read
    /// it as `None` need no watching.
    fn find<S: Spans<Pr112Map> + ?Sized>(wanted: &S, chunk: &Chunk<'_>) -> Option<Self> {
        PARAMETER.iter().chain([OPERATIONS]).find_map(|register| {
            let (span, word) = (register.span(), chunk.get(register)?);
            let is_suspect = match word {
                0x00FF => span != UNIT_ADDRESS.span(),
                0xFFFF => span != UNIT_ADDRESS.span() && span != RATED_CURRENT.span(),
                _ => false,
            };
            (is_suspect && is_among(wanted, span)).then_some(Self(register, word))
        })
    }
}

/// Whether a `wanted` current in `chunk` has the one-byte placeholder in both its registers.
///
/// That would be 16 million amperes, so there is no need to ask the unit about a fault.
fn has_void_current<S: Spans<Pr112Map> + ?Sized>(wanted: &S, chunk: &Chunk<'_>) -> bool {
    let mut currents = CURRENT.iter().chain(TRIP_CURRENT.iter());
    currents.any(|it| chunk.get(it) == Some(0x00FF_00FF) && is_among(wanted, it.span()))
}

fn is_among<S: Spans<Pr112Map> + ?Sized>(wanted: &S, span: Span) -> bool {
    let mut is_wanted = false;
    wanted.for_each_span(&mut |wanted| is_wanted |= wanted.overlaps(span));
    is_wanted
}

impl Readable for Pr112Map {
    async fn is_genuine<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<bool, BusError<B::Error>> {
        // The second reading is for a fault that has ended just after the first.
        for _ in 0..2 {
            let (id, execution, standard) =
                device.read(bus, (SLAVE_ID, EXECUTION, STANDARD)).await?;
            if !matches!(id, 0x00FF | 0xFFFF) {
                return Ok(id == 0x02 && execution.is_documented() && standard.is_documented());
            }
            // Placeholders come only with this fault, and with no other state but the contacts'.
            let contacts =
                States::CLOSED | States::UNDEFINED | States::CONNECTED | States::SPRINGS_CHARGED;
            let others = device.read(bus, STATES).await? - contacts - States::ANY_ALARM;
            if others == States::INTERNAL_BUS_FAULT {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn take_spans<B: AsyncBus, S: Spans<Self> + ?Sized>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
        spans: &S,
        mut visit: impl FnMut(&Chunk<'_>),
    ) -> Result<(), BusError<B::Error>> {
        let (mut suspect, mut is_void, mut cleared) = (None, false, false);
        let inspect = |chunk: &Chunk<'_>| {
            suspect = suspect.or_else(|| Suspect::find(spans, chunk));
            is_void |= has_void_current(spans, chunk);
            cleared |= has_events::<Self>(chunk);
            visit(chunk);
        };
        device.take_spans(bus, spans, inspect).await?;
        let checked = match suspect {
            _ if is_void => Err(BusError::Failed(Fault::Unrepresentable)),
            Some(suspect) => ensure_value(device, bus, suspect).await,
            None => Ok(()),
        };
        checked.map_err(|error| if cleared { error.after_clearing_events() } else { error })
    }
}

/// Fails if `suspect` is a placeholder, and not a value that merely looks like one.
async fn ensure_value<B: AsyncBus>(
    device: &mut AsyncDevice<Pr112Map>,
    bus: &mut B,
    Suspect(register, word): Suspect,
) -> Result<(), BusError<B::Error>> {
    // If the fault has just ended, the register has changed.
    if device.read(bus, INTERNAL_BUS_FAULT).await? || device.read(bus, register).await? != word {
        return Err(BusError::Failed(Fault::Unrepresentable));
    }
    Ok(())
}
