//! What the user says about the input.

use encoding_rs::Encoding;
use restow::Size;

use super::units::Unit;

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
    pub decimal: Option<Mark>,
    /// The unit of the capacity and of bare numbers; other units are converted to it
    #[arg(long, value_parser = Unit::parse)]
    pub unit: Option<Unit>,
    /// What to do with a row that looks like a total
    #[arg(long, value_name = "ACTION")]
    pub totals: Option<Totals>,
    /// The text encoding [default: UTF-8 or UTF-16, else Windows-1252]
    #[arg(long, value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Mark {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Totals {
    /// Leave it out
    Skip,
    /// Pack it like any other
    Keep,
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

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "try utf-8, utf-16le, windows-1250 or the like".into())
}
