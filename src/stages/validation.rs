//! Answers intake's question against the real bins. A joint step is tried out, and taken back.

use std::collections::BTreeMap;

use super::examiner::{Examiner, Known, Verdict};
use crate::model::{Code, Interim, ItemId, Refusal};
use crate::packing::{Books, Event, Handle, Joint, Objection, Transaction};

/// The live items that a transaction is about.
pub(super) type Handles = BTreeMap<ItemId, Handle>;

/// Gives the interim moves after the command of some index, or `None` if an item has no place.
pub(super) type Turn<'a> = &'a mut dyn FnMut(
    &mut Books,
    usize,
    &Event,
    &Joint,
    &Handles,
) -> Option<Vec<(Handle, Interim)>>;

/// `has_place` sees the books once a joint step's commands are applied, and may still object.
pub(super) fn validate(
    books: &mut Books,
    mut event: Event,
    has_place: impl FnOnce(&mut Books, &Event, &Joint) -> Result<(), Objection>,
) -> Result<Event, Refusal> {
    if !event.is_joint() {
        return books.validate(event, false);
    }
    books.tentatively(|books| {
        if let Event::Transaction(transaction) = &mut event {
            let named = |(index, refusal): Objection| refusal.of_command(index);
            let joint = examine(books, transaction, None).map_err(named)?;
            has_place(books, &event, &joint).map_err(named)?;
        } else {
            event = books.validate(event, true)?;
            let joint = books.join_all(&event).map_err(|(_, refusal)| refusal)?;
            has_place(books, &event, &joint).map_err(|(_, refusal)| refusal)?;
        }
        Ok(event)
    })
}

/// For a transaction whose commands each get their items placed before the next.
pub(super) fn validate_in_turn(
    books: &mut Books,
    mut transaction: Box<Transaction>,
    turn: Turn<'_>,
) -> Result<Event, Refusal> {
    books
        .tentatively(|books| examine(books, &mut transaction, Some(turn)))
        .map(|_| Event::Transaction(transaction))
        .map_err(|(index, refusal)| refusal.of_command(index))
}

/// Examines, validates and applies each command.
fn examine(
    books: &mut Books,
    transaction: &mut Transaction,
    mut turn: Option<Turn<'_>>,
) -> Result<Joint, Objection> {
    let Transaction { commands, known, unused, parts, interim } = transaction;
    let mut handles: Handles = known.drain(..).collect();
    let (mut joint, mut unused) = (Joint::default(), unused.drain(..).peekable());
    for (index, command) in commands.iter().enumerate() {
        let packing = &books.packing;
        let handle = command.action.id().and_then(|id| handles.get(id)).copied();
        let known = |handle| Known {
            handle,
            size: packing.item(handle).size,
            goods: packing.goods(handle),
        };
        let examiner = Examiner {
            settings: &books.settings,
            fleet: &packing.fleet,
            items: packing.item_count() as usize,
            next_handle: unused.peek().copied().unwrap_or_default(),
            named: handle.filter(|handle| books.serial(*handle).is_some()).map(known),
        };
        let event = match examiner.examine(&command.action).map_err(|refusal| (index, refusal))? {
            Verdict::Ready(event) | Verdict::Ask(event) => event,
            Verdict::Repeat(_) => unreachable!("only intake knows keys"),
        };
        books.land_before(&mut joint, &event)?;
        let event = books.validate(event, true).map_err(|refusal| (index, refusal))?;
        if let Event::Arrive { id, .. } = &event {
            handles.extend(unused.next().map(|handle| (id.clone(), handle)));
        }
        books.join(&mut joint, index, &event);
        if let Some(turn) = &mut turn {
            books.land(&mut joint)?;
            let homeless = || (index, Refusal::new(Code::OutOfStock, "its item has no place"));
            let moves = turn(books, index, &event, &joint, &handles).ok_or_else(homeless)?;
            books.make_interim(&mut joint, &event, &moves)?;
            interim.get_or_insert_default().extend(moves);
        }
        parts.push(event);
    }
    books.conclude(joint)
}
