//! `meta`, `history`, `shipments` and the report's waves.

use std::fs;

use restow::past::{Period, Topic};
use restow::{Cause, Code, Command, Effect, Error, Journal, Lookups, Meta, Pool, Settings};
use serde_json::json;

use super::{DOCK, ask, column, journal, more};
use crate::support::{directory_with, files, output, run};

/// Two days, of which the first ends just before midnight in its zone.
const DAYS: [&str; 10] = [
    DOCK,
    "{'op':'arrive','id':'A1','size':6,'due':'2026-03-09T23:30:00-05:00','labels':{'order':'A','stop':'Ely'}}",
    "{'op':'arrive','id':'A2','size':3,'labels':{'order':'A','stop':'York'},'meta':{'by':'edi'}}",
    "{'op':'arrive','id':'B1','size':8,'ready':'2026-03-10T04:45:00Z','due':'2026-03-10T04:50:00Z','penalty':30,'labels':{'order':'B'}}",
    "{'op':'release','at':'2026-03-09T23:30:00-05:00','until':'2026-03-10T05:00:00Z'}",
    "{'op':'dispatch','released':true,'meta':{'at':'2026-03-12T08:00:00Z','by':'=gate()','note':'<b>\\u001b[31m'}}",
    "{'op':'move','group':'B','bin':7,'type':'truck','meta':{'by':'dock-2','note':'tail lift broken'}}",
    "{'op':'dispatch','bin':7,'meta':{'at':'2026-03-10T09:00:00Z'}}",
    "{'op':'arrive','id':'A1','size':1,'labels':{'order':'C'}}",
    "{'op':'depart','group':'C'}",
];

#[test]
fn a_history_says_what_happened_and_who_did_it() {
    let scratch = journal(&DAYS);
    let events = |about: &str, fields: &[&str]| {
        column(&ask(scratch.path(), &format!("history j {about}"))["events"], fields)
    };
    assert_eq!(
        events("B1", &["seq", "event", "cause", "meta/by"]),
        ["3 arrived command", "4 late release", "6 moved by_hand dock-2", "7 shipped command"]
    );
    assert_eq!(events("A1", &["event"]), ["arrived", "shipped", "arrived", "cancelled"]);
    // The id is used again, for another order.
    assert_eq!(
        events("a", &["id", "event"]),
        ["A1 arrived", "A2 arrived", "A1 shipped", "A2 shipped"]
    );
    assert_eq!(
        events("--bin 7", &["id", "event", "type"]),
        ["opened truck", "B1 moved", "B1 shipped truck", "shipped truck"]
    );
    assert!(
        events("--bin 1", &["event", "at"]).contains(&"released 2026-03-09T23:30:00-05:00".into())
    );
    for about in ["Z", "--group A1", "--bin 99"] {
        let unknown = run(scratch.path(), &format!("history j {about}"), "");
        assert!(unknown.status == 2 && unknown.err.contains("is not in the journal"), "{about}");
    }
}

#[test]
fn shipments_go_by_the_day_that_their_time_is_written_with() {
    let scratch = journal(&DAYS);
    let all = ask(scratch.path(), "shipments j");
    assert_eq!(
        column(&all["shipments"], &["seq", "type", "cost", "fill", "at", "items"]),
        [
            "5 truck 110 0.9 2026-03-09T23:30:00-05:00 [A1,A2]",
            "7 truck 100 0.8 2026-03-10T09:00:00Z [B1]"
        ]
    );
    assert_eq!((&all["cost"], &all["penalties"]), (&json!(210), &json!(30)));
    assert_eq!(
        column(&all["days"], &["name", "cost", "penalties"]),
        ["2026-03-09 110 30", "2026-03-10 100 0"]
    );
    assert_eq!(column(&all["types"], &["name", "bins", "items", "cost"]), ["truck 2 3 210"]);
    for (period, steps) in [
        ("--from 2026-03-09 --to 2026-03-09", &["5"][..]),
        ("--from 2026-03-10", &["7"]),
        ("--from 2026-03-10T04:30:00Z", &["5", "7"]),
        ("--to 2026-03-10T04:29:59Z", &[]),
    ] {
        assert_eq!(
            column(&ask(scratch.path(), &format!("shipments j {period}"))["shipments"], &["seq"]),
            steps,
            "{period}"
        );
    }
    for period in ["--from monday", "--from 2026-03-10 --to 2026-03-09", "--to 2026-02-30"] {
        assert_eq!(run(scratch.path(), &format!("shipments j {period}"), "").status, 2, "{period}");
    }
}

