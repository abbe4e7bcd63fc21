//! The pool as the searches see it under a `together` rule: a second packing, in which each **part**
//! is one item. A part is the items of a group that are in one bin, or an item without a group. The
//! waiting items of a group are cut into as few parts as can get a bin.
//!
//! That packing follows from the real one alone, so no checkpoint stores it. During a step, [`staging`]
//! makes parts of the items that need a place, and the [`view`] turns what a planner does with parts
//! into moves of items.

mod eviction;
mod staging;
mod view;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashSet;

pub(super) use self::view::view;
use crate::books::{Books, changes_what_is_whole};
use crate::model::{Attributes, Goods, Key, Shape, TypeIndex};
use crate::packing::{Changed, DOCK, Handle, Packed, Packing};

/// Items in order of arrival. The first one's handle stands for all of them.
type Part = Vec<Handle>;

/// The items that have no place for now, and so are in no part.
type Loose = FxHashSet<Handle>;

pub(super) struct Parts {
    pub packing: Packing,
    /// By handle. Each bin has its parts in this order, so that a restart changes no decision.
    serials: Vec<u64>,
}

impl Parts {
    /// Those of a pool between two steps, if it has a `together` rule.
    pub fn of(books: &Books) -> Option<Parts> {
        books.packing.fleet.together().map(|_| Parts::without(books, &Loose::default()))
    }

    fn without(books: &Books, loose: &Loose) -> Parts {
        let packing = Packing::new(books.packing.fleet.clone(), books.packing.last_bin());
        let mut parts = Parts { packing, serials: Vec::new() };
        parts.update(
            books,
            Changed { items: books.handles().collect(), ..Changed::default() },
            loose,
        );
        parts
    }

    /// Follows a step that has ended, and was no refit.
    pub fn follow(&mut self, books: &Books, changed: Changed) {
        self.update(books, changed, &Loose::default());
    }

    /// Makes the parts of all that has changed anew. Returns the bins that it has touched.
    fn update(&mut self, books: &Books, changed: Changed, loose: &Loose) -> BTreeSet<u64> {
        let (Changed { mut items, groups, seals, types, .. }, real) = (changed, &books.packing);
        let types = BTreeSet::from_iter(types);
        let is_other = |index: &TypeIndex| {
            changes_what_is_whole(&self.packing.fleet, *index, real.fleet.spec(*index))
        };
        if types.iter().any(is_other) {
            items.extend(real.items(DOCK).iter().map(|item| item.handle));
        }
        let groups =
            BTreeSet::from_iter(items.iter().filter_map(|own| real.group(*own)).chain(groups));

        let mut bins = BTreeSet::from_iter(seals);
        for handle in items.iter().copied().chain(groups.iter().flat_map(|own| books.members(*own)))
        {
            if self.packing.holds(handle) {
                bins.insert(self.packing.location(handle).bin);
                self.packing.take(handle);
            }
        }
        types.into_iter().for_each(|index| self.packing.restock(index, real.fleet.spec(index)));

        items.retain(|own| real.holds(*own) && real.group(*own).is_none() && !loose.contains(own));
        let of_groups = groups.into_iter().flat_map(|group| parts_of(books, group, loose));
        for part in items.into_iter().map(|handle| vec![handle]).chain(of_groups) {
            let bin = real.location(part[0]).bin;
            if !self.packing.holds(part[0]) {
                self.packing.declare((bin, real.type_of(bin, &[]).unwrap_or(0)));
                self.put(books, &part, bin);
                bins.insert(bin);
            }
        }
        for bin in bins.iter().copied() {
            let is_sealed = real.sealed().contains(&bin);
            if self.packing.bin(bin).is_some() && is_sealed != self.packing.sealed().contains(&bin)
            {
                self.packing.set_sealed(bin, is_sealed);
            }
        }
        self.packing.forget_empty_bins();
        self.packing.keep_time_with(real);
        self.sort(&bins);
        bins
    }

    /// Some type must take all of the part's items, as that of their bin does.
    fn put(&mut self, books: &Books, part: &[Handle], bin: u64) {
        let (real, handle) = (&books.packing, part[0]);
        let pinned = part.iter().any(|own| real.item(*own).pinned);
        let (size, goods) = if part.len() == 1 {
            (real.item(handle).size, real.goods(handle).cloned())
        } else {
            let (shape, group) = (shape_of(books, part), real.group(handle));
            let size = real.fleet.net(shape.spans, 1).first();
            (size, Some(Arc::new(Goods { shape, attributes: Attributes::default(), group })))
        };
        self.packing.describe(handle, goods);
        self.packing.put(Packed { size, handle, pinned }, bin);
        self.serials.resize(self.serials.len().max(handle as usize + 1), 0);
        self.serials[handle as usize] = books.serial(handle).unwrap_or(0);
    }

    fn sort(&mut self, bins: &BTreeSet<u64>) {
        bins.iter().for_each(|bin| self.packing.sort(*bin, |handle| self.serials[handle as usize]));
    }
}

fn parts_of(books: &Books, group: Key, loose: &Loose) -> Vec<Part> {
    let mut places = BTreeMap::<u64, Part>::new();
    for handle in books.members(group).filter(|own| !loose.contains(own)) {
        places.entry(books.packing.location(handle).bin).or_default().push(handle);
    }
    let waiting = places.remove(&DOCK).map(|items| cut(books, &items));
    places.into_values().chain(waiting.into_iter().flatten()).collect()
}

/// Cuts items of one group into few parts that each fit a bin.
fn cut(books: &Books, items: &[Handle]) -> Vec<Part> {
    let parts = books.packing.fleet.cut(&books.shapes_of(items.iter().copied()));
    parts.into_iter().map(|places| places.into_iter().map(|at| items[at]).collect()).collect()
}

fn shape_of(books: &Books, part: &[Handle]) -> Shape {
    let alone = || books.packing.shape(books.packing.item(part[0])).into_owned();
    Shape::of_all(books.shapes_of(part.iter().copied())).unwrap_or_else(alone)
}
