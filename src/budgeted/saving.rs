//! What goes into an attempt to save a bin, and what comes out.

use crate::model::Ticks;
use crate::packing::{Packed, Relocation};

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
    pub stays: bool,
}

/// Where the incoming item goes, and what moves.
pub(super) struct Saving {
    pub incoming_bin: Option<u64>,
    pub relocations: Vec<Relocation>,
}

impl Saving {
    /// From new places for some items, among which the incoming one may be.
    pub fn of(mut placed: Vec<Relocation>, incoming: Option<Placement>) -> Saving {
        let incoming_bin = incoming.map(|incoming| {
            let at = placed.iter().position(|(handle, _)| *handle == incoming.item.handle);
            at.map_or(incoming.bin, |at| placed.remove(at).1)
        });
        Saving { incoming_bin, relocations: placed }
    }
}
