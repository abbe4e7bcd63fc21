//! What a reader gives.

use std::collections::HashMap;

use restow::{Command, Refusal, Settings, Size, Time};

use super::units::Unit;

/// A command, or why its line is none.
#[derive(Debug)]
pub struct Row {
    pub line: u64,
    pub command: Result<Command, Refusal>,
}

/// Why the input cannot be read any further. `--skip-invalid` does not pass over these.
#[derive(Debug)]
pub struct Unreadable {
    pub line: Option<u64>,
    pub cause: String,
}

pub type Stream<T> = Box<dyn Iterator<Item = Result<T, Unreadable>> + Send>;

pub struct Input {
    pub rows: Stream<Row>,
    pub reading: Reading,
}

/// What an input says beside its commands. Each list is by dimension, or empty.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub settings: Option<Settings>,
    pub capacities: Vec<Size>,
    /// The headings of the sizes, with the units that those are now in.
    pub names: Vec<String>,
    pub units: Vec<Option<Unit>>,
    /// By id, without its `#` and number.
    pub descriptions: HashMap<String, String>,
    /// Whether sizes are written like `30 1/4`.
    pub has_fractions: bool,
    /// With `--by-day`: each day on which anything becomes ready or due, in order.
    pub days: Vec<Time>,
}

impl Unreadable {
    pub(super) fn new(cause: impl ToString) -> Unreadable {
        Unreadable { line: None, cause: cause.to_string() }
    }

    pub(super) fn at(line: u64, cause: impl ToString) -> Unreadable {
        Unreadable { line: Some(line), cause: cause.to_string() }
    }

    /// The whole message.
    pub fn of_file(&self, name: &str) -> String {
        let line = self.line.map_or(String::new(), |line| format!(", line {line}"));
        format!("{name}{line}: {}", self.cause)
    }
}

impl Input {
    pub(super) fn of(
        rows: impl Iterator<Item = Result<Row, Unreadable>> + Send + 'static,
    ) -> Input {
        Input { rows: Box::new(rows), reading: Reading::default() }
    }
}
