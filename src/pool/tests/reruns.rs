//! Drawn journals, with changes by hand, run again under other budgets and fleets.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use super::past::{recorded, seeds};
use crate::model::{Effect, Item, ItemId, Settings, Step};
use crate::snapshot::Fixture;

/// What became of an id.
#[derive(Debug, Default)]
struct Fate {
    arrivals: usize,
    shipments: usize,
    cancellations: usize,
    /// What it was at the end, but for its place and its pin.
    last: Option<Item>,
}

fn fates(steps: &[Step]) -> BTreeMap<ItemId, Fate> {
    let mut fates = BTreeMap::<ItemId, Fate>::new();
    for Step { command, outcome, effects, .. } in steps {
        let mut shipped = BTreeSet::from_iter(outcome.shipments().flat_map(|own| &own.items));
        shipped.iter().for_each(|id| fates.entry((*id).clone()).or_default().shipments += 1);
        for effect in effects {
            match effect {
                Effect::ItemRemoved { id, .. } if !shipped.remove(id) => {
                    fates.get_mut(id).unwrap().cancellations += 1
                }
                Effect::ItemAdded { item } | Effect::ItemChanged { item } => {
                    let fate = fates.entry(item.id.clone()).or_default();
                    fate.arrivals += usize::from(matches!(effect, Effect::ItemAdded { .. }));
                    fate.last = Some(Item { bin: 0, pinned: false, ..Item::clone(item) });
                }
                _ => {}
            }
        }
        // These came and left within the step.
        shipped.into_iter().for_each(|id| fates.get_mut(id).unwrap().arrivals += 1);
        // No effect shows what a transaction does to an item that it then removes.
        let removed = effects.iter().filter_map(|own| {
            if let Effect::ItemRemoved { id, .. } = own { Some(id) } else { None }
        });
        removed
            .filter(|_| command.parts().len() > 1)
            .for_each(|id| fates.get_mut(id).unwrap().last = None);
    }
    fates
}

fn other(rng: &mut Rng, settings: &Settings) -> Settings {
    let mut own = json!(settings);
    if own.get("migration").is_some() {
        own["migration"] = json!([0.0, 0.5, 4.0][rng.usize(..3)]);
    }
    let mut vary = |figure: &mut Value, by: [i64; 3]| {
        let first = if figure.is_array() { &mut figure[0] } else { figure };
        *first = json!((first.as_i64().unwrap() + by[rng.usize(..3)]).max(0));
    };
    own.get_mut("capacity").into_iter().for_each(|own| vary(own, [-10, 0, 30]));
    for bin_type in own.get_mut("bin_types").and_then(Value::as_array_mut).into_iter().flatten() {
        vary(&mut bin_type["capacity"], [-10, 0, 30]);
        bin_type.get_mut("stock").into_iter().for_each(|own| vary(own, [-1, 0, 3]));
    }
    serde_json::from_value(own).unwrap()
}

/// `RESTOW_SEEDS=200` draws more, from `RESTOW_SEED` on.
#[test]
fn no_freight_is_lost_shipped_twice_or_changed_without_a_word() {
    let (mut named, mut all) = (0, 0);
    for seed in seeds(8) {
        let scratch = tempfile::tempdir().unwrap();
        let journal = recorded(seed, scratch.path()).0.journal().wait().unwrap();
        let steps: Vec<Step> = journal.steps().map(Result::unwrap).collect();
        let mut fixture =
            Fixture::parse(&Fixture::export(&journal, None).unwrap().to_string()).unwrap();
        let same = fixture.run().unwrap();
        assert_eq!(same.adaptations, [], "seed {seed}");
        assert_eq!(
            same.steps.iter().zip(&steps).find(|(own, step)| own != step),
            None,
            "seed {seed}"
        );
        assert_eq!((same.steps.len(), same.check_legal()), (steps.len(), Ok(())), "seed {seed}");

        fixture.settings = other(&mut Rng::with_seed(seed), &fixture.settings);
        let run = fixture.run().unwrap();
        assert_eq!(run.check_legal(), Ok(()), "seed {seed}");
        let (before, mut after) = (fates(&steps), fates(&run.steps));
        let words = BTreeSet::from_iter(run.adaptations.iter().flat_map(|own| &own.items));
        for shipment in run
            .steps
            .iter()
            .flat_map(|step| step.outcome.shipments())
            .filter(|own| own.at.is_none())
        {
            let has_left = |id: &ItemId| before.get(id).is_some_and(|own| own.shipments > 0);
            assert!(
                shipment.items.iter().all(has_left),
                "seed {seed}: {shipment:?} has other freight"
            );
        }
        for (id, was) in &before {
            let now = after.remove(id).unwrap_or_default();
            assert!(now.shipments <= was.arrivals, "seed {seed}: {id} ships twice");
            let is_same = (now.arrivals, now.cancellations) == (was.arrivals, was.cancellations)
                && (now.last == was.last || now.last.is_none() || was.last.is_none());
            assert!(is_same || words.contains(id), "seed {seed}: {id} was {was:?}, and is {now:?}");
        }
        assert!(after.keys().all(|id| words.contains(id)), "seed {seed}: {after:?} are new");
        (named, all) = (named + words.len(), all + before.len());
    }
    assert!(named > 0 && 2 * named < all, "{named} of {all} items are named");
}
