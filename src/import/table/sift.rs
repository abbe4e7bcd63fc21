//! Tells the rows that are no items from the items, even from those that lack a size.

use std::collections::{BTreeMap, BTreeSet};

use super::{Columns, Table};
use crate::import::cells::{Cell, Kind, Record};
use crate::import::header::is_units;
use crate::import::mapping::{Form, Layout, Treatment};
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::values::{Written, is_number};
use crate::import::vocabulary::{Phrase, Term};
use crate::text::count;

/// The heading of the column in which each row has the subheading above it.
pub const SUBHEADING: &str = "subheading";
const REMARK: &str = "with only a subheading or a remark";
const BLANK: &str = "left blank";

pub struct Sieve {
    layout: Layout,
    columns: Columns,
    names: Vec<String>,
    /// How many cells an item's row fills, and the [`pattern`]s of the items' names that have digits.
    usual_cells: usize,
    patterns: BTreeSet<String>,
    last_line: u64,
    /// Of all the items so far, and since the last total.
    sums: [Sums; 2],
    /// Whether there has been a total, and the line of the first item since.
    has_total: bool,
    below_total: Option<u64>,
    subheading: String,
    /// Those that have items below them.
    pub subheadings: BTreeSet<String>,
    /// For each reason, how many rows were left out and the line of the first.
    passed: BTreeMap<&'static str, (u64, u64)>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    rows: u64,
    named: u64,
    quantities: f64,
    sizes: f64,
    /// Each size times its quantity.
    products: f64,
}

/// A text with one `0` for each run of digits.
fn pattern(text: &str) -> String {
    let mut characters =
        Vec::from_iter(text.chars().map(|own| if own.is_numeric() { '0' } else { own }));
    characters.dedup_by(|a, b| (*a, *b) == ('0', '0'));
    String::from_iter(characters)
}

/// Whether it is written like the section of a bar, with a times sign between digits as in `RHS 40x20`, or
/// like a standard's code for a section or a grade, as in `IPE 200` and `S235JR`.
pub fn is_section(text: &str) -> bool {
    let characters = Vec::from_iter(text.chars().filter(|own| *own != ' '));
    let letters = characters.iter().take_while(|own| own.is_uppercase()).count();
    let digits = characters[letters..].iter().take_while(|own| own.is_numeric()).count();
    let is_code =
        (1..=3).contains(&letters) && (2..=3).contains(&digits) && characters[letters] != '0';
    is_code
        || characters
            .windows(3)
            .any(|own| own[0].is_numeric() && "xX×*х".contains(own[1]) && own[2].is_numeric())
}

fn is_rule(cell: Cell<'_>) -> bool {
    cell.text.chars().all(|c| "-–—=_:+*".contains(c))
}

/// Whether the mapping leaves out such a row. If it does not say, that is the question.
fn is_skipped(
    treatment: Option<Treatment>,
    key: &str,
    text: impl ToString,
) -> Result<bool, Unreadable> {
    let treatment = treatment.ok_or_else(|| Unreadable::choose(text, key, ["skip", "keep"]))?;
    Ok(treatment == Treatment::Skip)
}

impl Sieve {
    pub fn new(table: &Table, columns: &Columns, layout: &Layout) -> Sieve {
        let items = table
            .rows
            .iter()
            .filter(|row| columns.sizes[0].cell(row).is_some_and(is_number))
            .take(100);
        let mut filled = Vec::from_iter(items.clone().map(|row| row.cells().count()));
        filled.sort_unstable();
        let patterns = items.filter_map(|row| Some(pattern(row.cell(columns.id)?.text)));
        Sieve {
            usual_cells: filled.get(filled.len() / 4).copied().unwrap_or(table.filled.len()),
            patterns: patterns.filter(|own| own.contains('0') && own != "0").collect(),
            last_line: table.rows.last().map_or(0, |row| row.line),
            layout: layout.clone(),
            columns: columns.clone(),
            names: table.names.clone(),
            sums: Default::default(),
            has_total: false,
            below_total: None,
            subheading: String::new(),
            subheadings: BTreeSet::new(),
            passed: BTreeMap::new(),
        }
    }

