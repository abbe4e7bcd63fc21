//! What some bins could give up in an exchange, indexed by the room that they would then have.

use super::checks::Checks;
use crate::bound::Prices;
use crate::model::{Fit, Load, Shares, Ticks, TypeIndex};
use crate::packing::{Axis, Handle, Packed};
use crate::tuning::TUNING;

/// The most bins that make offers, so that a set of them is four words.
pub(in crate::solver) const MOST_BINS: usize = 256;
/// Of a crowded bin, only this many items are considered, spread over its sizes.
const ITEMS_PER_BIN: usize = 6;
/// Items looked at to choose those.
const ITEMS_SEEN: usize = 48;
const BUCKETS: usize = 256;
/// An offer's index shares a word with its reach, to sort fast.
const INDEX_BITS: u32 = 13;
pub(super) const NO_CANDIDATE: u16 = u16::MAX;

/// A gap is taken for lost if this many items drawn at random are all too large for it.
const CHANCES: usize = 8;

/// An item that the search may move.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub handle: Handle,
    pub bin: u16,
    pub span: Ticks,
    pub migration: Migration,
}

/// What moves cost: their size, against the budget, and their number, against the limit.
#[derive(Clone, Copy, Default)]
pub(super) struct Migration {
    pub size: Ticks,
    pub moves: i64,
}

impl std::ops::Add for Migration {
    type Output = Migration;

    fn add(self, other: Migration) -> Migration {
        Migration { size: self.size + other.size, moves: self.moves + other.moves }
    }
}

#[derive(Clone)]
pub(super) struct Bidder {
    pub number: u64,
    pub bin_type: TypeIndex,
    /// With its `shortness`, which is what it lacks of the largest bin.
    pub load: Load,
    pub shortness: Ticks,
    /// Its candidates, by rising span.
    pub candidates: std::ops::Range<u16>,
    /// What it costs to move everything out, unless something cannot move.
    pub emptying: Option<Migration>,
    /// How full it is: by the LP's prices where there are any, else by size.
    pub fullness: f32,
}

/// A bin's offer to give up none, one or two candidates and take others in.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    /// What the bin can take once they are out.
    pub room: Load,
    pub out: Load,
    pub migration: Migration,
    pub candidates: [u16; 2],
    pub bin: u16,
    /// The next offer that gives up less, so that following these skips the dominated ones.
    pub better: u16,
    /// The waste that the bin's present gap stands for.
    pub waste: f32,
}

pub(super) struct Offers {
    pub(super) fit: Fit,
    /// One over a bin's span.
    pub(super) per_tick: f32,
    pub(super) bins: Vec<Bidder>,
    pub(super) candidates: Vec<Candidate>,
    /// By rising room.
    pub(super) sorted: Vec<Offer>,
    unsorted: Vec<Offer>,
    keys: Vec<u64>,
    /// For each bucket of spans, the first offer with room in or above it.
    first_offer: [u16; BUCKETS + 1],
    /// For each bucket of gaps, the chance that no coming item can use such a gap.
    unusable: [f32; BUCKETS + 1],
    pub(super) mean_span: f32,
    /// The room in all the bins.
    pub(super) spare: Ticks,
    /// Along a blended axis: its weights, and in every dimension each candidate's size, each bin's
    /// load, and each offer's room. They stand apart, so that they do not slow a plain search.
    pub(super) weights: Option<Shares>,
    pub(super) sizes: Vec<Shares>,
    pub(super) loads: Vec<Shares>,
    pub(super) capacities: Vec<Shares>,
    pub(super) rooms: Vec<Shares>,
}

impl Offers {
    pub fn new(fit: Fit) -> Offers {
        Offers {
            fit,
            per_tick: 1.0 / fit.full.span as f32,
            bins: Vec::new(),
            candidates: Vec::new(),
            sorted: Vec::new(),
            unsorted: Vec::new(),
            keys: Vec::new(),
            first_offer: [0; BUCKETS + 1],
            unusable: [0.0; BUCKETS + 1],
            mean_span: 0.0,
            spare: 0,
            weights: None,
            sizes: Vec::new(),
            loads: Vec::new(),
            capacities: Vec::new(),
            rooms: Vec::new(),
        }
    }

    pub fn clear(&mut self, Axis { fit, weights, .. }: Axis<'_>) {
        self.weights = weights;
        self.sizes.clear();
        self.loads.clear();
        self.capacities.clear();
        (self.fit, self.per_tick) = (fit, 1.0 / fit.full.span as f32);
        self.bins.clear();
        self.candidates.clear();
    }

