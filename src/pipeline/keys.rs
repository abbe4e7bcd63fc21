//! The latest retry keys. Intake knows only their digests; the answers are on numbered receipts,
//! which the committer keeps.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashTable;

use super::digest::{Digest, KEY_BYTES};
use crate::model::{Code, Command, Refusal, limits};

/// Indexing a million restored keys would take longer than all the rest of opening a pool. So each
/// look-up indexes this many, and scans those that are left.
const INDEXED_AT_A_TIME: usize = 1 << 16;

/// A command that has been answered before.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    pub receipt: u64,
    pub is_refusal: bool,
}

#[derive(Default)]
pub(crate) struct Keys {
    oldest_first: VecDeque<Digest>,
    /// The receipt of the oldest.
    first: u64,
    /// The low bits of each receipt's number.
    by_key: HashTable<u32>,
    /// So many of the oldest are not in that table yet.
    unindexed: usize,
}

impl Keys {
    /// From the digests of the receipts from number 0 on.
    pub fn restore(digests: Vec<Digest>) -> Keys {
        let first = digests.len().saturating_sub(limits::REMEMBERED_KEYS);
        let mut oldest_first = VecDeque::from(digests);
        oldest_first.drain(..first);
        let (unindexed, by_key) = (oldest_first.len(), HashTable::new());
        Keys { oldest_first, first: first as u64, by_key, unindexed }
    }

    /// Whether this very command has been answered.
    pub(super) fn recall(&mut self, command: &Command) -> Result<Option<Repeat>, Refusal> {
        let refusal = command.is_final.then(|| Digest::of_refusal(command)).flatten();
        if let Some((receipt, _)) = refusal.and_then(|digest| self.find(digest)) {
            return Ok(Some(Repeat { receipt, is_refusal: true }));
        }
        let Some(key) = command.key() else { return Ok(None) };
        let receipt = self.receipt(key, || Digest::of_step(command))?;
        Ok(receipt.map(|receipt| Repeat { receipt, is_refusal: false }))
    }

    /// That of a key, if it is known. It must then have been sent with the `expected` digest.
    pub(super) fn receipt(
        &mut self,
        key: &str,
        expected: impl FnOnce() -> Option<Digest>,
    ) -> Result<Option<u64>, Refusal> {
        match self.find(Digest::of(key.as_bytes())) {
            Some((_, known)) if expected() != Some(known) => Err(Keys::conflict(key)),
            found => Ok(found.map(|(receipt, _)| receipt)),
        }
    }

    pub fn conflict(key: &str) -> Refusal {
        Refusal::new(Code::KeyConflict, format!("key {key:?} was sent with something else"))
    }

    fn find(&mut self, wanted: Digest) -> Option<(u64, Digest)> {
        let rest = self.unindexed.saturating_sub(INDEXED_AT_A_TIME);
        let newly = rest..std::mem::replace(&mut self.unindexed, rest);
        self.index(newly);

        let has_key = |own: &Digest| own.0[..KEY_BYTES] == wanted.0[..KEY_BYTES];
        let indexed = self
            .by_key
            .find(wanted.hash(), |own| has_key(&self.oldest_first[place(*own, self.first)]));
        let at = indexed
            .map(|own| place(*own, self.first))
            .or_else(|| self.oldest_first.range(..rest).position(has_key))?;
        Some((self.first + at as u64, self.oldest_first[at]))
    }

    /// It gets the next receipt.
    pub(super) fn remember(&mut self, digest: Digest) {
        if self.oldest_first.len() == limits::REMEMBERED_KEYS
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            let found = self.by_key.find_entry(oldest.hash(), |own| *own == self.first as u32);
            drop(found.map(|found| found.remove()));
            (self.first, self.unindexed) = (self.first + 1, self.unindexed.saturating_sub(1));
        }
        self.oldest_first.push_back(digest);
        self.index(self.oldest_first.len() - 1..self.oldest_first.len());
    }

    fn index(&mut self, places: Range<usize>) {
        let Keys { oldest_first, first, by_key, .. } = self;
        let hash = |own: &u32| oldest_first[place(*own, *first)].hash();
        for receipt in places.map(|at| (*first + at as u64) as u32) {
            by_key.insert_unique(hash(&receipt), receipt, hash);
        }
    }
}

/// How many are older than a receipt with these low bits.
fn place(receipt: u32, first: u64) -> usize {
    receipt.wrapping_sub(first as u32) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_last_million_keys_are_remembered() {
        let command = |n: u64| Command::seal(1).with_key(n.to_string());
        let digest = |n: u64| Digest::of_step(&command(n)).unwrap();
        let receipt =
            |keys: &mut Keys, n: u64| keys.recall(&command(n)).unwrap().map(|found| found.receipt);
        let mut keys = Keys::restore((0..1_000_002).map(digest).collect());
        assert_eq!([1, 2].map(|n| receipt(&mut keys, n)), [None, Some(2)]);
        keys.remember(digest(1_000_002));
        assert_eq!(
            [2, 3, 1_000_002].map(|n| receipt(&mut keys, n)),
            [None, Some(3), Some(1_000_002)]
        );
        assert!((3..1_000_002).step_by(997).all(|n| receipt(&mut keys, n) == Some(n)));
        assert_eq!(
            keys.recall(&Command::seal(2).with_key("3")).unwrap_err().code,
            Code::KeyConflict
        );

        let mut old = Keys { first: u64::from(u32::MAX) - 1, ..Keys::default() };
        (0..4).for_each(|n| old.remember(digest(n)));
        assert_eq!(receipt(&mut old, 3), Some((1 << 32) + 1));
    }
}
