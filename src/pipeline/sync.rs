//! A sync is the departures, changes and arrivals by which the pool differs from its list.

use rustc_hash::FxHashSet;

use super::checks::{check_name, describe, measure};
use super::validation::Bench;
use crate::books::{Books, Entering, Event, Objection, Synced};
use crate::model::{Arrival, Attributes, Code, Refusal, SyncList, limits};
use crate::packing::Handle;

/// Without `max_departures`, so many items may depart even if that is more than half.
const FEW_DEPARTURES: u64 = 20;

/// `listed` has the handle of each of its items that is live.
pub(super) fn carry_out(
    bench: &mut Bench<'_>,
    list: &SyncList,
    listed: &[Option<Handle>],
) -> Result<Synced, Objection> {
    let (index, mut synced) = (bench.index, Synced::default());
    let refused = |at: usize, refusal: Refusal| (index, refusal.of_listed(at, &list.items[at].id));
    let missing = missing(bench.books, list, listed).map_err(|refusal| (index, refusal))?;
    let (sealed, missing): (Vec<_>, Vec<_>) =
        missing.into_iter().partition(|own| is_sealed(bench.books, *own));
    guard(list, missing.len() as u64, bench.books.packing.item_count())
        .map_err(|own| (index, own))?;
    for handle in missing {
        synced.removed.push(bench.books.id(handle).clone());
        bench.carry_out(Event::Depart { handle, size: bench.books.packing.item(handle).size })?;
    }

    let (mut changes, mut new) = (Vec::new(), Vec::new());
    for (at, (item, handle)) in list.items.iter().zip(listed).enumerate() {
        let Some(handle) = *handle else {
            if bench.books.shipped.has(&item.id) {
                synced.shipped.push(item.id.clone())
            } else {
                new.push(at)
            }
            continue;
        };
        match change(bench.books, handle, item) {
            Ok(None) => {}
            _ if is_sealed(bench.books, handle) => synced.conflicts.push(item.id.clone()),
            Ok(Some(to)) => changes.push((at, to)),
            Err(refusal) => return Err(refused(at, refusal)),
        }
    }
    synced.conflicts.extend(sealed.into_iter().map(|handle| bench.books.id(handle).clone()));
    synced.changed.extend(changes.iter().map(|(at, _)| list.items[*at].id.clone()));
    // A pinned item keeps its place if there is room once the others are out.
    changes.sort_by_key(|(_, to)| bench.books.packing.item(to.handle).pinned);
    for (at, to) in changes {
        amend(bench, to).map_err(|(_, refusal)| refused(at, refusal))?;
    }
    for at in new {
        let item = &list.items[at];
        let named = check_name("id", &item.id, limits::ID_BYTES);
        let verdict = named.and_then(|()| bench.examiner(None).examine_arrival(item));
        bench.carry_out(verdict.map_err(|refusal| refused(at, refusal))?.event())?;
        synced.added.push(item.id.clone());
    }
    Ok(synced)
}

/// Checks the list as a whole. Returns the live items that it lacks, in order of arrival.
fn missing(
    books: &Books,
    list: &SyncList,
    listed: &[Option<Handle>],
) -> Result<Vec<Handle>, Refusal> {
    if list.items.len() > limits::SYNC_ITEMS {
        let message =
            format!("a sync has at most {} items, not {}", limits::SYNC_ITEMS, list.items.len());
        return Err(Refusal::new(Code::LimitExceeded, message));
    }
    let (mut live, mut new) = (FxHashSet::default(), std::collections::HashSet::new());
    live.reserve(listed.len());
    for (at, (Arrival { id, bin, bin_type, .. }, handle)) in
        list.items.iter().zip(listed).enumerate()
    {
        let refusal = if !handle.map_or_else(|| new.insert(id), |own| live.insert(own)) {
            Refusal::new(Code::DuplicateId, format!("item {id:?} is in the list twice"))
        } else if bin.is_some() || bin_type.is_some() {
            Refusal::new(Code::InvalidCommand, r#"a sync takes no "bin" or "type""#)
        } else {
            continue;
        };
        return Err(refusal.of_listed(at, id));
    }
    let handles = books.handles().take_while(|_| !list.partial);
    let mut missing = Vec::from_iter(handles.filter(|handle| !live.contains(handle)));
    missing.sort_by_key(|handle| books.serial(*handle));
    Ok(missing)
}

/// An export that was cut short must not cancel the day.
fn guard(list: &SyncList, departures: u64, items: u64) -> Result<(), Refusal> {
    if departures <= list.max_departures.unwrap_or(FEW_DEPARTURES.max(items / 2)) {
        return Ok(());
    }
    let message = format!(
        "the list lacks {departures} of the {items} items; if they are to go, set max_departures to {departures}"
    );
    Err(Refusal::new(Code::TooManyDepartures, message))
}

fn is_sealed(books: &Books, handle: Handle) -> bool {
    books.packing.sealed().contains(&books.packing.location(handle).bin)
}

/// What a live item becomes, unless it is as listed.
fn change(books: &Books, handle: Handle, listed: &Arrival) -> Result<Option<Entering>, Refusal> {
    let (packing, fleet, none) = (&books.packing, &books.packing.fleet, Attributes::default());
    let attributes = packing.goods(handle).map_or(&none, |goods| &goods.attributes);
    let has_size = listed.size.len() == fleet.dimensions.len()
        && fleet.ticks(&listed.size) == packing.sizes(packing.item(handle));
    if has_size && listed.attributes == *attributes {
        return Ok(None);
    }
    // Its types may only be in another order.
    let description = describe(fleet, &listed.attributes)?;
    let differs = !has_size || description.1 != *attributes;
    differs
        .then(|| measure(&books.settings, fleet, (&listed.id, handle), &listed.size, description))
        .transpose()
}

/// The list is right about the item, so its pin ends if it no longer fits.
fn amend(bench: &mut Bench<'_>, to: Entering) -> Result<(), Objection> {
    let (packing, handle) = (&bench.books.packing, to.handle);
    let (item, spans) = (packing.item(handle), to.goods.as_ref().map(|own| own.shape.spans));
    let is_resized =
        item.size != to.size || spans.is_some_and(|own| own != packing.shape(item).spans);
    if item.pinned && !bench.books.stays(&to) {
        bench.carry_out(Event::Pin { handle, pinned: false })?;
    }
    let from = item.size;
    bench.carry_out(if is_resized {
        Event::Resize { from, to }
    } else {
        Event::Update { from, to }
    })
}
