//! Registers that interrupts and tasks share.

use core::cell::Cell;
use core::fmt;
use core::marker::PhantomData;

use critical_section::Mutex;

use super::{Image, Locked, Map};

/// An [`Image`] for a `static`, behind a critical section. It needs the `critical-section` feature.
///
/// A value is never seen torn. Locks may nest, and none can panic.
///
/// ```
/// # use modbus_rtu_core::point::{Image, Map, SharedImage, Span, image_len};
/// # pub struct Meter;
/// # impl Map for Meter { const BLOCKS: &[Span] = &[Span::new(modbus_rtu_core::wire::Table::Input, 0, 6)]; }
/// modbus_rtu_core::points! {
///     pub group MEASURES: Measures of Meter, "§4.1" {
///         VOLTAGE: f32 = Input 0, F32;
///         PULSES: u64 = Input 2, U64;
///     }
/// }
/// static IMAGE: SharedImage<Meter, { image_len::<Meter>() }> = SharedImage::new(Image::new());
///
/// // In any interrupt or task:
/// IMAGE.lock(|image| image.store(VOLTAGE, 230.5));
/// IMAGE.lock(|image| image.store(PULSES, image.get(PULSES).wrapping_add(3)));
/// assert_eq!(IMAGE.lock(|image| (image.get(VOLTAGE), image.get(PULSES))), (230.5, 3));
/// ```
pub struct SharedImage<D, const N: usize> {
    words: Mutex<Cell<[u16; N]>>,
    device: PhantomData<fn() -> D>,
}

impl<D: Map, const N: usize> SharedImage<D, N> {
    /// Shares `image`.
    pub const fn new(image: Image<D, N>) -> Self {
        Self { words: Mutex::new(Cell::new(image.words)), device: PhantomData }
    }

    /// Runs `access` in a critical section, which should be short.
    #[inline(always)]
    pub fn lock<R>(&self, access: impl FnOnce(Locked<'_, D>) -> R) -> R {
        critical_section::with(|section| {
            let words: &Cell<[u16]> = self.words.borrow(section);
            access(Locked::of_cells(words.as_slice_of_cells()))
        })
    }
}

/// Shows no contents: registers may hold a password.
impl<D, const N: usize> fmt::Debug for SharedImage<D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedImage").field("words", &N).finish_non_exhaustive()
    }
}
