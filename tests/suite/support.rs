//! Helpers that several test modules use.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use restow::{Command, Outcome, Pool, Settings, SettingsBuilder, State};

use crate::checker::Checker;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

pub fn settings() -> Settings {
    Settings::builder(100).build().unwrap()
}

/// Arrivals of mixed sizes, with a departure as every fifth command.
pub fn orders(count: u64) -> Vec<Command> {
    let mut rng = fastrand::Rng::with_seed(3);
    let order = |n: u64| match n % 5 {
        4 => Command::depart(format!("o{}", n - rng.u64(1..5))),
        _ => Command::arrive(format!("o{n}"), rng.u64(10..70)),
    };
    (0..count).map(order).collect()
}

/// The same, each with its number for a key.
pub fn keyed_orders(count: u64) -> Vec<Command> {
    orders(count).into_iter().zip(0..).map(|(command, n)| command.with_key(n.to_string())).collect()
}

/// A pool whose every outcome goes past the checker.
pub struct Checked {
    pub pool: Pool,
    pub checker: Checker,
}

impl Checked {
    pub fn new(settings: SettingsBuilder) -> Checked {
        let settings = settings.build().unwrap();
        Checked { checker: Checker::new(&settings), pool: Pool::in_memory(settings).unwrap() }
    }

    pub fn run(&mut self, command: Command) -> Outcome {
        let outcome = self.pool.submit(command.clone()).wait().unwrap();
        self.checker.step(&command, &outcome).unwrap();
        outcome
    }

    /// Loads bins 1, 2, … as given. An item's id is its bin and a letter: `1a`, `1b`, `2a`.
    pub fn load(&mut self, bins: &[&[u64]]) {
        for (sizes, bin) in bins.iter().zip(1..) {
            for (size, letter) in sizes.iter().zip('a'..='\u{fff}') {
                assert!(
                    self.run(Command::arrive_in(format!("{bin}{letter}"), *size, bin))
                        .moves
                        .is_empty()
                );
            }
        }
    }

    pub fn state(&self) -> State {
        let state = self.pool.state().wait().unwrap();
        self.checker.compare(&state).unwrap();
        state
    }
}

/// Every file under a directory, by its path from there.
pub fn files(directory: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in std::fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            found.extend(
                files(&entry.path()).into_iter().map(|(path, bytes)| (name.join(path), bytes)),
            );
        } else {
            found.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    found
}

pub fn directory_with(files: &BTreeMap<PathBuf, Vec<u8>>) -> tempfile::TempDir {
    let scratch = tempfile::tempdir().unwrap();
    for (path, bytes) in files {
        let path = scratch.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    scratch
}

#[cfg(feature = "cli")]
pub use binary::*;

#[cfg(feature = "cli")]
mod binary {
    use std::io::{BufRead, BufReader, Lines, Write};
    use std::path::Path;
    use std::process::{Child, ChildStdout, Command, Stdio};

    pub struct Finished {
        pub status: i32,
        pub out: String,
        pub err: String,
    }

    /// The real binary, in a directory, with arguments split at spaces.
    pub fn restow(directory: &Path, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_restow"));
        command
            .current_dir(directory)
            .args(arguments.split(' '))
            .env_remove("RESTOW_TOKEN")
            .env_remove("RESTOW_POSTGRES");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(directory: &Path, arguments: &str, input: &str) -> Finished {
        finish(restow(directory, arguments), input)
    }

    pub fn finish(mut command: Command, input: &str) -> Finished {
        let mut child = command.spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_owned());
        std::thread::spawn(move || stdin.write_all(input.as_bytes()));
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Finished {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    /// The output of a run that must succeed.
    pub fn output(directory: &Path, arguments: &str, input: &str) -> String {
        let finished = run(directory, arguments, input);
        assert_eq!(finished.status, 0, "{arguments}: {}", finished.err);
        finished.out
    }

    pub fn co_process(directory: &Path, arguments: &str) -> (Child, Lines<BufReader<ChildStdout>>) {
        let mut child = restow(directory, arguments).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        (child, lines)
    }

    pub fn signal(child: &Child, name: &str) {
        let kill = format!("kill -{name} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for something that must come about by itself.
    #[track_caller]
    pub fn eventually(mut has_happened: impl FnMut() -> bool) {
        for _ in 0..30_000 {
            if has_happened() {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        panic!("it never happened");
    }

    pub fn json_lines(commands: &[restow::Command]) -> String {
        commands.iter().map(|command| serde_json::to_string(command).unwrap() + "\n").collect()
    }
}
