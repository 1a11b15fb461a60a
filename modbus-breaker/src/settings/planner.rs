//! Finding out which settings can be restored, and in which order.

use modbus_rtu_core::point::Span;

use super::function::{Function, Harm, MAX_FUNCTIONS, Sources};
use super::{Role, Snapshot};
use crate::{Cause, Error, Label, Verdict};

/// More writes than any device has settings.
pub(super) const MAX_WRITES: usize = 256;

/// The writes of a restore, in their order.
#[derive(Clone, Debug, Default)]
pub(super) struct Route {
    pub(super) writes: heapless::Vec<Write, MAX_WRITES>,
    pub(super) hazard: Option<Hazard>,
}

impl Route {
    /// The name of the first setting whose writing does harm, if one does.
    pub(super) fn unsafe_from(&self, held: &Snapshot, target: &Snapshot) -> Option<Label<96>> {
        held.first_difference(target, Some(self.hazard?.1))
    }
}

/// The worst that an order does, and the write at which it first does harm.
type Hazard = (Harm, Span);

/// Some registers that change together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Write {
    pub(super) span: Span,
    /// What the register holds for the time being, if it does not get its final value yet.
    detour: Option<u16>,
}

impl Write {
    /// `state` after this write on the way to `target`.
    pub(super) fn applied(self, state: &Snapshot, target: &Snapshot) -> Snapshot {
        let mut next = state.clone();
        match self.detour {
            Some(word) => next.words_mut(self.span).fill(word),
            None => next.copy(target, self.span),
        }
        next
    }
}

/// The functions of a unit that holds `held`.
pub(super) struct Planner<'a> {
    held: &'a Snapshot,
    sources: [Sources; MAX_FUNCTIONS],
}

impl<'a> Planner<'a> {
    pub(super) fn new(held: &'a Snapshot, wanted: &Snapshot) -> Self {
        let planner = Self { held, sources: core::array::from_fn(|_| Sources::default()) };
        for function in planner.functions() {
            planner.harm(function, wanted, wanted);
        }
        planner
    }

    /// The settings of `wanted` that can be written, and those of `held` for the rest.
    pub(super) fn target(&self, wanted: &Snapshot) -> Snapshot {
        let mut target = self.held.clone();
        // What is held may be the target of a forced plan.
        target.is_forced = false;
        wanted.for_each_difference(self.held, |setting, _| {
            let is_odd = || (self.held.layout.is_odd)(self.held, wanted, setting.entry());
            if setting.is_restorable() && !is_odd() {
                target.put(setting);
            }
        });
        // Each round puts at least one setting back, so this ends.
        while self.skip_dependent(&mut target, wanted) {}
        target
    }

    /// Puts back what would make a function unsafe without a setting that was skipped.
    fn skip_dependent(&self, target: &mut Snapshot, wanted: &Snapshot) -> bool {
        let is_unsafe = |function: usize, state: &Snapshot| {
            let judge = |[state, old, new]: &[Function; 3]| match state.harm(old, new) {
                Harm::None if state.is_turned_on_without(old, new) => Harm::Acts,
                harm => harm,
            };
            self.worst(function, [state, self.held, wanted], judge) != Harm::None
        };
        let Some(function) = self.functions().find(|&function| is_unsafe(function, target)) else {
            return false;
        };
        // One setting is enough if it can be found, and best one that few other functions share.
        let (mut best, mut without_all) = (None, target.clone());
        target.for_each_difference(self.held, |setting, _| {
            let (entry, span) = (setting.entry(), setting.entry().row().span());
            if self.depends(function, span) {
                without_all.take_from(self.held, entry);
                let mut without = target.clone();
                without.take_from(self.held, entry);
                let shared = self.sharing(span).count();
                let is_better = best.as_ref().is_none_or(|&(least, _)| shared < least);
                if is_better && !is_unsafe(function, &without) {
                    best = Some((shared, without));
                }
            }
        });
        let next = best.map_or(without_all, |(_, without)| without);
        core::mem::replace(target, next) != *target
    }

