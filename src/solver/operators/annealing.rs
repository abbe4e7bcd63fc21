//! Rounds of ruin and recreate, with the acceptance rule of simulated annealing (Kirkpatrick, Gelatt
//! and Vecchi, 1983): a round that is a little worse may be kept, less often as the work runs out. The
//! incumbent, which is the best state on the way, is the result.

use ordered_float::OrderedFloat;

use super::neighbourhood::{DOCK, Neighbourhood};
use super::objective::Objective;
use super::{Effort, Goal, Random, Terms};
use crate::model::GapReason;
use crate::packing;
use crate::solver::placement::Placement;
use crate::solver::saving::Saving;
use crate::solver::value::Purpose;

/// What an item without a bin counts for, beside as much again for each unit of its weight.
const DOCKED: f32 = 8.0;
/// A smaller gain may be a rounding error.
const LEAST_GAIN: f32 = 1e-4;

pub(super) struct Annealing<'a> {
    pub area: Neighbourhood<'a>,
    pub random: Random,
    /// The items that the present round has yet to place.
    pub free: Vec<usize>,
    terms: Terms,
    /// The state to beat, and each item's bin in it once that is not the start.
    pub incumbent: Option<Objective>,
    best: Vec<usize>,
    /// No state may cost more, or as much with more bins.
    pub most_cost: Option<(i128, usize)>,
    /// Whether a change to the items' own prices has to lower the cost, and not just the value.
    is_strict: bool,
    /// What an item that must have a bin counts for without one, beyond [`DOCKED`].
    all_penalties: f32,
    /// What kept the search from a better result.
    obstacle: GapReason,
}

