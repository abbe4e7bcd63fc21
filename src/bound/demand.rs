//! What some items add up to, and the bins and the cost that follow from that alone.

use super::cover::Cover;
use super::{ClassPrices, Tariffs};
use crate::model::{Cost, Fleet, Sums, TypeIndex};

/// No packing has fewer bins, and none costs less. Without types, a bin costs 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub bins: u64,
    pub cost: Cost,
}

impl Bounds {
    /// Whether neither is below the other's.
    pub fn covers(self, other: Bounds) -> bool {
        self.bins >= other.bins && self.cost >= other.cost
    }
}

/// Where a bound comes from.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Volume,
    Count,
    Bins,
    Classes,
    Fluid,
    Constraints,
    /// With the index of the tally.
    Parts(usize),
    /// With the type.
    Unsuited(TypeIndex),
    /// The prices of the sizes in one dimension.
    Sizes,
    /// With the dimension.
    Penalties(usize),
}

#[derive(Clone, Default)]
pub(super) struct Demand {
    pub spans: Sums,
    pub count: u64,
    /// At the classes' prices, and by the tariffs.
    pub weight: u128,
    pub fluid: u128,
}

/// What follows from the fleet and the prices. Each pair is by count and by cost.
#[derive(Clone, Default)]
pub(super) struct Covers {
    dimensions: Vec<[Cover; 2]>,
    classes: [Cover; 2],
    fluid: Cover,
    per_bin: u64,
    /// Each bin carries 1.
    pub bins: Cover,
    most_items: u64,
    /// Every total cost is a multiple of this.
    step: Cost,
}

impl Covers {
    /// With no prices and no tariffs.
    pub fn of(fleet: &Fleet) -> Covers {
        let step = fleet.cost_step();
        let dimension = |at: usize| {
            let capacities: Vec<u64> =
                fleet.types.iter().map(|spec| spec.spans.0[at] as u64).collect();
            [Cover::by_count(fleet, &capacities), Cover::by_cost(fleet, &capacities, step)]
        };
        Covers {
            dimensions: (0..fleet.dimensions.len()).map(dimension).collect(),
            classes: Default::default(),
            fluid: Cover::default(),
            per_bin: 0,
            bins: Cover::by_cost(fleet, &vec![1; fleet.types.len()], step),
            most_items: fleet.most_items as u64,
            step,
        }
    }

    pub fn set_prices(&mut self, fleet: &Fleet, ClassPrices { limits, .. }: &ClassPrices) {
        self.classes = [Cover::by_count(fleet, limits), Cover::by_cost(fleet, limits, self.step)];
    }

    pub fn set_tariffs(&mut self, fleet: &Fleet, tariffs: &Tariffs) {
        (self.fluid, self.per_bin) =
            (Cover::by_cost(fleet, &tariffs.limits(fleet), self.step), tariffs.per_bin);
    }

    pub fn restock(&mut self, index: TypeIndex, stock: Option<u64>) {
        let pairs = self.dimensions.iter_mut().chain([&mut self.classes]).flatten();
        pairs
            .chain([&mut self.fluid, &mut self.bins])
            .for_each(|cover| cover.restock(index, stock));
    }

    pub fn bins(&self, demand: &Demand) -> [(u64, Source); 3] {
        [
            (self.by_volume(demand, 0) as u64, Source::Volume),
            (demand.count.div_ceil(self.most_items), Source::Count),
            (self.classes[0].cost(demand.weight) as u64, Source::Classes),
        ]
    }

    /// The bounds on the cost, each with its source, for items that need at least so many bins.
    pub fn costs(&self, demand: &Demand, bins: u64) -> [(Cost, Source); 4] {
        let fluid = demand.fluid + u128::from(self.per_bin) * u128::from(bins);
        [
            (self.by_volume(demand, 1), Source::Volume),
            (self.bins.cost(bins.into()), Source::Bins),
            (self.classes[1].cost(demand.weight), Source::Classes),
            (self.fluid.cost(fluid), Source::Fluid),
        ]
    }

    /// The cost also counts that the items need `least_bins`.
    pub fn bounds(&self, demand: &Demand, least_bins: u64) -> Bounds {
        let (bins, _) = first_highest(self.bins(demand));
        Bounds { bins, cost: first_highest(self.costs(demand, bins.max(least_bins))).0 }
    }

    fn by_volume(&self, demand: &Demand, measure: usize) -> u128 {
        let dimensions = self.dimensions.iter().zip(demand.spans.0);
        dimensions.map(|(covers, spans)| covers[measure].cost(spans)).max().unwrap_or(0)
    }
}

pub(super) fn first_highest<T: Ord + Default>(
    bounds: impl IntoIterator<Item = (T, Source)>,
) -> (T, Source) {
    let higher = |best: (T, Source), next: (T, Source)| if next.0 > best.0 { next } else { best };
    bounds.into_iter().fold((T::default(), Source::Volume), higher)
}
