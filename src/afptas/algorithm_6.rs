//! Algorithm 6, the offline AFPTAS, step by step. Steps 2 and 5 to 7 also follow each operation
//! of Algorithm 7.

use super::groups::{Group, Groups, Operation, Ranked, RoundedInstance, Row, SOLO};
use super::layout::Layout;
use super::solutions::{Reshaping, Solutions};
use crate::covering::{Fractional, Paired};
use crate::model::Scheme;
use crate::packing::{Handle, Packed, Violation};

impl Groups {
    /// Step 1: m + 1 groups of K items, but for the last, which may have fewer.
    pub(super) fn partition(
        &mut self,
        scheme: Scheme,
        item: Ranked,
        changes: &mut Vec<(Handle, Row)>,
    ) -> Operation {
        let old = self
            .groups
            .iter()
            .flat_map(|group| group.items.iter().rev().map(|item| (*item, Some(group.row))));
        let mut ranking: Vec<(Ranked, Option<Row>)> = old.collect();
        ranking.insert(ranking.partition_point(|(other, _)| *other > item), (item, None));
        self.unit = (ranking.len() as u64).div_ceil(u64::from(scheme.groups) + 1);

        let rows = [SOLO].into_iter().chain(0..);
        let groups = ranking.chunks(self.unit as usize).zip(rows).map(|(members, row)| {
            let newcomers = members.iter().filter(|(_, old)| *old != Some(row));
            changes.extend(newcomers.map(|(item, _)| (item.handle, row)));
            Group { row, items: members.iter().rev().map(|(item, _)| *item).collect() }
        });
        self.groups = groups.collect();
        Operation::Offline
    }

    /// Step 2: each item is rounded up to its group's λ.
    pub(super) fn round_up(&self, scheme: Scheme) -> RoundedInstance {
        let mut instance = RoundedInstance {
            rows: vec![(0, 0); scheme.groups as usize + 2],
            solo: 0,
            unit: self.unit,
        };
        for Group { row, items } in &self.groups {
            match instance.rows.get_mut(*row as usize) {
                Some(row) => {
                    *row = (items.last().map_or(0, |largest| largest.size), items.len() as u64)
                }
                None => instance.solo += items.len() as u64,
            }
        }
        instance
    }
}

impl Solutions {
    /// Steps 3 and 4: x solves the LP approximately, and y is x rounded up.
    pub(super) fn solve_offline(&mut self) {
        let ratio = self.ratio();
        self.pair = Paired::default();
        self.with_program(|program, _| {
            Ok(program.complete(&Fractional::default(), ratio)?.round_up())
        })
    }
}

impl Layout {
    /// Steps 5 and 6: the large items are packed as y says, and those of R⁰ alone.
    /// Step 7: the small items go into the room that is left.
    pub(super) fn pack(&mut self, arrival: Packed, reshaping: Reshaping) -> Result<(), Violation> {
        let Reshaping { changes, difference, retired } = reshaping;
        let entered = self.follow(arrival, changes, difference)?;
        retired.into_iter().for_each(|row| self.configured.retire(row));

        let evicted: Vec<Packed> =
            entered.into_iter().flat_map(|bin| self.bins.evict(bin)).collect();
        evicted.into_iter().for_each(|item| self.bins.place_small(item));
        self.bins.refill();
        Ok(())
    }
}
