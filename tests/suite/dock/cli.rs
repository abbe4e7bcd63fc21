//! A dock on the command line: spreadsheets with dates, and the commands on its journal.

use std::fs;

use restow::snapshot::Fixture;
use restow::{Command, Journal, Pool, State};
use serde_json::Value;
use tempfile::tempdir;

use super::week;
use crate::support::{fixture, output, run};

/// The due times that a column of these cells gives, or the message.
fn dues(cells: &[&str], flags: &str) -> Result<Vec<String>, String> {
    let scratch = tempdir().unwrap();
    let rows = String::from_iter(cells.iter().zip(0..).map(|(cell, n)| format!("o{n};1;{cell}\n")));
    fs::write(scratch.path().join("in.csv"), format!("id;size;when\n{rows}")).unwrap();
    let done = run(
        scratch.path(),
        &format!("pack in.csv -c 99 --due-column when --format json{flags}"),
        "",
    );
    let state: State = serde_json::from_str(&done.out).map_err(|_| done.err)?;
    Ok(state.packing[0]
        .items
        .iter()
        .map(|item| item.attributes.due.as_ref().map_or("none".into(), ToString::to_string))
        .collect())
}

#[test]
fn dates_are_read_as_people_write_them() {
    let written = [
        "2026-03-02",
        "2026/3/2",
        "20260302",
        "02.03.2026",
        "2.3.26",
        "2 Mar 2026",
        "02-MAR-26",
        "March 2nd, 2026",
        "Mon 2 March 2026",
        "Montag, 2. März 2026",
        "2 de marzo de 2026",
        "lun. 2 mars 2026",
        "2026年3月2日",
    ];
    assert_eq!(dues(&written, ""), Ok(vec!["2026-03-02T00:00:00Z".into(); written.len()]));
    let timed = [
        "2026-03-02 14:30",
        "2 Mar 2026 2:30 PM",
        "02.03.2026 14:30:00 Uhr",
        "2026-03-02T14:30:00Z",
    ];
    assert!(dues(&timed, "").unwrap_err().contains("--zone Z"));
    assert_eq!(dues(&timed, " --zone Z"), Ok(vec!["2026-03-02T14:30:00Z".into(); timed.len()]));
    assert_eq!(dues(&timed, " --by-day"), Ok(vec!["2026-03-02T00:00:00Z".into(); timed.len()]));
    assert_eq!(
        dues(&["2026-03-02T14:30:00+01:00", ""], "").unwrap(),
        ["2026-03-02T14:30:00+01:00", "none"]
    );
    assert_eq!(dues(&["3", "14"], "").unwrap(), ["3", "14"]);
    for cell in [
        "2 March",
        "31/02/2026",
        "soon",
        "2026-03-02 25:00",
        "2 Smarch 2026",
        "2026-03-02 14:30 EST",
    ] {
        let message = dues(&[cell], "").unwrap_err();
        assert!(
            message.contains("line 2: ") && message.contains(&format!("{cell:?}")),
            "{message}"
        );
    }
}

#[test]
fn a_date_that_could_be_read_two_ways_stops_the_run_and_names_the_flag() {
    let first =
        |cells: &[&str], flags: &str| dues(cells, flags).map(|dues| dues[0][..10].to_owned());
    let message = first(&["03/04/2026", "05/05/2026"], " --skip-invalid").unwrap_err();
    assert!(
        message.contains("2026-04-03 or 2026-03-04?") && message.contains("--date-order mdy"),
        "{message}"
    );
    for (cells, flags, day) in [
        (&["03/04/2026"][..], " --date-order dmy", "2026-04-03"),
        (&["03/04/2026"], " --date-order mdy", "2026-03-04"),
        (&["26/04/03"], " --date-order ymd", "2026-04-03"),
        (&["03/04/2026", "13/04/2026"], "", "2026-04-03"),
        (&["3-4-26", "4-13-26"], "", "2026-03-04"),
        (&["05/05/2026"], "", "2026-05-05"),
    ] {
        assert_eq!(first(cells, flags).as_deref(), Ok(day));
    }
    assert!(first(&["13/04/2026", "04/13/2026"], "").unwrap_err().contains("--date-order"));
    assert!(
        first(&["2026-04-13", "46000"], "").unwrap_err().contains("both dates and bare numbers")
    );
}

