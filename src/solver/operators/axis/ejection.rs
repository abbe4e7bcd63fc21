//! The ejection operator: empties a bin of any number of items, by ejection chains (Glover, 1996).
//!
//! The donor's items are placed by Best Fit, the largest first. One that fits nowhere ejects
//! smaller items from some bin, which are placed in their turn. So small items fill whatever
//! room there is, and large ones go where small ones can make way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;
use smallvec::SmallVec;

use super::Allowance;
use super::trial::Trial;
use crate::bound::Prices;
use crate::model::{Fit, Load, Ticks};
use crate::packing::{Axis, Packed, Relocation};
use crate::solver::placement::Placement;
use crate::solver::saving::Saving;
use crate::tuning::TUNING;

/// How many of the easiest donors are remembered for the next search.
const KNOWN_DONORS: usize = 16;
/// What a move costs whatever its size, in bins. It only breaks near ties.
const MOVE_COST: f32 = 0.000_2;
/// The bins of each kind among which a swap for a place is sought.
const SWAP_BINS: usize = 12;

/// An item that may be ejected.
#[derive(Clone, Copy)]
struct Candidate {
    item: Packed,
    span: Ticks,
    /// The share of a bin that it needs, by its size and its price.
    need: f32,
}

/// Some of a bin's candidates, as falling indexes.
type Choice = SmallVec<[u32; 8]>;

/// What one donor's attempt has done so far.
struct Chain<'a> {
    trial: Trial<'a>,
    /// The items in no bin: the largest first, then the earliest in `items`.
    free: BinaryHeap<(Ticks, Reverse<usize>)>,
    items: Vec<Packed>,
    placed: Vec<Relocation>,
    size: Ticks,
    /// The candidates to give back, each with its bin and index.
    ejected: Vec<(usize, usize, Candidate)>,
}

impl Chain<'_> {
    fn put(&mut self, item: Packed, bin: u64) {
        self.trial.add(bin, self.trial.axis.fit.load(item.size));
        self.placed.push((item.handle, bin));
    }

    fn release(&mut self, item: Packed) {
        self.free.push((item.size, Reverse(self.items.len())));
        self.items.push(item);
        self.size = self.size.saturating_add(item.size);
    }
}

pub(super) struct Ejection<'a> {
    axis: Axis<'a>,
    prices: &'a Prices,
    incoming: Option<Placement>,
    allowance: Allowance,
    bins: &'a [u64],
    /// For each of those bins, by rising span. They are listed when the first is needed.
    candidates: Vec<Vec<Candidate>>,
    pub work: u64,
}

