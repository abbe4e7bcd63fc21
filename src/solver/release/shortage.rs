//! Foresees a shortage of runs. A load that stays then makes some other load late at every release until
//! the runs have caught up, so it pays to send a bin that is not full.

use crate::books::Wave;
use crate::model::limits::DIMENSIONS;
use crate::model::{Moment, Shape, Shares};
use crate::packing::{DOCK, Packing};
use crate::solver::value::Values;
use crate::tuning::TUNING;

/// It looks this many releases ahead, and as many back.
const RELEASES: usize = 8;

/// The freight with a due time that arrives between two releases.
#[derive(Clone, Copy, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(in crate::solver) struct Inflow {
    /// These are sums, in which the earlier releases count for less and less.
    releases: f32,
    size: [f32; DIMENSIONS],
    items: f32,
    /// Of the times from the last release until an item is due.
    notice: f32,
}

impl Inflow {
    pub fn note_arrival(&mut self, packing: &Packing, item: &Shape) {
        let due = item.service().due;
        if let Some([last, _]) = packing.fleet.released.as_ref().filter(|_| due < Moment::MAX) {
            self.size = (Shares(self.size) + item.shares(&packing.fleet)).0;
            self.items += 1.0;
            self.notice += due.saturating_sub(last.moment()).max(0) as f32;
        }
    }

    pub fn note_release(&mut self) {
        let kept = 1.0 - 1.0 / RELEASES as f32;
        *self = Inflow {
            releases: self.releases * kept + 1.0,
            size: self.size.map(|own| own * kept),
            items: self.items * kept,
            notice: self.notice * kept,
        };
    }

    /// At how many of the next releases the runs are expected to fall short of what is due.
    pub(super) fn shortages(&self, values: &Values<'_>, wave: Wave) -> f32 {
        let (packing, pace) = (values.packing, wave.pace(&values.packing.fleet));
        if pace <= 0 || self.size == [0.0; _] || self.releases == 0.0 {
            return 0.0;
        }
        let inflow = values.weights.dot(Shares(self.size)) / self.releases;
        // Freight is late once more waits than comes in this many releases.
        let slack = (self.notice / self.items / pace as f32 - 1.0).clamp(0.0, RELEASES as f32);

        let mut room = [0.0; RELEASES + 1];
        let mut last = 0;
        for (index, spec) in packing.fleet.specs() {
            let bins = (packing.spare(index) + packing.in_use(index) as i64) as f32;
            let ahead = |leaves: Moment| {
                (leaves.saturating_sub(wave.until).saturating_add(pace - 1)).max(0) / pace
            };
            let ahead = spec.leaves.map_or(0, ahead).min(RELEASES as i128 + 1) as usize;
            last = last.max(ahead.min(RELEASES));
            room.get_mut(ahead)
                .into_iter()
                .for_each(|own| *own += TUNING.usual_fill * bins * values.holds(index));
        }
        let (mut backlog, mut ready) = (0.0, 0.0);
        for item in packing.sample_after(0).chain([DOCK]).flat_map(|bin| packing.items(bin)) {
            let shape = packing.shape(*item);
            if shape.service().due < Moment::MAX {
                let weight = values.weights.dot(shape.shares(&packing.fleet));
                backlog += weight;
                ready += if wave.is_ready(&shape) { weight } else { 0.0 };
            }
        }
        backlog -= room[0].min(ready * TUNING.usual_fill);
        let (mut shortages, mut is_busy) = (0.0, 1.0_f32);
        for (ahead, room) in (1..=last).zip(&room[1..]) {
            backlog += inflow - room;
            let spread = TUNING.inflow_spread * (inflow * (ahead + 1) as f32).sqrt();
            let exceeds = |releases: f32| chance((backlog - releases * inflow) / spread);
            shortages += is_busy.min(exceeds(slack));
            // Once the runs have caught up, it no longer matters what stayed.
            is_busy = is_busy.min(exceeds(1.0));
        }
        shortages
    }
}

/// About the chance that a standard normal variable is below this.
fn chance(z: f32) -> f32 {
    let z = z.clamp(-2.5, 2.5) / 2.5;
    0.5 + z - z * z.abs() / 2.0
}
