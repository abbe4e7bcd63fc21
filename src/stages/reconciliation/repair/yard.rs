//! The few bins that one search works on, copied off the floor and indexed by what they can take.

use crate::model::{Fit, Load, Ticks};
use crate::stages::reconciliation::floor::{Floor, Stowed};
use crate::stages::{Prices, Slot};

/// The most bins in a yard, so that a set of them is four words.
pub(super) const MOST_BINS: usize = 256;
/// Of a crowded bin, only this many items are considered, spread over its sizes.
const ITEMS_PER_BIN: usize = 6;
/// Items looked at to choose those.
const ITEMS_SEEN: usize = 48;
const BUCKETS: usize = 256;
/// An offer's index shares a word with its reach, to sort fast.
const INDEX_BITS: u32 = 13;
pub(super) const NO_PIECE: u16 = u16::MAX;

/// Some size is left in a bin's fullness, to tell apart bins of equal worth.
const TRUST_IN_PRICES: f32 = 0.8;
/// A gap is taken for lost if this many items drawn at random are all too large for it.
const CHANCES: usize = 8;
/// A gap of this share of the mean item is half worth a visit.
const CRUMB: f32 = 0.015;
/// What a lost gap costs: mean items moved for the visit, and a multiple of its own size.
const WASTE_PER_VISIT: f32 = 0.7;
const WASTE_PER_SIZE: f32 = 2.0;

/// An item that the search may move.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub slot: Slot,
    pub bin: u16,
    pub span: Ticks,
    pub toll: Toll,
}

/// What moves cost: their size, against the budget, and their number, against the limit.
#[derive(Clone, Copy, Default)]
pub(super) struct Toll {
    pub size: Ticks,
    pub moves: i64,
}

impl std::ops::Add for Toll {
    type Output = Toll;

    fn add(self, other: Toll) -> Toll {
        Toll { size: self.size + other.size, moves: self.moves + other.moves }
    }
}

#[derive(Clone)]
pub(super) struct YardBin {
    pub number: u64,
    pub load: Load,
    /// Its pieces, by rising span.
    pub pieces: std::ops::Range<u16>,
    /// What it costs to move everything out, unless something cannot move.
    pub emptying: Option<Toll>,
    /// How full it is: by the LP's prices where there are any, else by size or count.
    pub fullness: f32,
}

/// A bin's offer to give up none, one or two pieces and take others in.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    /// What the bin can take once they are out.
    pub room: Load,
    pub out: Load,
    pub toll: Toll,
    pub pieces: [u16; 2],
    pub bin: u16,
    /// The next offer that gives up less, so that following these skips the dominated ones.
    pub better: u16,
    /// The waste that the bin's present gap stands for.
    pub waste: f32,
}

/// The arriving item, which moves for free, or a resized one that stays where it is.
#[derive(Clone, Copy)]
pub(in crate::stages::reconciliation) struct Guest {
    pub item: Stowed,
    pub bin: u64,
    pub stays: bool,
}

pub(in crate::stages::reconciliation) struct Yard {
    pub(super) fit: Fit,
    /// One over a bin's span.
    pub(super) per_tick: f32,
    pub(super) bins: Vec<YardBin>,
    pub(super) pieces: Vec<Piece>,
    /// By rising room.
    pub(super) offers: Vec<Offer>,
    unsorted: Vec<Offer>,
    keys: Vec<u64>,
    /// For each bucket of spans, the first offer with room in or above it.
    first_offer: [u16; BUCKETS + 1],
    /// For each bucket of gaps, the chance that no coming item can use such a gap.
    unusable: [f32; BUCKETS + 1],
    pub(super) mean_span: f32,
    /// The room in all the bins.
    pub(super) spare: Ticks,
}

impl Yard {
    pub fn new(fit: Fit) -> Yard {
        Yard {
            fit,
            per_tick: 1.0 / fit.full.span as f32,
            bins: Vec::new(),
            pieces: Vec::new(),
            offers: Vec::new(),
            unsorted: Vec::new(),
            keys: Vec::new(),
            first_offer: [0; BUCKETS + 1],
            unusable: [0.0; BUCKETS + 1],
            mean_span: 0.0,
            spare: 0,
        }
    }

    pub fn clear(&mut self) {
        self.bins.clear();
        self.pieces.clear();
    }

    /// Adds a bin, with the guest in it if this is the guest's bin.
    pub fn add(&mut self, floor: &Floor, number: u64, guest: Option<Guest>, prices: &Prices) {
        let (fit, bin, start) = (self.fit, self.bins.len() as u16, self.pieces.len());
        let piece = |item: &Stowed, toll: Toll| Piece {
            slot: item.slot,
            bin,
            span: fit.load(item.size).span,
            toll,
        };
        let (mut load, items, pins) = floor
            .bin(number)
            .map_or((Load::default(), &[][..], 0), |hold| (hold.load, &hold.items, hold.pins));
        let mut emptying = (pins == 0).then(|| Toll { size: fit.net(load), moves: load.count });
        let guest = guest.filter(|guest| guest.bin == number);

        let movable = items.iter().take(ITEMS_SEEN).filter(|item| !item.pinned);
        self.pieces.extend(movable.map(|item| piece(item, Toll { size: item.size, moves: 1 })));
        self.pieces[start..].sort_by_key(|piece| piece.span);
        let seen = self.pieces.len() - start;
        if seen > ITEMS_PER_BIN {
            for kept in 0..ITEMS_PER_BIN {
                self.pieces[start + kept] =
                    self.pieces[start + kept * (seen - 1) / (ITEMS_PER_BIN - 1)];
            }
            self.pieces.truncate(start + ITEMS_PER_BIN);
        }
        if let Some(guest) = guest {
            let piece = piece(&guest.item, Toll::default());
            load += fit.load(guest.item.size);
            if guest.stays {
                emptying = None;
            } else {
                let at =
                    start + self.pieces[start..].partition_point(|other| other.span < piece.span);
                self.pieces.insert(at, piece);
            }
        }
        let pieces = start as u16..self.pieces.len() as u16;
        let mut fullness = self.share(load.span);
        if !prices.is_empty() {
            let all = items.iter().take(ITEMS_SEEN).chain(guest.as_ref().map(|guest| &guest.item));
            let worth = prices.bins(all.map(|item| u128::from(prices.weight(item.size))).sum());
            fullness += TRUST_IN_PRICES * (worth as f32 - fullness);
        }
        fullness = fullness.max(load.count as f32 / fit.full.count as f32);
        self.bins.push(YardBin { number, load, pieces, emptying, fullness });
    }

