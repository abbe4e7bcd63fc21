//! `Database`.

use std::time::Duration;

use restow::{Command, Database, Error, Journal, Pool, Settings};

use super::{new_database, password, sql, variable};
use crate::support::{eventually, keyed_orders, orders, settings};

fn connect(url: &str) -> Database {
    Database::connect(url).unwrap()
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn one_replica_owns_a_pool_and_the_others_are_told() {
    let url = new_database();
    // All make the schema at once.
    let [one, other, third] = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| connect(&url))).map(|thread| thread.join().unwrap())
    });
    assert!(matches!(one.resume("a"), Err(Error::NoJournal { .. })));
    one.announce(Some("one:7878")).unwrap();
    let pool = one.open("a", settings()).unwrap();
    let answers = pool.submit_batch(keyed_orders(200)).wait().unwrap();

    for refused in
        [other.resume("a").map(drop), other.open("a", settings()).map(drop), other.delete("a")]
    {
        assert!(
            matches!(refused, Err(Error::NotOwner { owner: Some(at), .. }) if at == "one:7878")
        );
    }
    assert!(matches!(one.resume("a"), Err(Error::InUse { .. })));
    assert_eq!([&one, &other].map(|replica| replica.pools().unwrap()[0].is_ours), [true, false]);
    assert_eq!(third.journal("a").unwrap().state().unwrap(), pool.state().wait().unwrap());
    assert_eq!(third.replicas().unwrap().len(), 2, "reading takes no lease");

    pool.shutdown().wait().unwrap();
    let wider = Settings::builder(101).build().unwrap();
    assert!(matches!(third.open("a", wider), Err(Error::SettingsDiffer { .. })));
    let pool = other.resume("a").unwrap();
    assert_eq!(pool.submit_batch(keyed_orders(200)).wait().unwrap(), answers);
    drop(pool);
    one.delete("a").unwrap();
    assert!(matches!(other.journal("a"), Err(Error::NoJournal { .. })));
    assert_eq!(
        sql(&url, "SELECT (SELECT count(*) FROM restow.entries) + count(*) FROM restow.pools"),
        "0"
    );
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn an_owner_whose_lease_was_taken_answers_nothing() {
    let url = new_database();
    let one = Database::options().lease(Duration::from_secs(3_600)).connect(&url).unwrap();
    let former = ["a", "b"].map(|name| one.open(name, settings()).unwrap());
    sql(&url, "UPDATE restow.replicas SET expires = now()");
    let other = connect(&url);
    let present = ["a", "b"].map(|name| other.resume(name).unwrap());
    present[0].submit(Command::arrive("new", 1)).wait().unwrap();

    assert!(matches!(former[0].item("new").wait(), Err(Error::NotOwner { .. })));
    assert!(matches!(
        former[1].submit(Command::arrive("fork", 1)).wait(),
        Err(Error::NotOwner { .. })
    ));
    drop(former);
    assert_eq!(present[1].submit(Command::arrive("own", 1)).wait().unwrap().seq, 1);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_release_that_was_lost_is_made_up_for() {
    let url = new_database();
    let one = Database::options().lease(Duration::from_secs(2)).connect(&url).unwrap();
    let kept = one.open("kept", settings()).unwrap();
    drop(one.open("a", settings()).unwrap());
    sql(&url, "UPDATE restow.pools SET owner = (SELECT id FROM restow.replicas)");
    let other = connect(&url);
    eventually(|| other.resume("a").is_ok());
    assert!(kept.statistics().wait().is_ok() && other.resume("kept").is_err());
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_database_that_lost_commits_stops_the_pool_and_altered_rows_are_damage() {
    let url = new_database();
    let database = connect(&url);
    let pool = database.open("a", settings()).unwrap();
    orders(3).into_iter().for_each(|command| drop(pool.submit(command).wait().unwrap()));
    sql(&url, "UPDATE restow.pools SET writes = writes - 1");
    let error = pool.submit(Command::arrive("x", 1)).wait().unwrap_err();
    assert!(error.to_string().contains("no longer has this pool's last commit"), "{error}");

    sql(
        &url,
        "UPDATE restow.entries SET bytes = set_byte(bytes, 50, 255 - get_byte(bytes, 50)) \
         WHERE kind = 1 AND number = 3",
    );
    assert!(matches!(database.resume("a"), Err(Error::Damaged { sound_to: 2, .. })));
    sql(&url, "DELETE FROM restow.entries WHERE kind = 1 AND number = 2");
    assert!(matches!(
        database.journal("a").unwrap().verify(),
        Err(Error::Damaged { sound_to: 1, .. })
    ));
    sql(&url, "UPDATE restow.pools SET format = 99");
    assert!(matches!(database.resume("a"), Err(Error::NewerFormat { found: 99, .. })));
    sql(&url, "UPDATE restow.version SET version = 4");
    assert!(Database::connect(&url).unwrap_err().to_string().contains("needs a newer restow"));
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn checkpoints_and_shelves_of_many_rows_go_there_and_back() {
    let (scratch, database) = (tempfile::tempdir().unwrap(), connect(&new_database()));
    let long = |n: u64| Command::arrive(format!("{n:0>250}"), 1 + n % 60).with_key(n.to_string());
    let batches = || (0..18).map(|batch| (batch * 5_000..(batch + 1) * 5_000).map(long));
    let feed = |pool: Pool| -> Vec<_> {
        batches().flat_map(|batch| pool.submit_batch(batch).wait().unwrap()).collect()
    };
    let answers =
        feed(database.open("a", Settings::builder(100).migration(0.0).build().unwrap()).unwrap());
    assert!(database.prune("a", 20_000).unwrap() > 16_000);
    assert!(feed(database.resume("a").unwrap()) == answers);

    let journal = database.journal("a").unwrap();
    assert_eq!(journal.back_up(scratch.path()).unwrap(), 90_000);
    let copy = Journal::open(scratch.path()).unwrap();
    assert!(matches!(database.import("a", &copy), Err(Error::Exists { .. })));
    database.import("b", &copy).unwrap();
    assert_eq!(database.journal("b").unwrap().verify().unwrap(), journal.verify().unwrap());
    assert!(feed(database.resume("b").unwrap()) == answers);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn many_pools_work_through_a_pooler_that_resets_every_connection() {
    let (url, pooler) = (new_database(), variable("POOLER"));
    let database = connect(&format!(
        "{}/{}",
        pooler.rsplit_once('/').unwrap().0,
        url.rsplit_once('/').unwrap().1
    ));
    std::thread::scope(|scope| {
        for name in ["a", "b", "c", "d", "e", "f"] {
            let database = &database;
            scope.spawn(move || {
                let pool = database.open(name, settings()).unwrap();
                orders(40)
                    .into_iter()
                    .for_each(|command| drop(pool.submit(command).wait().unwrap()));
                assert_eq!(database.journal(name).unwrap().verify().unwrap().steps, 40);
            });
        }
    });
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn tls_encrypts_and_verifies_as_the_url_says() {
    let (url, root) = (new_database(), variable("ROOT"));
    let by_name = url.replace("127.0.0.1", "localhost");
    for (n, (url, options, is_encrypted)) in [
        (&url, String::new(), "t"),
        (&url, "sslmode=disable".into(), "f"),
        (&url, "sslmode=require&channel_binding=require".into(), "t"),
        (&by_name, format!("sslmode=verify-full&sslrootcert={root}"), "t"),
    ]
    .into_iter()
    .enumerate()
    {
        let _database = connect(&format!("{url}?application_name=own{n}&{options}"));
        let asking = format!(
            "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'own{n}'"
        );
        assert_eq!(sql(url, &asking), is_encrypted, "{options}");
    }
    for (url, cause) in [
        (format!("{by_name}?sslmode=verify-full"), "certificate verify failed"),
        (format!("{url}?sslmode=verify-full&sslrootcert={root}"), "IP address mismatch"),
        (url.replace("restow:", "nobody:"), "password authentication failed"),
    ] {
        let error = Database::connect(&url).unwrap_err();
        assert!(
            error.to_string().contains(cause) && !format!("{error:?}").contains(&password()),
            "{error}"
        );
    }
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn it_works_inside_a_hosts_runtime() {
    let url = new_database();
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        let database = connect(&url);
        // More statements than a task may await in one turn.
        (0..200).for_each(|_| assert_eq!(database.pools().unwrap(), []));
        let pool = database.open("a", settings()).unwrap();
        assert_eq!(pool.submit(Command::arrive("a", 1)).await.unwrap().seq, 1);
    });
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_checkpoint_takes_about_a_bit_for_each_dispatched_bin() {
    let url = new_database();
    let database = connect(&url);
    let pool = database.open("a", Settings::builder(100).migration(0.0).build().unwrap()).unwrap();
    // First in one run, and then with bins between that empty and are not dispatched.
    let is_dispatched = |bin: u64| bin <= 70_000 || !bin.is_multiple_of(3);
    for first in (1..100_000).step_by(5_000) {
        let life = |bin: u64| {
            let end =
                if is_dispatched(bin) { Command::dispatch(bin) } else { Command::depart("x") };
            [Command::arrive_in("x", 1, bin), end]
        };
        assert!(
            pool.submit_batch((first..first + 5_000).flat_map(life))
                .wait()
                .unwrap()
                .iter()
                .all(Result::is_ok)
        );
    }
    pool.shutdown().wait().unwrap();
    let largest: u64 =
        sql(&url, "SELECT max(length(bytes)) FROM restow.entries WHERE kind = 0").parse().unwrap();
    // The rest is the hashes of the 90,000 ids that a sync would pass over.
    assert!((8 * 90_000..8 * 90_000 + 12_500).contains(&largest), "{largest}");
    let pool = database.resume("a").unwrap();
    for bin in [1, 69_999, 70_001, 70_002, 99_999, 100_000] {
        assert_eq!(
            pool.submit(Command::arrive_in(bin.to_string(), 1, bin)).wait().is_err(),
            is_dispatched(bin)
        );
    }
    assert_eq!(database.journal("a").unwrap().verify().unwrap().steps, 200_002);
}
