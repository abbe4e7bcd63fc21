//! The distribution of the sizes that have arrived since the mix last changed.

use crate::model::Ticks;
use crate::packing::{CELLS, cell};
use crate::tuning::TUNING;

/// Beyond this many, older sizes count for ever less.
const MOST_SIZES: f32 = 4_096.0;

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Sizes {
    /// By cell.
    pub counts: Vec<f32>,
    pub count: f32,
    /// Every size so far is a multiple of this.
    pub divisor: Ticks,
    /// Page's cumulative sums of how far the latest sizes ranked high, and low.
    drift: [f32; 2],
}

impl Sizes {
    /// Returns whether the mix has changed, so that all earlier sizes are forgotten.
    pub fn add(&mut self, size: Ticks, full: Ticks) -> bool {
        self.counts.resize(CELLS + 1, 0.0);
        let own = cell(size, full);
        let lower = self.counts[..own].iter().sum::<f32>() + self.counts[own] / 2.0;
        let rank = (lower + 0.5) / (self.count + 1.0) - 0.5;
        let [high, low] = self.drift;
        self.drift = [high + rank, low - rank].map(|sum| (sum - TUNING.drift_slack).max(0.0));
        let has_changed = self.drift.iter().any(|sum| *sum > TUNING.drift_limit);
        if has_changed {
            self.scale(0.0);
            self.drift = [0.0; 2];
        } else if self.count >= MOST_SIZES {
            self.scale(0.875);
        }
        self.counts[own] += 1.0;
        self.count += 1.0;
        let mut other = size;
        while other > 0 {
            (self.divisor, other) = (other, self.divisor % other);
        }
        has_changed
    }

    fn scale(&mut self, factor: f32) {
        self.counts.iter_mut().chain([&mut self.count]).for_each(|count| *count *= factor);
    }
}
