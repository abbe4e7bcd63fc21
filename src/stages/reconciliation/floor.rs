//! The real bins and what is in them. The floor enforces no rule: the books do.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::rooms::Rooms;
use crate::model::{Fit, Load, Ticks};
use crate::stages::Slot;

/// An item as its bin holds it. The search reads these without a look-up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stowed {
    pub size: Ticks,
    pub slot: Slot,
    pub pinned: bool,
}

#[derive(Clone, Default)]
pub(super) struct Hold {
    pub load: Load,
    pub pins: u32,
    pub items: SmallVec<[Stowed; 4]>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    /// 0 while the item is in no bin.
    pub bin: u64,
    pub position: u32,
}

#[derive(Clone)]
pub(super) struct Floor {
    pub fit: Fit,
    /// Only bins that hold something. Its order never reaches a decision.
    bins: FxHashMap<u64, Hold>,
    places: Vec<Place>,
    /// The bins that are not sealed.
    rooms: Rooms,
    sealed: BTreeSet<u64>,
    /// The bins with a pinned item.
    pinning: usize,
    /// The spans in all bins that are not sealed.
    open_span: i128,
    last_bin: u64,
}

impl Floor {
    pub fn new(fit: Fit, last_bin: u64) -> Floor {
        Floor {
            fit,
            bins: FxHashMap::default(),
            places: Vec::new(),
            rooms: Rooms::default(),
            sealed: BTreeSet::new(),
            pinning: 0,
            open_span: 0,
            last_bin,
        }
    }

    pub fn bin_count(&self) -> u64 {
        self.bins.len() as u64
    }

    pub fn bin(&self, bin: u64) -> Option<&Hold> {
        self.bins.get(&bin)
    }

    /// The load of a bin, which is nothing if it is not in use.
    pub fn load(&self, bin: u64) -> Load {
        self.bin(bin).map_or_else(Load::default, |hold| hold.load)
    }

    pub fn items(&self, bin: u64) -> &[Stowed] {
        self.bin(bin).map_or(&[], |hold| &hold.items)
    }

    /// The bins in use, by rising number.
    pub fn numbers(&self) -> Vec<u64> {
        let mut numbers: Vec<u64> = self.bins.keys().copied().collect();
        numbers.sort_unstable();
        numbers
    }

    pub fn place(&self, slot: Slot) -> Place {
        self.places.get(slot as usize).copied().unwrap_or_default()
    }

    /// The item in a slot, which must be in a bin.
    pub fn item(&self, slot: Slot) -> Stowed {
        let Place { bin, position } = self.place(slot);
        self.items(bin)[position as usize]
    }

    pub fn rooms(&self) -> &Rooms {
        &self.rooms
    }

    pub fn sealed(&self) -> &BTreeSet<u64> {
        &self.sealed
    }

    pub fn last_bin(&self) -> u64 {
        self.last_bin
    }

    /// Where Best Fit puts an item: the tightest bin that takes it, else a new one.
    pub fn best_fit(&self, size: Ticks) -> u64 {
        self.rooms.best_fit(self.fit.load(size).span).unwrap_or(self.last_bin + 1)
    }

    pub fn has_pins_or_seals(&self) -> bool {
        self.pinning > 0 || !self.sealed.is_empty()
    }

    /// A lower bound on the bins while the pins and seals stand.
    pub fn held_bins(&self) -> u64 {
        let open = (self.open_span as u128).div_ceil(self.fit.full.span as u128);
        (self.sealed.len() as u64 + open as u64).max(self.pinning as u64)
    }

    pub fn put(&mut self, item: Stowed, bin: u64) {
        let load = self.fit.load(item.size);
        let position = self.change(bin, |hold| {
            hold.load += load;
            hold.pins += u32::from(item.pinned);
            hold.items.push(item);
            hold.items.len() as u32 - 1
        });
        if self.places.len() <= item.slot as usize {
            self.places.resize(item.slot as usize + 1, Place::default());
        }
        self.places[item.slot as usize] = Place { bin, position };
        self.last_bin = self.last_bin.max(bin);
    }

    /// Takes out the item in a slot, which must be in a bin.
    pub fn take(&mut self, slot: Slot) -> Stowed {
        let Place { bin, position } = std::mem::take(&mut self.places[slot as usize]);
        let fit = self.fit;
        let (item, successor) = self.change(bin, |hold| {
            let item = hold.items.swap_remove(position as usize);
            hold.load -= fit.load(item.size);
            hold.pins -= u32::from(item.pinned);
            (item, hold.items.get(position as usize).copied())
        });
        if let Some(successor) = successor {
            self.places[successor.slot as usize].position = position;
        }
        item
    }

    pub fn set_pinned(&mut self, slot: Slot, pinned: bool) {
        let Place { bin, position } = self.place(slot);
        self.change(bin, |hold| {
            let was = std::mem::replace(&mut hold.items[position as usize].pinned, pinned);
            hold.pins = hold.pins + u32::from(pinned) - u32::from(was);
        });
    }

    pub fn set_sealed(&mut self, bin: u64, sealed: bool) {
        let load = self.load(bin);
        let opening = Some(self.fit.opening(load));
        if sealed && self.sealed.insert(bin) {
            self.rooms.change(bin, opening, None);
            self.open_span -= i128::from(load.span);
        } else if !sealed && self.sealed.remove(&bin) {
            self.rooms.change(bin, None, opening);
            self.open_span += i128::from(load.span);
        }
    }

    /// Edits a bin and keeps the indexes in step. A bin exists while it holds something.
    fn change<T>(&mut self, bin: u64, edit: impl FnOnce(&mut Hold) -> T) -> T {
        let hold = self.bins.entry(bin).or_default();
        let (before, pinned_before) = (hold.load, hold.pins > 0);
        let result = edit(hold);
        let after = hold.load;
        self.pinning = self.pinning + usize::from(hold.pins > 0) - usize::from(pinned_before);
        if !self.sealed.contains(&bin) {
            let opening = |load: Load| (load.count > 0).then(|| self.fit.opening(load));
            self.rooms.change(bin, opening(before), opening(after));
            self.open_span += i128::from(after.span - before.span);
        }
        if after.count == 0 {
            self.bins.remove(&bin);
            self.sealed.remove(&bin);
        }
        result
    }
}
