//! Chooses the numbers in `src/tuning.rs`, by Spall's simultaneous perturbation.
//!
//! Each trial draws a depot, and runs it twice: once with every number a little higher or lower at
//! random, and once with each the other way. The numbers then move toward the better run. So one
//! trial says something about all of them, and what the others add to it is noise that averages out.

use std::process::Command;

use fastrand::Rng;

use crate::depots::{FIRST_SEED, ITEMS, measure};
use crate::drawn::Depot;
use crate::support::header;

/// The numbers below this line trade time for cost, so a search for the lowest cost cannot set them.
const END: &str = "// Effort";
/// A trial changes each number by this factor.
const CHANGE: f64 = 1.3;
/// The share by which a number moves for each point that a trial gains, at first, and the most points
/// that count.
const RATE: f64 = 0.01;
const MOST_POINTS: f64 = 3.0;
/// What one move a step is worth, in percent of the cost.
const MOVE_POINTS: f64 = 2.5;

/// Each with its value, and the most that it may be: 1 if its reason calls it a share or a chance.
fn numbers() -> Vec<(&'static str, f64, f64)> {
    let source = include_str!("../../src/tuning.rs").split("tuning! {").last().unwrap();
    let entries = source.split(END).next().unwrap().split_terminator(";\n");
    let number = |entry: &'static str| {
        let (name, value) = entry.lines().last()?.trim().split_once(" = ")?;
        let is_share = entry.contains("The share") || entry.contains("The chance");
        Some((name, value.replace('_', "").parse().ok()?, if is_share { 1.0 } else { f64::MAX }))
    };
    entries.filter_map(number).collect()
}

/// A process reads the numbers once, so each run is a new one. It calls this.
pub fn score(seed: u64) {
    let own = measure(&Depot::draw(seed, ITEMS), if seed.is_multiple_of(4) { 0.25 } else { 1.0 });
    println!(
        "{}",
        100.0 * (own.online + own.rebalanced) / own.best_fit + MOVE_POINTS * own.moves_a_step
    );
}

fn run_with(seed: u64, values: &[f64]) -> f64 {
    let pairs = numbers()
        .into_iter()
        .zip(values)
        .map(|((name, _, most), value)| format!("{name}={} ", value.min(most)));
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command
        .arg(format!("--score={seed}"))
        .env("RESTOW_TUNING", String::from_iter(pairs))
        .output();
    String::from_utf8(output.unwrap().stdout).unwrap().trim().parse().unwrap()
}

/// Both at once. Returns by how much the second is lower.
fn gain(seed: u64, [first, second]: [&[f64]; 2]) -> f64 {
    std::thread::scope(|scope| {
        let other = scope.spawn(|| run_with(seed, second));
        run_with(seed, first) - other.join().unwrap()
    })
}

pub fn run() {
    let trials = std::env::var("RESTOW_TRIALS").map_or(1_000, |trials| trials.parse().unwrap());
    let (numbers, mut rng) = (numbers(), Rng::with_seed(1));
    let present: Vec<f64> = numbers.iter().map(|(_, value, _)| *value).collect();
    let mut values = present.clone();
    for seed in 0..trials {
        let factors: Vec<f64> =
            values.iter().map(|_| if rng.bool() { CHANGE } else { 1.0 / CHANGE }).collect();
        let [lower, higher] = [-1, 1].map(|power| {
            Vec::from_iter(
                values.iter().zip(&factors).map(|(value, factor)| value * factor.powi(power)),
            )
        });
        let step = RATE
            * (1.0 - seed as f64 / trials as f64)
            * gain(seed, [&lower, &higher]).clamp(-MOST_POINTS, MOST_POINTS);
        for ((value, factor), (.., most)) in values.iter_mut().zip(factors).zip(&numbers) {
            *value = (*value * (step * factor.ln().signum()).exp()).min(*most);
        }
    }
    header("Number | Present | Suggested");
    for ((name, present, _), value) in numbers.iter().zip(&values) {
        println!("| {name} | {present} | {value:.3} |");
    }
    let gains: Vec<f64> = (0..trials.div_ceil(10).max(10))
        .map(|seed| gain(FIRST_SEED - 1 - seed, [&present, &values]))
        .collect();
    let (count, mean) = (gains.len() as f64, crate::support::mean(&gains));
    let error = (gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>()).sqrt() / count;
    println!("\nOn {count} other depots, the suggestion gains {mean:.2} ± {error:.2} points.");
}
