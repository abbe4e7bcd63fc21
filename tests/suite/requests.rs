//! No part of a request is ignored: parameters, conditions, keys and event ids.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use restow::Command;
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::http::Server;
use crate::support::run;

const POST: &str = "POST /pools/a/commands";
const CAPACITY: &str = r#"{"capacity":100}"#;

fn arrival(id: &str) -> String {
    json!(Command::arrive(id, 10)).to_string()
}

fn arrivals(ids: &[&str]) -> String {
    Value::from_iter(ids.iter().map(|id| json!(Command::arrive(*id, 10)))).to_string()
}

/// The status and the error's code.
fn refusal(server: &Server, route: &str, headers: &[(&str, &str)], body: &str) -> String {
    let (status, answer) = server.ask(route, &[headers, &[("connection", "close")]].concat(), body);
    format!("{status} {}", answer["error"]["code"].as_str().unwrap_or("none"))
}

fn last_step(server: &Server) -> Value {
    server.ok("GET /pools/a", "")["seq"].take()
}

#[test]
fn an_unknown_parameter_or_a_field_given_twice_is_refused_and_nothing_is_done() {
    let scratch = tempdir().unwrap();
    let (server, x) = (Server::with_pool(scratch.path()), arrival("x"));
    let labelled = r#"{"bin_types":[{"name":"t","capacity":1,"labels":{"a":"1","a":"2"}}]}"#;
    let none: &[(&str, &str)] = &[];
    for (route, headers, body, code) in [
        ("DELETE /pools/a?dry_run=true", none, "", "request"),
        ("DELETE /pools/a", none, r#"{"dry_run":true}"#, "request"),
        ("DELETE /pools/a", &[("if-none-match", "*")], "", "request"),
        ("POST /pools/a/commands?simulate=true", none, &x, "request"),
        ("POST /pools/a/%63ommands?if_seq=1", none, &x, "request"),
        ("PUT /pools/b?dry_run", none, CAPACITY, "request"),
        ("GET /pools/a/steps?item=a", none, "", "request"),
        ("GET /pools/a/steps?from=1&from=2", none, "", "request"),
        ("GET /pools/a?at=1", none, "", "request"),
        ("GET /pools?name=a", none, "", "request"),
        (POST, &[("idempotency-key", "1"), ("idempotency-key", "2")], &x, "request"),
        (POST, none, r#"{"op":"arrive","id":"x","size":1,"size":2}"#, "command"),
        ("PUT /pools/b", none, r#"{"capacity":1,"capacity":2}"#, "settings"),
        ("PUT /pools/b", none, labelled, "settings"),
    ] {
        assert_eq!(
            refusal(&server, route, headers, body),
            format!("400 invalid_{code}"),
            "{route}"
        );
    }
    assert_eq!(last_step(&server), 0);
    assert_eq!(refusal(&server, "GET /pools/b", &[], ""), "404 unknown_pool");

    std::fs::write(scratch.path().join("twice.json"), r#"{"capacity":1,"capacity":2}"#).unwrap();
    assert!(run(scratch.path(), "pack - --settings twice.json", "1\n").err.contains("duplicate"));
}

#[test]
fn every_parameter_in_the_openapi_document_is_taken() {
    let scratch = tempdir().unwrap();
    let (server, mut count) = (Server::with_pool(scratch.path()), 0);
    server.ok(POST, r#"{"op":"rules","rules":[{"label":"order","together":true}]}"#);
    server.ok(POST, r#"{"op":"arrive","id":"1","size":1,"labels":{"order":"1"}}"#);
    for (path, methods) in server.ok("GET /openapi.json", "")["paths"].as_object().unwrap() {
        let parameters = methods["get"]["parameters"].as_array().into_iter().flatten();
        for name in parameters.filter(|own| own["in"] == "query").map(|own| &own["name"]) {
            let (name, path) = (name.as_str().unwrap(), path.replace("{name}", "a"));
            let route =
                format!("GET {path}?{name}={}", if name == "format" { "xlsx" } else { "1" });
            assert_eq!(server.send(&route, &[], "").unwrap().status(), 200, "{route}");
            count += 1;
        }
    }
    assert!(count >= 4);
}

#[test]
fn if_match_holds_a_request_to_the_step_in_the_etag() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    let tag = |route: &str, headers: &[(&str, &str)], body: &str| {
        server.send(route, headers, body).unwrap().headers()["etag"].to_str().unwrap().to_owned()
    };
    assert_eq!(tag("GET /pools/a", &[], ""), "\"0\"");
    let first = [("if-match", "\"0\""), ("idempotency-key", "k")];
    // A retry gets its answer, although the condition no longer holds.
    for _ in 0..2 {
        assert_eq!(tag(POST, &first, &arrivals(&["x", "y"])), "\"2\"");
    }
    for stale in ["\"1\"", "\"0\", \"3\"", "W/\"2\"", "\"two\""] {
        for (route, body) in [
            (POST, &*arrival("z")),
            (POST, &arrivals(&["z"])),
            ("DELETE /pools/a", ""),
            ("PUT /pools/a", CAPACITY),
            ("PUT /pools/b", CAPACITY),
            ("GET /pools/a", ""),
            ("GET /pools/a/items/x", ""),
        ] {
            assert_eq!(
                refusal(&server, route, &[("if-match", stale)], body),
                "412 stale",
                "{route}"
            );
        }
    }
    assert_eq!(refusal(&server, "PUT /pools/a", &[("if-none-match", "*")], CAPACITY), "412 stale");
    assert_eq!(tag(POST, &[("if-match", "\"1\", \"2\"")], &arrival("z")), "\"3\"");
    assert_eq!(tag(POST, &[("if-match", "*")], &arrival("w")), "\"4\"");
    assert_eq!(server.ask("GET /pools/a/bins/1", &[("if-match", "\"4\"")], "").0, 200);
    assert_eq!(server.ask("DELETE /pools/a", &[("if-match", "\"4\"")], "").0, 204);
}

#[test]
fn anything_else_under_a_key_is_refused_whole_also_after_a_restart() {
    let scratch = tempdir().unwrap();
    let mut server = Server::with_pool(scratch.path());
    let under = |key| [("idempotency-key", key)];
    let first = server.ask(POST, &under("k"), &arrivals(&["a"]));
    server.ask(POST, &under("single"), &arrival("s"));
    for _ in 0..2 {
        for (key, body, expected) in [
            ("k", arrivals(&["b", "c"]), "409 key_conflict"),
            ("k", arrivals(&["a", "c"]), "409 key_conflict"),
            ("k", arrival("c"), "409 key_conflict"),
            ("single", arrivals(&["c"]), "409 key_conflict"),
            ("", arrivals(&["b", "c"]), "400 invalid_command"),
        ] {
            assert_eq!(refusal(&server, POST, &under(key), &body), expected, "{key} {body}");
        }
        assert_eq!(server.ask(POST, &under("k"), &arrivals(&["a"])), first);
        assert_eq!(last_step(&server), 2);
        drop(server);
        server = Server::start(scratch.path(), "");
    }
}

/// The ids that a new stream gives.
fn ids(server: &Server) -> impl Iterator<Item = String> + use<> {
    let body = server.send("GET /pools/a/events", &[], "").unwrap().into_body().into_reader();
    BufReader::new(body).lines().filter_map(|line| Some(line.unwrap().strip_prefix("id: ")?.into()))
}

#[test]
fn a_follower_neither_skips_steps_nor_joins_two_pools_of_one_name() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    server.ok(POST, &arrival("old"));
    let opening = ids(&server).next().unwrap();
    let mut stream = ids(&server).skip(1);
    server.ok(POST, &arrivals(&["missed", "last"]));
    let second = stream.next().unwrap();
    for (id, next) in [(&opening, "missed"), (&second, "last")] {
        assert_eq!(
            server.events("/pools/a/events", &[("last-event-id", id)]).next().unwrap()["id"],
            next
        );
    }

    server.ok("DELETE /pools/a", "");
    server.ok("PUT /pools/a", CAPACITY);
    server.ok(POST, &arrivals(&["p", "q", "r"]));
    let resuming = |server: &Server, id: &str| {
        refusal(server, "GET /pools/a/events", &[("last-event-id", id)], "")
    };
    assert_eq!(resuming(&server, "2"), "409 rewound");
    drop(server);
    let server = Server::start(scratch.path(), "");
    assert_eq!([&opening, &second].map(|id| resuming(&server, id)), ["409 rewound"; 2]);
}

#[test]
fn a_request_through_a_proxy_needs_a_token() {
    let scratch = tempdir().unwrap();
    let signs = [
        "x-forwarded-for",
        "forwarded",
        "x-real-ip",
        "x-forwarded-proto",
        "via",
        "cf-connecting-ip",
    ];
    let server = Server::with_pool(scratch.path());
    for sign in signs {
        assert_eq!(refusal(&server, "GET /pools/a", &[(sign, "192.0.2.1")], ""), "403 forbidden");
    }
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    socket.write_all(b"GET /pools/a HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n").unwrap();
    assert!(std::io::read_to_string(socket).unwrap().contains("through a proxy"));
    drop(server);

    std::fs::write(scratch.path().join("token"), "sesame").unwrap();
    let server = Server::start(scratch.path(), " --token-file token");
    let headers = [(signs[0], "192.0.2.1"), ("authorization", "Bearer sesame")];
    assert_eq!(server.ask("GET /pools/a", &headers, "").0, 200);
}
