//! One step of the budgeted policy: a placement, and a repair when the bound leaves room for one.
//! Nothing moves but on the way to a lower cost, or to make a place when stock has run out.

use super::placement::Placement;
use super::plan::{Limits, Plan};
use super::rebalance::Rebalancing;
use super::repair::{Occasion, Repair, RepairMemory};
use super::room;
use super::thrift::{self, Standing};
use super::value::{Outlook, Values};
use super::walk::{self, Stride};
use crate::bound::{Bounds, Mix};
use crate::model::{Budget, Cost, GapReason, MILLION, Refusal, Sums, Vector};
use crate::packing::{Axis, Books, Event, OpenStep, Packing, Proposal, Violation};

/// The share of departures is a mean over about this many steps.
const RECENT_STEPS: f32 = 64.0;

pub(crate) struct Planner {
    budget: Budget,
    repair: Repair,
    plan: Option<Plan>,
    since_opening: u32,
    /// The share of the latest arrivals and departures that were departures.
    outflow: f32,
    rebalancing: Rebalancing,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct PlannerMemory {
    repair: RepairMemory,
    plan: Option<Plan>,
    since_opening: u32,
    /// The share of the latest arrivals and departures that were departures.
    outflow: f32,
    rebalancing: Rebalancing,
}

impl Planner {
    pub fn restore(books: &Books, budget: Budget, memory: PlannerMemory) -> Planner {
        Planner {
            budget,
            repair: Repair::restore(memory.repair),
            plan: memory.plan.map(|plan| plan.restore(books)),
            since_opening: memory.since_opening,
            outflow: memory.outflow,
            rebalancing: memory.rebalancing.restore(books),
        }
    }

    pub fn memory(&self) -> PlannerMemory {
        PlannerMemory {
            repair: self.repair.memory(),
            plan: self.plan.clone(),
            since_opening: self.since_opening,
            outflow: self.outflow,
            rebalancing: self.rebalancing.clone(),
        }
    }

    /// Drops the searches' buffers.
    pub fn rest(&mut self) {
        self.repair = Repair::restore(self.repair.memory());
    }

    /// Refuses what the stock leaves no place for. It changes nothing.
    pub fn validate(&self, books: &mut Books, event: &Event) -> Result<(), Refusal> {
        room::validate(books, event, self.budget)
    }

    pub fn propose(
        &mut self,
        books: &Books,
        open: &OpenStep,
        bounds: Bounds,
        mix: &Mix,
        credit: Sums,
    ) -> Result<Proposal, Violation> {
        if let Event::Budget(budget) = open.admitted.event {
            (self.budget, self.plan) = (budget, None);
            self.repair.forget_failures();
        }
        let mut proposal = if let Event::Rebalance { max_moves } = open.admitted.event {
            self.plan = None;
            self.repair.forget_failures();
            self.rebalancing.run(books, bounds, mix, max_moves)
        } else {
            self.rebalancing.interrupt();
            self.step(books, open, bounds, mix, credit.capped())?
        };
        if is_held(&books.packing, proposal.gap_reason, bounds.bins) {
            proposal.gap_reason = GapReason::PinnedOrSealed;
        }
        Ok(proposal)
    }

