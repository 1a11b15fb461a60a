//! A slave's handler, made from its table.

mod application;
mod compile;
#[cfg(feature = "embedded-storage")]
mod flash;
mod handler;
mod layout;
mod offer;
mod rule;
mod settings;

use core::cell::Cell;
use core::ops::{Deref, DerefMut};

pub use application::{Application, Write};
pub use compile::{Factory, Rules, functions};
#[cfg(feature = "embedded-storage")]
pub use flash::{FlashError, SettingsFlash};
pub use layout::Layout;
pub use offer::Offer;
use rule::Places;
pub use rule::Rule;
pub use settings::{LoadError, Loaded, Saved, Settings};

use super::image::locate_places;
use super::{AccessKind, Span};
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

    /// Gives every register its factory setting, or else zero. An image that starts as zeros and is
    /// reset takes less flash than one that starts [with them](super::Image::with_factory).
    pub fn reset(&mut self) {
        self.application.lock(|locked| {
            locked.cells.iter().for_each(|cell| cell.set(0));
            for &(slot, word) in self.layout.factory() {
                if let Some(cell) = locked.cells.get(usize::from(slot)) {
                    cell.set(word);
                }
            }
        });
    }

    /// Checks a read of `span` without making it, so nothing is cleared.
    ///
    /// # Errors
    /// The exception that the read would get.
    #[inline]
    pub fn check_read(&self, span: Span) -> Result<(), ExceptionCode> {
        find(&self.layout, Places::of(span)).map(drop)
    }

    fn read(&mut self, request: Places, mut out: Reply<'_, '_>) -> Result<(), ExceptionCode> {
        let (slot, rules) = find(&self.layout, request)?;
        self.application.lock(|locked| {
            let cells = cells_at(locked.cells, slot, request)?;
            out.fill(cells);
            rule::store(rules, request.first, cells, &[]);
            Ok::<_, ExceptionCode>(())
        })?;
        for rule in rules {
            if rule.access == AccessKind::WriteOnly {
                let hidden = (request.first..request.end).map(|place| rule.own_bits(place));
                hidden.enumerate().for_each(|(index, bits)| out.clear(index, bits));
            }
        }
        Ok(())
    }

    /// What a read of one register would show. It clears nothing.
    fn peek(&mut self, request: Places) -> Result<u16, ExceptionCode> {
        let (slot, rules) = find(&self.layout, request)?;
        let word = self.application.lock(|locked| locked.cells.get(slot).map(Cell::get));
        let hidden = rules.iter().filter(|rule| rule.access == AccessKind::WriteOnly);
        let word = word.ok_or(ExceptionCode::DEVICE_FAILURE)?;
        Ok(hidden.fold(word, |word, rule| word & !rule.own_bits(request.first)))
    }

    /// Serves a write whose values `fill` puts into a word for each item.
    #[inline(always)]
    fn stage(
        &mut self,
        cx: &mut Context,
        request: Places,
        fill: impl FnOnce(&mut [u16]),
    ) -> Result<(), ExceptionCode> {
        L::with_room(request.len(), |room| {
            let words = room.get_mut(..request.len()).ok_or(ADDRESS)?;
            fill(words);
            self.write(cx, &Write::new(request.first, words))
        })
    }

    fn write(&mut self, cx: &mut Context, write: &Write<'_, L>) -> Result<(), ExceptionCode> {
        let request = write.places();
        let (slot, rules) = find(&self.layout, request)?;
        if !rule::can_write(rules, request) {
            return Err(ADDRESS);
        }
        self.application.permit(cx, write)?;
        for rule in rules {
            let mut from = request.first;
            while let Some(value) = rule.writable_value(from, request.end) {
                let indices =
                    (value.first - request.first) as usize..(value.end - request.first) as usize;
                if !accepts(&self.layout, value.first, write.words.get(indices).unwrap_or_default())
                {
                    return Err(ExceptionCode::ILLEGAL_DATA_VALUE);
                }
                from = value.end;
            }
        }
        self.application.check(write)?;
        self.application.lock(|locked| {
            let cells = cells_at(locked.cells, slot, request)?;
            rule::store(rules, request.first, cells, write.words);
            Ok::<_, ExceptionCode>(())
        })?;
        self.application.written(cx, write);
        Ok(())
    }
}

/// Where a request starts among the registers, and the run of rules that concern it.
fn find(layout: &impl Layout, request: Places) -> Result<(usize, &[Rule]), ExceptionCode> {
    let slot = locate_places(layout.blocks(), request.first, request.end)?;
    Ok((slot, rule::concerning(layout.rules(), request).ok_or(ADDRESS)?))
}

/// One copy serves requests and loaded settings, so that the table's checks are compiled into it.
#[inline(never)]
fn accepts(layout: &impl Layout, first: u32, words: &[u16]) -> bool {
    layout.accepts(Span::between(first, first + words.len() as u32), words)
}

/// An application with fewer registers than its layout has failed.
#[inline(always)]
fn cells_at(cells: &[Cell<u16>], slot: usize, at: Places) -> Result<&[Cell<u16>], ExceptionCode> {
    cells.get(slot..slot.wrapping_add(at.len())).ok_or(ExceptionCode::DEVICE_FAILURE)
}

/// The items of a reply.
enum Reply<'a, 'b> {
    Registers(&'a mut RegistersMut<'b>),
    Bits(&'a mut BitsMut<'b>),
}

impl Reply<'_, '_> {
    fn fill(&mut self, cells: &[Cell<u16>]) {
        match self {
            Self::Registers(out) => to_wire(cells, out.pairs()),
            Self::Bits(out) => (0..).zip(cells).for_each(|(at, cell)| out.set(at, cell.get() != 0)),
        }
    }

    fn clear(&mut self, index: usize, bits: u16) {
        match self {
            Self::Registers(out) => {
                if let Some([high, low]) = out.pairs().get_mut(index) {
                    (*high, *low) = (*high & !(bits >> 8) as u8, *low & !bits as u8);
                }
            }
            Self::Bits(out) if bits != 0 => out.set(index, false),
            Self::Bits(_) => {}
        }
    }
}

fn to_wire(cells: &[Cell<u16>], out: &mut [[u8; 2]]) {
    out.iter_mut().zip(cells).for_each(|(to, from)| *to = from.get().to_be_bytes());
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
