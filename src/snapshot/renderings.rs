//! Packings and runs as text.

use std::collections::BTreeMap;
use std::fmt;

use crate::model::{
    Action, Attributes, Bin, Changes, Item, Move, Op, Opened, Outcome, Placed, Rebalance, Restock,
    Rule, Size, Split, State, Statistics, Step, Stock, SyncList, Transfer, list,
};

/// A packing: its counts, then one line a bin, and one for the items that wait.
pub fn packing(state: &State) -> String {
    let figures @ Statistics { items, bins, lower_bound, .. } = &state.statistics;
    let (capacity, costs) =
        (sizes(figures.capacity, &figures.capacities), costs(figures.cost, figures.cost_bound));
    let mut text = format!(
        "capacity {capacity}, items {items}, bins {bins}, lower bound {lower_bound}{costs}{}{}\n",
        part(", move cost", &figures.move_cost),
        part(", released until", &figures.released_until),
    );
    for Stock { bin_type, in_use } in &figures.stock {
        let (stock, leaves) = (part(" of", &bin_type.stock), part(", leaves", &bin_type.leaves));
        text += &format!("type {}: {in_use}{stock} in use{leaves}\n", name(&bin_type.name));
    }
    for Bin { bin, bin_type, load, loads, sealed, window, items, .. } in &state.packing {
        let window =
            window.as_ref().map(|own| part(", ready", &own.ready) + &part(", due", &own.due));
        text += &format!(
            "bin {bin}{}, load {}{}{}: {}\n",
            part(",", &bin_type.as_deref().map(name)),
            sizes(*load, loads),
            window.unwrap_or_default(),
            if *sealed { ", sealed" } else { "" },
            contents(items)
        );
    }
    if !state.waiting.is_empty() {
        text += &format!("waiting: {}\n", contents(&state.waiting));
    }
    state.split.iter().for_each(|own| text += &format!("{}\n", split(own)));
    text
}

fn split(Split { group, bins }: &Split) -> String {
    let places = bins.iter().map(|bin| place(Some(*bin).filter(|bin| *bin > 0)));
    format!("split {}: {}", name(group), Vec::from_iter(places).join(", "))
}

fn place(bin: Option<u64>) -> String {
    bin.map_or("dock".to_owned(), |bin| format!("bin {bin}"))
}

fn contents(items: &[Item]) -> String {
    let item = |item: &Item| {
        let (sizes, pinned) = (list(item.all_sizes()), if item.pinned { " pinned" } else { "" });
        format!("{} {sizes}{}{pinned}", name(&item.id), described(&item.attributes))
    };
    items.iter().map(item).collect::<Vec<_>>().join(", ")
}

/// A run: one line a step, and under it one line for each command of a transaction, and for each move.
pub fn steps<'a>(steps: impl IntoIterator<Item = &'a Step>) -> String {
    let mut text = String::new();

    for Step { command, outcome, .. } in steps {
        let Outcome { seq, op, bin, bins, lower_bound, .. } = outcome;
        let end = match op {
            Op::Arrive | Op::Resize | Op::Update => format!(" -> {}", place(*bin)),
            Op::Depart => format!(" <- {}", place(*bin)),
            _ => String::new(),
        };
        text += &format!(
            "{seq} {op}{}{end} (bins {bins}, lower bound {lower_bound}{})\n",
            arguments(command.action()),
            costs(outcome.cost, outcome.cost_bound)
        );
        for (at, action) in command.action().parts().enumerate().filter(|_| *op == Op::Transaction)
        {
            text += &format!("    {}{}\n", action.op(), arguments(action));
            for own in outcome.interim.iter().flatten().filter(|own| own.after == at) {
                let bin = Some(own.bin).filter(|bin| *bin > 0);
                text += &format!("    place {}: {}\n", name(&own.id), place(bin));
            }
        }
        let Outcome { added, changed, removed, conflicts, .. } = outcome;
        let shipped = &Some(outcome.passed_over().cloned().collect());
        for (what, ids) in [
            ("remove", removed),
            ("change", changed),
            ("add", added),
            ("shipped", shipped),
            ("conflict", conflicts),
        ] {
            ids.iter().flatten().for_each(|id| text += &format!("    {what} {}\n", name(id)));
        }
        for Opened { bin, bin_type } in &outcome.opened {
            text += &format!("    open bin {bin}: {}\n", name(bin_type));
        }
        for Move { id, from, to } in &outcome.moves {
            text += &format!("    move {}: {} -> {}\n", name(id), place(*from), place(*to));
        }
        for Placed { id, bin } in &outcome.placed {
            text += &format!("    place {}: {}\n", name(id), place(*bin));
        }
        outcome.released.iter().for_each(|bin| text += &format!("    release bin {bin}\n"));
        outcome.late.iter().for_each(|id| text += &format!("    late {}\n", name(id)));
        outcome.split.iter().for_each(|own| text += &format!("    {}\n", split(own)));
    }
    text
}

