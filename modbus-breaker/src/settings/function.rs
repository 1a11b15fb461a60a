//! What a device says of its settings: which of them make up each of its functions.

use core::cell::Cell;

use modbus_rtu_core::point::{Point, Raw, Span};

use super::Snapshot;
use super::layout::MAX_WORDS;

/// The most functions of one device.
pub(super) const MAX_FUNCTIONS: usize = 48;
/// How many conditions [`View::assumes`] knows.
const CONDITIONS: u8 = 5;

/// For a driver: tells what one function of the unit does under some settings.
pub type Describe = fn(&View<'_>) -> Function;

/// For a driver: one thing that a unit does, such as a protection stage, under some settings.
///
/// On the way between two sets of settings it must not act where it would under neither. A
/// protection must also act wherever it would under both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    nature: Nature,
    is_on: bool,
    parts: heapless::Vec<Part, 12>,
    outputs: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Nature {
    Signal,
    Protection,
    Forbidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Level(Option<u32>),
    Choice(u32),
}

/// How bad a state on the way is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Harm {
    None,
    ProtectsLess,
    Acts,
    Forbidden,
}

impl Function {
    const fn new(nature: Nature, is_on: bool) -> Self {
        Self { nature, is_on, parts: heapless::Vec::new(), outputs: 0 }
    }

    /// A function that protects while it `is_on`.
    pub const fn protection(is_on: bool) -> Self {
        Self::new(Nature::Protection, is_on)
    }

    /// A function that signals while it `is_on`. It may be off for a moment.
    pub const fn signal(is_on: bool) -> Self {
        Self::new(Nature::Signal, is_on)
    }

    /// What must not come about on the way even with the breaker open, such as closing it, or
    /// settings that the unit refuses.
    pub const fn forbidden(comes_about: bool) -> Self {
        Self::new(Nature::Forbidden, comes_about)
    }

    /// Adds a threshold or a delay: the higher it is, the less sensitive is the function. It is
    /// `None` while it is not in use.
    ///
    /// # Panics
    /// With more than twelve levels and choices.
    #[must_use]
    pub fn level(self, level: impl Into<Option<u32>>) -> Self {
        self.with(Part::Level(level.into()))
    }

    /// Adds a choice whose values have no order, such as a curve. It changes only while the levels
    /// are no more sensitive than at either end.
    ///
    /// # Panics
    /// With more than twelve levels and choices.
    #[must_use]
    pub fn choice(self, choice: u32) -> Self {
        self.with(Part::Choice(choice))
    }

    /// Says what it drives, with a bit for each output.
    #[must_use]
    pub const fn driving(mut self, outputs: u64) -> Self {
        self.outputs = outputs;
        self
    }

    fn with(mut self, part: Part) -> Self {
        self.parts.push(part).expect("a function has at most twelve levels and choices");
        self
    }

    /// The safety rule. It judges this state of a function on its way from `old` to `new`.
    pub(super) fn harm(&self, old: &Self, new: &Self) -> Harm {
        let (is_like_old, is_like_new) = (self.is_within(old), self.is_within(new));
        let is_one_of = |(own, (old, new))| own == old || own == new;
        // Under a choice that only one end has, the levels can be compared with that end alone.
        let needed = [(is_like_old, !self.chooses_as(new)), (is_like_new, !self.chooses_as(old))];
        let is_covered = (is_like_old || is_like_new)
            && needed.iter().all(|&(is_like, is_needed)| is_like || !is_needed)
            && self.choices().zip(old.choices().zip(new.choices())).all(is_one_of);
        let outputs = |end: &Self, is_like: bool| if is_like { end.outputs } else { 0 };
        let allowed = outputs(old, is_like_old) | outputs(new, is_like_new);
        if self.is_on && !(is_covered && self.outputs & !allowed == 0) {
            return if self.nature == Nature::Forbidden { Harm::Forbidden } else { Harm::Acts };
        }

        let mut levels = self.levels().zip(old.levels().zip(new.levels()));
        let protects = self.is_on
            && levels.all(|(own, (old, new))| own <= old.max(new))
            && old.outputs & new.outputs & !self.outputs == 0;
        let must_protect = self.nature == Nature::Protection && old.is_on && new.is_on;
        if must_protect && !protects { Harm::ProtectsLess } else { Harm::None }
    }

