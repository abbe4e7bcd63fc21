//! `restow serve` as the real binary on loopback, with a client for it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStderr};

use restow::{Command, Outcome};
use serde_json::{Value, json};
use ureq::http::{Request, Response};

use crate::checker::Checker;
use crate::support::{restow, settings, signal};

pub struct Server {
    pub child: Child,
    pub url: String,
    agent: ureq::Agent,
}

impl Server {
    pub fn start(directory: &Path, flags: &str) -> Server {
        Server::with_log(restow(
            directory,
            &format!("serve --data pools --listen 127.0.0.1:0{flags}"),
        ))
        .0
    }

    /// Also returns the log after its first line.
    pub fn with_log(mut command: std::process::Command) -> (Server, BufReader<ChildStderr>) {
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        let mut log = BufReader::new(child.stderr.take().unwrap());
        log.read_line(&mut line).unwrap();
        let url =
            line.trim().strip_prefix("restow: listening on ").unwrap_or_else(|| panic!("{line}"));
        (Server::at(child, url), log)
    }

    pub fn at(child: Child, url: &str) -> Server {
        Server {
            child,
            url: url.to_owned(),
            agent: ureq::Agent::config_builder()
                .http_status_as_error(false)
                .proxy(None)
                .build()
                .into(),
        }
    }

    /// `route` is a method and a path.
    pub fn send(
        &self,
        route: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Result<Response<ureq::Body>, ureq::Error> {
        let (method, path) = route.split_once(' ').unwrap();
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        if !body.is_empty() && headers.iter().all(|(name, _)| *name != "content-type") {
            request = request.header("content-type", "application/json");
        }
        let request =
            headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        if body.is_empty() {
            self.agent.run(request.body(()).unwrap())
        } else {
            self.agent.run(request.body(body).unwrap())
        }
    }

    pub fn ask(&self, route: &str, headers: &[(&str, &str)], body: &str) -> (u16, Value) {
        let mut response = self.send(route, headers, body).unwrap();
        let text = response.body_mut().read_to_string().unwrap();
        (response.status().as_u16(), serde_json::from_str(&text).unwrap_or(text.into()))
    }

    pub fn ok(&self, route: &str, body: &str) -> Value {
        let (status, answer) = self.ask(route, &[], body);
        assert!(status < 300, "{route}: {status} {answer}");
        answer
    }

    pub fn with_pool(directory: &Path) -> Server {
        let server = Server::start(directory, "");
        server.ok("PUT /pools/a", r#"{"capacity":100}"#);
        server
    }

    pub fn events(
        &self,
        path: &str,
        headers: &[(&str, &str)],
    ) -> impl Iterator<Item = Value> + use<> {
        let response = self.send(&format!("GET {path}"), headers, "").unwrap();
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let lines = BufReader::new(response.into_body().into_reader()).lines().map(Result::unwrap);
        lines.filter_map(|line| Some(serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
    }

    /// The whole history of pool `a`, page by page, held to the contract.
    pub fn checked_history(&self) -> Vec<Outcome> {
        let (mut checker, mut outcomes, mut next) =
            (Checker::new(&settings()), Vec::new(), json!(1));
        while !next.is_null() {
            let page = self.ok(&format!("GET /pools/a/steps?from={next}&limit=150"), "");
            for step in page["steps"].as_array().unwrap() {
                outcomes.push(serde_json::from_value(step.clone()).unwrap());
                checker
                    .step(
                        &Command::from_json(&step["command"].to_string()).unwrap(),
                        outcomes.last().unwrap(),
                    )
                    .unwrap();
            }
            next = page["next"].clone();
        }
        checker.compare(&serde_json::from_value(self.ok("GET /pools/a", "")).unwrap()).unwrap();
        outcomes
    }

    pub fn signal(&self, name: &str) {
        signal(&self.child, name);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }
}
