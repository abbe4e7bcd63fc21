//! Both bounds, their certificates and `rebalance` against exact optima, with dimensions, types,
//! stock and rules.

use std::collections::BTreeMap;

use fastrand::Rng;
use restow::{
    Arrival, BinType, Certificate, Command, Journal, Outcome, Pool, Rule, Settings,
    SettingsBuilder, Size,
};

use crate::certificates::Sceptic;
use crate::checker::{Fleet, Goods, millionths};
use crate::support::Checked;

pub fn subset<'a>(items: &[&'a Goods], bits: usize) -> Vec<&'a Goods> {
    (0..items.len()).filter(|at| bits >> at & 1 == 1).map(|at| items[at]).collect()
}

fn optimum(fleet: &Fleet, items: &[&Goods], cost: impl Fn(usize) -> i64) -> i64 {
    cheapest_bins(fleet, items, |index, _| cost(index))[(1 << items.len()) - 1]
}

/// The least that each subset of the items can cost, by dynamic programming, a bin at a time.
pub fn cheapest_bins(
    fleet: &Fleet,
    items: &[&Goods],
    cost: impl Fn(usize, &[&Goods]) -> i64,
) -> Vec<i64> {
    let mut best = vec![i64::MAX / 2; 1 << items.len()];
    best[0] = 0;
    for (index, bin_type) in fleet.types.iter().enumerate() {
        let costs: Vec<Option<i64>> = (0..best.len())
            .map(|bits| subset(items, bits))
            .map(|held| fleet.misfit(index, &held).is_none().then(|| cost(index, &held)))
            .collect();
        for _ in 0..bin_type.stock.unwrap_or(items.len() as u64) {
            for bits in (1..best.len()).rev() {
                let parts = std::iter::successors(Some(bits), |part| {
                    Some((part - 1) & bits).filter(|part| *part > 0)
                });
                best[bits] = parts
                    .filter_map(|part| Some(best[bits - part] + costs[part]?))
                    .fold(best[bits], i64::min);
            }
        }
    }
    best
}

/// Nine items. The seed decides which kind of pool, so that each kind of certificate has its turn.
fn instance(seed: u64) -> (SettingsBuilder, Vec<Command>) {
    let mut rng = Rng::with_seed(seed);
    let (dimensions, is_lopsided) = (rng.usize(1..4), seed % 4 == 1);
    let mut bin_type = |name: &str, most: u64| {
        let capacity = (0..dimensions)
            .map(|_| if is_lopsided && most < 100 { rng.u64(30..100) } else { most });
        BinType::new(name, Vec::from_iter(capacity)).with_cost(rng.u64(most / 20..most / 8))
    };
    let [large, medium, small] =
        [bin_type("large", 100), bin_type("medium", 70), bin_type("small", 40)];
    // Without stock, and with a label on every item, the LP falls into parts.
    let is_separable = rng.u8(..3) == 0;
    let types = match seed % 4 {
        2 => ["large", "medium", "small"]
            .map(|name| BinType::new(name, vec![100; dimensions]).with_cost(rng.u64(5..8))),
        _ if is_separable => [large, medium, small],
        _ => [large, medium.with_stock(2), small.with_stock(3)],
    };
    let stops =
        [Rule::max_values("stop", 1), Rule::max_values("stop", 2), Rule::max_items("stop", 1)];
    let rules = [rng.choice(stops), (seed % 4 == 3).then(|| Rule::max_values("class", 1))];
    let largest = if seed.is_multiple_of(4) { 60 } else { rng.u64(20..70) };
    let arrival = |n: usize| {
        let mut arrival = Arrival::new(n.to_string(), (0..dimensions).map(|_| rng.u64(5..largest)));
        for (rule, values) in rules.iter().flatten().zip([4, 2]) {
            if is_separable || rng.u8(..4) > 0 {
                arrival = arrival.label(&rule.label, rng.u8(..values).to_string());
            }
        }
        match seed % 4 {
            2 => arrival.types(rng.choose_multiple(["large", "medium", "small"], 1 + n % 2)),
            _ if rng.u8(..6) == 0 => arrival.types(["large"]),
            _ => arrival,
        }
        .into()
    };
    let commands = (0..9).map(arrival).collect();
    let builder =
        rules.into_iter().flatten().fold(Settings::with_bin_types(types), SettingsBuilder::rule);
    (builder.kerf(rng.u64(..2)), commands)
}