    /// Whether it has been turned on since `old`, but with other values than those `wanted`.
    pub(super) fn is_turned_on_without(&self, old: &Self, wanted: &Self) -> bool {
        self.is_on && !old.is_on && self != wanted
    }

    /// Whether `end` is on, and at least as sensitive in every level.
    fn is_within(&self, end: &Self) -> bool {
        let mut pairs = self.levels().zip(end.levels());
        end.is_on && pairs.all(|(own, end)| own.is_none() || own >= end)
    }

    fn chooses_as(&self, end: &Self) -> bool {
        self.choices().eq(end.choices())
    }

    fn choices(&self) -> impl Iterator<Item = u32> {
        self.parts.iter().filter_map(|part| match part {
            Part::Choice(choice) => Some(*choice),
            Part::Level(_) => None,
        })
    }

    fn levels(&self) -> impl Iterator<Item = Option<u32>> {
        self.parts.iter().filter_map(|part| match part {
            Part::Level(level) => Some(*level),
            Part::Choice(_) => None,
        })
    }
}

/// For a driver: the settings that a [`Function`] is described from.
///
/// It notes what is read, which is how a restore knows which settings depend on each other.
pub struct View<'a> {
    snapshot: &'a Snapshot,
    conditions: u8,
    sources: &'a Sources,
}

impl core::fmt::Debug for View<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("View").finish_non_exhaustive()
    }
}

impl View<'_> {
    /// The counts of `point`, before any scale or `true_when`.
    pub fn counts<D, T, A>(&self, point: Point<D, T, A>) -> u32 {
        Raw::new(self.words(point.span()), point.encoding()).counts() as u32
    }

    /// The registers at `span`.
    pub fn words(&self, span: Span) -> &[u16] {
        self.sources.note(self.snapshot.layout.locate(span).unwrap_or_default());
        self.snapshot.words(span)
    }

    /// One of five conditions that no setting decides, such as the level at an input. They are
    /// numbered from 0, and the way must be safe whichever of them hold.
    pub fn assumes(&self, condition: u8) -> bool {
        let bit = 1 << (condition % CONDITIONS);
        self.sources.conditions.set(self.sources.conditions.get() | bit);
        self.conditions & bit != 0
    }
}

/// The registers and conditions that one function has been seen to depend on.
#[derive(Clone, Default)]
pub(super) struct Sources {
    registers: [Cell<u32>; MAX_WORDS / 32],
    conditions: Cell<u8>,
}

impl Sources {
    fn note(&self, indices: core::ops::Range<usize>) {
        for index in indices {
            let cell = &self.registers[index / 32];
            cell.set(cell.get() | 1 << (index % 32));
        }
    }

    pub(super) fn has(&self, mut indices: core::ops::Range<usize>) -> bool {
        indices.any(|index| self.registers[index / 32].get() >> (index % 32) & 1 == 1)
    }

    /// The worst that `judge` finds of the function in the three `states`, under any conditions.
    pub(super) fn worst(
        &self,
        describe: Describe,
        states: [&Snapshot; 3],
        judge: fn(&[Function; 3]) -> Harm,
    ) -> Harm {
        loop {
            let known = self.conditions.get();
            let harm = (0..1 << CONDITIONS).filter(|held| held & !known == 0).map(|conditions| {
                judge(
                    &states.map(|snapshot| describe(&View { snapshot, conditions, sources: self })),
                )
            });
            let worst = harm.max().unwrap_or(Harm::None);
            // One condition may lead to a question about another.
            if self.conditions.get() == known {
                return worst;
            }
        }
    }
}
