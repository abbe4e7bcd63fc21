//! OpenDocument sheets, read as a stream: calamine would lay out every empty cell before a far one.

use std::collections::HashSet;
use std::io::Read;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::xml::{archive, attribute, walk};
use super::{MOST_COLUMNS, Rows, Sheet, shown, too_large, unreadable};
use crate::import::cells::{Kind, Record};
use crate::import::question::Unreadable;
use crate::import::source::text::WHOLE_BYTES;
use crate::import::values::Written;

/// The most spaces that one element stands for.
const MOST_SPACES: usize = 64;

pub fn is_one(bytes: &[u8]) -> bool {
    archive(bytes).is_ok_and(|archive| archive.index_for_name("content.xml").is_some())
}

pub fn read(bytes: &[u8]) -> Result<Vec<(Sheet, Rows)>, Unreadable> {
    let mut manifest = String::new();
    if let Ok(part) = archive(bytes)?.by_name("META-INF/manifest.xml") {
        drop(part.take(1 << 20).read_to_string(&mut manifest));
    }
    if manifest.contains("encryption-data") {
        return Err(unreadable("it has a password"));
    }
    let mut parser = Parser::default();
    walk(bytes, "content.xml", |event| parser.follow(event))?;
    Ok(parser.sheets)
}

#[derive(Default)]
struct Parser {
    sheets: Vec<(Sheet, Rows)>,
    /// The style that is being read, and those that hide a sheet.
    style: String,
    hiding: HashSet<String>,
    record: Record,
    row_repeats: u64,
    column: usize,
    cell: Option<Cell>,
    /// How deep it is in a comment or a drawing, whose text is not the cell's.
    aside: u32,
    is_in_paragraph: bool,
    bytes: usize,
}

struct Cell {
    value_type: Option<String>,
    value: Option<String>,
    has_formula: bool,
    repeats: usize,
    text: String,
}

fn repeats(element: &BytesStart<'_>, name: &str) -> usize {
    attribute(element, name).and_then(|count| count.parse::<u32>().ok()).unwrap_or(1) as usize
}

