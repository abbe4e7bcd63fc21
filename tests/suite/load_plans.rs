//! The plan for the saw or the dock, in the terminal, as a workbook and as a page.

use std::fs;

use calamine::{Data, Reader, Xlsx};
use tempfile::tempdir;

use crate::support::{output, run};

#[test]
fn identical_bins_are_one_pattern_with_what_is_left_after_the_last_cut() {
    let scratch = tempdir().unwrap();
    let cuts = "part,length (in),qty\nrail,47 1/2,6\nstub,20,1\n";
    fs::write(scratch.path().join("cuts.csv"), cuts).unwrap();
    let plan =
        output(scratch.path(), "pack cuts.csv -c 8ft --kerf 1/8 --trim 1/2 --format plan", "");
    let expected = "\
7 items in 4 bins: proven optimal
Kerf 1/8 in
Trim 1/2 in

Stock
  4 × 96 in: waste 79 in (20.6%)

Bins 1–3: 3 × 96 in; left over 1/4 in
  2 × 47 1/2 in  rail

Bin 4: 96 in; left over 75 3/8 in
  1 ×     20 in  stub
";
    assert_eq!(plan, expected);
}

#[test]
fn a_number_after_a_hash_is_dropped_only_where_it_counts_copies() {
    let scratch = tempdir().unwrap();
    let plan = output(
        scratch.path(),
        "pack - -c 9 --format plan",
        "id,size\nPO#41,1\nPO#42,1\nx,2\nx,2\n",
    );
    assert!(
        ["1 × 1  PO#41\n", "1 × 1  PO#42\n", "2 × 2  x\n"].iter().all(|line| plan.contains(line)),
        "{plan}"
    );
}

#[test]
fn a_description_names_the_pieces_and_gives_their_ids() {
    let scratch = tempdir().unwrap();
    fs::write(scratch.path().join("liste.csv"), "Teil;Länge;Stück\nPfosten;4;2\n").unwrap();
    assert!(
        output(scratch.path(), "pack liste.csv -c 9 --format plan", "").contains("2 × 4  Pfosten")
    );
    assert!(
        output(scratch.path(), "pack liste.csv -c 9 --format csv", "").contains("1,Pfosten#2,4")
    );
}

#[test]
fn users_text_stays_text_and_the_workbook_adds_up() {
    let scratch = tempdir().unwrap();
    let (here, formula, tag) = (scratch.path(), "=1+1", "<img/src=x>");
    let list = format!("id,size,qty,{tag}\n{formula},4,4,{tag}\n\u{1b}[2J,3,1,@x\n");
    let flags = format!("--bin-type {tag}=10,cost=2.5 --group-by {tag} --journal j");
    let text =
        output(here, &format!("pack - {flags} --format plan --plan a.xlsx --plan a.html"), &list);
    assert!(!text.contains('\u{1b}') && text.contains("cost 7.5"), "{text}");
    let page = fs::read_to_string(here.join("a.html")).unwrap();
    assert!(!page.contains("<img") && page.contains("&lt;img/src=x&gt;"));

    output(here, "replay j --format jsonl --plan b.xlsx", "");
    for name in ["a.xlsx", "b.xlsx"] {
        let mut workbook: Xlsx<_> = calamine::open_workbook(here.join(name)).unwrap();
        assert!(workbook.worksheet_formula("Plan").unwrap().is_empty());
        let plan = workbook.worksheet_range("Plan").unwrap();
        let row = plan.rows().find(|row| row[4] == Data::String(formula.into())).unwrap();
        assert_eq!(
            [&row[1], &row[3], &row[5], &row[7]],
            [2.0, 2.0, 4.0, 2.0].map(Data::Float).each_ref()
        );
        let stock = workbook.worksheet_range("Stock").unwrap();
        let total = stock.rows().find(|row| row[0] == Data::String("In all".into())).unwrap();
        assert_eq!(total[1..4], [3.0, 7.5, 11.0].map(Data::Float));
    }
}

#[test]
fn a_plan_is_not_written_over_its_input_or_to_an_unknown_kind_of_file() {
    let scratch = tempdir().unwrap();
    output(scratch.path(), "pack - -c 9 --plan a.xlsx", "4\n");
    for (arguments, message) in
        [("a.xlsx --plan ./a.xlsx", "is an input"), ("- --plan a.pdf", ".xlsx or .html")]
    {
        let finished = run(scratch.path(), &format!("pack {arguments} -c 9"), "");
        assert!(finished.status == 2 && finished.err.contains(message), "{}", finished.err);
    }
}
