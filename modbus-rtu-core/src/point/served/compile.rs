//! What [`layout!`](crate::layout) works out while a table compiles.

use super::Rule;
use crate::point::{Encoding, Image, Map, Row, Span};
use crate::slave::Functions;
use crate::wire::{MAX_READ_REGISTERS, MAX_WRITE_BITS, Table};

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

    /// No write that the table takes has more items than this.
    pub const fn longest_write(&self) -> usize {
        let (mut coils, mut registers, mut index) = (0, 0, 0);
        while index < N {
            let (rule, span) = (&self.rules[index], self.rules[index].places().span());
            let sum = if span.table().holds_bits() { &mut coils } else { &mut registers };
            if rule.access.is_writable() {
                *sum += span.count() as usize;
            }
            index += 1;
        }
        coils = if coils < MAX_WRITE_BITS as usize { coils } else { MAX_WRITE_BITS as usize };
        let most = MAX_READ_REGISTERS as usize;
        registers = if registers < most { registers } else { most };
        if coils > registers { coils } else { registers }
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

/// The registers as they leave the factory.
#[derive(Debug)]
pub struct Factory<D, const N: usize>(Image<D, N>);

impl<D: Map, const N: usize> Factory<D, N> {
    /// The factory settings of all `groups`.
    pub const fn new(mut groups: &[&[Row]]) -> Self {
        let mut image = Image::new();
        while let [group, later @ ..] = groups {
            image.load_factory(group);
            groups = later;
        }
        Self(image)
    }

    /// How many registers are not zero.
    pub const fn count(&self) -> usize {
        self.list::<0>().1
    }

    /// Those registers, each with its index.
    pub const fn listed<const M: usize>(&self) -> [(u16, u16); M] {
        self.list().0
    }

    const fn list<const M: usize>(&self) -> ([(u16, u16); M], usize) {
        let (mut listed, mut len, mut index) = ([(0, 0); M], 0, 0);
        while index < N {
            if self.0.words[index] != 0 {
                assert!(index <= 0xFFFF, "list the blocks with factory settings first");
                if len < M {
                    listed[len] = (index as u16, self.0.words[index]);
                }
                len += 1;
            }
            index += 1;
        }
        (listed, len)
    }
}
