//! What a step has changed, each thing as it was before. The step's effects follow from that.

use std::sync::Arc;

use super::Packing;
use super::items::{Handle, Packed};
use super::trial::Undo;
use crate::model::{Fleet, Goods, Key, TypeIndex, TypeSpec};

/// In the order of the changes, so the first entry for each thing is the one that counts. It has
/// `None` if the thing was not there.
#[derive(Clone, Default)]
pub(crate) struct Touched {
    pub items: Vec<(Handle, Option<FormerItem>)>,
    /// With the key of its type, and whether it was sealed.
    pub bins: Vec<(u64, Option<(Key, bool)>)>,
    pub types: Vec<(TypeIndex, Option<TypeSpec>)>,
    /// After a refit: the fleet before it, in whose units the items are.
    pub fleet: Option<Box<Fleet>>,
}

/// What the present step or trial has changed so far, in order and with repeats.
#[derive(Default)]
pub(crate) struct Changed {
    pub items: Vec<Handle>,
    /// The groups that those may have been in before.
    pub groups: Vec<Key>,
    pub seals: Vec<u64>,
    pub types: Vec<TypeIndex>,
    /// If so, the rest says nothing.
    pub is_refitted: bool,
}

#[derive(Clone)]
pub(crate) struct FormerItem {
    pub item: Packed,
    pub bin: u64,
    pub goods: Option<Arc<Goods>>,
}

impl Packing {
    /// Of a bin in use: the key of its type, and whether it is sealed.
    pub fn status(&self, bin: u64) -> Option<(Key, bool)> {
        Some((self.fleet.spec(self.bin(bin)?.bin_type).key, self.sealed().contains(&bin)))
    }

    pub fn changed(&self) -> Changed {
        let mut changed = Changed::default();
        for change in self.undo.iter().flatten() {
            match *change {
                Undo::Put(handle)
                | Undo::Pin(handle, _)
                | Undo::Take { item: Packed { handle, .. }, .. } => changed.items.push(handle),
                Undo::Seal(bin, _) => changed.seals.push(bin),
                Undo::Restock(index, _) => changed.types.push(index),
                Undo::Refit(_) => changed.is_refitted = true,
                Undo::Describe(_, ref goods) => {
                    changed.groups.extend(goods.as_ref().and_then(|own| own.group))
                }
            }
        }
        let Some(touched) = self.touched.as_ref().filter(|_| self.undo.is_none()) else {
            return changed;
        };
        Changed {
            items: touched.items.iter().map(|(handle, _)| *handle).collect(),
            groups: touched
                .items
                .iter()
                .filter_map(|(_, former)| former.as_ref()?.goods.as_ref()?.group)
                .collect(),
            seals: touched.bins.iter().map(|(bin, _)| *bin).collect(),
            types: touched.types.iter().map(|(index, _)| *index).collect(),
            is_refitted: touched.fleet.is_some(),
        }
    }

    pub(super) fn touch_item(&mut self, handle: Handle) {
        let former = |packing: &Packing| {
            let (bin, goods) = (packing.location(handle).bin, packing.goods(handle).cloned());
            packing.holds(handle).then(|| FormerItem { item: packing.item(handle), bin, goods })
        };
        self.touch(handle, former, |touched| &mut touched.items);
    }

    pub(super) fn touch_bin(&mut self, bin: u64) {
        self.touch(bin, |packing| packing.status(bin), |touched| &mut touched.bins);
    }

    pub(super) fn touch_type(&mut self, index: TypeIndex) {
        let former = |packing: &Packing| packing.fleet.types.get(usize::from(index)).cloned();
        self.touch(index, former, |touched| &mut touched.types);
    }

    /// A trial's changes do not count.
    #[inline]
    fn touch<K: PartialEq, T>(
        &mut self,
        key: K,
        former: impl FnOnce(&Packing) -> Option<T>,
        list: impl Fn(&mut Touched) -> &mut Vec<(K, Option<T>)>,
    ) {
        let Some(touched) = self.touched.as_mut().filter(|_| self.undo.is_none()) else { return };
        if list(touched).last().is_none_or(|(last, _)| *last != key) {
            let entry = (key, former(self));
            list(self.touched.get_or_insert_default()).push(entry);
        }
    }
}
