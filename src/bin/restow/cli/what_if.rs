//! `restow what-if`: a journal's commands under other settings.

use std::io::Write;

use restow::import::Importer;
use restow::text::count;
use restow::{
    Action, Command, Error, Op, Outcome, Pool, Settings, State, Statistics, Subscription, limits,
};
use serde_json::json;

use super::flags::{SettingsFlags, build};
use super::follower::{Bill, Follower};
use super::journals::pruned_start;
use super::place::Place;

use super::summary::capacities;
use super::{output, preload};
use crate::failure::Failure;

pub fn run(place: &Place, flags: &SettingsFlags) -> Result<(), Failure> {
    let journal = place.open()?;
    let mut importer = Importer::default();
    flags.tell(&mut importer, Some(journal.settings()))?;
    let settings = build(&importer.settings()?)?;
    let pool = Pool::in_memory(settings.clone())?;
    let mut trial = Trial {
        steps: pool.subscribe(1),
        seq: 0,
        pool,
        follower: Follower::new(&settings, None),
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
    let start = pruned_start(&journal, None)?;
    let (mut recorded, mut tally) =
        (Follower::new(journal.settings(), start.as_ref()), Tally::default());
    if let Some(start) = start {
        trial.load(&start, journal.settings())?;
        tally.before = Some(start.statistics);
    }
    for step in journal.steps() {
        let step = step?;
        trial.repeat(&step.command, &recorded)?;
        tally.add(&step.outcome);
        recorded.follow(step);
    }
    trial.flush()?;

    let (was, would_be) = (journal.state()?, trial.pool.state().wait()?);
    let (left, right) =
        (column(&was, &tally, recorded.bill), column(&would_be, &trial.tally, trial.follower.bill));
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
        writeln!(out, "So was a move or a drain.")?;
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
    bill: Option<Bill>,
) -> Vec<(&'static str, String)> {
    let since =
        |read: fn(&Statistics) -> f64| read(figures) - tally.before.as_ref().map_or(0.0, read);
    let turnover = since(|figures| figures.turnover.to_f64()).max(f64::MIN_POSITIVE);
    let optional = |value: Option<f64>| value.map_or("-".into(), |value| value.to_string());
    let costs = [("cost at the end", figures.cost), ("cost bound", figures.cost_bound)];
    let costs = costs.into_iter().filter_map(|(name, cost)| Some((name, cost?.to_string())));
    let rows = [
        ("policy", settings.policy().to_string()),
        ("placement", json!(settings.placement()).as_str().unwrap_or("-").into()),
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
    let bill = bill.into_iter().flat_map(|Bill { bins, late, cost }| {
        let cost = (cost * 1e6).round() / 1e6;
        [
            ("bins released", bins.to_string()),
            ("times an item was late", late.to_string()),
            ("bill of the releases", cost.to_string()),
        ]
    });
    rows.into_iter().chain(bill).chain(costs).collect()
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

struct Trial {
    pool: Pool,
    steps: Subscription,
    /// The last step that has been followed.
    seq: u64,
    follower: Follower,
    pending: Vec<Command>,
    tally: Tally,
    refused: u64,
    adapted: u64,
    /// The settings that the user gave, which recorded budget commands leave alone.
    fixed: Vec<&'static str>,
}

impl Trial {
    /// Starts where a pruned journal does. What its bin does not take here is placed freely.
    fn load(&mut self, start: &State, opened_with: &Settings) -> Result<(), Failure> {
        let mut commands = preload::commands(start, self.pool.settings(), opened_with);
        let budget = commands.pop_if(|last| last.action().op() == Op::Budget);
        commands.extend(budget.and_then(|budget| self.with_fixed(&budget)));
        for batch in commands.chunks(limits::BATCH_COMMANDS) {
            let refused = self.submit(batch.to_vec())?;
            self.pending.extend(refused.iter().filter_map(unbound));
            self.flush()?;
        }
        self.follower.bill = None;
        self.tally = Tally { before: Some(self.pool.statistics().wait()?), ..Tally::default() };
        Ok(())
    }

    /// A budget command with the user's settings in place of its own. `afptas` has no budget.
    fn with_fixed(&self, command: &Command) -> Option<Command> {
        let (settings, mut json) = (json!(self.pool.settings()), json!(command));
        self.pool.settings().migration()?;
        self.fixed.iter().for_each(|name| json[name] = settings[name].clone());
        serde_json::from_value(json).ok()
    }

    fn repeat(&mut self, command: &Command, recorded: &Follower) -> Result<(), Failure> {
        let Action::Transaction { commands, .. } = command.action() else {
            return self.adapt(command, recorded)?.into_iter().try_for_each(|own| self.push(own));
        };
        let mut parts = Vec::new();
        for part in commands.iter() {
            let mut own = self.adapt(part, recorded)?;
            // Several dispatches can stand for the same ones here.
            own.retain(|own| own.action().op() != Op::Dispatch || !parts.contains(own));
            parts.append(&mut own);
        }
        if parts.is_empty() { Ok(()) } else { self.push(Command::transaction(parts)) }
    }

    /// A bin's number means something here only while the bin holds what it held in the journal.
    fn adapt(&mut self, command: &Command, recorded: &Follower) -> Result<Vec<Command>, Failure> {
        let bin = match command.action() {
            Action::Budget { .. } => return Ok(Vec::from_iter(self.with_fixed(command))),
            action => action.bin(),
        };
        let Some(bin) = bin else { return Ok(vec![command.clone()]) };
        self.flush()?;
        let op = command.action().op();
        if op == Op::Dispatch && recorded.released.contains(&bin) {
            // This run has released bins of its own.
            return Ok(self.follower.released.iter().map(|bin| Command::dispatch(*bin)).collect());
        }
        let unseals = op == Op::Unseal && self.pool.bin(bin).wait()?.is_some_and(|bin| bin.sealed);
        if unseals || self.follower.held(bin) == recorded.held(bin) {
            return Ok(vec![command.clone()]);
        }
        self.adapted += 1;
        let departures = recorded.held(bin).into_iter().filter(|_| op == Op::Dispatch);
        Ok(departures.map(Command::depart).chain(unbound(command)).collect())
    }

    fn push(&mut self, command: Command) -> Result<(), Failure> {
        self.pending.push(command);
        if self.pending.len() == limits::BATCH_COMMANDS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Failure> {
        let pending = std::mem::take(&mut self.pending);
        self.refused += self.submit(pending)?.len() as u64;
        Ok(())
    }

    /// Follows the steps that these commands take, and returns those that are refused.
    fn submit(&mut self, commands: Vec<Command>) -> Result<Vec<Command>, Failure> {
        let answers = self.pool.submit_batch(commands.clone()).wait()?;
        let last = answers.iter().flatten().map(|outcome| outcome.seq).max().unwrap_or(0);
        while self.seq < last {
            let step = self.steps.next().unwrap_or(Err(Error::ShutDown))?;
            self.seq += 1;
            self.tally.add(&step.outcome);
            self.follower.follow(step);
        }
        let refused = commands.into_iter().zip(answers).filter(|(_, answer)| answer.is_err());
        Ok(refused.map(|(command, _)| command).collect())
    }
}

/// An arrival without the bin that it names.
fn unbound(command: &Command) -> Option<Command> {
    let Action::Arrive(mut arrival) = command.action().clone() else { return None };
    (arrival.bin, arrival.bin_type) = (None, None);
    Some(arrival.into())
}
