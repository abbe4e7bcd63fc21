//! One type for blocking and async callers.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use futures_lite::future::{self, Boxed};

use crate::model::Error;

/// A blocking caller looks for its answer this long before it sleeps. Most answers from memory
/// come sooner than a sleeping thread can be woken.
const EAGER: Duration = Duration::from_micros(60);

/// An answer that is still to come: [`wait`](Call::wait) for it, or `.await` it on any runtime.
///
/// A call enters the pool's queue when it is first waited for, and waits there if the queue is
/// full. Once queued, it is carried out even if it is dropped.
#[must_use = "a call does nothing until it is waited for or awaited"]
pub struct Call<T>(Boxed<Result<T, Error>>);

impl<T> Call<T> {
    pub(super) fn new(answer: impl Future<Output = Result<T, Error>> + Send + 'static) -> Call<T> {
        Call(Box::pin(answer))
    }

    /// Blocks this thread until the answer is there.
    ///
    /// # Errors
    ///
    /// The call was refused, or the pool has stopped. It never waits on a pool that has.
    pub fn wait(mut self) -> Result<T, Error> {
        let (start, mut context) = (Instant::now(), Context::from_waker(Waker::noop()));
        while start.elapsed() < EAGER {
            match self.0.as_mut().poll(&mut context) {
                Poll::Ready(answer) => return answer,
                Poll::Pending => std::thread::yield_now(),
            }
        }
        future::block_on(self)
    }
}

impl<T> Future for Call<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(context)
    }
}

impl<T> fmt::Debug for Call<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Call").finish_non_exhaustive()
    }
}
