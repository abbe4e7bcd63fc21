//! Holds an outcome's figures and a state to the floor.

use std::collections::{BTreeMap, BTreeSet};

use restow::{Bin, Item, Outcome, Size, State};

use super::fleet::number;
use super::{Checker, millionths};

impl Checker {
    /// What a bin costs, with its fees.
    pub fn charge(&self, bin: u64) -> i64 {
        self.fleet.cost(self.type_of(bin).unwrap()) + self.fleet.fees(&self.contents(bin))
    }

    /// Of the bins, their fees and the waiting items.
    fn cost(&self) -> i64 {
        let has_fees = self.settings.rules().iter().any(|rule| rule.cost.is_some());
        let fees =
            self.bins.keys().filter(|_| has_fees).map(|bin| self.fleet.fees(&self.contents(*bin)));
        let bins = self.types.values().map(|index| self.fleet.cost(*index));
        let is_any_waiting =
            self.items.len() > self.bins.values().map(BTreeSet::len).sum::<usize>();
        let waiting =
            self.items.iter().take_while(|_| is_any_waiting).filter(|(_, (_, bin))| *bin == 0);
        bins.chain(fees).chain(waiting.filter_map(|(id, _)| self.goods[id].penalty)).sum()
    }

    pub(super) fn check_figures(&self, outcome: &Outcome) -> Result<(), String> {
        require!(outcome.bins == self.bins.len() as u64, "{} bins are in use", self.bins.len());
        // What the fullest dimension needs, if a bin of each type counts for this much.
        let volume = |each: &dyn Fn(usize) -> i64| {
            let needs = (0..self.spans.len()).filter_map(|at| {
                let holding =
                    (0..self.fleet.types.len()).filter(|index| self.fleet.span(*index, at) > 0);
                holding
                    .map(|index| {
                        (self.spans[at] as u128 * each(index) as u128)
                            .div_ceil(self.fleet.span(index, at) as u128)
                            as i64
                    })
                    .min()
            });
            needs.max().unwrap_or(0)
        };
        require!(
            (volume(&|_| 1) as u64..=outcome.bins).contains(&outcome.lower_bound),
            "the lower bound is out of range"
        );
        let cost = self.is_typed().then(|| self.cost());
        let bound = outcome.cost_bound.map(millionths);
        require!(outcome.cost.map(millionths) == cost, "the cost is {cost:?}");
        let least = cost.map(|_| volume(&|index| self.fleet.cost(index)));
        require!((least..=cost).contains(&bound), "the bound on the cost is out of range");
        let has_gap =
            if self.is_typed() { cost > bound } else { outcome.bins > outcome.lower_bound };
        require!(outcome.gap_reason.is_some() == has_gap, "a gap needs a reason");
        Ok(())
    }

    pub fn compare(&self, state: &State) -> Result<(), String> {
        let items = || state.packing.iter().flat_map(|bin| &bin.items).chain(&state.waiting);
        let places: BTreeMap<_, _> =
            items().map(|item| (item.id.to_string(), (millionths(item.size), item.bin))).collect();
        let pinned: BTreeSet<_> =
            items().filter(|item| item.pinned).map(|item| item.id.to_string()).collect();
        let sealed: BTreeSet<_> =
            state.packing.iter().filter(|bin| bin.sealed).map(|bin| bin.bin).collect();
        require!(
            places == self.items && pinned == self.pinned && sealed == self.sealed,
            "the packings differ"
        );
        require!(
            state
                .packing
                .iter()
                .all(|bin| millionths(bin.load) == self.sizes(bin.bin).sum::<i64>()),
            "the loads differ"
        );
        require!(state.settings == self.settings, "the settings differ");
        let split = self.places().into_iter().filter(|(_, bins)| bins.len() > 1);
        require!(self.split(&state.split).into_iter().eq(split), "the split groups differ");
        let figures = &state.statistics;
        let several = |own: &[i64], shown: &[Size]| {
            shown
                .iter()
                .map(|size| millionths(*size))
                .eq(own.iter().copied().filter(|_| own.len() > 1))
        };
        require!(
            items().all(|item| item.attributes.labels == self.goods[item.id.as_str()].labels
                && several(&self.goods[item.id.as_str()].sizes, &item.sizes))
                && several(&self.earned, &figures.turnovers)
                && several(&self.moved, &figures.moved_sizes),
            "the sizes or labels differ"
        );
        let has_its_service = |item: &Item| {
            let own = &self.goods[item.id.as_str()];
            [&item.attributes.ready, &item.attributes.due].map(|time| time.as_ref().map(number))
                == [own.ready, own.due]
                && [item.attributes.penalty, item.attributes.move_cost]
                    .map(|price| price.map(millionths))
                    == [own.penalty, own.move_cost]
        };
        let has_its_window = |bin: &Bin| {
            let (ready, due) = bin.window.clone().map_or((None, None), |own| (own.ready, own.due));
            let shown =
                (ready.as_ref().map_or(f64::MIN, number), due.as_ref().map_or(f64::MAX, number));
            let leaves = self.fleet.leaves(self.type_of(bin.bin).unwrap());
            let (first, last) = self.fleet.window(leaves, &self.contents(bin.bin));
            let dues = self.contents(bin.bin).into_iter().filter_map(|item| item.due);
            let met = dues.filter(|due| *due >= first.max(self.last_release));
            shown == (first, met.filter(|_| bin.sealed && leaves.is_none()).fold(last, f64::min))
        };
        require!(
            items().all(has_its_service)
                && state.packing.iter().all(has_its_window)
                && figures.waiting_items == state.waiting.len() as u64
                && figures.move_cost.map_or(0, millionths) == self.move_cost,
            "the times or prices differ"
        );
        let name = |bin: u64| Some(self.fleet.types[*self.types.get(&bin)?].name.clone());
        let stock =
            self.fleet.types.iter().filter(|_| self.is_typed()).map(|own| (&own.name, own.stock));
        require!(
            state.packing.iter().all(|bin| bin.bin_type == name(bin.bin))
                && stock.eq(figures
                    .stock
                    .iter()
                    .map(|stock| (&stock.bin_type.name, stock.bin_type.stock))),
            "the types or the stock differ"
        );
        require!(
            (figures.seq, millionths(figures.turnover), millionths(figures.moved_size))
                == (self.seq, self.earned[0], self.moved[0]),
            "the figures differ"
        );
        Ok(())
    }
}
