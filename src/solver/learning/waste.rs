//! How much of each room is likely to stay empty, and where an item adds least to that.
//!
//! The stream may end after any arrival, with a chance p that falls as it goes on. Until then a bin
//! with room r takes an item of size s if that lowers its waste by more than the item would lower
//! another bin's, which is the item's price. So its waste W is given by
//!
//! p · (r − W(r)) = E[max(0, W(r) − W(r − s) − price(s))].
//!
//! Bins with nearly the same room wait for the same items, so each further one wastes more of it.

use ordered_float::OrderedFloat;
use wide::f32x8;

use super::sizes::Sizes;
use super::span;
use crate::model::Ticks;
use crate::packing::{Axis, CELLS, Packed, cell};
use crate::tuning::TUNING;

const LANES: usize = 8;
/// The iterations of Newton's method for each room. It starts from the result for the room before,
/// which is close.
const ITERATIONS: usize = 3;
/// The most bins of one room that are asked whether they take an item.
const TRIED: usize = 16;

/// Sizes, rooms and waste are in steps of `unit`. The tables go by those.
#[derive(Clone, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(in crate::solver) struct Forecast {
    /// The sizes' common divisor, so that a perfect fit is seen, or else a cell.
    unit: Ticks,
    /// The cell in which each room is counted.
    cells: Vec<u16>,
    /// The expected waste of a bin, if no other bin has the same room.
    waste: Vec<f32>,
    /// With this many others like it, a bin also wastes half of the rest.
    rivals: Vec<f32>,
    /// What a room is charged beyond its waste, since the forecast may be wrong.
    doubts: Vec<f32>,
    opening: f32,
    /// The share of its further room that a bin is charged, against the tightest, while the pool lags.
    pacing: f32,
    /// How much of a rival a bin still is for each step between two rooms.
    fading: f32,
    /// By size.
    prices: Vec<f32>,
}

/// What the pool's waste would change by if a bin came to have each room, and if one ceased to.
struct Margins {
    entering: Vec<f32>,
    /// Minus infinity where no bin has the room.
    leaving: Vec<f32>,
}

impl Forecast {
    pub(super) fn new(sizes: &Sizes, axis: Axis<'_>, last: Option<&Forecast>) -> Forecast {
        let full = axis.fit.full.span;
        let is_exact = sizes.divisor > 0 && full / sizes.divisor < CELLS as Ticks;
        let unit = if is_exact { sizes.divisor } else { (full / CELLS as Ticks).max(1) };
        let top = ((full / unit) as usize).min(CELLS);
        let cell_of = |steps: usize, rest: Ticks| {
            if is_exact { cell(steps as Ticks * unit + rest, full) } else { steps }
        };
        // Where sizes fall between two steps, they count half for each.
        let share = |size: usize| match is_exact {
            true => sizes.counts[cell_of(size, 0)] / sizes.count,
            false => (sizes.counts[size - 1] + sizes.counts[size]) / (2.0 * sizes.count),
        };
        let (steps, age) = (top.max(1) as f32, sizes.count + TUNING.head_start);
        let seen = Vec::from_iter((0..=top).map(|size| if size == 0 { 0.0 } else { share(size) }));
        let shares = smoothed(&seen, fading(TUNING.smoothing * steps / sizes.count));
        let last = last.filter(|last| last.unit == unit);
        let prices = last.map(|last| last.next_prices(axis, (TUNING.price_drift / age).min(1.0)));
        let prices = prices.unwrap_or_else(|| padded((0..=top).map(|_| 0.0), 0.0));

        let fourth_root = age.sqrt().sqrt();
        let reach = age / fourth_root;
        let ending = 1.0 / (TUNING.learned_horizon * age * fourth_root + 1.0);
        let (waste, served) = solve(&shares, &prices, ending, top);
        let fixed_share = |room: usize| {
            TUNING.learned_caution / fourth_root * room as f32 * (1.0 - room as f32 / steps)
        };
        Forecast {
            unit,
            cells: (0..=top).map(|room| cell_of(room, full % unit) as u16).collect(),
            waste,
            rivals: served
                .iter()
                .map(|rate| TUNING.rivals * reach * ((rate + ending) / steps).sqrt())
                .collect(),
            doubts: (0..=top).map(fixed_share).collect(),
            opening: TUNING.learned_opening * steps / age,
            pacing: TUNING.waste_price * sizes.count,
            fading: fading(TUNING.neighbourhood * steps * steps / age),
            prices,
        }
    }

