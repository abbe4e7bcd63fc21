//! Plans a step in several searches. It changes the real packing during a trial, so its time does not
//! grow with the pool, and in the end only the difference becomes moves.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::plan::Limits;
use super::saving::Saving;
use crate::books::{Books, Proposal};
use crate::model::{GapReason, TypeIndex};
use crate::packing::{DOCK, Handle, Opening, Packing, Relocation, sequence};

/// Where a trial has left the items that it moved, and the types of those bins.
pub(super) struct Difference {
    pub ends: Vec<(Relocation, TypeIndex)>,
}

impl Difference {
    /// The difference that the present trial has made.
    pub fn of(packing: &Packing) -> Difference {
        let end = |(handle, origin): (Handle, u64)| {
            let bin = packing.location(handle).bin;
            (bin != origin).then(|| ((handle, bin), packing.type_of(bin, &[]).unwrap_or(0)))
        };
        Difference { ends: packing.taken().into_iter().filter_map(end).collect() }
    }

    /// Turns it into a proposal, once the trial is over. The items in `places` are placed, and so
    /// count as no moves.
    pub fn proposal(self, packing: &Packing, places: &[Handle], gap_reason: GapReason) -> Proposal {
        let new = self.ends.iter().filter(|((_, bin), _)| *bin > packing.last_bin());
        let types: BTreeMap<u64, TypeIndex> = new.map(|((_, bin), own)| (*bin, *own)).collect();
        let numbers: BTreeMap<u64, u64> =
            types.keys().copied().zip(packing.last_bin() + 1..).collect();
        let opened: Vec<Opening> = numbers.values().copied().zip(types.into_values()).collect();

        let places: FxHashSet<Handle> = places.iter().copied().collect();
        let ends = self
            .ends
            .into_iter()
            .map(|((handle, bin), _)| (handle, *numbers.get(&bin).unwrap_or(&bin)));
        let (placed, moved): (Vec<_>, Vec<_>) =
            ends.partition(|(handle, _)| places.contains(handle));
        Proposal {
            placed: placed.into(),
            moves: sequence(packing, &moved, &opened),
            opened,
            gap_reason,
        }
    }
}

/// Carries out a saving, and takes what it moves from the limits. The `fresh` items move for free.
pub(super) fn adopt(packing: &mut Packing, saving: &Saving, fresh: &[Handle], left: &mut Limits) {
    saving.opened.iter().for_each(|opening| packing.declare(*opening));
    let fresh: FxHashSet<&Handle> = fresh.iter().collect();
    for (handle, to) in &saving.relocations {
        if packing.location(*handle).bin != DOCK && !fresh.contains(handle) {
            left.moves -= 1;
            left.size = left.size - packing.sizes(packing.item(*handle));
        }
        packing.relocate(*handle, *to);
    }
}

/// Carries out the moves of a proposal.
pub(super) fn follow(books: &mut Books, Proposal { opened, moves, .. }: &Proposal) {
    opened.iter().for_each(|opening| books.packing.declare(*opening));
    moves.iter().for_each(|step| books.packing.relocate(step.handle, step.to.unwrap_or(DOCK)));
}
