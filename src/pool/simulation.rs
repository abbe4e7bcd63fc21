//! A seeded simulator: every command, in batches of random size, through restarts and failed
//! writes, against the independent checker. `RESTOW_SEEDS=5000` runs more seeds, and
//! `RESTOW_SEED=17` only that one.

use std::io;
use std::path::Path;

use fastrand::Rng;

use super::*;
use crate::Journal;
use crate::checker::Checker;
use crate::model::{Policy, Size};

fn settings(rng: &mut Rng) -> Settings {
    let builder = Settings::builder(100).kerf([0, 0, 2][rng.usize(..3)]);
    if rng.u8(..6) == 0 {
        return builder
            .policy(Policy::Afptas)
            .epsilon(0.5)
            .groups(2 * rng.u32(1..4))
            .always_improve(rng.bool())
            .build()
            .unwrap();
    }
    let builder = builder
        .migration([0.0, 0.25, 1.0, 8.0][rng.usize(..4)])
        .max_moves([1, 4, 32][rng.usize(..3)])
        .tolerance([0.0, 0.0, 0.1][rng.usize(..3)]);
    if rng.u8(..3) == 0 { builder.max_items(rng.u32(1..6)) } else { builder }.build().unwrap()
}

/// Mostly sensible, and now and then about an item or a bin that is not there.
fn command(rng: &mut Rng, checker: &Checker, settings: &Settings, sizes: (u32, u32)) -> Command {
    let new = format!("i{}", checker.seq);
    let id = checker.items.keys().nth(rng.usize(..=checker.items.len())).unwrap_or(&new).clone();
    let bin = checker
        .bins
        .keys()
        .nth(rng.usize(..=checker.bins.len()))
        .copied()
        .unwrap_or(rng.u64(1..60));
    let tenths = if rng.u8(..20) == 0 {
        [0, 1_000, 1_001][rng.usize(..3)]
    } else {
        rng.u32(sizes.0..sizes.1)
    };
    let size = Size::try_from(f64::from(tenths) / 10.0).unwrap();
    match if settings.policy() == Policy::Afptas { 0 } else { rng.u8(..100) } {
        0..50 => Command::arrive(new, size),
        50..54 => Command::arrive_in(new, size, bin),
        54..56 => Command::arrive(id, size),
        56..72 => Command::depart(id),
        72..82 => Command::resize(id, size),
        82..86 => Command::pin(id),
        86..90 => Command::unpin(id),
        90..93 => Command::seal(bin),
        93..96 => Command::unseal(bin),
        96..98 => Command::dispatch(bin),
        _ => Command::rebalance(rng.bool().then(|| rng.u32(..12))),
    }
}

/// Fails the nth write from now, and every one after it.
fn failing_from(mut nth: u32) -> Faults {
    Faults(Some(Box::new(move || {
        nth = nth.saturating_sub(1);
        if nth == 0 { Err(io::Error::other("injected")) } else { Ok(()) }
    })))
}

fn open(rng: &mut Rng, path: &Path, settings: &Settings) -> Pool {
    loop {
        let faults = if rng.bool() { failing_from(rng.u32(1..60)) } else { Faults::none() };
        match recover(path, Some(settings.clone()), faults) {
            Ok(recovered) => return Pool::start(recovered, rng.u64(8..200)).unwrap(),
            Err(error) => assert!(error.to_string().contains("injected"), "{error}"),
        }
    }
}