    /// Each goes this `share` of the way to what an item of its size would now take off the pool's waste.
    fn next_prices(&self, axis: Axis<'_>, share: f32) -> Vec<f32> {
        let (Margins { entering, leaving }, top) = (self.margins(axis), self.top());
        let mut gains = Vec::from_iter(entering.iter().rev().map(|waste| -waste));
        let reversed = gains.clone();
        for room in (1..top).filter(|room| leaving[*room].is_finite()) {
            for (gain, after) in gains.iter_mut().zip(&reversed[top - room..]) {
                *gain = gain.max(leaving[room] + after);
            }
        }
        let moved = gains
            .iter()
            .zip(&self.prices)
            .map(|(gain, old)| old + share * (TUNING.rivalry * gain - old));
        padded(moved, 0.0)
    }

    fn top(&self) -> usize {
        self.waste.len() - 1
    }

    /// The expected waste of one more bin with this room, if so many others have it too.
    #[inline]
    fn expected(&self, room: usize, others: f32) -> f32 {
        let alone = self.waste[room];
        alone
            + (room as f32 - alone).max(0.0) * others / (others + self.rivals[room])
            + self.doubts[room]
    }

    fn margins(&self, axis: Axis<'_>) -> Margins {
        let census = axis.rooms().census();
        let bins = Vec::from_iter(self.cells.iter().map(|cell| census[usize::from(*cell)] as f32));
        // A bin whose room is almost sure to stay empty does not compete for items.
        let waiting = bins
            .iter()
            .zip(&self.waste)
            .enumerate()
            .map(|(room, (bins, waste))| if *waste < 0.9 * room as f32 { *bins } else { 0.0 });
        let near = nearby(&Vec::from_iter(waiting), self.fading);
        let rooms = || bins.iter().zip(&near).enumerate();
        let expected =
            |room, same: f32, near: f32| self.expected(room, same + TUNING.neighbours * near);
        let leaving = |(room, (bins, near)): (usize, (&f32, &f32))| match *bins > 0.0 {
            true => expected(room, bins - 1.0, *near),
            false => f32::NEG_INFINITY,
        };
        Margins {
            entering: rooms().map(|(room, (bins, near))| expected(room, *bins, *near)).collect(),
            leaving: rooms().map(leaving).collect(),
        }
    }

    fn steps(&self, amount: Ticks) -> usize {
        ((amount / self.unit) as usize).min(self.top())
    }

    /// The bin in use that an item should go in, or `None` for a new one. `tightest` is one that
    /// takes it, and `new_room` what a new bin would hold, if one can be opened. The pool is `lag`
    /// bins short of beating Best Fit, if that is known.
    pub fn choose(
        &self,
        axis: Axis<'_>,
        item: Packed,
        tightest: u64,
        new_room: Option<Ticks>,
        lag: Option<f32>,
    ) -> Option<u64> {
        let (Margins { entering, leaving }, span) = (self.margins(axis), span(axis, item));
        let room = |bin: u64| axis.fit.full.span - axis.load(bin).span;
        let rise = |bin: u64| {
            let (before, after) = (self.steps(room(bin)), self.steps(room(bin) - span));
            OrderedFloat(if before == after { 0.0 } else { entering[after] - leaving[before] })
        };
        let size = self.steps(span + self.unit / 2);
        let rises = entering
            .iter()
            .zip(&leaving[size..])
            .map(|(after, before)| OrderedFloat(after - before));
        let best = rises.zip(size..).min().and_then(|(_, room)| {
            let fitting = axis.rooms().fitting(span.max(room as Ticks * self.unit));
            fitting.take(TRIED).map(|(_, bin)| bin).find(|bin| axis.packing.takes(*bin, item))
        });
        let pacing = if lag.is_some_and(|bins| bins > 0.0) { self.pacing } else { 0.0 };
        let charge = |bin: u64| pacing * self.steps((room(bin) - room(tightest)).max(0)) as f32;
        let chosen =
            best.filter(|bin| rise(*bin) + charge(*bin) < rise(tightest)).unwrap_or(tightest);
        let opening = self.opening + TUNING.regret * lag.unwrap_or(1.0) * self.top() as f32;
        let new = new_room.map(|room| entering[self.steps(room - span)] + opening);
        new.is_none_or(|new| rise(chosen).0 < new).then_some(chosen)
    }
}

