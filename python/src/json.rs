//! Python values as JSON. Python's own writer would neither keep a `Decimal` nor round a float.

use std::fmt::Write;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use restow::{Code, Refusal, Size};
use serde::Serialize;

use crate::errors::{failed, refused};

/// No command or setting comes near this, and a list that holds itself must end somewhere.
const DEEPEST: usize = 16;

static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
static PLAIN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

#[derive(Default)]
pub struct Json {
    pub text: String,
    pub has_decimals: bool,
}

/// An answer, for Python to read.
pub fn text(answer: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(answer).map_err(|cause| failed("stopped", cause))
}

impl Json {
    pub fn of(value: &Bound<'_, PyAny>) -> PyResult<Json> {
        let mut json = Json::default();
        json.write(value, 0).map(|()| json)
    }

    /// An array with each of the values on a line of its own.
    pub fn lines(values: &Bound<'_, PyAny>) -> PyResult<Json> {
        let mut json = Json::default();
        let line = |json: &mut Json, each: PyResult<Bound<'_, PyAny>>| json.write(&each?, 0);
        json.write_each(["[", ",\n", "]"], values.try_iter()?, line).map(|()| json)
    }

    fn write(&mut self, value: &Bound<'_, PyAny>, depth: usize) -> PyResult<()> {
        let py = value.py();
        if depth > DEEPEST {
            return Err(refused(Refusal::new(
                Code::InvalidCommand,
                "a value is nested too deeply",
            )));
        } else if let Ok(string) = value.cast::<PyString>() {
            self.text += &text(&string.to_str()?)?;
        } else if let Ok(flag) = value.cast::<PyBool>() {
            _ = write!(self.text, "{}", flag.is_true());
        } else if value.is_exact_instance_of::<PyInt>() {
            self.text += value.str()?.to_str()?;
        } else if let Ok(float) = value.cast::<PyFloat>() {
            self.write_float(float.value());
        } else if let Ok(fields) = value.cast::<PyDict>() {
            // A copy, since the values' own code runs meanwhile.
            self.write_each(["{", ",", "}"], fields.copy()?.iter(), |json, (name, field)| {
                json.write(name.str()?.as_any(), depth + 1)?;
                json.text.push(':');
                json.write(&field, depth + 1)
            })?;
        } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            self.write_each(["[", ",", "]"], value.try_iter()?, |json, each| {
                json.write(&each?, depth + 1)
            })?;
        } else if value.is_none() {
            self.text += "null";
        } else if value.is_instance(DECIMAL.import(py, "decimal", "Decimal")?)? {
            self.write_decimal(value)?;
        } else {
            let plain = PLAIN.import(py, "restow._values", "plain")?.call1((value,))?;
            self.write(&plain, depth + 1)?;
        }
        Ok(())
    }

    fn write_each<T>(
        &mut self,
        [open, between, close]: [&str; 3],
        all: impl Iterator<Item = T>,
        write: impl Fn(&mut Json, T) -> PyResult<()>,
    ) -> PyResult<()> {
        self.text += open;
        for (index, each) in all.enumerate() {
            self.text.extend((index > 0).then_some(between));
            write(self, each)?;
        }
        self.text += close;
        Ok(())
    }

    /// JSON has no NaN or infinity. As text, the crate refuses them by the name of their field.
    fn write_float(&mut self, float: f64) {
        _ = match Size::checked(float) {
            Ok(size) => write!(self.text, "{size}"),
            Err(_) if float.is_finite() => write!(self.text, "{float:?}"),
            Err(_) => write!(self.text, "\"{float}\""),
        };
    }

    fn write_decimal(&mut self, decimal: &Bound<'_, PyAny>) -> PyResult<()> {
        self.has_decimals = true;
        let quote = if decimal.call_method0("is_finite")?.is_truthy()? { "" } else { "\"" };
        _ = write!(self.text, "{quote}{}{quote}", decimal.str()?.to_str()?);
        Ok(())
    }
}
