//! Integer prices for classes of shapes, which prove both bounds.

use std::borrow::Cow;

use super::decomposition::parts;
use super::filling::{Filler, Patience};
use crate::model::{Fleet, Shape, Ticks, Vector};

/// An item that has no class of its own is compared with no more than this many.
const MOST_PASSED: usize = 512;

/// How shapes are put into classes. A class is no harder to place than any of its items.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Rounding {
    /// The cells in the largest bin, in each dimension, or 0 for exact sizes.
    pub grid: u32,
    /// Whether rules and types count.
    pub keeps_labels: bool,
}

impl Rounding {
    pub fn class<'a>(&self, fleet: &Fleet, shape: &'a Shape) -> Cow<'a, Shape> {
        let cells = Ticks::from(self.grid);
        // A cell holds the spans above its lower border, so an item above half a bin stays so.
        let round = |span: Ticks, full: Ticks| match (cells, span) {
            (0, _) | (_, 0) => span,
            _ => (span * cells - 1) / full * full / cells + 1,
        };
        if cells == 0 && (self.keeps_labels || shape.tags.is_empty() && shape.types.are_any()) {
            return Cow::Borrowed(shape);
        }
        let spans: Vector = shape.spans.zip(fleet.largest(), round);
        Cow::Owned(if self.keeps_labels {
            Shape { spans, ..shape.clone() }
        } else {
            Shape { spans, ..Shape::default() }
        })
    }
}

/// Up to so many items of each class have a weight, and no bin of a type can weigh more than its
/// limit. Further items weigh nothing, so the proof stays true, but grows weak as they come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ClassPrices {
    pub rounding: Rounding,
    /// Sorted, each with its most items.
    pub classes: Vec<(Shape, u64)>,
    pub weights: Vec<u64>,
    /// By type. It is empty where there are no prices.
    pub limits: Vec<u64>,
}

impl ClassPrices {
    pub fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    /// The index of the class that an item counts for: its own, or the last that is only smaller.
    pub fn find(&self, fleet: &Fleet, shape: &Shape) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        let own = self.rounding.class(fleet, shape);
        let after = self.classes.partition_point(|(class, _)| *class <= *own);
        (0..after).rev().take(MOST_PASSED).find(|at| {
            let class = &self.classes[*at].0;
            class.spans.is_within(&own.spans) && class.tags == own.tags && class.types == own.types
        })
    }

    /// Whether no bin can weigh more than its type's limit.
    pub fn hold(&self, fleet: &Fleet) -> bool {
        let largest = fleet.largest();
        let in_range = |((shape, items), weight): (&(Shape, u64), &u64)| {
            Vector::default().is_within(&shape.spans)
                && shape.spans.is_within(&largest)
                && shape.tags.iter().all(|tag| usize::from(tag.rule) < fleet.rules.len())
                && [*items, *weight].iter().all(|number| *number <= u32::MAX.into())
        };
        let is_sound = self.rounding.grid <= 840
            && self.limits.len() == fleet.types.len()
            && self.limits.iter().all(|limit| *limit < 1 << 50)
            && self.weights.len() == self.classes.len()
            && self.classes.is_sorted_by(|a, b| a.0 < b.0)
            && self.classes.iter().zip(&self.weights).all(in_range);
        let holds_in = |part: Vec<u32>| {
            let own = |at: u32| (self.classes[at as usize].clone(), self.weights[at as usize]);
            let (classes, weights): (Vec<_>, Vec<_>) = part.into_iter().map(own).unzip();
            (0..).zip(&self.limits).all(|(index, limit)| {
                let mut filler = Filler::new(fleet, index, &classes, &weights);
                filler.heaviest(*limit, Patience::EXACT) <= *limit
            })
        };
        self.is_empty() || is_sound && parts(fleet, &self.classes).into_iter().all(holds_in)
    }
}
