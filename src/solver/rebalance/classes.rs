//! The items of some bins, in few enough classes for the LP. A class is no easier to place than any
//! of its items.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Fit, Shape, Ticks};
use crate::packing::{Axis, Packed, Packing};

/// The most rows in the LP: sizes along an axis, and else shapes.
pub(super) const MOST_SIZES: usize = 256;
pub(super) const MOST_SHAPES: usize = 320;
/// Shapes recur if there are this many items of each on average.
const COPIES: usize = 16;

pub(super) struct Classes<'a> {
    packing: &'a Packing,
    pub axis: Option<Axis<'a>>,
    /// The bins that the items come from.
    pub bins: &'a [u64],
    /// Sorted, each with its items.
    pub classes: Vec<(Shape, u64)>,
}

impl<'a> Classes<'a> {
    /// Along an axis, sizes are rounded up. Shapes are not, so only the first bins may count.
    pub fn of(packing: &'a Packing, mut bins: &'a [u64]) -> Classes<'a> {
        let (axis, mut classes) = (packing.uniform_axis(), BTreeMap::<Shape, u64>::new());
        if let Some(axis) = axis {
            let mut sizes: Vec<Ticks> =
                bins.iter().flat_map(|bin| axis.items(*bin)).map(|item| item.size).collect();
            sizes.sort_unstable();
            let tops = tops(axis.fit, &sizes);
            for size in sizes {
                *classes
                    .entry(shape_along(axis, tops[tops.partition_point(|top| *top < size)]))
                    .or_default() += 1;
            }
        } else {
            let shapes = |bin: &u64| packing.items(*bin).iter().map(|item| packing.shape(*item));
            let mut seen = BTreeSet::new();
            let are_few = |bin: &&u64| {
                seen.extend(shapes(bin));
                seen.len() <= MOST_SHAPES
            };
            bins = &bins[..bins.iter().take_while(are_few).count()];
            bins.iter()
                .flat_map(shapes)
                .for_each(|shape| *classes.entry(shape.into_owned()).or_default() += 1);
        }
        Classes { packing, axis, bins, classes: classes.into_iter().collect() }
    }

    pub fn class(&self, item: Packed) -> u32 {
        let first_from =
            |shape: &Shape| self.classes.partition_point(|(class, _)| class < shape) as u32;
        match self.axis {
            Some(axis) => first_from(&shape_along(axis, axis.along(item).size)),
            None => first_from(&self.packing.shape(item)),
        }
    }
}

/// Whether the LP can take the whole pool at once, with many items in each class.
pub(super) fn shapes_recur(packing: &Packing) -> bool {
    let (most, mut seen) =
        (MOST_SHAPES.min(packing.item_count() as usize / COPIES), BTreeSet::new());
    packing.sample_after(0).flat_map(|bin| packing.items(bin)).all(|item| {
        seen.insert(packing.shape(*item));
        seen.len() <= most
    })
}

fn shape_along(axis: Axis<'_>, size: Ticks) -> Shape {
    let mut shape = Shape::default();
    shape.spans.0[axis.dimension] = axis.fit.load(size).span;
    shape
}

/// Chooses the sizes to round up to, from a rising list.
fn tops(fit: Fit, sizes: &[Ticks]) -> Vec<Ticks> {
    let (mut tops, mut most_loss) = (sizes.to_vec(), fit.full.span >> 20);
    tops.dedup();
    while tops.len() > MOST_SIZES {
        tops = round_up(fit, sizes, most_loss);
        most_loss += 1 + most_loss / 4;
    }
    tops
}

/// A class ends before its items gain more than `most_loss` in all, and where one more item fits a bin.
fn round_up(fit: Fit, sizes: &[Ticks], most_loss: Ticks) -> Vec<Ticks> {
    let per_bin = |size: Ticks| (fit.full.span / fit.load(size).span.max(1)).min(8);
    let (mut tops, mut loss) = (Vec::<Ticks>::new(), 0);
    for &size in sizes.iter().rev() {
        loss += tops.last().map_or(0, |top| top - size);
        if loss > most_loss || tops.last().is_none_or(|top| per_bin(*top) != per_bin(size)) {
            tops.push(size);
            loss = 0;
        }
    }
    tops.reverse();
    tops
}
