//! The least that it costs to carry some weight, in bins that can each carry only so much.

use crate::model::{Cost, Fleet, TypeIndex, TypeSpec, limits};

/// The most choices of whole bins that are tried for one weight.
const MOST_TRIES: u32 = 40;

#[derive(Clone, Copy, Debug)]
struct Carrier {
    bin_type: TypeIndex,
    limit: u64,
    cost: Cost,
    stock: u64,
}

/// The default carries nothing, and proves nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cover {
    /// The types that can carry anything, by rising cost for each unit of weight.
    types: Vec<Carrier>,
    /// The indexes in `types` of those that are in stock.
    carriers: Vec<u16>,
    /// What the whole stock of the first so many carriers carries, and what it costs.
    totals: Vec<(u128, Cost)>,
    /// Every total cost is a multiple of this.
    step: Cost,
}

/// The stock that counts. No packing has more bins than items, so unlimited stock has that limit
/// too.
fn usable(stock: Option<u64>) -> u64 {
    stock.unwrap_or(u64::MAX).min(limits::LIVE_ITEMS as u64)
}

impl Cover {
    /// `limits` are by type, and `step` divides every cost.
    pub fn by_cost(fleet: &Fleet, limits: &[u64], step: Cost) -> Cover {
        Cover::new(fleet, limits, |spec| spec.cost, step)
    }

    /// Where every bin costs 1.
    pub fn by_count(fleet: &Fleet, limits: &[u64]) -> Cover {
        Cover::new(fleet, limits, |_| 1, 1)
    }

    fn new(fleet: &Fleet, limits: &[u64], cost: fn(&TypeSpec) -> Cost, step: Cost) -> Cover {
        let carrier = |(&limit, (bin_type, spec)): (&u64, (TypeIndex, &TypeSpec))| Carrier {
            bin_type,
            limit,
            cost: cost(spec),
            stock: usable(spec.given.stock),
        };
        let mut types: Vec<Carrier> = limits.iter().zip(fleet.specs()).map(carrier).collect();
        types.retain(|carrier| carrier.limit > 0);
        types.sort_by(|a, b| {
            let [own, other] = [a.cost * u128::from(b.limit), b.cost * u128::from(a.limit)];
            own.cmp(&other).then(b.limit.cmp(&a.limit))
        });
        let mut cover = Cover { types, step, ..Cover::default() };
        cover.add_up();
        cover
    }

    pub fn restock(&mut self, bin_type: TypeIndex, stock: Option<u64>) {
        if let Some(carrier) = self.types.iter_mut().find(|carrier| carrier.bin_type == bin_type) {
            carrier.stock = usable(stock);
            self.add_up();
        }
    }

    fn add_up(&mut self) {
        self.carriers.clear();
        self.totals.clear();
        let (mut carried, mut paid) = (0, 0);
        self.totals.push((carried, paid));
        for (carrier, place) in self.types.iter().zip(0..).filter(|(carrier, _)| carrier.stock > 0)
        {
            carried += u128::from(carrier.limit) * u128::from(carrier.stock);
            paid += carrier.cost * u128::from(carrier.stock);
            self.carriers.push(place);
            self.totals.push((carried, paid));
        }
    }

    fn carrier(&self, at: usize) -> Option<&Carrier> {
        self.carriers.get(at).map(|place| &self.types[usize::from(*place)])
    }

    /// A lower bound on the cost of whole bins that carry this weight. It is exact unless there are
    /// too many ways to choose them.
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
    fn in_part(&self, first: usize, weight: u128) -> Option<Cost> {
        let (carried, paid) = *self.totals.get(first)?;
        let last =
            first + self.totals[first + 1..].partition_point(|(all, _)| all - carried < weight);
        let (Carrier { limit, cost, .. }, before) = (*self.carrier(last)?, self.totals[last]);
        let (left, limit) = (weight - (before.0 - carried), u128::from(limit));
        let total = before.1 - paid + left / limit * cost + (left % limit * cost).div_ceil(limit);
        Some(total.div_ceil(self.step) * self.step)
    }
}

/// Branch and bound over the number of bins of each type.
struct Search<'a> {
    cover: &'a Cover,
    /// The least cost among the complete choices and the bounds of the branches that were cut off.
    least: Cost,
    tries: u32,
}

impl Search<'_> {
    fn choose(&mut self, at: usize, weight: u128, paid: Cost) {
        let Some(&Carrier { limit, cost, stock, .. }) = self.cover.carrier(at) else { return };
        let (limit, stock) = (u128::from(limit), u128::from(stock));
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
            for (&[limit, _, stock], spec) in types.iter().zip(&*fleet.types) {
                let more = |&(carried, cost): &(u64, Cost)| {
                    (0..=stock)
                        .map(move |n| (carried + n * limit, cost + Cost::from(n) * spec.cost))
                };
                choices = choices.iter().flat_map(more).collect();
            }
            let weight = rng.u64(..=choices[choices.len() - 1].0);
            let enough = choices.iter().filter(|(carried, _)| *carried >= weight);
            let least = enough.map(|(_, cost)| *cost).min().unwrap();
            let limits: Vec<u64> = types.iter().map(|own| own[0]).collect();
            let cost = Cover::by_cost(&fleet, &limits, fleet.cost_step()).cost(weight.into());
            assert!(cost <= least, "{types:?}, {weight}");
            equal += u32::from(cost == least);
        }
        assert!(equal >= 995, "{equal}");
    }
}
