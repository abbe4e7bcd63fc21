//! One pool's rows, as a store.

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use tokio_postgres::Row;

use super::Session;
use super::client::{Param, signed, unsigned};
use super::durability::DURABLY;
use super::fence::Fence;
use super::rewinds::leads_through;
use super::volume::{RowAppender, RowVolume};
use crate::journal::flaw::Flaw;
use crate::journal::store::{Annex, Appender, Head, Pieces, Store, Table, Volume, VolumeName};
use crate::model::limits::JOURNAL_FORMAT;
use crate::model::{At, Error};

/// Checkpoints and shelves are cut into rows of this size, since a value holds at most a gigabyte.
const PART_BYTES: usize = 1 << 20;
/// The kind of entry that follows those of a volume.
const SHELF: i64 = 3;
/// The kind whose `volume` and `number` are the first and the last of some steps that were lost.
const LOST: i64 = 4;
const INDEX: i64 = 5;

pub(super) struct PoolRow {
    session: Session,
    path: PathBuf,
    /// The id of the pool's row. Its name would not do, since a new pool may take that once this
    /// one is deleted.
    id: i64,
    /// `None` for a reader.
    fence: Option<Arc<Fence>>,
}

impl PoolRow {
    pub fn claim(session: &Session, name: &str, may_be_blank: bool) -> Result<PoolRow, Error> {
        let fence = Fence::claim(session, name, may_be_blank)?;
        let (path, session) = (session.path(name), session.clone());
        let row = PoolRow { session, path, id: fence.pool, fence: Some(fence.into()) };
        row.record_lost_steps()?;
        Ok(row)
    }

    /// It needs no fence, since it only makes followers start afresh.
    fn record_lost_steps(&self) -> Result<(), Error> {
        let heads = &self.session.heads;
        let Some(lost) = heads.lost(self.id, self)? else { return Ok(()) };
        let (first, last) = lost.into_inner();
        let recording = format!(
            "INSERT INTO restow.entries SELECT $1, $2, $3, $4, '' WHERE {DURABLY} ON CONFLICT DO NOTHING"
        );
        self.session.commit(&recording, &[&self.id, &LOST, &signed(first), &signed(last)])?;
        tracing::error!(first, last, "the database has lost steps that were answered");
        heads.forget(self.id);
        Ok(())
    }

    pub fn inspect(session: &Session, name: &str) -> Result<PoolRow, Error> {
        let (path, session) = (session.path(name), session.clone());
        let finding = "SELECT id FROM restow.pools WHERE name = $1 AND format IS NOT NULL";
        match session.client.query(finding, &[&name])?.first() {
            Some(row) => Ok(PoolRow { session, path, id: row.get(0), fence: None }),
            None => Err(Error::NoJournal { path }),
        }
    }

    fn fence(&self) -> Result<&Arc<Fence>, Error> {
        let only_reads =
            || self.session.client.error("only the pool's owner can mend its retry keys");
        self.fence.as_ref().ok_or_else(only_reads)
    }

    fn select(&self, columns: &str) -> Result<Row, Error> {
        let sql = format!("SELECT {columns} FROM restow.pools WHERE id = $1");
        let row = self.session.client.query(&sql, &[&self.id])?.pop();
        row.ok_or_else(|| Error::NoJournal { path: self.path.clone() })
    }

    fn volume(&self, index: u64) -> RowVolume {
        RowVolume::new(self.session.client.clone(), self.id, index)
    }

    /// Replaces an entry that is kept in parts. Until the last is there, nothing counts on it.
    fn put_in_parts(&self, kind: i64, volume: u64, pieces: Pieces<'_>) -> Result<(), Error> {
        let (fence, volume) = (self.fence()?, signed(volume));
        let clearing =
            "DELETE FROM restow.entries USING fenced WHERE pool = id AND kind = $5 AND volume = $6";
        fence.write("", &[clearing], &[&kind, &volume])?;
        let mut number = 0_i64;
        let mut put = |part: &[u8]| {
            let adding = "INSERT INTO restow.entries SELECT id, $5, $6, $7, $8 FROM fenced";
            fence.write("", &[adding], &[&kind, &volume, &number, &part]).map(|()| number += 1)
        };
        let mut rest = Vec::new();
        for piece in pieces {
            rest.extend(piece.at(&self.path)?);
            let whole = rest.len() - rest.len() % PART_BYTES;
            rest.drain(..whole).as_slice().chunks(PART_BYTES).try_for_each(&mut put)?;
        }
        put(&rest)
    }

