//! Breaks a cycle of moves that is longer than a rebalance's limit.

use rustc_hash::FxHashSet;

use crate::bound::Mix;
use crate::packing::{DOCK, Draft, Packed, Relocation};
use crate::solver::placement::{best_bin, best_type};
use crate::solver::plan::Route;
use crate::solver::value::{Outlook, Values};

/// Makes the route's first moves, for up to `most` items. Those that would be left on the dock
/// wait in a bin that no relocation enters, so that they are in nobody's way and wait only once.
/// That is a new bin if no other has room. If none is in stock either, nothing moves.
pub(super) fn advance_or_break_cycle(
    real: &mut Draft,
    mix: &Mix,
    route: &Route,
    relocations: &[Relocation],
    most: usize,
) {
    let mut draft = Draft::of(real.packing());
    let (mut docked, mut lifted) = (Vec::<(Packed, u64)>::new(), 0);
    for step in &route.moves {
        lifted += step.from.map_or(0, |_| draft.packing().moves_of(step.handle));
        if lifted > most {
            break;
        }
        docked.extend(step.from.map(|from| (draft.take(step.handle), from)));
        let to = step.to.or(relocations.contains(&(step.handle, DOCK)).then_some(DOCK));
        match (docked.iter().position(|(item, _)| item.handle == step.handle), to) {
            (Some(at), Some(to)) => draft.put(docked.remove(at).0, to),
            (None, Some(to)) => draft.relocate(&[(step.handle, to)]),
            (_, None) => {}
        }
    }
    let targets: FxHashSet<u64> = relocations.iter().map(|(_, to)| *to).collect();
    for (item, from) in docked {
        let packing = draft.packing();
        let values = Values::new(packing, mix, None, Outlook::FINAL);
        let aside = best_bin(&values, item, |bin| bin != from && !targets.contains(&bin));
        let new = || {
            let (next, bin_type) =
                (packing.last_bin() + 1, best_type(&values, &packing.shape(item))?);
            Some((targets.iter().fold(next, |next, target| next.max(target + 1)), bin_type))
        };
        let Some(opening) =
            aside.and_then(|bin| Some((bin, packing.type_of(bin, &[])?))).or_else(new)
        else {
            return;
        };
        draft.open(&[opening]);
        real.open(&[opening]);
        draft.put(item, opening.0);
    }
    real.relocate(&draft.relocations());
}
