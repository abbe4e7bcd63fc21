//! One step, in pools of a steady size where items come and go.

use restow::{Pool, Settings};

use crate::baselines::{BestFit, FirstFit, Packer, Rule};
use crate::support::{
    Event, ORDERS, TRUCK, command, feed, header, mean, percentile, seconds, stream,
};

const MEASURED: usize = 20_000;

pub fn run() {
    header(
        "Live items | Policy | Median, µs | 99th percentile, µs | Worst, µs | Mean over Best Fit's | Bins over the bound",
    );
    for live in [1_000, 10_000, 100_000, 1_000_000] {
        let events = stream(ORDERS, live, live + MEASURED, 1);
        let (growth, measured) = events.split_at(live);
        let pool = Pool::in_memory(Settings::builder(TRUCK).build().unwrap()).unwrap();
        feed(&pool, growth, drop);
        let times = measured
            .iter()
            .map(|event| seconds(|| drop(pool.submit(command(event)).wait().unwrap())))
            .collect();
        let figures = pool.statistics().wait().unwrap();

        let best_fit = baseline::<BestFit>(growth, measured);
        let reference = mean(&best_fit.0);
        for (name, (mut times, bins)) in [
            ("First Fit", baseline::<FirstFit>(growth, measured)),
            ("Best Fit", best_fit),
            ("restow", (times, figures.bins)),
        ] {
            let [median, high, worst] =
                [0.5, 0.99, 1.0].map(|share| 1e6 * percentile(&mut times, share));
            let excess = 100.0 * (bins as f64 / figures.lower_bound as f64 - 1.0);
            println!(
                "| {live} | {name} | {median:.1} | {high:.1} | {worst:.0} | {:.1} | {excess:.2}% |",
                mean(&times) / reference
            );
        }
    }
}

fn baseline<R: Rule>(growth: &[Event], measured: &[Event]) -> (Vec<f64>, u64) {
    let mut packer = Packer::<R>::new(growth.len() + measured.len(), TRUCK);
    growth.iter().for_each(|event| packer.step(event));
    (measured.iter().map(|event| seconds(|| packer.step(event))).collect(), packer.bins)
}
