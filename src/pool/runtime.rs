//! What the handles of one pool share. The pool ends with the last of them.

use std::sync::{Arc, OnceLock};

use actix::Addr;

use super::actor::PoolActor;
use super::admission::Admission;
use super::committer::Committer;
use super::feed::Feed;
use super::scheduler::Scheduler;
use crate::journal::{Recovered, Writer};
use crate::model::Settings;
use crate::pipeline::actors::{Cadence, Stages};

pub(super) struct Runtime {
    pub settings: Settings,
    pub admission: Arc<Admission>,
    pub feed: Arc<Feed>,
    pub actor: OnceLock<Addr<PoolActor>>,
}

impl Runtime {
    pub fn new(recovered: Recovered, checkpoint_steps: u64) -> Runtime {
        let Recovered { settings, engine, writer, unsaved_steps } = recovered;
        let books = engine.reconciliation.books();
        let (figures, seq, saved_items) =
            (books.figures(), books.ledger.seq, books.packing.item_count());
        tracing::info!(seq, items = saved_items, journal = writer.is_some(), "pool opened");
        let cadence = writer.is_some().then_some(Cadence {
            fewest_steps: checkpoint_steps,
            unsaved_steps,
            saved_items,
            shipped: books.shipped.hashes.len() as u64,
        });
        let feed = Arc::new(Feed::new(figures, writer.as_ref().map(Writer::archive)));
        let committer = Committer::new(writer, feed.clone());
        let scheduler = Scheduler::new(Stages { engine, cadence }, committer, feed.clone());
        let admission = Admission::new(scheduler, feed.clone());
        Runtime { settings, admission, feed, actor: OnceLock::new() }
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.admission.scheduler.close();
        futures_lite::future::block_on(self.feed.ending());
    }
}
