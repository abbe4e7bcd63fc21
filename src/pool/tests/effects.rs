//! A step's effects are all that a copy of the pool needs.

use std::collections::HashSet;
use std::mem::discriminant;

use fastrand::Rng;

use super::rewinds::with_notes_and_rewinds;
use super::script::{Kind, script};
use crate::checker::Follower;
use crate::model::{BinType, Command, Effect, Restock, Settings, limits};
use crate::pool::Pool;

/// Compares the copy with the state after every step. Returns the steps.
fn follow(settings: Settings, commands: impl Iterator<Item = Command>) -> Vec<crate::Step> {
    let pool = Pool::in_memory(settings).unwrap();
    let (mut copy, mut steps) = (Follower::of(&pool.state().wait().unwrap()), Vec::new());
    let mut subscription = pool.subscribe(1);
    for command in commands {
        pool.submit_batch([command]).wait().unwrap();
        let state = pool.state().wait().unwrap();
        if state.statistics.seq > steps.len() as u64 {
            let step = subscription.next().unwrap().unwrap();
            // What a host gets is the JSON.
            assert_eq!(serde_json::from_value(serde_json::json!(step)).ok().as_ref(), Some(&step));
            assert_eq!(step.turnover, state.statistics.turnover);
            assert_eq!(step.moved_size, state.statistics.moved_size);
            step.effects.iter().for_each(|effect| copy.apply(effect.clone()));
            steps.push(step);
        }
        copy.assert_has(&state);
    }
    steps
}

/// `RESTOW_SEEDS=200` draws more.
#[test]
fn over_every_command() {
    let (mut ops, mut kinds) = (HashSet::new(), HashSet::new());
    for seed in 0..std::env::var("RESTOW_SEEDS").map_or(8, |text| text.parse().unwrap()) {
        let (settings, script, _) = script(&mut Rng::with_seed(seed), Kind::of(seed));
        for step in follow(settings, with_notes_and_rewinds(seed, script).into_iter()) {
            ops.insert(step.outcome.op);
            kinds.extend(step.effects.iter().map(discriminant));
        }
    }
    assert_eq!((ops.len(), kinds.len()), (20, 13), "{ops:?}");
}

#[test]
fn when_a_new_type_takes_the_place_of_one_that_has_run_out() {
    let settings = Settings::with_bin_types([BinType::new("bar", [10])]).build().unwrap();
    let offcut = |n: usize| Restock::from(BinType::new(n.to_string(), [5]).with_stock(0)).into();
    let steps = follow(settings, (0..limits::REUSED_TYPES).map(offcut));
    let last = &steps.last().unwrap().effects[..];
    assert!(matches!(last, [Effect::StockChanged { replaces: Some(old), .. }] if old == "0"));
}
