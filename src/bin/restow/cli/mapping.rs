//! A mapping as flags and as a file, and the questions about it on a terminal.

use std::io::{IsTerminal, Write};
use std::path::Path;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use restow::import::{Answer, Layout, Mapping, Question};
use restow::text::printable;
use serde_json::{Map, Value, json};

use super::output::write_file;
use crate::failure::Failure;

/// The fields that flags give, as in a mapping's JSON.
pub struct MappingFlags(pub Map<String, Value>);

impl Args for MappingFlags {
    fn augment_args(command: Command) -> Command {
        let layout = Layout::augment_args(Command::new("stock"));
        let of_stock = layout.get_arguments().map(|own| {
            let flag = format!("stock-{}", own.get_long().unwrap_or_default());
            own.clone().id(flag.replace('-', "_")).long(flag).requires("stock").hide(true)
        });
        let about = command.get_about().cloned().unwrap_or_default();
        let heading = "Reading a table (each is also a key in a mapping)";
        Mapping::augment_args(command.next_help_heading(heading))
            .args(of_stock)
            .about(about)
            .long_about(None)
    }

    fn augment_args_for_update(command: Command) -> Command {
        MappingFlags::augment_args(command)
    }
}

impl FromArgMatches for MappingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<MappingFlags, clap::Error> {
        let given = |(key, blank): (String, Value)| {
            let values = matches
                .try_get_raw(&key)
                .ok()?
                .filter(|_| matches.value_source(&key) == Some(ValueSource::CommandLine))?;
            let mut texts = values.map(|value| json!(value.to_string_lossy()));
            let value = match blank {
                Value::Array(_) => texts.collect(),
                Value::Bool(_) => true.into(),
                _ => texts.next()?,
            };
            Some((key, value))
        };
        Ok(MappingFlags(Mapping::default().fields().into_iter().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        MappingFlags::from_arg_matches(matches).map(|given| self.0.extend(given.0))
    }
}

pub fn save(mapping: &Mapping, path: &Path) -> Result<(), Failure> {
    write_file(path, Ok(format!("{:#}\n", json!(mapping.to_json())).into()))
}

pub fn is_somebody_there() -> bool {
    std::io::stdin().is_terminal() && std::io::stderr().is_terminal()
}

/// `None` once the user ends the input.
pub fn prompt(text: &str) -> Option<String> {
    let mut line = String::new();
    write!(std::io::stderr(), "{text} ").ok()?;
    std::io::stdin()
        .read_line(&mut line)
        .ok()
        .filter(|length| *length > 0)
        .map(|_| line.trim().into())
}

/// Shows all the questions, and then takes an answer to each. `None` if the user gives up.
pub fn ask(questions: &[Question], files: [&str; 2]) -> Option<Vec<Answer>> {
    for (number, question) in (1..).zip(questions) {
        for (at, line) in question.lines(files).iter().enumerate() {
            let start =
                if at == 0 { format!("\nQuestion {number}: ") } else { format!("{at:>4}.") };
            writeln!(std::io::stderr(), "{start}{}", printable(line)).ok()?;
        }
    }
    let answer = |(number, Question { answers, .. }): (usize, &Question)| loop {
        let given = prompt(&format!(
            "\nAnswer to question {number} (1 to {}, or q to stop):",
            answers.len()
        ))?;
        let chosen = given.parse::<usize>().ok().and_then(|at| answers.get(at.checked_sub(1)?));
        if chosen.is_some() || given == "q" {
            return chosen.cloned();
        }
    };
    (1..).zip(questions).map(answer).collect()
}
