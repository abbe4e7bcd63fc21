//! Changes a neighbourhood and changes it back, and keeps its value and its cost up to date.

use super::neighbourhood::{Bin, DOCK, Kind, Member, Neighbourhood, Room};
use crate::model::{Cost, Vector};

/// The work of putting an item into a bin, or of taking it out.
const MOVE_WORK: u64 = 30;

/// How the present state differs from the start.
#[derive(Clone, Copy, Default)]
pub(super) struct Objective {
    /// The value of the bins, the insertion costs, the fees and the moves.
    pub value: f32,
    pub cost: i128,
    /// The parts of the cost that are the items' own prices. They can be too large to add up in floats.
    pub penalties: i128,
    pub move_costs: i128,
    pub moves: usize,
    pub moved: Vector,
}

impl Neighbourhood<'_> {
    /// The item must be in no bin, and the bin must admit it.
    pub fn put(&mut self, member: usize, bin: usize) {
        self.note(member);
        self.objective.value += self.insertion_cost(bin, member);
        self.pay(member, bin, 1);
        self.bins[bin].fill.add(self.fleet, &self.shapes[member]);
        self.bins[bin].urgency = self.bins[bin].urgency + self.members[member].urgency;
        self.settle(bin, self.bins[bin].fill.count() > 1);
        self.enter(member, bin);
        self.charge(member, bin, 1);
    }

    pub fn take(&mut self, member: usize) {
        self.note(member);
        let Member { bin, position, .. } = self.members[member];
        let own = &mut self.bins[bin];
        own.members.swap_remove(position as usize);
        if let Some(successor) = own.members.get(position as usize) {
            self.members[*successor].position = position;
        }
        own.fill.remove(self.fleet, &self.shapes[member]);
        own.urgency = own.urgency - self.members[member].urgency;
        self.members[member].bin = DOCK;
        self.pay(member, bin, -1);
        self.settle(bin, true);
        self.objective.value -= self.insertion_cost(bin, member);
        self.charge(member, bin, -1);
    }

    pub(super) fn enter(&mut self, member: usize, bin: usize) {
        (self.members[member].bin, self.members[member].position) =
            (bin, self.bins[bin].members.len() as u32);
        self.bins[bin].members.push(member);
    }

    #[inline]
    fn note(&mut self, member: usize) {
        self.work += if self.is_constrained { 2 * MOVE_WORK } else { MOVE_WORK };
        let Member { bin, is_logged, .. } = &mut self.members[member];
        if !std::mem::replace(is_logged, true) {
            self.log.push((member, *bin));
        }
    }

    /// Counts the fees of an item that is about to enter a bin, and the end of its wait. With a `sign`
    /// of -1, it has just left.
    #[inline]
    fn pay(&mut self, member: usize, bin: usize, sign: i64) {
        let Some(&[penalty, _]) = self.prices.get(member) else { return };
        let fee = self.bins[bin].fill.fee(self.fleet, &self.shapes[member]) as i128;
        self.objective.cost += i128::from(sign) * (fee - penalty);
        self.objective.penalties -= i128::from(sign) * penalty;
        if self.members[member].penalty.is_finite() {
            self.charge(member, DOCK, -sign);
            self.defer_fees(member, -sign);
        }
    }

    /// In a release, the values that wait still have their fees to pay. So it does not split an order
    /// for nothing. With a `sign` of 1 the item starts to wait, and with -1 it stops.
    pub(super) fn defer_fees(&mut self, member: usize, sign: i64) {
        let (Some(waiting), item) = (&mut self.deferred, &self.shapes[member]) else { return };
        self.work += 3 * MOVE_WORK;
        if sign < 0 {
            waiting.remove(self.fleet, item);
        }
        self.objective.value += sign as f32 * self.values.price(waiting.fee(self.fleet, item));
        if sign > 0 {
            waiting.add(self.fleet, item);
        }
    }

    /// Counts an item's being in a bin as a move, if it is one.
    #[inline]
    fn charge(&mut self, member: usize, bin: usize, sign: i64) {
        let Member { home, surcharge, .. } = self.members[member];
        if home != bin && home != DOCK {
            let (objective, size) =
                (&mut self.objective, self.fleet.net(self.shapes[member].spans, 1));
            objective.value += sign as f32 * surcharge;
            if let Some([_, move_cost]) = self.prices.get(member) {
                objective.cost += i128::from(sign) * move_cost;
                objective.move_costs += i128::from(sign) * move_cost;
            }
            objective.moves = objective
                .moves
                .wrapping_add_signed(sign as isize * self.shapes[member].items() as isize);
            objective.moved =
                objective.moved.zip(size, |moved, size| moved.wrapping_add(sign * size));
        }
    }

    pub(super) fn change(&mut self, bin: usize, edit: impl FnOnce(&mut Bin)) {
        let was_open = self.bins[bin].fill.count() > 0;
        edit(&mut self.bins[bin]);
        self.settle(bin, was_open);
    }

    /// Follows a change to a bin's fill.
    #[inline]
    fn settle(&mut self, bin: usize, was_open: bool) {
        let is_open = self.bins[bin].fill.count() > 0;
        if is_open != was_open {
            self.switch(bin, is_open);
        }
        let own = &mut self.bins[bin];
        let kind = &self.kinds[own.kind];
        own.load = own.fill.shares(self.fleet);
        let value = if is_open { kind.value(own.load, own.urgency) } else { 0.0 };
        self.objective.value += value - std::mem::replace(&mut own.value, value);
        if is_open {
            self.rooms[own.position] =
                Room { space: kind.valuation.capacity - own.load, bars: own.fill.bars(kind.hold) };
        }
    }

    fn switch(&mut self, bin: usize, opens: bool) {
        let Bin { kind, position, .. } = self.bins[bin];
        let (Kind { empty, spare, hold, .. }, sign) =
            (&mut self.kinds[kind], if opens { 1 } else { -1 });
        *spare -= sign;
        self.objective.cost += i128::from(sign) * hold.spec.cost as i128;
        let (from, to) = if opens { (empty, &mut self.open) } else { (&mut self.open, empty) };
        from.swap_remove(position);
        from.get(position)
            .into_iter()
            .for_each(|successor| self.bins[*successor].position = position);
        self.bins[bin].position = to.len();
        to.push(bin);
        if opens {
            self.rooms.push(Default::default())
        } else {
            _ = self.rooms.swap_remove(position)
        }
    }

    /// Ends a round, and keeps its changes.
    pub fn keep(&mut self) {
        self.log.drain(..).for_each(|(member, _)| self.members[member].is_logged = false);
    }

    /// Ends a round, and undoes its changes.
    pub fn undo(&mut self, before: Objective) {
        let log = std::mem::take(&mut self.log);
        for &(member, was) in &log {
            if ![was, DOCK].contains(&self.members[member].bin) {
                self.take(member);
            }
        }
        self.docked.retain(|member| !self.members[*member].is_logged);
        for &(member, was) in &log {
            match (self.members[member].bin, was) {
                (_, DOCK) => self.strand(member),
                (DOCK, _) => self.put(member, was),
                _ => {}
            }
        }
        (self.log, self.objective) = (log, before);
        self.keep();
    }

    /// What the neighbourhood's bins cost less than at the start.
    pub fn saved(&self) -> Cost {
        (-self.objective.cost).max(0) as Cost
    }
}
