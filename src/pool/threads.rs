//! The threads that all pools share. There are as many as have work, so none waits for another.
//!
//! tokio's blocking pool would do the same, but a process that forks while one of its threads is idle
//! hangs or crashes, and Python's `multiprocessing` does just that.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use futures_channel::oneshot;

use crate::model::Error;

/// A thread ends once it has had no work for this long.
const KEEP_ALIVE: Duration = Duration::from_secs(1);

type Job = Box<dyn FnOnce() + Send>;

/// What some work will return. It is cancelled if the work panics.
pub(super) type Pending<T> = oneshot::Receiver<T>;

/// A channel with no buffer, so a job can be sent only to a thread that is waiting for one.
#[derive(Clone)]
struct Idle {
    jobs: Sender<Job>,
    waiting: Receiver<Job>,
    /// A forked process has none of its parent's threads, so it needs its own channel.
    process: u32,
}

fn idle() -> Idle {
    static IDLE: Mutex<Option<Idle>> = Mutex::new(None);
    let process = std::process::id();
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    std::mem::forget(idle.take_if(|idle| idle.process != process));
    let new = || {
        let (jobs, waiting) = crossbeam_channel::bounded(0);
        Idle { jobs, waiting, process }
    };
    idle.get_or_insert_with(new).clone()
}

pub(super) fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<Pending<T>, Error> {
    let (answer, pending) = oneshot::channel();
    hand_over(Box::new(move || drop(answer.send(work())))).map(|()| pending)
}

fn hand_over(job: Job) -> Result<(), Error> {
    let Idle { jobs, waiting, .. } = idle();
    let Err(unsent) = jobs.try_send(job) else { return Ok(()) };
    let serve = move || {
        unsent.into_inner()();
        while let Ok(job) = waiting.recv_timeout(KEEP_ALIVE) {
            job();
        }
    };
    std::thread::Builder::new().name("restow".into()).spawn(serve).map(drop).map_err(failed)
}

/// Waits for blocking work without blocking.
pub(super) async fn run<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Error> {
    spawn(work)?.await.map_err(|_| failed("it panicked"))
}

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Stopped { cause: format!("a thread failed: {cause}") }
}
