//! What the journal costs, and how long it takes to open.

use std::path::Path;

use restow::{Command, Pool, Settings};

use crate::support::{Event, ORDERS, TRUCK, command, feed, header, percentile, seconds, stream};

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
    header(
        "Steps | Keys | First opening, ms | Median of nine, ms | Over the same without keys | Bytes a step",
    );
    for steps in [100_000, 300_000, 1_000_000] {
        let mut keyless = None;
        for has_keys in [false, true] {
            let scratch = tempfile::tempdir().unwrap();
            let pool =
                Pool::open(scratch.path(), Settings::builder(TRUCK).build().unwrap()).unwrap();
            let keyed = |event: &Event, n: usize| match has_keys {
                true => command(event).with_key(format!("request-{n:028}")),
                false => command(event),
            };
            let events = stream(ORDERS, 10_000, steps, 1);
            for (batch, start) in events.chunks(10_000).zip((0..).step_by(10_000)) {
                pool.submit_batch(batch.iter().zip(start..).map(|(event, n)| keyed(event, n)))
                    .wait()
                    .unwrap();
            }
            drop(pool);
            // Up to the first answer, which with keys is that to a retry of the oldest step.
            let open = |_| {
                let mut pool = None;
                1e3 * seconds(|| {
                    let pool = pool.insert(Pool::resume(scratch.path()).unwrap());
                    let first = if has_keys { keyed(&events[0], 0) } else { Command::seal(0) };
                    pool.submit_batch([first]).wait().unwrap();
                })
            };
            let mut times: Vec<f64> = (0..9).map(open).collect();
            let (first, median) = (times[0], percentile(&mut times, 0.5));
            let ratio = median / *keyless.get_or_insert(median);
            println!(
                "| {steps} | {} | {first:.0} | {median:.0} | {ratio:.1} | {} |",
                if has_keys { "all" } else { "none" },
                bytes(scratch.path()) / steps as u64
            );
        }
    }
}

fn bytes(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| bytes(&entry.unwrap().path())).sum(),
        Err(_) => path.metadata().unwrap().len(),
    }
}
