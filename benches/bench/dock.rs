//! Quotes in small and large pools, and the bills of drawn weeks.

use std::collections::BTreeSet;

use fastrand::Rng;
use restow::{Bin, Command, Pool, Size, State};

use crate::support::{header, mean, seconds};
use crate::weeks::{self, Week};

const ORDERS: usize = 300;

pub fn run() {
    quotes();
    println!();
    bills();
}

fn quotes() {
    header(
        "Live items | Quote, µs | Transaction, µs | Quote over transaction | Quote over the first row's",
    );
    let mut first = None;
    for live in [1_000, 100_000] {
        let (pool, mut rng) =
            (Pool::in_memory(weeks::settings(true).build().unwrap()).unwrap(), Rng::with_seed(1));
        let mut order = |name: String| {
            Vec::from_iter(
                weeks::order(&mut rng, &name, live / 500, (0, 5)).into_iter().map(Command::from),
            )
        };
        let time = |command: Command| seconds(|| drop(pool.submit(command).wait().unwrap()));
        for number in (0..).take_while(|_| pool.latest_statistics().unwrap().items < live) {
            time(Command::transaction(order(format!("old-{number}"))));
        }
        let (mut quoted, mut done) = (Vec::new(), Vec::new());
        for number in 0..ORDERS {
            let pallets = order(format!("new-{number}"));
            quoted.push(time(Command::quote(pallets.clone())));
            done.push(time(Command::transaction(pallets.clone())));
            // It is cancelled again, so that the pool keeps its size.
            let ids = pallets.iter().filter_map(|pallet| pallet.action().id().cloned());
            time(Command::transaction(ids.map(Command::depart)));
        }
        let [quote, transaction] = [quoted, done].map(|times| 1e6 * mean(&times));
        let ratios = [transaction, *first.get_or_insert(quote)].map(|other| quote / other);
        println!(
            "| {live} | {quote:.0} | {transaction:.0} | {:.2} | {:.2} |",
            ratios[0], ratios[1]
        );
    }
}

fn bills() {
    header(
        "Fleet | Bill over that of releases that move nothing, mean | Worst | A release, ms | Its moves",
    );
    for kind in 0..3 {
        let (mut savings, mut times, mut moves, mut fleet) =
            (Vec::new(), Vec::new(), Vec::new(), "");
        for week in (0..6).map(|n| weeks::week(3 * n + kind)) {
            let (planned, time, moved) = bill(&week, None);
            moves.push(moved);
            savings.push(100.0 * (planned / bill(&week, Some(0)).0 - 1.0));
            times.push(time);
            fleet = week.fleet;
        }
        let worst = savings.iter().copied().fold(f64::MIN, f64::max);
        println!(
            "| {fleet} | {:+.1}% | {worst:+.1}% | {:.0} | {:.1} |",
            mean(&savings),
            1e3 * mean(&times),
            mean(&moves)
        );
    }
}

/// What the released bins and the late items cost, and the mean seconds and moves of a release.
fn bill(week: &Week, max_moves: Option<u32>) -> (f64, f64, f64) {
    let pool = Pool::in_memory(week.settings.clone().build().unwrap()).unwrap();
    let (mut bill, mut times) = (0.0, Vec::new());
    for (commands, wave) in week.waves.iter().zip(0..) {
        assert!(pool.submit_batch(commands.clone()).wait().unwrap().iter().all(Result::is_ok));
        let mut outcome = None;
        times.push(seconds(|| {
            outcome = pool.submit(Command::release(wave, None, max_moves)).wait().ok()
        }));
        let (outcome, state) = (outcome.unwrap(), pool.state().wait().unwrap());
        let items = state.packing.iter().flat_map(|bin| &bin.items).chain(&state.waiting);
        let late = items.filter(|item| outcome.late.contains(&item.id));
        bill += late.filter_map(|item| item.attributes.penalty).map(Size::to_f64).sum::<f64>();
        for bin in state.packing.iter().filter(|bin| outcome.released.contains(&bin.bin)) {
            bill += cost(&state, bin);
            pool.submit(Command::dispatch(bin.bin)).wait().unwrap();
        }
    }
    let moves = pool.statistics().wait().unwrap().rebalanced_items;
    (bill, mean(&times), moves as f64 / times.len() as f64)
}

fn cost(state: &State, bin: &Bin) -> f64 {
    let mut types = state.statistics.stock.iter().map(|stock| &stock.bin_type);
    let own = types.find(|own| Some(&own.name) == bin.bin_type.as_ref()).and_then(|own| own.cost);
    let fees = state.settings.rules().iter().map(|rule| {
        let values = BTreeSet::from_iter(
            bin.items.iter().filter_map(|item| item.attributes.labels.get(&rule.label)),
        );
        rule.cost.unwrap_or_default().to_f64() * values.len() as f64
    });
    own.unwrap_or_default().to_f64() + fees.sum::<f64>()
}
