//! The ruin operator (Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, 2000): takes a few items out of
//! their bins. It prefers bins that are inefficient or have just changed, and items that are related as in Shaw (1998).

use super::annealing::Annealing;
use super::choice::affinities;
use super::neighbourhood::DOCK;
use crate::model::Key;
use crate::tuning::TUNING;

/// The most bins that one round takes items from, and the most that it takes from each unless it
/// takes all or a whole affinity's.
const MOST_BINS: usize = 4;
const FEW: usize = 4;
/// A bin of more items than this is emptied the more rarely, since that takes the more work.
const CROWD: f32 = 12.0;
/// The chances that a round starts from the incoming item, and else from a bin that has just changed.
const AT_THE_INCOMING: f32 = 0.2;
const AT_A_CHANGE: f32 = 0.3;

impl Annealing<'_> {
    pub(super) fn ruin(&mut self) {
        let area = &mut self.area;
        self.free.append(&mut area.docked);
        if !area.optional.is_empty() && self.random.chance(TUNING.calling) {
            self.call_waiting();
        }
        let area = &self.area;
        let incoming = area.incoming.filter(|_| self.random.chance(AT_THE_INCOMING));
        let first = match incoming.filter(|member| area.members[*member].bin != DOCK) {
            Some(member) => Some(member),
            None if area.changed > 0 && self.random.chance(AT_A_CHANGE) => {
                let bin = self.random.below(area.changed);
                self.random.pick(&area.bins[bin].members)
            }
            None if !self.free.is_empty() && self.random.chance(0.5) => None,
            None => {
                let tries = 1 + self.random.below(self.area.open.len() / 2 + 2);
                self.inefficient_bin(tries)
                    .and_then(|bin| self.random.pick(&self.area.bins[bin].members))
            }
        };
        let anchor = first.or(self.free.first().copied());
        let affinity =
            anchor.filter(|_| self.area.is_constrained && self.random.chance(TUNING.related_ruin));
        let affinity = affinity.and_then(|member| {
            self.random.pick(&affinities(self.area.values.packing, &self.area.shapes[member]))
        });

        let mut bins = self.random.below(MOST_BINS);
        if let Some(member) = first {
            let bin = self.area.members[member].bin;
            self.free(member);
            self.take_from(bin, TUNING.whole_ruin, affinity);
        }
        if let Some(affinity) = affinity {
            for _ in 0..=self.random.below(2) {
                self.listed_bin(affinity)
                    .into_iter()
                    .for_each(|bin| self.take_from(bin, 0.0, Some(affinity)));
            }
            bins /= 2;
        }
        for _ in 0..bins {
            let tries = 1 + self.random.below(3);
            let related = anchor.filter(|_| self.area.is_constrained && self.random.chance(0.5));
            let bin = related
                .and_then(|member| self.related_bin(member))
                .or_else(|| self.inefficient_bin(tries));
            bin.into_iter().for_each(|bin| self.take_from(bin, TUNING.whole_ruin / 2.0, None));
        }
    }

    pub(super) fn free(&mut self, member: usize) {
        self.area.take(member);
        self.free.push(member);
    }

    pub(super) fn free_all(&mut self, bin: usize) {
        while let Some(&member) = self.area.bins[bin].members.last() {
            self.free(member);
        }
    }

    /// The least efficient of so many open bins.
    pub(super) fn inefficient_bin(&mut self, tries: usize) -> Option<usize> {
        let area = &mut self.area;
        area.work += 6 * tries as u64;
        let efficiency = |bin: usize| {
            (area.values.efficiency(&area.kind_of(bin).valuation, area.bins[bin].load), bin)
        };
        let drawn = (0..tries).filter_map(|_| self.random.pick(&area.open)).map(efficiency);
        drawn.reduce(|a, b| if b.0 < a.0 { b } else { a }).map(|(_, bin)| bin)
    }

    /// An open bin in one of the constraints' lists.
    fn listed_bin(&mut self, list: Key) -> Option<usize> {
        let (area, mut tried) = (&self.area, 0);
        let found = self.random.round(area.open.len()).map(|at| area.open[at]).find(|bin| {
            let mut is_listed = false;
            area.bins[*bin].fill.lists(area.kind_of(*bin).hold, |key| is_listed |= key == list);
            tried += 1;
            is_listed
        });
        self.area.work += 10 * tried;
        found
    }

    fn related_bin(&mut self, member: usize) -> Option<usize> {
        let affinity =
            self.random.pick(&affinities(self.area.values.packing, &self.area.shapes[member]))?;
        self.listed_bin(affinity)
    }

    /// Frees all of a bin's items with the chance `whole`. Otherwise it frees those with one affinity, or a
    /// few. What is left may then change its type.
    fn take_from(&mut self, bin: usize, whole: f32, affinity: Option<Key>) {
        let Some(member) = self.random.pick(&self.area.bins[bin].members) else { return };
        let count = self.area.bins[bin].members.len();
        let ease = (CROWD / count as f32).min(1.0);
        let own = || affinities(self.area.values.packing, &self.area.shapes[member]);
        let affinity = affinity.or_else(|| {
            (self.area.is_constrained && self.random.chance(TUNING.related_ruin * ease))
                .then(own)
                .and_then(|own| self.random.pick(&own))
        });

        if self.random.chance(whole * ease) {
            self.free_all(bin);
        } else if let Some(affinity) = affinity {
            for at in (0..count).rev() {
                let (member, mut is_related) = (self.area.bins[bin].members[at], false);
                self.area.shapes[member]
                    .affinities(self.area.fleet, |key| is_related |= key == affinity);
                if is_related {
                    self.free(member);
                }
            }
            self.area.work += 8 * count as u64;
        } else {
            for _ in 0..=self.random.below(FEW) {
                self.random
                    .pick(&self.area.bins[bin].members)
                    .into_iter()
                    .for_each(|member| self.free(member));
            }
        }
        if self.area.kinds.len() > 1 && self.random.chance(TUNING.retyping * ease) {
            let others = self.random.round(self.area.kinds.len()).take(16);
            others
                .into_iter()
                .find(|kind| self.may_become(bin, *kind))
                .into_iter()
                .for_each(|kind| self.retype(bin, kind));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::bound::Mix;
    use crate::solver::operators::{Focus, Search};
    use crate::solver::testing::*;

    #[test]
    fn it_frees_items_that_are_not_pinned_and_most_often_those_of_the_emptiest_bin() {
        let (mut packing, mix) =
            (packing(&[&[95], &[95], &[95], &[95], &[10], &[95]]), Mix::default());
        packing.set_pinned(5, true);
        let (values, mut search, mut freed) = (values(&packing, &mix), Search::default(), [0; 6]);
        for _ in 0..200 {
            let job = search.job(&values, Focus::default(), 9, &mut Default::default());
            job.run(&values, terms(&values, 9), |own| {
                own.ruin();
                own.free.iter().for_each(|at| freed[own.area.members[*at].handle as usize] += 1);
            });
        }
        assert!(freed[..4].iter().all(|full| (1..freed[4] * 3 / 4).contains(full)), "{freed:?}");
        assert_eq!(freed[5], 0);
    }
}
