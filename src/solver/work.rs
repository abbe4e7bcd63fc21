//! How hard each search looks, and when it backs off. Work is counted and never timed, so the same
//! commands always get the same effort.

use super::calm::Mood;
use super::pacing::Situation;
use crate::model::GapReason;
use crate::tuning::TUNING;

/// Beyond this many bins, what a small pool earns for the moves along an axis falls away faster.
const SMALL_POOL_BINS: i64 = 1_200;
/// A gap of one in this many bins earns the usual work. A wider one earns up to four times that.
const BINS_PER_STAKE: u64 = 400;
/// Searching stops while this many steps' earnings are owed.
const CREDIT_STEPS: i64 = 100;
/// The best moment to search is when an arrival would open a bin, since it moves for free. Other
/// steps leave this many steps' earnings for those.
const RESERVED_STEPS: i64 = 10;
/// The earnings that pay for one unit of a search's width.
const WORK_PER_WIDTH: i64 = 6_000;
const MOST_WIDTH: usize = 160;
/// A checkpoint stores a failure as its index in this list.
const FAILURES: [GapReason; 3] =
    [GapReason::BudgetSpent, GapReason::MoveLimit, GapReason::NoBetterFound];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Exchange,
    Ejection,
    RuinAndRecreate,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct WorkAccount {
    income: i64,
    debt: i64,
    /// The searches in a row that failed with budget to spare.
    failures: u32,
    latest_failure: Option<u8>,
}

impl WorkAccount {
    pub fn earn(&mut self, operator: Operator, situation: Situation) {
        let Situation { bins, gap, excess, items, is_exact, migration, .. } = situation;
        let stake = ((BINS_PER_STAKE * gap / bins.max(1)) as i64).clamp(1, 4);
        let bins = bins as i64 + 100;
        let small_pool =
            TUNING.small_axis_work as i64 / bins * bins.min(SMALL_POOL_BINS).pow(2) / bins.pow(2);
        // Where the axis does not show everything, ruin and recreate gains more, the more items there are.
        let helped = 1.0 / (1.0 + items as f32 / TUNING.helped_items);
        // Arrivals soon undo what is found among few items. A small budget cannot mend later what it misses.
        let haste = if situation.has_released { 0.0 } else { migration.min(1.0) };
        let young = TUNING.young_items * haste * haste;
        let grown = items as f32 / (items as f32 + young).max(1.0);
        let small_pool =
            if is_exact { small_pool } else { (small_pool as f32 * helped * grown) as i64 };
        let base = TUNING.axis_work as i64 + small_pool;
        self.income = match operator {
            Operator::Exchange => TUNING.axis_work as i64 * stake + small_pool,
            Operator::RuinAndRecreate => {
                let size = items as f32 / TUNING.few_items;
                let small = TUNING.small_ruin_work + TUNING.tiny_ruin_work / (1.0 + size * size);
                // A large pool has many steps to wait for, so only a wide gap earns much.
                let ease = size.clamp(1.0, 2.0);
                let stake = (excess / TUNING.usual_excess).max(TUNING.least_stake / ease / ease);
                let stake = (stake / ease).min(TUNING.most_stake * ease);
                // A calm pool has little to find.
                let stake = if situation.mood == Mood::Calm { stake / 4.0 } else { stake };
                (stake * (TUNING.ruin_work + grown * small / bins as f32)) as i64
            }
            // Near the bound, with few items in a bin, ejections fail for good.
            Operator::Ejection if stake == 1 && self.failures > 8 => base / 24,
            Operator::Ejection => base * stake / 6,
        };
        let saved =
            if operator == Operator::RuinAndRecreate { TUNING.saved_steps as i64 } else { 0 };
        self.debt = (self.debt - self.income).max(-saved * self.income);
    }

    pub fn can_search(&self, opens_a_bin: bool) -> bool {
        self.debt <= self.income * (CREDIT_STEPS - if opens_a_bin { 0 } else { RESERVED_STEPS })
    }

    /// The bins to look at, and the width. While searches fail, every second one is twice as
    /// large, every fourth four times, and every eighth eight times. What they cost makes them rarer.
    pub fn effort(&self, operator: Operator) -> (usize, usize) {
        let boost = self.failures.wrapping_add(1).trailing_zeros().min(3);
        let width = (((self.income / WORK_PER_WIDTH).max(1) as usize) << boost).min(MOST_WIDTH);
        match operator {
            Operator::Exchange | Operator::RuinAndRecreate => (48 + 3 * width, width),
            Operator::Ejection => (64 << boost, width),
        }
    }

    /// The work of one search by ruin and recreate.
    pub fn allowance(&self, opens_a_bin: bool) -> u64 {
        (((self.income * CREDIT_STEPS - self.debt) as f32 * TUNING.burst).max(TUNING.least_ruin)
            * if opens_a_bin { TUNING.opening_boost } else { 1.0 }) as u64
    }

    pub fn spend(&mut self, work: u64, failure: Option<&GapReason>) {
        self.debt += work as i64;
        let for_want_of_effort = failure.is_some_and(|reason| *reason != GapReason::BudgetSpent);
        self.failures = if for_want_of_effort { self.failures.wrapping_add(1) } else { 0 };
        self.latest_failure =
            FAILURES.iter().position(|listed| Some(listed) == failure).map(|at| at as u8);
    }

    /// What the latest search ran into, unless it succeeded.
    pub fn failure(&self) -> Option<GapReason> {
        FAILURES.get(usize::from(self.latest_failure?)).copied()
    }

    pub fn forget_failure(&mut self) {
        self.latest_failure = None;
    }
}
