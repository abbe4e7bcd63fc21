//! Rows of cells, as text, CSV, a worksheet or HTML. Users' text stays text in each.

use std::io;

use maud::{Markup, html};
use rust_xlsxwriter::{Format, Workbook, XlsxError};

use crate::model::Size;
use crate::text::{as_cell, printable};

pub(super) enum Cell {
    Text(String),
    Number(Size),
    Share(Size),
    /// A difference between two figures.
    Change(f64),
    Empty,
}

pub(super) struct Table {
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Cell {
    pub fn text(text: Option<impl ToString>) -> Cell {
        text.map_or(Cell::Empty, |own| Cell::Text(own.to_string()))
    }

    pub fn number(number: Option<impl Into<Size>>) -> Cell {
        number.map_or(Cell::Empty, |own| Cell::Number(own.into()))
    }

    fn shown(&self) -> String {
        match self {
            Cell::Text(text) => printable(text).into(),
            Cell::Number(number) => number.to_string(),
            Cell::Share(share) => format!("{:.0}%", 100.0 * share.to_f64()),
            Cell::Change(change) => format!("{change:+}"),
            Cell::Empty => String::new(),
        }
    }
}

impl Table {
    /// The columns that have anything, each with whether that is numbers.
    fn columns(&self) -> Vec<(usize, bool)> {
        let has = |at: usize, is_it: fn(&Cell) -> bool| self.rows.iter().any(|row| is_it(&row[at]));
        let filled =
            (0..self.header.len()).filter(|at| has(*at, |own| !matches!(own, Cell::Empty)));
        filled.map(|at| (at, has(at, |own| !matches!(own, Cell::Text(_) | Cell::Empty)))).collect()
    }

    pub fn text(&self) -> String {
        let columns = self.columns();
        let shown =
            |row: &Vec<Cell>| Vec::from_iter(columns.iter().map(|(at, _)| row[*at].shown()));
        let header = Vec::from_iter(columns.iter().map(|(at, _)| self.header[*at].to_lowercase()));
        let rows = Vec::from_iter([header].into_iter().chain(self.rows.iter().map(shown)));
        // One long text does not widen every line.
        let width = |at: usize| {
            rows.iter().map(|row| row[at].chars().count()).filter(|own| *own <= 60).max()
        };
        let widths = Vec::from_iter((0..columns.len()).map(|at| width(at).unwrap_or(0)));
        let line = |row: &Vec<String>| {
            let cells =
                row.iter().zip(&widths).zip(&columns).map(|((text, width), (_, is_number))| {
                    if *is_number { format!("{text:>width$}") } else { format!("{text:width$}") }
                });
            Vec::from_iter(cells).join("  ").trim_end().to_owned() + "\n"
        };
        rows.iter().filter(|_| !columns.is_empty()).map(line).collect()
    }

    pub fn csv(&self) -> io::Result<Vec<u8>> {
        let field = |cell: &Cell| match cell {
            Cell::Text(text) => as_cell(text),
            Cell::Share(share) => share.to_string(),
            other => other.shown(),
        };
        let header = self.header.iter().map(|own| own.to_lowercase()).collect();
        csv([header].into_iter().chain(self.rows.iter().map(|row| row.iter().map(field).collect())))
    }

    pub fn add_to(&self, workbook: &mut Workbook, name: &str) -> Result<(), XlsxError> {
        let sheet = workbook.add_worksheet().set_name(name)?.set_freeze_panes(1, 0)?;
        let [as_text, as_share] = ["@", "0%"].map(|code| Format::new().set_num_format(code));
        sheet.write_row_with_format(
            0,
            0,
            self.header.iter().copied(),
            &Format::new().set_bold(),
        )?;
        for (cells, row) in self.rows.iter().zip(1..) {
            for (cell, column) in cells.iter().zip(0..) {
                match cell {
                    Cell::Text(text) => {
                        sheet.write_string_with_format(row, column, text, &as_text)?
                    }
                    Cell::Number(number) => sheet.write_number(row, column, number.to_f64())?,
                    Cell::Share(share) => {
                        sheet.write_number_with_format(row, column, share.to_f64(), &as_share)?
                    }
                    Cell::Change(change) => sheet.write_number(row, column, *change)?,
                    Cell::Empty => continue,
                };
            }
        }
        sheet.autofit();
        Ok(())
    }

    pub fn html(&self) -> Markup {
        let columns = self.columns();
        html! {
            table {
                thead { tr { @for (at, is_number) in &columns { th.number[*is_number] { (self.header[*at]) } } } }
                tbody {
                    @for row in &self.rows {
                        tr { @for (at, is_number) in &columns { td.number[*is_number] { bdi { (row[*at].shown()) } } } }
                    }
                }
            }
        }
    }
}

/// A CSV file of these rows, which spreadsheets open as UTF-8. See [`as_cell`] for their text.
///
/// # Errors
///
/// The rows differ in length.
pub fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| writer.write_record(row))?;
    let bytes = writer.into_inner().map_err(|error| error.into_error())?;
    // Excel takes a file for UTF-8 only with a byte-order mark, which other readers trip over.
    Ok(if bytes.is_ascii() { bytes } else { ["\u{feff}".as_bytes(), &bytes].concat() })
}

/// The first few of some names.
pub(super) fn some_of(names: &[impl std::ops::Deref<Target = str>], most: usize) -> String {
    let shown = Vec::from_iter(names.iter().take(most).map(|own| &**own)).join(", ");
    if names.len() > most { format!("{shown} and {} more", names.len() - most) } else { shown }
}
