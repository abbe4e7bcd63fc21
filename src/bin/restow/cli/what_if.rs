//! `restow what-if`: a journal's commands under other settings.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;

use restow::{
    Action, Arrival, Command, ItemId, Op, Outcome, Pool, State, Statistics, Step, limits,
};

use serde_json::json;

use super::flags::SettingsFlags;
use super::journals::pruned_start;
use super::place::Place;
use super::settings::Given;
use super::summary::capacities;
use super::{output, preload};
use crate::failure::Failure;
use crate::formats::{Notes, Reading};
use crate::terminal::{count, say};

pub fn run(place: &Place, flags: &SettingsFlags) -> Result<(), Failure> {
    let journal = place.open()?;
    let settings = Given::new(flags, &[])?.settings(
        Some(journal.settings()),
        &Reading::default(),
        &Notes::new(say),
    )?;
    let mut trial = Trial {
        pool: Pool::in_memory(settings.clone())?,
        pending: Vec::new(),
        tally: Tally::default(),
        refused: 0,
        adapted: 0,
        fixed: [
            ("migration", flags.migration.is_some()),
            ("max_moves", flags.max_moves.is_some()),
            ("tolerance", flags.tolerance.is_some()),
        ]
        .into_iter()
        .filter(|(name, is_flag)| {
            *is_flag || json!(settings)[name] != json!(journal.settings())[name]
        })
        .map(|(name, _)| name)
        .collect(),
    };
    let (mut recorded, mut tally) = (Recorded::default(), Tally::default());
    if let Some(start) = pruned_start(&journal, None)? {
        trial.load(&start, &mut recorded)?;
        tally.before = Some(start.statistics);
    }
    for step in journal.steps() {
        let step = step?;
        trial.repeat(&step.command, &recorded)?;
        recorded.follow(&step);
        tally.add(&step.outcome);
    }
    trial.flush()?;

    let (was, would_be) = (journal.state()?, trial.pool.state().wait()?);
    let (left, right) = (column(&was, &tally), column(&would_be, &trial.tally));
    let mut out = output::stdout(false);
    writeln!(out, "{:22}{:>14}{:>14}", "", "recorded", "what if")?;
    for ((name, recorded), (_, other)) in left.iter().zip(&right) {
        writeln!(out, "{name:22}{recorded:>14}{other:>14}")?;
    }
    if trial.adapted > 0 {
        writeln!(
            out,
            "\n{} named a bin that holds other items here: a dispatch became the departure",
            count(trial.adapted, "command")
        )?;
        writeln!(
            out,
            "of the recorded bin's items, an arrival was placed freely, and a seal was left out."
        )?;
    }
    if trial.refused > 0 {
        writeln!(
            out,
            "\nThese settings refuse {}, so the two runs do not hold the same items.",
            count(trial.refused, "command")
        )?;
    }
    let budget = Command::budget(&would_be.settings);
    if budget != Command::budget(&was.settings) && settings.policy() == was.settings.policy() {
        writeln!(
            out,
            "\nThis command gives the pool that budget: {}",
            serde_json::to_string(&budget).unwrap_or_default()
        )?;
    }
    Ok(out.flush()?)
}

fn column(
    State { settings, statistics: figures, .. }: &State,
    tally: &Tally,
) -> Vec<(&'static str, String)> {
    let since =
        |read: fn(&Statistics) -> f64| read(figures) - tally.before.as_ref().map_or(0.0, read);
    let turnover = since(|figures| figures.turnover.to_f64()).max(f64::MIN_POSITIVE);
    let optional = |value: Option<f64>| value.map_or("-".into(), |value| value.to_string());
    let costs = [("cost at the end", figures.cost), ("cost bound", figures.cost_bound)];
    let costs = costs.into_iter().filter_map(|(name, cost)| Some((name, cost?.to_string())));
    let rows = [
        ("policy", settings.policy().to_string()),
        ("capacity", capacities(settings)),
        ("migration budget", optional(settings.migration())),
        ("max moves", optional(settings.max_moves().map(f64::from))),
        ("tolerance", optional(settings.tolerance())),
        ("items", figures.items.to_string()),
        ("bins at the end", figures.bins.to_string()),
        ("lower bound", figures.lower_bound.to_string()),
        ("bins on average", format!("{:.2}", tally.bin_steps as f64 / tally.steps.max(1) as f64)),
        ("most bins", tally.most_bins.to_string()),
        (
            "items moved",
            since(|figures| (figures.moved_items + figures.rebalanced_items) as f64).to_string(),
        ),
        ("most moves in a step", tally.most_moves.to_string()),
        (
            "migration used",
            format!("{:.3}", since(|figures| figures.moved_size.to_f64()) / turnover),
        ),
    ];
    rows.into_iter().chain(costs).collect()
}

#[derive(Default)]
struct Tally {
    /// The figures at the start of a pruned journal.
    before: Option<Statistics>,
    steps: u64,
    bin_steps: u64,
    most_bins: u64,
    most_moves: usize,
}

impl Tally {
    fn add(&mut self, outcome: &Outcome) {
        self.steps += 1;
        self.bin_steps += outcome.bins;
        self.most_bins = self.most_bins.max(outcome.bins);
        self.most_moves =
            self.most_moves.max(outcome.moves.iter().filter(|step| step.from.is_some()).count());
    }
}

