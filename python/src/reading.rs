//! A file or a data frame, read by the crate's importer.

use std::io::Cursor;
use std::path::PathBuf;

use pyo3::prelude::*;
use restow::import::{Amount, Importer, Input, Row, Unreadable};
use restow::{Command, Refusal, Settings};
use serde_json::{Map, Value, json};

use crate::errors::{invalid_settings, questions, refused, unreadable};
use crate::json::{self, Json};
use crate::pool::Pool;
use crate::waiting;

#[pyclass(frozen, module = "restow._native")]
pub struct Reading {
    commands: Vec<Command>,
    /// The same, as a pool should get them.
    pub batches: Vec<Command>,
    /// The rest, as JSON.
    #[pyo3(get)]
    about: String,
    #[pyo3(get)]
    has_decimals: bool,
}

#[pymethods]
impl Reading {
    /// `table` is a path, or a list of records. A record's line is its place, from 1. With a pool to
    /// `sync`, it gives one command, which is that sync.
    #[new]
    fn new(
        table: &Bound<'_, PyAny>,
        stock: Option<PathBuf>,
        mappings: &Bound<'_, PyAny>,
        settings: &Bound<'_, PyAny>,
        sync: Option<&Pool>,
    ) -> PyResult<Reading> {
        let pool = sync.map(|own| own.pool().cloned()).transpose()?;
        let (path, given) = (table.extract::<PathBuf>().ok(), Json::of(settings)?);
        let records = if path.is_some() { Json::default() } else { Json::lines(table)? };
        let mappings: Vec<Map<String, Value>> =
            serde_json::from_str(&Json::of(mappings)?.text).map_err(unreadable)?;
        let mut settings: Map<String, Value> =
            serde_json::from_str(&given.text).map_err(invalid_settings)?;
        // As the command's flags, these may have units.
        let [capacity, kerf, trim] = ["capacity", "kerf", "trim"].map(|key| {
            settings.get(key).is_some_and(Value::is_string).then(|| settings.remove(key)).flatten()
        });
        let capacity = capacity
            .map(|own| Amount::parse_all(own.as_str().unwrap_or_default()))
            .transpose()
            .map_err(invalid_settings)?;
        let losses = Map::from_iter([("kerf".into(), json!(kerf)), ("trim".into(), json!(trim))]);
        let names = [&path, &stock]
            .map(|own| own.as_ref().map_or("the items".into(), |own| own.display().to_string()));
        let (is_file, has_decimals) = (path.is_some(), given.has_decimals || records.has_decimals);

        let read = move || {
            let mut importer = Importer::default();
            importer.bins.capacity = capacity;
            (importer.pool, importer.is_sync) = (pool.as_ref(), pool.is_some());
            importer.bins.recorded = pool.as_ref().map(|own| own.settings().clone());
            importer.bins.add_settings(settings.into());
            mappings.iter().chain([&losses]).try_for_each(|own| importer.mapping.merge(own))?;
            stock.iter().try_for_each(|path| importer.open_stock(path))?;
            let mut input = match path {
                Some(path) => {
                    importer.open(&std::path::absolute(path).map_err(Unreadable::new)?)?
                }
                None => importer.read(Cursor::new(records.text))?,
            };
            if pool.is_some() {
                let command = Ok(input.take_list(pool.as_ref())?.into());
                return Ok((vec![Row { line: 0, command }], input.reading));
            }
            let settings =
                serde_json::from_value::<Settings>(input.reading.settings.clone().into());
            if let Some(settings) = settings.ok().filter(|_| input.reading.bin_names.is_some()) {
                input.repair(&settings)?;
            }
            Ok((input.rows.collect::<Result<Vec<Row>, Unreadable>>()?, input.reading))
        };
        let (rows, reading) =
            waiting::run(table.py(), || Ok(read()))?.map_err(|own: Unreadable| {
                let message = own.lines(names.each_ref().map(String::as_str)).join("\n");
                if own.questions.is_empty() {
                    unreadable(message)
                } else {
                    questions(message, &own.questions)
                }
            })?;
        if rows.iter().flat_map(|row| &row.command).any(Command::is_recorded) {
            return Err(unreadable(
                "an export names the bins of its journal; run it with restow.Fixture",
            ));
        }
        let lines = Vec::from_iter(rows.iter().map(|row| row.line));
        let command = |Row { line, command }: Row| {
            command.map_err(|own| {
                let mut own = if is_file {
                    Refusal::new(own.code, format!("{}, line {line}: {own}", names[0]))
                } else {
                    own
                };
                own.index = (!is_file).then_some(line as usize - 1);
                refused(own)
            })
        };
        let commands: Vec<Command> = rows.into_iter().map(command).collect::<PyResult<_>>()?;
        let about = json!({
            "mapping": reading.mapping.to_json(),
            "settings": reading.settings,
            "notes": reading.notes,
            "ids": Vec::from_iter(commands.iter().map(|own| own.action().parts().next()?.id())),
            "lines": if sync.is_some() { &reading.listed } else { &lines },
            "is_new_list": reading.is_list && reading.bin_names.is_none(),
        });
        let rows = commands
            .clone()
            .into_iter()
            .zip(lines)
            .map(|(command, line)| Ok(Row { line, command: Ok(command) }));
        let mut input = Input { rows: Box::new(rows), reading };
        input.gather();
        let batches = input.rows.flatten().flat_map(|row| row.command).collect();
        Ok(Reading { commands, batches, about: about.to_string(), has_decimals })
    }

    fn commands(&self) -> PyResult<String> {
        json::text(&self.commands)
    }
}
