//! Algorithm 6, the offline AFPTAS, step by step. Steps 2 and 5 to 7 also follow each operation
//! of Algorithm 7.

use super::groups::{Group, Groups, Phase, Ranked, RoundedInstance, Row, SOLO};
use super::layout::Layout;
use super::solutions::{Reshaping, Solutions};
use crate::books::{Books, Violation};
use crate::covering::{Fractional, Paired};
use crate::model::{Fit, Scheme, Ticks};
use crate::packing::Packed;

impl Groups {
    /// Step 1: m + 1 groups of K members. Dummies make up the number, so Algorithm 7 can start at
    /// once. `sizes` are the large items', rising. Also returns the group of each.
    pub(super) fn partition(
        fit: Fit,
        scheme: Scheme,
        sizes: impl Iterator<Item = Ticks>,
    ) -> (Groups, Vec<(Ranked, Row)>) {
        let mut ranking: Vec<Ranked> =
            sizes.zip(0..).map(|(size, number)| Ranked { size, number }).collect();
        let (items, count) = (ranking.len(), scheme.groups as usize + 1);
        let unit = items.div_ceil(count);
        // As small as a large item can be, and such that q of them fill a bin.
        let span = scheme.smallest_large(fit).min(fit.full.span / scheme.most_large() as Ticks);
        let size = span - fit.load(0).span;
        ranking.extend((items..unit * count).map(|number| Ranked { size, number: number as u64 }));
        ranking.sort_unstable();

        let rows = [SOLO].into_iter().chain(0..);
        let groups: Vec<Group> = ranking
            .rchunks(unit)
            .zip(rows)
            .map(|(members, row)| Group { row, items: members.iter().copied().collect() })
            .collect();
        let members = groups
            .iter()
            .rev()
            .flat_map(|group| group.items.iter().map(|member| (*member, group.row)));
        let changes = members.filter(|(member, _)| member.number < items as u64).collect();
        let last_number = ranking.len() as u64;
        (
            Groups { groups, phase: Phase::Insertion, unit: unit as u64, steps: 0, last_number },
            changes,
        )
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
        (self.pair, self.skipped, self.has_lapsed) = (Paired::default(), 0, false);
        self.with_program(|program, _| {
            Ok(program.complete(&Fractional::default(), ratio)?.round_up())
        })
    }
}

impl Layout {
    /// Steps 5 and 6: the large items are packed as y says, and those of R⁰ alone.
    /// Step 7: the small items go into the room that is left.
    pub(super) fn pack(
        &mut self,
        books: &Books,
        newcomer: Option<Packed>,
        reshaping: Reshaping,
    ) -> Result<(), Violation> {
        let Reshaping { changes, difference, retired, .. } = reshaping;
        let entered = self.follow(newcomer, changes, difference)?;
        retired.into_iter().for_each(|row| self.configured.retire(row));

        let evicted: Vec<Packed> =
            entered.into_iter().flat_map(|bin| self.bins.evict(books, bin)).collect();
        evicted.into_iter().for_each(|item| self.bins.place_small(item));
        self.bins.refill(books);
        Ok(())
    }
}
