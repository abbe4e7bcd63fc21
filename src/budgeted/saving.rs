//! What goes into an attempt to save a bin, and what comes out.

use crate::model::{Ticks, TypeIndex};
use crate::packing::{Opening, Packed, Packing, Relocation};

/// What a search may spend.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub size: Ticks,
    pub moves: i64,
    /// The nodes kept at each depth.
    pub width: usize,
    /// Whether the number of moves is what counts, more than their size.
    pub by_count: bool,
}

/// Where the incoming item goes if nothing moves. Unless it `stays`, it may go elsewhere for free.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub item: Packed,
    pub bin: u64,
    /// `None` if the item has no place, and the bin is only a number.
    pub bin_type: Option<TypeIndex>,
    pub stays: bool,
}

impl Placement {
    /// By Best Fit, unless the item is bound for a bin.
    pub fn of(packing: &Packing, item: Packed, bound_for: Option<u64>) -> Placement {
        let (bin, bin_type) = match bound_for {
            Some(bin) => (bin, packing.type_of(bin, &[])),
            None => packing
                .place(item)
                .map_or((packing.last_bin() + 1, None), |(bin, bin_type)| (bin, Some(bin_type))),
        };
        Placement { item, bin, bin_type, stays: bound_for.is_some() }
    }

    /// The new bin that the item opens by its own choice.
    pub fn opening(&self, packing: &Packing) -> Option<Opening> {
        Some((self.bin, self.bin_type?)).filter(|_| !self.stays && self.bin > packing.last_bin())
    }
}

/// Where the incoming item goes, and what moves.
#[derive(Default)]
pub(super) struct Saving {
    pub incoming_bin: Option<u64>,
    pub relocations: Vec<Relocation>,
    /// The new bins among those. Without bin types, they need not be listed.
    pub opened: Vec<Opening>,
}

impl Saving {
    /// From new places for some items, among which the incoming one may be.
    pub fn of(mut placed: Vec<Relocation>, incoming: Option<Placement>) -> Saving {
        let incoming_bin = incoming.map(|incoming| {
            let at = placed.iter().position(|(handle, _)| *handle == incoming.item.handle);
            at.map_or(incoming.bin, |at| placed.remove(at).1)
        });
        Saving { incoming_bin, relocations: placed, opened: Vec::new() }
    }
}
