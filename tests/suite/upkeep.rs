//! What keeps a journal going for years: retries, pruning, backups, salvage and a new budget.

use std::fs;
use std::path::{Path, PathBuf};

use restow::{Code, Command, Error, Journal, Outcome, Pool, Settings, Step};
use tempfile::{TempDir, tempdir};

use crate::support::{Checked, directory_with, files, keyed_orders, orders, settings};

/// Five volumes, which start after steps 0, 600, 1,200, 1,800 and 2,400.
pub fn long_journal() -> (TempDir, Vec<Outcome>) {
    let (scratch, mut outcomes) = (tempdir().unwrap(), Vec::new());
    for session in keyed_orders(2_500).chunks(600) {
        let pool = Pool::open(scratch.path().join("j"), settings()).unwrap();
        outcomes.extend(pool.submit_batch(session.to_vec()).wait().unwrap().into_iter().flatten());
    }
    assert_eq!(outcomes.len(), 2_500);
    (scratch, outcomes)
}

fn history(path: &Path) -> Result<Vec<Step>, Error> {
    Journal::open(path)?.steps().collect()
}

pub fn volume(journal: &Path, index: u64) -> PathBuf {
    journal.join(format!("volume-{index:06}-after-{}", 600 * index))
}

#[track_caller]
fn assert_retries_get(pool: &Pool, outcomes: &[Outcome]) {
    let answers = pool.submit_batch(keyed_orders(outcomes.len() as u64)).wait().unwrap();
    assert!(answers.into_iter().map(Result::unwrap).eq(outcomes.iter().cloned()));
}

#[test]
fn a_final_key_remembers_a_refusal_and_a_plain_one_does_not() {
    let scratch = tempdir().unwrap();
    let batch = |give: fn(Command, String) -> Command| {
        let commands = [Command::depart("n"), Command::arrive("n", 5), Command::depart("z")];
        commands.into_iter().zip(0..).map(move |(command, n)| give(command, format!("k{n}")))
    };
    let memory = Pool::in_memory(settings()).unwrap();
    let open: [&dyn Fn() -> Pool; 2] =
        [&|| memory.clone(), &|| Pool::open(scratch.path(), settings()).unwrap()];
    for open in open {
        let first = open().submit_batch(batch(Command::with_final_key)).wait().unwrap();
        open().submit(Command::arrive("z", 5)).wait().unwrap();
        let pool = open();
        assert_eq!(pool.submit_batch(batch(Command::with_final_key)).wait().unwrap(), first);
        assert_eq!(
            pool.submit_until_refused(batch(Command::with_final_key)).wait().unwrap(),
            first[..1]
        );
        assert_eq!(pool.latest_statistics().unwrap().items, 2);

        // A refusal keeps its key from no other command, and binds no command that comes alone with a plain key.
        pool.submit(Command::pin("n").with_final_key("k2")).wait().unwrap();
        let alone = |command| pool.submit_batch([command]).wait().unwrap().remove(0);
        let anew = Vec::from_iter(batch(Command::with_key).map(alone));
        assert_eq!((anew[0].as_ref().unwrap().seq, &anew[1]), (4, &first[1]));
        assert_eq!(anew[2].as_ref().unwrap_err().code, Code::KeyConflict);
    }
}

#[test]
fn a_pruned_journal_opens_verifies_and_keeps_its_keys() {
    let (scratch, outcomes) = long_journal();
    let path = scratch.path().join("j");
    let whole = Journal::open(&path).unwrap();
    let (steps, hash, state) =
        (history(&path).unwrap(), whole.verify().unwrap().hash, whole.state_at(1_200).unwrap());

    let pool = Pool::resume(&path).unwrap();
    assert_eq!([600, 1_800, 5].map(|before| pool.prune(before).wait().unwrap()), [1, 1_201, 1_201]);
    assert!(!volume(&path, 1).exists());
    let is_pruned = |error: Error| matches!(error, Error::Pruned { oldest: 1_201, .. });
    assert!(is_pruned(pool.subscribe(1_200).next().unwrap().unwrap_err()));
    assert!(is_pruned(whole.steps().next().unwrap().unwrap_err()));
    drop(pool);

    let journal = Journal::open(&path).unwrap();
    let verified = journal.verify().unwrap();
    assert_eq!((journal.first_seq(), verified.redecided, verified.hash), (1_201, 1_300, hash));
    assert!(history(&path).unwrap() == steps[1_200..]);
    assert_eq!(journal.state_at(1_200).unwrap(), state);
    assert!(is_pruned(journal.state_at(1_199).unwrap_err()));
    assert_retries_get(&Pool::open(&path, settings()).unwrap(), &outcomes);
    assert!(matches!(Pool::in_memory(settings()).unwrap().prune(1).wait(), Err(Error::InMemory)));
}

