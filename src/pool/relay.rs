//! Takes the decided batches to the committer. It runs on the actors' thread as long as they have
//! nothing else to do, since waking another takes longer than most calls. Once they have, it gets
//! its own, and the disk works while the next batch is decided.

use crossbeam_channel::Sender;

use super::committer::Committer;
use super::threads::{self, Pending};
use crate::model::Error;
use crate::pipeline::Record;
use crate::pipeline::actors::Batch;

/// The batches that may wait for the disk, and so the most that share one sync.
const WAITING_BATCHES: usize = 256;

pub(super) enum Relay {
    Inline(Box<Committer>),
    OnThread(Sender<Batch<Box<Record>>>, Pending<Result<Box<Committer>, Error>>),
    Failed(Error),
}

impl Relay {
    /// Returns whether it can take more.
    pub fn pass(&mut self, batch: Batch<Box<Record>>, has_more: bool) -> bool {
        if has_more && matches!(self, Relay::Inline(committer) if committer.has_journal()) {
            *self = std::mem::replace(self, Relay::Failed(Error::ShutDown))
                .move_to_thread()
                .unwrap_or_else(Relay::Failed);
        }
        match self {
            Relay::Inline(committer) => {
                committer.take(batch, || true).map_err(|error| *self = Relay::Failed(error)).is_ok()
            }
            // A full queue blocks the whole pipeline, which is how a slow disk pushes back.
            Relay::OnThread(batches, _) => batches.send(batch).is_ok(),
            Relay::Failed(_) => false,
        }
    }

    fn move_to_thread(self) -> Result<Relay, Error> {
        let (mut committer, span) = (self.finish()?, tracing::Span::current());
        let (batches, decided) = crossbeam_channel::bounded(WAITING_BATCHES);
        let serve = move || {
            let _entered = span.enter();
            decided.iter().try_for_each(|batch| committer.take(batch, || decided.is_empty()))?;
            Ok(committer)
        };
        Ok(Relay::OnThread(batches, threads::spawn(serve)?))
    }

    /// Waits until every batch has been committed.
    pub fn finish(self) -> Result<Box<Committer>, Error> {
        match self {
            Relay::Inline(committer) => Ok(committer),
            Relay::OnThread(batches, committing) => {
                drop(batches);
                futures_lite::future::block_on(committing)
                    .map_err(|_| threads::failed("it panicked"))?
            }
            Relay::Failed(error) => Err(error),
        }
    }
}
