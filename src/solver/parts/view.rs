//! Shows a step to a planner as one about parts, and says what its plan means for the items.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::staging::Stage;
use super::{Loose, Part, Parts, eviction, parts_of};
use crate::books::{Books, Event, Objection, Pending};
use crate::model::Rebalance;
use crate::packing::{Changed, Handle, Packing};
use crate::solver::difference::Difference;

/// A step, as a planner sees it.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Scene<'a> {
    pub event: &'a Event,
    pub pending: &'a Pending,
    /// Whether groups have been joined.
    pub has_joins: bool,
}

/// Runs `plan` on books that have parts for their items. It must leave those where they are to go.
/// Afterwards the books and the `kept` parts are as they were.
///
/// If it finds no place for a part, it gets a second try, with parts cut for the bins that are left.
pub(in crate::solver) fn view<T>(
    kept: Option<&mut Parts>,
    books: &mut Books,
    (event, pending): (&Event, &Pending),
    mut plan: impl FnMut(&mut Books, Scene<'_>) -> Result<T, Objection>,
) -> Result<(T, Difference), Objection> {
    let drained =
        pending.drained.iter().flat_map(|bin| books.packing.items(*bin)).map(|item| item.handle);
    // Commands that were carried out in turn have placed their items. What is left of those waits.
    let free = pending.free().filter(|_| event.interim().is_none());
    let loose = Loose::from_iter(free.chain(drained).chain(eviction::evictees(books, pending)?));
    let (mut changed, mut anew) = (books.packing.changed(), None);
    changed.items.extend(&loose);
    let parts = match kept.filter(|_| !changed.is_refitted) {
        Some(parts) => parts,
        None => {
            changed = Changed::default();
            anew.insert(Parts::without(books, &loose))
        }
    };
    let savepoint = parts.packing.save();
    let bins = parts.update(books, changed, &loose);

    let mut attempt = |is_short: bool| {
        let savepoint = parts.packing.save();
        let mut stage = Stage::set(books, pending, &loose, parts);
        let moves = moves_for_joins(event).filter(|_| !is_short).map_or(0, |most| stage.join(most));
        let has_second_try = !is_short && (moves > 0 || stage.may_be_cut());
        if is_short {
            stage.cut_for_the_stock();
        }
        let (staged, made, event) =
            (stage.pending(), stage.made, as_seen(&books.packing, event, moves));

        std::mem::swap(&mut books.packing, &mut parts.packing);
        let planned = plan(books, Scene { event: &event, pending: &staged, has_joins: moves > 0 });
        std::mem::swap(&mut books.packing, &mut parts.packing);
        let planned = planned.map(|own| (own, for_items(books, &parts.packing, made, &loose)));
        parts.packing.restore(savepoint);
        planned.map_err(|objection| (objection, has_second_try))
    };
    let planned = attempt(false).or_else(|(objection, has_second_try)| {
        has_second_try.then(|| attempt(true).ok()).flatten().ok_or(objection)
    });
    parts.packing.restore(savepoint);
    parts.sort(&bins);
    planned
}

/// The most moves that a step may make to join split groups, if it joins them.
fn moves_for_joins(event: &Event) -> Option<u64> {
    match event {
        Event::Rebalance(_) | Event::Release(_) => event.own_limit(),
        _ => event
            .own_limit()
            .filter(|most| *most == u64::MAX && (event.rebalances() || event.calls_for_repair())),
    }
}

/// The event without the moves that are `spent`. A group that arrives or departs does so as one item.
fn as_seen<'a>(packing: &Packing, event: &'a Event, spent: u64) -> Cow<'a, Event> {
    let less = |most: Option<u32>| most.map(|most| most - spent as u32);
    let subject = |part: &Event| match part {
        Event::Arrive { item, bin: None, .. } => Some((true, packing.group(item.handle)?)),
        Event::Depart { handle, .. } => Some((false, packing.group(*handle)?)),
        _ => None,
    };
    match (event, event.parts()) {
        (Event::Rebalance(own), _) => {
            Cow::Owned(Event::Rebalance(Rebalance { max_moves: less(own.max_moves), ..*own }))
        }
        (Event::Release(own), _) => {
            let mut own = own.clone();
            own.max_moves = less(own.max_moves);
            Cow::Owned(Event::Release(own))
        }
        (_, [first, rest @ ..])
            if event.interim().is_none()
                && subject(first).is_some()
                && rest.iter().all(|own| subject(own) == subject(first)) =>
        {
            Cow::Borrowed(first)
        }
        _ => Cow::Borrowed(event),
    }
}

/// Where the items go, if the parts go where the present trial has left them.
fn for_items(
    books: &Books,
    parts: &Packing,
    made: FxHashMap<Handle, Part>,
    loose: &Loose,
) -> Difference {
    let (real, mut ends) = (&books.packing, Vec::new());
    let (mut seen, mut others) = (FxHashSet::default(), FxHashMap::default());
    for handle in
        parts.changed().items.into_iter().filter(|own| parts.holds(*own) && seen.insert(*own))
    {
        let bin = parts.location(handle).bin;
        let part = made.get(&handle).or_else(|| {
            let group = real.group(handle).filter(|_| real.location(handle).bin != bin)?;
            let all = others.entry(group).or_insert_with(|| parts_of(books, group, loose));
            all.iter().find(|part| part[0] == handle)
        });
        let items = part.map_or(std::slice::from_ref(&handle), |own| own).iter();
        let bin_type = parts.type_of(bin, &[]).unwrap_or(0);
        ends.extend(
            items.filter(|own| real.location(**own).bin != bin).map(|own| ((*own, bin), bin_type)),
        );
    }
    Difference { ends }
}
