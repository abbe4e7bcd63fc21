//! What `pack` does with a list: mappings, pipes, second lists, rebalancing, repairs and even loads.

use std::fs;
use std::io::Write;

use serde_json::{Value, json};

use crate::spreadsheets::{state, with_files};
use crate::support::{co_process, fixture, output, run};

/// The ways in which a table with commas may be saved otherwise. Its dates are as in `13/03/2026`.
fn spellings(text: &str) -> Vec<String> {
    let (header, rows) = text.split_once('\n').unwrap();
    let dates = |spell: fn(&str, &str, &str) -> String| {
        let cell = |cell: &str| match cell.split('/').collect::<Vec<_>>()[..] {
            [day, month, year] => spell(day, month, year),
            _ => cell.to_owned(),
        };
        text.lines()
            .map(|line| Vec::from_iter(line.split(',').map(cell)).join(",") + "\n")
            .collect()
    };
    vec![
        text.replace(',', ";"),
        text.replace(',', "\t"),
        text.replace(',', " | "),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        format!("{}\n{rows}", header.to_uppercase()),
        format!("{}\n{rows}", header.to_lowercase()),
        format!("\u{feff}Weights and lengths, week 11\nPrinted by,Dispatch\n\n{text}\n,,\n"),
        dates(|day, month, year| format!("{year}-{month}-{day}")),
        dates(|day, month, year| format!("{day}.{month}.{year}")),
        dates(|day, month, year| format!("{month}/{day}/{}", &year[2..])),
        dates(|day, _, year| format!("{day} March {year}")),
    ]
}

#[test]
fn a_table_gives_the_same_plan_however_it_is_saved() {
    let [cuts, dated, fleet, orders] =
        ["cut-list.csv", "due-orders.csv", "fleet.csv", "orders.csv"]
            .map(|name| fs::read_to_string(fixture(name)).unwrap());
    for (text, flags) in [
        (cuts, "table -c 6m --kerf 4"),
        (dated, "table --bin-type artic=26,cost=640 --by-day"),
        (fleet, "orders --stock table"),
    ] {
        let plan = |text: &str| {
            let state = state(&with_files(&[("table", text), ("orders", &orders)]), flags, "");
            json!([state["packing"], state["waiting"], state["stock"]])
        };
        let expected = plan(&text);
        spellings(&text).iter().for_each(|other| assert_eq!(plan(other), expected, "{other}"));
    }
}

