//! The second half of a step: the books carry out a proposal, and hold it to the contract.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bins::{DOCK, Opening};
use super::books::{Books, Incoming, OpenStep};
use super::event::{Admitted, Event, Handle, Packed, Violation};
use super::joint::{Joint, Placing};
use super::moves::{MoveByHandle, Proposal, Relocation};
use super::saved::Totals;
use crate::bound::Bounds;
use crate::model::{Move, Opened, Outcome, Placed, Step, Sums, Vector};

fn some_bin(bin: u64) -> Option<u64> {
    (bin != DOCK).then_some(bin)
}

impl Books {
    /// Makes the moves and places the incoming item. After a violation the books are of no more use.
    pub fn finish(
        &mut self,
        open: OpenStep,
        proposal: Proposal,
        bounds: Bounds,
    ) -> Result<Step, Violation> {
        let OpenStep {
            admitted: Admitted { seq, command, event, .. },
            incoming,
            mut bin,
            opened,
            joint,
        } = open;
        let named = joint.iter().flat_map(|joint| &joint.opened).copied().chain(opened).collect();
        let opened = self.declare(named, &proposal.opened)?;
        if !proposal.moves.is_empty() {
            let (items, size) = self.carry_out(&proposal.moves)?;
            self.charge(&event, items, size)?;
        }
        if let Some(Incoming { item, bound_for, sealed }) = incoming {
            let target = proposal.bin.filter(|bin| bound_for.is_none_or(|wanted| wanted == *bin));
            let target =
                target.ok_or_else(|| Violation("its item is not where it must go".into()))?;
            if sealed {
                self.packing.put(item, target);
                self.packing.set_sealed(target, true);
            } else {
                self.put_checked(item, target)?;
            }
            bin = Some(target);
        }
        let (mut moves, mut placed) = (proposal.moves, Vec::new());
        if let Some(joint) = joint {
            self.place_jointly(&joint, &moves, &proposal.placed)?;
            let place = |placing: &Placing| some_bin(self.packing.location(placing.handle).bin);
            bin = joint.drained.first().copied().or(joint.placings.first().and_then(place));
            match (&event, &joint.placings[..]) {
                (Event::Transaction(_), placings) => {
                    let id = |own: &Placing| self.identity(own.handle).id.clone();
                    bin = None;
                    placed
                        .extend(placings.iter().map(|own| Placed { id: id(own), bin: place(own) }));
                }
                (Event::Move { .. }, [own]) if some_bin(own.origin) != bin => {
                    moves.push(MoveByHandle {
                        handle: own.handle,
                        from: some_bin(own.origin),
                        to: bin,
                    });
                }
                _ => {}
            }
        }
        let (released, late) = match &event {
            Event::Release(release) => self.end_release(release),
            _ => Default::default(),
        };

        let bins = self.packing.bin_count();
        let (cost, is_typed) = (self.packing.cost(), self.packing.fleet.is_typed);
        // A packing that breaks a rule can be below the bounds of those that keep it.
        let bounds = match self.packing.has_breaches() {
            true => Bounds { bins: bounds.bins.min(bins), cost: bounds.cost.min(cost) },
            false => bounds,
        };
        let lower_bound = bounds.bins;
        let cost_bound = if is_typed { bounds.cost } else { 0 };
        Violation::unless(lower_bound <= bins, "its lower bound is above its bins")?;
        Violation::unless(cost_bound <= cost, "its bound is above its cost")?;
        let has_gap = if is_typed { cost > cost_bound } else { bins > lower_bound };
        let gap_reason = has_gap.then_some(proposal.gap_reason);
        self.totals = Totals { lower_bound, cost_bound, gap_reason, ..self.totals };
        let opened = self.settle_stock(opened)?;
        let (cost, cost_bound) =
            (self.packing.fleet.shown(cost), self.packing.fleet.shown_bound(cost_bound));
        let named = |step: &MoveByHandle| Move {
            id: self.identity(step.handle).id.clone(),
            from: step.from,
            to: step.to,
        };
        let moves = moves.iter().map(named).collect();
        let (op, id) = (command.action.op(), command.action.id().cloned());
        let outcome = Outcome {
            seq,
            op,
            id,
            bin,
            opened,
            interim: event.interim().map(|all| all.iter().map(|(_, own)| own.clone()).collect()),
            moves,
            placed,
            released,
            late,
            bins,
            lower_bound,
            cost,
            cost_bound,
            gap_reason,
        };
        Ok(Step { command, outcome, best_fit_bins: self.baseline.totals().0 })
    }

    fn place_jointly(
        &mut self,
        Joint { placings, drained, .. }: &Joint,
        moves: &[MoveByHandle],
        placed: &[Relocation],
    ) -> Result<(), Violation> {
        let mut targets: FxHashMap<Handle, u64> = placed.iter().copied().collect();
        let own: FxHashSet<Handle> = placings.iter().map(|placing| placing.handle).collect();
        Violation::unless(
            moves.iter().all(|step| !own.contains(&step.handle)),
            "its own item moves",
        )?;
        for placing @ &Placing { handle, origin, is_by_hand, .. } in placings {
            if placing.is_free() {
                let item = self.packing.take(handle);
                self.put_checked(item, targets.remove(&handle).unwrap_or(DOCK))?;
            }
            if ![DOCK, self.packing.location(handle).bin].contains(&origin) {
                let item = self.packing.item(handle);
                self.totals.move_cost += self.packing.shape(item).service().move_cost;
                if is_by_hand {
                    self.totals.rebalanced_items += 1;
                    self.totals.rebalanced_size += self.packing.sizes(item);
                }
            }
        }
        let are_empty = drained.iter().all(|bin| self.packing.bin(*bin).is_none());
        Violation::unless(are_empty, "an item stays in a drained bin")
    }

