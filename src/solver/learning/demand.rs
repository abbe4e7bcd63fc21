//! What room is worth where several dimensions, types or rules decide what fits.
//!
//! The latest arrivals stand for those to come, and each is shared among the places that the pool
//! has for it. A bin's **demand** is what it would then get for each unit of its room. Room that is
//! in much demand is likely to be used. So an item that could go anywhere fills a bin that few
//! others can use, and leaves alone the only one that takes a common hazard class, stop or shape.

use ordered_float::OrderedFloat;

use crate::constraints::Fill;
use crate::model::{Shape, Shares, TypeIndex};
use crate::packing::{Offer, Shortlist};
use crate::solver::placement::types_in_stock;
use crate::solver::value::Values;
use crate::tuning::TUNING;

/// The most bins, or types, that are compared for one item.
pub(super) const SHORTLIST: usize = 6;
/// A smaller sample says too little.
const FEWEST_SAMPLED: usize = 8;

pub(super) struct Demand<'a> {
    values: &'a Values<'a>,
    /// The arrivals that each sampled item stands for.
    copies: f32,
}

impl<'a> Demand<'a> {
    pub fn of(values: &'a Values<'a>) -> Option<Demand<'a>> {
        let sampled = values.packing.sample().len();
        let copies = TUNING.demand_horizon / (values.usual_item * sampled as f32).max(1e-20);
        (sampled >= FEWEST_SAMPLED).then_some(Demand { values, copies })
    }

    /// Of the bins whose value would rise least, the one that loses least.
    pub fn best_bin(&self, item: &Shape, shortlist: &Shortlist) -> Option<u64> {
        let Values { packing, .. } = self.values;
        let scored = shortlist.iter().filter_map(|&(rise, bin)| {
            let fill = packing.fill(bin);
            // A fee is certain, so it counts in full.
            let fee = self.values.price(fill.fee(&packing.fleet, item));
            let loss = self.loss(packing.type_of(bin, &[])?, Some(&fill), item);
            Some((OrderedFloat(loss + fee + TUNING.trust_in_value * (rise - fee)), bin))
        });
        scored.min().map(|(_, bin)| bin)
    }

    /// The usual type for a new bin, unless one of the same size and cost is more in demand, as one
    /// run of a timetable may be.
    pub fn best_type(&self, item: &Shape, usual: TypeIndex) -> TypeIndex {
        let fleet = &self.values.packing.fleet;
        let terms = |index: TypeIndex| (fleet.spec(index).cost, fleet.spec(index).spans);
        let mut alike = types_in_stock(self.values, item);
        alike.retain(|own| *own != usual && terms(*own) == terms(usual));
        if alike.is_empty() {
            return usual;
        }
        let compared = [usual].into_iter().chain(alike).take(SHORTLIST);
        compared.min_by_key(|own| OrderedFloat(self.loss(*own, None, item))).unwrap_or(usual)
    }

    /// By how much the room that is likely to be used falls if an item joins a bin, in usual loads.
    /// A new bin has no `fill`, and makes it rise.
    fn loss(&self, bin_type: TypeIndex, fill: Option<&Fill>, item: &Shape) -> f32 {
        let packing = self.values.packing;
        let (fleet, mut fuller) = (&packing.fleet, fill.cloned().unwrap_or_default());
        fuller.add(fleet, item);
        let before = fill.map(|fill| Offer::of(fleet, bin_type, fill));
        let after = Offer::of(fleet, bin_type, &fuller);
        let share =
            |own: f32, elsewhere: f32| if own > 0.0 { 1.0 / (own + elsewhere) } else { 0.0 };
        let mut demands = [0.0; 2];
        for [before, after, all] in packing.sample().places(before.as_ref(), &after) {
            let elsewhere = (all - before).max(0.0);
            demands[0] += share(before, elsewhere);
            demands[1] += share(after, elsewhere);
        }
        let used = |fill: &Fill, demand: f32| {
            let odds = (self.copies * demand).sqrt();
            self.usable(fleet.capacity(bin_type) - fill.shares(fleet)) * odds / (1.0 + odds)
        };
        fill.map_or(0.0, |fill| used(fill, demands[0])) - used(&fuller, demands[1])
    }

    /// Some of the room is lost where it is not in the pool's proportions.
    fn usable(&self, room: Shares) -> f32 {
        let Values { weights, volume, bins, .. } = *self.values;
        let whole = weights.dot(room);
        let in_proportion = bins / volume.over(room.map(|room| room.max(1e-9))).most().max(1e-30);
        (whole - TUNING.learned_stranding * (whole - in_proportion).max(0.0)).max(0.0)
    }
}
