//! Rounding: turns many different sizes into few, for the LP. They are rounded down for the lower
//! bound, and under `afptas` also up, into the groups that are packed.

use smallvec::SmallVec;

use super::messages::{Rounded, Views};
use crate::afptas::{Grouping, GroupingMemory, Update};
use crate::books::{Admitted, SavedState};
use crate::bound::{Histogram, Shapes};
use crate::model::{Fleet, Settings, Shape, Sums};

/// The most classes, between rebalances and for one.
const CLASSES: usize = 128;
const REBALANCE_CLASSES: usize = 320;
/// Shapes lose far more by rounding than sizes do, so they get at least this many.
const SHAPE_CLASSES: usize = 192;

/// The LP on shapes has a row and a knapsack for each type, so it is left out beyond this many.
const MOST_TYPES: usize = 64;
/// With more items than this to a bin, its knapsacks take too long, and the volume proves as much.
const CROWD: f64 = 12.0;

pub(crate) struct Rounding {
    fleet: Fleet,
    pub(super) grouping: Option<Grouping>,
    /// One for each dimension. With bins of several capacities, none.
    histograms: Vec<Histogram>,
    /// Unless the pool is plain.
    shapes: Option<Shapes>,
    spans: Sums,
    items: u64,
    memory: RoundingMemory,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct RoundingMemory {
    /// The sizes that have come or gone since classes were last passed on.
    drift: u64,
    /// Likewise for the shapes of a pool that is not plain.
    shape_drift: u64,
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
        let fleet = saved.fleet(settings);
        let mut rounding = Rounding { grouping, memory, ..Rounding::of(fleet.clone()) };
        saved.shapes(&fleet).for_each(|shape| rounding.count(&shape, 1));
        rounding
    }

    /// With no items.
    fn of(fleet: Fleet) -> Rounding {
        let is_uniform =
            fleet.types[..fleet.permanent].iter().all(|spec| spec.spans == fleet.largest());
        let dimensions = (0..fleet.dimensions.len()).filter(|_| is_uniform);
        let histograms = dimensions.map(|at| Histogram::new(&fleet, at)).collect();
        let (shapes, (spans, memory)) =
            ((!fleet.is_plain()).then(Shapes::default), Default::default());
        Rounding { fleet, grouping: None, histograms, shapes, spans, items: 0, memory }
    }

    pub fn memory(&self) -> RoundingMemory {
        let grouping = self.grouping.as_ref().map(|own| own.memory.clone()).unwrap_or_default();
        RoundingMemory { grouping, ..self.memory }
    }

    pub fn round(&mut self, admitted: Box<Admitted>) -> Rounded {
        self.follow(&admitted);
        let views = self.views(admitted.event.rebalances());
        let regrouping =
            self.grouping.as_mut().map_or(Update::StartUp, |own| own.regroup(&admitted.event));
        Rounded { admitted, views, regrouping }
    }

    /// For a quote. Only a rebalance's views bear on the outcome of their own step.
    pub fn foresee(&mut self, admitted: Box<Admitted>) -> Rounded {
        if !admitted.event.rebalances() {
            return Rounded { admitted, views: None, regrouping: Update::StartUp };
        }
        let (fleet, histograms, shapes) =
            (self.fleet.clone(), self.histograms.clone(), self.shapes.clone());
        let memory = self.memory.clone();
        Rounding { fleet, grouping: None, histograms, shapes, memory, ..*self }.round(admitted)
    }

    /// Those that are due.
    fn views(&mut self, rebalances: bool) -> Option<Box<Views>> {
        let RoundingMemory { drift, shape_drift, thorough, .. } = &mut self.memory;
        let most = if rebalances { REBALANCE_CLASSES } else { CLASSES };
        // To go through many shapes takes long.
        let share =
            if self.shapes.as_ref().is_some_and(|shapes| shapes.len() > 4 * most) { 8 } else { 32 };
        let [are_sizes_due, are_shapes_due] = if rebalances {
            [*drift > 0 || *shape_drift > 0 || !*thorough; 2]
        } else {
            [
                *drift > 2 + self.items / 32,
                self.shapes.is_some() && *shape_drift > self.items / share,
            ]
        };
        if !are_sizes_due && !are_shapes_due {
            return None;
        }
        *thorough = rebalances;
        let mut views = Views::default();
        if are_sizes_due {
            let fullest =
                self.histograms.iter().reduce(|a, b| if b.volume() > a.volume() { b } else { a });
            (*drift, views.sizes) =
                (0, fullest.map(|histogram| histogram.classes(most, rebalances)));
        }
        if are_shapes_due {
            *shape_drift = 0;
        }
        if let Some(shapes) = self.shapes.as_ref().filter(|_| are_shapes_due) {
            let bins = f64::from(self.fleet.total_shares(&self.spans, self.items).most());
            let is_worth_it = self.fleet.types.len() <= MOST_TYPES
                && (self.items as f64 <= CROWD * bins || shapes.len() <= MOST_TYPES);
            let classes = || {
                let in_parts = rebalances.then(|| shapes.in_parts(&self.fleet, most)).flatten();
                in_parts.or_else(|| shapes.classes(&self.fleet, most.max(SHAPE_CLASSES)))
            };
            views.classes = is_worth_it.then(classes).flatten();
            views.shapes = (self.fleet.types.len() > 1).then(|| shapes.live());
        }
        Some(Box::new(views))
    }

    fn follow(&mut self, admitted: &Admitted) {
        admitted.refitted().into_iter().for_each(|fleet| *self = Rounding::of(fleet.clone()));
        let restocks = || admitted.event.restocks().filter(|_| admitted.refitted().is_none());
        let shapes: SmallVec<[_; 2]> = admitted.shapes(&self.fleet).collect();
        let entered = shapes.iter().filter(|(_, change)| *change > 0).count();
        let drift = (shapes.len() - entered + entered.max(restocks().count())) as u64;
        self.memory.drift += drift;
        self.memory.shape_drift += if self.shapes.is_some() { drift } else { 0 };
        shapes.iter().for_each(|(shape, change)| self.count(shape, *change));
        restocks().for_each(|(index, spec)| _ = self.fleet.restock(index, spec.clone()));
    }

    /// Counts an item in, with a `change` of 1, or out, with -1. The LPs leave out those that may wait.
    fn count(&mut self, shape: &Shape, change: i64) {
        self.items = self.items.wrapping_add_signed(change);
        if shape.may_wait() {
            return;
        }
        self.spans.count(&shape.spans, change);
        self.shapes.iter_mut().for_each(|shapes| shapes.count(&shape.simplified(), change));
        for (histogram, size) in self.histograms.iter_mut().zip(self.fleet.net(shape.spans, 1).0) {
            histogram.count(size, change);
        }
    }
}
