//! One attempt to save a bin: chooses the bins to work on, and runs a search on them. Exchanges
//! suit bins of few items, and ejections bins of many. [`freight`] does both in a pool that is not
//! plain.

mod beam;
mod ejection;
mod freight;
mod neighbourhood;
mod trial;

use self::beam::{Beam, Merge};
use self::ejection::Ejection;
pub(super) use self::freight::{Foresight, Terms, Values};
pub(super) use self::neighbourhood::MOST_BINS;
use self::neighbourhood::Neighbourhood;
use super::saving::{Allowance, Placement, Saving};
use crate::bound::Prices;
use crate::model::{Fit, GapReason};
use crate::packing::{Packing, RoomKey};

/// The most items that an ejection search takes from each kind of bin.
const EJECTION_ITEMS: usize = 16_384;

/// What one attempt hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct SearchMemory {
    /// Where the round of all bins has got to.
    cursor: RoomKey,
    /// The last bin of the latest sample.
    sampled: u64,
    /// The bins that have looked easiest to empty.
    easiest: Vec<u64>,
    /// The bins of highest reduced cost seen so far.
    costliest: Vec<u64>,
    /// The searches of freight so far, which seeds their draws.
    attempts: u64,
}

/// How hard to look.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The bins in the neighbourhood.
    pub bins: usize,
    pub allowance: Allowance,
}

pub(super) struct Search {
    pub memory: SearchMemory,
    /// The work of the last attempt.
    pub work: u64,
    neighbourhood: Neighbourhood,
    beam: Beam,
    chosen: Vec<u64>,
    ranking: Vec<(i64, u64)>,
    pairs: Vec<(u16, u16)>,
}

impl Search {
    pub fn new(fit: Fit, memory: SearchMemory) -> Search {
        let (neighbourhood, beam) = (Neighbourhood::new(fit), Beam::default());
        Search {
            memory,
            work: 0,
            neighbourhood,
            beam,
            chosen: Vec::new(),
            ranking: Vec::new(),
            pairs: Vec::new(),
        }
    }

    pub fn exchange(
        &mut self,
        packing: &Packing,
        prices: &Prices,
        incoming: Option<Placement>,
        effort: Effort,
    ) -> Result<Saving, GapReason> {
        self.work = 0;
        self.choose(packing, prices, incoming, effort.bins.min(MOST_BINS));
        self.neighbourhood.clear();
        self.chosen.iter().for_each(|bin| self.neighbourhood.add(packing, *bin, incoming, prices));
        self.work += self.neighbourhood.index();
        self.pair_up(effort.allowance.width);
        let found = self.beam.search(&self.neighbourhood, &self.pairs, effort.allowance);
        self.work += self.beam.work;
        match found {
            Some(merge) => Ok(saving(packing, incoming, merge)),
            None if self.beam.cut_by_size => Err(GapReason::BudgetSpent),
            None if self.beam.cut_by_moves => Err(GapReason::MoveLimit),
            None => Err(GapReason::NoBetterFound),
        }
    }

    pub fn eject(
        &mut self,
        packing: &Packing,
        prices: &Prices,
        incoming: Option<Placement>,
        effort: Effort,
    ) -> Result<Saving, GapReason> {
        self.choose_widely(packing, effort.bins);
        let mut ejection = Ejection::new(packing, prices, &self.chosen, incoming, effort.allowance);
        self.memory.easiest = ejection.donors();
        let found = ejection.search(&self.memory.easiest);
        self.work = 40 * effort.bins as u64 + ejection.work;
        found.ok_or(GapReason::NoBetterFound)
    }

    /// The bins that looked worth emptying before, the roomiest, and a fair sample of all: a large
    /// item may go into any bin whose small ones can leave.
    fn choose_widely(&mut self, packing: &Packing, most: usize) {
        let SearchMemory { easiest, costliest, sampled, .. } = &mut self.memory;
        let known = easiest.iter().chain(costliest.iter().take(most / 6)).copied();
        let known =
            known.filter(|bin| packing.bin(*bin).is_some() && !packing.sealed().contains(bin));
        let roomy = packing.rooms().roomiest().take(most / 3);
        let roomy = roomy.chain(packing.rooms().crowded().take(most / 6)).map(|(_, bin)| bin);
        let sample = packing.sample_after(*sampled).take(most / 2);

        self.chosen.clear();
        self.chosen.extend(few_items(packing, known).chain(few_items(packing, roomy)));
        self.chosen.extend(few_items(packing, sample).inspect(|bin| *sampled = *bin));
        self.chosen.sort_unstable();
        self.chosen.dedup();
    }

