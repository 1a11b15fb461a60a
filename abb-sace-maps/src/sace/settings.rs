//! A copy of a unit's settings, for both sides to check by the same rules.

use modbus_rtu_core::point::{Change, Image, Map, Point, Raw, Row, Span, Value};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::wire::Table;

/// The registers of some areas, `N` in all.
///
/// An area is where settings in use are read. On every unit, new ones are written to the holding
/// registers with the same addresses. An area may include registers that only the rules need.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Settings<const N: usize> {
    areas: &'static [Span],
    words: [u16; N],
}

/// Where the new values of `span` are written.
pub(super) const fn staging(span: Span) -> Span {
    Span::new(Table::Holding, span.start(), span.count())
}

impl<const N: usize> Settings<N> {
    pub(super) const fn new(areas: &'static [Span]) -> Self {
        Self { areas, words: [0; N] }
    }

    /// What a model would use if its session ended now.
    pub(crate) fn staged<D: Map, const M: usize>(
        image: &Image<D, M>,
        areas: &'static [Span],
    ) -> Self {
        let mut settings = Self::new(areas);
        for (register, word) in settings.registers().zip(&mut settings.words) {
            let stored = image.words(staging(register)).or_else(|_| image.words(register));
            *word = stored.ok().and_then(<[u16]>::first).copied().unwrap_or(0);
        }
        settings
    }

    /// The value of `point`. Outside the areas, registers read as zero.
    pub(crate) fn get<D, T: Value, A>(&self, point: Point<D, T, A>) -> T {
        T::decode(Raw::new(self.words(point.span()), point.encoding()))
    }

    /// The registers of `row`, to [check](Raw::check) against its range.
    pub(crate) fn raw(&self, row: Row) -> Raw<'_> {
        Raw::new(self.words(row.span()), row.encoding())
    }

    /// The registers at `span`, or none if it lies in no area.
    pub(crate) fn words(&self, span: Span) -> &[u16] {
        self.indices(span).and_then(|indices| self.words.get(indices)).unwrap_or_default()
    }

    pub(super) fn words_mut(&mut self, span: Span) -> &mut [u16] {
        self.indices(span).and_then(|indices| self.words.get_mut(indices)).unwrap_or_default()
    }

    /// These settings after `changes`, of which later ones win.
    pub(crate) fn with<D>(&self, changes: &[Change<D>]) -> Result<Self, ValueError> {
        let mut changed = self.clone();
        let inside = changes
            .iter()
            .all(|change| change.apply(change.span(), changed.words_mut(change.span())));
        if inside { Ok(changed) } else { Err(ValueError::ReadOnly) }
    }

    pub(super) const fn areas(&self) -> &'static [Span] {
        self.areas
    }

    fn registers(&self) -> impl Iterator<Item = Span> + use<N> {
        self.areas.iter().flat_map(|&area| pieces(area, 1))
    }

    fn indices(&self, span: Span) -> Option<core::ops::Range<usize>> {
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

/// `span` in pieces of at most `size` registers.
pub(super) fn pieces(span: Span, size: u16) -> impl Iterator<Item = Span> {
    (0..span.count()).step_by(size.max(1).into()).map(move |offset| {
        Span::new(span.table(), span.start() + offset, size.min(span.count() - offset))
    })
}
