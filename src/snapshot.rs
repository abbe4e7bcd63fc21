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

use std::collections::BTreeMap;
use std::fmt;

use serde_json::value::RawValue;

use crate::model::{
    Action, Bin, Code, Command, Error, Item, Move, Opened, Outcome, Refusal, Settings, Size, State,
    Statistics, Step, Stock, limits, list,
};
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

/// A packing: its counts, then one line a bin.
pub fn packing(state: &State) -> String {
    let figures @ Statistics { items, bins, lower_bound, .. } = &state.statistics;
    let (capacity, costs) =
        (sizes(figures.capacity, &figures.capacities), costs(figures.cost, figures.cost_bound));
    let mut text = format!(
        "capacity {capacity}, items {items}, bins {bins}, lower bound {lower_bound}{costs}\n"
    );
    for Stock { bin_type, in_use } in &figures.stock {
        let stock = bin_type.stock.map_or(String::new(), |stock| format!(" of {stock}"));
        text += &format!("type {}: {in_use}{stock} in use\n", name(&bin_type.name));
    }
    let item = |item: &Item| {
        let (notes, pinned) =
            (notes(&item.labels, &item.types), if item.pinned { " pinned" } else { "" });
        format!("{} {}{notes}{pinned}", name(&item.id), sizes(item.size, &item.sizes))
    };
    for Bin { bin, bin_type, load, loads, sealed, items } in &state.packing {
        let items: Vec<String> = items.iter().map(item).collect();
        text += &format!(
            "bin {bin}{}, load {}{}: {}\n",
            bin_type.as_ref().map_or(String::new(), |own| format!(", {}", name(own))),
            sizes(*load, loads),
            if *sealed { ", sealed" } else { "" },
            items.join(", ")
        );
    }
    text
}

/// A run: one line a step, and under it one line a move.
pub fn steps<'a>(steps: impl IntoIterator<Item = &'a Step>) -> String {
    let mut text = String::new();
    let place = |bin: Option<u64>| bin.map_or("dock".to_owned(), |bin| format!("bin {bin}"));
    for Step {
        command,
        outcome: outcome @ Outcome { seq, op, bin, moves, bins, lower_bound, .. },
        ..
    } in steps
    {
        let what = match command.action() {
            Action::Arrive { id, .. } | Action::Resize { id, .. } => {
                let details = match command.action() {
                    Action::Arrive { details: Some(details), .. } => {
                        notes(&details.labels, details.types.as_deref().unwrap_or_default())
                    }
                    _ => String::new(),
                };
                format!(
                    " {} {}{details} -> {}",
                    name(id),
                    list(command.action().sizes()),
                    place(*bin)
                )
            }
            Action::Depart { id } => format!(" {} <- {}", name(id), place(*bin)),
            Action::Pin { id } | Action::Unpin { id } => format!(" {}", name(id)),
            Action::Seal { bin } | Action::Unseal { bin } | Action::Dispatch { bin } => {
                format!(" bin {bin}")
            }
            Action::Stock { bin_type, add, capacity, cost } => {
                let capacity = if capacity.is_empty() {
                    String::new()
                } else {
                    format!(", capacity {}", list(capacity))
                };
                format!(
                    " {} {add:+}{capacity}{}",
                    name(bin_type),
                    cost.map_or(String::new(), |cost| format!(", cost {cost}"))
                )
            }
            Action::Budget { migration, max_moves, tolerance } => {
                let max_moves = max_moves.map(|most| Size::from(u64::from(most)));
                let parts = [
                    ("migration", *migration),
                    ("max_moves", max_moves),
                    ("tolerance", *tolerance),
                ];
                parts
                    .iter()
                    .filter_map(|(name, value)| Some(format!(" {name}={}", (*value)?)))
                    .collect()
            }
            Action::Rebalance { max_moves } => {
                max_moves.map_or(String::new(), |most| format!(" within {most} moves"))
            }
        };
        text += &format!(
            "{seq} {op}{what} (bins {bins}, lower bound {lower_bound}{})\n",
            costs(outcome.cost, outcome.cost_bound)
        );
        for Opened { bin, bin_type } in &outcome.opened {
            text += &format!("    open bin {bin}: {}\n", name(bin_type));
        }
        for Move { id, from, to } in moves {
            text += &format!("    move {}: {} -> {}\n", name(id), place(*from), place(*to));
        }
    }
    text
}

/// All the sizes if there are several, else the first.
fn sizes(first: Size, all: &[Size]) -> String {
    if all.is_empty() { first.to_string() } else { list(all) }
}

fn costs(cost: Option<Size>, bound: Option<Size>) -> String {
    cost.zip(bound)
        .map_or(String::new(), |(cost, bound)| format!(", cost {cost}, cost bound {bound}"))
}

/// An item's labels, and the types that it may go in.
fn notes(labels: &BTreeMap<String, String>, types: &[String]) -> String {
    let labels = labels.iter().map(|(label, value)| format!(" {}={}", name(label), name(value)));
    let types = types
        .iter()
        .enumerate()
        .map(|(at, own)| format!("{}{}", if at == 0 { " in " } else { "|" }, name(own)));
    labels.chain(types).collect()
}

/// An id as it is if it is plain, else quoted, with control characters escaped.
fn name(id: &str) -> String {
    if id.chars().all(|c| c.is_alphanumeric() || "-_./#".contains(c)) {
        return id.to_owned();
    }
    let escaped = id.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        c if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') => {
            c.escape_unicode().to_string()
        }
        c => c.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
