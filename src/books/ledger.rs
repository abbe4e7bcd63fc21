//! The running totals, and the budget that follows from them.

use super::event::{Event, Violation};
use crate::model::{Budget, Cost, GapReason, MILLION, Sums};

/// Sizes are in ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Ledger {
    pub seq: u64,
    pub lower_bound: u64,
    /// It is 0 without bin types.
    pub cost_bound: Cost,
    pub gap_reason: Option<GapReason>,
    pub turnover: Sums,
    pub moved_items: u64,
    pub moved_size: Sums,
    pub rebalanced_items: u64,
    pub rebalanced_size: Sums,
    pub move_cost: Cost,
    /// The arrivals that were not the first of their step. A serial is this plus the step's number.
    pub extra_serials: u64,
    pub new_budget: Option<NewBudget>,
}

/// The budget that a command has set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct NewBudget {
    pub budget: Budget,
    /// The turnover and the moved size when `migration` last changed. Credit counts from there.
    pub since: [Sums; 2],
}

impl Ledger {
    /// The size that the budget in force still allows to move.
    pub fn credit(&self, budget: Budget) -> Sums {
        const START: &[Sums; 2] = &[Sums([0; _]); 2];
        self.credit_since(budget, self.new_budget.as_ref().map_or(START, |new| &new.since))
    }

    /// The same for a budget that holds since the turnover and the moved size were these.
    pub fn credit_since(&self, budget: Budget, [turnover, moved_size]: &[Sums; 2]) -> Sums {
        let mut earned = self.turnover.less(turnover);
        for size in earned.0.iter_mut().filter(|size| **size > 0) {
            *size = size.saturating_mul(budget.migration_millionths.into()) / u128::from(MILLION);
        }
        earned.less(&self.moved_size.less(moved_size))
    }

    /// Brings the totals into other units.
    pub(super) fn rescale(&mut self, convert: impl Fn(Sums) -> Sums) {
        let since = self.new_budget.iter_mut().flat_map(|own| &mut own.since);
        let totals = [&mut self.turnover, &mut self.moved_size, &mut self.rebalanced_size];
        since.chain(totals).for_each(|total| *total = convert(*total));
    }

    /// Counts moves that no limit applies to.
    pub(super) fn count_outside(&mut self, (items, size): (u64, Sums)) {
        self.rebalanced_items += items;
        self.rebalanced_size += size;
    }

    pub(super) fn set_budget(&mut self, old: Option<Budget>, budget: Budget) {
        let is_alike = |old: Budget| old.migration_millionths == budget.migration_millionths;
        let since = match old.is_some_and(is_alike) {
            true => self.new_budget.map(|earlier| earlier.since).unwrap_or_default(),
            false => [self.turnover, self.moved_size],
        };
        self.new_budget = Some(NewBudget { budget, since });
    }

    /// Counts an event's moves. They spend the budget, unless the event has its own limit, as a
    /// rebalance does.
    pub(super) fn charge(
        &mut self,
        budget: Option<Budget>,
        event: &Event,
        (items, size): (u64, Sums),
    ) -> Result<(), Violation> {
        let most = if let Some(most) = event.own_limit() {
            self.count_outside((items, size));
            most
        } else {
            let is_paid = budget.is_none_or(|budget| size.is_within(&self.credit(budget)));
            Violation::unless(is_paid, "the budget is overdrawn")?;
            self.moved_items += items;
            self.moved_size += size;
            budget.map_or(u64::MAX, |budget| budget.max_moves.into())
        };
        Violation::unless(items <= most, "too many items move")
    }
}
