//! The heaviest way to fill one bin, in several dimensions and under rules: branch and bound.
//!
//! The dimensions are added up into one, and a fractional knapsack in that bounds each branch. Any
//! mix of them gives a true bound, so floats only choose the mix. The rest is in integers.

use std::cmp::Reverse;
use std::ops::Range;

use crate::constraints::{Fill, Hold};
use crate::model::limits::DIMENSIONS;
use crate::model::{Fit, Fleet, Shape, TypeIndex};

/// What a full bin adds up to.
const WHOLE: f64 = (1u64 << 30) as f64;
/// The dimensions, and the item limit.
type Shares = [f64; DIMENSIONS + 1];

#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub work: u64,
    /// A branch is given up unless it may beat the best by one part in this many.
    pub one_in: u64,
}

impl Patience {
    pub const EXACT: Patience = Patience { work: u64::MAX, one_in: u64::MAX };
}

#[derive(Clone, Copy)]
struct Piece {
    class: u32,
    copies: u32,
    weight: u64,
    /// Its sizes added up, and rounded down.
    bulk: u64,
}

pub(super) struct Filler<'a> {
    hold: Hold<'a>,
    classes: &'a [(Shape, u64)],
    /// First all pieces, the densest first. Then, for each depth, those that still fit.
    pieces: Vec<Piece>,
    capacity: u64,
    fill: Fill,
    taken: Vec<(u32, u32)>,
    patience: Patience,
    best: u64,
    ceiling: u64,
    /// Fillings above the floor, as pairs of class and copies.
    pub found: Vec<Vec<(u32, u32)>>,
    pub work: u64,
}

impl<'a> Filler<'a> {
    pub fn new(
        fleet: &'a Fleet,
        bin_type: TypeIndex,
        classes: &'a [(Shape, u64)],
        weights: &[u64],
    ) -> Filler<'a> {
        let hold = fleet.hold(bin_type);
        let (spans, places) = (hold.spec.spans, fleet.most_items);
        let (mut pieces, mut shares) = (Vec::new(), Vec::<Shares>::new());
        for (((shape, items), &weight), class) in classes.iter().zip(weights).zip(0..) {
            if weight > 0 && *items > 0 && hold.suits(shape) {
                let copies = Fill::default().copies(hold, shape).min(*items as u32);
                pieces.push(Piece { class, copies, weight, bulk: 0 });
                let share = |at: usize| match shape.spans.0.get(at) {
                    Some(span) => *span as f64 / spans.0[at].max(1) as f64,
                    None => {
                        if places < Fit::UNCOUNTED {
                            1.0 / places as f64
                        } else {
                            0.0
                        }
                    }
                };
                shares.push(std::array::from_fn(share));
            }
        }
        let mix = tightest_mix(&pieces, &shares);
        for piece in &mut pieces {
            let own = classes[piece.class as usize].0.spans.0.into_iter().chain([1]);
            let parts = own.zip(spans.0.into_iter().chain([places])).zip(mix);
            let part = |((own, full), mix): ((i64, i64), u64)| {
                own as u128 * u128::from(mix) / full.max(1) as u128
            };
            piece.bulk = parts.filter(|(_, mix)| *mix > 0).map(part).sum::<u128>() as u64;
        }
        pieces.sort_by(|a, b| (b.weight * a.bulk).cmp(&(a.weight * b.bulk)));
        Filler {
            hold,
            classes,
            work: 400 * pieces.len() as u64,
            pieces,
            capacity: mix.iter().sum(),
            fill: Fill::default(),
            taken: Vec::new(),
            patience: Patience::EXACT,
            best: 0,
            ceiling: 0,
            found: Vec::new(),
        }
    }

    /// Starts from each piece in turn, and adds the densest that fit.
    pub fn fill_greedily(&mut self, floor: u64) {
        for first in 0..self.pieces.len() {
            let (mut fill, mut weight, mut taken) = (Fill::default(), 0, Vec::new());
            let rest = (0..self.pieces.len()).filter(|at| *at != first);
            for Piece { class, copies, weight: each, .. } in
                [first].into_iter().chain(rest).map(|at| self.pieces[at])
            {
                let shape = &self.classes[class as usize].0;
                if fill.admits(self.hold, shape) {
                    let copies = most_copies(&fill, self.hold, shape, copies);
                    fill.add_copies(self.hold.fleet, shape, copies);
                    weight += each * u64::from(copies);
                    taken.push((class, copies));
                }
            }
            self.work += 10 * self.pieces.len() as u64;
            self.found.extend((weight > floor).then_some(taken));
        }
    }

    /// An upper bound on the weight of any filling, and at least `floor`. It is exact unless the
    /// work runs out.
    pub fn heaviest(&mut self, floor: u64, patience: Patience) -> u64 {
        let (all, last) = (self.pieces.len(), patience.work.saturating_add(self.work));
        (self.best, self.ceiling) = (floor, floor);
        // Each first piece is bounded with only what may join it, and gets only a share of the
        // patience. Under a rule, the bound over all pieces is far too high to stand in for the rest.
        for first in 0..all {
            self.patience = Patience {
                work: last.min(self.work.saturating_add(patience.work / 8)),
                ..patience
            };
            if self.gives_up(fractional(&self.pieces[first..all], self.capacity), false) {
                break;
            }
            let shape = &self.classes[self.pieces[first].class as usize].0;
            self.pieces.push(self.pieces[first]);
            self.fill.add(self.hold.fleet, shape);
            self.list_fitting(first + 1..all);
            self.fill.remove(self.hold.fleet, shape);
            self.take(all, 0, self.capacity);
            self.pieces.truncate(all);
        }
        self.ceiling.max(self.best)
    }

    /// Whether a branch with this bound is left unexplored.
    fn gives_up(&mut self, bound: u64, may_tire: bool) -> bool {
        self.work += 20;
        let gives_up = bound <= self.best + self.best / self.patience.one_in
            || may_tire && self.work > self.patience.work;
        if gives_up {
            self.ceiling = self.ceiling.max(bound);
        }
        gives_up
    }

    fn list_fitting(&mut self, pieces: Range<usize>) {
        self.work += 8 * (pieces.len() + 1) as u64;
        for next in pieces {
            let shape = &self.classes[self.pieces[next].class as usize].0;
            if self.fill.admits(self.hold, shape) {
                self.pieces.push(self.pieces[next]);
            }
        }
    }

    /// Adds a piece, with any of those after it. Returns whether it was worth the try.
    fn take(&mut self, at: usize, weight: u64, room: u64) -> bool {
        let (piece, end) = (self.pieces[at], self.pieces.len());
        let bound = weight + fractional(&self.pieces[at..], room);
        if self.gives_up(bound, true) {
            return false;
        }
        let shape = &self.classes[piece.class as usize].0;
        let mut copies = most_copies(&self.fill, self.hold, shape, piece.copies);
        self.fill.add_copies(self.hold.fleet, shape, copies);
        while copies > 0 {
            let (weight, room) =
                (weight + piece.weight * u64::from(copies), room - piece.bulk * u64::from(copies));
            self.taken.push((piece.class, copies));
            if weight > self.best {
                self.best = weight;
                self.found.push(self.taken.clone());
            }
            self.list_fitting(at + 1..end);
            _ = (end..self.pieces.len()).all(|next| self.take(next, weight, room));
            self.pieces.truncate(end);
            self.taken.pop();
            self.fill.remove(self.hold.fleet, shape);
            copies -= 1;
            if copies > 0 && self.gives_up(bound, true) {
                (0..copies).for_each(|_| self.fill.remove(self.hold.fleet, shape));
                break;
            }
        }
        true
    }
}

