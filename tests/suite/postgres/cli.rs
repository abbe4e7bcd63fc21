//! The commands, with `--postgres`.

use restow::{Command, Database};
use tempfile::tempdir;

use super::{new_database, output_with, password, run_in};
use crate::support::{directory_with, files, fixture, json_lines, keyed_orders, output};

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn every_command_says_the_same_of_a_copy_while_its_pool_is_in_use() {
    let (scratch, url) = (tempdir().unwrap(), new_database());
    let ok = |arguments: &str| output(scratch.path(), arguments, "");
    let there = |command: &str| output_with(&url, scratch.path(), command);
    // Each run ends with a checkpoint.
    for part in keyed_orders(1_800).chunks(600) {
        output(scratch.path(), "pack - -c 100 --journal lane", &json_lines(part));
    }
    there("copy lane --from lane");
    let pool = Database::connect(&url).unwrap().resume("lane").unwrap();
    for command in [
        "verify lane",
        "replay lane --format jsonl",
        "replay lane --to 700",
        "export lane",
        "history lane o7 --format json",
        "history lane --bin 3",
        "shipments lane",
        "diff lane --from 1800",
        "what-if lane --migration 0.25",
    ] {
        assert_eq!(there(command), ok(command), "{command}");
    }
    ok("report lane -o here.html");
    there("report lane -o there.html");
    let page = |name: &str| std::fs::read(scratch.path().join(name)).unwrap();
    assert!(page("here.html") == page("there.html"));

    for (flag, copy) in [("", "early"), (" --latest", "late")] {
        there(&format!("salvage lane{flag} -o {copy}"));
        assert_eq!(ok(&format!("verify {copy}")), ok("verify lane"));
    }
    ok("prune lane --keep-steps 700");
    there("prune lane --keep-steps 700");
    there("copy lane --to back");
    assert!(ok("verify back").contains("before 601 have been pruned"));
    assert_eq!(ok("verify back"), ok("verify lane"));
    assert_eq!(pool.submit(Command::arrive("later", 1)).wait().unwrap().seq, 1_801);
    assert_eq!(run_in(scratch.path(), &format!("copy lane --to back --postgres {url}")).status, 2);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn released_journals_are_copied_with_their_hash() {
    let url = new_database();
    for entry in std::fs::read_dir(fixture("released/format-1")).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            let (scratch, name) = (directory_with(&files(&entry.path())), entry.file_name());
            let there = |command: &str| {
                output_with(&url, scratch.path(), &format!("{command} {}", name.display()))
            };
            there("copy --from .");
            assert_eq!(there("verify"), output(scratch.path(), "verify .", ""));
        }
    }
    assert!(Database::connect(&url).unwrap().pools().unwrap().len() >= 5);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn mistakes_are_named_and_the_password_never_is() {
    let (scratch, url) = (tempdir().unwrap(), new_database());
    output(scratch.path(), "pack - -c 100 --journal lane", &json_lines(&keyed_orders(5)));
    for (arguments, status, message) in [
        ("copy a --from lane --postgres URL", 0, "copied 5 steps"),
        (
            "copy a --from lane --postgres URL",
            2,
            "already is a journal at a in postgres://127.0.0.1:",
        ),
        ("copy a/b --from lane --postgres URL", 2, "a pool's name has"),
        ("verify b --postgres URL", 2, "there is no journal at b in"),
        ("prune b --before 1 --postgres URL", 2, "there is no journal at b in"),
        ("verify a --postgres URL_gone", 1, "does not exist"),
        ("verify a --postgres", 2, "RESTOW_POSTGRES"),
        ("verify URL", 2, "goes after --postgres"),
        ("serve --data URL", 2, "goes after --postgres"),
        ("serve --data pools --postgres URL", 2, "cannot be used with"),
        ("serve --advertise here --listen 127.0.0.1:0 --postgres URL", 2, "--advertise HOST:PORT"),
        ("serve --listen 127.0.0.1:0", 2, "--data DIR"),
    ] {
        let finished = run_in(scratch.path(), &arguments.replace("URL", &url));
        assert!(
            finished.status == status && finished.err.contains(message),
            "{arguments}: {}",
            finished.err
        );
        assert!(!finished.err.contains(&password()), "{arguments}");
    }
}
