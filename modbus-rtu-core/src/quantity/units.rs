//! The quantities that devices share, and the macro that declares more.

/// Declares an integer newtype with a unit, usable as the value of a point.
///
/// The type holds a whole number of small steps: with `decimals 3`, thousandths of its unit.
///
/// | Part | Declares |
/// |---|---|
/// | `from_millibars / millibars` | the constructor and the getter for that number |
/// | `whole from_bars` | a constructor that takes whole units |
/// | `also ["mbar" = 0.001]` | more units for `FromStr`, each with its factor |
/// | `with arithmetic` | `+`, `-` and `sum`, which saturate and so never panic |
///
/// With this crate's feature `serde` or `defmt` on, the macro implements those traits for the type.
/// Any crate in a build can turn a feature on, so do not derive or implement them yourself: turn
/// the feature on.
///
/// ```
/// modbus_rtu_core::quantity! {
///     /// A pressure.
///     pub struct Pressure(i64): "bar", decimals 3, from_millibars / millibars, whole from_bars,
///         also ["mbar" = 0.001], with arithmetic;
/// }
/// let total = Pressure::from_bars(1) + "250 mbar".parse().unwrap();
/// assert_eq!(format!("{total} or {total:.1}"), "1.25 bar or 1.3 bar");
/// ```
#[macro_export]
macro_rules! quantity {
    ($(
        $(#[$doc:meta])*
        $vis:vis struct $name:ident($repr:ty): $unit:literal, decimals $decimals:literal,
            $from:ident / $get:ident $(, whole $whole:ident)? $(, also [$($alias:literal = $factor:literal),*])?
            $(, with $extra:ident)?;
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $name($repr);

        impl $name {
            #[doc = concat!("The value that is `count` ", stringify!($get), ".")]
            pub const fn $from(count: $repr) -> Self {
                Self(count)
            }

            $(
                #[doc = concat!("The whole number `count` as a value: 2 gives `2 ", $unit, "`.")]
                pub const fn $whole(count: i32) -> Self {
                    Self(count as $repr * <$repr>::pow(10, $decimals))
                }
            )?

            #[doc = concat!("The value in ", stringify!($get), ".")]
            pub const fn $get(self) -> $repr {
                self.0
            }

            /// The exact number that it displays, without its unit.
            pub const fn to_decimal(self) -> $crate::quantity::Decimal {
                $crate::quantity::Decimal::new(self.0 as i128, $decimals)
            }

            /// The floating-point number nearest to the one that it displays.
            pub fn to_f64(self) -> f64 {
                self.to_decimal().to_f64()
            }
        }

        $($crate::__quantity!($extra $name);)?
        $crate::__serde!(quantity $name($repr));
        $crate::__defmt!(quantity $name, $unit);

        impl ::core::fmt::Display for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                $crate::quantity::write_quantity(f, self.to_decimal(), $unit)
            }
        }

        impl ::core::str::FromStr for $name {
            type Err = $crate::quantity::ValueError;

            fn from_str(text: &str) -> ::core::result::Result<Self, Self::Err> {
                let units = [("", "1"), ($unit, "1"), $($(($alias, stringify!($factor))),*)?];
                let expected = if $unit.is_empty() { "a number" } else { concat!("a number in ", $unit) };
                let count = $crate::quantity::parse_quantity(text, &units, expected)?.to_fixed($decimals)?;
                <$repr>::try_from(count).map(Self).map_err(|_| Self::Err::Overflow)
            }
        }

        impl $crate::point::Value for $name {
            const UNIT: &'static str = $unit;
            const DECIMALS: ::core::option::Option<u8> = ::core::option::Option::Some($decimals);
            const BITS: u32 = <$repr>::BITS - 1;

            fn decode(raw: $crate::point::Raw<'_>) -> Self {
                Self(raw.encoding().scaled(raw.counts()) as $repr)
            }

            fn fits(raw: $crate::point::Raw<'_>) -> bool {
                raw.is_number() && <$repr as ::core::convert::TryFrom<i128>>::try_from(raw.counts()).is_ok()
            }

            fn encode(&self, raw: &mut $crate::point::RawMut<'_>) -> ::core::result::Result<(), $crate::quantity::ValueError> {
                let scale = <$repr>::from(raw.scale());
                let above = self.0.saturating_sub(raw.encoding().origin() as $repr);
                match (above.checked_div(scale), above.checked_rem(scale)) {
                    (::core::option::Option::Some(counts), ::core::option::Option::Some(0)) => raw.set_counts(counts.into()),
                    _ => ::core::result::Result::Err(raw.inexact(self.0.into())),
                }
            }

            fn describe(&self, visit: &mut dyn FnMut($crate::point::Reading<'_>)) {
                visit($crate::point::Reading::Number(self.to_decimal()));
            }

            fn parse(text: &str) -> ::core::result::Result<Self, $crate::quantity::ValueError> {
                text.parse()
            }

            #[inline(always)]
            fn from_point_bits(bits: u64, encoding: &$crate::point::Encoding) -> ::core::option::Option<Self> {
                ::core::option::Option::Some(Self(encoding.scaled(encoding.counts(bits)) as $repr))
            }

            #[inline(always)]
            fn to_point_bits(&self, encoding: &$crate::point::Encoding) -> ::core::option::Option<u64> {
                encoding.spell_scaled(self.0 as i128)
            }
        }

        impl $crate::point::Number for $name {
            #[inline(always)]
            fn nearest_point_bits(&self, encoding: &$crate::point::Encoding) -> ::core::option::Option<u64> {
                ::core::option::Option::Some(encoding.spell_nearest_scaled(self.0 as i128))
            }
        }
    )*};
}

