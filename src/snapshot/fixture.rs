//! Runs that can be made again.

use std::fmt;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::journal::Journal;
use crate::model::{Code, Command, Error, Op, Outcome, Refusal, Settings, State, Step, limits};
use crate::past::Trace;
use crate::pool::Pool;
use crate::rerun::{self, Adaptation, Rerun};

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
    /// If it is an export: the settings on its first line. It then runs as a [`Rerun`].
    pub recorded: Option<Settings>,
}

/// What a [`Fixture`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// What the pool was opened with.
    pub settings: Settings,
    /// Every step.
    pub steps: Vec<Step>,
    /// The state after the last.
    pub state: State,
    /// The commands of an export that were not carried out as they were recorded.
    pub adaptations: Vec<Adaptation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Header<'a> {
    #[serde(borrow)]
    settings: &'a RawValue,
    #[serde(default)]
    recorded: bool,
}

impl Fixture {
    /// A fixture of your own.
    pub fn new(settings: Settings, commands: impl IntoIterator<Item = Command>) -> Fixture {
        Fixture { settings, commands: commands.into_iter().collect(), recorded: None }
    }

    /// A journal's run, up to step `to` or to its end.
    ///
    /// # Errors
    ///
    /// As for [`rerun::export`].
    pub fn export(journal: &Journal, to: Option<u64>) -> Result<Fixture, Error> {
        let commands = rerun::export(journal, to)?.collect::<Result<_, _>>()?;
        Ok(Fixture { commands, ..Fixture::recorded_with(journal.settings()) })
    }

    /// The start of an export, with no commands yet.
    pub fn recorded_with(settings: &Settings) -> Fixture {
        Fixture { recorded: Some(settings.clone()), ..Fixture::new(settings.clone(), []) }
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
        let start = Fixture::starting_with(first)
            .unwrap_or_else(missing)
            .map_err(|refusal| at(number, refusal))?;
        let commands = lines
            .map(|(line, number)| Command::from_json(line).map_err(|refusal| at(number, refusal)));
        Ok(Fixture { commands: commands.collect::<Result<_, _>>()?, ..start })
    }

    /// What a fixture's first line says, or `None` if the line is something else.
    pub(crate) fn starting_with(line: &str) -> Option<Result<Fixture, Refusal>> {
        let Header { settings, recorded } =
            serde_json::from_str(line).ok().filter(|_| line.trim_start().starts_with('{'))?;
        let start = |own: Settings| {
            if recorded { Fixture::recorded_with(&own) } else { Fixture::new(own, []) }
        };
        let wrong = |error| Refusal::new(Code::InvalidCommand, format!("bad settings: {error}"));
        Some(serde_json::from_str(settings.get()).map(start).map_err(wrong))
    }

    /// Runs the commands in a new pool that stores nothing.
    ///
    /// # Errors
    ///
    /// A command is refused. Those of an export are adapted or dropped instead.
    pub fn run(&self) -> Result<Run, Error> {
        let pool = Pool::in_memory(self.settings.clone())?;
        let (mut subscription, mut steps, mut adaptations) =
            (pool.subscribe(1), Vec::new(), Vec::new());
        let mut follow = |outcome: Outcome| {
            let is_step = outcome.op != Op::Quote;
            let due = if is_step { (outcome.seq as usize).saturating_sub(steps.len()) } else { 0 };
            subscription.by_ref().take(due).try_for_each(|step| step.map(|step| steps.push(step)))
        };
        if self.recorded.is_some() || self.commands.iter().any(Command::is_recorded) {
            let mut rerun = Rerun::new(&pool, self.recorded.as_ref().unwrap_or(&self.settings))?;
            rerun.send(&self.commands, &mut follow)?;
            adaptations = rerun.adaptations().into();
        } else {
            // The pool remembers only so many steps, and fewer if they are syncs.
            let parts = self.commands.split_inclusive(|command| command.action.listed() > 0);
            for batch in parts.flat_map(|part| part.chunks(limits::BATCH_COMMANDS)) {
                let answers = pool.submit_until_refused(batch.to_vec()).wait()?;
                answers.into_iter().try_for_each(|answer| follow(answer?))?;
            }
        }
        Ok(Run { settings: self.settings.clone(), steps, state: pool.state().wait()?, adaptations })
    }
}

impl Run {
    /// For its summary, or to compare it with another.
    pub fn trace(&self) -> Trace {
        let mut trace = Trace::new(&self.settings);
        self.steps.iter().for_each(|step| trace.add(step));
        trace
    }
}

impl fmt::Display for Fixture {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings = serde_json::to_string(&self.settings).map_err(|_| fmt::Error)?;
        let recorded = if self.recorded.is_some() { r#","recorded":true"# } else { "" };
        writeln!(formatter, r#"{{"settings":{settings}{recorded}}}"#)?;
        self.commands.iter().try_for_each(|command| {
            writeln!(formatter, "{}", serde_json::to_string(command).map_err(|_| fmt::Error)?)
        })
    }
}
