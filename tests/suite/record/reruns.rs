//! Exports under other settings, `what-if`, `diff` and a run's checks.

use std::fs;

use restow::past::Difference;
use restow::snapshot::{self, Fixture};
use restow::{Command, Effect, Item, Journal, Op, Pool, Settings};

use super::{DOCK, ask, column, journal};
use crate::dock::weeks;
use crate::support::{fixture, output, run};

/// How a host sends away what a release has listed.
type Host = fn(Vec<u64>) -> Vec<Command>;

fn play(pool: &Pool, week: &weeks::Week, host: Host) {
    for (commands, wave) in week.waves.iter().zip(0..).take(6) {
        pool.submit_batch(commands.clone()).wait().unwrap();
        let released = pool.submit(Command::release(wave, None, None)).wait().unwrap().released;
        pool.submit_batch(host(released)).wait().unwrap();
    }
}

#[test]
fn a_rerun_dispatches_what_its_own_releases_list_and_equals_a_live_run() {
    let hosts: [Host; 2] = [
        |bins| bins.into_iter().map(Command::dispatch).collect(),
        |_| vec![Command::dispatch_released()],
    ];
    for (seed, host) in [(1, hosts[0]), (2, hosts[0]), (3, hosts[1])] {
        let (scratch, week) = (tempfile::tempdir().unwrap(), weeks::week(seed));
        let other = week.settings.clone().migration(0.0).max_items(9).build().unwrap();
        let recorded = Pool::open(scratch.path(), week.settings.clone().build().unwrap()).unwrap();
        let live = Pool::in_memory(other.clone()).unwrap();
        [&recorded, &live].into_iter().for_each(|pool| play(pool, &week, host));

        let journal = recorded.journal().wait().unwrap();
        let mut fixture = Fixture::export(&journal, None).unwrap();
        fixture.settings = other.clone();
        let (run, last) = (fixture.run().unwrap(), live.statistics().wait().unwrap().seq);
        assert!(
            run.steps == Vec::from_iter(live.subscribe(1).take(last as usize).map(Result::unwrap)),
            "{seed}"
        );
        let both = restow::rerun::what_if(&journal, other).unwrap();
        assert!(both.rerun == run.trace().summary() && both.adaptations.is_empty(), "{seed}");
        assert!(both.rerun.total.bins > both.recorded.total.bins, "{seed}");
    }
}

/// Under a capacity of 10, `a` and `b` leave together. Under 12, `c` joins them.
const BY_HAND: [&str; 7] = [
    "{'settings':{'capacity':10,'migration':0}}",
    "{'op':'arrive','id':'a','size':4}",
    "{'op':'arrive','id':'b','size':5}",
    "{'op':'arrive','id':'c','size':3}",
    "{'op':'arrive','id':'d','size':7,'bin':2}",
    "{'op':'seal','bin':1}",
    "{'op':'dispatch','bin':1,'key':'gate-1'}",
];

