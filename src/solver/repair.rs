//! Looks for a saving between rebalances, with the work and the credit that there are.

use super::calm::Mood;
use super::execution::{self, StepMoves};
use super::operators::{Allowance, Effort, Focus, Goal, MOST_BINS, Search, Terms, bins_worth};
use super::pacing::{Situation, move_prices};
use super::placement::Placement;
use super::plan::Limits;
use super::saving::Saving;
use super::value::Values;
use super::work::{Operator, WorkAccount};
use crate::bound::Prices;
use crate::model::{GapReason, Vector};
use crate::packing::Axis;
use crate::tuning::TUNING;

/// A search may plan this many moves, even if one step may make fewer.
const PLANNED_MOVES: usize = 32;
/// Beyond this scarcity, stops matter more than a tight fit.
const SCARCE: f32 = 0.25;
/// In a calm pool, this many moves are as dear as to move a load, however small the items.
const MOVES_A_LOAD: f32 = 20.0;

#[derive(Clone, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Repair {
    search: Search,
    /// By [`Operator`].
    accounts: [WorkAccount; 3],
}

/// The step that a repair is for.
#[derive(Clone, Copy)]
pub(super) struct Occasion<'a> {
    pub values: &'a Values<'a>,
    pub axis: Axis<'a>,
    pub prices: &'a Prices,
    pub incoming: Option<Placement>,
    pub situation: Situation,
    pub limits: Limits,
}

impl Repair {
    pub fn earn(&mut self, situation: Situation) {
        for operator in [Operator::Exchange, Operator::Ejection, Operator::RuinAndRecreate] {
            self.accounts[operator as usize].earn(operator, situation);
        }
    }

    pub fn note_change(&mut self, bin: u64) {
        self.search.memory.note_change(bin);
    }

    /// Forgets why the last searches failed, since that no longer explains the gap.
    pub fn forget_failures(&mut self) {
        self.accounts.iter_mut().for_each(WorkAccount::forget_failure);
    }

    /// The first step toward a lower cost.
    pub fn find(&mut self, occasion: Occasion<'_>) -> Result<StepMoves, GapReason> {
        let Occasion { values, situation, .. } = occasion;
        if values.packing.has_prices() || values.scarcity > SCARCE || situation.mood == Mood::Calm {
            // Exchanges and ejections see no price but that of a bin, and so none for a move or a stop.
            let step_moves = self.ruin_and_recreate(occasion);
            let failure = self.accounts[Operator::RuinAndRecreate as usize].failure();
            return step_moves.ok_or(failure.unwrap_or(GapReason::MoveLimit));
        }
        let reason = match self.find_along(occasion) {
            // Where the axis shows everything, ruin and recreate gains less for its moves.
            Err(reason) if !occasion.axis.is_exact() => reason,
            found => return found,
        };
        self.ruin_and_recreate(occasion).ok_or_else(|| {
            let failure = self.accounts[Operator::RuinAndRecreate as usize].failure();
            failure.filter(|failure| *failure == GapReason::BudgetSpent).unwrap_or(reason)
        })
    }

    fn ruin_and_recreate(&mut self, occasion: Occasion<'_>) -> Option<StepMoves> {
        let Occasion { values, incoming, situation, limits, .. } = occasion;
        self.attempt(Operator::RuinAndRecreate, occasion, limits.size, |search, account| {
            let planned_moves = limits.moves.max(PLANNED_MOVES)
                + (3 * situation.items / situation.bins.max(1)) as usize;
            let price = situation.mood.price();
            let prices = move_prices(values, limits.size) + values.weights * price;
            let fee = TUNING.move_fee + price / MOVES_A_LOAD;
            let terms = Terms { limits, planned_moves, prices, fee, goal: Goal::Value };
            let work = account.allowance(situation.opens_a_bin());
            let [bins, receivers] = bins_worth(work, values.packing, situation.is_draining);
            let effort = Effort { bins, work, temperature: TUNING.step_temperature };
            let focus = Focus { receivers, ..Focus::on(incoming) };
            search.ruin_and_recreate(values, focus, terms, effort)
        })
    }

