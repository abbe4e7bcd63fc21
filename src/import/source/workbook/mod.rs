//! Spreadsheets: xlsx, ods and their older kin.

mod ods;
mod shown;
mod xlsx;
mod xml;

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, SheetVisible, Sheets};

use super::Source;
use super::text::WHOLE_BYTES;
use crate::import::cells::{Kind, Record};
use crate::import::mapping::Layout;
use crate::import::names::pick_one;
use crate::import::question::Unreadable;

/// Cells further right are left out.
const MOST_COLUMNS: usize = 1_024;

pub fn read(bytes: &[u8], layout: &mut Layout) -> Result<Source<'static>, Unreadable> {
    // calamine indexes by what the file says, and panics on some damaged ones.
    let chosen = catch_unwind(AssertUnwindSafe(|| {
        if ods::is_one(bytes) {
            let (sheets, mut rows): (Vec<Sheet>, Vec<Rows>) = ods::read(bytes)?.into_iter().unzip();
            return choose(&sheets, |at| Ok(std::mem::take(&mut rows[at])), layout);
        }
        let mut workbook =
            calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
        let sheet = |sheet: &calamine::Sheet| Sheet {
            name: sheet.name.clone(),
            is_hidden: sheet.visible != SheetVisible::Visible,
        };
        let sheets: Vec<Sheet> = workbook.sheets_metadata().iter().map(sheet).collect();
        let rows = |at: usize| match &mut workbook {
            Sheets::Xlsx(workbook) => xlsx::rows(workbook, bytes, &sheets[at].name),
            older => older_rows(older, &sheets[at].name),
        };
        choose(&sheets, rows, layout)
    }));
    let mut rows = chosen.unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
    rows.fill_merged()?;
    Ok(Source::of(rows.records.into_iter().map(Ok)))
}

fn unreadable(cause: impl std::fmt::Display) -> Unreadable {
    Unreadable::new(format!("the workbook cannot be read: {cause}"))
}

struct Sheet {
    name: String,
    is_hidden: bool,
}

/// The rows of a sheet that have a cell.
#[derive(Default)]
struct Rows {
    records: Vec<Record>,
    bytes: usize,
    /// For each cell that is merged with some below it: its column, its line, and the last line.
    merged: Vec<(usize, u64, u64)>,
}

impl Rows {
    /// A small file can repeat a cell without end, so there is a limit.
    fn push(&mut self, record: Record) -> Result<(), Unreadable> {
        if !record.is_empty() {
            self.bytes += record.bytes();
            self.records.push(record);
        }
        if self.bytes > 2 * WHOLE_BYTES { Err(too_large()) } else { Ok(()) }
    }

    fn fill_merged(&mut self) -> Result<(), Unreadable> {
        for &(column, first, last) in &self.merged {
            let at = self.records.partition_point(|record| record.line < first);
            let Some((top, below)) = self.records[at..].split_first_mut() else { continue };
            let Some(cell) = top.cell(Some(column)).filter(|_| top.line == first) else { continue };
            for record in below.iter_mut().take_while(|record| record.line <= last) {
                record.insert(column, Kind::Merged, cell.value, cell.text);
                self.bytes += cell.value.len() + cell.text.len() + record.bytes() / 8;
                if self.bytes > 2 * WHOLE_BYTES {
                    return Err(too_large());
                }
            }
        }
        Ok(())
    }
}

fn too_large() -> Unreadable {
    unreadable(format!("its cells take more than the limit of {} MiB", (2 * WHOLE_BYTES) >> 20))
}

/// The sheet that the mapping names, or the only one with anything in it. A hidden one counts only
/// where no other does.
fn choose(
    sheets: &[Sheet],
    mut rows: impl FnMut(usize) -> Result<Rows, Unreadable>,
    layout: &Layout,
) -> Result<Rows, Unreadable> {
    let names = |is_hidden: Option<bool>| {
        Vec::from_iter(
            sheets
                .iter()
                .filter(|own| is_hidden.is_none_or(|is| is == own.is_hidden))
                .map(|own| own.name.clone()),
        )
    };
    if layout.sheet.is_some() {
        return rows(pick_one("sheet", layout.sheet.as_deref(), &names(None))?);
    }
    for is_hidden in [false, true] {
        let mut chosen = None;
        for at in (0..sheets.len()).filter(|at| sheets[*at].is_hidden == is_hidden) {
            let rows = rows(at)?;
            if !rows.records.is_empty() && chosen.replace(rows).is_some() {
                pick_one("sheet", None, &names(Some(is_hidden)))?;
            }
        }
        if let Some(rows) = chosen {
            return Ok(rows);
        }
    }
    Err(Unreadable::new("the workbook is empty"))
}

/// xls and xlsb, which give only their values.
fn older_rows(workbook: &mut Sheets<Cursor<&[u8]>>, sheet: &str) -> Result<Rows, Unreadable> {
    let range = workbook.worksheet_range(sheet).map_err(unreadable)?;
    let ((top, left), mut rows) = (range.start().unwrap_or_default(), Rows::default());
    for (cells, line) in range.rows().zip(u64::from(top) + 1..) {
        let mut record = Record::new(line);
        let filled =
            (left as usize..MOST_COLUMNS).zip(cells).filter(|(_, data)| **data != Data::Empty);
        filled.for_each(|(column, data)| shown::push(&mut record, column, data, ""));
        rows.push(record)?;
    }
    Ok(rows)
}
