//! `rebalance`: as low a cost as can be found, with as few moves as can be found for that.
//!
//! It is a series of savings that does not depend on the limit. A call that reaches its limit
//! keeps the rest of the present saving as a plan, and the next call goes on from there.

mod attempts;
mod dive;
mod freight;
mod park;
mod repack;
mod tighten;

use std::collections::{BTreeMap, BTreeSet};

use self::attempts::{search_freight, search_plain};
use self::park::advance_and_park;
use self::repack::{refill, repair_part, variable_bins};
use super::plan::{Limits, Plan, Route, Target};
use super::saving::Saving;
use super::search::{Search, SearchMemory};
use crate::bound::Bounds;
use crate::model::{Cost, GapReason, Vector};
use crate::packing::{Books, Draft, Opening, Packing, Proposal, Relocation, sequence};

/// The bins in the first variable part. Each further one is four times as large.
const FIRST_PART: u64 = 24;

/// What one rebalance hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Rebalancing {
    plan: Option<Plan>,
    search: SearchMemory,
    /// How many variable parts have been tried since the last other command.
    parts: u32,
    /// Whether nothing more was found, and no other command has come since.
    is_finished: bool,
    /// Whether the last step was a rebalance.
    is_repeated: bool,
    /// Whether other commands have spoilt a plan since two rebalances last came in a row. They
    /// would spoil a long one again, so none is begun.
    is_disturbed: bool,
}

impl Rebalancing {
    pub fn restore(self, books: &Books) -> Rebalancing {
        Rebalancing { plan: self.plan.map(|plan| plan.restore(books)), ..self }
    }

    /// Notes a step that is no rebalance.
    pub fn interrupt(&mut self) {
        (self.parts, self.is_finished, self.is_repeated) = (0, false, false);
    }

    /// The moves, and why they stop short of the bound if they do.
    pub fn run(&mut self, books: &Books, bounds: Bounds, max_moves: Option<u32>) -> Proposal {
        let packing = &books.packing;
        let held = if packing.fleet.is_typed {
            0
        } else {
            Cost::from(packing.held_bins()) * packing.fleet.spec(0).cost
        };
        let least = bounds.cost.max(held);
        self.is_disturbed &= !std::mem::replace(&mut self.is_repeated, true);
        if self.is_finished || packing.cost() <= least {
            self.plan = None;
            return Proposal {
                bin: None,
                opened: Vec::new(),
                moves: Vec::new(),
                gap_reason: GapReason::NoBetterFound,
            };
        }
        let mut search = Search::new(packing.fit, std::mem::take(&mut self.search));
        let mut draft = Draft::of(packing);
        let reason = self.save_bins(books, &mut draft, &mut search, least, max_moves);
        self.search = search.memory;
        self.is_finished = reason == GapReason::NoBetterFound;
        // A plan names its items, so those of equal size are then no longer interchangeable.
        let relocations: Vec<Relocation> = match self.plan {
            Some(_) => draft.relocations(),
            None => net_relocations(packing, &draft),
        };
        let opened = opened(packing, draft.packing(), &relocations);
        Proposal {
            bin: None,
            moves: sequence(packing, &relocations, &opened),
            opened,
            gap_reason: reason,
        }
    }

    fn save_bins(
        &mut self,
        books: &Books,
        draft: &mut Draft,
        search: &mut Search,
        least: Cost,
        max_moves: Option<u32>,
    ) -> GapReason {
        let mut resumed = self.resume(books);
        while draft.packing().cost() > least {
            let moved = max_moves.map_or(0, |_| draft.relocations().len());
            let left = max_moves.map_or(usize::MAX, |most| most as usize - moved);
            // A part takes long to solve, and moves many of its items.
            let is_wary = moved > 0 || self.is_disturbed;
            let largest_part = if is_wary { (left as u64).saturating_mul(8) } else { u64::MAX };
            let found = match resumed.take() {
                Some(saving) => Ok(saving),
                None if left == 0 => Err(GapReason::MoveLimit),
                None => self.find_saving(draft.packing(), books, search, largest_part),
            };
            let Saving { relocations, opened, .. } = match found {
                Ok(saving) => saving,
                Err(reason) => return reason,
            };
            draft.open(&opened);
            if relocations.len() > left {
                self.plan = Some(Plan::new(books, draft.packing(), &relocations, &opened));
                advance(draft, &relocations, left, moved == 0);
                return GapReason::MoveLimit;
            }
            draft.relocate(&relocations);
        }
        GapReason::NoBetterFound
    }