/// The optional parts of [`quantity!`].
#[doc(hidden)]
#[macro_export]
macro_rules! __quantity {
    (arithmetic $name:ident) => {
        $crate::__quantity!($name: Add add, AddAssign add_assign, saturating_add);
        $crate::__quantity!($name: Sub sub, SubAssign sub_assign, saturating_sub);

        impl ::core::ops::Neg for $name {
            type Output = Self;

            fn neg(self) -> Self {
                Self(self.0.saturating_neg())
            }
        }

        impl ::core::iter::Sum for $name {
            fn sum<I: Iterator<Item = Self>>(values: I) -> Self {
                values.fold(Self(0), ::core::ops::Add::add)
            }
        }
    };
    ($name:ident: $trait:ident $method:ident, $assign_trait:ident $assign:ident, $with:ident) => {
        impl ::core::ops::$trait for $name {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(self.0.$with(other.0))
            }
        }

        impl ::core::ops::$assign_trait for $name {
            fn $assign(&mut self, other: Self) {
                self.0 = self.0.$with(other.0);
            }
        }
    };
}

quantity! {
    /// An electric current.
    pub struct Current(i64): "A", decimals 3, from_milliamperes / milliamperes, whole from_amperes,
        also ["mA" = 0.001, "kA" = 1000], with arithmetic;
    /// A voltage.
    pub struct Voltage(i64): "V", decimals 3, from_millivolts / millivolts, whole from_volts,
        also ["mV" = 0.001, "kV" = 1000], with arithmetic;
    /// An active power.
    pub struct Power(i64): "W", decimals 0, from_watts / watts,
        also ["kW" = 1000, "MW" = 1_000_000], with arithmetic;
    /// A reactive power.
    pub struct ReactivePower(i64): "var", decimals 0, from_vars / vars,
        also ["kvar" = 1000, "Mvar" = 1_000_000], with arithmetic;
    /// An apparent power.
    pub struct ApparentPower(i64): "VA", decimals 0, from_volt_amperes / volt_amperes,
        also ["kVA" = 1000, "MVA" = 1_000_000], with arithmetic;
    /// An active energy. It holds every signed and unsigned 64-bit counter.
    pub struct Energy(i128): "Wh", decimals 0, from_watt_hours / watt_hours,
        also ["kWh" = 1000, "MWh" = 1_000_000], with arithmetic;
    /// A reactive energy.
    pub struct ReactiveEnergy(i128): "varh", decimals 0, from_var_hours / var_hours,
        also ["kvarh" = 1000, "Mvarh" = 1_000_000], with arithmetic;
    /// An apparent energy.
    pub struct ApparentEnergy(i128): "VAh", decimals 0, from_volt_ampere_hours / volt_ampere_hours,
        also ["kVAh" = 1000, "MVAh" = 1_000_000], with arithmetic;
    /// A frequency.
    pub struct Frequency(i64): "Hz", decimals 3, from_millihertz / millihertz, whole from_hertz,
        with arithmetic;
    /// A temperature.
    pub struct Temperature(i64): "°C", decimals 3, from_millidegrees / millidegrees,
        whole from_degrees, also ["C" = 1], with arithmetic;
    /// A delay or period that a device is set to or reports.
    pub struct Seconds(i64): "s", decimals 3, from_millis / millis, whole from_secs,
        also ["ms" = 0.001, "sec" = 1, "min" = 60, "h" = 3600], with arithmetic;
    /// A percentage.
    pub struct Percent(i64): "%", decimals 3, from_thousandths / thousandths, whole from_percent,
        with arithmetic;
    /// A number without a unit, such as a power factor.
    pub struct Ratio(i64): "", decimals 4, from_ten_thousandths / ten_thousandths, whole from_whole,
        with arithmetic;
    /// A current as a multiple of the rated current In.
    pub struct TimesIn(i64): "In", decimals 3, from_thousandths / thousandths, whole from_whole,
        also ["xIn" = 1, "x In" = 1, "×In" = 1, "× In" = 1, "%" = 0.01], with arithmetic;
}