#[cfg(all(feature = "server", unix))]
#[test]
fn the_server_reads_the_same_items_or_gives_the_questions() {
    let scratch = with_files(&[]);
    let server = crate::http::Server::start(scratch.path(), "");
    let read = |pool: &str, mapping: &str, text: &str| {
        let query: String = mapping.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let route = format!("POST /pools/{pool}/read?mapping={query}");
        server.ask(&route, &[("content-type", "application/octet-stream")], text)
    };
    for (name, flags, mapping) in [
        ("cut-list.csv", "-c 6000", "{}"),
        ("due-orders.csv", "--bin-type 26 --dates", r#"{"dates":true}"#),
    ] {
        let text = fs::read_to_string(fixture(name)).unwrap();
        output(scratch.path(), &format!("pack - {flags} --no-rebalance --journal {name}"), &text);
        let exported = output(scratch.path(), &format!("export {name}"), "");
        let lines = Vec::from_iter(
            exported.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()),
        );
        server.ok(&format!("PUT /pools/{name}"), &lines[0]["settings"].to_string());
        assert_eq!(read(name, mapping, &text).1["commands"], json!(lines[1..]));
    }
    let (pool, text) = ("cut-list.csv", "part,length,wanted\na,400,3\n");
    let answer = &read(pool, "[]", text).1["questions"][0]["answers"][0];
    assert_eq!(answer["follows"], "3 items, 1200 for bins of 6000");
    assert_eq!(
        read(pool, &json!([answer["mapping"]]).to_string(), text).1["commands"][2]["id"],
        "a#3"
    );
    for (mapping, text, status) in [
        ("{}", "length\n4\nx\n", 400),
        (r#"{"size":1}"#, text, 400),
        ("{}", "length,qty\n1,99999\n1,9\n", 413),
    ] {
        assert_eq!(read(pool, mapping, text).0, status, "{text}");
    }
    assert_eq!(
        server.ask("POST /pools/cut-list.csv/read", &[("content-type", "text/plain")], text).0,
        415
    );
}

#[test]
fn a_pipe_is_checked_whole_and_with_a_mapping_is_answered_line_by_line() {
    let (scratch, text) = (with_files(&[]), "id,size,wanted\na,4,2\n");
    let asked = run(scratch.path(), "pack - -c 10 --format jsonl", text);
    assert!(
        asked.status == 2 && asked.out.is_empty() && asked.err.contains("--quantity-column wanted")
    );
    output(
        scratch.path(),
        "pack - -c 10 --quantity-column wanted --encoding windows-1251 --save-mapping m",
        text,
    );

    let (mut child, mut lines) =
        co_process(scratch.path(), "pack - -c 10 --mapping m --format jsonl");
    child.stdin.as_mut().unwrap().write_all(b"id,size,wanted\n\xff,4,1\n").unwrap();
    assert!(lines.next().unwrap().unwrap().contains(r#""id":"я""#));
    assert!(child.wait().unwrap().success());

    let changed = run(scratch.path(), "pack - -c 10 --mapping m", "id,size,needed\na,4,2\n");
    assert!(changed.status == 2 && changed.err.contains(r#""wanted" is not among the columns"#));
}

#[test]
fn a_second_list_never_doubles_or_loses_a_row_unasked() {
    for (first, second) in [
        ("id,size,qty\nA,4,1\n", "id,size,qty\nA,4,2\n"),
        ("id,size,qty\nA,4,2\n", "id,size,qty\nA,4,1\n"),
        ("id,size\nA,4\n", "id,size\nA,5\n"),
        ("size\n4\n4\n", "size\n4\n4\n4\n"),
    ] {
        let scratch = with_files(&[]);
        let before = state(&scratch, "- -c 10 --journal j", first)["items"].as_u64().unwrap();
        let asked = run(scratch.path(), "pack - --journal j --skip-invalid", second);
        assert!(
            asked.status == 2 && asked.err.contains("--id-prefix 2/"),
            "{second}: {}",
            asked.err
        );
        let alone = state(&scratch, "- -c 10", second)["items"].as_u64().unwrap();
        assert_eq!(
            state(&scratch, "- --journal j --id-prefix 2/", second)["items"],
            before + alone
        );
    }
    let scratch = with_files(&[]);
    state(&scratch, "- -c 10 --journal j", "id,size,qty\nA,4,2\n");
    assert_eq!(
        state(&scratch, "- --journal j --skip-invalid", "id,size,qty\nB,1,1\nA,4,3\n")["items"],
        4
    );
}

#[test]
fn a_new_list_is_rebalanced_unless_its_order_is_meant() {
    let scratch = with_files(&[]);
    let last_op = |flags: &str, text: &str| {
        output(scratch.path(), &format!("pack - -c 10 --journal {flags}"), text);
        let steps = output(scratch.path(), &format!("export {}", &flags[..1]), "");
        serde_json::from_str::<Value>(steps.lines().last().unwrap()).unwrap()["op"].clone()
    };
    assert_eq!(last_op("a", "id,size\nx,4\n"), "rebalance");
    for (flags, text) in [
        ("a", "id,size\ny,4\n"),
        ("b --no-rebalance", "4\n"),
        ("c --migration 1", "4\n"),
        ("d --format jsonl", "4\n"),
        ("e --bin-column bin", "id,size,bin\nx,4,1\n"),
        ("f", "op,id,size\narrive,x,4\n"),
        ("g", r#"{"op":"arrive","id":"x","size":4}"#),
        ("h --policy afptas", "4\n"),
    ] {
        assert_eq!(last_op(flags, text), "arrive", "{flags}");
    }
}

#[test]
fn a_start_that_is_overfull_or_breaks_a_rule_is_repaired_with_few_moves() {
    let scratch = with_files(&[]);
    for (flags, rows, moves) in [
        ("", "big,8,h1,\nsmall,3,h1,\nc,5,h2,\nd,1,h3,\n", vec!["small"]),
        ("", "a,2,h1,\nb,2,h1,\nc,2,h1,\nd,2,h1,\nbig,7,h1,\ne,2,h2,\n", vec!["big"]),
        (" --group-by kind", "odd,1,h1,x\na,3,h1,y\nb,3,h1,y\nc,4,h2,x\n", vec!["odd"]),
    ] {
        let arguments = format!("pack - -c 10 --bin-column host --format plan{flags}");
        let plan = output(scratch.path(), &arguments, &format!("id,size,host,kind\n{rows}"));
        let listed = plan
            .split_once("Moves\n")
            .unwrap()
            .1
            .lines()
            .map(|line| line.rsplit(' ').next().unwrap());
        assert_eq!(Vec::from_iter(listed), moves, "{plan}");
    }
}

#[test]
fn a_list_is_spread_evenly_over_a_fixed_number_of_bins() {
    let scratch = with_files(&[]);
    let loads = |flags: &str, text: &str| {
        let state = state(&scratch, &format!("- --even {flags}"), text);
        assert!(!state.to_string().contains("pinned"));
        Vec::from_iter(
            state["packing"].as_array().unwrap().iter().map(|bin| bin["load"].as_u64().unwrap()),
        )
    };
    // The largest first into the emptiest gives 7 and 5.
    assert_eq!(loads("--bins 2", "3 3 2 2 2"), [6, 6]);
    assert_eq!(loads("--bins 3 -c 100", "5 5 4 4 3 3 3"), [9, 9, 9]);
    assert_eq!(loads("--bins 2 --max-alike team=1", "size,team\n4,a\n4,b\n3,a\n3,b\n"), [7, 7]);
    let short = run(scratch.path(), "pack - --even --bins 2 -c 5", "4 4 4");
    assert!(short.status == 2 && short.err.contains("they take 3"), "{}", short.err);
}

#[test]
fn a_plan_says_that_shapes_were_not_checked() {
    let text = "id,length (cm),width (cm),height (cm)\na,100,50,50\n";
    let plan = output(with_files(&[]).path(), "pack - -c 2m3 --format plan", text);
    assert!(plan.contains("It was not checked that the items' shapes"), "{plan}");
}
