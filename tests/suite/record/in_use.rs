//! Reading a journal while a server writes it, and the same questions over HTTP.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use restow::snapshot::Fixture;
use restow::{Command, Journal, Pool, Settings};
use serde_json::{Value, json};

use super::{ask, column};
use crate::http::Server;
use crate::support::{eventually, output};

/// Bins of 100 take one item each.
fn life(bin: u64) -> [Command; 2] {
    [Command::arrive(format!("o{bin}"), 60), Command::dispatch(bin)]
}

/// Runs `read` while `write` is given one bin's number after another. `read` can ask for the last that is done.
fn meanwhile(write: impl Fn(u64) + Sync, read: impl FnOnce(&dyn Fn() -> u64)) {
    let (last, is_done) = (AtomicU64::new(0), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            (1..)
                .take_while(|_| !is_done.load(SeqCst))
                .for_each(|bin| (write(bin), last.store(bin, SeqCst)).1)
        });
        let reading = std::panic::AssertUnwindSafe(|| {
            read(&|| {
                let before = last.load(SeqCst);
                eventually(|| last.load(SeqCst) > before);
                before + 1
            })
        });
        let result = std::panic::catch_unwind(reading);
        is_done.store(true, SeqCst);
        result.unwrap();
    });
}

#[test]
fn every_reading_command_works_while_a_server_takes_commands() {
    let scratch = tempfile::tempdir().unwrap();
    let (here, server) = (scratch.path(), Server::with_pool(scratch.path()));
    let write = |bin| drop(server.ok("POST /pools/a/commands", &json!(life(bin)).to_string()));
    meanwhile(write, |answered| {
        let bin = answered();
        let events = &ask(here, &format!("history pools/a o{bin}"))["events"];
        assert_eq!(
            column(events, &["event", "bin"]),
            [format!("arrived {bin}"), format!("shipped {bin}")]
        );
        assert_eq!(&server.ok(&format!("GET /pools/a/history?item=o{bin}"), "")["events"], events);
        let bin = answered();
        assert_eq!(ask(here, "shipments pools/a")["shipments"][bin as usize - 1]["bin"], bin);
        let bin = answered();
        assert!(
            output(here, "replay pools/a --format jsonl", "").lines().count() as u64 >= 2 * bin
        );
        let bin = answered();
        assert!(
            Fixture::parse(&output(here, "export pools/a", "")).unwrap().commands.len() as u64
                >= 2 * bin
        );
        answered();
        assert!(output(here, "verify pools/a", "").contains("every step was decided again"));
        let (bin, both) = (answered(), ask(here, "what-if pools/a --migration 0"));
        assert!(
            both["rerun"]["total"] == both["recorded"]["total"]
                && both["rerun"]["total"]["bins"].as_u64() >= Some(bin)
        );
    });
}

#[test]
fn a_journal_that_is_written_as_fast_as_can_be_reads_whole() {
    let scratch = tempfile::tempdir().unwrap();
    let pool =
        Pool::open(scratch.path(), Settings::builder(100).migration(0.0).build().unwrap()).unwrap();
    let write = |round: u64| {
        pool.submit_batch((200 * round - 199..=200 * round).flat_map(life)).wait().unwrap();
        pool.prune((400 * round).saturating_sub(80_000)).wait().unwrap();
    };
    meanwhile(write, |answered| {
        for _ in 0..12 {
            let bin = 200 * answered();
            let history =
                Journal::open(scratch.path()).unwrap().history(format!("o{bin}")).unwrap();
            assert_eq!((history.events.len(), history.events[1].seq), (2, 2 * bin));
        }
    });
}

#[test]
fn the_routes_answer_as_the_command_does() {
    let scratch = tempfile::tempdir().unwrap();
    let (here, server) = (scratch.path(), Server::with_pool(scratch.path()));
    let own = json!([{ "op": "arrive", "id": "a/b c", "size": 60, "meta": { "at": 7 } }, Command::arrive("b", 30), Command::dispatch(1)]);
    server.ok("POST /pools/a/commands", &own.to_string());
    let steps = server.ok("GET /pools/a/steps", "");
    let times = column(&steps["steps"], &["command/meta/at"]);
    assert!(
        times[0] == "7" && times[2].parse::<restow::Time>().unwrap() > 1_700_000_000.into(),
        "{times:?}"
    );

    let today = &times[2][..10];
    assert_eq!(
        server.ok("GET /pools/a/history?item=a%2Fb%20c", "")["events"][1]["event"],
        "shipped"
    );
    assert_eq!(server.ok("GET /pools/a/history?bin=1", ""), ask(here, "history pools/a --bin 1"));
    assert_eq!(
        server.ok(&format!("GET /pools/a/shipments?from={today}&to={today}"), ""),
        ask(here, "shipments pools/a")
    );
    assert_eq!(
        server.ok("GET /pools/a/shipments?format=csv", ""),
        output(here, "shipments pools/a --format csv", "")
    );
    assert_eq!(
        server.ok("GET /pools/a/export?to=2", ""),
        output(here, "export pools/a --to 2", "")
    );
    assert_eq!(
        server.ok("POST /pools/a/what-if", r#"{"capacity":80}"#),
        ask(here, "what-if pools/a -c 80")
    );
    assert_eq!(server.ok("GET /pools/a/diff?from=1&to=2", "")["added"], json!(["b"]));
    for (route, body, status, code) in [
        ("GET /pools/a/history?item=z", "", 404, "unknown_id"),
        ("GET /pools/a/history?item=b&bin=1", "", 400, "invalid_request"),
        ("GET /pools/a/shipments?from=monday", "", 400, "invalid_request"),
        ("GET /pools/a/shipments?format=pdf", "", 400, "invalid_request"),
        ("GET /pools/a/export?to=9", "", 400, "invalid_command"),
        ("GET /pools/z/shipments", "", 404, "unknown_pool"),
        ("POST /pools/a/what-if", r#"{"capcity":80}"#, 400, "invalid_settings"),
    ] {
        let (answered, problem): (_, Value) = server.ask(route, &[], body);
        assert_eq!((answered, &problem["error"]["code"]), (status, &json!(code)), "{route}");
    }
}
