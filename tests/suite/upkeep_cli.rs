//! The commands on journals that have been pruned, damaged or given a new budget.

use std::fs;

use serde_json::Value;

use crate::support::{eventually, fixture, output, restow, run, signal};
use crate::upkeep::{long_journal, volume};

#[test]
fn every_command_takes_a_pruned_journal_and_says_what_is_gone() {
    let (scratch, _) = long_journal();
    let here = scratch.path();
    let (whole, state) =
        (output(here, "replay j --format jsonl", ""), output(here, "replay j --format json", ""));
    assert_eq!(run(here, "prune j --before 9999", "").status, 2);
    assert!(
        run(here, "prune j --keep-steps 1000", "")
            .err
            .contains("kept 1300 steps, from step 1201 on")
    );

    let gone = "the steps before 1201 have been pruned";
    let rest = run(here, "replay j --format jsonl", "");
    assert!(rest.out.lines().eq(whole.lines().skip(1_200)) && rest.err.contains(gone));
    assert_eq!(output(here, "replay j --format json", ""), state);
    assert!(output(here, "verify j", "").contains(gone));
    for command in ["replay j --to 7", "replay j --to 7 --format jsonl", "export j --to 7"] {
        let refused = run(here, command, "");
        assert!(
            refused.status == 2 && refused.err.contains(gone) && refused.out.is_empty(),
            "{command}"
        );
    }
    for command in ["report j --output j.html", "pack - --journal j --report j.html"] {
        output(here, command, "");
        assert!(fs::read_to_string(here.join("j.html")).unwrap().contains(r#""start":{"#));
    }
    let compared = output(here, "what-if j --migration 0", "");
    let row = |name: &str| -> Vec<&str> {
        compared
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
            .split_whitespace()
            .collect()
    };
    assert!(row("items unshipped") == ["1500"; 2] && row("items moved")[1] == "0", "{compared}");
    assert!(!compared.contains("refuse"));
}

#[test]
fn the_export_of_a_pruned_journal_starts_from_its_packing() {
    let scratch = tempfile::tempdir().unwrap();
    let here = scratch.path();
    fs::copy(fixture("depot-day.jsonl"), here.join("day.jsonl")).unwrap();
    output(here, "pack day.jsonl --journal j", "");
    let state: Value = serde_json::from_str(&output(here, "replay j --format json", "")).unwrap();
    let (bin, id) = (&state["packing"][0]["bin"], &state["packing"][1]["items"][0]["id"]);
    let more = format!("{{\"op\":\"seal\",\"bin\":{bin}}}\n")
        + &format!("{{\"op\":\"pin\",\"id\":{id}}}\n").repeat(600);
    output(here, "pack - --journal j", &more);
    output(here, "prune j --keep-steps 0", "");

    let [recorded, loaded] =
        [("replay j", String::new()), ("pack -", output(here, "export j", ""))].map(
            |(command, input)| {
                let state: Value = serde_json::from_str(&output(
                    here,
                    &format!("{command} --format json"),
                    &input,
                ))
                .unwrap();
                (
                    state["seq"].clone(),
                    ["packing", "stock", "settings"].map(|name| state[name].clone()),
                )
            },
        );
    assert!(recorded.0 != loaded.0 && recorded.1 == loaded.1);
}

#[test]
fn salvage_goes_to_a_later_checkpoint_when_asked_or_when_the_start_is_gone() {
    let (scratch, _) = long_journal();
    let here = scratch.path();
    fs::remove_dir_all(volume(&here.join("j"), 2)).unwrap();
    assert!(run(here, "salvage j --output early", "").err.contains("salvaged 1200 steps"));
    assert!(
        run(here, "salvage j --output late --latest", "")
            .err
            .contains("after step 1800 and 700 steps")
    );
    fs::remove_dir_all(volume(&here.join("j"), 0)).unwrap();
    output(here, "salvage j --output rest", "");
    assert_eq!(output(here, "verify rest", ""), output(here, "verify late", ""));
}

#[test]
fn a_pool_takes_the_budget_that_what_if_found() {
    let (scratch, _) = long_journal();
    let here = scratch.path();
    let advice = output(here, "what-if j --migration 0.25", "");
    output(here, "pack - --journal j --migration 1", &advice[advice.find('{').unwrap()..]);
    assert!(output(here, "pack - --journal j --migration 0.25", "").contains("budget 0.25)"));
    // What the user asks for holds against the recorded command.
    let compared = output(here, "what-if j --migration 1", "");
    assert!(
        compared.lines().any(|line| line.split_whitespace().eq([
            "migration",
            "budget",
            "0.25",
            "1"
        ])),
        "{compared}"
    );
}

#[test]
fn a_pool_opens_without_a_temporary_directory() {
    let (scratch, _) = long_journal();
    fs::remove_file(scratch.path().join("j/receipts-000001")).unwrap();
    let mut command = restow(scratch.path(), "pack - --journal j --report j.html");
    let finished =
        command.env("TMPDIR", "missing").stdin(std::process::Stdio::null()).output().unwrap();
    assert!(finished.status.success(), "{finished:?}");
}

#[cfg(unix)]
#[test]
fn an_interrupted_verify_leaves_no_copies() {
    let (scratch, _) = long_journal();
    let temporary = scratch.path().join("tmp");
    fs::create_dir(&temporary).unwrap();
    let entries = || fs::read_dir(&temporary).unwrap().flatten().map(|entry| entry.path());
    // A pipe among the journal's files keeps the command from finishing.
    let pipe = scratch.path().join("j/restow.start");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    for name in ["INT", "TERM"] {
        let mut child =
            restow(scratch.path(), "verify j").env("TMPDIR", &temporary).spawn().unwrap();
        let _writer = fs::File::create(&pipe).unwrap();
        eventually(|| entries().count() == 1);
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), None);
        assert_eq!(entries().count(), 0);
    }
}