    /// Lists and sorts the offers, once all bins are in. Returns the work that it took.
    pub fn index(&mut self) -> u64 {
        self.survey_sizes();
        self.spare = self.bins.iter().map(|bin| self.fit.full.span - bin.load.span).sum();
        self.unsorted.clear();
        (0..self.bins.len()).for_each(|bin| self.list_offers(bin));
        self.unsorted.truncate((1 << INDEX_BITS) - 1);

        self.keys.clear();
        let key =
            |(index, offer): (usize, &Offer)| (offer.room.span as u64) << INDEX_BITS | index as u64;
        self.keys.extend(self.unsorted.iter().enumerate().map(key));
        self.keys.sort_unstable();
        self.offers.clear();
        self.offers
            .extend(self.keys.iter().map(|key| self.unsorted[(key % (1 << INDEX_BITS)) as usize]));

        let end = self.offers.len();
        self.first_offer.fill(end as u16);
        for at in (0..end).rev() {
            let mut better = at + 1;
            while better < end && self.offers[better].out.span >= self.offers[at].out.span {
                better = self.offers[better].better.into();
            }
            self.offers[at].better = better as u16;
            self.first_offer[self.bucket(self.offers[at].room.span)] = at as u16;
        }
        for bucket in (0..BUCKETS).rev() {
            self.first_offer[bucket] = self.first_offer[bucket].min(self.first_offer[bucket + 1]);
        }
        1_000 + 100 * self.bins.len() as u64 + 45 * end as u64
    }

    fn survey_sizes(&mut self) {
        let mut counts = [0u16; BUCKETS + 1];
        self.pieces.iter().for_each(|piece| counts[self.bucket(piece.span)] += 1);
        let (all, mut larger) = (self.pieces.len().max(1) as f32, self.pieces.len());
        for (unusable, count) in self.unusable.iter_mut().zip(counts) {
            larger -= usize::from(count);
            let share = larger as f32 / all;
            // Multiplied out, since `powi` may round differently from one platform to the next.
            *unusable = (0..CHANCES).fold(1.0, |chance, _| chance * share);
        }
        self.mean_span = self.pieces.iter().map(|piece| self.share(piece.span)).sum::<f32>() / all;
    }

    fn list_offers(&mut self, bin: usize) {
        let YardBin { load, pieces, .. } = self.bins[bin].clone();
        let room = self.fit.full - load;
        let waste = self.waste(room.span);
        let none = Offer {
            room,
            out: Load::default(),
            toll: Toll::default(),
            pieces: [NO_PIECE; 2],
            bin: bin as u16,
            better: 0,
            waste,
        };
        let with = |offer: Offer, index: u16| {
            let piece = self.pieces[usize::from(index)];
            let load = Load { span: piece.span, count: 1 };
            let pieces = [index, offer.pieces[0]];
            Offer {
                room: offer.room + load,
                out: offer.out + load,
                toll: offer.toll + piece.toll,
                pieces,
                ..offer
            }
        };
        let repeats = |index: u16, start: u16| {
            let [before, this] =
                [index.saturating_sub(1), index].map(|at| &self.pieces[usize::from(at)]);
            index > start && before.span == this.span
        };
        self.unsorted.push(none);
        for first in pieces.clone().filter(|first| !repeats(*first, pieces.start)) {
            let one = with(none, first);
            self.unsorted.push(one);
            let seconds = (first + 1..pieces.end).filter(|second| !repeats(*second, first + 1));
            // To give up everything is to gain nothing that emptying the bin would not.
            if load.count > 2 {
                self.unsorted.extend(seconds.map(|second| with(one, second)));
            }
        }
    }

    /// The index of the first offer with room for this span.
    pub(super) fn first_taking(&self, span: Ticks) -> usize {
        let from = usize::from(self.first_offer[self.bucket(span)]);
        from + self.offers[from..].iter().take_while(|offer| offer.room.span < span).count()
    }

    /// What leaving a gap is expected to cost later, in bins of moved size. Winning back even a
    /// crumb takes a move, so the cost jumps as soon as there is any gap.
    pub(super) fn waste(&self, gap: Ticks) -> f32 {
        let share = self.share(gap);
        let visit = self.mean_span * share / (share + CRUMB * self.mean_span + f32::EPSILON);
        self.unusable[self.bucket(gap)] * (WASTE_PER_VISIT * visit + WASTE_PER_SIZE * share)
    }

    /// A span as a share of a bin.
    pub(super) fn share(&self, span: Ticks) -> f32 {
        span as f32 * self.per_tick
    }

    fn bucket(&self, span: Ticks) -> usize {
        ((self.share(span) * BUCKETS as f32) as usize).min(BUCKETS)
    }
}
