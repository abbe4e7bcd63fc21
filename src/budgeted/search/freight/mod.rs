//! The exchange search for several dimensions, bin types and rules: it chooses the
//! [`neighbourhood`] and the [`merges`] to try, and the [`beam`] swaps until a [`hand`] fits.

mod beam;
mod coarse;
mod hand;
mod merges;
mod neighbourhood;
mod outlook;
mod weights;

use self::beam::{Beam, Node};
use self::coarse::{Coarse, scramble};
use self::merges::{Market, Merge};
use self::neighbourhood::Neighbourhood;
pub(in crate::budgeted) use self::outlook::Foresight;
use self::outlook::Outlook;
use super::{Effort, Search, SearchMemory, few_items};
use crate::bound::ClassPrices;
use crate::budgeted::saving::{Allowance, Placement, Saving};
use crate::model::{Fleet, GapReason, Shape, TypeIndex, Vector};
use crate::packing::{Packing, Worth};

/// A swap copies the cargo, so bins of more items than this are left out.
const MOST_ITEMS: usize = 2_048;
/// The fewest donors that are drawn, and partners that each is tried with.
const DRAWS: usize = 4;

/// What a search of freight is told beside its effort.
#[derive(Clone, Copy)]
pub(in crate::budgeted) struct Terms<'a> {
    pub prices: &'a ClassPrices,
    /// What may move in each dimension.
    pub credit: Vector,
    pub foresight: Foresight,
}

/// What items are worth, in the unit of [`Worth`].
pub(in crate::budgeted) struct Values<'a> {
    fleet: &'a Fleet,
    worth: Worth,
    prices: &'a ClassPrices,
    /// What one unit of weight is worth.
    rate: f32,
}

impl<'a> Values<'a> {
    pub fn new(
        packing: &'a Packing,
        prices: &'a ClassPrices,
        incoming: Option<Placement>,
    ) -> Values<'a> {
        let (fleet, worth) =
            (&packing.fleet, packing.worth(incoming.map(|incoming| incoming.item)));
        let available = fleet
            .specs()
            .zip(&prices.limits)
            .filter(|((index, _), limit)| packing.spare(*index) > 0 && **limit > 0);
        let rates = available.map(|((_, spec), limit)| worth.of_cost(spec.cost) / *limit as f32);
        Values { fleet, worth, prices, rate: rates.reduce(f32::min).unwrap_or(0.0) }
    }

    /// Partly by the prices. Size tells apart the many items that the LP prices alike.
    fn of(&self, shape: &Shape) -> f32 {
        let by_size = self.worth.of(&shape.spans);
        let class = self.prices.class_of(self.fleet, shape).filter(|_| self.rate > 0.0);
        // In one dimension the classes lie close together, and their prices are steady.
        let trust = if self.fleet.dimensions.len() == 1 { 0.7 } else { 0.3 };
        class.map_or(by_size, |class| {
            (1.0 - trust) * by_size + trust * self.prices.weights[class] as f32 * self.rate
        })
    }

    pub fn reduced_cost(&self, packing: &Packing, bin: u64) -> Option<f32> {
        let contents = packing.bin(bin).filter(|_| !packing.sealed().contains(&bin))?;
        let held = if self.prices.is_empty() || contents.items.len() > 16 {
            self.worth.of(&packing.fill(bin).spans)
        } else {
            contents.items.iter().map(|item| self.of(&packing.shape(*item))).sum()
        };
        Some(self.worth.of_cost(self.fleet.spec(contents.bin_type).cost) - held)
    }
}

impl Search {
    pub fn exchange_freight(
        &mut self,
        packing: &Packing,
        terms: Terms<'_>,
        incoming: Option<Placement>,
        effort: Effort,
    ) -> Result<Saving, GapReason> {
        // The more items a bin has, the more swaps there are to try, and the fewer are needed.
        let crowd =
            (packing.item_count() as f32 / packing.bin_count().max(1) as f32 / 3.0).max(1.0);
        let width = ((effort.allowance.width as f32 / crowd / crowd) as usize).max(2);
        let effort = Effort { allowance: Allowance { width, ..effort.allowance }, ..effort };
        let values = Values::new(packing, terms.prices, incoming);
        let donors = self.choose_around(packing, &values, incoming, effort);
        let mut neighbourhood = Neighbourhood::new(packing, &values, &self.chosen, incoming);
        let opening = incoming.filter(|incoming| packing.bin(incoming.bin).is_none());
        let spare = |index: TypeIndex| {
            packing.spare(index)
                - i64::from(opening.is_some_and(|opening| opening.bin_type == Some(index)))
        };
        let market = Market { worth: &values.worth, spare: &spare };
        let around = |donor: usize| {
            let shape = neighbourhood.cargoes[donor]
                .members
                .first()
                .map(|index| neighbourhood.member(*index).shape);
            let held = shape.map_or(0.0, |shape| packing.held_like(&values.worth, shape));
            let outlook = Outlook::new(terms.foresight, held);
            merges::around(&neighbourhood, &market, donor, outlook, DRAWS + width.isqrt())
        };
        let mut merges: Vec<Merge> = (0..donors).flat_map(around).collect();
        merges.sort_by(|a, b| (&a.bins, a.bin_type).cmp(&(&b.bins, b.bin_type)));
        merges.dedup_by(|a, b| (&a.bins, a.bin_type) == (&b.bins, b.bin_type));
        // To look up a price on a grid, each item is rounded first.
        self.work = if terms.prices.rounding.grid == 0 { 400 } else { 1_200 } * effort.bins as u64
            + 120 * neighbourhood.members.len() as u64
            + 400 * merges.len() as u64;

        let mut beam = Beam::new(
            &mut neighbourhood,
            &merges,
            effort.allowance,
            Coarse::below(&terms.credit),
            self.memory.attempts,
        );
        let found = beam.search();
        self.work += beam.work;
        found.map(|node| saving(packing, &neighbourhood, &merges[node.merge], &node, incoming))
    }

