//! The commands, with `--postgres`.

use restow::{Command, Database};
use tempfile::tempdir;

use super::{new_database, password, sql};
use crate::support::{directory_with, files, fixture, json_lines, keyed_orders, output, run};

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn every_command_says_the_same_of_a_copy_while_its_pool_is_in_use() {
    let (scratch, url) = (tempdir().unwrap(), new_database());
    let ok = |arguments: &str| output(scratch.path(), arguments, "");
    // Each run ends with a checkpoint.
    for part in keyed_orders(1_800).chunks(600) {
        output(scratch.path(), "pack - -c 100 --journal lane", &json_lines(part));
    }
    ok(&format!("copy lane --from lane --postgres {url}"));
    let pool = Database::connect(&url).unwrap().resume("lane").unwrap();
    for command in [
        "verify lane",
        "replay lane --format jsonl",
        "replay lane --to 700",
        "export lane",
        "what-if lane --migration 0.25",
    ] {
        assert_eq!(ok(&format!("{command} --postgres {url}")), ok(command), "{command}");
    }
    ok("report lane -o here.html");
    ok(&format!("report lane -o there.html --postgres {url}"));
    let page = |name: &str| std::fs::read(scratch.path().join(name)).unwrap();
    assert!(page("here.html") == page("there.html"));

    for (flag, copy) in [("", "early"), (" --latest", "late")] {
        ok(&format!("salvage lane{flag} -o {copy} --postgres {url}"));
        assert_eq!(ok(&format!("verify {copy}")), ok("verify lane"));
    }
    ok("prune lane --keep-steps 700");
    ok(&format!("prune lane --keep-steps 700 --postgres {url}"));
    ok(&format!("copy lane --to back --postgres {url}"));
    assert!(ok("verify back").contains("before 601 have been pruned"));
    assert_eq!(ok("verify back"), ok("verify lane"));
    assert_eq!(pool.submit(Command::arrive("later", 1)).wait().unwrap().seq, 1_801);
    assert_eq!(run(scratch.path(), &format!("copy lane --to back --postgres {url}"), "").status, 2);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn released_journals_are_copied_with_their_hash() {
    let url = new_database();
    for entry in std::fs::read_dir(fixture("released/format-1")).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            let (scratch, name) = (directory_with(&files(&entry.path())), entry.file_name());
            let there = format!("{} --postgres {url}", name.display());
            output(scratch.path(), &format!("copy --from . {there}"), "");
            assert_eq!(
                output(scratch.path(), &format!("verify {there}"), ""),
                output(scratch.path(), "verify .", "")
            );
        }
    }
    assert!(Database::connect(&url).unwrap().pools().unwrap().len() >= 5);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn mistakes_are_named_and_the_password_never_is() {
    let (scratch, url) = (tempdir().unwrap(), new_database());
    output(scratch.path(), "pack - -c 100 --journal lane", &json_lines(&keyed_orders(5)));
    sql(
        &url,
        &format!("ALTER DATABASE {} SET synchronous_commit = off", url.rsplit_once('/').unwrap().1),
    );
    for (arguments, status, message) in [
        ("copy a --from lane --postgres URL", 0, "synchronous_commit off"),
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
        let finished = run(scratch.path(), &arguments.replace("URL", &url), "");
        assert!(
            finished.status == status && finished.err.contains(message),
            "{arguments}: {}",
            finished.err
        );
        assert!(!finished.err.contains(&password()), "{arguments}");
    }
}
