//! What a search finds.

use rustc_hash::FxHashMap;

use super::placement::Placement;
use crate::constraints::Fill;
use crate::model::{Cost, Shape, TypeIndex};
use crate::packing::{Opening, Packing, Relocation};

/// Where the incoming item goes, and what moves. It lowers the cost, or at least the value.
#[derive(Default)]
pub(super) struct Saving {
    pub incoming_bin: Option<u64>,
    pub relocations: Vec<Relocation>,
    /// The new bins among those.
    pub opened: Vec<Opening>,
}

/// What the bins of a saving hold at its end, and their types.
pub(super) struct Target(FxHashMap<u64, (TypeIndex, Fill)>);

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

impl Target {
    /// `None` unless the relocations can be made.
    pub fn of(packing: &Packing, Saving { relocations, opened, .. }: &Saving) -> Option<Target> {
        let (fleet, mut ends) = (&packing.fleet, FxHashMap::<u64, (TypeIndex, Fill)>::default());
        let opened_types: FxHashMap<u64, TypeIndex> = opened.iter().copied().collect();
        for bin in relocations.iter().flat_map(|&(handle, to)| [packing.location(handle).bin, to]) {
            let bin_type = packing.type_of(bin, &[]).or_else(|| opened_types.get(&bin).copied());
            let bin_type = bin_type.filter(|_| !packing.sealed().contains(&bin))?;
            ends.entry(bin).or_insert_with(|| (bin_type, packing.fill(bin).into_owned()));
        }
        for &(handle, _) in relocations {
            let item = Some(packing.item(handle)).filter(|item| !item.pinned)?;
            ends.get_mut(&packing.location(handle).bin)?.1.remove(fleet, &packing.shape(item));
        }
        for &(handle, to) in relocations {
            let ((bin_type, fill), shape) =
                (ends.get_mut(&to)?, packing.shape(packing.item(handle)));
            fill.admits(fleet.hold(*bin_type), &shape).then(|| fill.add(fleet, &shape))?;
        }
        packing.has_stock_for(opened).then_some(Target(ends))
    }

    /// Whether it lowers the cost, or else the bins.
    pub fn saves(&self, packing: &Packing) -> bool {
        let cost = |is_used: &dyn Fn(u64, &Fill) -> bool| {
            let used = self.0.iter().filter(|(bin, (_, fill))| is_used(**bin, fill));
            used.fold((0 as Cost, 0), |(cost, bins), (_, (bin_type, _))| {
                (cost + packing.fleet.spec(*bin_type).cost, bins + 1)
            })
        };
        cost(&|_, fill| fill.count() > 0) < cost(&|bin, _| packing.bin(bin).is_some())
    }

    /// What a bin holds at the end, if the saving changes it.
    pub fn end(&self, bin: u64) -> Option<&Fill> {
        self.0.get(&bin).map(|(_, fill)| fill)
    }

    /// Whether a bin can take one more item, and the saving still succeed.
    pub fn has_room(&self, packing: &Packing, bin: u64, item: &Shape) -> bool {
        let admits = |(bin_type, end): &(TypeIndex, Fill)| {
            end.count() > 0 && end.admits(packing.fleet.hold(*bin_type), item)
        };
        self.0.get(&bin).is_none_or(admits)
    }
}
