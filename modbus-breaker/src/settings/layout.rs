//! Which points of a device are its settings.

use core::ops::Range;

use modbus_rtu_core::point::{Entry, GroupInfo, Span, Spans};

use super::function::MAX_FUNCTIONS;
use super::{Describe, Snapshot};
use crate::Kind;

/// The most registers in a snapshot.
pub(super) const MAX_WORDS: usize = 512;

/// What a snapshot does with one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// It is saved, compared and restored.
    Restored,
    /// It is saved and compared, but can only be changed at the unit.
    Compared,
    /// It is left out, as are the clock, outputs, counters, bus parameters and passwords.
    Ignored,
}

/// For a driver: where the settings of its device are.
///
/// It implements [`Spans`], so `take_spans` reads them all in the fewest requests.
#[derive(Debug)]
pub struct Layout {
    kind: Kind,
    areas: &'static [Span],
    groups: &'static [GroupInfo],
    role: fn(&Entry) -> Role,
    rating_setting: Option<&'static str>,
    pub(super) is_unused: fn(&Snapshot, &Entry) -> bool,
    pub(super) is_odd: fn(&Snapshot, &Snapshot, &Entry) -> bool,
    pub(super) optional: Option<Span>,
    pub(super) functions: &'static [Describe],
    pub(super) write_of: Option<fn(Span) -> Span>,
    pub(super) detour: Detour,
}

type Detour = fn(&Snapshot, &Snapshot) -> Option<(Span, u16)>;

impl Layout {
    /// The entries of `groups`, each in the role that `role` gives it.
    ///
    /// `areas` must cover every entry that is not ignored. Settings files store the entries'
    /// names and must be complete, so neither the names nor their roles may ever change. A setting
    /// that is added later must be [optional](Self::with_optional).
    ///
    /// # Panics
    /// If the areas have more than 512 registers. In a constant, that is a compile error.
    pub const fn new(
        kind: Kind,
        areas: &'static [Span],
        groups: &'static [GroupInfo],
        role: fn(&Entry) -> Role,
    ) -> Self {
        let (mut rest, mut words) = (areas, 0);
        while let [area, tail @ ..] = rest {
            (rest, words) = (tail, words + area.count() as usize);
        }
        assert!(words <= MAX_WORDS, "a snapshot holds at most 512 registers");
        Self {
            kind,
            areas,
            groups,
            role,
            rating_setting: None,
            is_unused: |_, _| false,
            is_odd: |_, _, _| false,
            optional: None,
            functions: &[],
            write_of: None,
            detour: |_, _| None,
        }
    }

    /// Names the setting that holds the rated current, on a device where that is one.
    ///
    /// A snapshot then suits a unit with another rating, since restoring it sets the rating too.
    #[must_use]
    pub const fn with_rating_setting(mut self, name: &'static str) -> Self {
        self.rating_setting = Some(name);
        self
    }

    /// Says which settings of a snapshot mean nothing, such as the fields of an empty alarm slot.
    ///
    /// Two snapshots do not differ in a setting that is unused in both.
    #[must_use]
    pub const fn with_unused(mut self, is_unused: fn(&Snapshot, &Entry) -> bool) -> Self {
        self.is_unused = is_unused;
        self
    }

    /// Says which values a unit can hold, although it would refuse them or might. A restore skips
    /// them. `is_odd` gets the settings held, those wanted, and the entry in question.
    #[must_use]
    pub const fn with_odd(mut self, is_odd: fn(&Snapshot, &Snapshot, &Entry) -> bool) -> Self {
        self.is_odd = is_odd;
        self
    }

    /// Names the settings that a unit or a file may lack. They are then neither compared nor
    /// restored.
    ///
    /// # Panics
    /// If `span` has more than 32 registers. In a constant, that is a compile error.
    #[must_use]
    pub const fn with_optional(mut self, span: Span) -> Self {
        assert!(span.count() <= 32, "at most 32 registers are optional");
        self.optional = Some(span);
        self
    }

    /// Says what the settings do together. A restore finds a safe order from that, and which
    /// settings to skip along with one that cannot be written.
    ///
    /// # Panics
    /// With more than 48 functions. In a constant, that is a compile error.
    #[must_use]
    pub const fn with_functions(mut self, functions: &'static [Describe]) -> Self {
        assert!(functions.len() <= MAX_FUNCTIONS, "a device has at most 48 functions");
        self.functions = functions;
        self
    }

    /// Says that each write takes effect by itself, so that the driver must follow
    /// [`Steps`](super::Steps). `write_of` gives the registers that are written along with a setting.
    #[must_use]
    pub const fn one_by_one(mut self, write_of: fn(Span) -> Span) -> Self {
        self.write_of = Some(write_of);
        self
    }

    /// Names a register and the word that it must hold while the others are written, if the way
    /// from the settings held to those wanted needs one. It must be part of no function.
    #[must_use]
    pub const fn with_detour(
        mut self,
        detour: fn(&Snapshot, &Snapshot) -> Option<(Span, u16)>,
    ) -> Self {
        self.detour = detour;
        self
    }

    /// The kind of device.
    pub const fn kind(&self) -> Kind {
        self.kind
    }

    pub(super) const fn rating_setting(&self) -> Option<&'static str> {
        self.rating_setting
    }

    /// Calls `visit` with the group, entry and role of each setting.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&'static str, Entry, Role)) {
        for group in self.groups {
            group.for_each_entry(&mut |entry| match (self.role)(&entry) {
                Role::Ignored => {}
                role => visit(group.name(), entry, role),
            });
        }
    }

    /// The bit that stands for the setting at `span` if it is optional, and otherwise 0.
    pub(super) fn optional_bit(&self, span: Span) -> u32 {
        let optional = self.optional.filter(|optional| optional.covers(span));
        optional.map_or(0, |optional| 1 << (span.start() - optional.start()))
    }

    /// Where the registers of `span` lie in a snapshot, which holds the areas back to back.
    pub(crate) fn locate(&self, span: Span) -> Option<Range<usize>> {
        let mut base = 0;
        for area in self.areas {
            if area.covers(span) {
                let start = base + usize::from(span.start() - area.start());
                return Some(start..start + usize::from(span.count()));
            }
            base += usize::from(area.count());
        }
        None
    }
}

impl<D> Spans<D> for Layout {
    fn for_each_span(&self, visit: &mut dyn FnMut(Span)) {
        self.for_each(|_, entry, _| visit(entry.row().span()));
    }
}
