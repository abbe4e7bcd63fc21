//! What room is worth in each dimension, which makes sizes, rooms and costs comparable.

use crate::model::limits::DIMENSIONS;
use crate::model::{Cost, Fleet, Sums, TypeSpec, Vector};

/// The unit is one bin of the type that the next load would best go in: it holds 1 and costs 1.
#[derive(Clone, Copy)]
pub(crate) struct Worth {
    /// For one tick. A dimension counts for more the nearer it is to being the fullest.
    pub rates: [f32; DIMENSIONS],
    /// What the items are worth for each tick that they take, or 0 where they take none.
    paces: [f32; DIMENSIONS],
    unit: f64,
}

impl Worth {
    pub(super) fn new(fleet: &Fleet, spans: &Sums) -> Worth {
        // A free type would make all room worthless.
        let cost = |spec: &TypeSpec| spec.cost.max(1) as f64;
        let all_free = fleet.types.iter().all(|spec| spec.cost == 0);
        let priced = || fleet.types.iter().filter(move |spec| all_free || spec.cost > 0);
        let mut rates = [0.0f64; DIMENSIONS];
        for (at, rate) in rates.iter_mut().enumerate().take(fleet.dimensions.len()) {
            let holding = priced().filter(|spec| spec.spans.0[at] > 0);
            *rate = holding
                .map(|spec| cost(spec) / spec.spans.0[at] as f64)
                .reduce(f64::min)
                .unwrap_or(0.0);
        }
        let needs: [f64; DIMENSIONS] = std::array::from_fn(|at| rates[at] * spans.0[at] as f64);
        let most = needs.into_iter().fold(0.0, f64::max);
        for (rate, need) in rates.iter_mut().zip(needs) {
            let scarcity = if most > 0.0 { need / most } else { 1.0 };
            *rate *= 0.01 + scarcity * scarcity * scarcity;
        }

        let dot =
            |amounts: [f64; DIMENSIONS]| amounts.iter().zip(rates).map(|(a, b)| a * b).sum::<f64>();
        let holds =
            |spec: &TypeSpec| dot(spec.spans.0.map(|span| span as f64)).max(f64::MIN_POSITIVE);
        let mut types: Vec<(f64, &TypeSpec)> =
            priced().map(|spec| (cost(spec) / holds(spec), spec)).collect();
        types.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.spans.cmp(&a.1.spans)));
        let mut left = dot(spans.0.map(|span| span as f64));
        let is_last_needed = |(_, spec): &&(f64, &TypeSpec)| {
            left -= spec.given.stock.map_or(f64::INFINITY, |stock| stock as f64 * holds(spec));
            left < 0.0
        };
        let (_, next) = types.iter().find(is_last_needed).unwrap_or(&types[types.len() - 1]);
        let total = dot(spans.0.map(|span| span as f64)) / holds(next);
        Worth {
            rates: rates.map(|rate| (rate / holds(next)).min(1.0) as f32),
            paces: spans.0.map(|span| if span > 0 { (total / span as f64) as f32 } else { 0.0 }),
            unit: cost(next),
        }
    }

    pub fn of(&self, ticks: &Vector) -> f32 {
        ticks.0.iter().zip(self.rates).map(|(ticks, rate)| *ticks as f32 * rate).sum()
    }

    /// What arrivals can fill of some room, if they have the proportions of the items that are
    /// there. The rest is stranded by a lack in one dimension.
    pub fn usable(&self, room: &Vector) -> f32 {
        let used = room.0.iter().zip(self.paces).filter(|(_, pace)| *pace > 0.0);
        used.map(|(ticks, pace)| *ticks as f32 * pace).reduce(f32::min).unwrap_or(0.0)
    }

    pub fn of_sums(&self, sums: &Sums) -> f32 {
        sums.0.iter().zip(self.rates).map(|(sum, rate)| *sum as f64 as f32 * rate).sum()
    }

    pub fn of_cost(&self, cost: Cost) -> f32 {
        (cost as f64 / self.unit) as f32
    }
}
