//! The real bins and what is in them. The packing enforces no rule: the books do.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::event::{Handle, Packed};
use super::index::Index;
use super::rooms::Rooms;
use super::sample::Sample;
use super::stock::stock;
use super::trial::Undo;
use crate::constraints::Fill;
use crate::model::limits::DIMENSIONS;
use crate::model::{Cost, Fit, Fleet, Goods, Load, Shape, Shares, Sums, TypeIndex, Vector};

/// Stands for the bin of an item that waits.
pub(crate) const DOCK: u64 = 0;

#[derive(Clone, Default)]
pub(crate) struct Contents {
    /// In the first dimension. Unless the pool is plain, `fill` has the rest.
    pub load: Load,
    pub(super) fill: Option<Box<Fill>>,
    pub bin_type: TypeIndex,
    pub pins: u32,
    pub items: SmallVec<[Packed; 4]>,
}

impl Contents {
    pub(super) fn fill(&self) -> Cow<'_, Fill> {
        self.fill.as_deref().map_or_else(|| Cow::Owned(self.load.into()), Cow::Borrowed)
    }

    pub fn load_along(&self, dimension: usize) -> Load {
        self.fill
            .as_ref()
            .map_or(self.load, |fill| Load { span: fill.spans().0[dimension], ..self.load })
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    /// [`DOCK`] while the item is in no bin.
    pub bin: u64,
    pub position: u32,
}

/// A bin that is not in use yet, and its type.
pub(crate) type Opening = (u64, TypeIndex);

#[derive(Clone)]
pub(crate) struct Packing {
    pub fit: Fit,
    pub fleet: Fleet,
    /// Empty unless the placement learns.
    pub sample: Sample,
    /// By handle. An item keeps its entry while it is in no bin.
    pub(super) goods: Vec<Option<Arc<Goods>>>,
    /// Whether bins have fills and an index. A plain pool gets them with its first item that has
    /// times, and keeps them. No decision depends on that.
    pub(super) has_fills: bool,
    /// The bins that are not sealed.
    pub(super) index: Index,
    /// The items on the dock.
    pub(super) waiting: Vec<Packed>,
    /// The items with a penalty, and those with a cost of moving.
    pub(super) optional: u64,
    pub(super) costly: u64,
    /// What all items add up to, and all bins in use.
    pub(super) spans: Sums,
    pub(super) capacities: Sums,
    /// For each dimension, the items whose size in it does not alone decide where they fit.
    pub(super) strays: [u64; DIMENSIONS],
    /// The items that are constrained by more than their size.
    pub(super) constrained: u64,
    /// By type.
    pub(super) in_use: Vec<u64>,
    pub(super) stock: Vec<i64>,
    /// Of the bins, their fees and the waiting items.
    pub(super) cost: Cost,
    /// The types of bins that are empty: just emptied, or about to be opened.
    pub(super) declared: FxHashMap<u64, TypeIndex>,
    pub(super) items: u64,
    /// Only bins that hold something. Its order never reaches a decision.
    pub(super) bins: FxHashMap<u64, Contents>,
    pub(super) locations: Vec<Location>,
    /// The bins that are not sealed, each under the dimension in which it is fullest.
    pub(super) rooms: Vec<Rooms>,
    /// All bins, in an order that has nothing to do with their age or load.
    pub(super) shuffled: BTreeSet<(u32, u64)>,
    pub(super) sealed: BTreeSet<u64>,
    /// The bins that were [breaches](super::upgrade) when it was restored, and whether each still is.
    pub(super) breaches: BTreeMap<u64, bool>,
    /// The bins with a pinned item.
    pub(super) pinning: usize,
    /// The spans in all bins that are not sealed.
    pub(super) open_span: i128,
    pub(super) last_bin: u64,
    /// During a [trial](super::trial).
    pub(super) log: Option<Vec<Undo>>,
}

impl Packing {
    pub fn new(fleet: Fleet, last_bin: u64) -> Packing {
        Packing {
            fit: fleet.fit(),
            in_use: vec![0; fleet.types.len()],
            stock: fleet.types.iter().map(stock).collect(),
            rooms: fleet.dimensions.iter().map(|fit| Rooms::counted(fit.full.span)).collect(),
            has_fills: !fleet.is_plain(),
            fleet,
            sample: Sample::default(),
            waiting: Vec::new(),
            optional: 0,
            costly: 0,
            log: None,
            goods: Vec::new(),
            index: Index::default(),
            spans: Sums::default(),
            capacities: Sums::default(),
            strays: [0; DIMENSIONS],
            constrained: 0,
            cost: 0,
            declared: FxHashMap::default(),
            items: 0,
            bins: FxHashMap::default(),
            locations: Vec::new(),
            shuffled: BTreeSet::new(),
            sealed: BTreeSet::new(),
            breaches: BTreeMap::new(),
            pinning: 0,
            open_span: 0,
            last_bin,
        }
    }

    /// Whether one size decides everything, by the settings and by the items that are there.
    pub fn is_plain(&self) -> bool {
        self.fleet.is_plain() && self.constrained == 0
    }

    pub fn has_penalties(&self) -> bool {
        self.optional > 0
    }

    /// Whether anything but the bins has a price.
    pub fn has_prices(&self) -> bool {
        self.optional + self.costly > 0 || !self.fleet.fees.is_empty()
    }

