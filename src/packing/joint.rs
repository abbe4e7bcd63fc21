//! A joint step: one whose commands are first all applied, and whose items are then placed together.
//!
//! Transactions and changes by hand are joint, and so is any step that places an item with a price.
//! Its items stand on the dock meanwhile, whether or not they may stay there.
//!
//! A transaction that fails in this way is carried out **in turn** instead: each command's items get
//! their bins before the next command, by interim moves.

use super::bins::{DOCK, Opening};
use super::books::Books;
use super::event::{Entering, Event, Handle, Packed, Violation};
use crate::model::{Code, Interim, Refusal, Sums, TypeIndex};

#[derive(Default)]
pub(crate) struct Joint {
    /// The items that its commands place, in order.
    pub placings: Vec<Placing>,
    /// The bins that must be emptied, and those that items have left.
    pub drained: Vec<u64>,
    pub eased: Vec<u64>,
    /// The new bins that its commands name.
    pub(super) opened: Vec<Opening>,
    has_had_arrival: bool,
    /// The place of the last command that drained a bin.
    last_drain: usize,
}

#[derive(Clone)]
pub(crate) struct Placing {
    pub handle: Handle,
    /// The place of the last command that was about it.
    pub command: usize,
    pub(super) origin: u64,
    pub(super) is_by_hand: bool,
    wish: Wish,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wish {
    Any,
    /// The bin that it was in, if that still takes it.
    Home(u64),
    Named(u64, Option<TypeIndex>),
    /// It is where it is to stay.
    Met,
}

/// With the place of the command that is refused.
pub(crate) type Objection = (usize, Refusal);

impl Placing {
    /// Whether it is left to the policy.
    pub fn is_free(&self) -> bool {
        self.wish == Wish::Any
    }
}

impl Joint {
    /// For a step that places nothing, but may have left room in a bin.
    pub fn around(bin: Option<u64>) -> Joint {
        Joint { eased: bin.into_iter().collect(), ..Joint::default() }
    }

    /// What one command has left to be placed.
    pub fn of_command(&self, command: usize) -> Joint {
        let own = self.placings.iter().filter(|placing| placing.command == command);
        Joint {
            placings: own.cloned().collect(),
            drained: self.drained.clone(),
            ..Joint::default()
        }
    }

    fn placing(&mut self, handle: Handle, origin: u64, command: usize) -> &mut Placing {
        let at = self.placings.iter().position(|own| own.handle == handle).unwrap_or_else(|| {
            let wish = if origin == DOCK { Wish::Any } else { Wish::Met };
            self.placings.push(Placing { handle, command, origin, is_by_hand: false, wish });
            self.placings.len() - 1
        });
        self.placings[at].command = command;
        &mut self.placings[at]
    }
}

impl Books {
    /// Applies all of an event that has been validated.
    pub(crate) fn join_all(&mut self, event: &Event) -> Result<Joint, Objection> {
        let mut joint = Joint::default();
        for (command, part) in event.parts().iter().enumerate() {
            self.land_before(&mut joint, part)?;
            self.join(&mut joint, command, part);
            if let Some(interim) = event.interim() {
                let [first, end] = [command, command + 1]
                    .map(|command| interim.partition_point(|(_, own)| own.after < command));
                self.land(&mut joint)?;
                self.make_interim(&mut joint, part, &interim[first..end])?;
            }
        }
        self.conclude(joint)
    }

    /// Ends a command's turn. As in a step of its own, moves that make room count against the budget.
    pub(crate) fn make_interim(
        &mut self,
        joint: &mut Joint,
        event: &Event,
        moves: &[(Handle, Interim)],
    ) -> Result<(), Objection> {
        for &(handle, Interim { after, bin, ref bin_type, .. }) in moves {
            let origin = self.packing.location(handle).bin;
            self.validate_exit(handle, false, "would have to move").map_err(|own| (after, own))?;
            if origin != DOCK {
                let mut size = Sums::default();
                size += self.packing.sizes(self.packing.item(handle));
                let unpaid = |Violation(why)| (after, Refusal::new(Code::OutOfStock, why));
                self.charge(event, 1, size).map_err(unpaid)?;
            }
            let bin_type = bin_type.as_ref().and_then(|name| self.packing.fleet.find(name));
            joint.placing(handle, origin, after).wish = Wish::Named(bin, bin_type);
            self.packing.relocate(handle, DOCK);
        }
        self.land(joint)?;
        self.packing.forget_empty_bins();
        Ok(())
    }

    /// After the last command. An item that a later command has pinned or changed in a drained bin
    /// must still leave it, and is placed like an arrival.
    pub(crate) fn conclude(&mut self, mut joint: Joint) -> Result<Joint, Objection> {
        self.land(&mut joint)?;
        for bin in joint.drained.clone() {
            for Packed { handle, pinned, .. } in self.packing.items(bin).to_vec() {
                if pinned || joint.placings.iter().any(|placing| placing.handle == handle) {
                    let placing = joint.placing(handle, bin, joint.last_drain);
                    (placing.wish, placing.is_by_hand) = (Wish::Any, true);
                    self.packing.relocate(handle, DOCK);
                }
            }
        }
        Ok(joint)
    }

