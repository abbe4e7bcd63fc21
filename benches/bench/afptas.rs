//! The two policies on the same 50,000 arrivals.

use restow::{Policy, Pool, Settings};

use crate::support::{feed, header, mean, seconds, stream};

const ITEMS: usize = 50_000;
/// The start-up is over by then, for every ε here.
const STARTED: usize = 5_000;

pub fn run() {
    header(
        "Policy | Mean excess | Items moved | Migration, items 5,000 to 15,000 | Migration, last 10,000 | Worst migration | ms an arrival | Time over the default's",
    );
    let events = stream(20..=100, ITEMS, ITEMS, 1);
    let sizes: Vec<f64> = events.iter().map(|(_, size)| size.unwrap() as f64).collect();
    let mut reference = None;
    for epsilon in [None, Some(0.5), Some(0.25), Some(0.1)] {
        let plain = Settings::builder(150);
        let settings =
            epsilon.map_or(plain.clone(), |epsilon| plain.policy(Policy::Afptas).epsilon(epsilon));
        let pool = Pool::in_memory(settings.build().unwrap()).unwrap();
        let (mut volume, mut excess, mut moves, mut factors) =
            (0.0, Vec::new(), Vec::new(), Vec::new());
        let time = seconds(|| {
            feed(&pool, &events, |outcome| {
                let size = sizes[outcome.seq as usize - 1];
                let lifted = outcome.moves.iter().filter(|step| step.from.is_some());
                volume += size / 150.0;
                excess.push(100.0 * (outcome.bins as f64 / f64::ceil(volume) - 1.0));
                moves.push(lifted.clone().count() as f64);
                factors.push(
                    lifted.map(|step| sizes[step.id.parse::<usize>().unwrap()]).sum::<f64>() / size,
                );
            });
        });
        println!(
            "| {} | {:.2}% | {:.1} | {:.1} | {:.1} | {:.0} | {:.3} | {:.0} |",
            epsilon.map_or("budgeted".into(), |epsilon| format!("afptas, ε = {epsilon}")),
            mean(&excess[STARTED..]),
            mean(&moves[STARTED..]),
            mean(&factors[STARTED..STARTED + 10_000]),
            mean(&factors[ITEMS - 10_000..]),
            factors.iter().copied().fold(0.0, f64::max),
            1e3 * time / ITEMS as f64,
            time / *reference.get_or_insert(time),
        );
    }
}
