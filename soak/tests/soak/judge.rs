//! The judge itself, on states whose verdict follows from the manuals.

use flow_soak::judge::Judge;
use flow_soak::manual::{Manual, PR223DS, REF601, TPCM};
use flow_soak::settings::Settings;

type Changes<'a> = &'a [(u16, u16)];

/// From `old`, the file makes `changes`. Gives the fault of each change, were it made first.
fn first_steps(manual: &'static Manual, old: Changes, changes: Changes) -> Vec<String> {
    let with = |mut settings: Settings, changes: Changes| {
        changes.iter().for_each(|&(address, word)| settings[address] = word);
        settings
    };
    let old = with(Settings::zeros(manual.areas), old);
    let judge = Judge::new(manual, &old, &with(old.clone(), changes));
    let fault = |change: &(u16, u16)| judge.fault(&with(old.clone(), &[*change]));
    let headline = |fault: String| fault.lines().next().unwrap().to_owned();
    changes
        .iter()
        .map(|it| fault(it).map_or("safe".into(), |it| headline(it.to_string())))
        .collect()
}

#[test]
fn an_input_is_judged_at_both_levels() {
    assert_eq!(
        first_steps(&REF601, &[(5663, 4)], &[(5634, 1), (5663, 0), (5676, 4)]),
        [
            "Ext Trip picks up where neither end would",
            "safe",
            "CB Ready picks up where neither end would"
        ]
    );
    assert_eq!(
        first_steps(&REF601, &[(5652, 1)], &[(5632, 1), (5652, 0)]),
        ["I> is off, though on at both ends", "safe"]
    );
}

#[test]
fn only_the_active_group_counts() {
    let old = [(4118, 2), (4119, 1), (4098, 1500), (7938, 2000)];
    assert_eq!(
        first_steps(&REF601, &old, &[(4098, 500), (7938, 1500), (4119, 2)]),
        ["I> picks up where neither end would", "safe", "I> protects less than both ends"]
    );
}

#[test]
fn a_threshold_and_its_delay_are_judged_together() {
    assert_eq!(
        first_steps(&PR223DS, &[(340, 100), (341, 300)], &[(340, 50), (341, 1800)]),
        ["L operates sooner than either end", "safe"]
    );
}

#[test]
fn a_multiple_of_ir_is_judged_in_amperes() {
    assert_eq!(
        first_steps(
            &TPCM,
            &[(0x1B5D, 250), (0x1B5F, 1), (0x1B60, 8)],
            &[(0x1B5D, 100), (0x1B60, 20)]
        ),
        ["STD picks up where neither end would", "STD protects less than both ends"]
    );
}

#[test]
fn an_output_is_not_driven_at_the_other_ends_threshold() {
    assert_eq!(
        first_steps(&REF601, &[(4100, 4000), (6427, 1)], &[(4100, 2000), (6427, 2)]),
        ["I>> drives an output where neither end would", "safe"]
    );
}
