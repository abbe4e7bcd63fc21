//! The real binary, killed with SIGKILL or interrupted.

use std::io::Write;
use std::time::Duration;

use restow::{Command, Journal};

use crate::support::{co_process, json_lines, keyed_orders, output};

#[test]
fn no_acknowledged_step_is_lost_and_retries_apply_once() {
    let scratch = tempfile::tempdir().unwrap();
    let here = scratch.path();
    // Long enough to cross a checkpoint.
    let commands = keyed_orders(20_000);
    let pack = |journal: &str| {
        format!("pack - --capacity 100 --migration 0.02 --format jsonl --journal {journal}")
    };
    let unbroken = output(here, &pack("unbroken"), &json_lines(&commands));
    let expected: Vec<&str> = unbroken.lines().collect();

    let (mut rng, mut acknowledged, mut kills) = (fastrand::Rng::with_seed(1), 0, 0);
    while acknowledged < commands.len() {
        // A client that is unsure what arrived sends some commands again.
        let start = acknowledged.saturating_sub(rng.usize(..50));
        let (mut child, mut lines) = co_process(here, &pack("killed"));
        let (mut stdin, text) = (
            child.stdin.take().unwrap(),
            json_lines(&commands[start..(start + 1_500).min(commands.len())]),
        );
        let feeder = std::thread::spawn(move || (stdin.write_all(text.as_bytes()), stdin));

        // Some kills come while the journal is being created or recovered.
        let wanted = if kills < 8 || rng.u8(..4) == 0 {
            0
        } else {
            rng.usize(..1_400).min(commands.len() - start)
        };
        for (line, at) in lines.by_ref().take(wanted).zip(start..) {
            assert_eq!(line.unwrap(), expected[at]);
        }
        std::thread::sleep(Duration::from_micros(
            rng.u64(..if wanted == 0 { 25_000 } else { 2_000 }),
        ));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None, "it ended before it was killed");
        drop(feeder.join().unwrap());

        (acknowledged, kills) = (acknowledged.max(start + wanted), kills + 1);
        if wanted > 0 {
            let recorded =
                Journal::open(here.join("killed")).unwrap().steps().map(Result::unwrap).count();
            assert!(recorded >= acknowledged, "kill {kills} lost steps");
        }
    }
    assert!(kills > 30);
    assert!(output(here, "replay killed --format jsonl", "") == unbroken);
    assert_eq!(output(here, "verify killed", ""), output(here, "verify unbroken", ""));
}

#[test]
fn a_transaction_that_a_kill_cuts_off_leaves_nothing_behind() {
    let (scratch, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(2));
    let order = |number: u64| {
        Command::transaction(
            (0..40).map(|n| Command::arrive(format!("{number}.{n}"), 1 + (number + 7 * n) % 60)),
        )
    };
    let mut orders = 0;
    for _ in 0..12 {
        let (mut child, mut lines) =
            co_process(scratch.path(), "pack - --capacity 100 --format jsonl --journal j");
        let (mut stdin, text) = (
            child.stdin.take().unwrap(),
            json_lines(&Vec::from_iter((orders..orders + 30).map(order))),
        );
        let feeder = std::thread::spawn(move || (stdin.write_all(text.as_bytes()), stdin));
        lines.next().unwrap().unwrap();
        std::thread::sleep(Duration::from_micros(rng.u64(..30_000)));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None, "it ended before it was killed");
        drop(feeder.join().unwrap());

        let figures = Journal::open(scratch.path().join("j")).unwrap().state().unwrap().statistics;
        assert!(figures.seq > orders && figures.items == 40 * figures.seq, "{figures:?}");
        orders = figures.seq;
    }
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_in_a_rebalance_keeps_every_step_and_writes_the_packing_from_before() {
    use std::os::unix::process::ExitStatusExt;

    use crate::support::{eventually, restow, signal};

    let (scratch, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let row = |n| format!("o{n},{},{},s{}\n", rng.u8(1..40), rng.u8(1..40), rng.u16(..900));
    let table = "id,weight,volume,stop\n".to_owned() + &String::from_iter((0..4_000).map(row));
    std::fs::write(scratch.path().join("orders.csv"), table).unwrap();
    let arguments = "pack orders.csv -c 100x100 --size-column weight --size-column volume \
        --max-values stop=2 --migration 0 --rebalance --journal j --format csv";
    let child = restow(scratch.path(), arguments).spawn().unwrap();

    // It catches SIGINT, the second signal, only once the rebalance starts.
    eventually(|| {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:\t")).unwrap();
        u64::from_str_radix(caught, 16).unwrap() & 2 != 0
    });
    signal(&child, "INT");
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.signal(), Some(2));
    assert!(String::from_utf8(ended.stderr).unwrap().contains("the packing from before it"));
    assert!(ended.stdout == output(scratch.path(), "replay j --format csv", "").as_bytes());
    assert!(output(scratch.path(), "verify j", "").contains("4000 steps"));
}
