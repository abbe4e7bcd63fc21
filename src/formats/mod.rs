//! Turns the files that people have into commands.
//!
//! A file is looked at whole before its first command is given, so that an ambiguity stops the
//! run before anything is packed. A pipe is read row by row wherever its first line allows that.

mod columns;
mod delimited;
mod json;
mod lists;
mod numbers;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod workbook;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use restow::{Command, Refusal, Settings, Size};

use self::text::{Line, Lines};

/// How to read the input, where it does not say so itself.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Options {
    /// The form of the input [default: found from its content]
    #[arg(long, value_name = "FORM")]
    pub input_format: Option<Form>,
    /// The column with the sizes, by name or number
    #[arg(long, value_name = "COLUMN")]
    pub size_column: Option<String>,
    /// The column with the ids, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub id_column: Option<String>,
    /// The column that says how many items a row stands for, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub quantity_column: Option<String>,
    /// The column with the operations (arrive, depart, ...), or "none"
    #[arg(long, value_name = "COLUMN")]
    pub op_column: Option<String>,
    /// The sheet of a workbook, by name or number
    #[arg(long)]
    pub sheet: Option<String>,
    /// The instance in an OR-Library file, by name or number
    #[arg(long)]
    pub instance: Option<String>,
    /// The decimal mark, where a number such as 1,234 leaves it open
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<numbers::Mark>,
    /// The unit of the capacity and of bare numbers; other units are converted to it
    #[arg(long, value_parser = numbers::Unit::parse)]
    pub unit: Option<numbers::Unit>,
    /// What to do with a row that looks like a total
    #[arg(long, value_name = "ACTION")]
    pub totals: Option<table::Totals>,
    /// The text encoding [default: UTF-8 or UTF-16, else Windows-1252]
    #[arg(long, value_parser = text::encoding)]
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Text to put before the ids of an item list, to add a second list to a journal
    #[arg(long, value_name = "TEXT")]
    pub id_prefix: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Form {
    /// JSON lines or a JSON array
    Json,
    /// A table with commas, semicolons, tabs or bars
    #[value(alias = "tsv")]
    Csv,
    /// A bare list of sizes
    Numbers,
    /// OR-Library: several instances, each with its capacity
    Orlib,
    /// BPPLIB: the count, the capacity, then the sizes
    Bpplib,
}

/// A command, or why its line is none.
#[derive(Debug)]
pub struct Row {
    pub line: u64,
    pub command: Result<Command, Refusal>,
}

/// Why the input cannot be read any further. `--skip-invalid` does not pass over these.
#[derive(Debug)]
pub struct Unreadable {
    pub line: Option<u64>,
    pub cause: String,
}

type Stream<T> = Box<dyn Iterator<Item = Result<T, Unreadable>> + Send>;

pub struct Input {
    pub rows: Stream<Row>,
    /// What the input itself says about the bins.
    pub capacity: Option<Size>,
    pub settings: Option<Settings>,
    /// How the input was understood, for the user to check.
    pub notes: Vec<String>,
}

/// What the readers know besides the bytes.
#[derive(Clone)]
pub struct Context {
    pub options: Options,
    /// The capacity that the user gave.
    pub capacity: Option<Size>,
    /// Whether the input may be waiting for answers, so that it must not be read ahead.
    pub live: bool,
    /// For what turns up when a stream is under way, too late for the notes.
    pub warn: fn(&str),
}

impl Unreadable {
    fn new(cause: impl ToString) -> Unreadable {
        Unreadable { line: None, cause: cause.to_string() }
    }

    fn at(line: u64, cause: impl ToString) -> Unreadable {
        Unreadable { line: Some(line), cause: cause.to_string() }
    }
}

impl Input {
    fn empty() -> Input {
        Input { notes: vec!["the input is empty".into()], ..Input::of(std::iter::empty()) }
    }

    fn of(rows: impl Iterator<Item = Result<Row, Unreadable>> + Send + 'static) -> Input {
        Input { rows: Box::new(rows), capacity: None, settings: None, notes: Vec::new() }
    }
}

/// Opens a file, or standard input for `-`.
pub fn open(path: &Path, mut context: Context) -> Result<Input, Unreadable> {
    if path == Path::new("-") {
        context.live = true;
        return read(std::io::stdin(), context);
    }
    let file = File::open(path).map_err(Unreadable::new)?;
    context.live = !file.metadata().map_err(Unreadable::new)?.is_file();
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bpp")) {
        context.options.input_format.get_or_insert(Form::Bpplib);
    }
    read(file, context)
}

pub fn read(source: impl Read + Send + 'static, mut context: Context) -> Result<Input, Unreadable> {
    let mut source = BufReader::with_capacity(1 << 16, source);
    if workbook::is_one(source.fill_buf().map_err(Unreadable::new)?) {
        context.live = false;
        return workbook::read(text::whole(source)?, &context);
    }
    let mut lines = Lines::open(source, &context)?;
    let Some(first) = lines.peek()? else { return Ok(Input::empty()) };
    let first: Line = first.clone();
    let form = context.options.input_format;
    if form == Some(Form::Json) || form.is_none() && json::starts(&first.text) {
        return json::read(lines, &context);
    }

    // A pipe that starts with a header or with sizes can be answered line by line.
    let is_list = form != Some(Form::Csv) && (form.is_some() || lists::is_numbers(&first.text));
    context.live &= if is_list {
        lists::can_stream(&lines, &context)
    } else {
        delimited::is_header(&first.text, &context.options)
    };
    if !context.live {
        lines.read_ahead()?;
    }
    if form.is_none() && lines.ahead.iter().take(3).any(|line| line.text.starts_with("{\"")) {
        // JSON lines under a comment. Taken for a table, they would all pass for its title.
        json::read(lines, &context)
    } else if is_list && lists::claims(&lines, &context) {
        lists::read(lines, &context)
    } else {
        delimited::read(lines, &context)
    }
}

/// The one of `names` that `wanted` names, in any letter case, or else numbers from 1.
fn pick(wanted: &str, names: &[String]) -> Option<usize> {
    let plain = |name: &str| name.split_whitespace().collect::<String>().to_lowercase();
    let named = names.iter().position(|name| plain(name) == plain(wanted));
    named.or_else(|| {
        wanted.parse::<usize>().ok()?.checked_sub(1).filter(|index| *index < names.len())
    })
}

/// Names for a message, quoted, and not too many.
fn listing<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter().filter(|name| !name.is_empty());
    let shown: Vec<String> = names.by_ref().take(40).map(|name| quote(name)).collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

fn quote(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
