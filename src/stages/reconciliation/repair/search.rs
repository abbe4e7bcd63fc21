//! One attempt to save a bin: chooses the bins to work on, and runs the exchange search on them.

use super::beam::{Allowance, Beam, Exchange};
use super::pour::pour;
use super::yard::{Guest, MOST_BINS, Yard};
use crate::model::{Fit, GapReason};
use crate::stages::Prices;
use crate::stages::reconciliation::floor::Floor;
use crate::stages::reconciliation::plan::Relocation;
use crate::stages::reconciliation::rooms::Room;

/// What one attempt hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(in crate::stages::reconciliation) struct Leads {
    /// Where the round of all bins has got to.
    cursor: Room,
    /// The bins of highest reduced cost seen so far.
    suspects: Vec<u64>,
}

/// How hard to look.
#[derive(Clone, Copy)]
pub(in crate::stages::reconciliation) struct Effort {
    /// The bins in the yard.
    pub bins: usize,
    pub allowance: Allowance,
}

/// Where the guest goes, and what moves.
pub(in crate::stages::reconciliation) struct Saving {
    pub guest_bin: Option<u64>,
    pub relocations: Vec<Relocation>,
}

impl Saving {
    /// From new places for some items, among which the guest may be.
    pub(super) fn of(mut placed: Vec<Relocation>, guest: Option<Guest>) -> Saving {
        let guest_bin = guest.map(|guest| {
            let at = placed.iter().position(|(slot, _)| *slot == guest.item.slot);
            at.map_or(guest.bin, |at| placed.remove(at).1)
        });
        Saving { guest_bin, relocations: placed }
    }
}

pub(in crate::stages::reconciliation) struct Search {
    pub leads: Leads,
    /// The work of the last attempt.
    pub work: u64,
    yard: Yard,
    beam: Beam,
    chosen: Vec<u64>,
    ranking: Vec<(i64, u64)>,
    pairs: Vec<(u16, u16)>,
}

impl Search {
    pub fn new(fit: Fit, leads: Leads) -> Search {
        let (yard, beam) = (Yard::new(fit), Beam::default());
        Search {
            leads,
            work: 0,
            yard,
            beam,
            chosen: Vec::new(),
            ranking: Vec::new(),
            pairs: Vec::new(),
        }
    }

    pub fn attempt(
        &mut self,
        floor: &Floor,
        prices: &Prices,
        guest: Option<Guest>,
        effort: Effort,
    ) -> Result<Saving, GapReason> {
        self.work = 0;
        self.choose(floor, prices, guest, effort.bins.min(MOST_BINS));
        self.yard.clear();
        self.chosen.iter().for_each(|bin| self.yard.add(floor, *bin, guest, prices));
        self.work += self.yard.index();
        self.pair_up(effort.allowance.width);
        let found = self.beam.search(&self.yard, &self.pairs, effort.allowance);
        self.work += self.beam.work;
        let exchanged = found.map(|exchange| saving(floor, guest, exchange));
        match exchanged.or_else(|| pour(floor, guest, effort.allowance)) {
            Some(saving) => Ok(saving),
            None if self.beam.cut_by_size => Err(GapReason::BudgetSpent),
            None if self.beam.cut_by_moves => Err(GapReason::MoveLimit),
            None => Err(GapReason::NoBetterFound),
        }
    }

    /// The guest's bin, the suspects, the roomiest bins, and some from the round: full bins
    /// gain nothing, but can turn one item into two that are easier to place.
    fn choose(&mut self, floor: &Floor, prices: &Prices, guest: Option<Guest>, most: usize) {
        self.chosen.clear();
        self.chosen.extend(guest.map(|guest| guest.bin));
        if !prices.is_empty() {
            self.find_suspects(floor, prices, most);
            let new = self
                .leads
                .suspects
                .iter()
                .filter(|bin| guest.is_none_or(|guest| guest.bin != **bin));
            self.chosen.extend(new);
        }
        let named = self.chosen.len();
        let mut tightest = (i64::MAX, 0);
        let roomy = most * 3 / 5;
        for room in floor.rooms().roomiest().take_while(|(opening, _)| *opening > 0) {
            if self.chosen.len() >= roomy {
                break;
            }
            tightest = room;
            if !self.chosen[..named].contains(&room.1) {
                self.chosen.push(room.1);
            }
        }
        for room in floor.rooms().round_from(self.leads.cursor).filter(|room| *room < tightest) {
            if self.chosen.len() >= most {
                break;
            }
            self.leads.cursor = room;
            if !self.chosen[..named].contains(&room.1) {
                self.chosen.push(room.1);
            }
        }
    }

    /// A bin's reduced cost is one less its items' worth. The gap is the sum of these, so the
    /// bins where it is high are the ones to break up, however full they are.
    fn find_suspects(&mut self, floor: &Floor, prices: &Prices, most: usize) {
        let round = floor
            .rooms()
            .round_from(self.leads.cursor)
            .take(2 * most)
            .inspect(|room| self.leads.cursor = *room);
        let seen = round.chain(floor.rooms().roomiest().take(most / 4)).map(|(_, bin)| bin);
        let known = self.leads.suspects.iter().copied().filter(|bin| !floor.sealed().contains(bin));
        let weigh = |bin: u64| {
            let items = &floor.bin(bin)?.items;
            let weight: u64 = items.iter().take(64).map(|item| prices.weight(item.size)).sum();
            (weight < prices.limit).then_some((weight as i64, bin))
        };
        self.ranking.clear();
        self.ranking.extend(seen.chain(known).filter_map(weigh));
        self.ranking.sort_unstable();
        self.ranking.dedup();
        self.leads.suspects.clear();
        self.leads.suspects.extend(self.ranking.iter().take(most * 3 / 10).map(|(_, bin)| *bin));
        self.work += 300 * most as u64;
    }

    /// Pairs the bins that hold least with one another. The cheaper one to empty is the victim.
    fn pair_up(&mut self, width: usize) {
        let yard = &self.yard;
        self.ranking.clear();
        self.ranking.extend(
            yard.bins.iter().zip(0..).map(|(bin, index)| ((bin.fullness * 1e6) as i64, index)),
        );
        self.ranking.sort_unstable();
        let toll = |bin: u64| yard.bins[bin as usize].emptying.map(|toll| toll.size);
        self.pairs.clear();
        let victims = self.ranking.iter().filter(|(_, bin)| toll(*bin).is_some());
        let most = 3 + width / 4;
        for (rank, &(_, victim)) in victims.take(most).enumerate() {
            for &(_, host) in
                self.ranking.iter().filter(|(_, host)| *host != victim).take(most / (rank + 1))
            {
                let flip = toll(host).is_some_and(|cheaper| Some(cheaper) < toll(victim));
                let pair =
                    if flip { (host as u16, victim as u16) } else { (victim as u16, host as u16) };
                if !self.pairs.contains(&pair) {
                    self.pairs.push(pair);
                }
            }
        }
    }
}

fn saving(floor: &Floor, guest: Option<Guest>, exchange: Exchange) -> Saving {
    let Exchange { victim, host, mut placed } = exchange;
    let traded = placed.len();
    let guest_slot = guest.filter(|guest| guest.bin == victim).map(|guest| guest.item.slot);
    for slot in floor.items(victim).iter().map(|item| item.slot).chain(guest_slot) {
        if placed[..traded].iter().all(|(other, _)| *other != slot) {
            placed.push((slot, host));
        }
    }
    Saving::of(placed, guest)
}
