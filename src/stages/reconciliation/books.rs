//! The books: the floor, the ids and the ledger. They carry out a step and hold it to the contract,
//! whether it comes from a planner or from a journal.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::baseline::Baseline;
use super::floor::{Floor, Stowed};
use super::plan::{Plan, Shift};
use crate::model::{Code, ItemId, MILLION, Move, Outcome, Refusal, Settings, Step, Ticks};
use crate::stages::{Admitted, Event, Ledger, Prices, Slot, Snapshot, Violation};

pub(crate) struct Books {
    pub(super) settings: Settings,
    pub(super) floor: Floor,
    /// By slot.
    pub(super) labels: Vec<Option<Label>>,
    pub(super) dispatched: BTreeSet<u64>,
    pub(super) baseline: Baseline,
    pub(super) ledger: Ledger,
    pub(super) prices: Arc<Prices>,
    pub(super) items: u64,
    pub(super) volume: u128,
}

/// What the floor need not know about an item.
pub(super) struct Label {
    pub id: ItemId,
    pub serial: u64,
    pub baseline_bin: u64,
}

/// A step that is half done: what leaves has left, and what is to be placed is in hand.
pub(crate) struct OpenStep {
    pub(super) admitted: Admitted,
    pub(super) subject: Option<Subject>,
    /// The bin that the outcome names, where no item is placed.
    bin: Option<u64>,
}

/// The arriving or resized item.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub item: Stowed,
    /// The bin it must go into: the one its arrival names, or its own if it still fits there.
    pub bound_for: Option<u64>,
    /// Whether that bin is sealed. The floor forgets a seal when the item was alone there.
    pub sealed: bool,
}

impl Books {
    pub fn restore(settings: &Settings, snapshot: &Snapshot) -> Books {
        let fit = settings.fit();
        let mut floor = Floor::new(fit, snapshot.last_bin);
        let mut baseline = Baseline::new(fit, snapshot.last_baseline_bin);
        let mut stowing: Vec<_> = snapshot.items.iter().zip(0..).collect();
        stowing.sort_by_key(|(item, _)| item.position);
        for (item, slot) in stowing {
            floor.put(Stowed { size: item.size, slot, pinned: item.pinned }, item.bin);
            baseline.place(fit.load(item.size), Some(item.baseline_bin));
        }
        snapshot.sealed.iter().for_each(|bin| floor.set_sealed(*bin, true));
        let labels = snapshot.items.iter().map(|item| {
            Some(Label {
                id: item.id.clone(),
                serial: item.serial,
                baseline_bin: item.baseline_bin,
            })
        });
        Books {
            settings: settings.clone(),
            floor,
            labels: labels.collect(),
            dispatched: snapshot.dispatched.iter().copied().collect(),
            baseline,
            ledger: snapshot.ledger,
            prices: snapshot.prices.clone(),
            items: snapshot.items.len() as u64,
            volume: snapshot.sizes().map(|size| size as u128).sum(),
        }
    }

    pub(super) fn label(&self, slot: Slot) -> &Label {
        self.labels[slot as usize].as_ref().expect("intake passes on only live slots")
    }

    /// The size that the budget still allows to move.
    pub(super) fn credit(&self) -> Option<u128> {
        let factor = u128::from(self.settings.budget()?.migration_millionths);
        let earned = self.ledger.turnover.saturating_mul(factor) / u128::from(MILLION);
        Some(earned.saturating_sub(self.ledger.moved_size))
    }

    /// Answers intake's question: can this be done to the real bins?
    pub fn vet(&self, mut event: Event) -> Result<Event, Refusal> {
        match &mut event {
            Event::Arrive { size, bin: Some(bin), .. } => self.vet_arrival(*size, *bin)?,
            Event::Resize { slot, from, to } => self.vet_resize(*slot, *from, *to)?,
            Event::Seal { bin, .. } => self.vet_in_use(*bin)?,
            Event::Dispatch { bin, cargo } => {
                self.vet_in_use(*bin)?;
                let items = self.floor.items(*bin).iter();
                cargo.extend(items.map(|item| (self.label(item.slot).id.clone(), item.size)));
            }
            _ => {}
        }
        Ok(event)
    }

    fn vet_in_use(&self, bin: u64) -> Result<(), Refusal> {
        refuse_if(self.floor.bin(bin).is_none(), Code::UnknownBin, || {
            let why = if self.dispatched.contains(&bin) { ": it has been dispatched" } else { "" };
            format!("bin {bin} is not in use{why}")
        })
    }

