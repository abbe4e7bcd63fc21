//! The filling operator: packs the free items one bin at a time. Each next item is the one that is nearest
//! to the room that is left, as in the norm-based rule of Panigrahy, Talwar, Uyeda and Wieder (2011).

use super::annealing::Annealing;
use super::neighbourhood::Member;
use super::strategy::Strategy;
use crate::constraints::Sieve;
use crate::model::Shares;

/// It asks each kind about each item, so it is left out where there are more than this.
pub(super) const MOST_KINDS: usize = 128;
/// A bin chooses from so many items, divided by those in a usual bin. Beyond that, it takes one sample after another.
const MOST_CHOICES: f32 = 32_768.0;

#[derive(Clone, Copy)]
struct Candidate {
    size: Shares,
    marks: Sieve,
    /// The lowest rate at which any kind carries it.
    rate: f32,
    member: usize,
}

impl Annealing<'_> {
    pub(super) fn fill_bins(&mut self, strategy: Strategy) {
        self.sort_free(strategy);
        let area = &self.area;
        let rate = |kind: usize| area.kinds[kind].valuation.rate();
        let candidate = |&member: &usize| {
            let suited = (0..area.kinds.len()).filter(|kind| area.suits(*kind, member));
            let rate = suited.map(rate).fold(f32::MAX, f32::min);
            let Member { size, marks, .. } = area.members[member];
            Candidate { size, marks, rate, member }
        };
        let mut left = Vec::from_iter(self.free.iter().map(candidate));
        self.area.work += 10 * (left.len() * area.kinds.len()) as u64;
        let crowd = self.area.values.packing.crowd();
        let (mut homeless, mut fitting) = (Vec::new(), Vec::new());
        self.free.clear();
        while let Some(Candidate { member, .. }) = left.pop() {
            let Some(bin) = self.new_bin(member, strategy) else {
                homeless.push(member);
                continue;
            };
            self.area.put(member, bin);
            let samples = 1 + (left.len() as f32 * crowd / MOST_CHOICES) as usize;
            for sample in 0..samples.min(left.len()) {
                fitting.clear();
                fitting.extend(left[sample..].iter().step_by(samples));
                while let Some(next) = self.nearest(bin, &mut fitting) {
                    self.area.put(next, bin);
                }
            }
            left.retain(|own| self.area.members[own.member].bin != bin);
        }
        self.free = homeless;
    }

    /// The best candidate for a bin. It drops those that no longer fit.
    fn nearest(&mut self, bin: usize, candidates: &mut Vec<Candidate>) -> Option<usize> {
        let (area, weights) = (&self.area, self.area.values.weights);
        let valuation = &area.kind_of(bin).valuation;
        let (room, own_rate) = (area.rooms[area.bins[bin].position], valuation.rate());
        let space = room.space;
        let (mut best, mut most, mut work) = (None, f32::MIN, 4 * candidates.len() as u64);
        candidates.retain(|&Candidate { size, marks, rate, member }| {
            if !room.may_take(size, marks) || area.members[member].bin == bin {
                return false;
            }
            // How far the square of the room falls. A dear bin is kept for the items that need it.
            let need = 1.0 - 2.0 * (1.0 - rate / own_rate).clamp(0.0, 0.49);
            let gain = (size * weights).dot(space + space - size) * need * need;
            if gain > most {
                work += 30;
                if !area.admits(bin, member) {
                    return false;
                }
                let gain = gain - area.insertion_cost(bin, member) * (space * weights).dot(space);
                if gain > most {
                    (best, most) = (Some(member), gain);
                }
            }
            true
        });
        self.area.work += work;
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::Mix;
    use crate::solver::operators::{Focus, Search};
    use crate::solver::testing::*;

    #[test]
    fn it_completes_each_bin_with_the_largest_item_that_fits() {
        let (packing, mix) = (packing(&[&[30], &[70], &[35], &[60], &[45], &[40]]), Mix::default());
        let values = values(&packing, &mix);
        let job = Search::default().job(&values, Focus::default(), 9, &mut Default::default());
        let found = job.run(&values, terms(&values, 9), |own| {
            let before = own.area.objective;
            (0..6).for_each(|member| own.free(member));
            own.fill_bins(Strategy { is_largest_first: true, ..Strategy::default() });
            assert!(own.free.is_empty());
            own.conclude(before, true);
        });
        assert_eq!(loads_after(&packing, &found.saving.unwrap()), [100, 100, 80]);
    }
}