#[test]
fn damaged_receipts_are_made_anew_before_their_volume_goes_and_are_damage_after() {
    let (scratch, outcomes) = long_journal();
    let path = scratch.path().join("j");
    let flip = |name: &str, at: fn(usize) -> usize| {
        let mut bytes = fs::read(path.join(name)).unwrap();
        let at = at(bytes.len());
        bytes[at] ^= 1;
        fs::write(path.join(name), bytes).unwrap();
    };
    fs::remove_file(path.join("receipts-000000")).unwrap();
    flip("receipts-000001", |_| 7);
    flip("receipts-000002", |length| length - 100);
    assert_retries_get(&Pool::resume(&path).unwrap(), &outcomes);

    flip("receipts-000002", |length| length / 2);
    Pool::resume(&path).unwrap().prune(2_000).wait().unwrap();
    assert_retries_get(&Pool::resume(&path).unwrap(), &outcomes);

    flip("receipts-000001", |_| 7);
    for error in
        [Pool::resume(&path).unwrap_err(), Journal::open(&path).unwrap().verify().unwrap_err()]
    {
        assert!(error.to_string().contains("retry keys of volume 1"), "{error}");
    }
    let saved = scratch.path().join("saved");
    assert_eq!(Journal::open(&path).unwrap().salvage(&saved).unwrap(), 700);
    assert_retries_get(&Pool::resume(&saved).unwrap(), &outcomes[..600]);
}

#[test]
fn a_volume_that_nobody_pruned_is_damage_and_salvage_starts_after_it() {
    let (original, outcomes) = long_journal();
    let steps = history(&original.path().join("j")).unwrap();
    for (lost, kept) in
        [(&[0][..], 601..=2_500), (&[0, 2], 1_801..=2_500), (&[1, 4], 1_201..=2_400)]
    {
        let scratch = directory_with(&files(original.path()));
        let (path, saved) = (scratch.path().join("j"), scratch.path().join("saved"));
        lost.iter().for_each(|index| fs::remove_dir_all(volume(&path, *index)).unwrap());
        assert!(
            matches!(Pool::resume(&path), Err(Error::Damaged { sound_to, .. }) if sound_to == 600 * lost[0])
        );

        assert_eq!(Journal::salvage_latest(&path, &saved).unwrap(), kept);
        let (first, last) = (*kept.start() as usize, *kept.end() as usize);
        assert!(history(&saved).unwrap() == steps[first - 1..last]);
        Journal::open(&saved).unwrap().verify().unwrap();
        assert_retries_get(&Pool::resume(&saved).unwrap(), &outcomes[..last]);
    }

    // Nor does a pruned journal pass for whole once it has lost the file that says so.
    let path = original.path().join("j");
    Pool::resume(&path).unwrap().prune(700).wait().unwrap();
    fs::remove_file(path.join("restow.start")).unwrap();
    assert!(matches!(Pool::resume(&path), Err(Error::Damaged { .. })));
}

