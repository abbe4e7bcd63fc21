//! The real bins and what is in them. The packing enforces no rule: the books do.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::event::{Handle, Packed};
use super::index::Index;
use super::rooms::Rooms;
use super::stock::stock;
use crate::constraints::Fill;
use crate::model::limits::DIMENSIONS;
use crate::model::{Cost, Fit, Fleet, Goods, Load, Shape, Shares, Sums, TypeIndex, Vector};

#[derive(Clone, Default)]
pub(crate) struct Contents {
    /// In the first dimension. Unless the pool is plain, `fill` has the rest.
    pub load: Load,
    fill: Option<Box<Fill>>,
    pub bin_type: TypeIndex,
    pub pins: u32,
    pub items: SmallVec<[Packed; 4]>,
}

impl Contents {
    pub fn load_along(&self, dimension: usize) -> Load {
        self.fill
            .as_ref()
            .map_or(self.load, |fill| Load { span: fill.spans().0[dimension], ..self.load })
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    /// 0 while the item is in no bin.
    pub bin: u64,
    pub position: u32,
}

/// A bin that is not in use yet, and its type.
pub(crate) type Opening = (u64, TypeIndex);

#[derive(Clone)]
pub(crate) struct Packing {
    pub fit: Fit,
    pub fleet: Fleet,
    /// By handle. An item keeps its entry while it is in no bin.
    goods: Vec<Option<Arc<Goods>>>,
    /// Unless the pool is plain: the bins that are not sealed.
    pub(super) index: Index,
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
    pub(super) cost: Cost,
    /// The types of bins that are empty: just emptied, or about to be opened.
    pub(super) declared: FxHashMap<u64, TypeIndex>,
    items: u64,
    /// Only bins that hold something. Its order never reaches a decision.
    bins: FxHashMap<u64, Contents>,
    locations: Vec<Location>,
    /// The bins that are not sealed, each under the dimension in which it is fullest.
    pub(super) rooms: Vec<Rooms>,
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
    pub fn new(fleet: Fleet, last_bin: u64) -> Packing {
        Packing {
            fit: fleet.fit(),
            in_use: vec![0; fleet.types.len()],
            stock: fleet.types.iter().map(stock).collect(),
            rooms: vec![Rooms::default(); fleet.dimensions.len()],
            fleet,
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

    pub fn item_count(&self) -> u64 {
        self.items
    }

    /// What all items add up to.
    pub fn volume(&self) -> Shares {
        self.fleet.total_shares(&self.spans, self.items)
    }

    pub fn fill(&self, bin: u64) -> Cow<'_, Fill> {
        let fill = self.bin(bin).and_then(|contents| contents.fill.as_deref());
        fill.map_or_else(|| Cow::Owned(self.load(bin).into()), Cow::Borrowed)
    }

    pub fn goods(&self, handle: Handle) -> Option<&Arc<Goods>> {
        self.goods.get(handle as usize)?.as_ref()
    }

    /// Says what an item is, before it is first put in a bin.
    pub fn describe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        if goods.is_some() && self.goods.len() <= handle as usize {
            self.goods.resize(handle as usize + 1, None);
        }
        if let Some(old) = self.goods.get_mut(handle as usize) {
            *old = goods;
        }
    }