/// What a command says beside its kind.
fn arguments(action: &Action) -> String {
    let within =
        |most: &Option<u32>| most.map_or(String::new(), |most| format!(" within {most} moves"));
    let rest = match action {
        Action::Arrive(own) => format!(" {}{}", own.size, described(&own.attributes)),
        Action::Resize { size, .. } => format!(" {size}"),
        Action::Update { changes, .. } => changed(changes),
        Action::Move(Transfer { bin, pin, .. }) => {
            let pin = pin.map_or("", |pinned| if pinned { ", pinned" } else { ", unpinned" });
            format!(" to bin {bin}{pin}")
        }
        Action::Stock(Restock { bin_type, add, capacity, cost, leaves, labels }) => {
            let terms =
                part(", capacity", capacity) + &part(", cost", cost) + &part(", leaves", leaves);
            format!(" {} {add:+}{terms}{}", name(bin_type), labelled(labels))
        }
        Action::Sync(SyncList { items, partial, max_departures }) => {
            let partial = if *partial { ", partial" } else { "" };
            format!(" of {}{partial}{}", items.len(), part(", max departures", max_departures))
        }
        Action::Rules { rules } => rules.iter().map(|own| format!(" {}", rule(own))).collect(),
        Action::Budget { migration, max_moves, tolerance } => {
            let max_moves = max_moves.map(|most| Size::from(u64::from(most)));
            let parts =
                [("migration", *migration), ("max_moves", max_moves), ("tolerance", *tolerance)];
            parts
                .iter()
                .filter_map(|(name, value)| Some(format!(" {name}={}", (*value)?)))
                .collect()
        }
        Action::Rebalance(Rebalance { max_moves, effort, even, gather_waste }) => {
            let loads = if *even { ", evenly" } else { ", gathering the waste" };
            within(max_moves)
                + &part(" with effort", effort)
                + if even | gather_waste { loads } else { "" }
        }
        Action::Release { at, until, max_moves } => {
            format!(" at {at}{}{}", part(" until", until), within(max_moves))
        }
        Action::Note(note) => format!(" {}={}", name(&note.name), name(&note.text)),
        Action::Rewind { to } => part(" to", to),
        Action::Dispatch { released: true, .. } => " released".into(),
        _ => part(" bin", &action.bin()),
    };
    part("", &action.id().map(|id| name(id))) + &part(" group", &action.group().map(name)) + &rest
}

fn rule(
    Rule { label, max_values, max_items, apart, values, required, cost, exact, together }: &Rule,
) -> String {
    let names = |all: &[String]| Vec::from_iter(all.iter().map(|own| name(own))).join("|");
    let mut terms =
        part(", max values", max_values) + &part(", max items", max_items) + &part(", cost", cost);
    terms.extend(apart.iter().map(|pair| format!(", apart {}", names(pair))));
    terms += &part(", values", &values.as_deref().map(names));
    let flags = [(", required", required), (", exact", exact), (", together", together)];
    terms.extend(flags.into_iter().filter_map(|(text, is_so)| is_so.then_some(text)));
    format!("({}{terms})", name(label))
}

fn labelled(labels: &BTreeMap<String, String>) -> String {
    labels.iter().map(|(label, value)| format!(" {}={}", name(label), name(value))).collect()
}

fn changed(changes: &Changes) -> String {
    let Changes { labels, types, ready, due, penalty, move_cost } = changes;
    let cleared = [
        (" no labels", labels.as_ref().is_some_and(BTreeMap::is_empty)),
        (" in any type", *types == Some(None)),
        (" no ready", *ready == Some(None)),
        (" no due", *due == Some(None)),
        (" no penalty", *penalty == Some(None)),
        (" no move cost", *move_cost == Some(None)),
    ];
    described(&Attributes::default().changed(changes.clone()))
        + &cleared.iter().filter_map(|(text, is_so)| is_so.then_some(*text)).collect::<String>()
}

/// A value after its name, if there is one.
pub(super) fn part(name: &str, value: &Option<impl fmt::Display>) -> String {
    value.as_ref().map_or(String::new(), |value| format!("{name} {value}"))
}

/// All the sizes if there are several, else the first.
fn sizes(first: Size, all: &[Size]) -> String {
    if all.is_empty() { first.to_string() } else { list(all) }
}

fn costs(cost: Option<Size>, bound: Option<Size>) -> String {
    cost.zip(bound)
        .map_or(String::new(), |(cost, bound)| format!(", cost {cost}, cost bound {bound}"))
}

fn described(Attributes { labels, types, ready, due, penalty, move_cost }: &Attributes) -> String {
    let types = types.as_ref().map(|all| Vec::from_iter(all.iter().map(|own| name(own))).join("|"));
    labelled(labels)
        + &part(" in", &types)
        + &part(" ready", ready)
        + &part(" due", due)
        + &part(" penalty", penalty)
        + &part(" move cost", move_cost)
}

/// An id as it is if it is plain, else quoted, with control characters escaped.
pub(super) fn name(id: &str) -> String {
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
