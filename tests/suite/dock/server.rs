//! A dock over HTTP.

use serde_json::{Value, json};
use tempfile::tempdir;

use super::week;
use crate::http::Server;

const POST: &str = "POST /pools/a/commands";

#[test]
fn a_week_over_http_gives_the_librarys_steps_and_fits_the_openapi_document() {
    let (scratch, (_, mut week)) = (tempdir().unwrap(), week());
    // The server would add its own time.
    week.commands
        .iter_mut()
        .for_each(|own| *own = own.clone().with_meta(restow::Meta::default().at(1)));
    let server = Server::start(scratch.path(), "");
    server.ok("PUT /pools/a", &json!(week.settings).to_string());
    let (first, rest) = week.commands.split_at(week.commands.len() / 2);
    server.ok(POST, &json!(first).to_string());
    let midweek = server.ok("GET /pools/a", "");
    server.ok(POST, &json!(rest).to_string());
    let steps = server.ok("GET /pools/a/steps", "")["steps"].clone();
    assert_eq!(steps, json!(week.run().unwrap().steps));

    let api = server.ok("GET /openapi.json", "");
    let fits = |name: &str, value: &Value| {
        let schema = json!({ "$ref": format!("#/components/schemas/{name}"), "components": api["components"] });
        jsonschema::validate(&schema, value).map_err(|error| format!("{name}: {error}")).unwrap();
        let fields = api["components"]["schemas"][name]["properties"].as_object().unwrap();
        assert!(
            value.as_object().unwrap().keys().all(|field| fields.contains_key(field)),
            "{value}"
        );
    };
    for command in week.commands.iter().map(|command| json!(command)) {
        let (first, rest) = command["op"].as_str().unwrap().split_at(1);
        fits(&format!("Command{}{rest}", first.to_uppercase()), &command);
    }
    fits("History", &server.ok("GET /pools/a/history?group=SO-5101", ""));
    fits("Shipments", &server.ok("GET /pools/a/shipments", ""));
    fits("Difference", &server.ok("GET /pools/a/diff?from=20", ""));
    fits("WhatIf", &server.ok("POST /pools/a/what-if", r#"{"max_items":7}"#));
    fits("Bin", &midweek["packing"][0]);
    fits("Item", &midweek["packing"][0]["items"][0]);
    fits("Rule", &midweek["settings"]["rules"][2]);
}

#[test]
fn a_dry_run_is_refused_and_a_quote_is_no_step() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    let arrival = |id: &str| json!({ "op": "arrive", "id": id, "size": 1 });
    for query in ["dry_run=true", "dryRun=1", "x=1&preview", "validate_only=yes", "dry%2Drun=true"]
    {
        let (status, answer) =
            server.ask(&format!("{POST}?{query}"), &[], &arrival("a").to_string());
        assert!(
            status == 400 && answer["error"]["message"].as_str().unwrap().contains("quote"),
            "{query}"
        );
    }
    let quote = json!({ "op": "quote", "commands": [arrival("a")] }).to_string();
    assert_eq!(server.ok(POST, &quote)["placed"], json!([{ "id": "a", "bin": 1 }]));
    assert_eq!(server.ok("GET /pools/a/steps", ""), json!({ "steps": [], "next": null }));
    assert_eq!(server.ok(POST, &arrival("a").to_string())["seq"], 1);

    let (status, answer) = server.ask(POST, &[], &quote);
    assert_eq!((status, &answer["error"]["index"]), (409, &json!(0)));
    let (status, answer) = server.ask(POST, &[], r#"{"op":"depart","id":"a","if_seq":0}"#);
    assert_eq!((status, &answer["error"]["code"]), (409, &json!("stale")));
}

#[test]
fn the_metrics_count_what_waits() {
    let scratch = tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    server.ok("PUT /pools/a", r#"{"bin_types":[{"name":"truck","capacity":10,"cost":100}]}"#);
    server.ok(POST, r#"{"op":"arrive","id":"a","size":1,"penalty":7}"#);
    let metrics = server.ok("GET /metrics", "");
    for line in [r#"restow_pool_waiting_items{pool="a"} 1"#, r#"restow_pool_cost{pool="a"} 7.0"#] {
        assert!(metrics.as_str().unwrap().contains(line), "{metrics}");
    }
    assert_eq!(server.ok("GET /pools/a/items/a", "")["bin"], 0);
}

#[test]
fn a_loading_list_has_the_chosen_bins_under_their_own_numbers() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    let arrivals = [3, 7, 9]
        .map(|bin| json!({ "op": "arrive", "id": format!("bar#{bin}"), "size": 1, "bin": bin }));
    server.ok(POST, &json!(arrivals).to_string());
    let page = server.ok("GET /pools/a/plan?bins=9,3", "");
    let has = |part: &str| page.as_str().unwrap().contains(part);
    assert!(has("2 items in 2 bins") && has("Bin 3:") && has("Bin 9:") && !has("bar#7"), "{page}");
    let status = |query: &str| server.ask(&format!("GET /pools/a/plan?bins={query}"), &[], "").0;
    assert_eq!(["3,4", "x", ""].map(status), [404, 400, 400]);
}

#[test]
fn a_loading_list_has_the_departure_in_a_zone_with_the_fees_and_the_ids() {
    let scratch = tempdir().unwrap();
    let server = Server::with_pool(scratch.path());
    let settings = r#"{"bin_types":[{"name":"rigid","capacity":14,"cost":410}],"rules":[{"label":"stop","cost":35}]}"#;
    server.ok("PUT /pools/dock", settings);
    let pallet = |id: &str, stop: &str| json!({ "op": "arrive", "id": id, "size": 1, "labels": { "stop": stop }, "due": "2026-03-03T09:00:00Z" });
    let release =
        json!({ "op": "release", "at": "2026-03-02T20:00:00Z", "until": "2026-03-03T20:00:00Z" });
    server.ok(
        "POST /pools/dock/commands",
        &json!([pallet("A#1", "Ely"), pallet("A#2", "York"), release]).to_string(),
    );
    let page = server.ok("GET /pools/dock/plan?zone=780", "");
    let parts = ["Leaving on 2026-03-03 09:00", ">480<", "A#1", "A#2"];
    assert!(parts.iter().all(|part| page.as_str().unwrap().contains(part)), "{page}");
    let status = |query: &str| server.ask(&format!("GET /pools/dock/plan?{query}"), &[], "").0;
    assert_eq!(["zone=1440", "zone=east", "format=pdf"].map(status), [400; 3]);
}

/// A copy of the types for each command would take a gigabyte.
#[cfg(target_os = "linux")]
#[test]
fn a_quotes_memory_follows_its_change_and_not_the_number_of_types() {
    let scratch = tempfile::tempdir().unwrap();
    let server = Server::start(scratch.path(), "");
    let types =
        (0..4_000).map(|n| json!({ "name": format!("t{n}"), "capacity": 10 + n, "stock": 1 }));
    server.ok("PUT /pools/a", &json!({ "bin_types": Vec::from_iter(types) }).to_string());
    let peak_after = |count: usize| {
        let commands = vec![json!({ "op": "stock", "type": "t7", "add": 1 }); count];
        server.ok(
            "POST /pools/a/commands",
            &json!({ "op": "quote", "commands": commands }).to_string(),
        );
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        peak.trim_end_matches("kB").trim().parse::<u64>().unwrap()
    };
    let [few, many] = [1, 1_000].map(peak_after);
    assert!(many < 2 * few, "{many} kB against {few} kB");
}
