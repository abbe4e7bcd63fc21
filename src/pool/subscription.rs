//! Follows a pool's steps.

use std::fmt;
use std::sync::Arc;

use super::history::{History, Marked, Page};
use super::threads;
use crate::journal::Cursor;
use crate::model::{Bookmark, Error, Step};

/// A pool's steps in order, with none left out. Iterate to block, or use [`recv`](Self::recv).
///
/// A subscriber never holds the pool up. One that falls behind reads from the journal; without a
/// journal, one that is more than [`limits::REMEMBERED_STEPS`](crate::limits::REMEMBERED_STEPS)
/// behind gets [`Error::Forgotten`]. The steps end after an error, and once the pool is shut down
/// and all have been given. If the pool stopped because its database lost steps, the error is
/// [`Error::Rewound`].
pub struct Subscription {
    history: Arc<History>,
    /// The step to fetch after those in `page`; `None` after an error.
    next: Option<u64>,
    page: std::vec::IntoIter<Marked>,
    bookmark: Option<Bookmark>,
    cursor: Cursor,
}

impl Subscription {
    pub(super) fn new(history: Arc<History>, from: u64) -> Subscription {
        Subscription {
            history,
            next: Some(from.max(1)),
            page: Vec::new().into_iter(),
            bookmark: None,
            cursor: Cursor::default(),
        }
    }

    pub(super) async fn after(history: Arc<History>, last: u64) -> Result<Subscription, Error> {
        match history.head() {
            (seq, _) if last > seq => return Err(Error::Rewound),
            (_, Some(archive)) => threads::run(move || archive.check_step(last)).await??,
            (_, None) => {}
        }
        Ok(Subscription::new(history, last + 1))
    }

    /// Waits for the next step. Dropping the future loses none.
    pub async fn recv(&mut self) -> Option<Result<Step, Error>> {
        if self.page.len() == 0 {
            let seq = self.next?;
            let fetched = self.fetch(seq).await;
            self.next = fetched.as_ref().ok().map(|steps| seq + steps.len() as u64);
            match fetched {
                Ok(steps) => self.page = steps.into_iter(),
                Err(Error::ShutDown) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
        let step;
        (step, self.bookmark) = self.page.next()?;
        Some(Ok(step))
    }

    /// The [bookmark](crate::Pool::bookmark) of the last step that it gave, if the pool has a journal.
    pub fn bookmark(&self) -> Option<Bookmark> {
        self.bookmark
    }

    async fn fetch(&mut self, seq: u64) -> Result<Vec<Marked>, Error> {
        let page = match self.history.page(seq).await {
            Err(error @ (Error::Stopped { .. } | Error::NotOwner { .. })) => {
                return Err(self.explain(error).await);
            }
            page => page?,
        };
        let mut cursor = std::mem::take(&mut self.cursor);
        match page {
            Page::Here(steps) => Ok(steps),
            Page::Archived(archive) => {
                let steps;
                (steps, self.cursor) =
                    threads::run(move || (cursor.page(&archive, seq), cursor)).await?;
                Ok(steps?.into_iter().map(|(step, bookmark)| (step, Some(bookmark))).collect())
            }
        }
    }

    async fn explain(&self, stop: Error) -> Error {
        let (_, archive) = self.history.head();
        match threads::run(move || archive.map(|archive| archive.check_head())).await {
            Ok(Some(Err(Error::Rewound))) => Error::Rewound,
            _ => stop,
        }
    }
}

impl Iterator for Subscription {
    type Item = Result<Step, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        futures_lite::future::block_on(self.recv())
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Subscription").finish_non_exhaustive()
    }
}
