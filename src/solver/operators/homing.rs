//! The homing operator: starts from a saving, and looks for one that is as good with fewer moves. A round
//! brings some items back to their bin, and places anew those that must make way.

use rustc_hash::FxHashMap;

use super::annealing::Annealing;
use super::choice::{MOST_ITEMS, Places, Supply};
use super::jobs::Job;
use super::neighbourhood::{DOCK, Member};
use super::{Focus, Search, Terms};
use crate::packing::{self, Handle};
use crate::solver::saving::Saving;
use crate::solver::value::{Purpose, Values};
use crate::tuning::TUNING;

/// Up to this many bins that a saving does not touch may take part.
const BYSTANDERS: usize = 32;
/// No more moves than this add to the work.
const WORKED_FOR: usize = 1_000;

impl Search {
    /// Shortens savings that share no bin, and joins them. Outside a release, the cost does not rise.
    pub fn shorten(&mut self, values: &Values<'_>, savings: Vec<Saving>, terms: Terms) -> Saving {
        let packing = values.packing;
        let items = |saving: &Saving| -> usize {
            saving.bins(packing).into_iter().map(|bin| packing.items(bin).len()).sum()
        };
        let (small, large): (Vec<_>, Vec<_>) =
            savings.into_iter().partition(|own| items(own) <= MOST_ITEMS);
        let mut groups: Vec<(usize, Vec<Saving>)> = Vec::new();
        for saving in small {
            let more = items(&saving);
            match groups.last_mut().filter(|(held, _)| held + more <= MOST_ITEMS) {
                Some((held, group)) => {
                    *held += more;
                    group.push(saving);
                }
                None => groups.push((more, vec![saving])),
            }
        }
        let groups =
            Vec::from_iter(groups.into_iter().map(|(_, own)| Saving::joined(packing, own)));

        let bystanders = if groups.len() == 1 && large.is_empty() { BYSTANDERS } else { 0 };
        let work = |saving: &Saving| {
            TUNING.homing_work as u64 * (saving.relocations.len().min(WORKED_FOR) as u64 + 8)
        };
        let jobs = Vec::from_iter(groups.iter().map(|saving| {
            let mut bins = saving.bins(packing);
            let mut held = 0;
            let others = packing.roomiest().filter(|bin| !bins.contains(bin)).take(bystanders);
            let others = others.take_while(|bin| {
                held += packing.items(*bin).len();
                held <= MOST_ITEMS
            });
            bins.extend(Vec::from_iter(others));
            let handles = saving.relocations.iter().map(|(handle, _)| *handle);
            let waiting = handles.filter(|own| packing.location(*own).bin == packing::DOCK);
            let waiting = waiting.map(|own| packing.item(own)).collect();
            let focus = Focus { supply: Supply::Only(&saving.opened), ..Focus::default() };
            let places = Places { bins, waiting, ..Places::default() };
            (Job { places, focus, random: self.random() }, saving)
        }));
        let most = groups.iter().map(work).max().unwrap_or(0);
        let found = self.run_all(jobs, most, |(job, saving)| {
            job.run(values, terms, |annealing| annealing.shorten(saving, work(saving)))
        });
        let shorter = found.into_iter().zip(groups).map(|(own, old)| own.saving.unwrap_or(old));
        Saving::joined(packing, shorter.chain(large))
    }
}