    /// One at a time, so that no statement takes long.
    fn remove_volumes(
        &self,
        before: u64,
        remove: impl Fn(i64) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut old = self.volumes()?.into_iter().take_while(|name| name.index < before);
        old.try_for_each(|name| remove(signed(name.index)))
    }

    fn clear(&self) -> Result<(), Error> {
        let fence = self.fence()?;
        self.remove_volumes(u64::MAX, |volume| {
            let entries = "DELETE FROM restow.entries USING fenced WHERE pool = id AND kind IN (0, 1, 2, 5) AND volume = $5";
            let own = "DELETE FROM restow.volumes USING fenced WHERE pool = id AND volume = $5";
            fence.write("", &[entries, own], &[&volume])
        })?;
        fence.write("", &["DELETE FROM restow.entries USING fenced WHERE pool = id"], &[])
    }

    /// It is gone with the first statement. Should a later one fail, the next pool of this name
    /// clears the rest away.
    pub fn delete(&self) -> Result<(), Error> {
        self.fence()?.write("format = NULL", &[], &[])?;
        self.clear()?;
        self.session.heads.forget(self.id);
        self.fence()?.remove_row()
    }
}

impl Store for PoolRow {
    fn path(&self) -> &Path {
        &self.path
    }

    fn is_blank(&self) -> Result<bool, Error> {
        Ok(self.select("format IS NULL")?.get(0))
    }

    fn head(&self) -> Result<Head, Flaw> {
        let row = self.select("head_volume, head_seq, head_chain, coalesce(format, 0)")?;
        match u32::try_from(unsigned(&row, 3)).unwrap_or(u32::MAX) {
            0 => return Err(Error::NoJournal { path: self.path.clone() }.into()),
            1..=JOURNAL_FORMAT => {}
            found => return Err(Error::NewerFormat { found }.into()),
        }
        let chain =
            row.get::<_, &[u8]>(2).try_into().map_err(|_| Flaw::new("the head is altered"))?;
        Ok(Head { volume: unsigned(&row, 0), seq: unsigned(&row, 1), chain })
    }

    fn head_may_lag(&self) -> bool {
        false
    }

    fn start(&self) -> Result<VolumeName, Flaw> {
        let row = self.select("start_volume, start_after")?;
        Ok(volume_name(&row))
    }

    fn volumes(&self) -> Result<Vec<VolumeName>, Error> {
        let listing = "SELECT volume, after FROM restow.volumes WHERE pool = $1 ORDER BY volume";
        Ok(self.session.client.query(listing, &[&self.id])?.iter().map(volume_name).collect())
    }

    fn read(&self, name: VolumeName) -> Result<Arc<dyn Volume>, Flaw> {
        Ok(Arc::new(self.volume(name.index)))
    }

    fn annex(&self, annex: Annex, range: Range<u64>) -> Result<Vec<u8>, Error> {
        let (kind, volume) = place(annex);
        // Each part gives what it has of the range. Positions count from 1.
        let reading = "SELECT substring(bytes FROM (low + 1)::int FOR (least($5 - number * $6, $6) - low)::int)
            FROM restow.entries, greatest($4 - number * $6, 0) AS low
            WHERE pool = $1 AND kind = $2 AND volume = $3 AND number BETWEEN $4 / $6 AND $5 / $6
            ORDER BY number";
        let [start, end] = [range.start, range.end.max(range.start)].map(signed);
        let params: [&dyn Param; 6] =
            [&self.id, &kind, &signed(volume), &start, &end, &(PART_BYTES as i64)];
        let parts = self.session.client.query(reading, &params)?;
        Ok(parts.iter().map(|part| part.get(0)).collect::<Vec<&[u8]>>().concat())
    }

    fn holds(&self, head: Head) -> Result<bool, Error> {
        match leads_through(self, head) {
            Err(Flaw::Unread(error @ Error::Database { .. })) => Err(error),
            // Whoever reads on finds out about a pool that is damaged or gone.
            found => Ok(found.unwrap_or(true)),
        }
    }

