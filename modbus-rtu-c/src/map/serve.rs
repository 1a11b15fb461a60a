//! Ready-made callbacks that put a request to the core's [`Served`].

use core::ffi::{c_int, c_void};

use modbus_rtu_core::point::{Application, Layout, Locked, Rule, Served, Span};
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile};
use modbus_rtu_core::wire::{
    Bits, FunctionCode, MAX_WRITE_BITS, MAX_WRITE_REGISTERS, Range, Registers, Table, Writer,
};
use modbus_rtu_core::{ExceptionCode, Instant, UnitId};

use super::layout::mbrtu_row;
use super::mbrtu_map;
use crate::pointer::{borrow, items, items_mut, list};
use crate::request::{
    MBRTU_ILLEGAL_ADDRESS, MBRTU_ILLEGAL_FUNCTION, MBRTU_ILLEGAL_VALUE, READ, WRITE, mbrtu_request,
    table,
};
use crate::status::{MBRTU_ERROR_LENGTH, MBRTU_OK, Status, status};

/// The map as one request sees it: only the block that it lies in.
struct Block<'a> {
    span: [Span; 1],
    rules: &'a [Rule],
    rows: &'a [mbrtu_row],
}

impl Layout for Block<'_> {
    fn blocks(&self) -> &[Span] {
        &self.span
    }

    fn rules(&self) -> &[Rule] {
        self.rules
    }

    fn accepts(&self, span: Span, words: &[u16]) -> bool {
        self.rows.iter().all(|row| row.accepts(span, words))
    }

    /// Only a longer write of coils takes the large room, and only if the map has so many.
    fn with_room<R>(len: usize, work: impl FnOnce(&mut [u16]) -> R) -> R {
        #[inline(never)]
        fn on_stack<const N: usize, R>(work: impl FnOnce(&mut [u16]) -> R) -> R {
            work(&mut [0; N])
        }

        if len <= MAX_WRITE_REGISTERS.into() {
            on_stack::<{ MAX_WRITE_REGISTERS as usize }, R>(work)
        } else {
            on_stack::<{ MAX_WRITE_BITS as usize }, R>(work)
        }
    }
}

struct Words<'a>(&'a mut [u16]);

impl Handler for Words<'_> {
    fn profile(&self) -> Profile {
        Profile::new(Functions::empty())
    }
}

impl<'a> Application<Block<'a>> for Words<'_> {
    fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, Block<'a>>) -> R) -> R {
        access(Locked::new(self.0))
    }
}

impl mbrtu_map {
    /// The addresses of `request`, if the map has their table.
    fn addresses(&self, request: &mbrtu_request) -> Status<(Span, Range)> {
        if self.blocks()?.iter().all(|block| block.table != request.table) {
            return Err(MBRTU_ILLEGAL_FUNCTION);
        }
        let range = Range::new(request.address, request.count).or(Err(MBRTU_ILLEGAL_ADDRESS))?;
        Ok((Span::of(table(request.table)?, range), range))
    }

    fn served(&self, span: Span) -> Status<Served<Block<'_>, Words<'_>>> {
        let (block, first) = self.block_of(span)?.ok_or(MBRTU_ILLEGAL_ADDRESS)?;
        let layout = self.layout()?;
        // SAFETY: `mbrtu_map_init` has made a rule of each row, and has seen room for each block.
        unsafe {
            let rules = list(self.rules_.cast(), layout.row_count)?;
            let rows = list(layout.rows, layout.row_count)?;
            let words = Words(items_mut(first, block.count().into())?);
            Ok(Served::new(Block { span: [block], rules, rows }, words))
        }
    }

    /// Refuses a read that the map's `max_read` or `read_whole` forbids.
    fn check_properties(&self, span: Span) -> Status<()> {
        let layout = self.layout()?;
        if !span.table().holds_bits() && span.count() > layout.max_read {
            return Err(MBRTU_ILLEGAL_VALUE);
        }
        // SAFETY: the contract.
        for whole in unsafe { list(layout.wholes, layout.whole_count) }? {
            let whole = whole.get()?;
            if span.overlaps(whole) && !span.covers(whole) {
                return Err(MBRTU_ILLEGAL_ADDRESS);
            }
        }
        Ok(())
    }
}

/// `Served` only hands it on to the application's rules, and there are none here.
fn context(request: &mbrtu_request) -> Context {
    Context::new(Instant::ZERO, UnitId::BROADCAST, FunctionCode::new(request.function))
}

fn answer(result: Result<(), ExceptionCode>) -> Status {
    result.map(|()| MBRTU_OK).map_err(|code| code.get().into())
}

/// The `read` of a unit whose context is a `mbrtu_map`. Your own `read` may call it too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_read(map: *mut c_void, request: *const mbrtu_request) -> c_int {
    // SAFETY: the contract. A unit has made the request, with its items.
    status(|| unsafe {
        let (map, request) =
            (borrow::<mbrtu_map>(map.cast())?, borrow(request)?.in_callback(READ)?);
        let (span, range) = map.addresses(request)?;
        map.check_properties(span)?;
        let (mut served, cx) = (map.served(span)?, &mut context(request));
        if request.is_trial() {
            return answer(served.check_read(span));
        }
        let mut out = Writer::new(items_mut(request.data_.cast(), request.size())?);
        let (count, too_long) = (range.count(), |_| MBRTU_ERROR_LENGTH);
        answer(match span.table() {
            Table::Coils => served.read_coils(cx, range, &mut out.bits(count).map_err(too_long)?),
            Table::Discrete => {
                served.read_discrete_inputs(cx, range, &mut out.bits(count).map_err(too_long)?)
            }
            Table::Holding => served.read_holding_registers(
                cx,
                range,
                &mut out.registers(count).map_err(too_long)?,
            ),
            Table::Input => {
                served.read_input_registers(cx, range, &mut out.registers(count).map_err(too_long)?)
            }
        })
    })
}

/// The `write` of a unit whose context is a `mbrtu_map`. Your own `write` may call it too. It
/// stores all of the request, or else nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_write(map: *mut c_void, request: *const mbrtu_request) -> c_int {
    // SAFETY: the contract. A unit has made the request, with its items.
    status(|| unsafe {
        let (map, request) =
            (borrow::<mbrtu_map>(map.cast())?, borrow(request)?.in_callback(WRITE)?);
        let (span, range) = map.addresses(request)?;
        let (mut served, cx) = (map.served(span)?, &mut context(request));
        let bytes = items(request.data_.cast(), request.size())?;
        let stored = match request.holds_bits() {
            true => Bits::from_bytes(bytes, range.count().into())
                .map(|it| served.write_coils(cx, range, it)),
            false => Registers::from_bytes(bytes).map(|it| served.write_registers(cx, range, it)),
        };
        answer(stored.or(Err(MBRTU_ERROR_LENGTH))?)
    })
}
