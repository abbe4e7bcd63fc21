//! What an operator needs of `restow serve`, and clients that misbehave.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use restow::{Command, Journal, Pool};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::http::Server;
use crate::support::{eventually, files, keyed_orders, orders, restow, settings, signal};
use crate::upkeep::long_journal;

const POST: &str = "POST /pools/a/commands";

fn text(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap()
}

fn has_metric(server: &Server, line: &str) -> bool {
    server.ok("GET /metrics", "").as_str().unwrap().lines().any(|own| own == line)
}

fn connect(server: &Server, request: &str) -> TcpStream {
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    socket.write_all(request.replace('\n', "\r\n").as_bytes()).unwrap();
    socket
}

#[test]
fn a_retried_array_gets_its_first_answers_also_after_a_kill() {
    let scratch = tempdir().unwrap();
    let mut server = Server::with_pool(scratch.path());
    let array = text(&[Command::depart("n"), Command::arrive("n", 5), Command::depart("z")]);
    let (single, key) = (text(&Command::pin("z")), |key| [("idempotency-key", key)]);
    let first = server.ask(POST, &key("array"), &array);
    assert_eq!(server.ask(POST, &key("single"), &single).0, 404);
    server.ok(POST, &text(&Command::arrive("z", 5)));
    for _ in 0..2 {
        assert_eq!(server.ask(POST, &key("array"), &array), first);
        drop(server);
        server = Server::start(scratch.path(), "");
    }
    assert_eq!(server.ask(POST, &key("single"), &single).1["seq"], 3);
}