    /// What is left of the plan, if it still saves anything.
    fn resume(&mut self, books: &Books) -> Option<Saving> {
        let left = self.plan.take()?.remaining(books, books.packing.last_bin() + 1);
        let still_saves = Target::of(&books.packing, &left).is_some();
        self.is_disturbed |= !still_saves;
        still_saves.then_some(left)
    }

    /// Relocations that lower the cost. The searches that move least go first.
    fn find_saving(
        &mut self,
        packing: &Packing,
        books: &Books,
        search: &mut Search,
        largest_part: u64,
    ) -> Result<Saving, GapReason> {
        let is_plain = packing.fleet.is_plain();
        let found = if is_plain {
            search_plain(packing, books, search)
        } else {
            search_freight(packing, books, search)
        };
        if let Some(saving) = found {
            return Ok(saving);
        }
        let bins = if is_plain {
            variable_bins(packing, &books.prices)
        } else {
            freight::variable_bins(packing, &books.class_prices)
        };
        let part = |tried: u32| FIRST_PART << (2 * tried);
        while self.parts == 0 || part(self.parts - 1) < bins.len() as u64 {
            let part = part(self.parts).min(bins.len() as u64);
            if part > largest_part {
                return Err(GapReason::MoveLimit);
            }
            let found = if is_plain {
                repair_part(packing, &books.prices, &bins[..part as usize])
                    .map(|relocations| Saving::of(relocations, None))
            } else {
                freight::repair_part(packing, &bins[..part as usize])
            };
            // Once the part is the whole pool, it is tried until it fails.
            self.parts += u32::from(found.is_none() || part < bins.len() as u64);
            if let Some(saving) = found {
                return Ok(saving);
            }
        }
        Err(GapReason::NoBetterFound)
    }
}

/// The bins that the relocations open, with the types that they have at the end.
fn opened(start: &Packing, end: &Packing, relocations: &[Relocation]) -> Vec<Opening> {
    let new: BTreeSet<u64> =
        relocations.iter().map(|(_, to)| *to).filter(|to| start.bin(*to).is_none()).collect();
    new.into_iter().filter_map(|bin| Some((bin, end.type_of(bin, &[])?))).collect()
}

/// Makes as many of the relocations as the limit allows. With `must`, that is at least one.
fn advance(draft: &mut Draft, relocations: &[Relocation], moves: usize, must: bool) {
    let route = Route::to(draft.packing(), relocations, &[]);
    match route.within(Limits { moves, size: Vector::UNLIMITED }) {
        [_start] if must => advance_and_park(draft, &route, relocations, moves),
        stops => {
            let made = &route.moves[..stops.last().map_or(0, |stop| stop.end)];
            let made: Vec<Relocation> =
                made.iter().filter_map(|step| Some((step.handle, step.to?))).collect();
            draft.relocate(&made);
        }
    }
}

/// The draft's difference from the packing, less the moves that only swap items of one shape.
fn net_relocations(packing: &Packing, draft: &Draft) -> Vec<Relocation> {
    let changed: BTreeSet<u64> = draft
        .relocations()
        .into_iter()
        .flat_map(|(handle, to)| [packing.location(handle).bin, to])
        .collect();
    let contents = changed.into_iter().map(|bin| {
        let mut copies = BTreeMap::new();
        draft
            .packing()
            .items(bin)
            .iter()
            .for_each(|item| *copies.entry(packing.shape(*item)).or_default() += 1);
        (bin, copies)
    });
    refill(packing, contents, |item| packing.shape(item))
}
