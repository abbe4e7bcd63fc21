//! The bound, its certificates and `rebalance` against exact optima, with windows, pairs, fees and
//! penalties.

use std::collections::BTreeMap;

use fastrand::Rng;
use restow::{Arrival, BinType, Command, Rule, Settings, SettingsBuilder};

use crate::certificates::Sceptic;
use crate::checker::{Goods, millionths};
use crate::freight_bounds::{cheapest_bins, subset};
use crate::support::Checked;

fn instance(seed: u64) -> (SettingsBuilder, Vec<Command>) {
    let mut rng = Rng::with_seed(seed);
    let can_all_wait = seed.is_multiple_of(3);
    let large = BinType::new("large", [100]).with_cost(rng.u64(20..30));
    let types = [
        if can_all_wait { large.with_stock(1) } else { large },
        BinType::new("small", [50]).with_cost(rng.u64(10..20)).with_stock(2),
        BinType::new("run", [100]).with_cost(rng.u64(5..20)).with_stock(1).leaving_at(2),
    ];
    let rules = [Rule::on("stop").with_cost(rng.u64(1..4)), Rule::on("goods").with_apart("0", "1")];
    let settings = rules
        .into_iter()
        .filter(|_| rng.bool())
        .fold(Settings::with_bin_types(types), SettingsBuilder::rule);
    let rules = settings.clone().build().unwrap().rules().to_vec();
    let arrival = |n: usize| {
        let mut arrival =
            Arrival::new(n.to_string(), [rng.u64(5..if seed % 3 == 1 { 20 } else { 60 })]);
        for rule in &rules {
            arrival = arrival.label(&rule.label, rng.u8(..3).to_string());
        }
        if seed % 3 == 1 || rng.u8(..4) == 0 {
            let ready = rng.i64(0..4);
            arrival = arrival.ready(ready).due(ready + rng.i64(0..2));
        }
        if can_all_wait || rng.u8(..4) == 0 { arrival.penalty(rng.u64(1..25)) } else { arrival }
            .into()
    };
    (settings.migration(0.0), (0..8).map(arrival).collect())
}

/// The cheapest choice of the items that get bins.
fn optimum(checked: &Checked) -> i64 {
    let (fleet, items) = (&checked.checker.fleet, Vec::from_iter(checked.checker.goods.values()));
    let packed = cheapest_bins(fleet, &items, |index, held| {
        (fleet.cost(index) + fleet.fees(held)) / 1_000_000
    });
    let waiting = |bits: usize| {
        subset(&items, !bits).iter().map(|item: &&Goods| item.penalty).sum::<Option<i64>>()
    };
    (0..packed.len())
        .filter_map(|bits| Some(packed[bits] + waiting(bits)? / 1_000_000))
        .min()
        .unwrap()
}

#[test]
fn the_bound_is_proven_and_true_and_a_rebalance_nearly_always_reaches_the_optimum() {
    let (mut optimal, mut shares, mut kinds) = (0, 0.0, BTreeMap::<String, u32>::new());
    for seed in 0..120 {
        let (settings, commands) = instance(seed);
        let mut checked = Checked::new(settings);
        for command in commands.into_iter().chain([Command::rebalance(None)]) {
            let (outcome, state, least) =
                (checked.run(command), checked.state(), optimum(&checked));
            let bound = outcome.cost_bound.unwrap().to_f64();
            assert!(bound <= least as f64, "seed {seed}");

            let sceptic =
                Sceptic::new(&checked.checker, &state.settings, outcome.lower_bound as i64);
            let certificates = [&state.certificate, state.cost_certificate.as_ref().unwrap()];
            assert_eq!(
                state.fee_bound.map_or(0, millionths),
                1_000_000 * sceptic.fees(),
                "seed {seed}"
            );
            assert!(sceptic.bins(certificates[0]) >= outcome.lower_bound as i64, "seed {seed}");
            assert!(
                (sceptic.cost(certificates[1]) + sceptic.fees()) as f64 >= bound,
                "seed {seed}"
            );
            for certificate in certificates {
                *kinds.entry(serde_json::json!(certificate)["kind"].to_string()).or_default() += 1;
            }
            if outcome.id.is_none() {
                optimal += u32::from(outcome.cost == Some((least as u64).into()));
                shares += bound / least as f64 / 120.0;
            }
        }
    }
    assert!(optimal >= 118 && shares > 0.79, "{optimal}, {shares}");
    assert!(kinds[r#""penalties""#] > 100 && kinds[r#""windows""#] > 100, "{kinds:?}");
}
