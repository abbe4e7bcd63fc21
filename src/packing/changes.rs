//! Changes a packing, and keeps its parts in step.

use std::sync::Arc;

use super::Packing;
use super::bins::{Contents, DOCK};
use super::indexes::shuffle;
use super::items::{Handle, Location, Packed, shape};
use super::trial::Undo;
use crate::constraints::Fill;
use crate::model::{Conversion, Cost, Fleet, Goods, TypeIndex, TypeSpec};

impl Packing {
    /// Says what an item is, before it is first put in a bin.
    pub fn describe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        self.note(|packing| Undo::Describe(handle, packing.goods(handle).cloned()));
        if !self.bins.has_fills && goods.as_ref().is_some_and(|own| own.shape.is_constrained()) {
            self.give_fills();
        }
        if goods.is_some() && self.items.goods.len() <= handle as usize {
            self.items.goods.resize(handle as usize + 1, None);
        }
        if let Some(old) = self.items.goods.get_mut(handle as usize) {
            *old = goods;
        }
    }

    /// Replaces the goods of an item that is in a bin or on the dock, and stays there.
    pub fn redescribe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        let place = self.location(handle);
        let (is_sealed, item) = (self.sealed().contains(&place.bin), self.take(handle));
        self.describe(handle, goods);
        self.put_back(item, place, is_sealed);
    }

    fn give_fills(&mut self) {
        self.bins.has_fills = true;
        for bin in self.numbers() {
            self.change(bin, |contents, _| contents.fill = Some(Box::new(contents.load.into())));
        }
    }

    /// Puts an item into a bin, or onto the dock.
    pub fn put(&mut self, item: Packed, bin: u64) {
        self.note(|_| Undo::Put(item.handle));
        self.touch_item(item.handle);
        let (load, has_fills) = (self.fit.load(item.size), self.bins.has_fills);
        let goods = self.count(item, 1);
        let count = if bin == DOCK {
            self.stock.cost += penalty(goods.as_deref());
            self.items.waiting.push(item);
            self.items.waiting.len()
        } else {
            self.change(bin, |contents, fleet| {
                contents.load += load;
                if has_fills {
                    let shape = shape(goods.as_deref(), load);
                    contents.fill.get_or_insert_default().add(fleet, &shape);
                }
                contents.pins += u32::from(item.pinned);
                contents.items.push(item);
                contents.items.len()
            })
        };
        let locations = &mut self.items.locations;
        locations.resize(locations.len().max(item.handle as usize + 1), Location::default());
        locations[item.handle as usize] = Location { bin, position: count as u32 - 1 };
        self.bins.last = self.bins.last.max(bin);
    }

    /// Takes an item out of its bin, or off the dock.
    pub fn take(&mut self, handle: Handle) -> Packed {
        let (from @ Location { bin, position }, item) = (self.location(handle), self.item(handle));
        self.note(|packing| {
            let bin_type = packing.type_of(bin, &[]).unwrap_or(0);
            Undo::Take { item, from, bin_type, was_sealed: packing.sealed().contains(&bin) }
        });
        self.touch_item(handle);
        let (load, goods) = (self.fit.load(item.size), self.count(item, -1));
        let successor = if bin == DOCK {
            self.stock.cost -= penalty(goods.as_deref());
            self.items.waiting.swap_remove(position as usize);
            self.items.waiting.get(position as usize).copied()
        } else {
            self.change(bin, |contents, fleet| {
                contents.items.swap_remove(position as usize);
                contents.load -= load;
                if let Some(fill) = &mut contents.fill {
                    fill.remove(fleet, &shape(goods.as_deref(), load));
                }
                contents.pins -= u32::from(item.pinned);
                contents.items.get(position as usize).copied()
            })
        };
        self.items.locations[handle as usize] = Location::default();
        if let Some(successor) = successor {
            self.items.locations[successor.handle as usize].position = position;
        }
        item
    }

    /// Undoes a [`take`](Packing::take), which ends the seal of a bin that it empties.
    pub fn put_back(&mut self, item: Packed, to: Location, is_sealed: bool) {
        self.put(item, to.bin);
        let in_bin = self.bins.in_use.get_mut(&to.bin);
        let items = in_bin.map_or(&mut self.items.waiting[..], |own| &mut own.items);
        let last = items.len() - 1;
        items.swap(to.position as usize, last);
        self.items.locations[items[last].handle as usize].position = last as u32;
        self.items.locations[item.handle as usize] = to;
        if is_sealed {
            self.set_sealed(to.bin, true);
        }
    }

    pub fn relocate(&mut self, handle: Handle, bin: u64) {
        let item = self.take(handle);
        self.put(item, bin);
    }

    pub fn set_pinned(&mut self, handle: Handle, pinned: bool) {
        self.note(|packing| Undo::Pin(handle, packing.item(handle).pinned));
        self.touch_item(handle);
        let Location { bin, position } = self.location(handle);
        if bin == DOCK {
            return self.items.waiting[position as usize].pinned = pinned;
        }
        self.change(bin, |contents, _| {
            let was = std::mem::replace(&mut contents.items[position as usize].pinned, pinned);
            contents.pins = contents.pins + u32::from(pinned) - u32::from(was);
        });
    }

    pub fn set_sealed(&mut self, bin: u64, sealed: bool) {
        self.note(|packing| Undo::Seal(bin, packing.sealed().contains(&bin)));
        self.touch_bin(bin);
        self.list(bin, false);
        _ = if sealed { self.bins.sealed.insert(bin) } else { self.bins.sealed.remove(&bin) };
        self.list(bin, true);
    }

    /// Changes a type's stock or price, or makes a type. One that it replaces must not be in use.
    pub fn restock(&mut self, index: TypeIndex, spec: &TypeSpec) {
        self.note(|packing| {
            Undo::Restock(index, packing.fleet.types.get(usize::from(index)).cloned().map(Box::new))
        });
        self.touch_type(index);
        self.stock.revise(&mut self.fleet, index, |fleet| _ = fleet.restock(index, spec.clone()));
    }

    /// Takes another fleet, in which only the type `restocked` differs. Every item stays where it is, so
    /// bins may break the new rules.
    pub fn refit(&mut self, fleet: Fleet, restocked: Option<TypeIndex>) {
        let (mut new, mut conversion) =
            (Packing::new(fleet.clone(), self.last_bin()), Conversion::to(&fleet));
        new.leave_the_search_to_parts();
        new.suspend_indexes();
        restocked.into_iter().for_each(|index| self.touch_type(index));
        for bin in self.numbers().into_iter().chain([DOCK]) {
            new.declare((bin, self.type_of(bin, &[]).unwrap_or(0)));
            for item in self.items(bin).to_vec() {
                self.touch_item(item.handle);
                let (size, goods) =
                    conversion.item(&self.fleet, item.size, self.goods(item.handle));
                new.describe(item.handle, goods);
                new.put(Packed { size, ..item }, bin);
            }
        }
        self.sealed().iter().for_each(|bin| new.set_sealed(*bin, true));
        new.resume_indexes();
        new.stock.declared.clone_from(&self.stock.declared);
        new.find_breaches();
        (new.undo, new.touched) = (self.undo.take(), self.touched.take());
        let old = std::mem::replace(self, new);
        match (&mut self.undo, &mut self.touched) {
            // The first takes back all that comes after it.
            (Some(undo), _) => {
                match undo.iter().position(|change| matches!(change, Undo::Refit(_))) {
                    Some(first) => undo.truncate(first + 1),
                    None => undo.push(Undo::Refit(Box::new(old))),
                }
            }
            (None, Some(touched)) => _ = touched.fleet.get_or_insert(Box::new(old.fleet)),
            (None, None) => {}
        }
    }

    /// Takes on another packing's releases and highest bin number.
    pub fn keep_time_with(&mut self, other: &Packing) {
        self.fleet.released.clone_from(&other.fleet.released);
        self.bins.last = other.bins.last;
    }

    /// Orders the items of a bin, or those on the dock. A trial cannot take that back.
    pub fn sort<K: Ord>(&mut self, bin: u64, key: impl Fn(Handle) -> K) {
        let items = match self.bins.in_use.get_mut(&bin) {
            Some(contents) => &mut contents.items[..],
            None if bin == DOCK => &mut self.items.waiting,
            None => return,
        };
        items.sort_by_key(|item| key(item.handle));
        for (item, position) in items.iter().zip(0..) {
            self.items.locations[item.handle as usize].position = position;
        }
    }

    /// Counts an item in or out. Returns its goods if bins have fills.
    fn count(&mut self, item: Packed, change: i64) -> Option<Arc<Goods>> {
        let goods = self.goods(item.handle).filter(|_| self.bins.has_fills).cloned();
        let shape = goods.as_ref().map(|goods| &goods.shape);
        self.census.count(&self.fleet, self.fit.load(item.size), shape, change);
        goods
    }

    /// Edits a bin. A bin exists while it holds something.
    fn change<T>(&mut self, bin: u64, edit: impl FnOnce(&mut Contents, &Fleet) -> T) -> T {
        self.touch_bin(bin);
        self.list(bin, false);
        let Packing { fleet, bins, stock, indexes, .. } = self;
        let contents = bins.in_use.entry(bin).or_insert_with(|| {
            let bin_type = stock.declared.get(&bin).copied().unwrap_or(0);
            stock.open(fleet, bin_type);
            indexes.shuffled.insert(shuffle(bin));
            Contents { bin_type, ..Contents::default() }
        });
        let fees = |contents: &Contents| contents.fill.as_deref().map_or(0, Fill::fees);
        let (had_pins, old_fees) = (contents.pins > 0, fees(contents));
        let result = edit(contents, fleet);
        stock.cost = stock.cost + fees(contents) - old_fees;
        bins.with_pins = bins.with_pins + usize::from(contents.pins > 0) - usize::from(had_pins);
        if contents.items.is_empty() {
            stock.close(fleet, (bin, contents.bin_type));
            indexes.shuffled.remove(&shuffle(bin));
            bins.in_use.remove(&bin);
            bins.sealed.remove(&bin);
        }
        if self.bins.breaches.contains_key(&bin) {
            self.bins.breaches.insert(bin, self.breaks_a_rule(bin));
        }
        self.list(bin, true);
        result
    }
}

pub(super) fn penalty(goods: Option<&Goods>) -> Cost {
    goods.and_then(|goods| goods.shape.service().penalty).unwrap_or(0)
}
