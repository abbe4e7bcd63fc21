//! How a table is read. Each field is also a flag of the command, and a key in a mapping's file.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::names::quote;
use super::question::Unreadable;

serde_with::with_prefix!(stock "stock_");

/// The lists in which each element has its place, so that a change replaces them. It adds to the others.
const POSITIONAL: [&str; 3] = ["size_column", "side_column", "unit"];

/// How a list of items is read, and its table of bin types. What it leaves open is proposed.
///
/// A column is given by its heading or its number, or as `none`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default)]
#[non_exhaustive]
pub struct Mapping {
    /// Whether nothing is proposed, so that only the columns that it names are read
    #[arg(skip)]
    pub complete: bool,
    /// The table of the items
    #[serde(flatten)]
    #[command(flatten)]
    pub items: Layout,
    /// Whether a row's size is that of one item, or of them all
    #[arg(long, value_name = "WHAT")]
    pub size_per: Option<Per>,
    /// What a row with a blank quantity stands for: one item, or none
    #[arg(long, value_name = "ACTION")]
    pub blank_quantity: Option<Treatment>,
    /// What a blank cell means in a column that keeps items apart
    #[arg(long, value_name = "WHAT")]
    pub blank_label: Option<BlankLabel>,
    /// A value that stands for no label, so that its items go with anything
    #[arg(long, value_name = "VALUE")]
    pub no_label: Vec<String>,
    /// The column with the operations (arrive, depart, ...)
    #[arg(long, value_name = "COLUMN")]
    pub op_column: Option<String>,
    /// The column with the bin types that an item may go in, as in van|rigid
    #[arg(long, value_name = "COLUMN")]
    pub types_column: Option<String>,
    /// The column with the bin that each item is in now, by number or name
    #[arg(long, value_name = "COLUMN")]
    pub bin_column: Option<String>,
    /// With too few bins, load the most by "size" or by a column of values, and list the rest
    #[arg(long, value_name = "size|COLUMN", conflicts_with = "penalty_column")]
    pub load_most: Option<String>,
    /// Plan each day's bins from the items' dates; a limited stock is there on every day
    #[arg(long)]
    pub by_day: bool,
    /// Find the columns for ready, due and penalty, as --by-day does
    #[arg(long)]
    pub dates: bool,
    /// The column with the first date on which an item may leave
    #[arg(long, value_name = "COLUMN")]
    pub ready_column: Option<String>,
    /// The column with the last
    #[arg(long, value_name = "COLUMN")]
    pub due_column: Option<String>,
    /// The column with what it costs to leave an item behind
    #[arg(long, value_name = "COLUMN")]
    pub penalty_column: Option<String>,
    /// The column with what it costs to move an item
    #[arg(long, value_name = "COLUMN")]
    pub move_cost_column: Option<String>,
    /// The order of day, month and year
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The zone of the times that have none, as in +01:00
    #[arg(long, value_name = "OFFSET", allow_hyphen_values = true)]
    pub zone: Option<String>,
    /// The column with the order numbers, whose items stay in one bin; "none" lets orders be split
    #[arg(long, value_name = "COLUMN")]
    pub keep_together: Option<String>,
    /// Text to put before each id, to add a second list to a journal
    #[arg(long, value_name = "TEXT")]
    pub id_prefix: Option<String>,
    /// The labels whose values never share a bin
    #[arg(skip)]
    pub group_by: Vec<String>,
    /// What is lost between two neighbours in a bin, as in `3mm`
    #[arg(skip)]
    pub kerf: Option<String>,
    /// What is lost once from each bin
    #[arg(skip)]
    pub trim: Option<String>,
    /// The table of the bin types. Its keys begin with `stock_`
    #[serde(flatten, with = "stock")]
    #[arg(skip)]
    pub stock: Layout,
    /// The stock table's column with the costs
    #[arg(long, value_name = "COLUMN")]
    pub stock_cost_column: Option<String>,
    /// What each row of the stock table is, where no column says how many there are
    #[arg(long, value_name = "WHAT")]
    pub stock_rows: Option<StockRows>,
}

