//! What Best Fit alone would have done with the same items, for comparison.

use std::sync::Arc;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use crate::model::{Cost, Fit, Fleet, Goods, Load, Shape, Time, TypeIndex, TypeSpec};
use crate::packing::{Handle, Opening, Packed, Packing, Rooms};

pub(super) enum Baseline {
    Plain(Loads),
    /// Best Fit cannot refuse an item, so it opens a bin even if none is in stock.
    Freight(Box<Packing>),
}

impl Baseline {
    pub fn new(fleet: &Fleet, last_bin: u64) -> Baseline {
        if fleet.is_plain() {
            return Baseline::Plain(Loads::new(fleet.fit(), last_bin));
        }
        Baseline::Freight(Box::new(Packing::new(fleet.clone(), last_bin)))
    }

    /// The bins in use, what they cost, and the highest number so far.
    pub fn totals(&self) -> (u64, Cost, u64) {
        match self {
            Baseline::Plain(loads) => (loads.loads.len() as u64, 0, loads.last_bin),
            Baseline::Freight(packing) => (packing.bin_count(), packing.cost(), packing.last_bin()),
        }
    }

    pub fn type_of(&self, bin: u64) -> TypeIndex {
        let Baseline::Freight(packing) = self else { return 0 };
        packing.type_of(bin, &[]).unwrap_or(0)
    }

    /// Puts an item back where a checkpoint has it. That need not be a bin that takes it: an item for
    /// which Best Fit found none has one all the same.
    pub fn restore(&mut self, item: Packed, goods: Option<Arc<Goods>>, (bin, bin_type): Opening) {
        match self {
            Baseline::Plain(loads) => loads.change(bin, loads.fit.load(item.size)),
            Baseline::Freight(packing) => {
                packing.describe(item.handle, goods);
                put(packing, item, (bin, bin_type));
            }
        }
    }

    /// Places an item in `home` if it fits there, else by Best Fit. Returns its bin.
    pub fn place(&mut self, item: Packed, goods: Option<Arc<Goods>>, home: Option<Opening>) -> u64 {
        let packing = match self {
            Baseline::Plain(loads) => {
                return loads.place(loads.fit.load(item.size), home.map(|(bin, _)| bin));
            }
            Baseline::Freight(packing) => packing,
        };
        packing.describe(item.handle, goods);
        home.into_iter().for_each(|home| packing.declare(home));
        let found = home.filter(|(bin, _)| packing.takes(*bin, item));
        let (bin, bin_type) = found.unwrap_or_else(|| best_fit(packing, &packing.shape(item)));
        put(packing, item, (bin, bin_type));
        bin
    }

    pub fn remove(&mut self, item: Packed, bin: u64) {
        match self {
            Baseline::Plain(loads) => {
                loads.change(bin, Load::default() - loads.fit.load(item.size))
            }
            Baseline::Freight(packing) => _ = packing.take(item.handle),
        }
    }

    /// Puts the items of a group that is in several bins into one, if it can. Returns that bin.
    pub fn gather(&mut self, members: &[Handle]) -> Option<u64> {
        let Baseline::Freight(packing) = self else { return None };
        let home = packing.location(*members.first()?).bin;
        members.iter().find(|own| packing.location(**own).bin != home)?;
        let whole = packing
            .fleet
            .whole(members.iter().filter_map(|own| Some(&packing.goods(*own)?.shape)))?;
        let items = Vec::from_iter(members.iter().map(|own| packing.take(*own)));
        packing.forget_empty_bins();
        let (bin, bin_type) = best_fit(packing, &whole);
        items.into_iter().for_each(|item| put(packing, item, (bin, bin_type)));
        Some(bin)
    }

