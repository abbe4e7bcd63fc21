//! Drawn depots, on seeds that `tune` never sees.

use restow::{Command, Pool, Size, limits};

use crate::drawn::Depot;
use crate::support::{header, mean, percentile, seconds};

/// The seeds below this are for tuning.
pub const FIRST_SEED: u64 = 1_000_000;
pub const ITEMS: usize = 700;

/// Without types, a bin costs 1.
pub struct Measured {
    pub best_fit: f64,
    pub online: f64,
    pub rebalanced: f64,
    pub bound: f64,
    pub moves_a_step: f64,
    pub step_seconds: f64,
    pub rebalance_seconds: f64,
}

pub fn measure(depot: &Depot, migration: f64) -> Measured {
    let pool = Pool::in_memory(depot.settings().migration(migration).build().unwrap()).unwrap();
    let (commands, cost) =
        (depot.commands(), |cost: Option<Size>, bins: u64| cost.map_or(bins as f64, Size::to_f64));
    let streamed = seconds(|| {
        for batch in commands.chunks(limits::BATCH_COMMANDS) {
            assert!(pool.submit_batch(batch.to_vec()).wait().unwrap().iter().all(Result::is_ok));
        }
    });
    let before = pool.statistics().wait().unwrap();
    let rebalance_seconds = seconds(|| drop(pool.submit(Command::rebalance(None)).wait().unwrap()));
    let after = pool.statistics().wait().unwrap();
    Measured {
        best_fit: cost(before.best_fit_cost, before.best_fit_bins),
        online: cost(before.cost, before.bins),
        rebalanced: cost(after.cost, after.bins),
        bound: cost(after.cost_bound, after.lower_bound),
        moves_a_step: before.moved_items as f64 / commands.len() as f64,
        step_seconds: streamed / commands.len() as f64,
        rebalance_seconds,
    }
}

pub fn run() {
    header(
        "Items | Depots | Best Fit | Budget 1 | Rebalanced | Moves a step | µs a step | Rebalance, s",
    );
    for (items, depots) in [(ITEMS, 60), (15 * ITEMS, 12)] {
        let figures = |seed: u64| {
            let depot = Depot::draw(FIRST_SEED + seed, items);
            let own = measure(&depot, 1.0);
            let [best_fit, online, rebalanced] = [own.best_fit, own.online, own.rebalanced]
                .map(|cost| 100.0 * (cost / own.bound - 1.0));
            (
                depot.name,
                [
                    best_fit,
                    online,
                    rebalanced,
                    own.moves_a_step,
                    1e6 * own.step_seconds,
                    own.rebalance_seconds,
                ],
            )
        };
        let mut rows: Vec<(String, [f64; 6])> = (0..depots).map(figures).collect();
        let summary = |of: fn(&mut [f64]) -> f64| {
            std::array::from_fn(|at| of(&mut Vec::from_iter(rows.iter().map(|(_, row)| row[at]))))
        };
        let summaries = [
            (format!("mean of {depots}"), summary(|values| mean(values))),
            ("9 in 10".to_owned(), summary(|values| percentile(values, 0.9))),
            ("worst of each column".to_owned(), summary(|values| percentile(values, 1.0))),
        ];
        rows.sort_by(|a, b| b.1[1].total_cmp(&a.1[1]));
        for (name, [best_fit, online, rebalanced, moves, micros, rebalance]) in
            summaries.iter().chain(&rows[..2])
        {
            println!(
                "| {items} | {name} | {best_fit:.1}% | {online:.1}% | {rebalanced:.1}% | {moves:.2} | {micros:.0} | {rebalance:.2} |"
            );
        }
    }
}
