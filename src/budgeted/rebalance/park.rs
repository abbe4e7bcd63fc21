//! Breaks a cycle of moves that is longer than a rebalance's limit.

use rustc_hash::FxHashSet;

use crate::budgeted::plan::Route;
use crate::packing::{Draft, Packed, Relocation};

/// Makes the route's first moves, for up to `most` items. Those that would be left on the dock
/// wait in a bin that no relocation enters, so that they are in nobody's way and wait only once.
/// That is a new bin if no other has room.
pub(super) fn advance_and_park(
    draft: &mut Draft,
    route: &Route,
    relocations: &[Relocation],
    most: usize,
) {
    let (mut docked, mut lifted) = (Vec::<(Packed, u64)>::new(), 0);
    for step in &route.moves {
        lifted += usize::from(step.from.is_some());
        if lifted > most {
            break;
        }
        docked.extend(step.from.map(|from| (draft.take(step.handle), from)));
        let at = docked.iter().position(|(item, _)| item.handle == step.handle);
        if let Some((at, to)) = at.zip(step.to) {
            draft.put(docked.remove(at).0, to);
        }
    }
    let targets: FxHashSet<u64> = relocations.iter().map(|(_, to)| *to).collect();
    for (item, from) in docked {
        let packing = draft.packing();
        let is_aside = |bin: &u64| *bin != from && !targets.contains(bin);
        let span = packing.fit.load(item.size).span;
        let bin = packing.rooms().fitting(span).map(|(_, bin)| bin).find(is_aside);
        draft.put(item, bin.unwrap_or(packing.last_bin() + 1));
    }
}
