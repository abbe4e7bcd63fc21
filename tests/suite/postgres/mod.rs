//! Pools in PostgreSQL. `tests/postgres/run` starts one and runs these.

mod cli;
mod connecting;
mod durability;
mod faults;
mod library;
mod manual;
mod outages;
#[path = "../../../benches/bench/proxy.rs"]
mod proxy;
mod released;
mod rewinds;
mod servers;

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::http::Server;
use crate::support::{Finished, finish, restow};

const CAPACITY: &str = r#"{"capacity":100}"#;

fn arrival(id: impl ToString) -> String {
    json!({"op": "arrive", "id": id.to_string(), "size": 30}).to_string()
}

fn variable(name: &str) -> String {
    std::env::var(format!("RESTOW_TEST_{name}")).expect("run tests/postgres/run")
}

/// Returns what it printed.
fn sql(url: &str, statement: &str) -> String {
    let output = Command::new("psql").args([url, "-XAtc", statement]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// The URL of an empty database.
fn new_database() -> String {
    let (server, name) = (variable("POSTGRES"), format!("test{}", fastrand::u32(..)));
    sql(&server, &format!("CREATE DATABASE {name}"));
    format!("{}/{name}", server.rsplit_once('/').unwrap().0)
}

/// The database server's.
fn address() -> String {
    variable("POSTGRES").split(['@', '/']).nth(3).unwrap().to_owned()
}

fn password() -> String {
    variable("POSTGRES").split([':', '@']).nth(2).unwrap().to_owned()
}

/// The command, with the password in the environment and not in the URLs among its arguments.
fn restow_in(directory: &Path, arguments: &str) -> Command {
    let mut command = restow(directory, &arguments.replace(&format!(":{}@", password()), "@"));
    command.env("PGPASSWORD", password());
    command
}

fn run_in(directory: &Path, arguments: &str) -> Finished {
    finish(restow_in(directory, arguments), "")
}

/// The output of a command on this database, which must succeed.
fn output_with(url: &str, directory: &Path, command: &str) -> String {
    let finished = run_in(directory, &format!("{command} --postgres {url}"));
    assert_eq!(finished.status, 0, "{command}: {}", finished.err);
    finished.out
}

fn serve(url: &str, flags: &str) -> Server {
    let mut command = restow(&std::env::temp_dir(), &format!("serve --listen 127.0.0.1:0{flags}"));
    command.env("RESTOW_POSTGRES", url);
    Server::with_log(command).0
}

/// The pools that are up and at home on this server.
fn pools_of(server: &Server) -> Vec<String> {
    let Value::String(metrics) = server.ok("GET /metrics", "") else { panic!("no text") };
    let name = |line: &str| {
        Some(line.strip_prefix("restow_pool_up{pool=\"")?.strip_suffix("\"} 1")?.to_owned())
    };
    metrics.lines().filter_map(name).collect()
}
