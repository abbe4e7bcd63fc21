//! The order in which a rebalance looks for savings, and how much work each way gets. Those that
//! move least go first: local searches, then LP repair, and last annealing over the whole pool.

use super::classes::{MOST_SHAPES, shapes_recur};
use super::lp_repair::{repair_part, variable_bins};
use super::rebuilding::rebuild;
use crate::bound::{Mix, Prices};
use crate::model::{Cost, GapReason, Ticks};
use crate::packing::{Axis, DOCK, Draft, Packing};
use crate::solver::operators::{
    Allowance, Effort, Focus, Goal, MOST_WAITING, Search, Supply, Terms,
};
use crate::solver::plan::Limits;
use crate::solver::saving::Saving;
use crate::solver::shortening::{difference, without_idle_moves};
use crate::solver::value::{Outlook, Values};
use crate::tuning::TUNING;

/// The target of the events that say how far a rebalance has got. The last says 100 percent.
pub(super) const PROGRESS: &str = "restow::rebalance";
/// The beam widths tried for each bin to be saved.
const WIDTHS: [usize; 3] = [24, 128, 512];
/// The most moves in one local saving, beside three bins' items.
const LOCAL_MOVES: usize = 96;
/// The bins in the first variable part. Each further one is four times as large.
const FIRST_PART: u64 = 24;
/// LP repair prices each type in each round, so it is left out where there are more than this.
const LP_TYPES: usize = 64;
/// A gap of more bins than this earns more work, however small a share of the pool it is.
const USUAL_GAP: f32 = 5.0;
/// Where bins hold few items, a neighbourhood has more bins, so that it has about this many.
const NEIGHBOURHOOD_ITEMS: f32 = 1_200.0;
/// The first half of a large pool's sweeps cares this many times less about emptying bins. Freight then
/// finds its way into the types that carry it cheapest.
const EARLY_EASE: f32 = 3.0;
/// Searches that run at once count as if this many cores shared them.
const CORES: u64 = 2;
/// The most searches at once.
const MOST_JOBS: usize = 16;

/// How far a rebalance has got since the last other command.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Schedule {
    spent: u64,
    /// The variable parts that have been tried.
    parts: u32,
    has_annealed: bool,
}

/// What a rebalance works from.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub packing: &'a Packing,
    pub prices: &'a Prices,
    pub mix: &'a Mix,
    /// The lower bound on the cost.
    pub least: Cost,
    /// It gets this many times the usual work.
    pub effort: u32,
}

impl<'a> Task<'a> {
    fn work(&self) -> u64 {
        let items = self.packing.item_count() as f32;
        let size = items / TUNING.rebalance_items;
        let size = size * size * size;
        let excess = 1.0 - self.least as f32 / self.packing.cost().max(1) as f32;
        let gap = excess * self.packing.bin_count() as f32;
        let stake =
            (excess / TUNING.rebalance_excess).max(gap / USUAL_GAP).clamp(1.0, TUNING.most_stake);
        (stake * TUNING.rebalance_work * size / (1.0 + size)
            + TUNING.rebalance_work_per_item * items) as u64
            * u64::from(self.effort)
    }

    pub fn values<'b>(&self, packing: &'b Packing) -> Values<'b>
    where
        'a: 'b,
    {
        Values::new(packing, self.mix, None, Outlook::FINAL)
    }

    pub fn terms(&self, values: &Values<'_>, price: f32, moves: usize) -> Terms {
        let goal = Goal::Cost { enough: values.packing.cost().saturating_sub(self.least) };
        Terms::priced(values, price, Limits::outside_budget(Some(moves)), goal)
    }

    /// Tells whoever listens how far it has got.
    fn report(&self, packing: &Packing, spent: u64) {
        let percent = (100 * spent / self.work().max(1)).min(99);
        tracing::trace!(target: PROGRESS, percent, bins = packing.bin_count());
    }
}

impl Schedule {
    /// Relocations that lower the cost. A way that works on more than `most_bins` is left for later.
    pub fn next_saving(
        &mut self,
        task: Task<'_>,
        search: &mut Search,
        most_bins: u64,
    ) -> Result<Saving, GapReason> {
        let (packing, work) = (task.packing, task.work());
        task.report(packing, self.spent);
        let share = |share: f32| (share * work as f32) as u64;
        if !self.has_annealed
            && let Some(saving) = self.search_locally(task, search, share(TUNING.local_share))
        {
            return Ok(saving);
        }
        if !self.has_annealed
            && let Some(saving) = self.repair(task, most_bins, share(lp_share(packing)))?
        {
            return Ok(saving);
        }
        if packing.bin_count() > most_bins {
            return Err(GapReason::MoveLimit);
        }
        let is_due = !std::mem::replace(&mut self.has_annealed, true);
        let saving = is_due.then(|| self.anneal(task, search));
        saving.filter(|saving| !saving.relocations.is_empty()).ok_or(GapReason::NoBetterFound)
    }

