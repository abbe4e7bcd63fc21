//! The examples in `docs/postgres.md`, with this database's address and free ports in place of theirs.

use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::{address, new_database, password, sql, variable};
use crate::http::Server;
use crate::manual::{blocks, read, root, run, script_in};
use crate::support::{json_lines, orders, output};

fn examples(language: &str) -> Vec<String> {
    blocks(&root().join("docs/postgres.md"), language)
}

fn port() -> String {
    address().rsplit_once(':').unwrap().1.to_owned()
}

fn bash(directory: &Path, script: &str) -> Command {
    let mut bash = script_in("bash", directory, script);
    bash.env("PGHOST", "127.0.0.1").env("PGPORT", port());
    bash.env("PGUSER", "restow").env("PGPASSWORD", password());
    bash
}

/// In one test, since they all name the same database.
#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn the_examples_that_connect_run() {
    let (scratch, shell) = (tempfile::tempdir().unwrap(), examples("sh"));
    sql(&variable("POSTGRES"), "DROP DATABASE IF EXISTS freight");

    // A reader waits for each server to start, and stops the second at the end.
    let patience = "trap 'kill $(jobs -p) || true' EXIT
        curl() { command curl -sSf --retry 30 --retry-all-errors --retry-delay 1 \"$@\"; echo; }\n";
    let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [first, second] = free.map(|own| format!(":{}", own.local_addr().unwrap().port()));
    let script = shell[0].replace(":7878", &first).replace(":7879", &second);
    let printed = run(&mut bash(scratch.path(), &(patience.to_owned() + &script)));
    let item: Value = serde_json::from_str(printed.trim().lines().last().unwrap()).unwrap();
    assert_eq!((&item["id"], &item["bin"]), (&"a".into(), &1.into()));

    let script = shell[1]
        .replace("/etc/freight/root.crt", &variable("ROOT"))
        .replace("db-a,db-b", &format!("localhost:{0},localhost:{0}", port()))
        .replace("restow serve", "exec restow serve --listen 127.0.0.1:0");
    let server = Server::with_log(bash(scratch.path(), &script)).0;
    assert_eq!(server.ok("GET /pools/lane-7/items/a", ""), item);
    assert_eq!(server.ask("DELETE /pools/lane-7", &[], "").0, 204);
    drop(server);

    assert!(read(&root().join("examples/postgres.rs")).ends_with(&examples("rust,no_run")[0]));
    let mut cargo = bash(root(), "cargo run --quiet --locked --profile test --example postgres");
    assert_eq!(run(&mut cargo), "0 bins\n");
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn the_examples_of_commands_run() {
    let scratch = tempfile::tempdir().unwrap();
    output(scratch.path(), "pack - -c 100 --journal pools/lane-7", &json_lines(&orders(50)));
    run(bash(scratch.path(), &examples("sh")[2]).env("RESTOW_POSTGRES", new_database()));
    let verified = |journal: &str| output(scratch.path(), &format!("verify {journal}"), "");
    assert_eq!(verified("lane-7-backup"), verified("pools/lane-7"));
}
