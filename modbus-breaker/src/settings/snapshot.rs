//! A copy of all of a unit's settings.

use core::fmt;

use modbus_rtu_core::point::{Change, Chunk, Entry, Point, RawMut, Span, Value};
use modbus_rtu_core::quantity::ValueError;

use super::layout::MAX_WORDS;
use super::{Layout, Role, Setting};
use crate::{Cause, Error, Kind, Label, Nameplate, Verdict};

/// The settings of one unit at one moment, with its nameplate. It holds no password.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) layout: &'static Layout,
    nameplate: Nameplate,
    pub(super) sets_rating: bool,
    /// The [bits](Layout::optional_bit) of the optional settings that it has.
    present: u32,
    /// It is the target of a [forced](super::Plan::forced) plan.
    pub(super) is_forced: bool,
    words: [u16; MAX_WORDS],
}

impl Snapshot {
    /// For a driver: a snapshot of zeros, to be filled by [`absorb`](Self::absorb).
    pub const fn new(layout: &'static Layout, nameplate: Nameplate) -> Self {
        Self {
            layout,
            nameplate,
            sets_rating: layout.rating_setting().is_some(),
            present: 0,
            is_forced: false,
            words: [0; MAX_WORDS],
        }
    }

    /// For a driver: takes the settings that `chunk` holds.
    pub fn absorb(&mut self, chunk: &Chunk<'_>) {
        self.layout.for_each(|_, entry, _| {
            let Some(raw) = entry.raw(chunk) else { return };
            let span = entry.row().span();
            self.present |= self.layout.optional_bit(span);
            self.words_mut(span).iter_mut().zip(raw.words()).for_each(|(to, from)| *to = from);
        });
    }

    /// The kind of device.
    pub const fn kind(&self) -> Kind {
        self.layout.kind()
    }

    /// The unit that it was taken from.
    pub const fn nameplate(&self) -> &Nameplate {
        &self.nameplate
    }

    /// Whether the rated current is one of its settings, as on a relay with current transformers.
    pub const fn sets_rating(&self) -> bool {
        self.sets_rating
    }

    /// Declares the settings fit for the unit with `nameplate`, whatever its rating and variant.
    ///
    /// A threshold of 0.8 In stays 0.8 In, which on another rating means other amperes.
    pub fn set_nameplate(&mut self, nameplate: Nameplate) {
        self.nameplate = nameplate;
    }

    /// The value of `point`, if that is one of the settings. `D` must be this device's map.
    pub fn get<D, T: Value, A>(&self, point: Point<D, T, A>) -> Option<T> {
        let span = Some(point.span()).filter(|&span| self.has(span))?;
        Chunk::from_registers(span, self.words(span).into())?.get(point)
    }

