//! Journals that no pool of this release would write: altered ones, and other revisions'.

use std::path::Path;

use tempfile::TempDir;

use super::checkpoint::Checkpoint;
use super::*;
use crate::Pool;
use crate::bound::{Prices, Tariffs};
use crate::checker::Checker;
use crate::model::{Arrival, BinType};
use crate::model::{Command, Policy, limits};
use crate::pipeline::{Engine, REVISION, Record};

fn settings() -> Settings {
    Settings::builder(100).build().unwrap()
}

fn arrivals(range: std::ops::Range<u64>) -> impl Iterator<Item = Command> {
    range.map(|n| Command::arrive(format!("i{n}"), 15 + n * 37 % 50))
}

fn decide(settings: &Settings) -> Vec<Record> {
    let mut engine = Engine::new(settings);
    arrivals(0..120).map(|command| engine.decide(command).unwrap()).collect()
}

/// Writes these records under a valid hash chain.
fn forge(settings: &Settings, revision: u32, records: &[Record]) -> TempDir {
    let scratch = tempfile::tempdir().unwrap();
    let first = Checkpoint { revision, ..Checkpoint::first(settings) };
    let mut writer =
        Writer::create(Directory::claim(scratch.path(), Faults::none()).unwrap(), 0, &first)
            .unwrap();
    records.iter().for_each(|record| writer.append(record).unwrap());
    writer.close_and(|store| store.complete(Default::default())).unwrap();
    scratch
}

fn verify(path: &Path) -> Result<Verification, Error> {
    Journal::open(path)?.verify()
}

/// A valid run that is not what these settings decide, and the first step where it differs.
fn lazier_run() -> (Vec<Record>, u64) {
    let (ours, theirs) =
        (decide(&settings()), decide(&settings().to_builder().migration(0.1).build().unwrap()));
    let first = ours.iter().zip(&theirs).position(|(ours, theirs)| ours != theirs).unwrap();
    (theirs, first as u64 + 1)
}

#[test]
fn verify_names_the_first_diverging_step_of_an_altered_run() {
    let (records, first) = lazier_run();
    let error = verify(forge(&settings(), REVISION, &records).path()).unwrap_err();
    assert!(
        matches!(&error, Error::Diverged { seq, cause } if *seq == first && cause.contains("but decided")),
        "{error}"
    );
    assert!(first > 1);
}

#[test]
fn a_broken_contract_or_certificate_is_found_without_deciding_again() {
    let records = decide(&settings());
    let moving = records.iter().position(|record| !record.step.outcome.moves.is_empty()).unwrap();
    let open = records.iter().position(|record| record.step.outcome.gap_reason.is_some()).unwrap();
    type Alteration = fn(&mut Record);
    let cases: [(usize, Alteration, &str); 5] = [
        (100, |record| record.step.outcome.bin = Some(1), "overflows"),
        (50, |record| record.step.outcome.bins += 1, "counts do not follow"),
        (moving, |record| record.step.outcome.moves[0].from = Some(99), "a bin that it is not in"),
        (
            9,
            |record| {
                let prices = Prices { dimension: 0, limit: 1, steps: vec![(1 << 40, 1)] };
                record.decisions.proofs.sizes = Some(prices.into());
            },
            "outweigh",
        ),
        (
            open,
            |record| {
                (record.step.outcome.lower_bound, record.step.outcome.gap_reason) =
                    (record.step.outcome.bins, None)
            },
            "no proof",
        ),
    ];
    for (at, alter, expected) in cases {
        let mut altered = records.clone();
        alter(&mut altered[at]);
        let error = verify(forge(&settings(), REVISION + 1, &altered).path()).unwrap_err();
        assert!(
            matches!(&error, Error::Diverged { seq, cause } if *seq == at as u64 + 1 && cause.contains(expected)),
            "{error}"
        );
    }
}

#[test]
fn a_bound_that_the_tariffs_do_not_prove_is_found() {
    let types = [("wide", [100, 10]), ("tall", [10, 100])]
        .map(|(name, capacity)| BinType::new(name, capacity).with_cost(10));
    let settings = Settings::with_bin_types(types).build().unwrap();
    let (mut engine, sizes) = (Engine::new(&settings), [[9, 1], [1, 9]]);
    let arrival =
        |n: usize| engine.decide(Arrival::new(n.to_string(), sizes[n % 2]).into()).unwrap();
    let records: Vec<Record> = (0..40).map(arrival).collect();
    assert_eq!(verify(forge(&settings, REVISION, &records).path()).unwrap().redecided, 40);

    let at = records.iter().position(|record| record.decisions.proofs.tariffs.is_some()).unwrap();
    type Alteration = fn(&mut Tariffs);
    let cases: [(Alteration, &str); 3] = [
        (|tariffs| (tariffs.rates[0], tariffs.per_bin) = (vec![0, 0], 0), "no proof"),
        (|tariffs| tariffs.rates[0][0] = u64::MAX, "certificate"),
        (|tariffs| tariffs.of_type.truncate(1), "certificate"),
    ];
    for (alter, expected) in cases {
        let mut altered = records.clone();
        altered[at]
            .decisions
            .proofs
            .tariffs
            .iter_mut()
            .for_each(|tariffs| alter(std::sync::Arc::make_mut(tariffs)));
        let error = verify(forge(&settings, REVISION + 1, &altered).path()).unwrap_err();
        assert!(
            matches!(&error, Error::Diverged { cause, .. } if cause.contains(expected)),
            "{error}"
        );
    }
}

