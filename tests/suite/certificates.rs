//! What a certificate of a pool with bin types proves, worked out from the docs as a sceptical user
//! would. It shares no code with the product.

use std::collections::BTreeMap;

use restow::{Certificate, Class, Settings, Tariff};

use crate::checker::{Checker, Fleet, Goods, millionths};
use crate::freight_bounds::subset;

type Items<'a> = [&'a Goods];
/// What a bin of each type counts for.
type Measure<'a> = &'a dyn Fn(usize) -> i64;

pub struct Sceptic<'a> {
    fleet: &'a Fleet,
    settings: &'a Settings,
    /// Those that need a bin, and those that may wait.
    items: Vec<&'a Goods>,
    optional: Vec<&'a Goods>,
    lower_bound: i64,
}

fn by_value<'a>(items: &Items<'a>, label: &str) -> Vec<Vec<&'a Goods>> {
    let mut groups = BTreeMap::<&String, Vec<&Goods>>::new();
    for (item, value) in items.iter().filter_map(|item| Some((*item, item.labels.get(label)?))) {
        groups.entry(value).or_default().push(item);
    }
    groups.into_values().collect()
}

fn ceiling(amount: i64, each: i64) -> i64 {
    (amount + each - 1) / each
}

impl<'a> Sceptic<'a> {
    pub fn new(checker: &'a Checker, settings: &'a Settings, lower_bound: i64) -> Sceptic<'a> {
        Sceptic {
            fleet: &checker.fleet,
            settings,
            items: checker.goods.values().filter(|goods| goods.penalty.is_none()).collect(),
            optional: checker.goods.values().filter(|goods| goods.penalty.is_some()).collect(),
            lower_bound,
        }
    }

    pub fn bins(&self, certificate: &Certificate) -> i64 {
        self.proven(certificate, &|_| 1)
    }

    /// Costs are whole numbers.
    pub fn cost(&self, certificate: &Certificate) -> i64 {
        self.proven(certificate, &|index| self.fleet.cost(index) / 1_000_000)
    }

    fn proven(&self, certificate: &Certificate, cost: Measure<'_>) -> i64 {
        let items = &self.items[..];
        match certificate {
            Certificate::Volume => self.by_volume(items, cost),
            Certificate::Large => self.large(items),
            Certificate::Windows => self.windows(items),
            Certificate::Penalties { dimension, .. } => self.by_penalties(*dimension).ceil() as i64,
            Certificate::Types => self.disjoint(items),
            Certificate::Bins => self.carry(self.lower_bound.into(), |_| 1, cost),
            Certificate::Rule { label, .. } => {
                let values = by_value(items, label).len() as i64;
                let by_values = self.max_values(label).map_or(0, |most| ceiling(values, most));
                by_values.max(self.commonest(items, label))
            }
            Certificate::Visits { label, .. } => self.visits(items, label, &[]),
            Certificate::Prices { limit, prices, dimension, .. } => {
                let weight = |item: &&Goods| {
                    let price = prices
                        .iter()
                        .rfind(|price| millionths(price.size) <= item.sizes[*dimension]);
                    price.map_or(0, |price| price.weight as i64)
                };
                let weights: Vec<i64> = items.iter().map(weight).collect();
                self.assert_limits(&weights, &vec![*limit; self.fleet.types.len()]);
                ceiling(weights.iter().sum(), *limit as i64)
            }
            Certificate::Classes { limits, classes, .. } => {
                self.by_classes(items, limits, classes, cost)
            }
            Certificate::Fluid { tariffs, per_bin, .. } => {
                self.by_tariffs(items, tariffs, *per_bin, self.lower_bound, cost)
            }
            Certificate::Parts { label, limits, classes, tariffs, per_bin, .. } => {
                assert_eq!(self.max_values(label), Some(1));
                let alone = |own: &Vec<&Goods>| {
                    let (simple, bins) =
                        self.alone(own, limits, classes, self.need(own, &[label]), cost);
                    let fluid = || self.by_tariffs(own, tariffs, *per_bin, bins, cost);
                    if tariffs.is_empty() { simple } else { simple.max(fluid()) }
                };
                by_value(items, label).iter().map(alone).sum()
            }
            Certificate::Unsuited { bin_type, .. } => {
                let index = self.fleet.find(bin_type).unwrap();
                let mut unsuited = items.to_vec();
                unsuited.retain(|item| self.fleet.misfit(index, &[item]).is_some());
                let bins = self.need(&unsuited, &[]);
                self.carry(bins.into(), |other| (other != index).into(), cost)
                    + self.carry((self.lower_bound - bins).into(), |_| 1, cost)
            }
            other => panic!("{other:?}"),
        }
    }

    /// The cost and the bins of one value's items.
    fn alone(
        &self,
        own: &Items<'_>,
        limits: &[u64],
        classes: &[Class],
        bins: i64,
        cost: Measure<'_>,
    ) -> (i64, i64) {
        let need = |cost: Measure<'_>| {
            self.by_volume(own, cost).max(self.by_classes(own, limits, classes, cost))
        };
        let bins = bins.max(need(&|_| 1));
        (need(cost).max(self.carry(bins.into(), |_| 1, cost)), bins)
    }

    /// The least that whole bins in stock cost, if they are to carry a weight between them.
    fn carry(&self, weight: i128, limit: impl Fn(usize) -> i128, cost: Measure<'_>) -> i64 {
        // The most that can be carried at each cost.
        let mut carried = vec![0i128];
        for (index, bin_type) in
            self.fleet.types.iter().enumerate().filter(|(index, _)| limit(*index) > 0)
        {
            let (limit, cost) = (limit(index), cost(index) as usize);
            for _ in 0..bin_type.stock.unwrap_or(u64::MAX).min((weight / limit + 1).min(999) as u64)
            {
                carried.resize(carried.len() + cost, carried[carried.len() - 1]);
                (cost..carried.len()).rev().for_each(|paid| {
                    carried[paid] = carried[paid].max(carried[paid - cost] + limit)
                });
            }
        }
        carried.iter().position(|carried| *carried >= weight).unwrap() as i64
    }

    fn dimensions(&self) -> std::ops::Range<usize> {
        0..self.settings.capacities().len()
    }

    fn largest(&self, dimension: usize) -> i64 {
        (0..self.fleet.types.len()).map(|index| self.fleet.span(index, dimension)).max().unwrap()
    }

    fn by_volume(&self, items: &Items<'_>, cost: Measure<'_>) -> i64 {
        let need = |at| {
            self.carry(
                self.fleet.spans(items, at).into(),
                |index| self.fleet.span(index, at).into(),
                cost,
            )
        };
        self.dimensions().map(need).max().unwrap()
    }

    fn large(&self, items: &Items<'_>) -> i64 {
        let large = |at| {
            items.iter().filter(|item| 2 * self.fleet.spans(&[item], at) > self.largest(at)).count()
        };
        self.dimensions().map(large).max().unwrap() as i64
    }

    /// The lists are gone through by their last type.
    fn disjoint(&self, items: &Items<'_>) -> i64 {
        let sorted = |item: &&Goods| {
            Vec::from_iter(std::collections::BTreeSet::from_iter(item.types.clone()))
        };
        let mut lists: Vec<Vec<String>> =
            items.iter().map(sorted).filter(|types| !types.is_empty()).collect();
        lists.sort_by_key(|types| {
            (types.iter().map(|name| self.fleet.find(name)).max(), types.clone())
        });
        let mut chosen: Vec<&Vec<String>> = Vec::new();
        for types in &lists {
            chosen.extend(
                chosen
                    .iter()
                    .all(|other| other.iter().all(|name| !types.contains(name)))
                    .then_some(types),
            );
        }
        chosen.len() as i64
    }

    /// They are gone through by their last time.
    fn windows(&self, items: &Items<'_>) -> i64 {
        let mut windows = Vec::from_iter(items.iter().map(|item| self.fleet.window(None, &[item])));
        windows.sort_by(|a, b| a.1.total_cmp(&b.1));
        let count = |(count, end): (i64, f64), (first, last): (f64, f64)| {
            if count == 0 || first > end { (count + 1, last) } else { (count, end) }
        };
        windows.into_iter().fold((0, 0.0), count).0
    }

    fn by_penalties(&self, at: usize) -> f64 {
        let bins = self.fleet.types.iter().enumerate().map(|(index, own)| {
            (self.fleet.cost(index), self.fleet.span(index, at), own.stock.unwrap_or(1_000))
        });
        let waiting = self
            .optional
            .iter()
            .map(|item| (item.penalty.unwrap(), self.fleet.spans(&[item], at), 1));
        let rate = |(cost, span, times): (i64, i64, u64)| {
            (cost as f64 / span as f64, span as f64 * times as f64)
        };
        let mut carriers = Vec::from_iter(bins.chain(waiting).filter(|own| own.1 > 0).map(rate));
        carriers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left =
            (self.fleet.spans(&self.items, at) + self.fleet.spans(&self.optional, at)) as f64;
        let pay = |(rate, holds): (f64, f64)| {
            let carried = holds.min(left);
            left -= carried;
            rate * carried / 1e6
        };
        carriers.into_iter().map(pay).sum::<f64>() - 1e-9
    }

    /// What `fee_bound` stands for.
    pub fn fees(&self) -> i64 {
        let fees = self.settings.rules().iter().map(|rule| {
            let values = by_value(&self.items, &rule.label);
            let visits: i64 = values.iter().map(|own| self.need(own, &[&rule.label])).sum();
            rule.cost.map_or(0, millionths) / 1_000_000 * visits
        });
        fees.sum()
    }

    fn max_values(&self, label: &str) -> Option<i64> {
        self.settings.rules().iter().find(|rule| rule.label == label)?.max_values.map(i64::from)
    }

    fn commonest(&self, items: &Items<'_>, label: &str) -> i64 {
        let most = self
            .settings
            .rules()
            .iter()
            .find(|rule| rule.label == label)
            .and_then(|rule| rule.max_items);
        let commonest = by_value(items, label).iter().map(Vec::len).max().unwrap_or(0);
        most.map_or(0, |most| ceiling(commonest as i64, most.into()))
    }

    /// The bins that some items need, which are alike in these labels.
    fn need(&self, items: &Items<'_>, alike: &[&str]) -> i64 {
        let by_size =
            self.dimensions().map(|at| ceiling(self.fleet.spans(items, at), self.largest(at)));
        let by_rule = self.settings.rules().iter().map(|rule| {
            let may_split = alike.len() < 2 && !alike.contains(&&*rule.label);
            self.commonest(items, &rule.label).max(if may_split {
                self.visits(items, &rule.label, alike)
            } else {
                0
            })
        });
        by_size
            .chain(by_rule)
            .chain([self.large(items), self.disjoint(items), self.windows(items), 1])
            .max()
            .unwrap()
    }

    fn visits(&self, items: &Items<'_>, label: &str, alike: &[&str]) -> i64 {
        let alike = [alike, &[label]].concat();
        let visits = || by_value(items, label).iter().map(|own| self.need(own, &alike)).sum();
        self.max_values(label).map_or(0, |most| ceiling(visits(), most))
    }

    fn by_tariffs(
        &self,
        items: &Items<'_>,
        tariffs: &[Tariff],
        per_bin: u64,
        bins: i64,
        cost: Measure<'_>,
    ) -> i64 {
        if tariffs.is_empty() {
            return 0;
        }
        let weigh = |tariff: &Tariff, span: &dyn Fn(usize) -> i64| -> i128 {
            let parts =
                |at: usize| i128::from(span(at)) * 10_000_000 / i128::from(self.largest(at));
            self.dimensions().map(|at| parts(at) * i128::from(tariff.rates[at])).sum()
        };
        let limit = |index: usize| {
            let tariff =
                tariffs.iter().find(|tariff| tariff.types.contains(&self.fleet.types[index].name));
            weigh(tariff.unwrap(), &|at| self.fleet.span(index, at)) + i128::from(per_bin)
        };
        let weight = |item: &&Goods| {
            let takes = |name: &String| {
                let timeless = Goods { ready: None, due: None, ..(*item).clone() };
                self.fleet.misfit(self.fleet.find(name).unwrap(), &[&timeless]).is_none()
            };
            let open = tariffs.iter().filter(|tariff| tariff.types.iter().any(takes));
            open.map(|tariff| weigh(tariff, &|at| self.fleet.spans(&[item], at))).min().unwrap()
        };
        self.carry(
            items.iter().map(weight).sum::<i128>() + i128::from(per_bin) * i128::from(bins),
            limit,
            cost,
        )
    }

    /// `own` are all of the items, or one value's.
    fn by_classes(
        &self,
        own: &Items<'_>,
        limits: &[u64],
        classes: &[Class],
        cost: Measure<'_>,
    ) -> i64 {
        let mut left: Vec<u64> = classes.iter().map(|class| class.items).collect();
        let mut weigh = |item: &&Goods| {
            let mut types = item.types.clone();
            types.sort();
            let is_of = |class: &Class| {
                class.sizes.iter().zip(&item.sizes).all(|(least, size)| millionths(*least) <= *size)
                    && (&class.labels, &class.types) == (&item.labels, &types)
            };
            classes.iter().rposition(is_of).filter(|at| left[*at] > 0).map_or(0, |at| {
                left[at] -= 1;
                classes[at].weight as i64
            })
        };
        let weights: Vec<i64> = self.items.iter().map(&mut weigh).collect();
        assert!(left.iter().all(|left| *left == 0), "a class has items that are not there");
        self.assert_limits(&weights, limits);
        let is_own = |(item, _): &(&&Goods, &i64)| own.iter().any(|own| std::ptr::eq(*own, **item));
        let weight: i64 =
            self.items.iter().zip(&weights).filter(is_own).map(|(_, weight)| weight).sum();
        self.carry(
            weight.into(),
            |index| limits.get(index).map_or(0, |limit| (*limit).into()),
            cost,
        )
    }

    /// No bin can weigh more than its limit.
    fn assert_limits(&self, weights: &[i64], limits: &[u64]) {
        for bits in 0..if limits.is_empty() { 0 } else { 1 << weights.len() } {
            let weight: i64 =
                (0..weights.len()).filter(|at| bits >> at & 1 == 1).map(|at| weights[at]).sum();
            for (index, limit) in limits.iter().enumerate() {
                assert!(
                    weight <= *limit as i64
                        || self.fleet.misfit(index, &subset(&self.items, bits)).is_some()
                );
            }
        }
    }
}
