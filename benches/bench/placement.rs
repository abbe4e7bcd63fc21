//! The placement that learns beside Best Fit, on drawn depots that `tune` never sees.

use restow::{Command, Placement, Pool, Settings, SettingsBuilder, Size, Statistics, limits};

use crate::depots::{FIRST_SEED, ITEMS};
use crate::drawn::Depot;
use crate::support::{ORDERS, TRUCK, command, header, mean, percentile, seconds, stream};

const BOTH: [Placement; 2] = [Placement::BestFit, Placement::Learned];

pub fn run() {
    header(
        "Budget | Items | Depots | Cheaper | Dearer | Cost over Best Fit's, mean | Best | Worst | Moves over Best Fit's | Time over Best Fit's, mean | Highest",
    );
    for (migration, items, depots) in
        [(0.0, ITEMS, 300), (0.0, 15 * ITEMS, 30), (0.1, ITEMS, 80), (0.25, ITEMS, 80)]
    {
        compare(migration, items, depots);
    }

    println!();
    header("Arrivals | Pool | Best Fit, µs a step | Learned | Ratio");
    for items in [100, 1_000, 100_000, 1_000_000] {
        let commands = Vec::from_iter(stream(ORDERS, items, items, 1).iter().map(command));
        time("one size", &Settings::builder(TRUCK), &commands);
    }
    for items in [1_000, 10_000, 100_000] {
        let is_wanted = |seed: &u64| {
            Depot::draw(*seed, 10).name.ends_with("2d, pallets, ladder, hazards, steady")
        };
        let depot = Depot::draw((FIRST_SEED..).find(is_wanted).unwrap(), items);
        time("two dimensions, three types, a rule", &depot.settings(), &depot.commands());
    }
}

fn compare(migration: f64, items: usize, depots: u64) {
    let (mut changes, mut times, mut moves) = (Vec::new(), Vec::new(), [0, 0]);
    for depot in (0..depots).map(|seed| Depot::draw(FIRST_SEED + seed, items)) {
        let commands = depot.commands();
        let runs = BOTH.map(|own| feed(depot.settings().migration(migration), own, &commands));
        moves = [0, 1].map(|at| moves[at] + runs[at].0.moved_items);
        times.push(runs[1].1 / runs[0].1);
        let [usual, learned] = runs.map(|(end, _)| end.cost.map_or(end.bins as f64, Size::to_f64));
        changes.push(100.0 * (learned / usual - 1.0));
    }
    let [cheaper, dearer] =
        [-1.0, 1.0].map(|sign| changes.iter().filter(|own| sign * **own > 0.0).count());
    let [best, worst] = [0.0, 1.0].map(|share| percentile(&mut changes, share));
    let (change, highest) = (mean(&changes), percentile(&mut times, 1.0));
    let error =
        changes.iter().map(|own| (own - change).powi(2)).sum::<f64>().sqrt() / depots as f64;
    let moves = match moves {
        [0, _] => "–".into(),
        [usual, learned] => format!("{:.2}", learned as f64 / usual as f64),
    };
    println!(
        "| {migration} | {items} | {depots} | {cheaper} | {dearer} | {change:+.2}% ± {error:.2} | {best:+.1}% | {worst:+.1}% | {moves} | {:.2} | {highest:.2} |",
        mean(&times)
    );
}

fn time(name: &str, settings: &SettingsBuilder, commands: &[Command]) {
    let [usual, learned] = BOTH.map(|own| {
        let once = |_| feed(settings.clone().migration(0.0), own, commands).1;
        let mut runs = Vec::from_iter((0..1 + 10_000 / commands.len()).map(once));
        1e6 * percentile(&mut runs, 0.5) / commands.len() as f64
    });
    let (arrivals, ratio) = (commands.len(), learned / usual);
    println!("| {arrivals} | {name} | {usual:.1} | {learned:.1} | {ratio:.2} |");
}

/// Returns the figures at the end, and the seconds that it took.
fn feed(settings: SettingsBuilder, own: Placement, commands: &[Command]) -> (Statistics, f64) {
    let pool = Pool::in_memory(settings.placement(own).build().unwrap()).unwrap();
    let time = seconds(|| {
        for batch in commands.chunks(limits::BATCH_COMMANDS) {
            assert!(pool.submit_batch(batch.to_vec()).wait().unwrap().iter().all(Result::is_ok));
        }
    });
    (pool.statistics().wait().unwrap(), time)
}
