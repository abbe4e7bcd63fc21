//! Every subcommand, flag and flag value of release 0.1.0, and its exit statuses.

use std::fs;

use super::assert_keeps;
use crate::support::{directory_with, files, fixture, output, run};

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn settings() {
    for (flags, settings) in [
        (
            "-c 9 --policy budgeted --migration 0.5 --max-moves 3 --tolerance 0.1 --max-items 4 --kerf 1",
            r#"{"capacity":9,"policy":"budgeted","migration":0.5,"max_moves":3,"tolerance":0.1,"max_items":4,"kerf":1}"#,
        ),
        (
            "--capacity 9 --policy afptas --epsilon 0.5 --groups 6 --delta 0.25 --always-improve",
            r#"{"capacity":9,"policy":"afptas","epsilon":0.5,"groups":6,"delta":0.25,"always_improve":true}"#,
        ),
    ] {
        let scratch = tempfile::tempdir().unwrap();
        let here = scratch.path();
        let state = output(here, &format!("pack - --format json --journal j {flags}"), "4\n");
        assert_keeps(settings, &json(&state)["settings"]);
        assert!(output(here, &format!("what-if j {flags}"), "").contains("bins"));
    }
}

#[test]
fn input() {
    let forms = directory_with(&files(&fixture("forms")));
    let five = r#"{"items":5,"volume":3999.75}"#;
    let one = |id: &str, size: &str| {
        format!(r#"{{"packing":[{{"items":[{{"id":"{id}","size":{size}}}]}}]}}"#)
    };
    let table = "what,n,a,b,do\nx,1,3,4,add\n";
    let cases = [
        ("commands.jsonl --input-format json", "", five.into()),
        ("plain.csv --input-format csv", "", five.into()),
        ("utf16.tsv --input-format tsv", "", five.into()),
        ("numbers.txt --input-format numbers", "", five.into()),
        ("instance.bpp --input-format bpplib", "", five.into()),
        ("orlib.txt --input-format orlib --instance 2", "", five.into()),
        ("orders.xlsx --sheet Orders --quantity-column none", "", five.into()),
        ("orders.ods --sheet 1", "", five.into()),
        ("windows-1252.csv --encoding windows-1252", "", five.into()),
        (
            "- --size-column b --id-column what --quantity-column n --op-column do",
            table,
            one("x", "4"),
        ),
        (
            "- --size-column 3 --id-column none --quantity-column none --op-column none",
            table,
            one("item-1", "3"),
        ),
        ("- --id-prefix p-", "id,size\nx,1\n", one("p-x", "1")),
        ("- --decimal point", "id;size\nx;1,234\n", one("x", "1234")),
        ("- --decimal comma", "id;size\nx;1,234\n", one("x", "1.234")),
        ("- --decimal .", "id;size\nx;1.234\n", one("x", "1.234")),
        ("- --decimal ,", "id;size\nx;1.234\n", one("x", "1234")),
        ("- --unit kg", "id,size\nx,1.5 t\n", one("x", "1500")),
        ("- --totals skip", "id,size\nx,1\ntotal,1\n", one("x", "1")),
        ("- --totals keep", "id,size\ntotal,1\n", one("total", "1")),
        ("- --skip-invalid --rebalance", "id,size\nx,1\ny,9999\n", r#"{"items":1,"seq":2}"#.into()),
    ];
    for (arguments, input, expected) in cases {
        let arguments = format!("pack {arguments} --capacity 2000 --format json");
        assert_keeps(&expected, &json(&output(forms.path(), &arguments, input)));
    }
}

#[test]
fn output_formats_and_journals() {
    let scratch = tempfile::tempdir().unwrap();
    let (here, table) = (scratch.path(), "id,size\na,4\nb,5\n");
    let printed = |arguments: &str| output(here, arguments, "");
    let list =
        output(here, "pack - -c 10 --no-rebalance --journal j --report 1.html --format csv", table);
    assert_eq!(list, "bin,id,size\n1,a,4\n1,b,5\n");
    assert_eq!(printed("replay j --format csv"), list);
    assert!(printed("replay j --format text").contains("2 items"));
    assert_keeps(r#"{"seq":2,"items":2}"#, &json(&printed("replay j --format json")));
    assert_keeps(r#"{"seq":1,"id":"a"}"#, &json(&printed("replay j --to 1 --format jsonl")));
    assert!(printed("verify j").starts_with("ok"));

    let exported = printed("export j --to 1");
    assert_keeps(
        r#"[{"settings":{"capacity":10}},{"op":"arrive","id":"a","size":4}]"#,
        &exported.lines().map(json).collect(),
    );
    assert_keeps(r#"{"id":"a"}"#, &json(&output(here, "pack - --format jsonl", &exported)));

    for (flag, name) in [("--output", "2"), ("-o", "3")] {
        printed(&format!("report j {flag} {name}.html"));
        printed(&format!("salvage j {flag} {name}"));
        assert_eq!(printed(&format!("replay {name} --format csv")), list);
    }
    for page in ["1.html", "2.html", "3.html"] {
        assert!(fs::read_to_string(here.join(page)).unwrap().contains("</html>"));
    }

    let refused = run(here, "pack - -c 1 --format jsonl", table);
    assert_keeps(r#"{"error":{"code":"too_large","message":"…"}}"#, &json(&refused.out));
    fs::write(here.join("j/restow.head"), "x").unwrap();
    assert_eq!((refused.status, run(here, "verify j", "").status), (2, 1));
}

#[test]
fn help_version_and_completions() {
    let scratch = tempfile::tempdir().unwrap();
    let shells = ["bash", "zsh", "fish", "elvish", "powershell"];
    let others = ["--help", "-h", "help pack", "--version", "-V"].map(String::from);
    for arguments in shells.map(|shell| format!("completions {shell}")).iter().chain(&others) {
        assert!(output(scratch.path(), arguments, "").contains("restow"), "{arguments}");
    }
}
