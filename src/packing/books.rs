//! The books: the packing, the ids and the totals. They begin a step here, and
//! [settle](super::settling) it once a planner or a journal has said what moves.

use roaring::RoaringTreemap;

use super::axis::Axis;
use super::baseline::Baseline;
use super::bins::{DOCK, Opening, Packing};
use super::event::{Admitted, Entering, Event, Handle, Packed, Violation};
use super::joint::Joint;
use super::saved::{NewBudget, SavedState, Totals};
use super::trial::Entry;
use crate::bound::{NewProofs, Prices, Proofs};
use crate::model::{Budget, ItemId, MILLION, Settings, Sums, Vector};

pub(crate) struct Books {
    /// Those in force.
    pub settings: Settings,
    pub(super) new_budget: Option<NewBudget>,
    pub packing: Packing,
    /// By handle.
    pub(super) identities: Vec<Option<Identity>>,
    /// The bins that have been dispatched or drained.
    pub(super) dispatched: RoaringTreemap,
    pub(super) baseline: Baseline,
    pub totals: Totals,
    pub(super) proofs: Proofs,
    pub(super) volume: Sums,
    /// During a [trial](super::trial).
    pub(super) log: Option<Vec<Entry>>,
}

/// What the packing need not know about an item.
#[derive(Clone)]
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
    pub(super) opened: Option<Opening>,
    /// A joint step has this in place of the others.
    pub joint: Option<Box<Joint>>,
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
            baseline.restore(item, saved.goods(), (saved.baseline_bin, best_fits));
            volume += packing.sizes(item);
        }
        saved.sealed.iter().for_each(|bin| packing.set_sealed(*bin, true));
        packing.find_breaches();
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
            dispatched: saved.dispatched.clone(),
            baseline,
            totals: saved.totals,
            proofs: saved.proofs.clone(),
            volume,
            log: None,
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

    /// A live item's place in the order of arrival. Unlike its handle, that is never reused.
    pub fn serial(&self, handle: Handle) -> Option<u64> {
        Some(self.identities.get(handle as usize)?.as_ref()?.serial)
    }

    /// A live item's id.
    pub fn id(&self, handle: Handle) -> &ItemId {
        &self.identity(handle).id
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
    pub fn begin(&mut self, admitted: Admitted, proofs: &NewProofs) -> Result<OpenStep, Violation> {
        self.totals.seq = admitted.seq;
        self.proofs.renew(proofs);
        let (mut incoming, mut named, mut opened, mut joint) = (None, None, None, None);
        match admitted.event {
            ref event if event.is_joint() => {
                let all =
                    self.join_all(event).map_err(|(_, refusal)| Violation(refusal.message))?;
                joint = Some(Box::new(all));
            }
            Event::Arrive { ref id, ref item, bin, bin_type } => {
                self.arrive(id, item);
                opened = bin.filter(|bin| self.packing.bin(*bin).is_none()).zip(bin_type);
                opened.into_iter().for_each(|opening| self.packing.declare(opening));
                incoming = Some(Incoming { item: item.packed(), bound_for: bin, sealed: false });
            }
            Event::Resize { ref to, .. } => {
                let home = self.packing.location(to.handle).bin;
                let (sealed, item) = (self.packing.sealed().contains(&home), self.change_item(to));
                self.totals.turnover += self.packing.sizes(item);
                let stays = self.packing.takes(home, item);
                incoming = Some(Incoming { item, bound_for: stays.then_some(home), sealed });
            }
            ref event => {
                named = self.apply(event);
                self.restock(event);
            }
        }
        Ok(OpenStep { admitted, incoming, bin: named, opened, joint })
    }

    /// For an event that places no item. Returns the bin that it is about.
    pub(super) fn apply(&mut self, event: &Event) -> Option<u64> {
        let mut named = DOCK;
        match *event {
            Event::Depart { handle, .. } => {
                named = self.packing.location(handle).bin;
                self.totals.turnover += self.packing.sizes(self.packing.item(handle));
                self.leave(handle);
            }
            Event::Pin { handle, pinned } => {
                named = self.packing.location(handle).bin;
                self.packing.set_pinned(handle, pinned);
            }
            Event::Seal { bin, sealed } => {
                named = bin;
                self.packing.set_sealed(bin, sealed);
            }
            Event::Dispatch { bin, .. } => {
                named = bin;
                while let Some(item) = self.packing.items(bin).last() {
                    self.leave(item.handle);
                }
                self.retire(bin);
            }
            Event::Budget(budget) => self.set_budget(budget),
            Event::Release(ref release) => self.begin_release(release),
            _ => {}
        }
        (named != DOCK).then_some(named)
    }

    pub(super) fn restock(&mut self, event: &Event) {
        for (index, spec) in event.restocks() {
            self.packing.restock(index, spec);
            if self.log.is_some() {
                continue;
            }
            let serial = |handle: Handle| {
                self.identities[handle as usize].as_ref().map_or(0, |item| item.serial)
            };
            for (handle, bin) in self.baseline.restock(index, spec, serial) {
                self.identities[handle as usize]
                    .iter_mut()
                    .for_each(|item| item.baseline_bin = bin);
            }
        }
    }

    /// The bin's number is never used again.
    pub(super) fn retire(&mut self, bin: u64) {
        self.dispatched.insert(bin);
        self.log.iter_mut().for_each(|log| log.push(Entry::Gone(bin)));
    }

    /// Best Fit's packing, unless this is a trial.
    pub(super) fn baseline(&mut self) -> Option<&mut Baseline> {
        Some(&mut self.baseline).filter(|_| self.log.is_none())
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

    /// The item is then in no bin.
    pub(super) fn arrive(&mut self, id: &ItemId, item: &Entering) {
        let serial = self.totals.seq + self.totals.extra_serials;
        self.enter(item, Identity { id: id.clone(), serial, baseline_bin: 0 }, None);
        self.totals.turnover += self.packing.sizes(item.packed());
    }

    /// Takes an item out, and returns what it has become.
    pub(super) fn change_item(&mut self, to: &Entering) -> Packed {
        let other = self.identity(to.handle).baseline_bin;
        let other = (other, self.baseline.type_of(other));
        let (item, identity) = self.leave(to.handle);
        self.enter(to, identity, Some(other));
        Packed { size: to.size, ..item }
    }

    /// `home` is the item's bin in Best Fit's packing, if it has one.
    fn enter(&mut self, entering: &Entering, mut identity: Identity, home: Option<Opening>) {
        let item = entering.packed();
        self.packing.describe(item.handle, entering.goods.clone());
        if let Some(baseline) = self.baseline() {
            identity.baseline_bin = baseline.place(item, entering.goods.clone(), home);
        }
        self.identify(item.handle, Some(identity));
        self.volume += self.packing.sizes(item);
    }

    fn leave(&mut self, handle: Handle) -> (Packed, Identity) {
        let item = self.packing.take(handle);
        let identity = self.identify(handle, None).expect("a packed item has an identity");
        self.baseline().into_iter().for_each(|own| own.remove(item, identity.baseline_bin));
        self.volume -= self.packing.sizes(item);
        (item, identity)
    }

    /// Returns the identity that the handle had.
    fn identify(&mut self, handle: Handle, identity: Option<Identity>) -> Option<Identity> {
        if self.identities.len() <= handle as usize {
            self.identities.resize_with(handle as usize + 1, || None);
        }
        let old = std::mem::replace(&mut self.identities[handle as usize], identity);
        self.log.iter_mut().for_each(|log| log.push(Entry::Identity(handle, old.clone())));
        old
    }
}
