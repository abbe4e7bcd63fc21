//! Answers intake's question against the real bins. The commands are tried out, and taken back.

use std::collections::BTreeMap;

use super::examiner::{Examiner, Known, Verdict};
use crate::books::{Books, Event, Objection, Pending, Transaction};
use crate::model::{Code, Interim, ItemId, Refusal};
use crate::packing::Handle;

/// The live items that a transaction is about.
pub(super) type Handles = BTreeMap<ItemId, Handle>;

/// Gives the interim moves after the command of some index, or `None` if an item has no place.
pub(super) type Turn<'a> = &'a mut dyn FnMut(
    &mut Books,
    usize,
    &Event,
    &Pending,
    &Handles,
) -> Option<Vec<(Handle, Interim)>>;

/// `check_room` sees the books once the commands are applied, and may still object.
pub(super) fn validate(
    books: &mut Books,
    mut event: Event,
    check_room: impl FnOnce(&mut Books, &Event, &Pending) -> Result<(), Objection>,
) -> Result<Event, Refusal> {
    let is_transaction = matches!(event, Event::Transaction(_));
    let validated = books.tentatively(|books| {
        let pending = if let Event::Transaction(transaction) = &mut event {
            examine(books, transaction, None)?
        } else {
            event = books.validate(event).map_err(|refusal| (0, refusal))?;
            books.apply_all(&event)?
        };
        check_room(books, &event, &pending).map(|()| event)
    });
    validated.map_err(|(at, refusal)| if is_transaction { refusal.of_command(at) } else { refusal })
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
) -> Result<Pending, Objection> {
    let Transaction { commands, known, unused, parts, interim } = transaction;
    let mut handles: Handles = known.drain(..).collect();
    let (mut pending, mut unused) = (Pending::default(), unused.drain(..).peekable());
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
        books.land_before(&mut pending, &event)?;
        let event = books.validate(event).map_err(|refusal| (index, refusal))?;
        if let Event::Arrive { id, .. } = &event {
            handles.extend(unused.next().map(|handle| (id.clone(), handle)));
        }
        books.apply(&mut pending, index, &event);
        if let Some(turn) = &mut turn {
            books.land(&mut pending)?;
            let homeless = || (index, Refusal::new(Code::OutOfStock, "its item has no place"));
            let moves = turn(books, index, &event, &pending, &handles).ok_or_else(homeless)?;
            books.make_interim(&mut pending, &event, &moves)?;
            interim.get_or_insert_default().extend(moves);
        }
        parts.push(event);
    }
    books.conclude(pending)
}
