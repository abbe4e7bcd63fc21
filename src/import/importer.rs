//! Reads an input, and gathers the questions on the way.

use std::cell::Cell;
use std::io::{Cursor, Read};
use std::path::Path;

use serde_json::{Map, Value};

use super::attempt::Attempt;
use super::bins::Bins;
use super::draft::Draft;
use super::input::Input;
use super::mapping::{Form, Mapping};
use super::question::{Answer, Question, Unreadable};
use super::source::{self, Content, Lines};
use crate::model::Item;
use crate::model::Settings;
use crate::pool::Pool;

/// To say what would follow from each answer, no more than this much is read again in all.
const REREAD_BYTES: usize = 64 << 20;
const MOST_QUESTIONS: usize = 12;

type Asking<'a> = &'a dyn Fn(&[Question]) -> Vec<Answer>;

/// Reads a table, a workbook, a list of sizes, or commands.
#[derive(Default)]
#[non_exhaustive]
pub struct Importer<'a> {
    /// What is known of how to read it.
    pub mapping: Mapping,
    /// What the items are to go in.
    pub bins: Bins,
    /// The bytes of a table of bin types.
    pub stock: Option<Vec<u8>>,
    /// The pool that the items are added to, if it may have some already.
    pub pool: Option<&'a Pool>,
    /// Whether the items are all that is open, for [`Input::take_list`].
    pub is_sync: bool,
    /// Whoever can answer questions. With no answers from it, they are an error.
    pub asking: Option<Asking<'a>>,
}

impl Importer<'_> {
    /// Reads a file, or standard input for `-`. On a pipe, commands come as they are sent, and so do
    /// the rows of a table with a complete mapping.
    ///
    /// # Errors
    ///
    /// The input is wrong, or there are open questions.
    pub fn open(&mut self, path: &Path) -> Result<Input, Unreadable> {
        if path == Path::new("-") {
            return self.take(std::io::stdin(), true);
        }
        for (extension, form) in [("bpp", Form::Bpplib), ("vbp", Form::Vectorpack)] {
            if path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension)) {
                self.mapping.items.input_format.get_or_insert(form);
            }
        }
        self.take(std::fs::File::open(path).map_err(Unreadable::new)?, !path.is_file())
    }

    /// Reads the same from anywhere.
    ///
    /// # Errors
    ///
    /// As for [`open`](Importer::open).
    pub fn read(&mut self, bytes: impl Read + Send + 'static) -> Result<Input, Unreadable> {
        self.take(bytes, false)
    }

    /// Takes a file for the table of bin types.
    ///
    /// # Errors
    ///
    /// It cannot be read, or is over the limit.
    pub fn open_stock(&mut self, path: &Path) -> Result<(), Unreadable> {
        let file = std::fs::File::open(path).map_err(Unreadable::new);
        self.stock = Some(
            file.and_then(|file| source::whole(Vec::new(), file)).map_err(Unreadable::of_stock)?,
        );
        Ok(())
    }

    /// The settings as JSON, for an input that says nothing about them.
    ///
    /// # Errors
    ///
    /// As for [`open`](Importer::open), about the stock table.
    pub fn settings(&mut self) -> Result<Map<String, Value>, Unreadable> {
        Ok(self.settle(&[], 0, |attempt| attempt.commands(None))?.reading.settings)
    }

    fn take(
        &mut self,
        mut bytes: impl Read + Send + 'static,
        is_pipe: bool,
    ) -> Result<Input, Unreadable> {
        let (layout, mut start) = (self.mapping.items.clone(), Vec::new());
        let first = source::first_line(&mut bytes, &mut start, &layout)
            .filter(|_| !source::is_workbook(&start));
        let could_be_json = layout.input_format.is_none_or(|form| form == Form::Json);
        let needs_settings =
            self.bins.known(&self.mapping)?.dimensions.is_empty() && self.stock.is_none();
        if could_be_json
            && first.as_ref().is_some_and(|line| source::is_command(&line.text, &layout))
        {
            let lines = Lines::new(Cursor::new(start).chain(bytes), &layout)?;
            let (settings, rows) = source::commands(Box::new(lines), needs_settings)?;
            return Ok(self
                .settle(&[], 0, |attempt| attempt.commands(settings.as_deref()))?
                .into_input(rows));
        }
        // With nothing on the pipe, a journal is only opened, as for a rebalance or a report.
        if is_pipe && start.is_empty() && self.pool.is_some() && !self.is_sync {
            let draft = self.settle(&[], 0, |attempt| attempt.commands(None))?;
            return Ok(draft.into_input(Box::new(std::iter::empty())));
        }
        let state =
            self.pool.map(|pool| pool.state().wait()).transpose().map_err(Unreadable::new)?;
        state.iter().try_for_each(|own| self.bins.follow(own, &self.mapping))?;
        let live = state.filter(|_| !self.is_sync).map(|own| {
            Vec::from_iter(own.packing.into_iter().flat_map(|bin| bin.items).chain(own.waiting))
        });
        let live = live.unwrap_or_default();
        if is_pipe && first.is_some() && self.mapping.is_for_each_row() {
            let mut attempt = self.attempt(&live, self.mapping.clone());
            return match source::text(Cursor::new(start).chain(bytes), attempt.hints(true)?)? {
                Content::Table(source) => attempt.stream(source),
                Content::Commands(settings, rows) => {
                    Ok(attempt.commands(settings.as_deref())?.into_input(rows))
                }
            };
        }
        let (bytes, commands) = (source::whole(start, bytes)?, Cell::new(Vec::new()));
        let weight = bytes.len() * if source::is_workbook(&bytes) { 8 } else { 1 };
        let draft = self.settle(&live, weight, |mut attempt| {
            match source::load(&bytes, attempt.hints(false)?)? {
                Content::Table(source) => attempt.list(source),
                Content::Commands(settings, rows) => {
                    commands.set(rows.collect());
                    attempt.commands(settings.as_deref())
                }
            }
        })?;
        let mut input = draft.into_input(Box::new(commands.take().into_iter()));
        input.reading.rules = self.bins.new_rules(&input.reading.mapping)?;
        Ok(input)
    }

    fn attempt<'b>(&'b self, live: &'b [Item], mapping: Mapping) -> Attempt<'b> {
        Attempt {
            bins: &self.bins,
            stock: self.stock.as_deref(),
            live,
            is_sync: self.is_sync,
            mapping,
            notes: Vec::new(),
        }
    }

    /// Reads until no question is open. `weight` is what one attempt counts for, in bytes.
    fn settle(
        &mut self,
        live: &[Item],
        weight: usize,
        read: impl Fn(Attempt<'_>) -> Result<Draft, Unreadable>,
    ) -> Result<Draft, Unreadable> {
        loop {
            let spent = Cell::new(0);
            let attempt = |mapping: &Mapping| {
                spent.set(spent.get() + weight + (1 << 16));
                read(self.attempt(live, mapping.clone()))
            };
            let (asked, result) = explore(self.mapping.clone(), &attempt);
            let mut open = Vec::<Question>::new();
            for (before, mut question) in asked {
                let mut plans = Vec::new();
                for answer in &mut question.answers {
                    let mut mapping = before.clone();
                    mapping.merge(&answer.mapping)?;
                    let tried = (spent.get() < REREAD_BYTES)
                        .then(|| explore(mapping, &attempt).1.map(|own| own.outline()));
                    plans.push(tried.as_ref().and_then(|own| Some(own.as_ref().ok()?.1)));
                    answer.follows = tried.map_or(String::new(), |own| {
                        own.map_or_else(|error| error.cause, |own| own.0)
                    });
                }
                let is_moot =
                    plans.len() > 1 && plans.iter().all(|own| own.is_some() && *own == plans[0]);
                if !is_moot && !open.iter().any(|earlier| earlier.holds_up(&question)) {
                    open.push(question);
                }
            }
            let answers = if open.is_empty() {
                return result;
            } else {
                self.asking.map(|ask| ask(&open)).unwrap_or_default()
            };
            if answers.is_empty() {
                return Err(Unreadable { questions: open, ..Unreadable::default() });
            }
            answers.iter().try_for_each(|answer| self.mapping.merge(&answer.mapping))?;
        }
    }
}