/// Holds both certificates to their bounds, and returns their kinds.
fn check_certificates(checked: &Checked, outcome: &Outcome) -> [String; 2] {
    let (state, bins) = (checked.state(), outcome.lower_bound as i64);
    let sceptic = Sceptic::new(&checked.checker, &state.settings, bins);
    let (for_bins, for_cost) = (&state.certificate, state.cost_certificate.as_ref().unwrap());
    assert!(sceptic.bins(for_bins) >= bins, "{for_bins:?}");
    assert!(
        sceptic.cost(for_cost) >= millionths(outcome.cost_bound.unwrap()) / 1_000_000,
        "{for_cost:?}"
    );
    [for_bins, for_cost]
        .map(|certificate| serde_json::json!(certificate)["kind"].as_str().unwrap().to_owned())
}

#[test]
fn both_bounds_are_proven_and_true_and_a_rebalance_nearly_always_reaches_the_optimum() {
    let (mut optimal, mut tight, mut kinds) = (0, 0, BTreeMap::<String, u32>::new());
    for seed in 0..160 {
        let (settings, commands) = instance(seed);
        let mut checked = Checked::new(settings.migration(0.0));
        for command in commands.into_iter().chain([Command::rebalance(None)]) {
            let outcome = checked.run(command);
            let fleet = &checked.checker.fleet;
            let (items, cost) = (Vec::from_iter(checked.checker.goods.values()), |index| {
                fleet.cost(index) / 1_000_000
            });
            let (least, bound) =
                (optimum(fleet, &items, cost), millionths(outcome.cost_bound.unwrap()) / 1_000_000);
            assert!(
                bound <= least && outcome.lower_bound as i64 <= optimum(fleet, &items, |_| 1),
                "seed {seed}"
            );

            check_certificates(&checked, &outcome)
                .into_iter()
                .for_each(|kind| *kinds.entry(kind).or_default() += 1);
            if outcome.id.is_none() {
                optimal += u32::from(outcome.cost == Some((least as u64).into()));
                tight += u32::from(bound * 100 >= least * 95);
            }
        }
    }
    assert!(optimal == 160 && tight >= 148, "{optimal}, {tight}");
    for kind in ["volume", "rule", "bins", "classes", "types", "visits", "fluid", "parts"] {
        assert!(kinds.get(kind) >= Some(&5), "{kind}: {kinds:?}");
    }
}

