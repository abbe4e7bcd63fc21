//! How much of each room is likely to stay empty, and where an item adds least to that.
//!
//! The stream may end after any arrival, with a chance p that falls as it goes on. Until then a bin
//! with room r takes an item of size s if that lowers its waste by more than the item would lower
//! another bin's, which is the item's price. So its waste W is given by
//!
//! p · (r − W(r)) = E[max(0, W(r) − W(r − s) − price(s))].
//!
//! Bins with the same room wait for the same items, so each further one wastes more of it.

use ordered_float::OrderedFloat;
use wide::f32x8;

use super::sizes::Sizes;
use super::span;
use crate::model::Ticks;
use crate::packing::{Axis, CELLS, Packed, cell};
use crate::tuning::TUNING;

const LANES: usize = 8;
/// Of Newton's method for each room. It starts from the room before, which is close.
const ITERATIONS: usize = 3;
/// The most bins of one room that are asked whether they take an item.
const TRIED: usize = 16;

/// Sizes, rooms and waste are in steps of `unit`. The tables go by those.
#[derive(Clone, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(in crate::budgeted) struct Forecast {
    /// The sizes' common divisor, so that a perfect fit is seen, or else a cell.
    unit: Ticks,
    /// The cell in which each room is counted.
    cells: Vec<u16>,
    /// Of a bin that is alone with its room.
    waste: Vec<f32>,
    /// With this many others like it, a bin also wastes half of the rest.
    rivals: Vec<f32>,
    /// What a room is charged beyond its waste, since the forecast may be wrong.
    doubts: Vec<f32>,
    opening: f32,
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
        let shares = padded((0..=top).map(|size| if size == 0 { 0.0 } else { share(size) }), 0.0);
        let prices = last.filter(|last| last.unit == unit).map(|last| last.next_prices(axis));
        let prices = prices.unwrap_or_else(|| padded((0..=top).map(|_| 0.0), 0.0));

        let (root, steps) = (sizes.count.sqrt(), top.max(1) as f32);
        let reach = root * root.sqrt();
        let ending = 1.0 / (TUNING.learned_horizon * reach + 1.0);
        let (waste, served) = solve(&shares, &prices, ending, top);
        let doubt =
            |room: usize| TUNING.learned_doubt / reach * room as f32 * (1.0 - room as f32 / steps);
        Forecast {
            unit,
            cells: (0..=top).map(|room| cell_of(room, full % unit) as u16).collect(),
            waste,
            rivals: served
                .iter()
                .map(|rate| TUNING.rivals * root * ((rate + ending) / steps).sqrt())
                .collect(),
            doubts: (0..=top).map(doubt).collect(),
            opening: TUNING.learned_opening * steps / root,
            prices,
        }
    }

    /// Each goes part of the way to what an item of its size would now take off the pool's waste.
    fn next_prices(&self, axis: Axis<'_>) -> Vec<f32> {
        let (Margins { entering, leaving }, top) = (self.margins(axis), self.top());
        let mut gains = Vec::from_iter(entering.iter().rev().map(|waste| -waste));
        let reversed = gains.clone();
        for room in (1..top).filter(|room| leaving[*room].is_finite()) {
            for (gain, after) in gains.iter_mut().zip(&reversed[top - room..]) {
                *gain = gain.max(leaving[room] + after);
            }
        }
        let moved =
            gains.iter().zip(&self.prices).map(|(gain, old)| (TUNING.rivalry * gain + old) / 2.0);
        padded(moved, 0.0)
    }

    fn top(&self) -> usize {
        self.waste.len() - 1
    }

    /// Of one more bin with this room, beside so many.
    #[inline]
    fn expected(&self, room: usize, others: f32) -> f32 {
        let alone = self.waste[room];
        alone
            + (room as f32 - alone).max(0.0) * others / (others + self.rivals[room])
            + self.doubts[room]
    }

    fn margins(&self, axis: Axis<'_>) -> Margins {
        let census = axis.rooms().census();
        let bins = || self.cells.iter().map(|cell| census[usize::from(*cell)] as f32).enumerate();
        let leaving = |(room, bins)| {
            if bins > 0.0 { self.expected(room, bins - 1.0) } else { f32::NEG_INFINITY }
        };
        Margins {
            entering: bins().map(|(room, bins)| self.expected(room, bins)).collect(),
            leaving: bins().map(leaving).collect(),
        }
    }

    fn steps(&self, amount: Ticks) -> usize {
        ((amount / self.unit) as usize).min(self.top())
    }

    /// The bin in use that an item should go in, or `None` for a new one. `tightest` is one that takes it.
    pub fn choose(
        &self,
        axis: Axis<'_>,
        item: Packed,
        tightest: u64,
        may_open: bool,
    ) -> Option<u64> {
        let (Margins { entering, leaving }, span) = (self.margins(axis), span(axis, item));
        let rise = |bin: u64| {
            let room = axis.fit.full.span - axis.load(bin).span;
            let (before, after) = (self.steps(room), self.steps(room - span));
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
        let chosen = best.filter(|bin| rise(*bin) < rise(tightest)).unwrap_or(tightest);
        let new = entering[self.steps(axis.fit.full.span - span)] + self.opening;
        (!may_open || rise(chosen).0 < new).then_some(chosen)
    }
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
