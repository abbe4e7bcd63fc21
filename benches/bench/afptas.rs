//! The two policies on the same 50,000 events.

use restow::{Policy, Pool, Settings};

use crate::support::{feed, header, mean, seconds, stream};

const EVENTS: usize = 50_000;
/// The start-up is over by then, for all the settings here.
const STARTED: usize = 10_000;

pub fn run() {
    header(
        "Live items | Policy | Proven ratio | Mean excess | Items moved an event | Migration | Most bins' worth in a step | ms an event | Time over the default's",
    );
    let afptas = || Settings::builder(150).policy(Policy::Afptas);
    for live in [EVENTS, 10_000] {
        let (events, mut reference) = (stream(20..=100, live, EVENTS, 1), None);
        let size = |number: usize| events[number].1.unwrap() as f64 / 150.0;
        for (name, settings) in [
            ("budgeted", Settings::builder(150)),
            ("afptas, ratio 2", afptas().ratio(2.0)),
            ("afptas, ratio 1.5", afptas().ratio(1.5)),
            ("afptas, ratio 1.3", afptas().ratio(1.3)),
            ("afptas, ε = 0.1", afptas()),
        ] {
            let pool = Pool::in_memory(settings.build().unwrap()).unwrap();
            let (mut volume, mut excess, mut moves, mut most) = (0.0, Vec::new(), Vec::new(), 0.0);
            let time = seconds(|| {
                feed(&pool, &events, |outcome| {
                    let (number, arrives) = events[outcome.seq as usize - 1];
                    volume += if arrives.is_some() { size(number) } else { -size(number) };
                    let lifted = outcome.moves.iter().filter(|step| step.from.is_some());
                    excess.push(100.0 * (outcome.bins as f64 / f64::ceil(volume) - 1.0));
                    moves.push(lifted.clone().count() as f64);
                    most = lifted.map(|step| size(step.id.parse().unwrap())).sum::<f64>().max(most);
                });
            });
            let figures = pool.latest_statistics().unwrap();
            println!(
                "| {live} | {name} | {} | {:.2}% | {:.1} | {:.1} | {most:.0} | {:.3} | {:.0} |",
                pool.settings().guarantee().map_or("none".into(), |own| format!(
                    "{}, + {} bins",
                    own.ratio, own.additive_bins
                )),
                mean(&excess[STARTED..]),
                mean(&moves[STARTED..]),
                figures.moved_size.to_f64() / figures.turnover.to_f64(),
                1e3 * time / EVENTS as f64,
                time / *reference.get_or_insert(time),
            );
        }
    }
}
