//! The commands that read a journal.

use std::io::Write;
use std::path::Path;

use restow::render::{Origin, Report};
use restow::snapshot::Fixture;
use restow::text::count;
use restow::{Error, Journal, Verification, rerun};

use super::output::{self, Format, Outputs};
use super::place::Place;

use crate::failure::Failure;
use crate::terminal::say;

/// Says so if steps have been pruned, and fails if one of those is asked for.
pub fn mention_pruning(journal: &Journal, to: Option<u64>) -> Result<(), Failure> {
    let first = journal.first_seq();
    if to.is_some_and(|to| to < first - 1) {
        journal.steps_to(to).try_for_each(|step| step.map(drop))?;
    } else if first > 1 {
        say(&format!("the steps before {first} have been pruned"));
    }
    Ok(())
}

fn reached(last: u64, to: Option<u64>) -> Result<(), Failure> {
    match to {
        Some(to) if to > last => {
            Err(Failure::Input(format!("step {to} is past the journal's last step, {last}")))
        }
        _ => Ok(()),
    }
}

pub fn replay(place: &Place, to: Option<u64>, outputs: &Outputs) -> Result<(), Failure> {
    let (journal, mut out) = (place.open()?, output::stdout(!outputs.plan.is_empty()));
    if outputs.format == Format::Jsonl {
        mention_pruning(&journal, to)?;
        for step in journal.steps_to(to) {
            output::json_line(&mut out, &step?.outcome)?;
        }
    }
    if !outputs.need_state() {
        return Ok(out.flush()?);
    }
    let state = journal.state_at(to.unwrap_or(u64::MAX))?;
    reached(state.statistics.seq, to)?;
    outputs.write(&mut out, &state, Origin { title: place.title(), ..Origin::default() })
}

pub fn verify(place: &Place) -> Result<(), Failure> {
    let journal = place.open()?;
    let Verification { steps, redecided, hash, .. } = journal.verify()?;
    let mut out = output::stdout(false);
    writeln!(
        out,
        "ok: {} verified against the hash chain, the contract and the certificates",
        count(steps, "step")
    )?;
    if journal.first_seq() > 1 {
        writeln!(out, "the steps before {} have been pruned", journal.first_seq())?;
    }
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

pub fn report(place: &Place, page: &Path) -> Result<(), Failure> {
    let journal = place.open()?;
    mention_pruning(&journal, None)?;
    let mut report = Report::new(place.title(), journal.settings(), journal.pruned_state()?);
    journal.steps().try_for_each(|step| step.map(|step| report.add(&step)))?;
    output::write_file(page, Ok(report.html().into()))
}

pub fn export(place: &Place, to: Option<u64>) -> Result<(), Failure> {
    let (journal, mut out) = (place.open()?, output::stdout(false));
    mention_pruning(&journal, to)?;
    let commands = rerun::export(&journal, to)?;
    write!(out, "{}", Fixture::recorded_with(journal.settings()))?;
    for command in commands {
        output::json_line(&mut out, &command?)?;
    }
    Ok(out.flush()?)
}

pub fn salvage(place: &Place, destination: &Path, wants_latest: bool) -> Result<(), Failure> {
    let journal = match place.open() {
        // With its start gone, a later checkpoint is all that there is.
        Err(Error::Damaged { .. }) => None,
        opened => Some(opened?).filter(|_| !wants_latest),
    };
    let shown = destination.display();
    if let Some(journal) = journal {
        say(&format!("salvaged {} into {shown}", count(journal.salvage(destination)?, "step")));
        say("these are the steps before any damage; --latest salvages those after it");
    } else {
        let steps = place.salvage_latest(destination)?;
        let (first, last) = (*steps.start(), *steps.end());
        let copied = count(last + 1 - first, "step");
        say(&format!(
            "salvaged the checkpoint after step {} and {copied} more into {shown}",
            first - 1
        ));
    }
    Ok(())
}

pub fn prune(place: &Place, keep_steps: Option<u64>, before: Option<u64>) -> Result<(), Failure> {
    let wanted =
        |last: u64| before.unwrap_or((last + 1).saturating_sub(keep_steps.unwrap_or(u64::MAX)));
    let left = place.prune(|last| match wanted(last) {
        before if before > last + 1 => Err(Failure::Input(format!(
            "--before {before} is past the journal's last step, {last}"
        ))),
        before => Ok(before),
    })?;
    let (first, last) = left.into_inner();
    let why =
        if first < wanted(last) { ", since a journal can start only at a checkpoint" } else { "" };
    say(&format!(
        "kept {}, from step {first} on{why}",
        count((last + 1).saturating_sub(first), "step")
    ));
    Ok(())
}
