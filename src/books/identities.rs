//! Items enter and leave the books: each has an id, and a place in Best Fit's packing.

use super::event::Entering;
use super::{Books, Undo};
use crate::model::ItemId;
use crate::packing::{Handle, Opening, Packed};

/// What the packing need not know about an item.
#[derive(Clone)]
pub(super) struct Identity {
    pub id: ItemId,
    pub serial: u64,
    pub baseline_bin: u64,
}

impl Books {
    pub(super) fn identity(&self, handle: Handle) -> &Identity {
        self.identities[handle as usize].as_ref().expect("intake passes on only live handles")
    }

    /// A live item's id.
    pub fn id(&self, handle: Handle) -> &ItemId {
        &self.identity(handle).id
    }

    /// A live item's place in the order of arrival. Unlike its handle, that is never reused.
    pub fn serial(&self, handle: Handle) -> Option<u64> {
        Some(self.identities.get(handle as usize)?.as_ref()?.serial)
    }

    pub fn handles(&self) -> impl Iterator<Item = Handle> + '_ {
        (0..).zip(&self.identities).filter_map(|(handle, own)| own.as_ref().map(|_| handle))
    }

    /// The packing does not hold the item yet. `home` is its bin under Best Fit, if it has had one.
    pub(super) fn enter(&mut self, item: &Entering, mut identity: Identity, home: Option<Opening>) {
        self.packing.describe(item.handle, item.goods.clone());
        if let Some(baseline) = self.baseline() {
            identity.baseline_bin = baseline.place(item.packed(), item.goods.clone(), home);
        }
        self.note_member(item.handle, identity.serial, true);
        self.identify(item.handle, Some(identity));
    }

    pub(super) fn leave(&mut self, handle: Handle) -> (Packed, Identity) {
        let item = self.packing.take(handle);
        let identity = self.identify(handle, None).expect("a packed item has an identity");
        self.note_member(handle, identity.serial, false);
        self.baseline().into_iter().for_each(|own| own.remove(item, identity.baseline_bin));
        (item, identity)
    }

    /// Takes an item out, and returns what it has become.
    pub(super) fn change_item(&mut self, to: &Entering) -> Packed {
        let home = self.identity(to.handle).baseline_bin;
        let home = (home, self.baseline.type_of(home));
        let (item, identity) = self.leave(to.handle);
        self.enter(to, identity, Some(home));
        Packed { size: to.size, ..item }
    }

    /// Returns the identity that the handle had.
    fn identify(&mut self, handle: Handle, identity: Option<Identity>) -> Option<Identity> {
        self.identities.resize(self.identities.len().max(handle as usize + 1), None);
        let old = std::mem::replace(&mut self.identities[handle as usize], identity);
        self.undo.iter_mut().for_each(|undo| undo.push(Undo::Identify(handle, old.clone())));
        old
    }
}
