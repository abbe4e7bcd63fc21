//! An answered step outlasts a crash and a failover, whatever the database is set to.

use restow::{Command, Database};

use super::{CAPACITY, arrival, new_database, output_with, run_in, serve, sql, variable};
use crate::support::{eventually, settings};

/// A setting of the whole server, until this is dropped.
struct Altered(&'static str);

impl Altered {
    fn to(name: &'static str, value: &str) -> Altered {
        reload_after(&format!("ALTER SYSTEM SET {name} = '{value}'"));
        Altered(name)
    }
}

impl Drop for Altered {
    fn drop(&mut self) {
        reload_after(&format!("ALTER SYSTEM RESET {}", self.0));
    }
}

fn reload_after(statement: &str) {
    let admin = |statement: &str| sql(&variable("POSTGRES"), statement);
    let before = admin("SELECT pg_conf_load_time()");
    admin(statement);
    admin("SELECT pg_reload_conf()");
    eventually(|| admin("SELECT pg_conf_load_time()") != before);
}

fn set_default(url: &str, setting: &str) {
    sql(url, &format!("ALTER DATABASE {} SET {setting}", url.rsplit_once('/').unwrap().1));
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn every_commit_is_synchronous_and_a_stronger_setting_stays() {
    for (default, expected, server) in [
        ("off", "on", "POSTGRES"),
        ("local", "on", "POOLER"),
        ("remote_apply", "remote_apply", "POSTGRES"),
    ] {
        let url = new_database();
        set_default(&url, &format!("synchronous_commit = {default}"));
        let way = variable(server).rsplit_once('/').unwrap().0.to_owned();
        let database = Database::connect(&(way + &url[url.rfind('/').unwrap()..])).unwrap();
        sql(
            &url,
            "CREATE TABLE public.seen (setting text);
            CREATE FUNCTION public.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                INSERT INTO public.seen VALUES (current_setting('synchronous_commit')); RETURN NULL;
            END $$;
            CREATE CONSTRAINT TRIGGER noting AFTER UPDATE OF writes OR DELETE ON restow.pools
                INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION public.note()",
        );
        let pool = database.open("a", settings()).unwrap();
        pool.submit(Command::arrive("x", 1)).wait().unwrap();
        pool.shutdown().wait().unwrap();
        database.delete("a").unwrap();
        assert_eq!(sql(&url, "SELECT DISTINCT setting FROM seen"), expected);
    }
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn without_fsync_nothing_is_written_unless_that_is_accepted() {
    let (url, scratch) = (new_database(), tempfile::tempdir().unwrap());
    let pool = Database::connect(&url).unwrap().open("a", settings()).unwrap();
    let _altered = Altered::to("fsync", "off");
    let stopped = pool.submit(Command::arrive("x", 1)).wait().unwrap_err();
    assert!(stopped.to_string().contains("fsync off"), "{stopped}");
    drop(pool);

    assert!(Database::connect(&url).is_err());
    let refused = run_in(scratch.path(), &format!("serve --listen 127.0.0.1:0 --postgres {url}"));
    assert!(refused.status != 0 && refused.err.contains("--accept-fsync-off"), "{}", refused.err);
    output_with(&url, scratch.path(), "copy a --to rescued");
    let server = serve(&url, " --accept-fsync-off");
    assert_eq!(server.ok("POST /pools/a/commands", &arrival("y"))["seq"], 1);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_commit_that_no_standby_has_confirmed_is_not_answered() {
    let url = new_database();
    // Neither may hide the warning, and only a pool's own commits wait.
    set_default(&url, "client_min_messages = error");
    set_default(&url, "synchronous_commit = local");
    let server = serve(&url, " --lease 60");
    server.ok("PUT /pools/a", CAPACITY);
    let cancel = || {
        let cancelling =
            "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
        sql(&url, cancelling) == "t"
    };
    std::thread::scope(|scope| {
        let altered = Altered::to("synchronous_standby_names", "absent");
        // It takes effect when the checkpointer has seen it.
        sql(&url, "CHECKPOINT");
        let answer = scope.spawn(|| server.ok("POST /pools/a/commands", &arrival("x")));
        for _ in 0..3 {
            eventually(|| answer.is_finished() || cancel());
            assert!(!answer.is_finished());
        }
        drop(altered);
        assert_eq!(answer.join().unwrap()["seq"], 1);
    });
}
