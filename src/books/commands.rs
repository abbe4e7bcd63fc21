//! The first half of a step: what its commands do by themselves.
//!
//! They are all applied before any item is placed. A transaction that fails in this way is carried
//! out **in turn** instead: each command's items get their bins before the next, by interim moves.

use super::event::{Entering, Event, Violation};
use super::identities::Identity;
use super::pending::{Objection, Pending, Target};
use super::{Books, Undo};
use crate::model::{Code, Interim, Note, Refusal, Sums};
use crate::packing::{DOCK, Handle, Packed};

impl Books {
    /// Applies all of an event that has been validated.
    pub fn apply_all(&mut self, event: &Event) -> Result<Pending, Objection> {
        let mut pending = Pending::default();
        for (command, parts) in event.by_command().enumerate() {
            for part in parts {
                self.land_before(&mut pending, part)?;
                self.apply(&mut pending, command, part);
            }
            if let Some(interim) = event.interim() {
                let [first, end] = [command, command + 1]
                    .map(|command| interim.partition_point(|(_, own)| own.after < command));
                self.end_turn(&mut pending)?;
                self.make_interim(&mut pending, parts, &interim[first..end])?;
            }
        }
        self.conclude(pending)
    }

    /// Gives the items so far the places that need no decision.
    pub fn end_turn(&mut self, pending: &mut Pending) -> Result<(), Objection> {
        self.land(pending)?;
        self.loosen_groups(pending);
        let Some(command) = pending.rules else { return Ok(()) };
        self.check_sealed_breaches().map_err(|(_, refusal)| (command, refusal))
    }

    /// Makes the moves after a command's events. As in a step of its own, those that make room count
    /// against the budget.
    pub fn make_interim(
        &mut self,
        pending: &mut Pending,
        events: &[Event],
        moves: &[(Handle, Interim)],
    ) -> Result<(), Objection> {
        let unsettled = self.groups_of(pending.free());
        for &(handle, Interim { after, bin, ref bin_type, .. }) in moves {
            let origin = self.packing.location(handle).bin;
            self.validate_exit(handle, false, "would have to move").map_err(|own| (after, own))?;
            if let Some(event) = events.first().filter(|_| origin != DOCK) {
                let mut size = Sums::default();
                size += self.packing.sizes(self.packing.item(handle));
                let unpaid = |Violation(why)| (after, Refusal::new(Code::OutOfStock, why));
                match self.packing.group(handle).is_some_and(|own| unsettled.contains(&own)) {
                    true => self.ledger.count_outside((1, size)),
                    false => self
                        .ledger
                        .charge(self.settings.budget(), event, (1, size))
                        .map_err(unpaid)?,
                }
            }
            let bin_type = bin_type.as_ref().and_then(|name| self.packing.fleet.find(name));
            pending.placing(handle, origin, after).target = Target::Named(bin, bin_type);
            self.packing.relocate(handle, DOCK);
        }
        self.land(pending)?;
        let returned = pending.placings.iter_mut().filter(|own| own.target == Target::Returned);
        returned.for_each(|own| own.target = Target::Reached);
        self.packing.forget_empty_bins();
        Ok(())
    }

    /// After the last command. An item that a later command has pinned or changed in a drained bin
    /// must still leave it, and is placed like an arrival.
    pub fn conclude(&mut self, mut pending: Pending) -> Result<Pending, Objection> {
        self.end_turn(&mut pending)?;
        for bin in pending.drained.clone() {
            for Packed { handle, pinned, .. } in self.packing.items(bin).to_vec() {
                if pinned || pending.find(handle).is_some() {
                    let placing = pending.placing(handle, bin, pending.last_drain);
                    (placing.target, placing.is_by_hand) = (Target::Any, true);
                    self.packing.relocate(handle, DOCK);
                }
            }
        }
        let groups = match pending.rules {
            Some(_) => self.all_groups(),
            None => self.groups_of(pending.placings.iter().map(|own| own.handle)),
        };
        self.check_group_sizes(groups).map(|()| pending)
    }