    /// Adds a bin, with the incoming item in it if this is its bin.
    pub fn add(&mut self, axis: Axis<'_>, number: u64, checks: Checks<'_>, prices: &Prices) {
        let (fit, bin, start) = (self.fit, self.bins.len() as u16, self.candidates.len());
        let candidate = |item: &Packed, migration: Migration| Candidate {
            handle: item.handle,
            bin,
            span: fit.load(item.size).span,
            migration,
        };
        let (mut load, items) = (axis.load(number), axis.items(number));
        let incoming =
            super::along(axis, checks.incoming.filter(|incoming| incoming.bin == number));
        let contents = axis.packing.bin(number);
        let bin_type = contents.map(|own| own.bin_type).or_else(|| incoming?.bin_type).unwrap_or(0);
        let shortness = axis.shortness(bin_type);
        load.span += if contents.is_none() { shortness } else { 0 };
        let mut emptying = contents
            .is_none_or(|contents| contents.pins == 0)
            .then(|| Migration { size: fit.net(load) - shortness, moves: load.count });

        let movable = items.clone().take(ITEMS_SEEN).filter(|item| !item.pinned);
        self.candidates
            .extend(movable.map(|item| candidate(&item, Migration { size: item.size, moves: 1 })));
        self.candidates[start..].sort_by_key(|candidate| candidate.span);
        let seen = self.candidates.len() - start;
        if seen > ITEMS_PER_BIN {
            for kept in 0..ITEMS_PER_BIN {
                self.candidates[start + kept] =
                    self.candidates[start + kept * (seen - 1) / (ITEMS_PER_BIN - 1)];
            }
            self.candidates.truncate(start + ITEMS_PER_BIN);
        }
        if let Some(incoming) = incoming {
            let candidate = candidate(&incoming.item, Migration::default());
            load += fit.load(incoming.item.size);
            if incoming.stays {
                emptying = None;
            } else {
                let at = start
                    + self.candidates[start..].partition_point(|other| other.span < candidate.span);
                self.candidates.insert(at, candidate);
            }
        }
        let candidates = start as u16..self.candidates.len() as u16;
        if self.weights.is_some() {
            let packing = axis.packing;
            let size = |handle| packing.fleet.shares(&checks.shape(handle).spans, 0);
            self.sizes
                .extend(self.candidates[start..].iter().map(|candidate| size(candidate.handle)));
            let held = packing.fleet.shares(&packing.fill(number).spans(), 0);
            self.capacities.push(packing.fleet.capacity(bin_type));
            self.loads.push(incoming.map_or(held, |incoming| held + size(incoming.item.handle)));
        }
        let mut fullness = self.share(load.span - shortness) / (1.0 - self.share(shortness));
        if !prices.is_empty() {
            let all = items.take(ITEMS_SEEN).chain(incoming.map(|incoming| incoming.item));
            let worth = prices.bins(all.map(|item| u128::from(prices.weight(item.size))).sum());
            fullness += TUNING.trust_in_prices * (worth as f32 - fullness);
        }
        self.bins.push(Bidder {
            number,
            bin_type,
            load,
            shortness,
            candidates,
            emptying,
            fullness,
        });
    }

    /// Lists and sorts the offers, once all bins are in. Returns the work that it took.
    pub fn index(&mut self) -> u64 {
        self.count_sizes();
        self.spare = self.bins.iter().map(|bin| self.fit.full.span - bin.load.span).sum();
        self.unsorted.clear();
        (0..self.bins.len()).for_each(|bin| self.list_offers(bin));
        self.unsorted.truncate((1 << INDEX_BITS) - 1);

        self.keys.clear();
        let key = |(index, offer): (usize, &Offer)| {
            (offer.room.span.max(0) as u64) << INDEX_BITS | index as u64
        };
        self.keys.extend(self.unsorted.iter().enumerate().map(key));
        self.keys.sort_unstable();
        self.sorted.clear();
        self.sorted
            .extend(self.keys.iter().map(|key| self.unsorted[(key % (1 << INDEX_BITS)) as usize]));

        self.rooms.clear();
        for at in 0..if self.weights.is_some() { self.sorted.len() } else { 0 } {
            let Offer { bin, candidates, .. } = self.sorted[at];
            self.rooms.push(
                self.capacities[usize::from(bin)] - self.loads[usize::from(bin)]
                    + self.size_of(candidates),
            );
        }

        let end = self.sorted.len();
        self.first_offer.fill(end as u16);
        for at in (0..end).rev() {
            let mut better = at + 1;
            while better < end && self.sorted[better].out.span >= self.sorted[at].out.span {
                better = self.sorted[better].better.into();
            }
            self.sorted[at].better = better as u16;
            self.first_offer[self.bucket(self.sorted[at].room.span)] = at as u16;
        }
        for bucket in (0..BUCKETS).rev() {
            self.first_offer[bucket] = self.first_offer[bucket].min(self.first_offer[bucket + 1]);
        }
        1_000 + 100 * self.bins.len() as u64 + 45 * end as u64
    }

