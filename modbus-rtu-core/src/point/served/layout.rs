//! A table as the handler sees it, and the macro that makes one of groups.

use super::Rule;
use crate::point::locked::{head, is_short};
use crate::point::number::Head;
use crate::point::{Access, Encoding, Kind, Point, Raw, Row, Series, Span, Value};
use crate::slave::Functions;
use crate::wire::Table;

/// A table that can be [`Served`](super::Served). [`layout!`](crate::layout) implements it for a
/// device in Rust, and a table that is read at run time implements it itself.
pub trait Layout {
    /// The ranges of addresses that exist. The registers hold them back to back.
    fn blocks(&self) -> &[Span];

    /// A rule for each row. The lock is held for the shortest time if they are in the order of their
    /// addresses.
    fn rules(&self) -> &[Rule];

    /// Whether `words` suit every writable row whose addresses are exactly `span`. Text is offered a
    /// register at a time.
    fn accepts(&self, span: Span, words: &[u16]) -> bool;

    /// The functions that read and write the blocks.
    fn functions(&self) -> Functions {
        functions(self.blocks())
    }
}

/// Makes a device's groups a [`Layout`](crate::point::Layout), so that it can be
/// [`Served`](crate::point::Served): `layout!(Meter: MEASURES, SETTINGS);`.
///
/// It does not compile if a writable row shares bits with another, unless one of them has the
/// clause `overlaps`. The addresses of a group that is left out are served as reserved ones.
#[macro_export]
macro_rules! layout {
    ($device:ty: $($group:expr),+ $(,)?) => {
        #[allow(long_running_const_eval, reason = "every row is compared with every writable one")]
        const _: () = {
            use $crate::point::__private::{Offer, Rules, functions};

            const __ROWS: &[&[$crate::point::Row]] = &[$({
                let group: $crate::point::Group<$device, _, _> = $group;
                group.rows()
            }),+];
            const __ALL: Rules<{ Rules::count(__ROWS) }> = Rules::new(__ROWS);
            const __RULES: [$crate::point::Rule; __ALL.joined_len()] = __ALL.joined();

            impl $crate::point::Layout for $device {
                fn blocks(&self) -> &[$crate::point::Span] {
                    <Self as $crate::point::Map>::BLOCKS
                }

                fn rules(&self) -> &[$crate::point::Rule] {
                    &__RULES
                }

                fn accepts(&self, span: $crate::point::Span, words: &[u16]) -> bool {
                    let offer = Offer::new(span, words);
                    true $(&& $group.accepts(&offer))+
                }

                #[inline]
                fn functions(&self) -> $crate::slave::Functions {
                    const { functions(<Self as $crate::point::Map>::BLOCKS) }
                }
            }
        };
    };
}

/// The functions for the tables of `blocks`.
pub const fn functions(mut blocks: &[Span]) -> Functions {
    let mut all = Functions::empty();
    while let [block, rest @ ..] = blocks {
        all = all.union(match block.table() {
            Table::Coils => Functions::COILS,
            Table::Discrete => Functions::READ_DISCRETE_INPUTS,
            Table::Input => Functions::READ_INPUT_REGISTERS,
            Table::Holding => Functions::HOLDING_REGISTERS,
        });
        blocks = rest;
    }
    all
}

/// A rule for each single value of a table, while it compiles.
#[derive(Debug)]
pub struct Rules<const N: usize> {
    rules: [Rule; N],
    may_overlap: [bool; N],
    len: usize,
}

impl Rules<0> {
    /// How many single values the groups have.
    pub const fn count(groups: &[&[Row]]) -> usize {
        Self::collect(groups).len
    }
}

impl<const N: usize> Rules<N> {
    /// Fails the build if two rows collide.
    pub const fn new(groups: &[&[Row]]) -> Self {
        let all = Self::collect(groups);
        let mut one = 0;
        while one < N {
            let mut other = if all.rules[one].access.is_writable() { 0 } else { N };
            while other < N {
                assert!(
                    one == other
                        || !all.rules[one].collides(&all.rules[other])
                        || all.may_overlap[one]
                        || all.may_overlap[other],
                    "a writable row shares bits with another row: correct its address, or give it the clause `overlaps`"
                );
                other += 1;
            }
            one += 1;
        }
        all
    }

