//! Journals that released versions wrote. They stand for those that users have.

use std::fs;

use restow::past::{Kind, Period};
use restow::snapshot::Fixture;
use restow::{Arrival, Code, Command, Effect, Error, Journal, Op, Outcome, Pool, Settings, Step};
use tempfile::TempDir;

use super::assert_keeps;
use crate::checker::{Checker, Follower};
use crate::support::{directory_with, files, fixture};

/// Each with the end of its hash chain.
pub const JOURNALS: [(&str, &str); 10] = [
    ("format-1/every-command", "88facdf549fd9f71041f14ec55c596d0e3fab5688f83d06da2cbae36942186e7"),
    (
        "format-1/budgeted-closed",
        "78f2ee314f904e4e572136697bf90429deed2bc5d94bf5accf42f734b72b02a2",
    ),
    (
        "format-1/budgeted-killed",
        "8e48d36aaf765ecc304612c597bf0bce61e616852ea2973748b3eb5b824af3e1",
    ),
    ("format-1/afptas-closed", "bbc67e37669e75093c8e280fd98682474a33c95bf40208010b430ff3c901d3b4"),
    ("format-1/afptas-killed", "41056f62ef94cbe90eb11fd0e20e988f71116ae02969364d638e609ed126e1ad"),
    ("format-2/fleet-closed", "bfab82687c349ac87067f3bb80bedb3d2d3ceb995be4c01d3e249ae7675efe54"),
    ("format-2/offcuts-killed", "ae3594e6490f549464b4f4fdf7485be2fb2c141ec4cc50a1849815218fcb4e36"),
    ("format-2/bars-killed", "cfbc58753aaed7e3e42c795b3ac29f7c7dc2ea1654daaa2e5f35900d3ed2c7d5"),
    (
        "format-2/afptas-departures",
        "a3d0b6cd0ed32433be57d258bc541c00f55e816a713b76bdd9bc5e3a6d4c73b8",
    ),
    ("format-3/dock-killed", "142ecbbfe1cd6e08eaf806c049ddc13cdc5902c4c927802f00e654ff2338dace"),
];

/// These hold what a pool no longer does: a breach of a rule, and a bin that only rounding called for.
pub const LABELS: (&str, &str) =
    ("format-3/labels-closed", "01d6da7242c82bef300524dd9113e4b6fc820a45613f5927c3e5c590eec7943c");
const DIGITS: (&str, &str) =
    ("format-3/digits-closed", "01fa072e200d54a339e0172d56f66d5dc0f3b377f2f29970592aeb9d322ed417");

fn copy_of(name: &str) -> TempDir {
    directory_with(&files(&fixture(&format!("released/{name}"))))
}

fn printed(name: &str, extension: &str) -> String {
    fs::read_to_string(fixture(&format!("released/{name}.{extension}"))).unwrap()
}

fn history(journal: &Journal) -> Vec<Step> {
    journal.steps().collect::<Result<_, _>>().unwrap()
}

/// Without what is worked out as its step is read.
fn as_released(outcome: &Outcome) -> Outcome {
    let mut outcome = outcome.clone();
    (outcome.shipped, outcome.penalties) = (None, None);
    outcome
}

