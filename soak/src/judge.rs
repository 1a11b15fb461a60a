//! Whether a state on the way from old settings to new ones is safe.
//!
//! A device's [`Manual`] says what a set of settings does, as a list of [`Function`]s. The judge
//! compares those of a state with those of both ends. It does so for every load and every level at
//! the inputs, since either may change at any moment. It knows nothing of any order of writing.

use std::fmt;

use crate::manual::Manual;
use crate::settings::Settings;

/// What a function is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    /// It trips on the phase current. Its first limit is in thousandths of In.
    Phase,
    /// It trips on the current to earth. Its first limit is in thousandths of In.
    Earth,
    /// It protects in another way.
    Protects,
    /// It only signals, so it may be off on the way.
    Signals,
    /// It closes the breaker, so an open breaker does not make it harmless.
    Closes,
}

/// One thing that a unit can do by itself, as some settings have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Function {
    pub(crate) name: &'static str,
    pub(crate) duty: Duty,
    pub(crate) is_on: bool,
    /// The threshold, and then whatever else holds it back. Higher is less sensitive in each.
    pub(crate) limits: [u32; 4],
    /// What it measures. Thresholds of two sources do not compare.
    source: u16,
    /// Its curve. The manuals have no formulas, so delays of two curves do not compare.
    curve: u16,
    /// Which setting gives the delay, where the curve chooses among several.
    dial: u16,
    /// One bit for each contact or lamp that it drives.
    outputs: u32,
}

impl Function {
    pub(crate) fn new(name: &'static str, duty: Duty, is_on: bool, given: &[u32]) -> Self {
        let mut limits = [0; 4];
        limits[..given.len()].copy_from_slice(given);
        Self { name, duty, is_on, limits, source: 0, curve: 0, dial: 0, outputs: 0 }
    }

    pub(crate) fn source(self, source: u16) -> Self {
        Self { source, ..self }
    }

    pub(crate) fn curve(self, curve: u16, dial: u16) -> Self {
        Self { curve, dial, ..self }
    }

    pub(crate) fn outputs(self, outputs: u32) -> Self {
        Self { outputs, ..self }
    }

    /// The signal that it has picked up, which no delay holds back.
    pub(crate) fn start(self, name: &'static str) -> Self {
        Self::new(name, Duty::Signals, self.is_on, &self.limits[..1]).source(self.source)
    }

    /// What it does that neither of the `ends` does.
    fn excess(&self, ends: [&Self; 2]) -> Option<&'static str> {
        let ends = ends.into_iter().filter(|end| end.is_on && end.limits[0] <= self.limits[0]);
        let is_no_sooner = |end: &Self| end.limits.iter().zip(self.limits).all(|(a, b)| *a <= b);
        // An end on another curve may be the sooner one, so its outputs get the benefit of the doubt.
        let driving = ends.clone().filter(|end| end.curve != self.curve || is_no_sooner(end));
        if !ends.clone().any(|end| end.source == self.source) {
            Some("picks up where neither end would")
        } else if !ends.clone().any(|end| end.curve == self.curve && is_no_sooner(end)) {
            Some("operates sooner than either end")
        } else {
            let outputs = driving.fold(0, |outputs, end| outputs | end.outputs);
            (self.outputs & !outputs != 0).then_some("drives an output where neither end would")
        }
    }

    /// What both `ends` do and it does not.
    fn lack(&self, [a, b]: [&Self; 2]) -> Option<&'static str> {
        let is_slower = |index: usize| {
            let mut alike = [a, b].into_iter().filter(|end| index != 1 || end.dial == self.dial);
            alike.all(|end| end.limits[index] < self.limits[index])
        };
        if matches!(self.duty, Duty::Signals | Duty::Closes) || !a.is_on || !b.is_on {
            None
        } else if !self.is_on {
            Some("is off, though on at both ends")
        } else if a.outputs & b.outputs & !self.outputs != 0 {
            Some("has lost an output that both ends have")
        } else {
            (0..4).any(is_slower).then_some("protects less than both ends")
        }
    }
}

/// What is wrong with a state.
#[derive(Clone, Debug)]
pub struct Fault {
    what: &'static str,
    scene: u8,
    /// The function in the old settings, on the way, and in the new ones.
    functions: [Function; 3],
}

impl Fault {
    /// Whether it may close the breaker.
    pub fn closes(&self) -> bool {
        self.functions[1].duty == Duty::Closes
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}\n  in scene {:#07b}", self.functions[1].name, self.what, self.scene)?;
        for (when, it) in ["old", "now", "new"].into_iter().zip(&self.functions) {
            let Function { is_on, limits, source, curve, outputs, .. } = it;
            write!(f, "\n  {when}: on {is_on}, {limits:?}, source {source}, curve {curve}")?;
            write!(f, ", outputs {outputs:#b}")?;
        }
        Ok(())
    }
}

/// The two ends of a restore.
pub struct Judge {
    manual: &'static Manual,
    /// For each scene, the functions of the old settings and of the new.
    ends: Vec<[Vec<Function>; 2]>,
}

impl Judge {
    /// For the way from `old` to `new`.
    pub fn new(manual: &'static Manual, old: &Settings, new: &Settings) -> Self {
        let both = |scene| [old, new].map(|end| (manual.functions)(end, scene));
        Self { manual, ends: (0..manual.scenes).map(both).collect() }
    }

    /// What is wrong with `state`. A fault that may close the breaker is given before any other.
    pub fn fault(&self, state: &Settings) -> Option<Fault> {
        self.faults(state).min_by_key(|fault| !fault.closes())
    }

    fn faults(&self, state: &Settings) -> impl Iterator<Item = Fault> {
        (0..).zip(&self.ends).flat_map(move |(scene, [old, new])| {
            let functions = (self.manual.functions)(state, scene);
            functions.into_iter().zip(old.iter().zip(new)).filter_map(move |(now, (a, b))| {
                if now == *a || now == *b {
                    return None;
                }
                let excess = now.is_on.then(|| now.excess([a, b])).flatten();
                let what = excess.or_else(|| now.lack([a, b]))?;
                Some(Fault { what, scene, functions: [*a, now, *b] })
            })
        })
    }

    /// Looks for a safe way that writes each setting once, and gives the addresses in its order.
    ///
    /// It takes any safe step and never goes back, so it may miss a way that exists.
    pub fn find_way(&self, old: &Settings, new: &Settings) -> Option<Vec<u16>> {
        let mut left = (self.manual.fields)();
        left.retain(|field| field.differs(old, new));
        let (mut state, mut way) = (old.clone(), Vec::new());
        while !left.is_empty() {
            let count = left.len();
            left.retain(|field| {
                field.copy(new, &mut state);
                let is_safe = (self.manual.allows)(&state) && self.faults(&state).next().is_none();
                if is_safe {
                    way.push(field.0)
                } else {
                    field.copy(old, &mut state)
                }
                !is_safe
            });
            if left.len() == count {
                return None;
            }
        }
        Some(way)
    }
}
