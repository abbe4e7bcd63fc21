//! Pools with dimensions, bin types and rules beside a plain one, on the same orders.

use fastrand::Rng;
use restow::{Arrival, BinType, Command, Pool, Rule, Settings, SettingsBuilder, limits};

use crate::support::{ORDERS, TRUCK, header, seconds};

const STOPS: u32 = 200;

pub fn run() {
    let fleet = || {
        Settings::with_bin_types([
            BinType::new("artic", [TRUCK, 82]).with_cost(100),
            BinType::new("rigid", [14_000, 48]).with_cost(68),
            BinType::new("van", [3_000, 14]).with_cost(25),
        ])
    };
    header(
        "Arrivals | Pool | µs a step | Over the plain pool's | Saved on Best Fit | Over the bound",
    );
    for arrivals in [1_000, 100_000] {
        let mut plain = None;
        for (name, settings) in [
            ("plain", Settings::builder(TRUCK)),
            ("two dimensions", Settings::with_capacities([TRUCK, 82])),
            ("and three types", fleet()),
            ("and three stops", fleet().rule(Rule::max_values("stop", 3))),
            ("or one stop", fleet().rule(Rule::max_values("stop", 1))),
        ] {
            let (time, [cost, best_fit, bound]) = measure(settings, arrivals);
            println!(
                "| {arrivals} | {name} | {:.0} | {:.1} | {:.1}% | {:.1}% |",
                1e6 * time / arrivals as f64,
                time / *plain.get_or_insert(time),
                100.0 * (1.0 - cost / best_fit),
                100.0 * (cost / bound - 1.0)
            );
        }
    }
}

/// The seconds, and the cost with Best Fit's and the bound. Without types, a bin costs 1.
fn measure(settings: SettingsBuilder, arrivals: usize) -> (f64, [f64; 3]) {
    let (pool, mut rng) = (Pool::in_memory(settings.build().unwrap()).unwrap(), Rng::with_seed(1));
    let (dimensions, rules) = (pool.settings().capacities().len(), pool.settings().rules());
    let order = |number: usize| {
        let (sizes, stop) = ([rng.u64(ORDERS), rng.u64(3..=45)], rng.u32(..STOPS));
        let order = Arrival::new(number.to_string(), sizes.into_iter().take(dimensions));
        rules.iter().fold(order, |order, rule| order.label(&rule.label, stop.to_string())).into()
    };
    let orders: Vec<Command> = (0..arrivals).map(order).collect();
    let time = seconds(|| {
        for batch in orders.chunks(limits::BATCH_COMMANDS) {
            let answers = pool.submit_batch(batch.iter().cloned()).wait().unwrap();
            assert!(answers.iter().all(Result::is_ok));
        }
    });
    let figures = pool.statistics().wait().unwrap();
    let costs = [
        (figures.cost, figures.bins),
        (figures.best_fit_cost, figures.best_fit_bins),
        (figures.cost_bound, figures.lower_bound),
    ];
    (time, costs.map(|(cost, bins)| cost.map_or(bins as f64, |cost| cost.to_f64())))
}