#[test]
fn commands_that_name_bins_follow_their_items_and_say_so() {
    let scratch = journal(&BY_HAND);
    let (here, export) = (scratch.path(), output(scratch.path(), "export j", ""));
    for (flags, text, loads, said) in [
        ("", export.clone(), &["[a,b]"][..], ""),
        (" -c 12", export.clone(), &["[a,b]"], "command 4, arrive: the pool chose its bin"),
        (
            " -c 12",
            export.lines().skip(1).map(|line| format!("{line}\n")).collect(),
            &["[a,b]"],
            "command 5, seal: its items were moved",
        ),
        (
            "",
            export.replace(r#""capacity":10"#, r#""capacity":8"#),
            &["[b]", "[a]"],
            "command 6, dispatch: its items were in 2 bins",
        ),
        (" -c 4", export.clone(), &["[a]"], "2 items lost"),
    ] {
        drop(fs::remove_dir_all(here.join("again")));
        let done = run(here, &format!("pack - --journal again{flags}"), &text);
        assert!(
            done.status == 0 && done.err.contains(said) && done.err.is_empty() == said.is_empty(),
            "{flags}: {}",
            done.err
        );
        let mut shipped = column(&ask(here, "shipments again")["shipments"], &["items"]);
        shipped.sort_by(|one, other| other.cmp(one));
        assert_eq!(shipped, loads, "{flags}");
    }
}

#[test]
fn a_sync_does_not_cancel_what_has_left_only_in_the_journal() {
    let list = |ids: &[&str]| {
        let item = |id: &&str| format!("{{'id':'{id}','size':6,'due':1,'penalty':500}}");
        format!("{{'op':'sync','items':[{}]}}", Vec::from_iter(ids.iter().map(item)).join(","))
    };
    let wave = ["{'op':'release','at':1}", "{'op':'dispatch','released':true}"];
    let scratch =
        journal(&[&[DOCK, &list(&["a", "b"])][..], &wave, &[&list(&["c"]), &list(&[])]].concat());
    fs::write(scratch.path().join("fleet.csv"), "name,capacity,cost,stock\ntruck,10,100,1\n")
        .unwrap();
    let both = ask(scratch.path(), "what-if j --stock fleet.csv");
    let figures = ["total/bins", "total/penalties", "unshipped"];
    assert_eq!(
        column(&serde_json::json!([both["recorded"], both["rerun"]]), &figures),
        ["2 0 0", "1 500 1"]
    );
}

#[test]
fn what_is_asked_for_holds_against_recorded_rules() {
    let item =
        |id: &str| format!("{{'op':'arrive','id':'{id}','size':1,'labels':{{'stop':'{id}'}}}}");
    let rules =
        "{'op':'rules','rules':[{'label':'stop','max_values':2},{'label':'lane','max_values':1}]}";
    let scratch = journal(&["{'settings':{'capacity':10}}", rules, &item("a"), &item("b")]);
    let rerun = &ask(scratch.path(), "what-if j --max-values stop=1")["rerun"];
    assert_eq!(
        (column(&rerun["settings"]["rules"], &["label", "max_values"]).join(", "), &rerun["bins"]),
        ("lane 1, stop 1".into(), &2.into())
    );
}

#[test]
fn diff_sees_other_loads_and_no_other_numbers() {
    let scratch = journal(&BY_HAND);
    let here = scratch.path();
    let write = |name: &str, text: &str| fs::write(here.join(name), text).unwrap();
    let loaded = |bins: [u64; 4]| {
        let each = ["a", "b", "c", "d"]
            .into_iter()
            .zip(bins)
            .map(|(id, bin)| Command::arrive_in(id, 2, bin));
        let dispatches = std::collections::BTreeSet::from(bins).into_iter().map(Command::dispatch);
        Fixture::new(Settings::builder(10).migration(0.0).build().unwrap(), each.chain(dispatches))
            .to_string()
    };
    for (name, bins) in
        [("one", [1, 1, 2, 3]), ("renumbered", [9, 9, 4, 5]), ("other", [1, 1, 2, 2])]
    {
        write(name, &loaded(bins));
    }
    write("export", &output(here, "export j", ""));
    write("state", &output(here, "replay j --format json", ""));
    for same in [
        "one renumbered",
        "j export",
        "state j",
        "export state",
        "j export --from 3 --to 3",
        "one other --from 3 --to 3",
    ] {
        assert_eq!(output(here, &format!("diff {same}"), ""), "no difference\n", "{same}");
    }
    let differing = |sides: &str| {
        let done = run(here, &format!("diff {sides} --format json"), "");
        assert_eq!(done.status, 1, "{sides}: {}", done.err);
        serde_json::from_str::<Difference>(&done.out).unwrap()
    };
    let other = differing("one other");
    assert_eq!((other.step, other.first.shipped, other.second.shipped), (Some(4), 3, 2));
    assert_eq!(other.regrouped, ["c".into(), "d".into()]);
    let later = differing("j --from 3 --to 4");
    assert!(later.step == Some(4) && later.added == ["d".into()] && later.regrouped.is_empty());
    for wrong in ["j nowhere", "j --from 99", "state j --from 1", "j j/restow.head"] {
        assert_eq!(run(here, &format!("diff {wrong}"), "").status, 2, "{wrong}");
    }
}

#[test]
fn each_of_a_runs_checks_can_fail() {
    let week = Fixture::parse(&fs::read_to_string(fixture("dock-export.jsonl")).unwrap()).unwrap();
    let run = week.run().unwrap();
    let bill = run.trace().summary().total.bill().unwrap().to_f64();
    assert_eq!(
        [run.check_legal(), run.check_all_shipped(), run.check_cost_at_most(bill)],
        [Ok(()), Ok(()), Ok(())]
    );
    assert!(run.check_cost_at_most(bill - 0.01).is_err());

    let mut idle = week.clone();
    idle.commands.retain(|own| own.action().op() != Op::Dispatch);
    let idle = idle.run().unwrap();
    assert!(idle.check_all_shipped().is_err() && idle.check_cost_at_most(bill / 2.0).is_err());
    assert!(snapshot::waves(&idle).contains("released but not dispatched"));

    let mut tiny = week.clone();
    tiny.settings =
        Settings::with_bin_types([restow::BinType::new("van", [1, 1])]).build().unwrap();
    let tiny = tiny.run().unwrap();
    assert!(tiny.check_all_shipped().is_err() && tiny.check_cost_at_most(bill).is_err());

    for stricter in [run.settings.to_builder().max_items(2), run.settings.to_builder().kerf(1)] {
        let mut judged = run.clone();
        judged.settings = stricter.build().unwrap();
        assert!(judged.check_legal().is_err());
    }
    type Alteration = fn(&mut Item);
    let cases: [(Alteration, &str); 4] = [
        (|item| item.sizes[1] = 20_000.into(), "overflows"),
        (|item| item.attributes.types = Some(["van".into()].into()), "does not take"),
        (|item| item.attributes.ready = Some(i64::MAX.into()), "no time"),
        (
            |item| _ = item.attributes.labels.insert("stop".into(), item.id.to_string()),
            "the rule on \"stop\"",
        ),
    ];
    for (alter, expected) in cases {
        let mut altered = run.clone();
        for effect in altered.steps.iter_mut().flat_map(|step| &mut step.effects) {
            let Effect::ItemAdded { item, .. } = effect else { continue };
            alter(item);
        }
        assert!(altered.check_legal().unwrap_err().to_string().contains(expected), "{expected}");
    }
}

#[test]
fn a_dispatch_of_more_items_than_a_transaction_takes_still_follows_them() {
    let scratch = tempfile::tempdir().unwrap();
    let pool = Pool::open(scratch.path(), Settings::builder(3_000).migration(0.0).build().unwrap())
        .unwrap();
    let parts =
        (0..4_000).map(|n| Command::arrive(format!("a part with a long id, number {n}"), 1));
    pool.submit_batch(parts.chain([Command::dispatch(1)])).wait().unwrap();
    let export =
        Fixture::export(&Journal::open(scratch.path()).unwrap(), None).unwrap().to_string();
    let run = Fixture::parse(&export.replacen("3000", "5000", 1)).unwrap().run().unwrap();
    assert_eq!((run.trace().summary().total.items, run.state.statistics.items), (3_000, 1_000));
}
