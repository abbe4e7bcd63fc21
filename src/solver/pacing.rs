//! What a saving may cost. Spent on the first saving that it can pay for, a small budget does
//! worse than none, so the dear ones wait until the credit is ample or the gap is wide.
//!
//! Every amount here is in bins' worth of size.

use super::calm::Mood;
use super::value::Values;
use super::work::Operator;
use crate::model::{Fit, Shares, Ticks, Vector};
use crate::packing::Packing;
use crate::tuning::TUNING;

/// After this many steps without an arrival that opens a bin, none is expected.
const EXPECTED_FOR_STEPS: u32 = 64;
/// From this gap on, the pool is too far from its bound to care what room a saving leaves.
const WIDE_GAP: u64 = 20;

/// Where a step stands, before it moves anything.
#[derive(Clone, Copy)]
pub(super) struct Situation {
    pub mood: Mood,
    pub fit: Fit,
    /// Whether the axis shows all that decides what fits.
    pub is_exact: bool,
    pub items: u64,
    /// Whether there has been a release. Bins then leave, so the pool is as large as it gets.
    pub has_released: bool,
    /// That of the [`Outlook`](super::value::Outlook::is_draining).
    pub is_draining: bool,
    /// With the bin that the incoming item opens, if it does.
    pub bins: u64,
    pub gap: u64,
    /// The share of the cost that is above the bound.
    pub excess: f32,
    pub credit: Ticks,
    /// The setting `migration`.
    pub migration: f32,
    /// The steps since an incoming item last opened a bin, which is 0 if this one does.
    pub since_opening: u32,
}

impl Situation {
    pub fn opens_a_bin(&self) -> bool {
        self.since_opening == 0
    }

    fn expects_arrivals(&self) -> bool {
        self.since_opening < EXPECTED_FOR_STEPS
    }

    /// Whether the credit is kept for the arrivals that would open a bin. Far from the bound, a
    /// bin emptied after a departure is soon opened again.
    pub fn waits_for_arrivals(&self) -> bool {
        let kept = self.ticks(0.5 * self.gap.saturating_sub(2).min(8) as f32);
        self.expects_arrivals() && !self.opens_a_bin() && self.credit < kept
    }

    /// Ejections go first where little credit has a wide gap to close, since they move least.
    pub fn operators(&self) -> [Operator; 2] {
        if self.gap >= WIDE_GAP && self.credit < self.ticks(2.0 * TUNING.kept_for_exchanges) {
            [Operator::Ejection, Operator::Exchange]
        } else {
            [Operator::Exchange, Operator::Ejection]
        }
    }

    /// The most that ejections may move for one bin, whatever the credit. The last bin of the gap
    /// is left to exchanges where bins hold few items. Each percent beyond it is worth two bins.
    pub fn worth_of_a_bin(&self) -> Ticks {
        let [items, bins, beyond] =
            [self.items, self.bins, self.gap.saturating_sub(1)].map(|n| n as f32);
        self.ticks((items / bins / 6.0).min(2.0) + 200.0 * beyond / bins)
    }

    /// The most that a saving may move now. While items only leave, a donor gets lighter as it
    /// waits. But the chance to place an arrival for free does not come again.
    pub fn affordable(&self, operator: Operator) -> Ticks {
        if operator != Operator::Ejection && self.expects_arrivals() {
            return self.credit;
        }
        let credit = self.credit as f32 / self.fit.full.span as f32;
        let (gap, bins) = (self.gap as f32, self.bins as f32);
        let ample = 2.0 * (credit / bins - TUNING.ample_credit).max(0.0);
        let patient = (TUNING.patient_size + TUNING.patient_size_per_gap * gap)
            .max(TUNING.impatient_bins * gap / bins);
        // The items that leave as a bin falls free earn the budget, and earned it when they came.
        let patient = patient.max(1.5 * self.migration);
        let most = if self.opens_a_bin() { credit / 2.0 } else { patient } + ample;
        let is_shared = self.expects_arrivals() && self.gap < WIDE_GAP && ample == 0.0;
        let spare = credit - if is_shared { TUNING.kept_for_exchanges } else { 0.0 };
        self.ticks(most.min(spare).max(0.0)).min(self.credit)
    }

    fn ticks(&self, bins: f32) -> Ticks {
        (bins * self.fit.full.span as f32) as Ticks
    }
}

/// The credit in each dimension, in usual bins' loads. It is 0 where no item has any size.
fn in_bins(values: &Values<'_>, credit: Vector) -> Shares {
    values.packing.fleet.shares(&credit, 0).over(values.volume) * values.bins
}

fn dimensions<'a>(values: &'a Values<'_>) -> impl Iterator<Item = usize> + Clone + 'a {
    (0..values.packing.fleet.dimensions.len()).filter(|at| values.volume.0[*at] > 0.0)
}

/// The price of moving size in each dimension. It falls as the credit grows, so the pool spends what
/// it earns, on the moves that gain most.
pub(super) fn move_prices(values: &Values<'_>, credit: Vector) -> Shares {
    let floor = TUNING.least_price * (1.0 - values.plenty);
    let (credit, mut prices) = (in_bins(values, credit), Shares::default());
    let (count, scale) =
        (dimensions(values).count() as f32, TUNING.credit_scale * values.bins.max(1.0).sqrt());
    for at in dimensions(values) {
        let ease = 1.0 + credit.0[at] / scale;
        prices.0[at] =
            (floor + TUNING.move_price / ease / ease) * values.bins / values.volume.0[at] / count;
    }
    prices
}

/// From 0 to 1: how far the credit is beyond a reserve, in the dimension where it is shortest. The reserve
/// follows the budget, so a small one is not saved up for good.
pub(super) fn plenty(packing: &Packing, credit: Vector, means: f32) -> f32 {
    let (credit, volume) = (packing.fleet.shares(&credit, 0), packing.volume());
    let used = (0..packing.fleet.dimensions.len()).filter(|at| volume.0[*at] > 0.0);
    let share = used.map(|at| credit.0[at] / volume.0[at]).reduce(f32::min).unwrap_or(0.0).min(1e6);
    share / (share + TUNING.credit_reserve * (means + 0.03))
}