impl Annealing<'_> {
    fn shorten(&mut self, saving: &Saving, work: u64) {
        if !self.start_from(saving) {
            return;
        }
        if let Purpose::Release(_) = self.area.values.purpose {
            self.hold_what_stays();
        } else {
            self.most_cost = Some((self.area.objective.cost, self.area.open.len()));
        }
        let members = &self.area.members;
        let prices = members.iter().map(|own| own.surcharge).sum::<f32>();
        let temperature = 0.5 * prices / members.len() as f32;
        self.anneal(work, temperature, |own| {
            if own.random.chance(0.7) { own.bring_home() } else { own.ruin() }
        });
    }

    /// Makes a saving the state to beat, unless it is beyond the limits.
    fn start_from(&mut self, Saving { relocations, opened, .. }: &Saving) -> bool {
        let (before, area) = (self.area.objective, &mut self.area);
        let members: FxHashMap<Handle, usize> =
            area.members.iter().map(|own| own.handle).zip(0..).collect();
        let mut bins: FxHashMap<u64, usize> =
            area.bins.iter().zip(0..).filter_map(|(own, at)| Some((own.number?, at))).collect();
        for (number, index) in opened {
            let kind = area.kinds.iter().position(|kind| kind.index == *index);
            bins.extend(kind.map(|kind| (*number, area.add_bin(None, kind))));
        }
        bins.insert(packing::DOCK, DOCK);
        let ends = relocations.iter().map(|(own, to)| Some((*members.get(own)?, *bins.get(to)?)));
        let Some(ends) = ends.collect::<Option<Vec<(usize, usize)>>>() else { return false };
        for (member, _) in &ends {
            if area.members[*member].bin != DOCK {
                area.take(*member);
            }
        }
        for (member, bin) in ends {
            if bin == DOCK { area.strand(member) } else { area.put(member, bin) }
        }
        self.incumbent = None;
        self.conclude(before, true);
        self.incumbent.is_some()
    }

    /// Raises the price of the items that neither leave now nor make way on a bin that does.
    fn hold_what_stays(&mut self) {
        let area = &mut self.area;
        let leaves = |bin: usize| {
            area.bins
                .get(bin)
                .is_some_and(|own| own.fill.count() > 0 && area.kind_of(bin).leaves(own.urgency))
        };
        let stay =
            Vec::from_iter(area.members.iter().map(|own| !leaves(own.bin) && !leaves(own.home)));
        for (member, _) in area.members.iter_mut().zip(stay).filter(|(_, stays)| *stays) {
            let more = member.surcharge * (TUNING.staying_price / TUNING.release_price - 1.0);
            (member.price, member.surcharge) = (member.price + more, member.surcharge + more);
            area.objective.value += if member.bin == member.home { 0.0 } else { more };
        }
        self.incumbent = Some(area.objective);
    }

    fn bring_home(&mut self) {
        self.free.append(&mut self.area.docked);
        let (area, random) = (&mut self.area, &mut self.random);
        let is_away = |own: &Member| own.home != DOCK && own.bin != own.home;
        let all = area.members.len();
        area.work += 100 + all as u64;
        let Some(first) = random.round(all).find(|at| is_away(&area.members[*at])) else { return };
        let Member { home, bin: from, .. } = area.members[first];
        let is_closed = area.bins[home].fill.count() == 0;
        if is_closed && area.kind_of(home).spare <= 0 {
            return;
        }
        let reach = random.below(3) + usize::from(is_closed);
        let comes = |at: &usize| {
            let own = &area.members[*at];
            is_away(own)
                && own.home == home
                && (reach > 1 || reach == 1 && own.bin == from || *at == first)
        };
        for member in Vec::from_iter((0..all).filter(comes)) {
            self.free.retain(|own| *own != member);
            if self.area.members[member].bin != DOCK {
                self.area.take(member);
            }
            if self.send_strangers_away(home, member) {
                self.area.put(member, home)
            } else {
                self.free.push(member)
            }
        }
        // Another bin has to go in its place.
        let other = Some(from).filter(|from| *from != DOCK && self.random.chance(0.5));
        let other = other.or_else(|| self.inefficient_bin(2));
        if let Some(bin) = other.filter(|bin| is_closed && *bin != home) {
            self.free_all(bin);
        }
    }

    /// Frees items that do not belong in a bin, until it admits this one.
    fn send_strangers_away(&mut self, bin: usize, member: usize) -> bool {
        while !self.area.admits(bin, member) {
            let (area, own) = (&self.area, &self.area.bins[bin].members);
            let mut others = self.random.round(own.len()).map(|at| own[at]);
            let stranger = others.find(|other| area.members[*other].home != bin);
            self.area.work += 20 + own.len() as u64;
            let Some(stranger) = stranger else { return false };
            self.free(stranger);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::Mix;
    use crate::solver::testing::*;

    #[test]
    fn it_empties_another_bin_if_that_takes_fewer_moves() {
        let (packing, mix) = (packing(&[&[20, 20, 20], &[40], &[90]]), Mix::default());
        let values = values(&packing, &mix);
        let long = Saving::of(vec![(0, 2), (1, 2), (2, 2)], None);
        let short = Search::default().shorten(&values, vec![long], Terms::by_count());
        assert_eq!(short.relocations, [(3, 1)]);
    }
}