    fn lost_steps(&self) -> Result<Vec<RangeInclusive<u64>>, Error> {
        let listing = "SELECT volume, number FROM restow.entries WHERE pool = $1 AND kind = $2";
        let rows = self.session.client.query(listing, &[&self.id, &LOST])?;
        Ok(rows.iter().map(|row| unsigned(row, 0)..=unsigned(row, 1)).collect())
    }

    fn prepare(&self) -> Result<(), Error> {
        self.clear()
    }

    fn start_volume(&self, head: Head, checkpoint: Pieces<'_>) -> Result<Box<dyn Appender>, Error> {
        self.put_in_parts(Table::Checkpoint as i64, head.volume, checkpoint)?;
        let naming = "INSERT INTO restow.volumes SELECT id, $5, $6 FROM fenced";
        // A journal of an earlier format has an earlier revision too, so it gets a new volume before
        // any step. Its format changes with that, in one transaction.
        self.fence()?.write(
            "head_volume = $5, head_seq = $6, head_chain = $7,
             format = CASE WHEN format IS NOT NULL THEN $8::bigint END",
            &[naming],
            &[
                &signed(head.volume),
                &signed(head.seq),
                &&head.chain[..],
                &i64::from(JOURNAL_FORMAT),
            ],
        )?;
        self.continue_volume(head.name(), head)
    }

    fn complete(&self, start: VolumeName) -> Result<(), Error> {
        let params: [&dyn Param; 3] =
            [&signed(start.index), &signed(start.after), &i64::from(JOURNAL_FORMAT)];
        self.fence()?.write("start_volume = $5, start_after = $6, format = $7", &[], &params)
    }

    fn continue_volume(&self, name: VolumeName, _: Head) -> Result<Box<dyn Appender>, Error> {
        Ok(Box::new(RowAppender::new(self.fence()?.clone(), self.volume(name.index))))
    }

    fn put_annex(&self, annex: Annex, bytes: &[u8]) -> Result<(), Error> {
        let (kind, volume) = place(annex);
        self.put_in_parts(kind, volume, &mut bytes.chunks(PART_BYTES).map(|part| Ok(part.to_vec())))
    }

    fn remove_receipts_before(&self, volume: u64) -> Result<(), Error> {
        let removing =
            "DELETE FROM restow.entries USING fenced WHERE pool = id AND kind = $5 AND volume < $6";
        self.fence()?.write("", &[removing], &[&SHELF, &signed(volume)])
    }

    /// Any replica may prune, not only the owner. In place of the fence, its statements check that
    /// the start only moves forward, to a volume that exists, and they remove only what lies before
    /// it.
    fn prune(&self, start: VolumeName) -> Result<(), Error> {
        let moving =
            format!("UPDATE restow.pools SET start_volume = volume, start_after = after FROM restow.volumes
            WHERE id = $1 AND pool = id AND volume = $2 AND after = $3 AND volume > start_volume AND {DURABLY}");
        self.session.commit(&moving, &[&self.id, &signed(start.index), &signed(start.after)])?;
        let removing = "WITH old AS (DELETE FROM restow.volumes USING restow.pools
                WHERE id = $1 AND pool = id AND volume = $2 AND volume < start_volume RETURNING volume)
            DELETE FROM restow.entries USING old WHERE pool = $1 AND kind IN (0, 1, 2, 5) AND entries.volume = old.volume";
        self.remove_volumes(start.index, |volume| {
            self.session.client.query(removing, &[&self.id, &volume]).map(drop)
        })
    }

    fn release(&self) {
        let Some(fence) = &self.fence else { return };
        // Another replica may own the pool by now, and cannot know of the lost steps. If this
        // fails, the next claim tries again.
        if fence.is_broken.swap(false, SeqCst) {
            drop(self.record_lost_steps());
        }
        fence.release();
    }
}

/// The kind and the volume of its rows.
fn place(annex: Annex) -> (i64, u64) {
    match annex {
        Annex::Shelf(volume) => (SHELF, volume),
        Annex::Index(name) => (INDEX, name.index),
    }
}

fn volume_name(row: &Row) -> VolumeName {
    VolumeName { index: unsigned(row, 0), after: unsigned(row, 1) }
}
