//! The device's side.

mod factory;

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::point::{Image, Point, Span, Value, image_len};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile};
use modbus_rtu_core::wire::{Range, RegistersMut, Table};

pub use factory::{Poles, Rating, Variant};

use crate::TpcmMap;

/// A TemCom PRO and its breaker, for the slave engine. `R` is the source of its tokens.
pub struct Model<R = fn() -> u32> {
    image: Image<TpcmMap, { image_len::<TpcmMap>() }>,
    _entropy: R,
}

impl<R: FnMut() -> u32> Model<R> {
    /// The factory state. Each token is one call of `entropy`, which should be unpredictable.
    pub fn new(variant: Variant, rating: Rating, poles: Poles, entropy: R) -> Self {
        let mut model = Self { image: Image::new(), _entropy: entropy };
        model.load_factory(variant, rating, poles);
        model
    }

    /// A closed four-pole 250 A breaker under load, behind the module with I/O.
    pub fn demo(entropy: R) -> Self {
        let mut model = Self::new(Variant::WithIo, Rating::A250, Poles::Four, entropy);
        model.load_demo();
        model
    }
}

impl<R> Model<R> {
    /// The value of `point`.
    pub fn get<T: Value, A>(&self, point: Point<TpcmMap, T, A>) -> T {
        self.image.get(point)
    }

    /// Stores `value` at `point`.
    ///
    /// # Errors
    /// The registers cannot hold exactly this value. Nothing changes then.
    pub fn set<T: Value, A>(
        &mut self,
        point: Point<TpcmMap, T, A>,
        value: T,
    ) -> Result<(), ValueError> {
        self.image.set(point, value)
    }

    /// For values that are known to fit.
    fn put<T: Value, A>(&mut self, point: Point<TpcmMap, T, A>, value: T) {
        let stored = self.set(point, value);
        debug_assert!(stored.is_ok(), "{point:?} cannot hold its value");
    }
}

impl<R> Handler for Model<R> {
    fn profile(&self) -> Profile {
        Profile::new(Functions::HOLDING_REGISTERS)
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        out.copy_from(self.image.words(Span::of(Table::Holding, range))?);
        Ok(())
    }
}
