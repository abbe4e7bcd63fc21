//! Both bounds, their certificates and `rebalance` against exact optima, with dimensions, types,
//! stock and rules.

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

/// The least that the stock costs to carry a weight, if a part of a bin may be paid in part.
fn carry(
    fleet: &Fleet,
    mut weight: f64,
    limit: impl Fn(usize) -> f64,
    cost: &dyn Fn(usize) -> i64,
) -> f64 {
    let mut types: Vec<usize> =
        (0..fleet.types.len()).filter(|index| limit(*index) > 0.0).collect();
    types.sort_by(|a, b| (cost(*a) as f64 / limit(*a)).total_cmp(&(cost(*b) as f64 / limit(*b))));
    let paid = types.into_iter().map(|index| {
        let bins = (weight / limit(index))
            .min(fleet.types[index].stock.map_or(f64::MAX, |stock| stock as f64));
        weight -= bins * limit(index);
        bins * cost(index) as f64
    });
    paid.sum()
}

/// What a certificate proves, worked out as a sceptical user would. Costs are whole.
fn proven(
    checker: &Checker,
    settings: &Settings,
    certificate: &Certificate,
    bins: u64,
    cost: &dyn Fn(usize) -> i64,
) -> f64 {
    let (fleet, items) = (&checker.fleet, Vec::from_iter(checker.goods.values()));
    match certificate {
        Certificate::Volume => {
            let needs = (0..items[0].sizes.len()).map(|at| {
                carry(
                    fleet,
                    fleet.spans(&items, at) as f64,
                    |index| fleet.span(index, at) as f64,
                    cost,
                )
            });
            needs.fold(0.0, f64::max)
        }
        Certificate::Bins => carry(fleet, bins as f64, |_| 1.0, cost),
        Certificate::Rule { label, .. } => {
            let rule = settings.rules().iter().find(|rule| rule.label == *label).unwrap();
            let mut values: Vec<&String> =
                items.iter().filter_map(|item| item.labels.get(label)).collect();
            values.sort();
            let counts: Vec<usize> = values.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
            let by_values = rule.max_values.map(|most| counts.len() as f64 / f64::from(most));
            by_values.unwrap_or_else(|| {
                *counts.iter().max().unwrap() as f64 / f64::from(rule.max_items.unwrap())
            })
        }
        Certificate::Classes { limits, classes, .. } => {
            let mut left: Vec<u64> = classes.iter().map(|class| class.items).collect();
            let mut weigh = |item: &&Goods| {
                let is_of = |class: &Class| {
                    class.sizes.iter().map(|size| millionths(*size)).eq(item.sizes.iter().copied())
                        && class.labels == item.labels
                        && class.types == item.types
                };
                let class = (0..classes.len()).find(|at| left[*at] > 0 && is_of(&classes[*at]));
                class.map_or(0, |at| {
                    left[at] -= 1;
                    classes[at].weight
                })
            };
            let weights: Vec<u64> = items.iter().map(&mut weigh).collect();
            assert!(left.iter().all(|left| *left == 0), "a class has items that are not there");
            for (bits, (index, limit)) in (0..1 << items.len())
                .flat_map(|bits| limits.iter().enumerate().map(move |limit| (bits, limit)))
            {
                let weight: u64 =
                    (0..items.len()).filter(|at| bits >> at & 1 == 1).map(|at| weights[at]).sum();
                assert!(weight <= *limit || fleet.misfit(index, &subset(&items, bits)).is_some());
            }
            carry(fleet, weights.iter().sum::<u64>() as f64, |index| limits[index] as f64, cost)
        }
        other => panic!("{other:?}"),
    }
}

fn instance(rng: &mut Rng) -> (SettingsBuilder, Vec<Command>) {
    let dimensions = rng.usize(1..4);
    let mut bin_type = |name: &str, most: u64| {
        BinType::new(name, vec![most; dimensions]).with_cost(rng.u64(most / 20..most / 8))
    };
    let types = [
        bin_type("large", 100),
        bin_type("medium", 70).with_stock(2),
        bin_type("small", 40).with_stock(3),
    ];
    let rule = rng
        .choice([
            Rule::max_values("stop", 1),
            Rule::max_values("stop", 2),
            Rule::max_items("stop", 1),
        ])
        .unwrap();
    let arrival = |n: usize| {
        let arrival = Arrival::new(n.to_string(), (0..dimensions).map(|_| rng.u64(5..60)));
        let arrival =
            if rng.u8(..4) > 0 { arrival.label("stop", rng.u8(..4).to_string()) } else { arrival };
        if rng.u8(..6) == 0 { arrival.types(["large"]) } else { arrival }.into()
    };
    let commands = (0..9).map(arrival).collect();
    (Settings::with_bin_types(types).rule(rule).kerf(rng.u64(..2)), commands)
}

#[test]
fn both_bounds_are_proven_and_true_and_a_rebalance_nearly_always_reaches_the_optimum() {
    let (mut optimal, mut tight, mut by_classes) = (0, 0, 0);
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

            let proven = |certificate, cost: &dyn Fn(usize) -> i64| {
                proven(checker, &state.settings, certificate, outcome.lower_bound, cost)
            };
            assert!(
                proven(&state.certificate, &|_| 1) > outcome.lower_bound as f64 - 1.0,
                "seed {seed}"
            );
            // Every total is a multiple of what divides all costs.
            let step = (1..20).rfind(|step| (0..3).all(|index| cost(index) % step == 0)).unwrap();
            let certificate = state.cost_certificate.as_ref().unwrap();
            assert!(proven(certificate, &cost) > (bound - step) as f64, "seed {seed}");
            if outcome.id.is_none() {
                optimal += u32::from(outcome.cost == Some((least as u64).into()));
                tight += u32::from(bound * 100 >= least * 95);
                by_classes += u32::from(matches!(certificate, Certificate::Classes { .. }));
            }
        }
    }
    assert!(optimal >= 99 && tight >= 85 && by_classes >= 85, "{optimal}, {tight}, {by_classes}");
}