    fn vet_arrival(&self, size: Ticks, bin: u64) -> Result<(), Refusal> {
        refuse_if(self.dispatched.contains(&bin), Code::Dispatched, || {
            format!("bin {bin} has been dispatched")
        })?;
        refuse_if(self.floor.sealed().contains(&bin), Code::Sealed, || {
            format!("bin {bin} is sealed")
        })?;
        let (fit, load) = (self.floor.fit, self.floor.load(bin));
        refuse_if(!fit.holds(load + fit.load(size)), Code::NoRoom, || {
            let (size, held) = (fit.size(size), fit.size(fit.net(load)));
            format!("bin {bin} has no room for size {size} beside its load of {held}")
        })
    }

    fn vet_resize(&self, slot: Slot, from: Ticks, to: Ticks) -> Result<(), Refusal> {
        let (fit, bin) = (self.floor.fit, self.floor.place(slot).bin);
        if fit.holds(self.floor.load(bin) - fit.load(from) + fit.load(to)) {
            return Ok(());
        }
        let stuck = |why: &str| {
            let (id, size) = (&self.label(slot).id, fit.size(to));
            format!("item {id:?} does not fit bin {bin} at size {size}, and {why}")
        };
        refuse_if(self.floor.item(slot).pinned, Code::Pinned, || stuck("it is pinned"))?;
        refuse_if(self.floor.sealed().contains(&bin), Code::Sealed, || stuck("the bin is sealed"))
    }

    /// Does the part of a step that needs no decision.
    pub fn begin(&mut self, admitted: Admitted, prices: Option<Arc<Prices>>) -> OpenStep {
        self.ledger.seq = admitted.seq;
        if let Some(prices) = prices {
            self.prices = prices;
        }
        let (mut subject, mut named) = (None, None);
        match admitted.event {
            Event::Arrive { slot, size, bin } => {
                let id = admitted.command.action.id().expect("an arrival has an id").clone();
                self.enter(slot, size, Label { id, serial: admitted.seq, baseline_bin: 0 });
                let item = Stowed { size, slot, pinned: false };
                subject = Some(Subject { item, bound_for: bin, sealed: false });
            }
            Event::Depart { slot, size } => {
                named = Some(self.floor.place(slot).bin);
                self.leave(slot);
                self.ledger.turnover += size as u128;
            }
            Event::Resize { slot, to, .. } => {
                let (fit, home) = (self.floor.fit, self.floor.place(slot).bin);
                let sealed = self.floor.sealed().contains(&home);
                let (item, label) = self.leave(slot);
                self.enter(slot, to, label);
                let stays = fit.holds(self.floor.load(home) + fit.load(to));
                let item = Stowed { size: to, ..item };
                subject = Some(Subject { item, bound_for: stays.then_some(home), sealed });
            }
            Event::Pin { slot, pinned } => {
                named = Some(self.floor.place(slot).bin);
                self.floor.set_pinned(slot, pinned);
            }
            Event::Seal { bin, sealed } => {
                named = Some(bin);
                self.floor.set_sealed(bin, sealed);
            }
            Event::Dispatch { bin, .. } => {
                named = Some(bin);
                while let Some(item) = self.floor.items(bin).last() {
                    self.leave(item.slot);
                }
                self.dispatched.insert(bin);
            }
            Event::Rebalance { .. } => {}
        }
        OpenStep { admitted, subject, bin: named }
    }

    fn enter(&mut self, slot: Slot, size: Ticks, mut label: Label) {
        let home = Some(label.baseline_bin).filter(|bin| *bin > 0);
        label.baseline_bin = self.baseline.place(self.floor.fit.load(size), home);
        if self.labels.len() <= slot as usize {
            self.labels.resize_with(slot as usize + 1, || None);
        }
        self.labels[slot as usize] = Some(label);
        self.items += 1;
        self.volume += size as u128;
        self.ledger.turnover += size as u128;
    }

    fn leave(&mut self, slot: Slot) -> (Stowed, Label) {
        let item = self.floor.take(slot);
        let label = self.labels[slot as usize].take().expect("an item on the floor has a label");
        self.baseline.remove(self.floor.fit.load(item.size), label.baseline_bin);
        self.items -= 1;
        self.volume -= item.size as u128;
        (item, label)
    }

