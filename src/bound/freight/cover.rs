//! The least that it costs to carry some weight, in bins that can each carry only so much.

use crate::model::{Cost, Fleet, TypeSpec};

/// The most choices of whole bins that are tried for one weight.
const MOST_TRIES: u32 = 40;

#[derive(Clone, Copy, Debug)]
struct Carrier {
    limit: u128,
    cost: Cost,
    stock: u128,
}

#[derive(Clone, Debug)]
pub(crate) struct Cover {
    /// The types that can carry anything, by rising cost for each unit of weight.
    carriers: Vec<Carrier>,
    /// Every total cost is a multiple of this.
    step: Cost,
}

impl Cover {
    /// `limits` are by type.
    pub fn by_cost(fleet: &Fleet, limits: impl Iterator<Item = u64>) -> Cover {
        Cover::new(fleet, limits, |spec| spec.cost, fleet.cost_step())
    }

    /// Where every bin costs 1.
    pub fn by_count(fleet: &Fleet, limits: impl Iterator<Item = u64>) -> Cover {
        Cover::new(fleet, limits, |_| 1, 1)
    }

    fn new(
        fleet: &Fleet,
        limits: impl Iterator<Item = u64>,
        cost: fn(&TypeSpec) -> Cost,
        step: Cost,
    ) -> Cover {
        let carrier = |(limit, spec): (u64, &TypeSpec)| Carrier {
            limit: limit.into(),
            cost: cost(spec),
            stock: spec.given.stock.map_or(u128::MAX, u128::from),
        };
        let mut carriers: Vec<Carrier> = limits.zip(&fleet.types).map(carrier).collect();
        carriers.retain(|carrier| carrier.limit > 0 && carrier.stock > 0);
        carriers.sort_by(|a, b| {
            (a.cost * b.limit).cmp(&(b.cost * a.limit)).then(b.limit.cmp(&a.limit))
        });
        Cover { carriers, step }
    }

    /// No whole bins that carry the weight between them cost less. It is the cost of the cheapest
    /// such bins, unless there are too many ways to choose them.
    pub fn cost(&self, weight: u128) -> Cost {
        let in_part = self.in_part(0, weight).unwrap_or(0);
        if self.carriers.len() < 2 {
            return in_part;
        }
        let mut search = Search { cover: self, least: Cost::MAX, tries: 0 };
        search.choose(0, weight, 0);
        if search.least == Cost::MAX { in_part } else { search.least }
    }

    /// The cost if the best bins from `first` on are used up in turn, and the last is paid in part.
    /// `None` if they cannot carry the weight.
    fn in_part(&self, first: usize, mut weight: u128) -> Option<Cost> {
        let mut total: Cost = 0;
        for &Carrier { limit, cost, stock } in &self.carriers[first..] {
            if weight == 0 {
                break;
            }
            let carried = weight.min(limit.saturating_mul(stock));
            let part = (carried % limit * cost).div_ceil(limit);
            total =
                total.saturating_add((carried / limit).saturating_mul(cost)).saturating_add(part);
            weight -= carried;
        }
        (weight == 0).then(|| total.div_ceil(self.step).saturating_mul(self.step))
    }
}

/// Branch and bound over the number of bins of each type.
struct Search<'a> {
    cover: &'a Cover,
    /// Over the choices that are complete, and the bounds of those that were given up.
    least: Cost,
    tries: u32,
}

impl Search<'_> {
    fn choose(&mut self, at: usize, weight: u128, paid: Cost) {
        let Carrier { limit, cost, stock } = self.cover.carriers[at];
        for bins in (0..=weight.div_ceil(limit).min(stock)).rev() {
            let paid = paid.saturating_add(bins.saturating_mul(cost));
            let left = weight.saturating_sub(bins * limit);
            if left == 0 {
                self.least = self.least.min(paid);
                continue;
            }
            // Fewer of these bins leave more to dearer ones, so this bounds those choices too.
            let bound = self.cover.in_part(at + 1, left).map(|rest| paid.saturating_add(rest));
            let Some(bound) = bound.filter(|bound| *bound < self.least) else { return };
            self.tries += 1;
            if self.tries > MOST_TRIES {
                self.least = bound;
                return;
            }
            self.choose(at + 1, left, paid);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BinType, Settings};

    #[test]
    fn the_cost_is_never_above_that_of_the_cheapest_whole_bins_and_nearly_always_equal() {
        let (mut rng, mut equal) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..1_000 {
            let types: Vec<[u64; 3]> =
                (0..4).map(|_| [rng.u64(1..30), rng.u64(0..20), rng.u64(0..7)]).collect();
            let given = types.iter().enumerate().map(|(at, &[limit, cost, stock])| {
                BinType::new(at.to_string(), [limit]).with_cost(cost).with_stock(stock)
            });
            let fleet = Settings::with_bin_types(given).build().unwrap().fleet();
            let mut choices = vec![(0, 0)];
            for (&[limit, _, stock], spec) in types.iter().zip(&fleet.types) {
                let more = |&(carried, cost): &(u64, Cost)| {
                    (0..=stock)
                        .map(move |n| (carried + n * limit, cost + Cost::from(n) * spec.cost))
                };
                choices = choices.iter().flat_map(more).collect();
            }
            let weight = rng.u64(..=choices[choices.len() - 1].0);
            let enough = choices.iter().filter(|(carried, _)| *carried >= weight);
            let least = enough.map(|(_, cost)| *cost).min().unwrap();
            let cost = Cover::by_cost(&fleet, types.iter().map(|own| own[0])).cost(weight.into());
            assert!(cost <= least, "{types:?}, {weight}");
            equal += u32::from(cost == least);
        }
        assert!(equal >= 995, "{equal}");
    }
}
