//! The databases of earlier releases, and their flags.

use std::process::Command;

use restow::Database;

use super::{new_database, output_with, serve, sql};
use crate::released::journals::{
    JOURNALS, LABELS, assert_breach_stays_until_mended, assert_goes_on, assert_whole,
};
use crate::support::fixture;

fn restored(format: u32) -> String {
    let (url, dump) = (new_database(), fixture(&format!("released/format-{format}/postgres.sql")));
    let psql =
        Command::new("psql").args([&url, "-Xq", "-vON_ERROR_STOP=1", "-f"]).arg(dump).output();
    assert!(psql.as_ref().unwrap().status.success(), "{psql:?}");
    url
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn its_pools_read_whole_and_go_on() {
    let url = restored(2);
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
fn the_pools_of_format_3_read_whole_and_go_on() {
    let url = restored(3);
    let database = Database::connect(&url).unwrap();
    let (name, hash) = JOURNALS.iter().find(|(name, _)| name.ends_with("dock-killed")).unwrap();
    let journal = || database.journal("dock-killed").unwrap();
    assert_whole(name, hash, &journal());
    assert_goes_on(name, journal, |settings| database.open("dock-killed", settings).unwrap());

    let journal = || database.journal("labels-closed").unwrap();
    assert_whole(LABELS.0, LABELS.1, &journal());
    assert_breach_stays_until_mended(|| database.resume("labels-closed").unwrap(), journal);
    assert_eq!(sql(&url, "SELECT count(*) FROM restow.pools WHERE format > 3"), "2");
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn its_flags_still_work() {
    let (scratch, url) = (tempfile::tempdir().unwrap(), restored(2));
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
        output_with(&url, scratch.path(), command);
    }
    let server = serve(&url, " --lease 5 --connections 2 --advertise 127.0.0.1:1");
    assert_eq!(server.ok("GET /pools/fleet-closed", "")["seq"], 286);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn nothing_is_written_beside_an_earlier_release_and_that_cannot_come_back() {
    for (format, pool) in [(2, "fleet-closed"), (3, "dock-killed")] {
        let url = restored(format);
        sql(
            &url,
            "INSERT INTO restow.replicas VALUES (-7, '', 'restow://old:1', now() + '1 hour')",
        );
        let database = Database::connect(&url).unwrap();
        let refusal = || database.resume(pool).unwrap_err().to_string();
        assert!(refusal().contains("an earlier release is still using it"));
        database.journal(pool).unwrap().verify().unwrap();

        // A program that uses the library has no address, but it has pools.
        sql(&url, "UPDATE restow.replicas SET address = NULL; UPDATE restow.pools SET owner = -7");
        assert!(refusal().contains("an earlier release is still using it"));
        sql(&url, "UPDATE restow.pools SET owner = NULL");
        database.resume(pool).unwrap();
        assert_eq!(sql(&url, "TABLE restow.version"), "3");
    }
}
