//! Snapshot testing: readable renderings of a packing and of a run, and fixtures to run.
//!
//! The layout of the renderings is stable: it changes in no release, so a diff in your snapshot is
//! a difference in the packing. Each line is one bin or one step, and no column is padded, so a
//! small change makes a small diff.
//!
//! ```
//! use restow::snapshot::{self, Fixture};
//!
//! // As `restow export` writes it.
//! let fixture = Fixture::parse(r#"{"settings":{"capacity":10}}
//! {"op":"arrive","id":"a","size":4}
//! {"op":"arrive","id":"b","size":5}"#)?;
//! let run = fixture.run()?;
//!
//! assert_eq!(snapshot::packing(&run.state), "\
//! capacity 10, items 2, bins 1, lower bound 1
//! bin 1, load 9: a 4, b 5
//! ");
//! assert!(snapshot::steps(&run.steps).starts_with("1 arrive a 4 -> bin 1"));
//! # Ok::<(), restow::Error>(())
//! ```

mod renderings;

use std::collections::BTreeMap;
use std::fmt;

use serde_json::value::RawValue;

pub use self::renderings::{packing, steps};
use crate::model::{Code, Command, Error, Refusal, Settings, State, Step, limits};
use crate::pool::Pool;

/// Settings and commands: all that it takes to make a run again.
///
/// As text it is JSON lines, the first of them `{"settings":{…}}`. `restow export` writes that
/// from a journal, `restow pack` reads it, and [`Display`](fmt::Display) gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fixture {
    /// The pool's settings.
    pub settings: Settings,
    /// The commands, in order.
    pub commands: Vec<Command>,
}

/// What a [`Fixture`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// Every step.
    pub steps: Vec<Step>,
    /// The state after the last.
    pub state: State,
}

impl Fixture {
    /// A fixture of your own.
    pub fn new(settings: Settings, commands: impl IntoIterator<Item = Command>) -> Fixture {
        Fixture { settings, commands: commands.into_iter().collect() }
    }

    /// Reads a fixture's text.
    ///
    /// # Errors
    ///
    /// A refusal that names the line which is wrong.
    pub fn parse(text: &str) -> Result<Fixture, Error> {
        let numbered = text.trim_start_matches('\u{feff}').lines().zip(1..);
        let mut lines = numbered.filter(|(line, _)| !line.trim().is_empty());
        let at = |number: u64, refusal: Refusal| {
            Refusal::new(refusal.code, format!("line {number}: {refusal}"))
        };
        let (first, number) = lines.next().unwrap_or(("", 1));
        let missing =
            || Err(Refusal::new(Code::InvalidCommand, r#"a fixture starts with {"settings":{…}}"#));
        let settings = Fixture::settings_in(first)
            .unwrap_or_else(missing)
            .map_err(|refusal| at(number, refusal))?;
        let commands = lines
            .map(|(line, number)| Command::from_json(line).map_err(|refusal| at(number, refusal)));
        Ok(Fixture { settings, commands: commands.collect::<Result<_, _>>()? })
    }

    /// The settings on a fixture's first line, or `None` if the line is something else.
    pub fn settings_in(line: &str) -> Option<Result<Settings, Refusal>> {
        let object: BTreeMap<String, &RawValue> = serde_json::from_str(line).ok()?;
        let settings =
            serde_json::from_str(object.get("settings").filter(|_| object.len() == 1)?.get());
        Some(
            settings.map_err(|error| {
                Refusal::new(Code::InvalidCommand, format!("bad settings: {error}"))
            }),
        )
    }

    /// Runs the commands in a new pool that stores nothing.
    ///
    /// # Errors
    ///
    /// A command is refused.
    pub fn run(&self) -> Result<Run, Error> {
        let pool = Pool::in_memory(self.settings.clone())?;
        let (mut subscription, mut steps) = (pool.subscribe(1), Vec::new());
        for batch in self.commands.chunks(limits::BATCH_COMMANDS) {
            let mut seq = 0;
            for answer in pool.submit_until_refused(batch.to_vec()).wait()? {
                seq = seq.max(answer?.seq as usize);
            }
            for step in subscription.by_ref().take(seq.saturating_sub(steps.len())) {
                steps.push(step?);
            }
        }
        Ok(Run { steps, state: pool.state().wait()? })
    }
}

impl fmt::Display for Fixture {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings = serde_json::to_string(&self.settings).map_err(|_| fmt::Error)?;
        writeln!(formatter, r#"{{"settings":{settings}}}"#)?;
        self.commands.iter().try_for_each(|command| {
            writeln!(formatter, "{}", serde_json::to_string(command).map_err(|_| fmt::Error)?)
        })
    }
}
