//! `restow serve --postgres` beside `--data`, and the time to fail over. Every loop has a limit.

use std::process::Command;
use std::time::Duration;

use crate::proxy::Proxy;
use crate::server::{PRELOADED, Server, agent, load, new_pool};
use crate::support::{header, percentile, seconds};

const LEASE: &str = "3";
const FAILOVERS: usize = 5;

pub fn run() {
    let Ok(server) = std::env::var("RESTOW_TEST_POSTGRES") else {
        return println!("This one needs a database: tests/postgres/run cargo bench -- postgres");
    };
    let new_database = || {
        let name = format!("bench{}", fastrand::u32(..));
        let made = Command::new("psql")
            .args([&server, "-Xqc", &format!("CREATE DATABASE {name}")])
            .status();
        assert!(made.unwrap().success());
        format!("{}/{name}", server.rsplit_once('/').unwrap().0)
    };

    header(
        "Pools | Clients | Journal | Requests a second | Over the directory | Median, ms | 99th percentile, ms",
    );
    for (pools, clients) in [(1, 1), (1, 16), (200, 16)] {
        let mut reference = None;
        let mut measure = |name: &str, server: &Server| {
            // As in the server's benchmark.
            let (migration, items) = if pools == 1 { (1.0, PRELOADED) } else { (0.0, 2_000) };
            let routes: Vec<_> = (0..pools)
                .map(|n| new_pool(&server.url, &format!("p{n}"), migration, items))
                .collect();
            println!(
                "| {pools} | {clients} | {name} | {} |",
                load(&routes, clients).cells(&mut reference)
            );
        };
        measure("directory", &Server::start());
        measure("PostgreSQL", &Server::with(&["--postgres", &new_database()]));
        if pools == 1 {
            let [home, other] = home_and_other(&new_database());
            measure("PostgreSQL, through another server", &other);
            drop(home);
        }
    }

    println!();
    header(
        "The owner gets | Median time to the next answer, s | Longest, s | Longest over the lease",
    );
    for signal in ["TERM", "KILL", "STOP"] {
        let mut times: Vec<f64> =
            (0..FAILOVERS).map(|_| fail_over(&new_database(), signal)).collect();
        let [median, longest] = [0.5, 1.0].map(|share| percentile(&mut times, share));
        println!(
            "| SIG{signal} | {median:.2} | {longest:.2} | {:.2} |",
            longest / LEASE.parse::<f64>().unwrap()
        );
    }

    println!();
    header(
        "Lease, s | Median time until all pools answer, s | Longest, s | Longest over the lease",
    );
    for lease in [3, 10] {
        let mut times = Vec::from_iter((0..FAILOVERS).map(|_| go_silent(&new_database(), lease)));
        let [median, longest] = [0.5, 1.0].map(|share| percentile(&mut times, share));
        println!("| {lease} | {median:.2} | {longest:.2} | {:.2} |", longest / lease as f64);
    }

    println!();
    header("Pools that move | First /pools, s | Until it has all their figures, s");
    let [first, whole] = take_over(&new_database(), 5_000);
    println!("| 5000 | {first:.2} | {whole:.2} |");
}

/// From the moment that a server's connections go silent until each of 16 pools has taken a step.
fn go_silent(url: &str, lease: u64) -> f64 {
    let address = url.split(['@', '/']).nth(3).unwrap();
    let proxy = Proxy::to(address);
    let server = Server::with(&[
        "--postgres",
        &url.replace(address, &proxy.address),
        "--lease",
        &lease.to_string(),
    ]);
    let routes = Vec::from_iter((0..16).map(|n| new_pool(&server.url, &format!("p{n}"), 0.0, 100)));
    let step_all = |id: &str| {
        std::thread::scope(|scope| {
            routes.iter().for_each(|route| _ = scope.spawn(move || insist(route, id)))
        });
    };
    // So that it has all its connections.
    (0..10).for_each(|n| step_all(&format!("before-{n}")));
    std::thread::sleep(Duration::from_millis(fastrand::u64(..1_000)));
    proxy.fail_over();
    seconds(|| step_all("next"))
}

fn insist(route: &str, id: &str) {
    let command = format!(r#"{{"op":"arrive","id":"{id}","size":1,"key":"{id}"}}"#);
    let mut tries = (0..3_000).map(|_| std::thread::sleep(Duration::from_millis(10)));
    assert!(
        tries.any(|()| agent().post(route).content_type("application/json").send(&command).is_ok())
    );
}

/// For a server that has just got so many pools.
fn take_over(url: &str, pools: usize) -> [f64; 2] {
    let database = restow::Database::connect(url).unwrap();
    let settings = restow::Settings::builder(100).build().unwrap();
    (0..pools).for_each(|n| drop(database.open(&format!("p{n}"), settings.clone()).unwrap()));
    let server = Server::with(&["--postgres", url]);
    let is_whole = || {
        let mut answer = agent().get(format!("{}/pools", server.url)).call().unwrap();
        !answer.body_mut().read_to_string().unwrap().contains(r#""error""#)
    };
    let first = seconds(|| _ = is_whole());
    [first, first + seconds(|| assert!((0..300).any(|_| is_whole())))]
}

/// Of the pool `p0`, which is not there yet.
fn home_and_other(url: &str) -> [Server; 2] {
    let mut servers = [(); 2].map(|()| Server::with(&["--postgres", url, "--lease", LEASE]));
    // Long enough for each to see the other.
    std::thread::sleep(Duration::from_secs(1));
    let pool = format!("{}/pools/p0", servers[0].url);
    agent().put(&pool).content_type("application/json").send(r#"{"capacity":1}"#).unwrap();
    servers.sort_by_cached_key(|server| {
        let mut metrics = agent().get(format!("{}/metrics", server.url)).call().unwrap();
        !metrics.body_mut().read_to_string().unwrap().contains(r#"pool="p0""#)
    });
    agent().delete(&pool).call().unwrap();
    servers
}

/// From the signal to the first answer about a pool that has as many steps to decide again as items.
fn fail_over(url: &str, signal: &str) -> f64 {
    let [home, other] = home_and_other(url);
    let route = new_pool(&other.url, "p0", 1.0, PRELOADED);
    // At any moment between two renewals of the lease.
    std::thread::sleep(Duration::from_millis(fastrand::u64(..1_000)));
    seconds(|| {
        let kill = format!("kill -{signal} {}", home.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        insist(&route, "next");
    })
}
