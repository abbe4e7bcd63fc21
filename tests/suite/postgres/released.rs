//! A database and the flags of the release that brought PostgreSQL. Cases are never changed.

use std::process::Command;

use restow::Database;

use super::{new_database, serve, sql};
use crate::released::journals::{JOURNALS, assert_goes_on, assert_whole};
use crate::support::{fixture, output};

fn restored() -> String {
    let (url, dump) = (new_database(), fixture("released/format-2/postgres.sql"));
    let psql =
        Command::new("psql").args([&url, "-Xq", "-vON_ERROR_STOP=1", "-f"]).arg(dump).output();
    assert!(psql.as_ref().unwrap().status.success(), "{psql:?}");
    url
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn its_pools_read_whole_and_go_on() {
    let url = restored();
    let database = Database::connect(&url).unwrap();
    let pools = database.pools().unwrap();
    assert_eq!(pools.len(), 2);
    for pool in pools {
        let (name, hash) = JOURNALS.iter().find(|(name, _)| name.ends_with(&pool.name)).unwrap();
        let journal = || database.journal(&pool.name).unwrap();
        assert_whole(name, hash, &journal());
        assert_goes_on(name, journal, |settings| database.open(&pool.name, settings).unwrap());
    }
    // So that the release refuses them as newer, and does not take them for damaged.
    assert_eq!(sql(&url, "SELECT count(*) FROM restow.pools WHERE format > 2"), "2");
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn its_flags_still_work() {
    let (scratch, url) = (tempfile::tempdir().unwrap(), restored());
    for command in [
        "copy fleet-closed --to here",
        "copy again --from here",
        "verify again",
        "replay again",
        "export again",
        "report again -o again.html",
        "what-if again --migration 0",
        "salvage again -o saved",
        "prune again --before 200",
    ] {
        output(scratch.path(), &format!("{command} --postgres {url}"), "");
    }
    let server = serve(&url, " --lease 5 --connections 2 --advertise 127.0.0.1:1");
    assert_eq!(server.ok("GET /pools/fleet-closed", "")["seq"], 286);
}