#[test]
fn a_backup_of_a_busy_pool_has_every_step_that_was_answered() {
    let scratch = tempdir().unwrap();
    let slow = Settings::builder(100).migration(0.02).build().unwrap();
    let pool = Pool::open(scratch.path().join("j"), slow).unwrap();
    let mut backups = Vec::new();
    let outcomes: Vec<Outcome> = std::thread::scope(|scope| {
        // Long enough to cross a checkpoint.
        let writer = scope.spawn(|| {
            let submit = |batch: &[Command]| pool.submit_batch(batch.to_vec()).wait().unwrap();
            keyed_orders(20_000).chunks(20).flat_map(submit).map(Result::unwrap).collect()
        });
        for due in [1, 5_000, 16_300, 19_000] {
            pool.subscribe(due).next();
            let path = scratch.path().join(due.to_string());
            backups.push((due, pool.back_up(&path).wait().unwrap(), path));
        }
        writer.join().unwrap()
    });
    for (due, last, path) in backups {
        assert!(last >= due);
        assert!(
            history(&path)
                .unwrap()
                .into_iter()
                .map(|step| step.outcome)
                .eq(outcomes[..last as usize].iter().cloned())
        );
        assert_retries_get(&Pool::resume(&path).unwrap(), &outcomes[..last.min(10_000) as usize]);
        assert!(matches!(pool.back_up(&path).wait(), Err(Error::Exists { .. })));
    }
}

#[test]
fn deleting_removes_a_journal_that_is_not_in_use_and_nothing_else() {
    let (scratch, _) = long_journal();
    let path = scratch.path().join("j");
    let pool = Pool::resume(&path).unwrap();
    assert!(matches!(Journal::delete(&path), Err(Error::InUse { .. })));
    drop(pool);
    assert!(matches!(Journal::delete(scratch.path()), Err(Error::Foreign { .. })));

    fs::write(path.join("restow.head"), "").unwrap();
    fs::write(path.join("notes.txt"), "mine").unwrap();
    Journal::delete(&path).unwrap();
    assert_eq!(files(&path).into_keys().collect::<Vec<_>>(), [Path::new("notes.txt")]);
}

#[test]
fn a_new_budget_holds_from_its_step_on() {
    let budget = |json: &str| Command::from_json(&format!(r#"{{"op":"budget",{json}}}"#)).unwrap();
    let mut run = Checked::new(Settings::builder(100).migration(0.0));
    let mut commands = orders(2_000).into_iter();
    let mut most_moves = |run: &mut Checked| {
        let moves =
            |outcome: Outcome| outcome.moves.iter().filter(|step| step.from.is_some()).count();
        commands.by_ref().take(400).map(|command| moves(run.run(command))).max().unwrap()
    };
    assert_eq!(most_moves(&mut run), 0);
    for (change, expected) in [
        (r#""migration":8"#, 3..=32),
        (r#""max_moves":2"#, 1..=2),
        (r#""tolerance":1"#, 0..=0),
        // The credit that is left would pay for many moves.
        (r#""tolerance":0,"migration":0.00001"#, 0..=0),
    ] {
        run.run(budget(change));
        assert!(expected.contains(&most_moves(&mut run)), "{change}");
    }
    assert_eq!(run.state().settings.max_moves(), Some(2));
    for bad in [r#""migration":1e7"#, r#""key":"k""#] {
        assert!(
            matches!(run.pool.submit(budget(bad)).wait(), Err(Error::Refused(refusal)) if refusal.code == Code::InvalidCommand)
        );
    }
}

#[test]
fn a_journal_with_a_new_budget_opens_with_the_original_or_the_new() {
    let scratch = tempdir().unwrap();
    let with = |migration: f64| settings().to_builder().migration(migration).build().unwrap();
    Pool::open(scratch.path(), settings())
        .unwrap()
        .submit(Command::budget(&with(0.25)))
        .wait()
        .unwrap();
    // The second opening finds the command, and the third a checkpoint.
    for (given, commands) in [(settings(), orders(600)), (with(0.25), Vec::new())] {
        let pool = Pool::open(scratch.path(), given).unwrap();
        assert_eq!(
            (pool.settings(), pool.state().wait().unwrap().settings),
            (&settings(), with(0.25))
        );
        pool.submit_batch(commands).wait().unwrap();
    }
    let error = Pool::open(scratch.path(), with(0.5)).unwrap_err();
    assert_eq!(error.to_string(), "the journal has migration 0.25, but 0.5 was given");
    assert_eq!(Journal::open(scratch.path()).unwrap().verify().unwrap().redecided, 601);
}
