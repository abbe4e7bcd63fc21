//! Chooses the bins that a search along an axis works on.

use super::AxisMemory;
use crate::bound::Prices;
use crate::packing::{Axis, Packing};
use crate::solver::operators::Search;
use crate::solver::operators::choice::affinities;
use crate::solver::placement::Placement;

/// The most items that an ejection search takes from each kind of bin.
const EJECTION_ITEMS: usize = 16_384;

impl Search {
    /// The incoming item's bin, the roomiest, and a fair sample. Where items are constrained, these
    /// are bins that would admit one item but for its size, so that most exchanges are allowed.
    pub(super) fn choose_blended(
        &mut self,
        Axis { packing, .. }: Axis<'_>,
        incoming: Option<Placement>,
        most: usize,
    ) {
        let mut random = self.random();
        let (chosen, sampled) = (&mut self.buffers.chosen, &mut self.memory.sampled);
        let roomy =
            packing.roomiest().take(most).nth(random.below(most.min(packing.bin_count() as usize)));
        let other = roomy.and_then(|bin| random.pick(packing.items(bin)));
        let anchor = incoming
            .filter(|own| own.opening(packing).is_some() || random.chance(0.5))
            .map(|own| own.item)
            .or(other);
        let anchor = anchor.map(|item| packing.shape(item).without_size()).unwrap_or_default();
        let affinities = affinities(packing, &anchor);
        let tied = (0..if affinities.is_empty() { 0 } else { most / 2 }).flat_map(|turn| {
            let (room, each) = if turn < affinities.len() {
                (2.0, most / 2)
            } else {
                (random.unit() * random.unit() * random.unit(), 4)
            };
            packing.listed(affinities[turn % affinities.len()], room, each)
        });
        let sample = packing.sample_after(*sampled).take(2 * most).inspect(|bin| *sampled = *bin);

        chosen.clear();
        chosen.extend(incoming.map(|incoming| incoming.bin));
        for bin in
            tied.map(|vacancy| vacancy.bin).chain(packing.roomiest().take(most / 2)).chain(sample)
        {
            if chosen.len() == most {
                break;
            }
            let admits = |own| packing.fill(bin).admits(packing.fleet.hold(own), &anchor);
            let is_related =
                || !anchor.is_constrained() || packing.type_of(bin, &[]).is_some_and(admits);
            chosen.extend((!chosen.contains(&bin) && is_related()).then_some(bin));
            self.work += 60;
        }
        self.work += 250 * chosen.len() as u64;
    }

    /// The bins that looked worth emptying before, the roomiest, and a fair sample of all: a large
    /// item may go into any bin whose small ones can leave.
    pub(super) fn choose_widely(&mut self, axis: Axis<'_>, most: usize) {
        let (packing, sampled) = (axis.packing, &mut self.memory.sampled);
        let AxisMemory { easiest, costliest, .. } = &self.memory.axis;
        let known = easiest.iter().chain(costliest.iter().take(most / 6)).copied();
        let known = known.filter(|bin| packing.bin(*bin).is_some() && !packing.is_closed(*bin));
        let roomy = axis.rooms().roomiest().take(most / 3);
        let roomy = roomy.chain(axis.rooms().crowded().take(most / 6)).map(|(_, bin)| bin);
        let sample = packing.sample_after(*sampled).take(most / 2);

        self.buffers.chosen.clear();
        self.buffers.chosen.extend(few_items(packing, known).chain(few_items(packing, roomy)));
        self.buffers.chosen.extend(few_items(packing, sample).inspect(|bin| *sampled = *bin));
        self.buffers.chosen.sort_unstable();
        self.buffers.chosen.dedup();
    }

    /// The incoming item's bin, those of highest reduced cost, the roomiest, and some from the
    /// round: full bins gain nothing, but can turn one item into two that are easier to place.
    pub(super) fn choose(
        &mut self,
        axis: Axis<'_>,
        prices: &Prices,
        incoming: Option<Placement>,
        most: usize,
    ) {
        self.buffers.chosen.clear();
        self.buffers.chosen.extend(incoming.map(|incoming| incoming.bin));
        if !prices.is_empty() {
            self.find_costliest(axis, prices, most);
            let new = self
                .memory
                .axis
                .costliest
                .iter()
                .filter(|bin| incoming.is_none_or(|incoming| incoming.bin != **bin));
            self.buffers.chosen.extend(new);
        }
        let named = self.buffers.chosen.len();
        let mut tightest = (i64::MAX, 0);
        let roomy = most * 3 / 5;
        for room in axis.rooms().roomiest().take_while(|(room, _)| *room > 0) {
            if self.buffers.chosen.len() >= roomy {
                break;
            }
            tightest = room;
            if !self.buffers.chosen[..named].contains(&room.1) {
                self.buffers.chosen.push(room.1);
            }
        }
        for room in axis.rooms().round_from(self.memory.axis.cursor).filter(|room| *room < tightest)
        {
            if self.buffers.chosen.len() >= most {
                break;
            }
            self.memory.axis.cursor = room;
            if !self.buffers.chosen[..named].contains(&room.1) {
                self.buffers.chosen.push(room.1);
            }
        }
    }

    /// A bin's reduced cost is one less its items' worth. The gap is the sum of these, so the
    /// bins where it is high are the ones to break up, however full they are.
    fn find_costliest(&mut self, axis: Axis<'_>, prices: &Prices, most: usize) {
        let packing = axis.packing;
        let round = axis
            .rooms()
            .round_from(self.memory.axis.cursor)
            .take(2 * most)
            .inspect(|room| self.memory.axis.cursor = *room);
        let seen = round.chain(axis.rooms().roomiest().take(most / 4)).map(|(_, bin)| bin);
        let known =
            self.memory.axis.costliest.iter().copied().filter(|bin| !packing.is_closed(*bin));
        let weigh = |bin: u64| {
            let weight: u64 = packing
                .bin(bin)
                .map(|_| axis.items(bin))?
                .take(64)
                .map(|item| prices.weight(item.size))
                .sum();
            (weight < prices.limit).then_some((weight as i64, bin))
        };
        self.buffers.ranking.clear();
        self.buffers.ranking.extend(seen.chain(known).filter_map(weigh));
        self.buffers.ranking.sort_unstable();
        self.buffers.ranking.dedup();
        self.memory.axis.costliest.clear();
        self.memory
            .axis
            .costliest
            .extend(self.buffers.ranking.iter().take(most * 3 / 10).map(|(_, bin)| *bin));
        self.work += 300 * most as u64;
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
