//! The crate's errors as the package's exceptions.

use pyo3::PyErr;
use restow::{Error, Refusal};

mod python {
    pyo3::import_exception!(restow._errors, Error);
    pyo3::import_exception!(restow._errors, Refusal);
    pyo3::import_exception!(restow._errors, Questions);
}

pub fn refused(Refusal { code, message, index, .. }: Refusal) -> PyErr {
    python::Refusal::new_err((message, code.to_string(), index))
}

pub fn invalid_settings(cause: impl ToString) -> PyErr {
    python::Refusal::new_err((cause.to_string(), "invalid_settings"))
}

pub fn unreadable(cause: impl ToString) -> PyErr {
    python::Refusal::new_err((cause.to_string(), "unreadable"))
}

pub fn questions(message: String, questions: &[restow::import::Question]) -> PyErr {
    python::Questions::new_err((message, serde_json::json!(questions).to_string()))
}

pub fn failed(code: &'static str, cause: impl ToString) -> PyErr {
    python::Error::new_err((cause.to_string(), code))
}

pub fn raised(error: Error) -> PyErr {
    let code = match error {
        Error::Refused(refusal) => return refused(refusal),
        Error::ShutDown => "shut_down",
        Error::Forgotten { .. } => "forgotten",
        Error::Pruned { .. } | Error::PeriodPruned { .. } => "pruned",
        Error::InMemory => "in_memory",
        Error::Io { .. } => "io",
        Error::NoJournal { .. } => "no_journal",
        Error::Foreign { .. } => "not_a_journal",
        Error::Exists { .. } => "exists",
        Error::InUse { .. } => "in_use",
        Error::NewerFormat { .. } => "newer_format",
        Error::SettingsDiffer { .. } => "settings_differ",
        Error::Damaged { .. } => "damaged",
        Error::Diverged { .. } => "diverged",
        _ => "stopped",
    };
    failed(code, error)
}
