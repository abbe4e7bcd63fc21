//! What a step has changed, each thing as it was before. The step's effects follow from that.

use std::sync::Arc;

use super::Packing;
use super::items::{Handle, Packed};
use crate::model::{Goods, Key, TypeIndex, TypeSpec};

/// In the order of the changes, so the first entry for each thing is the one that counts. It has
/// `None` if the thing was not there.
#[derive(Clone, Default)]
pub(crate) struct Touched {
    pub items: Vec<(Handle, Option<FormerItem>)>,
    /// With the key of its type, and whether it was sealed.
    pub bins: Vec<(u64, Option<(Key, bool)>)>,
    pub types: Vec<(TypeIndex, Option<TypeSpec>)>,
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
