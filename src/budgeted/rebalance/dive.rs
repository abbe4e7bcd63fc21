//! Packs a set of sizes into few bins: column generation, then diving to integers.

use std::cmp::Reverse;

use ordered_float::OrderedFloat;

use crate::lp::{self, Column, Configurations, Stop};
use crate::model::{Fit, Ticks};
use crate::packing::Wanted;

const WHOLE: f64 = 1e-6;
/// A dive that gets stuck is tried again, fixing ever less between two solves.
const SHARES: [usize; 6] = [1, 2, 3, 5, 8, 13];

#[derive(Clone, Copy)]
enum Stuck {
    /// With nothing fixed yet, so that no other dive would fare better.
    AtTheStart,
    Midway,
}

pub(super) struct Dive<'a> {
    pub fit: Fit,
    /// The distinct sizes, one a row.
    pub sizes: &'a [Ticks],
    /// The work that is left. Without any, the rest is packed by First Fit Decreasing.
    pub work: u64,
}

impl Dive<'_> {
    /// Configurations for exactly this demand in fewer than `bins` bins, if it finds any. The
    /// present bins are the first `hints`, so that the LP tends to keep them.
    pub fn pack(
        &mut self,
        demand: &[u64],
        hints: &[Column],
        bins: u64,
    ) -> Option<Vec<Wanted<Ticks>>> {
        for share in SHARES {
            match self.dive(demand.to_vec(), hints.to_vec(), bins, share) {
                Ok(chosen) => return Some(chosen),
                Err(Stuck::Midway) if self.work > 0 => {}
                Err(_) => break,
            }
        }
        None
    }

    fn dive(
        &mut self,
        mut demand: Vec<u64>,
        mut hints: Vec<Column>,
        bins: u64,
        share: usize,
    ) -> Result<Vec<Wanted<Ticks>>, Stuck> {
        let mut chosen: Vec<Wanted<Ticks>> = Vec::new();
        let mut used = 0;
        while demand.iter().any(|demand| *demand > 0) {
            let stuck = if used == 0 { Stuck::AtTheStart } else { Stuck::Midway };
            let spans = self.sizes.iter().map(|size| self.fit.load(*size).span as u64);
            let oracle = Configurations::new(self.fit.full.span as u64, spans);
            let mut oracle = oracle
                .within(&demand)
                .counted(self.fit.full.count as u64)
                .with_patience(self.work / 16);
            let greedy = oracle.greedy(&demand);
            let picks = if self.work == 0 {
                greedy
            } else {
                hints = hints
                    .iter()
                    .map(|hint| clip(hint, &demand))
                    .filter(|hint| !hint.is_empty())
                    .collect();
                hints.extend(greedy.into_iter().map(|(column, _)| column));
                let rest: Vec<f64> = demand.iter().map(|demand| *demand as f64).collect();
                let stop = Stop { work: self.work / 2, ..Stop::default() };
                let solved = lp::solve(&mut oracle, &rest, &hints, stop).map_err(|_| stuck)?;
                self.work = self.work.saturating_sub(solved.work);
                if used + (solved.bound - WHOLE).ceil() as u64 >= bins {
                    return Err(stuck);
                }
                hints = solved.hints();
                whole_parts(solved.basis, &demand, share)
            };
            let before = used;
            for (column, times) in picks {
                used += self.fix(&column, times, &mut demand, &mut chosen);
            }
            if used == before || used >= bins {
                return Err(stuck);
            }
        }
        Ok(chosen)
    }

    /// Uses a column up to `times` times, while any of its sizes is in demand. Returns how often.
    fn fix(
        &self,
        column: &Column,
        times: u64,
        demand: &mut [u64],
        chosen: &mut Vec<Wanted<Ticks>>,
    ) -> u64 {
        let mut used = 0;
        while used < times {
            let column = clip(column, demand);
            let Some(most) =
                column.entries().map(|(row, copies)| demand[row] / copies as u64).min()
            else {
                break;
            };
            let repeats = most.min(times - used);
            column.entries().for_each(|(row, copies)| demand[row] -= repeats * copies as u64);
            chosen.push((
                column.entries().map(|(row, copies)| (self.sizes[row], copies as u32)).collect(),
                repeats,
            ));
            used += repeats;
        }
        used
    }
}

/// The whole parts of the largest amounts, one in `share` of those that have any. If none has,
/// one of the column that is nearest to whole.
fn whole_parts(mut basis: Vec<(Column, f64)>, demand: &[u64], share: usize) -> Vec<(Column, u64)> {
    basis.retain(|(column, _)| !clip(column, demand).is_empty());
    basis.sort_by_key(|(_, amount)| Reverse(OrderedFloat(*amount)));
    let whole = basis.partition_point(|(_, amount)| *amount >= 1.0 - WHOLE);
    let fixed = basis.into_iter().take(whole.div_ceil(share).max(1));
    fixed.map(|(column, amount)| (column, ((amount + WHOLE) as u64).max(1))).collect()
}

fn clip(column: &Column, demand: &[u64]) -> Column {
    Column::new(column.entries().map(|(row, copies)| (row, copies.min(demand[row] as f64))))
}