/// The part of a mapping that each of the two tables has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default)]
#[non_exhaustive]
pub struct Layout {
    /// The column with the sizes, by heading or number; give one for each dimension, in order
    #[arg(long, value_name = "COLUMN")]
    pub size_column: Vec<String>,
    /// The column that says how many a row stands for, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub quantity_column: Option<String>,
    /// The column with the ids, or "none"
    #[arg(long, value_name = "COLUMN")]
    pub id_column: Option<String>,
    /// The unit of bare numbers, to which others are converted; for several dimensions: kg,m3
    #[arg(long, value_delimiter = ',')]
    pub unit: Vec<String>,
    /// The column with each size's unit
    #[arg(long, value_name = "COLUMN")]
    pub unit_column: Option<String>,
    /// A column that labels the items; a rule's label needs this only if its heading differs
    #[arg(long, value_name = "[LABEL=]COLUMN")]
    pub label_column: Vec<String>,
    /// The three columns with length, width and height, to check that an item goes in
    #[arg(long, value_name = "COLUMN")]
    pub side_column: Vec<String>,
    /// The column that turns rows on and off
    #[arg(long, value_name = "COLUMN")]
    pub enabled_column: Option<String>,
    /// Read only the rows with this value, or with != those without; bars divide several values
    #[arg(long, value_name = "COLUMN=VALUE")]
    pub r#where: Vec<String>,
    /// A column that says nothing about the plan, so that no question is asked about it
    #[arg(long, value_name = "COLUMN")]
    pub unused_column: Vec<String>,
    /// What to do with a row that looks like a total
    #[arg(long, value_name = "ACTION")]
    pub totals: Option<Treatment>,
    /// What to do with the rows below the last total
    #[arg(long, value_name = "ACTION")]
    pub below_total: Option<Treatment>,
    /// What to do with a workbook's hidden rows
    #[arg(long, value_name = "ACTION")]
    pub hidden: Option<Treatment>,
    /// What to do with rows that have only a name; kept, they are the column "subheading" of those below
    #[arg(long, value_name = "ACTION")]
    pub subheadings: Option<Treatment>,
    /// The decimal mark
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Mark>,
    /// The sheet of a workbook, or the list in a JSON object, by name or number
    #[arg(long)]
    pub sheet: Option<String>,
    /// The line of the header, its lines as in 3-4, or "none"
    #[arg(long, value_name = "LINE")]
    pub header_row: Option<String>,
    /// The last line that is read
    #[arg(long, value_name = "LINE")]
    pub last_row: Option<String>,
    /// The list runs across, with its headings in the first column
    #[arg(long)]
    pub across: bool,
    /// The form of the input
    #[arg(long, value_name = "FORM")]
    pub input_format: Option<Form>,
    /// What divides the cells of a line
    #[arg(long, value_name = "CHARACTER")]
    pub separator: Option<char>,
    /// The encoding of a text without a byte-order mark, as in windows-1252 [default: UTF-8]
    #[arg(long)]
    pub encoding: Option<String>,
    /// The instance in an OR-Library file, by name or number
    #[arg(long)]
    pub instance: Option<String>,
}