    fn count_sizes(&mut self) {
        let mut counts = [0u16; BUCKETS + 1];
        self.candidates.iter().for_each(|candidate| counts[self.bucket(candidate.span)] += 1);
        let (all, mut larger) = (self.candidates.len().max(1) as f32, self.candidates.len());
        for (unusable, count) in self.unusable.iter_mut().zip(counts) {
            larger -= usize::from(count);
            let share = larger as f32 / all;
            // Multiplied out, since `powi` may round differently from one platform to the next.
            *unusable = (0..CHANCES).fold(1.0, |chance, _| chance * share);
        }
        self.mean_span =
            self.candidates.iter().map(|candidate| self.share(candidate.span)).sum::<f32>() / all;
    }

    fn list_offers(&mut self, bin: usize) {
        let Bidder { load, candidates, .. } = self.bins[bin].clone();
        let room = self.fit.full - load;
        let waste = self.waste(room.span);
        let none = Offer {
            room,
            out: Load::default(),
            migration: Migration::default(),
            candidates: [NO_CANDIDATE; 2],
            bin: bin as u16,
            better: 0,
            waste,
        };
        let with = |offer: Offer, index: u16| {
            let candidate = self.candidates[usize::from(index)];
            let load = Load { span: candidate.span, count: 1 };
            let candidates = [index, offer.candidates[0]];
            Offer {
                room: offer.room + load,
                out: offer.out + load,
                migration: offer.migration + candidate.migration,
                candidates,
                ..offer
            }
        };
        let repeats = |index: u16, start: u16| {
            let [before, this] =
                [index.saturating_sub(1), index].map(|at| &self.candidates[usize::from(at)]);
            index > start && before.span == this.span
        };
        self.unsorted.push(none);
        for first in candidates.clone().filter(|first| !repeats(*first, candidates.start)) {
            let one = with(none, first);
            self.unsorted.push(one);
            let seconds = (first + 1..candidates.end).filter(|second| !repeats(*second, first + 1));
            // To give up everything is to gain nothing that emptying the bin would not.
            if load.count > 2 {
                self.unsorted.extend(seconds.map(|second| with(one, second)));
            }
        }
    }

    /// The total size of some candidates in every dimension, along a blended axis.
    #[inline]
    pub(super) fn size_of(&self, candidates: impl IntoIterator<Item = u16>) -> Shares {
        let sizes =
            candidates.into_iter().filter_map(|candidate| self.sizes.get(usize::from(candidate)));
        sizes.fold(Shares::default(), |all, size| all + *size)
    }

    /// The index of the first offer with room for this span.
    pub(super) fn first_taking(&self, span: Ticks) -> usize {
        let from = usize::from(self.first_offer[self.bucket(span)]);
        from + self.sorted[from..].iter().take_while(|offer| offer.room.span < span).count()
    }

    /// What leaving a gap is expected to cost later, in bins of moved size. Winning back even the
    /// smallest takes a move, so the cost jumps as soon as there is any gap.
    pub(super) fn waste(&self, gap: Ticks) -> f32 {
        let share = self.share(gap);
        let refill =
            self.mean_span * share / (share + TUNING.small_gap * self.mean_span + f32::EPSILON);
        self.unusable[self.bucket(gap)]
            * (TUNING.waste_per_move * refill + TUNING.waste_per_size * share)
    }

    /// A span as a share of a bin.
    pub(super) fn share(&self, span: Ticks) -> f32 {
        span as f32 * self.per_tick
    }

    fn bucket(&self, span: Ticks) -> usize {
        ((self.share(span) * BUCKETS as f32) as usize).min(BUCKETS)
    }
}
