//! The routes, access and life cycle of `restow serve`.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use restow::{Command, Outcome};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::http::Server;
use crate::support::{files, orders, run, settings};

const POST: &str = "POST /pools/a/commands";

fn text(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap()
}

#[test]
fn every_route_answers() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    assert_eq!(server.ask("PUT /pools/a", &[], r#"{"capacity":10}"#).0, 201);
    assert_eq!(server.ask("PUT /pools/a", &[], r#"{"capacity":10.0,"migration":1}"#).0, 200);

    let arrival = text(&Command::arrive("x/y z", 4));
    let first = server.ask(POST, &[("idempotency-key", "k")], &arrival);
    assert_eq!((first.0, &first.1["bin"]), (200, &json!(1)));
    assert_eq!(server.ask(POST, &[("idempotency-key", "k")], &arrival), first);
    let array =
        r#"[{"op":"arrive","id":"b","size":11},{"op":"fly"},{"op":"arrive","id":"b","size":6}]"#;
    let (status, answers) = server.ask(POST, &[("idempotency-key", "batch")], array);
    assert_eq!(
        json!([
            status,
            answers[0]["error"]["code"],
            answers[1]["error"]["code"],
            answers[2]["seq"]
        ]),
        json!([200, "too_large", "invalid_command", 2])
    );
    assert_eq!(server.ask(POST, &[("idempotency-key", "batch")], array).1, answers);

    assert_eq!(
        server.ok("GET /pools/a/items/x%2Fy%20z", ""),
        json!({ "id": "x/y z", "size": 4, "bin": 1 })
    );
    assert_eq!(server.ok("GET /pools/a/bins/1", ""), server.ok("GET /pools/a", "")["packing"][0]);
    assert_eq!(server.ok("GET /pools", "")["pools"][0]["items"], 2);
    assert_eq!(server.ok("GET /pools/a/steps?limit=1", "")["next"], 2);
    assert_eq!(server.ok("GET /pools/a/steps?from=99", ""), json!({ "steps": [], "next": null }));
    assert_eq!(server.ok("GET /healthz", "")["status"], "ok");
    assert_eq!(server.ok("GET /readyz", "")["status"], "ready");
    for (path, part) in [
        ("/", "page/main.js"),
        ("/page/main.js", "new Board("),
        ("/pools/a/plan", "2 items in 1 bin, as of step 2"),
        ("/live.js", "class Viewer"),
        ("/live.css", "--page"),
        ("/metrics", "restow_pool_steps_total{pool=\"a\"} 2"),
    ] {
        assert!(server.ok(&format!("GET {path}"), "").as_str().unwrap().contains(part), "{path}");
    }

    let api = server.ok("GET /openapi.json", "");
    assert_eq!(api["paths"].as_object().unwrap().len(), 20);
    for reference in api.to_string().split("\"$ref\":\"#").skip(1) {
        assert!(api.pointer(reference.split('"').next().unwrap()).is_some(), "{reference:.60}");
    }
}

#[test]
fn each_refusal_has_its_status_and_code() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    server.ok(POST, &text(&Command::arrive("x", 60).with_key("k")));
    let (rebalance, huge, many) = (
        text(&Command::rebalance(None)),
        " ".repeat(restow::limits::SYNC_BYTES + 1),
        text(&vec![Command::seal(1); 10_001]),
    );
    let none: &[(&str, &str)] = &[];
    for (route, headers, body, status, code) in [
        ("PUT /pools/a", none, r#"{"capacity":99}"#, 409, "settings_differ"),
        ("PUT /pools/b", none, r#"{"capacity":0}"#, 400, "invalid_settings"),
        ("PUT /pools/b", none, r#"{"capacity":1,"migraton":1}"#, 400, "invalid_settings"),
        ("PUT /pools/..%2Fout", none, r#"{"capacity":1}"#, 400, "invalid_request"),
        ("PUT /pools/%2E%2E", none, r#"{"capacity":1}"#, 400, "invalid_request"),
        ("GET /pools/b", none, "", 404, "unknown_pool"),
        ("GET /pools/a/items/y", none, "", 404, "unknown_id"),
        ("GET /pools/a/bins/2", none, "", 404, "unknown_bin"),
        ("GET /pools/a/bins/two", none, "", 400, "invalid_request"),
        ("GET /pools/a/steps?limit=0", none, "", 400, "invalid_request"),
        ("GET /pools/a/events", &[("last-event-id", "x")], "", 400, "invalid_request"),
        ("GET /nothing", none, "", 404, "unknown_route"),
        ("DELETE /pools", none, "", 405, "method_not_allowed"),
        (POST, none, "{", 400, "invalid_command"),
        (POST, none, r#"{"op":"arrive","id":"y","size":-1}"#, 400, "invalid_size"),
        (POST, none, r#"{"op":"arrive","id":"y","size":101}"#, 422, "too_large"),
        (POST, none, r#"{"op":"arrive","id":"x","size":1}"#, 409, "duplicate_id"),
        (POST, &[("idempotency-key", "k")], &rebalance, 409, "key_conflict"),
        (
            POST,
            &[("idempotency-key", "j")],
            r#"{"op":"rebalance","key":"i"}"#,
            400,
            "invalid_command",
        ),
        (POST, none, &many, 413, "limit_exceeded"),
        (POST, &[("content-type", "text/plain")], &rebalance, 415, "unsupported_media_type"),
        (POST, &[("host", "rebound.example")], &rebalance, 403, "forbidden"),
        (POST, &[("origin", "http://other.example")], &rebalance, 403, "forbidden"),
        (POST, none, &huge, 413, "limit_exceeded"),
    ] {
        let (found, answer) =
            server.ask(route, &[headers, &[("connection", "close")]].concat(), body);
        assert_eq!(
            (found, answer["error"]["code"].as_str()),
            (status, Some(code)),
            "{route} {answer}"
        );
    }
    assert_eq!(server.ok("GET /pools/a", "")["seq"], 1);
    assert!(
        files(scratch.path())
            .keys()
            .all(|path| path.starts_with("pools/a") || path.ends_with(".restow-serve.lock"))
    );
}

#[test]
fn a_token_is_needed_off_loopback_and_is_checked() {
    let scratch = tempdir().unwrap();
    let refused = run(scratch.path(), "serve --data pools --listen 0.0.0.0:0", "");
    assert!(refused.status == 2 && refused.err.contains("needs a token"));

    std::fs::write(scratch.path().join("token"), "sesame\n").unwrap();
    let server = Server::start(scratch.path(), " --token-file token");
    let status = |path: &str, authorization: &str| {
        server.ask(&format!("GET {path}"), &[("authorization", authorization)], "").0
    };
    assert_eq!(
        [
            status("/pools", ""),
            status("/metrics", "Bearer sesam"),
            status("/pools", "Bearer sesame"),
            status("/healthz", ""),
            status("/page/main.js", ""),
            status("/page/other.js", ""),
            status("/pools/a/plan", "")
        ],
        [401, 401, 200, 200, 200, 404, 401]
    );
    assert!(
        run(scratch.path(), "serve --data pools --listen 127.0.0.1:0", "")
            .err
            .contains("in use by another server")
    );
}

#[test]
fn eight_clients_make_one_history_and_a_kill_loses_nothing_acknowledged() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    let client = |client: u64| {
        let post = |n: u64| {
            let command = Command::arrive(format!("{client}-{n}"), 10 + (client * 7 + n * 13) % 60);
            let body =
                server.send(POST, &[], &text(&command)).ok()?.body_mut().read_to_string().ok()?;
            Some(serde_json::from_str::<Outcome>(&body).unwrap())
        };
        (0..2_000).map_while(post).collect::<Vec<_>>()
    };
    let acknowledged: Vec<Outcome> = std::thread::scope(|scope| {
        let clients: Vec<_> = (0..8).map(|number| scope.spawn(move || client(number))).collect();
        server.events("/pools/a/events?from=600", &[]).next();
        server.signal("KILL");
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });
    drop(server);

    let history = Server::start(scratch.path(), "").checked_history();
    assert!(acknowledged.len() > 500);
    assert!(acknowledged.iter().all(|outcome| history[outcome.seq as usize - 1] == *outcome));
}

#[test]
fn events_resume_and_sigterm_drains() {
    let scratch = tempdir().unwrap();
    let mut server = Server::with_pool(scratch.path());
    let commands = orders(3_000);
    server.ok(POST, &text(&&commands[..10]));
    let (mut fresh, resumed) = (
        server.events("/pools/a/events", &[]),
        server.events("/pools/a/events?from=1", &[("last-event-id", "7")]),
    );
    server.ok(POST, &text(&&commands[10..]));
    assert!(resumed.take(2_993).map(|step| step["seq"].as_u64().unwrap()).eq(8..=3_000));
    assert_eq!(fresh.next().unwrap()["seq"], 11);

    // A request that the server has begun on, and whose body comes only once it is draining.
    let body = text(&Command::arrive("late", 1));
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    let headers = "Host: localhost\r\nContent-Type: application/json\r\nConnection: close\r\nExpect: 100-continue";
    write!(socket, "{POST} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n", body.len())
        .unwrap();
    socket.read_exact(&mut [0; "HTTP/1.1 100 Continue".len()]).unwrap();
    server.signal("TERM");
    fresh.for_each(drop);
    socket.write_all(body.as_bytes()).unwrap();
    assert!(std::io::read_to_string(socket).unwrap().contains(r#""seq":3001"#));
    assert!(server.child.wait().unwrap().success());
}

#[test]
fn a_full_queue_gets_429_and_a_locked_journal_503() {
    let scratch = tempdir().unwrap();
    let held = restow::Pool::open(scratch.path().join("pools/held"), settings()).unwrap();
    let server = Server::start(scratch.path(), "");
    let response = server.send("GET /pools/held", &[], "").unwrap();
    assert!(response.status() == 503 && response.headers().contains_key("retry-after"));
    drop(held);
    server.ok("GET /pools/held", "");

    // These settings solve an LP for every arrival, which keeps the pool busy.
    server.ok(
        "PUT /pools/a",
        r#"{"capacity":1000,"policy":"afptas","delta":1,"always_improve":true}"#,
    );
    let slow: Vec<_> =
        (0..10_000).map(|n| Command::arrive(n.to_string(), 100 + n * 37 % 500)).collect();
    let (sender, answers) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        let mut bodies = [text(&slow)].into_iter().chain(vec![text(&Command::seal(1)); 800]);
        let pushed_back = bodies.find_map(|body| {
            let (server, sender) = (&server, sender.clone());
            scope.spawn(move || {
                server
                    .send(POST, &[], &body)
                    .map(|answer| sender.send(answer.into_parts().0).is_ok())
            });
            answers
                .recv_timeout(Duration::from_millis(5))
                .ok()
                .filter(|answer| answer.status == 429)
        });
        server.signal("KILL");
        assert!(pushed_back.unwrap().headers.contains_key("retry-after"));
    });
}

#[test]
fn a_damaged_pool_is_reported_and_idle_pools_are_closed_but_come_back() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), " --max-open-pools 16");
    server.ok("PUT /pools/a", r#"{"capacity":100}"#);
    let mut events = server.events("/pools/a/events", &[]);
    for n in 0..50 {
        server.ok(&format!("PUT /pools/p{n}"), r#"{"capacity":10}"#);
    }
    assert!(server.ok("GET /metrics", "").as_str().unwrap().contains("restow_open_pools 16\n"));
    server.ok(POST, &text(&Command::arrive("x", 1)));
    assert_eq!(events.next().unwrap()["id"], "x");
    drop(server);

    std::fs::write(scratch.path().join("pools/p0/restow.head"), "").unwrap();
    let server = Server::start(scratch.path(), "");
    let pools = server.ok("GET /pools", "")["pools"].take();
    assert_eq!(
        json!([pools.as_array().unwrap().len(), pools[0]["items"], pools[1]["error"]["code"]]),
        json!([51, 1, "damaged"])
    );
    assert_eq!(server.ask("PUT /pools/p0", &[], r#"{"capacity":10}"#).0, 500);
    assert_eq!(server.checked_history().len(), 1);
}

#[test]
fn the_curl_walk_throughs_run_as_written() {
    assert!(walk_through(include_str!("../../docs/server.md")) >= 6);
    assert!(walk_through(include_str!("../../docs/dock.md")) >= 6);
    assert!(walk_through(include_str!("../../docs/orders.md")) >= 6);
    assert_eq!(walk_through(include_str!("../../README.md")), 2);
}

/// A `$` starts a command. Its further lines are indented by four spaces, and the rest is its output.
/// Returns how many there were.
fn walk_through(page: &str) -> usize {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    let blocks = page.split("```console").skip(1).map(|block| block.split("```").next().unwrap());
    let sessions: Vec<String> = blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .map(|session| session.replace("\\\n", "").replace("\n    ", ""))
        .collect();
    for session in &sessions {
        let (command, expected) = session.split_once('\n').unwrap();
        let command = command.replace("http://localhost:7878", &server.url);
        let output = std::process::Command::new("sh")
            .args(["-c", &command])
            .env("no_proxy", "*")
            .output()
            .unwrap();
        let json =
            |text: &str| serde_json::from_str::<Value>(text).unwrap_or_else(|_| text.trim().into());
        assert_eq!(json(&String::from_utf8(output.stdout).unwrap()), json(expected), "{command}");
    }
    sessions.len()
}

#[test]
fn a_pool_with_bin_types_shows_its_costs_and_refusals_and_survives_a_restart() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    let van = json!({ "name": "van", "capacity": [10, 4], "cost": 2.5, "stock": 2 });
    let settings = json!({ "bin_types": [van], "rules": [{ "label": "stop", "max_values": 1 }] });
    server.ok("PUT /pools/a", &text(&settings));
    let order =
        |id: &str| json!({ "op": "arrive", "id": id, "size": [3, 1], "labels": { "stop": id } });
    server.ok(POST, &text(&order("Ely")));
    let second = server.ok(POST, &text(&order("York")));
    assert_eq!(
        json!([second["opened"], second["cost"], second["cost_bound"]]),
        json!([[{ "bin": 2, "type": "van" }], 5, 5])
    );

    let mut named = order("Hull");
    named["bin"] = json!(1);
    for (command, status, code) in [
        (order("Hull"), 409, "out_of_stock"),
        (named, 409, "breaks_rule"),
        (json!({ "op": "stock", "type": "barge", "add": 1 }), 404, "unknown_type"),
        (json!({ "op": "arrive", "id": "x", "size": 1 }), 400, "invalid_size"),
    ] {
        let (answered, problem) = server.ask(POST, &[], &text(&command));
        assert_eq!((answered, &problem["error"]["code"]), (status, &json!(code)), "{command}");
    }
    server.ok(POST, r#"{"op":"stock","type":"van","add":1}"#);
    server.ok(POST, &text(&order("Hull")));
    let metrics = server.ok("GET /metrics", "");
    for name in ["cost", "cost_bound", "best_fit_cost"] {
        assert!(
            metrics.as_str().unwrap().contains(&format!("restow_pool_{name}{{pool=\"a\"}} 7.5"))
        );
    }

    let state = server.ok("GET /pools/a", "");
    assert_eq!(state["packing"][2]["items"][0]["labels"], json!({ "stop": "Hull" }));
    drop(server);
    assert_eq!(Server::start(scratch.path(), "").ok("GET /pools/a", ""), state);
}

#[test]
fn head_a_quoted_key_and_an_event_id_from_another_history() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    for path in ["/healthz", "/pools/a"] {
        assert_eq!(server.ask(&format!("HEAD {path}"), &[], ""), (200, json!("")));
    }
    let arrival = text(&Command::arrive("x", 4));
    let first = server.ask(POST, &[("idempotency-key", r#""k\"1""#)], &arrival);
    assert_eq!(server.ask(POST, &[], &text(&Command::arrive("x", 4).with_key("k\"1"))), first);

    let (status, problem) = server.ask("GET /pools/a/events", &[("last-event-id", "2")], "");
    assert_eq!((status, &problem["error"]["code"]), (400, &json!("invalid_request")));
    let mut events = server.events("/pools/a/events", &[("last-event-id", "1")]);
    server.ok(POST, &text(&Command::arrive("y", 4)));
    assert_eq!(events.next().unwrap()["seq"], 2);
}

/// The Python and JavaScript types are generated from that file. `INSTA_UPDATE=always` rewrites it.
#[test]
fn the_openapi_document_in_the_docs_is_the_servers() {
    let scratch = tempfile::tempdir().unwrap();
    let served = format!("{:#}\n", Server::start(scratch.path(), "").ok("GET /openapi.json", ""));
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/openapi.json");
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(path, &served).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap().replace('\r', "") == served, "it has changed");
}
