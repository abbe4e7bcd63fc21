//! Changes a packing, and keeps its totals and indexes in step.

use std::sync::Arc;

use super::bins::{Contents, DOCK, Location, Packing, shape, shuffle};
use super::event::{Handle, Packed};
use super::sample::Offer;
use super::trial::Undo;
use crate::constraints::Fill;
use crate::model::{Cost, Fleet, Goods, Vector};

impl Packing {
    /// Says what an item is, before it is first put in a bin.
    pub fn describe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        self.note(|packing| Undo::Describe(handle, packing.goods(handle).cloned()));
        if !self.has_fills && goods.as_ref().is_some_and(|goods| goods.shape.is_constrained()) {
            self.give_fills();
        }
        if goods.is_some() && self.goods.len() <= handle as usize {
            self.goods.resize(handle as usize + 1, None);
        }
        if let Some(old) = self.goods.get_mut(handle as usize) {
            *old = goods;
        }
    }

    /// The same for an item that is in a bin or waits, and stays there.
    pub fn redescribe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        let place = self.location(handle);
        let (is_sealed, item) = (self.sealed.contains(&place.bin), self.take(handle));
        self.describe(handle, goods);
        self.put_back(item, place, is_sealed);
    }

    fn give_fills(&mut self) {
        self.has_fills = true;
        for bin in self.numbers() {
            self.change(bin, |contents, _| contents.fill = Some(Box::new(contents.load.into())));
        }
    }

    /// Into a bin, or onto the dock.
    pub fn put(&mut self, item: Packed, bin: u64) {
        self.note(|_| Undo::Put(item.handle));
        let (load, has_fills) = (self.fit.load(item.size), self.has_fills);
        let goods = self.tally(item, true);
        let position = if bin == DOCK {
            self.cost += penalty(goods.as_deref());
            self.waiting.push(item);
            self.waiting.len() as u32 - 1
        } else {
            self.change(bin, |contents, fleet| {
                contents.load += load;
                if has_fills {
                    contents
                        .fill
                        .get_or_insert_default()
                        .add(fleet, &shape(goods.as_deref(), load));
                }
                contents.pins += u32::from(item.pinned);
                contents.items.push(item);
                contents.items.len() as u32 - 1
            })
        };
        if self.locations.len() <= item.handle as usize {
            self.locations.resize(item.handle as usize + 1, Location::default());
        }
        self.locations[item.handle as usize] = Location { bin, position };
        self.last_bin = self.last_bin.max(bin);
    }

    /// Takes an item out of its bin, or off the dock.
    pub fn take(&mut self, handle: Handle) -> Packed {
        let (from @ Location { bin, position }, item) = (self.location(handle), self.item(handle));
        self.note(|packing| {
            let bin_type = packing.type_of(bin, &[]).unwrap_or(0);
            Undo::Take { item, from, bin_type, was_sealed: packing.sealed.contains(&bin) }
        });
        let (load, goods) = (self.fit.load(item.size), self.tally(item, false));
        let successor = if bin == DOCK {
            self.cost -= penalty(goods.as_deref());
            self.waiting.swap_remove(position as usize);
            self.waiting.get(position as usize).copied()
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
        self.locations[handle as usize] = Location::default();
        if let Some(successor) = successor {
            self.locations[successor.handle as usize].position = position;
        }
        item
    }

    /// Undoes a [`take`](Packing::take), which ends the seal of a bin that it empties.
    pub(super) fn put_back(&mut self, item: Packed, to: Location, is_sealed: bool) {
        self.put(item, to.bin);
        let items = self.bins.get_mut(&to.bin).map_or(&mut self.waiting[..], |own| &mut own.items);
        let last = items.len() - 1;
        items.swap(to.position as usize, last);
        self.locations[items[last].handle as usize].position = last as u32;
        self.locations[item.handle as usize] = to;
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
        let Location { bin, position } = self.location(handle);
        if bin == DOCK {
            return self.waiting[position as usize].pinned = pinned;
        }
        self.change(bin, |contents, _| {
            let was = std::mem::replace(&mut contents.items[position as usize].pinned, pinned);
            contents.pins = contents.pins + u32::from(pinned) - u32::from(was);
        });
    }

    pub fn set_sealed(&mut self, bin: u64, sealed: bool) {
        self.note(|packing| Undo::Seal(bin, packing.sealed.contains(&bin)));
        self.list(bin, false);
        if sealed {
            self.sealed.insert(bin)
        } else {
            self.sealed.remove(&bin)
        };
        self.list(bin, true);
    }

    /// Counts an item in or out. Returns its goods if bins have fills.
    fn tally(&mut self, item: Packed, enters: bool) -> Option<Arc<Goods>> {
        let change = if enters { 1 } else { -1 };
        self.items = self.items.wrapping_add_signed(change);
        let goods = self.goods(item.handle).filter(|_| self.has_fills).cloned();
        let spans = goods
            .as_ref()
            .map_or(Vector::of([self.fit.load(item.size).span]), |goods| goods.shape.spans);
        if enters {
            self.spans += spans
        } else {
            self.spans -= spans
        }
        let shape = &goods.as_ref()?.shape;
        if let Some(service) = &shape.service {
            self.optional = self.optional.wrapping_add_signed(change * i64::from(shape.may_wait()));
            self.costly =
                self.costly.wrapping_add_signed(change * i64::from(service.move_cost > 0));
        }
        let (is_constrained, size) = (shape.is_constrained(), self.fleet.shares(&spans, 0));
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

    /// Enters a bin in the indexes or takes it out, if it is in use and not closed.
    pub(super) fn list(&mut self, bin: u64, enters: bool) {
        let Some(contents) = self.bins.get(&bin).filter(|_| !self.is_closed(bin)) else {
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
        if !self.sample.is_idle() {
            let fill = contents.fill();
            let change = if enters { 1 } else { -1 };
            self.sample.count(bin, &Offer::of(&self.fleet, bin_type, &fill), change);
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
        let fees = |contents: &Contents| contents.fill.as_deref().map_or(0, Fill::fees);
        self.cost -= fees(contents);
        let result = edit(contents, &self.fleet);
        self.cost += fees(contents);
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
        self.judge_breach(bin);
        self.list(bin, true);
        result
    }
}

fn penalty(goods: Option<&Goods>) -> Cost {
    goods.and_then(|goods| goods.shape.service().penalty).unwrap_or(0)
}
