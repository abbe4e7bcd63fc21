//! Cuts a pool into sets of bins that could exchange items. A search of one set spends no work on bins
//! that are for another customer, or for a day long after.

use crate::model::{Key, Moment};
use crate::packing::{DOCK, Packing};

/// The time to pack a set anew grows with its items times its bins, so it has no more than about this product.
const SET_SIZE: f32 = 1e7;
/// Each sweep cuts a timetable so much of a set further on. The golden ratio spreads the cuts evenly.
const SHIFT: f32 = 0.382;

/// All the open bins, in sets to pack anew. Waiting items may be for any family, so those then stay together.
pub(super) fn to_rebuild(packing: &Packing) -> Vec<Vec<u64>> {
    let (bins, most) =
        (packing.sample_after(0), (SET_SIZE / packing.crowd().max(1.0)).sqrt() as usize + 1);
    let families =
        if packing.items(DOCK).is_empty() { packing.families(bins) } else { vec![bins.collect()] };
    let cut_up = |mut bins: Vec<u64>| {
        if bins.len() > most {
            bins.sort_by_cached_key(|bin| kinship(packing, *bin));
        }
        cut(&bins, most)
    };
    families.into_iter().flat_map(cut_up).collect()
}

/// Sets of up to `most` bins to anneal: whole families, and stretches of a timetable. It leaves out the bins of
/// a family that cannot be cut so.
pub(super) fn to_anneal(packing: &Packing, most: usize, sweep: usize) -> Vec<Vec<u64>> {
    let stretches = |mut bins: Vec<u64>| {
        if bins.len() > most {
            let mut timed = Vec::from_iter(bins.iter().map(|bin| (deadline(packing, *bin), *bin)));
            timed.sort_by_key(|(deadline, _)| *deadline);
            if timed.chunk_by(|a, b| a.0 == b.0).any(|alike| alike.len() > most) {
                return Vec::new();
            }
            bins = timed.into_iter().map(|(_, bin)| bin).collect();
            bins.rotate_left(((sweep as f32 * SHIFT).fract() * most as f32) as usize);
        }
        cut(&bins, most)
    };
    packing.families(packing.sample_after(0)).into_iter().flat_map(stretches).collect()
}

/// Into the fewest sets of up to `most`, which are about equal.
fn cut(bins: &[u64], most: usize) -> Vec<Vec<u64>> {
    let count = bins.len().div_ceil(most).max(1);
    (0..count)
        .map(|at| bins[bins.len() * at / count..bins.len() * (at + 1) / count].to_vec())
        .collect()
}

fn deadline(packing: &Packing, bin: u64) -> Option<Moment> {
    packing.items(bin).iter().filter_map(|item| packing.shape(*item).deadline(&packing.fleet)).min()
}

/// Bins that could exchange items are near one another in this order.
fn kinship(packing: &Packing, bin: u64) -> (Option<Moment>, Vec<Option<Key>>) {
    let rules = (0..).zip(packing.fleet.rules.iter()).filter(|(_, rule)| rule.gathers());
    (deadline(packing, bin), rules.map(|(rule, _)| packing.value_in(bin, rule)).collect())
}
