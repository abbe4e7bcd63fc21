//! Fixtures, their runs, and comparisons.

use std::sync::Arc;

use pyo3::exceptions::PyAssertionError;
use pyo3::prelude::*;
use restow::Size;
use restow::past::{self, Difference};
use restow::snapshot::{self, Unmet};

use crate::errors::{invalid_settings, raised, unreadable};
use crate::journal::changed;
use crate::json::{self, Json};
use crate::waiting;

#[pyclass(frozen, module = "restow._native")]
pub struct Fixture(pub Arc<snapshot::Fixture>);

#[pyclass(frozen, module = "restow._native")]
pub struct Run(snapshot::Run);

#[pyclass(frozen, module = "restow._native")]
pub struct Trace(pub past::Trace);

#[pymethods]
impl Fixture {
    #[new]
    fn new(py: Python<'_>, text: &str) -> PyResult<Fixture> {
        Ok(Fixture(py.detach(|| snapshot::Fixture::parse(text)).map_err(raised)?.into()))
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn run(&self, changes: &Bound<'_, PyAny>) -> PyResult<Run> {
        let mut fixture = snapshot::Fixture::clone(&self.0);
        fixture.settings = changed(&fixture.settings, changes)?.0;
        Ok(Run(waiting::run(changes.py(), move || fixture.run())?))
    }
}

#[pymethods]
impl Run {
    fn steps(&self) -> PyResult<String> {
        json::text(&self.0.steps)
    }

    fn state(&self) -> PyResult<String> {
        json::text(&self.0.state)
    }

    fn adaptations(&self) -> PyResult<String> {
        json::text(&self.0.adaptations)
    }

    fn trace(&self, py: Python<'_>) -> Trace {
        Trace(py.detach(|| self.0.trace()))
    }

    /// The waves, the loads, the steps and the packing.
    fn rendering(&self, name: &str) -> String {
        match name {
            "waves" => snapshot::waves(&self.0),
            "loads" => snapshot::loads(&self.0),
            "steps" => snapshot::steps(&self.0.steps),
            _ => snapshot::packing(&self.0.state),
        }
    }

    fn check_legal(&self) -> PyResult<()> {
        self.0.check_legal().map_err(unmet)
    }

    fn check_all_shipped(&self) -> PyResult<()> {
        self.0.check_all_shipped().map_err(unmet)
    }

    fn check_cost_at_most(&self, most: &Bound<'_, PyAny>) -> PyResult<()> {
        let most: Size = serde_json::from_str(&Json::of(most)?.text).map_err(invalid_settings)?;
        self.0.check_cost_at_most(most).map_err(unmet)
    }
}

#[pymethods]
impl Trace {
    /// From a state.
    #[new]
    fn new(state: &Bound<'_, PyAny>) -> PyResult<Trace> {
        let state = serde_json::from_str(&Json::of(state)?.text).map_err(unreadable)?;
        Ok(Trace(past::Trace::from_state(&state)))
    }

    fn summary(&self) -> PyResult<String> {
        json::text(&self.0.summary())
    }

    fn difference(&self, py: Python<'_>, other: &Trace) -> PyResult<String> {
        json::text(&py.detach(|| Difference::between(&self.0, &other.0)))
    }
}

fn unmet(reason: Unmet) -> PyErr {
    PyAssertionError::new_err(reason.to_string())
}
