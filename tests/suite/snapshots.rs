//! The fixtures' packings, and the way from an incident to a regression test.

use restow::snapshot::{self, Fixture};
use restow::{Command, Journal};

use crate::support::{fixture, json_lines, orders, output};

fn assert_snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn the_fixtures_pack_as_they_did() {
    for (name, arguments) in [
        ("pallet-day", "pallet-day.jsonl --capacity 24000"),
        ("parcel-lane", "parcel-lane.csv --capacity 120 --max-items 10 --migration 0.25"),
        ("parcel-lane-afptas", "parcel-lane.csv --capacity 120 --policy afptas --epsilon 0.25"),
        ("depot-day", "depot-day.jsonl"),
        ("cut-list", "cut-list.csv --capacity 6000 --kerf 4 --migration 0 --rebalance"),
    ] {
        let scratch = tempfile::tempdir().unwrap();
        let (file, _) = arguments.split_once(' ').unwrap_or((arguments, ""));
        std::fs::copy(fixture(file), scratch.path().join(file)).unwrap();
        let text = output(scratch.path(), &format!("pack {arguments} --journal journal"), "");
        let journal = Journal::open(scratch.path().join("journal")).unwrap();
        assert_snapshot(name, &snapshot::packing(&journal.state().unwrap()));
        if name.ends_with("-day") {
            assert_snapshot(&format!("{name}-text"), &text);
            assert_snapshot(
                &format!("{name}-steps"),
                &snapshot::steps(&journal.steps().collect::<Result<Vec<_>, _>>().unwrap()),
            );
        }
    }
}

#[test]
fn a_cut_list_with_two_profiles_and_a_rack_gives_the_plan_that_it_did() {
    let arguments = "pack window-cuts.csv -c 6m --kerf 4 --group-by Profile --stock rack.csv --rebalance --format plan";
    assert_snapshot("window-cuts-plan", &output(&fixture(""), arguments, ""));
}

#[test]
fn a_week_at_a_dock_goes_as_it_did() {
    let run = crate::dock::week().1.run().unwrap();
    assert_snapshot("dock-week-waves", &snapshot::waves(&run));
    assert_snapshot("dock-week-loads", &snapshot::loads(&run));
}

#[test]
fn orders_with_dates_give_the_plan_for_each_day_that_they_did() {
    let arguments = "pack due-orders.csv --bin-type own=26,cost=380,stock=1 --bin-type hired=26,cost=640 --by-day --format plan";
    assert_snapshot("due-orders-plan", &output(&fixture(""), arguments, ""));
}

#[test]
fn whole_orders_give_the_plan_by_stop_that_they_did() {
    let arguments = "pack open-orders.csv --stock fleet.csv --max-values Stop=3 --stop-order Drop --format plan";
    assert_snapshot("open-orders-plan", &output(&fixture(""), arguments, ""));
}

/// As `docs/snapshot-testing.md` describes it.
#[test]
fn an_incident_at_a_dock_becomes_a_regression_test() {
    let text = std::fs::read_to_string(fixture("dock-export.jsonl")).unwrap();
    let run = Fixture::parse(&text).unwrap().run().unwrap();
    assert_eq!(
        run.check_legal().and(run.check_all_shipped()).and(run.check_cost_at_most(2_300)),
        Ok(())
    );
    assert_snapshot("dock-export", &(snapshot::waves(&run) + &snapshot::loads(&run)));
}

#[test]
fn an_export_gives_every_step_and_bin_that_its_journal_has() {
    let scratch = tempfile::tempdir().unwrap();
    let odd = [
        Command::arrive("a \"b\"\u{1b}", 7),
        Command::pin("o0"),
        Command::seal(1),
        Command::rebalance(Some(3)),
    ];
    let production = [&orders(3), &odd[..], &orders(40)[5..]].concat();
    output(
        scratch.path(),
        "pack - --capacity 100 --kerf 1 --journal lane-7",
        &json_lines(&production),
    );

    let exported = output(scratch.path(), "export lane-7 --to 12", "");
    let run = Fixture::parse(&exported).unwrap().run().unwrap();
    assert_snapshot("incident", &(snapshot::steps(&run.steps) + &snapshot::packing(&run.state)));

    assert_eq!(
        run.state,
        Journal::open(scratch.path().join("lane-7")).unwrap().state_at(12).unwrap()
    );
    assert_eq!(Fixture::parse(&exported).unwrap().to_string(), exported);
    assert_eq!(
        output(scratch.path(), "pack -", &exported),
        output(scratch.path(), "replay lane-7 --to 12", "")
    );
}
