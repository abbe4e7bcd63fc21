//! `move`, `update`, `drain` and even loads.

use restow::{Code, Command, Rebalance, Settings, Transfer};

use super::{command, dock, trucks};
use crate::support::Checked;

#[test]
fn a_move_by_hand_is_outside_the_budget_and_a_pin_must_be_spoken_for() {
    let mut pool = Checked::new(Settings::builder(10).migration(0.0));
    pool.load(&[&[6, 3], &[5]]);
    assert_eq!(pool.run(Transfer::new("1b", 7).pin(true).into()).bins, 3);
    pool.refused(Transfer::new("1b", 2).into(), Code::Pinned);
    pool.refused(Transfer::new("1a", 2).into(), Code::NoRoom);
    pool.refused(Transfer::new("1a", 0).into(), Code::InvalidCommand);
    pool.run(Transfer::new("1b", 2).pin(false).into());
    pool.run(Command::seal(2));
    pool.refused(Transfer::new("1b", 1).into(), Code::Sealed);
    let figures = pool.state().statistics;
    assert_eq!((figures.moved_items, figures.rebalanced_items), (0, 2));
}

#[test]
fn an_item_that_is_pinned_on_the_dock_waits_whatever_that_costs() {
    let mut pool = trucks("");
    pool.arrive("held", 1, ",'penalty':500");
    pool.arrive("other", 1, "");
    pool.run(Transfer::new("held", 0).pin(true).into());
    pool.run(Command::rebalance(None));
    assert_eq!(pool.bin_of("held"), 0);
    pool.run(Command::unpin("held"));
    assert_eq!(pool.bin_of("held"), pool.bin_of("other"));
}

#[test]
fn an_update_changes_only_what_it_gives_and_the_item_stays_if_it_may() {
    let mut pool = trucks("");
    pool.arrive("a", 2, ",'labels':{'note':'fragile'},'due':5,'move_cost':3");
    pool.arrive("b", 2, ",'due':5");
    assert_eq!(pool.send("'op':'update','id':'a','ready':5,'due':null").bin, Some(1));
    assert_eq!(pool.send("'op':'update','id':'a','ready':6").bin, Some(2));
    let item = serde_json::json!(pool.pool.item("a").wait().unwrap());
    let expected =
        r#"{"bin":2,"id":"a","labels":{"note":"fragile"},"move_cost":3,"ready":6,"size":2}"#;
    assert_eq!(item.to_string(), expected);
    pool.refused(command("'op':'update','id':'a'"), Code::InvalidCommand);
}

#[test]
fn a_truck_that_breaks_down_is_emptied_even_if_it_was_sealed() {
    let mut pool =
        dock(r#"{"bin_types":[{"name":"truck","capacity":10,"stock":3}],"migration":0}"#);
    for (id, size, bin) in [("a", 7, 1), ("b", 2, 1), ("c", 4, 2), ("d", 4, 3)] {
        pool.arrive(id, size, &format!(",'bin':{bin},'type':'truck'"));
    }
    pool.run(Command::transaction([Command::pin("a"), Command::seal(1)]));
    // Only once c and d share a truck is there room for a.
    assert_eq!(pool.run(Command::drain(1)).bins, 2);
    assert_eq!(pool.state().statistics.stock[0].bin_type.stock, Some(2));
    pool.refused(Command::drain(2), Code::OutOfStock);
    pool.refused(Transfer::new("b", 1).bin_type("truck").into(), Code::Dispatched);
}

#[test]
fn an_even_rebalance_levels_the_loads_in_as_few_bins() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut pool = Checked::new(Settings::builder(1_000));
    (0..200).for_each(|n| _ = pool.run(Command::arrive(n.to_string(), rng.u64(10..100))));
    let spread = |pool: &Checked| {
        let loads = Vec::from_iter(pool.state().packing.iter().map(|bin| bin.load.to_f64() as u64));
        loads.iter().max().unwrap() - loads.iter().min().unwrap()
    };
    let (bins, before) = (pool.run(Command::rebalance(None)).bins, spread(&pool));
    assert_eq!(
        pool.run(Command::from(Rebalance::new(Some(3)).even(true)))
            .moves
            .iter()
            .filter(|step| step.from.is_some())
            .count(),
        3
    );
    assert_eq!(pool.run(Command::from(Rebalance::new(None).even(true))).bins, bins);
    assert!(before > 200 && spread(&pool) <= 15, "{before}, {}", spread(&pool));
}

#[test]
fn a_gathering_rebalance_leaves_the_waste_in_few_bins() {
    for seed in 0..5 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut pool = Checked::new(Settings::builder(6_000));
        (0..60).for_each(|n| _ = pool.run(Command::arrive(n.to_string(), rng.u64(300..2_000))));
        let bins = pool.run(Command::rebalance(None)).bins;
        assert_eq!(pool.run(Command::from(Rebalance::new(None).gather_waste(true))).bins, bins);
        let left = Vec::from_iter(pool.state().packing.iter().map(|bin| 6e3 - bin.load.to_f64()));
        let (longest, all) = (left.iter().copied().fold(0.0, f64::max), left.iter().sum::<f64>());
        assert!(all - longest <= 12.0 * bins as f64, "{seed}: {left:?}");
    }
}

#[test]
fn a_type_with_a_label_takes_no_other_value() {
    let mut pool = super::dock(
        r#"{"bin_types":[{"name":"oak","capacity":9,"labels":{"wood":"oak"}},{"name":"ash","capacity":8,"labels":{"wood":"ash"}}]}"#,
    ).pool;
    let bin_type = |pool: &mut restow::Pool, fields: &str| {
        let outcome = pool.submit(super::command(fields)).wait();
        outcome.map(|outcome| outcome.opened[0].bin_type.clone()).map_err(|error| error.to_string())
    };
    assert_eq!(
        bin_type(&mut pool, "'op':'arrive','id':'a','size':5,'labels':{'wood':'oak'}").unwrap(),
        "oak"
    );
    assert_eq!(
        bin_type(&mut pool, "'op':'update','id':'a','labels':{'wood':'ash'}").unwrap(),
        "ash"
    );
    let refusal =
        bin_type(&mut pool, "'op':'arrive','id':'b','size':1,'labels':{'wood':'elm'}").unwrap_err();
    assert!(refusal.contains("no type takes"), "{refusal}");
}