impl Parser {
    fn follow(&mut self, event: Event<'_>) -> Result<(), Unreadable> {
        match event {
            Event::Start(_) if self.aside > 0 => self.aside += 1,
            Event::End(_) if self.aside > 0 => self.aside -= 1,
            Event::Start(element) => self.start(&element),
            Event::End(element) => match element.local_name().as_ref() {
                "p" => self.is_in_paragraph = false,
                "table-cell" | "covered-table-cell" => self.end_cell()?,
                "table-row" => self.end_row()?,
                _ => {}
            },
            Event::Text(text) => self.write(&text),
            Event::CData(text) => self.write(&text),
            Event::GeneralRef(name) => {
                self.write(&unescape(&format!("&{};", &*name)).map_err(unreadable)?)
            }
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, text: &str) {
        if let Some(cell) = self.cell.as_mut().filter(|_| self.is_in_paragraph && self.aside == 0) {
            cell.text.push_str(text);
        }
    }

    fn start(&mut self, element: &BytesStart<'_>) {
        let own = |name: &str| attribute(element, name);
        match element.local_name().as_ref() {
            "annotation" | "shapes" | "frame" | "tracked-changes" => self.aside = 1,
            _ if element
                .name()
                .prefix()
                .is_some_and(|own| ["draw", "dr3d"].contains(&own.as_ref())) =>
            {
                self.aside = 1
            }
            "style" => self.style = own("name").unwrap_or_default(),
            "table-properties" if own("display").as_deref() == Some("false") => {
                _ = self.hiding.insert(self.style.clone())
            }
            "table" => {
                let is_hidden = own("style-name").is_some_and(|style| self.hiding.contains(&style));
                self.sheets.push((
                    Sheet { name: own("name").unwrap_or_default(), is_hidden },
                    Rows::default(),
                ));
                self.record = Record::new(1);
            }
            "table-row" => {
                self.record.is_hidden =
                    own("visibility").is_some_and(|visibility| visibility != "visible");
                (self.row_repeats, self.column) =
                    (repeats(element, "number-rows-repeated") as u64, 0);
            }
            "table-cell" | "covered-table-cell" => {
                if let (Some((_, rows)), spanned @ 2..) =
                    (self.sheets.last_mut(), repeats(element, "number-rows-spanned"))
                {
                    rows.merged.push((
                        self.column,
                        self.record.line,
                        self.record.line.saturating_add(spanned as u64 - 1),
                    ));
                }
                self.cell = Some(Cell {
                    value_type: own("value-type"),
                    value: ["value", "date-value", "time-value", "boolean-value", "string-value"]
                        .into_iter()
                        .find_map(own),
                    has_formula: own("formula").is_some(),
                    repeats: repeats(element, "number-columns-repeated"),
                    text: String::new(),
                });
            }
            "p" => {
                self.is_in_paragraph = true;
                self.write("\n");
            }
            "s" => self.write(&" ".repeat(repeats(element, "c").min(MOST_SPACES))),
            "tab" => self.write("\t"),
            "line-break" => self.write("\n"),
            _ => {}
        }
    }

    fn end_cell(&mut self) -> Result<(), Unreadable> {
        let Some(cell) = self.cell.take() else { return Ok(()) };
        let columns = self.column..self.column.saturating_add(cell.repeats).min(MOST_COLUMNS);
        self.column = self.column.saturating_add(cell.repeats);
        let (kind, value, shown) = cell.content();
        if !value.is_empty() {
            self.count(columns.len() * (value.len() + shown.len()))?;
            columns.for_each(|column| self.record.push(column, kind, &value, shown));
        }
        Ok(())
    }

    fn end_row(&mut self) -> Result<(), Unreadable> {
        let next = Record::new(self.record.line.saturating_add(self.row_repeats));
        let (lines, mut record) =
            (self.record.line..next.line, std::mem::replace(&mut self.record, next));
        if record.is_empty() {
            return Ok(());
        }
        self.count(record.bytes().saturating_mul(self.row_repeats as usize))?;
        let Some((_, rows)) = self.sheets.last_mut() else { return Ok(()) };
        lines.into_iter().try_for_each(|line| {
            record.line = line;
            rows.push(record.clone())
        })
    }

    /// All sheets share one limit, since all are kept.
    fn count(&mut self, bytes: usize) -> Result<(), Unreadable> {
        self.bytes = self.bytes.saturating_add(bytes);
        if self.bytes > 2 * WHOLE_BYTES { Err(too_large()) } else { Ok(()) }
    }
}

/// How often a format has divided a value by 1,000, to show it as this text.
fn thousands(value: f64, text: &str) -> usize {
    let written = Written::parse(text);
    let readings = [written.with_point, written.with_comma].into_iter().flatten();
    // What is shown as 0 was less than 1.
    let ratios =
        readings.map(|shown| value / if shown.to_f64() > 0.0 { shown.to_f64() } else { 0.02 });
    ratios
        .map(|ratio| (ratio.log10() / 3.0).round().clamp(0.0, 3.0) as usize)
        .min()
        .filter(|_| value >= 1.0)
        .unwrap_or(0)
}

impl Cell {
    /// Its kind, its value, and its text where that says more.
    fn content(&self) -> (Kind, String, &str) {
        let (text, value) = (self.text.trim(), self.value.as_deref());
        match (self.value_type.as_deref(), value.and_then(|value| value.parse::<f64>().ok())) {
            (Some("float" | "percentage" | "currency"), Some(float)) => {
                let is_whole = |value: &&str| value.bytes().all(|byte| byte.is_ascii_digit());
                let digits =
                    value.filter(is_whole).map_or_else(|| shown::digits(float), String::from);
                let suffix =
                    text.trim_start_matches(|c: char| !c.is_alphabetic() && c != '"' && c != '\'');
                let own: String = text.chars().filter(char::is_ascii_digit).collect();
                let is_padded = own.trim_start_matches('0') == digits && !text.contains([',', '.']);
                let value = shown::with_unit(&digits, thousands(float, text), suffix);
                (Kind::Number, value, if is_padded { text } else { "" })
            }
            (Some("date" | "time"), _) => (Kind::Date, value.unwrap_or(text).into(), text),
            (Some("boolean"), _) => (Kind::Text, value.unwrap_or(text).into(), ""),
            (None | Some("float"), _) if self.has_formula && self.text.is_empty() => {
                (Kind::Uncalculated, "formula".into(), "")
            }
            _ => (Kind::Text, if text.is_empty() { value.unwrap_or("") } else { text }.into(), ""),
        }
    }
}
