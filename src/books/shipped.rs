//! The ids of the latest items that have been dispatched, which a sync passes over.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::model::limits;

#[derive(Default)]
pub(crate) struct ShippedIds {
    /// The start of each id's hash, the oldest first. Checkpoints store these.
    pub hashes: VecDeque<u64>,
    /// How often each is there. A pool that never syncs does without.
    counts: Option<FxHashMap<u64, u32>>,
}

fn hash(id: &str) -> u64 {
    blake3::hash(id.as_bytes()).as_bytes().first_chunk().map_or(0, |own| u64::from_le_bytes(*own))
}

impl ShippedIds {
    pub fn of(hashes: impl IntoIterator<Item = u64>) -> ShippedIds {
        let mut shipped = ShippedIds::default();
        hashes.into_iter().for_each(|hash| shipped.push(hash));
        shipped
    }

    pub(super) fn add(&mut self, id: &str) {
        self.push(hash(id));
    }

    fn push(&mut self, hash: u64) {
        let is_full = self.hashes.len() == limits::REMEMBERED_SHIPPED;
        let forgotten = is_full.then(|| self.hashes.pop_front()).flatten();
        self.hashes.push_back(hash);
        let Some(counts) = &mut self.counts else { return };
        *counts.entry(hash).or_default() += 1;
        if let Some((hash, count @ 2..)) = forgotten.and_then(|own| counts.remove_entry(&own)) {
            counts.insert(hash, count - 1);
        }
    }

    /// Those of the ids that it has.
    #[cfg(feature = "import")]
    pub fn among(&self, mut ids: Vec<String>) -> Vec<String> {
        let all = rustc_hash::FxHashSet::from_iter(&self.hashes);
        ids.retain(|id| !all.is_empty() && all.contains(&hash(id)));
        ids
    }

    pub fn has(&mut self, id: &str) -> bool {
        let counts = self.counts.get_or_insert_with(|| {
            let mut counts = FxHashMap::default();
            self.hashes.iter().for_each(|hash| *counts.entry(*hash).or_default() += 1);
            counts
        });
        !counts.is_empty() && counts.contains_key(&hash(id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_is_forgotten_unless_it_has_left_again() {
        let others = 2..limits::REMEMBERED_SHIPPED as u64;
        let mut shipped = ShippedIds::of([hash("a"), hash("b")].into_iter().chain(others));
        assert!(shipped.has("a") && shipped.has("b") && !shipped.has("c"));
        shipped.add("b");
        shipped.add("c");
        assert!(!shipped.has("a") && shipped.has("b") && shipped.has("c"));
    }
}
