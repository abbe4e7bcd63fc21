//! The placement that learns beside Best Fit, on drawn depots that `tune` never sees.

use restow::{Command, Placement, Pool, Settings, SettingsBuilder, Size, Statistics, limits};

use crate::depots::{FIRST_SEED, ITEMS};
use crate::drawn::Depot;
use crate::support::{ORDERS, TRUCK, command, header, mean, percentile, seconds, stream};

const BOTH: [Placement; 2] = [Placement::BestFit, Placement::Learned];

pub fn run() {
    header(
        "Budget | Depots | Cheaper | Dearer | Cost over Best Fit's, mean | Best | Worst | Moves over Best Fit's",
    );
    for (migration, depots) in [(0.0, 300), (0.1, 100), (0.25, 100)] {
        let (mut changes, mut moves) = (Vec::new(), [0, 0]);
        for depot in (0..depots).map(|seed| Depot::draw(FIRST_SEED + seed, ITEMS)) {
            let ends = BOTH.map(|own| {
                feed(depot.settings().migration(migration).placement(own), &depot.commands())
            });
            moves = [0, 1].map(|at| moves[at] + ends[at].moved_items);
            let [usual, learned] = ends.map(|end| end.cost.map_or(end.bins as f64, Size::to_f64));
            changes.push(100.0 * (learned / usual - 1.0));
        }
        let [cheaper, dearer] =
            [-1.0, 1.0].map(|sign| changes.iter().filter(|own| sign * **own > 0.0).count());
        let [best, worst] = [0.0, 1.0].map(|share| percentile(&mut changes, share));
        let moves = if moves[0] == 0 {
            "–".into()
        } else {
            format!("{:.2}", moves[1] as f64 / moves[0] as f64)
        };
        println!(
            "| {migration} | {depots} | {cheaper} | {dearer} | {:+.2}% | {best:+.1}% | {worst:+.1}% | {moves} |",
            mean(&changes)
        );
    }

    println!();
    header("Arrivals | Best Fit, µs a step | Learned | Ratio");
    for items in [100, 1_000, 100_000, 1_000_000] {
        let commands = Vec::from_iter(stream(ORDERS, items, items, 1).iter().map(command));
        let [usual, learned] = BOTH.map(|own| {
            let once = |_| {
                seconds(|| {
                    _ = feed(Settings::builder(TRUCK).migration(0.0).placement(own), &commands)
                })
            };
            1e6 * percentile(&mut Vec::from_iter((0..3 + 10_000 / items).map(once)), 0.5)
                / items as f64
        });
        println!("| {items} | {usual:.1} | {learned:.1} | {:.2} |", learned / usual);
    }
}

fn feed(settings: SettingsBuilder, commands: &[Command]) -> Statistics {
    let pool = Pool::in_memory(settings.build().unwrap()).unwrap();
    for batch in commands.chunks(limits::BATCH_COMMANDS) {
        assert!(pool.submit_batch(batch.to_vec()).wait().unwrap().iter().all(Result::is_ok));
    }
    pool.statistics().wait().unwrap()
}
