//! `restow._native`: the crate's pool and journal, for the Python package beside this folder.
//!
//! Python values go in, and answers come out as the JSON that the command and the server give. The
//! crate checks everything. No call holds the GIL while it waits, and Ctrl-C ends the wait.

mod errors;
mod fixture;
mod fork;
mod journal;
mod json;
mod pool;
mod reading;
mod steps;
mod waiting;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<pool::Pool>()?;
    module.add_class::<journal::Journal>()?;
    module.add_class::<reading::Reading>()?;
    module.add_class::<fixture::Fixture>()?;
    module.add_class::<fixture::Run>()?;
    module.add_class::<fixture::Trace>()?;
    module.add_class::<steps::Steps>()
}
