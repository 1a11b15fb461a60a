//! The way from old settings to new, and backups with an odd value.

use abb_sace_maps::pr112::Pr112;
use abb_sace_maps::pr223ds::Pr223ds;
use abb_sace_maps::ref601::Ref601;
use modbus_breaker::settings::Plan;
use modbus_breaker::{Breaker, Cause, Error, FlowError};
use modbus_rtu_core::virtual_bus::Unplugged;

use super::scripted::{Bench, HOLDING, INPUT, Scripted};
use super::units::{pr112, pr223ds, ref601, tpcm, tpcm_master, with};

/// Gives the unit on `bench` the backup of `source`, and names the settings that still differ.
fn restore(
    mut master: impl Breaker<Unplugged>,
    source: Scripted,
    bench: &mut Bench,
) -> Result<Vec<String>, Error<Unplugged>> {
    let file = master.snapshot(&mut Bench::sace(source).bus).unwrap();
    let mut names = Vec::new();
    let held = master.restore(&mut bench.bus, &file)?;
    held.for_each_difference(&file, |setting, _| names.push(setting.name().into()));
    Ok(names)
}

/// The addresses that are written to give a REF601 with `old` the values of `new`, in their order.
fn ref601_order(old: &[(u16, u16)], new: &[(u16, u16)]) -> Vec<u16> {
    let mut bench = Bench::new(with(ref601(), HOLDING, old));
    let source = with(with(ref601(), HOLDING, old), HOLDING, new);
    assert_eq!(restore(Ref601::new(Bench::UNIT), source, &mut bench), Ok(vec![]));
    new.iter().for_each(|&(at, word)| assert_eq!(bench.unit().get(HOLDING, at), word));
    // Either group's register chooses the group.
    let first = |at| if at == 7959 { 4119 } else { at };
    bench.take_writes().into_iter().map(|(address, _)| first(address)).collect()
}

/// The ID and the first value of each command that a TemCom PRO has been sent.
fn commands(bench: &Bench) -> Vec<(u16, u16)> {
    let writes = bench.take_writes().into_iter().filter(|(address, _)| *address == 0x2221);
    writes.map(|(_, words)| (words[2], words[4])).collect()
}

#[test]
fn ref601_inverts_an_input_only_once_it_no_longer_trips() {
    // Table 26: BI3 is inverted, and goes from Ext Trip to CB Ready.
    assert_eq!(ref601_order(&[], &[(5634, 1), (5663, 0), (5676, 4)]), [5663, 5634, 5676]);
}

#[test]
fn ref601_inverts_an_input_before_it_trips() {
    let old = [(5663, 0), (5676, 4)];
    assert_eq!(ref601_order(&old, &[(5634, 1), (5663, 4), (5676, 0)]), [5676, 5634, 5663]);
}

#[test]
fn ref601_lowers_a_group_only_once_it_is_idle() {
    // Table 25: I> of group 1 goes to 0.5 In, and that of group 2 to 1.2 In.
    let groups = [(4118, 2), (7958, 2), (7938, 100)];
    let new = [(4098, 500), (7938, 1200), (4119, 2), (7959, 2)];
    assert_eq!(ref601_order(&groups, &new), [7938, 4119, 4098]);
}

#[test]
fn ref601_blocks_a_stage_before_it_is_parked() {
    // Table 27 row 24 blocks I0>, and Table 25 row 11 parks it at 0.05 In.
    assert_eq!(ref601_order(&[], &[(4106, 50), (4891, 1)]), [4891, 4106]);
    assert_eq!(ref601_order(&[(4106, 50), (4891, 1)], &[(4106, 500), (4891, 0)]), [4106, 4891]);
}

#[test]
fn ref601_is_never_both_lower_and_faster_than_either_end() {
    // I>> goes from 4 In in 0.3 s to 2 In in 1 s.
    assert_eq!(ref601_order(&[], &[(4100, 2000), (4101, 1000)]), [4101, 4100]);
}

#[test]
fn ref601_inverts_an_output_before_its_stage_is_lowered() {
    // Table 26: BO5 shows the trip by I>.
    assert_eq!(ref601_order(&[], &[(4098, 443), (6404, 0x103)]), [6404, 4098]);
}

#[test]
fn tpcm_reverses_the_flow_only_once_no_alarm_watches_a_power() {
    // Annex B: slot 1 goes from the direct active power to the current in phase 1.
    let slot = |id| [(0x1B0A, id), (0x1B0C, 1000), (0x1B0D, 1), (0x1B0E, 1000), (0x1B0F, 1)];
    let mut bench = Bench::new(with(tpcm(), HOLDING, &slot(46)));
    let source = with(with(tpcm(), HOLDING, &slot(1)), HOLDING, &[(0x1B04, 1)]);
    assert_eq!(restore(tpcm_master(), source, &mut bench), Ok(vec![]));
    assert_eq!(commands(&bench), [(107, 1), (103, 1)]);
}

