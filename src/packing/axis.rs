//! A pool seen by one size for each item: a dimension that alone decides what fits, or else a
//! surrogate weight over all of them.

use super::Packing;
use super::items::Packed;
use super::rooms::Rooms;
use crate::model::{Fit, Load, Shares, Ticks, TypeIndex, Vector};

/// The view holds while at most one item in this many is constrained, or is largest in another
/// dimension. Whatever is planned by it must then be checked against the rest.
const STRAYS: u64 = 64;

#[derive(Clone, Copy)]
pub(crate) struct Axis<'a> {
    pub packing: &'a Packing,
    pub dimension: usize,
    pub fit: Fit,
    /// If several dimensions count, sizes along the axis are surrogate weights, by these.
    pub weights: Option<Shares>,
}

impl Packing {
    /// The axis, if one dimension decides what fits. That goes by the live items, so an unused rule
    /// or an idle dimension changes nothing.
    pub fn axis(&self) -> Option<Axis<'_>> {
        let (strays, dimension) =
            self.census.strays.iter().zip(0..self.fleet.dimensions.len()).min()?;
        (STRAYS * strays <= self.item_count()).then(|| Axis {
            packing: self,
            dimension,
            fit: self.fleet.fit_along(dimension),
            weights: None,
        })
    }

    /// A view through all the dimensions at once.
    pub fn blended_axis(&self) -> Axis<'_> {
        let weights = self.fleet.total_shares(&self.census.spans, 0).strain();
        Axis { packing: self, dimension: 0, fit: self.fit, weights: Some(weights) }
    }

    /// The axis, if there is also only one type of bin.
    pub fn uniform_axis(&self) -> Option<Axis<'_>> {
        self.axis().filter(|_| self.fleet.types.len() == 1)
    }
}

impl<'a> Axis<'a> {
    /// Whether the sizes along it are all that decides what fits.
    pub fn is_exact(self) -> bool {
        self.weights.is_none()
            && self.packing.census.strays[self.dimension] == 0
            && self.packing.fleet.types.len() == 1
    }

    /// The item with its size in this dimension.
    #[inline]
    pub fn along(self, item: Packed) -> Packed {
        if self.dimension == 0 && self.weights.is_none() {
            item
        } else {
            Packed { size: self.measure(&self.packing.sizes(item)), ..item }
        }
    }

    /// An amount along the axis. A surrogate weight is rounded well down, so that what fits still does.
    pub fn measure(self, amount: &Vector) -> Ticks {
        let blend = |weights| self.blend(weights, self.packing.fleet.shares(amount, 0));
        self.weights.map_or(amount.0[self.dimension], blend)
    }

    fn blend(self, weights: Shares, amount: Shares) -> Ticks {
        (weights.dot(amount) * self.fit.full.span as f32 * (1.0 - 1e-5)) as Ticks
    }

    pub fn items(self, bin: u64) -> impl ExactSizeIterator<Item = Packed> + Clone + 'a {
        self.packing.items(bin).iter().map(move |item| self.along(*item))
    }

    /// How much less a bin of this type holds than the largest.
    pub fn shortness(self, bin_type: TypeIndex) -> Ticks {
        let fleet = &self.packing.fleet;
        match self.weights {
            Some(weights) => self.blend(weights, Shares::WHOLE - fleet.capacity(bin_type)),
            None => self.fit.full.span - fleet.spec(bin_type).spans.0[self.dimension],
        }
    }

    /// A smaller bin counts as the largest, with a load that makes up the difference.
    pub fn load(self, bin: u64) -> Load {
        let Some(contents) = self.packing.bin(bin) else { return Load::default() };
        let own = match self.weights {
            Some(_) => {
                Load { span: self.measure(&self.packing.fill(bin).spans()), ..contents.load }
            }
            None => contents.load_along(self.dimension),
        };
        own + Load { span: self.shortness(contents.bin_type), count: 0 }
    }

    /// Whether a bin can be emptied along the axis. One with a pin cannot, nor a smaller one, since
    /// part of its load is made up.
    pub fn can_empty(self, bin: u64) -> bool {
        self.packing
            .bin(bin)
            .is_none_or(|contents| contents.pins == 0 && self.shortness(contents.bin_type) == 0)
    }

    /// The bins that are not sealed, and fullest in this dimension.
    pub fn rooms(self) -> &'a Rooms {
        &self.packing.indexes.rooms[self.dimension]
    }
}
