//! How a run ends badly.

use std::io;
use std::process::ExitCode;

use restow::import::Unreadable;
use restow::{Error, SettingsError};

use crate::terminal::say;

#[derive(Debug)]
pub enum Failure {
    /// Bad usage or input: exit status 2.
    Input(String),
    /// Anything else: exit status 1.
    Other(String),
    /// An input with open questions, line by line: exit status 2.
    Questions(Vec<String>),
    /// What `diff` has compared differs: exit status 1.
    Different,
    /// Whoever reads the output has had enough, as `head` has.
    OutputClosed,
}

impl Failure {
    /// The same with exit status 2.
    pub fn into_input(self) -> Failure {
        if let Failure::Other(message) = self { Failure::Input(message) } else { self }
    }

    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Failure::Input(message) => (2, message),
            Failure::Other(message) => (1, message),
            Failure::Questions(lines) => {
                lines.iter().for_each(|line| say(line));
                (2, "add the flags of one answer to each question; --save-mapping FILE then keeps them".into())
            }
            Failure::Different => return ExitCode::FAILURE,
            Failure::OutputClosed => return ExitCode::SUCCESS,
        };
        say(&message);
        ExitCode::from(status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error {
            Error::Refused(_)
            | Error::NoJournal { .. }
            | Error::Foreign { .. }
            | Error::Pruned { .. }
            | Error::PeriodPruned { .. }
            | Error::Exists { .. }
            | Error::InvalidUrl { .. }
            | Error::SettingsDiffer { .. } => Failure::Input(error.to_string()),
            Error::Damaged { .. } => {
                Failure::Other(format!("{error}; `restow salvage` copies the sound part"))
            }
            _ => Failure::Other(error.to_string()),
        }
    }
}

impl From<Unreadable> for Failure {
    fn from(unreadable: Unreadable) -> Failure {
        if unreadable.questions.is_empty() {
            Failure::Input(unreadable.cause)
        } else {
            Failure::Questions(unreadable.lines(["the flags"; 2]))
        }
    }
}

impl From<SettingsError> for Failure {
    fn from(error: SettingsError) -> Failure {
        let name = match error.setting {
            "bin_types" | "dimensions" | "rules" => {
                format!("the setting {}", error.setting)
            }
            flag => format!("--{}", flag.replace('_', "-")),
        };
        Failure::Input(format!("{name} {}", error.problem))
    }
}

/// For errors in writing to standard output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::OutputClosed,
            _ => Failure::Other(format!("cannot write the output: {error}")),
        }
    }
}
