//! The routes, flags, codes and metrics that the release added to the server.

use crate::http::Server;
use crate::released::assert_keeps;

#[test]
fn routes() {
    let scratch = tempfile::tempdir().unwrap();
    let flags =
        " --max-open-pools 2 --keep-steps 9 --client-timeout 30 --log-level info --log-format text";
    let server = Server::start(scratch.path(), flags);
    let fleet = r#"{"bin_types":[{"name":"van","capacity":9,"cost":2,"stock":1}],
        "rules":[{"label":"stop","max_values":1}]}"#;
    let (post, error) =
        ("POST /pools/a/commands", |code| format!(r#"{{"error":{{"code":"{code}"}}}}"#));
    let arrival =
        |id: &str, rest: &str| format!(r#"{{"op":"arrive","id":"{id}","size":4,{rest}}}"#);
    let (ely, york) = (r#""labels":{"stop":"Ely"}"#, r#""labels":{"stop":"York"}"#);
    for (route, body, status, expected) in [
        ("PUT /pools/a", fleet.to_owned(), 201, r#"{"cost":0}"#.to_owned()),
        (post, arrival("x", ely), 200, r#"{"opened":[{"bin":1,"type":"van"}],"cost":2}"#.into()),
        (post, arrival("y", york), 409, error("out_of_stock")),
        (post, arrival("y", &format!(r#"{york},"bin":1"#)), 409, error("breaks_rule")),
        (post, arrival("y", r#""types":["cart"]"#), 404, error("unknown_type")),
        ("GET /pools/a/bins/1", String::new(), 200, r#"{"type":"van"}"#.into()),
        ("GET /pools/a/items/x", String::new(), 200, format!("{{{ely}}}")),
    ] {
        let answer = server.ask(route, &[], &body);
        assert_eq!(answer.0, status, "{route} {body}");
        assert_keeps(&expected, &answer.1);
    }
    let metrics = server.ok("GET /metrics", "");
    for name in ["cost", "cost_bound", "best_fit_cost"] {
        let line = format!(r#"restow_pool_{name}{{pool="a"}} 2.0"#);
        assert!(metrics.as_str().unwrap().lines().any(|now| now == line), "{line}");
    }
    for (route, status) in [
        ("HEAD /pools/a", 200),
        ("GET /pools/a/backup", 200),
        ("DELETE /pools/a", 204),
        ("HEAD /pools/a", 404),
    ] {
        assert_eq!(server.send(route, &[], "").unwrap().status(), status, "{route}");
    }
}
