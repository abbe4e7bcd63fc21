//! The books: the packing, the ids and the totals. They carry out a step and hold it to the
//! contract, whether it comes from a planner or from a journal.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::axis::Axis;
use super::baseline::Baseline;
use super::bins::{Opening, Packing};
use super::event::Packed;
use super::event::{Admitted, Entering, Event, Handle, Violation};
use super::moves::{MoveByHandle, Proposal};
use super::saved::{NewBudget, SavedState, Totals};
use crate::bound::{Bounds, NewProofs, Prices, Proofs};
use crate::model::{Budget, ItemId, MILLION, Move, Opened, Outcome, Settings, Step, Sums, Vector};

pub(crate) struct Books {
    /// Those in force.
    pub settings: Settings,
    pub(super) new_budget: Option<NewBudget>,
    pub packing: Packing,
    /// By handle.
    pub(super) identities: Vec<Option<Identity>>,
    pub(super) dispatched: BTreeSet<u64>,
    pub(super) baseline: Baseline,
    pub totals: Totals,
    pub(super) proofs: Proofs,
    pub(super) volume: Sums,
}

/// What the packing need not know about an item.
pub(super) struct Identity {
    pub id: ItemId,
    pub serial: u64,
    pub baseline_bin: u64,
}

/// A step that is half done: what leaves has left, and what is to be placed is in no bin.
pub(crate) struct OpenStep {
    pub admitted: Admitted,
    pub incoming: Option<Incoming>,
    /// The bin that the outcome names, where no item is placed.
    pub bin: Option<u64>,
    /// The bin that an arrival names and opens.
    opened: Option<Opening>,
}

/// The arriving or resized item.
#[derive(Clone, Copy)]
pub(crate) struct Incoming {
    pub item: Packed,
    /// The bin it must go into: the one its arrival names, or its own if it still fits there.
    pub bound_for: Option<u64>,
    /// Whether that bin is sealed. The packing forgets a seal when the item was alone there.
    pub sealed: bool,
}

impl Books {
    pub fn restore(settings: &Settings, saved: &SavedState) -> Books {
        let fleet = saved.fleet(settings);
        let mut baseline = Baseline::new(&fleet, saved.last_baseline_bin);
        let (mut packing, mut volume) = (Packing::new(fleet, saved.last_bin), Sums::default());
        let mut in_order: Vec<_> = saved.items.iter().zip(0..).collect();
        in_order.sort_by_key(|(item, _)| item.position);
        for (saved, handle) in in_order {
            let item = Packed { size: saved.size, handle, pinned: saved.pinned };
            let [own, best_fits] = saved.goods.as_ref().map_or([0; 2], |goods| goods.bin_types);
            packing.describe(handle, saved.goods());
            packing.declare((saved.bin, own));
            packing.put(item, saved.bin);
            packing.forget_empty_bins();
            baseline.place(item, saved.goods(), Some((saved.baseline_bin, best_fits)));
            volume += packing.sizes(item);
        }
        saved.sealed.iter().for_each(|bin| packing.set_sealed(*bin, true));
        let identities = saved.items.iter().map(|item| {
            Some(Identity {
                id: item.id.clone(),
                serial: item.serial,
                baseline_bin: item.baseline_bin,
            })
        });
        Books {
            settings: saved.settings_in_force(settings),
            new_budget: saved.new_budget.clone(),
            packing,
            identities: identities.collect(),
            dispatched: saved.dispatched.iter().copied().collect(),
            baseline,
            totals: saved.totals,
            proofs: saved.proofs.clone(),
            volume,
        }
    }

    pub(super) fn identity(&self, handle: Handle) -> &Identity {
        self.identities[handle as usize].as_ref().expect("intake passes on only live handles")
    }

    /// The LP's prices for the sizes along an axis. There may be none.
    pub fn prices_along(&self, axis: Option<Axis<'_>>) -> &Prices {
        const NONE: &Prices = &Prices { dimension: 0, limit: 0, steps: Vec::new() };
        let prices = &*self.proofs.sizes;
        if axis.is_some_and(|axis| axis.weights.is_none() && axis.dimension == prices.dimension) {
            prices
        } else {
            NONE
        }
    }

    /// The step at which an item arrived, if it is live. Unlike its handle, that is never reused.
    pub fn serial(&self, handle: Handle) -> Option<u64> {
        Some(self.identities.get(handle as usize)?.as_ref()?.serial)
    }

