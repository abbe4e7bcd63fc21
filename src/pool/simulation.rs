//! A seeded simulator: every command, in batches of random size, through restarts, pruning and
//! failed reads and writes, against the independent checker. `RESTOW_SEEDS=5000` runs more seeds, and
//! `RESTOW_SEED=17` only that one.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use fastrand::Rng;

use super::*;
use crate::Journal;
use crate::checker::Checker;
use crate::model::{Action, Arrival, BinType, Code, Policy, Rule, SettingsBuilder, Size};

const TYPES: [&str; 4] = ["large", "medium", "small", "rest"];

/// Any mix of dimensions, types, stock and rules.
fn freight(rng: &mut Rng) -> SettingsBuilder {
    let dimensions = rng.usize(1..4);
    let bin_type = |(name, most): (&str, u64)| {
        let given = BinType::new(
            name,
            [most, most - 20, most - 50 + 10 * rng.u64(..2)].into_iter().take(dimensions),
        );
        let given = if rng.u8(..5) > 0 { given.with_cost(rng.u64(..4) * most / 20) } else { given };
        if rng.u8(..3) > 0 { given.with_stock(rng.u64(..12)) } else { given }
    };
    let types: Vec<BinType> = TYPES.into_iter().zip([120, 80, 50]).map(bin_type).collect();
    let builder = match rng.u8(..4) {
        0 => Settings::with_capacities([100; 3].into_iter().take(dimensions)),
        _ => Settings::with_bin_types(types),
    };
    let rules =
        [Rule::max_values("stop", rng.u32(1..4)), Rule::max_items("service", rng.u32(1..3))];
    rules.into_iter().filter(|_| rng.bool()).fold(builder, SettingsBuilder::rule)
}

fn settings(rng: &mut Rng, is_freight: bool) -> Settings {
    let builder = if is_freight { freight(rng) } else { Settings::builder(100) };
    let builder = builder.kerf([0, 0, 2][rng.usize(..3)]).trim([0, 0, 0, 3][rng.usize(..4)]);
    if !is_freight && rng.u8(..4) == 0 {
        return builder
            .policy(Policy::Afptas)
            .epsilon(0.5)
            .groups(2 * rng.u32(1..3))
            .delta(1.0)
            .always_improve(rng.bool())
            .build()
            .unwrap();
    }
    let builder = with_budget(rng, builder);
    if rng.u8(..3) == 0 { builder.max_items(rng.u32(1..6)) } else { builder }.build().unwrap()
}

fn with_budget(rng: &mut Rng, builder: SettingsBuilder) -> SettingsBuilder {
    builder
        .migration([0.0, 0.25, 1.0, 8.0][rng.usize(..4)])
        .max_moves([1, 4, 32][rng.usize(..3)])
        .tolerance([0.0, 0.0, 0.1][rng.usize(..3)])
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
    match if settings.policy() == Policy::Afptas {
        *[54, 60, 60, 75, 75, 75, 96].get(rng.usize(..20)).unwrap_or(&0)
    } else {
        rng.u8(..100)
    } {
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
        98 => Command::budget(&with_budget(rng, Settings::builder(1)).build().unwrap()),
        _ => Command::rebalance(rng.bool().then(|| rng.u32(..12))),
    }
}

/// Gives a command more dimensions, labels and types, or puts a change of stock in its place.
fn as_freight(rng: &mut Rng, command: Command, settings: &Settings, checker: &Checker) -> Command {
    let dimensions = settings.capacities().len() + usize::from(rng.u8(..100) == 0);
    let sizes = |first: Size, rng: &mut Rng| -> Vec<Size> {
        [first].into_iter().chain((1..dimensions).map(|_| (5 * rng.u64(..10)).into())).collect()
    };
    let known = &TYPES[..checker.fleet.types.len()];
    let is_typed = !settings.bin_types().is_empty();
    match command.action {
        _ if rng.u8(..16) == 0 => match rng.usize(..4) {
            3 if rng.bool() => Command::stock_new(
                BinType::new("rest", [45, 30, 20].into_iter().take(settings.capacities().len()))
                    .with_cost(0)
                    .with_stock(1),
            ),
            index => Command::stock(TYPES[index], rng.i64(-2..4)),
        },
        Action::Arrive { id, size, bin, .. } => {
            let mut arrival = Arrival::new(id, sizes(size, rng));
            for label in ["stop", "service"].into_iter().take(rng.usize(..6)) {
                arrival = arrival.label(label, rng.u8(..5).to_string());
            }
            if is_typed && rng.u8(..5) == 0 {
                arrival = arrival.types([TYPES[rng.usize(..4)], TYPES[rng.usize(..3)]]);
            }
            let named =
                bin.filter(|_| is_typed && rng.bool()).map(|_| known[rng.usize(..known.len())]);
            named
                .into_iter()
                .fold(bin.into_iter().fold(arrival, Arrival::bin), Arrival::bin_type)
                .into()
        }
        Action::Resize { id, size, .. } => Command::resize_all(id, sizes(size, rng)),
        _ => command,
    }
}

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
    let is_failure = matches!(error, Error::Io { .. } | Error::Stopped { .. });
    assert!(is_failure && error.to_string().contains("injected"), "{error}");
}

fn open(rng: &mut Rng, path: &Path, settings: &Settings) -> Pool {
    loop {
        let faults =
            if rng.u8(..4) > 0 { failing_at(rng.u32(1..150), rng.bool()) } else { Faults::none() };
        match Directory::claim(path, faults)
            .and_then(|store| recover(store, Some(settings.clone())))
        {
            Ok(recovered) => return Pool::start(recovered, rng.u64(8..200)).unwrap(),
            Err(error) => assert_injected(&error),
        }
    }
}