    /// The incoming item's bin, those of highest reduced cost, the roomiest, and some from the
    /// round: full bins gain nothing, but can turn one item into two that are easier to place.
    fn choose(
        &mut self,
        packing: &Packing,
        prices: &Prices,
        incoming: Option<Placement>,
        most: usize,
    ) {
        self.chosen.clear();
        self.chosen.extend(incoming.map(|incoming| incoming.bin));
        if !prices.is_empty() {
            self.find_costliest(packing, prices, most);
            let new = self
                .memory
                .costliest
                .iter()
                .filter(|bin| incoming.is_none_or(|incoming| incoming.bin != **bin));
            self.chosen.extend(new);
        }
        let named = self.chosen.len();
        let mut tightest = (i64::MAX, 0);
        let roomy = most * 3 / 5;
        for room in packing.rooms().roomiest().take_while(|(room, _)| *room > 0) {
            if self.chosen.len() >= roomy {
                break;
            }
            tightest = room;
            if !self.chosen[..named].contains(&room.1) {
                self.chosen.push(room.1);
            }
        }
        for room in packing.rooms().round_from(self.memory.cursor).filter(|room| *room < tightest) {
            if self.chosen.len() >= most {
                break;
            }
            self.memory.cursor = room;
            if !self.chosen[..named].contains(&room.1) {
                self.chosen.push(room.1);
            }
        }
    }

    /// A bin's reduced cost is one less its items' worth. The gap is the sum of these, so the
    /// bins where it is high are the ones to break up, however full they are.
    fn find_costliest(&mut self, packing: &Packing, prices: &Prices, most: usize) {
        let round = packing
            .rooms()
            .round_from(self.memory.cursor)
            .take(2 * most)
            .inspect(|room| self.memory.cursor = *room);
        let seen = round.chain(packing.rooms().roomiest().take(most / 4)).map(|(_, bin)| bin);
        let known =
            self.memory.costliest.iter().copied().filter(|bin| !packing.sealed().contains(bin));
        let weigh = |bin: u64| {
            let items = &packing.bin(bin)?.items;
            let weight: u64 = items.iter().take(64).map(|item| prices.weight(item.size)).sum();
            (weight < prices.limit).then_some((weight as i64, bin))
        };
        self.ranking.clear();
        self.ranking.extend(seen.chain(known).filter_map(weigh));
        self.ranking.sort_unstable();
        self.ranking.dedup();
        self.memory.costliest.clear();
        self.memory.costliest.extend(self.ranking.iter().take(most * 3 / 10).map(|(_, bin)| *bin));
        self.work += 300 * most as u64;
    }

    /// Pairs the bins that hold least with one another. The cheaper one to empty is the donor.
    fn pair_up(&mut self, width: usize) {
        let neighbourhood = &self.neighbourhood;
        self.ranking.clear();
        self.ranking.extend(
            neighbourhood
                .bins
                .iter()
                .zip(0..)
                .map(|(bin, index)| ((bin.fullness * 1e6) as i64, index)),
        );
        self.ranking.sort_unstable();
        let migration =
            |bin: u64| neighbourhood.bins[bin as usize].emptying.map(|migration| migration.size);
        self.pairs.clear();
        let donors = self.ranking.iter().filter(|(_, bin)| migration(*bin).is_some());
        let most = 3 + width / 4;
        for (rank, &(_, donor)) in donors.take(most).enumerate() {
            for &(_, receiver) in self
                .ranking
                .iter()
                .filter(|(_, receiver)| *receiver != donor)
                .take(most / (rank + 1))
            {
                let flip =
                    migration(receiver).is_some_and(|cheaper| Some(cheaper) < migration(donor));
                let pair = if flip {
                    (receiver as u16, donor as u16)
                } else {
                    (donor as u16, receiver as u16)
                };
                if !self.pairs.contains(&pair) {
                    self.pairs.push(pair);
                }
            }
        }
    }
}

/// The first few bins, and further ones while they do not hold too many items between them.
fn few_items(packing: &Packing, bins: impl Iterator<Item = u64>) -> impl Iterator<Item = u64> {
    let mut items = 0;
    let is_wanted = move |(rank, bin): &(usize, u64)| {
        items += packing.items(*bin).len();
        *rank < 4 || items <= EJECTION_ITEMS
    };
    bins.enumerate().take_while(is_wanted).map(|(_, bin)| bin)
}

fn saving(packing: &Packing, incoming: Option<Placement>, merge: Merge) -> Saving {
    let Merge { donor, receiver, mut placed } = merge;
    let exchanged = placed.len();
    let incoming_handle =
        incoming.filter(|incoming| incoming.bin == donor).map(|incoming| incoming.item.handle);
    for handle in packing.items(donor).iter().map(|item| item.handle).chain(incoming_handle) {
        if placed[..exchanged].iter().all(|(other, _)| *other != handle) {
            placed.push((handle, receiver));
        }
    }
    Saving::of(placed, incoming)
}
