//! One step of the budgeted policy: a placement, and a repair when the bound leaves room for one.
//! Nothing moves but on the way to a lower cost, or to make a place when stock has run out.

use super::calm::{Calm, Mood};
use super::difference::{self, Difference};
use super::execution::{self, StepMoves};
use super::joint::{self, JointPlacement};
use super::learning::Learner;
use super::pacing::{self, Situation};
use super::placement::Placement;
use super::plan::{Limits, Plan};
use super::rebalance::Rebalancing;
use super::release::Inflow;
use super::repair::{Occasion, Repair};
use super::room;
use super::value::{Outlook, Values};
use crate::books::{Books, Entering, Event, Incoming, Objection, Pending, Proposal, Violation};
use crate::bound::{Bounds, Mix};
use crate::model::{Budget, Cost, GapReason, MILLION, Sums, Vector};
use crate::packing::{Axis, DOCK, Handle, Packing};

/// The share of departures is a mean over about this many steps.
const RECENT_STEPS: f32 = 64.0;

/// A checkpoint stores it whole, and a quote runs on a clone.
#[derive(Clone, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Planner {
    budget: Budget,
    repair: Repair,
    plan: Option<Plan>,
    since_opening: u32,
    /// The share of the latest arrivals and departures that were departures.
    outflow: f32,
    /// What the items added up to at the last step, in the fullest dimension.
    volume: f32,
    calm: Option<Calm>,
    pub(super) inflow: Inflow,
    rebalancing: Rebalancing,
    learner: Learner,
}

impl Planner {
    /// Fits a stored planner to the books that were restored with it.
    pub fn restore(self, books: &Books) -> Planner {
        Planner {
            budget: books.settings.budget().unwrap_or_default(),
            plan: self.plan.map(|plan| plan.restore(books)),
            rebalancing: self.rebalancing.restore(books),
            ..self
        }
    }

    /// Drops the searches' buffers.
    pub fn rest(&mut self) {
        self.repair = self.repair.clone();
    }

    /// For a transaction that is carried out in turn: where the items of one command go.
    pub(super) fn place_in_turn(
        &self,
        books: &mut Books,
        event: &Event,
        pending: &Pending,
    ) -> Option<Difference> {
        let (mix, limits) = (Mix::default(), joint::limits(books, event));
        let credit = books.credit().unwrap_or_default().capped();
        let outlook = self.outlook(&books.packing, credit);
        books.packing.tentatively(|packing| {
            let place = |values: &Values<'_>, item| self.learner.place(values, item, self.growth());
            JointPlacement::new(packing, pending, &mix, outlook, limits)
                .place(packing, place)
                .ok()?;
            Some(Difference::of(packing))
        })
    }

    /// Plans a step, and leaves the books as they were.
    pub fn propose(
        &mut self,
        books: &mut Books,
        (event, pending): (&Event, &Pending),
        bounds: Bounds,
        mix: &Mix,
        credit: Sums,
    ) -> Result<Proposal, Violation> {
        event.parts().iter().for_each(|part| self.note(part));
        self.note_resizes(event, &books.packing);
        let may_free_room = matches!(
            event,
            Event::Depart { .. }
                | Event::Stock { .. }
                | Event::Pin { pinned: false, .. }
                | Event::Seal { sealed: false, .. }
        );

        let mut proposal = match event {
            _ if event.is_idle() => Proposal {
                gap_reason: books.ledger.gap_reason.unwrap_or(GapReason::NoBetterFound),
                ..Proposal::default()
            },
            Event::Rebalance(own) => self.rebalancing.run(books, bounds, mix, *own),
            Event::Release(release) => release.proposal.clone(),
            // Waiting items get the free room at once, even if the searches have no work to spare.
            _ if is_joint(event, pending)
                || may_free_room && !books.packing.items(DOCK).is_empty() =>
            {
                self.joint_step(books, event, pending, bounds, mix)?
            }
            _ => books.with_incoming(pending, |books, incoming| {
                self.step(books, (event, pending, incoming), bounds, mix, credit.capped())
            })?,
        };
        if event.rebalances() && proposal.gap_reason != GapReason::MoveLimit {
            self.calm = Some(Calm::default());
        }
        if is_held(&books.packing, proposal.gap_reason, bounds.bins) {
            proposal.gap_reason = GapReason::PinnedOrSealed;
        }
        if books.packing.fleet.released.is_some() {
            let packing = &books.packing;
            for handle in pending.arrivals() {
                self.inflow.note_arrival(&packing.fleet, &packing.shape(packing.item(handle)));
            }
        }
        if books.settings.learns() {
            let packing = &mut books.packing;
            for handle in pending.arrivals() {
                self.learner.note(packing, packing.item(handle));
            }
        }
        Ok(proposal)
    }

