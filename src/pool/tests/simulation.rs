//! A seeded simulator: every command, in batches of random size, through restarts, pruning, failed
//! reads and writes, lost acknowledgements and stolen leases. None of that may make any difference.
//! `RESTOW_SEEDS=5000` runs more seeds, and `RESTOW_SEED=17` only that one.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use fastrand::Rng;

use super::script::{Kind, script};
use super::sites::{Disk, Site};
use crate::journal::{Directory, Faults, Journal, recover};
use crate::model::{Arrival, Error, Settings};
use crate::pool::Pool;

/// Fails the nth read or write from now, and if `is_lasting` every one after it.
fn failing_at(nth: u32, is_lasting: bool) -> Faults {
    let count = AtomicU32::new(1);
    Faults(Some(Arc::new(move || {
        let now = count.fetch_add(1, Ordering::Relaxed);
        if now == nth || is_lasting && now > nth {
            Err(io::Error::other("injected"))
        } else {
            Ok(())
        }
    })))
}

#[track_caller]
fn assert_injected(error: &Error) {
    let is_failure =
        matches!(error, Error::Io { .. } | Error::Stopped { .. } | Error::Database { .. });
    let is_stolen = matches!(error, Error::NotOwner { .. });
    assert!(is_stolen || is_failure && error.to_string().contains("injected"), "{error}");
}

fn open(rng: &mut Rng, site: &mut dyn Site, settings: &Settings) -> Pool {
    loop {
        let faults =
            if rng.u8(..4) > 0 { failing_at(rng.u32(1..150), rng.bool()) } else { Faults::none() };
        match site.claim(faults).and_then(|store| recover(store, Some(settings.clone()))) {
            Ok(recovered) => return Pool::start(recovered, rng.u64(8..200)).unwrap(),
            Err(error) => assert_injected(&error),
        }
    }
}

/// Returns how often the pool stopped.
fn simulate(seed: u64, site: &mut dyn Site, scratch: &Path) -> u32 {
    let mut rng = Rng::with_seed(seed);
    let (settings, script, state) = script(
        &mut rng,
        Kind {
            is_freight: seed % 2 == 1 || seed % 6 == 2,
            is_dock: seed % 6 < 3,
            has_orders: seed % 6 < 3 && seed / 12 % 2 == 1,
        },
    );
    let (mut pool, mut done, mut stops) = (open(&mut rng, site, &settings), 0, 0);
    let (prunes, mut former_owner) = (rng.bool(), None::<Pool>);
    while done < script.len() {
        // A client sends again what it has no answer to, and now and then much more.
        let start = if rng.u8(..4) == 0 { rng.usize(..=done) } else { done };
        let batch = &script[start..(done + rng.usize(1..40)).min(script.len())];
        let commands = || batch.iter().map(|(command, _)| command.clone());
        let answered = pool.submit_batch(commands()).wait();
        // It must answer nothing: no query, no retry and no new command.
        if let Some(former) = former_owner.take() {
            let asked = match rng.u8(..3) {
                0 => former.state().wait().map(drop),
                1 => former.submit_batch([script[0].0.clone()]).wait().map(drop),
                _ => former.submit_batch(commands()).wait().map(drop),
            };
            assert_injected(&asked.unwrap_err());
        }
        match answered {
            Ok(answers) => {
                assert!(
                    answers.iter().eq(batch.iter().map(|(_, answer)| answer)),
                    "after command {done}"
                );
                done = start + batch.len();
                match rng.u8(..16) {
                    0..3 => {}
                    3 => {
                        let copy = scratch.join(format!("backup-{done}"));
                        let copied = pool.back_up(&copy).wait();
                        copied
                            .map_or_else(|error| assert_injected(&error), |_| site.restore(&copy));
                    }
                    4..8 if prunes => {
                        pool.prune(rng.u64(..=done as u64))
                            .wait()
                            .err()
                            .iter()
                            .for_each(assert_injected);
                        continue;
                    }
                    8..11 if site.steal() => former_owner = Some(pool.clone()),
                    _ => continue,
                }
            }
            Err(error) => {
                assert_injected(&error);
                stops += 1;
            }
        }
        drop(pool);
        site.crash();
        pool = open(&mut rng, site, &settings);
    }
    drop((pool, former_owner));

    let journal = Journal::in_store(site.claim(Faults::none()).unwrap()).unwrap();
    let outcomes = script.iter().filter_map(|(_, answer)| answer.clone().ok());
    let expected: Vec<_> = outcomes.filter(|outcome| outcome.seq >= journal.first_seq()).collect();
    assert!(prunes || journal.first_seq() == 1);
    assert_eq!(journal.state().unwrap(), state);
    assert_eq!(journal.verify().unwrap().redecided, expected.len() as u64);
    let first = journal.first_seq();
    drop(journal);
    let pool =
        Pool::start(recover(site.claim(Faults::none()).unwrap(), None).unwrap(), 100).unwrap();
    assert_eq!(pool.state().wait().unwrap(), state);
    let steps = pool.subscribe(first).take(expected.len());
    assert!(steps.map(|step| step.unwrap().outcome).eq(expected.iter().cloned()));
    let again =
        pool.submit_batch(script.iter().map(|(command, _)| command.clone())).wait().unwrap();
    assert!(again.iter().eq(script.iter().map(|(_, answer)| answer)));
    stops
}

