//! Every answer that a question about a file offers works when it is pasted into a shell, and does
//! what it says.

use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::tempdir;

const LIST: &str = "id,size\na,4\n";

/// The list, the stock and the flags, each of which raise one question.
const CASES: &[(&str, &str, &str)] = &[
    ("id,weight,length\na,4,5\n", "", "-c 10"),
    ("id,size\na,\"1,234\"\n", "", "-c 2000"),
    ("2\n9\n4\n5\n", "", "-c 10"),
    ("id,size\na,4 kg\nb,500 g\n", "", "-c 5000"),
    ("id,size\na,4\nTotal,4\n", "", "-c 10"),
    ("id,size,-boxes\na,4,2\n", "", "-c 10"),
    ("id,size,qty,pcs o'set\na,4,2,3\n", "", "-c 10"),
    ("id,size,a+b $HOME\na,4,2\n", "", "-c 10"),
    ("id,total weight,qty\na,4,2\n", "", "-c 10"),
    ("id,size,ok\na,4,yes\nb,5,no\n", "", "-c 10"),
    ("id,size,unit\na,4,kg\nb,5,sack\n", "", "-c 10"),
    ("id,length,profile\na,4,oak\nb,4,ash\n", "", "-c 10"),
    ("id,size,due\na,4,03/04/2026\n", "", "-c 10 --by-day"),
    ("id,size,due\na,4,2026-03-04 10:00-05:00\nb,4,2026-03-04 12:00\n", "", "-c 10 --dates"),
    (r#"{"a":[{"size":4}],"b":[{"size":5}]}"#, "", "-c 10"),
    (r#"{"blade":3,"cuts":[{"length":400}]}"#, "", "-c 1000"),
    ("2\nx\n10 1 1\n4\ny\n10 1 1\n5\n", "", ""),
    (LIST, "type id,size\nA,5\nB,9\n", ""),
    (LIST, r#"{"a":[{"size":4}],"b":[{"size":5}]}"#, ""),
    (LIST, "name,size,cost,vans\nA,5,9,6\n", ""),
    ("id,size,wood\na,4,oak\nb,4,ash\n", "Holz/Art,size\noak,5\nash,6\n", "--group-by wood"),
];

fn pack(directory: &Path, flags: &str) -> (Option<Value>, String) {
    let finished = std::process::Command::new("sh")
        .args([
            "-c",
            &format!("\"$0\" pack list --format json {flags}"),
            env!("CARGO_BIN_EXE_restow"),
        ])
        .current_dir(directory)
        .stdin(std::process::Stdio::null())
        .output()
        .unwrap();
    (serde_json::from_slice(&finished.stdout).ok(), String::from_utf8(finished.stderr).unwrap())
}

#[test]
fn an_answer_settles_its_question_and_its_mapping_gives_the_same_again() {
    let scratch = tempdir().unwrap();
    for (list, stock, flags) in CASES {
        fs::write(scratch.path().join("list"), list).unwrap();
        fs::write(scratch.path().join("stock"), stock).unwrap();
        let flags = format!("{flags}{}", if stock.is_empty() { "" } else { " --stock stock" });
        let (_, asked) = pack(scratch.path(), &flags);
        let answers =
            Vec::from_iter(asked.lines().filter_map(|line| line.strip_prefix("restow:   ")));
        assert!(!answers.is_empty(), "{list}: {asked}");
        for answer in answers {
            let (own, follows) = answer.split_once("   ").unwrap();
            let (state, said) =
                pack(scratch.path(), &format!("{flags} {own} --save-mapping kept.json"));
            let state = state.unwrap_or_else(|| panic!("{list} {own}: {said}"));
            assert!(
                follows.trim().starts_with(&format!("{} item", state["items"])),
                "{answer}: {state}"
            );
            assert_eq!(
                pack(scratch.path(), &format!("{flags} --mapping kept.json")).0,
                Some(state),
                "{own}"
            );
        }
    }
}
