//! Gives a pool's actors a thread while they have work. An idle pool has no thread, which also
//! frees that thread's stack and allocator caches.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use tracing::Span;

use super::committer::Committer;
use super::feed::Feed;
use super::relay::Relay;
use super::threads;
use crate::model::{Error, limits};
use crate::pipeline::actors::{self, Commit, Edges, OnFailure, Request, Stages};

/// If a pool is called again within this time, it then keeps its thread for as long, to wait for
/// the next call.
const LINGER: Duration = Duration::from_micros(500);

pub(super) struct Scheduler {
    state: Mutex<State>,
    feed: Arc<Feed>,
    /// The span in which the pool was opened, so that a host can tell which pool an event is from.
    span: Span,
}

struct State {
    /// Taken to close the queue. Intake sees that once it has drained it.
    queue: Option<Sender<Request>>,
    /// The pipeline waits here while it has no thread.
    idle: Option<Box<Pipeline>>,
}

struct Pipeline {
    requests: Receiver<Request>,
    stages: Stages,
    committer: Box<Committer>,
    /// When the last run ended.
    ended: Option<Instant>,
}

impl Scheduler {
    pub fn new(stages: Stages, committer: Committer, feed: Arc<Feed>) -> Arc<Scheduler> {
        let (queue, requests) = crossbeam_channel::bounded(limits::QUEUED_CALLS);
        let state = State {
            queue: Some(queue),
            idle: Some(Box::new(Pipeline {
                requests,
                stages,
                committer: Box::new(committer),
                ended: None,
            })),
        };
        Arc::new(Scheduler { state: Mutex::new(state), feed, span: Span::current() })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues a request. If it is dropped instead, here or later, its caller stops waiting.
    pub fn push(self: &Arc<Self>, request: Request) {
        let state = self.state();
        drop(state.queue.as_ref().map(|queue| queue.try_send(request)));
        self.wake(state);
    }

    pub fn close(self: &Arc<Self>) {
        let mut state = self.state();
        state.queue = None;
        self.wake(state);
    }

    fn wake(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let Some(pipeline) = state.idle.take() else { return };
        drop(state);
        let this = self.clone();
        let run = move || {
            let _entered = this.span.enter();
            match catch_unwind(AssertUnwindSafe(|| this.work_until_idle(*pipeline))) {
                Ok(Ok(true)) => {}
                Ok(ended) => this.end(ended.err()),
                Err(_) => this.end(Some(threads::failed("it panicked"))),
            }
        };
        if let Err(error) = threads::spawn(run) {
            self.end(Some(error));
        }
    }

    /// Returns true if the pool has gone idle, and false if it has ended.
    fn work_until_idle(&self, mut pipeline: Pipeline) -> Result<bool, Error> {
        loop {
            pipeline = self.work(pipeline)?;
            if pipeline.committer.has_had_the_last() || self.feed.has_failed() {
                self.feed.release_archive();
                return pipeline.committer.close().map(|()| false);
            }
            pipeline.stages.engine.reconciliation.rest();
            let mut state = self.state();
            if state.queue.is_some() && pipeline.requests.is_empty() {
                state.idle = Some(Box::new(pipeline));
                return Ok(true);
            }
        }
    }

    fn work(
        &self,
        Pipeline { requests, stages, committer, ended }: Pipeline,
    ) -> Result<Pipeline, Error> {
        let feed = self.feed.clone();
        let on_failure: OnFailure = Rc::new(move |cause| feed.fail(Error::Stopped { cause }));
        let relay = Rc::new(RefCell::new(Relay::Inline(committer)));
        let (own, waiting) = (relay.clone(), requests.clone());
        let commit: Commit = Box::new(move |batch| {
            let has_more = !waiting.is_empty() || !batch.ends_a_call();
            own.borrow_mut().pass(batch, has_more)
        });
        let linger = if ended.is_some_and(|ended| ended.elapsed() < LINGER) {
            LINGER
        } else {
            Duration::ZERO
        };
        let edges = Edges { admission: requests.clone(), linger, committer: commit };
        let stages = actors::run(stages, edges, &on_failure).map_err(threads::failed);
        let committer = relay.replace(Relay::Failed(Error::ShutDown)).finish()?;
        Ok(Pipeline { requests, stages: stages?, committer, ended: Some(Instant::now()) })
    }

    fn end(&self, failure: Option<Error>) {
        self.state().queue = None;
        failure.into_iter().for_each(|error| self.feed.fail(error));
        self.feed.end();
    }
}
