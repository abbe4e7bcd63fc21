//! The second half of a step: the books carry out a proposal, and hold it to the contract.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::event::{Admitted, Event, Synced, Violation};
use super::pending::{Pending, Placing};
use super::{Books, OpenStep};
use crate::bound::Bounds;
use crate::model::{GapReason, Move, Op, Opened, Outcome, Placed, Shipped, Step, Sums};
use crate::packing::{DOCK, Handle, MoveByHandle, Opening, Packed, Relocation};

/// What a policy decides in a step.
#[derive(Clone, Debug)]
pub(crate) struct Proposal {
    /// Where the items go that the step leaves to the policy. One that is not listed waits.
    pub placed: SmallVec<[Relocation; 1]>,
    /// With bin types: the new bins that those items and the moves may use.
    pub opened: Vec<Opening>,
    /// In an order that overflows no bin.
    pub moves: Vec<MoveByHandle>,
    /// Why the policy stopped, in case a gap is left.
    pub gap_reason: GapReason,
}

/// Nothing moves.
impl Default for Proposal {
    fn default() -> Proposal {
        let (placed, opened, moves) = Default::default();
        Proposal { placed, opened, moves, gap_reason: GapReason::NoBetterFound }
    }
}

impl Books {
    /// Makes the moves, and places the step's items. After a violation, the books must not be used
    /// again.
    pub fn finish(
        &mut self,
        OpenStep { admitted, mut pending }: OpenStep,
        proposal: Proposal,
        bounds: Bounds,
    ) -> Result<Step, Violation> {
        let Admitted { seq, command, event, .. } = *admitted;
        let opened = self.declare(std::mem::take(&mut pending.opened), &proposal.opened)?;
        let own = pending.placings.iter().map(|own| own.handle);
        let groups = match pending.rules {
            Some(_) => self.all_groups(),
            None => self.groups_of(own.chain(proposal.moves.iter().map(|own| own.handle))),
        };
        // Commands that were carried out in turn may have split a group for a reason that is gone now.
        let whole = if event.interim().is_none() {
            self.whole_groups(&groups, &pending)
        } else {
            Vec::new()
        };
        self.move_others(&event, &pending, &proposal.moves)?;
        self.place(&pending, &proposal.placed)?;
        self.check_whole(whole)?;
        let is_mended = pending.rules.is_none() || !self.packing.has_breaches();
        Violation::unless(is_mended, "a bin breaks the new rules")?;
        let (released, late, penalties) = match &event {
            Event::Release(release) => self.end_release(release),
            _ => Default::default(),
        };
        self.record_bounds(bounds, proposal.gap_reason)?;
        let (opened, fleet) = (self.settle_stock(opened)?, &self.packing.fleet);

        let named = |own: &MoveByHandle| Move {
            id: self.id(own.handle).clone(),
            from: own.from,
            to: own.to,
        };
        let mut outcome = Outcome {
            opened,
            interim: event.interim().map(|all| all.iter().map(|(_, own)| own.clone()).collect()),
            moves: proposal.moves.iter().map(named).collect(),
            released,
            late,
            penalties,
            split: self.splits(groups),
            bins: self.packing.bin_count(),
            lower_bound: self.ledger.lower_bound,
            cost: fleet.shown(self.packing.cost()),
            cost_bound: fleet.shown_bound(self.ledger.cost_bound),
            gap_reason: self.ledger.gap_reason,
            ..Outcome::blank(seq, &command.action)
        };
        self.show_places(&event, &pending, &mut outcome);
        if outcome.op == Op::Dispatch || !pending.shipments.is_empty() {
            let bins = pending.shipments.drain(..).map(|own| Shipped::Bin(own.into()));
            outcome.shipped.get_or_insert_default().extend(bins);
        }
        let [turnover, moved_size] = [&self.ledger.turnover, &self.ledger.moved_size]
            .map(|sums| self.packing.fit.total(sums.first()));
        let (best_fit_bins, effects) =
            (self.baseline.totals().0, self.effects(&event, &pending, &outcome.released));
        self.forget_released(&effects);
        // It takes as long as the pool is large, so a large pool is checked seldom.
        if cfg!(debug_assertions) && seq.is_multiple_of(1 + self.packing.item_count() / 4) {
            self.packing.assert_consistent();
            assert!(self.handles().count() as u64 == self.packing.item_count());
        }
        Ok(Step { command, outcome, best_fit_bins, turnover, moved_size, effects })
    }

    /// The bin of an item that does not wait.
    pub(super) fn bin_of(&self, handle: Handle) -> Option<u64> {
        Some(self.packing.location(handle).bin).filter(|bin| *bin != DOCK)
    }

