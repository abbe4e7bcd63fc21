//! The compaction operator: gathers room that is spread thinly over many bins into a few of them. It
//! fills one bin at a time, as the minimum bin slack heuristic does (Gupta and Ho, 1999).
//!
//! With thousands of different sizes, the LP loses more by rounding than there is to gain. But
//! such sizes also offer a near match for any room: one bin after another swaps its items for
//! slightly larger ones from the bins still to come, and so passes its room on to those.

use std::collections::BTreeSet;

use crate::bound::Prices;
use crate::model::{Load, Ticks};
use crate::packing::{Axis, Packed, Relocation};

/// The most swaps that fill one bin.
const SWAPS: usize = 3;

/// The bins have no pins, and come by falling reduced cost. The room ends up in the first.
pub(super) fn compact(axis: Axis<'_>, prices: &Prices, bins: &[u64]) -> Vec<Relocation> {
    let Axis { packing, fit, .. } = axis;
    let worth = |size: Ticks| if prices.is_empty() { size } else { prices.weight(size) as Ticks };
    let mut contents: Vec<Vec<Packed>> =
        bins.iter().map(|bin| axis.items(*bin).collect()).collect();
    // The items of the bins still to come: size, bin and position.
    let mut coming: BTreeSet<(Ticks, usize, usize)> = BTreeSet::new();
    for (bin, items) in contents.iter().enumerate() {
        coming.extend(items.iter().enumerate().map(|(at, item)| (item.size, bin, at)));
    }

    for bin in (0..bins.len()).rev() {
        let mut load = Load::default();
        for (at, item) in contents[bin].iter().enumerate() {
            coming.remove(&(item.size, bin, at));
            load += fit.load(item.size);
        }
        for _ in 0..SWAPS {
            let room = fit.full.span - load.span;
            let swaps = contents[bin].iter().enumerate().filter_map(|(at, item)| {
                let larger = *coming.range(..(item.size + room + 1, 0, 0)).next_back()?;
                Some((worth(larger.0) - worth(item.size), at, larger))
            });
            let Some((1.., at, larger @ (size, other, place))) = swaps.max() else { break };
            let smaller = contents[bin][at];
            contents[bin][at] = std::mem::replace(&mut contents[other][place], smaller);
            coming.remove(&larger);
            coming.insert((smaller.size, other, place));
            load.span += size - smaller.size;
        }
    }
    let placed = bins
        .iter()
        .zip(contents)
        .flat_map(|(bin, items)| items.into_iter().map(|item| (item.handle, *bin)));
    placed.filter(|(handle, bin)| packing.location(*handle).bin != *bin).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::saving::Saving;
    use crate::solver::testing::*;

    #[test]
    fn the_room_ends_up_in_the_first_bin() {
        let packing = packing(&[&[53, 44], &[51, 46], &[50, 47]]);
        let relocations = compact(packing.axis().unwrap(), &Prices::default(), &[1, 2, 3]);
        let loads = loads_after(&packing, &Saving { relocations, ..Saving::default() });
        assert!(loads[0] == 100 && loads[2] < 95, "{loads:?}");
    }
}