    /// Puts earlier commands' items into their named bins, if this command is about a bin or the
    /// stock.
    pub fn land_before(&mut self, pending: &mut Pending, event: &Event) -> Result<(), Objection> {
        match event {
            Event::Seal { .. }
            | Event::Dispatch { .. }
            | Event::Drain { .. }
            | Event::Stock { .. }
            | Event::Refit(_) => self.land(pending),
            _ => Ok(()),
        }
    }

    /// Applies the command at this place, which has been validated.
    pub fn apply(&mut self, pending: &mut Pending, command: usize, event: &Event) {
        match *event {
            Event::Arrive { ref id, ref item, bin, bin_type } => {
                self.ledger.extra_serials += u64::from(pending.first_serial.is_some());
                let serial = self.ledger.seq + self.ledger.extra_serials;
                pending.first_serial.get_or_insert(serial);
                self.enter(item, Identity { id: id.clone(), serial, baseline_bin: 0 }, None);
                self.ledger.turnover += self.packing.sizes(item.packed());
                self.packing.put(item.packed(), DOCK);
                let target = bin.map_or(Target::Any, |bin| Target::Named(bin, bin_type));
                let placing = pending.placing(item.handle, DOCK, command);
                (placing.is_new, placing.target) = (true, target);
            }
            Event::Resize { ref to, .. } => {
                self.amend(pending, command, to);
                self.ledger.turnover += self.packing.sizes(to.packed());
            }
            Event::Update { ref to, .. } => self.amend(pending, command, to),
            Event::Move { handle, bin, bin_type, pin } => {
                let placing = pending.placing(handle, self.packing.location(handle).bin, command);
                (placing.target, placing.is_by_hand) = (Target::Named(bin, bin_type), true);
                self.packing.relocate(handle, DOCK);
                pin.into_iter().for_each(|pinned| self.packing.set_pinned(handle, pinned));
            }
            Event::Depart { handle, .. } => {
                pending.eased.extend(self.bin_of(handle));
                self.ledger.turnover += self.packing.sizes(self.packing.item(handle));
                self.remove(pending, handle);
            }
            Event::Pin { handle, pinned } => {
                pending.eased.extend(self.bin_of(handle));
                self.packing.set_pinned(handle, pinned);
            }
            Event::Seal { bin, sealed } => {
                pending.eased.push(bin);
                self.packing.set_sealed(bin, sealed);
            }
            Event::Dispatch { bin, .. } => self.dispatch(pending, bin),
            Event::Drain { bin, .. } => self.drain(pending, command, bin),
            Event::Budget(budget) => {
                self.ledger.set_budget(self.settings.budget(), budget);
                self.settings.set_budget(budget);
            }
            Event::Release(ref release) => self.begin_release(release),
            Event::Refit(ref refit) => {
                pending.rules = event.calls_for_repair().then_some(command).or(pending.rules);
                self.refit(refit);
            }
            Event::Note(ref note) => {
                let old = self.notes.set(Note::clone(note));
                self.undo.iter_mut().for_each(|undo| undo.push(Undo::Note(old.clone())));
            }
            Event::Stock { .. } | Event::Rebalance(_) | Event::Transaction(_) => {}
        }
        self.restock(event);
    }

    pub(super) fn remove(&mut self, pending: &mut Pending, handle: Handle) {
        let bin = pending.find(handle).map_or(self.packing.location(handle).bin, |own| own.origin);
        let (_, Identity { id, serial, .. }) = self.leave(handle);
        let notes = self.notes.take(&id);
        if let Some(undo) = &mut self.undo {
            undo.extend(notes.into_iter().map(Undo::Note));
        }
        let is_new = pending.first_serial.is_some_and(|first| serial >= first);
        pending.removed.extend((!is_new).then_some((id, bin)));
        pending.forget(handle);
    }

