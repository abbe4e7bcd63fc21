//! Chooses the items that leave their bins when the rules change, or the time is rewound.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::books::{Books, Objection, Pending};
use crate::constraints::Fill;
use crate::model::{Code, Key, Refusal};
use crate::packing::{Handle, Packed, Packing};

/// Few items, without which no bin breaks a rule.
pub(super) fn evictees(books: &Books, pending: &Pending) -> Result<Vec<Handle>, Objection> {
    let (Some(command), packing) = (pending.rules, &books.packing) else { return Ok(Vec::new()) };
    let mut evictees = Vec::new();
    for bin in packing.breaches().filter(|bin| !pending.drained.contains(bin)) {
        let is_held = |item: &Packed| item.pinned || pending.find(item.handle).is_some();
        let (held, free): (Vec<Packed>, Vec<Packed>) =
            packing.items(bin).iter().partition(|own| is_held(own));
        let mut fill = Fill::default();
        if let Some(handle) = left_out(packing, bin, &mut fill, &held).first() {
            let id = books.id(*handle);
            let message =
                format!("bin {bin} would break the rules, and item {id:?} is pinned there");
            return Err((command, Refusal::new(Code::Pinned, message)));
        }
        let by_rule = |rule: u8| {
            left_out(packing, bin, &mut fill.clone(), &commonest_first(packing, &free, rule))
        };
        evictees.extend(
            (0..packing.fleet.rules.len().max(1) as u8)
                .map(by_rule)
                .min_by_key(Vec::len)
                .unwrap_or_default(),
        );
    }
    Ok(evictees)
}

/// Fills a bin with the items in turn, and returns those that it does not admit.
fn left_out(packing: &Packing, bin: u64, fill: &mut Fill, items: &[Packed]) -> Vec<Handle> {
    let (fleet, mut others) = (&packing.fleet, Vec::new());
    let hold = fleet.hold(packing.type_of(bin, &[]).unwrap_or(0));
    for item in items {
        let shape = packing.shape(*item);
        if fill.admits(hold, &shape) { fill.add(fleet, &shape) } else { others.push(item.handle) }
    }
    others
}

/// The items by how many of them have their value under a rule.
fn commonest_first(packing: &Packing, items: &[Packed], rule: u8) -> Vec<Packed> {
    let value = |item: &Packed| {
        packing.shape(*item).tags.iter().find(|tag| tag.rule == rule).map(|tag| tag.key)
    };
    let mut counts = FxHashMap::<Option<Key>, usize>::default();
    items.iter().for_each(|item| *counts.entry(value(item)).or_default() += 1);
    let mut items = items.to_vec();
    items.sort_by_cached_key(|item| (Reverse(counts[&value(item)]), value(item)));
    items
}
