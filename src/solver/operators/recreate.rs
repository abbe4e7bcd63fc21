//! The recreate operator: inserts each free item where the value rises least. It overlooks a bin now
//! and then, which Christiaens and Vanden Berghe (2020) call a blink.

use smallvec::SmallVec;

use super::annealing::Annealing;
use super::departure::LATE;
use super::neighbourhood::{Bin, DOCK, Member};
use super::strategy::Strategy;
use crate::model::Shares;

/// The items looked at for one ejection.
const EJECTABLE: usize = 96;

impl Annealing<'_> {
    pub(super) fn recreate(&mut self, mut strategy: Strategy) {
        if strategy.is_bin_by_bin {
            self.fill_bins(strategy);
        }
        self.sort_free(strategy);
        while let Some(&member) = self.free.last() {
            let bundle = self.area.members[member].bundle;
            let is_alike =
                |other: &&usize| bundle > 0 && self.area.members[**other].bundle == bundle;
            if let count @ 2.. = self.free.iter().rev().take_while(is_alike).count() {
                self.place_bundle(count, strategy);
                continue;
            }
            self.free.pop();
            self.area.members[member].bundle = 0;
            let Member { size, penalty, price, .. } = self.area.members[member];
            let ceiling = if strategy.is_bold { f32::INFINITY } else { penalty + price };
            let bin = self
                .best_bin(member, None, size, strategy.blink, ceiling.min(self.ceiling(member)))
                .or_else(|| {
                    strategy.ejections = strategy.ejections.checked_sub(1)?;
                    self.eject_for(member)
                });
            match bin
                .or_else(|| self.new_bin(member, strategy))
                .or_else(|| self.best_bin(member, None, size, 0.0, penalty + price))
            {
                Some(bin) => self.area.put(member, bin),
                None => self.area.strand(member),
            }
        }
        if self.area.kinds.len() > 1 {
            self.changed_bins().into_iter().for_each(|bin| self.improve_type(bin));
        }
        if !self.area.optional.is_empty() {
            self.changed_bins().into_iter().for_each(|bin| self.drop_if_unpaid(bin));
        }
    }

    /// In a release, a new bin goes before one in which something would be late.
    fn ceiling(&self, member: usize) -> f32 {
        let Member { urgency, price, .. } = self.area.members[member];
        if urgency.due + urgency.unready > 0 { LATE / 2.0 + price } else { f32::INFINITY }
    }

    /// Tries to put the last so many free items into one bin. Those that stay are no bundle any more.
    fn place_bundle(&mut self, count: usize, strategy: Strategy) {
        let (start, first) = (self.free.len() - count, self.free[self.free.len() - 1]);
        let mut size = Shares::default();
        for member in &self.free[start..] {
            size += self.area.members[*member].size;
            self.area.members[*member].bundle = 0;
        }
        let last = Some(self.free[start]).filter(|_| strategy.is_by_deadline);
        let found = self.best_bin(first, last, size, strategy.blink, self.ceiling(first));
        let opened = || strategy.opens_for_bundles.then(|| self.new_bin(first, strategy))?;
        let Some(bin) = found.or_else(opened) else { return };
        for at in (start..self.free.len()).rev() {
            if self.area.admits(bin, self.free[at]) {
                self.area.put(self.free.remove(at), bin);
            }
        }
    }

    /// The open bin whose value rises least by this size, of those that admit the item, and `also`
    /// that one. It must rise by less than `least`.
    fn best_bin(
        &mut self,
        member: usize,
        also: Option<usize>,
        size: Shares,
        blink: f32,
        mut least: f32,
    ) -> Option<usize> {
        let area = &self.area;
        let (Member { home, price, urgency, marks, .. }, mut work) =
            (area.members[member], 2 * area.rooms.len() as u64);
        let mut best = None;
        let is_choosy = area.is_constrained && area.kinds.len() > 1;
        for (_, &bin) in
            area.rooms.iter().zip(&area.open).filter(|(room, _)| room.may_take(size, marks))
        {
            let Bin { kind, load, value, .. } = area.bins[bin];
            if is_choosy && !area.suits(kind, member) {
                work += 4;
                continue;
            }
            let rise = area.kinds[kind].value(load + size, area.bins[bin].urgency + urgency)
                - value
                + if bin == home { 0.0 } else { price };
            work += 10;
            if rise < least {
                work += 20;
                if area.admits(bin, member) && also.is_none_or(|other| area.admits(bin, other)) {
                    let rise = rise + area.insertion_cost(bin, member);
                    if rise < least && !self.random.chance(blink) {
                        (best, least) = (Some(bin), rise);
                    }
                }
            }
        }
        self.area.work += work;
        best
    }

    /// An empty bin, of the type with the lowest value for what it can take of the free items.
    pub(super) fn new_bin(&mut self, member: usize, strategy: Strategy) -> Option<usize> {
        let (area, strays) = (&self.area, self.random.chance(strategy.straying));
        let Member { size, home, penalty, urgency, .. } = area.members[member];
        let next = &self.free[self.free.len().saturating_sub(64)..];
        let rest =
            next.iter().fold(Shares::default(), |rest, other| rest + area.members[*other].size);
        let tried = if area.is_constrained { &next[next.len().saturating_sub(8)..] } else { &[] };
        let (mut best, mut work) =
            (None::<(f32, usize)>, 4 * (next.len() + area.kinds.len()) as u64);
        for kind in self.random.round(area.kinds.len()) {
            let (own, valuation) = (&area.kinds[kind], &area.kinds[kind].valuation);
            if own.spare <= 0 || !size.may_fit(valuation.capacity) || !area.suits(kind, member) {
                continue;
            }
            if penalty.is_finite() && !strategy.is_bold && own.value(size, urgency) > penalty {
                continue;
            }
            if strays || area.kinds.len() == 1 {
                best = Some((0.0, kind));
                break;
            }
            let rate = if strategy.is_for_the_pool {
                valuation.rate() - 1e-3 * valuation.capacity.sum()
            } else {
                let suited = tried.iter().filter(|other| area.suits(kind, **other)).count();
                self.rate(kind, member, rest * ((1 + suited) as f32 / (1 + tried.len()) as f32))
            };
            let is_better = |(least, other): (f32, usize)| {
                let is_later = strategy.is_by_deadline && own.index > area.kinds[other].index;
                rate < least || rate == least && is_later
            };
            best = Some((rate, kind)).filter(|_| best.is_none_or(is_better)).or(best);
            work += 40 + 15 * tried.len() as u64;
        }
        self.area.work += work;
        best.map(|(_, kind)| self.area.empty_bin(kind, home))
    }

    /// The value for each unit of weight of a new bin with an item and as much of the rest as fits.
    fn rate(&self, kind: usize, member: usize, rest: Shares) -> f32 {
        let (area, valuation) = (&self.area, &self.area.kinds[kind].valuation);
        let Member { size, home, weight, price, urgency, .. } = area.members[member];
        let excess = rest.zip(valuation.capacity - size, |rest, room| rest / room.max(1e-9)).most();
        let load = size + rest * (1.0 / excess.max(1.0));
        let is_home =
            area.bins.get(home).is_some_and(|home| home.kind == kind && home.fill.count() == 0);
        area.kinds[kind].value(load, urgency) / area.values.weights.dot(load).max(1e-20)
            - if is_home { price / weight.max(1e-20) } else { 0.0 }
    }

    /// Frees items of some bin until it admits this one, and returns the bin. That is the one where a
    /// single lighter item best makes way, or else one that lacks little room.
    fn eject_for(&mut self, member: usize) -> Option<usize> {
        let (area, one_for_one) = (&self.area, self.random.chance(0.7));
        let Member { size, weight, penalty, urgency, .. } = area.members[member];
        let (mut swap, mut nearest, mut seen) =
            (None::<(f32, usize, usize)>, None::<(f32, usize)>, 0);
        for at in self.random.round(area.open.len()) {
            let (bin, room) = (area.open[at], area.rooms[at].space);
            let (Bin { members, load, value, .. }, kind) = (&area.bins[bin], area.kind_of(bin));
            if seen > EJECTABLE {
                break;
            }
            seen += 1;
            if !size.may_fit(kind.valuation.capacity) || !area.suits(area.bins[bin].kind, member) {
                continue;
            }
            let (insertion_cost, mut lighter) =
                (area.insertion_cost(bin, member), Shares::default());
            for other in self.random.round(members.len()).take(EJECTABLE / 6).map(|at| members[at])
            {
                let own = &area.members[other];
                seen += 1;
                if own.weight >= weight && own.penalty >= penalty {
                    continue;
                }
                lighter += own.size;
                if size.may_fit(room + own.size) {
                    let rise = kind.value(
                        *load - own.size + size,
                        area.bins[bin].urgency - own.urgency + urgency,
                    ) - value
                        + insertion_cost
                        + own.weight
                        + if own.home == bin { own.price } else { 0.0 };
                    swap = Some((rise, bin, other))
                        .filter(|_| swap.is_none_or(|(least, ..)| rise < least))
                        .or(swap);
                }
            }
            if size
                .may_fit(room + lighter * (members.len() as f32 / (EJECTABLE / 6) as f32).max(1.0))
            {
                let lack = ((size - room).map(|lack| lack.max(0.0)).dot(area.values.weights)
                    + insertion_cost)
                    * (1.0 + self.random.unit());
                nearest = Some((lack, bin))
                    .filter(|_| nearest.is_none_or(|(least, _)| lack < least))
                    .or(nearest);
            }
        }
        self.area.work += 10 * seen as u64;
        let bin = match swap.filter(|_| one_for_one || nearest.is_none()) {
            Some((_, bin, other)) => {
                self.free(other);
                bin
            }
            None => nearest?.1,
        };
        self.clear_way(bin, member).then_some(bin)
    }

    fn clear_way(&mut self, bin: usize, member: usize) -> bool {
        while !self.area.admits(bin, member) {
            let (area, own) = (&self.area, &self.area.bins[bin]);
            let is_in_the_way = |other: &usize| {
                let (theirs, its) = (&area.members[*other], &area.members[member]);
                (theirs.weight <= its.weight || theirs.penalty < its.penalty)
                    && own.fill.is_blocked_by(
                        area.kind_of(bin).hold,
                        &area.shapes[member],
                        &area.shapes[*other],
                    )
            };
            let Some(other) =
                self.random.round(own.members.len()).map(|at| own.members[at]).find(is_in_the_way)
            else {
                self.area.work += 20 * own.members.len() as u64;
                return false;
            };
            self.area.work += 60;
            self.free(other);
        }
        true
    }

    fn changed_bins(&self) -> SmallVec<[usize; 16]> {
        let area = &self.area;
        let ends = area
            .log
            .iter()
            .map(|&(member, was)| [was, area.members[member].bin])
            .filter(|[was, is]| was != is);
        let mut changed: SmallVec<[usize; 16]> =
            ends.flatten().filter(|bin| *bin != DOCK).collect();
        changed.sort_unstable();
        changed.dedup();
        changed
    }

    /// Gives a bin the type in which its value is lowest.
    fn improve_type(&mut self, bin: usize) {
        let (area, own) = (&self.area, &self.area.bins[bin]);
        let (mut best, mut least, mut at_home) = (None, own.value - 1e-6, None);
        for (index, kind) in area.kinds.iter().enumerate().filter(|(index, kind)| {
            own.load.may_fit(kind.valuation.capacity)
                && own.members.first().is_some_and(|member| area.suits(*index, *member))
        }) {
            let value = kind.value(own.load, own.urgency);
            if value < least {
                let members = own.members.iter().map(|member| &area.members[*member]);
                let moves = *at_home.get_or_insert_with(|| {
                    members
                        .filter(|member| member.home == bin)
                        .map(|member| member.price)
                        .sum::<f32>()
                });
                if value + moves < least && self.may_become(bin, index) {
                    (best, least) = (Some(index), value + moves);
                }
            }
        }
        self.area.work +=
            20 + 6 * area.kinds.len() as u64 + at_home.map_or(0, |_| 8 * own.members.len() as u64);
        best.into_iter().for_each(|kind| self.retype(bin, kind));
    }

    /// Whether a bin's items could all move into an empty one of another kind.
    pub(super) fn may_become(&self, bin: usize, kind: usize) -> bool {
        let (own, other) = (&self.area.bins[bin], &self.area.kinds[kind]);
        own.kind != kind
            && other.spare > 0
            && own.members.len() as i64 == own.fill.count().max(1)
            && own.load.may_fit(other.valuation.capacity)
            && (!self.area.is_constrained
                || own.members.iter().all(|member| self.area.suits(kind, *member)))
    }

    pub(super) fn retype(&mut self, bin: usize, kind: usize) {
        let home = self.area.members[self.area.bins[bin].members[0]].home;
        let new = self.area.empty_bin(kind, home);
        while let Some(&member) = self.area.bins[bin].members.last() {
            self.area.take(member);
            if self.area.admits(new, member) {
                self.area.put(member, new)
            } else {
                self.area.strand(member)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::bound::Mix;
    use crate::solver::operators::Search;
    use crate::solver::testing::*;

    #[test]
    fn with_all_items_free_it_is_best_fit_decreasing() {
        let (packing, mix) = (packing(&[&[30], &[70], &[35], &[60], &[45], &[40]]), Mix::default());
        let values = values(&packing, &mix);
        let saving = Search::default().rebuild(&values, vec![packing.numbers()], terms(&values, 9));
        assert_eq!(loads_after(&packing, &saving), [100, 100, 80]);
    }
}
