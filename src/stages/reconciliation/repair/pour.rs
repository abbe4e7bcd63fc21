//! Empties a bin of many small items into the gaps that other bins already have.
//!
//! The exchange search follows only a few items of each bin, so it cannot do this.

use std::cmp::Reverse;

use super::beam::Allowance;
use super::search::Saving;
use super::yard::Guest;
use crate::model::Load;
use crate::stages::reconciliation::floor::{Floor, Stowed};

/// With fewer items, the exchange search finds whatever this would, and cheaper ways besides.
const FEWEST_ITEMS: i64 = 4;

/// How many of the roomiest bins are tried.
const VICTIMS: usize = 3;

pub(in crate::stages::reconciliation) fn pour(
    floor: &Floor,
    guest: Option<Guest>,
    allowance: Allowance,
) -> Option<Saving> {
    floor
        .rooms()
        .roomiest()
        .take(VICTIMS)
        .find_map(|(_, victim)| pour_out(floor, victim, guest, allowance))
}

/// Best Fit Decreasing, if the victim's items all find a place that way.
fn pour_out(
    floor: &Floor,
    victim: u64,
    guest: Option<Guest>,
    allowance: Allowance,
) -> Option<Saving> {
    let (fit, hold) = (floor.fit, floor.bin(victim)?);
    let affordable = (FEWEST_ITEMS..=allowance.moves).contains(&hold.load.count)
        && fit.net(hold.load) <= allowance.size;
    if !affordable || hold.pins > 0 || guest.is_some_and(|guest| guest.stays) {
        return None;
    }
    let mut items: Vec<Stowed> =
        hold.items.iter().copied().chain(guest.map(|guest| guest.item)).collect();
    items.sort_by_key(|item| Reverse(item.size));

    let mut filled: Vec<(u64, Load)> = Vec::new();
    let mut placed = Vec::with_capacity(items.len());
    for item in items {
        let load = fit.load(item.size);
        let is_fresh = |bin: u64| bin != victim && filled.iter().all(|(other, _)| *other != bin);
        let fresh = floor.rooms().fitting(load.span).find(|(_, bin)| is_fresh(*bin));
        let again = filled
            .iter()
            .map(|(bin, held)| (fit.opening(*held), *bin))
            .filter(|(opening, _)| *opening >= load.span);
        let (_, bin) = again.chain(fresh).min()?;
        match filled.iter_mut().find(|(other, _)| *other == bin) {
            Some((_, held)) => *held += load,
            None => filled.push((bin, floor.load(bin) + load)),
        }
        placed.push((item.slot, bin));
    }
    Some(Saving::of(placed, guest))
}
