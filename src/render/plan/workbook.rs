//! The load plan as xlsx. Users' text is only ever written as a string, which no program runs.

use rust_xlsxwriter::{Format, FormatBorder, Workbook, Worksheet, XlsxError};

use super::{LoadPlan, rounded};

enum Cell {
    Text(String),
    Number(f64),
    /// In the dimension with this index.
    Size(usize, f64),
    Share(f64),
    Empty,
}

pub fn bytes(plan: &LoadPlan<'_>) -> Result<Vec<u8>, String> {
    let mut workbook = Workbook::new();
    let written =
        bins(workbook.add_worksheet(), plan).and_then(|()| stock(workbook.add_worksheet(), plan));
    let written = written.and_then(|()| totals(&mut workbook, plan));
    let written = written.and_then(|()| appendices(&mut workbook, plan));
    written.and_then(|()| workbook.save_to_buffer()).map_err(|error| error.to_string())
}

fn text(text: impl Into<String>) -> Cell {
    Cell::Text(text.into())
}

fn sizes(amounts: &[f64]) -> impl Iterator<Item = Cell> + '_ {
    amounts.iter().enumerate().map(|(at, amount)| Cell::Size(at, *amount))
}

/// One heading for each dimension.
fn headings<'a>(plan: &'a LoadPlan<'_>, start: &'a str) -> impl Iterator<Item = Cell> + 'a {
    plan.dimensions.iter().map(move |dimension| text(format!("{start}{}", dimension.name)))
}

/// A row for each kind of piece in each pattern.
fn bins(sheet: &mut Worksheet, plan: &LoadPlan<'_>) -> Result<(), XlsxError> {
    let pieces = plan.patterns.iter().flat_map(|pattern| &pattern.pieces);
    let labels =
        std::collections::BTreeSet::from_iter(pieces.flat_map(|(piece, _)| piece.labels.keys()));
    let is_timed = plan.patterns.iter().any(|pattern| pattern.leaves.is_some());
    let header = (is_timed.then(|| text("Leaves")).into_iter())
        .chain(["Bins", "Times", "Type", "Pieces in each", "Item"].map(text))
        .chain(headings(plan, ""))
        .chain(labels.iter().map(|label| text(*label)))
        .chain(headings(plan, "Left over: "));
    let mut writer = Writer::new(sheet.set_name("Plan")?, plan, header.collect())?;
    for pattern in &plan.patterns {
        for (at, (piece, copies)) in pattern.pieces.iter().enumerate() {
            let name = plan.bin_name(pattern.bin_type, &pattern.capacity);
            let times = if at == 0 { Cell::Number(pattern.bins as f64) } else { Cell::Empty };
            let leaves = pattern.leaves.map_or(Cell::Empty, |time| text(plan.time(time)));
            let mut row = Vec::from_iter(is_timed.then_some(leaves));
            row.extend([
                text(pattern.numbers()),
                times,
                text(name),
                Cell::Number(*copies as f64),
                text(piece.name),
            ]);
            row.extend(sizes(&piece.sizes()));
            row.extend(
                labels.iter().map(|label| piece.labels.get(*label).map_or(Cell::Empty, text)),
            );
            row.extend(sizes(&pattern.left).filter(|_| at == 0));
            let format = if at == 0 {
                Format::new().set_border_top(FormatBorder::Thin)
            } else {
                Format::new()
            };
            writer.row(row, &format)?;
        }
    }
    writer.sheet.autofit();
    Ok(())
}

