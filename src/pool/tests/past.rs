//! A journal's indexes give the answers that its steps do.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;

use super::script::{Kind, script};
use crate::journal::{Directory, Faults, Journal, Lookups, recover};
use crate::model::{Command, Error, Settings, State, Step};
use crate::past::{self, Period, Steps, Topic};
use crate::pool::Pool;

pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("RESTOW_SEED").unwrap_or(0);
    first..first + number("RESTOW_SEEDS").unwrap_or(usual)
}

/// A pool that has had a drawn script, in volumes of some dozen steps. Also returns its last state.
pub fn recorded(seed: u64, path: &Path) -> (Pool, State) {
    let (settings, script, state): (Settings, _, _) =
        script(&mut Rng::with_seed(seed), Kind::of(seed));
    let store = Directory::claim(path, Faults::none()).unwrap();
    let pool = Pool::start(recover(store, Some(settings)).unwrap(), 16).unwrap();
    let commands: Vec<Command> = script.into_iter().map(|(command, _)| command).collect();
    pool.submit_batch(commands).wait().unwrap();
    (pool, state)
}

fn topics(steps: &[Step]) -> Vec<Topic> {
    let ids = BTreeSet::from_iter(
        steps.iter().flat_map(|step| step.command.action.parts()).filter_map(|own| own.id()),
    );
    let groups = (0..30).map(|n| Topic::Group(format!("K{n}")));
    ids.into_iter().cloned().map(Topic::from).chain(groups).chain((1..40).map(Topic::Bin)).collect()
}

#[test]
fn histories_and_shipments_are_those_of_the_steps() {
    for seed in seeds(4) {
        let scratch = tempfile::tempdir().unwrap();
        let (pool, state) = recorded(seed, scratch.path());
        let journal = Journal::open(scratch.path()).unwrap();
        let steps: Vec<Step> = journal.steps().map(Result::unwrap).collect();
        let (truth, shown) = (Steps(journal.settings(), &steps), |own: Error| own.to_string());
        for topic in topics(&steps) {
            let history = past::history(&truth, topic.clone()).map_err(shown);
            assert_eq!(journal.history(topic.clone()).map_err(shown), history, "seed {seed}");
            assert_eq!(pool.history(topic).wait().map_err(shown), history, "seed {seed}");
        }
        for period in [Period::ALL, (2..=5).into(), (100..=200).into()] {
            let shipments = past::shipments(&truth, &period).unwrap();
            assert_eq!(journal.shipments(period.clone()).unwrap(), shipments, "seed {seed}");
            assert_eq!(pool.shipments(period).wait().unwrap(), shipments, "seed {seed}");
        }
        drop(pool);
        let closed = Lookups::open(scratch.path()).unwrap();
        assert_eq!(
            closed.shipments(Period::ALL).unwrap(),
            journal.shipments(Period::ALL).unwrap(),
            "seed {seed}"
        );
        assert_eq!(
            closed.history(Topic::Bin(1)).ok(),
            journal.history(Topic::Bin(1)).ok(),
            "seed {seed}"
        );

        // Each live item's events lead from its arrival to its place, and so do those of its group.
        for item in state.packing.iter().flat_map(|bin| &bin.items).chain(&state.waiting) {
            let (events, mut place) = (journal.history(item.id.clone()).unwrap().events, None);
            for event in events.iter().filter(|own| own.event != past::Kind::Late) {
                let before = match event.event {
                    past::Kind::Arrived => None,
                    past::Kind::Moved => Some(event.from),
                    _ => Some(event.bin),
                };
                assert_eq!(before, place, "seed {seed}: {event:?}");
                place = Some(event.bin).filter(|_| {
                    !matches!(event.event, past::Kind::Shipped | past::Kind::Cancelled)
                });
            }
            assert_eq!(place.map(|bin| bin.unwrap_or(0)), Some(item.bin), "seed {seed}");
            let rule = state.settings.rules().iter().find(|rule| rule.together);
            for value in rule.and_then(|rule| rule.value_in(&item.attributes.labels)).into_iter() {
                let of_group = journal.history(Topic::Group(value.into())).unwrap().events;
                assert!(of_group.contains(events.last().unwrap()), "seed {seed}: {value}");
            }
        }
    }
}