    /// The way to `target`. It is empty on a unit that takes all its settings at once.
    pub(super) fn route<E>(&self, target: &Snapshot) -> Result<Route, Error<E>> {
        let Some(write_of) = self.held.layout.write_of else { return Ok(Route::default()) };
        let detour = (self.held.layout.detour)(self.held, target);
        let (mut spans, mut fits) = (heapless::Vec::<Span, { MAX_WRITES - 2 }>::new(), true);
        target.for_each_difference(self.held, |setting, _| {
            let span = write_of(setting.entry().row().span());
            let is_known = spans.contains(&span) || detour.is_some_and(|(own, _)| own == span);
            if setting.role() == Role::Restored && !is_known {
                fits &= spans.push(span).is_ok();
            }
        });
        if !fits {
            return Err(Error::new("checking", Cause::Unsupported, Verdict::NotSent));
        }
        let hazard = self.sort(&mut spans, target);

        let away_from = |end: &Snapshot| detour.filter(|&(span, word)| end.words(span) != [word]);
        let first = away_from(self.held).map(|(span, word)| Write { span, detour: Some(word) });
        let rest = spans.into_iter().chain(away_from(target).map(|(span, _)| span));
        let writes = first.into_iter().chain(rest.map(|span| Write { span, detour: None }));
        Ok(Route { writes: writes.collect(), hazard })
    }

    /// Sorts `writes`, which lead to `target`, so that each does no harm.
    ///
    /// If no write is left that does none, the one that does least goes next.
    fn sort(&self, writes: &mut [Span], target: &Snapshot) -> Option<Hazard> {
        let (mut state, mut hazard) = (self.held.clone(), None::<Hazard>);
        let mut tolerated = [Harm::None; MAX_FUNCTIONS];
        let mut sorted = 0;
        while sorted < writes.len() {
            let (sorted_before, mut least) = (sorted, None::<Hazard>);
            for index in sorted_before..writes.len() {
                let span = writes[index];
                state.copy(target, span);
                let harms = self.sharing(span).map(|function| {
                    Some(self.harm(function, &state, target)).filter(|&it| it > tolerated[function])
                });
                match harms.max().flatten() {
                    None => {
                        writes[sorted..=index].rotate_right(1);
                        sorted += 1;
                    }
                    Some(harm) => {
                        state.copy(self.held, span);
                        least = least.filter(|least| least.0 <= harm).or(Some((harm, span)));
                    }
                }
            }
            if let Some((harm, span)) = least.filter(|_| sorted == sorted_before) {
                state.copy(target, span);
                for function in self.sharing(span) {
                    tolerated[function] =
                        tolerated[function].max(self.harm(function, &state, target));
                }
                state.copy(self.held, span);
                hazard =
                    Some(hazard.map_or((harm, span), |(worst, first)| (worst.max(harm), first)));
            }
        }
        hazard
    }

    /// Whether the two settings belong to one function.
    pub(super) fn are_related(&self, one: Span, other: Span) -> bool {
        self.sharing(one).any(|function| self.depends(function, other))
    }

    fn functions(&self) -> core::ops::Range<usize> {
        0..self.held.layout.functions.len()
    }

    /// The functions that depend on the setting at `span`.
    fn sharing(&self, span: Span) -> impl Iterator<Item = usize> {
        let indices = self.held.layout.locate(span).unwrap_or_default();
        self.functions().filter(move |&function| self.sources[function].has(indices.clone()))
    }

    fn depends(&self, function: usize, span: Span) -> bool {
        self.sources[function].has(self.held.layout.locate(span).unwrap_or_default())
    }

    fn harm(&self, function: usize, state: &Snapshot, end: &Snapshot) -> Harm {
        self.worst(function, [state, self.held, end], |[state, old, new]| state.harm(old, new))
    }

    fn worst(
        &self,
        function: usize,
        states: [&Snapshot; 3],
        judge: fn(&[Function; 3]) -> Harm,
    ) -> Harm {
        self.sources[function].worst(self.held.layout.functions[function], states, judge)
    }
}
