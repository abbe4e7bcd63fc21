//! What a workbook holds beside its values.

use std::io::{Cursor, Write};

use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet, XlsxError};

use super::assert_cases;

type Written<'a> = Result<&'a mut Worksheet, XlsxError>;

/// Two items, `a` of 4 and `b` of 5, with a change.
fn xlsx(change: fn(&mut Worksheet) -> Written<'_>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_column(0, 0, ["id", "a", "b"]).unwrap().write(0, 1, "weight").unwrap();
    change(sheet.write_column(1, 1, [4, 5]).unwrap()).unwrap();
    workbook.save_to_buffer().unwrap()
}

fn shown_as(code: &str) -> Format {
    Format::new().set_num_format(code)
}

#[test]
fn xlsx_formulas_hidden_rows_and_formats() {
    let hidden = xlsx(|sheet| sheet.set_row_hidden(1));
    let date = ExcelDateTime::from_ymd(2026, 3, 4).unwrap();
    assert_cases(&[
        (
            xlsx(|sheet| sheet.write(2, 1, Formula::new("B2*2"))),
            "",
            "stop Some(3): …never calculated…",
        ),
        (xlsx(|sheet| sheet.write(2, 1, Formula::new("B2*2").set_result("8"))), "", "a=4 b=8"),
        (xlsx(|sheet| sheet.write(2, 5, Formula::new("B2*2"))), "", "a=4 b=5"),
        (hidden.clone(), "", "ask --hidden skip | --hidden keep"),
        (hidden.clone(), "--hidden skip", "b=5"),
        (hidden, "--hidden keep", "a=4 b=5"),
        (
            xlsx(|sheet| sheet.write_with_format(2, 1, 1.5, &shown_as("0.0 \"t\""))),
            "--unit kg",
            "a=4 b=1500",
        ),
        (
            xlsx(|sheet| sheet.write_with_format(1, 0, 42, &shown_as("\"SO-\"00000"))),
            "",
            "SO-00042=4 b=5",
        ),
        (
            xlsx(|sheet| {
                let format = shown_as(r#"[>=1000]0.0," t";0" kg""#);
                sheet.write_with_format(1, 1, 20, &format)?.write_with_format(2, 1, 1540, &format)
            }),
            "--unit kg",
            "a=20 b=1540",
        ),
        (xlsx(|sheet| sheet.write(1, 0, 1_234_567_890_123_457_u64)), "", "1234567890123457=4 b=5"),
        (xlsx(|sheet| sheet.write(1_000_000, 900, "x")), "", "a=4 b=5"),
        (
            xlsx(|sheet| sheet.merge_range(1, 2, 2, 2, "oak", &Format::new())?.write(0, 2, "wood")),
            "--group-by wood",
            "a=4 b=5 by wood",
        ),
        (
            xlsx(|sheet| sheet.merge_range(1, 1, 2, 1, "9", &Format::new())),
            "",
            "a=9 line 3: …merged with that of the row above",
        ),
    ]);
    let with_date = |column: u16, code: &str| {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet().write_row(0, 0, ["id", "length"]).unwrap();
        sheet
            .write_row(1, 0, [7, 4])
            .unwrap()
            .write_with_format(1, column, &date, &shown_as(code))
            .unwrap();
        workbook.save_to_buffer().unwrap()
    };
    assert_cases(&[
        (with_date(0, "dd.mm.yyyy"), "", "04.03.2026=4"),
        (with_date(1, "m/d"), "", "line 2: size \"3/4\" is a date…"),
    ]);
}

#[test]
fn a_hidden_sheet_is_no_rival() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "size").unwrap().write(1, 0, 4).unwrap();
    workbook.add_worksheet().set_name("Lists").unwrap().set_hidden(true).write(0, 0, 9).unwrap();
    let bytes = workbook.save_to_buffer().unwrap();
    assert_cases(&[(&bytes, "", "item-1=4"), (&bytes, "--sheet lists", "item-1=9")]);
}

/// A header, and then these rows.
fn ods(rows: &str) -> Vec<u8> {
    let header = "<table-row><table-cell><p>id</p></table-cell><table-cell><p>weight</p></table-cell></table-row>";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    write!(zip, r#"<spreadsheet><table name="S">{header}{rows}</table></spreadsheet>"#).unwrap();
    zip.finish().unwrap().into_inner()
}

#[test]
fn ods_repeats_formulas_hidden_rows_and_formats() {
    let number = |value: &str, text: &str| {
        format!(r#"<table-cell value-type="float" value="{value}"><p>{text}</p></table-cell>"#)
    };
    let row =
        |attributes: &str, cells: &str| format!("<table-row {attributes}>{cells}</table-row>");
    let item = number("7", "007") + &number("1.5", "1,5 t");
    let remark = "<table-cell><annotation><p>why?</p></annotation><p>a<s/>&amp;b</p></table-cell>";
    let drawing = "<table-cell><draw:rect><p>why?</p></draw:rect><p>a</p></table-cell>";
    let far = row(
        r#"number-rows-repeated="1000000""#,
        r#"<table-cell number-columns-repeated="16384"/>"#,
    ) + &row(
        "",
        r#"<table-cell number-columns-repeated="900"/><table-cell><p>x</p></table-cell>"#,
    );
    assert_cases(&[
        (ods(&row(r#"number-rows-repeated="2""#, &item)), "--unit kg", "007=1500 007#2=1500"),
        (ods(&row("", &(remark.to_owned() + &number("4", "4")))), "", "a &b=4"),
        (ods(&row("", &(drawing.to_owned() + &number("1540", "1,5 t")))), "--unit kg", "a=1540"),
        (ods(&row(r#"visibility="filter""#, &item)), "", "ask --hidden skip | --hidden keep"),
        (
            ods(&row("", r#"<table-cell/><table-cell formula="of:=1+1"/>"#)),
            "",
            "stop …never calculated…",
        ),
        (ods(&(row("", &item) + &far)), "--unit t", "007=1.5"),
        (
            ods(&(row(
                "",
                &(r#"<table-cell number-rows-spanned="2"><p>a</p></table-cell>"#.to_owned()
                    + &number("4", "4")),
            ) + &row("", &("<covered-table-cell/>".to_owned() + &number("5", "5"))))),
            "",
            "a=4 a#2=5",
        ),
        (ods(&row(r#"number-rows-repeated="4000000000""#, &item)), "", "stop …limit…"),
    ]);
}
