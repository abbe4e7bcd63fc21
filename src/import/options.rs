//! What the user says about the input.

use std::path::PathBuf;

use encoding_rs::Encoding;

use super::bins::Bins;
use super::notes::Notes;
use super::units::Unit;

/// How to read the input, where it does not say so itself.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Options {
    /// The form of the input [default: found from its content]
    #[arg(long, value_name = "FORM")]
    pub input_format: Option<Form>,
    /// The line of the header, its lines as in 3-4, or "none"
    #[arg(long, value_name = "LINE", value_parser = header_rows)]
    pub header_row: Option<HeaderRows>,
    /// The column with the sizes, by name or number; give one for each dimension, in order
    #[arg(long, value_name = "COLUMN")]
    pub size_column: Vec<String>,
    /// Whether a row's size is that of one item, or of them all [default: item]
    #[arg(long, value_name = "WHAT")]
    pub size_per: Option<Per>,
    /// The column with the ids, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub id_column: Option<String>,
    /// The column that says how many items a row stands for, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub quantity_column: Option<String>,
    /// The column with the operations (arrive, depart, ...), or "none"
    #[arg(long, value_name = "COLUMN")]
    pub op_column: Option<String>,
    /// The column with each size's unit, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub unit_column: Option<String>,
    /// The column that turns rows on and off, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub enabled_column: Option<String>,
    /// A column that labels the items; a rule's label needs this only if its heading differs
    #[arg(long, value_name = "[LABEL=]COLUMN")]
    pub label_column: Vec<String>,
    /// A value that stands for no label, so that its items go with anything
    #[arg(long, value_name = "VALUE")]
    pub no_label: Vec<String>,
    /// The column with the bin types that an item may go in, as in van|rigid
    #[arg(long, value_name = "COLUMN")]
    pub types_column: Option<String>,
    /// The column with the bin that each item is in now, by number or name
    #[arg(long, value_name = "COLUMN")]
    pub bin_column: Option<String>,
    /// With too few bins, load the most by "size" or by a column of values, and list the rest
    #[arg(long, value_name = "size|COLUMN", conflicts_with = "penalty_column")]
    pub load_most: Option<String>,
    /// Read only the rows with this value, or with != those without; bars divide several values
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    pub filters: Vec<String>,
    /// Plan each day's bins from the items' ready and due dates; a limited stock is there on every day
    #[arg(long)]
    pub by_day: bool,
    /// The column with the first date on which an item may leave, or "none" [default: found for --by-day]
    #[arg(long, value_name = "COLUMN")]
    pub ready_column: Option<String>,
    /// Likewise the last
    #[arg(long, value_name = "COLUMN")]
    pub due_column: Option<String>,
    /// Likewise what it costs to leave an item behind
    #[arg(long, value_name = "COLUMN")]
    pub penalty_column: Option<String>,
    /// The order of day, month and year, where a date such as 03/04/2026 leaves it open
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The sheet of a workbook, or the list in a JSON object, by name or number
    #[arg(long)]
    pub sheet: Option<String>,
    /// The instance in an OR-Library file, by name or number
    #[arg(long)]
    pub instance: Option<String>,
    /// The decimal mark, where a number such as 1,234 leaves it open
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Mark>,
    /// The unit of the capacity and of bare numbers; other units are converted to it. For several dimensions: kg,m3
    #[arg(long, value_parser = Unit::parse, value_delimiter = ',')]
    pub unit: Vec<Unit>,
    /// What to do with a row that looks like a total
    #[arg(long, value_name = "ACTION")]
    pub totals: Option<Treatment>,
    /// What to do with a workbook's hidden rows [default: keep, with a warning]
    #[arg(long, value_name = "ACTION")]
    pub hidden: Option<Treatment>,
    /// The text encoding [default: UTF-8 or UTF-16, else a guess from the bytes]
    #[arg(long, value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// Text to put before the ids of an item list, to add a second list to a journal
    #[arg(long, value_name = "TEXT")]
    pub id_prefix: Option<String>,
}

/// The form of an input.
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
    /// Vectorpack: the dimensions, the capacities, the count, then the sizes
    #[value(alias = "vbp")]
    Vectorpack,
}

/// Where the bin types are, if they are in a table.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Stock")]
pub struct StockOptions {
    /// A table of bin types, with any of: a name, capacities, a cost, a quantity, and labels
    #[arg(long, value_name = "FILE")]
    pub stock: Option<PathBuf>,
    /// Its sheet
    #[arg(long, value_name = "SHEET", requires = "stock")]
    pub stock_sheet: Option<String>,
    /// The line of its header, as for --header-row
    #[arg(long, value_name = "LINE", value_parser = header_rows, requires = "stock")]
    pub stock_header_row: Option<HeaderRows>,
    /// Its column with the capacities; give one for each dimension, in order
    #[arg(long, value_name = "COLUMN", requires = "stock")]
    pub stock_size_column: Vec<String>,
    /// Its column that says how many there are, or "none"; a blank cell is any number
    #[arg(long, value_name = "COLUMN", requires = "stock")]
    pub stock_quantity_column: Option<String>,
    /// Its column with the costs, or "none"
    #[arg(long, value_name = "COLUMN", requires = "stock")]
    pub stock_cost_column: Option<String>,
    /// Its column for a rule's label, if the heading differs
    #[arg(long, value_name = "LABEL=COLUMN", requires = "stock")]
    pub stock_label_column: Vec<String>,
    /// As --where, for its rows
    #[arg(long, value_name = "COLUMN=VALUE", requires = "stock")]
    pub stock_where: Vec<String>,
    /// What each of its rows is, where no column says how many there are
    #[arg(long, value_name = "WHAT", requires = "stock")]
    pub stock_rows: Option<StockRows>,
}

/// What each row of a stock table stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum StockRows {
    /// A type, of which there are any number
    Types,
    /// One vehicle, machine or offcut
    Bins,
}

/// Where a table's header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderRows {
    /// It has none.
    None,
    /// The first and the last.
    Lines(u64, u64),
}

/// What a row's size is the size of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Per {
    /// The quantity multiplies it
    Item,
    /// The quantity divides it
    Row,
}

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Mark {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

/// The order of the parts of a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    /// 31/12/2026
    Dmy,
    /// 12/31/2026
    Mdy,
    /// 26/12/31
    Ymd,
}

/// What to do with a doubtful row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Treatment {
    /// Leave it out
    Skip,
    /// Pack it like any other
    Keep,
}

/// What the readers know besides the bytes.
#[derive(Clone)]
pub struct Context {
    /// What the user has said.
    pub options: Options,
    /// What the items are to go in.
    pub bins: Bins,
    /// Whether the input may be waiting for answers, so that it must not be read ahead.
    pub live: bool,
    /// Where the reader says what it has assumed.
    pub notes: Notes,
    /// How this file's flags begin.
    pub(super) flags: &'static str,
}

impl Context {
    /// For an input that may be read whole before its first command is given.
    pub fn new(options: Options, bins: Bins, notes: Notes) -> Context {
        Context { options, bins, live: false, notes, flags: "--" }
    }
}

fn header_rows(text: &str) -> Result<HeaderRows, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        _ if text == "none" => Ok(HeaderRows::None),
        (Ok(first @ 1..), Ok(last)) if first <= last => Ok(HeaderRows::Lines(first, last)),
        _ => Err("give a line from 1 on, lines such as 3-4, or none".into()),
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "try utf-8, utf-16le, windows-1250 or the like".into())
}
