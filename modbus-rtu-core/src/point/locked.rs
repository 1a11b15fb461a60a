//! Typed access to a device's own registers.
//!
//! Whatever takes a point is always inlined, for the reason given in `number.rs`.

use core::cell::Cell;
use core::fmt;
use core::marker::PhantomData;

use super::number::Head;
use super::{
    Access, Encoding, Format, Map, Number, Point, Raw, RawMut, Span, Value, Write, locate,
};
use crate::quantity::ValueError;
use crate::wire::MAX_READ_REGISTERS;

/// Room for any point.
const WIDEST: usize = MAX_READ_REGISTERS as usize;

/// The registers of device `D`, while nothing else can reach them.
///
/// With a constant point, each method compiles to a few loads and stores. It takes any value for
/// any point, even a read-only one, since a device may report anything.
pub struct Locked<'a, D> {
    pub(super) cells: &'a [Cell<u16>],
    device: PhantomData<fn() -> D>,
}

impl<'a, D> Locked<'a, D> {
    /// Wraps the device's blocks, which lie back to back with a word for each register or bit.
    #[inline(always)]
    pub fn new(words: &'a mut [u16]) -> Self {
        Self::of_cells(Cell::from_mut(words).as_slice_of_cells())
    }

    #[inline(always)]
    pub(super) const fn of_cells(cells: &'a [Cell<u16>]) -> Self {
        Self { cells, device: PhantomData }
    }
}

impl<D: Map> Locked<'_, D> {
    /// The value of `point`.
    #[inline(always)]
    pub fn get<T: Value, A>(&self, point: Point<D, T, A>) -> T {
        decode(point.among(self.cells), point.encoding())
    }

    /// The value that `point` will have if `write` is carried out.
    #[inline(always)]
    pub fn after<T: Value, A: Access>(&self, write: &Write<'_, D>, point: Point<D, T, A>) -> T {
        let (cells, encoding) = (point.among(self.cells), point.encoding());
        let span = point.span();
        if !A::WRITABLE {
            return decode(cells, encoding);
        }
        if is_short(encoding) {
            let [a, b, c, d] = head(cells);
            let words = [
                write.word_or(span, 0, a),
                write.word_or(span, 1, b),
                write.word_or(span, 2, c),
                write.word_or(span, 3, d),
            ];
            if let Some(value) = T::from_point_bits(encoding.gather(words, false), encoding) {
                return value;
            }
        }
        let mut copy = [0; WIDEST];
        let words = copy_of(cells, &mut copy);
        (0..).zip(&mut *words).for_each(|(index, word)| *word = write.word_or(span, index, *word));
        T::decode(Raw::new(words, encoding))
    }

    /// Stores `value` at `point`.
    ///
    /// # Errors
    /// The registers cannot hold exactly this value. They are left as they were.
    #[inline(always)]
    pub fn set<T: Value, A>(&self, point: Point<D, T, A>, value: T) -> Result<(), ValueError> {
        let (cells, encoding) = (point.among(self.cells), point.encoding());
        if cells.is_empty() {
            return Err(ValueError::NoSuchPoint);
        }
        match value.to_point_bits(encoding) {
            Some(bits) => put(cells, encoding, bits),
            None => change(cells, encoding, |raw| value.encode(raw))?,
        }
        Ok(())
    }

    /// Stores a measurement at `point`, [rounded and clamped](Number).
    #[inline(always)]
    pub fn store<T: Number, A>(&self, point: Point<D, T, A>, value: T) {
        if let Some(bits) = value.nearest_point_bits(point.encoding()) {
            put(point.among(self.cells), point.encoding(), bits);
        }
    }

    /// Sets every register of `span` to zero, if that lies in a block.
    pub fn clear(&self, span: Span) {
        if let Ok(slot) = locate(D::BLOCKS, span) {
            let cells = self.cells.get(slot..slot.wrapping_add(span.count().into()));
            cells.unwrap_or_default().iter().for_each(|cell| cell.set(0));
        }
    }
}

/// Shows no contents: registers may hold a password.
impl<D> fmt::Debug for Locked<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Locked").field("words", &self.cells.len()).finish_non_exhaustive()
    }
}

/// A register, or one in a cell.
pub(super) trait Word {
    fn value(&self) -> u16;
}

impl Word for u16 {
    #[inline(always)]
    fn value(&self) -> u16 {
        *self
    }
}

impl Word for Cell<u16> {
    #[inline(always)]
    fn value(&self) -> u16 {
        self.get()
    }
}

/// Whether all of a point lies in its [`Head`].
#[inline(always)]
pub(super) const fn is_short(encoding: &Encoding) -> bool {
    encoding.is_number() && !matches!(encoding.format, Format::Bits(_))
}

#[inline(always)]
pub(super) fn head(words: &[impl Word]) -> Head {
    match words {
        [] => [0; 4],
        [a] => [a.value(), 0, 0, 0],
        [a, b] => [a.value(), b.value(), 0, 0],
        [a, b, c] => [a.value(), b.value(), c.value(), 0],
        [a, b, c, d, ..] => [a.value(), b.value(), c.value(), d.value()],
    }
}

/// The value in a point's own `words`.
#[inline(always)]
pub(super) fn decode<T: Value>(words: &[impl Word], encoding: &Encoding) -> T {
    if is_short(encoding)
        && let Some(value) = T::from_point_bits(encoding.gather(head(words), false), encoding)
    {
        return value;
    }
    decode_copy(words, encoding)
}

#[inline(never)]
fn decode_copy<T: Value>(words: &[impl Word], encoding: &Encoding) -> T {
    T::decode(Raw::new(copy_of(words, &mut [0; WIDEST]), encoding))
}

fn copy_of<'a>(words: &[impl Word], copy: &'a mut [u16; WIDEST]) -> &'a mut [u16] {
    copy.iter_mut().zip(words).for_each(|(to, from)| *to = from.value());
    copy.get_mut(..words.len()).unwrap_or_default()
}

/// Stores a point's own `bits`, and leaves alone those of other points in the same registers.
#[inline(always)]
fn put(cells: &[Cell<u16>], encoding: &Encoding, bits: u64) {
    #[inline(always)]
    fn put_word(cell: Option<&Cell<u16>>, word: u16, own: u16) {
        if let Some(cell) = cell {
            cell.set(cell.get() & !own | word);
        }
    }

    if !is_short(encoding) {
        let _ = change(cells, encoding, |raw| {
            raw.set_bits(bits);
            Ok(())
        });
        return;
    }
    let words = encoding.scatter(bits);
    let own = if encoding.is_bit_field() { encoding.scatter(u64::MAX) } else { [u16::MAX; 4] };
    put_word(cells.first(), words[0], own[0]);
    put_word(cells.get(1), words[1], own[1]);
    put_word(cells.get(2), words[2], own[2]);
    put_word(cells.get(3), words[3], own[3]);
}

/// Runs `encode` on a copy, because a record could fail half-way.
#[inline(never)]
fn change(
    cells: &[Cell<u16>],
    encoding: &Encoding,
    encode: impl FnOnce(&mut RawMut<'_>) -> Result<(), ValueError>,
) -> Result<(), ValueError> {
    let mut copy = [0; WIDEST];
    let words = copy_of(cells, &mut copy);
    encode(&mut RawMut::new(words, encoding))?;
    cells.iter().zip(words).for_each(|(to, from)| to.set(*from));
    Ok(())
}
