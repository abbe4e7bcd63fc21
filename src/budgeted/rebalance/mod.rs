//! `rebalance`: as few bins as can be found, with as few moves as can be found for that.
//!
//! The exchange search goes first, since it moves least. Where it stalls, LP repair takes over.

mod dive;
mod repack;

use std::collections::{BTreeMap, BTreeSet};

use self::repack::{refill, repack, variable_bins};
use super::pour::pour;
use super::saving::Allowance;
use super::search::{Effort, Search, SearchMemory};
use crate::bound::Prices;
use crate::model::{GapReason, Ticks};
use crate::packing::{Draft, Packing, Proposal, Relocation, sequence};

/// The beam widths tried for each bin to be saved.
const WIDTHS: [usize; 3] = [24, 128, 512];
/// The most moves in saving one bin by exchanges.
const EXCHANGE_MOVES: u64 = 96;
/// The bins in the first variable part. Each further one is four times as large.
const FIRST_PART: usize = 24;
/// The work that LP repair gives to one part.
const LP_WORK: u64 = 400_000_000;

pub(super) fn propose(
    packing: &Packing,
    prices: &Prices,
    lower_bound: u64,
    max_moves: Option<u32>,
) -> Proposal {
    let fewest = lower_bound.max(packing.held_bins());
    let mut proposal =
        Proposal { bin: None, moves: Vec::new(), gap_reason: GapReason::NoBetterFound };
    if packing.bin_count() <= fewest {
        return proposal;
    }
    let mut rebalance = Rebalance {
        draft: Draft::of(packing),
        prices,
        search: Search::new(packing.fit, SearchMemory::default()),
        max_moves: max_moves.map(u64::from),
        part: Some(FIRST_PART),
    };
    while rebalance.draft.packing().bin_count() > fewest {
        match rebalance.save_bins() {
            Ok(relocations) => rebalance.draft.relocate(&relocations),
            Err(reason) => {
                proposal.gap_reason = reason;
                break;
            }
        }
    }
    proposal.moves = sequence(packing, &net_relocations(packing, &rebalance.draft));
    proposal
}

struct Rebalance<'a> {
    draft: Draft,
    prices: &'a Prices,
    search: Search,
    max_moves: Option<u64>,
    /// The bins in the next variable part, while a larger one is worth trying.
    part: Option<usize>,
}

impl Rebalance<'_> {
    /// Relocations that save at least one bin.
    fn save_bins(&mut self) -> Result<Vec<Relocation>, GapReason> {
        let packing = self.draft.packing();
        let left =
            self.max_moves.map_or(u64::MAX, |most| most - self.draft.relocations().count() as u64);
        let mut limited = false;
        // Each attempt looks at other bins, so a large pool gets more of the cheap ones.
        let retries = std::iter::repeat_n(WIDTHS[0], (packing.bin_count() as usize / 200).min(32));
        for width in retries.chain(WIDTHS) {
            let moves = left.min(EXCHANGE_MOVES) as i64;
            let allowance = Allowance { size: Ticks::MAX, moves, width, by_count: true };
            let effort = Effort { bins: 4 * width, allowance };
            match self.search.attempt(packing, self.prices, None, effort) {
                Ok(saving) => return Ok(saving.relocations),
                Err(reason) => limited |= reason == GapReason::MoveLimit && left < EXCHANGE_MOVES,
            }
        }
        let unlimited = Allowance {
            size: Ticks::MAX,
            moves: left.min(u32::MAX.into()) as i64,
            width: 0,
            by_count: true,
        };
        if let Some(saving) = pour(packing, None, unlimited) {
            return Ok(saving.relocations);
        }
        let bins = variable_bins(packing, self.prices);
        while let Some(part) = self.part {
            // Solving a part moves many of its items, so a far larger one cannot keep to the limit.
            self.part = (part < bins.len() && part as u64 / 8 <= left).then_some(4 * part);
            match repack(packing, &bins[..part.min(bins.len())], LP_WORK) {
                Some(relocations) if relocations.len() as u64 <= left => return Ok(relocations),
                Some(_) => return Err(GapReason::MoveLimit),
                None => {}
            }
        }
        Err(if limited { GapReason::MoveLimit } else { GapReason::NoBetterFound })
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
