//! The books: the packing, the ids and the totals. They carry out a step and hold it to the
//! contract, whether it comes from a planner or from a journal.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::baseline::Baseline;
use super::bins::{Packed, Packing};
use super::event::{Admitted, Event, Handle, Violation};
use super::moves::{MoveByHandle, Proposal};
use super::saved::{SavedState, Totals};
use crate::bound::Prices;
use crate::model::{ItemId, MILLION, Move, Outcome, Settings, Step, Ticks};

pub(crate) struct Books {
    pub(super) settings: Settings,
    pub packing: Packing,
    /// By handle.
    pub(super) identities: Vec<Option<Identity>>,
    pub(super) dispatched: BTreeSet<u64>,
    pub(super) baseline: Baseline,
    pub totals: Totals,
    pub prices: Arc<Prices>,
    pub items: u64,
    pub(super) volume: u128,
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
    bin: Option<u64>,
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
        let fit = settings.fit();
        let mut packing = Packing::new(fit, saved.last_bin);
        let mut baseline = Baseline::new(fit, saved.last_baseline_bin);
        let mut in_order: Vec<_> = saved.items.iter().zip(0..).collect();
        in_order.sort_by_key(|(item, _)| item.position);
        for (item, handle) in in_order {
            packing.put(Packed { size: item.size, handle, pinned: item.pinned }, item.bin);
            baseline.place(fit.load(item.size), Some(item.baseline_bin));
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
            settings: settings.clone(),
            packing,
            identities: identities.collect(),
            dispatched: saved.dispatched.iter().copied().collect(),
            baseline,
            totals: saved.totals,
            prices: saved.prices.clone(),
            items: saved.items.len() as u64,
            volume: saved.sizes().map(|size| size as u128).sum(),
        }
    }

    pub(super) fn identity(&self, handle: Handle) -> &Identity {
        self.identities[handle as usize].as_ref().expect("intake passes on only live handles")
    }

    /// The step at which an item arrived, if it is live. Unlike its handle, that is never reused.
    pub fn serial(&self, handle: Handle) -> Option<u64> {
        Some(self.identities.get(handle as usize)?.as_ref()?.serial)
    }

    /// The size that the budget still allows to move.
    pub fn credit(&self) -> Option<u128> {
        let factor = u128::from(self.settings.budget()?.migration_millionths);
        let earned = self.totals.turnover.saturating_mul(factor) / u128::from(MILLION);
        Some(earned.saturating_sub(self.totals.moved_size))
    }

    /// Does the part of a step that needs no decision.
    pub fn begin(&mut self, admitted: Admitted, prices: Option<Arc<Prices>>) -> OpenStep {
        self.totals.seq = admitted.seq;
        if let Some(prices) = prices {
            self.prices = prices;
        }
        let (mut incoming, mut named) = (None, None);
        match admitted.event {
            Event::Arrive { handle, size, bin } => {
                let id = admitted.command.action.id().expect("an arrival has an id").clone();
                self.enter(handle, size, Identity { id, serial: admitted.seq, baseline_bin: 0 });
                let item = Packed { size, handle, pinned: false };
                incoming = Some(Incoming { item, bound_for: bin, sealed: false });
            }
            Event::Depart { handle, size } => {
                named = Some(self.packing.location(handle).bin);
                self.leave(handle);
                self.totals.turnover += size as u128;
            }
            Event::Resize { handle, to, .. } => {
                let (fit, home) = (self.packing.fit, self.packing.location(handle).bin);
                let sealed = self.packing.sealed().contains(&home);
                let (item, identity) = self.leave(handle);
                self.enter(handle, to, identity);
                let stays = fit.holds(self.packing.load(home) + fit.load(to));
                let item = Packed { size: to, ..item };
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
            Event::Rebalance { .. } => {}
        }
        OpenStep { admitted, incoming, bin: named }
    }

    fn enter(&mut self, handle: Handle, size: Ticks, mut identity: Identity) {
        let home = Some(identity.baseline_bin).filter(|bin| *bin > 0);
        identity.baseline_bin = self.baseline.place(self.packing.fit.load(size), home);
        if self.identities.len() <= handle as usize {
            self.identities.resize_with(handle as usize + 1, || None);
        }
        self.identities[handle as usize] = Some(identity);
        self.items += 1;
        self.volume += size as u128;
        self.totals.turnover += size as u128;
    }

    fn leave(&mut self, handle: Handle) -> (Packed, Identity) {
        let item = self.packing.take(handle);
        let identity =
            self.identities[handle as usize].take().expect("a packed item has an identity");
        self.baseline.remove(self.packing.fit.load(item.size), identity.baseline_bin);
        self.items -= 1;
        self.volume -= item.size as u128;
        (item, identity)
    }

    /// Makes the moves and places the incoming item. After a violation the books are of no more use.
    pub fn finish(
        &mut self,
        open: OpenStep,
        proposal: Proposal,
        lower_bound: u64,
    ) -> Result<Step, Violation> {
        let OpenStep { admitted: Admitted { seq, command, event }, incoming, mut bin } = open;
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
        Violation::unless(lower_bound <= bins, "its lower bound is above its bins")?;
        let gap_reason = (bins > lower_bound).then_some(proposal.gap_reason);
        (self.totals.lower_bound, self.totals.gap_reason) = (lower_bound, gap_reason);
        let named = |step: &MoveByHandle| Move {
            id: self.identity(step.handle).id.clone(),
            from: step.from,
            to: step.to,
        };
        let moves = proposal.moves.iter().map(named).collect();
        let (op, id) = (command.action.op(), command.action.id().cloned());
        let outcome = Outcome { seq, op, id, bin, moves, bins, lower_bound, gap_reason };
        Ok(Step { command, outcome, best_fit_bins: self.baseline.bins() })
    }

    /// Returns the number and total size of the items moved.
    fn carry_out(&mut self, moves: &[MoveByHandle]) -> Result<(u64, u128), Violation> {
        // For each item that has left a bin: that bin, and the item while it is in no other.
        let mut lifted = FxHashMap::<Handle, (u64, Option<Packed>)>::default();
        let mut size = 0;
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
                size += item.size as u128;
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
        self.packing.put(item, bin);
        Violation::unless(self.packing.fit.holds(self.packing.load(bin)), "a bin overflows")
    }

    fn charge(&mut self, event: &Event, items: u64, size: u128) -> Result<(), Violation> {
        let most = if let Event::Rebalance { max_moves } = event {
            self.totals.rebalanced_items += items;
            self.totals.rebalanced_size += size;
            *max_moves
        } else {
            Violation::unless(
                self.credit().is_none_or(|credit| size <= credit),
                "the budget is overdrawn",
            )?;
            self.totals.moved_items += items;
            self.totals.moved_size += size;
            self.settings.max_moves()
        };
        Violation::unless(most.is_none_or(|most| items <= u64::from(most)), "too many items move")
    }
}
