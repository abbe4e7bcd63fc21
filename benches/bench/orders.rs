//! A sync beside the least that it could take, and whole orders beside the same orders as one item each.

use fastrand::Rng;
use restow::{Arrival, Command, Pool, Rule, Size, limits};

use crate::support::{header, percentile, seconds};
use crate::weeks;

const CHANGES: usize = 100;
const ROUNDS: usize = 7;
const ORDERS: usize = 1_000;

pub fn run() {
    syncs();
    println!();
    steps();
}

fn pool(is_whole: bool) -> Pool {
    let rule = is_whole.then(|| Rule::together("order"));
    Pool::in_memory(
        rule.into_iter().fold(weeks::settings(true), |all, own| all.rule(own)).build().unwrap(),
    )
    .unwrap()
}

fn order(rng: &mut Rng, name: &str, live: usize) -> Vec<Arrival> {
    let pallets = weeks::order(rng, name, live as u64 / 500, (0, 5)).into_iter();
    pallets.map(|own| own.label("order", name)).collect()
}

fn time(pool: &Pool, command: Command) -> f64 {
    seconds(|| drop(pool.submit(command).wait().unwrap()))
}

/// Two pools get the same changes, one as a list and one as commands.
fn syncs() {
    header(
        "Orders | Parsing the list, ms | A transaction of its changes, ms | Parsing and the sync, ms | Over the first two together",
    );
    for is_whole in [false, true] {
        let (mut rng, live, pools) =
            (Rng::with_seed(1), limits::SYNC_ITEMS, [pool(is_whole), pool(is_whole)]);
        let mut list = Vec::from_iter(
            (0..).flat_map(|n| order(&mut rng, &format!("SO-{n}"), live)).take(live),
        );
        pools.iter().for_each(|pool| _ = time(pool, Command::sync(list.clone())));
        let mut times = [(); 3].map(|()| Vec::new());
        for round in 0..ROUNDS {
            let change = |at: usize| {
                let item = &mut list[at * (live / CHANGES) + round];
                if at.is_multiple_of(3) {
                    item.size = [1, rng.u64(200..950)].into();
                    return vec![Command::resize(item.id.clone(), item.size.clone())];
                }
                let old = std::mem::replace(
                    item,
                    order(&mut rng, &format!("new-{round}-{at}"), live).remove(0),
                );
                vec![Command::depart(old.id), item.clone().into()]
            };
            let commands = Vec::from_iter((0..CHANGES * 3 / 5).flat_map(change));
            let (text, mut parsed) =
                (serde_json::to_string(&Command::sync(list.clone())).unwrap(), None);
            let parsing = seconds(|| parsed = Command::from_json(&text).ok());
            let own = [
                parsing,
                time(&pools[0], Command::transaction(commands)),
                parsing + time(&pools[1], parsed.unwrap()),
            ];
            times.iter_mut().zip(own).for_each(|(all, own)| all.push(1e3 * own));
        }
        let [parsing, transaction, sync] = times.map(|mut own| percentile(&mut own, 0.5));
        let orders = if is_whole { "whole" } else { "may be split" };
        println!(
            "| {orders} | {parsing:.0} | {transaction:.0} | {sync:.0} | {:.2} |",
            sync / (parsing + transaction)
        );
    }
}

fn steps() {
    header("Live pallets | An order as one item, µs | As a group, µs | Group over one item");
    for live in [1_000, 100_000] {
        let (mut rng, pools, mut times) = (Rng::with_seed(1), [pool(false), pool(true)], [0.0; 2]);
        let first = live / 4;
        // Once the pools are full, the oldest order is cancelled after each new one.
        for number in 0..first + ORDERS {
            let (name, oldest) =
                (number.to_string(), number.checked_sub(first).map(|own| own.to_string()));
            let pallets = order(&mut rng, &name, live);
            let mut whole = pallets[0].clone();
            let sizes = Vec::from_iter(
                whole.size.iter().map(|own| Size::from(own.to_f64() * pallets.len() as f64)),
            );
            (whole.id, whole.size) = (name.into(), sizes.into());
            let arrivals = [
                time(&pools[0], whole.into()),
                time(&pools[1], Command::transaction(pallets.into_iter().map(Command::from))),
            ];
            if let Some(oldest) = oldest {
                times[0] += arrivals[0] + time(&pools[0], Command::depart(&*oldest));
                times[1] +=
                    arrivals[1] + time(&pools[1], Command::depart(restow::Subject::group(oldest)));
            }
        }
        let [one, group] = times.map(|own| 1e6 * own / (2 * ORDERS) as f64);
        println!("| {live} | {one:.0} | {group:.0} | {:.2} |", group / one);
    }
}
