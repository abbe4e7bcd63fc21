//! Turns the files that people have into commands.
//!
//! A file is looked at whole before its first command is given, so that an ambiguity stops the
//! run before anything is packed. A pipe is read row by row wherever its first line allows that.
//!
//! ```
//! use restow::import::{self, Bins, Context, Notes, Options};
//!
//! let context = Context::new(Options::default(), Bins::default(), Notes::new(|_| ()));
//! let input = import::read("Order,Weight,Qty\nSO-1,900,2\n".as_bytes(), context)?;
//! assert_eq!(input.rows.count(), 2);
//! # Ok::<(), import::Unreadable>(())
//! ```

mod amounts;
mod bins;
mod cells;
mod dates;
mod decoding;
mod delimited;
mod input;
mod instances;
mod json;
mod lists;
mod names;
mod notes;
mod numbers;
mod options;
mod spelling;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod vocabulary;
mod workbook;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub use self::amounts::{Amount, Rounding};
pub use self::bins::{Bins, Dimension, GivenType, Unused};
pub use self::dates::{run_name, shown_time};
pub use self::input::{Input, Reading, Row, Stream, Unreadable};
pub use self::notes::{Note, Notes};
pub use self::options::{
    Context, DateOrder, Form, HeaderRows, Mark, Options, Per, StockOptions, StockRows, Treatment,
};
pub use self::table::StockTable;
use self::table::Table;
use self::text::{Line, Lines};
pub use self::units::{Measure, Unit};
use self::vocabulary::Phrase;

enum Source {
    Table(Table),
    Commands(Input),
}

/// Opens a file, or standard input for `-`.
pub fn open(path: &Path, mut context: Context) -> Result<Input, Unreadable> {
    if path == Path::new("-") {
        context.live = true;
        return read(std::io::stdin(), context);
    }
    let file = File::open(path).map_err(Unreadable::new)?;
    context.live = !file.metadata().map_err(Unreadable::new)?.is_file();
    for (extension, form) in [("bpp", Form::Bpplib), ("vbp", Form::Vectorpack)] {
        if path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension)) {
            context.options.input_format.get_or_insert(form);
        }
    }
    read(file, context)
}

/// Reads a table, a workbook, a list or JSON, in any of the forms that [`open`] takes.
pub fn read(bytes: impl Read + Send + 'static, mut context: Context) -> Result<Input, Unreadable> {
    // The days, and the bins that are in use, must all be known before anything is packed.
    context.live &= !context.options.by_day && context.options.bin_column.is_none();
    let source = source(bytes, &mut context)?;
    let Options { bin_column, load_most, .. } = &context.options;
    let needs_header = bin_column.is_some() || load_most.as_ref().is_some_and(|by| by != "size");
    match source {
        Source::Table(Table { columns: Some(_), .. }) if needs_header => {
            Err(Unreadable::new("a bare list of sizes has no other column"))
        }
        Source::Table(table) => table::read(table, &context),
        Source::Commands(_) if bin_column.is_some() || load_most.is_some() => Err(Unreadable::new(
            r#"--bin-column and --load-most are for lists of items; a command takes "bin" and "penalty""#,
        )),
        Source::Commands(input) => Ok(input),
    }
}

/// Reads a table of bin types. The context is that of the items.
pub fn open_stock(
    path: &Path,
    flags: &StockOptions,
    Context { options, mut bins, notes, .. }: Context,
) -> Result<StockTable, Unreadable> {
    let named = |name: &String| Dimension { name: Some(name.clone()), ..Dimension::default() };
    if !options.size_column.is_empty() {
        bins.dimensions = options.size_column.iter().map(named).collect();
    }
    let options = Options {
        sheet: flags.stock_sheet.clone(),
        header_row: flags.stock_header_row,
        size_column: flags.stock_size_column.clone(),
        quantity_column: flags.stock_quantity_column.clone(),
        label_column: options.label_column,
        bin_column: options.bin_column,
        unit: options.unit,
        decimal: options.decimal,
        hidden: options.hidden,
        encoding: options.encoding,
        ..Options::default()
    };
    let notes = notes.with_prefix("stock: ");
    let mut context = Context { options, bins, live: false, notes, flags: "--stock-" };
    match source(File::open(path).map_err(Unreadable::new)?, &mut context)? {
        Source::Table(table) => table::read_stock(table, flags, &context),
        Source::Commands(_) => {
            Err(Unreadable::new("this is no table; for JSON settings give --settings"))
        }
    }
}

/// The unit that the name of a dimension gives, as `kg` and `Weight (kg)` do.
pub fn unit_of(name: &str) -> Option<Unit> {
    Phrase::new(name).unit
}

fn source(bytes: impl Read + Send + 'static, context: &mut Context) -> Result<Source, Unreadable> {
    let mut bytes = BufReader::with_capacity(1 << 16, bytes);
    if workbook::is_one(bytes.fill_buf().map_err(Unreadable::new)?) {
        context.live = false;
        return workbook::read(&text::whole(bytes)?, context).map(Source::Table);
    }
    let mut lines = Lines::open(bytes, context)?;
    let Some(first) = lines.peek()? else {
        return Ok(Source::Table(Table::of(std::iter::empty())));
    };
    let first: Line = first.clone();
    let Options { input_format: form, header_row, .. } = context.options;
    if form == Some(Form::Json) || form.is_none() && json::starts(&first.text) {
        return json::read(lines, context);
    }

    // A pipe that starts with a header or with sizes can be answered line by line.
    let has_header = matches!(header_row, Some(HeaderRows::Lines(..)));
    let is_list = form != Some(Form::Csv)
        && (form.is_some() || !has_header && lists::is_numbers(&first.text));
    context.live &= match header_row {
        _ if is_list => lists::can_stream(&lines, context),
        None => delimited::is_header(&first, &context.options),
        Some(rows) => rows == HeaderRows::Lines(first.number, first.number),
    };
    if !context.live {
        lines.read_ahead()?;
    }
    if form.is_none() && lines.ahead.iter().take(3).any(|line| line.text.starts_with("{\"")) {
        // JSON lines under a comment. Taken for a table, they would all pass for its title.
        json::read(lines, context)
    } else if is_list && lists::claims(&lines, context) {
        lists::read(lines, context).map(Source::Table)
    } else {
        Ok(Source::Table(delimited::read(lines, context)))
    }
}
