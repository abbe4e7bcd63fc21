//! Placement that learns what room is worth from the sizes that have arrived.
//!
//! [`sizes`] keeps their distribution, and [`waste`] works out from it how much of each room is
//! likely to stay empty. An item then goes where it adds least to that.

mod sizes;
mod waste;

use self::sizes::Sizes;
pub(super) use self::waste::Forecast;
use crate::model::Ticks;
use crate::packing::{Axis, Packed, Packing};
use crate::tuning::TUNING;

/// So many sizes make a first forecast.
const FEWEST_SIZES: f32 = 16.0;
/// The fewest arrivals between two forecasts, which bounds their cost for each step.
const SHORTEST_TERM: f32 = 3.0;

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Learner {
    /// The dimension that the sizes are from.
    dimension: u8,
    sizes: Sizes,
    forecast: Option<Forecast>,
    /// The arrivals until the next forecast.
    term: f32,
}

impl Learner {
    /// It learns only while one size decides what fits.
    pub fn note(&mut self, packing: &Packing, item: Packed) {
        let Some(axis) = packing.uniform_axis() else { return self.forecast = None };
        if axis.dimension != usize::from(self.dimension) {
            *self = Learner { dimension: axis.dimension as u8, ..Learner::default() };
        }
        if self.sizes.add(span(axis, item), axis.fit.full.span) {
            (self.forecast, self.term) = (None, 0.0);
        }
        self.term -= 1.0;
        if self.term <= 0.0 && self.sizes.count >= FEWEST_SIZES {
            self.term = (self.sizes.count * TUNING.forecast_term).max(SHORTEST_TERM);
            self.forecast = Some(Forecast::new(&self.sizes, axis, self.forecast.as_ref()));
        }
    }

    pub fn forecast(&self) -> Option<&Forecast> {
        self.forecast.as_ref()
    }
}

fn span(axis: Axis<'_>, item: Packed) -> Ticks {
    axis.fit.load(axis.along(item).size).span
}
