//! The table macros.

/// Declares groups of points of one device.
///
/// A group gives a constant to read it by and a struct with one field per point. Each row gives a
/// typed constant with its documentation, and an entry of the name table.
///
/// ```text
/// pub group CONSTANT: Struct of Device [as ReadClears], "manual section" {
///     NAME[count [every stride]]: Type [as Access] = Table address, Format [, clause]...;
/// }
/// ```
///
/// The access is [`ReadOnly`](crate::point::ReadOnly) unless given, and the
/// [`Format`](crate::point::Format) sets width, sign and word order. With a count the row is a
/// [`Series`](crate::point::Series).
///
/// | Clause | Meaning |
/// |---|---|
/// | `scale 0.01` | what one count is worth in the type's unit; 1 if left out |
/// | `offset -40` | what zero counts are worth in the type's unit |
/// | `unit "V"` | the unit of a float or a plain integer, for tools |
/// | `order "cdab"` | the [`Order`](crate::point::Order) of words and bytes |
/// | `range 0.4..=1`, `step 0.05` | what may be written, in the type's unit |
/// | `only "0.4 0.5 1"` | after `range` and `step`: the steps that may be written, out of at most 32 |
/// | `factory 0.8`, `factory "EM3"` | the factory setting, in the type's unit, as a code or as text |
/// | `na 0xFFFF` | the "not available" code, which an `Option` reads as `None` |
/// | `bit 3`, `bits 4..=7` | a field inside the register |
/// | `true_when 0` | a `bool` whose bit is inverted |
/// | `overlaps "OTHER"` | it shares bits with that row on purpose, which [`layout!`](crate::layout) otherwise refuses |
/// | `see "Table 8"` | a manual section other than the group's |
///
/// An `f32` or `f64` has the format `F32`, `F64`, `F32LowFirst` or `F64LowFirst`, and no scale, step
/// or bits. In an `Option`, any NaN is `None`. So is the `na` code, which gives the bits if it is in
/// hex, and otherwise the value, such as `-9999`. A [`DateTime`](crate::quantity::DateTime) is the
/// seconds since 1970, in any integer format.
///
/// ```
/// # use modbus_rtu_core::point::{Chunk, Map, Span};
/// # use modbus_rtu_core::wire::Table;
/// # pub struct Meter;
/// # impl Map for Meter { const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 2)]; }
/// modbus_rtu_core::points! {
///     pub group MEASURES: Measures of Meter, "§4.1" {
///         VOLTAGE: Option<f32> = Input 0, F32;
///     }
/// }
/// let read = |words: &[u16]| Chunk::from_registers(VOLTAGE.span(), words.into())?.get(VOLTAGE);
/// assert_eq!(read(&[0x4366, 0x8000]), Some(Some(230.5)));
/// assert_eq!(read(&[0xFFC0, 0x0000]), Some(None));
/// ```
///
/// A row that lies in no block of the [`Map`](crate::point::Map), or whose type cannot hold it,
/// does not compile. A read fails if the sign does not suit the type, or if a point that is no
/// `Option` is not available. See [`point`](crate::point) for an example.
#[macro_export]
macro_rules! points {
    ($(
        $(#[doc = $group_doc:literal])*
        $vis:vis group $group:ident: $values:ident of $device:ty $(as $group_access:ident)?, $section:literal {$(
            $(#[doc = $doc:literal])*
            $name:ident $([$count:literal $(every $stride:literal)?])?: $type:ty $(as $access:ident)?
                = $table:ident $address:expr, $format:ident $(($width:expr))?
                $(, $clause:ident $first:literal $(..= $last:literal)?)*;
        )*}
    )*) => {$(
        $(
            $(#[doc = $doc])*
            #[doc = ""]
            #[doc = concat!(
                "`", stringify!($table), " ", stringify!($address), ", ", stringify!($format $(($width))?),
                $(", ", stringify!($clause), " ", stringify!($first), $("..=", stringify!($last),)?)*
                "`; ", $section, "."
            )]
            $vis const $name: $crate::__point!(type $device, $type, [$($count)?] $(, $access)?) = {
                let point = $crate::__point!(
                    new $type, $table $address, $format $(($width))? $(, $clause $first $(..= $last)?)*
                );
                $crate::__point!(repeat point $(, $count $(, $stride)?)?)
            };
        )*

        $(#[doc = $group_doc])*
        #[doc = ""]
        #[doc = concat!("Reading it gives [`", stringify!($values), "`]; ", $section, ".")]
        $vis const $group: $crate::point::Group<$device, $values $(, $crate::point::$group_access)?> =
            $crate::point::Group::declare();

        $(const _: () = assert!(
            $crate::point::__private::lies_in_a_block::<$device>($name.row()),
            concat!(
                "the row `", stringify!($name), "` lies in no block: correct its address, or add a block to `",
                stringify!($device), "::BLOCKS`"
            )
        );)*
        const _: () = $crate::point::__private::check_group($group);

        $crate::point::__private::paste! {
            $(#[doc = $group_doc])*
            #[derive(Clone, Debug, PartialEq)]
            #[non_exhaustive]
            $vis struct $values {$(
                $(#[doc = $doc])*
                pub [<# $name:lower>]: $crate::__point!(field $type $(, $count)?),
            )*}

            $crate::__serde!(struct $values { $([<# $name:lower>] [<Of $name>]: $type [$($count)?],)* });
            $crate::__defmt!(struct $values { $([<# $name:lower>] [<Of $name>]: $type [$($count)?],)* });

            impl $crate::point::GroupValues for $values {
                type Words = [u16; $crate::point::__private::group_words(&[$($name.row()),*])];
                const BLANK: Self::Words = [0; $crate::point::__private::group_words(&[$($name.row()),*])];
                const ROWS: &'static [$crate::point::Row] = &[$($name.row()),*];
                const INFO: $crate::point::GroupInfo = $crate::point::GroupInfo::declare(
                    stringify!([<$group:lower>]),
                    concat!($($group_doc),*),
                    &[$($crate::point::PointInfo::declare::<$type>(
                        stringify!([<$name:lower>]), concat!($($doc),*), $name.row(),
                    )$(.with_clause(stringify!($clause), concat!($first)))*),*],
                );

                fn decode(cursor: &mut $crate::point::__private::Cursor<'_>) -> Self {
                    Self { $([<# $name:lower>]: $crate::point::__private::Slot::take($name, cursor)),* }
                }

                #[inline(always)]
                fn accepts(offer: &$crate::point::__private::Offer<'_>) -> bool {
                    true $(&& $name.accepts(offer))*
                }
            }
        }
    )*};
}

/// Declares a record: a struct whose fields lie at fixed offsets in some registers.
///
/// Use it as the type of a point or series with `Words(width)`. Rows are as in
/// [`points!`](crate::points), with an offset in place of table and address. Each field also
/// gets a constant in upper case, for [`Point::field`](crate::point::Point::field).
///
/// With this crate's feature `serde` or `defmt` on, the macro implements those traits for the type.
/// Any crate in a build can turn a feature on, so do not derive or implement them yourself: turn
/// the feature on.
///
/// ```
/// use modbus_rtu_core::quantity::Current;
///
/// modbus_rtu_core::record! {
///     /// One trip.
///     pub struct Trip: 3 words {
///         /// What tripped.
///         cause: u16 = 0, U16;
///         /// The current at that moment.
///         current: Current = 1, U32, scale 0.1;
///     }
/// }
/// assert_eq!(Trip::CURRENT.span().start(), 1);
/// ```
#[macro_export]
macro_rules! record {
    ($(
        $(#[$record_doc:meta])*
        $vis:vis struct $record:ident: $words:literal words {$(
            $(#[doc = $doc:literal])*
            $name:ident: $type:ty $(as $access:ident)? = $offset:expr, $format:ident $(($width:expr))?
                $(, $clause:ident $first:literal $(..= $last:literal)?)*;
        )*}
    )*) => {$(
        $(#[$record_doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        $vis struct $record {$(
            $(#[doc = $doc])*
            pub $name: $type,
        )*}

        $crate::point::__private::paste! {
            impl $record {$(
                $(#[doc = $doc])*
                #[doc = ""]
                #[doc = concat!(
                    "`offset ", stringify!($offset), ", ", stringify!($format $(($width))?),
                    $(", ", stringify!($clause), " ", stringify!($first), $("..=", stringify!($last),)?)* "`"
                )]
                pub const [<$name:upper>]: $crate::__point!(type Self, $type, [] $(, $access)?) = $crate::__point!(
                    new $type, Holding $offset, $format $(($width))? $(, $clause $first $(..= $last)?)*
                );
            )*}

            const _: () = {$(
                assert!($record::[<$name:upper>].span().end() <= $words, "a field lies outside its record");
            )*};

            $crate::__serde!(struct $record { $($name [<Of $name>]: $type [],)* });
            $crate::__defmt!(struct $record { $($name [<Of $name>]: $type [],)* });

            impl $crate::point::Value for $record {
                const WORDS: u16 = $words;
                const ROWS: &'static [$crate::point::Row] = &[$(Self::[<$name:upper>].row()),*];
                const FIELDS: &'static [$crate::point::PointInfo] = &[$(
                    $crate::point::PointInfo::declare::<$type>(stringify!($name), concat!($($doc),*), Self::[<$name:upper>].row())
                        $(.with_clause(stringify!($clause), concat!($first)))*
                ),*];

                fn decode(raw: $crate::point::Raw<'_>) -> Self {
                    Self { $($name: raw.field(Self::[<$name:upper>])),* }
                }

                fn fits(raw: $crate::point::Raw<'_>) -> bool {
                    true $(&& raw.field_fits(Self::[<$name:upper>]))*
                }

                fn encode(&self, raw: &mut $crate::point::RawMut<'_>) -> ::core::result::Result<(), $crate::quantity::ValueError> {
                    $(raw.set_field(Self::[<$name:upper>], &self.$name)?;)*
                    ::core::result::Result::Ok(())
                }

                fn describe(&self, visit: &mut dyn FnMut($crate::point::Reading<'_>)) {
                    visit($crate::point::Reading::Text(&format_args!("{self:?}")));
                }

                fn is_documented(&self) -> bool {
                    true $(&& $crate::point::Value::is_documented(&self.$name))*
                }
            }
        }

        /// The record that zeroed registers hold.
        impl ::core::default::Default for $record {
            fn default() -> Self {
                let blank: $crate::point::Point<(), Self> = $crate::__point!(new Self, Holding 0, Words($words));
                <Self as $crate::point::Value>::decode($crate::point::Raw::new(&[], blank.encoding()))
            }
        }
    )*};
}

/// The pieces of a row that depend on whether it has a count.
#[doc(hidden)]
#[macro_export]
macro_rules! __point {
    (type $device:ty, $type:ty, [] $(, $access:ident)?) => {
        $crate::point::Point<$device, $type $(, $crate::point::$access)?>
    };
    (type $device:ty, $type:ty, [$count:literal] $(, $access:ident)?) => {
        $crate::point::Series<$device, $type, $count $(, $crate::point::$access)?>
    };
    (field $type:ty) => { $type };
    (field $type:ty, $count:literal) => { [$type; $count] };
    (repeat $point:ident) => { $point.placed($point.span().count()) };
    (repeat $point:ident, $count:literal) => { $crate::point::Series::declare($point, $point.span().count()) };
    (repeat $point:ident, $count:literal, $stride:literal) => { $crate::point::Series::declare($point, $stride) };
    (
        new $type:ty, $table:ident $address:expr, $format:ident $(($width:expr))?
        $(, $clause:ident $first:literal $(..= $last:literal)?)*
    ) => {{
        let encoding = const {
            &$crate::point::__private::Draft::new::<$type>($crate::point::Format::$format $(($width))?)
                $(.next(concat!($first)).$clause(stringify!($first) $(, stringify!($last))?))*
                .finish()
        };
        let span = $crate::point::Span::new($crate::wire::Table::$table, $address, encoding.format().count());
        $crate::point::Point::declare(span, encoding)
    }};
}