/// How many of an item that fits once can go in, up to `most`.
fn most_copies(fill: &Fill, hold: Hold<'_>, shape: &Shape, most: u32) -> u32 {
    if most == 1 { 1 } else { fill.copies(hold, shape).min(most) }
}

/// Dantzig's bound: the densest pieces, and a part of the first that does not fit.
fn fractional(pieces: &[Piece], mut room: u64) -> u64 {
    let mut weight = 0;
    for piece in pieces {
        let bulk = piece.bulk * u64::from(piece.copies);
        if bulk > room {
            return weight + piece.weight * room / piece.bulk;
        }
        (weight, room) = (weight + piece.weight * u64::from(piece.copies), room - bulk);
    }
    weight
}

/// How much each dimension counts. Those that the fractional knapsack overfills count more in the
/// next round, and the round with the lowest bound wins.
fn tightest_mix(pieces: &[Piece], shares: &[Shares]) -> [u64; DIMENSIONS + 1] {
    let is_used = |at: usize| shares.iter().any(|share| share[at] > 0.0);
    let mut mix: Shares = std::array::from_fn(|at| f64::from(u8::from(is_used(at))));
    let rounds = if mix.iter().sum::<f64>() > 1.0 { 10 } else { 1 };
    let mut best = (f64::INFINITY, mix);
    for round in 0..rounds {
        let total = mix.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        mix = mix.map(|part| part / total);
        let bulk = |share: &Shares| share.iter().zip(mix).map(|(a, b)| a * b).sum::<f64>() + 1e-12;
        let mut order: Vec<(f64, &Piece, &Shares)> =
            pieces.iter().zip(shares).map(|(piece, share)| (bulk(share), piece, share)).collect();
        order.sort_by_key(|(bulk, piece, _)| {
            Reverse(ordered_float::OrderedFloat(piece.weight as f64 / bulk))
        });
        let (mut room, mut weight, mut used) = (1.0, 0.0, Shares::default());
        for (bulk, piece, share) in order {
            let copies = f64::from(piece.copies).min(room / bulk);
            (room, weight) = (room - copies * bulk, weight + copies * piece.weight as f64);
            used.iter_mut().zip(share).for_each(|(used, share)| *used += copies * share);
            if room <= 1e-12 {
                break;
            }
        }
        if weight < best.0 {
            best = (weight, mix);
        }
        let step = 1.0 / f64::from(round + 2);
        mix.iter_mut()
            .zip(used)
            .for_each(|(part, used)| *part *= 1.0 + step * (2.0 * (used - 1.0)).clamp(-1.5, 1.5));
    }
    best.1.map(|part| (part * WHOLE) as u64)
}
