//! The `sync` command.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use restow::{Arrival, Code, Command, ItemId, Journal, Op, Outcome, Pool, SyncList, limits};

use super::{WHOLE, command, pallets, trucks};

fn ids(listed: &Option<Vec<ItemId>>) -> String {
    Vec::from_iter(listed.iter().flatten().map(|id| id.as_str())).join(" ")
}

#[test]
fn it_adds_changes_and_removes_and_the_same_list_again_moves_nothing() {
    let mut dock = trucks(WHOLE);
    dock.run(Command::sync(pallets("a", 2).chain(pallets("b", 2)).chain(pallets("c", 1))));
    dock.run(Command::pin("b.0"));
    let list = Command::sync(pallets("a", 3).map(|own| own.due(5)).chain(pallets("b", 2)));
    let quoted = dock.pool.submit(Command::quote([list.clone()])).wait().unwrap();
    let outcome = dock.run(list.clone());
    assert_eq!(
        [&outcome.added, &outcome.changed, &outcome.removed].map(ids),
        ["a.2", "a.0 a.1", "c.0"]
    );
    assert_eq!((quoted.placed, quoted.removed), (outcome.placed, outcome.removed));
    assert!(dock.pool.item("b.0").wait().unwrap().unwrap().pinned);

    let (before, again) = (dock.state().packing, dock.run(list));
    assert!(
        again.added == Some(vec![]) && again.moves.is_empty() && dock.state().packing == before
    );
}

#[test]
fn what_has_shipped_is_passed_over_even_after_a_restart_and_pruning_but_may_arrive_again() {
    let (scratch, settings) = (tempfile::tempdir().unwrap(), trucks(WHOLE).state().settings);
    let pool = Pool::open(scratch.path(), settings).unwrap();
    let idle = vec![Command::sync([]); 600];
    pool.submit_batch(
        [Command::sync(pallets("a", 2)), Command::dispatch(1)].into_iter().chain(idle),
    )
    .wait()
    .unwrap();
    drop(pool);
    let pool = Pool::resume(scratch.path()).unwrap();
    assert!(pool.prune(603).wait().unwrap() > 2);
    let outcome = pool.submit(Command::sync(pallets("a", 3))).wait().unwrap();
    assert_eq!(
        [&outcome.added, &Some(outcome.passed_over().cloned().collect())].map(ids),
        ["a.2", "a.0 a.1"]
    );
    assert!(pool.submit(Command::arrive("a.0", 1)).wait().is_ok());
    drop(pool);
    Journal::open(scratch.path()).unwrap().verify().unwrap();
}

#[test]
fn a_list_that_is_cut_short_or_wrong_is_refused_and_names_its_item() {
    let mut dock = trucks("");
    dock.run(Command::sync(pallets("a", 50)));
    let short = SyncList::new(pallets("a", 24));
    assert!(dock.refused(short.clone().into(), Code::TooManyDepartures).message.contains("to 26"));
    assert_eq!(dock.run(short.clone().partial(true).into()).removed, Some(vec![]));
    assert_eq!(dock.run(short.max_departures(26).into()).removed.unwrap().len(), 26);

    for (wrong, code) in [
        (Arrival::new("a.3", [1]), Code::DuplicateId),
        (Arrival::new("x", [11]), Code::TooLarge),
        (Arrival::new("x", [1]).bin(1), Code::InvalidCommand),
        (Arrival::new("x", [1]).ready(2).due(1), Code::InvalidCommand),
    ] {
        let refusal = dock.refused(Command::sync(pallets("a", 24).chain([wrong.clone()])), code);
        assert!(
            refusal.index == Some(24) && refusal.message.contains(&format!("{:?}", wrong.id)),
            "{refusal}"
        );
    }
    let misspelt =
        Command::from_json(r#"{"op":"sync","items":[{"id":"a","size":1},{"id":"b","sise":1}]}"#)
            .unwrap_err();
    assert!(misspelt.index == Some(1) && misspelt.message.contains(r#"item "b""#), "{misspelt}");
    dock.refused(Command::sync(pallets("a", limits::SYNC_ITEMS + 1)), Code::LimitExceeded);
    dock.refused(
        Command::transaction([command("'op':'pin','id':'a.0'"), Command::sync([])]),
        Code::InvalidCommand,
    );
}

#[test]
fn any_list_on_any_state_leaves_exactly_that_list_but_for_what_is_shipped_or_sealed() {
    let mut passed_over = [0; 2];
    for seed in 0..40 {
        let (mut rng, mut dock) =
            (Rng::with_seed(seed), trucks(if seed % 4 > 0 { WHOLE } else { "" }));
        let mut gone = BTreeSet::new();
        for _ in 0..8 {
            let mut list = Vec::new();
            for n in (0..60).filter(|_| rng.u8(..3) > 0).collect::<Vec<u64>>() {
                let item = Arrival::new(n.to_string(), [1 + (n + rng.u64(..5) / 4) % 4]);
                let item = item.label("order", ((n + rng.u64(..9) / 8) / 3).to_string());
                list.push(if rng.u8(..8) == 0 {
                    item.ready(n as i64 % 3).due(2).penalty(rng.u64(..40))
                } else {
                    item
                });
            }
            rng.shuffle(&mut list);
            let before = dock.state();
            let sealed = Vec::from_iter(before.packing.iter().filter(|bin| bin.sealed));
            let mut due = BTreeMap::from_iter(
                list.iter()
                    .filter(|own| !gone.contains(&own.id))
                    .map(|own| (own.id.clone(), own.clone())),
            );
            due.extend(
                sealed.iter().flat_map(|bin| &bin.items).map(|own| (own.id.clone(), own.into())),
            );

            let Outcome { op, shipped, conflicts, .. } =
                dock.run(SyncList::new(list).max_departures(60).into());
            let after = dock.state();
            let items = after.packing.iter().flat_map(|bin| &bin.items).chain(&after.waiting);
            assert_eq!(
                (op, BTreeMap::from_iter(items.map(|own| (own.id.clone(), own.into())))),
                (Op::Sync, due)
            );
            assert!(sealed.into_iter().all(|bin| after.packing.contains(bin)), "seed {seed}");
            passed_over = [
                passed_over[0] + shipped.unwrap().len(),
                passed_over[1] + conflicts.unwrap().len(),
            ];

            for _ in 0..4 {
                let Some(bin) = rng.choice(dock.state().packing) else { break };
                let commands = [
                    Command::dispatch(bin.bin),
                    Command::seal(bin.bin),
                    Command::unseal(bin.bin),
                    Command::pin(bin.items[0].id.clone()),
                ];
                if dock.run(commands[rng.usize(..8).min(3)].clone()).op == Op::Dispatch {
                    gone.extend(bin.items.into_iter().map(|own| own.id));
                }
            }
        }
    }
    assert!(passed_over.iter().all(|items| *items > 200), "{passed_over:?}");
}
