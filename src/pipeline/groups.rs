//! A command about a group is that command for each of its items.

use super::checks::check_name;
use super::validation::Bench;
use crate::books::{Books, Objection};
use crate::model::{Action, Code, Refusal, Transfer, limits};
use crate::packing::Handle;

pub(super) fn carry_out(bench: &mut Bench<'_>, action: &Action) -> Result<(), Objection> {
    let index = bench.index;
    let members = members(bench.books, action).map_err(|refusal| (index, refusal))?;
    if bench.parts.len() + members.len() > 2 * limits::SYNC_ITEMS {
        let message = format!("a transaction is about at most {} items", 2 * limits::SYNC_ITEMS);
        return Err((index, Refusal::new(Code::LimitExceeded, message)));
    }
    members.into_iter().try_for_each(|handle| {
        let verdict = bench.examiner(Some(handle)).examine(&for_item(bench.books, action, handle));
        bench.carry_out(verdict.map_err(|refusal| (index, refusal))?.event())
    })
}

fn members(books: &Books, action: &Action) -> Result<Vec<Handle>, Refusal> {
    let value = action.group().unwrap_or("");
    if action.id().is_some() {
        return Err(Refusal::new(Code::InvalidCommand, r#"give "id" or "group", not both"#));
    }
    check_name("group", value, limits::NAME_BYTES)?;
    let key = books.packing.fleet.group(value);
    let members = Vec::from_iter(key.into_iter().flat_map(|own| books.members(own)));
    let why = if key.is_some() { "" } else { ", which has no together rule" };
    let unknown =
        || Refusal::new(Code::UnknownGroup, format!("group {value:?} is not in the pool{why}"));
    Some(members).filter(|own| !own.is_empty()).ok_or_else(unknown)
}

fn for_item(books: &Books, action: &Action, handle: Handle) -> Action {
    let (id, group, packing) = (Some(books.id(handle).clone()), None, &books.packing);
    match action.clone() {
        Action::Depart { .. } => Action::Depart { id, group },
        Action::Pin { .. } => Action::Pin { id, group },
        Action::Unpin { .. } => Action::Unpin { id, group },
        Action::Move(own) => {
            // No item is parted from the others, so none is pinned for that.
            let pin = own.pin.or((!packing.item(handle).pinned).then_some(false));
            Action::Move(Transfer { id, group, pin, ..own })
        }
        Action::Update { mut changes, .. } => {
            // New labels that say nothing of the group leave it a group.
            let old = packing.goods(handle).map(|own| &own.attributes.labels);
            if let (Some(rule), Some(labels)) = (packing.fleet.together(), &mut changes.labels) {
                let kept = old
                    .and_then(|own| rule.value_in(own))
                    .filter(|_| rule.value_in(labels).is_none());
                labels.extend(kept.map(|value| (rule.label.clone(), value.into())));
            }
            Action::Update { id, group, changes }
        }
        other => other,
    }
}
