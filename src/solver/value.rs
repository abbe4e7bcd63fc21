//! The value of a bin: what placement and the search try to keep low.
//!
//! It is the bin's cost, bent so that it rewards progress toward a saving. A full bin counts for its
//! cost. One that is partly full counts for less, as far as arrivals are expected to use its room,
//! and the first item in it counts for more than the last. So room gathers in a few bins, until one
//! of them can go.

use crate::books::Wave;
use crate::bound::Mix;
use crate::constraints::Fill;
use crate::model::{Cost, Shape, Shares, TypeIndex};
use crate::packing::Packing;
use crate::tuning::TUNING;

/// What a step expects of those after it.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// From 0, where items only leave, to 1, where at least as many come.
    pub inflow: f32,
    /// From 0, where at least as many leave as come, to 1, where items only come.
    pub growth: f32,
    /// From 0 to 1: how far the credit is beyond what is kept in reserve.
    pub plenty: f32,
    /// The budget, up to 1.
    pub means: f32,
}

impl Outlook {
    pub const FINAL: Outlook = Outlook { inflow: 0.0, growth: 0.0, plenty: 1.0, means: 1.0 };

    /// Whether far more items have left of late than have come.
    pub fn is_draining(self) -> bool {
        self.inflow < 0.5
    }
}

/// Makes sizes, rooms and costs comparable. Its unit is the usual bin, which costs 1 and holds 1.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub packing: &'a Packing,
    pub mix: &'a Mix,
    /// What the items add up to, and in how many usual bins that would go.
    pub volume: Shares,
    pub bins: f32,
    /// The surrogate weight of each dimension.
    pub weights: Shares,
    /// The share of a usual bin that the average item takes.
    pub usual_item: f32,
    /// What a usual bin costs.
    pub unit: f32,
    /// The load that a new bin can count on.
    pub expected: f32,
    /// That of the [`Outlook`].
    pub plenty: f32,
    /// The share of a bin's cost that its first item has to bear.
    pub fixed_share: f32,
    pub curvature: f32,
    pub stranding: f32,
    /// From 0 to 1: how far it is their stops, and not their size, that items need bins for.
    pub scarcity: f32,
    pub insertion_cost: f32,
    pub purpose: Purpose,
}

#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Saving,
    /// Other loads in the same bins: even ones, or else full ones with the waste gathered.
    Arranging {
        is_even: bool,
    },
    Release(Stance),
}

/// What a release takes it to cost if freight stays.
#[derive(Clone, Copy)]
pub(super) struct Stance {
    pub wave: Wave,
    /// What a usual load is expected to cost on later bins.
    pub rate: f32,
    /// What it adds to the penalties of other freight. It is below 0 if later runs would leave with room.
    pub premium: f32,
    /// Unless it is 0, it seeds a factor from ½ to 1½ for the penalties of each value of the first rule, such
    /// as each region.
    pub whim: u32,
}

/// The value of the bins of one type.
#[derive(Clone, Copy)]
pub(super) struct Valuation {
    pub capacity: Shares,
    pub cost: f32,
    /// Its cost, and the rent if the type is scarce.
    pub charge: f32,
    /// What a full load in the pool's usual proportions is worth.
    pub usual: f32,
    /// A load times these is how full it makes the bin: on the whole, and in each dimension.
    overall: Shares,
    each: Shares,
    /// The part of the charge that comes with the load.
    slope: f32,
    curvature: f32,
    stranding: f32,
    /// Room that is not much more than this is likely to stay empty.
    scrap: f32,
}

impl<'a> Values<'a> {
    pub fn new(
        packing: &'a Packing,
        mix: &'a Mix,
        incoming: Option<&Shape>,
        outlook: Outlook,
    ) -> Values<'a> {
        let fleet = &packing.fleet;
        let mut volume = packing.volume();
        incoming.into_iter().for_each(|item| volume += item.shares(fleet));
        let strain = volume.strain();
        let (size, unit) = if mix.groups.is_empty() {
            (1.0, fleet.spec(0).price())
        } else {
            (mix.size, mix.charge)
        };
        let bins = volume.most() / size;

