//! The groups of a pool with a `together` rule: which items they have, and that they stay whole.

use std::collections::BTreeSet;

use super::event::Violation;
use super::pending::{Objection, Pending, Target};
use super::{Books, Undo};
use crate::model::{Code, Group, Key, Refusal, Shape, Split, limits};
use crate::packing::{DOCK, Handle};

/// Each item that is in a group, by that group and its serial.
#[derive(Default)]
pub(super) struct Groups(BTreeSet<(Key, u64, Handle)>);

impl Groups {
    pub fn set(&mut self, entry: (Key, u64, Handle), is_there: bool) {
        _ = if is_there { self.0.insert(entry) } else { self.0.remove(&entry) };
    }
}

impl Books {
    /// A group's items, in order of arrival.
    pub fn members(&self, group: Key) -> impl Iterator<Item = Handle> + Clone + '_ {
        let entries = self.groups.0.range((group, 0, 0)..=(group, u64::MAX, Handle::MAX));
        entries.map(|(.., handle)| *handle)
    }

    /// The shapes of items that are in a group.
    pub fn shapes_of(&self, members: impl IntoIterator<Item = Handle>) -> Vec<&Shape> {
        members.into_iter().filter_map(|own| Some(&self.packing.goods(own)?.shape)).collect()
    }

    pub fn all_groups(&self) -> BTreeSet<Key> {
        self.groups.0.iter().map(|(group, ..)| *group).collect()
    }

    pub fn groups_of(&self, items: impl IntoIterator<Item = Handle>) -> BTreeSet<Key> {
        let items = items.into_iter().take_while(|_| !self.groups.0.is_empty());
        items.filter_map(|handle| self.packing.group(handle)).collect()
    }

    /// Notes that an item, which the packing has described, is in its group or no longer.
    pub(super) fn note_member(&mut self, handle: Handle, serial: u64, is_member: bool) {
        let Some(group) = self.packing.group(handle) else { return };
        self.groups.set((group, serial, handle), is_member);
        self.undo
            .iter_mut()
            .for_each(|undo| undo.push(Undo::Group((group, serial, handle), !is_member)));
    }

    pub(super) fn index_groups(&self) -> Groups {
        let entry = |handle| Some((self.packing.group(handle)?, self.serial(handle)?, handle));
        Groups(self.handles().filter_map(entry).collect())
    }

    fn are_apart(&self, items: impl Iterator<Item = Handle>) -> bool {
        let mut places = items.map(|handle| self.packing.location(handle).bin);
        places.next().is_some_and(|first| places.any(|bin| bin != first))
    }

    pub fn is_split(&self, group: Key) -> bool {
        self.are_apart(self.members(group))
    }

    /// Whether a move to this bin leaves others of the item's group elsewhere.
    pub(super) fn is_parted_by(&self, handle: Handle, bin: u64) -> bool {
        let mut members = self.packing.group(handle).into_iter().flat_map(|own| self.members(own));
        members.any(|other| other != handle && self.packing.location(other).bin != bin)
    }

    /// Ends a step's commands. Where one item of a group needs a place, those that have only gone back
    /// to their bin may have to come along.
    pub(super) fn loosen_groups(&mut self, pending: &mut Pending) {
        let unsettled = self.groups_of(pending.free());
        for placing in pending.placings.iter_mut().filter(|own| own.target == Target::Returned) {
            let (handle, packing) = (placing.handle, &mut self.packing);
            let is_held =
                packing.item(handle).pinned || packing.is_closed(packing.location(handle).bin);
            if !is_held && packing.group(handle).is_some_and(|own| unsettled.contains(&own)) {
                packing.relocate(handle, DOCK);
                placing.target = Target::Any;
            }
        }
    }

    pub(super) fn check_group_sizes(&self, groups: BTreeSet<Key>) -> Result<(), Objection> {
        let mut beyond =
            groups.into_iter().filter_map(|own| self.members(own).nth(limits::GROUP_ITEMS));
        beyond.next().map_or(Ok(()), |handle| {
            let message = format!("a group has at most {} items", limits::GROUP_ITEMS);
            Err((0, Refusal::new(Code::LimitExceeded, message).about(self.id(handle))))
        })
    }

    /// Of these groups, those that are in one place but for the items that are still to be placed, and
    /// of which no item is placed by hand.
    pub(super) fn whole_groups(&self, groups: &BTreeSet<Key>, pending: &Pending) -> Vec<Key> {
        let free = BTreeSet::from_iter(pending.free().filter(|_| !groups.is_empty()));
        let named = self
            .groups_of(pending.placings.iter().filter(|own| !own.is_free()).map(|own| own.handle));
        let is_whole =
            |group: &Key| !self.are_apart(self.members(*group).filter(|own| !free.contains(own)));
        groups.difference(&named).copied().filter(is_whole).collect()
    }

    /// Objects if one of these groups is split, although nothing holds its items and a bin could be had
    /// for them all.
    pub(super) fn check_whole(&self, groups: Vec<Key>) -> Result<(), Violation> {
        let (packing, fleet) = (&self.packing, &self.packing.fleet);
        let is_held =
            |own| packing.item(own).pinned || packing.is_closed(packing.location(own).bin);
        let could_be_whole = |group: Key| {
            let shapes = self.shapes_of(self.members(group));
            let may_wait = shapes.iter().all(|shape| shape.may_wait());
            let is_sure = |index| may_wait || fleet.unlimited.binary_search(&index).is_ok();
            !self.members(group).any(is_held) && fleet.whole_in(shapes, is_sure).is_some()
        };
        let is_needless = |group: &Key| self.is_split(*group) && could_be_whole(*group);
        Violation::unless(!groups.iter().any(is_needless), "a group is split for no reason")
    }

    /// Those of the groups that are split, in order of arrival.
    pub(super) fn splits(&self, groups: BTreeSet<Key>) -> Vec<Split> {
        let mut split = Vec::from_iter(groups.into_iter().filter(|own| self.is_split(*own)));
        split.sort_by_cached_key(|own| self.members(*own).next().map(|first| self.serial(first)));
        split.into_iter().filter_map(|own| self.places(own)).collect()
    }

    fn places(&self, group: Key) -> Option<Split> {
        let labels = &self.packing.goods(self.members(group).next()?)?.attributes.labels;
        let bins =
            BTreeSet::from_iter(self.members(group).map(|own| self.packing.location(own).bin));
        let group = self.packing.fleet.together()?.value_in(labels)?.into();
        Some(Split { group, bins: bins.into_iter().collect() })
    }

    pub fn group(&self, value: &str) -> Option<Group> {
        let key = self.packing.fleet.group(value)?;
        let Split { group, bins } = self.places(key)?;
        Some(Group { group, bins, items: self.members(key).map(|own| self.item(own)).collect() })
    }

    /// Best Fit keeps these items' groups whole too, where one bin can take them.
    pub(super) fn gather_in_baseline(&mut self, items: impl IntoIterator<Item = Handle>) {
        for group in self.groups_of(items.into_iter().take_while(|_| self.undo.is_none())) {
            let members = Vec::from_iter(self.members(group));
            let Some(bin) = self.baseline.gather(&members) else { continue };
            for handle in members {
                self.identities[handle as usize].iter_mut().for_each(|own| own.baseline_bin = bin);
            }
        }
    }
}
