//! Three servers and eight clients, while servers are killed and paused and the database restarts.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use restow::{Command, Database, Outcome};
use serde_json::Value;

use super::{new_database, output_with, pools_of, serve, variable};
use crate::checker::Checker;
use crate::support::{eventually, settings};

const POOLS: usize = 6;
const LEASE: u64 = 2;

struct Clients {
    agent: ureq::Agent,
    urls: RwLock<Vec<String>>,
    /// For each pool, the last step that any client has been told of.
    told: [AtomicU64; POOLS],
    retries: AtomicU64,
    is_over: AtomicBool,
}

/// So that a failure ends the clients, and with them the test.
struct Ending<'a>(&'a Clients);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, SeqCst);
    }
}

impl Clients {
    /// Tries any server until one answers. With a key it posts.
    fn insist(&self, path: &str, post: Option<(&str, &str)>) -> Value {
        for _ in 0..2_000 {
            let url = format!("{}{path}", self.urls.read().unwrap()[fastrand::usize(..3)]);
            let sent = match post {
                Some((key, body)) => self
                    .agent
                    .post(url)
                    .header("idempotency-key", key)
                    .content_type("application/json")
                    .send(body),
                None => self.agent.get(url).call(),
            };
            if let Ok(mut response) = sent
                && let Ok(text) = response.body_mut().read_to_string()
            {
                if response.status() == 200 {
                    return serde_json::from_str(&text).unwrap();
                }
                assert!(
                    response.status() == 503 && response.headers().contains_key("retry-after"),
                    "{} {text}",
                    response.status()
                );
            }
            self.retries.fetch_add(1, SeqCst);
            std::thread::sleep(Duration::from_millis(20));
        }
        panic!("no server answers {path}");
    }

    /// Returns what was acknowledged, by pool and key.
    fn run(&self, client: usize) -> BTreeMap<(usize, String), Outcome> {
        let (_ending, mut rng) = (Ending(self), fastrand::Rng::with_seed(client as u64));
        let (mut acknowledged, mut live) =
            (BTreeMap::new(), [const { Vec::<String>::new() }; POOLS]);
        for n in (0..).take_while(|_| !self.is_over.load(SeqCst)) {
            let (pool, key) = (rng.usize(..POOLS), format!("{client}-{n}"));
            // Carried out twice, a departure or an arrival would be refused and a resize be a step more.
            let mut commands = vec![
                Command::arrive(&key, rng.u64(10..70)),
                Command::resize(&key, rng.u64(10..70)),
            ];
            if live[pool].len() > 5 {
                commands.push(Command::depart(live[pool].remove(0)));
            }
            live[pool].push(key.clone());
            let body = serde_json::to_string(&commands).unwrap();
            let answer = self.insist(&format!("/pools/p{pool}/commands"), Some((&key, &body)));
            for (at, outcome) in
                serde_json::from_value::<Vec<Outcome>>(answer).unwrap().into_iter().enumerate()
            {
                self.told[pool].fetch_max(outcome.seq, SeqCst);
                acknowledged.insert((pool, format!("{key}#{at}")), outcome);
            }

            let (pool, told) = self
                .told
                .iter()
                .map(|told| told.load(SeqCst))
                .enumerate()
                .nth(rng.usize(..POOLS))
                .unwrap();
            let seen = self.insist(&format!("/pools/p{pool}"), None)["seq"].as_u64().unwrap();
            assert!(
                seen >= told,
                "p{pool} was shown at step {seen}, after step {told} was answered"
            );
        }
        acknowledged
    }

    fn wait_until_all_pools_go_on(&self) {
        let targets = self.told.each_ref().map(|told| told.load(SeqCst) + 30);
        for (told, target) in self.told.iter().zip(targets) {
            eventually(|| told.load(SeqCst) > target || self.is_over.load(SeqCst));
        }
    }
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn nothing_is_lost_and_nothing_applies_twice() {
    let url = new_database();
    let start = || serve(&url, &format!(" --lease {LEASE}"));
    let mut servers = [(); 3].map(|()| start());
    (0..POOLS).for_each(|pool| {
        drop(servers[2].ok(&format!("PUT /pools/p{pool}"), r#"{"capacity":100}"#))
    });
    // Clients give up on a paused server, which finds their requests when it wakes.
    let agent = ureq::Agent::config_builder().timeout_global(Some(Duration::from_millis(700)));
    let clients = Clients {
        agent: agent.http_status_as_error(false).proxy(None).build().into(),
        urls: servers.iter().map(|server| server.url.clone()).collect::<Vec<_>>().into(),
        told: Default::default(),
        retries: 0.into(),
        is_over: false.into(),
    };

    let acknowledged: BTreeMap<_, _> = std::thread::scope(|scope| {
        let (clients, ending) = (&clients, Ending(&clients));
        let threads: Vec<_> =
            (0..8).map(|client| scope.spawn(move || clients.run(client))).collect();
        for fault in ["KILL", "STOP", "database", "TERM", "STOP", "database", "KILL"] {
            clients.wait_until_all_pools_go_on();
            let retries = clients.retries.load(SeqCst);
            let busiest = (0..3).max_by_key(|at| pools_of(&servers[*at]).len()).unwrap();
            if fault == "database" {
                let restart =
                    std::process::Command::new("sh").args(["-c", &variable("RESTART")]).status();
                assert!(restart.unwrap().success());
                continue;
            }
            servers[busiest].signal(fault);
            if fault == "TERM" {
                assert!(servers[busiest].child.wait().unwrap().success());
            }
            // After the other two, this takes until the lease has run out.
            clients.wait_until_all_pools_go_on();
            assert!(clients.retries.load(SeqCst) > retries, "{fault} was not felt");
            if fault == "STOP" {
                servers[busiest].signal("CONT");
            } else {
                servers[busiest] = start();
                clients.urls.write().unwrap()[busiest] = servers[busiest].url.clone();
            }
        }
        clients.wait_until_all_pools_go_on();
        drop(ending);
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });

    let (database, mut recorded) = (Database::connect(&url).unwrap(), BTreeSet::new());
    for pool in 0..POOLS {
        let (journal, mut checker) =
            (database.journal(&format!("p{pool}")).unwrap(), Checker::new(&settings()));
        for step in journal.steps().map(Result::unwrap) {
            checker.step(&step.command, &step.outcome).unwrap();
            let key = (pool, step.command.key().unwrap().to_owned());
            assert_eq!(acknowledged[&key], step.outcome);
            assert!(recorded.insert(key), "a command applied twice");
        }
        checker
            .compare(
                &serde_json::from_value(clients.insist(&format!("/pools/p{pool}"), None)).unwrap(),
            )
            .unwrap();
        let verified = output_with(&url, &std::env::temp_dir(), &format!("verify p{pool}"));
        assert!(verified.contains("every step was decided again"), "{verified}");
    }
    assert!(recorded.iter().eq(acknowledged.keys()), "an acknowledged step is lost");
}
