//! Every route of release 0.1.0, with its parameters, statuses, fields and metrics.

use super::assert_keeps;
use crate::http::Server;

const FIGURES: &str = r#""seq":2,"capacity":10,"items":2,"bins":1,"lower_bound":1,
    "best_fit_bins":1,"volume":9,"turnover":9,"moved_items":0,"moved_size":0,
    "rebalanced_items":0,"rebalanced_size":0"#;
const FIRST: &str =
    r#"{"seq":1,"op":"arrive","id":"x/1","bin":1,"moves":[],"bins":1,"lower_bound":1}"#;
const TOKEN: (&str, &str) = ("authorization", "Bearer a-token-for-tests");

fn error(code: &str) -> String {
    format!(r#"{{"error":{{"code":"{code}","message":"…"}}}}"#)
}

#[test]
fn routes() {
    let scratch = tempfile::tempdir().unwrap();
    std::fs::write(scratch.path().join("token"), "a-token-for-tests\n").unwrap();
    let server = Server::start(scratch.path(), " --token-file token");
    let (ten, post) = (r#"{"capacity":10}"#, "POST /pools/a/commands");
    let arrival = r#"{"op":"arrive","id":"x/1","size":4}"#;
    let array = r#"[{"op":"arrive","id":"y","size":5},{"op":"pin","id":"z"}]"#;

    assert_eq!(server.ask("PUT /pools/a", &[TOKEN], ten).0, 201);
    for _ in 0..2 {
        assert_keeps(FIRST, &server.ask(post, &[TOKEN, ("idempotency-key", "k")], arrival).1);
        let answers = server.ask(post, &[TOKEN, ("idempotency-key", "l")], array).1;
        assert_keeps(&format!(r#"[{{"seq":2}},{}]"#, error("unknown_id")), &answers);
    }
    let state = format!(r#"{{{FIGURES},"settings":{ten},"certificate":{{}},"packing":[{{}}]}}"#);
    let cases = [
        ("PUT /pools/a", ten, 200, state.clone()),
        ("GET /pools/a", "", 200, state),
        ("GET /pools", "", 200, format!(r#"{{"pools":[{{"name":"a",{FIGURES}}}]}}"#)),
        ("GET /pools/a/items/x/1", "", 200, r#"{"id":"x/1","size":4,"bin":1}"#.into()),
        ("GET /pools/a/bins/1", "", 200, r#"{"bin":1,"load":9,"items":[{},{}]}"#.into()),
        ("GET /pools/a/steps?limit=1", "", 200, format!(r#"{{"steps":[{FIRST}],"next":2}}"#)),
        (
            "GET /pools/a/steps?from=2",
            "",
            200,
            r#"{"steps":[{"command":{"key":"l#0"},"best_fit_bins":1}],"next":null}"#.into(),
        ),
        ("GET /healthz", "", 200, r#"{"status":"ok"}"#.into()),
        ("GET /openapi.json", "", 200, r#"{"openapi":"…","paths":{"/pools/{name}":{}}}"#.into()),
        ("GET /", "", 200, r#""…""#.into()),
        ("GET /live.js", "", 200, r#""…""#.into()),
        ("GET /live.css", "", 200, r#""…""#.into()),
        ("GET /pools/a/steps?limit=0", "", 400, error("invalid_request")),
        ("PUT /pools/b", "{}", 400, error("invalid_settings")),
        (post, "{}", 400, error("invalid_command")),
        ("GET /pools/b", "", 404, error("unknown_pool")),
        ("GET /pools/a/items/z", "", 404, error("unknown_id")),
        ("GET /pools/a/bins/9", "", 404, error("unknown_bin")),
        ("GET /no-such-route", "", 404, error("unknown_route")),
        ("POST /healthz", "{}", 405, error("method_not_allowed")),
        ("PUT /pools/a", r#"{"capacity":11}"#, 409, error("settings_differ")),
        (post, arrival, 409, error("duplicate_id")),
        (post, r#"{"op":"arrive","id":"z","size":11}"#, 422, error("too_large")),
    ];
    for (route, body, status, expected) in cases {
        let answer = server.ask(route, &[TOKEN], body);
        assert_eq!(answer.0, status, "{route}");
        assert_keeps(&expected, &answer.1);
    }
    let (status, answer) = server.ask("GET /pools", &[], "");
    assert_eq!(status, 401);
    assert_keeps(&error("unauthorized"), &answer);

    assert_keeps(FIRST, &server.events("/pools/a/events?from=1", &[TOKEN]).next().unwrap());
    let mut resumed = server.events("/pools/a/events", &[TOKEN, ("last-event-id", "1")]);
    assert_keeps(r#"{"seq":2,"command":{"id":"y"}}"#, &resumed.next().unwrap());

    let metrics = server.ask("GET /metrics", &[TOKEN], "").1;
    for line in [
        r#"restow_http_requests_total{route="/pools/{name}",status="201"} 1"#,
        r#"restow_http_request_duration_seconds_count{route="/openapi.json"} 1"#,
        "restow_open_pools 1",
        r#"restow_pool_up{pool="a"} 1"#,
        r#"restow_pool_items{pool="a"} 2"#,
        r#"restow_pool_bins{pool="a"} 1"#,
        r#"restow_pool_lower_bound{pool="a"} 1"#,
        r#"restow_pool_best_fit_bins{pool="a"} 1"#,
        r#"restow_pool_steps_total{pool="a"} 2"#,
        r#"restow_pool_moves_total{pool="a"} 0"#,
    ] {
        assert!(metrics.as_str().unwrap().lines().any(|now| now == line), "{line}");
    }
}
