//! The two kinds of move that rank items and rooms by one size. Each finds a whole saving of one
//! bin. Exchanges suit bins of few items, and ejections bins of many.

mod checks;
mod choice;
mod ejection;
mod exchange;
mod node;
mod offers;
mod trial;

use self::checks::Checks;
use self::ejection::Ejection;
use self::exchange::{Beam, Scene};
pub(in crate::solver) use self::offers::MOST_BINS;
use self::offers::Offers;
use super::Search;
use crate::bound::Prices;
use crate::model::{GapReason, Ticks};
use crate::packing::{Axis, RoomKey};
use crate::solver::placement::Placement;
use crate::solver::saving::Saving;
use crate::solver::value::Values;
use crate::tuning::TUNING;

/// What one attempt hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct AxisMemory {
    /// Where the next search goes on in its cycle through all the bins.
    cursor: RoomKey,
    /// The bins that have looked easiest to empty.
    easiest: Vec<u64>,
    /// The bins of highest reduced cost seen so far.
    costliest: Vec<u64>,
}

/// What a search along an axis may spend.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Allowance {
    pub size: Ticks,
    pub moves: i64,
    /// The nodes kept at each depth.
    pub width: usize,
    /// Whether the number of moves is what counts, more than their size.
    pub by_count: bool,
}

/// Buffers that only save allocations. No decision depends on what is left in them.
#[derive(Default)]
pub(super) struct Buffers {
    offers: Option<Box<Offers>>,
    beam: Beam,
    chosen: Vec<u64>,
    ranking: Vec<(i64, u64)>,
    pairs: Vec<(u16, u16)>,
}

impl Search {
    /// Runs the exchange operator on at most so many `bins`.
    pub fn exchange(
        &mut self,
        values: &Values<'_>,
        axis: Axis<'_>,
        prices: &Prices,
        incoming: Option<Placement>,
        bins: usize,
        allowance: Allowance,
    ) -> Result<Saving, GapReason> {
        self.work = 0;
        match axis.weights {
            Some(_) => self.choose_blended(axis, incoming, bins.min(MOST_BINS)),
            None => self.choose(axis, prices, incoming, bins.min(MOST_BINS)),
        }
        let Buffers { offers, beam, chosen, ranking, pairs } = &mut self.buffers;
        let offers = offers.get_or_insert_with(|| Box::new(Offers::new(axis.fit)));
        offers.clear(axis);
        let checks = Checks { packing: axis.packing, incoming };
        chosen.iter().for_each(|bin| offers.add(axis, *bin, checks, prices));
        if axis.packing.fleet.types.len() > 1 {
            // To empty a bin of a scarce type saves only its cost, and its items take dearer room.
            let mut valuation = values.cached();
            for bin in &mut offers.bins {
                let own = valuation(bin.bin_type);
                bin.emptying.take_if(|_| own.charge > TUNING.scarce_charge * own.cost);
            }
        }
        self.work += offers.index();
        pair_up(offers, allowance.width, ranking, pairs);
        let is_checked = axis.weights.is_some() && axis.packing.has_constrained_items();
        let scene = Scene { offers, allowance, checks: is_checked.then_some(checks) };
        let found = beam.search(scene, pairs);
        self.work += beam.work;
        match found {
            Some(merge) => checks.merged(merge).ok_or(GapReason::NoBetterFound),
            None if beam.cut_by_size => Err(GapReason::BudgetSpent),
            None if beam.cut_by_moves => Err(GapReason::MoveLimit),
            None => Err(GapReason::NoBetterFound),
        }
    }

    pub fn eject(
        &mut self,
        axis: Axis<'_>,
        prices: &Prices,
        incoming: Option<Placement>,
        bins: usize,
        allowance: Allowance,
    ) -> Result<Saving, GapReason> {
        self.choose_widely(axis, bins);
        let mut ejection =
            Ejection::new(axis, prices, &self.buffers.chosen, along(axis, incoming), allowance);
        self.memory.axis.easiest = ejection.donors();
        let found = ejection.search(&self.memory.axis.easiest);
        self.work = 40 * bins as u64 + ejection.work;
        let checks = Checks { packing: axis.packing, incoming };
        found.and_then(|saving| checks.allowed(saving)).ok_or(GapReason::NoBetterFound)
    }
}

/// Pairs the bins that hold least with one another. The cheaper one to empty is the donor.
fn pair_up(
    offers: &Offers,
    width: usize,
    ranking: &mut Vec<(i64, u64)>,
    pairs: &mut Vec<(u16, u16)>,
) {
    ranking.clear();
    ranking.extend(
        offers.bins.iter().zip(0..).map(|(bin, index)| ((bin.fullness * 1e6) as i64, index)),
    );
    ranking.sort_unstable();
    let migration = |bin: u64| offers.bins[bin as usize].emptying.map(|migration| migration.size);
    pairs.clear();
    let donors = ranking.iter().filter(|(_, bin)| migration(*bin).is_some());
    let most = 3 + width / 4;
    for (rank, &(_, donor)) in donors.take(most).enumerate() {
        for &(_, receiver) in
            ranking.iter().filter(|(_, receiver)| *receiver != donor).take(most / (rank + 1))
        {
            let shortness = |bin: u64| offers.bins[bin as usize].shortness;
            let flip = migration(receiver).is_some_and(|cheaper| {
                (-shortness(receiver), Some(cheaper)) < (-shortness(donor), migration(donor))
            });
            let pair = if flip {
                (receiver as u16, donor as u16)
            } else {
                (donor as u16, receiver as u16)
            };
            if !pairs.contains(&pair) {
                pairs.push(pair);
            }
        }
    }
}

fn along(axis: Axis<'_>, incoming: Option<Placement>) -> Option<Placement> {
    incoming.map(|incoming| Placement { item: axis.along(incoming.item), ..incoming })
}