impl<'a> Ejection<'a> {
    pub fn new(
        axis: Axis<'a>,
        prices: &'a Prices,
        bins: &'a [u64],
        incoming: Option<Placement>,
        allowance: Allowance,
    ) -> Ejection<'a> {
        Ejection { axis, prices, incoming, allowance, bins, candidates: Vec::new(), work: 0 }
    }

    /// The saving that moves least, of those that the first few donors give.
    pub fn search(&mut self, donors: &[u64]) -> Option<Saving> {
        let opens = self.incoming.is_some_and(|incoming| {
            !incoming.stays && self.axis.packing.bin(incoming.bin).is_none()
        });
        let donors = opens
            .then_some(None)
            .into_iter()
            .chain(donors.iter().copied().take(2 + self.allowance.width / 24).map(Some));
        let mut best = None;
        for donor in donors {
            let mut chain = Chain {
                trial: Trial::new(self.axis, donor),
                free: BinaryHeap::new(),
                items: Vec::new(),
                placed: Vec::new(),
                size: 0,
                ejected: Vec::new(),
            };
            if self.empty(donor, &mut chain).is_some() {
                best = Some(Saving::of(chain.placed, self.incoming));
                self.allowance.size = chain.size - 1;
            }
            self.work += chain.trial.work;
            for (bin, at, candidate) in chain.ejected.into_iter().rev() {
                self.candidates[bin].insert(at, candidate);
            }
        }
        best
    }

    /// The bins whose items look easiest to place: those of high reduced cost, with few items that
    /// no other bin has room for.
    pub fn donors(&mut self) -> Vec<u64> {
        let mut roomiest = self.axis.rooms().roomiest();
        let [first, second] = [(); 2].map(|()| roomiest.next().unwrap_or((-1, 0)));
        let mut ranking = Vec::new();
        for &bin in self.bins {
            let kept = self.incoming.is_some_and(|incoming| incoming.stays && incoming.bin == bin);
            let Some(contents) =
                self.axis.packing.bin(bin).filter(|_| self.axis.can_empty(bin) && !kept)
            else {
                continue;
            };
            let room = if bin == first.1 { second.0 } else { first.0 };
            let costs = self.axis.items(bin).map(|item| cost(&self.candidate(item), room));
            ranking.push((OrderedFloat(costs.sum::<f32>()), bin));
            self.work += 40 + 8 * contents.items.len() as u64;
        }
        ranking.sort_unstable();
        ranking.into_iter().take(KNOWN_DONORS).map(|(_, bin)| bin).collect()
    }

    fn candidate(&self, item: Packed) -> Candidate {
        let (full, span) = (self.axis.fit.full, self.axis.fit.load(item.size).span);
        let share = span as f32 / full.span as f32;
        let price = self.prices.bins(self.prices.weight(item.size).into()) as f32;
        let need = share + (price - share).max(0.0) / 2.0 + MOVE_COST;
        Candidate { item, span, need }
    }

    /// Finds places for the incoming item and the donor's items. Without a donor, the bin saved is
    /// the one that the incoming item would open.
    fn empty(&mut self, donor: Option<u64>, chain: &mut Chain<'_>) -> Option<()> {
        let mut ejections = 8 + 2 * self.allowance.width;
        donor.iter().flat_map(|bin| self.axis.items(*bin)).for_each(|item| chain.release(item));
        if let Some(Placement { item, bin, stays, .. }) = self.incoming {
            if stays || donor.is_some_and(|donor| donor != bin) {
                chain.trial.add(bin, self.axis.fit.load(item.size));
            } else {
                chain.release(item);
                chain.size -= item.size;
            }
        }
        while let Some((_, Reverse(index))) = chain.free.pop() {
            if chain.size > self.allowance.size {
                return None;
            }
            let (item, load) = (chain.items[index], self.axis.fit.load(chain.items[index].size));
            let bin = chain.trial.best_fit(load.span).or_else(|| {
                ejections = ejections.checked_sub(1)?;
                self.eject_for(item, donor, chain)
            })?;
            chain.put(item, bin);
        }
        // An ejected item may end up in its own bin again, which is no move.
        chain.placed.retain(|(handle, bin)| self.axis.packing.location(*handle).bin != *bin);
        (chain.size <= self.allowance.size).then_some(())
    }

    /// Makes room for an item, and returns the bin.
    fn eject_for(
        &mut self,
        item: Packed,
        donor: Option<u64>,
        chain: &mut Chain<'_>,
    ) -> Option<u64> {
        self.list_candidates();
        let (fit, need) = (self.axis.fit, self.candidate(item).need);
        let load = fit.load(item.size);
        let smaller = self.cheapest_smaller(load, donor, &mut chain.trial);
        let is_poor = smaller.as_ref().is_none_or(|(cost, ..)| *cost > need / 2.0);
        if is_poor
            && let Some([(from, given), (to, taken)]) = self.swap_for_a_place(load, donor, chain)
        {
            for (index, at, target) in [(from, given, to), (to, taken, from)] {
                let item = self.take_out(index, at, chain);
                chain.size = chain.size.saturating_add(item.size);
                chain.put(item, self.bins[target]);
            }
            return Some(self.bins[from]);
        }
        let (_, index, choice) = smaller?;
        for at in choice {
            let item = self.take_out(index, at as usize, chain);
            chain.release(item);
        }
        Some(self.bins[index])
    }

    fn take_out(&mut self, index: usize, at: usize, chain: &mut Chain<'_>) -> Packed {
        let candidate = self.candidates[index].remove(at);
        chain.ejected.push((index, at, candidate));
        chain
            .trial
            .add(self.bins[index], Load::default() - Load { span: candidate.span, count: 1 });
        candidate.item
    }

    /// The cheapest smaller items whose leaving lets a bin take the load, with their cost and bin.
    fn cheapest_smaller(
        &mut self,
        load: Load,
        donor: Option<u64>,
        trial: &mut Trial<'_>,
    ) -> Option<(f32, usize, Choice)> {
        let (full, room) = (self.axis.fit.full, trial.most_room());
        let mut best: Option<(f32, usize, Choice)> = None;
        for (index, &bin) in self.bins.iter().enumerate().filter(|(_, bin)| Some(**bin) != donor) {
            let (candidates, over) = (&self.candidates[index], trial.load(bin) + load - full);
            let smaller = candidates.partition_point(|candidate| candidate.span < load.span);
            let placeable = candidates[..smaller].partition_point(|other| other.span <= room);
            for end in [placeable].into_iter().chain((smaller > placeable).then_some(smaller)) {
                let limit = best.as_ref().map_or(f32::INFINITY, |best| best.0);
                let found =
                    cheapest_cover(&candidates[..end], over.span, room, limit, &mut self.work);
                best = found.map(|(cost, choice)| (cost, index, choice)).or(best);
            }
        }
        best
    }

    /// Under an item limit, a tiny item may find places only where there is no room, and room only
    /// where there is no place. This finds the swap that best brings them together: a candidate of
    /// a bin with places, and a smaller one of a bin with room, each as its bin and index.
    fn swap_for_a_place(
        &mut self,
        load: Load,
        donor: Option<u64>,
        chain: &Chain<'_>,
    ) -> Option<[(usize, usize); 2]> {
        let full = self.axis.fit.full;
        if load.span >= full.span / full.count || full.count == Fit::UNCOUNTED {
            return None;
        }
        let others = self.bins.iter().enumerate().filter(|(_, bin)| Some(**bin) != donor);
        let rooms = others.map(|(index, bin)| (full - chain.trial.load(*bin), index));
        let (mut crowded, mut open): (Vec<_>, Vec<_>) =
            rooms.partition(|(room, _)| room.count == 0);
        crowded.sort_unstable_by_key(|&(room, index)| (Reverse(room.span), index));
        open.sort_unstable_by_key(|&(room, index)| (Reverse(room.count), index));

        let mut best = None;
        for &(places, from) in open.iter().take(SWAP_BINS) {
            let wanted = places.count.min(1 + chain.free.len() as i64);
            for &(room, to) in crowded.iter().take(SWAP_BINS) {
                for (given, larger) in self.candidates[from].iter().enumerate() {
                    let others = &self.candidates[to];
                    let taken =
                        others.partition_point(|other| other.span < larger.span - room.span);
                    let Some(smaller) = others.get(taken) else { continue };
                    let gained = (places.span + larger.span - smaller.span) / load.span.max(1);
                    if gained > 0 && smaller.span < larger.span {
                        let cost = (larger.need + smaller.need) / gained.min(wanted) as f32;
                        let swap = (OrderedFloat(cost), [(from, given), (to, taken)]);
                        best = Some(best.map_or(swap, |best| swap.min(best)));
                    }
                }
                self.work += 12 * self.candidates[from].len() as u64;
            }
        }
        best.map(|(_, swap)| swap)
    }

    fn list_candidates(&mut self) {
        for &bin in &self.bins[self.candidates.len()..] {
            let movable = self.axis.items(bin).filter(|item| !item.pinned);
            let mut candidates: Vec<Candidate> = movable.map(|item| self.candidate(item)).collect();
            candidates.sort_by_key(|candidate| candidate.span);
            self.work += 80 + 30 * candidates.len() as u64;
            self.candidates.push(candidates);
        }
    }
}

