//! The `afptas` policy's planner: brings the real bins in line with y, moving only the difference.

mod berths;
mod site;

use std::collections::{BTreeMap, BTreeSet};

use self::berths::Berths;
use self::site::Site;
use super::floor::{Floor, Stowed};
use super::matching::{Wanted, match_bins};
use super::plan::{Plan, Relocation, sequence};
use crate::model::{GapReason, Scheme};
use crate::stages::improvement::{Reshaping, Slots};
use crate::stages::rounding::Row;
use crate::stages::{Slot, Violation};

pub(super) struct Layout {
    site: Site,
    berths: Berths,
    /// The group of each large item.
    rows: BTreeMap<Slot, Row>,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct LayoutMemory {
    berths: Vec<(u64, Slots)>,
    rows: BTreeMap<Slot, Row>,
    last_bin: u64,
}

impl Layout {
    pub fn restore(floor: &Floor, scheme: Scheme, memory: LayoutMemory) -> Layout {
        let mut berths = Berths::default();
        memory.berths.into_iter().for_each(|(bin, slots)| berths.open(bin, slots));
        for (slot, row) in &memory.rows {
            berths.seat(floor.place(*slot).bin, *row);
        }
        Layout { site: Site::of(floor, scheme, memory.last_bin), berths, rows: memory.rows }
    }

    pub fn memory(&self) -> LayoutMemory {
        let berths = self.berths.iter().map(|(bin, slots)| (bin, slots.clone())).collect();
        LayoutMemory { berths, rows: self.rows.clone(), last_bin: self.site.last_bin }
    }

    /// A small arrival comes with no reshaping, and moves nothing.
    pub fn plan(
        &mut self,
        floor: &Floor,
        arrival: Stowed,
        reshaping: Option<Box<Reshaping>>,
    ) -> Result<Plan, Violation> {
        match reshaping {
            Some(reshaping) => self.reshape(arrival, *reshaping)?,
            None => self.site.place_small(arrival),
        }
        let relocations: Vec<Relocation> = self.site.draft.relocations().collect();
        self.site.draft.settle();
        let bin = Some(self.site.floor().place(arrival.slot).bin);
        Ok(Plan {
            bin,
            moves: sequence(floor, &relocations),
            gap_reason: GapReason::WithinTolerance,
        })
    }

    fn reshape(&mut self, arrival: Stowed, reshaping: Reshaping) -> Result<(), Violation> {
        // The large items that have no slot, though they are still in their bins.
        let mut standing: BTreeSet<Slot> = BTreeSet::new();
        for (slot, row) in reshaping.changes {
            let old = self.rows.insert(slot, row);
            if let (true, Some(old)) = (standing.insert(slot), old) {
                self.berths.unseat(self.site.floor().place(slot).bin, old);
            }
        }
        self.exchange_berths(reshaping.difference, &mut standing)?;
        standing
            .retain(|slot| !self.berths.seat(self.site.floor().place(*slot).bin, self.rows[slot]));

        let mut entered = BTreeSet::new();
        for slot in standing {
            let row = self.rows[&slot];
            let bin = self
                .berths
                .vacancy(row)
                .ok_or_else(|| Violation("y does not cover a group".into()))?;
            self.berths.seat(bin, row);
            let item = if slot == arrival.slot { arrival } else { self.site.take(slot) };
            self.site.put(item, bin);
            entered.insert(bin);
        }
        reshaping.retired.into_iter().for_each(|row| self.berths.retire(row));

        let evicted: Vec<Stowed> =
            entered.into_iter().flat_map(|bin| self.site.evict(bin)).collect();
        evicted.into_iter().for_each(|item| self.site.place_small(item));
        self.site.refill();
        Ok(())
    }

    /// Closes the berths that y lost and opens those that it gained, in the same bins where it can.
    fn exchange_berths(
        &mut self,
        difference: Vec<(Slots, i64)>,
        standing: &mut BTreeSet<Slot>,
    ) -> Result<(), Violation> {
        let mut wanted: Vec<Wanted<Row>> = Vec::new();
        let mut free: BTreeSet<u64> = BTreeSet::new();
        for (slots, change) in difference {
            for _ in change..0 {
                let bin = self
                    .berths
                    .close_one(&slots)
                    .ok_or_else(|| Violation("y lost a bin that it never had".into()))?;
                standing.extend(self.site.large_in(bin));
                free.insert(bin);
            }
            wanted.extend((change > 0).then_some((slots, change as u64)));
        }
        // After a fresh start there are bins that no berth stands for.
        let floor = self.site.floor();
        let homes = standing.iter().map(|slot| floor.place(*slot).bin);
        free.extend(homes.filter(|bin| *bin != 0 && !self.berths.contains(*bin)));

        let held = |bin: &u64| {
            self.site.large_in(*bin).map(|slot| (self.rows[&slot], floor.item(slot).size)).collect()
        };
        let matched = match_bins(&free.iter().map(held).collect::<Vec<_>>(), &wanted);
        for (bin, index) in free.into_iter().zip(matched) {
            if let Some((slots, left)) = index.map(|index| &mut wanted[index]) {
                self.berths.open(bin, slots.clone());
                *left -= 1;
            }
        }
        for (slots, left) in wanted {
            (0..left).for_each(|_| self.berths.open(self.site.new_bin(), slots.clone()));
        }
        Ok(())
    }
}