/// Returns how often the pool stopped on a failed write.
fn simulate(seed: u64) -> u32 {
    let mut rng = Rng::with_seed(seed);
    let settings = settings(&mut rng);
    let sizes = [(10, 700), (200, 600), (1, 150), (300, 900)][rng.usize(..4)];

    // One command at a time and unbroken, against the checker.
    let (reference, mut checker) =
        (Pool::in_memory(settings.clone()).unwrap(), Checker::new(&settings));
    let mut script = Vec::new();
    for _ in 0..300 {
        let command =
            command(&mut rng, &checker, &settings, sizes).with_key(script.len().to_string());
        let answer = reference.submit_batch([command.clone()]).wait().unwrap().remove(0);
        assert_eq!(
            answer.as_ref().err().map(|refusal| refusal.code),
            checker.refusal(&command),
            "{command:?}"
        );
        if let Ok(outcome) = &answer {
            checker.step(&command, outcome).unwrap();
        }
        script.push((command, answer));
    }
    let state = reference.state().wait().unwrap();
    checker.compare(&state).unwrap();

    // The same in batches, on a journal, with trouble. It must make no difference.
    let scratch = tempfile::tempdir().unwrap();
    let (mut pool, mut done, mut stops) = (open(&mut rng, scratch.path(), &settings), 0, 0);
    while done < script.len() {
        let batch = &script[done..(done + rng.usize(1..40)).min(script.len())];
        match pool.submit_batch(batch.iter().map(|(command, _)| command.clone())).wait() {
            Ok(answers) => {
                assert!(
                    answers.iter().eq(batch.iter().map(|(_, answer)| answer)),
                    "after command {done}"
                );
                done += batch.len();
                if rng.u8(..5) > 0 {
                    continue;
                }
            }
            Err(error) => {
                assert!(
                    matches!(&error, Error::Stopped { cause } if cause.contains("injected")),
                    "{error}"
                );
                stops += 1;
                // A refusal is not remembered by its key, so only what was carried out is sent again.
                drop(pool);
                pool = Pool::resume(scratch.path()).unwrap();
                let (seq, start) = (pool.statistics().wait().unwrap().seq, done);
                let landed = batch.iter().rposition(|(_, answer)| {
                    answer.as_ref().is_ok_and(|outcome| outcome.seq <= seq)
                });
                done += landed.map_or(0, |last| last + 1);
                for (command, answer) in
                    script[start..done].iter().filter(|(_, answer)| answer.is_ok())
                {
                    assert_eq!(
                        pool.submit(command.clone()).wait().ok().as_ref(),
                        answer.as_ref().ok()
                    );
                }
            }
        }
        drop(pool);
        pool = open(&mut rng, scratch.path(), &settings);
    }
    drop(pool);

    let expected: Vec<_> = script.iter().filter_map(|(_, answer)| answer.clone().ok()).collect();
    let pool = Pool::resume(scratch.path()).unwrap();
    assert_eq!(pool.state().wait().unwrap(), state);
    assert!(
        pool.subscribe(1)
            .take(expected.len())
            .map(|step| step.unwrap().outcome)
            .eq(expected.iter().cloned())
    );
    drop(pool);
    let journal = Journal::open(scratch.path()).unwrap();
    assert_eq!(journal.state().unwrap(), state);
    assert_eq!(journal.verify().unwrap().redecided, expected.len() as u64);
    stops
}

#[test]
fn batches_restarts_and_failed_writes_change_nothing() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seeds = number("RESTOW_SEED")
        .map_or(0..number("RESTOW_SEEDS").unwrap_or(40), |seed| seed..seed + 1);
    let mut stops = 0;
    for seed in seeds.clone() {
        stops += std::panic::catch_unwind(|| simulate(seed))
            .unwrap_or_else(|_| panic!("RESTOW_SEED={seed} fails"));
    }
    assert!(stops > 0 || seeds.count() < 10, "no write ever failed");
}

#[test]
fn an_actors_panic_gives_every_caller_an_error() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let mut subscription = pool.subscribe(1);
    let stopped = |error: Error| {
        assert!(error.to_string().contains("reconciliation panicked: on purpose"), "{error}")
    };
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                stopped(
                    std::iter::repeat_with(|| pool.statistics().wait())
                        .find_map(Result::err)
                        .unwrap(),
                )
            });
        }
        stopped(pool.query(None, |_, _| -> u8 { panic!("on purpose") }).wait().unwrap_err());
    });
    stopped(pool.submit(Command::arrive("a", 1)).wait().unwrap_err());
    stopped(subscription.next().unwrap().unwrap_err());
    stopped(pool.shutdown().wait().unwrap_err());
}

#[test]
fn a_full_queue_pushes_back() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let ((entered, inside), (release, released)) =
        (crossbeam_channel::bounded(0), crossbeam_channel::bounded::<()>(0));
    let arrival = |n: usize| Command::arrive(n.to_string(), 1);
    let blocking = pool.query(None, move |_, _| (entered.send(()).ok(), released.recv().ok()));
    std::thread::scope(|scope| {
        scope.spawn(|| blocking.wait().unwrap());
        inside.recv().unwrap();
        let queued: Vec<_> =
            (0..1_000).map_while(|n| pool.try_submit_batch([arrival(n)]).ok()).collect();
        assert_eq!(queued.len(), crate::limits::QUEUED_CALLS - 1);
        assert!(matches!(pool.try_submit_batch([]), Err(Error::Busy)));

        let patient = scope.spawn(|| pool.submit(arrival(1_000)).wait().unwrap());
        drop(release);
        assert_eq!(patient.join().unwrap().seq, crate::limits::QUEUED_CALLS as u64);
        assert!(queued.into_iter().all(|call| call.wait().is_ok()));
    });
}
