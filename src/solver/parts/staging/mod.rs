//! Makes parts of the items that need a place in a step.

mod joins;
mod shortage;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Loose, Part, Parts, cut, parts_of};
use crate::books::{Books, Pending};
use crate::bound::Mix;
use crate::model::Key;
use crate::packing::{DOCK, Handle, Opening};
use crate::solver::placement::Placement;
use crate::solver::value::{Outlook, Values};

/// An arrival has a split group cut anew only if that has no more items than this. A rebalance
/// does it for any.
const RECUT_ITEMS: usize = 256;

pub(super) struct Stage<'a> {
    books: &'a Books,
    pending: &'a Pending,
    loose: &'a Loose,
    parts: &'a mut Parts,
    /// The parts that it has made, by their handles.
    pub made: FxHashMap<Handle, Part>,
    /// Of those, the ones that stand on the dock for the planner to place.
    free: Vec<Handle>,
    /// The parts that stay where they are during this step.
    fixed: Vec<Handle>,
}

/// Parts of one group, and the fewer ones that their items could be in.
struct Join {
    old: Vec<Part>,
    new: Vec<Part>,
}

impl<'a> Stage<'a> {
    /// Gives each loose item a part.
    pub fn set(
        books: &'a Books,
        pending: &'a Pending,
        loose: &'a Loose,
        parts: &'a mut Parts,
    ) -> Stage<'a> {
        let (made, free, fixed) = Default::default();
        let mut stage = Stage { books, pending, loose, parts, made, free, fixed };
        stage.fix_what_is_placed();
        let mut groups = BTreeMap::<Key, Part>::new();
        for handle in stage.in_order(loose.iter().copied()) {
            match books.packing.group(handle) {
                Some(group) => groups.entry(group).or_default().push(handle),
                None => stage.enter(vec![handle], None),
            }
        }
        groups.into_iter().for_each(|(group, items)| stage.regroup(group, items));
        stage
    }

    /// What is left for the planner to do, in terms of parts.
    pub fn pending(&self) -> Pending {
        let mut pending = Pending::default();
        pending.eased.clone_from(&self.pending.eased);
        self.fixed.iter().for_each(|handle| pending.push(*handle, 0, false, false));
        for handle in self.in_order(self.free.iter().copied()) {
            let placings = || self.made[&handle].iter().map(|own| self.pending.find(*own));
            let command = placings().flatten().map(|own| own.command).max();
            let is_new = placings().all(|own| own.is_some_and(|own| own.is_new));
            pending.push(handle, command.unwrap_or(self.pending.last_eviction()), is_new, true);
        }
        pending
    }

    /// Whether a part of several items needs a place.
    pub fn may_be_cut(&self) -> bool {
        self.free.iter().any(|handle| self.made[handle].len() > 1)
    }

    /// An item that a command has put somewhere holds its part there.
    fn fix_what_is_placed(&mut self) {
        let (books, pending) = (self.books, self.pending);
        let placed = || pending.placings.iter().filter(|own| !own.is_free()).map(|own| own.handle);
        self.fixed.extend(placed().filter(|own| books.packing.group(*own).is_none()));
        let parts =
            books.groups_of(placed()).into_iter().flat_map(|own| parts_of(books, own, self.loose));
        let is_placed = |part: &Part| part.iter().any(|own| pending.find(*own).is_some());
        self.fixed.extend(parts.filter(is_placed).map(|part| part[0]));
    }

    /// Adds loose items to their group, so that it has the fewest parts, and of those ways the one that
    /// moves least.
    fn regroup(&mut self, group: Key, items: Part) {
        let (books, (held, movable)) = (self.books, self.held_and_movable(group));
        let mut join = Join { old: Vec::new(), new: cut(books, &items) };
        if let Some(host) = self.host(&movable, &items).filter(|_| join.new.len() == 1) {
            join = Join {
                old: vec![host.clone()],
                new: vec![self.in_order([&host[..], &items].concat())],
            };
        }
        let count = movable.len() - join.old.len() + join.new.len();
        if count > join.new.len() && books.members(group).nth(RECUT_ITEMS).is_none() {
            let new = cut(books, &self.in_order([movable.concat(), items].concat()));
            join = if new.len() < count { Join { old: movable, new } } else { join };
        }
        join.old.iter().for_each(|part| _ = self.parts.packing.take(part[0]));
        let beside = Vec::from_iter(held.iter().map(|part| books.packing.location(part[0]).bin));
        join.new.into_iter().for_each(|part| self.enter(part, Some(&beside)));
    }

    /// A part that one bin could take with these items, if possible the bin that it is in.
    fn host<'p>(&self, parts: &'p [Part], items: &[Handle]) -> Option<&'p Part> {
        let (books, packing) = (self.books, &self.parts.packing);
        let shape = parts
            .first()
            .and_then(|_| packing.fleet.whole(books.shapes_of(items.iter().copied())))?;
        let fits = |part: &&Part| {
            packing.fleet.whole([&*packing.shape(packing.item(part[0])), &shape]).is_some()
        };
        let has_room = |part: &Part| {
            Some(packing.location(part[0]).bin)
                .is_some_and(|bin| bin != DOCK && packing.admits(bin, &shape))
        };
        parts.iter().filter(fits).min_by_key(|part| (!has_room(part), part.len()))
    }

    fn held_and_movable(&self, group: Key) -> (Vec<Part>, Vec<Part>) {
        let real = &self.books.packing;
        let is_held = |own: &Handle| real.item(*own).pinned || self.pending.find(*own).is_some();
        let parts = parts_of(self.books, group, self.loose).into_iter();
        parts.partition(|part| {
            real.sealed().contains(&real.location(part[0]).bin) || part.iter().any(is_held)
        })
    }

    /// Makes a part. That of a group stays at home or `beside` the rest of the group, if it can.
    fn enter(&mut self, part: Part, beside: Option<&[u64]>) {
        self.make(part.clone());
        let stays = beside.is_some_and(|bins| self.go_home(&part, bins));
        if stays { &mut self.fixed } else { &mut self.free }.push(part[0]);
    }

    fn make(&mut self, part: Part) {
        self.parts.put(self.books, &part, DOCK);
        self.made.insert(part[0], part);
    }

    /// Moves a part from the dock into the first that takes it, of the bins `beside` and then its homes.
    fn go_home(&mut self, part: &Part, beside: &[u64]) -> bool {
        let packing = &self.parts.packing;
        let shape = packing.shape(packing.item(part[0]));
        let taking = |bin: u64| match bin {
            DOCK => shape.may_wait().then_some((DOCK, 0)),
            _ => self
                .opening(bin)
                .filter(|(_, index)| packing.fill(bin).admits(packing.fleet.hold(*index), &shape)),
        };
        let home = beside.iter().copied().chain(self.homes(part)).find_map(taking);
        home.map(|home| self.go(part[0], home)).is_some()
    }

    /// The bins that a part's items come from, the one with the most first.
    fn homes(&self, part: &Part) -> Vec<u64> {
        let origin = |own: &Handle| {
            self.pending.find(*own).map_or(self.books.packing.location(*own).bin, |own| own.origin)
        };
        let mut items = BTreeMap::<u64, usize>::new();
        part.iter()
            .map(origin)
            .filter(|bin| *bin != DOCK)
            .for_each(|bin| *items.entry(bin).or_default() += 1);
        let mut homes = Vec::from_iter(items.keys().copied());
        homes.sort_by_key(|bin| Reverse(items[bin]));
        homes
    }

    /// A bin with its type, if parts may enter it. This step may have emptied it.
    fn opening(&self, bin: u64) -> Option<Opening> {
        let (real, packing) = (&self.books.packing, &self.parts.packing);
        let index = packing
            .bin(bin)
            .map(|own| own.bin_type)
            .or_else(|| real.type_of(bin, &[]).filter(|own| packing.unused(*own) > 0))?;
        (!real.sealed().contains(&bin) && !self.books.is_gone(bin)).then_some((bin, index))
    }

    fn go(&mut self, handle: Handle, opening: Opening) {
        self.parts.packing.declare(opening);
        self.parts.packing.relocate(handle, opening.0);
    }

    fn go_anywhere(&mut self, handle: Handle) -> bool {
        let (packing, mix) = (&self.parts.packing, Mix::default());
        let Placement { bin, bin_type, .. } =
            Placement::of(&Values::new(packing, &mix, None, Outlook::FINAL), packing.item(handle));
        bin_type.map(|index| self.go(handle, (bin, index))).is_some()
    }

    fn in_order(&self, items: impl IntoIterator<Item = Handle>) -> Part {
        let mut items = Vec::from_iter(items);
        items.sort_by_key(|handle| self.books.serial(*handle));
        items
    }
}
