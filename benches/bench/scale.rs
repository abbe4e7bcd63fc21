//! How the time of a step follows the number of bin types, and that of a rebalance the items.

use fastrand::Rng;
use restow::{Arrival, BinType, Command, Pool, Rule, Settings};

use crate::depots::{FIRST_SEED, measure};
use crate::drawn::Depot;
use crate::support::{header, mean, percentile, seconds};

pub fn run() {
    header("Types, each of stock 1 | µs an arrival | Over the fewest types'");
    let mut fewest = None;
    for types in [100, 400, 1_600, 4_096] {
        let time = arrival_seconds(types);
        println!("| {types} | {:.0} | {:.1} |", 1e6 * time, time / *fewest.get_or_insert(time));
    }
    println!();
    header("Items | Median rebalance, ms | Longest, ms | Mean over the bound");
    for (items, depots) in [(5, 60), (20, 60), (100, 20), (1_000, 10), (10_000, 5), (100_000, 3)] {
        let runs: Vec<_> =
            (0..depots).map(|seed| measure(&Depot::draw(FIRST_SEED + seed, items), 0.0)).collect();
        let mut times: Vec<f64> = runs.iter().map(|run| 1e3 * run.rebalance_seconds).collect();
        let gaps: Vec<f64> =
            runs.iter().map(|run| 100.0 * (run.rebalanced / run.bound - 1.0)).collect();
        println!(
            "| {items} | {:.1} | {:.1} | {:.1}% |",
            percentile(&mut times, 0.5),
            percentile(&mut times, 1.0),
            mean(&gaps)
        );
    }
}

/// Replicas on machines that are all different. They fill about 80 of them.
fn arrival_seconds(types: u64) -> f64 {
    let mut rng = Rng::with_seed(1);
    let machine =
        |n: u64| BinType::new(n.to_string(), [rng.u64(48..96), rng.u64(128..512)]).with_stock(1);
    let settings =
        Settings::with_bin_types((0..types).map(machine)).rule(Rule::max_items("service", 1));
    let (pool, mut rng) = (Pool::in_memory(settings.build().unwrap()).unwrap(), Rng::with_seed(2));
    let task = |n: u64| {
        Arrival::new(n.to_string(), [rng.u64(1..10), rng.u64(1..40)])
            .label("service", rng.u8(..60).to_string())
    };
    let tasks: Vec<Command> = (0..1_000).map(task).map(Command::from).collect();
    seconds(|| tasks.iter().for_each(|task| drop(pool.submit(task.clone()).wait().unwrap())))
        / tasks.len() as f64
}
