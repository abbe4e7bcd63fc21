//! What the journal costs, and how long it takes to open.

use std::path::Path;

use restow::{Pool, Settings};

use crate::support::{ORDERS, TRUCK, command, feed, header, percentile, seconds, stream};

pub fn run() {
    writing();
    println!();
    opening();
}

fn writing() {
    header("Calls | Budget | In memory, µs a step | Journaled, µs a step | Ratio");
    for (batched, migration, steps) in
        [(true, 0.0, 200_000), (true, 1.0, 200_000), (false, 1.0, 5_000)]
    {
        let (settings, scratch) = (
            Settings::builder(TRUCK).migration(migration).build().unwrap(),
            tempfile::tempdir().unwrap(),
        );
        let events = stream(ORDERS, 10_000, steps, 1);
        let [memory, journal] =
            [Pool::in_memory(settings.clone()), Pool::open(scratch.path(), settings)].map(|pool| {
                let pool = pool.unwrap();
                let singly = || {
                    events
                        .iter()
                        .for_each(|event| drop(pool.submit(command(event)).wait().unwrap()))
                };
                1e6 * seconds(|| if batched { feed(&pool, &events, drop) } else { singly() })
                    / steps as f64
            });
        println!(
            "| {} | {migration} | {memory:.1} | {journal:.1} | {:.1} |",
            if batched { "batches" } else { "one by one" },
            journal / memory
        );
    }
}

fn opening() {
    header("Steps | First opening, ms | Median of nine, ms | Over the first row | Bytes a step");
    let mut reference = None;
    for steps in [100_000, 1_000_000] {
        let scratch = tempfile::tempdir().unwrap();
        feed(
            &Pool::open(scratch.path(), Settings::builder(TRUCK).build().unwrap()).unwrap(),
            &stream(ORDERS, 10_000, steps, 1),
            drop,
        );
        let open = |_| {
            let mut pool = None;
            1e3 * seconds(|| pool = Some(Pool::resume(scratch.path()).unwrap()))
        };
        let mut times: Vec<f64> = (0..9).map(open).collect();
        let (first, median) = (times[0], percentile(&mut times, 0.5));
        let ratio = median / *reference.get_or_insert(median);
        println!(
            "| {steps} | {first:.0} | {median:.0} | {ratio:.2} | {} |",
            bytes(scratch.path()) / steps as u64
        );
    }
}

fn bytes(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| bytes(&entry.unwrap().path())).sum(),
        Err(_) => path.metadata().unwrap().len(),
    }
}
