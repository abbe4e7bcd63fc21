//! Empties a bin of many small items into the gaps that other bins already have.
//!
//! The exchange search follows only a few items of each bin, so it cannot do this.

use std::cmp::Reverse;

use super::saving::{Allowance, Placement, Saving};
use crate::model::Load;
use crate::packing::{Packed, Packing};

/// With fewer items, the exchange search finds whatever this would, and cheaper ways besides.
const FEWEST_ITEMS: i64 = 4;

/// How many of the roomiest bins are tried.
const DONORS: usize = 3;

pub(super) fn pour(
    packing: &Packing,
    incoming: Option<Placement>,
    allowance: Allowance,
) -> Option<Saving> {
    packing
        .rooms()
        .roomiest()
        .take(DONORS)
        .find_map(|(_, donor)| pour_out(packing, donor, incoming, allowance))
}

/// Best Fit Decreasing, if the donor's items all find a place that way.
fn pour_out(
    packing: &Packing,
    donor: u64,
    incoming: Option<Placement>,
    allowance: Allowance,
) -> Option<Saving> {
    let (fit, contents) = (packing.fit, packing.bin(donor)?);
    let affordable = (FEWEST_ITEMS..=allowance.moves).contains(&contents.load.count)
        && fit.net(contents.load) <= allowance.size;
    if !affordable || contents.pins > 0 || incoming.is_some_and(|incoming| incoming.stays) {
        return None;
    }
    let mut items: Vec<Packed> =
        contents.items.iter().copied().chain(incoming.map(|incoming| incoming.item)).collect();
    items.sort_by_key(|item| Reverse(item.size));

    let mut filled: Vec<(u64, Load)> = Vec::new();
    let mut placed = Vec::with_capacity(items.len());
    for item in items {
        let load = fit.load(item.size);
        let is_fresh = |bin: u64| bin != donor && filled.iter().all(|(other, _)| *other != bin);
        let fresh = packing.rooms().fitting(load.span).find(|(_, bin)| is_fresh(*bin));
        let again = filled
            .iter()
            .map(|(bin, held)| (fit.room(*held), *bin))
            .filter(|(room, _)| *room >= load.span);
        let (_, bin) = again.chain(fresh).min()?;
        match filled.iter_mut().find(|(other, _)| *other == bin) {
            Some((_, held)) => *held += load,
            None => filled.push((bin, packing.load(bin) + load)),
        }
        placed.push((item.handle, bin));
    }
    Some(Saving::of(placed, incoming))
}