    /// A command about a bin or the stock must find the items before it in their bins.
    pub(crate) fn land_before(
        &mut self,
        joint: &mut Joint,
        event: &Event,
    ) -> Result<(), Objection> {
        match event {
            Event::Seal { .. }
            | Event::Dispatch { .. }
            | Event::Drain { .. }
            | Event::Stock { .. } => self.land(joint),
            _ => Ok(()),
        }
    }

    pub(crate) fn join(&mut self, joint: &mut Joint, command: usize, event: &Event) {
        match *event {
            Event::Arrive { ref id, ref item, bin, bin_type } => {
                let is_further = std::mem::replace(&mut joint.has_had_arrival, true);
                self.totals.extra_serials += u64::from(is_further);
                self.arrive(id, item);
                self.packing.put(item.packed(), DOCK);
                let wish = bin.map_or(Wish::Any, |bin| Wish::Named(bin, bin_type));
                joint.placing(item.handle, DOCK, command).wish = wish;
            }
            Event::Resize { ref to, .. } => {
                self.amend(joint, command, to);
                self.totals.turnover += self.packing.sizes(to.packed());
            }
            Event::Update { ref to, .. } => self.amend(joint, command, to),
            Event::Move { handle, bin, bin_type, pin } => {
                let placing = joint.placing(handle, self.packing.location(handle).bin, command);
                (placing.wish, placing.is_by_hand) = (Wish::Named(bin, bin_type), true);
                self.packing.relocate(handle, DOCK);
                pin.into_iter().for_each(|pinned| self.packing.set_pinned(handle, pinned));
            }
            Event::Drain { bin, .. } => {
                joint.last_drain = command;
                self.drain(joint, bin);
            }
            Event::Depart { .. } | Event::Dispatch { .. } => {
                joint.eased.extend(self.apply(event));
                joint.placings.retain(|placing| self.serial(placing.handle).is_some());
            }
            _ => joint.eased.extend(self.apply(event)),
        }
        self.restock(event);
    }

    /// An item that is pinned or under a seal stays, as validation has made sure that it can.
    fn amend(&mut self, joint: &mut Joint, command: usize, to: &Entering) {
        let home = self.packing.location(to.handle);
        let is_sealed = self.packing.sealed().contains(&home.bin);
        let waits = self.packing.shape(self.packing.item(to.handle)).may_wait();
        let (item, placing) = (self.change_item(to), joint.placing(to.handle, home.bin, command));
        let is_on_its_way =
            home.bin == DOCK && (!waits || matches!(placing.wish, Wish::Home(_) | Wish::Named(..)));
        if (item.pinned || is_sealed) && !is_on_its_way {
            placing.wish = Wish::Met;
            return self.packing.put_back(item, home, is_sealed);
        }
        if placing.wish == Wish::Met {
            placing.wish = if home.bin == DOCK { Wish::Any } else { Wish::Home(home.bin) };
        }
        self.packing.put(item, DOCK);
    }

    fn drain(&mut self, joint: &mut Joint, bin: u64) {
        self.packing.set_sealed(bin, false);
        for item in self.packing.items(bin).to_vec().into_iter().filter(|item| item.pinned) {
            self.packing.set_pinned(item.handle, false);
        }
        for placing in &mut joint.placings {
            if self.packing.location(placing.handle).bin == bin {
                self.packing.relocate(placing.handle, DOCK);
                (placing.wish, placing.command) = (Wish::Any, joint.last_drain);
            }
        }
        joint.drained.push(bin);
        self.retire(bin);
    }

    /// Puts the items whose bins are named into them, and then those that can go home. They have
    /// all come out first, so two items can swap.
    pub(crate) fn land(&mut self, joint: &mut Joint) -> Result<(), Objection> {
        let Joint { placings, drained, opened, .. } = joint;
        for placing in placings.iter_mut() {
            let Wish::Named(bin, named) = placing.wish else { continue };
            let shape = self.packing.shape(self.packing.item(placing.handle));
            self.validate_entry(&shape, bin, named, drained)
                .map_err(|refusal| (placing.command, refusal))?;
            let opening = named.filter(|_| bin != DOCK && self.packing.type_of(bin, &[]).is_none());
            opened.extend(opening.map(|bin_type| (bin, bin_type)));
            opening.into_iter().for_each(|bin_type| self.packing.declare((bin, bin_type)));
            self.packing.relocate(placing.handle, bin);
            placing.wish = Wish::Met;
        }
        for placing in placings {
            let Wish::Home(bin) = placing.wish else { continue };
            let shape = self.packing.shape(self.packing.item(placing.handle));
            placing.wish = Wish::Any;
            if self.validate_entry(&shape, bin, None, drained).is_ok() {
                self.packing.relocate(placing.handle, bin);
                placing.wish = Wish::Met;
            }
        }
        Ok(())
    }
}