#[test]
fn meta_stays_text_in_terminals_spreadsheets_and_pages() {
    use calamine::{Reader, Xlsx};
    let scratch = journal(&DAYS);
    let here = scratch.path();
    for command in [
        "history j A2",
        "history j A2 --format json",
        "shipments j",
        "shipments j --format csv",
        "export j",
    ] {
        let printed = output(here, command, "");
        assert!(printed.contains("<b>") && !printed.contains('\u{1b}'), "{command}");
    }
    assert!(output(here, "shipments j --format csv --output s.xlsx", "").contains(",'=gate(),"));
    let mut workbook: Xlsx<_> = calamine::open_workbook(here.join("s.xlsx")).unwrap();
    assert_eq!(workbook.worksheet_range("Shipments").unwrap()[(1, 7)], "=gate()");
    assert!(workbook.worksheet_formula("Shipments").unwrap().is_empty());
    assert_eq!(workbook.worksheet_range("Items").unwrap().height(), 4);

    more(
        here,
        &[
            "{'op':'arrive','id':'x','size':1,'ready':9e9,'due':9e9,'labels':{'order':'<b>'}}",
            "{'op':'release','at':8e9,'until':9e9}",
        ],
    );
    for command in ["report j -o page.html", "what-if j --migration 0 -o page.html"] {
        output(here, command, "");
        let page = fs::read_to_string(here.join("page.html")).unwrap();
        assert!(
            page.contains("&lt;b&gt;") && !page.contains("<b>\\") && !page.contains("<bdi><b>"),
            "{command}"
        );
        assert!(
            page.contains("2 bins left with 3 items, for a bill of 240")
                && page.contains("1 by hand"),
            "{command}"
        );
    }
}