macro_rules! choices {
    ($($(#[$about:meta])+ $name:ident { $($variants:tt)+ })+) => {$(
        $(#[$about])+
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
        #[serde(rename_all = "lowercase")]
        #[allow(missing_docs, reason = "a comment on a value would lengthen the command's help")]
        pub enum $name { $($variants)+ }
    )+};
}

choices! {
    /// The form of an input. `Csv` is any table in text, and `Numbers` a bare list of sizes.
    Form {
        Json,
        #[value(alias = "tsv")] #[serde(alias = "tsv")] Csv,
        Numbers,
        Orlib,
        Bpplib,
        #[value(alias = "vbp")] #[serde(alias = "vbp")] Vectorpack,
    }
    /// Whether a row of a stock table is a type of which there are any number, or one bin.
    StockRows { Types, Bins }
    /// Whether a row's size is that of each of its items, or is divided among them.
    Per { Item, Row }
    /// A decimal mark.
    Mark {
        #[value(alias = ".")] #[serde(alias = ".")] Point,
        #[value(alias = ",")] #[serde(alias = ",")] Comma,
    }
    /// The order of day, month and year.
    DateOrder { Dmy, Mdy, Ymd }
    /// Whether some rows are left out.
    Treatment { Skip, Keep }
    /// Whether a blank label is that of the row above, is a value of its own, or goes with anything.
    BlankLabel { Above, Apart, Any }
}

impl Mapping {
    /// Every key, with its value.
    pub fn fields(&self) -> Map<String, Value> {
        serde_json::from_value(json!(self)).unwrap_or_default()
    }

    /// The keys that say something, as a mapping's file has them.
    pub fn to_json(&self) -> Map<String, Value> {
        let (mut fields, blank) = (self.fields(), Mapping::default().fields());
        fields.retain(|key, value| blank[key] != *value);
        fields
    }

    /// Takes on another mapping's JSON, such as that of an answer. A list grows, unless it has one
    /// element for each dimension.
    ///
    /// # Errors
    ///
    /// A key is unknown, or cannot have its value.
    pub fn merge(&mut self, change: &Map<String, Value>) -> Result<(), Unreadable> {
        let text = |value: &Value| {
            if value.is_number() { json!(value.to_string()) } else { value.clone() }
        };
        for (key, value) in change.iter().filter(|(_, value)| !value.is_null()) {
            let wrong = |cause| Unreadable::new(format!("the mapping's {} {cause}", quote(key)));
            let mut fields = self.fields();
            match fields.get_mut(key).ok_or_else(|| wrong("is not known".into()))? {
                Value::Array(list) => {
                    let more = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                    let is_replaced = POSITIONAL.contains(&key.trim_start_matches("stock_"));
                    list.retain(|own| !is_replaced && !more.contains(own));
                    list.extend(more.iter().map(text));
                }
                field => *field = text(value),
            }
            *self = serde_json::from_value(fields.into())
                .map_err(|own| wrong(format!("is wrong: {own}")))?;
        }
        Ok(())
    }

    /// The columns of the items' table that it names. `labels` are those that the pool goes by.
    pub(super) fn item_columns(&self, labels: &[String]) -> Named {
        let own = [&self.op_column, &self.types_column, &self.bin_column, &self.move_cost_column];
        let service = [&self.ready_column, &self.due_column, &self.penalty_column];
        let mut named = self.items.columns();
        named.taken.extend(own.into_iter().chain(service).flatten().cloned());
        named.mentioned.extend(labels.iter().chain(&self.load_most).cloned());
        named
    }

    /// The label whose items stay together, if it names one.
    pub(super) fn together(&self) -> Option<&String> {
        self.keep_together.as_ref().filter(|name| *name != "none")
    }

    /// Those of the stock table.
    pub(super) fn stock_columns(&self) -> Named {
        let mut named = self.stock.columns();
        named.taken.extend(self.stock_cost_column.clone());
        named
    }

    /// Whether each row can be read before the next has come.
    pub(super) fn is_for_each_row(&self) -> bool {
        let Layout { input_format: form, across, last_row, below_total, separator, .. } =
            &self.items;
        let is_table = self.complete && (*form == Some(Form::Json) || separator.is_some());
        let needs_all = self.by_day || self.bin_column.is_some() || *across || last_row.is_some();
        (is_table || *form == Some(Form::Numbers))
            && !needs_all
            && *below_total != Some(Treatment::Skip)
    }
}

/// The columns that a mapping names.
#[derive(Default)]
pub(super) struct Named {
    /// Those that can have no other role. A formula names its operands too.
    pub taken: Vec<String>,
    /// Those of filters and labels, which can.
    pub mentioned: Vec<String>,
}

impl Layout {
    pub(super) fn columns(&self) -> Named {
        let single =
            [&self.id_column, &self.unit_column, &self.enabled_column].into_iter().flatten();
        let formulas = self.size_column.iter().chain(&self.quantity_column);
        let operands = formulas.clone().flat_map(|text| text.split(['+', '*']).map(str::trim));
        let taken = single.chain(&self.unused_column).chain(formulas).map(String::as_str);
        let filtered = self
            .r#where
            .iter()
            .filter_map(|text| Some(text.split_once('=')?.0.trim_end_matches('!')));
        let labelled = self.label_column.iter().filter_map(|text| text.splitn(2, '=').last());
        Named {
            taken: taken
                .chain(operands.filter(|own| own.parse::<f64>().is_err()))
                .map(String::from)
                .collect(),
            mentioned: filtered
                .chain(labelled)
                .map(String::from)
                .chain(self.side_column.clone())
                .collect(),
        }
    }
}