    pub fn redescribe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        if let Baseline::Freight(packing) = self {
            packing.redescribe(handle, goods);
        }
    }

    pub fn note_release(&mut self, at: &Time, until: &Time) {
        if let Baseline::Freight(packing) = self {
            packing.fleet.note_release(at, until);
        }
    }

    /// Where another type takes a type's place, the items in its bins are placed anew. Returns
    /// them with their new bins.
    pub fn restock(
        &mut self,
        index: TypeIndex,
        spec: &TypeSpec,
        serial: impl Fn(Handle) -> Option<u64>,
    ) -> Vec<(Handle, u64)> {
        let Baseline::Freight(packing) = self else { return Vec::new() };
        let is_replaced = packing
            .fleet
            .types
            .get(usize::from(index))
            .is_some_and(|old| !old.is_like(spec) && packing.in_use(index) > 0);
        let bins = if is_replaced { packing.numbers() } else { Vec::new() };
        let bins = bins.into_iter().filter(|bin| packing.type_of(*bin, &[]) == Some(index));
        let mut items: Vec<Packed> = bins.flat_map(|bin| packing.items(bin)).copied().collect();
        items.sort_by_key(|item| serial(item.handle));
        let goods: Vec<_> = items.iter().map(|item| packing.goods(item.handle).cloned()).collect();
        items.iter().for_each(|item| _ = packing.take(item.handle));
        packing.restock(index, spec);
        items
            .into_iter()
            .zip(goods)
            .map(|(item, goods)| (item.handle, self.place(item, goods, None)))
            .collect()
    }
}

fn put(packing: &mut Packing, item: Packed, (bin, bin_type): Opening) {
    packing.declare((bin, bin_type));
    packing.put(Packed { pinned: false, ..item }, bin);
    packing.forget_empty_bins();
}

/// The bin with the least room that takes an item, where the fullest dimension counts most. A new bin
/// is of the type that costs least for what it holds of the pool's usual proportions, though for no
/// more than a few times what the pool holds so far.
fn best_fit(packing: &Packing, item: &Shape) -> Opening {
    let fleet = &packing.fleet;
    let volume = packing.volume() + item.shares(fleet);
    let weights = volume.strain();
    let in_use = |bin: u64| Some((bin, packing.type_of(bin, &[])?));
    let rate = |index: &TypeIndex| {
        let (capacity, most) = (fleet.capacity(*index), 4.0);
        let held =
            capacity.zip(volume, |held, wanted| if wanted > 0.0 { held / wanted } else { most });
        let rate = fleet.spec(*index).price() / held.0.into_iter().fold(most, f32::min).max(1e-20);
        (OrderedFloat(rate), OrderedFloat(-capacity.sum()))
    };
    let new = |needs_stock: bool| {
        let types = packing.types_for(item, |index| !needs_stock || packing.spare(index) > 0);
        types.min_by_key(rate).map(|index| (packing.last_bin() + 1, index))
    };
    (packing
        .best_vacancy(item, |vacancy| weights.dot(vacancy.room), |_| Some(0.0))
        .and_then(in_use))
    .or_else(|| new(true))
    .or_else(|| new(false))
    .or_else(|| Some((packing.last_bin() + 1, fleet.types_for(&item.without_service()).next()?)))
    .unwrap_or((packing.last_bin() + 1, 0))
}

/// A plain pool's baseline needs no more than each bin's load.
pub(super) struct Loads {
    fit: Fit,
    loads: FxHashMap<u64, Load>,
    rooms: Rooms,
    last_bin: u64,
}

impl Loads {
    fn new(fit: Fit, last_bin: u64) -> Loads {
        Loads { fit, loads: FxHashMap::default(), rooms: Rooms::default(), last_bin }
    }

    fn place(&mut self, load: Load, home: Option<u64>) -> u64 {
        let takes =
            |bin: &u64| self.fit.holds(self.loads.get(bin).copied().unwrap_or_default() + load);
        let bin = home.filter(takes).or_else(|| self.rooms.best_fit(load.span));
        let bin = bin.unwrap_or(self.last_bin + 1);
        self.last_bin = self.last_bin.max(bin);
        self.change(bin, load);
        bin
    }

    fn change(&mut self, bin: u64, by: Load) {
        let room = |load: Load| (load.count > 0).then(|| self.fit.room(load));
        let load = self.loads.entry(bin).or_default();
        self.rooms.change(bin, room(*load), room(*load + by));
        *load += by;
        if load.count == 0 {
            self.loads.remove(&bin);
        }
    }
}
