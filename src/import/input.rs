//! What the importer gives.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Map, Value};

use super::mapping::Mapping;
use super::question::Unreadable;
use super::values::Unit;
use crate::model::{
    Action, Command, ItemId, Move, Outcome, Placed, Refusal, Rule, Settings, limits,
};

/// Up to this many items of one row arrive one by one.
const FEW_COPIES: usize = 64;

/// A command, or why its line is none.
#[derive(Debug)]
pub struct Row {
    /// Counted from 1.
    pub line: u64,
    /// A row with a quantity gives several, each with this line.
    pub command: Result<Command, Refusal>,
}

/// Each value is read when it is asked for. An error is the last.
pub type Stream<'a, T> = Box<dyn Iterator<Item = Result<T, Unreadable>> + Send + 'a>;

/// An input that has been opened.
pub struct Input {
    /// Its commands, in order.
    pub rows: Stream<'static, Row>,
    /// What else it says.
    pub reading: Reading,
}

/// What an input says beside its commands.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The complete mapping by which it was read.
    pub mapping: Mapping,
    /// The settings of a pool for it, as JSON. They lack a capacity if nobody gave one.
    pub settings: Map<String, Value>,
    /// How it was understood, for people.
    pub notes: Vec<String>,
    /// Whether it is a list of items that was read whole, so that their order means nothing.
    pub is_list: bool,
    /// By dimension: the heading of the sizes, with the unit that they are now in.
    pub names: Vec<String>,
    /// By dimension: that unit.
    pub units: Vec<Option<Unit>>,
    /// If the list says which bins its items are in: the names of those, unless they are numbers.
    pub bin_names: Option<BTreeMap<u64, String>>,
    /// After [`Input::repair`]: the items that cannot stay, each with the bin that it is in.
    pub displaced: HashMap<ItemId, u64>,
    /// Whether sizes are written like `30 1/4`.
    pub has_fractions: bool,
    /// Whether a volume was made from three sides. Such items may not fit together as shapes.
    pub has_shapes: bool,
    /// After [`Input::take_list`]: each item's line.
    pub listed: Vec<u64>,
    /// If it is an export: the settings on its first line. Send its commands through a [`Rerun`](crate::rerun::Rerun).
    pub recorded: Option<Settings>,
    /// With [`Bins::takes_rules`](super::Bins::takes_rules): the rules that the pool needs for these items, if it has others.
    pub rules: Option<Vec<Rule>>,
    /// Whether an id may stand for several items: it has a quantity, or is that of an order.
    pub(super) has_copies: bool,
}

impl Input {
    /// Makes transactions of the items that one row of a list stands for, if they are many and must stay
    /// together. One by one, each would take as long as its group is large by then.
    pub fn gather(&mut self) {
        let rules = self.reading.settings.get("rules").and_then(Value::as_array);
        if !self.reading.is_list
            || !rules.into_iter().flatten().any(|rule| rule["together"] == true)
        {
            return;
        }
        let mut rows = std::mem::replace(&mut self.rows, Box::new(std::iter::empty())).peekable();
        let batches = std::iter::from_fn(move || {
            let first = rows.next()?;
            let arrives = |row: &Result<Row, _>| {
                row.as_ref()
                    .ok()
                    .filter(|own| {
                        matches!(own.command, Ok(Command { action: Action::Arrive(_), .. }))
                    })
                    .map(|own| own.line)
            };
            let (line, mut batch) = (arrives(&first), vec![first]);
            let others =
                std::iter::from_fn(|| rows.next_if(|row| line.is_some() && arrives(row) == line));
            batch.extend(others.take(limits::TRANSACTION_COMMANDS - 1));
            let Some(line) = line.filter(|_| batch.len() > FEW_COPIES) else { return Some(batch) };
            let command =
                Ok(Command::transaction(batch.into_iter().flatten().flat_map(|row| row.command)));
            Some(vec![Ok(Row { line, command })])
        });
        self.rows = Box::new(batches.flatten());
    }
}

impl Reading {
    /// Whether the input calls its bins by names, and not by numbers.
    pub fn has_bin_names(&self) -> bool {
        self.bin_names.as_ref().is_some_and(|names| !names.is_empty())
    }

    /// The moves of one of its commands. An item that could not stay in its bin moves as it arrives.
    pub fn moves(&self, outcome: &Outcome) -> Vec<Move> {
        let own = outcome.placed.iter().filter_map(|Placed { id, bin }| {
            Some(Move { id: id.clone(), from: Some(*self.displaced.get(id)?), to: *bin })
        });
        outcome.moves.iter().cloned().chain(own).collect()
    }

    /// The input's name for a bin.
    pub fn bin_name(&self, bin: u64) -> Option<&str> {
        Some(self.bin_names.as_ref()?.get(&bin)?)
    }
}
