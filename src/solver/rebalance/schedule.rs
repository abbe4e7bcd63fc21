//! The order in which a rebalance looks for savings, and how much work each way gets. Those that
//! move least go first: local searches, then LP repair, and last annealing over the whole pool.

use super::classes::{MOST_SHAPES, shapes_recur};
use super::lp_repair::{repair_part, variable_bins};
use super::sweeps::Sweeps;
use crate::bound::{Mix, Prices};
use crate::model::{Cost, GapReason, Ticks};
use crate::packing::{Axis, Draft, Packing};
use crate::solver::operators::{Allowance, Effort, Focus, Goal, Search, Terms};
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
    pub fn work(&self) -> u64 {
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
    pub fn report(&self, packing: &Packing, spent: u64) {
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

    fn anneal(&mut self, task: Task<'_>, search: &mut Search) -> Saving {
        let (draft, spent) = (Draft::of(task.packing), &mut self.spent);
        let draft = Sweeps { task, search, draft, spent }.run();
        without_idle_moves(task.packing, &difference(task.packing, &draft))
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
