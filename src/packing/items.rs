//! The items of a packing: what each is, and where.

use std::borrow::Cow;
use std::sync::Arc;

use super::bins::DOCK;
use super::{Packing, Relocation};
use crate::model::{Goods, Key, Load, Shape, Ticks, Vector};

/// A live item's index in the stages' tables. Handles are reused and differ after a restart, so no
/// decision may depend on their order.
pub(crate) type Handle = u32;

/// An item as its bin holds it. The search reads these without a look-up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed {
    pub size: Ticks,
    pub handle: Handle,
    pub pinned: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Location {
    /// [`DOCK`] while the item is in no bin.
    pub bin: u64,
    pub position: u32,
}

#[derive(Clone, Default)]
pub(super) struct Items {
    /// By handle. An item keeps its goods while it is in no bin.
    pub goods: Vec<Option<Arc<Goods>>>,
    pub locations: Vec<Location>,
    /// Those on the dock.
    pub waiting: Vec<Packed>,
}

impl Packing {
    /// The items in a bin, or on the dock.
    pub fn items(&self, bin: u64) -> &[Packed] {
        if bin == DOCK {
            return &self.items.waiting;
        }
        self.bin(bin).map_or(&[], |contents| &contents.items)
    }

    pub fn location(&self, handle: Handle) -> Location {
        self.items.locations.get(handle as usize).copied().unwrap_or_default()
    }

    /// Whether the item is in a bin or on the dock.
    pub fn holds(&self, handle: Handle) -> bool {
        let Location { bin, position } = self.location(handle);
        self.items(bin).get(position as usize).is_some_and(|item| item.handle == handle)
    }

    /// An item that is in a bin or on the dock.
    pub fn item(&self, handle: Handle) -> Packed {
        let Location { bin, position } = self.location(handle);
        self.items(bin)[position as usize]
    }

    pub fn goods(&self, handle: Handle) -> Option<&Arc<Goods>> {
        self.items.goods.get(handle as usize)?.as_ref()
    }

    pub fn shape(&self, item: Packed) -> Cow<'_, Shape> {
        shape(self.goods(item.handle).map(|goods| &**goods), self.fit.load(item.size))
    }

    /// How many moves it takes: one, unless it stands for a group.
    pub fn moves_of(&self, handle: Handle) -> usize {
        self.goods(handle).map_or(1, |goods| goods.shape.items() as usize)
    }

    pub fn moves(&self, relocations: &[Relocation]) -> usize {
        relocations.iter().map(|(handle, _)| self.moves_of(*handle)).sum()
    }

    /// The same, without the items that wait. To load one is no move in a release.
    pub fn lifts(&self, relocations: &[Relocation]) -> usize {
        let loaded =
            relocations.iter().filter(|(handle, _)| self.location(*handle).bin != super::DOCK);
        loaded.map(|(handle, _)| self.moves_of(*handle)).sum()
    }

    /// The key of its group.
    pub fn group(&self, handle: Handle) -> Option<Key> {
        self.goods(handle)?.group
    }

    /// What moving an item takes of the budget.
    pub fn sizes(&self, item: Packed) -> Vector {
        let mut sizes =
            self.goods(item.handle).map_or_else(Vector::default, |goods| goods.shape.spans);
        sizes.0[0] = item.size;
        sizes
    }
}

pub(super) fn shape(goods: Option<&Goods>, load: Load) -> Cow<'_, Shape> {
    goods.map_or_else(|| Cow::Owned(Shape::plain(load)), |goods| Cow::Borrowed(&goods.shape))
}