    fn step(
        &mut self,
        books: &Books,
        open: &OpenStep,
        bounds: Bounds,
        mix: &Mix,
        credit: Vector,
    ) -> Result<Proposal, Violation> {
        let packing = &books.packing;
        if let Event::Arrive { .. } | Event::Depart { .. } = open.admitted.event {
            self.outflow += (f32::from(open.incoming.is_none()) - self.outflow) / RECENT_STEPS;
        }
        let outlook = Outlook {
            inflow: (2.0 * (1.0 - self.outflow)).min(1.0),
            plenty: thrift::plenty(packing, credit),
            means: (self.budget.migration_millionths as f32 / MILLION as f32).min(1.0),
        };
        let shape = open.incoming.map(|incoming| packing.shape(incoming.item));
        let values = &Values::new(packing, mix, shape.as_deref(), outlook);
        let incoming =
            open.incoming.map(|incoming| Placement::of(values, incoming.item, incoming.bound_for));
        let opening = incoming.filter(|incoming| packing.bin(incoming.bin).is_none());
        self.since_opening =
            if opening.is_some() { 0 } else { self.since_opening.saturating_add(1) };
        let added = opening
            .and_then(|opening| opening.bin_type)
            .map_or(0, |bin_type| packing.fleet.spec(bin_type).cost);
        let (bins, cost) =
            (packing.bin_count() + u64::from(opening.is_some()), packing.cost() + added);
        let limits = Limits { moves: self.budget.max_moves as usize, size: credit };
        // A new bin that is not of the largest size is beyond the moves along an axis.
        let is_largest = |axis: &Axis<'_>| {
            opening.and_then(|opening| opening.bin_type).is_none_or(|own| axis.shortness(own) == 0)
        };
        let gap = cost.saturating_sub(bounds.cost);
        let axis = packing.axis().filter(is_largest).unwrap_or_else(|| packing.blended_axis());
        let prices = books.prices_along(Some(axis));
        let standing = Standing {
            fit: packing.fleet.fit_along(axis.dimension),
            is_exact: axis.is_exact(),
            items: packing.item_count() + u64::from(incoming.is_some()),
            bins,
            gap: if packing.fleet.types.len() == 1 {
                bins.saturating_sub(bounds.bins)
            } else {
                (gap as f32 * 1e-9 / values.unit).ceil() as u64
            },
            excess: gap as f32 / cost.max(1) as f32,
            credit: axis.measure(&credit),
            migration: self.budget.migration_millionths as f32 / MILLION as f32,
            since_opening: self.since_opening,
        };
        self.repair.earn(standing);
        if let Some(bin) = incoming.map(|incoming| incoming.bin).or(open.bin) {
            self.repair.note_change(bin);
        }

        let stride = match (incoming, self.obstacle(packing, bins, cost, bounds.cost)) {
            (Some(homeless @ Placement { bin_type: None, .. }), _) => {
                self.plan = None;
                Ok(room::make_room(packing, homeless.item, limits)
                    .ok_or_else(|| Violation("its item has no place".into()))?)
            }
            (_, Some(reason)) => {
                self.plan = None;
                self.repair.forget_failures();
                Err(reason)
            }
            _ if must_stand_still(open) => {
                self.repair.forget_failures();
                Err(GapReason::MoveLimit)
            }
            _ => self.save(books, Occasion { values, axis, prices, incoming, standing, limits }),
        };
        Ok(match stride {
            Ok(Stride { incoming_bin, moves, opened, .. }) => {
                Proposal { bin: incoming_bin, opened, moves, gap_reason: GapReason::MoveLimit }
            }
            Err(gap_reason) => Proposal {
                bin: incoming.map(|incoming| incoming.bin),
                opened: opening
                    .and_then(|opening| opening.opening(packing))
                    .filter(|_| packing.fleet.is_typed)
                    .into_iter()
                    .collect(),
                moves: Vec::new(),
                gap_reason,
            },
        })
    }

    /// Why no search is of any use, if none is.
    fn obstacle(
        &self,
        packing: &Packing,
        bins: u64,
        cost: Cost,
        cost_bound: Cost,
    ) -> Option<GapReason> {
        let Budget { migration_millionths, max_moves, tolerance_millionths } = self.budget;
        let tolerated = cost_bound.saturating_mul((MILLION + tolerance_millionths).into());
        if cost.saturating_mul(MILLION.into()) <= tolerated {
            Some(GapReason::WithinTolerance)
        } else if packing.fleet.types.len() == 1 && bins <= packing.held_bins() {
            Some(GapReason::PinnedOrSealed)
        } else if migration_millionths == 0 {
            Some(GapReason::BudgetSpent)
        } else {
            (max_moves == 0).then_some(GapReason::MoveLimit)
        }
    }

    /// Goes on with the plan if there is one, and looks for a new one otherwise.
    fn save(&mut self, books: &Books, occasion: Occasion<'_>) -> Result<Stride, GapReason> {
        let Occasion { values, incoming, limits, .. } = occasion;
        let packing = &books.packing;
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
        let first_new = packing.last_bin().max(incoming.map_or(0, |incoming| incoming.bin)) + 1;
        let resumed = self.plan.take().and_then(|plan| {
            walk::resume(values, plan.remaining(books, first_new), incoming, limits)
        });
        let stride = resumed.map_or_else(|| self.repair.find(occasion), Ok)?;
        self.plan = (!stride.plan.is_empty())
            .then(|| Plan::new(books, packing, &stride.plan, &stride.opened));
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
        _ if packing.fleet.types.len() > 1 => {
            packing.bin_count() > 0 && packing.sealed().len() as u64 == packing.bin_count()
        }
        _ => packing.held_bins() >= packing.bin_count().max(lower_bound + 1),
    }
}