fn stock(sheet: &mut Worksheet, plan: &LoadPlan<'_>) -> Result<(), XlsxError> {
    let header = (["Type", "Bins"].map(text).into_iter())
        .chain(plan.has_costs.then(|| text("Cost")))
        .chain(headings(plan, "Waste: "))
        .chain(headings(plan, "Share wasted: "));
    let mut writer = Writer::new(sheet.set_name("Stock")?, plan, header.collect())?;
    for (name, purchase) in plan.stock_list() {
        let format = if name.is_none() { Format::new().set_bold() } else { Format::new() };
        let mut row =
            vec![text(name.unwrap_or("In all".into())), Cell::Number(purchase.bins as f64)];
        row.extend(plan.has_costs.then_some(Cell::Number(purchase.cost)));
        row.extend(sizes(&purchase.waste));
        let shares = purchase.waste.iter().zip(&purchase.holds);
        row.extend(shares.map(|(waste, holds)| Cell::Share(waste / holds.max(f64::MIN_POSITIVE))));
        writer.row(row, &format)?;
    }
    writer.sheet.autofit();
    writer.next += 1;
    let remarks = [plan.origin.title.clone(), plan.headline()].into_iter().chain(plan.conditions());
    remarks.into_iter().try_for_each(|remark| writer.row(vec![text(remark)], &Format::new()))
}

/// Adds a sheet for the stops and the orders, if there are any. Among the pieces, they would spoil a sum.
fn totals(workbook: &mut Workbook, plan: &LoadPlan<'_>) -> Result<(), XlsxError> {
    let mut sections = plan
        .patterns
        .iter()
        .flat_map(|pattern| pattern.sections.iter().map(move |own| (pattern, own)))
        .peekable();
    if sections.peek().is_none() {
        return Ok(());
    }
    let header = ["Bins", "Stop or order", "Items"].map(text).into_iter().chain(headings(plan, ""));
    let mut writer =
        Writer::new(workbook.add_worksheet().set_name("Totals")?, plan, header.collect())?;
    for (pattern, section) in sections {
        let row =
            [text(pattern.numbers()), text(&section.name), Cell::Number(section.items as f64)];
        let format =
            if section.depth == 0 { Format::new().set_bold() } else { Format::new().set_indent(1) };
        writer.row(row.into_iter().chain(sizes(&section.load)).collect(), &format)?;
    }
    writer.sheet.autofit();
    Ok(())
}

/// Adds a sheet for each of the plan's appendices.
fn appendices(workbook: &mut Workbook, plan: &LoadPlan<'_>) -> Result<(), XlsxError> {
    for (heading, rows) in plan.appendices() {
        let sheet = workbook.add_worksheet().set_name(heading)?;
        let mut writer = Writer::new(sheet, plan, vec![text("Item"), text("About")])?;
        (rows.into_iter())
            .try_for_each(|(id, about)| writer.row(vec![text(id), text(about)], &Format::new()))?;
        writer.sheet.autofit();
    }
    Ok(())
}

struct Writer<'a> {
    sheet: &'a mut Worksheet,
    plan: &'a LoadPlan<'a>,
    next: u32,
}

impl<'a> Writer<'a> {
    fn new(
        sheet: &'a mut Worksheet,
        plan: &'a LoadPlan<'a>,
        header: Vec<Cell>,
    ) -> Result<Writer<'a>, XlsxError> {
        sheet.set_freeze_panes(1, 0)?.set_repeat_rows(0, 0)?.set_print_fit_to_pages(1, 0);
        let mut writer = Writer { sheet, plan, next: 0 };
        writer.row(header, &Format::new().set_bold())?;
        Ok(writer)
    }

    fn row(&mut self, cells: Vec<Cell>, format: &Format) -> Result<(), XlsxError> {
        let (sheet, row) = (&mut *self.sheet, self.next);
        let as_number = |code: &str| format.clone().set_num_format(code);
        for (cell, column) in cells.into_iter().zip(0..) {
            match cell {
                Cell::Text(text) => {
                    sheet.write_string_with_format(row, column, text, &as_number("@"))
                }
                Cell::Size(at, size) if self.plan.dimensions[at].has_fractions => {
                    sheet.write_number_with_format(row, column, size, &as_number("# ???/???"))
                }
                Cell::Number(number) | Cell::Size(_, number) => {
                    sheet.write_number_with_format(row, column, rounded(number), format)
                }
                Cell::Share(share) => {
                    sheet.write_number_with_format(row, column, share, &as_number("0.0%"))
                }
                Cell::Empty => sheet.write_blank(row, column, format),
            }?;
        }
        self.next += 1;
        Ok(())
    }
}
