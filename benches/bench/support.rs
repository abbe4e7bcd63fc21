//! Streams, timing and tables.

use std::ops::RangeInclusive;
use std::time::Instant;

use fastrand::Rng;
use restow::{Command, Outcome, Pool, limits};

/// Truck loads in kilograms.
pub const TRUCK: u64 = 24_000;
pub const ORDERS: RangeInclusive<u64> = 1_000..=14_000;

/// An item's number, and its size if it arrives.
pub type Event = (usize, Option<u64>);

/// Grows to `live` items. From then on, a random item departs after each arrival.
pub fn stream(sizes: RangeInclusive<u64>, live: usize, events: usize, seed: u64) -> Vec<Event> {
    let (mut rng, mut present) = (Rng::with_seed(seed), Vec::new());
    let event = |number: usize| {
        if present.len() > live {
            return (present.swap_remove(rng.usize(..present.len())), None);
        }
        present.push(number);
        (number, Some(rng.u64(sizes.clone())))
    };
    (0..events).map(event).collect()
}

pub fn command(&(number, size): &Event) -> Command {
    size.map_or_else(
        || Command::depart(number.to_string()),
        |size| Command::arrive(number.to_string(), size),
    )
}

pub fn feed(pool: &Pool, events: &[Event], mut each: impl FnMut(Outcome)) {
    for batch in events.chunks(limits::BATCH_COMMANDS) {
        pool.submit_batch(batch.iter().map(command))
            .wait()
            .unwrap()
            .into_iter()
            .for_each(|answer| each(answer.unwrap()));
    }
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

pub fn percentile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share) as usize]
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn header(columns: &str) {
    println!("| {columns} |\n|{}", "---|".repeat(columns.split('|').count()));
}
