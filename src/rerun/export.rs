//! A journal's commands, each with what it meant there.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::preload;
use crate::journal::Journal;
use crate::model::{Action, Command, Effect, Error, Op, Outcome, Recorded, Step};
use crate::past::Floor;

/// A command that puts an item into a bin names so many of the items that were there.
const NEIGHBOURS: usize = 3;

/// The commands that make a journal's run again, up to step `to` or to its end. Those of a pruned journal
/// first load the packing that it starts with.
///
/// # Errors
///
/// As for [`Journal::steps_to`].
pub fn export(
    journal: &Journal,
    to: Option<u64>,
) -> Result<impl Iterator<Item = Result<Command, Error>> + '_, Error> {
    let (start, settings) = (journal.pruned_state()?, journal.settings());
    let loading = start.as_ref().map(|state| preload::commands(state, settings, settings));
    let floor = start.as_ref().map_or_else(|| Floor::new(settings), Floor::of);
    let mut exporter = Exporter::new(journal, to, floor)?;
    let recorded = journal.steps_to(to).map(move |step| Ok(exporter.command(&step?)));
    Ok(loading.into_iter().flatten().map(Ok).chain(recorded))
}

pub(super) struct Exporter {
    floor: Floor,
    /// The releases whose bins the host dispatched one by one, and no others.
    followed: HashSet<u64>,
    /// The bins of the last release if it is one of those, each with its place.
    turns: BTreeMap<u64, usize>,
    /// The sealed bins that a pruned journal starts with. A rerun does not know which had been released.
    inherited: HashSet<u64>,
}

impl Exporter {
    pub fn new(journal: &Journal, to: Option<u64>, floor: Floor) -> Result<Exporter, Error> {
        let inherited =
            floor.bins.iter().filter(|(_, own)| own.is_sealed).map(|(bin, _)| *bin).collect();
        Ok(Exporter {
            floor,
            followed: followed(journal.steps_to(to))?,
            turns: BTreeMap::new(),
            inherited,
        })
    }

    /// That of the next step.
    pub fn command(&mut self, step @ Step { command, outcome, .. }: &Step) -> Command {
        let parts =
            Vec::from_iter(command.parts().iter().flat_map(|part| self.explained(part, outcome)));
        self.floor.follow(step);
        match (&command.action, <[Command; 1]>::try_from(parts)) {
            (Action::Transaction { .. }, Ok(one)) => {
                Command { action: transaction(one), ..command.clone() }
            }
            (_, Ok([Command { action, recorded, .. }])) => {
                Command { action, recorded, ..command.clone() }
            }
            (_, Err(parts)) => Command { action: transaction(parts), ..command.clone() },
        }
    }

    fn explained(&mut self, part: &Command, outcome: &Outcome) -> Vec<Command> {
        let held = part.action.bin().and_then(|bin| self.floor.bins.get(&bin));
        let items = |most| held.iter().flat_map(|own| &own.items).take(most).cloned().collect();
        let bin_type = held.and_then(|own| own.bin_type.clone());
        let recorded = match &part.action {
            Action::Release { .. } => {
                let is_followed = self.followed.contains(&outcome.seq);
                self.turns =
                    outcome.released.iter().copied().zip(0..).filter(|_| is_followed).collect();
                is_followed
                    .then(|| Recorded { dispatches: Some(self.turns.len()), ..Recorded::default() })
            }
            Action::Dispatch { released: true, .. } => {
                let mut bins = outcome.shipments().map(|own| own.bin);
                if !bins.any(|bin| self.inherited.contains(&bin)) {
                    return vec![part.clone()];
                }
                let each = outcome.shipments().map(|own| Command::dispatch(own.bin));
                return each.flat_map(|own| self.explained(&own, outcome)).collect();
            }
            &Action::Dispatch { bin: Some(bin), .. } => {
                outcome.shipments().find(|own| own.bin == bin).map(|own| {
                    let (items, bin_type) = (own.items.clone(), own.bin_type.clone());
                    Recorded {
                        items,
                        bin_type,
                        turn: self.turns.remove(&bin),
                        ..Recorded::default()
                    }
                })
            }
            Action::Seal { .. } | Action::Unseal { .. } | Action::Drain { .. } => {
                Some(Recorded { items: items(usize::MAX), bin_type, ..Recorded::default() })
            }
            Action::Sync(_) => {
                let items =
                    outcome.removed.iter().chain(&outcome.changed).flatten().cloned().collect();
                Some(Recorded {
                    items,
                    conflicts: outcome.conflicts.clone().unwrap_or_default(),
                    ..Recorded::default()
                })
            }
            Action::Depart { group: Some(value), .. }
            | Action::Update { group: Some(value), .. } => Some(Recorded {
                items: self.floor.members(value).cloned().collect(),
                ..Recorded::default()
            }),
            action if action.bin().is_some_and(|bin| bin > 0) => {
                Some(Recorded { items: items(NEIGHBOURS), bin_type, ..Recorded::default() })
            }
            _ => None,
        };
        vec![Command { recorded: recorded.map(Arc::new), ..part.clone() }]
    }
}

fn transaction(parts: impl IntoIterator<Item = Command>) -> Action {
    Command::transaction(parts).action
}

/// The releases of which the host dispatched each bin as it was, before the next. One that listed
/// nothing counts if the host mostly did so.
fn followed(steps: impl Iterator<Item = Result<Step, Error>>) -> Result<HashSet<u64>, Error> {
    struct Release {
        seq: u64,
        listed: usize,
        left: HashSet<u64>,
        is_followed: bool,
        is_sent_at_once: bool,
    }
    let mut all = Vec::<Release>::new();
    for step in steps {
        let Step { command, outcome, effects, .. } = step?;
        if command.action.parts().any(|part| part.op() == Op::Release) {
            let (seq, left) = (outcome.seq, HashSet::from_iter(outcome.released));
            all.push(Release {
                seq,
                listed: left.len(),
                left,
                is_followed: true,
                is_sent_at_once: false,
            });
        } else if let Some(last) = all.last_mut() {
            last.is_sent_at_once |= command
                .action
                .parts()
                .any(|part| matches!(part, Action::Dispatch { released: true, .. }));
            let is_unsealed = |own: &Effect| matches!(own, Effect::BinSealed { bin, .. } if last.left.contains(bin));
            let unseals =
                |own: &Action| matches!(own, Action::Unseal { bin } if last.left.contains(bin));
            last.is_followed &=
                !effects.iter().any(is_unsealed) && !command.action.parts().any(unseals);
            outcome.shipments().for_each(|own| _ = last.left.remove(&own.bin));
        }
    }
    let is_done = |own: &&Release| own.is_followed && own.left.is_empty();
    let listing = || all.iter().filter(|own| own.listed > 0);
    let is_usual = 2 * listing().filter(is_done).count() >= listing().count();
    let counts = |own: &&Release| !own.is_sent_at_once && (own.listed > 0 || is_usual);
    Ok(all.iter().filter(is_done).filter(counts).map(|own| own.seq).collect())
}