/// The optimum follows by hand, and no bound on one dimension or on the sizes alone comes near it.
#[test]
fn small_items_are_bounded_in_all_dimensions_at_once_and_by_their_types_and_stops() {
    let priced =
        |name: &str, capacity: [u64; 2], cost: u64| BinType::new(name, capacity).with_cost(cost);
    let shapes =
        || Settings::with_bin_types([priced("wide", [100, 10], 10), priced("tall", [10, 100], 10)]);
    let cooling =
        Settings::with_bin_types([priced("cooled", [100, 100], 30), priced("dry", [100, 100], 10)]);
    let cooled_stops = cooling.clone().rule(Rule::max_values("stop", 2));
    let days = Settings::with_bin_types((0..9).map(|day| priced(&day.to_string(), [900, 900], 10)));
    let one = Settings::with_bin_types([priced("truck", [100, 100], 10)]);
    let stops = one.rule(Rule::max_values("stop", 2)).rule(Rule::max_values("class", 1));
    type Case = (SettingsBuilder, [[u64; 2]; 2], fn(Arrival, u64) -> Arrival, u64, &'static str);
    // 200 items each, in too many sizes for the LP on shapes.
    let cases: [Case; 5] = [
        (shapes(), [[10, 1], [1, 10]], |order, _| order, 200, "fluid"),
        (
            cooling,
            [[5, 1]; 2],
            |order, n| if n % 2 == 0 { order.types(["cooled"]) } else { order },
            200,
            "fluid",
        ),
        (
            cooled_stops,
            [[1, 1]; 2],
            |order, n| {
                let order = order.label("stop", (n % 20).to_string());
                if n < 12 { order.types(["cooled"]) } else { order }
            },
            220,
            "unsuited",
        ),
        (
            days,
            [[1, 1]; 2],
            |order, n| order.types([n % 8, n % 8 + 1].map(|day| day.to_string())),
            40,
            "bins",
        ),
        (
            stops,
            [[1, 1]; 2],
            |order, n| order.label("stop", (n % 5).to_string()).label("class", (n % 4).to_string()),
            120,
            "bins",
        ),
    ];
    for (settings, sizes, describe, optimum, kind) in cases {
        let mut checked = Checked::new(settings);
        for n in 0..200 {
            let size = |size: u64| Size::checked(size as f64 - n as f64 / 1e5).unwrap();
            checked.run(
                describe(Arrival::new(n.to_string(), sizes[n as usize % 2].map(size)), n).into(),
            );
        }
        let outcome = checked.run(Command::rebalance(None));
        assert_eq!([outcome.cost, outcome.cost_bound], [Some(optimum.into()); 2], "{kind}");
        assert_eq!(check_certificates(&checked, &outcome)[1], kind);
    }
}

#[test]
fn the_sizes_in_any_one_dimension_have_prices() {
    let mut checked =
        Checked::new(Settings::with_bin_types([BinType::new("bar", [100, 10]).with_cost(1)]));
    (0..12).for_each(|n| _ = checked.run(Arrival::new(n.to_string(), [1 + n, 4]).into()));
    let outcome = checked.run(Command::rebalance(None));
    assert_eq!(outcome.lower_bound, 6);
    assert!(["prices", "classes"].contains(&&*check_certificates(&checked, &outcome)[0]));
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
    assert!(matches!(state.certificate, Certificate::Parts { .. }));
}

/// Each customer has cages of its own, so the whole pool's optimum is the sum of theirs.
#[test]
fn many_customers_in_one_pool_are_packed_and_proven_nearly_as_well_as_each_alone() {
    let mut rng = Rng::with_seed(5);
    let mut cage = |n: u64| {
        let capacity = if n == 0 { [100, 100] } else { [rng.u64(30..100), rng.u64(30..100)] };
        BinType::new(n.to_string(), capacity).with_cost(capacity[0] + capacity[1])
    };
    let settings = Settings::with_bin_types(Vec::from_iter((0..6).map(&mut cage)));
    let settings = settings.rule(Rule::max_values("customer", 1)).migration(0.0).build().unwrap();
    let mut order = |n: usize| {
        let arrival = Arrival::new(n.to_string(), [rng.u64(10..70), rng.u64(10..70)]);
        Command::from(arrival.label("customer", (n / 20).to_string()))
    };
    let orders = Vec::from_iter((0..3_000).map(&mut order));
    let rebalanced = |pool: Pool, orders: &[Command]| {
        pool.submit_batch(orders.to_vec()).wait().unwrap();
        let outcome = pool.submit(Command::rebalance(None)).wait().unwrap();
        pool.shutdown().wait().unwrap();
        [outcome.cost, outcome.cost_bound].map(|own| own.unwrap().to_f64())
    };
    let alone =
        orders.chunks(20).map(|own| rebalanced(Pool::in_memory(settings.clone()).unwrap(), own));
    let best: f64 = alone.map(|[cost, _]| cost).sum();
    let directory = tempfile::tempdir().unwrap();
    let [cost, bound] = rebalanced(Pool::open(directory.path(), settings).unwrap(), &orders);
    assert!(
        cost <= 1.005 * best && (0.99 * best..=best).contains(&bound),
        "{cost}, {best}, {bound}"
    );
    assert_eq!(Journal::open(directory.path()).unwrap().verify().unwrap().steps, 3_001);
}
