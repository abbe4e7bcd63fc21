//! What a second core does for a rebalance. The threads are set by the environment, so it runs the command.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::depots::FIRST_SEED;
use crate::drawn::Depot;
use crate::support::{header, seconds};

pub fn run() {
    header("Items | Depots | One thread, s | Two threads, s | Ratio");
    for (items, depots) in [(700, 8), (20_000, 3)] {
        let all = |threads: &str| -> f64 {
            let depots = (0..depots).map(|seed| Depot::draw(FIRST_SEED + seed, items));
            depots.map(|depot| rebalance_seconds(&depot, threads)).sum()
        };
        let [one, two] = ["1", "2"].map(all);
        println!("| {items} | {depots} | {one:.1} | {two:.1} | {:.2} |", one / two);
    }
}

fn rebalance_seconds(depot: &Depot, threads: &str) -> f64 {
    let mut child = Command::new(env!("CARGO_BIN_EXE_restow"))
        .args(["pack", "-", "--format", "jsonl"])
        .env("RAYON_NUM_THREADS", threads)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut outcomes = BufReader::new(child.stdout.take().unwrap()).lines();
    let settings = depot.settings().migration(0.0).build().unwrap();
    writeln!(input, "{}", serde_json::json!({ "settings": settings })).unwrap();
    let mut send = |command: &restow::Command| {
        writeln!(input, "{}", serde_json::to_string(command).unwrap()).unwrap();
        outcomes.next().unwrap().unwrap();
    };
    depot.commands().iter().for_each(&mut send);
    let time = seconds(|| send(&restow::Command::rebalance(None)));
    drop(input);
    assert!(child.wait().unwrap().success());
    time
}