    /// Makes the moves and places the subject. After a violation the books are of no more use.
    pub fn finish(
        &mut self,
        open: OpenStep,
        plan: Plan,
        lower_bound: u64,
    ) -> Result<Step, Violation> {
        let OpenStep { admitted: Admitted { seq, command, event }, subject, mut bin } = open;
        if !plan.moves.is_empty() {
            let (items, size) = self.carry_out(&plan.moves)?;
            self.charge(&event, items, size)?;
        }
        if let Some(Subject { item, bound_for, sealed }) = subject {
            let target = plan.bin.filter(|bin| bound_for.is_none_or(|wanted| wanted == *bin));
            let target =
                target.ok_or_else(|| Violation("its item is not where it must go".into()))?;
            if sealed {
                self.floor.put(item, target);
                self.floor.set_sealed(target, true);
            } else {
                self.stow(item, target)?;
            }
            bin = Some(target);
        }

        let bins = self.floor.bin_count();
        Violation::unless(lower_bound <= bins, "its lower bound is above its bins")?;
        let gap_reason = (bins > lower_bound).then_some(plan.gap_reason);
        (self.ledger.lower_bound, self.ledger.gap_reason) = (lower_bound, gap_reason);
        let named = |shift: &Shift| Move {
            id: self.label(shift.slot).id.clone(),
            from: shift.from,
            to: shift.to,
        };
        let moves = plan.moves.iter().map(named).collect();
        let (op, id) = (command.action.op(), command.action.id().cloned());
        let outcome = Outcome { seq, op, id, bin, moves, bins, lower_bound, gap_reason };
        Ok(Step { command, outcome, best_fit_bins: self.baseline.bins() })
    }

    /// Returns the number and total size of the items moved.
    fn carry_out(&mut self, moves: &[Shift]) -> Result<(u64, u128), Violation> {
        // For each item that has left a bin: that bin, and the item while it is in no other.
        let mut lifted = FxHashMap::<Slot, (u64, Option<Stowed>)>::default();
        let mut size = 0;
        for &Shift { slot, from, to } in moves {
            if let Some(from) = from {
                Violation::unless(
                    from > 0 && self.floor.place(slot).bin == from,
                    "an item leaves a bin that it is not in",
                )?;
                Violation::unless(
                    !self.floor.sealed().contains(&from),
                    "an item leaves a sealed bin",
                )?;
                let item = self.floor.take(slot);
                Violation::unless(!item.pinned, "a pinned item moves")?;
                Violation::unless(
                    lifted.insert(slot, (from, Some(item))).is_none(),
                    "an item moves twice",
                )?;
                size += item.size as u128;
            }
            if let Some(to) = to {
                let waiting =
                    lifted.get_mut(&slot).and_then(|(origin, item)| Some((*origin, item.take()?)));
                let (origin, item) =
                    waiting.ok_or_else(|| Violation("an item is not on the dock".into()))?;
                Violation::unless(origin != to, "an item returns to the bin it left")?;
                self.stow(item, to)?;
            }
        }
        Violation::unless(
            lifted.values().all(|(_, item)| item.is_none()),
            "an item stays on the dock",
        )?;
        Ok((lifted.len() as u64, size))
    }

    fn stow(&mut self, item: Stowed, bin: u64) -> Result<(), Violation> {
        let usable = (1..u64::MAX / 2).contains(&bin) && !self.dispatched.contains(&bin);
        Violation::unless(usable, "an item enters a bin that is gone")?;
        Violation::unless(!self.floor.sealed().contains(&bin), "an item enters a sealed bin")?;
        self.floor.put(item, bin);
        Violation::unless(self.floor.fit.holds(self.floor.load(bin)), "a bin overflows")
    }

    fn charge(&mut self, event: &Event, items: u64, size: u128) -> Result<(), Violation> {
        let most = if let Event::Rebalance { max_moves } = event {
            self.ledger.rebalanced_items += items;
            self.ledger.rebalanced_size += size;
            *max_moves
        } else {
            Violation::unless(
                self.credit().is_none_or(|credit| size <= credit),
                "the budget is overdrawn",
            )?;
            self.ledger.moved_items += items;
            self.ledger.moved_size += size;
            self.settings.max_moves()
        };
        Violation::unless(most.is_none_or(|most| items <= u64::from(most)), "too many items move")
    }
}

fn refuse_if(wrong: bool, code: Code, message: impl FnOnce() -> String) -> Result<(), Refusal> {
    if wrong { Err(Refusal::new(code, message())) } else { Ok(()) }
}
