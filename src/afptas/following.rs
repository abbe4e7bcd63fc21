//! Brings the packing in line with a new y, by moving only the difference.

use std::collections::{BTreeMap, BTreeSet};

use super::groups::{Ranked, Row};
use super::layout::Layout;
use super::shortcuts::{Trip, shorten};
use super::solutions::Configuration;
use crate::books::Violation;
use crate::packing::{Handle, Packed, Wanted, match_bins};

/// The members whose items have no slot, though they are still in their bins. Each has its bin,
/// or 0, and its item.
type Unseated = BTreeMap<Ranked, (u64, Packed)>;

impl Layout {
    /// Gives every large item a slot of its group in the new y. Returns the bins that items enter.
    pub(super) fn follow(
        &mut self,
        newcomer: Option<Packed>,
        changes: Vec<(Ranked, Row)>,
        difference: Vec<(Configuration, i64)>,
    ) -> Result<BTreeSet<u64>, Violation> {
        let mut unseated = Unseated::new();
        for (member, row) in changes {
            let Some((handle, own)) = self.members.get_mut(&member) else { continue };
            let (handle, old) = (*handle, own.replace(row));
            let place = self.place_of(handle, newcomer);
            if let (None, Some(old)) = (unseated.insert(member, place), old) {
                self.configured.vacate(place.0, old);
            }
        }
        self.reconfigure(difference, &mut unseated)?;
        unseated.retain(|member, (bin, _)| {
            let row = self.row(member);
            !self.configured.occupy(*bin, row)
        });

        let mut targets = BTreeMap::new();
        for member in unseated.keys() {
            let row = self.row(member);
            let bin = self
                .configured
                .vacancy(row)
                .ok_or_else(|| Violation("y does not cover a group".into()))?;
            self.configured.occupy(bin, row);
            targets.insert(*member, bin);
        }
        let touched: BTreeSet<u64> =
            unseated.values().map(|(bin, _)| *bin).chain(targets.values().copied()).collect();
        touched.into_iter().for_each(|bin| unseated.extend(self.seated_in(bin)));
        Ok(self.travel(unseated, &targets))
    }

    fn row(&self, member: &Ranked) -> Row {
        self.members[member].1.expect("every new member is among the changes")
    }

    pub(super) fn place_of(&self, handle: Handle, newcomer: Option<Packed>) -> (u64, Packed) {
        let packing = self.bins.packing();
        let item =
            newcomer.filter(|item| item.handle == handle).unwrap_or_else(|| packing.item(handle));
        (packing.location(handle).bin, item)
    }

    fn seated_in(&self, bin: u64) -> impl Iterator<Item = (Ranked, (u64, Packed))> + '_ {
        self.bins.large_in(bin).map(|handle| (self.roles[&handle], self.place_of(handle, None)))
    }

    /// Makes the moves that are needed to bring these members to their targets.
    fn travel(&mut self, members: Unseated, targets: &BTreeMap<Ranked, u64>) -> BTreeSet<u64> {
        let trip = |(member, (from, item)): (&Ranked, &(u64, Packed))| Trip {
            size: item.size,
            from: *from,
            to: *targets.get(member).unwrap_or(from),
            seat: (*member, self.row(member)),
        };
        let mut trips: Vec<_> = members.iter().map(trip).collect();
        self.configured.renumber(&shorten(&mut trips));

        let mut entered = BTreeSet::new();
        for ((_, item), Trip { from, to, seat: (member, row), .. }) in
            members.into_values().zip(trips)
        {
            self.cast(item.handle, member, Some(row));
            if from != to {
                let item = if from == 0 { item } else { self.bins.take(item.handle) };
                self.bins.put(item, to);
                entered.insert(to);
            }
        }
        entered
    }

    /// Drops the configurations that y lost and adds those that it gained, in the same bins where
    /// it can.
    fn reconfigure(
        &mut self,
        difference: Vec<(Configuration, i64)>,
        unseated: &mut Unseated,
    ) -> Result<(), Violation> {
        let mut wanted: Vec<Wanted<Row>> = Vec::new();
        let mut free: BTreeSet<u64> = BTreeSet::new();
        for (slots, change) in difference {
            for _ in change..0 {
                let bin = self
                    .configured
                    .close_one(&slots)
                    .ok_or_else(|| Violation("y lost a bin that it never had".into()))?;
                unseated.extend(self.seated_in(bin));
                free.insert(bin);
            }
            wanted.extend((change > 0).then_some((slots, change as u64)));
        }
        // In a rebuild no bin has a configuration yet.
        let homes = unseated.values().map(|(bin, _)| *bin);
        free.extend(homes.filter(|bin| *bin != 0 && !self.configured.contains(*bin)));

        let held = |bin: &u64| {
            self.seated_in(*bin).map(|(member, (_, item))| (self.row(&member), item.size)).collect()
        };
        let matched = match_bins(&free.iter().map(held).collect::<Vec<_>>(), &wanted);
        for (bin, index) in free.into_iter().zip(matched) {
            if let Some((slots, left)) = index.map(|index| &mut wanted[index]) {
                self.configured.open(bin, slots.clone());
                *left -= 1;
            }
        }
        for (slots, left) in wanted {
            (0..left).for_each(|_| self.configured.open(self.bins.new_bin(), slots.clone()));
        }
        Ok(())
    }
}
