//! Both bounds, their certificates and `rebalance` against exact optima, with dimensions, types,
//! stock and rules.

use std::collections::BTreeMap;

use fastrand::Rng;
use restow::{Arrival, BinType, Certificate, Class, Command, Rule, Settings, SettingsBuilder};

use crate::checker::{Checker, Fleet, Goods, millionths};
use crate::support::Checked;

fn subset<'a>(items: &[&'a Goods], bits: usize) -> Vec<&'a Goods> {
    (0..items.len()).filter(|at| bits >> at & 1 == 1).map(|at| items[at]).collect()
}

/// The least that the items can cost, by dynamic programming over the subsets, a bin at a time.
fn optimum(fleet: &Fleet, items: &[&Goods], cost: impl Fn(usize) -> i64) -> i64 {
    let mut best = vec![i64::MAX / 2; 1 << items.len()];
    best[0] = 0;
    for (index, bin_type) in fleet.types.iter().enumerate() {
        let fits: Vec<bool> = (0..best.len())
            .map(|bits| fleet.misfit(index, &subset(items, bits)).is_none())
            .collect();
        for _ in 0..bin_type.stock.unwrap_or(items.len() as u64) {
            for bits in (1..best.len()).rev() {
                let parts = std::iter::successors(Some(bits), |part| {
                    Some((part - 1) & bits).filter(|part| *part > 0)
                });
                best[bits] = parts
                    .filter(|part| fits[*part])
                    .map(|part| best[bits - part] + cost(index))
                    .fold(best[bits], i64::min);
            }
        }
    }
    best[best.len() - 1]
}

/// The least that whole bins in stock cost, if they are to carry a weight between them.
fn carry(
    fleet: &Fleet,
    weight: i64,
    limit: impl Fn(usize) -> i64,
    cost: &dyn Fn(usize) -> i64,
) -> i64 {
    let mut choices = vec![(0, 0)];
    for (index, bin_type) in fleet.types.iter().enumerate() {
        let (limit, cost, most) = (limit(index), cost(index), bin_type.stock.unwrap_or(9) as i64);
        let more =
            |&(carried, paid)| (0..=most).map(move |n| (carried + n * limit, paid + n * cost));
        choices = choices.iter().flat_map(more).collect();
    }
    choices
        .into_iter()
        .filter(|(carried, _)| *carried >= weight)
        .map(|(_, paid)| paid)
        .min()
        .unwrap()
}

fn by_volume(fleet: &Fleet, items: &[&Goods], cost: &dyn Fn(usize) -> i64) -> i64 {
    let need = |at| carry(fleet, fleet.spans(items, at), |index| fleet.span(index, at), cost);
    (0..items[0].sizes.len()).map(need).max().unwrap()
}

/// Each item's weight, once it is clear that no bin can weigh more than its limit.
fn weights(fleet: &Fleet, items: &[&Goods], limits: &[u64], classes: &[Class]) -> Vec<i64> {
    let mut left: Vec<u64> = classes.iter().map(|class| class.items).collect();
    let mut weigh = |item: &&Goods| {
        let is_of = |class: &Class| {
            class.sizes.iter().zip(&item.sizes).all(|(least, size)| millionths(*least) <= *size)
                && class.labels == item.labels
                && class.types == item.types
        };
        let class = classes.iter().rposition(is_of).filter(|at| left[*at] > 0);
        class.map_or(0, |at| {
            left[at] -= 1;
            classes[at].weight as i64
        })
    };
    let weights: Vec<i64> = items.iter().map(&mut weigh).collect();
    assert!(left.iter().all(|left| *left == 0), "a class has items that are not there");
    for bits in 0..1 << items.len() {
        let weight: i64 =
            (0..items.len()).filter(|at| bits >> at & 1 == 1).map(|at| weights[at]).sum();
        for (index, limit) in limits.iter().enumerate() {
            assert!(weight <= *limit as i64 || fleet.misfit(index, &subset(items, bits)).is_some());
        }
    }
    weights
}

/// What a certificate proves, worked out as a sceptical user would.
fn proven(
    checker: &Checker,
    settings: &Settings,
    certificate: &Certificate,
    bins: i64,
    cost: &dyn Fn(usize) -> i64,
) -> i64 {
    let (fleet, items) = (&checker.fleet, Vec::from_iter(checker.goods.values()));
    let rule = |label: &str| settings.rules().iter().find(|rule| rule.label == label).unwrap();
    let by_value = |label: &str| {
        let mut groups = BTreeMap::<&String, Vec<usize>>::new();
        for (at, item) in items.iter().enumerate() {
            item.labels
                .get(label)
                .into_iter()
                .for_each(|value| groups.entry(value).or_default().push(at));
        }
        groups.into_values()
    };
    let by_weight = |weight: i64, limits: &[u64], cost: &dyn Fn(usize) -> i64| {
        carry(fleet, weight, |index| limits.get(index).map_or(0, |limit| *limit as i64), cost)
    };
    match certificate {
        Certificate::Volume => by_volume(fleet, &items, cost),
        Certificate::Bins => carry(fleet, bins, |_| 1, cost),
        Certificate::Rule { label, .. } => {
            let commonest = by_value(label).map(|group| group.len()).max().unwrap();
            let by_values = rule(label).max_values.map(|most| (by_value(label).len(), most));
            let (amount, most) =
                by_values.unwrap_or_else(|| (commonest, rule(label).max_items.unwrap()));
            amount.div_ceil(most as usize) as i64
        }
        Certificate::Classes { limits, classes, .. } => {
            by_weight(weights(fleet, &items, limits, classes).iter().sum(), limits, cost)
        }
        Certificate::Apart { label, limits, classes, .. } => {
            assert_eq!(rule(label).max_values, Some(1));
            let weights = weights(fleet, &items, limits, classes);
            let alone = |group: Vec<usize>| {
                let own: Vec<&Goods> = group.iter().map(|at| items[*at]).collect();
                let weight = group.iter().map(|at| weights[*at]).sum();
                let need = |cost: &dyn Fn(usize) -> i64| {
                    by_volume(fleet, &own, cost).max(by_weight(weight, limits, cost))
                };
                need(cost).max(carry(fleet, need(&|_| 1), |_| 1, cost))
            };
            by_value(label).map(alone).sum()
        }
        other => panic!("{other:?}"),
    }
}

