//! An iterator over the steps of a pool or a journal.

use std::sync::{Arc, Mutex};

use crossbeam_channel::Receiver;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use restow::{Error, Journal, Step, Subscription};

use crate::errors::raised;
use crate::{json, waiting};

/// The steps that a journal's reader keeps ahead.
const AHEAD: usize = 256;

#[pyclass(frozen, module = "restow._native")]
pub struct Steps(Source);

enum Source {
    Pool(Box<Mutex<Subscription>>),
    Journal(Receiver<Result<Step, Error>>),
}

impl Steps {
    pub fn of_pool(subscription: Subscription) -> Steps {
        Steps(Source::Pool(Box::new(subscription.into())))
    }

    /// A journal lends its iterator, so a thread holds both.
    pub fn of_journal(journal: Arc<Journal>, from: u64) -> PyResult<Steps> {
        let (sender, receiver) = crossbeam_channel::bounded(AHEAD);
        waiting::spawn(move || {
            let is_early =
                |step: &Result<Step, _>| matches!(step, Ok(own) if own.outcome.seq < from);
            _ = journal.steps().skip_while(is_early).try_for_each(|step| sender.send(step).ok());
        })?;
        Ok(Steps(Source::Journal(receiver)))
    }
}

#[pymethods]
impl Steps {
    fn __iter__(own: PyRef<'_, Self>) -> PyRef<'_, Self> {
        own
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<String>> {
        let step = match &self.0 {
            Source::Pool(subscription) => {
                let busy = |_| PyRuntimeError::new_err("another thread is reading these steps");
                waiting::wait(py, subscription.try_lock().map_err(busy)?.recv())?
            }
            Source::Journal(receiver) => waiting::receive(py, receiver)?,
        };
        step.map(|step| json::text(&step.map_err(raised)?)).transpose()
    }
}
