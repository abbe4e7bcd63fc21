//! How hard the planner searches, and when it backs off. Work is counted and never timed, so the
//! same commands always get the same effort.

use super::saving::Allowance;
use super::search::Effort;
use crate::model::{GapReason, Ticks};

/// What each step earns: this much, plus a share of the second that falls as the pool grows. One
/// bin in fifty is worth more thought than one in fifty thousand.
const WORK_PER_STEP: i64 = 12_000;
const SMALL_POOL_WORK: i64 = 60_000_000;
/// Searching stops while this many steps' earnings are owed.
const CREDIT_STEPS: i64 = 100;
/// The best moment to search is when an arrival would open a bin, since it moves for free. Other
/// steps leave this many steps' earnings for those.
const RESERVED_STEPS: i64 = 10;
/// The earnings that pay for one unit of the beam's width.
const WORK_PER_WIDTH: i64 = 6_000;
const MOST_WIDTH: usize = 160;

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct WorkAccount {
    income: i64,
    debt: i64,
    /// The searches in a row that failed with budget to spare.
    failures: u32,
}

impl WorkAccount {
    pub fn earn(&mut self, bins: u64) {
        self.income = WORK_PER_STEP + SMALL_POOL_WORK / (bins as i64 + 100);
        self.debt = (self.debt - self.income).max(0);
    }

    pub fn can_search(&self, opens_a_bin: bool) -> bool {
        self.debt <= self.income * (CREDIT_STEPS - if opens_a_bin { 0 } else { RESERVED_STEPS })
    }

    /// While searches fail, every second one is twice as wide, every fourth four times, and every
    /// eighth eight times. What they cost makes them rarer.
    pub fn effort(&self, size: Ticks, moves: u32) -> Effort {
        let boost = self.failures.wrapping_add(1).trailing_zeros().min(3);
        let width = (((self.income / WORK_PER_WIDTH) as usize) << boost).min(MOST_WIDTH);
        Effort {
            bins: 48 + 3 * width,
            allowance: Allowance { size, moves: moves.into(), width, by_count: false },
        }
    }

    pub fn spend(&mut self, work: u64, failure: Option<GapReason>) {
        self.debt += work as i64;
        let for_want_of_effort = failure.is_some_and(|reason| reason != GapReason::BudgetSpent);
        self.failures = if for_want_of_effort { self.failures.wrapping_add(1) } else { 0 };
    }
}
