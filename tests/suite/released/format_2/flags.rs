//! Every subcommand, flag and flag value that the release added, but for those of PostgreSQL.

use std::fs;

use crate::released::assert_keeps;
use crate::support::{directory_with, files, fixture, output};

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn settings_and_input() {
    let scratch = tempfile::tempdir().unwrap();
    let here = scratch.path();
    fs::write(here.join("settings.json"), r#"{"capacity":[9,8]}"#).unwrap();
    fs::write(here.join("rack.csv"), "a,b,c\n7,2,3\n").unwrap();
    let book = files(&fixture("forms"));
    fs::write(here.join("orders.xlsx"), &book[std::path::Path::new("orders.xlsx")]).unwrap();

    let (table, two) = ("id,size,x\np,4,s\n", "id,a,b\np,4,5\n");
    let item = |fields: &str| format!(r#"{{"packing":[{{"items":[{{{fields}}}]}}]}}"#);
    let setting = |fields: &str| format!(r#"{{"settings":{{{fields}}}}}"#);
    let rule = |fields: &str| setting(&format!(r#""rules":[{{"label":"x",{fields}}}]"#));
    let stock = "--stock-size-column a --stock-quantity-column b --stock-cost-column c";
    let cases = [
        ("-c 9x8 --size-column a --size-column b", two, item(r#""sizes":[4,5]"#)),
        ("--settings settings.json --size-column a --size-column b", two, item(r#""sizes":[4,5]"#)),
        (
            "--bin-type s=9,cost=2,stock=3 --types-column x",
            table,
            r#"{"cost":2,"stock":[{"type":{"name":"s","stock":3}}]}"#.into(),
        ),
        ("-c 9 --group-by x", table, rule(r#""max_values":1"#)),
        ("-c 9 --max-values x=3", table, rule(r#""max_values":3"#)),
        ("-c 9 --max-alike x=2", table, rule(r#""max_items":2"#)),
        ("-c 9 --trim 1", table, setting(r#""trim":1"#)),
        ("-c 9 --policy afptas --ratio 2", table, r#"{"guarantee":{"additive_bins":44}}"#.into()),
        ("-c 9 --label-column stop=x --no-label t", table, item(r#""labels":{"stop":"s"}"#)),
        ("-c 9 --header-row 2 --hidden keep", "title\nid,size\np,4\n", item(r#""id":"p""#)),
        ("-c 9 --header-row none --hidden skip", "4\n", item(r#""size":4"#)),
        ("-c 9 --size-per item", "id,size,qty\np,4,2\n", r#"{"volume":8}"#.into()),
        ("-c 9 --size-per row", "id,size,qty\np,4,2\n", r#"{"volume":4}"#.into()),
        ("-c 9000 --unit kg --unit-column x", "id,size,x\np,4,t\n", item(r#""size":4000"#)),
        ("-c 9 --enabled-column x", "id,size,x\np,4,no\nq,3,yes\n", item(r#""id":"q""#)),
        ("--input-format vectorpack", "2\n9 9\n1\n4 5 1\n", item(r#""sizes":[4,5]"#)),
        ("--input-format vbp", "2\n9 9\n1\n4 5 1\n", item(r#""sizes":[4,5]"#)),
        (&format!("--stock rack.csv {stock}"), table, r#"{"capacity":7,"cost":3}"#.into()),
        (
            "--stock orders.xlsx --stock-sheet Orders --stock-quantity-column none --stock-rows types",
            table,
            r#"{"items":1}"#.into(),
        ),
    ];
    for (flags, input, expected) in cases {
        assert_keeps(
            &expected,
            &json(&output(here, &format!("pack - {flags} --format json"), input)),
        );
    }
}

#[test]
fn plans_and_upkeep() {
    let scratch = directory_with(&files(&fixture("released/format-2")));
    let (here, plans) = (scratch.path(), "--format plan --plan a.html --plan a.xlsx");
    for command in ["pack - -c 9", "replay fleet-closed"] {
        assert!(!output(here, &format!("{command} {plans}"), "4\n").is_empty());
        ["a.html", "a.xlsx"].into_iter().for_each(|plan| fs::remove_file(here.join(plan)).unwrap());
    }
    output(here, "salvage fleet-closed --latest -o copy", "");
    for prune in ["prune fleet-closed --keep-steps 10", "prune copy --before 280"] {
        output(here, prune, "");
    }
    for journal in ["fleet-closed", "copy"] {
        assert!(output(here, &format!("verify {journal}"), "").contains("before 144"));
    }
}
