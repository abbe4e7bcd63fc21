//! Tables, units and freight through `pack`'s flags.

use std::fs;

use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::support::{output, run};

const ORDERS: &str = "Order,Stop,Class,Volume (m3),Weight (kg),Trucks\n\
    a,Ely,none,10,900,\nb,York,acid,30,4000,\nc,Ely,none,2,300,van\nd,York,fuel,1,100,\n";

pub fn with_files(files: &[(&str, &str)]) -> TempDir {
    let scratch = tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(scratch.path().join(name), text).unwrap());
    scratch
}

pub fn state(scratch: &TempDir, arguments: &str, input: &str) -> Value {
    serde_json::from_str(&output(scratch.path(), &format!("pack {arguments} --format json"), input))
        .unwrap()
}

#[test]
fn converting_units_never_costs_a_bin() {
    let scratch = tempdir().unwrap();
    for (flags, pieces, bins) in [
        ("-c 8 --unit ft", "32 in,30", 10),
        ("-c 8 --unit ft", "4 in,48", 2),
        ("-c 8ft", "32 in,30", 10),
        ("-c 96in --unit yd", "32 in,30", 10),
        ("-c 8 --unit ft --kerf 1/4in --trim 1/2in", "23 11/16 in,8", 2),
        ("-c 8 --unit ft --kerf 1/4in --trim 1/2in", "23 45/64 in,8", 3),
        ("-c 1lb --unit kg", "4 oz,8", 2),
    ] {
        let state = state(&scratch, &format!("- {flags}"), &format!("size,qty\n{pieces}\n"));
        assert_eq!(state["bins"], bins, "{flags}: {pieces}");
    }
}

#[test]
fn flags_a_stock_table_and_a_settings_file_make_the_same_pool() {
    let settings = json!({
        "dimensions": ["Weight (kg)", "Volume (m3)"],
        "bin_types": [
            { "name": "rigid", "capacity": [10_000, 45], "cost": 310, "stock": 2 },
            { "name": "van", "capacity": [1_200, 14], "cost": 140 },
        ],
        "rules": [{ "label": "Class", "max_values": 1 }, { "label": "Stop", "max_values": 2, "max_items": 3 }],
    });
    let scratch = with_files(&[
        ("orders.csv", ORDERS),
        (
            "trucks.csv",
            "Fleet\nType;Payload (t);Volume (m3);Price;Available\nrigid;10;45;€ 310,00;2\nvan;1,2;14;140;\n",
        ),
        ("settings.json", &settings.to_string()),
    ]);
    let both = "orders.csv --no-label none --types-column Trucks";
    let rules = "--group-by Class --max-values Stop=2 --max-alike Stop=3";
    let types = "--bin-type rigid=10tx45m3,cost=310,stock=2 --bin-type van=1200kgx14m3,cost=140";
    let by_file = state(&scratch, &format!("{both} --settings settings.json"), "");
    assert_eq!(state(&scratch, &format!("{both} {rules} {types}"), ""), by_file);
    assert_eq!(state(&scratch, &format!("{both} {rules} --stock trucks.csv"), ""), by_file);

    let items = by_file["packing"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|bin| bin["items"].as_array().unwrap());
    let c = items.into_iter().find(|item| item["id"] == "c").unwrap();
    assert_eq!(
        json!([c["sizes"], c["labels"], c["types"]]),
        json!([[300, 2], { "Stop": "Ely" }, ["van"]])
    );
}

#[test]
fn a_wrong_pairing_of_columns_and_capacities_is_seen() {
    let named = r#"{"dimensions":["weight","volume"],"capacity":[24000,82]}"#;
    let scratch = with_files(&[("orders.csv", ORDERS), ("named.json", named)]);
    for (arguments, status, message) in [
        ("orders.csv -c 24tx82m3 --size-column 4 --size-column 5", 2, "change the order"),
        ("orders.csv --settings named.json --size-column 4 --size-column 5", 2, "change the order"),
        ("orders.csv -c 24000x82 --size-column 4 --size-column 5", 2, "what is the capacity in"),
        ("orders.csv -c 24000x82", 2, "--size-column 'Weight (kg)' --size-column 'Volume (m3)'"),
        ("orders.csv -c 24000 --size-column 4 --size-column 5", 2, "do not pair up"),
        ("orders.csv -c 8ft --size-column 5", 2, "cannot be converted"),
        ("orders.csv -c 24t --group-by Town", 2, "--label-column 'Town=COLUMN'"),
    ] {
        let finished = run(scratch.path(), &format!("pack {arguments}"), "");
        assert!(
            finished.status == status && finished.err.contains(message),
            "{arguments}: {}",
            finished.err
        );
    }
}

#[test]
fn an_offcut_takes_only_its_own_profile() {
    let scratch = with_files(&[("rack.csv", "profile,length\noak,900\noak,900\nash,500\n")]);
    let cuts = "part,profile,length,qty\na,ash,800,1\nb,oak,400,4\n";
    let state = state(&scratch, "- -c 3000 --group-by profile --stock rack.csv --rebalance", cuts);
    let used = state["stock"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| json!([own["type"]["name"], own["in_use"]]));
    assert_eq!(Value::from_iter(used), json!([["3000", 1], ["oak 900", 2], ["ash 500", 0]]));
}

#[test]
fn the_summary_says_what_was_read_and_a_run_that_skipped_every_row_fails() {
    let scratch = with_files(&[("list.csv", "part,length\na,4\nb,x\n")]);
    let summary = output(scratch.path(), "pack list.csv -c 10 --skip-invalid", "");
    for part in ["size from \"length\"", "skipped 1 row"] {
        assert!(summary.contains(part), "{summary}");
    }
    let finished = run(scratch.path(), "pack list.csv -c 3 --skip-invalid", "");
    assert!(finished.status == 2 && finished.err.contains("every row was skipped"));
}

#[test]
fn a_capacity_says_what_kind_of_column_it_needs() {
    let scratch = tempdir().unwrap();
    let finished = run(scratch.path(), "pack - -c 6m", "id,weight\na,4\n");
    assert!(finished.status == 2 && finished.err.contains("which of"), "{}", finished.err);
    let scratch = with_files(&[("pods.csv", "id,cpu\na,1500m\nb,750m\n")]);
    assert_eq!(
        ["2", "4000"]
            .map(|own| state(&scratch, &format!("pods.csv -c {own}"), "")["volume"].clone()),
        [json!(2.25), json!(2250)]
    );
}

#[test]
fn the_examples_in_the_docs_run_as_written_and_without_a_warning() {
    let examples = include_str!("../../docs/files.md").split("```console\n$ restow").skip(1);
    let examples = Vec::from_iter(examples.map(|block| block.replace("\\\n", "")));
    assert_eq!(examples.len(), 3);
    for example in examples {
        let (arguments, expected) = example.split_once('\n').unwrap();
        let finished = std::process::Command::new("sh")
            .args(["-c", &format!("\"$0\"{arguments}"), env!("CARGO_BIN_EXE_restow")])
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output()
            .unwrap();
        let [out, err] =
            [finished.stdout, finished.stderr].map(|own| String::from_utf8(own).unwrap());
        assert!(
            out.lines().next() == expected.lines().next() && !err.contains("warning"),
            "{out}{err}"
        );
    }
}
