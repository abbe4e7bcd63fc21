//! What a reader gives.

use std::collections::{BTreeMap, HashMap};

use super::units::Unit;
use crate::model::{Command, Refusal, Settings, Size, Time};

/// A command, or why its line is none.
#[derive(Debug)]
pub struct Row {
    /// Counted from 1.
    pub line: u64,
    /// A row with a quantity gives several, each with this line.
    pub command: Result<Command, Refusal>,
}

/// Why the input cannot be read any further. `--skip-invalid` does not pass over these.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.of_file("the input"))]
pub struct Unreadable {
    /// Where, if it is at one line.
    pub line: Option<u64>,
    /// For people. It names the option that would settle an ambiguity.
    pub cause: String,
}

/// Each value is read when it is asked for. An error is the last.
pub type Stream<T> = Box<dyn Iterator<Item = Result<T, Unreadable>> + Send>;

/// An input that has been opened.
pub struct Input {
    /// Its commands, in order.
    pub rows: Stream<Row>,
    /// What else it says.
    pub reading: Reading,
}

/// What an input says beside its commands. Each list is by dimension, or empty.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// Those that a fixture starts with.
    pub settings: Option<Settings>,
    /// Those that a benchmark's file gives.
    pub capacities: Vec<Size>,
    /// The headings of the sizes, with the units that those are now in.
    pub names: Vec<String>,
    /// The units of the sizes in the commands.
    pub units: Vec<Option<Unit>>,
    /// By id, without its `#` and number.
    pub descriptions: HashMap<String, String>,
    /// If the list says which bins its items are in: the names of those, unless they are numbers.
    pub bin_names: Option<BTreeMap<u64, String>>,
    /// Whether sizes are written like `30 1/4`.
    pub has_fractions: bool,
    /// With `--by-day`: each day on which anything becomes ready or due, in order.
    pub days: Vec<Time>,
}

impl Reading {
    /// Whether the input calls its bins by names, and not by numbers.
    pub fn has_bin_names(&self) -> bool {
        self.bin_names.as_ref().is_some_and(|names| !names.is_empty())
    }

    /// The input's name for a bin.
    pub fn bin_name(&self, bin: u64) -> Option<&str> {
        Some(self.bin_names.as_ref()?.get(&bin)?)
    }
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