    /// Gives the setting called `name` the value `text`, as a person types it. No unit is changed.
    ///
    /// # Errors
    /// There is no such setting, it cannot be restored, or it does not take the value.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), ValueError> {
        let mut found = Err(ValueError::NoSuchPoint);
        self.layout.for_each(|_, entry, role| {
            if entry.name() == name {
                found = if role == Role::Restored { Ok(entry) } else { Err(ValueError::ReadOnly) };
            }
        });
        let (entry, mut changed) = (found?, self.clone());
        let words = changed.words_mut(entry.row().span());
        entry.encode(text, words)?;
        entry.change::<()>(words)?;
        changed.present |= self.layout.optional_bit(entry.row().span());
        *self = changed;
        Ok(())
    }

    /// Calls `visit` with each setting, in the order of the device's name table.
    pub fn for_each(&self, mut visit: impl FnMut(Setting<'_>)) {
        self.layout.for_each(|_, entry, role| {
            if self.has(entry.row().span()) {
                visit(self.setting(&entry, role));
            }
        });
    }

    /// Calls `visit` with this snapshot's value and `other`'s, for each setting that differs.
    ///
    /// Between two kinds of device nothing is the same, so check [`kind`](Self::kind) first:
    /// `other`'s values then mean nothing.
    pub fn for_each_difference(
        &self,
        other: &Self,
        mut visit: impl FnMut(Setting<'_>, Setting<'_>),
    ) {
        self.layout.for_each(|_, entry, role| {
            let (ours, theirs) = (self.setting(&entry, role), other.setting(&entry, role));
            let is_unused = |snapshot| (self.layout.is_unused)(snapshot, &entry);
            let is_in_both = self.has(entry.row().span()) && other.has(entry.row().span());
            if self.kind() != other.kind()
                || is_in_both && ours != theirs && !(is_unused(self) && is_unused(other))
            {
                visit(ours, theirs);
            }
        });
    }

    /// Checks that these settings mean the same on the unit that `held` was taken from.
    ///
    /// # Errors
    /// [`Cause::OtherKind`], [`Cause::OtherVariant`] or [`Cause::OtherRating`].
    pub fn check_suits<E>(&self, held: &Self) -> Result<(), Error<E>> {
        let (ours, theirs) = (&self.nameplate, &held.nameplate);
        let cause = if self.kind() != held.kind() {
            Cause::OtherKind
        } else if ours.variant != theirs.variant {
            Cause::OtherVariant
        } else if ours.rating != theirs.rating && !self.sets_rating {
            Cause::OtherRating
        } else {
            return Ok(());
        };
        Err(Error::new("checking", cause, Verdict::NotSent))
    }

    /// For a driver: the changes that turn the restorable settings of `held` into these.
    ///
    /// # Errors
    /// [`Cause::Setting`] for the first value that may not be written, or that `N` has no room for.
    pub fn changes_from<D, E, const N: usize>(
        &self,
        held: &Self,
    ) -> Result<heapless::Vec<Change<D>, N>, Error<E>> {
        let mut changes = heapless::Vec::new();
        let add = |change| changes.push(change).map_err(|_| ValueError::Overflow);
        self.try_each_change(held, add).map(|()| changes)
    }

    /// Calls `take` with each of the [changes](Self::changes_from) until it refuses one.
    pub(super) fn try_each_change<D, E>(
        &self,
        held: &Self,
        mut take: impl FnMut(Change<D>) -> Result<(), ValueError>,
    ) -> Result<(), Error<E>> {
        let mut failure = None;
        self.for_each_difference(held, |wanted, _| {
            if wanted.role() != Role::Restored || failure.is_some() {
                return;
            }
            if let Err(error) = wanted.change().and_then(&mut take) {
                failure = Some(Cause::Setting(Label::of(wanted.name()), error));
            }
        });
        failure.map_or(Ok(()), |cause| Err(Error::new("checking", cause, Verdict::NotSent)))
    }

    /// The name of the first setting that is another in `other`, of those `within` a span or of all.
    pub(super) fn first_difference(&self, other: &Self, within: Option<Span>) -> Option<Label<96>> {
        let mut first = None;
        self.for_each_difference(other, |setting, _| {
            if within.is_none_or(|span| span.covers(setting.entry().row().span())) {
                first.get_or_insert_with(|| Label::of(setting.name()));
            }
        });
        first
    }

    /// Whether it has the setting at `span`, as it has all but optional ones.
    pub(super) fn has(&self, span: Span) -> bool {
        self.layout.optional_bit(span) & !self.present == 0
    }

    /// Takes over the value that `entry` has in `other`.
    pub(super) fn take_from(&mut self, other: &Self, entry: &Entry) {
        self.put(other.setting(entry, Role::Restored));
    }

    /// Takes over the registers at `span` from `other`.
    pub(super) fn copy(&mut self, other: &Self, span: Span) {
        self.words_mut(span).iter_mut().zip(other.words(span)).for_each(|(to, from)| *to = *from);
    }

    pub(super) fn setting<'a>(&'a self, entry: &'a Entry, role: Role) -> Setting<'a> {
        Setting { entry, role, words: self.words(entry.row().span()) }
    }

    /// Takes over the value of `setting`, and leaves alone the others that share its register.
    pub(super) fn put(&mut self, setting: Setting<'_>) {
        let (row, from) = (setting.entry.row(), setting.raw());
        self.present |= self.layout.optional_bit(row.span());
        let words = self.words_mut(row.span());
        if row.encoding().is_bit_field() {
            let mut to = RawMut::new(words, row.encoding());
            // Neither can fail, since the value comes from the same bits.
            let _ = if from.is_missing() { to.set_missing() } else { to.set_counts(from.counts()) };
        } else {
            words.iter_mut().zip(from.words()).for_each(|(to, from)| *to = from);
        }
    }

    /// For a driver: the registers at `span`, or none if it lies in no area.
    pub fn words(&self, span: Span) -> &[u16] {
        self.layout.locate(span).and_then(|indices| self.words.get(indices)).unwrap_or_default()
    }

    pub(super) fn words_mut(&mut self, span: Span) -> &mut [u16] {
        self.layout.locate(span).and_then(|indices| self.words.get_mut(indices)).unwrap_or_default()
    }
}

/// Two snapshots are equal if kind and settings are, whichever units they were taken from.
impl PartialEq for Snapshot {
    fn eq(&self, other: &Self) -> bool {
        let mut same = self.kind() == other.kind();
        self.for_each_difference(other, |_, _| same = false);
        same
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut snapshot = f.debug_struct(self.kind().name());
        self.for_each(|setting| {
            snapshot.field(setting.name(), &format_args!("{setting}"));
        });
        snapshot.finish()
    }
}
