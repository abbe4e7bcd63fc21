//! A running pool.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use restow::{Call, Command, Error, Refusal, Settings};
use serde::Serialize;

use crate::errors::{invalid_settings, raised, refused};
use crate::fork::{self, Owner};
use crate::journal::{About, period, topic};
use crate::json::{self, Json};
use crate::reading::Reading;
use crate::steps::Steps;
use crate::waiting;

/// The commands that `feed` sends at once. After Ctrl-C, the pool still finishes those.
const FED_COMMANDS: usize = 2_000;

#[pyclass(frozen, module = "restow._native")]
pub struct Pool {
    /// `None` only while it is dropped.
    pool: Option<restow::Pool>,
    owner: Owner,
    has_decimals: AtomicBool,
    /// Whether the pool may still be at work on a call that nobody waits for.
    was_interrupted: AtomicBool,
}

/// For each command of a batch.
#[derive(Serialize)]
#[serde(untagged)]
enum Answer {
    Done(Box<restow::Outcome>),
    Refused { error: Refusal },
}

#[pymethods]
impl Pool {
    #[new]
    fn new(
        py: Python<'_>,
        journal: Option<PathBuf>,
        settings: &Bound<'_, PyAny>,
    ) -> PyResult<Pool> {
        let json = Json::of(settings)?;
        // Through a value, so that no message names a line of a text that the caller never wrote.
        let read = || serde_json::from_str(&json.text).and_then(serde_json::from_value::<Settings>);
        let settings = settings.is_truthy()?.then(read).transpose().map_err(invalid_settings)?;
        if journal.is_some() {
            fork::check_journals()?;
        }
        let pool = match (journal, settings) {
            (Some(path), Some(own)) => waiting::run(py, || restow::Pool::open(path, own))?,
            (Some(path), None) => waiting::run(py, || restow::Pool::resume(path))?,
            (None, Some(own)) => restow::Pool::in_memory(own).map_err(raised)?,
            (None, None) => return Err(invalid_settings("give a capacity, or bin_types")),
        };
        Ok(Pool {
            pool: Some(pool),
            owner: Owner::current(),
            has_decimals: json.has_decimals.into(),
            was_interrupted: false.into(),
        })
    }

    /// Whether it has been given a `Decimal`.
    #[getter]
    fn has_decimals(&self) -> bool {
        self.has_decimals.load(Relaxed)
    }

    fn submit(&self, command: &Bound<'_, PyAny>) -> PyResult<String> {
        let read = self.read(command)?.map_err(refused)?;
        self.ask(command.py(), self.pool()?.submit(read))
    }

    fn submit_batch(&self, commands: &Bound<'_, PyAny>, final_keys: bool) -> PyResult<String> {
        let finalised = |command: Command| match command.key().filter(|_| final_keys) {
            Some(key) => command.clone().with_final_key(key),
            None => command,
        };
        let read = commands.try_iter()?.map(|command| Ok(self.read(&command?)?.map(finalised)));
        let read: Vec<Result<Command, Refusal>> = read.collect::<PyResult<_>>()?;
        let call = self.pool()?.submit_batch(read.iter().flatten().cloned());
        let mut answers = self.wait(commands.py(), call)?.into_iter();
        let merged = read.into_iter().filter_map(|read| match read {
            Ok(_) => answers.next(),
            Err(refusal) => Some(Err(refusal)),
        });
        let answers = merged.map(|answer| match answer {
            Ok(outcome) => Answer::Done(outcome.into()),
            Err(error) => Answer::Refused { error },
        });
        json::text(&Vec::from_iter(answers))
    }