/// Holds a journal to what its release printed of it.
pub fn assert_whole(name: &str, hash: &str, journal: &Journal) {
    let steps = history(journal);
    let line = |step: &Step| serde_json::to_string(&as_released(&step.outcome)).unwrap() + "\n";
    assert!(steps.iter().map(line).collect::<String>() == printed(name, "jsonl"), "{name}");
    let mut released: serde_json::Value = serde_json::from_str(&printed(name, "json")).unwrap();
    if released["certificate"]["kind"] == "apart" {
        released["certificate"]["kind"] = "parts".into();
    }
    if released.get("cost").is_some() {
        // With freight, Best Fit is each revision's own, and a newer one may know a better proof.
        for own in ["best_fit_bins", "best_fit_cost"] {
            released[own] = (-1).into();
        }
        for own in ["certificate", "cost_certificate"] {
            released[own] = serde_json::json!({ "kind": "…" });
        }
    }
    assert_keeps(&released.to_string(), &serde_json::json!(journal.state().unwrap()));

    let mut copy = Follower::of(&journal.state_at(0).unwrap());
    steps.iter().flat_map(|step| &step.effects).for_each(|effect| copy.apply(effect.clone()));
    copy.assert_has(&journal.state().unwrap());

    let (state, shipments) =
        (journal.state().unwrap(), journal.shipments(Period::ALL).unwrap().shipments);
    let dispatches = steps
        .iter()
        .flat_map(|step| step.command.action().parts())
        .filter(|own| own.op() == Op::Dispatch);
    assert!(
        shipments.iter().map(|own| Some(own.shipment.bin)).eq(dispatches.map(|own| own.bin())),
        "{name}"
    );
    for own in &shipments {
        let events = journal.history(own.shipment.items[0].clone()).unwrap().events;
        let has_left =
            events.iter().any(|event| (event.event, event.seq) == (Kind::Shipped, own.seq));
        assert!(events[0].event == Kind::Arrived && has_left, "{name}");
    }
    for item in state.packing.iter().map(|bin| &bin.items[0]) {
        let events = journal.history(item.id.clone()).unwrap().events;
        assert_eq!(
            events.iter().rfind(|own| own.event != Kind::Late).unwrap().bin,
            Some(item.bin),
            "{name}"
        );
    }

    let verified = journal.verify().unwrap();
    assert_eq!((verified.steps, &*verified.hash), (steps.len() as u64, hash), "{name}");
}

/// Opens a journal's pool twice, and each time retries its keys and sends new items.
pub fn assert_goes_on(name: &str, journal: impl Fn() -> Journal, open: impl Fn(Settings) -> Pool) {
    let (mut steps, settings) = (history(&journal()), journal().settings().clone());
    let mut checker = Checker::new(&settings);
    for step in &steps {
        checker.step(&step.command, &step.outcome).unwrap();
    }
    for round in 0..2 {
        let pool = open(settings.clone());
        checker.compare(&pool.state().wait().unwrap()).unwrap();
        let keyed: Vec<_> = steps.iter().filter(|step| step.command.key().is_some()).collect();
        assert!(!keyed.is_empty(), "{name}");
        for step in keyed {
            assert_eq!(
                pool.submit(step.command.clone()).wait().unwrap(),
                as_released(&step.outcome)
            );
        }
        for n in 0..25 {
            let sizes = vec![10 + 2 * n; settings.capacities().len()];
            let command = Command::from(Arrival::new(format!("new-{round}-{n}"), sizes));
            checker.step(&command, &pool.submit(command.clone()).wait().unwrap()).unwrap();
        }
        let followed: Vec<Step> =
            pool.subscribe(1).take(checker.seq as usize).map(Result::unwrap).collect();
        assert!(followed.starts_with(&steps), "{name}");
        let middle = steps.len() / 2;
        assert_eq!(pool.subscribe(middle as u64 + 1).next().unwrap().unwrap(), steps[middle]);
        steps = followed;
    }
    assert!(history(&journal()) == steps, "{name}");
    let verified = journal().verify().unwrap();
    assert!(verified.steps == checker.seq && verified.redecided >= 50, "{name}: {verified:?}");
}

#[test]
fn each_reads_whole_and_verifies() {
    for (name, hash) in JOURNALS.into_iter().chain([LABELS, DIGITS]) {
        assert_whole(name, hash, &Journal::open(copy_of(name).path()).unwrap());
    }
}

