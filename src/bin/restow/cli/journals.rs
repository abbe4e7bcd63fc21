//! The commands that read a journal.

use std::io::Write;
use std::path::Path;

use restow::snapshot::Fixture;
use restow::{Error, Journal, Step, Verification};

use super::output::{self, Format, Outputs};
use crate::failure::Failure;
use crate::load_plan::Origin;
use crate::report::{Report, title};
use crate::terminal::{count, say};

/// Visits the steps up to `to`, which must exist.
fn each_step(
    journal: &Journal,
    to: Option<u64>,
    mut visit: impl FnMut(Step) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut last = 0;
    let mut steps = journal.steps().take(to.map_or(usize::MAX, |to| to as usize));
    steps.try_for_each(|step: Result<Step, Error>| {
        last += 1;
        visit(step?)
    })?;
    reached(last, to)
}

fn reached(last: u64, to: Option<u64>) -> Result<(), Failure> {
    match to {
        Some(to) if to > last => {
            Err(Failure::Input(format!("--to {to} is past the journal's last step, {last}")))
        }
        _ => Ok(()),
    }
}

pub fn replay(path: &Path, to: Option<u64>, outputs: &Outputs) -> Result<(), Failure> {
    let (journal, mut out) = (Journal::open(path)?, output::stdout(!outputs.plan.is_empty()));
    if outputs.format == Format::Jsonl {
        each_step(&journal, to, |step| Ok(output::json_line(&mut out, &step.outcome)?))?;
    }
    if !outputs.need_state() {
        return Ok(out.flush()?);
    }
    let state = journal.state_at(to.unwrap_or(u64::MAX))?;
    reached(state.statistics.seq, to)?;
    outputs.write(&mut out, &state, &Origin { title: title(path), ..Origin::default() })
}

pub fn verify(path: &Path) -> Result<(), Failure> {
    let Verification { steps, redecided, hash, .. } = Journal::open(path)?.verify()?;
    let mut out = output::stdout(false);
    writeln!(
        out,
        "ok: {} verified against the hash chain, the contract and the certificates",
        count(steps, "step")
    )?;
    match steps - redecided {
        0 => writeln!(out, "every step was decided again, with the same outcome")?,
        foreign => writeln!(
            out,
            "did not re-decide {}, which another algorithm revision wrote",
            count(foreign, "step")
        )?,
    }
    writeln!(out, "history {hash}")?;
    Ok(out.flush()?)
}

pub fn report(path: &Path, page: &Path) -> Result<(), Failure> {
    let journal = Journal::open(path)?;
    let mut report = Report::new(title(path), journal.settings());
    journal.steps().try_for_each(|step| step.map(|step| report.add(&step)))?;
    report.write(page)
}

pub fn export(path: &Path, to: Option<u64>) -> Result<(), Failure> {
    let (journal, mut out) = (Journal::open(path)?, output::stdout(false));
    write!(out, "{}", Fixture::new(journal.settings().clone(), []))?;
    each_step(&journal, to, |step| Ok(output::json_line(&mut out, &step.command)?))?;
    Ok(out.flush()?)
}

pub fn salvage(path: &Path, destination: &Path) -> Result<(), Failure> {
    let steps = Journal::open(path)?.salvage(destination)?;
    say(&format!("salvaged {} into {}", count(steps, "step"), destination.display()));
    Ok(())
}
