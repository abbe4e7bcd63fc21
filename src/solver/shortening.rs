//! Reaches a packing that a search has found with as few moves as can be found for it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::saving::Saving;
use crate::model::{Cost, TypeIndex};
use crate::packing::{DOCK, Draft, Handle, Packed, Packing, Relocation};

/// The draft's difference from the packing. Each of its loads goes into the bin of its type that
/// already holds most of it, and items of one shape do not swap.
pub(super) fn difference(packing: &Packing, draft: &Draft) -> Saving {
    let end = draft.packing();
    let changed: BTreeSet<u64> = draft
        .relocations()
        .into_iter()
        .flat_map(|(handle, to)| [packing.location(handle).bin, to])
        .collect();
    let loads = || changed.iter().copied().filter(|bin| end.bin(*bin).is_some());

    let mut overlaps: BTreeMap<(u64, u64), (bool, Cost, u32)> = BTreeMap::new();
    for (load, item) in
        loads().flat_map(|load| end.items(load).iter().map(move |item| (load, item)))
    {
        let home = packing.location(item.handle).bin;
        if packing.type_of(home, &[]) == end.type_of(load, &[]) {
            let (is_pinned, cost, items) = overlaps.entry((load, home)).or_default();
            (*is_pinned, *items) =
                (*is_pinned || item.pinned, *items + packing.shape(*item).items());
            *cost += packing.shape(*item).service().move_cost;
        }
    }
    let mut overlaps = Vec::from_iter(overlaps);
    overlaps.sort_by_key(|(_, overlap)| Reverse(*overlap));
    let (mut numbers, mut taken) = (FxHashMap::<u64, u64>::default(), FxHashSet::<u64>::default());
    for ((load, home), _) in overlaps {
        if !numbers.contains_key(&load) && taken.insert(home) {
            numbers.insert(load, home);
        }
    }

    let mut unused: BTreeMap<TypeIndex, Vec<u64>> = BTreeMap::new();
    for (bin, contents) in changed
        .iter()
        .filter(|bin| !taken.contains(bin))
        .filter_map(|bin| Some((*bin, packing.bin(*bin)?)))
    {
        unused.entry(contents.bin_type).or_default().push(bin);
    }
    let (mut opened, mut contents) = (Vec::new(), Vec::new());
    let copies = |load: u64| {
        let mut copies = BTreeMap::new();
        end.items(load)
            .iter()
            .for_each(|item| *copies.entry(packing.shape(*item)).or_default() += 1);
        copies
    };
    contents.extend(changed.contains(&DOCK).then(|| (DOCK, copies(DOCK))));
    for load in loads() {
        let bin_type = end.type_of(load, &[]).unwrap_or(0);
        let number = numbers
            .get(&load)
            .copied()
            .or_else(|| unused.get_mut(&bin_type)?.pop())
            .unwrap_or_else(|| {
                opened.push((packing.last_bin() + 1 + opened.len() as u64, bin_type));
                opened[opened.len() - 1].0
            });
        contents.push((number, copies(load)));
    }
    let emptied = unused.into_values().flatten().map(|bin| (bin, BTreeMap::new()));
    let relocations =
        refill(packing, contents.into_iter().chain(emptied), |item| packing.shape(item));
    Saving { incoming_bin: None, relocations, opened }
}

/// The draft's difference from the packing, item for item.
pub(super) fn as_it_is(packing: &Packing, draft: &Draft) -> Saving {
    let relocations = draft.relocations();
    let new: BTreeSet<u64> = relocations
        .iter()
        .map(|(_, to)| *to)
        .filter(|to| *to != DOCK && packing.bin(*to).is_none())
        .collect();
    let opened =
        new.into_iter().filter_map(|bin| Some((bin, draft.packing().type_of(bin, &[])?))).collect();
    Saving { incoming_bin: None, relocations, opened }
}

/// Leaves out the [`linked`] sets that save nothing.
pub(super) fn without_idle_moves(packing: &Packing, saving: &Saving) -> Saving {
    Saving::joined(packing, linked(packing, saving).into_iter().filter(|set| set.pays(packing)))
}

/// Relocations link bins into sets, each of which can be carried out by itself.
pub(super) fn linked(packing: &Packing, saving: &Saving) -> Vec<Saving> {
    let ends = |&(handle, to): &Relocation| [packing.location(handle).bin, to];
    let mut links: BTreeMap<u64, Vec<u64>> = BTreeMap::new();
    for [from, to] in saving.relocations.iter().map(ends) {
        for (bin, other) in [(from, to), (to, from)].into_iter().filter(|(bin, _)| *bin != DOCK) {
            links.entry(bin).or_default().push(other);
        }
    }
    let (mut set_of, mut sets) = (FxHashMap::<u64, usize>::default(), Vec::<Saving>::new());
    while let Some(&first) = links.keys().next() {
        let mut reached = vec![first];
        while let Some(bin) = reached.pop() {
            let Some(others) = links.remove(&bin) else { continue };
            set_of.insert(bin, sets.len());
            reached.extend(others);
        }
        sets.push(Saving::default());
    }
    let set =
        |relocation: &Relocation| ends(relocation).iter().find_map(|bin| set_of.get(bin)).copied();
    for relocation in &saving.relocations {
        set(relocation).into_iter().for_each(|at| sets[at].relocations.push(*relocation));
    }
    for opening in &saving.opened {
        set_of.get(&opening.0).into_iter().for_each(|at| sets[*at].opened.push(*opening));
    }
    sets
}

/// The fewest relocations that give each bin these copies of each class, from the items
/// that these same bins hold. Of two items of one class, a pinned one stays.
pub(super) fn refill<K: Ord + Clone>(
    packing: &Packing,
    contents: impl Iterator<Item = (u64, BTreeMap<K, u32>)>,
    class: impl Fn(Packed) -> K,
) -> Vec<Relocation> {
    let mut spare: BTreeMap<K, Vec<Handle>> = BTreeMap::new();
    let mut lacking: Vec<(K, u64)> = Vec::new();
    for (bin, mut wanted) in contents {
        let mut items = packing.items(bin).to_vec();
        items.sort_by_key(|item| !item.pinned);
        for item in items {
            match wanted.get_mut(&class(item)).filter(|copies| **copies > 0) {
                Some(copies) => *copies -= 1,
                None => spare.entry(class(item)).or_default().push(item.handle),
            }
        }
        lacking.extend(
            wanted
                .into_iter()
                .flat_map(|(class, copies)| (0..copies).map(move |_| (class.clone(), bin))),
        );
    }
    lacking
        .into_iter()
        .filter_map(|(class, bin)| Some((spare.get_mut(&class)?.pop()?, bin)))
        .collect()
}
