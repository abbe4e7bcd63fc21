//! What a search finds.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::placement::Placement;
use crate::constraints::Fill;
use crate::model::{Shape, TypeIndex};
use crate::packing::{DOCK, Draft, Opening, Packing, Relocation};

/// Where the incoming item goes, and what moves. It lowers the cost, or at least the value.
#[derive(Default)]
pub(super) struct Saving {
    pub incoming_bin: Option<u64>,
    pub relocations: Vec<Relocation>,
    /// The new bins among those.
    pub opened: Vec<Opening>,
}

/// What the bins of a saving hold at its end, and their types.
pub(super) struct Target {
    ends: FxHashMap<u64, (TypeIndex, Fill)>,
    /// What its moves cost, and by how much the penalties rise.
    prices: i128,
}

impl Saving {
    /// Makes a saving from new places for some items, which may include the incoming one.
    pub fn of(mut placed: Vec<Relocation>, incoming: Option<Placement>) -> Saving {
        let incoming_bin = incoming.map(|incoming| {
            let at = placed.iter().position(|(handle, _)| *handle == incoming.item.handle);
            at.map_or(incoming.bin, |at| placed.remove(at).1)
        });
        Saving { incoming_bin, relocations: placed, opened: Vec::new() }
    }

    /// Joins savings that share no bin in use, and gives their new bins the next numbers.
    pub fn joined(packing: &Packing, savings: impl IntoIterator<Item = Saving>) -> Saving {
        let mut all = Saving::default();
        for Saving { relocations, opened, .. } in savings {
            let first = packing.last_bin() + 1 + all.opened.len() as u64;
            let numbers: FxHashMap<u64, u64> =
                opened.iter().map(|(bin, _)| *bin).zip(first..).collect();
            let number = |bin: u64| numbers.get(&bin).copied().unwrap_or(bin);
            all.opened.extend(opened.into_iter().map(|(bin, own)| (number(bin), own)));
            all.relocations.extend(relocations.into_iter().map(|(own, to)| (own, number(to))));
        }
        all
    }

    /// The bins in use that it changes.
    pub fn bins(&self, packing: &Packing) -> Vec<u64> {
        let ends = self.relocations.iter().flat_map(|&(own, to)| [packing.location(own).bin, to]);
        BTreeSet::from_iter(ends.filter(|bin| packing.bin(*bin).is_some())).into_iter().collect()
    }

    pub fn carry_out(&self, draft: &mut Draft) {
        draft.open(&self.opened);
        draft.relocate(&self.relocations);
    }

    /// Whether it can be made, and lowers the cost by more than its moves cost, or else the bins.
    pub fn pays(&self, packing: &Packing) -> bool {
        Target::of(packing, self).is_some_and(|target| target.saves(packing))
    }
}

impl Target {
    /// `None` unless the relocations can be made.
    pub fn of(packing: &Packing, Saving { relocations, opened, .. }: &Saving) -> Option<Target> {
        let (fleet, mut ends) = (&packing.fleet, FxHashMap::<u64, (TypeIndex, Fill)>::default());
        let opened_types: FxHashMap<u64, TypeIndex> = opened.iter().copied().collect();
        let bins = relocations.iter().flat_map(|&(handle, to)| [packing.location(handle).bin, to]);
        for bin in bins.filter(|bin| *bin != DOCK) {
            let bin_type = packing.type_of(bin, &[]).or_else(|| opened_types.get(&bin).copied());
            let bin_type = bin_type.filter(|_| !packing.is_closed(bin))?;
            ends.entry(bin).or_insert_with(|| (bin_type, packing.fill(bin).into_owned()));
        }
        let mut prices = 0;
        for &(handle, _) in relocations {
            let shape = packing.shape(Some(packing.item(handle)).filter(|item| !item.pinned)?);
            match packing.location(handle).bin {
                DOCK => prices -= shape.service().penalty? as i128,
                from => {
                    prices += shape.service().move_cost as i128;
                    ends.get_mut(&from)?.1.remove(fleet, &shape);
                }
            }
        }
        for &(handle, to) in relocations {
            let shape = packing.shape(packing.item(handle));
            match ends.get_mut(&to) {
                Some((bin_type, fill)) => {
                    fill.admits(fleet.hold(*bin_type), &shape).then(|| fill.add(fleet, &shape))?
                }
                None => prices += shape.service().penalty? as i128,
            }
        }
        packing.has_stock_for(opened).then_some(Target { ends, prices })
    }

    /// Whether it lowers the cost by more than its moves cost, or else the bins.
    pub fn saves(&self, packing: &Packing) -> bool {
        let mut change = (self.prices, 0);
        for (bin, (bin_type, end)) in &self.ends {
            for (fill, sign) in [(end, 1), (&*packing.fill(*bin), -1)] {
                let cost = packing.fleet.spec(*bin_type).cost + fill.fees();
                let sign = if fill.count() > 0 { sign } else { 0 };
                change = (change.0 + sign * cost as i128, change.1 + sign);
            }
        }
        change < (0, 0)
    }

    /// What a bin holds at the end, if the saving changes it.
    pub fn end(&self, bin: u64) -> Option<&Fill> {
        self.ends.get(&bin).map(|(_, fill)| fill)
    }

    /// Whether a bin can take one more item, and the saving still succeed.
    pub fn has_room(&self, packing: &Packing, bin: u64, item: &Shape) -> bool {
        let admits = |(bin_type, end): &(TypeIndex, Fill)| {
            end.count() > 0 && end.admits(packing.fleet.hold(*bin_type), item)
        };
        self.ends.get(&bin).is_none_or(admits)
    }
}
