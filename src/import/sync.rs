//! Makes the list of a sync from an input. Items that share an id get numbers which do not depend on the
//! order of the rows, and which are those that the pool knows them by.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::input::{Input, Row};
use super::question::Unreadable;
use crate::model::{Action, Arrival, Attributes, Error, SyncList, limits};
use crate::pool::Pool;

impl Input {
    /// Takes all the rows, as what is open now. The importer must have had `is_sync`.
    ///
    /// # Errors
    ///
    /// A row is wrong or is no arrival, or there are too many.
    pub fn take_list(&mut self, pool: Option<&Pool>) -> Result<SyncList, Unreadable> {
        let mut items = Vec::new();
        for row in self.rows.by_ref() {
            let Row { line, command } = row?;
            let Action::Arrive(item) = command.map_err(|own| Unreadable::at(line, own))?.action
            else {
                return Err(Unreadable::at(
                    line,
                    "a sync takes a list of items, and no other commands",
                ));
            };
            if items.len() == limits::SYNC_ITEMS {
                return Err(Unreadable::at(
                    line,
                    format!("a sync has at most {} items", limits::SYNC_ITEMS),
                ));
            }
            items.push(item);
            self.reading.listed.push(line);
        }
        if self.reading.has_copies {
            number(&mut items, pool).map_err(Unreadable::new)?;
        }
        Ok(SyncList::new(items))
    }
}

/// Gives the items with one label the ids of the live ones, then those of shipped ones, and then new ones.
/// So a list may have the part of an order that has left, or lack it.
fn number(items: &mut [Arrival], pool: Option<&Pool>) -> Result<(), Error> {
    let mut copies = BTreeMap::<String, Vec<&mut Arrival>>::new();
    items.iter_mut().for_each(|item| copies.entry(item.id.to_string()).or_default().push(item));
    let labels = HashSet::<String>::from_iter(copies.keys().cloned());

    // By label and number. The bare label is a number 1 too.
    let mut known = HashMap::<String, Vec<(u64, String)>>::new();
    let note = |known: &mut HashMap<String, Vec<_>>, mut ids: Vec<String>| {
        ids.sort_by_cached_key(|id| split(id, &labels).1);
        ids.into_iter().for_each(|id| {
            known.entry(split(&id, &labels).0.into()).or_default().push((split(&id, &labels).1, id))
        });
    };
    if let Some(pool) = pool {
        let state = pool.state().wait()?;
        let live = state.packing.iter().flat_map(|bin| &bin.items).chain(&state.waiting);
        let live = Vec::from_iter(live.map(|item| item.id.to_string()));
        note(&mut known, live.clone());
        let live = HashSet::<String>::from_iter(live);
        let others = copies.iter().flat_map(|(label, items)| {
            let most = items.len() + known.get(label).map_or(0, Vec::len);
            (1..=most)
                .map(move |number| format!("{label}#{number}"))
                .filter(|id| !labels.contains(id))
                .chain([label.clone()])
        });
        let shipped = pool.shipped(others.filter(|id| !live.contains(id)).collect()).wait()?;
        note(&mut known, shipped);
    }

    for (label, mut items) in copies {
        let mut ids = known.remove(&label).unwrap_or_default();
        let taken = HashSet::<u64>::from_iter(ids.iter().map(|(number, _)| *number));
        let id = |number| {
            (number, if items.len() == 1 { label.clone() } else { format!("{label}#{number}") })
        };
        let new = (1..).filter(|number| !taken.contains(number)).map(id);
        ids.extend(new.filter(|(_, id)| *id == label || !labels.contains(id)).take(items.len()));
        ids.truncate(items.len());
        ids.sort();
        items.sort_by(|a, b| description(a).cmp(&description(b)));
        items.into_iter().zip(ids).for_each(|(item, (_, id))| item.id = id.into());
    }
    Ok(())
}

/// An id's label and number.
fn split<'a>(id: &'a str, labels: &HashSet<String>) -> (&'a str, u64) {
    let numbered =
        id.rsplit_once('#').and_then(|(label, number)| Some((label, number.parse().ok()?)));
    numbered.filter(|_| !labels.contains(id)).unwrap_or((id, 1))
}

fn description(Arrival { size, attributes, .. }: &Arrival) -> impl Ord + '_ {
    let Attributes { labels, types, ready, due, penalty, move_cost } = attributes;
    (&size[..], labels, types, ready, due, penalty, move_cost)
}