    fn find_along(&mut self, occasion: Occasion<'_>) -> Result<StepMoves, GapReason> {
        let Occasion { axis, prices, incoming, situation, limits, .. } = occasion;
        let moves = limits.moves.max(PLANNED_MOVES);
        let is_near =
            axis.weights.is_some() || within_reach(axis, incoming, situation.opens_a_bin(), moves)?;
        if situation.waits_for_arrivals() {
            return Err(GapReason::BudgetSpent);
        }
        for operator in situation.operators().into_iter().filter(|operator| {
            if *operator == Operator::Ejection { axis.weights.is_none() } else { is_near }
        }) {
            let (size, mut credit) = (situation.affordable(operator), limits.size);
            if axis.weights.is_none() {
                credit.0[axis.dimension] = size;
            }
            let step_moves = self.attempt(operator, occasion, credit, |search, account| {
                let (bins, width) = account.effort(operator);
                // In several dimensions, each node of the beam costs more.
                let width = if axis.weights.is_some() { (width * 3 / 10).max(2) } else { width };
                let bins = if axis.weights.is_some() { 48 + width } else { bins };
                let allowance =
                    |size| Allowance { size, moves: moves as i64, width, by_count: false };
                if operator == Operator::Exchange {
                    return search.exchange(
                        occasion.values,
                        axis,
                        prices,
                        incoming,
                        bins,
                        allowance(size),
                    );
                }
                // It looks beyond the credit, so as to know whether the budget is what stops it.
                search.eject(axis, prices, incoming, bins, allowance(situation.worth_of_a_bin()))
            });
            if let Some(step_moves) = step_moves {
                return Ok(step_moves);
            }
        }
        let [exchange, ejection, _] = self.accounts.each_ref().map(WorkAccount::failure);
        Err(match (if is_near { exchange } else { Some(GapReason::MoveLimit) }, ejection) {
            (Some(GapReason::BudgetSpent), _) | (_, Some(GapReason::BudgetSpent)) => {
                GapReason::BudgetSpent
            }
            (Some(GapReason::NoBetterFound), Some(GapReason::NoBetterFound) | None) => {
                GapReason::NoBetterFound
            }
            _ => GapReason::MoveLimit,
        })
    }

    /// Runs one kind of move if it has the work to spare, and sets out on what it finds.
    fn attempt(
        &mut self,
        operator: Operator,
        Occasion { values, incoming, situation, limits, .. }: Occasion<'_>,
        credit: Vector,
        find: impl FnOnce(&mut Search, &WorkAccount) -> Result<Saving, GapReason>,
    ) -> Option<StepMoves> {
        let account = Some(&mut self.accounts[operator as usize])
            .filter(|account| account.can_search(situation.opens_a_bin()))?;
        let found = find(&mut self.search, account);
        let step_moves = found.and_then(|saving| {
            execution::set_out(values.packing, saving, incoming, Limits { size: credit, ..limits })
        });
        account.spend(self.search.work, step_moves.as_ref().err());
        let step_moves = step_moves.ok()?;
        self.forget_failures();
        step_moves.moves.iter().filter_map(|own| own.from).for_each(|bin| self.note_change(bin));
        Some(step_moves)
    }
}

/// Whether the bins that so many moves can touch have a bin's worth of room between them. It is
/// an error if not even all the open bins have.
fn within_reach(
    axis: Axis<'_>,
    incoming: Option<Placement>,
    opens: bool,
    moves: usize,
) -> Result<bool, GapReason> {
    let full = axis.fit.full.span;
    let arriving =
        incoming.map_or(0, |incoming| axis.fit.load(axis.along(incoming.item).size).span);
    let mut lacking = arriving + if opens { 0 } else { full };
    let most = (moves + 1).min(MOST_BINS);
    for (touched, (room, bin)) in axis.rooms().roomiest().enumerate() {
        if touched == most {
            return Ok(false);
        }
        // A bin that is full by count still has room to exchange.
        lacking -= if room < 0 { full - axis.load(bin).span } else { room };
        if lacking <= 0 {
            return Ok(true);
        }
    }
    // A bin that is fullest in another dimension is not listed along the axis.
    if axis.packing.is_plain() || axis.packing.has_pins_or_seals() {
        Err(GapReason::PinnedOrSealed)
    } else {
        Ok(false)
    }
}
