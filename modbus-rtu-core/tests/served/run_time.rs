//! A table that is built at run time gets the same handler and the same planner.

use modbus_rtu_core::point::{AccessKind, Addresses, Encoding, Format, Layout, Plan, Raw, Rule};
use modbus_rtu_core::quantity::Limits;
use proptest::prelude::*;

use super::*;

struct Rows {
    blocks: Vec<Span>,
    rows: Vec<(Span, Encoding)>,
    rules: Vec<Rule>,
}

impl Layout for Rows {
    fn blocks(&self) -> &[Span] {
        &self.blocks
    }

    fn rules(&self) -> &[Rule] {
        &self.rules
    }

    fn accepts(&self, span: Span, words: &[u16]) -> bool {
        self.rows
            .iter()
            .all(|(at, encoding)| *at != span || Raw::new(words, encoding).check().is_ok())
    }
}

struct Words(Vec<u16>);

impl Handler for Words {
    fn profile(&self) -> Profile {
        Profile::new(Functions::empty())
    }
}

impl Application<Rows> for Words {
    fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, Rows>) -> R) -> R {
        access(Locked::new(&mut self.0))
    }
}

fn holding(start: u16, count: u16) -> Span {
    Span::new(Table::Holding, start, count)
}

fn served(words: usize) -> Unit<Served<Rows, Words>> {
    let field = Encoding::new(Format::U32).unwrap().with_bits(12, 19).unwrap();
    let rows = vec![(holding(5, 2), field.with_limits(Limits::new(0, 0xF0, 1, 0)))];
    let rules =
        rows.iter().map(|(at, encoding)| Rule::new(*at, encoding, AccessKind::ReadWrite)).collect();
    Unit::new(
        UNIT,
        Served::new(Rows { blocks: vec![holding(4, 3)], rows, rules }, Words(vec![0; words])),
    )
}

#[test]
fn a_field_across_two_registers_is_checked_and_stored() {
    let mut unit = served(3);
    assert_eq!(write(&mut unit, 5, &[0x000F, 0x1000]), Some(3));
    assert_eq!(write(&mut unit, 6, &[0]), Some(2));
    assert_eq!(write(&mut unit, 5, &[0xFFFE, 0xFFFF]), None);
    assert_eq!(read(&mut unit, 3, 4, 3), Ok(vec![0, 0x000E, 0xF000]));
}

#[test]
fn too_few_registers_are_a_device_failure() {
    assert_eq!(read(&mut served(2), 3, 4, 3), Err(4));
    assert_eq!(write(&mut served(2), 5, &[0, 0]), Some(4));
}

#[test]
fn rows_collide_only_on_a_shared_bit_that_can_be_written() {
    use AccessKind::{ReadOnly, ReadWrite};

    let rule = |start, format: Format, bits: Option<(u8, u8)>, access| {
        let whole = Encoding::new(format).unwrap();
        let encoding = bits.map_or(whole, |(low, high)| whole.with_bits(low, high).unwrap());
        Rule::new(holding(start, format.count()), &encoding, access)
    };
    let wide = rule(4, Format::U64, None, ReadOnly);
    assert!(wide.collides(&rule(7, Format::U32, None, ReadWrite)));
    assert!(!wide.collides(&rule(7, Format::U32, None, ReadOnly)));
    assert!(!wide.collides(&rule(8, Format::U32, None, ReadWrite)));
    let high = rule(0, Format::U32, Some((16, 19)), ReadWrite);
    assert!(high.collides(&rule(0, Format::U16, Some((3, 4)), ReadWrite)));
    assert!(!high.collides(&rule(0, Format::U16, Some((4, 5)), ReadWrite)));
}

struct Gappy;

impl Map for Gappy {
    const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 40), Span::new(Table::Input, 40, 30)];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Input, 20, 2)];
    const MAX_READ_INPUT: u16 = 12;
}

proptest! {
    #[test]
    fn the_plan_is_that_of_a_compiled_map(wanted in prop::collection::vec((0u16..80, 1u16..5), 0..30)) {
        let mut spans: Vec<_> = wanted.iter().map(|&(at, len)| Span::new(Table::Input, at, len)).collect();
        let compiled: Vec<_> = Plan::<Gappy, _>::new(&spans[..]).collect();
        let device = Addresses::new(Gappy::BLOCKS).with_cleared(Gappy::CLEARED_BY_READ);
        prop_assert_eq!(device.with_max_read(1, 12, 1).plan(&mut spans).collect::<Vec<_>>(), compiled);
    }
}
