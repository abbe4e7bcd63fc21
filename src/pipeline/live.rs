//! The live items by id, with the handles that they have.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use hashbrown::HashTable;

use crate::model::{Goods, ItemId, Ticks};
use crate::packing::Handle;

/// The table holds only handles, which takes half the memory of a map. Its order never
/// counts, so its random hasher cannot reach a decision.
#[derive(Default)]
pub(super) struct Live {
    table: HashTable<Handle>,
    hasher: RandomState,
    /// By handle. A free handle's entry is stale.
    items: Vec<LiveItem>,
    /// By handle, as far as any item has any.
    goods: Vec<Option<Arc<Goods>>>,
    free: Vec<Handle>,
}

struct LiveItem {
    id: ItemId,
    hash: u64,
    size: Ticks,
}

impl Live {
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn get(&self, id: &str) -> Option<(Handle, Ticks)> {
        let is_it = |handle: &Handle| self.items[*handle as usize].id.as_str() == id;
        let handle = *self.table.find(self.hasher.hash_one(id), is_it)?;
        Some((handle, self.items[handle as usize].size))
    }

    /// The handle that the next item gets.
    pub fn next_handle(&self) -> Handle {
        self.free.last().copied().unwrap_or(self.items.len() as Handle)
    }

    /// Those that the next items get, if none leaves meanwhile.
    pub fn next_handles(&self) -> impl Iterator<Item = Handle> {
        self.free.iter().rev().copied().chain(self.items.len() as Handle..)
    }

    /// The id must not be live.
    pub fn insert(&mut self, id: ItemId, size: Ticks) {
        let (handle, hash) = (self.next_handle(), self.hasher.hash_one(id.as_str()));
        match self.free.pop() {
            Some(_) => self.items[handle as usize] = LiveItem { id, hash, size },
            None => self.items.push(LiveItem { id, hash, size }),
        }
        self.table.insert_unique(hash, handle, |handle| self.items[*handle as usize].hash);
    }

    pub fn goods(&self, handle: Handle) -> Option<&Arc<Goods>> {
        self.goods.get(handle as usize)?.as_ref()
    }

    pub fn describe(&mut self, handle: Handle, goods: Option<Arc<Goods>>) {
        if goods.is_some() && self.goods.len() <= handle as usize {
            self.goods.resize(handle as usize + 1, None);
        }
        if let Some(old) = self.goods.get_mut(handle as usize) {
            *old = goods;
        }
    }

    pub fn resize(&mut self, handle: Handle, size: Ticks) {
        self.items[handle as usize].size = size;
    }

    /// Gives each item another size and other goods.
    pub fn convert(
        &mut self,
        mut convert: impl FnMut(Ticks, Option<&Arc<Goods>>) -> (Ticks, Option<Arc<Goods>>),
    ) {
        for handle in Vec::from_iter(self.table.iter().copied()) {
            let (size, goods) = convert(self.items[handle as usize].size, self.goods(handle));
            self.resize(handle, size);
            self.describe(handle, goods);
        }
    }

    pub fn remove(&mut self, handle: Handle) {
        let found =
            self.table.find_entry(self.items[handle as usize].hash, |other| *other == handle);
        self.free.extend(found.ok().map(|entry| entry.remove().0));
    }
}
