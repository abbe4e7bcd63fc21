//! Bins leave: which ones a release has listed, and what each takes along.

use super::Books;
use super::pending::Pending;
use super::release::Wave;
use crate::model::{Effect, Shipment, Size};

impl Books {
    /// The bins that a release has listed, and that are still sealed.
    pub fn released_bins(&self) -> impl Iterator<Item = u64> {
        self.released.keys().copied().filter(|bin| self.packing.sealed().contains(bin))
    }

    pub(super) fn dispatch(&mut self, pending: &mut Pending, bin: u64) {
        let shipment = self.shipment(bin);
        if self.undo.is_none() {
            shipment.items.iter().for_each(|id| self.shipped.add(id));
        }
        pending.eased.push(bin);
        pending.shipments.push(shipment);
        while let Some(item) = self.packing.items(bin).last() {
            self.remove(pending, item.handle);
        }
        self.retire(bin);
    }

    fn shipment(&self, bin: u64) -> Shipment {
        let (packing, fleet) = (&self.packing, &self.packing.fleet);
        let (index, fill) = (packing.type_of(bin, &[]).unwrap_or(0), packing.fill(bin));
        let mut items = packing.items(bin).to_vec();
        items.sort_by_key(|item| self.serial(item.handle));
        let share = fill.shares(fleet).over(fleet.capacity(index)).most();
        Shipment {
            bin,
            bin_type: self.type_name(bin),
            cost: fleet.shown(fleet.spec(index).cost + fill.fees()),
            at: self.released.get(&bin).cloned(),
            fill: Size::from_parts((1e3 * share).round() as u128, -3),
            items: items.iter().map(|item| self.id(item.handle).clone()).collect(),
        }
    }

    /// A bin counts as released until it is unsealed or gone.
    pub(super) fn forget_released(&mut self, effects: &[Effect]) {
        for effect in effects {
            if let Effect::BinSealed { bin, .. }
            | Effect::BinGone { bin }
            | Effect::BinOpened { bin, .. } = effect
                && !self.packing.sealed().contains(bin)
            {
                self.released.remove(bin);
            }
        }
    }

    /// An earlier checkpoint does not list them. They are the sealed bins that the last release would take.
    pub(super) fn infer_released(&mut self) {
        let Some([at, until]) = &self.packing.fleet.released else { return };
        let wave = Wave { at: at.moment(), until: until.moment() };
        let taken = self.packing.sealed().iter().filter(|bin| wave.takes(&self.packing, **bin));
        self.released = taken.map(|bin| (*bin, at.clone())).collect();
    }
}