/// Puts back a head that an earlier commit in the same volume wrote, as a power cut can.
fn make_head_stale(path: &Path, earlier: &mut Vec<u8>) {
    let file = path.join("restow.head");
    let now = std::fs::read(&file).unwrap();
    if now.get(..8) == earlier.get(..8) {
        std::fs::write(file, &*earlier).unwrap();
    }
    *earlier = now;
}

/// Returns how often the pool stopped on a failed write.
fn simulate(seed: u64) -> u32 {
    let mut rng = Rng::with_seed(seed);
    let is_freight = seed % 2 == 1;
    let settings = settings(&mut rng, is_freight);
    let sizes = [(10, 700), (200, 600), (1, 150), (300, 900)][rng.usize(..4)];

    // One command at a time and unbroken, against the checker.
    let (reference, mut checker) =
        (Pool::in_memory(settings.clone()).unwrap(), Checker::new(&settings));
    let mut script = Vec::new();
    for _ in 0..300 {
        let command = command(&mut rng, &checker, &settings, sizes);
        let command =
            if is_freight { as_freight(&mut rng, command, &settings, &checker) } else { command };
        let command = command.with_final_key(script.len().to_string());
        let answer = reference.submit_batch([command.clone()]).wait().unwrap().remove(0);
        let (code, due) =
            (answer.as_ref().err().map(|refusal| refusal.code), checker.refusal(&command));
        let is_short =
            due.is_none() && code == Some(Code::OutOfStock) && checker.is_short_of_stock(&command);
        assert!(code == due || is_short, "{command:?}: {answer:?}, not {due:?}");
        if let Ok(outcome) = &answer {
            checker.step(&command, outcome).unwrap();
        }
        script.push((command, answer));
    }
    let state = reference.state().wait().unwrap();
    checker.compare(&state).unwrap();

    // The same in batches, on a journal, with trouble. It must make no difference.
    let scratch = tempfile::tempdir().unwrap();
    let (mut path, prunes) = (scratch.path().join("journal"), rng.bool());
    let (mut pool, mut done, mut stops, mut head) =
        (open(&mut rng, &path, &settings), 0, 0, Vec::new());
    while done < script.len() {
        // A client sends again what it has no answer to, and now and then much more.
        let start = if rng.u8(..4) == 0 { rng.usize(..=done) } else { done };
        let batch = &script[start..(done + rng.usize(1..40)).min(script.len())];
        match pool.submit_batch(batch.iter().map(|(command, _)| command.clone())).wait() {
            Ok(answers) => {
                assert!(
                    answers.iter().eq(batch.iter().map(|(_, answer)| answer)),
                    "after command {done}"
                );
                done = start + batch.len();
                match rng.u8(..16) {
                    0..3 => {}
                    3 => {
                        // It goes on from a backup.
                        let copy = scratch.path().join(format!("backup-{done}"));
                        pool.back_up(&copy)
                            .wait()
                            .map_or_else(|error| assert_injected(&error), |_| path = copy);
                        head.clear();
                    }
                    4..8 if prunes => {
                        pool.prune(rng.u64(..=done as u64))
                            .wait()
                            .err()
                            .iter()
                            .for_each(assert_injected);
                        continue;
                    }
                    _ => continue,
                }
            }
            Err(error) => {
                assert_injected(&error);
                stops += 1;
            }
        }
        drop(pool);
        make_head_stale(&path, &mut head);
        pool = open(&mut rng, &path, &settings);
    }
    drop(pool);

    let journal = Journal::open(&path).unwrap();
    let outcomes = script.iter().filter_map(|(_, answer)| answer.clone().ok());
    let expected: Vec<_> = outcomes.filter(|outcome| outcome.seq >= journal.first_seq()).collect();
    assert!(prunes || journal.first_seq() == 1);
    assert_eq!(journal.state().unwrap(), state);
    assert_eq!(journal.verify().unwrap().redecided, expected.len() as u64);
    let pool = Pool::resume(&path).unwrap();
    assert_eq!(pool.state().wait().unwrap(), state);
    let steps = pool.subscribe(journal.first_seq()).take(expected.len());
    assert!(steps.map(|step| step.unwrap().outcome).eq(expected.iter().cloned()));
    let again =
        pool.submit_batch(script.iter().map(|(command, _)| command.clone())).wait().unwrap();
    assert!(again.iter().eq(script.iter().map(|(_, answer)| answer)));
    stops
}

#[test]
fn batches_restarts_and_failures_change_nothing() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seeds = number("RESTOW_SEED")
        .map_or(0..number("RESTOW_SEEDS").unwrap_or(60), |seed| seed..seed + 1);
    let mut stops = 0;
    for seed in seeds.clone() {
        stops += std::panic::catch_unwind(|| simulate(seed))
            .unwrap_or_else(|_| panic!("RESTOW_SEED={seed} fails"));
    }
    assert!(stops > 0 || seeds.count() < 10, "no write ever failed");
}

#[test]
fn a_format_1_journal_survives_a_failure_at_any_point_of_its_migration() {
    let released =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/released/format-1/budgeted-killed");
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
        pool.submit(Arrival::new("new", [1]).label("stop", "Leeds").into()).wait().unwrap();
        drop(pool);
        assert!(marker(scratch.path()).starts_with("restow journal, format 2"));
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
