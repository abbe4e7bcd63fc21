//! Spreadsheets: xlsx, ods and their older kin.

mod ods;
mod shown;
mod xlsx;
mod xml;

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, SheetVisible, Sheets};

use super::cells::Record;
use super::input::Unreadable;
use super::names::{listing, pick, quote};
use super::options::Context;
use super::table::Table;
use super::text::WHOLE_BYTES;

/// Cells further right are left out.
const MOST_COLUMNS: usize = 1_024;

/// By the signature of a zip file, or of the old Office container.
pub fn is_one(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0")
}

pub fn read(bytes: &[u8], context: &Context) -> Result<Table, Unreadable> {
    // calamine indexes by what the file says, and panics on some damaged ones.
    let chosen = catch_unwind(AssertUnwindSafe(|| {
        if ods::is_one(bytes) {
            let (sheets, mut rows): (Vec<Sheet>, Vec<Rows>) = ods::read(bytes)?.into_iter().unzip();
            return choose(&sheets, |at| Ok(std::mem::take(&mut rows[at])), context);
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
        choose(&sheets, rows, context)
    }));
    let rows = chosen.unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
    Ok(Table::of(rows.records.into_iter().map(Ok)))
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
}

fn too_large() -> Unreadable {
    unreadable(format!("its cells take more than the limit of {} MiB", (2 * WHOLE_BYTES) >> 20))
}

/// The sheet that the user names, or the only one with anything in it. A hidden one counts only
/// where no other does.
fn choose(
    sheets: &[Sheet],
    mut rows: impl FnMut(usize) -> Result<Rows, Unreadable>,
    context: &Context,
) -> Result<Rows, Unreadable> {
    let (flag, names) = (
        &format!("{}sheet", context.flags),
        Vec::from_iter(sheets.iter().map(|sheet| sheet.name.clone())),
    );
    let mut chosen = None;
    if let Some(wanted) = &context.options.sheet {
        let missing =
            format!("{flag} {} is not among the sheets: {}", quote(wanted), listing(&names));
        let at = pick(wanted, &names).ok_or_else(|| Unreadable::new(missing))?;
        chosen = Some((at, rows(at)?));
    }
    for is_hidden in [false, true] {
        let is_open = chosen.is_none();
        for at in (0..sheets.len()).filter(|at| is_open && sheets[*at].is_hidden == is_hidden) {
            let rows = rows(at)?;
            if !rows.records.is_empty() && chosen.replace((at, rows)).is_some() {
                let cause =
                    format!("the sheet is ambiguous; choose with {flag} from {}", listing(&names));
                return Err(Unreadable::new(cause));
            }
        }
    }
    let (at, rows) = chosen.ok_or_else(|| Unreadable::new("the workbook is empty"))?;
    context.notes.tell(format!("reading sheet {}", quote(&names[at])));
    let hidden =
        Vec::from_iter(sheets.iter().filter(|sheet| sheet.is_hidden).map(|sheet| &sheet.name));
    if !hidden.is_empty() && context.options.sheet.is_none() {
        context
            .notes
            .warn(format!("the workbook has hidden sheets, {}; see {flag}", listing(hidden)));
    }
    Ok(rows)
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
