//! A slave's handler, made from its table.

mod application;
mod handler;
mod layout;
mod rule;
mod settings;

use core::cell::Cell;
use core::ops::{Deref, DerefMut};

pub use application::{Application, Write};
pub use layout::{Layout, Offer, Rules, functions};
pub use rule::Rule;
pub use settings::{LoadError, Loaded, Saved, Settings};

use super::{AccessKind, Chunk, Span, locate};
use crate::slave::Context;
use crate::wire::{BitsMut, ExceptionCode, RegistersMut};

const ADDRESS: ExceptionCode = ExceptionCode::ILLEGAL_DATA_ADDRESS;

/// The [`Handler`](crate::slave::Handler) that serves the table `L`. It dereferences to the
/// [`Application`], which has the registers and adds what is the product's own.
///
/// | Request | Answer |
/// |---|---|
/// | outside a block, or for a part of a number | exception 02 |
/// | a write to a read-only or reserved address | exception 02 |
/// | a value outside its range, step or codes | exception 03 |
/// | a read of a write-only point or a reserved address | zeros |
/// | a read of a point that a read clears | its value, which then becomes zero |
///
/// A refused write changes nothing. Text may be read and written in parts. In a register that
/// several points share, a write changes only the bits of the writable ones.
///
/// ```
/// # #[cfg(feature = "std")] {
/// use modbus_rtu_core::point::{Image, Map, Served, Span, image_len};
/// use modbus_rtu_core::virtual_bus::VirtualBus;
/// use modbus_rtu_core::{UnitId, framing::Line, layout, points, wire::Table};
///
/// pub struct Relay;
///
/// impl Map for Relay {
///     const BLOCKS: &[Span] = &[Span::new(Table::Holding, 0, 3)];
/// }
///
/// points! {
///     pub group SETTINGS: Settings of Relay, "§4.2" {
///         LIMIT: u32 as ReadWrite = Holding 0, U32, range 1..=100_000, factory 100;
///         TRIPS: u16 = Holding 2, U16;
///     }
/// }
/// layout!(Relay: SETTINGS);
///
/// let image = Image::<Relay, { image_len::<Relay>() }>::new().with_factory(SETTINGS.rows());
/// let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
/// wire.attach(unit, Served::new(Relay, image));
/// assert_eq!(wire.exchange_pdu(unit, &[3, 0, 0, 0, 2]), Some(vec![3, 4, 0, 0, 0, 100]));
/// assert_eq!(wire.exchange_pdu(unit, &[6, 0, 0, 0, 1]), Some(vec![0x86, 2]), "half a number");
/// assert_eq!(wire.exchange_pdu(unit, &[6, 0, 2, 0, 1]), Some(vec![0x86, 2]), "read-only");
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Served<L, A> {
    layout: L,
    application: A,
}

impl<L: Layout, A: Application<L>> Served<L, A> {
    /// Serves the registers of `application` by the rules of `layout`.
    pub const fn new(layout: L, application: A) -> Self {
        Self { layout, application }
    }

    /// The table.
    pub const fn layout(&self) -> &L {
        &self.layout
    }

    fn read(&mut self, span: Span, out: &mut dyn Reply) -> Result<(), ExceptionCode> {
        let (slot, rules) = find(&self.layout, span)?;
        let with = |access| rules.iter().filter(move |rule| rule.access == access);
        let clears = with(AccessKind::ReadClears).next().is_some();
        self.application.lock(|locked| {
            let cells = cells_at(locked.cells, slot, span)?;
            out.fill(cells);
            if clears {
                with(AccessKind::ReadClears).for_each(|rule| rule.store(span, cells, None));
            }
            Ok::<_, ExceptionCode>(())
        })?;
        for rule in with(AccessKind::WriteOnly) {
            rule.for_each_item(span, |index, own| out.clear(index, own));
        }
        Ok(())
    }

    /// What a read of one register would show. It clears nothing.
    fn peek(&mut self, span: Span) -> Result<u16, ExceptionCode> {
        let (slot, rules) = find(&self.layout, span)?;
        let word = self.application.lock(|locked| locked.cells.get(slot).map(Cell::get));
        let mut word = word.ok_or(ExceptionCode::DEVICE_FAILURE)?;
        for rule in rules.iter().filter(|rule| rule.access == AccessKind::WriteOnly) {
            rule.for_each_item(span, |_, own| word &= !own);
        }
        Ok(word)
    }

    fn write(&mut self, cx: &mut Context, values: Option<Chunk<'_>>) -> Result<(), ExceptionCode> {
        let values = values.ok_or(ExceptionCode::ILLEGAL_DATA_VALUE)?;
        let (span, write) = (values.span(), Write::new(Some(&values)));
        let (slot, rules) = find(&self.layout, span)?;
        if !rule::can_write(rules, span) {
            return Err(ADDRESS);
        }
        self.application.permit(cx, &write)?;
        let mut is_accepted = true;
        rule::for_each_writable(rules, span, &mut |value, _| {
            is_accepted &= accepts(&self.layout, value, &write);
        });
        if !is_accepted {
            return Err(ExceptionCode::ILLEGAL_DATA_VALUE);
        }
        self.application.check(&write)?;
        self.application.lock(|locked| {
            let cells = cells_at(locked.cells, slot, span)?;
            for rule in rules.iter().filter(|rule| rule.access.is_writable()) {
                rule.store(span, cells, Some(&values));
            }
            Ok::<_, ExceptionCode>(())
        })?;
        self.application.written(cx, &write);
        Ok(())
    }
}

/// Where a request's `span` starts among the registers, and the run of rules that concern it.
fn find(layout: &impl Layout, span: Span) -> Result<(usize, &[Rule]), ExceptionCode> {
    let slot = locate(layout.blocks(), span)?;
    Ok((slot, rule::concerning(layout.rules(), span).ok_or(ADDRESS)?))
}

/// Whether the table takes what `write` has for the single `value`.
fn accepts<L: Layout>(layout: &L, value: Span, write: &Write<'_, L>) -> bool {
    let mut words = heapless::Vec::<u16, { rule::WIDEST }>::new();
    let _ = words.resize(value.count().into(), 0);
    write.overlay(value, &mut words);
    layout.accepts(value, &words)
}

/// An application with fewer registers than its layout has failed.
fn cells_at(cells: &[Cell<u16>], slot: usize, span: Span) -> Result<&[Cell<u16>], ExceptionCode> {
    cells.get(slot..slot.wrapping_add(span.count().into())).ok_or(ExceptionCode::DEVICE_FAILURE)
}

/// The items of a reply.
trait Reply {
    fn fill(&mut self, cells: &[Cell<u16>]);
    fn clear(&mut self, index: usize, bits: u16);
}

impl Reply for RegistersMut<'_> {
    fn fill(&mut self, cells: &[Cell<u16>]) {
        self.pairs().iter_mut().zip(cells).for_each(|(to, from)| *to = from.get().to_be_bytes());
    }

    fn clear(&mut self, index: usize, bits: u16) {
        if let Some(pair) = self.pairs().get_mut(index) {
            *pair = (u16::from_be_bytes(*pair) & !bits).to_be_bytes();
        }
    }
}

impl Reply for BitsMut<'_> {
    fn fill(&mut self, cells: &[Cell<u16>]) {
        cells.iter().enumerate().for_each(|(index, cell)| self.set(index, cell.get() != 0));
    }

    fn clear(&mut self, index: usize, _: u16) {
        self.set(index, false);
    }
}

impl<L, A> Deref for Served<L, A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.application
    }
}

impl<L, A> DerefMut for Served<L, A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.application
    }
}
