//! In each dimension, a bin's items add up to no more than its capacity.

use super::{Bound, Constraint, Fill, Hold, Scope, Summarize};
use crate::model::limits::DIMENSIONS;
use crate::model::{Certificate, Code, Fleet, Load, Refusal, Shape, Shares, Sums, Vector};

pub(super) struct Capacity;

#[derive(Clone, Default)]
pub(super) struct Volume {
    spans: Sums,
    /// The items above half of the largest bin.
    large: [u32; DIMENSIONS],
}

impl Volume {
    fn bins(&self, fleet: &Fleet) -> u64 {
        let dimensions = fleet.dimensions.iter().zip(self.spans.0);
        let bins = dimensions.map(|(fit, spans)| spans.div_ceil(fit.full.span.max(1) as u128));
        bins.max().unwrap_or(0) as u64
    }
}

impl Summarize for Capacity {
    type Summary = Vector;

    #[inline]
    fn add(spans: &mut Vector, _: &Fleet, item: &Shape, copies: u32) {
        *spans = spans.zip(item.spans, |own, each| own + each * i64::from(copies));
    }

    #[inline]
    fn remove(spans: &mut Vector, _: &Fleet, item: &Shape) {
        *spans = spans.zip(item.spans, |own, each| own - each);
    }
}

impl Constraint for Capacity {
    fn copies(spans: &Vector, hold: Hold<'_>, item: &Shape) -> u32 {
        let rooms = (hold.spec.spans - *spans).0.into_iter().zip(item.spans.0);
        rooms.filter_map(|(room, span)| room.checked_div(span)).fold(u32::MAX.into(), i64::min)
            as u32
    }

    #[inline]
    fn admits(spans: &Vector, hold: Hold<'_>, item: &Shape) -> bool {
        let left = |at: usize| hold.spec.spans.0[at] - spans.0[at] - item.spans.0[at];
        (0..DIMENSIONS).fold(0, |signs, at| signs | left(at)) >= 0
    }

    fn refusal(all: &Fill, Hold { fleet, .. }: Hold<'_>, item: &Shape, bin: u64) -> Refusal {
        let size = fleet.text(fleet.net(item.spans, 1));
        let load = fleet.text(fleet.net(all.spans(), all.count()));
        Refusal::new(
            Code::NoRoom,
            format!("bin {bin} has no room for size {size} beside its load of {load}"),
        )
    }

    fn is_blocked_by(spans: &Vector, hold: Hold<'_>, item: &Shape, other: &Shape) -> bool {
        let overflows = |at: usize| spans.0[at] + item.spans.0[at] > hold.spec.spans.0[at];
        (0..DIMENSIONS).any(|at| overflows(at) && other.spans.0[at] > 0)
    }
}

impl Bound for Capacity {
    type Need = Volume;

    fn count(volume: &mut Volume, Scope { fleet, .. }: Scope<'_>, item: &Shape, change: i64) {
        for (at, fit) in fleet.dimensions.iter().enumerate() {
            let (spans, span) = (&mut volume.spans.0[at], item.spans.0[at]);
            *spans = spans.wrapping_add_signed((change * span).into());
            if 2 * span > fit.full.span {
                volume.large[at] = volume.large[at].wrapping_add_signed(change as i32);
            }
        }
    }

    fn bins(volume: &Volume, fleet: &Fleet) -> u64 {
        volume.large.into_iter().map(u64::from).fold(volume.bins(fleet), u64::max)
    }

    fn certificate(volume: &Volume, fleet: &Fleet) -> Certificate {
        let is_enough = volume.bins(fleet) == Capacity::bins(volume, fleet);
        if is_enough { Certificate::Volume } else { Certificate::Large }
    }
}

impl Fill {
    #[inline]
    pub fn spans(&self) -> Vector {
        self.capacity
    }

    #[inline]
    pub fn shares(&self, fleet: &Fleet) -> Shares {
        fleet.shares(&self.capacity, self.items())
    }
}

/// That of a plain pool's bin.
impl From<Load> for Fill {
    fn from(Load { span, count }: Load) -> Fill {
        let item_limit = super::item_limit::Count { shapes: count, items: count };
        Fill { capacity: Vector::of([span]), item_limit, ..Fill::default() }
    }
}