#[test]
fn another_revisions_journal_is_followed_and_continued() {
    let afptas =
        Settings::builder(100).policy(Policy::Afptas).epsilon(0.5).groups(2).build().unwrap();
    let finer = afptas.to_builder().groups(4).build().unwrap();
    for (settings, records) in [(settings(), lazier_run().0), (afptas, decide(&finer))] {
        let scratch = forge(&settings, REVISION + 1, &records);
        assert_eq!(
            verify(scratch.path()).map(|found| (found.steps, found.redecided)).unwrap(),
            (120, 0)
        );

        let mut checker = Checker::new(&settings);
        records
            .iter()
            .for_each(|Record { step, .. }| checker.step(&step.command, &step.outcome).unwrap());
        for range in [120..150, 150..200] {
            let pool = Pool::open(scratch.path(), settings.clone()).unwrap();
            checker.compare(&pool.state().wait().unwrap()).unwrap();
            arrivals(range).for_each(|command| {
                checker.step(&command, &pool.submit(command.clone()).wait().unwrap()).unwrap()
            });
        }
        assert_eq!(
            verify(scratch.path()).map(|found| (found.steps, found.redecided)).unwrap(),
            (200, 80)
        );
    }
}

#[test]
fn opening_does_not_depend_on_the_heuristics_agreeing() {
    let (records, _) = lazier_run();
    let scratch = forge(&settings(), REVISION, &records);
    let figures = Pool::resume(scratch.path()).unwrap().statistics().wait().unwrap();
    assert_eq!((figures.seq, figures.bins), (120, records[119].step.outcome.bins));
}

#[test]
fn a_newer_format_is_named() {
    let scratch = forge(&settings(), REVISION, &[]);
    std::fs::write(
        scratch.path().join("restow.journal"),
        directory::files::marker(limits::JOURNAL_FORMAT + 1),
    )
    .unwrap();
    assert!(matches!(Journal::open(scratch.path()), Err(Error::NewerFormat { found: 5 })));
    assert!(matches!(Pool::open(scratch.path(), settings()), Err(Error::NewerFormat { found: 5 })));
}

/// A change to these means that an archived type has changed, which needs a new format.
#[test]
fn the_bytes_of_format_4_never_change() {
    let fields = [
        r#""arrive","id":"a","size":12.5,"key":"k""#,
        r#""arrive","id":"a long id","size":[1,2],"bin":3,"type":"van","labels":{"stop":"Köln"},
            "types":["van"],"ready":1.5,"due":"2026-03-02T14:00:00Z","penalty":30,"move_cost":2"#,
        r#""transaction","commands":[{"op":"depart","id":"a"},{"op":"resize","id":"a","size":1},
            {"op":"pin","id":"a"},{"op":"unpin","id":"a"},{"op":"seal","bin":1},{"op":"unseal","bin":1},
            {"op":"dispatch","bin":1},{"op":"drain","bin":1},{"op":"rebalance","max_moves":1,"even":true},
            {"op":"move","id":"a","bin":1,"pin":true},{"op":"update","id":"a","due":null,"ready":1},
            {"op":"stock","type":"run","add":1,"capacity":9,"cost":2,"leaves":3}]"#,
        r#""release","at":1,"until":2,"max_moves":3"#,
        r#""budget","migration":0.5,"max_moves":1,"tolerance":0.01"#,
        r#""sync","items":[{"id":"a","size":1}],"partial":true,"max_departures":2"#,
        r#""rules","rules":[{"label":"order","together":true}]"#,
        r#""move","group":"A","bin":1"#,
        r#""dispatch","released":true,"meta":{"at":1,"by":"a","note":"b"}"#,
    ];
    let commands = fields.map(|own| Command::from_json(&format!(r#"{{"op":{own}}}"#)).unwrap());
    let mut all = blake3::Hasher::new();
    for command in commands {
        let bytes = format::store(&command).unwrap();
        assert_eq!(format::load::<Command>(&bytes, |_| panic!("no mark")).unwrap(), command);
        all.update(&bytes);
    }
    let first = Engine::new(&settings()).decide(Command::arrive("a", 12)).unwrap();
    all.update(&format::store(&first).unwrap());
    let sizes = [
        size_of::<rkyv::Archived<Record>>(),
        size_of::<rkyv::Archived<crate::model::Answer>>(),
        size_of::<rkyv::Archived<crate::model::Effect>>(),
        size_of::<rkyv::Archived<checkpoint::Header>>(),
        size_of::<rkyv::Archived<checkpoint::Item>>(),
        size_of::<rkyv::Archived<checkpoint::Goods>>(),
    ];
    assert_eq!(
        (&all.finalize().to_hex()[..16], sizes),
        ("9dd73cb74cc33475", [448, 264, 56, 1_184, 56, 88])
    );
}
