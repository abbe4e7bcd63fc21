//! An xlsx sheet. calamine gives the values and their formats, and the sheet's XML the rest.

use std::collections::{BTreeMap, HashSet};
use std::io::Cursor;

use calamine::{Xlsx, XlsxError};
use quick_xml::events::Event;

use super::xml::{attribute, is_set, walk};
use super::{MOST_COLUMNS, Rows, shown, unreadable};
use crate::import::cells::{Kind, Record};
use crate::import::question::Unreadable;

/// A row and a column, both from 0.
type Position = (u32, u32);

pub fn rows(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    bytes: &[u8],
    sheet: &str,
) -> Result<Rows, Unreadable> {
    // Cell by cell: a range is dense, and one far cell would ask for gigabytes.
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(Rows::default()),
        cells => cells.map_err(unreadable)?,
    };
    let marks = Marks::of(bytes, sheet)?;
    let (mut rows, mut record) = (Rows::default(), Record::default());
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(unreadable)? {
        let position @ (row, column) = cell.get_position();
        if record.line != u64::from(row) + 1 {
            rows.push(std::mem::replace(&mut record, Record::new(u64::from(row) + 1)))?;
            record.is_hidden = marks.hidden.contains(&row);
        }
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        let format = format.map_or("", |format| &format.format_code);
        match (column as usize, marks.cells.get(&position)) {
            (MOST_COLUMNS.., _) => {}
            (column, Some((kind, text))) => record.push(column, *kind, text, ""),
            (column, None) => {
                shown::push(&mut record, column, &cell.get_value().clone().into(), format)
            }
        }
    }
    rows.push(record)?;
    Ok(Rows { merged: marks.merged, ..rows })
}

#[derive(Default)]
struct Marks {
    hidden: HashSet<u32>,
    merged: Vec<(usize, u64, u64)>,
    /// The formulas without a result, and the numbers with more digits than a float keeps.
    cells: BTreeMap<Position, (Kind, String)>,
}

impl Marks {
    fn of(bytes: &[u8], sheet: &str) -> Result<Marks, Unreadable> {
        let mut marks = Marks::default();
        let Some((part, is_stale)) = locate(bytes, sheet) else { return Ok(marks) };
        let (mut next_row, mut position): (u32, Position) = (0, (0, 0));
        let (mut kind, mut has_formula, mut is_in_value, mut value) =
            (None, false, false, String::new());
        walk(bytes, &part, |event| {
            match event {
                Event::Start(element) => match element.local_name().as_ref() {
                    "row" => {
                        let given = attribute(&element, "r")
                            .and_then(|row| row.parse::<u32>().ok()?.checked_sub(1));
                        position = (given.unwrap_or(next_row), 0);
                        next_row = position.0.saturating_add(1);
                        marks.hidden.extend(is_set(&element, "hidden").then_some(position.0));
                    }
                    "c" => {
                        position.1 = attribute(&element, "r")
                            .and_then(|name| column(&name))
                            .unwrap_or(position.1);
                        (kind, has_formula) = (attribute(&element, "t"), false);
                        value.clear();
                    }
                    "mergeCell" => {
                        marks.merged.extend(attribute(&element, "ref").as_deref().and_then(merged))
                    }
                    "f" => has_formula = true,
                    "v" => is_in_value = true,
                    _ => {}
                },
                Event::Text(text) if is_in_value => value.push_str(&text),
                Event::End(element) if element.local_name().as_ref() == "c" => {
                    let is_number = kind.as_deref().is_none_or(|kind| kind == "n");
                    // A program that writes formulas leaves them 0, and asks for a calculation.
                    if is_number && has_formula && (value.is_empty() || is_stale && value == "0") {
                        marks.cells.insert(position, (Kind::Uncalculated, "formula".into()));
                    } else if is_number
                        && value.len() > 15
                        && value.bytes().all(|byte| byte.is_ascii_digit())
                    {
                        marks.cells.insert(position, (Kind::Number, value.clone()));
                    }
                    position.1 = position.1.saturating_add(1);
                }
                Event::End(_) => is_in_value = false,
                _ => {}
            }
            Ok(())
        })?;
        Ok(marks)
    }
}

/// The first column and the lines of a range such as `B2:B5`.
fn merged(range: &str) -> Option<(usize, u64, u64)> {
    let line = |name: &str| name.trim_start_matches(char::is_alphabetic).parse().ok();
    let (first, last) = range.split_once(':')?;
    Some((column(first)? as usize, line(first)?, line(last)?))
}

/// The column of a cell such as `AB12`.
fn column(name: &str) -> Option<u32> {
    let mut letters = name.bytes().take_while(u8::is_ascii_uppercase);
    let number = letters.try_fold(0u32, |number, letter| {
        number.checked_mul(26)?.checked_add(u32::from(letter - b'@'))
    });
    number?.checked_sub(1)
}

/// The sheet's part, and whether the workbook asks to be calculated when it is opened.
fn locate(bytes: &[u8], sheet: &str) -> Option<(String, bool)> {
    let (mut relation, mut target, mut is_stale) = (None, None, false);
    for part in ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"] {
        let walked = walk(bytes, part, |event| {
            let Event::Start(element) = event else { return Ok(()) };
            match element.local_name().as_ref() {
                "sheet" if attribute(&element, "name").as_deref() == Some(sheet) => {
                    relation = attribute(&element, "id")
                }
                "calcPr" => is_stale = is_set(&element, "fullCalcOnLoad"),
                "Relationship" if attribute(&element, "Id") == relation => {
                    target = attribute(&element, "Target")
                }
                _ => {}
            }
            Ok(())
        });
        walked.ok()?;
    }
    let target = target?;
    let part = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), String::from);
    super::xml::archive(bytes).ok()?.index_for_name(&part).map(|_| (part, is_stale))
}