/// What each bin held in the recorded run.
#[derive(Default)]
struct Recorded {
    bins: HashMap<u64, BTreeSet<ItemId>>,
    places: HashMap<ItemId, u64>,
}

impl Recorded {
    fn follow(&mut self, Step { command, outcome, .. }: &Step) {
        outcome.moves.iter().for_each(|step| self.place(&step.id, step.to));
        match command.action() {
            Action::Arrive { id, .. } | Action::Resize { id, .. } => self.place(id, outcome.bin),
            Action::Depart { id, .. } => self.place(id, None),
            Action::Dispatch { bin, .. } => {
                self.held(*bin).iter().for_each(|id| self.place(id, None))
            }
            _ => {}
        }
    }

    fn place(&mut self, id: &ItemId, bin: Option<u64>) {
        if let Some(old) = self.places.remove(id) {
            self.bins.entry(old).or_default().remove(id);
        }
        if let Some(bin) = bin {
            self.places.insert(id.clone(), bin);
            self.bins.entry(bin).or_default().insert(id.clone());
        }
    }

    fn held(&self, bin: u64) -> BTreeSet<ItemId> {
        self.bins.get(&bin).cloned().unwrap_or_default()
    }
}

struct Trial {
    pool: Pool,
    pending: Vec<Command>,
    tally: Tally,
    refused: u64,
    adapted: u64,
    /// The settings that the user gave, which recorded budget commands leave alone.
    fixed: Vec<&'static str>,
}

impl Trial {
    /// Starts where a pruned journal does. What its bin does not take here is placed freely.
    fn load(&mut self, start: &State, recorded: &mut Recorded) -> Result<(), Failure> {
        let mut commands = preload::commands(start, self.pool.settings());
        let budget = commands.pop_if(|last| last.action().op() == Op::Budget);
        commands.extend(budget.and_then(|budget| self.with_fixed(&budget)));
        for batch in commands.chunks(limits::BATCH_COMMANDS) {
            let answers = self.pool.submit_batch(batch.to_vec()).wait()?;
            let refused = batch.iter().zip(answers).filter(|(_, answer)| answer.is_err());
            self.pending.extend(refused.filter_map(|(command, _)| unbound(command.action())));
            self.flush()?;
        }
        start
            .packing
            .iter()
            .flat_map(|bin| &bin.items)
            .for_each(|item| recorded.place(&item.id, Some(item.bin)));
        self.tally = Tally { before: Some(self.pool.statistics().wait()?), ..Tally::default() };
        Ok(())
    }

    /// A budget command with the user's settings in place of its own. `afptas` has no budget.
    fn with_fixed(&self, command: &Command) -> Option<Command> {
        let (settings, mut json) = (json!(self.pool.settings()), json!(command));
        self.pool.settings().migration()?;
        self.fixed.iter().for_each(|name| json[name] = settings[name].clone());
        Command::from_json(&json.to_string()).ok()
    }

    /// A bin's number means something here only while the bin holds what it held in the journal.
    fn repeat(&mut self, command: &Command, recorded: &Recorded) -> Result<(), Failure> {
        if let Action::Budget { .. } = command.action() {
            return self.with_fixed(command).map_or(Ok(()), |command| self.push(command));
        }
        let (Action::Arrive { bin: Some(bin), .. }
        | Action::Seal { bin, .. }
        | Action::Dispatch { bin, .. }
        | Action::Unseal { bin, .. }) = command.action()
        else {
            return self.push(command.clone());
        };
        self.flush()?;
        let here = self.pool.bin(*bin).wait()?;
        let unseals = matches!(command.action(), Action::Unseal { .. })
            && here.as_ref().is_some_and(|bin| bin.sealed);
        let held: BTreeSet<ItemId> =
            here.into_iter().flat_map(|bin| bin.items).map(|item| item.id).collect();
        if unseals || held == recorded.held(*bin) {
            return self.push(command.clone());
        }
        self.adapted += 1;
        match command.action() {
            Action::Dispatch { .. } => {
                recorded.held(*bin).into_iter().try_for_each(|id| self.push(Command::depart(id)))
            }
            action => unbound(action).map_or(Ok(()), |arrival| self.push(arrival)),
        }
    }

    fn push(&mut self, command: Command) -> Result<(), Failure> {
        self.pending.push(command);
        if self.pending.len() == limits::BATCH_COMMANDS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Failure> {
        for answer in self.pool.submit_batch(self.pending.drain(..)).wait()? {
            match answer {
                Ok(outcome) => self.tally.add(&outcome),
                Err(_) => self.refused += 1,
            }
        }
        Ok(())
    }
}

/// An arrival without the bin that it names.
fn unbound(action: &Action) -> Option<Command> {
    let Action::Arrive { id, details, .. } = action else { return None };
    let mut arrival = Arrival::new(id.clone(), action.sizes().iter().copied());
    if let Some(details) = details {
        arrival = details
            .labels
            .iter()
            .fold(arrival, |arrival, (name, value)| arrival.label(name, value));
        arrival = details.types.iter().fold(arrival, Arrival::types);
    }
    Some(arrival.into())
}
