//! The books between two steps, as a checkpoint keeps them.

use std::borrow::Cow;
use std::sync::Arc;

use roaring::RoaringTreemap;

use super::baseline::Baseline;
use super::identities::Identity;
use super::ledger::Ledger;
use super::notes::Notes;
use super::recount::counted;
use super::{Books, ShippedIds};
use crate::bound::{Proofs, Tally};
use crate::model::{
    BinType, Contract, Fleet, Goods, ItemId, Note, Refitted, Settings, Shape, Ticks, Time,
    TypeIndex,
};
use crate::packing::{Handle, Packed, Packing, Touched};

/// The state between two steps. It follows from the outcomes alone, so every algorithm revision can
/// read it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SavedState {
    pub contract: Contract,
    pub ledger: Ledger,
    /// An item's index is its handle after a restore.
    pub items: Vec<SavedItem>,
    pub sealed: Vec<u64>,
    pub dispatched: RoaringTreemap,
    /// The highest bin number ever used, in the packing and in Best Fit's.
    pub last_bin: u64,
    pub last_baseline_bin: u64,
    pub proofs: Proofs,
    /// With bin types, once there has been a step: each as it is now.
    pub types: Vec<BinType>,
    /// As in the fleet.
    pub released: Option<[Time; 2]>,
    pub released_bins: Vec<(u64, Time)>,
    pub refitted: Option<Refitted>,
    /// As in [`ShippedIds`].
    pub shipped: Vec<u64>,
    pub notes: Vec<Note>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SavedItem {
    pub id: ItemId,
    pub size: Ticks,
    /// It rises from each arrival to the next.
    pub serial: u64,
    pub bin: u64,
    /// Its index among its bin's items, which breaks ties in the search.
    pub position: u32,
    pub baseline_bin: u64,
    pub pinned: bool,
    pub goods: Option<Box<SavedGoods>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SavedGoods {
    pub goods: Arc<Goods>,
    /// The types of its bin, and of its bin in Best Fit's packing.
    pub bin_types: [TypeIndex; 2],
}

impl SavedItem {
    pub fn goods(&self) -> Option<Arc<Goods>> {
        self.goods.as_ref().map(|saved| saved.goods.clone())
    }
}

impl SavedState {
    pub fn settings_in_force(&self, opened_with: &Settings) -> Settings {
        let mut settings = opened_with.clone();
        self.ledger.new_budget.iter().for_each(|new| settings.set_budget(new.budget));
        self.refitted.iter().for_each(|own| _ = settings.set_rules(own.rules.clone()));
        settings
    }

    pub fn fleet(&self, settings: &Settings) -> Fleet {
        let (settings, capacities) = (self.settings_in_force(settings), self.refitted.as_ref());
        let capacities = capacities.map(|own| &own.capacities[..]);
        Fleet::restore(
            &settings,
            self.contract,
            capacities,
            self.types.clone(),
            self.released.clone(),
        )
    }

    pub fn tally(&self, settings: &Settings) -> Tally {
        let fleet = self.fleet(settings);
        Tally::of(fleet.clone(), &self.proofs, self.shapes(&fleet))
    }

    /// The items' shapes, as the bounds count them.
    pub fn shapes(&self, fleet: &Fleet) -> impl Iterator<Item = Cow<'_, Shape>> {
        counted(
            fleet,
            self.items.iter().map(|own| (own.size, own.goods.as_ref().map(|own| &own.goods))),
        )
    }
}

impl Books {
    pub fn restore(settings: &Settings, saved: &SavedState) -> Books {
        let fleet = saved.fleet(settings);
        let mut baseline = Baseline::new(&fleet, saved.last_baseline_bin);
        let mut packing = Packing::new(fleet, saved.last_bin);
        packing.leave_the_search_to_parts();
        let mut in_order: Vec<_> = saved.items.iter().zip(0..).collect();
        in_order.sort_by_key(|(item, _)| item.position);
        packing.suspend_indexes();
        for (saved, handle) in in_order {
            let item = Packed { size: saved.size, handle, pinned: saved.pinned };
            let [own, best_fits] = saved.goods.as_ref().map_or([0; 2], |goods| goods.bin_types);
            packing.describe(handle, saved.goods());
            packing.declare((saved.bin, own));
            packing.put(item, saved.bin);
            packing.forget_empty_bins();
            baseline.restore(item, saved.goods(), (saved.baseline_bin, best_fits));
        }
        saved.sealed.iter().for_each(|bin| packing.set_sealed(*bin, true));
        packing.resume_indexes();
        packing.find_breaches();
        packing.touched = Some(Touched::default());
        let identity = |&SavedItem { ref id, serial, baseline_bin, .. }: &SavedItem| {
            Some(Identity { id: id.clone(), serial, baseline_bin })
        };
        let mut books = Books {
            released: saved.released_bins.iter().cloned().collect(),
            groups: Default::default(),
            shipped: ShippedIds::of(saved.shipped.iter().copied()),
            settings: saved.settings_in_force(settings),
            packing,
            ledger: saved.ledger,
            identities: saved.items.iter().map(identity).collect(),
            dispatched: saved.dispatched.clone(),
            baseline,
            proofs: saved.proofs.clone(),
            notes: Notes::of(&saved.notes),
            undo: None,
        };
        books.groups = books.index_groups();
        if saved.contract == Contract::Earlier {
            books.infer_released();
        }
        books
    }

    pub fn save(&self) -> SavedState {
        let saved = |handle: Handle| {
            let (identity, location) = (self.identity(handle), self.packing.location(handle));
            let Packed { size, pinned, .. } = self.packing.item(handle);
            SavedItem {
                id: identity.id.clone(),
                size,
                serial: identity.serial,
                bin: location.bin,
                position: location.position,
                baseline_bin: identity.baseline_bin,
                pinned,
                goods: self.packing.goods(handle).map(|goods| {
                    let own = self.packing.type_of(location.bin, &[]).unwrap_or(0);
                    let bin_types = [own, self.baseline.type_of(identity.baseline_bin)];
                    Box::new(SavedGoods { goods: goods.clone(), bin_types })
                }),
            }
        };
        // This is when memory peaks, so the list must not grow by doubling.
        let mut items = Vec::with_capacity(self.packing.item_count() as usize);
        items.extend(self.handles().map(saved));
        let fleet = &self.packing.fleet;
        SavedState {
            contract: fleet.contract,
            ledger: self.ledger,
            items,
            sealed: self.packing.sealed().iter().copied().collect(),
            dispatched: self.dispatched.clone(),
            last_bin: self.packing.last_bin(),
            last_baseline_bin: self.baseline.totals().2,
            proofs: self.proofs.clone(),
            released: fleet.released.clone(),
            released_bins: self.released.clone().into_iter().collect(),
            refitted: fleet.is_refitted.then(|| Refitted {
                rules: self.settings.rules().into(),
                capacities: fleet.capacities.to_vec(),
            }),
            shipped: self.shipped.hashes.iter().copied().collect(),
            notes: self.notes.list(),
            types: if fleet.is_typed && self.ledger.seq > 0 {
                fleet.types.iter().map(|spec| spec.given.clone()).collect()
            } else {
                Vec::new()
            },
        }
    }
}