#[test]
fn two_hundred_pools_stay_open() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    (0..200).for_each(|n| drop(server.ok(&format!("PUT /pools/p{n}"), r#"{"capacity":10}"#)));
    (0..200).for_each(|n| drop(server.ok(&format!("GET /pools/p{n}"), "")));
    assert!(has_metric(&server, "restow_open_pools 200"));
}

#[test]
fn the_figures_do_not_wait_for_a_pool_that_is_rebalancing() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    server.ok("PUT /pools/a", r#"{"capacity":100000,"migration":0}"#);
    let mut rng = fastrand::Rng::with_seed(1);
    let round = |n: u32| {
        [Command::arrive(n.to_string(), rng.u64(20_000..45_000)), Command::rebalance(None)]
    };
    // One call, which would take far longer than the tests may.
    let endless = text(&(0..5_000).flat_map(round).collect::<Vec<_>>());
    std::thread::scope(|scope| {
        let call = scope.spawn(|| server.send(POST, &[], &endless).is_ok());
        std::thread::sleep(std::time::Duration::from_millis(500));
        for _ in 0..300 {
            assert_eq!(server.ok("GET /pools", "")["pools"][0]["seq"], 0);
        }
        assert!(has_metric(&server, r#"restow_pool_up{pool="a"} 1"#));
        server.signal("KILL");
        assert!(!call.join().unwrap());
    });
}

#[test]
fn a_request_that_stops_halfway_is_timed_out() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), " --client-timeout 1");
    let half = "Host: localhost\nContent-Type: application/json\nContent-Length: 99\n\n{";
    let sockets = [
        (format!("PUT /pools/a HTTP/1.1\n{half}"), "408"),
        (format!("{POST} HTTP/1.1\n{half}"), "408"),
        (format!("POST /nothing HTTP/1.1\n{half}"), "404"),
        ("GET /healthz HTTP/1.1\nHost: localhost\n\nGET /heal".into(), "200"),
    ]
    .map(|(request, status)| (connect(&server, &request), status));
    assert_eq!(connect(&server, "GET /heal").read_to_end(&mut Vec::new()).unwrap_or(0), 0);
    for (mut socket, status) in sockets {
        let mut answer = Vec::new();
        drop(socket.read_to_end(&mut answer));
        assert!(answer.starts_with(format!("HTTP/1.1 {status}").as_bytes()), "{status}");
    }
}

#[test]
fn a_client_that_stops_reading_holds_no_pool_open_and_is_cut_off_at_sigterm() {
    let scratch = tempdir().unwrap();
    let arguments = "serve --data pools --listen 127.0.0.1:0 --max-open-pools 1 --client-timeout 9999 --log-level debug";
    let (mut server, log) = Server::with_log(restow(scratch.path(), arguments));
    server.ok("PUT /pools/a", r#"{"capacity":100,"migration":0}"#);
    // More than the system's buffers hold.
    let long = |n: u32| Command::arrive(format!("{n:0>250}"), 50).with_key(format!("{n:0>250}"));
    (0..8).for_each(|round| {
        drop(server.ok(POST, &text(&(round * 2_500..).take(2_500).map(long).collect::<Vec<_>>())))
    });
    let mut stalled = connect(&server, "GET /pools/a/events?from=1 HTTP/1.1\nHost: localhost\n\n");
    stalled.read_exact(&mut [0; 1_000]).unwrap();

    eventually(|| {
        server.ok("PUT /pools/b", r#"{"capacity":1}"#);
        Journal::open(scratch.path().join("pools/a")).is_ok()
    });
    // It has to have filled the buffers by now, or it is simply told that the stream ends.
    std::thread::sleep(std::time::Duration::from_secs(2));
    server.signal("TERM");
    assert!(server.child.wait().unwrap().success());
    assert!(log.lines().any(|line| line.unwrap().contains("cut off a client")));
}

#[test]
fn retention_prunes_and_a_pruned_step_is_410() {
    let (scratch, outcomes) = long_journal();
    fs::create_dir(scratch.path().join("pools")).unwrap();
    fs::rename(scratch.path().join("j"), scratch.path().join("pools/a")).unwrap();
    let server = Server::start(scratch.path(), " --keep-steps 1000");
    eventually(|| server.ok("GET /pools/a/steps", "")["steps"][0]["seq"] == 1_201);
    for (route, headers) in [
        ("steps?from=1200", &[][..]),
        ("events?from=1", &[]),
        ("events", &[("last-event-id", "1199")]),
    ] {
        let (status, problem) = server.ask(&format!("GET /pools/a/{route}"), headers, "");
        assert_eq!((status, &problem["error"]["code"]), (410, &json!("pruned")));
    }
    assert_eq!(server.ok(POST, &text(&keyed_orders(1)[0])), json!(outcomes[0]));

    // It goes on while the pool is open.
    let pins = vec![Command::unpin("o2498"); 1_000];
    server.ok(POST, &text(&pins));
    eventually(|| !scratch.path().join("pools/a/volume-000003-after-1800").exists());
}

#[test]
fn a_backup_restores_a_pool_that_was_deleted() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    let answers = server.ok(POST, &text(&keyed_orders(700)));
    let (state, events) = (server.ok("GET /pools/a", ""), server.events("/pools/a/events", &[]));
    let response = server.send("GET /pools/a/backup", &[], "").unwrap();
    assert_eq!(response.headers()["restow-seq"], "700");
    let archive = response.into_body().read_to_vec().unwrap();

    assert_eq!(server.ask("DELETE /pools/a", &[], "").0, 204);
    assert_eq!(events.count(), 0);
    for route in ["DELETE /pools/a", "GET /pools/a", "GET /pools/a/backup"] {
        assert_eq!(server.ask(route, &[], "").1["error"]["code"], "unknown_pool");
    }
    assert_eq!(server.ok("GET /pools", ""), json!({ "pools": [] }));
    eventually(|| fs::read_dir(scratch.path().join("pools")).unwrap().count() == 1);

    tar::Archive::new(&archive[..]).unpack(scratch.path().join("restored")).unwrap();
    fs::rename(scratch.path().join("restored/a"), scratch.path().join("pools/a")).unwrap();
    assert_eq!(server.ok("GET /pools/a", ""), state);
    assert_eq!(server.ok(POST, &text(&keyed_orders(700))), answers);
}

#[test]
fn a_failed_pool_is_logged_and_comes_back_by_itself() {
    let scratch = tempdir().unwrap();
    let held = Pool::open(scratch.path().join("pools/held"), settings()).unwrap();
    let mut child =
        restow(scratch.path(), "serve --data pools --listen 127.0.0.1:0 --log-format json")
            .spawn()
            .unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines();
    let mut events = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    let server = Server::at(child, events.next().unwrap()["url"].as_str().unwrap());

    let down = events.next().unwrap();
    assert_eq!(json!([down["level"], down["span"]["pool"]]), json!(["ERROR", "held"]));
    assert!(has_metric(&server, r#"restow_pool_up{pool="held"} 0"#));
    drop(held);
    let opened = events.next().unwrap();
    assert_eq!(json!([opened["message"], opened["span"]["pool"]]), json!(["pool opened", "held"]));
    eventually(|| has_metric(&server, r#"restow_pool_up{pool="held"} 1"#));
    signal(&server.child, "TERM");
    assert!(events.any(|event| event["message"] == "stopping"));
}

#[test]
fn names_that_differ_only_in_case_get_directories_that_differ_in_more() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    let names = ["Pq", "pq", "PQ"];
    for (name, capacity) in names.into_iter().zip(1..) {
        assert_eq!(server.ask(&format!("GET /pools/{name}"), &[], "").0, 404);
        server.ok(&format!("PUT /pools/{name}"), &format!(r#"{{"capacity":{capacity}}}"#));
    }
    drop(server);
    let found = files(&scratch.path().join("pools"));
    let heads = found.keys().filter(|path| path.ends_with("restow.head"));
    assert_eq!(
        heads
            .map(|path| path.to_str().unwrap().to_lowercase())
            .collect::<std::collections::BTreeSet<_>>()
            .len(),
        3
    );
    let server = Server::start(scratch.path(), "");
    assert_eq!(
        names.map(|name| server.ok(&format!("GET /pools/{name}"), "")["capacity"].clone()),
        [1, 2, 3]
    );
}

#[test]
fn real_answers_are_valid_by_the_openapi_document() {
    let scratch = tempdir().unwrap();
    drop(Pool::open(scratch.path().join("pools/broken"), settings()).unwrap());
    fs::write(scratch.path().join("pools/broken/restow.head"), "").unwrap();
    let server = Server::start(scratch.path(), "");
    let api = server.ok("GET /openapi.json", "");
    // Its descriptions are doc comments, and end up in clients for other languages.
    let rust = ["```", "[`", "::", "`None`"];
    assert_eq!(rust.iter().find(|mark| api.to_string().contains(**mark)), None);
    let validator = |schema: &Value| {
        assert!(schema.is_object());
        jsonschema::validator_for(&json!({ "allOf": [schema], "components": api["components"] }))
            .unwrap()
    };
    let check = |method: &str, template: &str, pool: &str, body: Value| {
        let operation = &api["paths"][template][method.to_lowercase()];
        let path = template.replace("{name}", pool).replace("{id}", "o0").replace("{bin}", "1");
        let sent = if body.is_null() { String::new() } else { text(&body) };
        let (status, answer) = server.ask(&format!("{method} {path}"), &[], &sent);
        let responses = &operation["responses"];
        let response = responses.get(status.to_string()).unwrap_or(&responses["default"]);
        for (described, value) in [(&operation["requestBody"], &body), (response, &answer)]
            .into_iter()
            .filter(|(_, value)| !value.is_null())
        {
            let validator = validator(&described["content"]["application/json"]["schema"]);
            assert!(validator.is_valid(value), "{method} {path}: {value}");
            assert!(!validator.is_valid(&json!(7)));
        }
    };
    let van = json!({ "name": "van", "capacity": [10, 4], "cost": 2.5, "stock": 9 });
    let order = |n: u32| json!({ "op": "arrive", "id": format!("o{n}"), "size": [4, 1], "labels": { "stop": format!("{}", n % 3) } });
    let budget = Command::budget(&settings());
    for (pool, settings, commands) in [
        ("plain", json!({ "capacity": 100, "kerf": 1 }), json!(orders(60))),
        ("afptas", json!({ "capacity": 100, "policy": "afptas" }), json!(orders(20))),
        (
            "freight",
            json!({ "bin_types": [van], "rules": [{ "label": "stop", "max_values": 1 }] }),
            (0..9).map(order).collect(),
        ),
        ("broken", json!({ "capacity": 100 }), json!([])),
    ] {
        check("PUT", "/pools/{name}", pool, settings);
        for body in [
            commands,
            json!(Command::rebalance(None)),
            json!([Command::seal(99), budget.clone()]),
            json!(Command::depart("?")),
        ] {
            check("POST", "/pools/{name}/commands", pool, body);
        }
        for route in ["", "/items/{id}", "/bins/{bin}", "/steps"] {
            check("GET", &format!("/pools/{{name}}{route}"), pool, Value::Null);
        }
    }
    check("GET", "/pools", "", Value::Null);
    check("DELETE", "/pools/{name}", "none", Value::Null);
    assert!(
        !validator(&json!({ "$ref": "#/components/schemas/Listed" }))
            .is_valid(&json!({ "name": "a" }))
    );
}