    /// Chooses donors, the bins that share their tags, those of highest reduced cost, and a fair
    /// sample. Returns the number of donors, which come first.
    fn choose_around(
        &mut self,
        packing: &Packing,
        values: &Values<'_>,
        incoming: Option<Placement>,
        effort: Effort,
    ) -> usize {
        let (most, chosen) = (effort.bins, &mut self.chosen);
        let SearchMemory { costliest, sampled, attempts, .. } = &mut self.memory;
        let sample: Vec<u64> =
            packing.sample_after(*sampled).take(most).inspect(|bin| *sampled = *bin).collect();
        let roomy = packing.rooms().roomiest().take(most / 3).map(|(_, bin)| bin);
        let seen = costliest.iter().chain(&sample).copied().chain(roomy);
        self.ranking.clear();
        self.ranking.extend(
            seen.filter_map(|bin| Some(((values.reduced_cost(packing, bin)? * -1e6) as i64, bin))),
        );
        self.ranking.sort_unstable();
        self.ranking.dedup();
        *costliest = self.ranking.iter().take(most).map(|(_, bin)| *bin).collect();

        chosen.clear();
        let add = |chosen: &mut Vec<u64>, bins: &mut dyn Iterator<Item = u64>, most: usize| {
            for bin in bins {
                if chosen.len() >= most {
                    break;
                }
                if !chosen.contains(&bin) && packing.items(bin).len() <= MOST_ITEMS {
                    chosen.push(bin);
                }
            }
        };
        *attempts = attempts.wrapping_add(1);
        // The costliest may be beyond help, so the others get their turns too.
        let mut draws = (0..(DRAWS + effort.allowance.width.isqrt()) as u64).filter_map(|draw| {
            let share = (scramble(scramble(*attempts) ^ draw) >> 40) as f32 / (1 << 24) as f32;
            costliest.get((share * share * share * costliest.len() as f32) as usize).copied()
        });
        add(chosen, &mut incoming.iter().map(|incoming| incoming.bin), most);
        if incoming.is_none_or(|incoming| incoming.bin_type.is_some()) {
            add(chosen, &mut draws, most);
        }
        let donors = chosen.len();
        let arriving = incoming.iter().map(|incoming| incoming.item);
        let items = arriving
            .chain(chosen.iter().flat_map(|bin| packing.items(*bin).iter().take(8).copied()));
        let mut tags: Vec<u64> = Vec::new();
        for tag in
            items.filter_map(|item| packing.goods(item.handle)).flat_map(|goods| &goods.shape.tags)
        {
            // A fair sample has enough bins with a tag that many items have.
            let is_rare = 3 * packing.items_with(tag.hash) < packing.item_count();
            tags.extend((is_rare && !tags.contains(&tag.hash)).then_some(tag.hash));
        }
        let each = (most / tags.len().max(1) / 2).max(1);
        add(chosen, &mut tags.iter().flat_map(|hash| packing.with_tag(*hash, each)), most * 2 / 3);
        let wanted = (chosen.len() + most) / 2;
        add(chosen, &mut few_items(packing, costliest.iter().copied()), wanted + most / 8);
        add(chosen, &mut few_items(packing, sample.into_iter()), most);
        donors
    }
}

fn saving(
    packing: &Packing,
    neighbourhood: &Neighbourhood<'_>,
    merge: &Merge,
    node: &Node,
    incoming: Option<Placement>,
) -> Saving {
    let Neighbourhood { bins, cargoes, .. } = neighbourhood;
    let opening = incoming.and_then(|incoming| incoming.opening(packing));
    let is_given_up = |bin: &usize| {
        Some(*bin) != merge.receiver
            && opening.is_some_and(|(number, _)| bins[*bin].number == number)
    };
    let opening = opening.filter(|_| !merge.bins.iter().any(is_given_up));
    let new = packing.last_bin() + 1 + u64::from(opening.is_some());
    let receiver = merge.receiver.map_or(new, |bin| bins[bin].number);
    let swapped = node.changed.iter().map(|cargo| {
        (&cargoes[*cargo].members, Some(cargoes[*cargo].bin), bins[cargoes[*cargo].bin].number)
    });
    let mut placed = Vec::new();
    for (members, bin, number) in swapped.chain([(&node.hand, merge.receiver, receiver)]) {
        let members = members.iter().map(|index| neighbourhood.member(*index));
        placed.extend(
            members.filter(|member| Some(member.home) != bin).map(|member| (member.handle, number)),
        );
    }
    let shell = merge.bin_type.filter(|_| merge.receiver.is_none()).map(|bin_type| (new, bin_type));
    Saving { opened: opening.into_iter().chain(shell).collect(), ..Saving::of(placed, incoming) }
}
