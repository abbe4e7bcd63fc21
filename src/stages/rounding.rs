//! Rounding: turns many different sizes into few, for the LP. They are rounded down for the lower
//! bound, and under `afptas` also up, into the groups that are packed.

use super::messages::{AnyClasses, Rounded};
use crate::afptas::{Course, Grouping, GroupingMemory};
use crate::bound::{Histogram, Shapes};
use crate::model::{Fleet, Settings};
use crate::packing::{Admitted, Event, SavedState};

/// The most classes, between rebalances and for one.
const CLASSES: usize = 128;
const REBALANCE_CLASSES: usize = 320;
/// Shapes lose far more by rounding than sizes do, so they get at least this many.
const SHAPE_CLASSES: usize = 192;

/// The live sizes of a plain pool, or the live shapes of another.
enum Live {
    Sizes(Histogram),
    Shapes(Shapes),
}

pub(crate) struct Rounding {
    fleet: Fleet,
    pub(super) grouping: Option<Grouping>,
    live: Live,
    items: u64,
    memory: RoundingMemory,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct RoundingMemory {
    /// The sizes that have come or gone since classes were last passed on.
    drift: u64,
    /// Whether those were a rebalance's, so that another needs none while nothing drifts.
    thorough: bool,
    /// Filled in only when the memory is saved.
    grouping: GroupingMemory,
}

impl Rounding {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        mut memory: RoundingMemory,
    ) -> Rounding {
        let (fit, scheme) = (settings.fit(), settings.scheme());
        let grouping = scheme.map(|scheme| {
            Grouping::restore(fit, scheme, saved, std::mem::take(&mut memory.grouping))
        });
        let fleet = settings.fleet();
        let mut live = if fleet.is_plain() {
            Live::Sizes(Histogram::new(fit))
        } else {
            Live::Shapes(Shapes::default())
        };
        match &mut live {
            Live::Sizes(histogram) => saved.sizes().for_each(|size| histogram.add(size)),
            Live::Shapes(shapes) => saved.shapes().for_each(|shape| shapes.add(shape)),
        }
        Rounding { fleet, grouping, live, items: saved.items.len() as u64, memory }
    }

    pub fn memory(&self) -> RoundingMemory {
        let grouping = self.grouping.as_ref().map(|own| own.memory.clone()).unwrap_or_default();
        RoundingMemory { grouping, ..self.memory }
    }

    pub fn round(&mut self, admitted: Admitted) -> Rounded {
        self.follow(&admitted);
        let RoundingMemory { drift, thorough, .. } = &mut self.memory;
        let rebalances = matches!(admitted.event, Event::Rebalance { .. });
        let most = if rebalances { REBALANCE_CLASSES } else { CLASSES };
        let due = match &self.live {
            _ if rebalances => *drift > 0 || !*thorough,
            Live::Sizes(_) => *drift > 2 + self.items / 32,
            // Making classes of many shapes takes long, and they seldom prove much.
            Live::Shapes(shapes) => {
                *drift > self.items / if shapes.len() > 4 * most { 4 } else { 32 }
            }
        };
        if due {
            (*drift, *thorough) = (0, rebalances);
        }
        let classes = match &self.live {
            _ if !due => None,
            Live::Sizes(histogram) => Some(AnyClasses::Sizes(histogram.classes(most, rebalances))),
            Live::Shapes(shapes) => {
                shapes.classes(&self.fleet, most.max(SHAPE_CLASSES)).map(AnyClasses::Shapes)
            }
        };
        Rounded {
            regrouping: self
                .grouping
                .as_mut()
                .map_or(Course::StartUp, |own| own.regroup(&admitted.event)),
            admitted,
            classes: classes.map(Box::new),
        }
    }

    fn follow(&mut self, Admitted { event, leaving, .. }: &Admitted) {
        let (left, entering) = (event.leaving().count() as u64, event.entering());
        self.items = self.items + u64::from(entering.is_some()) - left;
        self.memory.drift += left + u64::from(entering.is_some() || event.restock().is_some());
        match &mut self.live {
            Live::Sizes(histogram) => {
                event.leaving().for_each(|size| histogram.remove(size));
                entering.into_iter().for_each(|item| histogram.add(item.size));
            }
            Live::Shapes(shapes) => {
                leaving.iter().for_each(|goods| shapes.remove(&goods.shape));
                entering
                    .iter()
                    .flat_map(|item| &item.goods)
                    .for_each(|goods| shapes.add(&goods.shape));
            }
        }
    }
}