    pub fn shape(&self, item: Packed) -> Cow<'_, Shape> {
        let plain = || Shape::plain(self.fit.load(item.size));
        self.goods(item.handle)
            .map_or_else(|| Cow::Owned(plain()), |goods| Cow::Borrowed(&goods.shape))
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
        if self.fleet.is_plain() {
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

    /// The item must be in a bin.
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
        round.filter(|bin| !self.sealed.contains(bin))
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

    pub fn put(&mut self, item: Packed, bin: u64) {
        let load = self.fit.load(item.size);
        let goods = self.tally(item, true);
        let position = self.change(bin, |contents, fleet| {
            contents.load += load;
            if let Some(goods) = goods {
                contents.fill.get_or_insert_default().add(fleet, &goods.shape);
            }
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
        let goods = self.tally(self.items(bin)[position as usize], false);
        let (item, successor) = self.change(bin, |contents, fleet| {
            let item = contents.items.swap_remove(position as usize);
            contents.load -= fit.load(item.size);
            contents
                .fill
                .iter_mut()
                .zip(goods)
                .for_each(|(fill, goods)| fill.remove(fleet, &goods.shape));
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
        self.change(bin, |contents, _| {
            let was = std::mem::replace(&mut contents.items[position as usize].pinned, pinned);
            contents.pins = contents.pins + u32::from(pinned) - u32::from(was);
        });
    }

    pub fn set_sealed(&mut self, bin: u64, sealed: bool) {
        self.list(bin, false);
        if sealed {
            self.sealed.insert(bin)
        } else {
            self.sealed.remove(&bin)
        };
        self.list(bin, true);
    }

    /// Counts an item in or out. Returns its goods unless the pool is plain.
    fn tally(&mut self, item: Packed, enters: bool) -> Option<Arc<Goods>> {
        let change = if enters { 1 } else { -1 };
        self.items = self.items.wrapping_add_signed(change);
        let goods = self.goods(item.handle).filter(|_| !self.fleet.is_plain()).cloned();
        let spans = goods
            .as_ref()
            .map_or(Vector::of([self.fit.load(item.size).span]), |goods| goods.shape.spans);
        if enters {
            self.spans += spans
        } else {
            self.spans -= spans
        }
        let (is_constrained, size) =
            (goods.as_ref()?.shape.is_constrained(), self.fleet.shares(&spans, 0));
        self.constrained = self.constrained.wrapping_add_signed(change * i64::from(is_constrained));
        for (strays, own) in self.strays.iter_mut().zip(size.0) {
            *strays = strays.wrapping_add_signed(if is_constrained || own < size.most() {
                change
            } else {
                0
            });
        }
        goods
    }

    /// Enters a bin in the indexes or takes it out, if it is in use and not sealed.
    fn list(&mut self, bin: u64, enters: bool) {
        let Some(contents) = self.bins.get(&bin).filter(|_| !self.sealed.contains(&bin)) else {
            return;
        };
        let Contents { load, bin_type, .. } = *contents;
        let (mut dimension, mut room) = (0, self.fit.room(load));
        if let Some(fill) = contents.fill.as_deref() {
            self.index.list(&self.fleet, bin, bin_type, fill, enters);
            let fullness = fill.shares(&self.fleet).over(self.fleet.capacity(bin_type)).0;
            dimension = (0..self.rooms.len())
                .fold(0, |most, at| if fullness[at] > fullness[most] { at } else { most });
            let mut fit = self.fleet.fit_along(dimension);
            fit.full.span = self.fleet.spec(bin_type).spans.0[dimension];
            room = fit.room(contents.load_along(dimension));
        }
        self.rooms[dimension].change(bin, (!enters).then_some(room), enters.then_some(room));
        self.open_span += i128::from(if enters { load.span } else { -load.span });
    }

    /// Edits a bin and keeps the indexes in step. A bin exists while it holds something.
    fn change<T>(&mut self, bin: u64, edit: impl FnOnce(&mut Contents, &Fleet) -> T) -> T {
        self.list(bin, false);
        let contents = self.bins.entry(bin).or_insert_with(|| {
            let bin_type = self.declared.get(&bin).copied().unwrap_or(0);
            self.shuffled.insert(shuffle(bin));
            self.in_use[usize::from(bin_type)] += 1;
            self.cost += self.fleet.spec(bin_type).cost;
            self.capacities += self.fleet.spec(bin_type).spans;
            Contents { bin_type, ..Contents::default() }
        });
        let had_pins = contents.pins > 0;
        let result = edit(contents, &self.fleet);
        self.pinning = self.pinning + usize::from(contents.pins > 0) - usize::from(had_pins);
        if contents.items.is_empty() {
            let bin_type = contents.bin_type;
            self.in_use[usize::from(bin_type)] -= 1;
            self.cost -= self.fleet.spec(bin_type).cost;
            self.capacities -= self.fleet.spec(bin_type).spans;
            self.declared.extend(self.fleet.is_typed.then_some((bin, bin_type)));
            self.shuffled.remove(&shuffle(bin));
            self.bins.remove(&bin);
            self.sealed.remove(&bin);
        }
        self.list(bin, true);
        result
    }
}

/// Multiples of the golden ratio spread evenly.
fn shuffle(bin: u64) -> (u32, u64) {
    ((bin as u32).wrapping_mul(0x9E37_79B9), bin)
}
