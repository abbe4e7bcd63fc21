//! Follows a pool's steps.

use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use futures_lite::Stream;
use futures_lite::future::{self, Boxed};

use super::feed::{Feed, Marked, Page};
use super::threads;
use crate::journal::Cursor;
use crate::model::{Bookmark, Error, Step};

/// A pool's steps in order, with none left out. It is an [`Iterator`] that blocks, and a [`Stream`].
///
/// Both traits have a `next`, so in async code [`recv`](Self::recv) is the plain way to get one step.
///
/// A subscriber never holds the pool up. One that falls behind reads from the journal; without a
/// journal, one that is more than [`limits::REMEMBERED_STEPS`](crate::limits::REMEMBERED_STEPS)
/// behind gets [`Error::Forgotten`]. The steps end after an error, and once the pool is shut down
/// and all have been given. If the pool stopped because its database lost steps, the error is
/// [`Error::Rewound`].
pub struct Subscription {
    feed: Arc<Feed>,
    /// The step to fetch after those in `page`; `None` after an error.
    next: Option<u64>,
    page: std::vec::IntoIter<Marked>,
    bookmark: Option<Bookmark>,
    cursor: Cursor,
    /// The next page, while it is on its way. The mutex only lets threads share a subscription.
    fetching: Option<Mutex<Boxed<Fetched>>>,
}

type Fetched = Result<(Vec<Marked>, Cursor), Error>;

impl Subscription {
    pub(super) fn new(feed: Arc<Feed>, from: u64) -> Subscription {
        Subscription {
            feed,
            next: Some(from.max(1)),
            page: Vec::new().into_iter(),
            bookmark: None,
            cursor: Cursor::default(),
            fetching: None,
        }
    }

    pub(super) async fn after(feed: Arc<Feed>, last: u64) -> Result<Subscription, Error> {
        match feed.head() {
            (seq, _) if last > seq => return Err(Error::Rewound),
            (_, Some(archive)) => threads::run(move || archive.check_step(last)).await??,
            (_, None) => {}
        }
        Ok(Subscription::new(feed, last + 1))
    }

    /// Waits for the next step. Dropping the future loses none.
    pub async fn recv(&mut self) -> Option<Result<Step, Error>> {
        future::poll_fn(|context| Pin::new(&mut *self).poll_next(context)).await
    }

    /// The [bookmark](crate::Pool::bookmark) of the last step that it gave, if the pool has a journal.
    pub fn bookmark(&self) -> Option<Bookmark> {
        self.bookmark
    }
}

async fn fetch(feed: Arc<Feed>, mut cursor: Cursor, seq: u64) -> Fetched {
    match feed.page(seq).await {
        Ok(Page::Here(steps)) => Ok((steps, Cursor::default())),
        Ok(Page::Archived(archive)) => {
            let (steps, cursor) =
                threads::run(move || (cursor.page(&archive, seq), cursor)).await?;
            Ok((steps?.into_iter().map(|(step, mark)| (step, Some(mark))).collect(), cursor))
        }
        Err(stop @ (Error::Stopped { .. } | Error::NotOwner { .. })) => {
            let (_, archive) = feed.head();
            match threads::run(move || archive.map(|archive| archive.check_head())).await {
                Ok(Some(Err(Error::Rewound))) => Err(Error::Rewound),
                _ => Err(stop),
            }
        }
        Err(error) => Err(error),
    }
}

impl Stream for Subscription {
    type Item = Result<Step, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        if let Some(seq) = this.next.filter(|_| this.page.len() == 0) {
            let fetching = this.fetching.get_or_insert_with(|| {
                let cursor = std::mem::take(&mut this.cursor);
                Mutex::new(Box::pin(fetch(this.feed.clone(), cursor, seq)))
            });
            let fetching = fetching.get_mut().unwrap_or_else(PoisonError::into_inner);
            let fetched = ready!(fetching.as_mut().poll(context));
            this.fetching = None;
            this.next = fetched.as_ref().ok().map(|(steps, _)| seq + steps.len() as u64);
            match fetched {
                Ok((steps, cursor)) => (this.page, this.cursor) = (steps.into_iter(), cursor),
                Err(Error::ShutDown) => {}
                Err(error) => return Poll::Ready(Some(Err(error))),
            }
        }
        Poll::Ready(this.page.next().map(|(step, bookmark)| {
            this.bookmark = bookmark;
            Ok(step)
        }))
    }
}

impl Iterator for Subscription {
    type Item = Result<Step, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        future::block_on(self.recv())
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Subscription").finish_non_exhaustive()
    }
}
