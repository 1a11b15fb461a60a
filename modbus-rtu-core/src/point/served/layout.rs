//! A table as the handler sees it, and the macro that makes one of groups.

use super::{Rule, functions};
use crate::point::Span;
use crate::slave::Functions;
use crate::wire::MAX_WRITE_BITS;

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

    /// The factory setting of each register where that is not zero, with its index among the
    /// registers. [`Served::reset`](super::Served::reset) stores them.
    fn factory(&self) -> &[(u16, u16)] {
        &[]
    }

    /// Lends `work` at least `_len` words, or fewer if the table can take no write of so many items.
    /// By default there is room for any write, which takes 4 KB of stack.
    fn with_room<R>(_len: usize, work: impl FnOnce(&mut [u16]) -> R) -> R {
        work(&mut [0; MAX_WRITE_BITS as usize])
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
            use $crate::point::__private::{Factory, Offer, Rules, functions};

            const __ROWS: &[&[$crate::point::Row]] = &[$({
                let group: $crate::point::Group<$device, _, _> = $group;
                group.rows()
            }),+];
            const __ALL: Rules<{ Rules::count(__ROWS) }> = Rules::new(__ROWS);
            const __RULES: [$crate::point::Rule; __ALL.joined_len()] = __ALL.joined();

            const __FACTORY: Factory<$device, { $crate::point::image_len::<$device>() }> = Factory::new(__ROWS);

            impl $crate::point::Layout for $device {
                fn blocks(&self) -> &[$crate::point::Span] {
                    <Self as $crate::point::Map>::BLOCKS
                }

                fn rules(&self) -> &[$crate::point::Rule] {
                    &__RULES
                }

                #[inline]
                fn accepts(&self, span: $crate::point::Span, words: &[u16]) -> bool {
                    let offer = Offer::new(span, words);
                    true $(&& $group.accepts(&offer))+
                }

                fn factory(&self) -> &[(u16, u16)] {
                    const { &__FACTORY.listed::<{ __FACTORY.count() }>() }
                }

                #[inline(always)]
                fn with_room<R>(_: usize, work: impl FnOnce(&mut [u16]) -> R) -> R {
                    work(&mut [0; __ALL.longest_write()])
                }

                #[inline]
                fn functions(&self) -> $crate::slave::Functions {
                    const { functions(<Self as $crate::point::Map>::BLOCKS) }
                }
            }
        };
    };
}