/// The factor for each step by which something fades over about this many.
fn fading(steps: f32) -> f32 {
    steps / (1.0 + steps)
}

/// For each value, the sum of the others, each faded by its distance.
fn nearby(values: &[f32], fading: f32) -> Vec<f32> {
    let (mut sums, mut below, mut above) = (vec![0.0; values.len()], 0.0, 0.0);
    // Floats that are almost 0 are slow to work with.
    let fade = |sum: f32| if sum > 1e-12 { sum * fading } else { 0.0 };
    for (low, high) in (0..values.len()).zip((0..values.len()).rev()) {
        sums[low] += below;
        sums[high] += above;
        (below, above) = (fade(below + values[low]), fade(above + values[high]));
    }
    sums
}

/// Spreads each size's share to its neighbours, but not below the smallest, so scrap stays scrap.
fn smoothed(shares: &[f32], fading: f32) -> Vec<f32> {
    let smallest = shares.iter().position(|share| *share > 0.0).unwrap_or(0);
    let spread = Vec::from_iter(shares.iter().zip(nearby(shares, fading)).map(|(a, b)| a + b));
    let total = spread.iter().sum::<f32>().max(1e-30);
    let share = |(size, own): (usize, &f32)| if size < smallest { 0.0 } else { own / total };
    padded(spread.iter().enumerate().map(share), 0.0)
}

/// So that whole lanes can be read up to its end.
fn padded(values: impl Iterator<Item = f32>, filler: f32) -> Vec<f32> {
    values.chain([filler; LANES]).collect()
}

/// For each room: its waste, and the share of arrivals that it would take.
fn solve(shares: &[f32], prices: &[f32], ending: f32, top: usize) -> (Vec<f32>, Vec<f32>) {
    let lanes = |values: &[f32], at: usize| {
        f32x8::from(values[at..].first_chunk().copied().unwrap_or([0.0; LANES]))
    };
    let is_seen = |share: &f32| *share > 0.0;
    let (smallest, largest) =
        shares.iter().position(is_seen).zip(shares.iter().rposition(is_seen)).unwrap_or((1, 0));
    // From the largest room down, and then those below 0, which no item may leave.
    let mut reversed = padded((0..=top).map(|_| 0.0), 1e9);
    let mut served = vec![0.0; top + 1];
    for room in 1..=top {
        let mut waste = reversed[top - room + 1] + 1.0;
        for _ in 0..ITERATIONS {
            let (mut rate, mut sum) = (f32x8::ZERO, f32x8::ZERO);
            for size in (smallest..=largest.min(room)).step_by(LANES) {
                let after = lanes(&reversed, top - room + size) + lanes(prices, size);
                let taken = after.simd_lt(f32x8::splat(waste)) & lanes(shares, size);
                (rate, sum) = (rate + taken, sum + taken * after);
            }
            // In order, so that every machine rounds alike.
            let [rate, sum] = [rate, sum].map(|lanes| lanes.to_array().iter().sum::<f32>());
            (waste, served[room]) = ((ending * room as f32 + sum) / (ending + rate), rate);
        }
        reversed[top - room] = waste.max(0.0);
    }
    (reversed[..=top].iter().rev().copied().collect(), served)
}