    /// Leaves only the items, and any rows of units. Returns a note on the others.
    pub fn sift(&mut self, table: &mut Table) -> Result<Option<String>, Unreadable> {
        let mut result = Ok(());
        table.rows.retain_mut(|row| {
            result.is_ok()
                && self
                    .keeps(row)
                    .unwrap_or_else(|own| std::mem::replace(&mut result, Err(own)).is_err())
        });
        result?;
        if let Some(line) = self.below_total {
            let text = "this is below the last total; are these rows part of the list?";
            if is_skipped(self.layout.below_total, "below_total", text)
                .map_err(|own| own.or_at(line))?
            {
                let first = table.rows.partition_point(|row| row.line < line);
                self.passed
                    .insert("below the total", (table.rows.drain(first..).len() as u64, line));
            }
        }
        let part = |(what, (rows, line)): (&&str, &(u64, u64))| {
            format!("{rows} {what} ({} {line})", if *rows == 1 { "line" } else { "from line" })
        };
        let (rows, parts) =
            (self.passed.values().map(|(rows, _)| rows).sum(), self.passed.iter().map(part));
        Ok((rows > 0).then(|| {
            format!("passed over {}: {}", count(rows, "row"), Vec::from_iter(parts).join(", "))
        }))
    }

    pub fn keeps(&mut self, record: &mut Record) -> Result<bool, Unreadable> {
        if let Some(reason) = self.reason(record).map_err(|own| own.or_at(record.line))? {
            self.passed.entry(reason).or_insert((0, record.line)).0 += 1;
            return Ok(false);
        }
        if !self.subheading.is_empty() && !self.subheadings.contains(&self.subheading) {
            self.subheadings.insert(self.subheading.clone());
        }
        if self.layout.subheadings == Some(Treatment::Keep) {
            record.insert(self.names.len() - 1, Kind::Text, &self.subheading, "");
        }
        Ok(true)
    }