    /// Gives their types to the bins that the step may open. Only a named one may have an old number.
    pub(super) fn declare(
        &mut self,
        mut opened: Vec<Opening>,
        proposed: &[Opening],
    ) -> Result<Vec<Opening>, Violation> {
        let named = opened.clone();
        for &(bin, bin_type) in proposed.iter().filter(|opening| !named.contains(opening)) {
            let is_new = bin > self.packing.last_bin() && self.packing.type_of(bin, &[]).is_none();
            if self.packing.fleet.is_typed {
                Violation::unless(is_new, "a bin is opened twice")?;
                Violation::unless(!self.packing.fleet.has_lapsed(bin_type), "a run has left")?;
                self.packing.declare((bin, bin_type));
                opened.push((bin, bin_type));
            }
        }
        Ok(opened)
    }

    /// Returns those of the declared bins that are now in use.
    fn settle_stock(&mut self, mut opened: Vec<Opening>) -> Result<Vec<Opened>, Violation> {
        self.packing.forget_empty_bins();
        opened.retain(|(bin, own)| self.packing.bin(*bin).is_some_and(|now| now.bin_type == *own));
        opened.sort_unstable();
        opened.dedup();
        let named = |(bin, bin_type): Opening| {
            Violation::unless(self.packing.unused(bin_type) >= 0, "a bin is not in stock")?;
            Ok(Opened { bin, bin_type: self.packing.fleet.spec(bin_type).given.name.clone() })
        };
        opened.into_iter().map(named).collect()
    }

    /// Returns the number and total size of the items that left a bin.
    pub(super) fn carry_out(&mut self, moves: &[MoveByHandle]) -> Result<(u64, Sums), Violation> {
        // For each item that has left a bin: that bin, and the item while it is in no other.
        let mut lifted = FxHashMap::<Handle, (u64, Option<Packed>)>::default();
        let mut size = Sums::default();
        for &MoveByHandle { handle, from, to } in moves {
            if let Some(from) = from {
                Violation::unless(
                    from > 0 && self.packing.location(handle).bin == from,
                    "an item leaves a bin that it is not in",
                )?;
                Violation::unless(
                    !self.packing.sealed().contains(&from),
                    "an item leaves a sealed bin",
                )?;
                let item = self.packing.take(handle);
                Violation::unless(!item.pinned, "a pinned item moves")?;
                Violation::unless(
                    lifted.insert(handle, (from, Some(item))).is_none(),
                    "an item moves twice",
                )?;
                size += self.packing.sizes(item);
                self.totals.move_cost += self.packing.shape(item).service().move_cost;
            } else if !lifted.contains_key(&handle) {
                let waits = self.packing.location(handle).bin == DOCK && self.packing.holds(handle);
                let to = to.filter(|_| waits && !self.packing.item(handle).pinned);
                let to = to.ok_or_else(|| Violation("an item is not on the dock".into()))?;
                let item = self.packing.take(handle);
                self.put_checked(item, to)?;
                continue;
            }
            if let Some(to) = to {
                let waiting = lifted
                    .get_mut(&handle)
                    .and_then(|(origin, item)| Some((*origin, item.take()?)));
                let (origin, item) =
                    waiting.ok_or_else(|| Violation("an item is not on the dock".into()))?;
                Violation::unless(origin != to, "an item returns to the bin it left")?;
                self.put_checked(item, to)?;
            }
        }
        for step in moves.iter().filter(|step| step.to.is_none()) {
            if let Some(item) = lifted.get_mut(&step.handle).and_then(|(_, item)| item.take()) {
                self.put_checked(item, DOCK)?;
            }
        }
        Ok((lifted.len() as u64, size))
    }

    fn put_checked(&mut self, item: Packed, bin: u64) -> Result<(), Violation> {
        if bin == DOCK {
            Violation::unless(self.packing.shape(item).may_wait(), "an item stays on the dock")?;
            self.packing.put(item, DOCK);
            return Ok(());
        }
        let usable = (1..u64::MAX / 2).contains(&bin) && !self.dispatched.contains(bin);
        Violation::unless(usable, "an item enters a bin that is gone")?;
        Violation::unless(!self.packing.sealed().contains(&bin), "an item enters a sealed bin")?;
        Violation::unless(self.packing.takes(bin, item), "a bin overflows, or breaks a rule")?;
        self.packing.put(item, bin);
        Ok(())
    }

    pub(super) fn charge(
        &mut self,
        event: &Event,
        items: u64,
        size: Sums,
    ) -> Result<(), Violation> {
        let most = if let Some(most) = event.own_limit() {
            self.totals.rebalanced_items += items;
            self.totals.rebalanced_size += size;
            most
        } else {
            Violation::unless(
                self.credit(Vector::default()).is_none_or(|credit| size.is_within(&credit)),
                "the budget is overdrawn",
            )?;
            self.totals.moved_items += items;
            self.totals.moved_size += size;
            self.settings.max_moves().map_or(u64::MAX, u64::from)
        };
        Violation::unless(items <= most, "too many items move")
    }
}
