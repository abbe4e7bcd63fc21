//! A history, and the difference between two runs, as text.

use super::table::{Cell, Table, some_of};
use crate::model::{Cause, Size};
use crate::past::{Difference, Event, Figures, History, Kind};
use crate::text::{count, printable};

/// So many of the items that differ in one way are named.
const SHOWN_IDS: usize = 20;

impl History {
    /// A line for each event. Items that have the same happen to them in one step share a line.
    pub fn text(&self) -> String {
        let is_alike = |one: &Event, other: &Event| {
            (one.seq, &one.meta, one.id.is_some()) == (other.seq, &other.meta, other.id.is_some())
                && told(one) == told(other)
        };
        let row = |events: &[Event]| {
            let (event, ids) =
                (&events[0], Vec::from_iter(events.iter().flat_map(|own| own.id.clone())));
            let meta = event.meta.as_deref().cloned().unwrap_or_default();
            let ids = (self.id.is_none() && !ids.is_empty()).then(|| some_of(&ids, 3));
            let [at, by, note] = [Cell::text(meta.at), Cell::text(meta.by), Cell::text(meta.note)];
            vec![
                Cell::Number(event.seq.into()),
                at,
                by,
                Cell::text(ids),
                Cell::Text(told(event)),
                note,
            ]
        };
        let header = vec!["Step", "At", "By", "Items", "Event", "Note"];
        Table { header, rows: self.events.chunk_by(is_alike).map(row).collect() }.text()
    }
}

fn told(Event { event, id, from, bin, bin_type, at, cause, .. }: &Event) -> String {
    let place = |bin: &Option<u64>| bin.map_or("the dock".into(), |bin| format!("bin {bin}"));
    let mut text = match event {
        _ if id.is_none() => format!("{} {event}", place(bin)),
        Kind::Moved => format!("moved from {} to {}", place(from), place(bin)),
        Kind::Late => "late".into(),
        _ => format!("{event} {} {}", if bin.is_some() { "in" } else { "on" }, place(bin)),
    };
    text.extend(bin_type.as_ref().map(|name| format!(" ({name})")));
    text.extend(at.as_ref().map(|at| format!(", wave {at}")));
    let goes_without_saying = *cause == Cause::Command || at.is_some();
    text.extend((!goes_without_saying).then(|| format!(", {cause}")));
    text
}

impl Difference {
    /// Where the two part, their figures, and the items that differ.
    pub fn text(&self) -> String {
        if self.same {
            return "no difference\n".into();
        }
        type Read = fn(&Figures) -> Option<Size>;
        let figures: [(_, Read); 6] = [
            ("last step", |own| Some(own.seq.into())),
            ("bins shipped", |own| Some(own.shipped.into())),
            ("bill", |own| own.bill),
            ("items unshipped", |own| Some(own.unshipped.into())),
            ("bins in use", |own| Some(own.bins.into())),
            ("cost of those", |own| own.cost),
        ];
        let rows = figures
            .into_iter()
            .filter_map(|(name, read)| compared(name, read(&self.first), read(&self.second)));
        let table = Table { header: vec!["", "First", "Second", "Change"], rows: rows.collect() };
        let kinds = [
            ("with others now", &self.regrouped),
            ("with the same, but otherwise changed", &self.changed),
            ("only in the first", &self.removed),
            ("only in the second", &self.added),
        ];
        let items = kinds.iter().filter(|(_, ids)| !ids.is_empty()).map(|(what, ids)| {
            format!(
                "{} {what}: {}\n",
                count(ids.len() as u64, "item"),
                printable(&some_of(ids, SHOWN_IDS))
            )
        });
        let step = self.step.map(|seq| format!("they part at step {seq}\n"));
        let parts =
            step.into_iter().chain([table.text(), items.collect()]).filter(|own| !own.is_empty());
        Vec::from_iter(parts).join("\n")
    }
}

/// A row with two figures and their difference, unless neither is there.
pub(super) fn compared(name: &str, first: Option<Size>, second: Option<Size>) -> Option<Vec<Cell>> {
    let change =
        first.zip(second).filter(|(first, second)| first != second).map(|(first, second)| {
            Cell::Change(((second.to_f64() - first.to_f64()) * 1e6).round() / 1e6)
        });
    first.or(second).map(|_| {
        vec![
            Cell::Text(name.into()),
            Cell::number(first),
            Cell::number(second),
            change.unwrap_or(Cell::Empty),
        ]
    })
}