    fn reason(&mut self, record: &Record) -> Result<Option<&'static str>, Unreadable> {
        let (Sieve { columns, layout, .. }, size) = (&*self, self.columns.sizes[0].cell(record));
        let has_number = columns.sizes.iter().any(|size| size.cell(record).is_some_and(is_number));
        if !has_number && size.is_some_and(|cell| !is_rule(cell)) && is_units(record) {
            return Ok(None);
        } else if let Some((role, _)) = columns.roles().find(|(_, at)| {
            record.cell(Some(*at)).is_some_and(|cell| cell.kind == Kind::Uncalculated)
        }) {
            let cure = "open the workbook in a spreadsheet program, and save it";
            return Err(Unreadable::new(format!(
                "the {role} is a formula that was never calculated; {cure}"
            )));
        }
        let is_off = |(at, kept): (usize, bool)| {
            record.shown(Some(at)).and_then(|cell| Phrase::new(cell.text).truth()) == Some(!kept)
        };
        let left_out = match () {
            () if columns.filters_out(record) => Some("filtered out"),
            () if columns.enabled.is_some_and(is_off) => Some("turned off"),
            () if !record.is_hidden || !has_number && columns.op.is_none() => None,
            () => is_skipped(
                layout.hidden,
                "hidden",
                "this row is hidden; are such rows part of the list?",
            )?
            .then_some("hidden"),
        };
        if columns.op.is_some() {
            return Ok(left_out);
        } else if self.is_total(record)? {
            (self.sums[1], self.has_total, self.below_total) = (Sums::default(), true, None);
            return Ok(Some("of totals"));
        } else if !has_number && self.layout.input_format != Some(Form::Json) {
            let reason = self.without_size(record)?;
            if let Some(cell) = record.cells().next().filter(|_| reason == Some(REMARK)) {
                self.subheading = cell.text.into();
            }
            return Ok(reason.or(left_out));
        }
        let (size, quantity) = self.figures(record);
        let (size, quantity, is_named) =
            (size.unwrap_or(0.0), quantity.unwrap_or(1.0), record.shown(self.columns.id).is_some());
        for sums in &mut self.sums {
            (sums.rows, sums.named) = (sums.rows + 1, sums.named + u64::from(is_named));
            (sums.quantities, sums.sizes) = (sums.quantities + quantity, sums.sizes + size);
            sums.products += size * quantity;
        }
        self.below_total =
            self.below_total.or((self.has_total && left_out.is_none()).then_some(record.line));
        Ok(left_out)
    }

    /// The row's first size and its quantity, as far as they are numbers.
    fn figures(&self, record: &Record) -> (Option<f64>, Option<f64>) {
        let quantity = self
            .columns
            .quantity
            .as_ref()
            .and_then(|own| Written::count(own.cell(record)?).roughly());
        (self.columns.sizes[0].cell(record).and_then(|cell| Written::of(cell).roughly()), quantity)
    }

    /// A row is surely a total if it says so, and has no size or the sum of those above.
    fn is_total(&self, record: &Record) -> Result<bool, Unreadable> {
        let Sieve { columns, layout, .. } = self;
        let has_size = columns.sizes[0].cell(record).is_some_and(|cell| !is_rule(cell));
        let says_so =
            record.cell(columns.id).into_iter().chain(record.cells().next()).any(|cell| {
                // A count may follow. But with a size, "Total 5" may be the name of an item.
                let words = cell
                    .text
                    .split(|c: char| ":：(（".contains(c) || !has_size && c.is_numeric())
                    .next()
                    .unwrap_or("");
                cell.text.len() < 60
                    && !words.contains(|c: char| c.is_ascii_digit())
                    && Phrase::new(words).is(Term::Total)
            });
        // Where no row has a name, only the last one's sums are more than chance.
        let is_set_apart = match columns.id {
            Some(_) => record.shown(columns.id).is_none(),
            None => record.line == self.last_line && self.names.len() > 1,
        };
        if !says_so && !is_set_apart || has_size && layout.totals == Some(Treatment::Keep) {
            return Ok(false);
        }
        let (size, quantity) = self.figures(record);
        let has_sums = self.sums.iter().any(|sums| {
            let is_count = quantity == Some(sums.quantities);
            let own =
                [Some(sums.sizes), Some(sums.products).filter(|_| is_count || quantity.is_none())];
            let is_sum =
                |size: f64| own.iter().flatten().any(|sum| (size - sum).abs() <= 1e-9 * sum);
            let stands_out = says_so
                || is_count
                || sums.named == sums.rows
                || record.cells().count() < self.usual_cells;
            sums.rows > 1 && size.map_or(is_count, |size| stands_out && is_sum(size))
        });
        let is_doubtful = has_size && says_so != has_sums;
        if is_doubtful {
            is_skipped(layout.totals, "totals", "this row looks like a total; is it left out?")
        } else {
            Ok(says_so || has_sums)
        }
    }

    /// What a row without a size is, unless it is an item.
    fn without_size(&self, record: &Record) -> Result<Option<&'static str>, Unreadable> {
        let Sieve { columns, names, usual_cells, .. } = self;
        let heading = |cell: Cell<'_>| names.get(cell.column).map_or("", String::as_str);
        let is_zero = |cell: Cell<'_>| Written::count(cell).whole() == Some(0);
        let has_size =
            columns.sizes.iter().any(|size| size.cell(record).is_some_and(|cell| !is_rule(cell)));
        if has_size && record.cells().all(|cell| heading(cell).starts_with(cell.text)) {
            return Ok(Some("repeating the header"));
        } else if !has_size
            && columns.quantity.as_ref().and_then(|own| own.cell(record)).is_some_and(is_zero)
        {
            return Ok(Some("with a quantity of 0"));
        }
        let mut telling = record.cells().filter(|cell| !is_rule(*cell) && !is_zero(*cell));
        let Some(cell) = telling.next() else { return Ok(Some(BLANK)) };
        let (is_unread, is_name) = (!columns.reads(cell.column), Some(cell.column) == columns.id);
        let is_marked =
            cell.text.ends_with(':') || cell.text.starts_with(['#', '[', '*', '-', '=']);
        Ok(match () {
            () if telling
                .clone()
                .any(|own| !heading(own).is_empty() || names.iter().all(String::is_empty)) =>
            {
                let is_continued = columns.id.is_some()
                    && is_unread
                    && telling.all(|own| !columns.reads(own.column));
                is_continued.then_some("with neither a name nor a size")
            }
            () if Written::count(cell).is_number() => {
                (is_unread || is_name && *usual_cells > 2 && cell.text.len() < 3).then_some(BLANK)
            }
            // What stands where a size would may be one, badly written, or a spreadsheet's error.
            () if has_size
                && (*usual_cells < 2
                    || cell.text.starts_with(|c: char| c.is_numeric() || c == '#')) =>
            {
                None
            }
            () if is_marked || is_unread => Some(REMARK),
            () if *usual_cells < 3 || is_name && self.patterns.contains(&pattern(cell.text)) => {
                None
            }
            () if is_name && columns.quantity.is_none() && self.layout.subheadings.is_none() => {
                let text = format!(
                    "is {} a subheading? If it is an item, it needs a size",
                    quote(cell.text)
                );
                return Err(Unreadable::choose(text, "subheadings", ["skip"]));
            }
            () => Some(REMARK),
        })
    }
}
