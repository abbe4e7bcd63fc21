//! What a reader gives.

use restow::{Command, Refusal, Settings, Size};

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
    /// What the input itself says about the bins.
    pub capacity: Option<Size>,
    pub settings: Option<Settings>,
    /// How the input was understood, for the user to check.
    pub notes: Vec<String>,
}

impl Unreadable {
    pub(super) fn new(cause: impl ToString) -> Unreadable {
        Unreadable { line: None, cause: cause.to_string() }
    }

    pub(super) fn at(line: u64, cause: impl ToString) -> Unreadable {
        Unreadable { line: Some(line), cause: cause.to_string() }
    }
}

impl Input {
    pub(super) fn empty() -> Input {
        Input { notes: vec!["the input is empty".into()], ..Input::of(std::iter::empty()) }
    }

    pub(super) fn of(
        rows: impl Iterator<Item = Result<Row, Unreadable>> + Send + 'static,
    ) -> Input {
        Input { rows: Box::new(rows), capacity: None, settings: None, notes: Vec::new() }
    }
}
