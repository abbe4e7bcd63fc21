//! A server of the release that brought PostgreSQL, beside one of today.

use std::process::{Command, Stdio};

use restow::Database;

use super::{CAPACITY, arrival, new_database, pools_of, serve, sql, variable};
use crate::http::Server;
use crate::support::eventually;

const POOLS: usize = 12;

fn released(url: &str) -> Command {
    let mut command = Command::new(variable("RELEASED"));
    command
        .args(["serve", "--listen", "127.0.0.1:0", "--lease", "4", "--postgres", url])
        .stderr(Stdio::piped());
    command
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn pools_move_once_and_the_earlier_release_cannot_come_back() {
    let (url, mut seq) = (new_database(), 0);
    let mut old = Server::with_log(released(&url)).0;
    (0..POOLS).for_each(|n| _ = old.ok(&format!("PUT /pools/p{n}"), CAPACITY));
    let mut step = |server: &Server| {
        seq += 1;
        (0..POOLS).for_each(|n| {
            assert_eq!(server.ok(&format!("POST /pools/p{n}/commands"), &arrival(seq))["seq"], seq)
        });
    };
    let rows = || sql(&url, "SELECT DISTINCT format FROM restow.pools");
    let claims = || sql(&url, "SELECT owner, claim FROM restow.pools ORDER BY name");
    let before = claims();
    // A new server that comes and goes takes nothing.
    drop(serve(&url, " --lease 2"));
    let new = serve(&url, " --lease 4");
    for _ in 0..3 {
        [&old, &new].into_iter().for_each(&mut step);
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    assert_eq!(new.ask("GET /readyz", &[], "").0, 200);
    assert_eq!((rows(), claims(), pools_of(&old).len()), ("2".into(), before, POOLS));

    old.signal("TERM");
    assert!(old.child.wait().unwrap().success());
    step(&new);
    assert_eq!(rows(), "4");
    eventually(|| sql(&url, "TABLE restow.version") == "2");
    let again = released(&url).output().unwrap();
    assert!(
        !again.status.success()
            && String::from_utf8_lossy(&again.stderr).contains("needs a newer restow")
    );
    let database = Database::connect(&url).unwrap();
    (0..POOLS).for_each(|n| {
        assert_eq!(database.journal(&format!("p{n}")).unwrap().verify().unwrap().steps, 7)
    });
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn one_that_was_paused_for_longer_than_its_lease_gets_no_pool_back() {
    let url = new_database();
    let (old, new) = (Server::with_log(released(&url)).0, serve(&url, " --lease 4"));
    (0..POOLS).for_each(|n| _ = old.ok(&format!("PUT /pools/p{n}"), CAPACITY));
    old.signal("STOP");
    eventually(|| {
        sql(&url, "SELECT count(*) FROM restow.replicas WHERE id >= 0 AND expires > now()") == "0"
    });
    eventually(|| pools_of(&new).len() == POOLS);
    old.signal("CONT");
    for n in 0..POOLS {
        eventually(|| old.ask(&format!("POST /pools/p{n}/commands"), &[], &arrival(1)).0 == 200);
    }
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert_eq!(pools_of(&new).len(), POOLS);
}
