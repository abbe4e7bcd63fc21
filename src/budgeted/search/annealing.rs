//! Rounds of ruin and recreate. A round that makes things a little worse may be kept, less and less
//! often, and the best state on the way is the result.

use super::ledger::Ledger;
use super::neighbourhood::{DOCK, Neighbourhood};
use super::{Effort, Goal, Random, Terms};
use crate::budgeted::placement::Placement;
use crate::budgeted::saving::Saving;
use crate::budgeted::value::Purpose;
use crate::model::GapReason;
use crate::packing;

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
    record: Option<Ledger>,
    best: Vec<usize>,
    /// Whether a change to the items' own prices has to lower the cost, and not just the value.
    is_strict: bool,
    /// What an item that must have a bin counts for without one, beyond [`DOCKED`].
    all_penalties: f32,
    /// What kept it from a better one.
    obstacle: GapReason,
}

impl<'a> Annealing<'a> {
    pub fn new(area: Neighbourhood<'a>, terms: Terms, random: Random) -> Annealing<'a> {
        let record = area.docked.is_empty().then_some(area.ledger);
        Annealing {
            is_strict: record.is_some() && !matches!(area.values.purpose, Purpose::Release { .. }),
            all_penalties: area.optional.iter().map(|member| area.members[*member].penalty).sum(),
            area,
            random,
            free: Vec::new(),
            terms,
            record,
            best: Vec::new(),
            obstacle: GapReason::NoBetterFound,
        }
    }

    pub fn work(&self) -> u64 {
        self.area.work
    }

    pub fn run(&mut self, Effort { work, heat, .. }: Effort) {
        if matches!(self.area.values.purpose, Purpose::Release { .. }) {
            self.unblock();
        }
        // Copying the bins must not take all of the work.
        let (start, work) =
            (self.area.work, work.saturating_sub(self.area.work).max(self.area.work));
        while self.area.work < start + work && !self.has_enough() {
            let (before, score) = (self.area.ledger, self.score());
            self.ruin();
            let manner = self.any_manner();
            self.recreate(manner);

            let left = 1.0 - (self.area.work - start) as f32 / work as f32;
            let luck = self.random.unit() * left.max(0.0);
            self.conclude(before, self.score() - score < 3.0 * heat * luck * luck);
        }
    }

    /// Packs all items anew in each of a few manners, and keeps the cheapest.
    pub fn rebuild(&mut self) {
        for manner in self.fresh_manners() {
            let before = self.area.ledger;
            for member in 0..self.area.members.len() {
                if self.area.members[member].bin == DOCK {
                    self.free.push(member)
                } else {
                    self.free(member)
                }
            }
            self.recreate(manner);
            self.conclude(
                before,
                self.area.docked.is_empty() && self.area.ledger.cost < before.cost,
            );
        }
    }

    /// A move that has to wait for a later step pays two more fees, since that step cannot search.
    fn value(&self, ledger: Ledger) -> f32 {
        let waiting = ledger.moves.saturating_sub(self.terms.limits.moves);
        let prices = ledger.penalties + ledger.move_costs;
        let prices = self.area.values.price(prices.unsigned_abs()) * prices.signum() as f32;
        ledger.value + 2.0 * self.terms.fee * waiting as f32 + prices
    }

    pub(super) fn score(&self) -> f32 {
        let docked =
            self.area.docked.iter().map(|member| {
                DOCKED * (1.0 + self.area.members[*member].weight) + self.all_penalties
            });
        docked.fold(self.value(self.area.ledger), |score, more| score + more)
    }

    fn has_enough(&self) -> bool {
        let has_saved = |enough| self.area.docked.is_empty() && self.area.saved() >= enough;
        self.area.members.is_empty()
            || matches!(self.terms.goal, Goal::Cost { enough } if has_saved(enough))
    }

    /// Keeps a round that is wanted and within the limits, and undoes another.
    pub(super) fn conclude(&mut self, before: Ledger, is_wanted: bool) {
        let (ledger, Terms { limits, planned_moves, goal, .. }) = (self.area.ledger, self.terms);
        let is_arranging = matches!(self.area.values.purpose, Purpose::Arranging { .. });
        let is_priced = self.is_strict && (ledger.penalties != 0 || ledger.move_costs > 0);
        let is_paid = (!is_priced || ledger.cost < 0) && (!is_arranging || ledger.cost <= 0);
        let is_record = self.area.docked.is_empty()
            && is_paid
            && self.record.is_none_or(|record| match goal {
                Goal::Cost { .. } if ledger.cost != record.cost => ledger.cost < record.cost,
                _ => self.value(ledger) < self.value(record) - LEAST_GAIN,
            });
        let most_moves = if ledger.cost < 0 { planned_moves } else { limits.moves };
        let obstacle = match (ledger.moved.is_within(&limits.size), ledger.moves <= most_moves) {
            (false, _) => Some(GapReason::BudgetSpent),
            (_, false) => Some(GapReason::MoveLimit),
            _ => None,
        };
        if ledger.cost < 0 && self.area.docked.is_empty() && self.obstacle != GapReason::BudgetSpent
        {
            // A saving that is no record is one whose moves are too dear.
            self.obstacle = obstacle.unwrap_or(if ledger.moves > 0 {
                GapReason::BudgetSpent
            } else {
                self.obstacle
            });
        }
        if obstacle.is_some() || is_arranging && !is_paid || !is_wanted && !is_record {
            return self.area.undo(before);
        }
        self.area.keep();
        if is_record {
            self.record = Some(ledger);
            self.best.clear();
            self.best.extend(self.area.members.iter().map(|member| member.bin));
            self.area.work += self.best.len() as u64;
        }
    }

    /// The best state, unless that is the start.
    pub fn best(self, incoming: Option<Placement>) -> Result<Saving, GapReason> {
        let (Neighbourhood { members, bins, kinds, values, .. }, packing) =
            (&self.area, self.area.values.packing);
        let record = self.record.filter(|_| !self.best.is_empty()).ok_or(self.obstacle)?;
        // The incoming item may have to wait out a plan in the bin that it would have opened.
        let waits = record.moves > self.terms.limits.moves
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