    pub fn bin_count(&self) -> u64 {
        self.bins.len() as u64
    }

    /// The mean number of items in a bin.
    pub fn crowd(&self) -> f32 {
        self.item_count() as f32 / self.bin_count().max(1) as f32
    }

    pub fn bin(&self, bin: u64) -> Option<&Contents> {
        self.bins.get(&bin)
    }

    /// The load of a bin, which is nothing if it is not in use.
    pub fn load(&self, bin: u64) -> Load {
        self.bin(bin).map_or_else(Load::default, |contents| contents.load)
    }

    /// Those of a bin, or of the dock.
    pub fn items(&self, bin: u64) -> &[Packed] {
        let elsewhere = if bin == DOCK { &self.waiting[..] } else { &[] };
        self.bin(bin).map_or(elsewhere, |contents| &contents.items)
    }

    pub fn item_count(&self) -> u64 {
        self.items
    }

    /// What all items add up to.
    pub fn volume(&self) -> Shares {
        self.fleet.total_shares(&self.spans, self.items)
    }

    pub fn fill(&self, bin: u64) -> Cow<'_, Fill> {
        self.bin(bin).map_or_else(|| Cow::Owned(Load::default().into()), Contents::fill)
    }

    pub fn goods(&self, handle: Handle) -> Option<&Arc<Goods>> {
        self.goods.get(handle as usize)?.as_ref()
    }

    pub fn shape(&self, item: Packed) -> Cow<'_, Shape> {
        shape(self.goods(item.handle).map(|goods| &**goods), self.fit.load(item.size))
    }

    /// What moving an item takes of the budget.
    pub fn sizes(&self, item: Packed) -> Vector {
        let mut sizes =
            self.goods(item.handle).map_or_else(Vector::default, |goods| goods.shape.spans);
        sizes.0[0] = item.size;
        sizes
    }

    /// Whether a bin that is in use or declared takes an item as it is.
    pub fn takes(&self, bin: u64, item: Packed) -> bool {
        if !self.has_fills {
            return self.fit.holds(self.load(bin) + self.fit.load(item.size));
        }
        self.admits(bin, &self.shape(item))
    }

    pub fn admits(&self, bin: u64, item: &Shape) -> bool {
        self.type_of(bin, &[])
            .is_some_and(|index| self.fill(bin).admits(self.fleet.hold(index), item))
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

    /// Whether the item is in a bin or waits, as all but a step's incoming one do.
    pub fn holds(&self, handle: Handle) -> bool {
        let Location { bin, position } = self.location(handle);
        self.items(bin).get(position as usize).is_some_and(|item| item.handle == handle)
    }

    /// The packing must hold it.
    pub fn item(&self, handle: Handle) -> Packed {
        let Location { bin, position } = self.location(handle);
        self.items(bin)[position as usize]
    }

    /// In a plain pool, all the bins that are not sealed.
    pub fn rooms(&self) -> &Rooms {
        &self.rooms[0]
    }

    /// The bins that are not sealed: the roomiest of each dimension in turn.
    pub fn roomiest(&self) -> impl Iterator<Item = u64> + '_ {
        let mut dimensions: std::collections::VecDeque<_> =
            self.rooms.iter().map(Rooms::roomiest).collect();
        std::iter::from_fn(move || {
            loop {
                let mut bins = dimensions.pop_front()?;
                if let Some((_, bin)) = bins.next() {
                    dimensions.push_back(bins);
                    return Some(bin);
                }
            }
        })
    }

    /// Every bin that is not sealed once, going round from the one after `start`. Any run of them
    /// is a fair sample.
    pub fn sample_after(&self, start: u64) -> impl Iterator<Item = u64> + '_ {
        let start = shuffle(start);
        let after = self.shuffled.range((Excluded(start), Unbounded));
        let round = after.chain(self.shuffled.range(..=start)).map(|(_, bin)| *bin);
        round.filter(|bin| !self.is_closed(*bin))
    }

    /// Whether planners must leave a bin as it is: it is sealed, or a [breach](super::upgrade).
    #[inline]
    pub fn is_closed(&self, bin: u64) -> bool {
        self.sealed.contains(&bin) || self.breaches.get(&bin) == Some(&true)
    }

    pub fn sealed(&self) -> &BTreeSet<u64> {
        &self.sealed
    }

    pub fn last_bin(&self) -> u64 {
        self.last_bin
    }

    pub fn has_pins_or_seals(&self) -> bool {
        self.pinning > 0 || !self.sealed.is_empty()
    }

    /// A lower bound on the bins while the pins and seals stand.
    pub fn held_bins(&self) -> u64 {
        let open = (self.open_span as u128).div_ceil(self.fit.full.span as u128);
        (self.sealed.len() as u64 + open as u64).max(self.pinning as u64)
    }
}

pub(super) fn shape(goods: Option<&Goods>, load: Load) -> Cow<'_, Shape> {
    goods.map_or_else(|| Cow::Owned(Shape::plain(load)), |goods| Cow::Borrowed(&goods.shape))
}

/// Multiples of the golden ratio spread evenly.
pub(super) fn shuffle(bin: u64) -> (u32, u64) {
    ((bin as u32).wrapping_mul(0x9E37_79B9), bin)
}
