//! What some items add up to, and the bins and the cost that follow from that alone.

use super::cover::Cover;
use super::prices::ClassPrices;
use crate::model::{Cost, Fleet, Sums};

/// No packing has fewer bins, and none costs less. Without types, a bin costs 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub bins: u64,
    pub cost: Cost,
}

/// Where a bound comes from. Some name a rule by its index.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Volume,
    Count,
    Rule(usize),
    Bins,
    Prices,
    Apart(usize),
}

#[derive(Clone, Default)]
pub(super) struct Demand {
    pub spans: Sums,
    pub count: u64,
    /// At the prices.
    pub weight: u128,
}

/// What follows from the fleet and the prices. Each pair is by count and by cost.
pub(super) struct Covers {
    dimensions: Vec<[Cover; 2]>,
    prices: [Cover; 2],
    bins: Cover,
    most_items: u64,
}

impl Covers {
    pub fn of(fleet: &Fleet, prices: &ClassPrices) -> Covers {
        let both = |limits: Vec<u64>| {
            [
                Cover::by_count(fleet, limits.iter().copied()),
                Cover::by_cost(fleet, limits.into_iter()),
            ]
        };
        let dimension = |at: usize| both(capacities(fleet, at).collect());
        Covers {
            dimensions: (0..fleet.dimensions.len()).map(dimension).collect(),
            prices: both(prices.limits.clone()),
            bins: Cover::by_cost(fleet, std::iter::repeat(1)),
            most_items: fleet.fit().full.count as u64,
        }
    }

    pub fn bins(&self, demand: &Demand) -> [(u64, Source); 3] {
        [
            (self.by_volume(demand, 0) as u64, Source::Volume),
            (demand.count.div_ceil(self.most_items), Source::Count),
            (self.prices[0].cost(demand.weight) as u64, Source::Prices),
        ]
    }

    /// Of items that need at least so many bins.
    pub fn costs(&self, demand: &Demand, bins: u64) -> [(Cost, Source); 3] {
        [
            (self.by_volume(demand, 1), Source::Volume),
            (self.bins.cost(bins.into()), Source::Bins),
            (self.prices[1].cost(demand.weight), Source::Prices),
        ]
    }

    pub fn bounds(&self, demand: &Demand) -> Bounds {
        let (bins, _) = first_highest(self.bins(demand));
        Bounds { bins, cost: first_highest(self.costs(demand, bins)).0 }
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

/// What these spans would cost if they could be poured into bins like sand.
pub(crate) fn volume_cost(fleet: &Fleet, spans: &Sums) -> Cost {
    let cost = |at: usize| Cover::by_cost(fleet, capacities(fleet, at)).cost(spans.0[at]);
    (0..fleet.dimensions.len()).map(cost).max().unwrap_or(0)
}

fn capacities(fleet: &Fleet, dimension: usize) -> impl Iterator<Item = u64> {
    fleet.types.iter().map(move |spec| spec.spans.0[dimension] as u64)
}
