//! `restow serve` on loopback, with the journal on. Every loop has a fixed length.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::support::{ORDERS, TRUCK, command, header, percentile, seconds, stream};

const REQUESTS: usize = 16_000;
/// The items in each pool beforehand. Small pools search harder, which would hide the disk.
const PRELOADED: usize = 10_000;

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_restow"))
        .args(["serve", "--listen", "127.0.0.1:0", "--data"])
        .arg(scratch.path())
        .env_remove("RESTOW_TOKEN")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let url = line.rsplit(' ').next().unwrap();

    (0..200).for_each(|number| drop(new_pool(url, &format!("idle-{number}"), 50)));
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
    let lines =
        status.lines().filter(|line| line.starts_with("VmRSS") || line.starts_with("Threads"));
    println!(
        "With 200 pools of 50 items: {}\n",
        lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    );

    header("Clients | Requests a second | Over one client | Median, ms | 99th percentile, ms");
    let mut reference = None;
    for clients in [1, 4, 16] {
        let (rate, mut times) =
            load(&new_pool(url, &format!("load-{clients}"), PRELOADED), clients);
        let [median, high] = [0.5, 0.99].map(|share| 1e3 * percentile(&mut times, share));
        println!(
            "| {clients} | {rate:.0} | {:.1} | {median:.2} | {high:.2} |",
            rate / *reference.get_or_insert(rate)
        );
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

fn send(request: ureq::RequestBuilder<ureq::typestate::WithBody>, body: &str) {
    request.content_type("application/json").send(body).unwrap().body_mut().read_to_vec().unwrap();
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).build().into()
}

/// Returns where to post its commands.
fn new_pool(url: &str, name: &str, items: usize) -> String {
    let commands: Vec<_> = stream(ORDERS, items, items, 1).iter().map(command).collect();
    let route = format!("{url}/pools/{name}/commands");
    send(agent().put(format!("{url}/pools/{name}")), &format!(r#"{{"capacity":{TRUCK}}}"#));
    send(agent().post(&route), &serde_json::to_string(&commands).unwrap());
    route
}

/// Returns the requests a second, and the time that each took.
fn load(route: &str, clients: usize) -> (f64, Vec<f64>) {
    let events = stream(ORDERS, usize::MAX, PRELOADED + REQUESTS, 2);
    let bodies: Vec<String> = events[PRELOADED..]
        .iter()
        .map(|event| serde_json::to_string(&command(event)).unwrap())
        .collect();
    let client = |share: &[String]| {
        let agent = agent();
        share.iter().map(|body| seconds(|| send(agent.post(route), body))).collect::<Vec<f64>>()
    };
    let mut times = Vec::new();
    let total = seconds(|| {
        std::thread::scope(|scope| {
            let threads: Vec<_> = bodies
                .chunks(REQUESTS / clients)
                .map(|share| scope.spawn(move || client(share)))
                .collect();
            times.extend(threads.into_iter().flat_map(|thread| thread.join().unwrap()));
        });
    });
    (REQUESTS as f64 / total, times)
}
