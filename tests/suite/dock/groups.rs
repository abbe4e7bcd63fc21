//! The `together` rule.

use fastrand::Rng;
use restow::{Arrival, BinType, Code, Command, Rule, Settings, Subject, snapshot};

use super::{WHOLE, command, cost, dock, pallets, trucks};
use crate::checker::{Goods, millionths};
use crate::freight_bounds::{cheapest_bins, subset};
use crate::support::Checked;

#[test]
fn orders_stay_whole_and_the_bound_takes_each_as_one_item() {
    let mut dock = trucks(WHOLE);
    ["a", "b", "c"].into_iter().for_each(|order| _ = dock.order(order, 6));
    let outcome = dock.run(Command::rebalance(None));
    assert_eq!((outcome.bins, outcome.lower_bound, outcome.gap_reason), (3, 3, None));
    assert!(outcome.moves.is_empty() && dock.state().split.is_empty());
}

#[test]
fn a_group_that_outgrows_its_bin_gets_another_whatever_the_budget() {
    let mut dock = trucks(&format!(r#"{WHOLE},"migration":0"#));
    dock.order("a", 4);
    dock.order("b", 6);
    let outcome = dock.arrive("b.6", 1, ",'labels':{'order':'B '}");
    assert_eq!((outcome.bin, outcome.moves.len(), dock.bins_of("b")), (Some(2), 6, vec![2]));
    let figures = dock.state().statistics;
    assert_eq!((figures.moved_items, figures.rebalanced_items), (0, 6));
}

#[test]
fn a_groups_moves_count_item_by_item_and_never_straddle_two_steps() {
    for (most, bins) in [(3, 2), (4, 1)] {
        let mut dock = trucks(&format!(r#"{WHOLE},"migration":8,"max_moves":{most}"#));
        dock.run(Command::transaction([("a", 1), ("b", 2)].into_iter().flat_map(
            |(order, bin)| pallets(order, 4).map(move |own| own.bin(bin).bin_type("truck").into()),
        )));
        for _ in 0..5 {
            dock.arrive("x", 1, "");
            dock.run(Command::depart("x"));
        }
        assert_eq!(dock.run(Command::rebalance(Some(most))).bins, bins);
        assert_eq!(dock.run(Command::rebalance(None)).bins, 1);
    }
}

#[test]
fn what_no_bin_takes_is_cut_into_the_fewest_parts_which_a_rebalance_joins_once_they_fit() {
    let mut dock = trucks(&format!(r#"{WHOLE},"migration":0"#));
    let outcome = dock.order("a", 25);
    assert_eq!(
        serde_json::json!(outcome.split),
        serde_json::json!([{"group": "a", "bins": [1, 2, 3]}])
    );
    assert!(snapshot::packing(&dock.state()).ends_with("split a: bin 1, bin 2, bin 3\n"));
    dock.run(Command::transaction(
        (0..25).filter(|n| n % 5 > 1).map(|n| Command::depart(format!("a.{n}"))),
    ));
    assert_eq!(dock.state().split, outcome.split);
    assert_eq!(dock.run(Command::rebalance(None)).moves.len(), 6);
    assert!(dock.state().split.is_empty());

    let timed =
        pallets("b", 4).zip([1, 5, 1, 5]).map(|(own, time)| own.ready(time).due(time).into());
    assert_eq!(dock.run(Command::transaction(timed)).split[0].bins.len(), 2);
}

#[test]
fn an_order_is_cut_for_the_bins_that_are_left_and_refused_only_without_room() {
    let types =
        r#"[{"name":"large","capacity":10,"stock":1},{"name":"small","capacity":4,"stock":1}]"#;
    let mut dock = dock(&format!(r#"{{"bin_types":{types}{WHOLE}}}"#));
    dock.order("a", 7);
    assert_eq!(dock.order("b", 6).split[0].bins, [1, 2]);
    assert_eq!(dock.bins_of("a"), [1]);
    dock.refused(Command::transaction(pallets("c", 2).map(Command::from)), Code::OutOfStock);
}

#[test]
fn a_group_waits_whole_and_a_drain_or_a_release_takes_it_whole() {
    let mut dock = dock(&format!(
        r#"{{"bin_types":[{{"name":"truck","capacity":10,"cost":10,"stock":1}}]{WHOLE}}}"#
    ));
    for (order, penalty) in [("a", 50), ("b", 9)] {
        dock.run(Command::transaction(
            pallets(order, 6).map(|own| own.due(1).penalty(penalty).into()),
        ));
    }
    assert_eq!([dock.bins_of("a"), dock.bins_of("b")], [[1], [0]]);
    dock.run(Command::stock("truck", 1));
    dock.run(Command::drain(1));
    let outcome = dock.run(Command::release(1, None, None));
    assert_eq!(
        (outcome.released, outcome.late.len(), dock.bins_of("b")),
        (dock.bins_of("a"), 6, vec![0])
    );
}

#[test]
fn commands_take_a_group_and_an_item_that_is_moved_alone_is_pinned() {
    let mut dock = trucks(WHOLE);
    dock.order("a", 3);
    assert_eq!(dock.send("'op':'move','group':'a','bin':5,'type':'truck'").moves.len(), 3);
    dock.send("'op':'update','group':'A','due':9,'labels':{'stop':'York'}");
    let group = dock.pool.group("a").wait().unwrap().unwrap();
    assert!(
        group.bins == [5]
            && group.items.iter().all(|own| own.attributes.due == Some(9.into()) && !own.pinned)
    );

    assert_eq!(dock.send("'op':'move','id':'a.1','bin':6,'type':'truck'").split[0].bins, [5, 6]);
    assert!(dock.pool.item("a.1").wait().unwrap().unwrap().pinned);
    dock.run(Command::unpin(Subject::group("a")));
    assert!(dock.run(Command::rebalance(None)).bins == 1 && dock.state().split.is_empty());

    assert_eq!(dock.run(Command::depart(Subject::group("a"))).bins, 0);
    assert!(
        dock.refused(command("'op':'pin','group':'a'"), Code::UnknownGroup)
            .message
            .contains(r#""a""#)
    );
    dock.refused(command("'op':'pin','id':'a','group':'a'"), Code::InvalidCommand);
    dock.refused(command("'op':'pin'"), Code::InvalidCommand);
}

#[test]
fn under_a_fee_an_order_goes_whole_wherever_that_is_no_dearer() {
    for seed in 0..40 {
        let (mut rng, mut dock) =
            (Rng::with_seed(seed), trucks(r#","rules":[{"label":"order","cost":5000}]"#));
        for order in (0..12).map(|n| n.to_string()) {
            let placed = dock.order(&order, rng.usize(2..10)).placed;
            assert!(placed.iter().all(|own| own.bin == placed[0].bin), "seed {seed}");
        }
    }
    let mut dock = trucks(r#","rules":[{"label":"order","cost":1}],"migration":0"#);
    let outcomes = ["a", "b", "c"].map(|order| dock.order(order, 6));
    assert_eq!(cost(&outcomes[2]), 204.0);
}

/// The cheapest packing in which each order is in one bin, or waits whole.
fn optimum(checked: &Checked) -> i64 {
    let (fleet, items) = (&checked.checker.fleet, Vec::from_iter(checked.checker.goods.values()));
    let is_whole = |held: &[&Goods]| {
        let count = |all: &[&Goods], item: &Goods| {
            all.iter().filter(|own| own.labels["order"] == item.labels["order"]).count()
        };
        held.iter().all(|item| count(held, item) == count(&items, item))
    };
    let packed = cheapest_bins(fleet, &items, |index, held| {
        if is_whole(held) { (fleet.cost(index) + fleet.fees(held)) / 1_000_000 } else { 1 << 30 }
    });
    let waiting =
        |bits: usize| subset(&items, !bits).iter().map(|item| item.penalty).sum::<Option<i64>>();
    (0..packed.len())
        .filter_map(|bits| Some(packed[bits] + waiting(bits)? / 1_000_000))
        .min()
        .unwrap()
}

#[test]
fn the_bound_is_true_and_a_rebalance_nearly_always_reaches_the_optimum() {
    let (mut optimal, mut tight) = (0, 0);
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let types = [
            BinType::new("large", [100]).with_cost(rng.u64(20..30)),
            BinType::new("small", [55]).with_cost(rng.u64(10..20)).with_stock(2),
        ];
        let rules =
            [Rule::max_values("stop", 3).with_cost(rng.u64(..3)), Rule::max_items("stop", 3)];
        let settings = Settings::with_bin_types(types).rule(Rule::together("order")).migration(0.0);
        let settings = rules
            .into_iter()
            .nth(rng.usize(..4))
            .into_iter()
            .fold(settings, |all, own| all.rule(own));
        let mut checked =
            Checked::new(if seed % 4 == 0 { settings.max_items(4) } else { settings });
        let (mut commands, has_penalties) = (Vec::new(), seed % 3 == 0);
        for n in 0..9 {
            let item = Arrival::new(n.to_string(), [rng.u64(10..34)])
                .label("order", (n % (3 + seed % 3)).to_string());
            let item = item.label("stop", rng.u8(..4).to_string());
            commands.push(
                if has_penalties && rng.u8(..4) > 0 { item.penalty(rng.u64(1..12)) } else { item }
                    .into(),
            );
        }
        for command in commands.into_iter().chain([Command::rebalance(None)]) {
            let (outcome, least) = (checked.run(command), optimum(&checked));
            let bound = millionths(outcome.cost_bound.unwrap()) / 1_000_000;
            assert!(bound <= least && least <= cost(&outcome) as i64, "seed {seed}");
            optimal += u32::from(outcome.id.is_none() && cost(&outcome) as i64 == least);
            tight += u32::from(outcome.id.is_none() && 100 * bound >= 95 * least);
        }
        assert_eq!(checked.state().split, []);
    }
    assert!(optimal >= 100 && tight >= 68, "{optimal}, {tight}");
}