fn run_seeds<S: Site>(usual: u64, is_mine: impl Fn(u64) -> bool, site_in: impl Fn(&Path) -> S) {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seeds = number("RESTOW_SEED")
        .map_or(0..number("RESTOW_SEEDS").unwrap_or(usual), |seed| seed..seed + 1)
        .filter(|seed| is_mine(*seed));
    let mut stops = 0;
    for seed in seeds.clone() {
        let scratch = tempfile::tempdir().unwrap();
        let run = || simulate(seed, &mut site_in(scratch.path()), scratch.path());
        stops += std::panic::catch_unwind(std::panic::AssertUnwindSafe(run))
            .unwrap_or_else(|_| panic!("RESTOW_SEED={seed} fails"));
    }
    assert!(stops > 0 || seeds.count() < 10, "no write ever failed");
}

#[test]
fn batches_restarts_and_failures_change_nothing() {
    // The kinds of pool repeat every six seeds, so the two threads get the same work.
    std::thread::scope(|scope| {
        for half in 0..2 {
            let site = |scratch: &Path| Disk::at(&scratch.join("journal"));
            scope.spawn(move || run_seeds(72, |seed| seed / 6 % 2 == half, site));
        }
    });
}

#[cfg(feature = "postgres")]
#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn in_postgres_lost_acknowledgements_and_stolen_leases_change_nothing() {
    let replicas = [(); 3].map(|()| super::sites::replica());
    run_seeds(24, |_| true, |_| super::sites::Database::new(&replicas));
}

#[cfg(feature = "postgres")]
#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn in_postgres_an_unknown_commit_is_found_out_and_the_pool_goes_on() {
    let (settings, script, state) = script(&mut Rng::with_seed(1), Kind::default());
    let (replica, name) = (super::sites::replica(), fastrand::u64(..).to_string());
    let rng = std::sync::Mutex::new(Rng::with_seed(1));
    let often = move || {
        if rng.lock().unwrap().u8(..4) == 0 { Err(io::Error::other("injected")) } else { Ok(()) }
    };
    let unreliable =
        replica.with_faults(Faults(Some(Arc::new(often))), std::time::Duration::from_secs(60));
    let recovered = recover(unreliable.claim(&name, true).unwrap(), Some(settings)).unwrap();
    let pool = Pool::start(recovered, 40).unwrap();
    for (command, answer) in script {
        assert_eq!(pool.submit_batch([command]).wait().unwrap(), [answer]);
    }
    pool.shutdown().wait().unwrap();
    let journal = Journal::in_store(replica.inspect(&name).unwrap()).unwrap();
    assert_eq!(journal.verify().unwrap().steps, state.statistics.seq);
    assert_eq!(journal.state().unwrap(), state);
}

#[test]
fn an_earlier_journal_survives_a_failure_at_any_point_of_its_migration() {
    migrate_with_failures("format-1/budgeted-killed");
    migrate_with_failures("format-2/bars-killed");
    migrate_with_failures("format-3/dock-killed");
}

fn migrate_with_failures(name: &str) {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/released").join(name);
    let history =
        |path: &Path| Journal::open(path).unwrap().steps().map(Result::unwrap).collect::<Vec<_>>();
    let marker = |path: &Path| std::fs::read_to_string(path.join("restow.journal")).unwrap();
    let mut markers = Vec::new();
    for nth in 1.. {
        let scratch = tempfile::tempdir().unwrap();
        copy(&released, scratch.path());
        let before = history(scratch.path());
        let has_opened = Directory::claim(scratch.path(), failing_at(nth, true))
            .and_then(|store| recover(store, None))
            .is_ok();
        markers.push(marker(scratch.path()));
        assert!(history(scratch.path()) == before, "write {nth}");

        let pool = Pool::resume(scratch.path()).unwrap();
        let sizes = vec![1; pool.state().wait().unwrap().settings.capacities().len()];
        pool.submit(Arrival::new("new", sizes).label("stop", "Leeds").due(14).into())
            .wait()
            .unwrap();
        drop(pool);
        assert!(marker(scratch.path()).starts_with("restow journal, format 4"));
        assert!(history(scratch.path()).starts_with(&before));
        assert_eq!(
            Journal::open(scratch.path()).unwrap().verify().unwrap().steps,
            before.len() as u64 + 1
        );
        if has_opened {
            break;
        }
    }
    let before = markers.iter().take_while(|now| **now == marker(&released)).count();
    assert!(before > 0 && markers[before..].iter().all(|later| *later != markers[0]));
    assert!(markers.len() > before + 1, "nothing failed after the marker");
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy(&from, &to) } else { _ = std::fs::copy(from, to).unwrap() }
    }
}