    /// Any number of commands, without their outcomes. The first refusal ends it, and has its `index`.
    fn feed(&self, commands: &Bound<'_, PyAny>) -> PyResult<()> {
        let refused_at = |index: usize, mut refusal: Refusal| {
            refusal.index = Some(index);
            refused(refusal)
        };
        let py = commands.py();
        let mut commands: Box<dyn Iterator<Item = PyResult<Result<Command, Refusal>>>> =
            match commands.cast::<Reading>() {
                Ok(reading) => {
                    Box::new(reading.get().batches.iter().map(|command| Ok(Ok(command.clone()))))
                }
                Err(_) => Box::new(commands.try_iter()?.map(|command| self.read(&command?))),
            };
        let mut read_batch = || commands.by_ref().take(FED_COMMANDS).collect::<PyResult<Vec<_>>>();
        let (mut read, mut first) = (read_batch()?, 0);
        while !read.is_empty() {
            let batch = read
                .into_iter()
                .zip(first..)
                .map(|(command, index)| command.map_err(|refusal| refused_at(index, refusal)));
            let call = self.pool()?.submit_until_refused(batch.collect::<PyResult<Vec<_>>>()?);
            // The pool works while the next are read.
            let call = waiting::begin(call);
            read = read_batch()?;
            for answer in self.wait(py, call)? {
                // A transaction may stand for many items.
                first += answer.map_err(|refusal| refused_at(first, refusal))?.placed.len().max(1);
            }
        }
        Ok(())
    }

    fn state(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, self.pool()?.state())
    }

    fn statistics(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, self.pool()?.statistics())
    }

    fn item(&self, py: Python<'_>, id: &str) -> PyResult<String> {
        self.ask(py, self.pool()?.item(id))
    }

    fn group(&self, py: Python<'_>, group: &str) -> PyResult<String> {
        self.ask(py, self.pool()?.group(group))
    }

    fn bin(&self, py: Python<'_>, bin: u64) -> PyResult<String> {
        self.ask(py, self.pool()?.bin(bin))
    }

    fn history(&self, py: Python<'_>, about: About) -> PyResult<String> {
        self.ask(py, self.pool()?.history(topic(about)?))
    }

    fn shipments(&self, ends: &Bound<'_, PyAny>) -> PyResult<String> {
        self.ask(ends.py(), self.pool()?.shipments(period(ends)?))
    }

    fn subscribe(&self, start: u64) -> PyResult<Steps> {
        Ok(Steps::of_pool(self.pool()?.subscribe(start)))
    }

    /// The first step that the pool can still give.
    fn first_seq(&self, py: Python<'_>) -> PyResult<u64> {
        if self.pool()?.latest_statistics().map_err(raised)?.seq == 0 {
            return Ok(1);
        }
        match waiting::wait(py, self.pool()?.subscribe(1).recv())? {
            Some(Err(Error::Pruned { oldest, .. } | Error::Forgotten { oldest, .. })) => Ok(oldest),
            _ => Ok(1),
        }
    }

    fn back_up(&self, py: Python<'_>, path: PathBuf) -> PyResult<u64> {
        self.wait(py, self.pool()?.back_up(path))
    }

    fn prune(&self, py: Python<'_>, before: u64) -> PyResult<u64> {
        self.wait(py, self.pool()?.prune(before))
    }

    fn close(&self, py: Python<'_>, waits: bool) -> PyResult<()> {
        let ending = self.pool()?.shutdown();
        if waits {
            return self.wait(py, ending);
        }
        self.was_interrupted.store(true, Relaxed);
        Ok(())
    }
}

impl Pool {
    pub fn pool(&self) -> PyResult<&restow::Pool> {
        self.owner.check()?;
        self.pool.as_ref().ok_or_else(|| raised(Error::ShutDown))
    }

    fn read(&self, command: &Bound<'_, PyAny>) -> PyResult<Result<Command, Refusal>> {
        let json = Json::of(command)?;
        self.has_decimals.fetch_or(json.has_decimals, Relaxed);
        Ok(Command::from_json(&json.text))
    }

    fn wait<T: Send>(
        &self,
        py: Python<'_>,
        call: impl Future<Output = Result<T, Error>> + Send,
    ) -> PyResult<T> {
        let answer = waiting::wait(py, call);
        answer.inspect_err(|_| self.was_interrupted.store(true, Relaxed))?.map_err(raised)
    }

    fn ask<T: Serialize + Send + Sync>(&self, py: Python<'_>, call: Call<T>) -> PyResult<String> {
        let answer = self.wait(py, call)?;
        py.detach(|| json::text(&answer))
    }
}

/// Dropping the crate's pool waits for it to end.
impl Drop for Pool {
    fn drop(&mut self) {
        let pool = self.pool.take();
        if self.owner.check().is_err() {
            std::mem::forget(pool);
        } else if *self.was_interrupted.get_mut() {
            _ = waiting::spawn(|| drop(pool));
        }
    }
}
