//! `rebalance`: as few bins as can be found, with as few moves as can be found for that.
//!
//! It is a series of savings that does not depend on the limit. A call that reaches its limit
//! keeps the rest of the present saving as a plan, and the next call goes on from there.

mod dive;
mod park;
mod repack;
mod tighten;

use std::collections::{BTreeMap, BTreeSet};

use self::park::advance_and_park;
use self::repack::{refill, repair_part, variable_bins};
use super::plan::{Limits, Plan, Route, Target};
use super::saving::Allowance;
use super::search::{Effort, Search, SearchMemory};
use crate::bound::Prices;
use crate::model::{GapReason, Ticks};
use crate::packing::{Books, Draft, MoveByHandle, Packing, Relocation, sequence};

/// The beam widths tried for each bin to be saved.
const WIDTHS: [usize; 3] = [24, 128, 512];
/// The most moves in saving one bin by exchanges.
const EXCHANGE_MOVES: i64 = 96;
/// The bins that the ejection search looks at.
const EJECTION_BINS: usize = 512;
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
    pub fn run(
        &mut self,
        books: &Books,
        lower_bound: u64,
        max_moves: Option<u32>,
    ) -> (Vec<MoveByHandle>, GapReason) {
        let packing = &books.packing;
        let fewest = lower_bound.max(packing.held_bins());
        self.is_disturbed &= !std::mem::replace(&mut self.is_repeated, true);
        if self.is_finished || packing.bin_count() <= fewest {
            self.plan = None;
            return (Vec::new(), GapReason::NoBetterFound);
        }
        let mut search = Search::new(packing.fit, std::mem::take(&mut self.search));
        let mut draft = Draft::of(packing);
        let reason = self.save_bins(books, &mut draft, &mut search, fewest, max_moves);
        self.search = search.memory;
        self.is_finished = reason == GapReason::NoBetterFound;
        // A plan names its items, so those of equal size are then no longer interchangeable.
        let relocations = match self.plan {
            Some(_) => draft.relocations().collect(),
            None => net_relocations(packing, &draft),
        };
        (sequence(packing, &relocations), reason)
    }

    fn save_bins(
        &mut self,
        books: &Books,
        draft: &mut Draft,
        search: &mut Search,
        fewest: u64,
        max_moves: Option<u32>,
    ) -> GapReason {
        let mut resumed = self.resume(books);
        while draft.packing().bin_count() > fewest {
            let moved = max_moves.map_or(0, |_| draft.relocations().count());
            let left = max_moves.map_or(usize::MAX, |most| most as usize - moved);
            // A part takes long to solve, and moves many of its items.
            let is_wary = moved > 0 || self.is_disturbed;
            let largest_part = if is_wary { (left as u64).saturating_mul(8) } else { u64::MAX };
            let found = match resumed.take() {
                Some(relocations) => Ok(relocations),
                None if left == 0 => Err(GapReason::MoveLimit),
                None => self.find_saving(draft.packing(), &books.prices, search, largest_part),
            };
            let relocations = match found {
                Ok(relocations) if relocations.len() <= left => relocations,
                Ok(relocations) => {
                    advance(draft, &relocations, left, moved == 0);
                    self.plan = Some(Plan::new(books, &relocations));
                    return GapReason::MoveLimit;
                }
                Err(reason) => return reason,
            };
            draft.relocate(&relocations);
        }
        GapReason::NoBetterFound
    }

    /// What is left of the plan, if it still saves a bin. A bin that it emptied on the way and is
    /// to fill again gets a new number.
    fn resume(&mut self, books: &Books) -> Option<Vec<Relocation>> {
        let (packing, mut relocations) = (&books.packing, self.plan.take()?.remaining(books));
        let mut renumbered: BTreeMap<u64, u64> = BTreeMap::new();
        for (_, to) in relocations.iter_mut().filter(|(_, to)| packing.bin(*to).is_none()) {
            let next = packing.last_bin() + 1 + renumbered.len() as u64;
            *to = *renumbered.entry(*to).or_insert(next);
        }
        let still_saves = Target::of(packing, &relocations).is_some();
        self.is_disturbed |= !still_saves;
        still_saves.then_some(relocations)
    }

    /// Relocations that save at least one bin. The searches that move least go first.
    fn find_saving(
        &mut self,
        packing: &Packing,
        prices: &Prices,
        search: &mut Search,
        largest_part: u64,
    ) -> Result<Vec<Relocation>, GapReason> {
        let allowance = |width: usize| Allowance {
            size: Ticks::MAX,
            moves: EXCHANGE_MOVES,
            width,
            by_count: true,
        };
        let exchange = |search: &mut Search, width: usize| {
            search
                .exchange(
                    packing,
                    prices,
                    None,
                    Effort { bins: 4 * width, allowance: allowance(width) },
                )
                .ok()
        };
        let ejection = Effort { bins: EJECTION_BINS, allowance: allowance(WIDTHS[1]) };
        // Each attempt looks at other bins, so a large pool gets more of the cheap ones.
        let retries = std::iter::repeat_n(WIDTHS[0], (packing.bin_count() as usize / 200).min(32));
        let found = exchange(search, WIDTHS[0])
            .or_else(|| search.eject(packing, prices, None, ejection).ok())
            .or_else(|| {
                retries.chain(WIDTHS.into_iter().skip(1)).find_map(|width| exchange(search, width))
            });
        if let Some(saving) = found {
            return Ok(saving.relocations);
        }
        let bins = variable_bins(packing, prices);
        let part = |tried: u32| FIRST_PART << (2 * tried);
        while self.parts == 0 || part(self.parts - 1) < bins.len() as u64 {
            let part = part(self.parts).min(bins.len() as u64);
            if part > largest_part {
                return Err(GapReason::MoveLimit);
            }
            let found = repair_part(packing, prices, &bins[..part as usize]);
            // Once the part is the whole pool, it is tried until it fails.
            self.parts += u32::from(found.is_none() || part < bins.len() as u64);
            if let Some(relocations) = found {
                return Ok(relocations);
            }
        }
        Err(GapReason::NoBetterFound)
    }
}

/// Makes as many of the relocations as the limit allows. With `must`, that is at least one.
fn advance(draft: &mut Draft, relocations: &[Relocation], moves: usize, must: bool) {
    let route = Route::to(draft.packing(), relocations);
    match route.within(Limits { moves, size: Ticks::MAX }) {
        [_start] if must => advance_and_park(draft, &route, relocations, moves),
        stops => {
            let made = &route.moves[..stops.last().map_or(0, |stop| stop.end)];
            let made: Vec<Relocation> =
                made.iter().filter_map(|step| Some((step.handle, step.to?))).collect();
            draft.relocate(&made);
        }
    }
}

/// The draft's difference from the packing, less the moves that only swap items of equal size.
fn net_relocations(packing: &Packing, draft: &Draft) -> Vec<Relocation> {
    let changed: BTreeSet<u64> =
        draft.relocations().flat_map(|(handle, to)| [packing.location(handle).bin, to]).collect();
    let contents = changed.into_iter().map(|bin| {
        let mut copies = BTreeMap::new();
        draft
            .packing()
            .items(bin)
            .iter()
            .for_each(|item| *copies.entry(item.size).or_default() += 1);
        (bin, copies)
    });
    refill(packing, contents, |size| size)
}
