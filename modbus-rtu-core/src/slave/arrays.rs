use super::{Context, Functions, Handler, Profile};
use crate::wire::{Bits, BitsMut, ExceptionCode, Range, Registers, RegistersMut};

/// A ready-made handler: four tables that start at address 0, of the given sizes.
///
/// It serves functions 1 to 6, 15 and 16. It also has the methods of 22 and 23, for a handler
/// that wraps it and lists them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arrays<
    const COILS: usize,
    const DISCRETE: usize,
    const INPUT: usize,
    const HOLDING: usize,
> {
    /// The coils.
    pub coils: [bool; COILS],
    /// The discrete inputs.
    pub discrete: [bool; DISCRETE],
    /// The input registers.
    pub input: [u16; INPUT],
    /// The holding registers.
    pub holding: [u16; HOLDING],
}

impl<const C: usize, const D: usize, const I: usize, const H: usize> Arrays<C, D, I, H> {
    /// Tables of zeros.
    pub const fn new() -> Self {
        Self { coils: [false; C], discrete: [false; D], input: [0; I], holding: [0; H] }
    }
}

impl<const C: usize, const D: usize, const I: usize, const H: usize> Default
    for Arrays<C, D, I, H>
{
    fn default() -> Self {
        Self::new()
    }
}

#[inline]
fn items<T>(table: &mut [T], range: Range) -> Result<&mut [T], ExceptionCode> {
    let start = usize::from(range.start());
    let end = start.wrapping_add(range.count().into());
    table.get_mut(start..end).ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)
}

impl<const C: usize, const D: usize, const I: usize, const H: usize> Handler
    for Arrays<C, D, I, H>
{
    #[inline]
    fn profile(&self) -> Profile {
        Profile::new(Functions::BASIC)
    }

    #[inline]
    fn read_coils(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.coils, range).map(|bits| out.copy_from(bits))
    }

    #[inline]
    fn read_discrete_inputs(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.discrete, range).map(|bits| out.copy_from(bits))
    }

    #[inline]
    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.holding, range).map(|words| out.copy_from(words))
    }

    #[inline]
    fn read_input_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.input, range).map(|words| out.copy_from(words))
    }

    #[inline]
    fn write_coils(
        &mut self,
        _: &mut Context,
        range: Range,
        values: Bits<'_>,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.coils, range).map(|bits| values.copy_to(bits))
    }

    #[inline]
    fn write_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        values: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.holding, range).map(|words| values.copy_to(words))
    }

    fn mask_write_register(
        &mut self,
        _: &mut Context,
        address: u16,
        and: u16,
        or: u16,
    ) -> Result<(), ExceptionCode> {
        let word = self.holding.get_mut(usize::from(address));
        word.map(|word| *word = *word & and | or & !and).ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)
    }

    fn write_before_read(
        &mut self,
        cx: &mut Context,
        write: Range,
        values: Registers<'_>,
        read: Range,
    ) -> Result<(), ExceptionCode> {
        items(&mut self.holding, read)?;
        self.write_registers(cx, write, values)
    }
}
