//! Rounding: turns many different sizes into few, for the LP. They are rounded down for the lower
//! bound, and under `afptas` also up, into the groups that are packed.

mod census;
mod groups;

use self::census::Census;
pub(crate) use self::census::Mix;
#[cfg(test)]
pub(super) use self::groups::Phase;
use self::groups::{Groups, Ranked};
pub(super) use self::groups::{Operation, Regrouping, Row, SOLO, Shape};
use super::{Admitted, Event, Memory, Rounded, Snapshot};
use crate::model::{Fit, Scheme, Settings};

/// The most classes in a mix, between rebalances and for one.
const CLASSES: usize = 128;
const REBALANCE_CLASSES: usize = 320;

pub(crate) struct Rounding {
    fit: Fit,
    scheme: Option<Scheme>,
    census: Census,
    pub(super) memory: RoundingMemory,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct RoundingMemory {
    /// The sizes that have come or gone since the last mix.
    drift: u64,
    pub(super) groups: Option<Groups>,
}

impl Rounding {
    pub fn restore(
        settings: &Settings,
        snapshot: &Snapshot,
        mut memory: RoundingMemory,
    ) -> Rounding {
        let (fit, scheme) = (settings.fit(), settings.scheme());
        memory.groups = memory.groups.or_else(|| Some(Groups::new(fit, scheme?, snapshot)));
        let mut census = Census::new(fit);
        snapshot.sizes().for_each(|size| census.add(size));
        Rounding { fit, scheme, census, memory }
    }

    pub fn save(&self, memory: &mut Memory) {
        memory.rounding = self.memory.clone();
    }

    pub fn round(&mut self, admitted: Admitted) -> Rounded {
        for size in admitted.event.leaving() {
            self.census.remove(size);
            self.memory.drift += 1;
        }
        if let Some(size) = admitted.event.entering() {
            self.census.add(size);
            self.memory.drift += 1;
        }
        let classes = match admitted.event {
            Event::Rebalance { .. } => Some(REBALANCE_CLASSES),
            _ => (self.memory.drift > 2 + self.census.items() / 32).then_some(CLASSES),
        };
        let mix = classes.map(|classes| {
            self.memory.drift = 0;
            Box::new(self.census.mix(classes))
        });
        Rounded { regrouping: self.regroup(&admitted.event), admitted, mix }
    }

    fn regroup(&mut self, event: &Event) -> Option<Box<Regrouping>> {
        let (scheme, groups) = self.scheme.zip(self.memory.groups.as_mut())?;
        let &Event::Arrive { slot, size, .. } = event else { return None };
        scheme
            .is_large(self.fit, size)
            .then(|| Box::new(groups.arrive(self.fit, scheme, Ranked { size, slot })))
    }
}
