//! A volume's rows.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::client::{Client, Param, signed, unsigned};
use super::durability::DURABLY;
use super::fence::Fence;
use crate::journal::flaw::Flaw;
use crate::journal::store::{Appender, Head, Table, Volume};
use crate::model::Error;

const ENTRIES: &str = "FROM restow.entries WHERE pool = $1 AND kind = $2 AND volume = $3";
/// Entries are read in order, so one statement fetches this many.
const READ_AHEAD: i64 = 256;

pub(super) struct RowVolume {
    client: Client,
    pool: i64,
    index: i64,
    /// For each table, the entries that were fetched and not yet asked for. None ever changes.
    ahead: Mutex<[BTreeMap<u64, Vec<u8>>; 3]>,
}

impl RowVolume {
    pub fn new(client: Client, pool: i64, index: u64) -> RowVolume {
        RowVolume { client, pool, index: signed(index), ahead: Mutex::default() }
    }

    /// At most `most` entries, from this number on.
    fn fetch(&self, table: Table, number: u64, most: i64) -> Result<BTreeMap<u64, Vec<u8>>, Error> {
        let sql =
            format!("SELECT number, bytes {ENTRIES} AND number >= $4 ORDER BY number LIMIT $5");
        let rows = self
            .client
            .query(&sql, &[&self.pool, &(table as i64), &self.index, &signed(number), &most])?;
        Ok(rows.iter().map(|row| (unsigned(row, 0), row.get(1))).collect())
    }

    fn checkpoint(&self) -> Result<Option<Vec<u8>>, Error> {
        const PARTS: i64 = 16;
        let (mut bytes, mut next) = (None::<Vec<u8>>, Some(0));
        while let Some(number) = next {
            let parts = self.fetch(Table::Checkpoint, number, PARTS)?;
            next = (parts.len() == PARTS as usize).then_some(number + PARTS as u64);
            parts.into_values().for_each(|part| bytes.get_or_insert_default().extend(part));
        }
        Ok(bytes)
    }
}

impl Volume for RowVolume {
    fn get(&self, table: Table, number: u64) -> Result<Option<Vec<u8>>, Flaw> {
        if table == Table::Checkpoint {
            return Ok(self.checkpoint()?);
        }
        let ahead = &mut self.ahead.lock().unwrap_or_else(PoisonError::into_inner)[table as usize];
        if !ahead.contains_key(&number) {
            *ahead = self.fetch(table, number, READ_AHEAD)?;
        }
        Ok(ahead.remove(&number))
    }

    fn last_at_or_before(&self, table: Table, number: u64) -> Result<Option<u64>, Flaw> {
        let sql = format!("SELECT number {ENTRIES} AND number <= $4 ORDER BY number DESC LIMIT 1");
        let rows = self
            .client
            .query(&sql, &[&self.pool, &(table as i64), &self.index, &signed(number)])?;
        Ok(rows.first().map(|row| unsigned(row, 0)))
    }
}

/// Keeps entries until the commit, which writes them with the head in one statement.
pub(super) struct RowAppender {
    fence: Arc<Fence>,
    volume: Arc<RowVolume>,
    entries: Columns,
}

/// The kinds, numbers and bytes of some entries.
type Columns = (Vec<i64>, Vec<i64>, Vec<Vec<u8>>);

impl RowAppender {
    pub fn new(fence: Arc<Fence>, volume: RowVolume) -> RowAppender {
        RowAppender { fence, volume: Arc::new(volume), entries: Columns::default() }
    }
}

impl Appender for RowAppender {
    fn put(&mut self, table: Table, number: u64, bytes: Vec<u8>) -> Result<(), Error> {
        self.entries.extend([(table as i64, signed(number), bytes)]);
        Ok(())
    }

    fn commit(&mut self, head: Head) -> Result<(), Error> {
        let (kinds, numbers, bytes) = std::mem::take(&mut self.entries);
        if bytes.is_empty() {
            self.fence.confirm()?;
        } else {
            let params: [&dyn Param; 6] = [
                &signed(head.volume),
                &signed(head.seq),
                &&head.chain[..],
                &kinds,
                &numbers,
                &bytes,
            ];
            self.fence.write_by(
                &format!(
                    "SELECT restow.append($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) WHERE {DURABLY}"
                ),
                &params,
            )?;
        }
        self.fence.session.heads.note(self.fence.pool, head);
        Ok(())
    }

    fn close(self: Box<Self>) -> Result<(), Error> {
        Ok(())
    }

    fn volume(&self) -> Arc<dyn Volume> {
        self.volume.clone()
    }
}