#[test]
fn the_export_of_each_runs_and_accounts_for_every_item() {
    // How often each id has arrived, less how often it has left or was cancelled.
    let balance = |steps: &[Step]| {
        let mut ids = std::collections::BTreeMap::<String, i64>::new();
        for effect in steps.iter().flat_map(|step| &step.effects) {
            match effect {
                Effect::ItemAdded { item, .. } => *ids.entry(item.id.to_string()).or_default() += 1,
                Effect::ItemRemoved { id, .. } => *ids.get_mut(id.as_str()).unwrap() -= 1,
                _ => {}
            }
        }
        ids
    };
    for (name, _) in JOURNALS.into_iter().chain([LABELS, DIGITS]) {
        let scratch = copy_of(name);
        let journal = Journal::open(scratch.path()).unwrap();
        let (run, steps) =
            (Fixture::export(&journal, None).unwrap().run().unwrap(), history(&journal));
        let (recorded, own) = (balance(&steps), balance(&run.steps));
        assert!(
            recorded.keys().eq(own.keys()) && run.adaptations.iter().all(|own| !own.lost),
            "{name}: {:?}",
            run.adaptations
        );
        assert_eq!(own.values().sum::<i64>() as u64, run.state.statistics.items, "{name}");
        assert!(
            run.trace().summary().waves.iter().any(|own| own.at.is_some()) || recorded == own,
            "{name}"
        );
        assert_eq!(run.check_legal(), Ok(()), "{name}");
    }
}

#[test]
fn a_backup_of_each_has_the_same_history() {
    for (name, hash) in JOURNALS.into_iter().chain([LABELS, DIGITS]) {
        let backup = tempfile::tempdir().unwrap();
        Journal::open(copy_of(name).path()).unwrap().back_up(backup.path()).unwrap();
        assert_whole(name, hash, &Journal::open(backup.path()).unwrap());
    }
}

#[test]
fn each_goes_on_with_its_packing_and_its_retry_keys() {
    for (name, _) in JOURNALS {
        let scratch = copy_of(name);
        let journal = || Journal::open(scratch.path()).unwrap();
        assert_goes_on(name, journal, |settings| Pool::open(scratch.path(), settings).unwrap());
    }
}

/// `flour` is `Food`, and in bin 1 with the poison.
pub fn assert_breach_stays_until_mended(open: impl Fn() -> Pool, journal: impl Fn() -> Journal) {
    let food = |id: &str| Arrival::new(id, [1]).label("goods", "FOOD");
    let before = journal().state().unwrap().packing;
    let pool = open();
    assert_eq!(pool.state().wait().unwrap().packing, before);
    let refused = pool.submit(food("bread").bin(1).into()).wait();
    assert!(matches!(refused, Err(Error::Refused(own)) if own.code == Code::BreaksRule));
    assert_ne!(pool.submit(food("bread").into()).wait().unwrap().bin, Some(1));
    pool.submit(Command::rebalance(None)).wait().unwrap();
    drop(pool);

    let pool = open();
    assert_eq!(pool.item("flour").wait().unwrap().unwrap().bin, 1);
    pool.submit(Command::depart("rat-bait")).wait().unwrap();
    // `York`, `york ` and `YORK` now share a bin.
    assert_eq!(pool.submit(Command::rebalance(None)).wait().unwrap().bins, 2);
    drop(pool);
    assert_eq!(journal().verify().unwrap().steps, 10);
}

#[test]
fn a_bin_that_breaks_a_rule_by_its_spelling_opens_and_takes_no_more_of_that() {
    let scratch = copy_of(LABELS.0);
    let path = scratch.path();
    assert_breach_stays_until_mended(
        || Pool::resume(path).unwrap(),
        || Journal::open(path).unwrap(),
    );
}

#[test]
fn sizes_that_were_rounded_up_keep_their_bins_and_no_retry_is_carried_out_again() {
    let scratch = copy_of(DIGITS.0);
    let sixth = r#"{"op":"arrive","id":"5","size":0.16666666666666666,"key":"k5"}"#;
    let pool = Pool::resume(scratch.path()).unwrap();
    let retry = |json: &str| pool.submit(Command::from_json(json).unwrap()).wait();
    assert!(matches!(retry(sixth), Err(Error::Refused(own)) if own.code == Code::KeyConflict));
    assert_eq!(retry(&sixth.replace("666,", "7,")).unwrap().seq, 6);
    assert_eq!(pool.state().wait().unwrap().packing.len(), 2);
    pool.submit(Command::depart("0")).wait().unwrap();
    drop(pool);
    assert_eq!(Journal::open(scratch.path()).unwrap().verify().unwrap().steps, 7);
}
