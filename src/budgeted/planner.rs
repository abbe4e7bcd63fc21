//! One step of the budgeted policy: Best Fit, and a repair when the bound leaves room for one.
//! Nothing moves but on the way to saving a bin.

use super::plan::{Limits, Plan};
use super::rebalance::Rebalancing;
use super::repair::{Repair, RepairMemory};
use super::saving::Placement;
use super::thrift::Standing;
use super::walk::{self, Stride};
use crate::model::{Budget, GapReason, MILLION, Ticks};
use crate::packing::{Books, Event, OpenStep, Packing, Proposal};

pub(crate) struct Planner {
    budget: Budget,
    repair: Repair,
    plan: Option<Plan>,
    since_opening: u32,
    rebalancing: Rebalancing,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct PlannerMemory {
    repair: RepairMemory,
    plan: Option<Plan>,
    since_opening: u32,
    rebalancing: Rebalancing,
}

impl Planner {
    pub fn restore(books: &Books, budget: Budget, memory: PlannerMemory) -> Planner {
        Planner {
            budget,
            repair: Repair::restore(books.packing.fit, memory.repair),
            plan: memory.plan.map(|plan| plan.restore(books)),
            since_opening: memory.since_opening,
            rebalancing: memory.rebalancing.restore(books),
        }
    }

    pub fn memory(&self) -> PlannerMemory {
        PlannerMemory {
            repair: self.repair.memory(),
            plan: self.plan.clone(),
            since_opening: self.since_opening,
            rebalancing: self.rebalancing.clone(),
        }
    }

    pub fn propose(&mut self, books: &Books, open: &OpenStep, lower_bound: u64) -> Proposal {
        let packing = &books.packing;
        let mut proposal = if let Event::Rebalance { max_moves } = open.admitted.event {
            let (moves, gap_reason) = self.rebalancing.run(books, lower_bound, max_moves);
            self.plan = None;
            self.repair.forget_failures();
            Proposal { bin: None, moves, gap_reason }
        } else {
            self.rebalancing.interrupt();
            self.step(books, open, lower_bound)
        };
        if is_held(packing, proposal.gap_reason, lower_bound) {
            proposal.gap_reason = GapReason::PinnedOrSealed;
        }
        proposal
    }

    fn step(&mut self, books: &Books, open: &OpenStep, lower_bound: u64) -> Proposal {
        let packing = &books.packing;
        let incoming = open.incoming.map(|incoming| Placement {
            item: incoming.item,
            bin: incoming.bound_for.unwrap_or_else(|| packing.best_fit(incoming.item.size)),
            stays: incoming.bound_for.is_some(),
        });
        let opens = incoming.is_some_and(|incoming| packing.bin(incoming.bin).is_none());
        self.since_opening = if opens { 0 } else { self.since_opening.saturating_add(1) };
        let bins = packing.bin_count() + u64::from(opens);
        let standing = Standing {
            fit: packing.fit,
            items: books.items,
            bins,
            gap: bins.saturating_sub(lower_bound),
            credit: books.credit().unwrap_or(0).min(Ticks::MAX as u128) as Ticks,
            migration: self.budget.migration_millionths as f32 / MILLION as f32,
            since_opening: self.since_opening,
        };
        self.repair.earn(standing);

        let stride = match self.obstacle(packing, bins, lower_bound) {
            Some(reason) => {
                self.plan = None;
                self.repair.forget_failures();
                Err(reason)
            }
            None if must_stand_still(open) => {
                self.repair.forget_failures();
                Err(GapReason::MoveLimit)
            }
            None => self.save_a_bin(books, incoming, standing),
        };
        match stride {
            Ok(Stride { incoming_bin, moves, .. }) => {
                Proposal { bin: incoming_bin, moves, gap_reason: GapReason::MoveLimit }
            }
            Err(gap_reason) => Proposal {
                bin: incoming.map(|incoming| incoming.bin),
                moves: Vec::new(),
                gap_reason,
            },
        }
    }

    /// Why no search is of any use, if none is.
    fn obstacle(&self, packing: &Packing, bins: u64, lower_bound: u64) -> Option<GapReason> {
        let Budget { migration_millionths, max_moves, tolerance_millionths } = self.budget;
        let tolerated = u128::from(lower_bound) * u128::from(MILLION + tolerance_millionths);
        if u128::from(bins) * u128::from(MILLION) <= tolerated {
            Some(GapReason::WithinTolerance)
        } else if bins <= packing.held_bins() {
            Some(GapReason::PinnedOrSealed)
        } else if migration_millionths == 0 {
            Some(GapReason::BudgetSpent)
        } else {
            (max_moves == 0).then_some(GapReason::MoveLimit)
        }
    }

    /// Goes on with the plan if there is one, and looks for a new one otherwise.
    fn save_a_bin(
        &mut self,
        books: &Books,
        incoming: Option<Placement>,
        standing: Standing,
    ) -> Result<Stride, GapReason> {
        let limits = Limits { moves: self.budget.max_moves as usize, size: standing.credit };
        // A resized item that stays cannot move in its own step, so its plan waits for the next.
        let staying =
            incoming.filter(|incoming| incoming.stays).map(|incoming| incoming.item.handle);
        if self
            .plan
            .as_ref()
            .zip(staying)
            .is_some_and(|(plan, item)| plan.includes(books.serial(item)))
        {
            return Err(GapReason::MoveLimit);
        }
        let resumed = self
            .plan
            .take()
            .and_then(|plan| walk::resume(&books.packing, plan.remaining(books), incoming, limits));
        let stride =
            resumed.map_or_else(|| self.repair.find(books, incoming, standing, limits), Ok)?;
        self.plan = (!stride.plan.is_empty()).then(|| Plan::new(books, &stride.plan));
        Ok(stride)
    }
}

/// Whoever sends these is telling the pool where things stand, and expects them to stay.
fn must_stand_still(open: &OpenStep) -> bool {
    open.incoming.is_some_and(|incoming| incoming.sealed)
        || matches!(
            open.admitted.event,
            Event::Arrive { bin: Some(_), .. }
                | Event::Pin { pinned: true, .. }
                | Event::Seal { sealed: true, .. }
        )
}

/// Whether pins or seals are the better explanation of a gap.
fn is_held(packing: &Packing, reason: GapReason, lower_bound: u64) -> bool {
    match reason {
        GapReason::WithinTolerance => false,
        GapReason::NoBetterFound => packing.has_pins_or_seals(),
        _ => packing.held_bins() >= packing.bin_count().max(lower_bound + 1),
    }
}