        // The less room is free for what the pool holds, the surer it is to be needed.
        let used = volume.over(packing.capacity() + Shares::WHOLE).most().min(0.999);
        let expected = outlook.inflow * used / (1.0 - used);
        let caution = 1.0 + TUNING.caution * (1.0 - outlook.means) / (outlook.means + 0.05);
        let fixed_share = TUNING.final_fixed_share / (1.0 + expected * caution);
        // Credit may be ample for a very small budget, and still too little to mend a wrong guess.
        let greed = TUNING.greed * (4.0 * outlook.means).min(1.0);
        let scarcity = scarcity(packing.claims(bins) / bins.max(0.1));
        // A tight bin has no room for its stops' next items, which then need stops elsewhere. And
        // while a pool grows, a small budget is better spent on placing arrivals than on gathering room.
        let thrift = outlook.growth * (1.0 - outlook.means);
        let curvature = TUNING.curvature * (1.0 - scarcity) * (1.0 - thrift);
        Values {
            packing,
            mix,
            volume,
            bins,
            weights: strain * (bins / strain.dot(volume).max(1e-30)),
            usual_item: bins / (packing.item_count() + 1) as f32,
            unit: if unit > 0.0 { unit } else { 1.0 },
            expected: TUNING.horizon * expected / size,
            plenty: outlook.plenty,
            curvature: TUNING.final_curvature
                + outlook.inflow * (curvature - TUNING.final_curvature),
            stranding: TUNING.stranding,
            scarcity,
            insertion_cost: TUNING.insertion_cost + TUNING.scarce_insertion_cost * scarcity,
            purpose: Purpose::Saving,
            fixed_share: fixed_share
                + (TUNING.final_fixed_share - fixed_share)
                    * greed
                    * outlook.plenty
                    * outlook.plenty,
        }
    }

    /// The group of a type that the mix knows.
    pub fn group(&self, bin_type: TypeIndex) -> Option<usize> {
        self.mix.groups.get(usize::from(bin_type)).map(|group| usize::from(*group))
    }

    pub fn of(&self, bin_type: TypeIndex) -> Valuation {
        let fleet = &self.packing.fleet;
        let (capacity, cost) = (fleet.capacity(bin_type), fleet.spec(bin_type).price() / self.unit);
        let (mut split, mut charge) = (self.volume.over(capacity).strain(), cost);
        if let Some(group) = self.group(bin_type) {
            let parts = self.mix.prices[group] * capacity;
            split = (split * (1.0 - TUNING.trust_in_mix)
                + parts.normalised() * TUNING.trust_in_mix)
                .normalised();
            charge = charge.max((parts.sum() + self.mix.per_bin) / self.unit);
        }
        // Even bins that cost nothing are filled tightly.
        charge = charge.max(0.01 * self.weights.dot(capacity));
        let (overall, each) = (split.over(capacity), Shares::WHOLE.over(capacity));
        let usual_item = overall.dot(self.volume) / (self.packing.item_count() + 1) as f32;
        let is_open_to_all =
            self.volume.0.iter().zip(capacity.0).all(|(wanted, held)| *wanted == 0.0 || held > 0.0);
        let usual = if is_open_to_all {
            charge.min(self.bins / (self.volume * each).most().max(1e-30))
        } else {
            0.0
        };
        // Room in a type that the mix does not want is worth only what other bins would charge for it.
        let wanted = self
            .group(bin_type)
            .map_or(1.0, |group| 2.0 * self.mix.bins[group] / self.bins.clamp(1e-20, 1.0));
        let worth = usual + (charge - usual) * wanted.min(1.0);
        let slope = worth * (1.0 - self.fixed_share);
        let scrap = (TUNING.scrap_size * usual_item * (1.0 - self.scarcity)).clamp(1e-6, 1.0);
        let valuation = Valuation {
            capacity,
            cost,
            charge,
            usual,
            overall,
            each,
            slope,
            curvature: self.curvature,
            stranding: self.stranding,
            scrap,
        };
        match self.purpose {
            // The square of its fullness by its size, or less the square of its room. Either is so
            // steep that a percent is worth a move.
            Purpose::Arranging { is_even } => {
                let size = self.weights.dot(capacity);
                let (slope, curvature) =
                    if is_even { (10.0 * size, -1.0) } else { (10.0 * size * size, 1.0) };
                Valuation {
                    // An empty bin is as uneven as any, so nothing is gained by emptying one.
                    cost: if is_even { slope } else { 2.0 * slope },
                    slope,
                    curvature,
                    stranding: 0.0,
                    scrap: 1e-12,
                    ..valuation
                }
            }
            _ => valuation,
        }
    }

    /// The usual loads that a bin of a type holds.
    pub fn holds(&self, bin_type: TypeIndex) -> f32 {
        self.bins / self.volume.over(self.packing.fleet.capacity(bin_type)).most().max(1e-30)
    }

    /// A cost as a value.
    #[inline]
    pub fn price(&self, cost: Cost) -> f32 {
        if cost == 0 { 0.0 } else { (cost as f64 * 1e-9) as f32 / self.unit }
    }

    /// The insertion cost and the fees that an item would add to a bin.
    #[inline]
    pub fn surcharge(&self, fill: &Fill, item: &Shape) -> f32 {
        self.insertion_cost(fill, item) + self.price(fill.fee(&self.packing.fleet, item))
    }

    /// The value of each type, remembering the last one asked for.
    pub fn cached(&self) -> impl FnMut(TypeIndex) -> Valuation {
        let mut last: Option<(TypeIndex, Valuation)> = None;
        move |bin_type| {
            let known = last.filter(|(known, _)| *known == bin_type);
            last.insert(known.unwrap_or_else(|| (bin_type, self.of(bin_type)))).1
        }
    }

    /// What an item would use up in a bin beside room, as a value.
    #[inline]
    fn insertion_cost(&self, fill: &Fill, item: &Shape) -> f32 {
        self.insertion_cost * fill.insertion_cost(&self.packing.fleet, item, self.usual_item)
    }

    /// The load that a bin has for each unit of its charge. The low ones are those to empty.
    pub fn efficiency(&self, valuation: &Valuation, load: Shares) -> f32 {
        self.weights.dot(load) / valuation.charge.max(1e-20)
    }
}

/// Rises steeply from 0 to 1 about where the stops need as many bins as the sizes do.
fn scarcity(ratio: f32) -> f32 {
    1.0 - 1.0 / (1.0 + ratio * ratio * ratio * ratio)
}

impl Valuation {
    /// The same, if a full load also has to pay this rent.
    pub fn with_rent(self, rent: f32) -> Valuation {
        Valuation { cost: self.cost + rent, slope: self.slope + rent, ..self }
    }

    /// Its charge for a usual load.
    pub fn rate(&self) -> f32 {
        self.charge / self.usual.max(1e-20)
    }

    #[inline]
    pub fn fullness(&self, load: Shares) -> f32 {
        self.overall.dot(load)
    }

    /// The value of a bin in use with this load.
    #[inline(always)]
    pub fn value(&self, load: Shares) -> f32 {
        let full = self.fullness(load);
        let stranded = (self.each * load).most() - full;
        let room = (1.0 - full).max(0.0);
        let lost = (self.curvature * full
            + TUNING.scrap * self.scrap / (self.scrap + room) * (1.0 - self.curvature * full))
            * room;
        self.cost + self.slope * (lost + self.stranding * stranded - room)
    }
}
