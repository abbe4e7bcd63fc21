//! One step of the budgeted policy: a placement, and a repair when the bound leaves room for one.
//! Nothing moves but on the way to a lower cost, or to make a place when stock has run out.

use super::learning::Learner;
use super::placement::Placement;
use super::plan::{Limits, Plan};
use super::rebalance::Rebalancing;
use super::repair::{Occasion, Repair, RepairMemory};
use super::sketch::{self, Sketch};
use super::thrift::{self, Standing};
use super::together::{self, Together};
use super::value::{Outlook, Values};
use super::walk::{self, Stride};
use super::{release, room};
use crate::bound::{Bounds, Mix};
use crate::model::{Budget, Cost, GapReason, MILLION, Refusal, Sums, TypeIndex, Vector};
use crate::packing::{
    Axis, Books, DOCK, Event, Handle, Joint, OpenStep, Packed, Packing, Proposal, Relocation,
    Violation,
};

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
    learner: Learner,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct PlannerMemory {
    repair: RepairMemory,
    plan: Option<Plan>,
    since_opening: u32,
    /// The share of the latest arrivals and departures that were departures.
    outflow: f32,
    rebalancing: Rebalancing,
    learner: Learner,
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
            learner: memory.learner,
        }
    }

    pub fn memory(&self) -> PlannerMemory {
        PlannerMemory {
            repair: self.repair.memory(),
            plan: self.plan.clone(),
            since_opening: self.since_opening,
            outflow: self.outflow,
            rebalancing: self.rebalancing.clone(),
            learner: self.learner.clone(),
        }
    }

    /// A copy, for a quote.
    pub fn fork(&self) -> Planner {
        let PlannerMemory { repair, plan, rebalancing, learner, .. } = self.memory();
        Planner { repair: Repair::restore(repair), plan, rebalancing, learner, ..*self }
    }

    /// Drops the searches' buffers.
    pub fn rest(&mut self) {
        self.repair = Repair::restore(self.repair.memory());
    }

    /// Refuses what the stock leaves no place for, and plans a release. It changes nothing else.
    pub fn validate(&self, books: &mut Books, event: &mut Event) -> Result<(), Refusal> {
        if let Event::Release(release) = event {
            books.plan_release(release, release::plan);
        }
        room::validate(books, event, self.budget)
    }

    /// For a transaction that is carried out in turn: where the items of one command go.
    pub fn place_in_turn(
        &self,
        books: &mut Books,
        event: &Event,
        joint: &Joint,
    ) -> Option<Vec<(Relocation, TypeIndex)>> {
        let (mix, limits) = (Mix::default(), together::limits(books, event));
        let credit = books.credit(Vector::default()).unwrap_or_default().capped();
        let outlook = self.outlook(&books.packing, credit);
        books.packing.tentatively(|packing| {
            let place = |values: &Values<'_>, item| self.learner.place(values, item, self.growth());
            Together::new(packing, joint, &mix, outlook, limits).place(packing, place).ok()?;
            Some(Sketch::of(packing).ends)
        })
    }

    /// It leaves the books as they were.
    pub fn propose(
        &mut self,
        books: &mut Books,
        open: &OpenStep,
        bounds: Bounds,
        mix: &Mix,
        credit: Sums,
    ) -> Result<Proposal, Violation> {
        let event = &open.admitted.event;
        event.parts().iter().for_each(|part| self.note(part));
        let may_free_room = matches!(
            event,
            Event::Depart { .. }
                | Event::Stock { .. }
                | Event::Pin { pinned: false, .. }
                | Event::Seal { sealed: false, .. }
        );
        let mut proposal = match (event, &open.joint) {
            (_, Some(joint)) => self.joint_step(books, event, joint, bounds, mix)?,
            (&Event::Rebalance { max_moves, loads }, _) => {
                self.rebalancing.run(books, bounds, mix, (max_moves, loads))
            }
            (Event::Release(release), _) => release.proposal.clone(),
            // What waits gets the room at once, whatever work the searches owe.
            _ if may_free_room && !books.packing.items(DOCK).is_empty() => {
                self.joint_step(books, event, &Joint::around(open.bin), bounds, mix)?
            }
            _ => self.step(books, open, bounds, mix, credit.capped())?,
        };
        if is_held(&books.packing, proposal.gap_reason, bounds.bins) {
            proposal.gap_reason = GapReason::PinnedOrSealed;
        }
        if books.settings.learns() {
            let arrivals = arrivals(&books.packing, open);
            arrivals.into_iter().for_each(|item| self.learner.note(&mut books.packing, item));
        }
        Ok(proposal)
    }

    /// Hears how a step has left the pool beside Best Fit.
    pub fn compare(&mut self, packing: &Packing, best_fit_bins: u64) {
        self.learner.compare(packing, best_fit_bins);
    }

    fn note(&mut self, event: &Event) {
        match *event {
            Event::Arrive { .. } => self.outflow -= self.outflow / RECENT_STEPS,
            Event::Depart { .. } => self.outflow += (1.0 - self.outflow) / RECENT_STEPS,
            Event::Budget(budget) => self.budget = budget,
            _ => {}
        }
        if let Event::Budget(_) | Event::Rebalance { .. } | Event::Release(_) = event {
            self.plan = None;
            self.repair.forget_failures();
        }
        if !matches!(event, Event::Rebalance { .. }) {
            self.rebalancing.interrupt();
        }
    }

    /// The items that the pool gains for each arrival or departure, from -1 to 1.
    fn growth(&self) -> f32 {
        1.0 - 2.0 * self.outflow
    }

    fn outlook(&self, packing: &Packing, credit: Vector) -> Outlook {
        Outlook {
            inflow: (2.0 * (1.0 - self.outflow)).min(1.0),
            plenty: thrift::plenty(packing, credit),
            means: (self.budget.migration_millionths as f32 / MILLION as f32).min(1.0),
        }
    }

    fn joint_step(
        &mut self,
        books: &mut Books,
        event: &Event,
        joint: &Joint,
        bounds: Bounds,
        mix: &Mix,
    ) -> Result<Proposal, Violation> {
        let (limits, credit) = (together::limits(books, event), books.credit(Vector::default()));
        let outlook = self.outlook(&books.packing, credit.unwrap_or_default().capped());
        // Nothing more will come before a rebalance, so the items are packed as if they were the last.
        let outlook = if event.rebalances() { Outlook::FINAL } else { outlook };
        let mut attempt = |guide: &Mix, outlook: Outlook| {
            books.tentatively(|books| {
                let mut together = Together::new(&books.packing, joint, guide, outlook, limits);
                let place = |values: &Values<'_>, item| match outlook.inflow > 0.0 {
                    true => self.learner.place(values, item, self.growth()),
                    false => Placement::of(values, item),
                };
                together.place(&mut books.packing, place).ok()?;
                let mut reason = self.improve(&mut books.packing, event, &mut together, bounds);
                if let Some(&Event::Rebalance { max_moves, loads }) = event.parts().last() {
                    let left = max_moves.map(|most| together.left.moves.min(most as usize) as u32);
                    let proposal = self.rebalancing.run(books, bounds, mix, (left, loads));
                    sketch::follow(books, &proposal);
                    reason = proposal.gap_reason;
                    // The items that the commands put somewhere stayed there. The next one may move them.
                    if joint.placings.iter().any(|placing| !placing.is_free()) {
                        self.rebalancing.interrupt();
                        reason = GapReason::MoveLimit;
                    }
                }
                Some((Sketch::of(&books.packing), reason))
            })
        };
        let found = attempt(mix, outlook).or_else(|| attempt(&Mix::default(), Outlook::FINAL));
        let (sketch, reason) = found.ok_or_else(|| Violation("an item has no place".into()))?;
        let places: Vec<Handle> = together::free(joint).collect();
        Ok(sketch.proposal(&books.packing, &places, reason))
    }

    /// Returns why it stops where it does.
    fn improve(
        &self,
        packing: &mut Packing,
        event: &Event,
        together: &mut Together<'_>,
        bounds: Bounds,
    ) -> GapReason {
        let obstacle = self.obstacle(packing, packing.bin_count(), packing.cost(), bounds.cost);
        let is_by_hand = event.parts().iter().any(is_by_hand);
        let may_move = obstacle.is_none() && !is_by_hand && event.own_limit().is_none();
        // The search knows nothing of what was learned, so it must not overrule that for nothing.
        let is_settled = self.learner.has_begun(packing) && together.places_one_for_sure(packing);
        let has_choice =
            together.places_any() && !is_settled || !is_by_hand && !packing.items(DOCK).is_empty();
        let is_worth_it = packing.cost() > bounds.cost && (may_move || has_choice);
        let reason = is_worth_it.then(|| together.improve(packing, may_move, !is_by_hand));
        obstacle.or(reason.filter(|_| may_move)).unwrap_or(GapReason::MoveLimit)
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
        let outlook = self.outlook(packing, credit);
        let shape = open.incoming.map(|incoming| packing.shape(incoming.item));
        let values = &Values::new(packing, mix, shape.as_deref(), outlook);
        let incoming = open.incoming.map(|own| match own.bound_for {
            Some(bin) => Placement { stays: true, ..Placement::in_use(packing, own.item, bin) },
            None => self.learner.place(values, own.item, self.growth()),
        });
        let opening = incoming.filter(|incoming| packing.bin(incoming.bin).is_none());
        self.since_opening =
            if opening.is_some() { 0 } else { self.since_opening.saturating_add(1) };
        let added = opening
            .and_then(|opening| opening.bin_type)
            .map_or(0, |bin_type| packing.fleet.spec(bin_type).cost);
        let fee = incoming.zip(shape.as_deref()).filter(|_| !packing.fleet.fees.is_empty());
        let fee = fee.map_or(0, |(own, shape)| packing.fill(own.bin).fee(&packing.fleet, shape));
        let (bins, cost) =
            (packing.bin_count() + u64::from(opening.is_some()), packing.cost() + added + fee);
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
            _ if open.incoming.is_some_and(|own| own.sealed)
                || incoming.is_some_and(|own| packing.is_closed(own.bin))
                || is_by_hand(&open.admitted.event) =>
            {
                self.repair.forget_failures();
                Err(GapReason::MoveLimit)
            }
            _ => self.save(books, Occasion { values, axis, prices, incoming, standing, limits }),
        };
        Ok(match stride {
            Ok(Stride { incoming_bin, moves, opened, .. }) => {
                let gap_reason = GapReason::MoveLimit;
                Proposal { bin: incoming_bin, opened, moves, gap_reason, ..Proposal::default() }
            }
            Err(gap_reason) => Proposal {
                bin: incoming.map(|incoming| incoming.bin),
                opened: opening
                    .and_then(|opening| opening.opening(packing))
                    .filter(|_| packing.fleet.is_typed)
                    .into_iter()
                    .collect(),
                gap_reason,
                ..Proposal::default()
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
        } else if packing.fleet.types.len() == 1
            && !packing.has_prices()
            && bins <= packing.held_bins()
        {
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

/// The items that arrive in a step, and are left to the policy to place.
fn arrivals(packing: &Packing, open: &OpenStep) -> Vec<Packed> {
    let parts = open.admitted.event.parts();
    let arrives = |command: usize| matches!(parts.get(command), Some(Event::Arrive { .. }));
    let Some(joint) = &open.joint else {
        let alone = open.incoming.filter(|own| own.bound_for.is_none() && arrives(0));
        return Vec::from_iter(alone.map(|own| own.item));
    };
    let free = joint.placings.iter().filter(|own| own.is_free() && arrives(own.command));
    free.filter(|own| packing.holds(own.handle)).map(|own| packing.item(own.handle)).collect()
}

/// Whoever sends these is telling the pool where things stand, and expects them to stay.
fn is_by_hand(event: &Event) -> bool {
    matches!(
        event,
        Event::Arrive { bin: Some(_), .. }
            | Event::Move { .. }
            | Event::Pin { pinned: true, .. }
            | Event::Seal { sealed: true, .. }
    )
}

/// Whether pins or seals are the better explanation of a gap.
fn is_held(packing: &Packing, reason: GapReason, lower_bound: u64) -> bool {
    match reason {
        GapReason::WithinTolerance => false,
        GapReason::NoBetterFound => packing.has_pins_or_seals(),
        _ if packing.fleet.types.len() > 1 || packing.has_prices() => {
            packing.bin_count() > 0 && packing.sealed().len() as u64 == packing.bin_count()
        }
        _ => packing.held_bins() >= packing.bin_count().max(lower_bound + 1),
    }
}