    /// The size that the budget still allows to move, once `more` has been turned over.
    pub fn credit(&self, more: Vector) -> Option<Sums> {
        Some(self.credit_under(
            self.settings.budget()?,
            self.new_budget.as_ref().map(|new| [&new.turnover, &new.moved_size]),
            more,
        ))
    }

    /// The same for any budget, which holds since the turnover and the moved size were these.
    pub fn credit_under(&self, budget: Budget, since: Option<[&Sums; 2]>, more: Vector) -> Sums {
        let factor = u128::from(budget.migration_millionths);
        let (mut credit, mut moved) = (self.totals.turnover, self.totals.moved_size);
        credit += more;
        if let Some([turnover, moved_size]) = since {
            (credit, moved) = (credit.less(turnover), moved.less(moved_size));
        }
        for (credit, moved) in
            credit.0.iter_mut().zip(moved.0).take(self.packing.fleet.dimensions.len())
        {
            *credit = (credit.saturating_mul(factor) / u128::from(MILLION)).saturating_sub(moved);
        }
        credit
    }

    /// Does the part of a step that needs no decision.
    pub fn begin(&mut self, admitted: Admitted, proofs: &NewProofs) -> OpenStep {
        self.totals.seq = admitted.seq;
        self.proofs.renew(proofs);
        let (mut incoming, mut named, mut opened) = (None, None, None);
        match admitted.event {
            Event::Arrive { ref item, bin, bin_type } => {
                let id = admitted.command.action.id().expect("an arrival has an id").clone();
                self.enter(item, Identity { id, serial: admitted.seq, baseline_bin: 0 }, None);
                opened = bin.filter(|bin| self.packing.bin(*bin).is_none()).zip(bin_type);
                opened.into_iter().for_each(|opening| self.packing.declare(opening));
                incoming = Some(Incoming { item: item.packed(), bound_for: bin, sealed: false });
            }
            Event::Depart { handle, .. } => {
                named = Some(self.packing.location(handle).bin);
                self.totals.turnover += self.packing.sizes(self.packing.item(handle));
                self.leave(handle);
            }
            Event::Resize { ref to, .. } => {
                let (home, other) =
                    (self.packing.location(to.handle).bin, self.identity(to.handle).baseline_bin);
                let (sealed, other) =
                    (self.packing.sealed().contains(&home), (other, self.baseline.type_of(other)));
                let (item, identity) = self.leave(to.handle);
                self.enter(to, identity, Some(other));
                let item = Packed { size: to.size, ..item };
                let stays = self.packing.takes(home, item);
                incoming = Some(Incoming { item, bound_for: stays.then_some(home), sealed });
            }
            Event::Pin { handle, pinned } => {
                named = Some(self.packing.location(handle).bin);
                self.packing.set_pinned(handle, pinned);
            }
            Event::Seal { bin, sealed } => {
                named = Some(bin);
                self.packing.set_sealed(bin, sealed);
            }
            Event::Dispatch { bin, .. } => {
                named = Some(bin);
                while let Some(item) = self.packing.items(bin).last() {
                    self.leave(item.handle);
                }
                self.dispatched.insert(bin);
            }
            Event::Budget(budget) => self.set_budget(budget),
            Event::Rebalance { .. } | Event::Stock { .. } => {}
        }
        if let Some((index, spec)) = admitted.event.restock() {
            self.packing.restock(index, spec);
            let serial = |handle: Handle| {
                self.identities[handle as usize].as_ref().map_or(0, |item| item.serial)
            };
            for (handle, bin) in self.baseline.restock(index, spec, serial) {
                self.identities[handle as usize]
                    .iter_mut()
                    .for_each(|item| item.baseline_bin = bin);
            }
        }
        OpenStep { admitted, incoming, bin: named, opened }
    }

    fn set_budget(&mut self, budget: Budget) {
        let keeps_credit = self
            .settings
            .budget()
            .is_some_and(|old| old.migration_millionths == budget.migration_millionths);
        let (turnover, moved_size) = match self.new_budget.take() {
            _ if !keeps_credit => (self.totals.turnover, self.totals.moved_size),
            Some(since) => (since.turnover, since.moved_size),
            None => Default::default(),
        };
        self.new_budget = Some(NewBudget { budget, turnover, moved_size });
        self.settings = self.settings.with_budget(budget);
    }

    /// `home` is the item's bin in Best Fit's packing, if it has one.
    fn enter(&mut self, entering: &Entering, mut identity: Identity, home: Option<Opening>) {
        let (item, handle) = (entering.packed(), entering.handle as usize);
        self.packing.describe(item.handle, entering.goods.clone());
        identity.baseline_bin = self.baseline.place(item, entering.goods.clone(), home);
        if self.identities.len() <= handle {
            self.identities.resize_with(handle + 1, || None);
        }
        self.identities[handle] = Some(identity);
        self.volume += self.packing.sizes(item);
        self.totals.turnover += self.packing.sizes(item);
    }

