//! What a saving may cost. Spent on the first saving that it can pay for, a small budget does
//! worse than none, so the dear ones wait until the credit is ample or the gap is wide.
//!
//! Every amount here is in bins' worth of size.

use super::search::Foresight;
use super::work::Method;
use crate::model::{Cost, Fit, Ticks, Vector};
use crate::packing::Packing;

/// After this many steps without an arrival that opens a bin, none is expected.
const EXPECTED_FOR_STEPS: u32 = 64;
/// From this gap on, the pool is too far from its bound to care what room a saving leaves.
const WIDE_GAP: u64 = 20;
/// While arrivals come and the gap is not wide, ejections leave this much credit to exchanges,
/// which also weigh the room that they leave.
const KEPT_FOR_EXCHANGES: f32 = 2.0;
/// What a bin may cost when no arrival pays for it, and how much more for each bin of the gap.
const PATIENT_COST: (f32, f32) = (0.41, 0.14);
/// A gap of one bin in this many does not wait for a lighter donor.
const IMPATIENT_BINS: f32 = 8.0;
/// A credit of this much for each bin in use starts to lift these limits.
const AMPLE_CREDIT: f32 = 0.3;

/// Where a step stands, before it moves anything.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub fit: Fit,
    pub items: u64,
    /// With the bin that the incoming item opens, if it does.
    pub bins: u64,
    pub gap: u64,
    pub cost_bound: Cost,
    pub credit: Ticks,
    /// The budget.
    pub migration: f32,
    /// The steps since an incoming item last opened a bin, which is 0 if this one does.
    pub since_opening: u32,
}

impl Standing {
    /// The gap and the credit, from the gaps in bins and in cost and the credit in each dimension.
    pub fn in_bins(packing: &Packing, [bins, cost]: [Cost; 2], credit: Vector) -> (u64, Ticks) {
        if packing.fleet.is_plain() {
            return (bins as u64, credit.first());
        }
        let worth = packing.worth(None);
        (
            worth.of_cost(cost).ceil() as u64,
            (worth.of(&credit) * packing.fit.full.span as f32) as Ticks,
        )
    }

    pub fn foresight(&self, packing: &Packing) -> Foresight {
        if !self.expects_arrivals() {
            Foresight::NoArrivals
        } else if self.credit > self.ticks(4.0 + 0.05 * self.bins as f32) {
            Foresight::AmpleCredit { slack: packing.slack(self.cost_bound) }
        } else {
            Foresight::ShortCredit
        }
    }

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
    pub fn methods(&self) -> [Method; 2] {
        if self.gap >= WIDE_GAP && self.credit < self.ticks(2.0 * KEPT_FOR_EXCHANGES) {
            [Method::Ejection, Method::Exchange]
        } else {
            [Method::Exchange, Method::Ejection]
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
    pub fn affordable(&self, method: Method) -> Ticks {
        if method != Method::Ejection && self.expects_arrivals() {
            return self.credit;
        }
        let credit = self.credit as f32 / self.fit.full.span as f32;
        let (gap, bins) = (self.gap as f32, self.bins as f32);
        let ample = 2.0 * (credit / bins - AMPLE_CREDIT).max(0.0);
        let patient = (PATIENT_COST.0 + PATIENT_COST.1 * gap).max(IMPATIENT_BINS * gap / bins);
        // The items that leave as a bin falls free earn the budget, and earned it when they came.
        let patient = patient.max(1.5 * self.migration);
        let most = if self.opens_a_bin() { credit / 2.0 } else { patient } + ample;
        let is_shared = self.expects_arrivals() && self.gap < WIDE_GAP && ample == 0.0;
        let spare = credit - if is_shared { KEPT_FOR_EXCHANGES } else { 0.0 };
        self.ticks(most.min(spare).max(0.0)).min(self.credit)
    }

    fn ticks(&self, bins: f32) -> Ticks {
        (bins * self.fit.full.span as f32) as Ticks
    }
}
