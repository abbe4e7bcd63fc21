//! Counts how often each key occurs.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Deref;

/// It reads as a map from each key that occurs to its count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Multiset<K>(BTreeMap<K, u64>);

impl<K: Ord> Multiset<K> {
    /// Counts a key in, with a `change` of 1, or out, with -1. Returns whether it has just come or gone.
    pub fn count(&mut self, key: K, change: i64) -> bool {
        match self.0.entry(key) {
            Entry::Vacant(first) => _ = first.insert(1),
            Entry::Occupied(last) if change < 0 && *last.get() == 1 => _ = last.remove(),
            Entry::Occupied(mut own) => {
                *own.get_mut() = own.get().wrapping_add_signed(change);
                return false;
            }
        }
        true
    }
}

impl<K> Default for Multiset<K> {
    fn default() -> Multiset<K> {
        Multiset(BTreeMap::new())
    }
}

impl<K> Deref for Multiset<K> {
    type Target = BTreeMap<K, u64>;

    fn deref(&self) -> &BTreeMap<K, u64> {
        &self.0
    }
}
