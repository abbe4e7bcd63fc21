//! `restow serve` on loopback, with the journal on. Every loop has a fixed length.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{ORDERS, TRUCK, command, header, percentile, seconds, stream};

const REQUESTS: usize = 16_000;
/// By then idle pools have closed, and the allocator has given their memory back.
const IDLE: Duration = Duration::from_secs(55);
/// The items in each pool beforehand. Small pools search harder, which would hide the disk.
pub const PRELOADED: usize = 10_000;

pub fn run() {
    header("Clients | Requests a second | Over one client | Median, ms | 99th percentile, ms");
    let (server, mut reference) = (Server::start(), None);
    for clients in [1, 4, 16] {
        let load =
            load(&[new_pool(&server.url, &format!("load-{clients}"), 1.0, PRELOADED)], clients);
        println!("| {clients} | {} |", load.cells(&mut reference));
    }
    drop(server);

    println!();
    // With no budget there is no search, which would cost more in the smaller pools.
    header(
        "Busy pools | Clients | Requests a second | Over 8 pools | Median, ms | 99th percentile, ms | Peak MiB",
    );
    for clients in [16, 200] {
        let mut reference = None;
        for pools in [8, 17, 64, 200] {
            let server = Server::start();
            let routes: Vec<_> =
                (0..pools).map(|n| new_pool(&server.url, &format!("p{n}"), 0.0, 2_000)).collect();
            let cells = load(&routes, clients).cells(&mut reference);
            println!("| {pools} | {clients} | {cells} | {} |", server.mebibytes("VmHWM:"));
            if (pools, clients) == (200, 200) {
                std::thread::sleep(IDLE);
                println!("\nOnce those pools have closed: {} MiB", server.mebibytes("VmRSS:"));
            }
        }
    }
}

pub struct Server {
    pub url: String,
    pub child: Child,
    _data: TempDir,
}

impl Server {
    pub fn start() -> Server {
        Server::with(&["--data", "."])
    }

    pub fn with(flags: &[&str]) -> Server {
        let data = tempfile::tempdir().unwrap();
        // A database's URL has a password, which no command line may.
        let (urls, flags): (Vec<&str>, Vec<&str>) =
            flags.iter().partition(|flag| flag.starts_with("postgres://"));
        let mut child = Command::new(env!("CARGO_BIN_EXE_restow"))
            .args(["serve", "--listen", "127.0.0.1:0"])
            .args(flags)
            .envs(urls.into_iter().map(|url| ("RESTOW_POSTGRES", url)))
            .current_dir(data.path())
            .env_remove("RESTOW_TOKEN")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        Server { url: line.rsplit(' ').next().unwrap().to_owned(), child, _data: data }
    }

    /// It is 0 where the system does not say.
    fn mebibytes(&self, figure: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()))
            .unwrap_or_default();
        let kibibytes = status.lines().find_map(|line| {
            line.strip_prefix(figure)?.split_whitespace().next()?.parse::<u64>().ok()
        });
        kibibytes.unwrap_or(0) / 1_024
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }
}

pub struct Load {
    /// Requests a second.
    rate: f64,
    times: Vec<f64>,
}

impl Load {
    /// The rate, that over the first that was shown, the median and the 99th percentile.
    pub fn cells(mut self, reference: &mut Option<f64>) -> String {
        let [median, high] = [0.5, 0.99].map(|share| 1e3 * percentile(&mut self.times, share));
        let ratio = self.rate / *reference.get_or_insert(self.rate);
        format!("{:.0} | {ratio:.2} | {median:.2} | {high:.2}", self.rate)
    }
}

fn send(request: ureq::RequestBuilder<ureq::typestate::WithBody>, body: &str) {
    request.content_type("application/json").send(body).unwrap().body_mut().read_to_vec().unwrap();
}

pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).build().into()
}

/// Returns where to post its commands.
pub fn new_pool(url: &str, name: &str, migration: f64, items: usize) -> String {
    let commands: Vec<_> = stream(ORDERS, items, items, 1).iter().map(command).collect();
    let route = format!("{url}/pools/{name}/commands");
    send(
        agent().put(format!("{url}/pools/{name}")),
        &format!(r#"{{"capacity":{TRUCK},"migration":{migration}}}"#),
    );
    send(agent().post(&route), &serde_json::to_string(&commands).unwrap());
    route
}

/// Single arrivals with retry keys, each to one of the routes at random.
pub fn load(routes: &[String], clients: usize) -> Load {
    let events = stream(ORDERS, usize::MAX, PRELOADED + REQUESTS, 2);
    let bodies: Vec<String> = events[PRELOADED..]
        .iter()
        .map(|event| serde_json::to_string(&command(event).with_key(event.0.to_string())).unwrap())
        .collect();
    let client = |share: &[String]| {
        let agent = agent();
        let post = |body: &String| send(agent.post(&routes[fastrand::usize(..routes.len())]), body);
        share.iter().map(|body| seconds(|| post(body))).collect::<Vec<f64>>()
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
    Load { rate: REQUESTS as f64 / total, times }
}