#[test]
fn a_workbooks_dates_are_never_in_doubt() {
    use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
    let (scratch, mut workbook) = (tempdir().unwrap(), Workbook::new());
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["Size", "Due"]).unwrap();
    for (format, row) in ["mm/dd/yyyy", "d-mmm"].into_iter().zip(1..) {
        let (date, format) =
            (ExcelDateTime::from_ymd(2026, 3, 4).unwrap(), Format::new().set_num_format(format));
        sheet.write(row, 0, 1).unwrap().write_datetime_with_format(row, 1, date, &format).unwrap();
    }
    workbook.save(scratch.path().join("in.xlsx")).unwrap();
    let list = output(scratch.path(), "pack in.xlsx -c 9 --by-day --format csv", "");
    assert_eq!(list, "bin,id,size,leaves\n1,item-1,1,2026-03-04\n1,item-2,1,2026-03-04\n");
}

#[test]
fn a_plan_by_day_has_the_stock_on_each_day_and_unused_dates_change_nothing() {
    let orders =
        "pack due-orders.csv --bin-type own=26,cost=380,stock=1 --bin-type hired=26,cost=640";
    let state: Value = serde_json::from_str(&output(
        &fixture(""),
        &format!("{orders} --by-day --format json"),
        "",
    ))
    .unwrap();
    let bins = state["packing"].as_array().unwrap();
    assert!(
        bins.iter()
            .filter(|bin| bin["type"].as_str().unwrap().starts_with("own on 2026-03-1"))
            .count()
            >= 3
    );
    assert!(
        bins.iter().all(|bin| bin["window"]["ready"].as_str() <= bin["window"]["due"].as_str())
    );
    assert!(run(&fixture(""), orders, "").err.contains("--by-day"));
    let text = output(&fixture(""), &format!("{orders} --unused-column Ready"), "");
    assert!(!text.contains("Leaving"), "{text}");
}

#[test]
fn a_weeks_journal_replays_verifies_exports_and_is_compared() {
    let (scratch, (_, week)) = (tempdir().unwrap(), week());
    let here = scratch.path();
    let quote = r#"{"op":"quote","commands":[{"op":"rebalance"}]}"#;
    let outcomes = output(
        here,
        "pack - --journal j --report j.html --format jsonl",
        &format!("{week}{quote}\n"),
    );
    assert!(
        outcomes
            .lines()
            .take(week.commands.len())
            .eq(output(here, "replay j --format jsonl", "").lines())
    );
    assert!(output(here, "verify j", "").contains("every step was decided again"));
    let exported = Fixture::parse(&output(here, "export j", "")).unwrap();
    assert_eq!(exported.run().unwrap(), week.run().unwrap());

    let row = |flags: &str, name: &str| {
        let compared = output(here, &format!("what-if j{flags}"), "");
        assert!(!compared.contains("refuse"), "{compared}");
        let cells =
            compared.lines().find_map(|line| line.strip_prefix(name)).unwrap().split_whitespace();
        Vec::from_iter(cells.map(|cell| cell.parse::<f64>().unwrap()))
    };
    let (same, tighter) = (row("", "bill"), row(" --max-values stop=1", "bill"));
    assert!(
        same[0] == same[1] && tighter[0] == same[0] && tighter[1] > 1.2 * same[0],
        "{same:?}, {tighter:?}"
    );
}

#[test]
fn the_export_of_a_pruned_dock_starts_with_its_late_waiting_and_released_freight() {
    let scratch = tempdir().unwrap();
    let start = r#"{"settings":{"bin_types":[{"name":"truck","capacity":10,"cost":100}],"migration":0}}
        {"op":"stock","type":"run","add":2,"capacity":10,"cost":10,"leaves":1}
        {"op":"stock","type":"truck","add":0,"cost":120}
        {"op":"arrive","id":"gone","size":10,"due":1}
        {"op":"arrive","id":"late","size":2,"ready":2,"due":2,"move_cost":4}
        {"op":"arrive","id":"waits","size":9,"ready":5,"penalty":3}
        {"op":"release","at":1,"until":3}
        {"op":"arrive","id":"joins","size":2,"ready":9}"#;
    let Fixture { settings, commands, .. } = Fixture::parse(start).unwrap();
    let pool = Pool::open(scratch.path().join("j"), settings).unwrap();
    let idle = vec![Command::pin("waits"); 600];
    pool.submit_batch([commands, idle].concat()).wait().unwrap();
    drop(pool);
    output(scratch.path(), "prune j --keep-steps 0", "");
    let journal = Journal::open(scratch.path().join("j")).unwrap();
    let (mut was, first) = (journal.state().unwrap(), journal.first_seq());
    drop(journal);
    let again =
        Fixture::parse(&output(scratch.path(), "export j", "")).unwrap().run().unwrap().state;
    assert!(first > 600 && was.packing.len() == 2 && was.waiting.len() == 1);
    // An export seals that bin by hand.
    assert!(was.packing[0].released.take().is_some());
    assert_eq!(
        (again.packing, again.waiting, again.statistics.stock),
        (was.packing, was.waiting, was.statistics.stock)
    );
}
