//! A table from `mbrtu map export --to c`, served by the handler that serves tables in Rust.

pub mod layout;
pub mod serve;
pub mod values;

use core::ffi::c_int;

use modbus_rtu_core::point::{Rule, Span};

use self::layout::{mbrtu_layout, mbrtu_span};
use crate::pointer::{borrow, check, items_mut, list, store};
use crate::status::{MBRTU_ERROR_LENGTH, MBRTU_ERROR_STATE, MBRTU_OK, Status, status};

/// Room for what `mbrtu_map_init` makes of a row.
#[repr(C)]
pub struct mbrtu_rule {
    words_: [u32; 4],
}

const _: () = assert!(size_of::<Rule>() == size_of::<mbrtu_rule>());
const _: () = assert!(align_of::<Rule>() <= align_of::<mbrtu_rule>());

/// A layout and its registers. The header from `mbrtu map export --to c` has one in its struct.
#[repr(C)]
pub struct mbrtu_map {
    layout_: *const mbrtu_layout,
    rules_: *const mbrtu_rule,
    registers_: *mut u16,
}

/// A map comes only from C, so its pointers have the contract, and `mbrtu_map_init` has set them.
impl mbrtu_map {
    fn layout(&self) -> Status<&mbrtu_layout> {
        // SAFETY: the contract.
        unsafe { borrow(self.layout_) }.or(Err(MBRTU_ERROR_STATE))
    }

    fn blocks(&self) -> Status<&[mbrtu_span]> {
        let layout = self.layout()?;
        // SAFETY: the contract.
        unsafe { list(layout.blocks, layout.block_count) }
    }

    /// The block that has all of `span`, and its first register.
    fn block_of(&self, span: Span) -> Status<Option<(Span, *mut u16)>> {
        let mut first = self.registers_;
        for block in self.blocks()? {
            let block = block.get()?;
            if block.covers(span) {
                return Ok(Some((block, first)));
            }
            first = first.wrapping_add(block.count().into());
        }
        Ok(None)
    }
}

/// Makes `map` serve `layout`, and gives the registers their factory values. It keeps all three
/// pointers. The `_init` function of an exported header calls this for you.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_init(
    map: *mut mbrtu_map,
    layout: *const mbrtu_layout,
    rules: *mut mbrtu_rule,
    rule_count: usize,
    registers: *mut u16,
    register_count: usize,
) -> c_int {
    // SAFETY: the contract. Nothing is written until all is checked, and then only within the counts.
    status(|| unsafe {
        check(map, 1).and(check(rules, rule_count)).and(check(registers, register_count))?;
        let (new, layout) =
            (mbrtu_map { layout_: layout, rules_: rules, registers_: registers }, borrow(layout)?);
        let (rows, factory) =
            (list(layout.rows, layout.row_count)?, list(layout.factory, layout.factory_count)?);
        let mut needed = 0usize;
        for block in new.blocks()? {
            needed = needed.saturating_add(block.get()?.count().into());
        }
        list(layout.wholes, layout.whole_count)?.iter().try_for_each(|it| it.get().map(drop))?;
        rows.iter().try_for_each(|row| row.rule().map(drop))?;
        if rule_count < rows.len() || register_count < needed {
            return Err(MBRTU_ERROR_LENGTH);
        }

        for (index, row) in rows.iter().enumerate() {
            store(rules.add(index).cast(), row.rule()?)?;
        }
        registers.write_bytes(0, needed);
        let registers = items_mut(registers, needed)?;
        for &[index, value] in factory {
            if let Some(register) = registers.get_mut(index as usize) {
                *register = value as u16;
            }
        }
        store(map, new).map(|()| MBRTU_OK)
    })
}