    /// One saving of few moves, unless so much work has been spent in all.
    fn search_locally(
        &mut self,
        task: Task<'_>,
        search: &mut Search,
        until: u64,
    ) -> Option<Saving> {
        let packing = task.packing;
        // Each attempt looks at other bins, so a large pool gets more of the cheap ones.
        let retries = (packing.bin_count() as usize / 200).min(32);
        (0..retries + 4).find_map(|attempt| {
            let found = match packing
                .uniform_axis()
                .filter(|_| self.spent < until && !packing.has_prices())
            {
                Some(axis) => along_axis(axis, task, search, attempt, retries),
                None if self.spent < until => {
                    let values = task.values(packing);
                    let moves = LOCAL_MOVES + 3 * packing.crowd() as usize;
                    let terms = task.terms(&values, TUNING.local_price, moves);
                    let effort = Effort {
                        bins: TUNING.step_bins as usize,
                        work: (until / 64).min(1_000_000),
                        temperature: TUNING.step_temperature,
                    };
                    let found = search.ruin_and_recreate(
                        &values,
                        Focus::default(),
                        Terms { goal: Goal::Cost { enough: 1 }, ..terms },
                        effort,
                    );
                    found.map(|saving| without_idle_moves(packing, &saving))
                }
                None => return None,
            };
            self.spent += search.work;
            found.ok().filter(|saving| saving.pays(packing))
        })
    }

    /// LP repair of ever larger parts, unless so much work has been spent in all.
    fn repair(
        &mut self,
        task: Task<'_>,
        most_bins: u64,
        until: u64,
    ) -> Result<Option<Saving>, GapReason> {
        let packing = task.packing;
        if self.spent >= until || packing.bin_count() == 0 {
            return Ok(None);
        }
        let bins = variable_bins(&task.values(packing), task.prices);
        self.spent += 100 * packing.item_count();
        let part = |tried: u32| FIRST_PART << (2 * tried);
        while (self.parts == 0 || part(self.parts - 1) < bins.len() as u64) && self.spent < until {
            let part = part(self.parts).min(bins.len() as u64);
            if part > most_bins {
                return Err(GapReason::MoveLimit);
            }
            let is_whole = part == bins.len() as u64;
            let given = (until - self.spent) / if is_whole { 1 } else { 4 };
            let mut left = given;
            let found = repair_part(packing, task.prices, &bins[..part as usize], &mut left);
            self.spent += given - left;
            // Once the part is the whole pool, it is tried until it fails.
            self.parts += u32::from(found.is_none() || !is_whole);
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Packs everything anew where that is cheaper, and then anneals with the work that is left.
    fn anneal(&mut self, task: Task<'_>, search: &mut Search) -> Saving {
        let (work, mut draft) = (task.work(), rebuild(task, search));
        self.spent += search.work / CORES;
        task.report(draft.packing(), self.spent);
        let left = work.saturating_sub(self.spent).max(work / 8);
        self.sweep(task, &mut draft, search, left);
        without_idle_moves(task.packing, &difference(task.packing, &draft))
    }

    /// Anneals the whole of a small pool at once, and a large one several neighbourhoods at a time.
    fn sweep(&mut self, task: Task<'_>, draft: &mut Draft, search: &mut Search, work: u64) {
        let packing = draft.packing();
        let bins = TUNING.rebalance_bins.max(NEIGHBOURHOOD_ITEMS / packing.crowd()) as usize;
        let parts = (packing.bin_count() as usize).div_ceil(bins);
        let parts = parts.max(packing.items(DOCK).len().div_ceil(MOST_WAITING));
        let width = 1 << (parts / 2).clamp(1, MOST_JOBS).ilog2();
        let rounds = if parts > 1 { TUNING.sweeps as usize * parts / width } else { 1 };
        let work = work * CORES / (rounds * width.max(2)) as u64;
        let effort = Effort { bins, work, temperature: TUNING.temperature };
        for round in 0..rounds {
            let packing = draft.packing();
            if packing.cost() <= task.least {
                break;
            }
            let mut values = task.values(packing);
            if width > 1 && round < rounds / 2 {
                values.fixed_share /= EARLY_EASE;
                values.curvature /= EARLY_EASE;
            }
            let terms = task.terms(&values, TUNING.rebalance_price, usize::MAX);
            let saving = if width == 1 {
                search.best_of_two(&values, Focus::default(), terms, effort).unwrap_or_default()
            } else {
                let supply = |turn| Supply::Dealt { turn: turn + round, of: width };
                let focus = |turn| Focus { supply: supply(turn), ..Focus::default() };
                let foci = Vec::from_iter((0..width).map(focus));
                Saving::joined(packing, search.side_by_side(&values, &foci, terms, effort))
            };
            saving.carry_out(draft);
            self.spent += search.work / CORES;
            task.report(draft.packing(), self.spent);
        }
    }
}

/// The part of the work up to which LP repair goes on. It beats annealing where one size decides
/// everything or few shapes recur, and is of no use where bins hold many different items.
fn lp_share(packing: &Packing) -> f32 {
    if packing.uniform_axis().is_some() {
        TUNING.axis_lp_share
    } else if packing.fleet.types.len() > LP_TYPES {
        0.0
    } else if shapes_recur(packing) {
        1.0
    } else if packing.crowd() > TUNING.lp_crowd {
        0.0
    } else {
        // It sees only so many shapes at a time.
        TUNING.lp_share * (2.0 * MOST_SHAPES as f32 / packing.item_count() as f32).min(1.0)
    }
}

/// Tries a narrow beam, then ejections, then the narrow beam so many more times, and last wider
/// beams.
fn along_axis(
    axis: Axis<'_>,
    task @ Task { prices, .. }: Task<'_>,
    search: &mut Search,
    attempt: usize,
    retries: usize,
) -> Result<Saving, GapReason> {
    let allowance =
        |width| Allowance { size: Ticks::MAX, moves: LOCAL_MOVES as i64, width, by_count: true };
    if attempt == 1 {
        return search.eject(axis, prices, None, WIDTHS[2], allowance(WIDTHS[1]));
    }
    let width = WIDTHS[attempt.saturating_sub(retries + 1)];
    search.exchange(&task.values(axis.packing), axis, prices, None, 4 * width, allowance(width))
}
