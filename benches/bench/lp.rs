//! The configuration LP: cold, and warm after one demand has changed.

use restow::covering::{Configurations, Program};

use crate::support::{header, percentile, seconds};

pub fn run() {
    header("Sizes | Capacity | Cold, ms | Warm, ms | Cold over warm");
    // The last two differ only in their digits.
    for (rows, capacity, scale) in
        [(20, 150, 1), (80, 150, 1), (160, 1_000, 1), (160, 1_000, 1_000_000_007)]
    {
        let (mut cold, mut warm): (Vec<f64>, Vec<f64>) =
            (0..9).map(|seed| solve_twice(rows, capacity, scale, seed)).unzip();
        let (cold, warm) = (percentile(&mut cold, 0.5), percentile(&mut warm, 0.5));
        println!(
            "| {rows} | {} | {:.2} | {:.2} | {:.0} |",
            capacity * scale,
            1e3 * cold,
            1e3 * warm,
            cold / warm
        );
    }
}

fn solve_twice(rows: usize, capacity: u64, scale: u64, seed: u64) -> (f64, f64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let sizes = rng.choose_multiple(capacity * 2 / 15..=capacity * 2 / 3, rows);
    let mut demand: Vec<f64> = sizes.iter().map(|_| f64::from(rng.u8(10..100))).collect();
    let oracle = Configurations::new(capacity * scale, sizes.iter().map(|size| size * scale));
    let mut program = Program::new(oracle, demand.clone()).unwrap();
    let mut solution = Default::default();
    let cold = seconds(|| solution = program.solve().unwrap());
    demand[0] += 5.0;
    (cold, seconds(|| drop(program.follow(&solution, demand, 0.1).unwrap())))
}
