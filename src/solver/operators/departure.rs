//! The value of a bin during a release. Free room on one that leaves is worth nothing, while one
//! that stays can still expect arrivals. A due item in a bin that stays is late.

use std::ops::{Add, Sub};

use crate::model::{Cost, Moment, Shape, Shares, Tag, TypeIndex};
use crate::solver::value::{Purpose, Stance, Valuation, Values};
use crate::tuning::TUNING;

/// The value of holding up a due item. It is more than any bin costs.
pub(in crate::solver) const LATE: f32 = 16.0;
/// The releases that an item has missed, or can still take, count up to this many.
const MOST_RELEASES: i128 = 8;

/// What some items say about when their bin leaves. It is all zero outside a release.
#[derive(Clone, Copy, Default)]
pub(super) struct Urgency {
    pub due: i32,
    pub unready: i32,
    /// The value that is added if the due items stay.
    lateness: f32,
}

/// When the bins of a type leave, with their value if they leave now.
#[derive(Clone, Copy)]
pub(super) enum Departure {
    WhenDue(Valuation),
    Now(Valuation),
    /// With the premium for its load.
    Later(Shares),
    /// A run that should have left already. It is released only if it cannot be emptied.
    Missed,
}

/// The value of leaving an item without a bin, if it may wait. In a release, that is what it is
/// expected to cost from now on.
pub(super) fn waiting_cost(values: &Values<'_>, item: &Shape, weight: f32) -> Option<Cost> {
    let penalty = item.service().penalty?;
    let Purpose::Release(Stance { wave, rate, premium, whim }) = values.purpose else {
        return Some(penalty);
    };
    let worth = |rate: f32| (f64::from(rate * weight * values.unit) * 1e9) as Cost;
    let draw = |tag: &Tag| 0.5 + (tag.key as u32).wrapping_mul(whim) as f32 / u32::MAX as f32;
    let factor = item.tags.first().filter(|_| whim > 0).map_or(1.0, draw);
    let part = |share: f32| (penalty as f64 * f64::from(share * factor)) as Cost;
    let pace = wave.pace(&values.packing.fleet);
    let releases =
        |time: Moment| time.checked_div(pace).unwrap_or(0).clamp(0, MOST_RELEASES) as f32;
    let expected = if wave.is_due(item) {
        let missed = releases(wave.at - item.service().due);
        part(1.0 + TUNING.impatience * (2.0 + missed)).saturating_add(worth(rate))
    } else {
        let chances = releases(item.service().due.saturating_sub(wave.until).saturating_sub(1));
        let early = part(1.0 / (1.0 + TUNING.slack_relief * chances)).saturating_add(worth(rate));
        early.min(part(TUNING.most_early_cost))
    };
    // Of these two, the one below 0 is cast to 0.
    Some(expected.saturating_add(worth(premium)).saturating_sub(worth(-premium)))
}

impl Urgency {
    #[inline]
    pub fn of(values: &Values<'_>, item: &Shape) -> Urgency {
        let Purpose::Release(Stance { wave, .. }) = values.purpose else {
            return Urgency::default();
        };
        let penalty = values.price(item.service().penalty.unwrap_or(0));
        let lateness = if wave.is_due(item) { LATE + 2.0 * penalty } else { 0.0 };
        Urgency { due: wave.is_due(item).into(), unready: (!wave.is_ready(item)).into(), lateness }
    }
}

impl Add for Urgency {
    type Output = Urgency;

    #[inline]
    fn add(self, Urgency { due, unready, lateness }: Urgency) -> Urgency {
        let due = self.due + due;
        let lateness = if due == 0 { 0.0 } else { self.lateness + lateness };
        Urgency { due, unready: self.unready + unready, lateness }
    }
}

impl Sub for Urgency {
    type Output = Urgency;

    #[inline]
    fn sub(self, Urgency { due, unready, lateness }: Urgency) -> Urgency {
        self + Urgency { due: -due, unready: -unready, lateness: -lateness }
    }
}

impl Departure {
    /// The value of a type's bins that stay, and during a release when they leave.
    pub fn of(values: &Values<'_>, index: TypeIndex) -> (Valuation, Option<Departure>) {
        let staying = values.of(index);
        let Purpose::Release(Stance { wave, rate, premium, .. }) = values.purpose else {
            return (staying, None);
        };
        let leaving = Values { fixed_share: TUNING.leaving_fixed_share, ..*values }.of(index);
        let spec = values.packing.fleet.spec(index);
        let departure = match spec.leaves {
            None => Departure::WhenDue(leaving),
            Some(leaves) if leaves > wave.until => Departure::Later(values.weights * premium),
            Some(leaves) if leaves < wave.at => Departure::Missed,
            Some(_) => Departure::Now(leaving),
        };
        let saved = (rate * values.weights.dot(staying.capacity) - staying.cost).max(0.0);
        let is_scarce = spec.leaves.is_some() && spec.given.stock.is_some();
        (staying.with_rent(if is_scarce { TUNING.rent * saved } else { 0.0 }), Some(departure))
    }

    pub fn leaves(&self, urgency: Urgency) -> bool {
        match self {
            Departure::WhenDue(_) => urgency.due > 0 && urgency.unready == 0,
            Departure::Now(_) | Departure::Missed => true,
            Departure::Later(_) => false,
        }
    }

    /// The value of a bin in use.
    pub fn value(&self, staying: &Valuation, load: Shares, urgency: Urgency) -> f32 {
        match self {
            Departure::Now(leaving) => leaving.value(load),
            Departure::WhenDue(leaving) if self.leaves(urgency) => leaving.value(load),
            Departure::Missed => staying.cost + LATE * (1.0 + 64.0 * staying.fullness(load)),
            Departure::Later(premium) => staying.value(load) + urgency.lateness + premium.dot(load),
            _ => staying.value(load) + urgency.lateness,
        }
    }
}