#[test]
fn meta_has_limits_and_changes_no_outcome_or_retry() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let arrival = |meta: Meta| Command::arrive("a", 4).with_key("k").with_meta(meta);
    for meta in [Meta::default().by("x".repeat(257)), Meta::default().note("x".repeat(1_025))] {
        for command in
            [arrival(meta.clone()), Command::transaction([Command::arrive("a", 4).with_meta(meta)])]
        {
            assert!(
                matches!(pool.submit(command).wait(), Err(Error::Refused(own)) if own.code == Code::LimitExceeded)
            );
        }
    }
    let first = pool.submit(arrival(Meta::default().by("one"))).wait().unwrap();
    assert_eq!(pool.submit(arrival(Meta::default().by("other").at(7))).wait().unwrap(), first);
    let parts =
        [Command::pin("a").with_meta(Meta::default().note("fragile")), Command::arrive("b", 1)];
    pool.submit(Command::transaction(parts).with_meta(Meta::default().by("two"))).wait().unwrap();
    let metas = |id: &str| {
        column(&json!(pool.history(id).wait().unwrap().events), &["meta/by", "meta/note"])
    };
    assert_eq!(
        (metas("a"), metas("b")),
        (vec!["one".into(), "two fragile".into()], vec!["two".into()])
    );
    for wrong in [r#"{"who":"x"}"#, r#"{"at":"monday"}"#, "7"] {
        let refusal =
            Command::from_json(&format!(r#"{{"op":"pin","id":"a","meta":{wrong}}}"#)).unwrap_err();
        assert_eq!(refusal.code, Code::InvalidCommand, "{refusal}");
    }
}

#[test]
fn each_move_has_its_cause() {
    let arrive = |id: &str, size: u64, bin: u64| Command::arrive_in(id, size, bin);
    let ordered =
        |id: &str, size: u64| Command::from(restow::Arrival::new(id, [size]).label("order", "A"));
    let two = || vec![arrive("a", 4, 1), arrive("b", 4, 2)];
    let cases = [
        (
            vec![arrive("a", 4, 1), arrive("b", 4, 1), arrive("c", 6, 2), Command::arrive("d", 6)],
            Cause::MakeRoom,
        ),
        (
            vec![arrive("a", 4, 1), arrive("b", 4, 2), arrive("c", 5, 2), Command::depart("c")],
            Cause::Saving,
        ),
        (vec![arrive("a", 4, 1), arrive("b", 4, 1), Command::resize("a", 7)], Cause::Change),
        (
            vec![arrive("a", 6, 1), Command::pin("a"), ordered("b", 3), ordered("c", 3)],
            Cause::Group,
        ),
        ([two(), vec![Command::rebalance(None)]].concat(), Cause::Rebalance),
        ([two(), vec![Command::drain(1)]].concat(), Cause::Drain),
        ([two(), vec![restow::Transfer::new("a", 2).into()]].concat(), Cause::ByHand),
    ];
    for (commands, expected) in cases {
        let rule = (expected == Cause::Group).then(|| restow::Rule::together("order"));
        let pool = Pool::in_memory(
            rule.into_iter().fold(Settings::builder(10), |all, own| all.rule(own)).build().unwrap(),
        )
        .unwrap();
        let last = pool.submit_batch(commands).wait().unwrap().pop().unwrap().unwrap().seq;
        let effects = pool.subscribe(last).next().unwrap().unwrap().effects;
        let causes = effects.iter().filter_map(|own| {
            if let Effect::ItemMoved { cause, .. } = own { Some(*cause) } else { None }
        });
        assert_eq!(Vec::from_iter(causes), [expected]);
    }
}

#[test]
fn only_what_is_still_released_is_dispatched_at_once_also_after_a_restart() {
    let due = |id: &str| format!("{{'op':'arrive','id':'{id}','size':6,'due':1}}");
    let scratch = journal(&[
        DOCK,
        &due("a"),
        &due("b"),
        &due("c"),
        "{'op':'release','at':1}",
        "{'op':'unseal','bin':2}",
    ]);
    more(scratch.path(), &["{'op':'seal','bin':2}"; 600]);
    let pool = Pool::resume(scratch.path().join("j")).unwrap();
    let left = || {
        Vec::from_iter(
            pool.submit(Command::dispatch_released())
                .wait()
                .unwrap()
                .shipments()
                .map(|own| (own.bin, own.at.clone())),
        )
    };
    assert_eq!((left(), left()), (vec![(1, Some(1.into())), (3, Some(1.into()))], vec![]));
    for wrong in [
        r#"{"op":"dispatch"}"#,
        r#"{"op":"dispatch","released":false}"#,
        r#"{"op":"dispatch","bin":2,"released":true}"#,
    ] {
        let refused = pool.submit(Command::from_json(wrong).unwrap()).wait();
        assert!(
            matches!(refused, Err(Error::Refused(own)) if own.code == Code::InvalidCommand),
            "{wrong}"
        );
    }
}

/// Three volumes. The first has the two days.
fn long_journal() -> tempfile::TempDir {
    let scratch = journal(
        &[
            &DAYS[..],
            &["{'op':'arrive','id':'stays','size':1,'labels':{'order':'S'}}"],
            &["{'op':'pin','id':'stays'}"; 600],
        ]
        .concat(),
    );
    let later = [
        "{'op':'stock','type':'truck','add':1}",
        "{'op':'arrive','id':'D1','size':10,'bin':99,'type':'truck'}",
        "{'op':'dispatch','bin':99,'meta':{'at':'2026-03-11T09:00:00Z'}}",
    ];
    more(scratch.path(), &[&later[..], &["{'op':'pin','id':'stays'}"; 600]].concat());
    scratch
}

#[test]
fn a_pruned_journal_says_from_when_it_can_answer() {
    let scratch = long_journal();
    let here = scratch.path();
    output(here, "prune j --before 611", "");
    let all = ask(here, "shipments j");
    assert_eq!(
        (&all["first_seq"], &all["pruned_until"], &all["cost"]),
        (&json!(611), &json!("2026-03-10T09:00:00Z"), &json!(100))
    );
    assert_eq!(ask(here, "shipments j --from 2026-03-11")["cost"], 100);
    assert_eq!(
        ask(here, "history j stays"),
        json!({ "id": "stays", "events": [], "first_seq": 611 })
    );
    assert_eq!(ask(here, "history j S")["group"], "S");
    for (command, cause) in [
        ("shipments j --from 2026-03-10", "only after 2026-03-10T09:00:00Z"),
        ("history j B1", "before 611"),
    ] {
        let refused = run(here, command, "");
        assert!(refused.status == 2 && refused.err.contains(cause), "{}", refused.err);
    }
}

#[test]
fn an_index_from_a_shutdown_hides_no_later_step() {
    let scratch = journal(&DAYS);
    let path = scratch.path().join("j");
    let head = fs::read(path.join("restow.head")).unwrap();
    let pool = Pool::resume(&path).unwrap();
    pool.submit(Command::arrive("later", 1)).wait().unwrap();
    // As after a power cut, when the head has not reached the disk.
    let mut crashed = files(&path);
    crashed.insert("restow.head".into(), head);
    let crashed = directory_with(&crashed);
    for path in [&path, crashed.path()] {
        assert_eq!(Lookups::open(path).unwrap().history("later").unwrap().events.len(), 1);
    }
}

#[test]
fn a_lookup_needs_only_the_indexes_and_does_without_them() {
    let scratch = long_journal();
    let path = scratch.path().join("j");
    let answers = |own: Journal| {
        Ok::<_, Error>((
            own.history("D1")?,
            own.history(Topic::Bin(7))?,
            own.shipments(Period::ALL)?,
        ))
    };
    let (sound, whole) = (files(&path), answers(Journal::open(&path).unwrap()).unwrap());
    let [index, steps] = ["restow.index", "db"]
        .map(|name| std::path::Path::new("volume-000001-after-610").join(name));

    for at in (0..sound[&index].len()).step_by(397) {
        let mut altered = sound[&index].clone();
        altered[at] ^= 0x55;
        fs::write(path.join(&index), altered).unwrap();
        assert_eq!(answers(Journal::open(&path).unwrap()).unwrap(), whole);
    }
    fs::remove_file(path.join(&index)).unwrap();
    assert_eq!(Pool::resume(&path).unwrap().history("D1").wait().unwrap(), whole.0);
    assert!(path.join(&index).exists(), "a pool keeps the index that it has made");

    fs::write(path.join(&steps), b"").unwrap();
    assert_eq!(answers(Journal::open(&path).unwrap()).unwrap(), whole);
    fs::remove_file(path.join(&index)).unwrap();
    assert!(matches!(
        answers(Journal::open(&path).unwrap()),
        Err(Error::Damaged { sound_to: 610, .. })
    ));
    fs::remove_dir_all(path.join(index.parent().unwrap())).unwrap();
    let damaged = run(scratch.path(), "shipments j", "");
    assert!(damaged.status == 1 && damaged.err.contains("volume 1 is missing"), "{}", damaged.err);
}
