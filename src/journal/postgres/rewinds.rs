//! Notices that the database has gone back to an older state, and records which steps it lost.
//!
//! Their numbers are used again, so a follower whose last step has one of them cannot know which
//! history it has. Only a replica that saw those steps can tell that they are gone.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::journal::blocks::Block;
use crate::journal::flaw::Flaw;
use crate::journal::store::{Head, Store, Table};
use crate::model::Error;

const KEPT_HEADS: usize = 32;

/// By the id of a pool's row: some of the heads that this replica has seen, more of the later ones.
#[derive(Default)]
pub(super) struct Heads(Mutex<HashMap<i64, Vec<Head>>>);

impl Heads {
    fn all(&self) -> MutexGuard<'_, HashMap<i64, Vec<Head>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, pool: i64, head: Head) {
        let mut all = self.all();
        let heads = all.entry(pool).or_default();
        if heads.len() == KEPT_HEADS {
            (1..KEPT_HEADS / 2).step_by(2).rev().for_each(|at| _ = heads.remove(at));
        }
        heads.extend(Some(head).filter(|_| heads.last().is_none_or(|last| last.seq != head.seq)));
    }

    pub fn forget(&self, pool: i64) {
        self.all().remove(&pool);
    }

    /// The steps after the latest head that the store still has, up to the last that was seen.
    pub fn lost(&self, pool: i64, store: &dyn Store) -> Result<Option<RangeInclusive<u64>>, Error> {
        let heads = self.all().get(&pool).cloned().unwrap_or_default();
        let (last, mut kept) = (heads.last().map_or(0, |head| head.seq), 0);
        for head in heads.into_iter().rev() {
            if store.holds(head)? {
                kept = head.seq;
                break;
            }
        }
        Ok((kept < last).then_some(kept + 1..=last))
    }
}

/// Whether this head is part of the store's history. One that has been pruned counts as part of it.
pub(super) fn leads_through(store: &dyn Store, head: Head) -> Result<bool, Flaw> {
    let now = store.head()?;
    if now.seq <= head.seq {
        return Ok((now.seq, now.chain) == (head.seq, head.chain));
    }
    let Some(name) = store.volumes()?.into_iter().rfind(|name| name.after < head.seq) else {
        return Ok(true);
    };
    let volume = store.read(name)?;
    let Some(first) = volume.last_at_or_before(Table::Steps, head.seq)? else { return Ok(true) };
    let records = Block::read(&*volume, first)?.map(|block| block.records).unwrap_or_default();
    Ok(records.get((head.seq - first) as usize).is_none_or(|stored| stored.chain == head.chain))
}
