//! Small packings for the operators' tests. A bin holds 100.

use super::operators::{Allowance, Effort, Goal, Terms};
use super::plan::Limits;
use super::saving::{Saving, Target};
use super::value::{Outlook, Values};
use crate::bound::Mix;
use crate::model::{Settings, Ticks};
use crate::packing::{Packed, Packing};

pub const EFFORT: Effort = Effort { bins: 16, work: 200_000, temperature: 0.02 };

/// Bins 1, 2, … with these sizes.
pub fn packing(loads: &[&[Ticks]]) -> Packing {
    let settings = Settings::builder(100).build().unwrap();
    let mut packing = Packing::new(settings.fleet(), 0);
    let items = (1..).zip(loads).flat_map(|(bin, sizes)| sizes.iter().map(move |size| (bin, size)));
    for ((bin, size), handle) in items.zip(0..) {
        let size = packing.fit.full.span / 100 * size;
        packing.put(Packed { size, handle, pinned: false }, bin);
    }
    packing
}

pub fn values<'a>(packing: &'a Packing, mix: &'a Mix) -> Values<'a> {
    Values::new(packing, mix, None, Outlook::FINAL)
}

pub fn terms(values: &Values<'_>, moves: usize) -> Terms {
    let limits = Limits::outside_budget(Some(moves));
    Terms::priced(values, 0.01, limits, Goal::Cost { enough: u128::MAX })
}

pub fn allowance(moves: i64) -> Allowance {
    Allowance { size: Ticks::MAX, moves, width: 24, by_count: true }
}

/// The loads of the bins afterwards, the fullest first. It fails if a bin would overflow.
pub fn loads_after(packing: &Packing, saving: &Saving) -> Vec<Ticks> {
    assert!(Target::of(packing, saving).is_some(), "a bin overflows");
    let mut packing = packing.clone();
    saving.relocations.iter().for_each(|(handle, bin)| packing.relocate(*handle, *bin));
    let load = |bin| packing.load(bin).span * 100 / packing.fit.full.span;
    let mut loads: Vec<Ticks> = packing.numbers().into_iter().map(load).collect();
    loads.sort_by(|a, b| b.cmp(a));
    loads
}