fn instance(rng: &mut Rng) -> (SettingsBuilder, Vec<Command>) {
    let dimensions = rng.usize(1..4);
    let mut bin_type = |name: &str, most: u64| {
        BinType::new(name, vec![most; dimensions]).with_cost(rng.u64(most / 20..most / 8))
    };
    let [large, medium, small] =
        [bin_type("large", 100), bin_type("medium", 70), bin_type("small", 40)];
    // Without stock, and with a label on every item, the LP falls into parts.
    let is_separable = rng.u8(..3) == 0;
    let types = if is_separable {
        [large, medium, small]
    } else {
        [large, medium.with_stock(2), small.with_stock(3)]
    };
    let rule = rng
        .choice([
            Rule::max_values("stop", 1),
            Rule::max_values("stop", 2),
            Rule::max_items("stop", 1),
        ])
        .unwrap();
    let arrival = |n: usize| {
        let arrival = Arrival::new(n.to_string(), (0..dimensions).map(|_| rng.u64(5..60)));
        let arrival = if is_separable || rng.u8(..4) > 0 {
            arrival.label("stop", rng.u8(..4).to_string())
        } else {
            arrival
        };
        if rng.u8(..6) == 0 { arrival.types(["large"]) } else { arrival }.into()
    };
    let commands = (0..9).map(arrival).collect();
    (Settings::with_bin_types(types).rule(rule).kerf(rng.u64(..2)), commands)
}

#[test]
fn both_bounds_are_proven_and_true_and_a_rebalance_nearly_always_reaches_the_optimum() {
    let (mut optimal, mut tight, mut by_classes, mut apart) = (0, 0, 0, 0);
    for seed in 0..100 {
        let (settings, commands) = instance(&mut Rng::with_seed(seed));
        let mut checked = Checked::new(settings.migration(0.0));
        for command in commands.into_iter().chain([Command::rebalance(None)]) {
            let (outcome, state) = (checked.run(command), checked.state());
            let (checker, fleet) = (&checked.checker, &checked.checker.fleet);
            let (items, cost) =
                (Vec::from_iter(checker.goods.values()), |index| fleet.cost(index) / 1_000_000);
            let (least, bound) =
                (optimum(fleet, &items, cost), millionths(outcome.cost_bound.unwrap()) / 1_000_000);
            assert!(
                bound <= least && outcome.lower_bound as i64 <= optimum(fleet, &items, |_| 1),
                "seed {seed}"
            );

            let bins = outcome.lower_bound as i64;
            let certificate = state.cost_certificate.as_ref().unwrap();
            let proven = |certificate, cost: &dyn Fn(usize) -> i64| {
                proven(checker, &state.settings, certificate, bins, cost)
            };
            assert!(proven(&state.certificate, &|_| 1) >= bins, "seed {seed}");
            assert!(proven(certificate, &cost) >= bound, "seed {seed}");
            apart += u32::from(matches!(certificate, Certificate::Apart { .. }));
            if outcome.id.is_none() {
                optimal += u32::from(outcome.cost == Some((least as u64).into()));
                tight += u32::from(bound * 100 >= least * 95);
                by_classes += u32::from(matches!(certificate, Certificate::Classes { .. }));
            }
        }
    }
    assert!(optimal == 100 && tight >= 96, "{optimal}, {tight}");
    assert!(by_classes >= 70 && apart >= 50, "{by_classes}, {apart}");
}

/// Large items leave room that nothing fills, so the volume proves little.
#[test]
fn the_bound_keeps_up_with_arrivals_of_new_sizes() {
    let mut rng = Rng::with_seed(1);
    let types =
        [BinType::new("long", [1_000]).with_cost(10), BinType::new("short", [700]).with_cost(8)];
    let mut checked = Checked::new(Settings::with_bin_types(types).migration(0.0));
    let mut least = 0.0;
    for n in 0..3_000 {
        let size = rng.u64(510..1_000);
        least += if size > 700 { 10.0 } else { 8.0 };
        let bound = checked.run(Command::arrive(n.to_string(), size)).cost_bound.unwrap().to_f64();
        assert!(bound <= least && bound >= 0.98 * least - 10.0, "{n}: {bound} of {least}");
    }
}

#[test]
fn profiles_that_never_share_a_bar_are_each_rounded_up_to_whole_bars() {
    let mut checked = Checked::new(Settings::builder(100).rule(Rule::max_values("profile", 1)));
    for n in 0..36 {
        checked.run(Arrival::new(n.to_string(), [10]).label("profile", (n % 3).to_string()).into());
    }
    let state = checked.state();
    assert_eq!((state.statistics.bins, state.statistics.lower_bound), (6, 6));
    assert!(matches!(state.certificate, Certificate::Apart { .. }));
}
