//! Rounding: turns many different sizes into few, for the LP. They are rounded down for the lower
//! bound, and under `afptas` also up, into the groups that are packed.

use super::messages::Rounded;
use crate::afptas::{Groups, Ranked, Regrouping};
use crate::bound::Histogram;
use crate::model::{Fit, Scheme, Settings};
use crate::packing::{Admitted, Event, SavedState};

/// The most classes, between rebalances and for one.
const CLASSES: usize = 128;
const REBALANCE_CLASSES: usize = 320;

pub(crate) struct Rounding {
    fit: Fit,
    scheme: Option<Scheme>,
    histogram: Histogram,
    pub(super) memory: RoundingMemory,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct RoundingMemory {
    /// The sizes that have come or gone since classes were last passed on.
    drift: u64,
    /// Whether those were a rebalance's, so that another needs none while nothing drifts.
    thorough: bool,
    pub(super) groups: Option<Groups>,
}

impl Rounding {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        mut memory: RoundingMemory,
    ) -> Rounding {
        let (fit, scheme) = (settings.fit(), settings.scheme());
        memory.groups = memory.groups.or_else(|| Some(Groups::new(fit, scheme?, saved)));
        let mut histogram = Histogram::new(fit);
        saved.sizes().for_each(|size| histogram.add(size));
        Rounding { fit, scheme, histogram, memory }
    }

    pub fn memory(&self) -> RoundingMemory {
        self.memory.clone()
    }

    pub fn round(&mut self, admitted: Admitted) -> Rounded {
        for size in admitted.event.leaving() {
            self.histogram.remove(size);
            self.memory.drift += 1;
        }
        if let Some(size) = admitted.event.entering() {
            self.histogram.add(size);
            self.memory.drift += 1;
        }
        let RoundingMemory { drift, thorough, .. } = &mut self.memory;
        let rebalances = matches!(admitted.event, Event::Rebalance { .. });
        let due = if rebalances {
            *drift > 0 || !*thorough
        } else {
            *drift > 2 + self.histogram.items() / 32
        };
        let classes = due.then(|| {
            (*drift, *thorough) = (0, rebalances);
            let most = if rebalances { REBALANCE_CLASSES } else { CLASSES };
            Box::new(self.histogram.classes(most, rebalances))
        });
        Rounded { regrouping: self.regroup(&admitted.event), admitted, classes }
    }

    fn regroup(&mut self, event: &Event) -> Option<Box<Regrouping>> {
        let (scheme, groups) = self.scheme.zip(self.memory.groups.as_mut())?;
        let &Event::Arrive { handle, size, .. } = event else { return None };
        scheme
            .is_large(self.fit, size)
            .then(|| Box::new(groups.arrive(self.fit, scheme, Ranked { size, handle })))
    }
}