    /// Notes that a bin's number must never be used again.
    pub(super) fn retire(&mut self, bin: u64) {
        self.dispatched.insert(bin);
        self.undo.iter_mut().for_each(|undo| undo.push(Undo::Retire(bin)));
    }

    fn restock(&mut self, event: &Event) {
        for (index, spec) in event.restocks() {
            self.packing.restock(index, spec);
            if self.undo.is_some() {
                continue;
            }
            let serial = |handle| self.identities[handle as usize].as_ref().map(|own| own.serial);
            for (handle, bin) in self.baseline.restock(index, spec, serial) {
                self.identities[handle as usize].iter_mut().for_each(|own| own.baseline_bin = bin);
            }
        }
    }

    /// Changes an item for a resize or an update. If it is pinned or its bin is sealed, it stays:
    /// validation has checked that it fits.
    fn amend(&mut self, pending: &mut Pending, command: usize, to: &Entering) {
        let home = self.packing.location(to.handle);
        let is_sealed = self.packing.sealed().contains(&home.bin);
        let waits = self.packing.shape(self.packing.item(to.handle)).may_wait();
        let group = self.packing.group(to.handle);
        let (item, placing) = (self.change_item(to), pending.placing(to.handle, home.bin, command));
        let is_on_its_way = home.bin == DOCK
            && (!waits || matches!(placing.target, Target::Home(_) | Target::Named(..)));
        if (item.pinned || is_sealed) && !is_on_its_way {
            placing.target = Target::Reached;
            return self.packing.put_back(item, home, is_sealed);
        }
        if matches!(placing.target, Target::Reached | Target::Returned) {
            placing.target = if home.bin == DOCK { Target::Any } else { Target::Home(home.bin) };
        }
        let joins = self.packing.group(to.handle).is_some_and(|now| Some(now) != group);
        if joins && matches!(placing.target, Target::Home(_)) {
            placing.target = Target::Any;
        }
        self.packing.put(item, DOCK);
    }

    fn drain(&mut self, pending: &mut Pending, command: usize, bin: u64) {
        pending.last_drain = command;
        self.packing.set_sealed(bin, false);
        for item in self.packing.items(bin).to_vec().into_iter().filter(|item| item.pinned) {
            self.packing.set_pinned(item.handle, false);
        }
        for placing in &mut pending.placings {
            if self.packing.location(placing.handle).bin == bin {
                self.packing.relocate(placing.handle, DOCK);
                (placing.target, placing.command) = (Target::Any, pending.last_drain);
            }
        }
        pending.drained.push(bin);
        self.retire(bin);
    }

    /// Puts the items whose bins are named into them, and then those that can go home. They have
    /// all come out first, so two items can swap.
    pub fn land(&mut self, pending: &mut Pending) -> Result<(), Objection> {
        let Pending { placings, drained, opened, .. } = pending;
        for placing in placings.iter_mut() {
            let Target::Named(bin, named) = placing.target else { continue };
            let shape = self.packing.shape(self.packing.item(placing.handle));
            self.validate_entry(&shape, bin, named, drained)
                .map_err(|refusal| (placing.command, refusal))?;
            let opening = named.filter(|_| bin != DOCK && self.packing.type_of(bin, &[]).is_none());
            opened.extend(opening.map(|bin_type| (bin, bin_type)));
            opening.into_iter().for_each(|bin_type| self.packing.declare((bin, bin_type)));
            self.packing.relocate(placing.handle, bin);
            placing.target = Target::Reached;
        }
        for placing in placings {
            let Target::Home(bin) = placing.target else { continue };
            let shape = self.packing.shape(self.packing.item(placing.handle));
            placing.target = Target::Any;
            if self.validate_entry(&shape, bin, None, drained).is_ok() {
                self.packing.relocate(placing.handle, bin);
                placing.target = Target::Returned;
            }
        }
        Ok(())
    }
}
