//! Turns the files that people have into commands.
//!
//! A file is looked at whole before its first command is given, so that an ambiguity stops the
//! run before anything is packed. A pipe is read row by row wherever its first line allows that.

mod cells;
mod columns;
mod delimited;
mod input;
mod json;
mod lists;
mod names;
mod numbers;
mod options;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod workbook;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub use self::input::{Input, Row, Unreadable};
use self::options::Form;
pub use self::options::{Context, Options};
use self::text::{Line, Lines};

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
