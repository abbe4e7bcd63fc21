//! Gives new configurations to the old bins that already hold most of them, so that little moves.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::model::Ticks;

/// An item as the matching sees it: a kind, of which any item is as good as another, and a size.
pub(crate) type Held<K> = (K, Ticks);

/// A configuration, as pairs of kind and copies, with how many bins are to have it.
pub(crate) type Wanted<K> = (Vec<(K, u32)>, u64);

/// For each old bin, the index of the configuration that it is to have, while any are left.
/// Greedy, by the size that can stay.
pub(crate) fn match_bins<K: Ord + Copy>(
    old: &[Vec<Held<K>>],
    wanted: &[Wanted<K>],
) -> Vec<Option<usize>> {
    let mut with_kind: BTreeMap<K, Vec<(usize, u32)>> = BTreeMap::new();
    for (index, (configuration, _)) in wanted.iter().enumerate() {
        configuration
            .iter()
            .for_each(|&(kind, copies)| with_kind.entry(kind).or_default().push((index, copies)));
    }

    let mut candidates: Vec<(Reverse<Ticks>, usize, usize)> = Vec::new();
    for (bin, items) in old.iter().enumerate() {
        let mut items = items.clone();
        items.sort_unstable();
        let mut staying: BTreeMap<usize, Ticks> = BTreeMap::new();
        for alike in items.chunk_by(|a, b| a.0 == b.0) {
            for &(index, copies) in with_kind.get(&alike[0].0).into_iter().flatten() {
                *staying.entry(index).or_default() +=
                    alike.iter().take(copies as usize).map(|(_, size)| size + 1).sum::<Ticks>();
            }
        }
        candidates.extend(staying.into_iter().map(|(index, size)| (Reverse(size), bin, index)));
    }
    candidates.sort_unstable();

    let mut left: Vec<u64> = wanted.iter().map(|(_, bins)| *bins).collect();
    let mut matched: Vec<Option<usize>> = vec![None; old.len()];
    for (_, bin, index) in candidates {
        if matched[bin].is_none() && left[index] > 0 {
            matched[bin] = Some(index);
            left[index] -= 1;
        }
    }
    let mut leftover =
        left.into_iter().enumerate().flat_map(|(index, bins)| (0..bins).map(move |_| index));
    matched.into_iter().map(|index| index.or_else(|| leftover.next())).collect()
}
