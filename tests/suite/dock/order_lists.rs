//! Orders from a spreadsheet: whole by default, in step with a journal, and listed by stop.

use std::fs;
use std::path::Path;

use restow::snapshot::Fixture;
use restow::{Command, Journal, Pool, Rule, State};
use tempfile::tempdir;

use crate::support::{Finished, output, run};

const FLEET: &str = "--bin-type truck=10,cost=100";

fn pack(here: &Path, table: &str, flags: &str) -> Finished {
    fs::write(here.join("in.csv"), table).unwrap();
    run(here, format!("pack in.csv {flags}").trim(), "")
}

#[test]
fn with_a_fleet_orders_are_whole_unless_a_flag_says_otherwise() {
    let scratch = tempdir().unwrap();
    let bins = |table: &str, flags: &str| {
        let done = pack(scratch.path(), table, &format!("{flags} --format json"));
        let state: State = serde_json::from_str(&done.out).map_err(|_| done.err.clone())?;
        assert_eq!(
            done.err.contains("stays in one bin"),
            state.statistics.bins == 3 && !flags.contains("--keep")
        );
        Ok::<_, String>(state.statistics.bins)
    };
    let counted = |heading: &str| format!("{heading},Weight,Qty\nA,1,6\nB,1,6\nC,1,6\n");
    let repeated = |heading: &str| format!("{heading},Weight\nA,3\nB,3\nC,3\nA,3\nB,3\nC,3\n");
    for heading in ["Order", "Sales Order", "Nº Pedido", "PO number"] {
        assert_eq!(
            [bins(&counted(heading), FLEET), bins(&repeated(heading), FLEET)],
            [Ok(3), Ok(3)],
            "{heading}"
        );
    }
    assert_eq!(bins(&counted("Order"), &format!("{FLEET} --keep-together none")), Ok(2));
    assert_eq!(bins(&counted("Kit"), "-c 10 --keep-together Kit"), Ok(3));
    assert_eq!(bins(&counted("SKU"), FLEET), Ok(2));
    assert_eq!(bins(&counted("Order").replace("Weight", "Length"), FLEET), Ok(2));
    let large = pack(
        scratch.path(),
        "Order,Weight each,Qty\nA,1,2505\n",
        &format!("{FLEET} --format jsonl"),
    );
    assert_eq!(large.out.matches(r#""op":"transaction""#).count(), 3);
    let unknown = repeated("Beleg no");
    assert!(bins(&unknown, FLEET).unwrap_err().contains("--keep-together none"));
}

#[test]
fn a_sync_says_what_it_did_and_its_ids_do_not_depend_on_the_rows() {
    let scratch = tempdir().unwrap();
    let here = scratch.path();
    let sync = |rows: &str| {
        let done = pack(
            here,
            &format!("Order,Weight each,Qty\n{rows}"),
            &format!("{FLEET} --journal j --sync"),
        );
        let said = done
            .err
            .lines()
            .filter(|line| !line.contains("taking") && !line.contains("stays in one bin"));
        Vec::from_iter(said.map(|line| line.trim_start_matches("restow: "))).join("; ")
    };
    assert_eq!(sync("A,3,2\nB,9,1\nA,1,1\n"), "added 4 items: A#2, A#3, B, A#1");
    assert_eq!(sync("A,1,1\nB,9,1\nA,3,2\n"), "the journal was in step already");
    assert_eq!(
        sync("A,1,1\nB,4,2\nA,3,1\n"),
        "added 1 item: B#2; changed 1 item: B; removed 1 item: A#3"
    );

    let pool = Pool::resume(here.join("j")).unwrap();
    pool.submit(Command::dispatch(pool.group("B").wait().unwrap().unwrap().bins[0]))
        .wait()
        .unwrap();
    drop(pool);
    assert_eq!(
        sync("B,4,3\nA,3,1\nA,1,1\n"),
        "added 1 item: B#3; passed over 2 items that had shipped: B, B#2"
    );
    // The host has caught up, and lists only what is left of the order.
    assert_eq!(sync("B,4,1\nA,3,1\nA,1,1\n"), "the journal was in step already");

    assert!(sync("A,1,1\nC,11,1\n").starts_with(r#"in.csv, line 3: item "C" has size 11"#));
    assert!(sync("A,1,1\n,1,1\n").contains("line 3: a sync needs an id in each row"));
    assert!(sync("A,1,40\n").starts_with("added 38 items"));
    assert!(sync("A,1,1\n").ends_with("set max_departures to 39 with --max-departures"));
    assert_eq!(Journal::open(here.join("j")).unwrap().verify().unwrap().steps, 8);
}

#[test]
fn a_list_is_read_by_the_rules_in_force_which_a_pruned_export_has_too() {
    let scratch = tempdir().unwrap();
    let (here, table) = (scratch.path(), "id,Kit,size\na,x,6\nb,y,3\nc,y,3\n");
    assert_eq!(pack(here, table, "-c 10 --journal j --sync").status, 0);
    let refused = pack(here, table, "--journal j --sync --keep-together Kit").err;
    let rules = Command::from_json(&refused[refused.find('{').unwrap()..]).unwrap();
    assert_eq!(rules, Command::rules([Rule::together("Kit")]));

    let pool = Pool::resume(here.join("j")).unwrap();
    pool.submit(rules).wait().unwrap();
    drop(pool);
    assert!(pack(here, table, "--journal j --sync").err.contains("changed 3 items"));
    assert!(
        pack(here, &table.replace("c,y", "b,y"), "--journal j --sync")
            .err
            .contains(r#"line 4: item "b" is in the list twice"#)
    );
    output(here, "pack - --journal j", &"{\"op\":\"pin\",\"group\":\"y\"}\n".repeat(600));
    output(here, "prune j --keep-steps 0", "");
    let was = Journal::open(here.join("j")).unwrap().state().unwrap();
    let again = Fixture::parse(&output(here, "export j", "")).unwrap().run().unwrap().state;
    assert_eq!((again.packing, again.settings), (was.packing, was.settings));
}
