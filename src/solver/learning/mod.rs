//! Placement that learns what room is worth from the items that have arrived.
//!
//! An item goes where it adds least to the room that is likely to stay empty. Where one size decides
//! what fits, [`waste`] works that out for every room from the distribution of the [`sizes`].
//! Elsewhere there are too many kinds of room for a table, so a few bins are judged by their [`demand`].

mod demand;
mod sizes;
mod waste;

use self::demand::{Demand, SHORTLIST};
use self::sizes::Sizes;
use self::waste::Forecast;
use super::placement::{self, Placement, best_type};
use super::value::Values;
use crate::model::Ticks;
use crate::packing::{Axis, Packed, Packing};
use crate::tuning::TUNING;

/// So many sizes make a first forecast.
const FEWEST_SIZES: f32 = 16.0;
/// The fewest arrivals between two forecasts, which bounds their cost for each step.
const SHORTEST_TERM: f32 = 3.0;

/// Learns from the arrivals where to place the next. Until it has seen enough, it places as
/// [`Placement::of`] does.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Learner {
    /// The dimension that the sizes are from.
    dimension: u8,
    sizes: Sizes,
    forecast: Option<Forecast>,
    /// The arrivals until the next forecast.
    term: f32,
    /// The bins by which the pool is short of beating Best Fit. With several types, bins say little.
    lag: Option<f32>,
}

impl Learner {
    pub fn note(&mut self, packing: &mut Packing, item: Packed) {
        let Some(axis) = packing.axis() else {
            self.forecast = None;
            let shape = packing.shape(item).into_owned();
            return packing.sample_arrival(&shape);
        };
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

    /// Notes, after each step, how far the pool is from beating Best Fit.
    pub fn compare(&mut self, packing: &Packing, best_fit_bins: u64) {
        let lag = (packing.bin_count() + 1).saturating_sub(best_fit_bins);
        self.lag = (packing.fleet.types.len() == 1).then_some(lag as f32);
    }

    pub fn has_begun(&self, packing: &Packing) -> bool {
        self.forecast.is_some() || packing.sample().len() > 0
    }

    /// The pool gains `growth` items for each arrival or departure.
    pub fn place(&self, values: &Values<'_>, item: Packed, growth: f32) -> Placement {
        let packing = values.packing;
        let axis = packing.axis().filter(|_| !packing.shape(item).is_constrained());
        let learned = match axis {
            // Where as many items leave as come, a bin may as well empty as fill.
            Some(_) if growth <= TUNING.learned_inflow => None,
            Some(axis) => self.by_waste(values, axis, item),
            None => by_demand(values, item),
        };
        learned.unwrap_or_else(|| Placement::of(values, item))
    }

    fn by_waste(&self, values: &Values<'_>, axis: Axis<'_>, item: Packed) -> Option<Placement> {
        let (packing, forecast) = (values.packing, self.forecast.as_ref()?);
        let usual = placement::best_bin(values, item, |_| true)?;
        if let Some(better) = placement::elsewhere(values, usual, item) {
            return Some(better);
        }
        let bin_type = best_type(values, &packing.shape(item));
        let new_room = bin_type.map(|own| axis.fit.full.span - axis.shortness(own));
        Some(match forecast.choose(axis, item, usual, new_room, self.lag) {
            Some(bin) => Placement::in_use(packing, item, bin),
            None => Placement::in_new(packing, item, bin_type),
        })
    }
}

fn by_demand(values: &Values<'_>, item: Packed) -> Option<Placement> {
    let (packing, demand) = (values.packing, Demand::of(values)?);
    let shape = packing.shape(item);
    let shortlist = placement::shortlist(values, &shape, SHORTLIST, |_| true);
    let Some(&(_, usual)) = shortlist.first() else {
        let bin_type = demand.best_type(&shape, best_type(values, &shape)?);
        return Some(Placement::in_new(packing, item, Some(bin_type)));
    };
    placement::elsewhere(values, usual, item).or_else(|| {
        let bin = if shortlist.len() > 1 { demand.best_bin(&shape, &shortlist)? } else { usual };
        Some(Placement::in_use(packing, item, bin))
    })
}

fn span(axis: Axis<'_>, item: Packed) -> Ticks {
    axis.fit.load(axis.along(item).size).span
}
