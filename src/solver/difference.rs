//! Plans a step in several searches. It changes the real packing during a trial, so its time does not
//! grow with the pool, and in the end only the difference becomes moves.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::plan::Limits;
use super::saving::Saving;
use crate::books::Proposal;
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

    /// Numbers its new bins without gaps, once the trial is over.
    pub fn renumbered(mut self, packing: &Packing) -> Difference {
        let numbers: BTreeMap<u64, u64> =
            self.opened(packing).into_keys().zip(packing.last_bin() + 1..).collect();
        self.ends.iter_mut().for_each(|((_, bin), _)| *bin = *numbers.get(bin).unwrap_or(bin));
        self
    }

    fn opened(&self, packing: &Packing) -> BTreeMap<u64, TypeIndex> {
        let new = self.ends.iter().filter(|((_, bin), _)| *bin > packing.last_bin());
        new.map(|((_, bin), own)| (*bin, *own)).collect()
    }

    /// Makes it again, once the trial is over.
    pub fn make(self, packing: &mut Packing) {
        for ((handle, bin), bin_type) in self.ends {
            packing.declare((bin, bin_type));
            packing.relocate(handle, bin);
        }
    }

    /// Turns it into a proposal, once the trial is over. The items in `places` are placed, and so
    /// count as no moves.
    pub fn proposal(self, packing: &Packing, places: &[Handle], gap_reason: GapReason) -> Proposal {
        let opened: Vec<Opening> = self.opened(packing).into_iter().collect();

        let places: FxHashSet<Handle> = places.iter().copied().collect();
        let ends = self.ends.into_iter().map(|(relocation, _)| relocation);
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
            left.moves -= packing.moves_of(*handle);
            left.size = left.size - packing.sizes(packing.item(*handle));
        }
        packing.relocate(*handle, *to);
    }
}

/// Carries out a proposal.
pub(super) fn follow(packing: &mut Packing, Proposal { opened, moves, placed, .. }: &Proposal) {
    opened.iter().for_each(|opening| packing.declare(*opening));
    moves.iter().for_each(|step| packing.relocate(step.handle, step.to.unwrap_or(DOCK)));
    placed.iter().for_each(|(handle, bin)| packing.relocate(*handle, *bin));
}
