//! A journal, opened for reading.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use restow::import::changed_settings;
use restow::past::{Period, Topic};
use restow::{Code, Refusal, Settings, rerun, snapshot};
use serde_json::{Map, Value};

use crate::errors::{invalid_settings, refused, unreadable};
use crate::fixture::{Fixture, Trace};
use crate::json::Json;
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

    fn history(&self, py: Python<'_>, about: About) -> PyResult<String> {
        let (journal, topic) = (self.shared()?, topic(about)?);
        json::text(&waiting::run(py, move || journal.history(topic))?)
    }

    fn shipments(&self, ends: &Bound<'_, PyAny>) -> PyResult<String> {
        let (journal, period) = (self.shared()?, period(ends)?);
        json::text(&waiting::run(ends.py(), move || journal.shipments(period))?)
    }

    fn export(&self, py: Python<'_>, to: Option<u64>) -> PyResult<Fixture> {
        let journal = self.shared()?;
        Ok(Fixture(waiting::run(py, move || snapshot::Fixture::export(&journal, to))?.into()))
    }

    fn trace(&self, py: Python<'_>, to: Option<u64>) -> PyResult<Trace> {
        let journal = self.shared()?;
        Ok(Trace(waiting::run(py, move || journal.trace(to))?))
    }

    fn what_if(&self, changes: &Bound<'_, PyAny>) -> PyResult<String> {
        let (journal, (settings, names)) = (self.shared()?, changed(self.0.settings(), changes)?);
        let compare = move || {
            rerun::what_if_fixing(
                &journal,
                settings,
                &Vec::from_iter(names.iter().map(String::as_str)),
            )
        };
        json::text(&waiting::run(changes.py(), compare)?)
    }
}

/// An item's id, a group's value and a bin's number.
pub type About = (Option<String>, Option<String>, Option<u64>);

pub fn topic(about: About) -> PyResult<Topic> {
    match about {
        (Some(id), None, None) => Ok(id.into()),
        (None, Some(value), None) => Ok(Topic::Group(value)),
        (None, None, Some(bin)) => Ok(Topic::Bin(bin)),
        _ => Err(refused(Refusal::new(Code::InvalidCommand, "give one of id, group and bin"))),
    }
}

/// From its two ends, each a time, a day or `None`.
pub fn period(ends: &Bound<'_, PyAny>) -> PyResult<Period> {
    let ends: [Option<Value>; 2] =
        serde_json::from_str(&Json::of(ends)?.text).map_err(unreadable)?;
    let [from, to] =
        ends.map(|end| end.map(|own| own.as_str().map_or(own.to_string(), String::from)));
    Period::parse(from.as_deref(), to.as_deref()).map_err(refused)
}

/// Also returns the names of the settings that were given.
pub fn changed(
    settings: &Settings,
    changes: &Bound<'_, PyAny>,
) -> PyResult<(Settings, Vec<String>)> {
    let changes: Map<String, Value> =
        serde_json::from_str(&Json::of(changes)?.text).map_err(invalid_settings)?;
    let names = changes.keys().cloned().collect();
    Ok((changed_settings(settings, changes).map_err(invalid_settings)?, names))
}

impl Journal {
    fn shared(&self) -> PyResult<Arc<restow::Journal>> {
        fork::check_journals().map(|()| self.0.clone())
    }
}