    const fn collect(mut groups: &[&[Row]]) -> Self {
        let mut all = Self { rules: [Rule::NONE; N], may_overlap: [false; N], len: 0 };
        while let [group, later @ ..] = groups {
            let mut rows = *group;
            while let [row, rest @ ..] = rows {
                all.add(row);
                rows = rest;
            }
            groups = later;
        }
        all
    }

    const fn add(&mut self, row: &Row) {
        let mut index = 0;
        while index < row.repeats {
            let record = Row { span: row.nth(index), ..*row };
            let mut fields = row.fields;
            if fields.is_empty() {
                if self.len < N {
                    self.rules[self.len] = Rule::new(record.span, row.encoding, row.access);
                    self.may_overlap[self.len] = row.encoding.has & Encoding::OVERLAP != 0;
                }
                self.len += 1;
            }
            while let [field, rest @ ..] = fields {
                self.add(&field.within(&record));
                fields = rest;
            }
            index += 1;
        }
    }

    /// How many rules [`joined`](Self::joined) gives.
    pub const fn joined_len(&self) -> usize {
        self.join::<N>().1
    }

    /// The rules that matter, with like neighbours as one.
    pub const fn joined<const M: usize>(&self) -> [Rule; M] {
        self.join().0
    }

    const fn join<const M: usize>(&self) -> ([Rule; M], usize) {
        let (mut joined, mut len, mut index) = ([Rule::NONE; M], 0, 0);
        while index < N {
            let rule = &self.rules[index];
            if rule.matters() && (len == 0 || !joined[len - 1].join(rule)) {
                joined[len] = *rule;
                len += 1;
            }
            index += 1;
        }
        (joined, len)
    }
}

/// A new value, which is shown to every row of a compiled table.
#[derive(Debug)]
pub struct Offer<'a> {
    span: Span,
    words: &'a [u16],
    head: Head,
}

impl<'a> Offer<'a> {
    /// The `words` for `span`.
    #[inline(always)]
    pub fn new(span: Span, words: &'a [u16]) -> Self {
        Self { span, words, head: head(words) }
    }

    #[inline(always)]
    fn is_for(&self, span: Span) -> bool {
        self.span.start() == span.start()
            && self.span.table() as u8 == span.table() as u8
            && self.span.count() == span.count()
    }

    /// Whether it suits a single value of type `T`.
    #[inline(always)]
    fn suits<T: Value>(&self, encoding: &Encoding) -> bool {
        let bits = encoding.gather(self.head, false);
        if is_short(encoding) && T::from_point_bits(bits, encoding).is_some() {
            return encoding.check(bits).is_ok();
        }
        if matches!(encoding.kind, Kind::Text | Kind::WideText) {
            return true;
        }
        let raw = Raw::new(self.words, encoding);
        T::fits(raw) && T::decode(raw).is_documented() && raw.check().is_ok()
    }

    /// Whether it suits the fields of the records in `row`.
    fn suits_fields(&self, row: &Row) -> bool {
        let mut suits = true;
        row.for_each_value(&mut |field| {
            if field.is_writable() && self.is_for(field.span) {
                suits &= Raw::new(self.words, field.encoding).check().is_ok();
            }
        });
        suits
    }
}

impl<D, T: Value, A: Access> Point<D, T, A> {
    /// Whether `offer` is for another point, or suits this one. Inlined, it comes to a comparison
    /// or two, and the row takes no other flash.
    #[doc(hidden)]
    #[inline(always)]
    pub fn accepts(self, offer: &Offer<'_>) -> bool {
        match (A::WRITABLE, T::ROWS) {
            (false, _) => true,
            (true, []) => !offer.is_for(self.span()) || offer.suits::<T>(self.encoding()),
            (true, _) => offer.suits_fields(&self.row()),
        }
    }
}

impl<D, T: Value, const N: usize, A: Access> Series<D, T, N, A> {
    #[doc(hidden)]
    #[inline(always)]
    pub fn accepts(self, offer: &Offer<'_>) -> bool {
        !A::WRITABLE || self.iter().all(|record| record.accepts(offer))
    }
}