#[test]
fn tpcm_turns_ground_fault_on_only_at_its_new_threshold() {
    let mut bench = Bench::new(tpcm());
    let source = with(tpcm(), HOLDING, &[(0x1B66, 1), (0x1B67, 16)]);
    assert_eq!(restore(tpcm_master(), source, &mut bench), Ok(vec![]));
    assert_eq!(commands(&bench), [(211, 16), (210, 1)]);

    assert_eq!(restore(tpcm_master(), tpcm(), &mut bench), Ok(vec![]));
    assert_eq!(commands(&bench), [(210, 0), (211, 4)]);
}

#[test]
fn tpcm_without_a_safe_order_is_written_only_while_it_is_open() {
    // Isd is 1000 A at both ends: 4 × 250 A and 10 × 100 A. Between them it is 400 or 2500 A.
    let source = || with(tpcm(), HOLDING, &[(0x1B5D, 100), (0x1B60, 20)]);
    let mut bench = Bench::new(with(tpcm(), HOLDING, &[(0x1B60, 8)]));
    let error = restore(tpcm_master(), source(), &mut bench).unwrap_err();
    assert!(
        matches!(error.cause(), Cause::NoSafeOrder(_)) && error.verdict().is_unchanged(),
        "{error}"
    );
    assert_eq!(bench.take_writes(), []);

    // The AX contact.
    bench.unit().set(HOLDING, 0x1500, &[0]);
    assert_eq!(restore(tpcm_master(), source(), &mut bench), Ok(vec![]));
}

#[test]
fn a_plan_from_the_target_of_a_forced_one_is_not_forced() {
    let snapshot = |unit| tpcm_master().snapshot(&mut Bench::new(unit).bus).unwrap();
    let unit = || with(tpcm(), HOLDING, &[(0x1B60, 8)]);
    let (held, wanted) =
        (snapshot(unit()), snapshot(with(tpcm(), HOLDING, &[(0x1B5D, 100), (0x1B60, 20)])));
    let forced = Plan::new::<Unplugged>(&held, &held).unwrap().forced();
    let plan = Plan::new::<Unplugged>(forced.target(), &wanted).unwrap();
    let error = tpcm_master().carry_out(&mut Bench::new(unit()).bus, &plan).unwrap_err();
    assert!(matches!(error.cause(), Cause::NoSafeOrder(_)), "{error}");
}

#[test]
fn pr223ds_leaves_a_protection_off_if_its_threshold_is_skipped() {
    // Table 33: bit 3 turns I off. Table 36 has no 8.25 In.
    let mut bench = Bench::sace(with(pr223ds(), INPUT, &[(344, 150), (347, 0x0C1E)]));
    let source = with(pr223ds(), INPUT, &[(340, 80), (344, 825)]);
    let left = restore(Pr223ds::new(Bench::UNIT), source, &mut bench).unwrap();
    assert_eq!(left, ["i_threshold", "i_enabled"]);
    assert_eq!(bench.unit().words(INPUT, 340, 8), [80, 1200, 300, 5, 150, 100, 80, 0x0C1E]);
}

#[test]
fn tpcm_skips_a_text_of_ones() {
    let mut source = with(tpcm(), HOLDING, &[(0x1B65, 12)]);
    source.set(HOLDING, 0x1B6E, &[0xFFFF; 16]);
    let mut bench = Bench::new(tpcm());
    assert_eq!(restore(tpcm_master(), source, &mut bench).unwrap(), ["custom_text_1"]);
    assert_eq!(commands(&bench), [(209, 12)]);
}

#[test]
fn pr112_lsi_skips_zeros_for_g() {
    let lsi = || with(pr112(), INPUT, &[(301, 0)]);
    let mut source = with(lsi(), INPUT, &[(333, 80)]);
    source.set(INPUT, 344, &[0; 6]);
    let mut bench = Bench::sace(lsi());
    let left = restore(Pr112::new(Bench::UNIT), source, &mut bench).unwrap();
    assert_eq!(left, ["g_enabled", "g_threshold", "g_delay"]);
    assert_eq!(bench.unit().get(INPUT, 333), 80);
    assert_eq!(bench.unit().words(INPUT, 344, 4), [1, 0, 20, 10]);
}

#[test]
fn pr112_under_lm1_is_not_stopped_by_the_unused_closing_threshold() {
    // §8.1.7: LC2 opens at 60 %, below the closing threshold of 80 %, which only LM2 uses.
    let source = with(pr112(), INPUT, &[(334, 72), (351, 90), (352, 60), (353, 80)]);
    let mut bench = Bench::sace(pr112());
    let left = restore(Pr112::new(Bench::UNIT), source, &mut bench).unwrap();
    assert!(left.iter().all(|name| name.starts_with("lc2_")), "{left:?}");
    assert_eq!([334, 351].map(|at| bench.unit().get(INPUT, at)), [72, 90]);
}
