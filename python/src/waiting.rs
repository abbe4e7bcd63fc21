//! Waits without the GIL, and looks for Ctrl-C now and then.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use pyo3::prelude::*;
use restow::Error;

use crate::errors::{failed, raised};

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Puts a call in the pool's queue now, and not when it is first waited for.
pub fn begin<F: Future + Unpin>(mut call: F) -> impl Future<Output = F::Output> {
    let first = pin!(&mut call).poll(&mut Context::from_waker(Waker::noop()));
    async move {
        match first {
            Poll::Ready(answer) => answer,
            Poll::Pending => call.await,
        }
    }
}

/// It fails only if it is interrupted.
pub fn wait<T: Send>(py: Python<'_>, future: impl Future<Output = T> + Send) -> PyResult<T> {
    let (mut future, waker) = (pin!(future), Waker::from(Arc::new(Unpark(thread::current()))));
    repeat(py, || {
        let start = Instant::now();
        loop {
            if let Poll::Ready(answer) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Some(answer);
            }
            thread::park_timeout(PATIENCE.checked_sub(start.elapsed())?);
        }
    })
}

/// The next message, or `None` once there will be no more.
pub fn receive<T: Send>(py: Python<'_>, receiver: &Receiver<T>) -> PyResult<Option<T>> {
    repeat(py, || match receiver.recv_timeout(PATIENCE) {
        Err(RecvTimeoutError::Timeout) => None,
        received => Some(received.ok()),
    })
}

/// Runs work that blocks on a thread of its own, which finishes alone if the wait is interrupted.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = crossbeam_channel::bounded(1);
    spawn(move || _ = sender.send(work()))?;
    receive(py, &receiver)?.ok_or_else(|| failed("stopped", "a thread failed"))?.map_err(raised)
}

pub fn spawn(work: impl FnOnce() + Send + 'static) -> PyResult<()> {
    let started = thread::Builder::new().name("restow".into()).spawn(work);
    started.map(drop).map_err(|cause| failed("stopped", format!("a thread failed: {cause}")))
}

fn repeat<T: Send>(py: Python<'_>, mut attempt: impl FnMut() -> Option<T> + Send) -> PyResult<T> {
    loop {
        match py.detach(&mut attempt) {
            Some(answer) => return Ok(answer),
            None => py.check_signals()?,
        }
    }
}
