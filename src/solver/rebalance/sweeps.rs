//! The last and longest part of a rebalance, which goes over the whole pool several times.

use super::schedule::Task;
use super::sets;
use crate::packing::{DOCK, Draft};
use crate::solver::operators::{Effort, Focus, MOST_WAITING, Search, Supply, Terms};
use crate::solver::saving::Saving;
use crate::solver::value::Values;
use crate::tuning::TUNING;

/// Where bins hold few items, a neighbourhood has more bins, so that it has about this many.
const NEIGHBOURHOOD_ITEMS: f32 = 1_200.0;
/// Sets get this share of their items' work. The rest goes where the waste is, and moves scarce types between them.
const SET_SHARE: f32 = 0.875;
/// The first half of a large pool's sweeps cares this many times less about emptying bins. Freight then
/// finds its way into the types that carry it cheapest.
const EARLY_EASE: f32 = 3.0;
/// Searches that run at once count as if this many cores shared them.
const CORES: u64 = 2;
/// The most searches at once.
const MOST_JOBS: usize = 16;

pub(super) struct Sweeps<'a> {
    pub task: Task<'a>,
    pub search: &'a mut Search,
    pub draft: Draft,
    /// The rebalance's work so far.
    pub spent: &'a mut u64,
}

impl Sweeps<'_> {
    /// Packs everything anew where that is cheaper, and then anneals with the work that is left.
    pub fn run(mut self) -> Draft {
        self.improve(|search, values, terms| {
            search.rebuild(&values, sets::to_rebuild(values.packing), terms)
        });

        let work = self.task.work();
        let left = work.saturating_sub(*self.spent).max(work / 8);
        let packing = self.draft.packing();
        let bins = TUNING.rebalance_bins.max(NEIGHBOURHOOD_ITEMS / packing.crowd()) as usize;
        let sets = sets::to_anneal(packing, bins, 0);
        let items = packing.items_in(sets.iter().flatten());
        let mut for_sets = 0;
        if sets.len() > 1 {
            for_sets =
                (left as f32 * SET_SHARE * items as f32 / packing.item_count() as f32) as u64;
            self.anneal_sets(bins, for_sets);
        }
        self.anneal_neighbourhoods(bins, left - for_sets);
        self.draft
    }

    fn anneal_sets(&mut self, bins: usize, work: u64) {
        let work = work * CORES / TUNING.sweeps as u64;
        let effort = Effort { bins, work, temperature: TUNING.temperature };
        for sweep in 0..TUNING.sweeps as usize {
            self.improve(|search, values, terms| {
                let sets = sets::to_anneal(values.packing, bins, sweep);
                search.anneal_each(&values, sets, terms, effort)
            });
        }
    }

    /// Anneals the whole of a small pool at once, and a large one several neighbourhoods at a time.
    fn anneal_neighbourhoods(&mut self, bins: usize, work: u64) {
        let packing = self.draft.packing();
        let parts = (packing.bin_count() as usize).div_ceil(bins);
        let parts = parts.max(packing.items(DOCK).len().div_ceil(MOST_WAITING));
        let width = 1 << (parts / 2).clamp(1, MOST_JOBS).ilog2();
        let rounds = if parts > 1 { TUNING.sweeps as usize * parts / width } else { 1 };
        let work = work * CORES / (rounds * width.max(2)) as u64;
        let effort = Effort { bins, work, temperature: TUNING.temperature };
        for round in 0..rounds {
            self.improve(|search, mut values, terms| {
                if width == 1 {
                    let found = search.best_of_two(&values, Focus::default(), terms, effort);
                    return found.unwrap_or_default();
                }
                if round < rounds / 2 {
                    values.fixed_share /= EARLY_EASE;
                    values.curvature /= EARLY_EASE;
                }
                let supply = |turn| Supply::Dealt { turn: turn + round, of: width };
                let focus = |turn| Focus { supply: supply(turn), ..Focus::default() };
                let foci = Vec::from_iter((0..width).map(focus));
                Saving::joined(values.packing, search.side_by_side(&values, &foci, terms, effort))
            });
        }
    }

    /// Carries out what a search finds, unless the pool is at its bound.
    fn improve(&mut self, find: impl FnOnce(&mut Search, Values<'_>, Terms) -> Saving) {
        let (task, packing) = (self.task, self.draft.packing());
        if packing.cost() > task.least {
            let values = task.values(packing);
            let terms = task.terms(&values, TUNING.rebalance_price, usize::MAX);
            find(self.search, values, terms).carry_out(&mut self.draft);
            *self.spent += self.search.work / CORES;
            task.report(self.draft.packing(), *self.spent);
        }
    }
}
