//! Spreadsheets: xlsx, ods and their older kin.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, Sheets};
use restow::Size;

use super::cells::{Cell, Record};
use super::input::{Input, Unreadable};
use super::names::{listing, pick, quote};
use super::options::Context;
use super::table::{self, Table};

/// Cells further right are left out, so that one stray cell cannot make every row huge.
const MOST_COLUMNS: usize = 1_024;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// By the signature of a zip file, or of the old Office container.
pub fn is_one(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0")
}

pub fn read(bytes: Vec<u8>, context: &Context) -> Result<Input, Unreadable> {
    // calamine indexes by what the file says, and panics on some damaged ones.
    let chosen =
        catch_unwind(AssertUnwindSafe(|| choose_sheet(&bytes, context.options.sheet.as_deref())));
    let (name, records) = chosen.unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
    let table = Table {
        records: Box::new(records.into_iter().map(Ok)),
        columns: None,
        point_is_usual: true,
    };
    let mut input = table::read(table, context)?;
    input.notes.insert(0, format!("reading sheet {}", quote(&name)));
    Ok(input)
}

fn unreadable(cause: impl std::fmt::Display) -> Unreadable {
    Unreadable::new(format!("the workbook cannot be read: {cause}"))
}

fn choose_sheet(bytes: &[u8], wanted: Option<&str>) -> Result<(String, Vec<Record>), Unreadable> {
    let mut workbook =
        calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    if let Some(wanted) = wanted {
        let missing = || {
            Unreadable::new(format!(
                "--sheet {} is not among the sheets: {}",
                quote(wanted),
                listing(&names)
            ))
        };
        let name = &names[pick(wanted, &names).ok_or_else(missing)?];
        return Ok((name.clone(), records(&mut workbook, name)?));
    }
    let mut filled = None;
    for name in &names {
        let records = records(&mut workbook, name)?;
        if !records.is_empty() && filled.replace((name.clone(), records)).is_some() {
            return Err(Unreadable::new(format!(
                "the sheet is ambiguous; choose with --sheet from {}",
                listing(&names)
            )));
        }
    }
    filled.ok_or_else(|| Unreadable::new("the workbook is empty"))
}

fn records(workbook: &mut Workbook<'_>, sheet: &str) -> Result<Vec<Record>, Unreadable> {
    let mut records: Vec<Record> = Vec::new();
    let mut add = |(row, column): (usize, usize), data: &Data| {
        if *data == Data::Empty || column >= MOST_COLUMNS {
            return;
        }
        let line = row as u64 + 1;
        if records.last().is_none_or(|record| record.line != line) {
            records.push(Record { line, cells: Vec::new() });
        }
        if let Some(Record { cells, .. }) = records.last_mut() {
            cells.resize(cells.len().max(column + 1), Cell::new(""));
            cells[column] = cell(data);
        }
    };
    if let Sheets::Xlsx(xlsx) = workbook {
        // Cell by cell: a range is dense, and one far cell would ask for gigabytes.
        let mut cells = match xlsx.worksheet_cells_reader(sheet) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(records),
            cells => cells.map_err(unreadable)?,
        };
        while let Some(found) = cells.next_cell().map_err(unreadable)? {
            let (row, column) = found.get_position();
            add((row as usize, column as usize), &found.get_value().clone().into());
        }
    } else {
        let range = workbook.worksheet_range(sheet).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().for_each(|(row, column, data)| {
            add((top as usize + row, left as usize + column), data)
        });
    }
    // A note beside a row is no sign of a misplaced separator, as it would be in a CSV.
    let width = records.iter().map(|record| record.cells.len()).max().unwrap_or(0);
    records.iter_mut().take(64).for_each(|record| record.cells.resize(width, Cell::new("")));
    Ok(records)
}

fn cell(data: &Data) -> Cell {
    match data {
        Data::Float(float) => {
            let size = Size::try_from(*float);
            Cell::Number(size, size.map_or_else(|_| float.to_string(), |size| size.to_string()))
        }
        Data::Int(whole) => Cell::Number(whole.to_string().parse(), whole.to_string()),
        // Its serial number would pass for a size.
        Data::DateTime(date) => Cell::Text(format!("date {date}")),
        other => Cell::new(&other.to_string()),
    }
}
