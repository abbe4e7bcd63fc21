//! The two kinds of move for a pool in which one size decides what fits. Each finds a whole saving
//! of one bin. Exchanges suit bins of few items, and ejections bins of many.

mod beam;
mod ejection;
mod offers;
mod trial;

use self::beam::{Beam, Merge};
use self::ejection::Ejection;
pub(in crate::budgeted) use self::offers::MOST_BINS;
use self::offers::Offers;
use super::Search;
use crate::bound::Prices;
use crate::budgeted::placement::Placement;
use crate::budgeted::saving::{Saving, Target};
use crate::model::{GapReason, Ticks};
use crate::packing::{Axis, Packing, RoomKey};

/// The most items that an ejection search takes from each kind of bin.
const EJECTION_ITEMS: usize = 16_384;

/// What one attempt hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct AxisMemory {
    /// Where the round of all bins has got to.
    cursor: RoomKey,
    /// The bins that have looked easiest to empty.
    easiest: Vec<u64>,
    /// The bins of highest reduced cost seen so far.
    costliest: Vec<u64>,
}

/// What a search along an axis may spend.
#[derive(Clone, Copy)]
pub(in crate::budgeted) struct Allowance {
    pub size: Ticks,
    pub moves: i64,
    /// The nodes kept at each depth.
    pub width: usize,
    /// Whether the number of moves is what counts, more than their size.
    pub by_count: bool,
}

/// They only save allocations. No decision depends on what is left in them.
#[derive(Default)]
pub(super) struct Buffers {
    offers: Option<Box<Offers>>,
    beam: Beam,
    chosen: Vec<u64>,
    ranking: Vec<(i64, u64)>,
    pairs: Vec<(u16, u16)>,
}

impl Search {
    /// It looks at so many `bins`.
    pub fn exchange(
        &mut self,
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
        chosen.iter().for_each(|bin| offers.add(axis, *bin, along(axis, incoming), prices));
        self.work += offers.index();
        pair_up(offers, allowance.width, ranking, pairs);
        let found = beam.search(offers, pairs, allowance);
        self.work += beam.work;
        match found {
            Some(merge) => checked(axis.packing, saving(axis.packing, incoming, merge), incoming),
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
        checked(axis.packing, found.ok_or(GapReason::NoBetterFound)?, incoming)
    }

    /// The incoming item's bin, the roomiest, and a fair sample.
    fn choose_blended(
        &mut self,
        Axis { packing, .. }: Axis<'_>,
        incoming: Option<Placement>,
        most: usize,
    ) {
        let (chosen, sampled) = (&mut self.buffers.chosen, &mut self.memory.sampled);
        chosen.clear();
        chosen.extend(incoming.map(|incoming| incoming.bin));
        for bin in packing
            .roomiest()
            .take(most / 2)
            .chain(packing.sample_after(*sampled).inspect(|bin| *sampled = *bin))
        {
            if chosen.len() == most {
                break;
            }
            chosen.extend((!chosen.contains(&bin)).then_some(bin));
        }
        self.work += 300 * chosen.len() as u64;
    }

    /// The bins that looked worth emptying before, the roomiest, and a fair sample of all: a large
    /// item may go into any bin whose small ones can leave.
    fn choose_widely(&mut self, axis: Axis<'_>, most: usize) {
        let (packing, sampled) = (axis.packing, &mut self.memory.sampled);
        let AxisMemory { easiest, costliest, .. } = &self.memory.axis;
        let known = easiest.iter().chain(costliest.iter().take(most / 6)).copied();
        let known =
            known.filter(|bin| packing.bin(*bin).is_some() && !packing.sealed().contains(bin));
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
    fn choose(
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
        let known = self
            .memory
            .axis
            .costliest
            .iter()
            .copied()
            .filter(|bin| !packing.sealed().contains(bin));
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
            let flip = migration(receiver).is_some_and(|cheaper| Some(cheaper) < migration(donor));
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

/// The saving, unless it breaks a constraint that the axis does not show.
fn checked(
    packing: &Packing,
    mut saving: Saving,
    incoming: Option<Placement>,
) -> Result<Saving, GapReason> {
    if packing.fleet.is_plain() {
        return Ok(saving);
    }
    let is_used = |bin: u64| {
        saving.incoming_bin == Some(bin) || saving.relocations.iter().any(|(_, to)| *to == bin)
    };
    let opening =
        incoming.and_then(|incoming| incoming.opening(packing)).filter(|(bin, _)| is_used(*bin));
    saving.opened.extend(opening);
    let holds = Target::of(packing, &saving).is_some_and(|target| {
        incoming.zip(saving.incoming_bin).is_none_or(|(Placement { item, .. }, bin)| {
            let fill = target.end(bin).map_or(packing.fill(bin), std::borrow::Cow::Borrowed);
            packing
                .type_of(bin, &saving.opened)
                .is_some_and(|own| fill.admits(packing.fleet.hold(own), &packing.shape(item)))
        })
    });
    if holds { Ok(saving) } else { Err(GapReason::NoBetterFound) }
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
