//! One item's history and one day's shipments, in a short journal and in a long one.

use fastrand::Rng;
use restow::past::Period;
use restow::{Command, Meta, Pool, Settings, Time};

use crate::support::{ORDERS, TRUCK, header, percentile, seconds};

/// A day has 400 arrivals, and a dispatch of each bin.
const ARRIVALS: usize = 400;
const ROUNDS: usize = 25;

/// The first 28 days of each month, from 2020 on.
fn date(day: usize) -> String {
    format!("{}-{:02}-{:02}", 2020 + day / 336, day / 28 % 12 + 1, day % 28 + 1)
}

/// Returns the number of whole days.
fn fill(pool: &Pool, steps: u64) -> usize {
    let mut rng = Rng::with_seed(1);
    for day in 0.. {
        let at: Time = format!("{}T14:00:00Z", date(day)).parse().unwrap();
        let send = |commands: Vec<Command>| {
            let left = steps - pool.latest_statistics().unwrap().seq;
            let dated = commands
                .into_iter()
                .map(|own| own.with_meta(Meta::default().at(at.clone()).by("edi")));
            pool.submit_batch(dated.take(left as usize)).wait().unwrap();
        };
        send(
            (0..ARRIVALS).map(|n| Command::arrive(format!("{day}-{n}"), rng.u64(ORDERS))).collect(),
        );
        send(
            pool.state()
                .wait()
                .unwrap()
                .packing
                .iter()
                .map(|own| Command::dispatch(own.bin))
                .collect(),
        );
        if pool.latest_statistics().unwrap().seq == steps {
            return day;
        }
    }
    unreachable!()
}

pub fn run() {
    let journals = [10_000, 1_000_000].map(|steps| {
        let scratch = tempfile::tempdir().unwrap();
        let settings = Settings::builder(TRUCK).migration(0.0).build().unwrap();
        let pool = Pool::open(scratch.path(), settings).unwrap();
        (fill(&pool, steps), pool, scratch)
    });
    header("Asked of | Lookup | 10,000 steps, ms | 1,000,000 steps, ms | Ratio");
    let compare = |of: &str, ask: &dyn Fn(usize, Option<&str>, &str)| {
        for name in ["one item's history", "one day's shipments"] {
            let (mut rng, mut times) = (Rng::with_seed(2), [Vec::new(), Vec::new()]);
            for at in (0..2 * ROUNDS).map(|round| round % 2) {
                let day = rng.usize(..journals[at].0);
                let (id, date) = (format!("{day}-{}", rng.usize(..ARRIVALS)), date(day));
                let id = name.contains("item").then_some(&*id);
                times[at].push(1e3 * seconds(|| ask(at, id, &date)));
            }
            let [short, long] = times.map(|mut own| percentile(&mut own, 0.5));
            println!("| {of} | {name} | {short:.1} | {long:.1} | {:.2} |", long / short);
        }
    };
    let of_pool = |at: usize, id: Option<&str>, date: &str| match id {
        Some(id) => assert_eq!(journals[at].1.history(id).wait().unwrap().events.len(), 2),
        None => {
            let period = Period::parse(Some(date), Some(date)).unwrap();
            assert!(journals[at].1.shipments(period).wait().unwrap().shipments.len() > 100);
        }
    };
    compare("the open pool", &of_pool);
    #[cfg(feature = "cli")]
    {
        let of_command = |at: usize, id: Option<&str>, date: &str| {
            let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_restow"));
            command
                .arg(if id.is_some() { "history" } else { "shipments" })
                .arg(journals[at].2.path());
            let words = id.map_or(vec!["--from", date, "--to", date], |id| vec![id]);
            assert!(command.args(words).output().unwrap().status.success());
        };
        compare("the command, beside the open pool", &of_command);
        journals.iter().for_each(|(_, pool, _)| pool.shutdown().wait().unwrap());
        compare("the command", &of_command);
    }
}
