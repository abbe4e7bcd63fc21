//! Answers intake's question against the real bins. The commands are tried out, and taken back.

use std::collections::BTreeMap;

use super::examiner::{Examiner, Known};
use super::{groups, sync};
use crate::books::{Books, Event, Objection, Pending, Transaction};
use crate::model::{Action, Code, Interim, ItemId, Refusal};
use crate::packing::Handle;

/// The live items that a transaction is about.
pub(super) type Handles = BTreeMap<ItemId, Handle>;

/// Gives the interim moves after the command of some index, or `None` if an item has no place.
pub(super) type Turn<'a> = &'a mut dyn FnMut(
    &mut Books,
    usize,
    &[Event],
    &Pending,
    &Handles,
) -> Option<Vec<(Handle, Interim)>>;

/// `check_room` sees the books once the commands are applied, and may still object.
pub(super) fn validate(
    books: &mut Books,
    mut event: Event,
    check_room: impl FnOnce(&mut Books, &Event, &Pending) -> Result<(), Objection>,
) -> Result<Event, Refusal> {
    let is_transaction = matches!(&event, Event::Transaction(own) if !own.is_bare);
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
    let Transaction { commands, known, unused, listed, parts, ends, synced, interim, .. } =
        transaction;
    let (mut handles, mut pending) = (Handles::from_iter(known.drain(..)), Pending::default());
    unused.reverse();
    for (index, command) in commands.iter().enumerate() {
        let first = parts.len();
        let mut bench = Bench { books, pending: &mut pending, index, unused, parts };
        match &command.action {
            Action::Sync(list) => {
                *synced = Some(sync::carry_out(&mut bench, list, &std::mem::take(listed))?)
            }
            Action::Dispatch { bin: None, released: true } => {
                for bin in Vec::from_iter(bench.books.released_bins()) {
                    bench.carry_out(Event::Dispatch { bin, items: Vec::new(), restock: None })?;
                }
            }
            action if action.group().is_some() => groups::carry_out(&mut bench, action)?,
            action => {
                let handle = action.id().and_then(|id| handles.get(id)).copied();
                let verdict = bench.examiner(handle).examine(action);
                bench.carry_out(verdict.map_err(|refusal| (index, refusal))?.event())?;
            }
        }
        for part in parts[first..].iter().filter(|_| commands.len() > 1) {
            if let Event::Arrive { id, item, .. } = part {
                handles.insert(id.clone(), item.handle);
            }
        }
        ends.push(parts.len());
        if let Some(turn) = &mut turn {
            books.end_turn(&mut pending)?;
            let homeless = || (index, Refusal::new(Code::OutOfStock, "its item has no place"));
            let moves =
                turn(books, index, &parts[first..], &pending, &handles).ok_or_else(homeless)?;
            books.make_interim(&mut pending, &parts[first..], &moves)?;
            interim.get_or_insert_default().extend(moves);
        }
    }
    books.conclude(pending)
}

/// The books, as one command of a transaction meets them.
pub(super) struct Bench<'a> {
    pub books: &'a mut Books,
    pending: &'a mut Pending,
    /// The command's place.
    pub index: usize,
    /// The handles for arrivals, the next one last.
    unused: &'a mut Vec<Handle>,
    /// The transaction's events so far.
    pub parts: &'a mut Vec<Event>,
}

impl Bench<'_> {
    /// For an action about this item, which may have left.
    pub fn examiner(&self, handle: Option<Handle>) -> Examiner<'_> {
        let (books, packing) = (&*self.books, &self.books.packing);
        let known = |handle| Known {
            handle,
            size: packing.item(handle).size,
            goods: packing.goods(handle),
        };
        Examiner {
            settings: &books.settings,
            fleet: &packing.fleet,
            items: packing.item_count() as usize,
            next_handle: self.unused.last().copied().unwrap_or_default(),
            named: handle.filter(|handle| books.serial(*handle).is_some()).map(known),
        }
    }

    /// Validates and applies an event.
    pub fn carry_out(&mut self, event: Event) -> Result<(), Objection> {
        self.books.land_before(self.pending, &event)?;
        let event = self.books.validate(event).map_err(|refusal| (self.index, refusal))?;
        self.unused.pop_if(|_| matches!(event, Event::Arrive { .. }));
        self.books.apply(self.pending, self.index, &event);
        self.parts.push(event);
        Ok(())
    }
}
