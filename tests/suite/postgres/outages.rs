//! A database that is locked, silent, frozen or read-only, and a server that cannot be reached.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use restow::Database;
use serde_json::Value;

use super::proxy::Proxy;
use super::{CAPACITY, address, arrival, new_database, pools_of, serve, sql, variable};
use crate::http::Server;
use crate::support::eventually;

/// Another application's transaction, open until this is dropped.
struct Holding(Child);

impl Holding {
    fn after(url: &str, statement: &str) -> Holding {
        let mut psql = Command::new("psql");
        psql.args([url, "-XAtq", "-vON_ERROR_STOP=1"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = psql.spawn().unwrap();
        writeln!(child.stdin.as_mut().unwrap(), "BEGIN; {statement}; SELECT 'held';").unwrap();
        assert!(
            BufReader::new(child.stdout.as_mut().unwrap())
                .lines()
                .any(|line| line.unwrap() == "held")
        );
        Holding(child)
    }
}

impl Drop for Holding {
    fn drop(&mut self) {
        // That closes its input first.
        drop(self.0.wait());
    }
}

fn connections(url: &str) -> u64 {
    let counting = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'restow' AND datname = current_database()";
    sql(url, counting).parse().unwrap()
}

fn with_pools(url: &str, flags: &str, pools: usize) -> Server {
    let server = serve(url, flags);
    (0..pools).for_each(|n| _ = server.ok(&format!("PUT /pools/p{n}"), CAPACITY));
    server
}

fn post(server: &Server, pool: usize, id: impl ToString) -> u16 {
    server.ask(&format!("POST /pools/p{pool}/commands"), &[], &arrival(id)).0
}

fn metrics(server: &Server) -> String {
    server.ok("GET /metrics", "").as_str().unwrap().to_owned()
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn statements_behind_a_lock_are_cancelled_and_no_more_connections_are_made() {
    let url = new_database();
    let (server, failed) = (with_pools(&url, " --lease 12 --connections 3", 3), AtomicU64::new(0));
    let (holding, mut most) = (Holding::after(&url, "LOCK restow.entries"), 0);
    let waiting =
        "SELECT string_agg(pid::text, ' ') FROM pg_stat_activity WHERE wait_event_type = 'Lock'";
    std::thread::scope(|scope| {
        for pool in 0..3 {
            let (server, failed) = (&server, &failed);
            scope.spawn(move || {
                assert_eq!(post(server, pool, "first"), 503);
                failed.fetch_add(1, SeqCst);
                post(server, pool, "second")
            });
        }
        eventually(|| sql(&url, waiting).split(' ').count() == 3);
        let first = sql(&url, waiting);
        eventually(|| {
            most = most.max(connections(&url));
            let now = sql(&url, waiting);
            let is_renewed = now.split(' ').count() == 3
                && now.split(' ').all(|pid| !first.split(' ').any(|own| own == pid));
            failed.load(SeqCst) == 3 && is_renewed
        });
        drop(holding);
    });
    assert_eq!(most, 4);
    (0..3).for_each(|pool| assert_eq!(post(&server, pool, "third"), 200));
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_locked_row_holds_up_only_its_own_pool() {
    let url = new_database();
    let (server, mut steps) = (with_pools(&url, " --lease 4", 2), 0);
    let holding = Holding::after(&url, "SELECT FROM restow.pools WHERE name = 'p0' FOR UPDATE");
    let mut go_on = || {
        steps += 1;
        assert_eq!((post(&server, 1, steps), server.ask("GET /readyz", &[], "").0), (200, 200));
        std::thread::sleep(Duration::from_millis(100));
    };
    std::thread::scope(|scope| {
        // The second try comes after the pool has failed to let go of its row.
        let stuck = scope.spawn(|| [1, 2].map(|id| post(&server, 0, id)));
        while !stuck.is_finished() {
            go_on();
        }
        assert_eq!(stuck.join().unwrap(), [503; 2]);
    });
    drop(holding);
    eventually(|| server.ask("GET /pools/p0", &[], "").0 == 200);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn all_silent_connections_are_replaced_at_once_and_their_sessions_ended() {
    let (url, proxy) = (new_database(), Proxy::to(&address()));
    let server =
        with_pools(&url.replace(&address(), &proxy.address), " --lease 6 --connections 4", 8);
    let post_to_all = |round: u64| {
        std::thread::scope(|scope| {
            let server = &server;
            let posts =
                Vec::from_iter((0..8).map(|pool| scope.spawn(move || post(server, pool, round))));
            posts.into_iter().for_each(|post| assert_eq!(post.join().unwrap(), 200));
        })
    };
    for round in 0..3 {
        post_to_all(2 * round);
        proxy.fail_over();
        post_to_all(2 * round + 1);
        let is_renewed =
            "SELECT count(*) FROM restow.replicas WHERE expires > now() + interval '4 s'";
        eventually(|| connections(&url) <= 5 && sql(&url, is_renewed) == "1");
    }
    assert_eq!(server.ok("GET /pools/p0", "")["seq"], 6);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_frozen_host_is_given_up_for_the_next() {
    // It takes connections, and never reads from them.
    let (url, frozen) = (new_database(), TcpListener::bind("127.0.0.1:0").unwrap());
    let both = url.replace(&address(), &format!("{},{}", frozen.local_addr().unwrap(), address()));
    for options in ["", "?connect_timeout=2"] {
        let server = with_pools(&format!("{both}{options}"), "", 1);
        assert_eq!(post(&server, 0, options.len()), 200);
        server.signal("TERM");
        eventually(|| sql(&url, "SELECT count(owner) FROM restow.pools") == "0");
    }
    assert_eq!(sql(&format!("{both}?connect_timeout=2"), "SELECT 1"), "1");
    frozen.set_nonblocking(true).unwrap();
    assert_eq!(std::iter::from_fn(|| frozen.accept().ok()).count(), 3, "each client tried it once");
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_server_with_a_wrong_address_takes_no_pools_and_says_so() {
    let (url, nobody) = (new_database(), TcpListener::bind("127.0.0.1:0").unwrap());
    let wrong = || {
        let flags = format!(
            "serve --listen 127.0.0.1:0 --postgres {url} --advertise {}",
            nobody.local_addr().unwrap()
        );
        Server::with_log(super::restow_in(&std::env::temp_dir(), &flags))
    };
    // Alone, it does no harm. It gives the pools up once there is another to take them.
    let (first, _) = wrong();
    (0..20).for_each(|n| _ = first.ok(&format!("PUT /pools/p{n}"), CAPACITY));
    assert_eq!(first.ask("GET /readyz", &[], "").0, 200);
    let right = serve(&url, "");
    eventually(|| pools_of(&right).len() == 20);

    let (second, log) = wrong();
    for (server, id) in [&right, &first, &second].into_iter().zip(0..) {
        (0..20).for_each(|pool| assert_eq!(post(server, pool, id), 200));
        assert_eq!(server.ask("GET /readyz", &[], "").0, if id == 0 { 200 } else { 503 });
    }
    assert!(metrics(&second).contains("restow_ready 0"));
    assert!(log.lines().any(|line| line.unwrap().contains("check --advertise")));
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_read_only_database_shows_in_the_metrics_and_the_readiness() {
    let url = new_database();
    let (server, name) = (with_pools(&url, " --lease 2", 1), url.rsplit_once('/').unwrap().1);
    let set = |value: &str| {
        sql(
            &variable("POSTGRES"),
            &format!("ALTER DATABASE {name} SET default_transaction_read_only = {value}"),
        );
        let ending = format!(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"
        );
        sql(&variable("POSTGRES"), &ending);
    };
    set("on");
    eventually(|| {
        sql(&url, "SELECT count(*) FROM restow.replicas WHERE expires > now() - interval '2 s'")
            == "0"
    });
    assert_eq!(
        ["GET /readyz", "GET /healthz"].map(|route| server.ask(route, &[], "").0),
        [503, 200]
    );
    assert!(metrics(&server).contains("restow_pool_up{pool=\"p0\"} 0"));
    set("off");
    eventually(|| server.ask("GET /readyz", &[], "").0 == 200 && pools_of(&server) == ["p0"]);
    assert_eq!(post(&server, 0, 1), 200);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_list_of_the_pools_does_not_wait_for_them_to_open() {
    let url = new_database();
    let database = Database::connect(&url).unwrap();
    (0..30)
        .for_each(|n| drop(database.open(&format!("p{n}"), crate::support::settings()).unwrap()));
    let (holding, server) = (Holding::after(&url, "LOCK restow.entries"), serve(&url, ""));
    let listed = |test: fn(&Value) -> bool| {
        server.ok("GET /pools", "")["pools"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|pool| test(pool))
            .count()
    };
    assert_eq!(listed(|pool| pool["error"]["code"] == "opening"), 30);
    let figures = metrics(&server);
    assert!(figures.contains("restow_opening_pools 30") && !figures.contains("restow_pool_up{"));
    drop(holding);
    eventually(|| listed(|pool| pool["seq"] == 0) == 30);
}
