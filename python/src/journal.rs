//! A journal that no pool has open.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use crate::steps::Steps;
use crate::{fork, json, waiting};

#[pyclass(frozen, module = "restow._native")]
pub struct Journal(Arc<restow::Journal>);

#[pymethods]
impl Journal {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Journal> {
        fork::check_journals()?;
        Ok(Journal(waiting::run(py, || restow::Journal::open(path))?.into()))
    }

    fn steps(&self, start: u64) -> PyResult<Steps> {
        Steps::of_journal(self.shared()?, start)
    }

    fn state(&self, py: Python<'_>, seq: Option<u64>) -> PyResult<String> {
        let journal = self.shared()?;
        let state = waiting::run(py, move || journal.state_at(seq.unwrap_or(u64::MAX)))?;
        py.detach(|| json::text(&state))
    }

    fn verify(&self, py: Python<'_>) -> PyResult<String> {
        let journal = self.shared()?;
        json::text(&waiting::run(py, move || journal.verify())?)
    }
}

impl Journal {
    fn shared(&self) -> PyResult<Arc<restow::Journal>> {
        fork::check_journals().map(|()| self.0.clone())
    }
}
