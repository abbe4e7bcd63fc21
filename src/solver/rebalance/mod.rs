//! `rebalance`: as low a cost as can be found, with as few moves as can be found for that.
//!
//! It is a series of savings that does not depend on the limit. A call that reaches its limit
//! keeps the rest of the present saving as a plan, and the next call goes on from there.

mod arranging;
mod classes;
mod compaction;
mod cycles;
mod dive;
mod lp_repair;
mod schedule;
mod sets;
mod sweeps;

use self::cycles::advance_or_break_cycle;
use self::schedule::{PROGRESS, Schedule, Task};
use super::operators::{Search, SearchMemory, Terms};
use super::plan::{Limits, Plan, Route};
use super::saving::Saving;
use super::shortening;
use super::value::{Outlook, Values};
use crate::books::{Books, Proposal};
use crate::bound::{Bounds, Mix};
use crate::model::{Cost, GapReason, Rebalance};
use crate::packing::{Draft, Packing, Relocation, sequence};

/// What one rebalance hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Rebalancing {
    plan: Option<Plan>,
    search: SearchMemory,
    schedule: Schedule,
    /// That of the last rebalance.
    effort: u32,
    /// Whether nothing more was found, and no other command has come since.
    is_finished: bool,
    /// Whether the last step was a rebalance.
    is_repeated: bool,
    /// Whether other commands have spoilt a plan since two rebalances last came in a row. They
    /// would spoil a long plan again, so none is begun.
    is_disturbed: bool,
}

impl Rebalancing {
    pub fn restore(self, books: &Books) -> Rebalancing {
        Rebalancing { plan: self.plan.map(|plan| plan.restore(books)), ..self }
    }

    /// Notes a step that is no rebalance.
    pub fn interrupt(&mut self) {
        (self.schedule, self.is_finished, self.is_repeated) = Default::default();
    }

    /// The moves, and why they stop short of the bound if they do.
    pub fn run(
        &mut self,
        books: &Books,
        bounds: Bounds,
        mix: &Mix,
        Rebalance { max_moves, effort, even, gather_waste }: Rebalance,
    ) -> Proposal {
        let effort = effort.unwrap_or(1);
        if effort > std::mem::replace(&mut self.effort, effort) {
            (self.schedule, self.is_finished) = Default::default();
        }
        let packing = &books.packing;
        let (mut saving, gap_reason) = self.save(books, bounds, mix, max_moves);
        if (even || gather_waste) && gap_reason != GapReason::MoveLimit {
            let mut draft = Draft::of(packing);
            saving.carry_out(&mut draft);
            arranging::arrange(&mut draft, even, max_moves.map(|most| most as usize));
            saving = shortening::as_it_is(packing, &draft);
        }
        let moves = sequence(packing, &saving.relocations, &saving.opened);
        Proposal { moves, opened: saving.opened, gap_reason, ..Proposal::default() }
    }

    fn save(
        &mut self,
        books: &Books,
        bounds: Bounds,
        mix: &Mix,
        max_moves: Option<u32>,
    ) -> (Saving, GapReason) {
        let packing = &books.packing;
        let held = if packing.fleet.types.len() > 1 || packing.has_penalties() {
            0
        } else {
            Cost::from(packing.held_bins()) * packing.fleet.spec(0).cost
        };
        let least = bounds.cost.max(held);
        self.is_disturbed &= !std::mem::replace(&mut self.is_repeated, true);
        if self.is_finished || packing.cost() <= least {
            self.plan = None;
            return (Saving::default(), GapReason::NoBetterFound);
        }
        let mut search = Search::new(std::mem::take(&mut self.search));
        let mut draft = Draft::of(packing);
        let reason = self.save_bins(books, &mut draft, &mut search, (mix, least), max_moves);
        tracing::trace!(target: PROGRESS, percent = 100u64, bins = draft.packing().bin_count());
        self.is_finished = reason == GapReason::NoBetterFound;
        // A plan names its items and bins, so those that are alike are then no longer interchangeable.
        let shorter =
            (reason != GapReason::MoveLimit).then(|| shortest(packing, mix, &draft, &mut search));
        self.search = search.memory;
        let is_allowed = |own: &Saving| {
            max_moves.is_none_or(|most| packing.moves(&own.relocations) <= most as usize)
        };
        (
            shorter.filter(is_allowed).unwrap_or_else(|| shortening::as_it_is(packing, &draft)),
            reason,
        )
    }

    fn save_bins(
        &mut self,
        books: &Books,
        draft: &mut Draft,
        search: &mut Search,
        (mix, least): (&Mix, Cost),
        max_moves: Option<u32>,
    ) -> GapReason {
        let mut resumed = self.resume(books);
        while draft.packing().cost() > least {
            let moved = max_moves.map_or(0, |_| draft.moves());
            let left = max_moves.map_or(usize::MAX, |most| most as usize - moved);
            // A part takes long to solve, and moves many of its items.
            let is_wary = moved > 0 || self.is_disturbed;
            let largest_part = if is_wary { (left as u64).saturating_mul(8) } else { u64::MAX };
            let found = match resumed.take() {
                Some(saving) => Ok(saving),
                None if left == 0 => Err(GapReason::MoveLimit),
                None => {
                    let (packing, prices) =
                        (draft.packing(), books.prices_along(draft.packing().uniform_axis()));
                    self.schedule.next_saving(
                        Task { packing, prices, mix, least, effort: self.effort },
                        search,
                        largest_part,
                    )
                }
            };
            let Saving { relocations, opened, .. } = match found {
                Ok(saving) => saving,
                Err(reason) => return reason,
            };
            draft.open(&opened);
            if draft.packing().moves(&relocations) > left {
                self.plan = Some(Plan::new(books, draft.packing(), &relocations, &opened));
                advance(draft, mix, &relocations, left, moved == 0);
                return GapReason::MoveLimit;
            }
            draft.relocate(&relocations);
        }
        GapReason::NoBetterFound
    }

    /// What is left of the plan, if it still saves anything.
    fn resume(&mut self, books: &Books) -> Option<Saving> {
        let left = self.plan.take()?.remaining(books, books.packing.last_bin() + 1);
        let still_saves = left.pays(&books.packing);
        self.is_disturbed |= !still_saves;
        still_saves.then_some(left)
    }
}

/// A way to the draft's cost with few moves.
fn shortest(packing: &Packing, mix: &Mix, draft: &Draft, search: &mut Search) -> Saving {
    let mut sets = shortening::linked(packing, &shortening::difference(packing, draft));
    sets.retain(|set| set.pays(packing));
    search.shorten(&Values::new(packing, mix, None, Outlook::FINAL), sets, Terms::by_count())
}

/// Makes as many of the relocations as the limit allows. With `must`, that is at least one.
fn advance(draft: &mut Draft, mix: &Mix, relocations: &[Relocation], moves: usize, must: bool) {
    let route = Route::to(draft.packing(), relocations, &[]);
    match route.within(Limits::outside_budget(Some(moves))) {
        [_start] if must => advance_or_break_cycle(draft, mix, &route, relocations, moves),
        stops => draft.relocate(&route.relocations(stops)),
    }
}