    /// A transaction's outcome lists its items. That of a single command names one bin, for a group its
    /// first.
    fn show_places(&self, event: &Event, pending: &Pending, outcome: &mut Outcome) {
        let Pending { placings, drained, eased, .. } = pending;
        let placed = |own: &Placing| (self.id(own.handle).clone(), self.bin_of(own.handle));
        if outcome.op == Op::Move {
            for own in placings {
                let ((id, to), from) = (placed(own), Some(own.origin).filter(|bin| *bin != DOCK));
                outcome.moves.extend((from != to).then_some(Move { id, from, to }));
            }
        }
        if let Event::Transaction(transaction) = event {
            let listed = placings.iter().filter(|_| outcome.op != Op::Move).map(placed);
            outcome.placed = listed.map(|(id, bin)| Placed { id, bin }).collect();
            if let Some(Synced { added, changed, removed, shipped, conflicts }) =
                transaction.synced.clone()
            {
                (outcome.added, outcome.changed, outcome.removed) =
                    (Some(added), Some(changed), Some(removed));
                outcome.shipped = Some(shipped.into_iter().map(Shipped::Item).collect());
                outcome.conflicts = Some(conflicts);
            }
        }
        if !matches!(event, Event::Transaction(_)) || outcome.group.is_some() {
            let own = placings.first().and_then(|own| self.bin_of(own.handle));
            outcome.bin = drained.iter().chain(eased).next().copied().or(own);
        }
    }

    /// Makes the proposal's moves while the step's own items are out of their bins, which is the
    /// order that an outcome prescribes.
    fn move_others(
        &mut self,
        event: &Event,
        pending @ Pending { placings, .. }: &Pending,
        moves: &[MoveByHandle],
    ) -> Result<(), Violation> {
        if moves.is_empty() {
            return Ok(());
        }
        let own: FxHashSet<Handle> = placings.iter().map(|placing| placing.handle).collect();
        let is_own = |step: &MoveByHandle| own.contains(&step.handle);
        Violation::unless(!moves.iter().any(is_own), "its own item moves")?;
        let mut lifted = Vec::new();
        for Placing { handle, .. } in placings {
            let bin = self.bin_of(*handle).filter(|bin| !self.packing.sealed().contains(bin));
            lifted.extend(bin.map(|bin| (self.packing.take(*handle), bin)));
        }
        self.carry_out(moves)?;
        // Items that follow one of their group, which needs a place, move whatever the budget.
        let (unsettled, mut moved) = (self.groups_of(pending.free()), [(0, Sums::default()); 2]);
        for MoveByHandle { handle, .. } in moves.iter().filter(|step| step.from.is_some()) {
            let follows = self.packing.group(*handle).is_some_and(|own| unsettled.contains(&own));
            let (items, size) = &mut moved[usize::from(follows)];
            *items += 1;
            *size += self.packing.sizes(self.packing.item(*handle));
        }
        self.ledger.charge(self.settings.budget(), event, moved[0])?;
        self.ledger.count_outside(moved[1]);
        lifted.into_iter().try_for_each(|(item, bin)| self.put_checked(item, bin))
    }

    fn place(&mut self, pending: &Pending, placed: &[Relocation]) -> Result<(), Violation> {
        let mut placed = SmallVec::<[Relocation; 1]>::from_slice(placed);
        placed.sort_unstable();
        for placing @ &Placing { handle, origin, is_by_hand, .. } in &pending.placings {
            if placing.is_free() {
                let found = placed.binary_search_by_key(&handle, |(own, _)| *own);
                let item = self.packing.take(handle);
                self.put_checked(item, found.map_or(DOCK, |at| placed[at].1))?;
            }
            if ![DOCK, self.packing.location(handle).bin].contains(&origin) {
                let item = self.packing.item(handle);
                self.ledger.move_cost += self.packing.shape(item).service().move_cost;
                if is_by_hand {
                    self.ledger.rebalanced_items += 1;
                    self.ledger.rebalanced_size += self.packing.sizes(item);
                }
            }
        }
        let are_empty = pending.drained.iter().all(|bin| self.packing.bin(*bin).is_none());
        Violation::unless(are_empty, "an item stays in a drained bin")
    }

    fn record_bounds(&mut self, mut bounds: Bounds, reason: GapReason) -> Result<(), Violation> {
        let (bins, cost) = (self.packing.bin_count(), self.packing.cost());
        // A packing that breaks a rule or splits a group can be below the bounds of those that do not.
        let is_below = bins < bounds.bins || cost < bounds.cost;
        let has_splits = || self.all_groups().into_iter().any(|own| self.is_split(own));
        if is_below && (self.packing.has_breaches() || has_splits()) {
            bounds = Bounds { bins: bounds.bins.min(bins), cost: bounds.cost.min(cost) };
        }
        let (ledger, is_typed) = (&mut self.ledger, self.packing.fleet.is_typed);
        ledger.lower_bound = bounds.bins;
        ledger.cost_bound = if is_typed { bounds.cost } else { 0 };
        let has_gap = if is_typed { cost > bounds.cost } else { bins > bounds.bins };
        ledger.gap_reason = has_gap.then_some(reason);
        Violation::unless(ledger.lower_bound <= bins, "its lower bound is above its bins")?;
        Violation::unless(ledger.cost_bound <= cost, "its bound is above its cost")
    }

    /// Gives each bin that the step may open its type. Only a bin that a command names may reuse a
    /// number.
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

    pub(super) fn carry_out(&mut self, moves: &[MoveByHandle]) -> Result<(), Violation> {
        self.packing.suspend_indexes();
        let made = self.move_checked(moves);
        self.packing.resume_indexes();
        made
    }

    fn move_checked(&mut self, moves: &[MoveByHandle]) -> Result<(), Violation> {
        // For each item that has left a bin: that bin, and the item while it is in no other.
        let mut lifted = FxHashMap::<Handle, (u64, Option<Packed>)>::default();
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
                self.ledger.move_cost += self.packing.shape(item).service().move_cost;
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
        Ok(())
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
}