impl<'a> Annealing<'a> {
    pub fn new(area: Neighbourhood<'a>, terms: Terms, random: Random) -> Annealing<'a> {
        let incumbent = area.docked.is_empty().then_some(area.objective);
        let is_arranging = matches!(area.values.purpose, Purpose::Arranging { .. });
        Annealing {
            most_cost: is_arranging.then_some((0, usize::MAX)),
            is_strict: incumbent.is_some() && !matches!(area.values.purpose, Purpose::Release(_)),
            all_penalties: area.optional.iter().map(|member| area.members[*member].penalty).sum(),
            area,
            random,
            free: Vec::new(),
            terms,
            incumbent,
            best: Vec::new(),
            obstacle: GapReason::NoBetterFound,
        }
    }

    pub fn work(&self) -> u64 {
        self.area.work
    }

    /// The search as a whole.
    pub fn run(&mut self, Effort { work, temperature, .. }: Effort) {
        if matches!(self.area.values.purpose, Purpose::Release(_)) {
            self.unblock();
        }
        self.anneal(work, temperature, Annealing::ruin);
    }

    /// Rounds that start with this `ruin`.
    pub(super) fn anneal(&mut self, work: u64, temperature: f32, ruin: impl Fn(&mut Self)) {
        // Copying the bins must not take all of the work.
        let (start, work) =
            (self.area.work, work.saturating_sub(self.area.work).max(self.area.work));
        while self.area.work < start + work && !self.has_enough() {
            let (before, score) = (self.area.objective, self.score());
            ruin(self);
            let strategy = self.any_strategy();
            self.recreate(strategy);

            let left = 1.0 - (self.area.work - start) as f32 / work as f32;
            let luck = self.random.unit() * left.max(0.0);
            self.conclude(before, self.score() - score < 3.0 * temperature * luck * luck);
        }
    }

    /// Packs all items anew by each of a few strategies, and keeps the cheapest.
    pub fn rebuild(&mut self) {
        for strategy in self.fresh_strategies() {
            let before = self.area.objective;
            for member in 0..self.area.members.len() {
                if self.area.members[member].bin == DOCK {
                    self.free.push(member)
                } else {
                    self.free(member)
                }
            }
            self.recreate(strategy);
            self.conclude(
                before,
                self.area.docked.is_empty() && self.area.objective.cost < before.cost,
            );
        }
    }

    /// A move that has to wait for a later step pays two more fees, since that step cannot search.
    fn value(&self, objective: Objective) -> f32 {
        let waiting = objective.moves.saturating_sub(self.terms.limits.moves);
        let prices = objective.penalties + objective.move_costs;
        let prices = self.area.values.price(prices.unsigned_abs()) * prices.signum() as f32;
        objective.value + 2.0 * self.terms.fee * waiting as f32 + prices
    }

    pub(super) fn score(&self) -> f32 {
        let docked =
            self.area.docked.iter().map(|member| {
                DOCKED * (1.0 + self.area.members[*member].weight) + self.all_penalties
            });
        docked.fold(self.value(self.area.objective), |score, more| score + more)
    }

    fn has_enough(&self) -> bool {
        let has_saved = |enough| self.area.docked.is_empty() && self.area.saved() >= enough;
        self.area.members.is_empty()
            || matches!(self.terms.goal, Goal::Cost { enough } if has_saved(enough))
    }

    /// Ends a round. It keeps the changes if they are wanted and within the limits, and undoes them
    /// otherwise.
    pub(super) fn conclude(&mut self, before: Objective, is_wanted: bool) {
        let (objective, Terms { limits, planned_moves, goal, .. }) =
            (self.area.objective, self.terms);
        let is_too_dear = self.most_cost.is_some_and(|most| {
            (objective.cost, self.area.open.len()) > most || !self.area.docked.is_empty()
        });
        let is_priced = self.is_strict && (objective.penalties != 0 || objective.move_costs > 0);
        let is_paid = !is_priced || objective.cost < 0;
        let is_new_best = self.area.docked.is_empty()
            && is_paid
            && self.incumbent.is_none_or(|incumbent| match goal {
                Goal::Cost { .. } if objective.cost != incumbent.cost => {
                    objective.cost < incumbent.cost
                }
                _ => self.value(objective) < self.value(incumbent) - LEAST_GAIN,
            });
        let most_moves = if objective.cost < 0 { planned_moves } else { limits.moves };
        let obstacle =
            match (objective.moved.is_within(&limits.size), objective.moves <= most_moves) {
                (false, _) => Some(GapReason::BudgetSpent),
                (_, false) => Some(GapReason::MoveLimit),
                _ => None,
            };
        if objective.cost < 0
            && self.area.docked.is_empty()
            && self.obstacle != GapReason::BudgetSpent
        {
            // If the cost fell and the state is still no better, the moves were too dear.
            self.obstacle = obstacle.unwrap_or(if objective.moves > 0 {
                GapReason::BudgetSpent
            } else {
                self.obstacle
            });
        }
        if obstacle.is_some() || is_too_dear || !is_wanted && !is_new_best {
            return self.area.undo(before);
        }
        self.area.keep();
        if is_new_best {
            self.incumbent = Some(objective);
            self.best.clear();
            self.best.extend(self.area.members.iter().map(|member| member.bin));
            self.area.work += self.best.len() as u64;
        }
    }

    /// How good the best state is. Lower is better.
    pub fn rank(&self) -> (i128, OrderedFloat<f32>) {
        let best = self.incumbent.unwrap_or_default();
        let cost = if let Goal::Cost { .. } = self.terms.goal { best.cost } else { 0 };
        (cost, OrderedFloat(self.value(best)))
    }

    /// The best state, unless that is the start.
    pub fn best(self, incoming: Option<Placement>) -> Result<Saving, GapReason> {
        let (Neighbourhood { members, bins, kinds, values, .. }, packing) =
            (&self.area, self.area.values.packing);
        let incumbent = self.incumbent.filter(|_| !self.best.is_empty()).ok_or(self.obstacle)?;
        // The incoming item may have to wait out a plan in the bin that it would have opened.
        let waits = incumbent.moves > self.terms.limits.moves
            && incoming.is_some_and(|incoming| incoming.opening(packing).is_some());
        let first_new = values.packing.last_bin() + 1 + u64::from(waits);

        let (mut numbers, mut opened, mut placed) =
            (Vec::from_iter(bins.iter().map(|bin| bin.number)), Vec::new(), Vec::new());
        for (member, &bin) in
            members.iter().zip(&self.best).filter(|(member, bin)| member.start != **bin)
        {
            if bin == DOCK {
                placed.push((member.handle, packing::DOCK));
                continue;
            }
            let number = *numbers[bin].get_or_insert_with(|| {
                opened.push((first_new + opened.len() as u64, kinds[bins[bin].kind].index));
                opened[opened.len() - 1].0
            });
            placed.push((member.handle, number));
        }
        Ok(Saving { opened, ..Saving::of(placed, incoming) })
    }
}

#[cfg(test)]
mod tests {
    use crate::bound::Mix;
    use crate::solver::operators::{Focus, Search};
    use crate::solver::testing::*;

    #[test]
    fn it_finds_the_optimum_and_keeps_to_the_limit_on_moves() {
        let (packing, mix) =
            (packing(&[&[60], &[55, 20], &[45, 25], &[40, 30], &[25]]), Mix::default());
        let values = values(&packing, &mix);
        let search = |moves| {
            let terms = terms(&values, moves);
            Search::default().ruin_and_recreate(&values, Focus::default(), terms, EFFORT).unwrap()
        };
        assert_eq!(loads_after(&packing, &search(8)), [100, 100, 100]);
        let one_move = search(1);
        assert_eq!((one_move.relocations.len(), loads_after(&packing, &one_move).len()), (1, 4));
    }
}
