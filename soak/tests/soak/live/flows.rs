//! Commands and changes of single settings, while others act on the unit.

use flow_soak::Round;
use flow_soak::live::{Intent, Live};
use flow_soak::manual::Order;
use flow_soak::settings::Settings;
use modbus_breaker::{Breaker, FlowError, Named, Operation};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::point::{Catalog, Entry};
use terasaki_tpcm::{Level, Password};

use super::devices::{Subject, Tpcm};
use super::{tidy, unsettle};

pub(super) fn soak<S: Subject>() {
    let mut entries = Vec::new();
    for group in S::Map::GROUPS {
        group.for_each_entry(&mut |entry| {
            entries.extend(entry.row().is_writable().then_some(entry))
        });
    }
    let can_operate = (S::MANUAL.request)(Order::Close).is_some();
    flow_soak::soak(S::master().kind().name(), Buffered::new(Line::DEFAULT), |round| {
        let mut model = S::model(&mut round.random);
        let mut settings = S::settings(&model);
        S::MANUAL.vary(&mut settings, 12, &mut round.random);
        S::adopt(&mut model, &settings);
        let (mut live, mut master) = (Live::<S>::new(round, model), S::master());
        for _ in 0..8 {
            tidy(&mut live);
            live.stir();
            unsettle(round, &mut live);
            let operation = [Operation::Open, Operation::Reset, Operation::Close]
                [round.random.usize(..5).min(2)];
            let form = round.random.u8(..6);
            match round.random.u8(..3) {
                0 if can_operate => {
                    let flow = ("operate", Intent::Operate(operation), true);
                    _ = live.run(round, flow, |bus| master.operate(bus, operation));
                }
                1 if can_operate => {
                    let flow = ("command", Intent::Command(operation), true);
                    _ = live.run(round, flow, |bus| S::command(&mut master, bus, operation, form));
                }
                _ => set(round, &mut live, &mut master, &entries),
            }
        }
    });
}

/// Changes a few settings. Now and then one is given the value that it has.
fn set<S: Subject>(
    round: &mut Round,
    live: &mut Live<S>,
    master: &mut S::Master,
    entries: &[Entry],
) {
    let held = S::settings(&live.model());
    let (mut wanted, mut asked) = (held.clone(), Settings::zeros(S::MANUAL.areas));
    S::MANUAL.vary(&mut wanted, round.random.usize(1..4), &mut round.random);
    let mut fields = (S::MANUAL.fields)();
    let same = round.random.usize(..4 * fields.len());
    let mut indices = 0..;
    fields.retain(|field| indices.next() == Some(same) || field.differs(&held, &wanted));

    let mut changes = Vec::new();
    for field in fields {
        let table = held.item(field.0).table();
        let spans = entries.iter().map(|entry| (entry, entry.row().span()));
        for (entry, span) in
            spans.filter(|(_, it)| it.table() == table && field.addresses().contains(&it.start()))
        {
            let Ok(change) = entry.change(wanted.words(span)) else { continue };
            // The bits that a change sets are those that come out alike from zeros and from ones.
            let [zeros, ones] = [0, u16::MAX].map(|word| {
                let mut words = vec![word; span.count().into()];
                assert!(change.apply(span, &mut words));
                words
            });
            if !(zeros[0] ^ ones[0]) & field.mask() != 0 {
                let bits = zeros.iter().zip(ones).map(|(zero, one)| !(zero ^ one));
                asked.words_mut(span).iter_mut().zip(bits).for_each(|(to, bits)| *to |= bits);
                changes.push(change);
            }
        }
    }
    _ = live.run(round, ("set", Intent::Set { wanted, asked }, true), |bus| {
        S::set(master, bus, &changes)
    });
}

/// A second master takes the token away, and puts its own status in the place of ours.
#[test]
fn tpcm_commands() {
    use terasaki_tpcm::points::{CLOCK, PRE_TRIP_ALARM_COUNT};

    flow_soak::soak("tpcm", Buffered::new(Line::DEFAULT), |round| {
        let model = Tpcm::model(&mut round.random);
        let (mut live, mut master) = (Live::<Tpcm>::new(round, model), Tpcm::master());
        for _ in 0..8 {
            tidy(&mut live);
            live.stir();
            unsettle(round, &mut live);
            let flow = |name| (name, Intent::Other, true);
            let (result, has_happened) = match round.random.u8(..3) {
                0 => {
                    let new: Password =
                        format!("N{:06}", round.random.u32(..1_000_000)).parse().unwrap();
                    let (result, _) = live.run(round, flow("change_password"), |bus| {
                        master.change_password(bus, Level::One, new)
                    });
                    (result, live.model().password(Level::One) == Some(new))
                }
                1 => {
                    live.with_model(|model, _| model.set(PRE_TRIP_ALARM_COUNT, 3)).unwrap();
                    let command = terasaki_tpcm::Command::ResetPreTripCounter;
                    let (result, _) =
                        live.run(round, flow("command"), |bus| master.command(bus, command));
                    (result, live.model().get(PRE_TRIP_ALARM_COUNT) == 0)
                }
                _ => {
                    let secs = live.model().get(CLOCK).secs() + 100_000;
                    let time = terasaki_tpcm::Timestamp::from_secs(secs).into();
                    let (result, _) =
                        live.run(round, flow("set_clock"), |bus| master.set_clock(bus, time));
                    (result, live.model().get(CLOCK).secs() >= secs)
                }
            };
            match result {
                Ok(()) => assert!(has_happened, "it is not done"),
                Err(error) => assert!(
                    !has_happened || !error.verdict().is_unchanged(),
                    "it is done\n  {error}"
                ),
            }
        }
    });
}
