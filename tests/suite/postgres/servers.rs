//! Several servers on one database, while all goes well.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use restow::{Database, Journal};
use serde_json::json;

use super::{CAPACITY, arrival, new_database, pools_of, serve, sql};
use crate::http::Server;
use crate::support::{eventually, keyed_orders, settings};

/// With the pool `a`, whose home is the first.
fn home_and_other(url: &str, flags: &str) -> [Server; 2] {
    let mut servers = [(); 2].map(|()| serve(url, flags));
    servers[1].ok("PUT /pools/a", CAPACITY);
    eventually(|| servers.iter().flat_map(pools_of).count() == 1);
    servers.sort_by_key(|server| pools_of(server).is_empty());
    servers
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn any_server_gives_the_answer_of_the_pools_home() {
    let [home, other] = home_and_other(&new_database(), "");
    let [mut near, mut far] = [&home, &other].map(|server| server.events("/pools/a/events", &[]));
    let (orders, key) =
        (serde_json::to_string(&crate::support::orders(300)).unwrap(), [("idempotency-key", "k")]);
    let first = other.ask("POST /pools/a/commands", &key, &orders);
    assert!(first.0 == 200 && home.ask("POST /pools/a/commands", &key, &orders) == first);
    assert!(far.by_ref().take(300).eq(near.by_ref().take(300)));
    assert_eq!(
        other.events("/pools/a/events", &[("last-event-id", "41")]).next().unwrap()["seq"],
        42
    );
    assert_eq!(other.checked_history().len(), 300);

    other.ok("POST /pools/a/commands", &arrival("x/y ü"));
    for (route, body) in [
        ("GET /pools", ""),
        ("GET /pools/%61", ""),
        ("HEAD /pools/a", ""),
        ("GET /pools/a/items/x%2Fy%20%C3%BC", ""),
        ("GET /pools/a/bins/999", ""),
        ("GET /pools/a/steps?limit=0", ""),
        ("GET /pools/a/nothing", ""),
        ("GET /pools/unknown", ""),
        ("GET /pools/-", ""),
        ("PUT /pools/a", r#"{"capacity":5}"#),
        ("POST /pools/a/commands", "{"),
        ("POST /pools/a", "{}"),
    ] {
        assert_eq!(other.ask(route, &[], body), home.ask(route, &[], body), "{route}");
    }
    let scratch = tempfile::tempdir().unwrap();
    let backup = other.send("GET /pools/a/backup", &[], "").unwrap();
    assert_eq!(backup.headers()["restow-seq"], "301");
    assert!(!backup.headers().contains_key("restow-peer"));
    tar::Archive::new(backup.into_body().into_reader()).unpack(scratch.path()).unwrap();
    assert_eq!(Journal::open(scratch.path().join("a")).unwrap().verify().unwrap().steps, 301);

    assert_eq!(other.ask("DELETE /pools/a", &[], "").0, 204);
    assert!(far.count() <= 1 && near.count() <= 1);
    assert_eq!(home.ok("GET /pools", ""), json!({"pools": []}));
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn pools_spread_over_few_connections_and_move_at_once_on_sigterm() {
    let url = new_database();
    // No lease runs out in this test, so every move is a handover.
    let start = || serve(&url, " --lease 3600 --connections 4");
    let visit_all = |server: &Server, round: u64| {
        std::thread::scope(|scope| {
            for first in 0..8 {
                scope.spawn(move || {
                    for n in (first..200).step_by(8) {
                        server.ok(&format!("PUT /pools/p{n}"), CAPACITY);
                        assert_eq!(server.ok(&format!("POST /pools/p{n}/commands"), &arrival(round))["seq"], round);
                    }
                });
            }
        })
    };
    let mut first = start();
    visit_all(&first, 1);
    let [second, third] = [(); 2].map(|()| start());
    eventually(|| {
        [&first, &second, &third].into_iter().flat_map(pools_of).count() == 200
            && !pools_of(&third).is_empty()
    });
    visit_all(&second, 2);
    let shares = sql(&url, "SELECT count(*) FROM restow.pools GROUP BY owner");
    assert!(
        shares.lines().count() == 3
            && shares.lines().all(|share| share.parse::<u32>().unwrap() > 35),
        "{shares}"
    );
    let connections =
        "SELECT count(*) <= 3 * 5 FROM pg_stat_activity WHERE application_name = 'restow'";
    assert_eq!(sql(&url, connections), "t");

    let events = second.events(&format!("/pools/{}/events", pools_of(&first)[0]), &[]);
    first.signal("TERM");
    assert!(first.child.wait().unwrap().success());
    assert_eq!(events.count(), 0);
    visit_all(&second, 3);
    let listed = third.ok("GET /pools", "");
    assert_eq!(
        listed["pools"].as_array().unwrap().iter().filter(|pool| pool["seq"] == 3).count(),
        200
    );
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn after_a_crash_it_is_503_until_the_lease_has_run_out() {
    let url = new_database();
    let [mut home, other] = home_and_other(&url, " --lease 3600");
    other.ok("POST /pools/a/commands", &arrival(1));
    home.child.kill().and_then(|()| home.child.wait()).unwrap();
    let refused = other.send("GET /pools/a", &[], "").unwrap();
    assert!(refused.status() == 503 && refused.headers().contains_key("retry-after"));
    assert_eq!(other.ok("GET /pools", "")["pools"][0]["error"]["code"], "unavailable");

    let address = home.url.strip_prefix("http://").unwrap();
    sql(
        &url,
        &format!("UPDATE restow.replicas SET expires = now() WHERE address = 'restow://{address}'"),
    );
    assert_eq!(other.ok("POST /pools/a/commands", &arrival(2))["seq"], 2);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_server_and_a_library_take_turns_and_no_old_figure_is_listed() {
    let url = new_database();
    let (server, library) = (serve(&url, ""), Database::connect(&url).unwrap());
    library.announce(Some("backend:8080")).unwrap();
    for steps in [10, 20] {
        let pool = library.open("a", settings()).unwrap();
        pool.submit_batch(keyed_orders(steps)).wait().unwrap();
        let (status, answer) = server.ask("GET /pools/a", &[], "");
        assert!(
            status == 503
                && answer["error"]["message"].as_str().unwrap().contains("at backend:8080")
        );
        drop(pool);
        eventually(|| server.ok("GET /pools", "")["pools"][0]["seq"] == steps);
        eventually(|| library.resume("a").is_ok());
    }
    library.resume("a").unwrap().submit_batch(keyed_orders(30)).wait().unwrap();
    assert_eq!(server.ok("GET /pools", "")["pools"][0]["seq"], 30);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn servers_know_one_another_and_nobody_else() {
    let (url, scratch) = (new_database(), tempfile::tempdir().unwrap());
    let with_token = |token: &str| {
        std::fs::write(scratch.path().join(token), token).unwrap();
        serve(&url, &format!(" --token-file {}", scratch.path().join(token).display()))
    };
    let (_one, other) = (with_token("one"), with_token("other"));
    let bearer = [("authorization", "Bearer other")];
    let statuses = || -> Vec<u16> {
        (0..40).map(|n| other.ask(&format!("PUT /pools/p{n}"), &bearer, CAPACITY).0).collect()
    };
    assert_eq!(statuses(), [201; 40]);
    assert_eq!(other.ask("GET /pools/p0", &[], "").0, 401);
    assert_eq!(other.ask("GET /pools/p0", &[("restow-peer", &"0".repeat(64))], "").0, 421);

    // Something else listens where a server is said to be. It gets no token, and is not believed.
    let (listener, stranger) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Database::connect(&url).unwrap());
    stranger.announce(Some(&format!("restow://{}", listener.local_addr().unwrap()))).unwrap();
    let (heard, requests) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            drop(heard.send(lines.take_while(|line| !line.is_empty()).collect::<String>()));
            drop(stream.write_all(
                b"HTTP/1.1 202 Accepted\r\nconnection: close\r\ncontent-length: 0\r\n\r\n",
            ));
        }
    });
    eventually(|| {
        let answers: Vec<_> =
            (0..40).map(|n| other.ask(&format!("GET /pools/p{n}"), &bearer, "")).collect();
        assert!(answers.iter().all(|(status, _)| *status != 202));
        answers
            .iter()
            .any(|(_, answer)| answer.to_string().contains("something else listens there"))
    });
    let heard = Vec::from_iter(requests.try_iter());
    assert!(heard.iter().any(|request| request.contains("/pools/")));
    assert!(heard.iter().all(|request| !request.contains("Bearer")));
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn the_metrics_show_a_database_that_fails_and_comes_back() {
    let url = new_database();
    let server = serve(&url, "");
    server.ok("PUT /pools/a", CAPACITY);
    sql(&url, "ALTER SCHEMA restow RENAME TO away");
    assert_eq!(server.ask("POST /pools/a/commands", &[], &arrival(1)).0, 503);
    assert!(
        server.ok("GET /metrics", "").as_str().unwrap().contains("restow_pool_up{pool=\"a\"} 0")
    );
    sql(&url, "ALTER SCHEMA away RENAME TO restow");
    eventually(|| pools_of(&server) == ["a"]);
}