    fn leave(&mut self, handle: Handle) -> (Packed, Identity) {
        let item = self.packing.take(handle);
        let identity =
            self.identities[handle as usize].take().expect("a packed item has an identity");
        self.baseline.remove(item, identity.baseline_bin);
        self.volume -= self.packing.sizes(item);
        (item, identity)
    }

    /// Makes the moves and places the incoming item. After a violation the books are of no more use.
    pub fn finish(
        &mut self,
        open: OpenStep,
        proposal: Proposal,
        bounds: Bounds,
    ) -> Result<Step, Violation> {
        let OpenStep { admitted: Admitted { seq, command, event, .. }, incoming, mut bin, opened } =
            open;
        let opened = self.declare(opened, &proposal.opened)?;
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

        let bins = self.packing.bin_count();
        let (lower_bound, cost, is_typed) =
            (bounds.bins, self.packing.cost(), self.packing.fleet.is_typed);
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
        let moves = proposal.moves.iter().map(named).collect();
        let (op, id) = (command.action.op(), command.action.id().cloned());
        let outcome = Outcome {
            seq,
            op,
            id,
            bin,
            opened,
            moves,
            bins,
            lower_bound,
            cost,
            cost_bound,
            gap_reason,
        };
        Ok(Step { command, outcome, best_fit_bins: self.baseline.totals().0 })
    }

    /// Gives their types to the bins that the step may open. Only a named one may have an old number.
    fn declare(
        &mut self,
        named: Option<Opening>,
        proposed: &[Opening],
    ) -> Result<Vec<Opening>, Violation> {
        let mut opened: Vec<Opening> = named.into_iter().collect();
        for &(bin, bin_type) in proposed.iter().filter(|opening| Some(**opening) != named) {
            let is_new = bin > self.packing.last_bin() && self.packing.type_of(bin, &[]).is_none();
            if self.packing.fleet.is_typed {
                Violation::unless(is_new, "a bin is opened twice")?;
                self.packing.declare((bin, bin_type));
                opened.push((bin, bin_type));
            }
        }
        Ok(opened)
    }

    /// Returns those of the declared bins that are now in use.
    fn settle_stock(&mut self, mut opened: Vec<Opening>) -> Result<Vec<Opened>, Violation> {
        self.packing.forget_empty_bins();
        opened.retain(|(bin, _)| self.packing.bin(*bin).is_some());
        opened.sort_unstable();
        let named = |(bin, bin_type): Opening| {
            Violation::unless(self.packing.spare(bin_type) >= 0, "a bin is not in stock")?;
            Ok(Opened { bin, bin_type: self.packing.fleet.spec(bin_type).given.name.clone() })
        };
        opened.into_iter().map(named).collect()
    }

    /// Returns the number and total size of the items moved.
    fn carry_out(&mut self, moves: &[MoveByHandle]) -> Result<(u64, Sums), Violation> {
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
        Violation::unless(
            lifted.values().all(|(_, item)| item.is_none()),
            "an item stays on the dock",
        )?;
        Ok((lifted.len() as u64, size))
    }

    fn put_checked(&mut self, item: Packed, bin: u64) -> Result<(), Violation> {
        let usable = (1..u64::MAX / 2).contains(&bin) && !self.dispatched.contains(&bin);
        Violation::unless(usable, "an item enters a bin that is gone")?;
        Violation::unless(!self.packing.sealed().contains(&bin), "an item enters a sealed bin")?;
        Violation::unless(self.packing.takes(bin, item), "a bin overflows, or breaks a rule")?;
        self.packing.put(item, bin);
        Ok(())
    }

    fn charge(&mut self, event: &Event, items: u64, size: Sums) -> Result<(), Violation> {
        let most = if let Event::Rebalance { max_moves } = event {
            self.totals.rebalanced_items += items;
            self.totals.rebalanced_size += size;
            *max_moves
        } else {
            Violation::unless(
                self.credit(Vector::default()).is_none_or(|credit| size.is_within(&credit)),
                "the budget is overdrawn",
            )?;
            self.totals.moved_items += items;
            self.totals.moved_size += size;
            self.settings.max_moves()
        };
        Violation::unless(most.is_none_or(|most| items <= u64::from(most)), "too many items move")
    }
}
