//! The real bins and what is in them. The packing enforces no rule: the books do.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::event::Handle;
use super::rooms::Rooms;
use crate::model::{Fit, Load, Ticks};

/// An item as its bin holds it. The search reads these without a look-up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed {
    pub size: Ticks,
    pub handle: Handle,
    pub pinned: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Contents {
    pub load: Load,
    pub pins: u32,
    pub items: SmallVec<[Packed; 4]>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    /// 0 while the item is in no bin.
    pub bin: u64,
    pub position: u32,
}

#[derive(Clone)]
pub(crate) struct Packing {
    pub fit: Fit,
    /// Only bins that hold something. Its order never reaches a decision.
    bins: FxHashMap<u64, Contents>,
    locations: Vec<Location>,
    /// The bins that are not sealed.
    rooms: Rooms,
    /// All bins, in an order that has nothing to do with their age or load.
    shuffled: BTreeSet<(u32, u64)>,
    sealed: BTreeSet<u64>,
    /// The bins with a pinned item.
    pinning: usize,
    /// The spans in all bins that are not sealed.
    open_span: i128,
    last_bin: u64,
}

impl Packing {
    pub fn new(fit: Fit, last_bin: u64) -> Packing {
        Packing {
            fit,
            bins: FxHashMap::default(),
            locations: Vec::new(),
            rooms: Rooms::default(),
            shuffled: BTreeSet::new(),
            sealed: BTreeSet::new(),
            pinning: 0,
            open_span: 0,
            last_bin,
        }
    }

    pub fn bin_count(&self) -> u64 {
        self.bins.len() as u64
    }

    pub fn bin(&self, bin: u64) -> Option<&Contents> {
        self.bins.get(&bin)
    }

    /// The load of a bin, which is nothing if it is not in use.
    pub fn load(&self, bin: u64) -> Load {
        self.bin(bin).map_or_else(Load::default, |contents| contents.load)
    }

    pub fn items(&self, bin: u64) -> &[Packed] {
        self.bin(bin).map_or(&[], |contents| &contents.items)
    }

    /// The bins in use, by rising number.
    pub fn numbers(&self) -> Vec<u64> {
        let mut numbers: Vec<u64> = self.bins.keys().copied().collect();
        numbers.sort_unstable();
        numbers
    }

    pub fn location(&self, handle: Handle) -> Location {
        self.locations.get(handle as usize).copied().unwrap_or_default()
    }

    /// The item must be in a bin.
    pub fn item(&self, handle: Handle) -> Packed {
        let Location { bin, position } = self.location(handle);
        self.items(bin)[position as usize]
    }

    pub fn rooms(&self) -> &Rooms {
        &self.rooms
    }

    /// Every bin that is not sealed once, going round from the one after `start`. Any run of them
    /// is a fair sample.
    pub fn sample_after(&self, start: u64) -> impl Iterator<Item = u64> + '_ {
        let start = shuffle(start);
        let after = self.shuffled.range((Excluded(start), Unbounded));
        let round = after.chain(self.shuffled.range(..=start)).map(|(_, bin)| *bin);
        round.filter(|bin| !self.sealed.contains(bin))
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

    pub fn put(&mut self, item: Packed, bin: u64) {
        let load = self.fit.load(item.size);
        let position = self.change(bin, |contents| {
            contents.load += load;
            contents.pins += u32::from(item.pinned);
            contents.items.push(item);
            contents.items.len() as u32 - 1
        });
        if self.locations.len() <= item.handle as usize {
            self.locations.resize(item.handle as usize + 1, Location::default());
        }
        self.locations[item.handle as usize] = Location { bin, position };
        self.last_bin = self.last_bin.max(bin);
    }

    /// Takes an item out of its bin.
    pub fn take(&mut self, handle: Handle) -> Packed {
        let Location { bin, position } = std::mem::take(&mut self.locations[handle as usize]);
        let fit = self.fit;
        let (item, successor) = self.change(bin, |contents| {
            let item = contents.items.swap_remove(position as usize);
            contents.load -= fit.load(item.size);
            contents.pins -= u32::from(item.pinned);
            (item, contents.items.get(position as usize).copied())
        });
        if let Some(successor) = successor {
            self.locations[successor.handle as usize].position = position;
        }
        item
    }

    pub fn set_pinned(&mut self, handle: Handle, pinned: bool) {
        let Location { bin, position } = self.location(handle);
        self.change(bin, |contents| {
            let was = std::mem::replace(&mut contents.items[position as usize].pinned, pinned);
            contents.pins = contents.pins + u32::from(pinned) - u32::from(was);
        });
    }

    pub fn set_sealed(&mut self, bin: u64, sealed: bool) {
        let load = self.load(bin);
        let room = Some(self.fit.room(load));
        if sealed && self.sealed.insert(bin) {
            self.rooms.change(bin, room, None);
            self.open_span -= i128::from(load.span);
        } else if !sealed && self.sealed.remove(&bin) {
            self.rooms.change(bin, None, room);
            self.open_span += i128::from(load.span);
        }
    }

    /// Edits a bin and keeps the indexes in step. A bin exists while it holds something.
    fn change<T>(&mut self, bin: u64, edit: impl FnOnce(&mut Contents) -> T) -> T {
        let contents = self.bins.entry(bin).or_default();
        let (before, pinned_before) = (contents.load, contents.pins > 0);
        let result = edit(contents);
        let after = contents.load;
        self.pinning = self.pinning + usize::from(contents.pins > 0) - usize::from(pinned_before);
        if !self.sealed.contains(&bin) {
            let room = |load: Load| (load.count > 0).then(|| self.fit.room(load));
            self.rooms.change(bin, room(before), room(after));
            self.open_span += i128::from(after.span - before.span);
        }
        if before.count == 0 {
            self.shuffled.insert(shuffle(bin));
        }
        if after.count == 0 {
            self.shuffled.remove(&shuffle(bin));
            self.bins.remove(&bin);
            self.sealed.remove(&bin);
        }
        result
    }
}

/// Multiples of the golden ratio spread evenly.
fn shuffle(bin: u64) -> (u32, u64) {
    ((bin as u32).wrapping_mul(0x9E37_79B9), bin)
}