/// `room` is the most that any bin has.
fn cost(candidate: &Candidate, room: Ticks) -> f32 {
    candidate.need * if candidate.span > room { TUNING.chain_cost } else { 1.0 }
}

/// At least one candidate, and at least the `lacking` span, for less than `limit`. The largest
/// that leave some lacking are taken in turn, and each time the smallest that would end it is
/// tried.
fn cheapest_cover(
    mut candidates: &[Candidate],
    mut lacking: Ticks,
    room: Ticks,
    mut limit: f32,
    work: &mut u64,
) -> Option<(f32, Choice)> {
    let (mut taken, mut spent, mut best) = (Choice::new(), 0.0, None);
    while spent < limit {
        *work += 25;
        let enough = candidates.partition_point(|candidate| candidate.span < lacking);
        let ending = candidates.get(enough).map(|last| spent + cost(last, room));
        if let Some(total) = ending.filter(|total| *total < limit) {
            (limit, best) = (total, Some((taken.len(), enough as u32)));
        }
        let Some((largest, rest)) = candidates[..enough].split_last() else { break };
        taken.push(rest.len() as u32);
        (candidates, lacking, spent) = (rest, lacking - largest.span, spent + cost(largest, room));
    }
    let (length, last) = best?;
    taken.truncate(length);
    taken.push(last);
    Some((limit, taken))
}

#[cfg(test)]
mod tests {
    use crate::bound::Prices;
    use crate::solver::operators::Search;
    use crate::solver::testing::*;

    #[test]
    fn a_large_item_pushes_small_ones_into_the_room_of_other_bins() {
        let packing = packing(&[&[70, 10, 10], &[90], &[90], &[30]]);
        let (axis, prices) = (packing.axis().unwrap(), Prices::default());
        let saving = Search::default().eject(axis, &prices, None, 8, allowance(8)).unwrap();
        assert_eq!((loads_after(&packing, &saving), saving.relocations.len()), (vec![100; 3], 3));
    }
}