    /// Tells the learner, after each step, how many bins Best Fit would use.
    pub fn compare(&mut self, packing: &Packing, best_fit_bins: u64) {
        self.learner.compare(packing, best_fit_bins);
    }

    /// Makes the next rebalance start afresh.
    pub(super) fn interrupt(&mut self) {
        self.rebalancing.interrupt();
    }

    fn note(&mut self, event: &Event) {
        match *event {
            Event::Arrive { .. } => {
                self.outflow -= self.outflow / RECENT_STEPS;
                self.calm.iter_mut().for_each(|calm| calm.note(1.0));
            }
            Event::Depart { .. } => {
                self.outflow += (1.0 - self.outflow) / RECENT_STEPS;
                self.calm.iter_mut().for_each(|calm| calm.note(-1.0));
            }
            Event::Release(_) => self.inflow.note_release(),
            Event::Budget(budget) => (self.budget, self.calm) = (budget, None),
            // What it has learnt and planned is in the terms of the old fleet.
            Event::Refit(_) => {
                *self = Planner { budget: self.budget, outflow: self.outflow, ..Planner::default() }
            }
            _ => {}
        }
        if let Event::Budget(_) | Event::Rebalance(_) | Event::Release(_) = event {
            self.plan = None;
            self.repair.forget_failures();
        }
        if !matches!(event, Event::Rebalance(_) | Event::Note(_)) {
            self.rebalancing.interrupt();
        }
    }

    /// Items that shrink free room as departures do, so each mean item's worth counts as one. Those that grow
    /// count as arrivals.
    fn note_resizes(&mut self, event: &Event, packing: &Packing) {
        let volume = packing.volume().most();
        let before = std::mem::replace(&mut self.volume, volume);
        if volume != before && event.parts().iter().any(|own| matches!(own, Event::Resize { .. })) {
            let items = (volume - before).abs() / volume.max(before) * packing.item_count() as f32;
            let part = items / (items + RECENT_STEPS);
            self.outflow += part * (f32::from(volume < before) - self.outflow);
        }
    }

    /// The items that the pool gains for each arrival or departure, from -1 to 1.
    fn growth(&self) -> f32 {
        1.0 - 2.0 * self.outflow
    }

    fn outlook(&self, packing: &Packing, credit: Vector) -> Outlook {
        let means = (self.budget.migration_millionths as f32 / MILLION as f32).min(1.0);
        Outlook {
            inflow: (2.0 * (1.0 - self.outflow)).min(1.0),
            growth: self.growth().max(0.0),
            plenty: pacing::plenty(packing, credit, means),
            means,
        }
    }

