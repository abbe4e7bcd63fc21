//! The order in which a round places its free items, and the bundles that it keeps together.

use std::cmp::Reverse;

use ordered_float::OrderedFloat;
use smallvec::SmallVec;

use super::annealing::Annealing;
use super::neighbourhood::Member;
use super::strategy::Strategy;
use crate::constraints::Fill;
use crate::model::{Key, Moment};

/// The items that are tried as company for the most urgent one.
const COMPANIONS: usize = 64;

/// Items in the order in which they are placed.
type Bundle = SmallVec<[usize; 6]>;

impl Annealing<'_> {
    /// Makes the free items a stack, and gives the items of each bundle one number.
    pub(super) fn sort_free(&mut self, strategy: Strategy) {
        let mut free = std::mem::take(&mut self.free);
        (1..free.len()).rev().for_each(|at| free.swap(at, self.random.below(at + 1)));
        if strategy.is_largest_first {
            free.sort_by_key(|member| OrderedFloat(self.area.members[*member].weight));
        }
        if strategy.is_by_deadline {
            free.sort_by_cached_key(|member| Reverse(self.deadline(*member)));
            self.area.work += 40 * free.len() as u64;
        }
        if let Some(rule) = strategy.bundled_by {
            let bundles = self.bundles(&free, rule, strategy);
            free.clear();
            for (bundle, number) in bundles.iter().zip(1..) {
                bundle.iter().for_each(|member| self.area.members[*member].bundle = number);
                free.extend(bundle.iter().rev());
            }
            self.area.work += 60 * free.len() as u64;
        }
        if strategy.is_dearest_first {
            // Rates within a quarter of each other count as equal, so that such items keep their
            // order.
            let rate = |own: &Member| (own.penalty / own.weight.max(1e-20)).to_bits() >> 21;
            free.sort_by_key(|member| rate(&self.area.members[*member]));
        }
        self.area.work += 100 + 20 * free.len() as u64;
        self.free = free;
    }

    fn deadline(&self, member: usize) -> Moment {
        self.area.shapes[member].deadline(self.area.fleet).unwrap_or(Moment::MAX)
    }

    /// The items of a stack by their value under a rule, as a stack of bundles.
    fn bundles(&mut self, free: &[usize], rule: u8, strategy: Strategy) -> Vec<Bundle> {
        let value = |member: usize| self.area.shapes[member].value(rule);
        let mut valued: SmallVec<[(Option<Key>, usize); 16]> =
            free.iter().map(|member| (value(*member), *member)).collect();
        valued.sort_by_key(|(value, _)| *value);
        let (without, valued) = valued.split_at(valued.partition_point(|(key, _)| key.is_none()));

        let mut bundles = Vec::new();
        for alike in valued.chunk_by(|a, b| a.0 == b.0) {
            let mut alike: Bundle = alike.iter().map(|(_, member)| *member).collect();
            while strategy.is_by_deadline && alike.len() > 1 {
                bundles.push(self.take_company(&mut alike));
            }
            alike.reverse();
            bundles.extend(Some(alike).filter(|rest| !rest.is_empty()));
        }
        bundles.sort_by_cached_key(|bundle| {
            let weight = bundle.iter().map(|member| self.area.members[*member].weight).sum();
            OrderedFloat(if strategy.is_largest_first { weight } else { self.random.unit() })
        });
        bundles.splice(..0, without.iter().map(|(_, member)| Bundle::from_elem(*member, 1)));
        if strategy.is_by_deadline {
            bundles.sort_by_cached_key(|bundle| Reverse(self.deadline(bundle[0])));
        }
        bundles
    }

    /// Takes the top item off a stack, with those that could join it in the last bin that suits it.
    fn take_company(&mut self, stack: &mut Bundle) -> Bundle {
        let (area, mut fill) = (&self.area, Fill::default());
        let mut company = Bundle::from_iter(stack.pop());
        let suited = (0..area.kinds.len()).filter(|kind| area.suits(*kind, company[0]));
        let last = suited
            .map(|kind| &area.kinds[kind])
            .max_by_key(|kind| (OrderedFloat(kind.valuation.capacity.sum()), kind.index));
        let tried = stack.len().saturating_sub(COMPANIONS)..stack.len();
        let work = 4 * area.kinds.len() + 30 * tried.len();
        if let Some(kind) = last {
            fill.add(area.fleet, &area.shapes[company[0]]);
            for at in tried.rev() {
                if fill.admits(kind.hold, &area.shapes[stack[at]]) {
                    fill.add(area.fleet, &area.shapes[stack[at]]);
                    company.push(stack.remove(at));
                }
            }
        }
        self.area.work += work as u64;
        company
    }
}