/// Settings with some fields replaced, as in their JSON. Those that a new policy or capacity leaves no place
/// for are dropped.
///
/// # Errors
///
/// It says what is wrong with the result.
pub fn changed_settings(
    settings: &Settings,
    changes: Map<String, Value>,
) -> Result<Settings, String> {
    let mut importer = Importer::default();
    importer.bins.recorded = Some(settings.clone());
    importer.bins.add_settings(changes.into());
    let all = importer.settings().map_err(|own| own.cause)?;
    serde_json::from_value(all.into()).map_err(|error| error.to_string())
}

/// Takes the first answer to each question, to find the next. Returns them, each with the mapping that
/// raised it, and what came in the end.
fn explore(
    mut mapping: Mapping,
    attempt: &impl Fn(&Mapping) -> Result<Draft, Unreadable>,
) -> (Vec<(Mapping, Question)>, Result<Draft, Unreadable>) {
    let mut asked = Vec::<(Mapping, Question)>::new();
    loop {
        let result = attempt(&mapping);
        let is_new = |own: &&Question| {
            asked.len() < MOST_QUESTIONS && asked.iter().all(|(_, other)| other.text != own.text)
        };
        let Some(question) =
            result.as_ref().err().and_then(|own| own.questions.first()).filter(is_new)
        else {
            return (asked, result);
        };
        asked.push((mapping.clone(), question.clone()));
        if let Err(unreadable) = mapping.merge(&question.answers[0].mapping) {
            return (asked, Err(unreadable));
        }
    }
}