    fn joint_step(
        &mut self,
        books: &mut Books,
        event: &Event,
        pending: &Pending,
        bounds: Bounds,
        mix: &Mix,
    ) -> Result<Proposal, Violation> {
        let (limits, credit) = (joint::limits(books, event), books.credit());
        let outlook = self.outlook(&books.packing, credit.unwrap_or_default().capped());
        // Nothing more will come before a rebalance, so the items are packed as if they were the last.
        let outlook = if event.rebalances() { Outlook::FINAL } else { outlook };
        let mut attempt = |guide: &Mix, outlook: Outlook| {
            books.tentatively(|books| {
                let mut together =
                    JointPlacement::new(&books.packing, pending, guide, outlook, limits);
                let place = |values: &Values<'_>, item| match outlook.inflow > 0.0 {
                    true => self.learner.place(values, item, self.growth()),
                    false => Placement::of(values, item),
                };
                together.place(&mut books.packing, place).ok()?;
                let mut reason = self.improve(&mut books.packing, event, &mut together, bounds);
                together.gather(&mut books.packing);
                if let Some(&Event::Rebalance(mut own)) = event.parts().last() {
                    own.max_moves = own.max_moves.map(|most| most.min(together.left.moves as u32));
                    let proposal = self.rebalancing.run(books, bounds, mix, own);
                    difference::follow(&mut books.packing, &proposal);
                    reason = proposal.gap_reason;
                    // The items that the commands put somewhere stayed there. The next one may move them.
                    if pending.placings.iter().any(|placing| !placing.is_free()) {
                        self.rebalancing.interrupt();
                        reason = GapReason::MoveLimit;
                    }
                }
                Some((Difference::of(&books.packing), reason))
            })
        };
        let found = attempt(mix, outlook).or_else(|| attempt(&Mix::default(), Outlook::FINAL));
        let (difference, reason) = found.ok_or_else(|| Violation("an item has no place".into()))?;
        let places: Vec<Handle> = pending.free().collect();
        Ok(difference.renumbered(&books.packing).proposal(&books.packing, &places, reason))
    }

    /// Improves a joint placement if that is worth it. Returns the reason for any gap that is left.
    fn improve(
        &self,
        packing: &mut Packing,
        event: &Event,
        together: &mut JointPlacement<'_>,
        bounds: Bounds,
    ) -> GapReason {
        let obstacle = self.obstacle(packing, packing.bin_count(), packing.cost(), bounds.cost);
        let is_by_hand = event.parts().iter().any(is_by_hand);
        let may_move = obstacle.is_none() && !is_by_hand && event.own_limit().is_none();
        // The search does not know what the learner knows, so it is not run only to place the same
        // item again.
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
        (event, pending, entering): (&Event, &Pending, Option<Incoming>),
        bounds: Bounds,
        mix: &Mix,
        credit: Vector,
    ) -> Result<Proposal, Violation> {
        let packing = &books.packing;
        let outlook = self.outlook(packing, credit);
        let shape = entering.map(|incoming| packing.shape(incoming.item));
        let values = &Values::new(packing, mix, shape.as_deref(), outlook);
        let incoming = entering.map(|own| match own.bound_for {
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
        // Exchanges and ejections cannot handle a new bin that is smaller than the largest.
        let is_largest = |axis: &Axis<'_>| {
            opening.and_then(|opening| opening.bin_type).is_none_or(|own| axis.shortness(own) == 0)
        };
        let gap = cost.saturating_sub(bounds.cost);
        let axis = packing.axis().filter(is_largest).unwrap_or_else(|| packing.blended_axis());
        let prices = books.prices_along(Some(axis));
        let follow = |calm: &mut Calm| calm.follow([packing.cost(), cost], packing.volume().most());
        let mood = self.calm.as_mut().map_or(Mood::Changing, follow);
        self.calm.take_if(|_| mood == Mood::Changing);
        let situation = Situation {
            mood,
            fit: packing.fleet.fit_along(axis.dimension),
            is_exact: axis.is_exact(),
            has_released: packing.fleet.released.is_some(),
            is_draining: outlook.is_draining(),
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
        self.repair.earn(situation);
        if let Some(bin) = incoming.map(|incoming| incoming.bin).or(pending.eased.first().copied())
        {
            self.repair.note_change(bin);
        }

        let step_moves = match (incoming, self.obstacle(packing, bins, cost, bounds.cost)) {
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
            _ if entering.is_some_and(|own| own.sealed)
                || incoming.is_some_and(|own| packing.is_closed(own.bin))
                || is_by_hand(event) =>
            {
                self.repair.forget_failures();
                Err(GapReason::MoveLimit)
            }
            _ => self.save(books, Occasion { values, axis, prices, incoming, situation, limits }),
        };
        let placed = |bin: Option<u64>| entering.map(|own| own.item.handle).zip(bin).into_iter();
        Ok(match step_moves {
            Ok(StepMoves { incoming_bin, moves, opened, .. }) => {
                let placed = placed(incoming_bin).collect();
                Proposal { placed, opened, moves, gap_reason: GapReason::MoveLimit }
            }
            Err(gap_reason) => Proposal {
                placed: placed(incoming.map(|incoming| incoming.bin)).collect(),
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
    fn save(&mut self, books: &Books, occasion: Occasion<'_>) -> Result<StepMoves, GapReason> {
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
            execution::resume(values, plan.remaining(books, first_new), incoming, limits)
        });
        let step_moves = resumed.map_or_else(|| self.repair.find(occasion), Ok)?;
        self.plan = (!step_moves.plan.is_empty())
            .then(|| Plan::new(books, packing, &step_moves.plan, &step_moves.opened));
        Ok(step_moves)
    }
}

/// Whether a step's items are placed together, by a search that sees prices. The other steps place
/// at most one item, and are planned more quickly.
fn is_joint(event: &Event, pending: &Pending) -> bool {
    let service = |item: &Entering| item.goods.as_ref().map(|own| *own.shape.service());
    match event {
        _ if pending.placings.len() > 1 => true,
        Event::Arrive { item, .. } => service(item).is_some_and(|own| own.penalty.is_some()),
        Event::Resize { to, .. } => {
            service(to).is_some_and(|own| own.penalty.is_some() || own.move_cost > 0)
        }
        Event::Update { .. }
        | Event::Move { .. }
        | Event::Drain { .. }
        | Event::Refit(_)
        | Event::Transaction(_) => true,
        _ => false,
    }
}

/// Refuses a step that would find no place for an item, once its commands are applied.
pub(super) fn check_room(
    books: &mut Books,
    event: &Event,
    pending: &Pending,
) -> Result<(), Objection> {
    if is_joint(event, pending) {
        return joint::check_room(books, event, pending);
    }
    let limits = joint::limits(books, event);
    let has_room = books.with_incoming(pending, |books, incoming| {
        let homeless = incoming.filter(|own| own.bound_for.is_none());
        homeless.is_none_or(|own| room::can_be_made(&books.packing, own.item, limits))
    });
    if has_room { Ok(()) } else { Err((0, room::refusal())) }
}

/// Whether the command tells the pool where an item is. Its sender expects nothing else to move.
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
