//! A unit's settings as bare registers, and random ones that its manual allows.

use std::ops::{Index, IndexMut};

use fastrand::Rng;
use modbus_rtu_core::point::Span;

/// The registers of some areas. They are indexed by their address on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    areas: &'static [Span],
    first: u16,
    /// From `first` on, gaps included, since the judge looks up thousands for each state.
    words: Vec<u16>,
}

impl Settings {
    /// Zeros in all of `areas`, no two of which may share an address.
    pub fn zeros(areas: &'static [Span]) -> Self {
        let first = areas.iter().map(|area| area.start()).min().unwrap();
        let end = areas.iter().map(|area| area.start() + area.count()).max().unwrap();
        Self { areas, first, words: vec![0; (end - first).into()] }
    }

    /// The registers of `span`, which lies in one area.
    pub fn words(&self, span: Span) -> &[u16] {
        &self.words[self.place(span.start())..][..span.count().into()]
    }

    /// As [`words`](Self::words), to change them.
    pub fn words_mut(&mut self, span: Span) -> &mut [u16] {
        let first = self.place(span.start());
        &mut self.words[first..][..span.count().into()]
    }

    /// Every address.
    pub fn addresses(&self) -> impl Iterator<Item = u16> + use<> {
        self.areas.iter().flat_map(|area| area.start()..area.start() + area.count())
    }

    /// The addresses at which `other` differs.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u16> + 'a {
        let areas = self.areas.iter().filter(|&&area| self.words(area) != other.words(area));
        let addresses = areas.flat_map(|area| area.start()..area.start() + area.count());
        addresses.filter(|&at| self[at] != other[at])
    }

    /// The item that has `address`.
    pub fn item(&self, address: u16) -> Span {
        let has = |area: &&Span| address.wrapping_sub(area.start()) < area.count();
        Span::new(self.areas.iter().find(has).expect("a setting").table(), address, 1)
    }

    /// How these differ from `old`, for a message.
    pub fn since(&self, old: &Self) -> String {
        let change = |at| format!("{at}: {} to {}", old[at], self[at]);
        self.differences(old).map(change).collect::<Vec<_>>().join(", ")
    }

    fn place(&self, address: u16) -> usize {
        usize::from(address - self.first)
    }
}

impl Index<u16> for Settings {
    type Output = u16;

    fn index(&self, address: u16) -> &u16 {
        &self.words[self.place(address)]
    }
}

impl IndexMut<u16> for Settings {
    fn index_mut(&mut self, address: u16) -> &mut u16 {
        let place = self.place(address);
        &mut self.words[place]
    }
}

/// What a setting may be given.
#[derive(Clone, Copy, Debug)]
pub enum Values {
    /// The lowest count, the highest and the step.
    Range(u16, u16, u16),
    /// One of these.
    OneOf(&'static [u16]),
    /// The one bit of this mask, in a register that it shares.
    Bit(u16),
    /// Some of the bits of this mask: mostly one, or none.
    Few(u16),
    /// This many registers, which the function fills.
    Record(u16, fn(&mut Rng, &mut [u16])),
}

/// Off or on.
pub const SWITCH: Values = Values::Range(0, 1, 1);

/// A text in `count` registers.
pub const fn text(count: u16) -> Values {
    Values::Record(count, |random, words| {
        let mut letters =
            (0..random.usize(..=2 * words.len())).map(|_| random.alphanumeric() as u8);
        words.fill_with(|| u16::from_be_bytes([(); 2].map(|()| letters.next().unwrap_or(0))));
    })
}

/// A day, a month and a year.
pub const DATE: Values = Values::Record(3, |random, words| {
    words.copy_from_slice(&[random.u16(1..=28), random.u16(1..=12), random.u16(2001..2040)]);
});

/// One setting: its first address, and its values.
#[derive(Clone, Copy, Debug)]
pub struct Field(pub u16, pub Values);

impl Field {
    /// Its registers.
    pub fn addresses(self) -> std::ops::Range<u16> {
        self.0..self.0 + if let Values::Record(count, _) = self.1 { count } else { 1 }
    }

    /// Its bits in each of them.
    pub fn mask(self) -> u16 {
        if let Values::Bit(mask) = self.1 { mask } else { u16::MAX }
    }

    /// Whether it has two values in `a` and `b`.
    pub fn differs(self, a: &Settings, b: &Settings) -> bool {
        self.addresses().any(|at| (a[at] ^ b[at]) & self.mask() != 0)
    }

    /// Gives `to` the value that it has in `from`.
    pub fn copy(self, from: &Settings, to: &mut Settings) {
        self.addresses().for_each(|at| to[at] ^= (to[at] ^ from[at]) & self.mask());
    }

    /// Gives it a random value.
    pub fn draw(self, random: &mut Rng, settings: &mut Settings) {
        let Self(at, values) = self;
        settings[at] = match values {
            Values::Range(min, max, step) => min + step * random.u16(..=(max - min) / step),
            Values::OneOf(choices) => choices[random.usize(..choices.len())],
            Values::Bit(mask) => settings[at] ^ mask,
            Values::Few(mask) => mask & random.u16(..) & random.u16(..),
            Values::Record(count, fill) => {
                let span = Span::new(settings.item(at).table(), at, count);
                return fill(random, settings.words_mut(span));
            }
        };
    }
}
