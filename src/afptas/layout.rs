//! The packing B: the real bins, each with its configuration. It follows y by moving only the
//! difference.

use std::collections::{BTreeMap, BTreeSet};

use super::configured::ConfiguredBins;
use super::groups::Row;
use super::small_items::SplitDraft;
use super::solutions::Configuration;
use crate::model::Scheme;
use crate::packing::{Handle, Packed, Packing, Violation, Wanted, match_bins};

pub(crate) struct Layout {
    pub(super) bins: SplitDraft,
    pub(super) configured: ConfiguredBins,
    /// The group of each large item.
    rows: BTreeMap<Handle, Row>,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct LayoutMemory {
    configured: Vec<(u64, Configuration)>,
    rows: BTreeMap<Handle, Row>,
    last_bin: u64,
}

impl Layout {
    pub fn restore(packing: &Packing, scheme: Scheme, memory: LayoutMemory) -> Layout {
        let mut configured = ConfiguredBins::default();
        memory.configured.into_iter().for_each(|(bin, slots)| configured.open(bin, slots));
        for (handle, row) in &memory.rows {
            configured.occupy(packing.location(*handle).bin, *row);
        }
        Layout {
            bins: SplitDraft::of(packing, scheme, memory.last_bin),
            configured,
            rows: memory.rows,
        }
    }

    pub fn memory(&self) -> LayoutMemory {
        let configured = self.configured.iter().map(|(bin, slots)| (bin, slots.clone())).collect();
        LayoutMemory { configured, rows: self.rows.clone(), last_bin: self.bins.last_bin }
    }

    /// Gives every large item a slot of its group in the new y. Returns the bins that items enter.
    pub(super) fn follow(
        &mut self,
        arrival: Packed,
        changes: Vec<(Handle, Row)>,
        difference: Vec<(Configuration, i64)>,
    ) -> Result<BTreeSet<u64>, Violation> {
        // The large items that have no slot, though they are still in their bins.
        let mut unassigned: BTreeSet<Handle> = BTreeSet::new();
        for (handle, row) in changes {
            let old = self.rows.insert(handle, row);
            if let (true, Some(old)) = (unassigned.insert(handle), old) {
                self.configured.vacate(self.bins.packing().location(handle).bin, old);
            }
        }
        self.reconfigure(difference, &mut unassigned)?;
        unassigned.retain(|handle| {
            !self.configured.occupy(self.bins.packing().location(*handle).bin, self.rows[handle])
        });

        let mut entered = BTreeSet::new();
        for handle in unassigned {
            let row = self.rows[&handle];
            let vacancy = self.configured.vacancy(row);
            let bin = vacancy.ok_or_else(|| Violation("y does not cover a group".into()))?;
            self.configured.occupy(bin, row);
            let item = if handle == arrival.handle { arrival } else { self.bins.take(handle) };
            self.bins.put(item, bin);
            entered.insert(bin);
        }
        Ok(entered)
    }

    /// Drops the configurations that y lost and adds those that it gained, in the same bins where
    /// it can.
    fn reconfigure(
        &mut self,
        difference: Vec<(Configuration, i64)>,
        unassigned: &mut BTreeSet<Handle>,
    ) -> Result<(), Violation> {
        let mut wanted: Vec<Wanted<Row>> = Vec::new();
        let mut free: BTreeSet<u64> = BTreeSet::new();
        for (slots, change) in difference {
            for _ in change..0 {
                let bin = self
                    .configured
                    .close_one(&slots)
                    .ok_or_else(|| Violation("y lost a bin that it never had".into()))?;
                unassigned.extend(self.bins.large_in(bin));
                free.insert(bin);
            }
            wanted.extend((change > 0).then_some((slots, change as u64)));
        }
        // After a fresh start there are bins without a configuration.
        let packing = self.bins.packing();
        let homes = unassigned.iter().map(|handle| packing.location(*handle).bin);
        free.extend(homes.filter(|bin| *bin != 0 && !self.configured.contains(*bin)));

        let held = |bin: &u64| {
            self.bins
                .large_in(*bin)
                .map(|handle| (self.rows[&handle], packing.item(handle).size))
                .collect()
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
