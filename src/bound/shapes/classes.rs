//! Counts the live shapes, and rounds them down into classes.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::decomposition::parts;
use super::prices::Rounding;
use crate::model::{Fleet, Shape, Tag};

/// Ever coarser. Each grid keeps sharp the sizes at which one item fewer fits the largest bin.
const GRIDS: [u32; 9] = [0, 840, 240, 120, 60, 24, 12, 6, 2];
/// Beyond this many shapes, the LP is not solved part by part. Its prices would swell the journal.
const MOST_IN_PARTS: usize = 16_384;

pub(crate) struct ShapeClasses {
    pub rounding: Rounding,
    /// Sorted, each with its live items.
    pub classes: Vec<(Shape, u64)>,
    /// Whether they are too many to solve for but part by part.
    pub is_in_parts: bool,
}

/// Each with its live items, in an order that must not reach a decision.
pub(crate) type LiveShapes = Vec<(Arc<Shape>, u64)>;

/// Its order never reaches a decision.
#[derive(Clone, Default)]
pub(crate) struct Shapes(FxHashMap<Arc<Shape>, u64>);

impl Shapes {
    /// Counts an item in, with a `change` of 1, or out, with -1.
    pub fn count(&mut self, shape: &Shape, change: i64) {
        match self.0.get_mut(shape) {
            Some(1) if change < 0 => drop(self.0.remove(shape)),
            Some(count) => *count = count.wrapping_add_signed(change),
            None => drop(self.0.insert(Arc::new(shape.clone()), 1)),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn live(&self) -> LiveShapes {
        self.0.iter().map(|(shape, items)| (shape.clone(), *items)).collect()
    }

    /// The exact shapes of the parts that have at most `most`, where rules keep parts apart. `None` unless those
    /// are most of the shapes, and too many to solve for at once.
    pub fn in_parts(&self, fleet: &Fleet, most: usize) -> Option<ShapeClasses> {
        let shapes = (most + 1..=MOST_IN_PARTS).contains(&self.len()).then_some(&self.0)?;
        let keeps_apart = |tag: &Tag| fleet.rules[usize::from(tag.rule)].keeps_apart();
        let labelled = shapes.iter().filter(|(shape, _)| shape.tags.iter().any(keeps_apart));
        let labelled = Vec::from_iter(labelled.map(|(shape, items)| (Shape::clone(shape), *items)));
        let small = parts(fleet, &labelled).into_iter().filter(|part| part.len() <= most);
        let mut classes = Vec::from_iter(small.flatten().map(|at| labelled[at as usize].clone()));
        classes.sort_unstable();
        let rounding = Rounding { grid: 0, keeps_labels: true };
        (4 * classes.len() >= 3 * self.len()).then_some(ShapeClasses {
            rounding,
            classes,
            is_in_parts: true,
        })
    }

    /// The finest classes that are at most `most`, if any are.
    pub fn classes(&self, fleet: &Fleet, most: usize) -> Option<ShapeClasses> {
        let labelled = [Rounding { grid: 0, keeps_labels: true }];
        let others = GRIDS.map(|grid| Rounding { grid, keeps_labels: false });
        labelled.into_iter().chain(others).find_map(|rounding| {
            let mut classes: BTreeMap<Shape, u64> = BTreeMap::new();
            for (shape, count) in &self.0 {
                *classes.entry(rounding.class(fleet, shape).into_owned()).or_default() += count;
                if classes.len() > most {
                    return None;
                }
            }
            Some(ShapeClasses {
                rounding,
                classes: classes.into_iter().collect(),
                is_in_parts: false,
            })
        })
    }
}
